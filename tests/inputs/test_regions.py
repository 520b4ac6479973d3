"""The regions that `measure` and --window share, the remedies of their errors, and idle options."""

import json
import re
import runpy
from pathlib import Path

import mrcfile
import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image
from roifile import ImagejRoi, roiwrite

import ppa
import shapes
from ppa.inputs.entries import file_entries
from ppa.inputs.reader import Reader
from ppa.options.fields import as_flag
from ppa.options.points import ImageOptions
from records import observed

VALUES = np.random.default_rng(0).integers(1, 40, (3, 16, 24)).astype(np.uint16)
QUICK = {"n_sim": 39, "n_radii": 2, "r_max": 2, "null": "permutation"}
pytestmark = pytest.mark.usefixtures("undrawn", "command")


def ring(left, top, right, bottom):
    return [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]]


def total(left, top, right, bottom, plane=0):
    return VALUES[plane, top:bottom, left:right].sum()


def selections(*named, **fields):
    rois = [ImagejRoi.frompoints(np.float32(ring(*box)), name=name) for name, box in named]
    for k, roi in enumerate(rois):
        for field, values in fields.items():
            setattr(roi, field, values[k])
    roiwrite("cells.zip", rois, mode="w")
    return "cells.zip"


def cells(image=VALUES[0], **options):
    return ppa.measure(image, **QUICK | options).tables["cells"]


LEFT, RIGHT, BOTH = (1, 2, 12, 12), (10, 2, 20, 12), (0, 0, 24, 16)


def test_overlapping_regions_are_each_measured_whole_under_their_names(command):
    tifffile.imwrite("a.tif", VALUES[0])
    mask = selections(("=left", LEFT), ("right", RIGHT), ("far", (50, 50, 60, 60)))
    run = command(f"measure a.tif --mask {mask} --null permutation --n-sim 39 --out out")
    rows = run.result("out")["cells"]
    assert [(row["label"], row["name"], row["voxels"], row["total"]) for row in rows] == [
        (1, "=left", 110, total(*LEFT)),
        (2, "right", 100, total(*RIGHT)),
    ]
    assert "=left, right overlap" in run.out
    assert "hold no pixel of the image, and were left out: far" in run.out
    assert "2 (right)" in Path("out/report.html").read_text()
    assert pd.read_csv("out/cells.csv")["name"].tolist() == ["'=left", "right"]
    for label in ("right", 2):
        alone = command(
            f"measure a.tif --mask {mask} --null permutation --n-sim 39 --out one --label", label
        )
        assert alone.result("one")["cells"] == rows[1:]


def test_an_outline_gives_what_the_same_pixels_give_as_labels():
    labels = np.zeros((16, 24), np.uint16)
    labels[2:12, 1:12] = 1
    Image.fromarray(labels).save("labels.png")
    drawn = cells(mask=selections(("a", (0.6, 1.5, 12.5, 12.4))), label=1).drop(columns="name")
    labels[1, 1:12] = 1  # a centre on the upper or the left edge is inside
    pd.testing.assert_frame_equal(drawn, cells(mask=labels))
    assert cells(mask="labels.png")["total"].tolist() == [total(*LEFT)]


def test_a_number_is_the_label_of_the_table_even_if_it_names_another_region():
    mask = selections(("2", LEFT), ("1", RIGHT))
    result = ppa.measure(VALUES[0], mask=mask, label=2, **QUICK)
    assert result.tables["cells"]["total"].tolist() == [total(*RIGHT)]
    assert "both a name and a place" in result.summary()


def test_a_qupath_hierarchy_has_its_cells_and_their_nuclei():
    def shape(box):
        return {"type": "Polygon", "coordinates": [ring(*box)]}

    tissue = {"geometry": shape(BOTH), "properties": {"objectType": "annotation"}}
    cell = {"geometry": shape(LEFT), "properties": {"objectType": "cell", "name": "first"}}
    Path("a.json").write_text(json.dumps([tissue, cell | {"nucleusGeometry": shape((3, 4, 6, 7))}]))
    table = cells(mask="a.json")
    assert table.columns[:2].tolist() == ["label", "name"]
    assert table["total"].tolist() == [total(*BOTH), total(*LEFT)]
    outer = cells(mask="a.json", label="cell", nuclei="a.json")
    assert outer["total"].tolist() == [total(*LEFT) - total(3, 4, 6, 7)]


