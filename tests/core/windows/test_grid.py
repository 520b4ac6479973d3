import numpy as np
import pytest

from ppa_core import Box, Grid
from records import refused


@pytest.mark.parametrize("n", [30, 3000])
@pytest.mark.parametrize("step", [1, 0.1, 13.68, 1 / 3])
def test_the_step_is_found_through_printed_rounding(n, step):
    points = (np.random.default_rng(0).integers(0, 200, (n, 2)) * step + 1000.5).round(4)
    assert Grid.of(points).step == pytest.approx((step, step), rel=1e-4)


def test_only_the_rounded_axis_is_on_the_grid():
    points = np.random.default_rng(0).random((500, 3))
    assert Grid.of(points) is None
    points[:, 2] = 300 * np.floor(4 * points[:, 2])
    assert Grid.of(points).step == (0, 0, 300)


def test_rounding_stays_inside_the_window():
    points = np.array([(0.4, 1.26), (2.7, 0.3), (1.2, 0.0)])
    rounded = Grid((0, 0), (1, 0)).round(points, Box((0.3, 0), (2.8, 2)))
    assert rounded.tolist() == [[1, 1.26], [2, 0.3], [1, 0]]


def test_a_grid_needs_the_axes_of_its_window():
    grid = Grid.of(np.random.default_rng(0).integers(0, 200, (300, 2)).astype(float))
    with refused("grid-dimension"):
        grid.round(np.ones((1, 3)), Box((0, 0, 0), (9, 9, 9)))


def test_pixels_that_were_scaled_and_printed_with_few_digits_are_the_grid():
    pixels = np.random.default_rng(0).integers(64, size=(600, 2))
    assert Grid.of((0.1083 * pixels).round(2)).step == pytest.approx((0.1083,) * 2, rel=1e-3)
    free = np.random.default_rng(0).random((20, 2)).round(3)
    assert max((Grid.of(free) or Grid((0,), (0,))).step) <= 0.001 * (1 + 1e-9)
