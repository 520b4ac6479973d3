from functools import partial

import numba
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import shapes
from ppa_core import Box, Mask, Pattern, PpaWarning, replicate
from ppa_estimators import (
    envelope,
    geodesic_distances,
    nearest_neighbor_cdf,
    pair_correlation,
    ripley_k,
)
from ppa_estimators.geodesic.field import Field
from ppa_estimators.geodesic.pool import MaskPool, Pooled
from ppa_estimators.geodesic.spheres import spheres_in
from ppa_sim import CSR
from records import refused
from statistical import assert_mean

both_solvers = pytest.mark.parametrize("metric", ["geodesic", "geodesic-skfmm"])
_y, _x = np.indices((80, 80))


def around_a_sphere(a, b, radius):
    """Straight where that misses the sphere; otherwise a tangent, an arc and a tangent."""
    from_a, from_b = np.linalg.norm(a, axis=1)[:, None], np.linalg.norm(b, axis=1)
    arc = np.arccos((a @ b.T / from_a / from_b).clip(-1, 1))
    arc -= np.arccos(radius / from_a) + np.arccos(radius / from_b)
    tangents = np.sqrt(from_a**2 - radius**2) + np.sqrt(from_b**2 - radius**2)
    return np.where(arc > 0, tangents + radius * arc, cdist(a, b))


@pytest.mark.parametrize(("shape", "spacing"), [((30, 40), (1, 2.5)), ((12, 20, 30), (1, 0.7, 3))])
def test_paths_in_a_convex_mask_are_straight(shape, spacing):
    pattern = CSR(60).sample(Mask(np.ones(shape), spacing, origin=1e5), rng=0)
    np.testing.assert_allclose(geodesic_distances(pattern), cdist(*[pattern.points] * 2), rtol=1e-9)


@pytest.mark.parametrize(("metric", "tolerance"), [("geodesic", 0.02), ("geodesic-skfmm", 0.09)])
def test_paths_in_a_shell_follow_the_sphere(metric, tolerance):
    """Within a voxel of the wall the mask is no sphere, so the points keep that far from it."""
    shell = shapes.shell_mask(47, 53)
    a, b = (CSR(n).sample(shell, rng=n) for n in (12, 3000))
    a, b = (p.subset(np.abs(np.linalg.norm(p.points, axis=1) - 50) < 2) for p in (a, b))
    exact = around_a_sphere(a.points, b.points, 47)
    found = geodesic_distances(a, b, metric=metric)
    np.testing.assert_allclose(found[exact > 10], exact[exact > 10], rtol=tolerance)


@pytest.mark.parametrize(
    ("wall", "path"),
    [
        ((_x == 40) & (_y < 60), [(30, 10), (39.5, 59.5), (40.5, 59.5), (50, 10)]),
        ((_x == _y) & (_y < 60), [(10, 20), (58.5, 59.5), (59.5, 59.5), (59.5, 58.5), (20, 10)]),
        (
            (abs(_x - _y) < 3) & (_y < 60),
            [(10, 20), (56.5, 59.5), (61.5, 59.5), (61.5, 58.5), (20, 10)],
        ),
        ((_x >= 20) & (_y >= 20), [(10, 70), (19.5, 19.5), (70, 10)]),
    ],
)
@pytest.mark.parametrize("layers", [0, 9])
def test_paths_go_round_thin_walls_and_corners(wall, path, layers):
    mask = Mask(np.stack([~wall] * layers) if layers else ~wall)
    ends = Pattern([(*end, 4)[: mask.dim] for end in (path[0], path[-1])], mask)
    length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    np.testing.assert_allclose(geodesic_distances(ends)[[0, 1], [1, 0]], length, rtol=0.01)


@both_solvers
@pytest.mark.parametrize("array", [_x != 40, (_x < 40) == (_y < 40)])
def test_points_in_separate_pieces_are_never_neighbours(metric, array):
    pair = Pattern([(39.4, 39.4), (40.6, 40.6)], Mask(array))
    assert geodesic_distances(pair, metric=metric)[0, 1] == np.inf
    assert ripley_k(pair, 500, metric=metric, correction="volume").values == 0
    assert ripley_k(pair, 5, metric=metric).values == 0
    assert nearest_neighbor_cdf(pair, 500, metric=metric, correction="none").values == 0


