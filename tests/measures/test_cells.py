import numpy as np
import pytest

from ppa_core import Mask, PpaError
from ppa_estimators import cell_volume, cytoplasm, height_map, peripheral_strip

Y, X = np.mgrid[-45:46, -60:61]
GRID = {"spacing": (2, 3), "origin": (5, 7)}
DISC, NUCLEUS = Mask(np.hypot(X, Y) <= 40, **GRID), Mask(np.hypot(X - 15, Y) <= 8, **GRID)


def test_the_height_map_follows_the_brightest_plane_above_the_base():
    stack, inside = np.zeros((8, 4, 5), np.uint8), np.ones((4, 5), dtype=bool)
    inside[:, 4] = False
    stack[2], stack[4], stack[0, :, 4], stack[7, 1, 1] = 250, 10, 255, 99
    base, top = height_map(stack, Mask(inside))
    assert base == 2
    np.testing.assert_allclose(top[[1, 0, 3], [1, 0, 3]], [4 + 3 / 9, 4 + 3 / 4, 4])
    assert np.isnan(top[:, 4]).all()


def test_the_volume_reaches_from_the_base_to_the_nearest_plane():
    outline = Mask([[1, 1, 0]], **GRID)
    cell = cell_volume(outline, [[1.4, 2.5, np.nan]], n_planes=5, z_spacing=9, base=1)
    assert cell.array[:, 0].T.tolist() == [[0, 1, 0, 0, 0], [0, 1, 1, 1, 0], [0] * 5]
    assert (cell.spacing, cell.origin) == ((2, 3, 9), (5, 7, 0))


def test_a_flat_nucleus_is_taken_out_of_every_plane():
    cell = cell_volume(DISC, 2, n_planes=4, z_spacing=5)
    assert cytoplasm(cell, NUCLEUS).volume == 15 * (DISC.volume - NUCLEUS.volume)
    assert cytoplasm(DISC, NUCLEUS).volume == DISC.volume - NUCLEUS.volume


@pytest.mark.parametrize("fraction", [0.1, 0.3])
def test_the_strip_lies_outside_the_outline_shrunk_towards_the_nucleus(fraction):
    strip = peripheral_strip(DISC, NUCLEUS, fraction)
    beyond = np.hypot(X - 15 * fraction, Y) - 40 * (1 - fraction)
    clear = DISC.array & (np.abs(beyond) > 0.71)  # of the pixels that the circle cuts
    np.testing.assert_array_equal(strip.array[clear], beyond[clear] > 0)
    assert strip.volume / DISC.volume == pytest.approx(1 - (1 - fraction) ** 2, rel=0.03)


def test_the_strip_runs_through_all_planes_and_ignores_holes():
    flat = peripheral_strip(DISC, NUCLEUS)
    cell = cytoplasm(cell_volume(DISC, 1, n_planes=2, z_spacing=5), NUCLEUS)
    np.testing.assert_array_equal(peripheral_strip(cell, NUCLEUS).array, [flat.array] * 2)


def test_the_near_side_of_a_narrow_bay_is_periphery():
    bay = Mask(DISC.array & ~((X == -25) & (Y > -5)), **GRID)
    assert peripheral_strip(bay, NUCLEUS).array[45, 60 - 25 + np.array([1, 2, 3])].all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cell_volume(DISC, 900, n_planes=5, z_spacing=1), "not lengths"),
        (lambda: cell_volume(DISC, np.nan, n_planes=5, z_spacing=1), "plane nan"),
        (lambda: cell_volume(DISC, np.ones((2, 2)), n_planes=5, z_spacing=1), "same shape"),
        (lambda: height_map(np.arange(3)[:, None, None] + 0 * X, DISC), "z runs downwards"),
        (lambda: height_map(X, DISC), "stack over the outline"),
        (lambda: cytoplasm(NUCLEUS, DISC), "covers the whole cell"),
        (lambda: cytoplasm(DISC, Mask(NUCLEUS.array)), "same grid"),
        (lambda: peripheral_strip(DISC, NUCLEUS, 10), "below 1"),
        (lambda: peripheral_strip(DISC, NUCLEUS, 0.001), "thinner than a pixel"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(PpaError, match=message):
        call()
