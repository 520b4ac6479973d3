import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from ppa_core import Box, PpaError, PpaWarning
from ppa_estimators import envelope, pair_correlation, ripley_h, ripley_k
from ppa_sim import CSR, ClusterProcess, HardCore, IsingProcess, Localized, Projected, Thinned
from ppa_validation import BiasStudy, Estimate, assert_calibrated, assert_unbiased, bias_study
from ppa_validation.lab.truth import true_values
from ppa_validation.lab.unbiased import bias_check
from records import refused
from statistical import LEVEL, assert_mean, assert_rate

SQUARE, RADII = Box((0, 0), (1, 1)), np.array([0.1, 0.2, 0.3, 0.4])
CLUSTERS = ClusterProcess("gaussian", kappa=25, scale=0.02, mu=4)
SURE = {"false_failure": LEVEL}


def first_x(pattern):
    return pattern.points[0, 0]


# The planted faults, and their right versions


def test_a_missing_edge_correction_is_caught():
    wrong = partial(ripley_k, correction="none")
    with pytest.raises(AssertionError, match=r"4 of 4 radii(.|\n)*\n  0\.4 +0\.503 +-3\d\.\d+ ±"):
        assert_unbiased(wrong, CSR(100), SQUARE, truth="K", r=RADII, n_rep=200)


def test_n_squared_in_place_of_n_times_n_less_one_is_caught_at_20_points():
    def wrong(pattern, r):
        return ripley_k(pattern, r).values * (pattern.n - 1) / pattern.n

    with pytest.raises(AssertionError, match=r"\n  0\.3 +0\.283 +-[3-6]\.\d+ ±"):
        assert_unbiased(wrong, CSR(20), SQUARE, truth="K", r=RADII)


def test_the_right_k_passes_and_says_what_it_could_have_detected(capsys):
    check = assert_unbiased(ripley_k, CSR(20), SQUARE, truth="K", r=RADII, **SURE)
    assert check.detectable[-1] < 0.05 * np.pi * 0.4**2
    assert check.sensitivity in capsys.readouterr().out


def test_a_test_that_rejects_15_percent_is_caught_and_the_right_one_passes():
    def p_value(pattern):  # a z-test of the mean x, which is all but normal for 30 points
        return 2 * stats.norm.sf(abs(pattern.points[:, 0].mean() - 0.5) * np.sqrt(12 * pattern.n))

    with pytest.raises(AssertionError, match=r"too often(.|\n)*\n  1\d\.\d% "):
        assert_calibrated(lambda pattern: p_value(pattern) / 3, CSR(30), SQUARE)
    assert assert_calibrated(p_value, CSR(30), SQUARE, **SURE).detectable < 0.1


def test_a_pointwise_band_is_caught_as_a_test_and_the_global_envelope_passes():
    def test(pattern, rng):
        return envelope(pattern, ripley_h, np.linspace(0.05, 0.4, 15), n_sim=9, alpha=0.2, rng=rng)

    def leaves_band(pattern, rng):
        found = test(pattern, rng)
        values, simulated = found.observed.values, found.simulated
        return bool(((values < simulated.min(0)) | (values > simulated.max(0))).any())

    options = {"alpha": 0.2, "n_rep": 80}
    assert_calibrated(test, CSR(40), SQUARE, **options, **SURE)
    with pytest.raises(AssertionError, match="too often"):
        assert_calibrated(leaves_band, CSR(40), SQUARE, **options)


# The stated rates


def fails(samples, truth, false_failure):
    """For each column of `samples` taken alone, whether the check would fail."""
    study = BiasStudy(samples, np.full(samples.shape[1], truth), r=None, intervals=None, errors={})
    check = bias_check(study, false_failure * samples.shape[1])
    return (check.lower > 0) | (check.upper < 0), check


def test_a_normal_estimator_fails_at_the_stated_rate():
    failed, _ = fails(np.random.default_rng(0).normal(size=(1000, 5000)), 0, 0.05)
    assert_rate(failed, 0.05)


@pytest.mark.parametrize(
    ("law", "n_rep", "runs"),
    [(stats.poisson(0.1), 100, 30_000), (stats.expon(), 30, 100_000)],
    ids=["rare pairs", "long tail"],
)
def test_a_skewed_estimator_fails_no_more_often_than_stated(law, n_rep, runs):
    failed, _ = fails(law.rvs((n_rep, runs), random_state=0).astype(float), law.mean(), 1e-3)
    assert stats.binomtest(int(failed.sum()), len(failed), 1e-3, "greater").pvalue > LEVEL


def test_more_skewness_never_shortens_the_interval_on_the_side_of_the_tail():
    samples = np.tile(np.linspace(-1, 1, 30)[:, None], 50)
    samples[-1] = np.geomspace(1, 1000, 50)
    check = fails(samples, 0, 1e-3)[1]
    assert (np.diff((check.upper - check.study.bias) / check.study.se) >= 0).all()


