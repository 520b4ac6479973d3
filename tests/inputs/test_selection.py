from pathlib import Path

import h5py
import numpy as np
import pytest

from ppa_core import PpaError
from records import observed

pytestmark = pytest.mark.usefixtures("unshaped")

TABLE = """tomogram,class,x,y,score
007,a,1,1,0.9
007,b,2,5,0.8
7,a,1,1,0.7
007,a,1,1,0.6
007,a,30,2,0.5
007,b,4,4,0.4
007,a,3,8,0.3
"""


@pytest.fixture
def observe(tmp_path):
    (tmp_path / "picks.csv").write_text(TABLE)
    return lambda **options: observed(tmp_path / "picks.csv", **options)


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ({"where": ["image=007"]}, [[0, 1, 3, 4, 5, 6]]),
        ({"where": ["Tomogram=007", "score>=0.6"]}, [[0, 1, 3]]),
        ({"where": ["image=007", "score=0.40", "score=.3"]}, [[5, 6]]),
        ({"where": ["image!=7"], "merge_duplicates": True}, [[0, 1, 4, 5, 6]]),
        ({"pool": True, "merge_duplicates": True}, [[0, 1, 4, 5, 6]]),
        ({"where": ["image=007"], "box": "0:9,0:9", "outside": "drop"}, [[0, 1, 3, 5, 6]]),
        (
            {"where": ["image=007", "channel=a"], "other_where": ["channel=b"]},
            [[0, 3, 4, 6], [1, 5]],
        ),
    ],
)
def test_each_point_knows_its_row(observe, options, rows):
    image = observe(**options)
    assert [table.rows.tolist() for table in image.tables] == rows
    stored = np.loadtxt(TABLE.splitlines(), delimiter=",", skiprows=1, usecols=(2, 3))
    for pattern, index in zip(image.patterns, rows, strict=True):
        assert pattern.points.tolist() == stored[index].tolist()


def test_what_was_understood_is_noted(observe):
    notes = "\n".join(observe(where=["image=007"]).notes)
    assert "Read 6 of 7 points (image=007) from picks.csv (text table; columns x, y): 2D" in notes
    assert "x 1 to 30, y 1 to 8, in an unknown unit" in notes
    assert "2 channels or classes (a, b)" in notes
    assert "1 point(s) of picks.csv duplicate an earlier position, and were kept" in notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"2 tomograms, images or time points \(007, 7\). Pick one"),
        ({"where": ["image=07"]}, "No row has image='07'. Choose from: 007, 7"),
        ({"where": ["colour=red"]}, "no single column 'colour'"),
        ({"where": ["red"]}, "Write COLUMN=VALUE"),
        ({"where": ["class>1"]}, "'a' is not one"),
        ({"where": ["image=7", "class=b"]}, "No row has image=7 and class=b"),
        ({"where": ["image=007"], "other_where": ["class=b"]}, "2 rows are in both"),
    ],
)
def test_an_unclear_selection_is_refused(observe, options, message):
    with pytest.raises(PpaError, match=message):
        observe(**options)


def test_the_report_repeats_the_selection(ppa, tmp_path):
    (tmp_path / "picks.csv").write_text(TABLE)
    run = ppa("analyze picks.csv --where image=007 --where score>0.1 --n-sim 19 --out o")
    assert run.result("o")["parameters"]["where"] == ["image=007", "score>0.1"]
    page = (tmp_path / "o/report.html").read_text(encoding="utf-8")
    assert "--where=image=007 &#39;--where=score&gt;0.1&#39;" in page


def test_the_file_that_gives_the_pixel_size_is_among_the_inputs(ppa):
    with h5py.File("locs.hdf5", "w") as file:
        x, y = np.random.default_rng(0).random((2, 50))
        file["locs"] = np.rec.fromarrays([np.arange(50), x, y], names="frame,x,y")
    Path("locs.yaml").write_text("Pixelsize: 130\n")
    result = ppa("analyze locs.hdf5 --n-sim 19").result("ppa-analyze")
    assert [each["path"] for each in result["inputs"]] == ["locs.hdf5", "locs.yaml"]
