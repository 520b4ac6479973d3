"""Every public file, against the counts and first positions that its SOURCES.md gives."""

import re
import warnings

import numpy as np
import pytest

from ppa_core import PpaError, PpaWarning, read_points, read_window

# Name: rows, images, unit and first position. Those that count from 1 have 1 subtracted.
CRYO = {
    "chlamy_nucleosome.star": (23_878, 126, "px", (2661.2140, 3807.2140, 1457.2140)),
    "relion30_origins_px.star": (441, 68, "px", (1062.4572, 1391.8947, 534.4572)),
    "relion31_lamella.star": (177, 2, "nm", (375.1516, 399.6121, 163.0834)),
    "relion4.star": (1746, 13, "nm", (334.9440, 84.1224, 185.6841)),
    "relion5_run_data.star.gz": (9053, 5, "nm", (177.41993, -95.24118, 112.72755)),
    "warp2_particles.star": (1218, 5, "nm", (141.6968, 158.8528, 30.3312)),
    "stopgap_motl.star": (14_561, 34, "px", (823.2121, 753.6012, 677.4676)),
    "dynamo_26col.tbl": (1343, 70, "px", (507.0651, 548.1602, 166.6847)),
    "motl_ribosome.em": (1023, 5, "px", (735.8959, 737.8939, 527.4354)),
    "motl_tric.em": (139, 5, "px", (1702.0549, 733.2814, 718.9756)),
    "imod_points.mod": (161, 0, "px", (128.0, 698.5, -76.0)),
    "imod_meshed.mod": (286, 0, "nm", np.multiply((673.1958, 852.9349, 32.8754), 1.068)),
    "copick_fixture.json": (4, 0, "nm", (4, 2, 3)),
    "thylakoid_picks.csv": (105, 0, "nm", (311.1749, 688.3643, 635.1053)),
}
# Name: how to read it, the voxel size in nm, and the shape.
IMAGES = {
    "xy_8bit__nup.tif": ({}, 263.58, (512, 512)),
    "xy_8bit_labels__nup.tif": ({"label": 3}, 263.58, (512, 512)),
    "incenp_t1.tif": ({}, 100, (364, 260)),
    "incenp_t1_labels.tif": ({"label": 7}, 100, (364, 260)),
    "xyc_16bit__nup_nuclei.tif": ({"plane": 1, "pixel_size": 1}, 1, (420, 476)),
    "nup_nuclei_labels.tif": ({"label": 2, "pixel_size": 1}, 1, (420, 476)),
    "t_cell.tif": ({"plane": 1, "pixel_size": 1}, 1, (418, 393)),
    "ecoli_binary_storm.tif": ({"pixel_size": 80}, 80, (9, 512, 512)),
    "vesicle_labels.mrc": ({"pixel_size": 2.526}, 2.526, (50, 100, 100)),
    "thylakoid_T1S1M1.mrc.gz": ({}, 1.368, (464, 928, 928)),
}
FIRST_CORNERS = {
    "freehand.roi": (146, 26),
    "imagej_RoiSet.zip": (39, 27.5),
    "qupath_regions.geojson": (507, 1524),
}
BLINKING = {"CSRPar1.csv": 5298, "ClusterPar1.csv": 5689}
TESTED_BELOW = {
    "relion5_tomograms.star",
    "warp2_tomograms.star",
    "EMD-3001.map.bz2",
    "thylakoid_T1S1M1.obj",
    "egfr_mols.yaml",
    "composite-brush-donut.roi",
    "multipoint.roi",
}


@pytest.fixture
def files(shared):
    paths = (shared / "data").rglob("*.*")
    return {path.name: path for path in paths if path.name != "SOURCES.md"}


@pytest.fixture
def light(shared):
    """The rows, duplicates and first position of each table of light microscopy."""
    sources = (shared / "data/light/SOURCES.md").read_text(encoding="utf-8")
    entry = r"\S+/(\S+)\n.*- rows: (\d+); [a-z ]+: (\d+).*first row( in nm)?: \((.*?)\)"
    matches = (re.match(entry, section, re.DOTALL) for section in sources.split("\n## "))
    return {
        m[1]: (int(m[2]), int(m[3]), bool(m[4]), [float(value) for value in m[5].split(",")])
        for m in matches
        if m
    }


