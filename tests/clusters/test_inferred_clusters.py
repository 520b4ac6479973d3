"""Inferred clusters against the simulated truth. docs/calibration.md has the rates."""

import numpy as np
import pytest
import sympy
from scipy.spatial import KDTree

from ppa import (
    Box,
    ClusterModel,
    ClusterProcess,
    Pattern,
    Polygon,
    PpaError,
    PpaWarning,
    best_shape,
    goodness_of_fit,
    infer_clusters,
)
from ppa_core.parallel import on_one_thread
from records import refused
from shapes import shell_mask

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not converged")
SQUARE, CUBE = Box((0, 0), (1, 1)), Box((0, 0, 0), (1, 1, 1))
COMB = Polygon.union(
    [Polygon([(x, 0), (x + 0.06, 0), (x + 0.06, 1), (x, 1)]) for x in np.arange(10) / 10]
)


def clusters(model, scale, window=SQUARE, kappa=40, mu=15, background=0, seed=0):
    rng = np.random.default_rng(seed)
    points = ClusterProcess(model, kappa=kappa, scale=scale, mu=mu).sample(window, rng).points
    loose = window.sample(rng.poisson(background * window.volume), rng)
    return Pattern(np.vstack([points, loose]), window)


def assert_near(found, name, truth, resolution):
    """Within 4.5 standard errors, of which one is at most `resolution` of the truth."""
    error = np.ptp(np.quantile(found.draws[name], [0.025, 0.975])) / 4
    assert abs(getattr(found, name).value - truth) < 4.5 * error < 4.5 * resolution * truth


def own_kernel():
    r = sympy.Symbol("r", positive=True)
    return ClusterModel.from_kernel(sympy.exp(-(r**4)), r)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "scale", "window", "kappa"),
    [
        ("gaussian", 0.01, SQUARE, 40),
        ("disk", 0.02, SQUARE, 40),
        ("cauchy", 0.005, SQUARE, 40),
        ("vargamma", 0.008, SQUARE, 40),
        (own_kernel, 0.02, SQUARE, 40),
        ("gaussian", 0.012, COMB, 80),
        ("gaussian", 0.02, CUBE, 40),
        ("disk", 0.8, shell_mask(9, 13), 0.006),
    ],
)
def test_a_model_gives_back_its_parameters(model, scale, window, kappa):
    model = model() if callable(model) else model
    pattern = clusters(model, scale, window, kappa, background=5 * kappa)
    found = infer_clusters(pattern, model, max_sweeps=150, rng=0)
    assert_near(found, "scale", scale, 0.09)
    assert_near(found, "mu", 15, 0.12)
    assert_near(found, "kappa", kappa, 0.3)
    assert_near(found, "background", 5 * kappa, 0.25)


def test_without_a_model_clusters_of_unlike_sizes_get_their_points():
    rng = np.random.default_rng(1)
    centres = np.array([(x, y) for x in (0.2, 0.5, 0.8) for y in (0.2, 0.5, 0.8)])
    truth = np.repeat(np.arange(9), np.tile([25, 50, 100], 3))
    points = rng.normal(centres[truth], np.array([0.005, 0.01, 0.02])[truth % 3, None] * [1, 0.6])
    found = infer_clusters(Pattern(np.vstack([points, rng.random((300, 2))]), SQUARE), rng=0)
    assert found.converged
    assert found.scale.lower < found.scale.value < found.scale.upper
    large = found.table[found.table["count"] > 15]
    gaps, nearest = KDTree(centres).query(large[["x", "y"]])
    assert sorted(nearest) == list(range(9))
    assert gaps.max() < 0.01
    assert (
        np.mean(found.labels[: len(truth)] == large["cluster"].to_numpy()[nearest.argsort()][truth])
        > 0.93
    )
    # The probabilities are calibrated: they add up to the number of clustered points.
    assert found.probability.sum() == pytest.approx(len(truth), abs=25)
    np.testing.assert_array_equal(found.labels >= 0, found.probability > 0.5)
    assert list(found.to_frame()) == ["x", "y", "cluster", "probability"]
    assert len(found.plot().lines) > 2


def test_a_seed_gives_the_same_draws_on_any_number_of_threads():
    pattern, steps = clusters("gaussian", 0.01, kappa=15), []

    def run(seed):
        tell = lambda *step: steps.append(step)  # noqa: E731
        return infer_clusters(pattern, max_sweeps=25, rng=seed, progress=tell).draws["scale"]

    first = run(0)
    assert steps == sorted(steps)
    assert steps[0][0] < steps[-1][0] == steps[-1][1]
    np.testing.assert_array_equal(first, on_one_thread(run, 0))
    assert (first != run(1)).any()