def test_outlines_follow_the_plane_or_the_time_point():
    mask = selections(("a", LEFT), ("b", RIGHT), position=[1, 3])
    tifffile.imwrite("movie.tif", VALUES, imagej=True, metadata={"axes": "TYX"})
    for table in (cells(VALUES, mask=mask, plane=2), cells("movie.tif", mask=mask, time=2)):
        assert table[["label", "total"]].to_numpy().tolist() == [[2, total(*RIGHT, plane=2)]]
    assert cells(VALUES, mask=mask, project=True)["name"].tolist() == ["a", "b"]


def test_xenium_cells_are_measured_by_the_pixel_size():
    rows = [f"aa-1,{x / 2},{y / 2}\n" for x, y in ring(*LEFT)]
    Path("cells.csv").write_text("cell_id,vertex_x,vertex_y\n" + "".join(rows))
    with pytest.raises(ppa.PpaError, check=lambda error: "pixel_size" in error.note.options):
        cells(mask="cells.csv")
    row = cells(mask="cells.csv", pixel_size=500, r_max=1000).iloc[0]
    assert (row["name"], row["total"], row["volume"]) == ("aa-1", total(*LEFT), 110 * 500**2)


def ome(name, values, axes, **sizes):
    sizes = {f"PhysicalSize{axis}": size / 1000 for axis, size in sizes.items()}
    tifffile.imwrite(name, values, ome=True, metadata={"axes": axes, **sizes})
    return name


@pytest.mark.parametrize(
    ("header", "options", "spacing"),
    [
        ({}, {"pixel_size": 2}, [2, 2, 2]),
        ({}, {"pixel_size": 2, "z_step": 3}, [2, 2, 3]),
        ({"X": 1, "Y": 1, "Z": 5}, {"pixel_size": 2}, [2, 2, 5]),
        ({"X": 1, "Y": 1}, {"z_step": 3}, [1, 1, 3]),
        ({"X": 2, "Y": 2}, {"project": True}, [2, 2]),
    ],
)
def test_measure_takes_the_pixel_size_and_the_z_step(header, options, spacing):
    record = ppa.measure(ome("a.tif", VALUES, "ZYX", **header), **QUICK, **options).to_dict()
    assert (record["spacing"], record["unit"]) == (pytest.approx(spacing), "nm")


def test_info_asks_for_the_z_step_alone(command):
    ome("a.tif", np.ones((3, 4, 5), np.uint8), "ZYX", X=100, Y=100)
    assert "100 x 100 nm and an unknown depth (--z-step" in command("info a.tif").out
    assert (
        "x -50 to 450, y -50 to 350, z -150 to 750, in nm" in command("info a.tif --z-step 300").out
    )
    ome("b.tif", np.ones((2, 2, 4, 5), np.uint8), "TCYX")
    assert "5 x 4 voxels" in command("info b.tif").out


BLOCK = np.ones((3, 16, 24), np.int8)
POINTS = ppa.Mask(BLOCK, 2).sample(200, rng=0)


def volume(voxel=20, **header):
    with mrcfile.new("mask.mrc", BLOCK, overwrite=True) as file:
        file.voxel_size = voxel
        for name, value in header.items():
            setattr(file.header, name, value)
    return "mask.mrc"


def mesh():
    return shapes.write_mesh(Path("box.obj"), *shapes.cuboid((-1, -1, -1), (47, 31, 5)))