@pytest.mark.parametrize("correction", ["ohser", "volume", "border", "none"])
@pytest.mark.parametrize("cross", [False, True])
def test_in_a_convex_mask_k_and_g_are_the_euclidean_ones(correction, cross):
    """The points sit on voxel centres, where counting those would be 7% off at r = 4."""
    mask, r = Mask(np.ones((20, 25, 30))), [1, 2, 4, 7]
    first, second = (Pattern(mask.sample(300, seed).round(), mask) for seed in (0, 1))
    for summary, options in ((ripley_k, {}), (pair_correlation, {"width": 2})):
        options = {**options, "correction": correction, "other": second if cross else None}
        curves = (summary(first, r, metric=m, **options).values for m in ("geodesic", "euclidean"))
        np.testing.assert_allclose(
            *curves, rtol=0.01 if correction in ("ohser", "volume") else 1e-12
        )


@pytest.mark.slow
@pytest.mark.parametrize("correction", ["ohser", "volume"])
def test_k_of_random_points_in_a_shell_is_unbiased(correction):
    shell, r = shapes.shell_mask(11, 14), np.array([2, 6, 20, 35])
    k = partial(ripley_k, r=r, metric="geodesic", membrane=True, correction=correction)
    samples = replicate(lambda rng: k(CSR(150).sample(shell, rng)).values, 40, rng=0)
    assert_mean(samples, np.pi * r**2, resolution=0.15)


@pytest.mark.parametrize("correction", ["ohser", "volume"])
@pytest.mark.parametrize("cross", [False, True])
def test_a_subset_of_a_pool_has_the_values_of_the_same_points_alone(cross, correction):
    shell, r = shapes.shell_mask(11, 14), np.array([2.5, 6, 12])
    pool = MaskPool(shell, shell.sample(120, rng=0))
    pooled = [Pooled(pool, np.arange(start, 120, 3)) for start in (0, 1)]
    alone = [Pattern(each.points, shell) for each in pooled]
    pairs = [partial(each, correction=correction) for each in (ripley_k, pair_correlation)]
    for function in (nearest_neighbor_cdf, *pairs):
        ours, plain = (
            function(first, r, other=second if cross else None, metric="geodesic").values
            for first, second in (pooled, alone)
        )
        np.testing.assert_allclose(ours, plain, rtol=1e-9)


def test_an_envelope_marches_only_from_the_data_one_pool_and_once_for_the_weights(monkeypatch):
    spheres_in.cache_clear()
    sources, spread = [], Field.spread
    monkeypatch.setattr(Field, "spread", lambda *a, **k: sources.append(spread(*a, **k)))
    pattern = CSR(30).sample(shapes.shell_mask(11, 14), rng=0)
    test = envelope(pattern, partial(ripley_k, metric="geodesic"), [4, 8], n_sim=39, rng=1)
    assert len(sources) == 30 + 300 + 256
    assert len(np.unique(test.simulated[:, 1])) > 30


def test_a_value_depends_on_neither_the_other_radii_nor_the_threads(monkeypatch):
    pattern = CSR(100).sample(shapes.shell_mask(11, 14), rng=0)
    together = ripley_k(pattern, [3, 12, 30], metric="geodesic").values
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    spheres_in.cache_clear()
    alone = [ripley_k(pattern, r, metric="geodesic").values[0] for r in (3, 12, 30)]
    np.testing.assert_allclose(together, alone, rtol=1e-12)


@pytest.mark.parametrize(
    ("window", "options", "code"),
    [
        (Box((0, 0), (9, 9)), {}, "geodesic-needs-mask"),
        (Mask(np.ones((9, 9))), {"correction": "isotropic"}, "correction-not-geodesic"),
        (Mask(np.ones((9, 9))), {"correction": "none", "membrane": True}, "membrane-needs-volumes"),
        (Mask(np.ones((9, 9))), {"volume_method": "voxels"}, "volume-method-unused"),
    ],
)
def test_bad_input_is_refused(window, options, code):
    with refused(code):
        ripley_k(CSR(5).sample(window, rng=0), 1, metric="geodesic", **options)


@both_solvers
def test_a_wall_right_beside_the_source_is_not_crossed(metric):
    pair = Pattern([(39, 5), (41, 5)], Mask(~((_x == 40) & (_y < 60))))
    assert geodesic_distances(pair, metric=metric)[0, 1] == pytest.approx(110, rel=0.03)


def test_a_sheet_joined_only_by_edges_gives_a_warning():
    with pytest.warns(PpaWarning, match="thicken"):
        geodesic_distances(CSR(5).sample(Mask(_x == _y), rng=0))
