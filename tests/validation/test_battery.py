import numpy as np
import pytest
from scipy import stats

import ppa
from mutants.estimators import WRONG, hanisch_g, kernel_g, plain_k
from ppa import check_estimator, estimator_checks
from ppa_validation.lab.battery.scenes import Scene, drawn, yardsticks
from ppa_validation.lab.battery.shapes import SHAPES
from records import refused
from statistical import assert_mean

QUICK = {"dims": 2, "windows": "long", "n_rep": 30}


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", SHAPES[2])
def test_a_shape_is_the_window_that_it_prints(name, dim):
    shape = SHAPES[dim][name]
    window = eval(str(shape))
    points = window.sample(50, 0)
    assert window.volume == pytest.approx(shape.volume)
    np.testing.assert_allclose(shape.margins(points), window.boundary_distance(points), atol=1e-12)
    shift, probes = np.array([[0.17, -0.06, 0.1][:dim]]), window.spread(2**14)
    share = window.contains(probes + shift).mean()
    assert shape.overlap(shift)[0] / shape.volume == pytest.approx(share, abs=0.005)


@pytest.mark.parametrize(
    ("function", "dim", "kind"),
    [
        ("K", 2, "random"),
        ("K", 2, "clustered"),
        ("K", 3, "regular"),
        ("J", 2, "random"),
        ("J", 2, "clustered"),
    ],
)
def test_what_stands_in_for_the_truth_has_the_mean_of_the_theory(function, dim, kind):
    scene = Scene(function, dim, "concave", kind, "many")
    for stick in yardsticks(scene, drawn(scene, 100, 0)):
        assert_mean(stick.unbiased[:, -1], scene.truth(function)[-1], resolution=0.25)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "statistic", "dim", "window"),
    [
        (plain_k, "K", 2, "thin"),
        (ppa.ripley_k, "K", 2, "square"),
        (lambda pattern, r: ppa.ripley_k(pattern, r, correction="border"), "K", 2, "long"),
        (ppa.ripley_l, "L", 3, "long"),
        (ppa.ripley_h, "H", 2, "mask"),
        (ppa.pair_correlation, "g", 3, "thin"),
        (kernel_g, "g", 2, "long"),
        (ppa.nearest_neighbor_cdf, "G", 3, "concave"),
        (hanisch_g, "G", 2, "long"),
        (lambda pattern, r: ppa.j_function(pattern, r, n_probes=4096), "J", 2, "square"),
    ],
)
def test_a_right_estimator_passes(estimator, statistic, dim, window):
    report = check_estimator(estimator, statistic, dims=dim, windows=window, n_rep=30)
    assert report.failures == []
    assert report
    assert report.to_frame().detects.min() < 0.15


def test_a_random_estimator_passes():
    def by_random_probes(pattern, r, rng):
        probes = pattern.window.sample(500, rng)
        gaps = np.linalg.norm(probes[:, None] - pattern.points, axis=2).min(axis=1)
        inner = pattern.window.boundary_distance(probes) > r[:, None]
        return (inner & (gaps <= r[:, None])).sum(axis=1) / inner.sum(axis=1)

    assert check_estimator(by_random_probes, "F", **QUICK).failures == []


@pytest.mark.slow
@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_estimator_fails_for_its_reason_with_a_case_that_shows_it(name):
    wrong = WRONG[name]
    scene = {"G": "random-many", "J": "clustered-few"}.get(wrong.statistic, "random-few")
    report = wrong.judged(0, (scene, wrong.reason))
    assert not report
    assert wrong.is_named(report)
    case = report.faults[0][0].case
    assert case.pattern.n <= 8
    if case.got is not None:
        pasted = {"ppa": ppa, "np": np}
        exec(repr(case), pasted)
        again = wrong.estimator(pasted["pattern"], pasted["r"])
        np.testing.assert_allclose(getattr(again, "values", again), case.got, atol=1e-9)
        assert not np.allclose(case.got, case.expected, rtol=1e-4, atol=0)


