"""The shares behind the edge corrections in outlines and masks, against slower ways to get them."""

import numpy as np
import pytest
from scipy import ndimage, signal

import shapes
from ppa_core import Box, Mask, Mesh, Polygon, Prism
from ppa_core.parallel import on_one_thread
from ppa_core.windows.overlaps.radial import mean_overlaps

TURNS = np.linspace(0, 2 * np.pi, 300, endpoint=False)
RING = np.column_stack([np.cos(TURNS), np.sin(TURNS)])
OUTLINE = Polygon.union(
    [
        Polygon((9 + np.sin(17 * TURNS))[:, None] * RING, [RING[::30] + 2]),
        Polygon([(20, 0), (22, 0), (22, 2), (20, 2)]),
    ]
)
SPECKLE = Mask(np.random.default_rng(0).random((20, 24)) < 0.8)


@pytest.mark.parametrize("window", [OUTLINE, SPECKLE])
def test_circles_from_their_crossings_match_the_integral_over_the_boundary(window):
    # Whole and half positions lie on edges, and their circles pass corners and touch edges.
    points = np.vstack([window.sample(40, rng=0), np.rint(2 * window.sample(60, rng=1)) / 2])
    points = points[window.contains(points)]
    r = np.unique(np.append(np.sqrt(np.arange(200) / 4), np.linspace(0, 40, 81)))
    shuffled = np.random.default_rng(0).permutation(len(r))
    index = np.arange(len(points)).repeat(len(r))
    found = window.sphere_share(points, index, np.tile(r[shuffled], len(points)))
    ends = len(r) * np.arange(len(points) + 1)
    expected = window.boundary.balls(points, np.tile(r, len(points)), ends)[:, 0]
    np.testing.assert_allclose(found, expected.reshape(-1, len(r))[:, shuffled].ravel(), atol=1e-7)


def test_a_circle_that_crosses_nothing_is_wholly_inside_or_wholly_outside():
    bullseye = Polygon.union([Polygon(RING), Polygon(4 * RING, [2 * RING])])
    shares = bullseye.sphere_share(np.zeros((1, 2)), np.zeros(4, int), np.array([3, 0.5, 5, 1.5]))
    assert shares.tolist() == [1, 1, 0, 0]


def from_autocorrelation(mask, distance):
    """The overlap at whole shifts by FFT, linear between them, in evenly spread directions."""
    array = mask.array.T.astype(float)
    table = signal.fftconvolve(array, np.flip(array)) / array.sum()
    k = np.arange(200_000) + 0.5
    z, turn = k / len(k) * (mask.dim - 2), np.exp(1j * np.pi * (np.sqrt(5) - 1) * k)
    directions = np.array([turn.real * np.sqrt(1 - z**2), turn.imag * np.sqrt(1 - z**2), z])
    steps, middle = directions[: mask.dim].T / mask.spacing, np.subtract(array.shape, 1)
    return [
        ndimage.map_coordinates(table, (middle + r * steps).T, order=1, mode="grid-constant").mean()
        for r in distance
    ]


@pytest.mark.parametrize("spacing", [(1, 1.7), (1, 1, 1), (0.6, 1, 3), (2, 0.7, 1)])
def test_the_mean_overlap_of_single_voxels_holds_below_their_size_too(spacing):
    mask = Mask(np.random.default_rng(0).random((9, 10, 11)[: len(spacing)]) < 0.4, spacing)
    distance = np.array([0.05, 0.4, 1, 1.9, 4.2])
    found = mean_overlaps(mask._chords(), mask._thickness, distance)
    np.testing.assert_allclose(found, from_autocorrelation(mask, distance), rtol=1e-3)


@pytest.mark.slow
def test_the_sampled_mean_overlap_of_a_thin_curved_sheet_is_within_a_thousandth():
    z, y, x = np.ogrid[:50, :130, :130]
    mask = Mask(np.abs(np.sqrt((x - 60) ** 2 + (y - 70) ** 2 + (z + 25) ** 2) - 70) < 1.3)
    distance = np.array([0.7, 3, 11, 24, 38])
    found = mask.mean_overlap_share(distance)
    np.testing.assert_allclose(found, from_autocorrelation(mask, distance), rtol=1e-3)
    np.testing.assert_array_equal(on_one_thread(mask.moved(0).mean_overlap_share, distance), found)


@pytest.mark.parametrize(("shape", "distance"), [((60, 700), 300), ((18, 18, 58), 13)])
def test_the_mean_overlap_follows_the_peaks_between_separate_pieces(shape, distance):
    period = 100 if len(shape) == 2 else 20
    offsets = np.indices(shape) % period - period / 4
    mask = Mask((offsets**2).sum(axis=0) < (period / 5) ** 2)
    distances = distance + np.array([-9, -8, 5, 7, 9.0])
    expected = from_autocorrelation(mask, distances)
    np.testing.assert_allclose(mask.mean_overlap_share(distances), expected, rtol=3e-3)


def test_only_a_polygon_in_several_pieces_lets_a_small_circle_miss_it():
    assert Polygon(RING).clear_sphere(0.9) == np.inf
    assert 0.9 < Polygon(RING).clear_sphere(1.5) < 1.1
    assert 0.9 < Polygon.union([Polygon(RING), Polygon(RING + 9)]).clear_sphere(1.5) < 1.1


@pytest.mark.slow
def test_the_mean_overlap_in_a_fine_mesh_of_a_ball_is_that_of_the_ball():
    ball, distance = Mesh(*shapes.sphere(1, 4500)), np.array([0.02, 0.09, 0.12, 0.3, 0.8])
    expected = 1 - 3 * distance / 4 + distance**3 / 16
    np.testing.assert_allclose(ball.mean_overlap_share(distance), expected, rtol=3e-3)


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("sides", [(2, 150, 170), (170, 2, 3)])
def test_a_sheet_or_a_rod_has_the_mean_overlap_of_its_box_along_any_axis(sides, axis):
    sides, distance = np.roll(sides, axis), np.array([1, 7, 30, 60.0])
    found = Mask(np.ones(sides[::-1])).mean_overlap_share(distance)
    np.testing.assert_allclose(found, Box(0 * sides, sides).mean_overlap_share(distance), rtol=1e-3)


@pytest.mark.parametrize("sides", [(400, 300, 2), (4, 3, 300), (30, 40, 20)])
def test_the_mean_overlap_of_a_flat_or_tall_prism_is_that_of_the_box(sides):
    box, distance = Box((0, 0, 0), sides), np.array([0.5, 5, 25, 0.4 * max(sides)])
    prism = Prism(Mask(np.ones(sides[1::-1]), origin=0.5), 0, sides[2])
    found = prism.mean_overlap_share(distance)
    np.testing.assert_allclose(found, box.mean_overlap_share(distance), rtol=3e-3)


@pytest.mark.parametrize("spacing", [(1, 1.7), (0.6, 1, 3)])
def test_the_surface_of_a_mask_is_that_of_its_faces(spacing):
    array = np.random.default_rng(0).random((5, 6, 7)[: len(spacing)]) < 0.6
    changes = [np.count_nonzero(np.diff(np.pad(array.T, 1), axis=k)) for k in range(array.ndim)]
    mask, expected = Mask(array, spacing), np.prod(spacing) * np.sum(np.divide(changes, spacing))
    assert (mask.surface, mask.boundary.surface) == pytest.approx((expected, expected))