def test_no_file_is_left_out(files, light):
    assert set(files) == {*CRYO, *IMAGES, *FIRST_CORNERS, *BLINKING, *TESTED_BELOW, *light}


@pytest.mark.parametrize("name", CRYO)
def test_cryo_et(files, name):
    table, (rows, images, unit, first) = read_points(files[name]), CRYO[name]
    assert (len(table.points), len(table.images), table.unit) == (rows, images, unit)
    np.testing.assert_allclose(table.points[0], first, atol=2e-4)


@pytest.mark.parametrize("name", BLINKING)
def test_blinking_molecules_are_one_image_with_frames(files, name):
    table = read_points(files[name])
    plain = np.loadtxt(files[name], delimiter=",", skiprows=1)
    assert (len(table.points), table.images) == (BLINKING[name], [])
    np.testing.assert_allclose(np.c_[table.points, table.table["frame"]], plain[:, :3], rtol=1e-12)


def test_light_microscopy(files, light):
    for name, (rows, duplicates, in_nm, first) in light.items():
        table = read_points(files[name], pixel_size=100 if name.endswith(".ascii") else None)
        assert len(table.points) == rows, name
        assert table.duplicated(across_images=True).sum() == duplicates, name
        # These tables do not state their unit.
        is_silent = files[name].parent.name == "nieves" or name.startswith("poca")
        assert table.unit == ("nm" if in_nm and not is_silent else None), name
        if table.format == "DECODE":  # given as stored, with the row first
            first = [first[1], first[0], first[2]]
        np.testing.assert_allclose(table.points[0], first, atol=1e-3, err_msg=name)


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("nstormfull.txt", [3272, 2608]),
        ("Nanoimager_dstorm_data.csv", [9, 5]),
        ("C15_EGFR647_EREG568_FOV7.parquet", [11_782, 9107]),
        ("thylakoid_picks.csv", [48, 32, 25]),
    ],
)
def test_channels(files, name, counts):
    assert read_points(files[name]).table["channel"].value_counts().tolist() == counts


@pytest.mark.parametrize("name", IMAGES)
def test_images(files, name):
    options, size, shape = IMAGES[name]
    with warnings.catch_warnings(action="ignore", category=PpaWarning):  # several labels
        mask = read_window(files[name], **options)
    assert (mask.shape, mask.spacing[0]) == (shape, pytest.approx(size, rel=1e-4))


@pytest.mark.parametrize("name", FIRST_CORNERS)
def test_outlines(files, name):
    window = read_window(files[name], label=1)
    assert (window.boundary.faces[:, 0] == FIRST_CORNERS[name]).all(axis=1).any()


def test_the_rest(files):
    sizes = files["relion5_tomograms.star"]
    first = read_points(files["relion5_run_data.star.gz"], tomogram_size=sizes).points[0]
    np.testing.assert_allclose(first / 0.135, (3314.2217, 1294.5098, 1835.0189), atol=1e-4)
    with pytest.raises(PpaError, match="lists tomograms"):
        read_points(files["warp2_tomograms.star"])
    with pytest.raises(PpaError, match="not at right angles"):
        read_window(files["EMD-3001.map.bz2"])
    assert len(read_window(files["thylakoid_T1S1M1.obj"]).faces) == 14_906
    assert len(read_window(files["composite-brush-donut.roi"]).geometry.interiors) == 1
    marks = read_points(files["multipoint.roi"]).points
    assert (len(marks), *marks[0]) == pytest.approx((14, 149.667, 36), abs=1e-3)
    assert len(read_points(files["imaris_Position.csv"]).images) == 613


def test_the_e_coli_localisations_lie_on_their_plane(files):
    points = read_points(files["ecoli_lacy_07_storm.csv"]).points
    masks = (read_window(files["ecoli_binary_storm.tif"], pixel_size=80, plane=k) for k in range(9))
    shares = [mask.contains(points).mean() for mask in masks]
    assert shares.pop(6) > 0.95
    assert max(shares) < 0.09
