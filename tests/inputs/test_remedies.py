"""The advice of an error in reading points works, and an option that did nothing is reported."""

import re
from pathlib import Path

import numpy as np
import pytest

import ppa as toolkit
from ppa.inputs.reader import Reader
from ppa.options.points import ImageOptions
from ppa_core import PpaError, read_points
from star_text import block, triple

NAN_ROW = "frame,x [nm],y [nm]\n1,10,20\n2,15,22\n3,NaN,NaN\n4,18,26\n"
PIXELS = triple("rlnCoordinate{}", 10, 20, 30)
VALUES = {
    "--pixel-size": "100",
    "--z-step": "300",
    "--unit": "nm",
    "--columns": "1,2",
    "--skip-nan": "",
    "--tomogram-size": "100,200,300",
}
# The text, the flags that were given, and each remedy with the extent that it must lead to.
REFUSALS = [
    (NAN_ROW, "", {"--skip-nan": "3 points"}),
    (
        "x [nm],y [nm],z\n1,2,3\n",
        "",
        {"--unit nm": "z 3 to", "--z-step": "z 900 to", "--columns x,y": "y 2 to 2, in"},
    ),
    (
        "x_px,y_px,z\n1,2,3\n",
        "--pixel-size 100",
        {"--unit px": "z 300 to", "--z-step": "z 900 to", "--columns x,y": "y 200 to 200, in"},
    ),
    (
        "x_px,y_px,z\n1,2,3\n",
        "",
        {"--unit px": "z 3 to", "--z-step and --pixel-size": "z 900 to", "--columns x,y": "2D"},
    ),
    (
        "x,y,z [nm]\n1,2,3\n",
        "",
        {"--pixel-size": "y 200 to 200, z 3 to", "--unit": "y 2 to", "--columns x,y": "2D"},
    ),
    (
        "frame,x,y,z,lpx,lpy\n0,1,2,3,1,1\n",
        "",
        {"--pixel-size": "y 200 to 200, z 3 to", "--columns x,y": "2D"},
    ),
    ("x [um],y [um],z [px]\n1,2,3\n", "", {"--z-step": "z 900 to", "--columns x,y": "2D"}),
    ("x [nm],y\n1,2\n", "", {"--unit": "y 2 to"}),
    ("x [ly],y [ly]\n1,2\n", "", {"--unit": "y 2 to"}),
    ("x [nm],y [nm]\n1,2\n", "--pixel-size 100", {"--unit px": "y 200 to"}),
    ("x,y,z\n1,2,3\n", "--z-step 300", {"--pixel-size": "z 900 to"}),
    ("a,b,c\n1,2,3\n", "", {"--columns": "x 2 to"}),
    ("1,2,3,4\n", "", {"--columns": "x 2 to"}),
    ("x\ty\n1,234\t567\n", "", {"--decimal ,": "x 1.234 to", "--decimal .": "x 1234 to"}),
    (
        "geneID\tx\ty\tMIDCount\na\t10.231\t45\t1\n",
        "",
        {"--decimal ,": "x 10231 to", "--decimal .": "x 10.231 to"},
    ),
    (block("", **PIXELS, rlnOriginXAngst=10), "", {"--pixel-size": "x 999 to"}),
    (block("", **triple("rlnCoordinate{}", 0.5, 0.5, 0.5)), "", {"--tomogram-size": "z 150 to"}),
]


@pytest.mark.parametrize(("text", "given", "remedies"), REFUSALS, ids=range(len(REFUSALS)))
def test_every_flag_that_an_error_names_leads_on(ppa, text, given, remedies):
    Path("a").write_text(text, "utf-8")
    refused = ppa(f"info a {given}")
    named = set(re.findall(r"--[a-z-]+", refused.err)) - set(given.split())
    assert named == {flag for remedy in remedies for flag in re.findall(r"--[a-z-]+", remedy)}
    for remedy, extent in remedies.items():
        refused.assert_refused(remedy)
        flags = " ".join(f"{part} {VALUES.get(part, '')}" for part in remedy.split(" and "))
        assert extent in ppa(f"info a {given} {flags}").out, remedy


