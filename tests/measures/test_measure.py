import numpy as np
import pytest

from ppa_core import Box, Mask, Measure, Pattern, PpaError

INSIDE = np.array([[1, 0, 1], [1, 1, 0]])
WINDOW = Mask(INSIDE, spacing=(2, 5), origin=(10, 20))


def test_only_the_values_in_the_mask_count():
    measure = Measure([[1, np.nan, 2], [3, 4, -7]], WINDOW, unit="nm")
    assert measure.masses.tolist() == [1, 2, 3, 4]
    assert measure.values.tolist() == [[1, 0, 2], [3, 4, 0]]
    assert (measure.total, measure.intensity) == (10, 10 / 40)
    rows = [[10, 20, 1], [14, 20, 2], [10, 25, 3], [12, 25, 4]]
    assert measure.to_frame()[["x", "y", "value"]].to_numpy().tolist() == rows
    assert measure.plot().images[0].get_extent() == [9, 15, 17.5, 27.5]


def test_a_measure_does_not_follow_later_changes_of_the_image():
    image = np.ones((2, 3))
    measure = Measure(image, WINDOW)
    image[:] = -1
    assert measure.total == 4


@pytest.mark.parametrize(
    ("values", "window", "message"),
    [
        ([[1, 1, -2], [1, 1, 1]], WINDOW, r"1 of 4 values in the mask are negative \(down to -2"),
        ([[np.nan, 1, 1], [np.inf, 1, 1]], WINDOW, "2 of 4 values in the mask are NaN or infinite"),
        (np.ones((3, 2)), WINDOW, r"shape \(3, 2\) and the mask \(2, 3\)"),
        (np.ones((2, 3), complex), WINDOW, "real numbers"),
        (np.ma.masked_equal(INSIDE, 1), WINDOW, "masked values"),
        ([[1, 2, 3], [1]], WINDOW, "rows of equal length"),
        (np.ones((2, 3)), Box((0, 0), (1, 1)), "needs voxels"),
    ],
)
def test_bad_input_is_named(values, window, message):
    with pytest.raises(PpaError, match=message):
        Measure(values, window)


def test_points_are_counted_in_their_voxels():
    pattern = Pattern([(14.9, 20), (13.1, 22), (12, 27)], WINDOW, unit="nm")
    measure = Measure.from_pattern(pattern)
    assert (measure.values.tolist(), measure.unit) == ([[0, 0, 2], [0, 1, 0]], "nm")


def test_a_part_keeps_its_own_values():
    measure = Measure([[1, 0, 2], [3, 4, 0]], WINDOW)
    part = Mask([[0, 0, 1], [0, 1, 0]], (2, 5), (10, 20))
    assert measure.within(part).masses.tolist() == [2, 4]
    with pytest.raises(PpaError, match="2 voxels of the part lie outside"):
        measure.within(Mask(np.ones((2, 3)), (2, 5), (10, 20)))
    with pytest.raises(PpaError, match="same grid"):
        measure.within(Mask(INSIDE))


def test_a_projection_sums_what_is_in_the_mask_without_overflow():
    window = Mask([INSIDE, [[1, 0, 0], [0, 0, 0]]], spacing=(1, 2, 3))
    flat = Measure(np.full((2, 2, 3), 255, np.uint8), window).project()
    assert flat.values.tolist() == [[510, 0, 255], [255, 255, 0]]
    assert flat.window == Mask(INSIDE, spacing=(1, 2))