def test_an_error_of_no_known_shape_gets_no_name():
    report = check_estimator(lambda pattern, r: plain_k(pattern, r) * 1.12, "K", **QUICK)
    assert {each.kind for each in report.failures} == {"bias"}
    assert report.mistakes == []
    assert report.failures[0].bias == pytest.approx(0.12, abs=0.01)


def test_an_error_of_the_size_that_it_detects_is_detected():
    def run(factor, seed):
        checks = {check.name: check for check in estimator_checks("K", **QUICK, rng=seed)}
        return checks["2d-long-regular-few"].run(
            lambda pattern, r, rng: plain_k(pattern, r) * rng.normal(factor, 0.05)
        )

    right = [run(1, seed) for seed in range(12)]
    assert all(right)
    size = np.median([each.detects for each in right])
    assert sum(run(1 + size, seed).passed for seed in range(12)) <= stats.binom.isf(1e-4, 12, 0.1)


def test_a_check_alone_gives_what_it_gives_in_the_battery():
    def halved(pattern, r):
        return plain_k(pattern, r) / 2

    report, checks = check_estimator(halved, "K", **QUICK), estimator_checks("K", **QUICK)
    assert [each.name for each in report.results] == list(map(str, checks))
    assert checks[-1].run(halved).bias == report.results[-1].bias
    with pytest.raises(AssertionError, match="each pair once"):
        checks[-1](halved)


def test_an_error_fails_its_own_checks_alone():
    def boxes_only(pattern, r):
        return plain_k(pattern, r) + 0 * pattern.window.sides[0]

    report = check_estimator(boxes_only, "K", dims=2, windows=("long", "mask"), n_rep=30)
    assert {each.name.split("-")[1] for each in report.failures} == {"mask"}
    assert len(report.faults) == 1
    assert "AttributeError: 'Mask' object has no attribute 'sides'" in repr(report)
    assert len(report.plot().texts) == len(report.results) == 28


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (lambda pattern, r: r * np.nan, "returned NaN or infinity"),
        (lambda pattern, r: np.where(r == r[0], np.inf, plain_k(pattern, r)), "NaN or infinity"),
        (lambda pattern, r: r[1:], "wrong shape: 1 fewer than there are radii"),
        (lambda pattern, r: (r, r), "wrong shape: an array of 2 dimensions"),
        (lambda pattern, r: 1.0, "wrong shape: one number"),
        (lambda pattern, r: None, "returned None"),
        (lambda pattern, r: {"k": r}, "a dict that is not all numbers"),
        (lambda pattern, r: ppa.ripley_k(pattern, r / 2), "at other radii"),
    ],
)
def test_a_useless_answer_is_named(estimator, message):
    report = check_estimator(estimator, "K", **QUICK)
    assert not report.passed
    assert message in repr(report)


def test_bins_of_a_fixed_width_must_be_declared():
    def binned(pattern, r):
        return ppa.pair_correlation(pattern, r, width=0.04).values

    assert check_estimator(binned, "g", width=0.04, **QUICK).failures == []
    (unit,) = (check for check in estimator_checks("g", **QUICK) if check.exact == "unit")
    with pytest.warns(ppa.PpaWarning):
        assert "width=" in unit.run(binned).problem


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"statistic": "k"}, "unknown-choice"),
        ({"dims": (1, 2)}, "bad-battery-dims"),
        ({"dims": ()}, "bad-battery-dims"),
        ({"windows": ()}, "unknown-choice"),
        ({"windows": ppa.Box((0, 0), (1, 1))}, "unknown-choice"),
        ({"width": 0.01}, "statistic-has-no-bins"),
        ({"statistic": "g", "width": 10}, "bins-too-wide"),
        ({"n_rep": 5}, "not-a-count"),
        ({"estimator": lambda pattern: 0}, "estimator-takes-no-radii"),
        ({"estimator": "ripley_k"}, "estimator-not-callable"),
    ],
)
def test_bad_arguments_are_refused(change, code):
    with refused(code):
        check_estimator(**{"estimator": plain_k, "statistic": "K"} | change)
