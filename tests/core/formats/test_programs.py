"""The declared entries, and the units, images and channels of the tables that they describe."""

import runpy
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest

from ppa_core import PpaError, read_points
from ppa_core.io.programs.catalog import FIELDS, IN_TABLES
from records import codes

COSMX = (
    "fov,x_local_px,y_local_px,x_global_px,y_global_px,z,target\n"
    "1,100,4056,1100,2200,0,Actb\n2,44,3956,5300,2300,3,Gapdh\n"
)
N_STORM = "Channel Name\tXc\tYc\tZc\tXwc\tYwc"
DECODE = "x,y,z,phot,frame_ix\n3,9,-150,4100,0\n"
SETTINGS = '# DECODE EmitterSet\n# {"xy_unit": "px", "px_size": [100.0, 120.0]}\n'
GEM = (
    "#FileFormat=GEMv0.2\n#BinSize=1\n#OffsetX=100\n#OffsetY=0\ngeneID\tgeneName\tx\ty\tMIDCount\n"
)


def test_the_manuals_table_is_that_of_the_entries():
    script = runpy.run_path(Path(__file__).parents[3] / "docs/programs.py")
    assert script["table"]() in script["PAGE"].read_text("utf-8"), "Run: python docs/programs.py"
    listed = [program.name for programs in FIELDS.values() for program in programs]
    assert len(set(listed)) == len(listed)
    assert {program.name for program in IN_TABLES} <= set(listed)


@pytest.mark.parametrize(
    ("text", "options", "position"),
    [
        ("frame,x,y,lpx,lpy,z\n0,10,20,1,1,-150\n", {"pixel_size": 130}, [1300, 2600, -150]),
        ("x,y,z [nm]\n10,20,-150\n", {"pixel_size": 130}, [1300, 2600, -150]),
        (SETTINGS + DECODE, {}, [1080, 300, -150]),
        (SETTINGS + DECODE, {"pixel_size": 10}, [90, 30, -150]),
        (SETTINGS.replace('"px"', '"nm"') + DECODE, {}, [9, 3, -150]),
        (
            '"# {""xy_unit"": ""px"""," ""px_size"": [100.0", 120.0]}\n' + DECODE,
            {},
            [1080, 300, -150],
        ),
        (f"{N_STORM}\tZwc\n561\t42\t56\t7\t3\t4\t5\n", {}, [3, 4, 5]),
        (f"{N_STORM}\n561\t42\t56\t7\t3\t4\n", {}, [3, 4, 7]),
        (f"{N_STORM}\tZwc\n561\t42\t56\t7\t0\t0\t0\n", {}, [42, 56, 7]),
        (f"{N_STORM}\tX\tY\n561\t42\t56\t7\t3\t4\t9\t9\n", {"columns": ["x", "y"]}, [3, 4]),
        (COSMX, {"pixel_size": 120}, [636_000, 276_000]),
        (COSMX, {"pixel_size": 120, "unit": "px"}, [636_000, 276_000]),
        (COSMX, {"pixel_size": 120, "z_step": 800}, [636_000, 276_000, 2400]),
        ("fov,global_x,global_y,global_z\n0,1,2,3\n", {"z_step": 1500}, [1000, 2000, 4500]),
        (GEM + "G1\tActb\t10\t20\t1\n", {"pixel_size": 500}, [5000, 10_000]),
    ],
)
def test_each_axis_has_its_own_unit_and_correction(read, text, options, position):
    table = read(text, **options)
    assert (table.points[-1].tolist(), table.unit) == (position, "nm")


def test_cosmx_is_one_flat_image_unless_its_local_positions_are_asked_for(read):
    table = read(COSMX)
    assert (table.unit, table.images, table.channels) == ("px", [], ["Actb", "Gapdh"])
    assert [note[:20] for note in table.notes] == ["z numbers the planes"]
    assert "'fov' are one pattern" in read(COSMX, columns=["x_local_px", "y_local_px"]).notes[-1]


