"""Points and their window meet in one unit and with one origin."""

import json

import mrcfile
import numpy as np
import pytest
import tifffile

from ppa_core import PpaError
from records import observed, refused

THUNDERSTORM = "frame,x [nm],y [nm],sigma [nm]\n1,101,201,9\n1,299,299,9\n"
NAPARI = "index,axis-0,axis-1\n0,2,1\n1,2,2\n"
STAR = "data_\nloop_\n{}\n_rlnTomoTiltSeriesPixelSize\n"
CENTRED = STAR.format("\n".join(f"_rlnCenteredCoordinate{axis}Angst" for axis in "XYZ"))

PICKS = STAR.format("\n".join(f"_rlnCoordinate{axis}" for axis in "XYZ"))


@pytest.fixture
def observe(tmp_path):
    """The windows hold pixels 1 and 2 of row 2, and the MRC the voxel (1, 2, 3) of 4 x 6 x 8."""
    planes = np.zeros((2, 5, 5), np.uint8)
    planes[1, 2, 1:3] = 1
    tifffile.imwrite(tmp_path / "tif", planes, imagej=True, metadata={"axes": "ZYX"})
    ring = [[1, 2], [3, 2], [3, 3], [1, 3]]
    (tmp_path / "json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    volume = np.zeros((8, 6, 4), np.int8)
    volume[3, 2, 1] = 1
    mrcfile.write(tmp_path / "mrc", volume, voxel_size=20)
    with mrcfile.new(tmp_path / "moved", volume) as moved:
        moved.voxel_size, moved.header.origin = 20, (0, 0, 200)

    def observe(text, window, **options):
        (tmp_path / "points").write_text(text)
        return observed(tmp_path / "points", window=tmp_path / window, **options)

    return observe


@pytest.mark.parametrize(("window", "plane"), [("tif", 1), ("json", None)])
@pytest.mark.parametrize(
    ("text", "bounds"),
    [(THUNDERSTORM, [[100, 200], [300, 300]]), (NAPARI, [[50, 150], [250, 250]])],
)
def test_the_same_pixels_hold_the_points_under_either_origin(observe, text, bounds, window, plane):
    image = observe(text, window, plane=plane, pixel_size=100)
    assert np.array(image.patterns[0].window.bounds).tolist() == bounds
    is_moved = (text == NAPARI) == (window == "json")
    assert any("half a pixel" in note for note in image.notes) == is_moved


@pytest.mark.parametrize(("size", "centre"), [(None, [-2, -2, -2]), ("16,24,32", [2, 4, 6])])
def test_centred_coordinates_meet_a_mask(observe, size, centre):
    (pattern,) = observe(CENTRED + "-20 -20 -20 5\n", "mrc", tomogram_size=size).patterns
    assert pattern.points[0].tolist() == np.mean(pattern.window.bounds, axis=0).tolist() == centre


@pytest.mark.parametrize(
    ("text", "options", "centre"),
    [
        (PICKS + "1 2 3 20\n", {"mask_origin": "zero"}, [2, 4, 6]),
        (PICKS + "1 2 13 20\n", {"mask_origin": "header"}, [2, 4, 26]),
        (CENTRED + "-20 -20 -20 5\n", {"mask_origin": "zero"}, [-2, -2, -2]),
        ("x [nm],y [nm],z [nm]\n2,4,26\n", {}, [2, 4, 26]),
        ("x [px],y [px],z [px]\n1,2,13\n", {"voxel_size": "1"}, [1, 2, 13]),
    ],
)
def test_the_origin_in_a_masks_header(observe, text, options, centre):
    (pattern,) = observe(text, "moved", **options).patterns
    assert pattern.points[0].tolist() == np.mean(pattern.window.bounds, axis=0).tolist() == centre


@pytest.mark.parametrize(
    ("text", "window", "options", "code"),
    [
        (THUNDERSTORM, "json", {}, "window-in-pixels"),
        (THUNDERSTORM, "tif", {"voxel_size": "100"}, "pick-one-plane"),
        ("x [px],y [px],z [px]\n1,2,3\n", "mrc", {}, "points-in-pixels-of-image"),
        (PICKS + "1 2 3 20\n", "moved", {}, "mask-origin-in-doubt"),
        ("x,y,z\n1,2,3\n", "json", {}, "leave-z-out"),
    ],
)
def test_frames_that_cannot_meet_are_refused(observe, text, window, options, code):
    with refused(code):
        observe(text, window, **options)


def test_a_pixel_size_may_be_for_only_one_of_two_files(tmp_path):
    (tmp_path / "a").write_text(THUNDERSTORM)
    (tmp_path / "b").write_text(NAPARI)
    files = {"points": tmp_path / "a", "other": tmp_path / "b"}
    with pytest.raises(PpaError, match="One table is in nm"):
        observed(**files)
    image = observed(**files, pixel_size=100)
    assert [pattern.points[0].tolist() for pattern in image.patterns] == [[101, 201], [100, 200]]
    assert any("half a pixel apart" in note for note in image.notes)
