import json
import re
from pathlib import Path

import numpy as np
import tifffile


def test_points(ppa):
    Path("a.csv").write_text(
        "tomogram,x [Å],y [Å],z [Å]\n01,10,20,30\n01,10,20,30\n2,50,60,70\n", "utf-8"
    )
    out = ppa("info a.csv").out
    assert "3 points, in 3D" in out.splitlines()[0]
    for part in ("x [Å], y [Å], z [Å]", "x 1 to 5, y 2 to 6, z 3 to 7, in nm", "01 (2), 2 (1)"):
        assert part in out
    assert {"--merge-duplicates", "--where"} <= set(re.findall(r"--[a-z-]+", out))
    chosen = ppa("info a.csv --where image=2 --unit px --pixel-size 2 --z-step 3").out
    assert "1 of 3 points (image=2)" in chosen
    assert "x 100 to 100, y 120 to 120, z 210 to 210, in nm" in chosen
    assert [path.name for path in Path().iterdir()] == ["a.csv"]


def test_an_image_needs_no_calibration_or_choice(ppa):
    values = np.zeros((2, 4, 6), np.uint8)
    values[0, 1, 2:4] = 3, 5
    tifffile.imwrite("a.tif", values, imagej=True, metadata={"axes": "CYX"})
    out = ppa("info a.tif").out
    for part in ("6 x 4 voxels", "uint8 from 0 to 5", "--voxel-size", "3, 5, on 2 voxels"):
        assert part in out
    assert "x 1.5 to 3.5, y 0.5 to 1.5, in voxels" in out
    assert "x 25 to 35, y 5 to 15, in nm" in ppa("info a.tif --label 5 --voxel-size 10").out


def test_a_file_of_points_and_areas_shows_both(ppa):
    triangle = {"type": "Polygon", "coordinates": [[[0, 0], [4, 0], [0, 4]]]}
    Path("a.json").write_text(json.dumps([triangle, {"type": "Point", "coordinates": [1, 2]}]))
    out = ppa("info a.json").out
    for part in ("1 point and a window", "Polygon(3 edges, area 8)", "x 1 to 1", "x 0 to 4"):
        assert part in out
    ppa("info a.json --label b").assert_refused("no region 'b'")


def test_a_bad_file_is_refused(ppa):
    Path("a.csv").write_text("x,y\n1,2\n3,four\n")
    ppa("info a.csv").assert_refused("line 3")
    ppa("info absent.csv").assert_refused("No such file")
    ppa("info .").assert_refused("Is a directory")


def test_an_image_has_no_columns_to_select(ppa):
    tifffile.imwrite("a.tif", np.ones((8, 8), np.uint8))
    ppa("info a.tif --where x>1").assert_refused("has no columns")