@pytest.mark.parametrize(
    ("text", "given"),
    [
        (block("", **PIXELS), "--tomogram-size 1,2,3"),
        ("x,y\n1,2\n", "--tomogram-size 1,2,3"),
        (block("", **PIXELS), "--decimal ,"),
        ("x,y\n1,2\n", "--z-step 3 --pixel-size 2"),
        ("x_px,y_px,z_nm\n1,2,3\n", "--z-step 3 --pixel-size 2"),
        ("x_nm,y_nm,z_px\n1,2,3\n", "--pixel-size 2 --z-step 3"),
        ("x,y\n1,2\n", "--skip-nan"),
        ("x,y\n1,2\n", "--merge-duplicates"),
        ("x,y\n1,2\n", "--label 1"),
        ("x,y\n1,2\n", "--voxel-size 1"),
    ],
    ids=range(10),
)
def test_an_option_without_an_effect_is_reported(ppa, text, given):
    Path("a").write_text(text)
    assert re.findall(r"(\S+) had no effect", ppa(f"info a {given}").out) == given.split()[:1]


@pytest.mark.parametrize("gap", ["NaN", "", "-inf", "#N/A", "-nan(ind)", "1.#QNAN"])
def test_skipped_rows_are_counted_and_the_others_keep_their_numbers(tmp_path, gap):
    (path := tmp_path / "a").write_text(NAN_ROW.replace("NaN", gap, 1))
    table = read_points(path, skip_nan=True)
    assert table.points.tolist() == [[10, 20], [15, 22], [18, 26]]
    assert (table.rows.tolist(), table.table["frame"].tolist()) == ([0, 1, 3], [1, 2, 4])
    assert table.notes[0] == "1 of 4 rows had no position, and were skipped."


def test_a_row_without_its_shift_is_skipped_too(tmp_path):
    text = block("", **PIXELS, rlnOriginXAngst=[10, "nan", 30], rlnPixelSize=[10, 20, 30])
    (path := tmp_path / "a").write_text(text)
    assert read_points(path, skip_nan=True).points[:, 0].tolist() == [9, 27]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NAN_ROW + "5,oops,1\n", "line 6: column 'x .nm.' holds 'oops'"),
        ("x,y\n1,nan\nnan,2\n", "No row has a complete position"),
    ],
)
def test_words_are_not_skipped_and_neither_is_everything(tmp_path, text, message):
    (path := tmp_path / "a").write_text(text)
    with pytest.raises(PpaError, match=message):
        read_points(path, skip_nan=True)


def test_an_array_may_skip_its_rows_too(undrawn):
    points = np.vstack([[np.nan, 0], np.random.default_rng(0).random((30, 2))])
    with pytest.raises(PpaError, match="skip_nan"):
        toolkit.analyze(points)
    result = toolkit.analyze(points, skip_nan=True, n_sim=19, n_boot=0)
    assert "1 of 31 rows had no position" in str(result.to_dict())


def test_names_that_are_nearly_the_same_are_remarked_on(ppa):
    Path("a").write_text("x,y,gene\n1,2,Actb\n3,4,ACTB\n5,6,Gapdh\n")
    assert "and kept apart: Actb, ACTB." in ppa("info a --where channel=Actb").out


def test_a_manifest_names_warps_tomograms_without_their_ending(ppa):
    points = np.random.default_rng(0).uniform(0, 100, (3, 20))
    rows = block("", rlnTomoName="TS_1.tomostar", **triple("rlnCoordinate{}", *points))
    Path("a.star").write_text(rows)
    assert len(Reader().tables(Path("a.star"), ImageOptions(), "TS_1").tables[0].points) == 20
