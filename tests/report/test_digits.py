"""Numbers are shown to the precision that they have."""

import math

import numpy as np
import pytest

from ppa.report.digits import extent, p_is, p_text, percent, rounded, to_precision
from ppa_estimators import Estimate


def number(text):
    return float(text.replace(",", ""))


@pytest.mark.parametrize(
    ("estimate", "shown"),
    [
        ((10.0213, 9.7123, 10.3345), ("10.0", "9.7 to 10.3")),
        ((5831.2, 5187.9, 6553.1), ("5,800", "5,200 to 6,600")),
        ((0.2, 0.0512, 312), ("0.20", "0.05 to 312.00")),
        ((-0.004, -1.26, 1.31), ("0.0", "-1.3 to 1.3")),
        ((3.336e-7, 2.91e-7, 3.84e-7), ("3.3e-07", "2.9e-07 to 3.8e-07")),
        ((12.3456, math.nan, math.nan), ("12.3", "")),
        ((7, 7, 7), ("7", "")),
        ((12.3456, 4, math.inf), ("12.3", "4 or more")),
    ],
)
def test_an_estimate_is_rounded_as_its_interval_allows(estimate, shown):
    assert to_precision(Estimate(*estimate)) == shown


def test_rounding_moves_no_number_by_more_than_an_eighth_of_its_interval():
    rng = np.random.default_rng(0)
    for value, below, above in 10 ** rng.uniform([-9, -5, -5], [12, 0.5, 1], (2000, 3)):
        exact = value, value * (1 - below), value * (1 + above)
        shown, interval = to_precision(Estimate(*exact))
        read = np.array([number(each) for each in (shown, *interval.split(" to "))])
        assert np.abs(read - exact).max() <= 1.001 * (exact[2] - exact[1]) / 8
        assert read[1] > 0 or exact[1] <= 0


def test_a_count_has_no_decimals():
    assert to_precision(Estimate(70.2, 68.9, 71.3), whole=True) == ("70", "69 to 71")


def test_plain_numbers_have_no_needless_exponent_or_zero():
    values = 1163.2, 999.7, 0.000123456, 2.50, -0.0, 1.5e-9
    assert list(map(rounded, values)) == ["1,160", "1,000", "0.000123", "2.5", "0", "1.5e-09"]


def test_a_p_value_keeps_its_side_of_the_level():
    assert list(map(p_text, (0.0504, 0.0496, 0.05, 0.2345))) == ["0.0504", "0.0496", "0.05", "0.23"]
    assert p_is(3e-30) == "p < 0.0001"
    assert ["199" in p_is(p, 199) for p in (0.005, 0.01)] == [True, False]


def test_a_share_is_all_or_nothing_only_if_it_is():
    assert len({percent(share) for share in (0, 0.001, 0.999, 1)}) == 4


def test_an_extent_has_four_digits_of_its_length_however_far_off_it_lies():
    shown = extent([0.00063499332, 30091.432, -12.6], [0.98379912, 30092.2177, 25605])
    assert shown == "x 0.0006 to 0.9838, y 30091.432 to 30092.2177, z -13 to 25605"
