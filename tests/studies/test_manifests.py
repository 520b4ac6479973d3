"""Each row of a manifest is one image, however the table was saved."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import ppa
from ppa.image import read_image
from ppa.inputs.entries import manifest_entries
from ppa.options.commands.batch import BatchOptions
from records import codes, refused

TABLE = pd.DataFrame({"name": ["#1", "007"], "points": ["a.csv", "b c.csv"], "group": ["x", "y"]})


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for k, name in enumerate(TABLE.points):
        ppa.CSR(20).sample(ppa.Box((100, 200), (109, 209)), k).to_frame().to_csv(name, index=False)


def listed(source):
    if isinstance(source, str):
        Path("study").write_text(source, encoding="utf-8")
        source = "study"
    options = BatchOptions(source)
    return manifest_entries(options.source, options, None)


def workbook(path):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        TABLE[:1].to_excel(book, sheet_name="May", index=False, startrow=2, startcol=1)
        pd.DataFrame({"remark": ["none"]}).to_excel(book, sheet_name="Notes")
        TABLE[1:].to_excel(book, sheet_name="June")


SAVERS = {
    "text": TABLE.to_csv,
    "semicolons": lambda path: TABLE.to_csv(path, sep=";", index=False, encoding="utf-16"),
    "spaces": lambda path: TABLE.to_csv(path, sep=" ", index=False),
    "title": lambda path: path.write_text("Points\n\n" + TABLE.to_csv(index=False) + ",,\n# end\n"),
    "one cell": lambda path: path.write_text(
        "".join(f'"{line}"\n' for line in TABLE.to_csv(index=False).splitlines())
    ),
    "workbook": workbook,
    "parquet": lambda path: pytest.importorskip("pyarrow") and TABLE.to_parquet(path),
}


@pytest.mark.parametrize("save", SAVERS.values(), ids=SAVERS)
def test_any_kind_of_table_gives_every_row(save):
    save(path := Path("study.xlsx"))
    found = [[each.name, str(each.source), each.group] for each in listed(path)[0]]
    assert found == TABLE.to_numpy().tolist()


def test_a_comment_is_told_of_and_one_that_could_be_a_row_is_refused():
    entries, notes = listed("points,group\n#a.csv,u\nb c.csv,v\n")
    assert (len(entries), "manifest-comments" in codes(*notes)) == (1, True)
    assert len(listed("points,group\n#REF!,u\nb c.csv,v\n")[0]) == 2
    with refused("about-source"):
        listed("name,points\n#1,\n2,a.csv\n")
    with refused("manifest-comment-or-row"):
        listed("name,points\n# old,a.csv\n")


def test_an_open_quotation_swallows_no_row():
    with refused("open-quotation"):
        listed('points,group\na.csv,"u\nb c.csv,v\n')


@pytest.mark.parametrize("text", ["Points\nPosition X;Position Y\n1;2\n", "x,y,points\n1,2,3\n"])
def test_a_table_of_points_with_that_word_is_no_manifest(text):
    assert listed(text) is None


@pytest.mark.parametrize("other", ["./a.csv", "sub/../a.csv", "soft.csv", "hard.csv"])
def test_no_file_counts_twice_under_another_name(other):
    Path("sub").mkdir()
    os.symlink("a.csv", "soft.csv")
    os.link("a.csv", "hard.csv")
    sources = [f"points,name,group\na.csv,1,u\n{other},2,v\n", ["a.csv", other]]
    for source in (*sources, [ppa.read_points("a.csv"), ppa.read_points(other)]):
        with refused("image-listed-twice"):
            listed(source)
    with refused("image-listed-twice"):
        listed(Path().glob("*.csv"))


def test_nor_does_an_image_of_a_file():
    assert len(listed("points,image\na.csv,t1.tomostar\na.csv,t2\n")[0]) == 2
    for other in ("t1", ""):
        with refused("image-listed-twice"):
            listed(f"points,image\na.csv,t1.tomostar\na.csv,{other}\n")


def test_one_file_in_other_windows_is_no_repeat():
    entries, _ = listed("points;window;label\na.csv;0:1,0:1;\na.csv;m.tif;\na.csv;m.tif;2\n")
    assert [each.name for each in entries] == ["a.csv 0:1,0:1", "a.csv m.tif", "a.csv label 2"]


@pytest.mark.parametrize("cell", ["99.5,200", "99.5 200", "99,5 200", "(99.5, 200)", '"99,5;200"'])
def test_each_window_has_its_own_shift(cell):
    tifffile.imwrite("m.tif", np.ones((12, 12), np.uint8))
    (entry,), _ = listed(f"points;window;pixel size;Window shift [nm]\na.csv;m.tif;1;{cell}\n")
    window = read_image(entry.source, entry.options).pattern.window
    assert window.bounds[0].tolist() == [99, 199.5]