def test_a_failure_where_pairs_are_too_rare_to_be_seen_says_so():
    with pytest.raises(AssertionError, match=r"the same value at r = 1e-06"):
        assert_unbiased(ripley_k, CSR(20), SQUARE, truth="K", r=[1e-6, 0.3], n_rep=30, **SURE)
    check = assert_unbiased(ripley_k, CSR(20), SQUARE, truth="K", r=[0.3], n_rep=30, **SURE)
    assert check.caution == ""


def test_the_detectable_bias_is_detected_9_times_in_10():
    noise = np.random.default_rng(0).normal(size=(1000, 3000))
    size = np.median(fails(noise, 0, 1e-3)[1].detectable)
    assert fails(noise + size, 0, 1e-3)[0].mean() == pytest.approx(0.9, abs=0.04)


def test_many_radii_do_not_raise_the_rate():
    def noise(pattern, rng):
        return rng.normal(size=2000)

    assert_unbiased(noise, CSR(1), SQUARE, truth=0, n_rep=100, **SURE)
    assert_calibrated(lambda p, rng: rng.random(2000), CSR(1), SQUARE, n_rep=200, **SURE)


def test_the_detectable_rate_of_a_test_is_exact():
    check = assert_calibrated(first_x, CSR(1), SQUARE, n_rep=200, **SURE)
    assert stats.binom.sf(round(200 * check.upper), 200, check.detectable) == pytest.approx(0.9)
    passing = np.diff(stats.binom.cdf([200 * check.lower - 1, 200 * check.upper], 200, 0.05))
    assert 1 - passing <= LEVEL


# What else fails a check


def test_too_few_replicates_cannot_pass_for_proof():
    options = {"truth": 0.5, "resolution": 0.15, **SURE}
    with pytest.raises(AssertionError, match="could have been missed") as failure:
        assert_unbiased(first_x, CSR(1), SQUARE, n_rep=100, **options)
    advised = int(re.search(r"n_rep to about ([\d,]+)", str(failure.value))[1].replace(",", ""))
    assert_unbiased(first_x, CSR(1), SQUARE, n_rep=2 * advised, **options)
    with pytest.raises(AssertionError, match="could have been missed"):
        assert_calibrated(first_x, CSR(1), SQUARE, n_rep=30, resolution=0.1, **SURE)


def test_a_tolerance_allows_a_small_bias_and_no_more():
    def check(**options):
        return assert_unbiased(lambda p: 2.1, CSR(1), SQUARE, truth=2, n_rep=30, **options)

    assert check(tolerance=0.06).study.bias == pytest.approx(0.1)
    for options in ({}, {"tolerance": 0.04}, {"tolerance": 0.06, "relative": False}):
        with pytest.raises(AssertionError, match=r"\n  2 +5 ± 0 "):
            check(**options)


def test_an_exact_estimator_passes_despite_rounding():
    check = assert_unbiased(lambda p: 0.1 * p.n, CSR(3), SQUARE, truth=0.3, n_rep=30)
    assert check.detectable < 1e-9


def test_a_test_that_never_rejects_fails_unless_it_is_declared_conservative():
    with pytest.raises(AssertionError, match="too rarely"):
        assert_calibrated(lambda p: False, CSR(1), SQUARE, n_rep=300)
    assert (
        assert_calibrated(lambda p: False, CSR(1), SQUARE, n_rep=300, conservative=True).rate == 0
    )


def test_the_radius_at_which_a_test_is_off_is_named():
    with pytest.raises(AssertionError, match=r"1 of 2 radii.\n\n.*\n  7 +100.0% .*\n\n"):
        assert_calibrated(lambda p: [first_x(p), 0.0], CSR(1), SQUARE, r=[3, 7], n_rep=50, **SURE)


def flaky(pattern):
    if (x := first_x(pattern)) < 0.2:
        raise RuntimeError("too far left")
    return np.nan if x > 0.9 else x


