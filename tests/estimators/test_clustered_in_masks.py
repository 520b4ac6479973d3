"""The default correction along paths and in membranes, against clusters with an exact K.

The clusters wrap round a rectangle, so their number of points is fixed and the estimate of the
intensity adds no bias.
"""

from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

import brute_force
import shapes
from ppa_core import Box, Mask, Pattern, replicate
from ppa_core.errors import collected_warnings
from ppa_estimators import default_radii, pair_correlation, ripley_k, summarize_image
from ppa_estimators.geodesic.spheres import spheres_in
from ppa_estimators.pairs.sheet import FlatSheet
from ppa_sim import CSR
from statistical import assert_mean

CLUSTERS, SIZE, SIGMA, THICKNESS = 8, 5, 0.7, 3
N = CLUSTERS * SIZE


def clusters(sides, rng):
    centres = rng.uniform(0, sides, (CLUSTERS, len(sides))).repeat(SIZE, axis=0)
    return rng.normal(centres, SIGMA) % sides


def true_k(r, sides):
    own = np.prod(sides) * stats.chi2.cdf(r**2 / (2 * SIGMA**2), len(sides))
    return ((SIZE - 1) * own + (N - SIZE) * brute_force.ball(r, len(sides))) / (N - 1)


def in_sheet(k, r):
    """The mean of a plane's `k` over the differences in depth, which use up some of the radius."""

    def mean(radius):
        def weighted(z):
            return 2 * (THICKNESS - z) / THICKNESS**2 * k(np.sqrt(radius**2 - z**2))

        return integrate.quad(weighted, 0, min(radius, THICKNESS))[0]

    return np.array([mean(radius) for radius in r])


def assert_membrane_k_and_g(draw, sides, metric, trials, resolution):
    r, ends = np.array([2, 6, 12]), np.array([1, 5])

    def estimates(rng):
        pattern, options = draw(rng), {"metric": metric, "membrane": True}
        g = pair_correlation(pattern, 3, width=4, **options)
        return np.append(ripley_k(pattern, r, **options).values, g.values)

    k, disc = partial(true_k, sides=sides), partial(brute_force.ball, dim=2)
    g = np.diff(in_sheet(k, ends)) / np.diff(in_sheet(disc, ends))
    truth = np.append(disc(r) * in_sheet(k, r) / in_sheet(disc, r), g)
    assert_mean(replicate(estimates, trials, rng=0), truth, resolution=resolution)


@pytest.mark.slow
def test_k_along_paths_is_unbiased_for_clusters_in_a_convex_mask():
    sides, r = np.array([40, 40, 10]), np.array([2, 4, 6])
    mask = Mask(np.ones(sides[::-1]), origin=0.5)

    def estimate(rng):
        return ripley_k(Pattern(clusters(sides, rng), mask), r, metric="geodesic").values

    assert_mean(replicate(estimate, 300, rng=0), true_k(r, sides), resolution=0.1)


@pytest.mark.slow
def test_a_flat_membrane_is_unbiased_for_clusters():
    sides = np.array([50, 50])
    slab = Box((0, 0, 0), (*sides, THICKNESS))

    def draw(rng):
        return Pattern(np.column_stack([clusters(sides, rng), rng.uniform(0, THICKNESS, N)]), slab)

    assert_membrane_k_and_g(draw, sides, "euclidean", 3000, resolution=0.04)


@pytest.mark.slow
def test_a_folded_membrane_is_unbiased_for_clusters():
    """Two flat parts, 11 apart, are joined by half a cylinder. That unrolls to a rectangle."""
    flat, radius, half = 20, 5.5, THICKNESS / 2
    z, _, x = np.indices((14, 45, 28)) + np.reshape([-6.5, 0, 0.5 - flat], (3, 1, 1, 1))
    mask = Mask(abs(np.hypot(x.clip(0), z) - radius) < half, origin=(0.5 - flat, 0.5, -6.5))
    sides = np.array([2 * flat + np.pi * radius, 45])

    def draw(rng):
        along, across = clusters(sides, rng).T
        angle = ((along - flat) / radius).clip(0, np.pi)
        back = (np.minimum(along, sides[0] - along) - flat).clip(max=0)
        depth = radius + rng.uniform(-half, half, N)
        points = np.column_stack([back + depth * np.sin(angle), across, depth * np.cos(angle)])
        return Pattern(points, mask, outside="snap", snap_distance=1)

    assert_membrane_k_and_g(draw, sides, "geodesic", 400, resolution=0.12)


