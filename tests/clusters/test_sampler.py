"""The parts of the sampler, each against mathematics or brute force."""

from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from ppa_core import Box, Pattern, Polygon
from ppa_estimators import best_shape
from ppa_estimators.likelihood import precompile
from ppa_estimators.likelihood.chains import _sweep
from ppa_estimators.likelihood.chains._cluster import (
    BASIS,
    LOG_COUNT,
    LOG_RADIUS,
    SHAPE,
    SHAPES,
    SHARE,
    WIDTH,
)
from ppa_estimators.likelihood.chains._sweep import allowed
from ppa_estimators.likelihood.chains.background import Background, Lattice
from ppa_estimators.likelihood.chains.chain import Chain
from ppa_estimators.likelihood.chains.labels import concentric_groups, typical_partition
from ppa_estimators.likelihood.chains.profile import kernel_of
from ppa_estimators.likelihood.chains.site import Site
from ppa_estimators.likelihood.chains.space import in_space, sort_into_cells
from ppa_estimators.likelihood.chains.stage import Freedom, Guess, build_stage, lattice_for
from ppa_estimators.likelihood.convergence import convergence
from ppa_sim import ClusterProcess
from ppa_theory import cluster_model
from shapes import as_faces, shell_mask
from statistical import LEVEL, assert_mean

SQUARE, CUBE = Box((0, 0), (1, 1)), Box((0, 0, 0), (1, 1, 1))
ELL = Polygon([(0, 0), (1, 0), (1, 0.4), (0.4, 0.4), (0.4, 1), (0, 1)])


MEDIAN = {dim: stats.chi2.median(dim) for dim in (2, 3)}


def chain_on(pattern, guess, freedom, rng, errors=None):
    site, kernel = Site.of(pattern, guess.radius, errors), kernel_of(None, pattern.dim)
    lattice = lattice_for(pattern, guess.radius, Freedom.ALIKE)
    return Chain(build_stage(site, lattice, freedom, kernel, guess), guess, rng)


def with_points(stage, points, window):
    cells, order = sort_into_cells(in_space(points), stage.scene.region, stage.scene.cells.size)
    background = Background.of(
        Site.of(Pattern(points, window), 1), cells.points, stage.background.lattice
    )
    scene = stage.scene._replace(cells=cells)
    return replace(
        stage, scene=scene, order=order, errors=np.zeros(len(order)), background=background
    )


def covariance_root(row, dim):
    logs, axes = np.linalg.eigh((row[SHAPE:SHARE] @ BASIS).reshape(3, 3)[:dim, :dim])
    form = axes * np.exp(logs) @ axes.T
    return np.exp(row[LOG_RADIUS]) / np.sqrt(MEDIAN[dim]) * form


def from_the_prior(chain, centres, rng):
    rows, dim = np.zeros((len(centres), WIDTH)), centres.shape[1]
    traits = slice(LOG_COUNT, SHAPE + SHAPES[dim])
    rows[:, traits] = rng.normal(chain.mean[traits], chain.spread[traits], rows[:, traits].shape)
    rows[:, :dim] = centres
    return rows[allowed(rows, chain.stage.scene)]


def offspring(row, n, dim, reach, rng):
    steps = rng.standard_normal((n, dim))
    kept = (steps**2).sum(axis=1) < reach**2 * MEDIAN[dim]
    return row[:dim] + steps[kept] @ covariance_root(row, dim)


