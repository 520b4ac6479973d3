import re

import numpy as np
import pytest

from ppa_core import Box, Mask, Pattern, PpaError

_z, _y, _x = np.ogrid[:30, :60, :100]
SHEET = Mask(np.abs(_z - 10 - _x / 10 + 0 * _y) < 1.5, spacing=1.4, origin=(0, 0, 300))
POINTS = SHEET.sample(100, rng=0)


def test_the_distance_in_the_error_takes_every_point_in():
    points = POINTS + np.array([0, 0, 2])
    with pytest.raises(PpaError, match="of 100 points lie outside") as error:
        Pattern(points, SHEET)
    distance = float(re.search(r"snap_distance=(\S+)", str(error.value))[1])
    snapped = Pattern(points, SHEET, outside="snap", snap_distance=distance)
    assert snapped.n_snapped == (~SHEET.contains(points)).sum()
    with pytest.raises(PpaError, match="further than the snap distance"):
        Pattern(points, SHEET, outside="snap", snap_distance=0.98 * distance)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (POINTS[:, ::-1], "axes swapped to z, y, x"),
        (POINTS * 10, "another unit: divided by 10"),
        (POINTS / 4, "binning factor: multiplied by 4"),
        (SHEET.indices(POINTS), "voxel numbers"),
        (POINTS - (0, 0, 300), r"origin \(0, 0, 300\) added"),
        (POINTS * 37 + 1234, "Neither swapped axes"),
    ],
)
def test_a_wrong_frame_is_named(points, cause):
    with pytest.raises(PpaError, match=cause):
        Pattern(points, SHEET)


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
    with pytest.raises(
        PpaError, match=r"They would fit shifted by about [^,]*(, [-\d.]+\)?)+, a c"
    ) as error:
        Pattern(points, window)
    assert ", or " not in str(error.value).partition("offset.")[0]
    named = np.array(re.search(r"about \((.*?)\)", str(error.value))[1].split(","), dtype=float)
    assert (np.abs(named + offset) <= 0.02 * np.ptp(window.bounds, axis=0).max()).all()
    assert window.contains(points + named).all()


def test_points_that_overflow_on_all_sides_have_no_offset():
    with pytest.raises(PpaError, match=r"at \d+\)\. Enlarge it"):
        Pattern(Box((0, 0), (12, 12)).sample(200, rng=0), Box((1, 1), (11, 11)))