def test_failed_replicates_are_counted_shown_and_fail_the_checks():
    x = bias_study(first_x, CSR(1), SQUARE, truth=0.5, n_rep=200, rng=0).estimates
    raised, undefined = np.sum(x < 0.2), np.sum(x > 0.9)
    message = f"{raised} raised RuntimeError: too far left; {undefined} gave NaN"
    with pytest.warns(PpaWarning, match=message):
        study = bias_study(flaky, CSR(1), SQUARE, truth=0.5, n_rep=200, rng=0)
    assert study.n_failed == raised + undefined == study.to_frame().n_failed[0]
    assert study.mean == pytest.approx(x[(x >= 0.2) & (x <= 0.9)].mean())
    assert message in repr(study)
    assert study.plot().get_title("right") == f"{study.n_failed} of 200 failed"
    for check in (partial(assert_unbiased, truth=0.55), assert_calibrated):
        with pytest.raises(AssertionError, match=message):
            check(flaky, CSR(1), SQUARE, n_rep=200)
    assert_unbiased(flaky, CSR(1), SQUARE, truth=0.55, n_rep=200, max_failed=100, **SURE)
    with pytest.raises(AssertionError, match="leaves fewer than the 30"):
        assert_unbiased(flaky, CSR(1), SQUARE, truth=0.55, n_rep=30, max_failed=30)


@pytest.mark.parametrize("truth", ["K", 1.0, [1, 2]])
def test_an_estimator_that_always_fails_is_reported_as_that(truth):
    with pytest.warns(PpaWarning, match="5 of 5 replicates failed: 5 raised ZeroDivisionError"):
        study = bias_study(lambda p: 1 / 0, CSR(5), SQUARE, truth=truth, n_rep=5)
    assert np.isnan(study.to_frame().bias).all()
    assert "5 of 5" in repr(study)


def test_a_curve_that_is_undefined_at_some_radii_keeps_the_others():
    border = partial(ripley_k, correction="border")
    with pytest.warns(PpaWarning, match="20 gave NaN"):
        study = bias_study(border, CSR(99), SQUARE, truth="K", r=[0.1, 0.6], n_rep=20, rng=0)
    assert study.n_used.tolist() == [20, 0]
    assert np.isnan(study.bias).tolist() == [False, True]


# The study itself


def test_the_statistics_are_those_of_a_uniform_number():
    def estimate(pattern):
        return Estimate(first_x(pattern), first_x(pattern) - 0.2, first_x(pattern) + 0.2)

    study = bias_study(estimate, CSR(1), SQUARE, truth=0.3, n_rep=4000, rng=0)
    errors = study.estimates - 0.3
    assert_mean(errors, 0.2, resolution=0.15)
    assert study.bias == pytest.approx(errors.mean())
    assert study.median_bias == pytest.approx(np.median(errors))
    assert study.se == pytest.approx(stats.sem(errors))
    assert study.rmse == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert study.coverage == np.mean(np.abs(errors) <= 0.2)
    assert_rate(np.abs(errors) <= 0.2, 0.4)


def test_the_named_truths_are_the_theory():
    def truth(name, process=CLUSTERS, width=None):
        return true_values(name, process, SQUARE, np.array([0.04]), width).item()

    k = np.pi * 0.04**2 + (1 - np.exp(-1)) / 25
    assert truth("K") == pytest.approx(k)
    assert (truth("L"), truth("H")) == pytest.approx(np.sqrt(k / np.pi) - np.array([0, 0.04]))
    assert truth("g") == pytest.approx(1 + np.exp(-1) / (4 * np.pi * 0.02**2 * 25))
    shell = (np.exp(-1 / 4) - np.exp(-9 / 4)) / 25 / (np.pi * (0.06**2 - 0.02**2))
    assert truth("g", width=0.04) == pytest.approx(1 + shell)
    assert [truth(name) for name in ("scale", "kappa", "mu", "intensity")] == [0.02, 25, 4, 100]
    assert truth("radius") == pytest.approx(0.02 * np.sqrt(2 * np.log(2)))
    assert truth("r_a") == pytest.approx(0.02 * 2.80203944)
    assert (truth("H", CSR(9)), truth("intensity", CSR(9))) == (0, 9)
    assert truth("scale", Localized(CLUSTERS, error=1)) == 0.02
    assert truth("scale", Thinned(IsingProcess(scale=3, spacing=1, intensity=1), 0.5)) == 3
    assert truth("H", Projected(Thinned(CSR(intensity=9), 0.3), 2)) == 0
    seen = Localized(Thinned(CLUSTERS, 0.5), error=0.01, blinks=3)
    r = np.linspace(0.02, 0.1, 8001)
    peak = r[true_values("H", seen, SQUARE, r, None).argmax()]
    assert truth("r_a", seen) == pytest.approx(peak, abs=1e-5)
    with refused("truth-before-projection"):
        truth("kappa", Localized(Projected(CLUSTERS, 1), error=1))


def test_the_width_of_an_estimated_g_reaches_the_truth():
    estimator = partial(pair_correlation, r=[0.04], width=0.04)
    study = bias_study(estimator, CLUSTERS, SQUARE, truth="g", n_rep=3, rng=0)
    assert study.truth == true_values("g", CLUSTERS, SQUARE, np.array([0.04]), 0.04)


