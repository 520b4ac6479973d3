"""A file that is given in the wrong place is told for what it is."""

import io
import lzma
import pickle
import zipfile

import numpy as np
import pytest
import tifffile

import ppa
from records import observed, refused

POINTS = b"x [nm],y [nm]\n1,2\n3,5\n40,40\n8,1\n50,60\n70,20\n90,90\n"


def zipped(name, content=POINTS):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return stream.getvalue()


@pytest.fixture
def points(tmp_path):
    (tmp_path / "points.csv").write_bytes(POINTS)
    return tmp_path / "points.csv"


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:4d\nsize 12\n", "fetch-lfs"),
        (b"\n<!DOCTYPE html>\n<html>1, 2</html>", "download-raw"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "save-as-xlsx"),
        (zipped("mimetype", "application/vnd.oasis.opendocument.spreadsheet"), "save-as-xlsx"),
        (zipped("arr_0.npy"), "save-one-array"),
        (zipped("points.csv"), "unpack"),
        (lzma.compress(POINTS), "unpack"),
        (pickle.dumps([(1, 2)]), "export-object"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF\0", "save-as-tiff"),
        (bytes(208) + b"MAP DD" + bytes(99), "copy-again"),
        (b"Width: 32\nHeight: 32\n---\nROI:\n- 1\nPixelsize: 108\n", "give-data"),
        (b"PixelSpacing = 1.35\n\n[ZValue = 0]\nStagePosition = 1.5 2.5\n", "give-data"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_of_another_kind_is_named(tmp_path, content, code):
    (path := tmp_path / "file").write_bytes(content)
    for read in (ppa.read_points, ppa.read_window, ppa.read_measure):
        with refused(code):
            read(path)


def test_settings_above_a_table_leave_it_a_table(tmp_path):
    (path := tmp_path / "a.txt").write_bytes(b"Sample: a\nExposure = 20\n" * 40 + POINTS)
    assert len(ppa.read_points(path).points) == 7


def test_picassos_metadata_leads_to_its_localisations(tmp_path):
    (tmp_path / "a.yaml").write_text("File: a long\n  name\nPixelsize: 108\n")
    (tmp_path / "a.hdf5").touch()
    with refused("give-localisations"):
        ppa.read_points(tmp_path / "a.yaml")


def test_points_a_mesh_and_a_manifest_are_told_from_each_other(points, tmp_path):
    (mesh := tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    (manifest := tmp_path / "list.csv").write_text("points,group\npoints.csv,a\n")
    for read, path, code in (
        (ppa.read_window, points, "points-as-window"),
        (ppa.read_measure, points, "points-as-window"),
        (ppa.read_measure, mesh, "window-as-image"),
        (ppa.read_points, mesh, "window-as-points"),
        (observed, manifest, "manifest-as-points"),
        (ppa.read_points, tmp_path, "give-file-of-folder"),
        (ppa.read_points, tmp_path / "*.csv", "list-in-manifest"),
        (ppa.read_points, tmp_path / "Points.txt", "check-ending"),
        (ppa.read_points, tmp_path / "absent" / "a.csv", "check-path"),
    ):
        with refused(code):
            read(path)


@pytest.mark.parametrize(
    ("given", "code", "mended", "n"),
    [
        ({"window": "0:99,0:99"}, "box-as-window", {"box": "0:99,0:99"}, 7),
        ({"window": "hull"}, "hull-as-window", {"hull": True}, 7),
        ({"box": "0:99"}, "unreadable-box", {"box": "0:99,0:99"}, 7),
        ({"where": "x<10"}, "coordinate-to-select", {"box": "0:10,0:99", "outside": "drop"}, 3),
        ({"box": "0:9,0:9"}, "drop-for-part", {"box": "0:9,0:9", "outside": "drop"}, 3),
        ({"tomogram_size": "4x4x2"}, "bad-tomogram-size", {"tomogram_size": "4,4,2"}, 7),
    ],
)
def test_an_option_that_was_taken_for_another_leads_to_it(points, given, code, mended, n):
    with refused(code):
        observed(points, **given)
    assert observed(points, **mended).pattern.n == n


def test_a_mask_without_a_size_asks_for_what_these_points_need(points, tmp_path):
    tifffile.imwrite(mask := tmp_path / "mask.tif", np.ones((100, 100), np.uint8))
    with refused("voxel-size-for-nm"):
        observed(points, window=mask)
    with refused("voxel-size-for-pixels"):
        observed(points, window=mask, unit="px")
    for remedy in ({"pixel_size": 2}, {"voxel_size": 1}):
        assert observed(points, window=mask, unit="px", **remedy).pattern.n == 7
