import re

import numpy as np
import pytest

from ppa_core import Mask, Pattern, PpaError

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
        (POINTS + 1234, "Neither swapped axes"),
    ],
)
def test_a_wrong_frame_is_named(points, cause):
    with pytest.raises(PpaError, match=cause):
        Pattern(points, SHEET)