@pytest.mark.parametrize(
    "window", [SQUARE, ELL, CUBE, as_faces(CUBE), shell_mask(5, 9)], ids=lambda w: type(w).__name__
)
def test_the_intensity_and_the_share_in_the_window_are_those_of_the_ellipsoids(window):
    rng, dim, side = np.random.default_rng(0), window.dim, np.ptp(window.bounds, axis=0).max()
    pattern = Pattern(window.sample(400, rng), window)
    chain = chain_on(
        pattern, Guess(0.06 * side, 200, 0.1 / window.volume, np.ones(1)), Freedom.AXES, rng
    )
    chain.rows = from_the_prior(chain, rng.normal(window.sample(12, rng), 0.04 * side), rng)
    chain.enter(chain.stage)
    points, reach = pattern.points[chain.stage.order], chain.stage.scene.profile.reach
    expected, shares = np.ones(len(points)), []
    for row in chain.rows:
        root = covariance_root(row, dim)
        squares = (np.linalg.solve(root, (points - row[:dim]).T) ** 2).sum(axis=0)
        density = stats.multivariate_normal(row[:dim], root @ root).pdf(points)
        expected += np.exp(row[LOG_COUNT]) * density * (squares < reach**2 * MEDIAN[dim])
        shares.append(window.contains(offspring(row, 40_000, dim, reach, rng)).sum() / 40_000)
    assert min(shares) < 0.7
    np.testing.assert_allclose(chain.density, expected, rtol=2e-3)
    # The count errs by 0.0025, and 64 rays by about 0.007 where voxels are as large as a cluster.
    assert np.sqrt(np.mean((chain.rows[:, SHARE] - shares) ** 2)) < 0.015


@pytest.mark.slow
@pytest.mark.parametrize(
    ("window", "freedom"),
    [(ELL, Freedom.ALIKE), (SQUARE, Freedom.SIZES), (SQUARE, Freedom.AXES), (CUBE, Freedom.AXES)],
)
def test_the_moves_keep_the_joint_law_of_clusters_and_points(window, freedom):
    """After moves that keep the posterior, clusters still follow their prior."""
    rng, dim = np.random.default_rng(1), window.dim
    guess = Guess(0.09, 5, 12, np.full(1, 15.0))
    model = chain_on(Pattern(window.sample(75, rng), window), guess, freedom, rng)
    scene, changes = model.stage.scene, []

    def summary(rows):
        gaps = np.linalg.norm(rows[:, None, :3] - rows[:, :3], axis=2)
        close = np.count_nonzero((gaps > 0) & (gaps < 0.15))
        traits = (rows - model.mean)[:, LOG_COUNT : SHAPE + 1]
        return np.array([len(rows), close, *traits.sum(axis=0), *(traits**2).sum(axis=0)])

    for _ in range(400):
        centres = rng.uniform(-0.5, 1.5, (rng.poisson(guess.kappa * 2**dim), dim))
        rows = from_the_prior(model, centres, rng)
        counts = rng.poisson(np.exp(rows[:, LOG_COUNT]))
        parts = [
            offspring(*each, dim, scene.profile.reach, rng)
            for each in zip(rows, counts, strict=True)
        ]
        points = np.vstack([*parts, window.sample(rng.poisson(15 * window.volume), rng)])
        chain = Chain(with_points(model.stage, points[window.contains(points)], window), guess, rng)
        chain.rows = rows
        chain.enter(chain.stage)
        before = summary(chain.rows)
        for _ in range(12):
            chain.move_clusters()
        changes.append(summary(chain.rows) - before)
    changes = np.array(changes)[:, np.ptp(changes, axis=0) > 1e-9]
    assert np.mean(changes[:, 0] != 0) > 0.6
    assert stats.ttest_1samp(changes, 0).pvalue.min() > LEVEL


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", ["gaussian", "disk", "cauchy", "vargamma", "ring"])
def test_a_kernel_under_an_error_is_the_law_of_offspring_with_that_error(name, dim):
    rng, model = np.random.default_rng(2), cluster_model(name, dim)
    kernel = kernel_of(model, dim)
    offsets = model.offspring.draw(np.arange(200_000), rng) / kernel.half_radius
    for error in (0.1, 0.45, 2.0):
        profile = kernel.profile(5.0, 1.0, np.array([error**2]))
        steps = np.arange(len(profile.within) - 1) / profile.knots
        r = steps / (1 - steps) * np.sqrt(1 + error**2 * MEDIAN[dim])
        seen = np.sort(np.linalg.norm(rng.normal(offsets, error), axis=1)).searchsorted(r)
        # Sampling errs by up to 0.004, and the table's 24 levels by as much.
        np.testing.assert_allclose(profile.within[:-1], seen / len(offsets), atol=0.008)