def test_chains_that_are_cut_short_warn_and_give_no_intervals():
    with pytest.warns(PpaWarning, match="not converged.*max_sweeps"):
        found = infer_clusters(
            clusters("gaussian", 0.04, mu=8), "gaussian", alpha=1, max_sweeps=20, rng=0
        )
    assert not found.to_dict()["converged"]
    for estimate in (found.scale, found.radius, found.kappa, found.mu, found.background):
        assert np.isfinite(estimate.value)
        assert np.isnan([estimate.lower, estimate.upper]).all()


@pytest.mark.parametrize("window", [SQUARE, COMB, CUBE])
def test_random_points_give_no_clusters(window):
    patterns = (Pattern(window.sample(300, seed), window) for seed in range(40))
    found = [infer_clusters(pattern, max_sweeps=20, rng=0) for pattern in patterns]
    assert sum(each.n_clusters > 0 for each in found) <= 4  # at 1%, more has a chance of 5e-5
    none = next(each for each in found if not each.significant)
    assert (none.labels == -1).all()
    assert none.background.lower < none.background.value == 300 / window.volume
    assert np.isnan(none.scale.value)


@pytest.mark.parametrize("seed", range(3))
def test_chains_with_nothing_to_find_stay_finite(seed):
    found = infer_clusters(Pattern(CUBE.sample(100, seed), CUBE), alpha=1, max_sweeps=300, rng=0)
    assert np.count_nonzero(found.labels >= 0) < 30
    assert all(np.isfinite(each).all() for each in found.draws.values())


@pytest.mark.parametrize("model", [None, "gaussian"])
def test_one_huge_cluster_could_be_a_cell_and_else_is_one_cluster(model):
    points = np.random.default_rng(2).normal(0.5, 0.05, (600, 2))
    assert infer_clusters(Pattern(points, SQUARE), model, alpha=1e-4).n_clusters == 0
    found = infer_clusters(Pattern(points, SQUARE), model, alpha=1, max_sweeps=100, rng=0)
    assert found.table["count"][0] > 590
    assert found.scale.value == pytest.approx(0.05, rel=0.2)


def test_rounded_positions_are_no_clusters_and_repeated_records_are_refused():
    box = Box((0, 0), (40, 40))
    pixels = Pattern(np.random.default_rng(3).integers(0, 40, (800, 2)) + 0.5, box)
    assert infer_clusters(pixels, alpha=1e-5, rng=0).n_clusters == 0
    with pytest.raises(PpaError, match=r"50% of the points repeat.*keep one of each"):
        infer_clusters(Pattern(box.sample(100, 0).repeat(2, axis=0), box))
    pattern = clusters("gaussian", 0.01)
    some = Pattern(np.vstack([pattern.points, pattern.points[:10]]), SQUARE)
    assert_near(infer_clusters(some, "gaussian", max_sweeps=100, rng=0), "scale", 0.01, 0.04)


@pytest.mark.parametrize(
    ("n", "options", "message"),
    [
        (9, {}, "too few"),
        (50, {"model": "ising"}, "ising"),
        (50, {"model": "round"}, "gaussian"),
        (50, {"level": 1}, "between 0 and 1"),
        (50, {"alpha": 2}, "above 0"),
        (50, {"max_sweeps": 3}, "max_sweeps"),
    ],
)
def test_bad_input_is_refused_with_its_cause(n, options, message):
    with pytest.raises(PpaError, match=message):
        infer_clusters(Pattern(SQUARE.sample(n, 0), SQUARE), **options)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "scale"), [("gaussian", 0.01), ("disk", 0.02), ("cauchy", 0.005)])
def test_the_true_shape_is_the_best_and_only_a_gaussian_one_passes_for_gaussian(name, scale):
    pattern, quick = clusters(name, scale, kappa=50, mu=30), {"max_sweeps": 100, "rng": 0}
    best = best_shape(pattern, ["gaussian", "disk", "cauchy"], **quick)
    assert next(iter(best.scores)) == best.found.model.name == best.test.model == name
    assert best.test.p_value > 0.005
    if name != "gaussian":
        test = goodness_of_fit(infer_clusters(pattern, "gaussian", **quick), rng=0)
        assert not test.fits
        assert "profile" in test.misfits


def test_counts_that_vary_too_little_are_named_as_the_misfit():
    process = ClusterProcess("gaussian", kappa=80, scale=0.003, mu=10, counts="fixed")
    found = infer_clusters(process.sample(SQUARE, 0), "gaussian", max_sweeps=100, rng=0)
    test = goodness_of_fit(found, rng=0)
    assert "counts" in test.misfits
    assert "variance" in test.plot(aspect="counts").get_ylabel()


def test_only_a_model_with_clusters_can_be_tested():
    pattern = Pattern(SQUARE.sample(50, 0), SQUARE)
    with refused("no-model-to-test"):
        goodness_of_fit(infer_clusters(pattern, alpha=1e-9))
    with pytest.raises(PpaError, match="No clusters"):
        goodness_of_fit(infer_clusters(pattern, "gaussian", alpha=1e-9))