@pytest.mark.parametrize(
    ("points", "window", "option", "value"),
    [
        (POINTS, lambda: volume(0), "voxel_size", 2),
        (POINTS, lambda: volume(cellb=(90, 94, 90)), "voxel_size", 2),
        (POINTS, lambda: ome("a.tif", BLOCK, "ZYX", X=2, Y=2), "z_step", 2),
        (POINTS, lambda: ome("a.tif", np.array([BLOCK] * 2), "TZYX", X=2, Y=2, Z=2), "plane", 1),
        (POINTS[:, :2], volume, "plane", 0),
        (POINTS, lambda: selections(("a", (-1, -1, 47, 31))), "columns", r"--columns (\S+)\)"),
        (POINTS[:, ::-1], volume, "columns", "2,1,0"),
        (POINTS * 4, volume, "pixel_size", 0.25),
        (POINTS * 10, volume, "unit", "A"),
        (POINTS, lambda: volume(origin=(900, 0, 0)), "mask_origin", "zero"),
        (POINTS + np.array([300, -20, 0]), volume, "window_shift", r"--window-shift (\S+)"),
        (POINTS + np.array([0, 9, 0]), mesh, "window_shift", r"--window-shift (\S+)"),
        (POINTS * 1.01, volume, "snap", r"--snap (\S+)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.filterwarnings("ignore:The axes of")
def test_following_the_remedy_of_an_error_works(points, window, option, value):
    with pytest.raises(ppa.PpaError, check=lambda error: option in error.note.options) as error:
        observed(points, window=(path := window()))
    if str(value).startswith("--"):
        value = re.search(value, error.value.note.worded(as_flag))[1]
    value = float(value) if option == "snap" else value
    assert observed(points, window=path, **{option: value}).patterns[0].n == len(points)


def test_the_remedy_for_skewed_axes_works_for_an_image():
    path = volume(cellb=(90, 94, 90))
    with pytest.raises(ppa.PpaError, check=lambda error: "pixel_size" in error.note.options):
        cells(path)
    assert cells(path, pixel_size=1)["voxels"].tolist() == [BLOCK.size]


def test_options_without_an_effect_are_reported(command):
    for option, value in {
        "mask_origin": "zero",
        "mesh_unit": "A",
        "snap": 1,
        "outside": "drop",
    }.items():
        told = observed(POINTS, window=volume(), **{option: value}).notes
        notes = " ".join(ppa.PpaError(note).note.worded(as_flag) for note in told)
        assert re.findall(r"--(\S+) (?:drop )?had no effect", notes) == [option.replace("_", "-")]
    assert "no effect" not in " ".join(observed(POINTS / 10, window=mesh(), mesh_unit="nm").notes)
    drawn = selections(("a", LEFT))
    Path("a.csv").write_text("x,y\n1,2\n")
    Image.fromarray(VALUES[0]).save("a.png")
    for line in (f"{drawn} --plane 1", "a.csv --label 1", "a.png --z-step 2", "a.png --unit um"):
        assert f"{line.split()[1]} had no effect" in command(f"info {line}").out
    assert (
        "--z-step had no effect" in ppa.measure(VALUES[0], z_step=2, **QUICK).to_dict()["notes"][0]
    )


def test_a_point_that_rounding_put_on_the_box_keeps_its_row():
    points = [(3 * 0.1, 0.1), (5, 5), (0.2, 0.2)]
    assert observed(points, box="0:0.3,0:0.3", outside="drop").tables[0].rows.tolist() == [0, 2]


def test_a_mask_is_found_without_the_ending_of_its_tomograms_name():
    names = ["TS_1.tomostar", "TS_2.tomostar", "tomostar/TS_3.tomostar", "TS_4.5", "TS_5.tomostar"]
    names += ["TS_6.mrc.tomostar", "TS_7.st.tomostar"]
    Path("a.csv").write_text("tomogram,x,y\n" + "".join(f"{name},1,2\n" for name in names))
    masks = [
        "TS_1.mrc",
        "TS_2.tomostar.mrc",
        "TS_3.mrc",
        "TS_4.5.mrc",
        "TS_5.mrc",
        "TS_6.mrc",
        "TS_7.mrc",
    ]
    for name in (*masks[:3], "TS_6.mrc", "TS_2.mrc", "TS_4.mrc"):
        Path(name).touch()
    entries, _ = file_entries(Path("a.csv"), ImageOptions(window="{image}.mrc"), None, Reader())
    assert {entry.name: str(entry.options.window) for entry in entries} == dict(
        zip(names, masks, strict=True)
    )


def test_the_manual_has_the_table_of_the_declared_formats():
    script = runpy.run_path(str(Path(__file__).parents[2] / "docs/window_formats.py"))
    assert script["table"]() in script["PAGE"].read_text(encoding="utf-8")
