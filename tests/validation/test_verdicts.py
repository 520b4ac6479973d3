import math

import numpy as np
import pytest

from ppa_validation import STUDIES, Validation, Verdict, validate
from ppa_validation.catalog import select_studies
from ppa_validation.claims import Criterion, Source, as_printed, exactly, from_printed, furthest
from ppa_validation.montecarlo import as_recorded, at_rate, median_error, within_error, worst_score
from ppa_validation.study import Findings
from records import refused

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


def a_miss(recorded, computed):
    ours = as_recorded(recorded, 0.003, 0.004, 10**6)  # to within 3.89 x 0.005
    return SOURCE.misses("x", "", Criterion(1, 0, "", "<"), computed, ours, "tried", "under 1")


@pytest.mark.parametrize(
    ("recorded", "computed", "verdict"),
    [
        (2, 2.019, "not reproduced"),
        (2, 2.02, "failed"),
        (2, 0.9, "failed"),
        (2, math.nan, "failed"),
        (0.9, 0.9, "failed"),
    ],
)
def test_a_miss_needs_a_recorded_value_that_misses_and_has_not_moved(recorded, computed, verdict):
    assert a_miss(recorded, computed).verdict == verdict


def test_a_miss_is_counted_and_named_and_is_no_failure():
    miss = a_miss(2, 2)
    result = Validation({"study": Findings([miss, SOURCE.printed("y", "", "1", 1)], [])})
    assert (result.passed, result.not_reproduced) == (True, [miss])
    assert "1 reproduced, 0 corrected, 0 stand-in, 1 not reproduced, 0 failed" in result.summary


@pytest.mark.parametrize(
    ("criterion", "truth", "direction"),
    [
        (within_error(3, 0.1, 50), 3, 1),
        (within_error(0, 0.1, 50, ">"), 2, -1),
        (Criterion(0.05, -0.02, "", "<", 0.01), 0.01, 1),
    ],
)
def test_an_error_as_large_as_detects_fails_nine_times_in_ten(criterion, truth, direction):
    moved = truth + direction * SOURCE.holds("x", "", "", truth, criterion).detects
    values = np.random.default_rng(0).normal(moved, criterion.error, 20_000)
    assert np.mean([not criterion.met_by(x) for x in values]) == pytest.approx(0.9, abs=0.01)


def test_a_score_detects_a_relative_error_in_its_noisiest_value():
    rng, truth = np.random.default_rng(0), np.array([2.0, 5.0])

    def claim(error):
        samples = rng.normal(truth * [1, 1 + error], [0.1, 1], (400, 2))
        return SOURCE.holds("x", "", "", *worst_score(samples, truth, "K"))

    least = np.mean([claim(0).detects for _ in range(100)])
    caught = np.mean([claim(least).verdict == Verdict.FAILED for _ in range(2000)])
    assert (caught, claim(0).detects_in) == (pytest.approx(0.9, abs=0.035), "K, relative")


def test_a_rate_that_is_off_by_detects_fails_nine_times_in_ten():
    criterion = at_rate(0.05, 1000)
    shares = np.random.default_rng(0).binomial(1000, 0.05 + criterion.detects(0.05).error, 5000)
    assert np.mean([not criterion.met_by(x / 1000) for x in shares]) == pytest.approx(0.9, abs=0.03)


def test_an_exact_value_detects_the_way_to_the_far_end_of_its_rounding():
    assert SOURCE.printed("x", "", "1.48", 1.483).detects == pytest.approx(0.008)


def test_the_error_of_a_median_is_that_of_normal_theory():
    samples = np.random.default_rng(0).normal(size=(200, 900))
    mean = np.mean([median_error(row) for row in samples])
    assert mean == pytest.approx(math.sqrt(math.pi / 2 / 900), rel=0.05)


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
    with refused("unknown-study"):
        select_studies(["shiva"])


@pytest.mark.slow
def test_a_study_does_not_depend_on_which_others_run():
    alone = validate("warrell.estimator").claims
    assert validate("martinez.patterns", "warrell.estimator").claims[-len(alone) :] == alone
