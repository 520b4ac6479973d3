"""The columns beside the coordinates: labels, identifiers of any length, and numbers."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ppa
from ppa_core.io.tables.labels import NO_GROUP, names_in
from records import codes, refused

LONG = 1234567800001100001


def table_of(column, cells, separator=","):
    rows = (f"{k % 7}.5{separator}{k}.25{separator}{cell}\n" for k, cell in enumerate(cells))
    return separator.join(["x", "y", column]) + "\n" + "".join(rows)


@pytest.mark.parametrize("column", ["gene", "kind"])
def test_what_cannot_be_seen_makes_no_new_type(read, column):
    table = read(table_of(column, ["Müller", "Mu\u0308ller ", '" Müller"', "b"]))
    assert table.labels(column).tolist() == ["Müller"] * 3 + ["b"]


def test_words_for_missing_are_no_type_and_can_still_be_picked(read):
    table = read(table_of("gene", ["a", "NA", "N/A", "nan", "None", "null", "", "Na"]))
    assert table.channels == ["a", "Na"]
    assert table.where("gene=").rows.tolist() == [1, 2, 3, 4, 5, 6]
    assert table.where("channel!=").rows.tolist() == [0, 7]
    assert table.where("channel=NA").rows.tolist() == [1]


def test_neuraminidase_and_a_null_genotype_are_names(read):
    assert read(table_of("class", ["HA", "NA", ""])).channels == ["HA", "NA"]
    groups = names_in(pd.Series(["null", "None", "NA", "wt "]), "group", NO_GROUP)
    assert groups.tolist() == ["null", "None", "", "wt"]


def test_numbered_channels_stay_whole_beside_a_gap(read):
    assert list(map(str, read(table_of("channel", [1, "", 2])).channels)) == ["1", "2"]


@pytest.mark.parametrize("cell", ["1.23457E+18", "1.23457E+11", "1.2345678000011e+18"])
def test_identifiers_that_a_spreadsheet_rounded_are_refused_where_they_are_used(read, cell):
    table = read(table_of("cell_id", [cell, "", cell]))
    with refused("identifiers-rounded"):
        table.labels("cell_id")
    with refused("identifiers-rounded"):
        table.where(f"cell_id={cell}")


def written(table, column):
    return names_in(table.labels(column), column).tolist()


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("above", [0, 400], ids=["first", "late"])
@pytest.mark.parametrize("gap", ["", "NA", "-1"])
@pytest.mark.parametrize(
    "names", [(LONG, LONG + 1), (2**64 - 2, 2**64 - 1), (10**30, 10**30 + 1), ("007", "07")]
)
def test_identifiers_stay_as_they_are_written(read, monkeypatch, names, gap, above, is_large):
    if is_large:
        monkeypatch.setattr("ppa_core.io.tables.delimited._END_BYTES", 500)
    cells = [*["7"] * above, *map(str, names), gap, *["7"] * 200]
    table = read(table_of("barcode", cells))
    assert written(table, "barcode") == ["" if cell == "NA" else cell for cell in cells]
    assert table.where(f"barcode={names[1]}").rows.tolist() == [above + 1]


@pytest.mark.parametrize(("first", "kind"), [(LONG, "Int64"), (2**64 - 2, "UInt64"), (7, "Int64")])
def test_identifiers_with_gaps_in_parquet(read, first, kind):
    pytest.importorskip("pyarrow")
    cells = pd.array([first, None, first + 1], dtype=kind)
    table = read(pd.DataFrame({"x": [1, 2, 3], "y": [4, 6, 5], "cell_id": cells}).to_parquet())
    assert written(table, "cell_id") == [str(first), "", str(first + 1)]
    assert table.where(f"cell_id={first + 1}").rows.tolist() == [2]


def test_identifiers_on_sheets_of_which_one_has_none(read):
    book = openpyxl.Workbook()
    for page, cells in ((book.active, [str(LONG), None]), (book.create_sheet(), [None, 7])):
        for row in [("x", "y", "cell_id"), (1.5, 2, cells[0]), (3, 1.5, cells[1])]:
            page.append(row)
    book.save(file := io.BytesIO())
    assert written(read(file.getvalue()), "cell_id") == [str(LONG), "", "", "7"]


def test_long_identifiers_name_the_regions_that_are_saved(tmp_path):
    cells = np.repeat(np.arange(3), 30)
    points = np.random.default_rng(0).random((90, 2)) + 2 * cells[:, None]
    names = pd.Series(LONG + cells, dtype="Int64").mask(np.arange(90) == 0)
    frame = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "cell_id": names})
    ppa.analyze(frame, per_region=True, n_sim=19, out=tmp_path)
    regions = ppa.load(tmp_path).tables["regions"]["region"]
    assert regions.tolist() == [str(LONG + k) for k in range(3)]
    with refused("identifiers-rounded"):
        ppa.analyze(frame.astype(float), per_region=True, n_sim=19)


@pytest.mark.parametrize(
    "text",
    [
        "x;y;n\n3.184,5;2;2.265\n4,25;1.000;488\n",
        "x;y;n\n3,184.5;2;2,265\n4.25;1,000;488\n",
        'x,y,n\n"3,184.5",2,"2,265"\n4.25,"1,000",488\n',
        'x,y,n\n"3.184,5",2,2.265\n"4,25",1.000,488\n',
        "x;y;n\n3'184.5;2;2'265\n4.25;1'000;488\n",
        "x;y;n\n3 184,5;2;2 265\n4,25;1 000;488\n",
        "x;y;n\n3184,5;2;2.265\n4,25;1000;488\n",
        "x\ty\tn\n3184.5\t2\t2,265\n4.25\t1000\t488\n",
    ],
)
def test_a_table_writes_all_its_numbers_in_one_way(read, text):
    table = read(text)
    assert table.points.tolist() == [[3184.5, 2], [4.25, 1000]]
    assert table.table["n"].tolist() == [2265, 488]
    assert ("thousands-assumed" in codes(*table.notes)) == ("3184" in text)


def test_groups_are_read_among_words_and_gaps(read):
    table = read(
        table_of("n", ["2.265", "n.d.", "", "488"], ";")
        .replace(".5;", ",5;")
        .replace(".25;", ",25;")
    )
    assert table.where("n!=n.d.").where("n>500").rows.tolist() == [0]


@pytest.mark.parametrize(
    ("column", "cells"),
    [("image", ["1.100", "1.200"]), ("score", ["0.950", "1.234"]), ("day", ["1.2.2024", "3.200"])],
)
def test_names_and_other_spellings_are_left_as_they_are(read, column, cells):
    text = f"x;y;{column}\n1,5;2,5;{cells[0]}\n3,5;4,5;{cells[1]}\n"
    assert read(text).table[column].tolist() == cells


def test_a_coordinate_in_doubt_asks_for_the_decimal_mark(read):
    text = "x;y\n1,5;2,5\n1.234;3,5\n"
    with refused("name-decimal-mark"):
        read(text)
    assert read(text, decimal=",").points[1, 0] == 1234


def test_tiles_stay_one_image_beside_points_that_name_none(read):
    points = np.random.default_rng(0).random((300, 2))
    tiles = np.where(np.arange(300) % 10, np.where(points[:, 0] < 0.5, "left", "right"), "NA")
    frame = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "tile": tiles})
    assert read(frame.to_csv(index=False)).images == []


def test_types_and_groups_are_cleaned_for_the_analyses(tmp_path):
    points = np.random.default_rng(0).random((60, 2))
    kinds = pd.Series([LONG, LONG + 1, None] * 20, dtype="Int64")
    frame = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "kind": kinds})
    spelled = frame.assign(
        kind=[f"{LONG} ", str(LONG + 1), "N/A", str(LONG), f" {LONG + 1}", "nan"] * 10
    )
    for k, given in enumerate((frame, spelled)):
        result = ppa.marks(given, types="kind", null="labelling", n_sim=19, out=tmp_path / str(k))
        assert [n.values["count"] for n in result.notes if n.code == "marks-missing"] == [20]
        pairs = ppa.load(tmp_path / str(k)).tables["pairs"]
        assert {*pairs["first"], *pairs["second"]} == {str(LONG), str(LONG + 1)}
    images = frame.assign(image=["a", "b"] * 30, group=["wt", "NA"] * 30)
    with refused("image-in-several-groups"):
        ppa.marks(images, types="kind", group_by="group")
    with refused("manifest-cell-empty"):
        ppa.batch([{"points": frame, "group": "NA"}])


def test_zeros_are_kept_in_each_column_that_has_them(read):
    table = read(table_of("a,b", [*["1,7"] * 400, "01,7", "1,007"]))
    assert (table.where("a=01").rows.tolist(), table.where("b=007").rows.tolist()) == ([400], [401])


@pytest.mark.parametrize(("separator", "marks"), [(";", ".,"), (",", ",."), ("\t", "'.")])
@pytest.mark.parametrize(
    "odd", ["1,234,567", "0,950", "1,23", "1,2345", "1234,567", "1,2,3", "-,500", "12,"]
)
def test_a_large_table_has_only_true_groups_of_thousands(read, monkeypatch, separator, marks, odd):
    monkeypatch.setattr("ppa_core.io.tables.delimited._END_BYTES", 500)
    cells = [*["2,265"] * 200, odd, *["488"] * 200]
    rows = "".join(f'"3,184.5"|"{k}"|"{cell}"\n' for k, cell in enumerate(cells))
    table = read(("x|y|n\n" + rows).translate(str.maketrans("|,.", separator + marks)))
    assert table.points.tolist() == [[3184.5, k] for k in range(401)]
    expected = 1234567 if odd == "1,234,567" else odd.replace(",", marks[0])
    assert table.table["n"][200] == expected
