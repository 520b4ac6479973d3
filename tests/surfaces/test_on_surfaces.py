"""Summary functions, tests and processes on a Surface."""

from functools import partial

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import ppa
from ppa import CSR, ClusterProcess, HardCore, Pattern, PpaError, Surface, envelope, ripley_k
from ppa_estimators.geodesic.pool import is_pooled, subsets
from ppa_sim import Independent, RandomLabelling
from statistical import assert_law, assert_mean, assert_rate
from surfaces_made import HEIGHT, WIDTH, ball, grid, ring, roll, rolled_sheet

BOX, SHEET, BALL, RING = ppa.Box((0, 0), (WIDTH, HEIGHT)), rolled_sheet(), ball(n=100), ring()
CLUSTERS = ClusterProcess("gaussian", kappa=0.004, scale=2, mu=6)


def rolled(flat):
    return Pattern(roll(flat.points), SHEET, outside="snap")


@pytest.mark.parametrize(
    ("function", "options", "tolerance"),
    [
        (ripley_k, {}, 0.02),
        (ripley_k, {"correction": "border"}, 0.02),
        (ppa.ripley_l, {"correction": "none", "metric": "geodesic"}, 0.02),
        (ppa.ripley_o, {"width": 4}, 0.02),
        (ppa.pair_correlation, {"width": 4}, 0.02),
        (ppa.nearest_neighbor_cdf, {}, 0.02),
        (ppa.empty_space_cdf, {"n_probes": 4096}, 0.04),
    ],
)
@pytest.mark.parametrize("cross", [False, True])
def test_a_rolled_sheet_gives_the_curves_of_the_flat_one(function, options, tolerance, cross):
    flat, second, r = CLUSTERS.sample(BOX, 0), CSR(200).sample(BOX, 1), np.arange(4, 15, 2)
    pair = cross and function is not ppa.empty_space_cdf
    found = function(rolled(flat), r, **options, **({"other": rolled(second)} if pair else {}))
    options = {**options, **({"other": second} if pair else {})}
    options.pop("metric", None)
    expected = function(flat, r, **options)
    np.testing.assert_allclose(found.values, expected.values, rtol=tolerance)
    np.testing.assert_allclose(found.csr, expected.csr, rtol=2e-3)
    assert found.length_power == expected.length_power


@pytest.mark.parametrize("surface", [BALL, RING], ids=["sphere", "torus"])
def test_k_of_random_points_is_that_of_the_plane(surface):
    r = np.array([10.0, 20])
    curves = [ripley_k(CSR(130).sample(surface, k), r).values for k in range(30)]
    assert_mean(curves, np.pi * r**2, resolution=0.06)


def test_j_of_random_points_on_a_sphere_is_one():
    curves = [ppa.j_function(CSR(200).sample(BALL, k), [2], n_probes=512).values for k in range(40)]
    assert_mean(curves, 1, resolution=0.08)


def test_local_values_count_along_the_surface():
    flat = CSR(150).sample(BOX, 0)
    found, expected = ppa.local_values(rolled(flat), 12), ppa.local_values(flat, 12)
    assert np.abs(found.neighbors - expected.neighbors).mean() < 0.05
    np.testing.assert_allclose(found.volume, expected.volume, rtol=0.02)


@pytest.mark.parametrize(
    "null", [Independent(CSR(20), CSR(30)), Independent(None, CSR(30)), RandomLabelling()]
)
def test_the_paths_of_a_pool_are_those_measured_afresh(null):
    patterns = [CSR(20).sample(RING, 0), CSR(30).sample(RING, 1)]
    first, second = subsets(null, patterns, 0).redraw(*patterns, 1)
    afresh = [Pattern(each.points, RING) for each in (first, second)]
    assert len(np.unique(np.vstack([first.points, second.points]), axis=0)) == 50
    assert np.array_equal(first.points, patterns[0].points) == (getattr(null, "first", 0) is None)
    for function in (partial(ripley_k, correction="none"), ppa.nearest_neighbor_cdf):
        for pooled, plain in ((None, None), (second, afresh[1])):
            np.testing.assert_allclose(
                function(first, [5, 10], other=pooled).values,
                function(afresh[0], [5, 10], other=plain).values,
            )


def test_only_independent_points_of_the_observed_number_are_pooled():
    pattern = CSR(20).sample(BALL, 0)
    nulls = CSR(20), CSR(21), CSR(intensity=0.01), HardCore(20, radius=1), CLUSTERS
    assert [is_pooled(null, [pattern], None) for null in nulls] == [True] + [False] * 4


def test_the_pooled_test_holds_its_level_and_finds_clusters():
    surface, plain = ball(n=20), partial(ripley_k, correction="none")
    test = partial(envelope, statistic=plain, r=np.arange(2, 12), n_sim=9, alpha=0.3)
    p_values = [test(CSR(30).sample(surface, k), rng=k).p_value for k in range(120)]
    assert_rate(np.less_equal(p_values, 0.3), 0.3)
    assert test(CLUSTERS.sample(surface, 0), n_sim=99, alpha=0.05, rng=0).side == "above"


