import numpy as np
import pytest

from ppa_core import Box, Mask, Pattern
from records import refused

_z, _y, _x = np.ogrid[:30, :60, :100]
SHEET = Mask(np.abs(_z - 10 - _x / 10 + 0 * _y) < 1.5, spacing=1.4, origin=(0, 0, 300))
POINTS = SHEET.sample(100, rng=0)


def test_the_distance_in_the_error_takes_every_point_in():
    points = POINTS + np.array([0, 0, 2])
    with refused("points-outside") as error:
        Pattern(points, SHEET)
    distance = float(error.value.note.values["remedy"][0].values["distance"])
    snapped = Pattern(points, SHEET, outside="snap", snap_distance=distance)
    assert snapped.n_snapped == (~SHEET.contains(points)).sum()
    with refused("beyond-snap-distance"):
        Pattern(points, SHEET, outside="snap", snap_distance=0.98 * distance)


@pytest.mark.parametrize(
    ("points", "code", "values"),
    [
        (POINTS[:, ::-1], "fit-swapped", {"axes": "z, y, x"}),
        (POINTS * 10, "fit-other-unit", {"operation": "divided", "factor": 10}),
        (POINTS / 4, "fit-binned", {"operation": "multiplied", "factor": 4}),
        (SHEET.indices(POINTS), "fit-as-voxels", {}),
        (POINTS - (0, 0, 300), "fit-origin-added", {"origin": "(0, 0, 300)"}),
    ],
)
def test_a_wrong_frame_is_named(points, code, values):
    with refused(code) as error:
        Pattern(points, SHEET)
    causes = error.value.note.values["causes"]
    assert any(each.code == code and values.items() <= each.values.items() for each in causes)


def test_points_that_fit_in_no_frame_get_no_cause():
    with refused("no-fit-found"):
        Pattern(POINTS * 37 + 1234, SHEET)


@pytest.mark.parametrize(
    ("window", "offset"),
    [
        (SHEET, (1234, -70, 15)),
        (SHEET, (0, 0, 9)),
        (Box((0, 0), (1000, 1000)), (1000, 1000)),  # halved, the points would fit too
        (Box((0, 0), (1000, 600)), (-52_000, 0)),
        (Box((0, 0), (1000, 600)), (0, 150)),  # most points are still inside
    ],
)
def test_a_constant_offset_is_named_and_nothing_else(window, offset):
    points = window.sample(400, rng=1) + offset
    with refused("fit-shifted") as error:
        Pattern(points, window)
    (cause,) = error.value.note.values["causes"]
    named = np.array(cause.values["offset"])
    assert (np.abs(named + offset) <= 0.02 * np.ptp(window.bounds, axis=0).max()).all()
    assert window.contains(points + named).all()


def test_points_that_overflow_on_all_sides_have_no_offset():
    with refused("enlarge-or-drop") as error:
        Pattern(Box((0, 0), (12, 12)).sample(200, rng=0), Box((1, 1), (11, 11)))
    assert error.value.note.values["causes"] == []
