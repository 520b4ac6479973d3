import numpy as np
import pytest

from ppa_core import Box, Pattern, PpaError

FIELD = Box((0, 0), (20, 20))
POINTS = [(1, 2), (20.6, 3), (4, -0.1)]


def test_points_outside_are_counted_and_located():
    with pytest.raises(
        PpaError, match=r"2 of 3 points .* \(x reaches 20.6, the window ends at 20\)"
    ):
        Pattern(POINTS, FIELD)


def test_dropping_keeps_the_marks_in_step():
    pattern = Pattern(POINTS[::-1], FIELD, marks=["c", "b", "a"], outside="drop")
    assert pattern.to_frame().values.tolist() == [[1, 2, "a"]]
    assert pattern.n_dropped == 2
    assert "2 dropped" in repr(pattern)


def test_snapping_moves_only_the_points_outside():
    pattern = Pattern(POINTS, FIELD, outside="snap")
    assert pattern.points.tolist() == [[1, 2], [20, 3], [4, 0]]
    assert pattern.n_snapped == 2


def test_a_pattern_neither_changes_nor_follows_the_callers_array():
    points = np.array(POINTS)
    pattern = Pattern(points, FIELD, outside="snap")
    assert points[1, 0] == 20.6
    points[0] = 9
    assert pattern.points[0].tolist() == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        pattern.points[0] = 9


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([(1, 1), (np.nan, 2)], {}, "NaN or infinite .* row 1"),
        ([(1, np.inf)], {"outside": "drop"}, "NaN or infinite"),
        ([(1, 1, 1)], {}, "3D but the window is 2D"),
        ([1, 2, 3], {}, r"shape \(n, 2\)"),
        ([(1, 2), (1, 2, 3)], {}, "equal length"),
        ([(1j, 2)], {}, "real numbers"),
        (np.ma.masked_equal([(1, 2)], 2), {}, "masked"),
        ([(1, 1)], {"marks": [1, 2]}, "one for each point"),
        ([(1, 1)], {"outside": "ignore"}, "error, drop, snap"),
    ],
)
def test_bad_points_are_refused(points, options, message):
    with pytest.raises(PpaError, match=message):
        Pattern(points, FIELD, **options)


def test_an_empty_list_picks_no_points():
    assert Pattern([(1, 2)], FIELD, marks=["a"]).subset([]).n == 0
