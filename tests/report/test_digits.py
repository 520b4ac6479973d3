"""Numbers are shown to the precision that they have."""

import math

import numpy as np
import pytest

from ppa.report.digits import (
    extent,
    multiple,
    p_is,
    p_text,
    percent,
    percent_range,
    position,
    rounded,
    to_precision,
)
from ppa_estimators import Estimate


def number(text):
    return float(text.replace(",", ""))


@pytest.mark.parametrize(
    ("estimate", "shown"),
    [
        ((10.0213, 9.7123, 10.3345), ("10.02", "9.71 to 10.34")),
        ((5831.2, 5187.9, 6553.1), ("5,800", "5,100 to 6,600")),
        ((0.2, 0.0512, 312), ("0.20", "0.05 to 312.00")),
        ((-0.004, -1.26, 1.31), ("0.0", "-1.3 to 1.4")),
        ((3.336e-7, 2.91e-7, 3.84e-7), ("3.34e-07", "2.91e-07 to 3.84e-07")),
        ((12.3456, math.nan, math.nan), ("12.3", "")),
        ((7, 7, 7), ("7", "")),
        ((12.3456, 4.008, math.inf), ("12.3", "4 or more")),
        ((76.2, 44.9, 171.2), ("76", "44 to 172")),
    ],
)
def test_an_estimate_is_rounded_as_its_interval_allows(estimate, shown):
    assert to_precision(Estimate(*estimate)) == shown


def test_rounding_only_widens_an_interval_and_moves_no_number_by_over_a_tenth_of_it():
    rng = np.random.default_rng(0)
    for value, below, above in 10 ** rng.uniform([-9, -5, -5], [12, 0.5, 1], (2000, 3)):
        exact = value, value * (1 - below), value * (1 + above)
        shown, interval = to_precision(Estimate(*exact))
        read = np.array([number(each) for each in (shown, *interval.split(" to "))])
        assert np.abs(read - exact).max() <= 1.001 * (exact[2] - exact[1]) / 10
        assert read[1] <= exact[1] < exact[2] <= read[2]
        assert read[1] > 0 or exact[1] <= 0


def test_a_count_has_no_decimals():
    assert to_precision(Estimate(70.2, 68.9, 71.3), whole=True) == ("70", "68 to 72")


def test_plain_numbers_have_no_needless_exponent_or_zero():
    values = 1163.2, 999.7, 0.000123456, 2.50, -0.0, 1.5e-9
    assert list(map(rounded, values)) == ["1,160", "1,000", "0.000123", "2.5", "0", "1.5e-09"]


def test_a_p_value_keeps_its_side_of_the_level():
    assert list(map(p_text, (0.05001, 0.0496, 0.05, 0.2345))) == ["0.051", "0.0496", "0.05", "0.24"]
    for level in (0.001, 0.01, 0.025, 0.05, 0.1):
        for p in level * np.array([0.9, 0.999, 0.99999, 1, 1.00001, 1.001, 1.1]):
            assert (number(p_text(p)) <= level) == (p <= level)
    assert p_is(3e-30) == "p < 0.0001"
    assert ["199" in p_is(p, 199) for p in (0.005, 0.01)] == [True, False]


def test_a_share_is_all_or_nothing_only_if_it_is():
    assert len({percent(share) for share in (0, 0.001, 0.999, 1)}) == 4
    assert percent(1 / 200) != percent(0)
    assert percent_range(0.799, 0.801) == "79% to 81%"


def test_a_ratio_is_one_only_if_it_is():
    assert list(map(multiple, (8.94, 1.04, 0.9993, 1))) == ["8.9", "1.04", "0.999", "1"]


def test_a_position_far_from_the_origin_resolves_the_size_of_its_object():
    assert position([123456.78, 30091.432], 2.5) == "123456.8, 30091.4"


def test_an_extent_has_four_digits_of_its_length_however_far_off_it_lies():
    shown = extent([0.00063499332, 30091.432, -12.6], [0.98379912, 30092.2177, 25605])
    assert shown == "x 0.0006 to 0.9838, y 30091.432 to 30092.2177, z -13 to 25605"