def test_the_radii_given_override_a_default_but_fill_no_other_option():
    def ball(pattern, r=RADII / 2):
        return np.pi * r**2

    def fixed(pattern, factor=np.pi):
        return factor * RADII**2

    for estimator in (ball, fixed, partial(ball, r=RADII)):
        study = bias_study(estimator, CSR(2), SQUARE, truth="K", r=RADII, n_rep=2)
        assert study.bias == pytest.approx(np.zeros(4))


def test_a_grid_sweeps_the_process_and_the_window():
    steps, wide = [], Box((0, 0), (2, 1))
    sweep = bias_study(
        lambda pattern: pattern.n,
        CSR(1),
        SQUARE,
        truth=lambda process, window: process.n * window.volume,
        grid={"n": [3, 5], "window": [SQUARE, wide]},
        n_rep=2,
        progress=lambda *step: steps.append(step),
    )
    assert sweep.to_frame()[["n", "bias"]].to_numpy().tolist() == [[3, 0], [3, -3], [5, 0], [5, -5]]
    assert steps == [(k + 1, 8) for k in range(8)]
    assert len(sweep.plot().containers) == 2


def test_a_grid_feeds_a_function_that_builds_the_process():
    options = {"truth": "K", "r": RADII, "grid": {"half": [5, 10]}, "n_rep": 3}
    sweep = bias_study(ripley_k, lambda half: CSR(2 * half), SQUARE, **options)
    assert sweep.to_frame().half.tolist() == [5] * 4 + [10] * 4
    assert sweep.plot().get_legend_handles_labels()[1] == ["half = 5", "half = 10"]


def test_the_result_is_the_same_in_other_processes():
    study = partial(bias_study, ripley_k, CSR(30), SQUARE, truth="K", r=RADII, n_rep=6, rng=1)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        np.testing.assert_array_equal(study(executor=pool).estimates, study().estimates)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"estimator": 3}, "estimator-not-callable"),
        ({"estimator": ripley_k}, "estimator-arguments"),
        ({"estimator": lambda p: "big"}, "returned-no-estimate"),
        ({"estimator": lambda p: np.ones(1 + int(9 * first_x(p)))}, "estimate-changes-shape"),
        ({"estimator": lambda p: ripley_k(p, [first_x(p) / 4])}, "estimate-changes-shape"),
        ({"estimator": lambda p: [1, 2], "r": RADII}, "values-unlike-radii"),
        ({"process": CSR}, "not-a-process"),
        ({"truth": "size"}, "unknown-choice"),
        ({"truth": "scale"}, "truth-not-in-theory"),
        ({"truth": "K"}, "truth-needs-radii"),
        ({"truth": "K", "process": HardCore(5, radius=0.01)}, "truth-not-in-theory"),
        ({"truth": [1, 2]}, "truth-of-other-size"),
        ({"truth": np.nan}, "truth-not-finite"),
        ({"truth": lambda x: x}, "truth-arguments-unknown"),
        ({"n_rep": 1}, "not-a-count"),
        ({"grid": {"sigma": [1]}}, "nothing-to-sweep"),
        ({"grid": {"n": 5}}, "bad-sweep-grid"),
    ],
)
def test_bad_input_is_refused(changes, code):
    usual = {"estimator": first_x, "process": CSR(5), "window": SQUARE, "truth": 1, "n_rep": 20}
    with refused(code):
        bias_study(**usual | changes, rng=0)


def test_what_is_no_window_is_refused():
    with pytest.raises(PpaError, match="tuple"):
        bias_study(first_x, CSR(5), (1, 1), truth=1, n_rep=20)


def test_checks_refuse_bounds_that_mean_nothing():
    unbiased = partial(assert_unbiased, first_x, CSR(1), SQUARE, truth=0, n_rep=30)
    for call, code in (
        (partial(unbiased, tolerance=0.1), "truth-is-zero"),
        (partial(unbiased, tolerance=-1), "not-positive"),
        (partial(unbiased, tolerance=0.2, resolution=0.1), "resolution-within-tolerance"),
        (partial(unbiased, false_failure=5), "bad-bias-share"),
        (partial(unbiased, n_rep=3), "not-a-count"),
        (partial(assert_calibrated, lambda p: 3.2, CSR(1), SQUARE), "returned-no-p-value"),
        (partial(assert_calibrated, first_x, CSR, SQUARE), "not-a-process"),
        (partial(assert_unbiased, first_x, CSR, SQUARE, truth=0), "not-a-process"),
    ):
        with refused(code):
            call()


def test_the_tutorial_has_at_most_40_lines():
    page = (Path(__file__).parents[2] / "docs" / "bias-lab.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (tutorial,) = (block for block in blocks if "from_kernel" in block)
    assert "assert_unbiased(" in tutorial
    assert len(tutorial.splitlines()) <= 40
