"""The one inference of size and count, on specimens whose truth is known."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from ppa_core import Box, Pattern, Polygon
from ppa_estimators import best_shape
from ppa_estimators.likelihood import outline
from ppa_estimators.likelihood.chains.site import Site
from ppa_estimators.likelihood.convergence import Convergence
from ppa_estimators.likelihood.shapes.tiles import closed_up, tiled
from ppa_sim import CSR, Blinking, ClusterProcess, Superposed
from statistical import assert_mean

FIELD, CUBE = Box((0, 0), (4000, 4000)), Box((0, 0, 0), (1500, 1500, 1500))
ELL = Polygon(4000 * np.array([(0, 0), (1, 0), (1, 0.45), (0.45, 0.45), (0.45, 1), (0, 1)]))
HALF = {dim: stats.chi.median(dim) for dim in (2, 3)}


def unframed(points):
    return Pattern(points, Box.bounding(points))


def holds(estimate, truth):
    """Within twice the 95% interval, which about 1 seed in 10,000 misses."""
    return 2 * estimate.lower - estimate.value < truth < 2 * estimate.upper - estimate.value


def around_centres(offsets, rng, count=40, loose=300):
    centres = rng.uniform(200, 3800, (count, 2))
    return np.vstack([*(each + offsets() for each in centres), FIELD.sample(loose, rng)])


@pytest.mark.parametrize("window", [ELL, CUBE], ids=["2D", "3D"])
def test_the_points_within_the_outline_have_the_true_density(window):
    rng, found = np.random.default_rng(0), []
    wider = Box(window.bounds[0] - 300, window.bounds[1] + 300)
    probes = wider.spread(40_000)
    for _ in range(25):
        pattern = Pattern(window.sample(rng.poisson(500), rng), wider)
        site = Site.of(pattern, 30).outlined(30)
        inside = site.contains(probes)
        assert window.contains(probes[inside]).mean() > 0.97
        found.append([site.pattern.n / (inside.mean() * wider.volume), inside.mean()])
    densities, shares = np.transpose(found)
    assert_mean(densities, 500 / window.volume, resolution=0.06)
    assert shares.mean() * wider.volume > 0.5 * window.volume


@pytest.mark.parametrize("dim", [2, 3])
def test_an_outline_ends_at_the_empty_balls_that_touch_the_points(dim):
    points = np.random.default_rng(0).uniform(4, 12, (60, 3)) * (np.arange(3) < dim)
    shape = np.array([17, 16, 18 if dim == 3 else 1])
    nodes = np.indices(shape).reshape(3, -1).T
    distances = cdist(nodes, points)
    gap, second, nearest = outline._gaps(points, 4.0, shape)
    two = np.sort(distances)[:, :2].clip(max=4).T
    np.testing.assert_allclose([gap.ravel(), second.ravel()], two)
    assert (nearest.ravel() == distances.argmin(axis=1))[two[0] < 4].all()

    touching, reached = (gap >= 2.5) & (gap < 4), two[0] < 2.5
    beyond = cdist(nodes[reached], np.argwhere(touching)) - gap[touching]
    excess = outline._depths(gap, touching, 2.5).ravel()[reached] - beyond.min(axis=1).clip(max=2.5)
    assert excess.min() > -1e-12  # so nothing is cut away that no empty ball reaches
    assert excess.mean() < 0.25  # of a step


def test_added_errors_make_each_point_as_uncertain_on_every_axis():
    rng, middle = np.random.default_rng(1), np.full((20_000, 3), 750.0)
    errors = np.where(np.arange(20_000)[:, None] % 2, [2, 2, 9], [1, 1, 1.0])
    site = Site.of(Pattern(rng.normal(middle, errors), CUBE), 50, errors)
    seen = site.blurred(4, rng.standard_normal(middle.shape))
    np.testing.assert_array_equal(seen.variances[:2], [[16] * 3, [81] * 3])
    assert_mean((seen.pattern.points - middle) ** 2 / seen.variances, [1, 1, 1], resolution=0.06)


@pytest.mark.slow
def test_clusters_that_an_unknown_outline_cuts_keep_their_size_and_count():
    """A strip 7 σ wide cuts most of them. Without its outline, clusters would tile it."""
    strip = Polygon([(0, 0), (20_000, 20_000), (20_300, 20_000), (300, 0)])
    clusters = ClusterProcess("gaussian", kappa=5e-6, scale=30, mu=60)
    points = Superposed(clusters, CSR(intensity=4e-4)).sample(strip, 0).points
    best = best_shape(unframed(points), "gaussian", rng=0)
    assert best.source == "likelihood"
    assert holds(best.radius, 30 * HALF[2])
    assert holds(best.mu, 60)


@pytest.mark.slow
@pytest.mark.parametrize(("window", "kappa"), [(ELL, 4e-6), (CUBE, 1.2e-8)], ids=["2D", "3D"])
def test_a_blinking_ring_on_a_background_has_its_radius_and_its_molecules(window, kappa):
    rings = ClusterProcess("ring", kappa=kappa, scale=54, mu=18)
    molecules = Superposed(rings, CSR(intensity=18 * kappa))
    error = (12, 12, 25)[: window.dim]
    dye = Blinking(molecules, error=error, blinks=4, frames=20_000, on=2, dark=20)
    pattern, frames, _ = dye.movie(window, 0)
    best = best_shape(unframed(pattern.points), frames=frames, rng=0)
    assert (best.found.model.name, best.of, best.source) == ("ring", "molecules", "likelihood")
    assert holds(best.found.scale, 54)
    assert holds(best.radius, 54)
    assert holds(best.mu, 18)
    assert best.radius.upper < 1.2 * best.radius.lower
    assert len(best.found.labels) == best.n_used


@pytest.mark.slow
def test_the_clusters_that_hold_up_the_outline_do_not_raise_their_density():
    clusters = ClusterProcess("gaussian", kappa=2e-6, scale=15, mu=12)
    found = [best_shape(clusters.sample(FIELD, k), "gaussian", rng=k).found for k in range(40)]
    assert_mean([each.kappa.value for each in found], 2e-6, resolution=0.25)


@pytest.mark.slow
def test_stated_errors_are_taken_out_of_the_size():
    rng = np.random.default_rng(2)
    points = around_centres(lambda: rng.normal(0, 20, (30, 2)), rng)
    errors = rng.uniform(10, 40, len(points))
    pattern = unframed(rng.normal(points, errors[:, None]))
    assert holds(best_shape(pattern, "gaussian", uncertainties=errors, rng=0).found.scale, 20)
    assert best_shape(pattern, "gaussian", rng=0).found.scale.lower > 26


@pytest.mark.slow
def test_a_ring_with_a_thick_wall_is_still_a_ring():
    rng = np.random.default_rng(3)

    def ring():
        angles = rng.uniform(0, 2 * np.pi, 25)
        return rng.normal(50 * np.column_stack([np.cos(angles), np.sin(angles)]), 13)

    best = best_shape(unframed(around_centres(ring, rng)), rng=0)
    assert (best.found.model.name, best.source) == ("ring", "likelihood")
    assert holds(best.found.scale, 50)
    assert holds(best.radius, stats.rice.median(50 / 13, scale=13))


@pytest.mark.slow
def test_small_gaussian_clusters_do_not_pass_for_disks():
    pattern = ClusterProcess("gaussian", kappa=8e-6, scale=15, mu=5).sample(FIELD, 0)
    best = best_shape(pattern, ["gaussian", "disk"], rng=0)
    assert best.weights["gaussian"] > 0.3
    assert holds(best.radius, 15 * HALF[2])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sigmas", "count", "clusters", "obstacle"),
    [((45, 15), 30, 40, "misfit"), (4, 2, 300, "pairs")],
)
def test_where_no_shape_can_tell_the_size_the_segmentation_does(sigmas, count, clusters, obstacle):
    rng = np.random.default_rng(4)
    points = around_centres(lambda: rng.normal(0, sigmas, (count, 2)), rng, clusters)
    best = best_shape(unframed(points), ["gaussian", "disk"], rng=0)
    truth = np.median(np.linalg.norm(rng.normal(0, sigmas, (100_000, 2)), axis=1))
    assert (best.source, best.obstacle) == ("segmentation", obstacle)
    assert holds(best.radius, truth)
    assert best.mu.value == pytest.approx(count, rel=0.1)  # neighbours and loose points join some
    assert math.isnan(best.found.scale.lower)
    assert best.to_dict()["converged"] is None


def test_chains_that_have_not_converged_give_no_interval(monkeypatch):
    monkeypatch.setattr(Convergence, "reached", False)
    pattern = ClusterProcess("gaussian", kappa=1.5e-6, scale=20, mu=20).sample(FIELD, 0)
    record = best_shape(pattern, "gaussian", max_sweeps=20, rng=0).to_dict()
    assert record["converged"] is False
    assert record["radius"] > 0
    assert all(math.isnan(v) for k, v in record.items() if k.endswith(("_lower", "_upper")))


@pytest.mark.slow
def test_tiles_of_a_large_pattern_give_the_size_of_the_whole():
    rings = ClusterProcess("ring", kappa=3e-6, scale=50, mu=25)
    process, found = Superposed(rings, CSR(intensity=3e-5)), []
    for seed in range(8):
        pattern = process.sample(Box((0, 0), (20_000, 20_000)), seed)
        best = best_shape(pattern, "ring", most_points=2000, rng=seed)
        assert best.n_used < pattern.n / 4
        found.append([best.radius.value, best.mu.value])
    assert_mean(found, [50, 25], resolution=0.15)


def test_tiles_keep_the_distances_within_each_and_come_from_all_over():
    pattern = Pattern(FIELD.sample(40_000, 0), FIELD)
    part, rows = tiled(pattern, 2000)
    assert len(set(rows)) == part.n == pytest.approx(2000, abs=8)
    assert len(np.unique((pattern.points[rows] - part.points).round(6), axis=0)) == 8
    assert np.ptp(pattern.points[rows], axis=0).min() > 2500


@pytest.mark.parametrize("side", [1, -1])
def test_a_stray_is_drawn_in_and_nothing_else_moves(side):
    points = side * np.vstack([FIELD.sample(500, 0), [[1e8, 2000]]])
    closed = closed_up(unframed(points), 10).points
    np.testing.assert_array_equal(closed[:-1], points[:-1])
    assert 4500 < side * closed[-1, 0] < 6000
