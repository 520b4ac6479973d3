"""`check_test` and `check_segmentation`."""

from concurrent.futures import ThreadPoolExecutor
from itertools import count
from types import SimpleNamespace
from unittest import SkipTest

import numpy as np
import pytest
from scipy import stats
from sklearn.cluster import DBSCAN

import ppa
from mutants.methods import WRONG_METHODS, by_links, clark_evans, simulated
from ppa import BATTERY_SPECIMENS, check_segmentation, check_test, segmentation_checks, test_checks
from ppa_validation.lab.battery.rates.sequential import Judged, RateTest
from ppa_validation.lab.battery.rates.specimens import CONDITIONS
from records import refused
from statistical import LEVEL


@pytest.mark.parametrize(("allowed", "fewest"), [(0.05, 12), (0.2, 4)])
def test_the_sequential_test_keeps_both_of_its_promises(allowed, fewest):
    rule, rng, runs = RateTest(allowed, fewest, 0.02), np.random.default_rng(0), 2000

    def passes(rate):
        return rule.run(Judged(k, None, rng.random() < rate) for k in count())[0]

    assert sum(not passes(allowed) for _ in range(runs)) <= stats.binom.isf(LEVEL, runs, 0.02)
    assert sum(passes(rule.detects) for _ in range(runs)) <= stats.binom.isf(LEVEL, runs, 0.1)
    passed, taken = rule.run(Judged(k, None, False) for k in count())
    assert (passed, len(taken)) == (True, fewest)


def test_the_specimens_hold_the_catalogue_and_give_nothing_away():
    assert set(ppa.SPECIMENS) < set(BATTERY_SPECIMENS)
    assert {each.condition for each in BATTERY_SPECIMENS.values()} == set(CONDITIONS)
    for name, specimen in BATTERY_SPECIMENS.items():
        assert set(specimen.controls) <= set(BATTERY_SPECIMENS) - {name}
        sample = specimen.sample(clustered=True, rng=0)
        assert (sample.pattern.dim, sample.pattern.marks) == (specimen.dim, None)
        members = sample.pattern.points[sample.labels == 0]
        assert np.ptp(members, axis=0).max() < 0.6 * np.ptp(sample.pattern.points, axis=0).max()
        assert np.ptp(np.flatnonzero(sample.labels == 0)) >= len(members)
    assert not check_segmentation(ppa.true_clusters, conditions="large")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("battery", "name"), [(each, name) for each in WRONG_METHODS for name in WRONG_METHODS[each]]
)
def test_a_wrong_method_fails_for_its_reason_alone(battery, name):
    wrong = WRONG_METHODS[battery][name]
    report = wrong.judged(battery, 0)
    assert not report.passed
    assert wrong.is_named(report)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("battery", "method", "conditions"),
    [
        (check_test, simulated, ("concave", "metres", "offset", "sorted-3d")),
        (check_test, clark_evans, ("uniform", "few", "sorted")),
        (check_test, ppa.clustering_test, ("cell", "tissue", "pixels", "blinking", "spheres")),
        (check_segmentation, ppa.mixture_clusters, ("cell", "tissue", "lamella", "elongated")),
    ],
)
def test_a_right_method_passes(battery, method, conditions):
    report = battery(method, conditions=conditions)
    assert report.failures == []
    assert set(report.holds.values()) == {True}


def test_the_report_says_where_a_test_holds_with_a_case_to_paste():
    report = check_test(clark_evans, conditions=("offset", "cell", "discs-gradient"))
    assert report.holds == {"coordinates": True, "outlines": False, "particles": None}
    (failure,) = report.failures
    pasted = {"ppa": ppa}
    exec(repr(failure.case), pasted)
    np.testing.assert_array_equal(pasted["pattern"].points, failure.case.pattern.points)
    assert clark_evans(pasted["pattern"]) <= 0.05
    frame = report.to_frame()
    assert list(frame.kind) == ["rate"] * 4 + ["skipped", "rate"]
    assert frame.wrong[2] == frame.n[2] == 12
    assert len(report.plot().texts) == len(frame)


def test_a_check_alone_gives_what_it_gives_in_the_battery_on_any_executor():
    options = {"conditions": ("offset", "cell"), "rng": 3}
    with ThreadPoolExecutor(2) as pool:
        report = check_test(clark_evans, executor=pool, **options)
    checks = test_checks(**options)
    assert [each.name for each in report.results] == list(map(str, checks))
    assert [repr(check.run(clark_evans)) for check in checks] == list(map(repr, report.results))
    assert checks[0](clark_evans).n == report.results[0].n
    with pytest.raises(AssertionError, match=report.mistakes[0]):
        checks[2](clark_evans)


def test_frames_are_given_to_a_method_that_takes_them_and_others_are_not_judged():
    (check,) = (x for x in segmentation_checks() if x.name == "blinks-blinking-random")
    with pytest.raises(SkipTest):
        check(by_links)

    def told(pattern, frames, rng):
        assert len(frames) == pattern.n
        return np.full(pattern.n, -1 - rng.integers(2))

    assert check(told).n == 12


@pytest.mark.parametrize(
    ("result", "outcomes"),
    [
        (np.nan, [True, False]),
        (True, [False, True]),
        (np.False_, [True, False]),
        (0.05, [False, True]),
        (SimpleNamespace(p_value=0.001, verdict="uneven"), [True, False]),
        (SimpleNamespace(pvalue=0.001, verdict="regular"), [False, False]),
    ],
)
def test_what_counts_as_a_false_alarm_and_as_a_find(result, outcomes):
    report = check_test(lambda pattern: result, conditions="offset")
    assert [each.passed for each in report.results] == outcomes
    assert report.mistakes in ([], ["testing the wrong side, or never rejecting"])


@pytest.mark.parametrize(
    ("battery", "method"),
    [
        (check_test, lambda pattern: None),
        (check_test, lambda pattern: [0.2, 0.3]),
        (check_test, lambda pattern: 2.5),
        (check_test, lambda pattern: "no"),
        (check_segmentation, lambda pattern: pattern.points),
        (check_segmentation, lambda pattern: np.zeros(3, int)),
        (check_segmentation, lambda pattern: pattern.window.radius),
    ],
)
def test_a_useless_answer_fails_each_check_as_one_fault(battery, method):
    report = battery(method, conditions="offset")
    assert [each.kind for each in report.failures] == ["error"] * 2
    assert report.holds == {"coordinates": False}


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"conditions": "cell-2d"}, "unknown-choice"),
        ({"conditions": "shapes"}, "unknown-choice"),
        ({"conditions": ()}, "unknown-choice"),
        ({"conditions": "lamella", "dims": 2}, "no-specimen-to-check"),
        ({"dims": 4}, "bad-battery-dims"),
        ({"n_points": 10**7}, "battery-points"),
        ({"n_rep": 2}, "not-a-count"),
        ({"test": "clark_evans"}, "estimator-not-callable"),
        ({"test": ppa.ripley_k, "conditions": "blinks"}, "estimator-arguments"),
    ],
)
def test_bad_arguments_are_refused(change, code):
    with refused(code):
        check_test(**{"test": clark_evans} | change)


def test_a_clusterer_of_scikit_learn_is_checked_as_its_function_is():
    def function(pattern):
        return DBSCAN(0.02).fit_predict(pattern.points)

    given, written = (
        ppa.check_segmentation(each, conditions="uniform") for each in (DBSCAN(0.02), function)
    )
    assert given.to_frame().equals(written.to_frame())