def test_stereo_seq_says_what_it_does_not_apply(read):
    table = read(GEM.replace("Size=1", "Size=50") + "G1\tActb\t10\t20\t1\nG2\tMax\t30\t40\t3\n")
    assert (table.format, table.channels) == ("Stereo-seq GEM", ["Actb", "Max"])
    said = ("(100, 0), was not added", "bin of 50 x 50", "1 row(s) count several")
    assert all(words in note for words, note in zip(said, table.notes, strict=True))


@pytest.mark.parametrize(
    ("name", "cells", "channels"),
    [
        ("c", "1 1 2", [1, 2]),
        ("fluo", "1 1 2", [1, 2]),
        ("Channel ID", "1 1 2", [1, 2]),
        ("Classification", "Tumor Tumor Stroma", ["Tumor", "Stroma"]),
        ("target", "Actb Gapdh Actb", ["Actb", "Gapdh"]),
        ("c", "0.1 0.5 2", []),
        ("c", " ".join(map(str, range(100))), []),
    ],
)
def test_other_names_for_the_channel(read, name, cells, channels):
    assert read(f"x,y,{name}\n" + "".join(f"1,2,{c}\n" for c in cells.split())).channels == channels


@pytest.mark.parametrize(
    ("times", "images"),
    [
        ([512, 519, 2307, 2311], 0),
        ([0.5124, 0.5193], 0),
        (["12:00:01", "12:00:02", "12:00:04"], 0),
        ([*range(30), 5, 6], 0),
        ([1, 2, 3], 3),
        ([0.5, 30.5] * 2, 2),
        ([*range(0, 600, 20)] * 3, 0),
        ([*range(0, 600, 20)] * 12, 30),
    ],
)
def test_time_stamps_are_told_from_time_points(read, times, images):
    table = read("x,y,time\n" + "".join(f"1,2,{time}\n" for time in times))
    assert len(table.images) == images
    assert bool({"time-stamps", "time-counts-rows"} & {*codes(*table.notes)}) == (not images)


def test_pymes_t_numbers_the_frames_of_one_image(read):
    assert read("x,y,t,error_x\n" + "1,2,1,9\n1,2,2,9\n" * 5).images == []


def test_a_npy_field_may_hold_a_position(tmp_path):
    records = np.zeros(1, [("pos", "f8", 2), ("patch", "u1", (4, 4))])
    records["pos"] = 1, 2
    np.save(tmp_path / "a.npy", records)
    table = read_points(tmp_path / "a.npy")
    assert table.points.tolist() == [[1, 2]]
    assert "left out: patch" in table.notes[0]


def test_what_anndata_writes_comes_back(tmp_path):
    cells = {"library_id": ["a", "b", "b"], "cell_type": ["T", "B", "T"]}
    names = pd.Index(["0", "1", "2"], dtype=object)
    obs, path = pd.DataFrame(cells, names, dtype=object), tmp_path / "cells"
    spatial = np.array([[1, 2], [np.nan, 0], [3, 4]])

    def write(**parts):
        with (
            pd.option_context("mode.string_storage", "python"),  # it cannot write Arrow's strings
            anndata.settings.override(allow_write_nullable_strings=True),
        ):
            anndata.AnnData(**parts).write_h5ad(path)

    write(obs=obs, obsm={"spatial": spatial})
    table = read_points(path, skip_nan=True)
    assert (table.format, table.points.tolist()) == ("AnnData", [[1, 2], [3, 4]])
    assert (table.images, table.channels) == (["a", "b"], ["T"])
    write(obs=obs.assign(x_centroid=1, y_centroid=2))
    assert read_points(path).points.tolist() == [[1, 2]] * 3
    write(obs=obs, obsm={"spatial": np.ones((3, 5))})
    with pytest.raises(PpaError, match=r"has the shape \(3, 5\)"):
        read_points(path)