@pytest.mark.parametrize("window", [SQUARE, CUBE])
def test_each_point_has_the_intensity_under_its_own_error(window):
    rng, dim = np.random.default_rng(5), window.dim
    pattern, errors = Pattern(window.sample(2000, rng), window), rng.uniform(0, 0.1, (2000, 1))
    guess = Guess(0.08, 200, 1.0, np.ones(1))
    chain = chain_on(pattern, guess, Freedom.SIZES, rng, np.tile(errors, dim))
    chain.rows = from_the_prior(chain, window.sample(5, rng), rng)
    chain.enter(chain.stage)
    points, own = pattern.points[chain.stage.order], errors[chain.stage.order]
    sigmas = np.hypot(np.exp(chain.rows[:, LOG_RADIUS]) / np.sqrt(MEDIAN[dim]), own)
    normal = stats.norm.pdf(points[:, None], chain.rows[:, :dim], sigmas[..., None]).prod(axis=2)
    expected = 1 + normal @ np.exp(chain.rows[:, LOG_COUNT])
    np.testing.assert_allclose(chain.density, expected, rtol=0.01, atol=2e-3 * expected.max())


def test_the_background_follows_a_gradient():
    rng = np.random.default_rng(3)
    lattice, heights = Lattice.over(Pattern([(0, 0)], SQUARE), 0.5), []
    for _ in range(40):
        points = np.column_stack([(np.sqrt(1 + 48 * rng.random(4000)) - 1) / 6, rng.random(4000)])
        background = Background.of(Site.of(Pattern(points, SQUARE), 1), points, lattice)
        state = 4000.0, np.full(9, 4000.0)
        for _ in range(25):
            state = background.redraw(*state, np.ones(4000, bool), rng)
        heights.append(state[1].reshape(3, 3)[1:].mean(axis=1))
    assert_mean(heights, [4000, 7000], resolution=0.08)


def test_the_effective_draws_are_those_of_an_autoregression():
    noise = np.random.default_rng(4).standard_normal((60, 4, 2000, 1))
    draws = signal.lfilter([1], [1, -0.6], noise, axis=2)
    found = [convergence(each) for each in draws]
    assert all(each.reached for each in found)
    sizes = [each.effective_draws for each in found]
    assert np.mean(sizes) == pytest.approx(8000 * 0.4 / 1.6, rel=0.08)
    assert not convergence(draws[0] + np.reshape([0, 0, 0, 1.5], (4, 1, 1))).reached
    assert not convergence(draws[0] + np.linspace(0, 3, 2000)[:, None]).reached
    assert not convergence(np.ones((4, 200, 1))).reached


def test_the_typical_partition_is_the_commonest_one_under_any_names():
    drawn = np.array([[0, 1, 2, 3, 0], [5, 5, 2, 2, 2], [1, 1, 0, 0, 7], [0, 0, 0, 0, 0]])
    a, b, c, d, e = typical_partition(list(drawn), np.arange(5) < 4)
    assert a == b != c == d != e == -1


def test_a_core_joins_its_halo_and_a_small_neighbour_does_not():
    centres = np.array([(0, 0, 0), (1, 0, 0), (0, 3.5, 0), (9, 9, 0)], float)
    halo, core, small, far = concentric_groups(centres, np.array([4, 1, 1, 1.0]))
    assert halo == core
    assert len({halo, small, far}) == 3


def test_what_is_compiled_ahead_is_what_a_fit_runs():
    (done := Future()).set_result(precompile._compile_sweep())
    precompile._join(done)
    kernels = _sweep.sweep, _sweep.superpose, _sweep.allowed
    ahead = [len(each.signatures) for each in kernels]
    clusters = ClusterProcess("gaussian", kappa=20, scale=0.02, mu=15)
    best_shape(
        clusters.sample(Box((0, 0, 0), (1, 1, 1)), 0), "disk", max_sweeps=20, n_sim=19, rng=0
    )
    assert [len(each.signatures) for each in kernels] == ahead
