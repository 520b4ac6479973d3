import math

import pytest

from ppa_core import PpaError
from ppa_validation import STUDIES, Verdict, validate
from ppa_validation.claims import Criterion, Source, as_printed, exactly, from_printed, furthest
from ppa_validation.runner import select_studies

SOURCE = Source("paper", "A paper, Table 1")


@pytest.mark.parametrize(
    ("printed", "computed", "verdict"),
    [
        ("1.48", 1.4849, "reproduced"),
        ("1.48", 1.4851, "failed"),
        (".8", 0.76, "reproduced"),
        ("1.37220", 1.37221, "failed"),
        ("1.48", math.nan, "failed"),
    ],
)
def test_a_printed_number_must_round_right(printed, computed, verdict):
    assert SOURCE.printed("x", "", printed, computed).verdict == verdict


@pytest.mark.parametrize(
    ("printed", "computed", "second_route", "verdict"),
    [("4.5", 20, 20, "corrected"), ("4.5", 20, 20.001, "failed"), ("20", 20, 20, "failed")],
)
def test_a_correction_needs_a_wrong_source_and_two_routes(printed, computed, second_route, verdict):
    claim = SOURCE.corrects("x", "", as_printed(printed), computed, exactly(second_route), "")
    assert claim.verdict == verdict


def test_error_counts_against_an_inequality():
    above, below = Criterion(1, 0.5, "", ">"), Criterion(1, 0.5, "", "<")
    assert [above.met_by(x) for x in (1.4, 1.6, math.nan)] == [False, True, False]
    assert [below.met_by(x) for x in (0.6, 0.4, math.nan)] == [False, True, False]
    assert SOURCE.stand_in("x", "", "grows", 1.4, above, "").verdict == Verdict.FAILED


def test_rounding_propagates():
    criterion = from_printed(lambda a, b: 2 * a - b, "1.0", "0.25")
    assert (criterion.expected, criterion.tolerance) == pytest.approx((1.75, 0.105))


def test_the_furthest_value_is_nan_if_any_is():
    assert furthest([1, -3, 2]) == -3
    assert math.isnan(furthest([1, math.nan, 2]))


def test_a_paper_selects_its_studies():
    assert select_studies(["shivanandan"]) == [s for s in STUDIES if s.startswith("shivanandan.")]
    assert select_studies(["shivanandan.radius"]) == ["shivanandan.radius"]
    with pytest.raises(PpaError, match="Unknown study 'shiva'"):
        select_studies(["shiva"])


def test_a_study_does_not_depend_on_which_others_run():
    alone = validate("shivanandan.exponential_simulated").claims
    assert (
        validate("shivanandan.normalized", "shivanandan.exponential_simulated").claims[-3:] == alone
    )