@pytest.mark.parametrize("membrane", [False, True])
@pytest.mark.parametrize("cross", [False, True])
def test_paths_in_two_layers_weigh_as_straight_lines_in_one(cross, membrane):
    """No path crosses the gap, so all that the second layer does is to halve the density."""
    layers = Mask(np.broadcast_to(np.arange(7)[:, None, None] != 3, (7, 30, 40)), origin=0.5)
    one, r = Box((0, 0, 0), (40, 30, 3)), [1.5, 4, 9, 20]
    points = [one.sample(60, seed) for seed in (0, 1)]

    def curves(window, metric):
        first, second = (Pattern(each, window) for each in points)
        options = {"other": second if cross else None, "metric": metric, "membrane": membrane}
        k, g = ripley_k(first, r, **options), pair_correlation(first, r, width=2, **options)
        return np.array([k.values, g.values]) / window.volume

    np.testing.assert_allclose(curves(layers, "geodesic"), curves(one, "euclidean"), rtol=0.02)


def test_the_spheres_of_a_winding_strip_are_those_of_a_straight_one():
    """Far along it, a circle holds its width on either side, as far as the strip goes on."""
    y, x = np.indices((130, 130)) - 64.5
    arc = Mask((abs(np.hypot(x, y) - 60) < 2) & ((x > 0) | (y > 0)))
    d, length = np.array([40, 100, 150]), 1.5 * np.pi * 58  # paths hug the inner wall
    expected = arc.volume / length * 2 * (1 - d / length) / (2 * np.pi * d)
    np.testing.assert_allclose(spheres_in(arc, "geodesic")(d), expected, rtol=0.03)


def test_the_thickness_of_a_sheet_is_found_however_it_lies_among_the_voxels():
    z, y, x = np.ogrid[-20:21, -20:21, -20:21]
    cases = [
        (Box((0, 0, 0), (50, 50, 3)), 3),
        (Mask(abs(x + y + z) < 2.5), 5 / np.sqrt(3)),
        (shapes.shell_mask(11, 14), 3),
    ]
    for window, thickness in cases:
        found = FlatSheet.like(window, window.mean_overlap_share)
        assert found.thickness == pytest.approx(thickness, rel=0.03)


def test_an_image_weighs_by_the_paths_that_fit_in_it():
    """Two layers that no path joins show as much of each sphere as one of them does."""
    layers = Mask(np.broadcast_to(np.arange(7)[:, None, None] != 3, (7, 20, 20)))
    pattern, r = CSR(30).sample(layers, rng=0), np.array([2.0, 5, 10])
    summary = summarize_image(pattern, r, width=2, metric="geodesic", membrane=True, n_sim=19)
    shares = [brute_force.mean_overlap_share(d, (20, 20, 3)) for d in r]
    pairs = 30 * 29 / layers.volume
    np.testing.assert_allclose(summary.estimates["L"].weight, pairs * np.array(shares), rtol=0.02)


def test_the_default_radii_fit_in_the_pieces_of_a_mask_and_longer_ones_warn():
    y, x = np.indices((200, 200))
    pattern = CSR(200).sample(Mask((x % 50 < 20) & (y % 50 < 20)), rng=0)
    r = default_radii(pattern, metric="geodesic")
    assert r[-1] == 20 / 4
    for radii, expected in ((r, []), ([1e4], ["radii-beyond-window"])):
        with collected_warnings() as heard:
            ripley_k(pattern, radii, metric="geodesic")
        assert [note.code for note in heard] == expected
    assert 20 < heard[0].values["limit"] < 20 * np.sqrt(2)