def test_two_kinds_on_facing_sheets_do_not_colocalize():
    vertices, faces = grid(4, 3)
    both = Surface(
        np.vstack([vertices, vertices + np.array([0, 0, 1])]), np.vstack([faces, faces + 20])
    )
    below = Surface(vertices, faces).sample(30, 0)
    first, second = Pattern(below, both), Pattern(below + np.array([0, 0, 1]), both)
    result = ppa.colocalize(first, second, np.arange(2, 12), null="labelling", n_sim=99, rng=0)
    assert result.verdict == "further"


@pytest.mark.parametrize("method", ["sequential", "equilibrium"])
def test_hard_discs_on_a_rolled_sheet_are_those_of_the_plane(method):
    discs = HardCore(60, radius=3, method=method, sweeps=15)
    samples = [discs.sample(SHEET, k) for k in range(5)]
    gaps = [np.sort(ppa.geodesic_distances(each, r_max=20), axis=1)[:, 1] for each in samples]
    assert np.min(gaps) >= 6 > pdist(samples[0].points).min()
    flat = [discs.sample(BOX, k).points for k in range(40)]
    assert_law(
        np.unique(np.round(gaps, 6)),
        np.unique([np.sort(np.linalg.norm(p - p[:, None], axis=2), axis=1)[:, 1] for p in flat]),
    )


def test_two_sizes_of_disc_keep_their_own_distances_and_too_many_are_refused():
    both = ppa.HardCorePair(15, 40, radius=4, other_radius=1).sample(BALL, 0)
    radii = np.where(both.marks == 0, 4, 1)
    room = ppa.geodesic_distances(both) - radii - radii[:, None]
    assert 0 <= room[np.triu_indices(55, 1)].min() < 0.5
    with pytest.raises(PpaError, match="fitted without overlap"):
        HardCore(100, radius=10).sample(ball(n=12), 0)


def test_clusters_on_a_surface_have_their_intensity_and_their_size():
    samples = [CLUSTERS.sample(RING, k) for k in range(60)]
    assert_mean([each.intensity for each in samples], CLUSTERS.intensity, resolution=0.15)
    squares = []
    for each in samples:
        siblings = np.triu(each.marks == each.marks[:, None], 1)
        squares.append(np.mean(ppa.geodesic_distances(each, r_max=16)[siblings] ** 2))
    assert_mean(squares, 4 * 2**2, resolution=0.08)


ON_BALL = CSR(40).sample(BALL, 0)
IN_FLAT_SPACE = {
    "translation": lambda: ripley_k(ON_BALL, 5, correction="translation"),
    "isotropic": lambda: ripley_k(ON_BALL, 5, correction="isotropic"),
    "volume": lambda: ripley_k(ON_BALL, 5, correction="volume"),
    "uneven": lambda: ripley_k(ON_BALL, 5, intensity="estimated"),
    "skfmm": lambda: ripley_k(ON_BALL, 5, metric="geodesic-skfmm"),
    "normalised": lambda: ppa.normalized_k(ON_BALL, 5),
    "voronoi": lambda: ppa.voronoi_tessellation(ON_BALL),
    "cells": lambda: ppa.voronoi_volumes(ON_BALL),
    "segments": lambda: ppa.voronoi_clusters(ON_BALL),
    "likelihood": lambda: ppa.infer_clusters(ON_BALL),
    "shape": lambda: ppa.best_shape(ON_BALL),
    "fit": lambda: ppa.fit_cluster_model(ON_BALL, "gaussian", np.arange(1, 9)),
    "exponential": lambda: ppa.fit_exponential_pcf(ON_BALL, np.arange(1, 9)),
    "sizes": lambda: ppa.corrected_sizes(ON_BALL, 9),
    "index": lambda: ppa.clustering_index(ON_BALL, [1, 2]),
    "blinks": lambda: ppa.blinking_test(ON_BALL, np.arange(40), [1, 2]),
    "merging": lambda: ppa.merge_blinks(ON_BALL, np.arange(40)),
    "smoothing": lambda: ppa.KernelIntensity(ON_BALL, 5),
    "structure": lambda: ppa.structure_test(CSR(9).sample(ppa.Box([0] * 3, [9] * 3), 0), BALL),
    "blocks": lambda: ppa.WithinBlocks(ON_BALL, 5),
    "hulls": lambda: ppa.WithinRegions(ON_BALL, np.arange(40) % 2),
    "shift": lambda: ppa.ToroidalShift().redraw(ON_BALL, ON_BALL),
    "snapped": lambda: ppa.Snapped(CSR(9), 2, 1).sample(BALL),
    "localized": lambda: ppa.Localized(CSR(9), error=1).sample(BALL),
    "blinking": lambda: ppa.Blinking(CSR(9), error=1, frames=9).sample(BALL),
    "waves": lambda: ppa.Sinusoid(9).sample(BALL),
    "balls": lambda: BALL.ball_volume(ON_BALL.points, 5, method="monte-carlo"),
}


@pytest.mark.parametrize("call", IN_FLAT_SPACE.values(), ids=IN_FLAT_SPACE)
def test_what_needs_flat_space_refuses_a_surface(call):
    with pytest.raises(PpaError, match="Surface"):
        call()
