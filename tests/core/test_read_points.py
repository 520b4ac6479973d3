import gzip

import numpy as np
import openpyxl
import pytest
from hypothesis import given, strategies as st

from ppa_core import PpaError, read_points
from ppa_core.io import limits
from records import refused

EXPECTED = [[1.5, 20.25], [-3.0, 400.0]]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "points.csv"
        path.write_bytes(text.encode(encoding))
        return read_points(path, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1.5,20.25\n-3,4e2\n",
        '"frame","Y","X"\r\n1,20.25,1.5\r\n2,400,-3',
        "x;y\r1,5;20,25\r-3;400\r",
        "x\ty\n1,5\t20,25\n-3\t400\n",
        "  x    y\n 1.5  20.25\n-3.0 400\n",
        "x, y,\n1.5, 20.25,\n-3, 400,\n",
        ",x,y\n0,1.5,20.25\n1,-3,400\n",
        "1.5,20.25\n-3,400\n",
        "1.5, 20.25\n-3, 400\n",
        "1.5,20.25,\n-3,400,\n",
        "1,5;20,25\n-3;400\n",
        "1,5 20,25\n-3 400\n",
        "# x y\n1.5 20.25\n-3 400\n",
        "# Positions x and y of spots\n1.5,20.25\n-3,400\n",
        "Positions in x and y\n\nx,y\n# first cell\n1.5,20.25\n,\n-3,400\n\n",
        "x,y,z\n1.5,20.25,0\n-3,400,0\n",
        'x,name,y\n1.5,"a, b",20.25\n-3,#2,400\n',
        'x,name,y\n1.5,"two\nlines",20.25\n-3,b,400\n',
        '"x" "y"\n"1" 1.5 20.25\n"2" -3 400\n',
        "x,y\n0,1.5,20.25\n1,-3,400\n",
        'x,y\n"1,5","20,25"\n−3,400\n',
        "sep=;\nx;y\n1,5;20,25\n-3;400\n",
        "x|y\n1.5|20.25\n-3|400\n",
        '"","","cluster"\n1.5,20.25,0\n-3,400,0\n',
        "Cell 4 of 12\n1.5,20.25\n-3,400\n",
        "Width,Height\n512,512\n\nx,y\n1.5,20.25\n-3,400\n",
        "x,y\n1.5,20.25\n-3,400\n\nExported 2 rows on 5 May, 2024, by me\n",
        "x,y\n1.5,20.25\n#7,7\n-3,400\nEND\n*****\n\x1a",
        "id,x,y\n1,1.5,20.25\n2,-3,400\nMean,-0.75,210.125\nn,2,2\n",
        "x y\n1.5 20.25\n-3 400\nPoints: 2\n",
        "name,x,y\na,1.5,20.25\nb,-3,400\nMean,-0.75,210.1\nSD,3.18,268.52\n",
        "x,y,note\n1.5,20.25,\n-3,400,\n-1.5,420.25,Total\n",
        "name,x,y\ncell:,1.5,20.25\ncell:,-3,400\n",
        "name,x,y\na,1.5,20.25\n# b,7,7\nc,-3,400\n",
        '"id,""x"",""y"""\n1,1.5,20.25\n2,-3,400\n',
        '"x,""y"",n";; \n"1.5,20.25,""a""";;\n"-3,400,""b""";;\n',
        "x,y,z\n1.5,20.25,\n-3,400,NaN\n",
        "% x y\n1.5 20.25\n-3 400\n",
        "Centroid.X\tCentroid.Y\r\r\n1.5\t20.25\r\r\n-3\t400\r\r\n",
    ],
)
def test_every_spelling_of_a_table_gives_the_same_points(read, text):
    assert read(text).points.tolist() == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_micrometres_become_nanometres_in_any_encoding(read, encoding):
    table = read("x [µm],y [µm],n\n1.5,2,7\n", encoding)
    assert (table.points.tolist(), table.unit) == ([[1500, 2000]], "nm")
    assert table.table.to_dict("list") == {"n": [7]}


@pytest.mark.parametrize(
    ("header", "options", "x", "unit"),
    [
        ("x,y", {}, 10, None),
        ("x (Å),y (Å)", {}, 1, "nm"),
        ("x_px,y_px", {}, 10, "px"),
        ("x [px],y [px]", {"pixel_size": 130}, 1300, "nm"),
        ("x [nm],y [nm]", {"unit": "um"}, 10_000, "nm"),
        ("x / µm,y / µm", {}, 10_000, "nm"),
        ("x,y\nµm,µm", {}, 10_000, "nm"),
        ("POSITION_X,POSITION_Y\nX,Y\nX,Y\n(micron),(micron)", {}, 10_000, "nm"),
        ("a,b", {"columns": ["b", "A"]}, 20, None),
        (",", {"columns": [1, 0]}, 20, None),
    ],
)
def test_units_and_columns(read, header, options, x, unit):
    table = read(f"{header}\n10,20\n", **options)
    assert (table.points[0, 0], table.unit) == (x, unit)


def test_what_was_assumed_is_noted(read):
    notes = " ".join(read("Cell 4\nx;y;z\n1,5;2;7\n2,5;3;7\n").notes)
    assert all(words in notes for words in ("decimal marks", "1 line(s)", "Every z is 7"))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "no points"),
        ("x,y\n", {}, "header but no points"),
        ("x,y\n1,2\n\n3,oops\n", {}, "line 4: column 'y' holds 'oops'"),
        ("x,y\n1,2\nnan,3\n", {}, "line 3: .* empty or NaN"),
        ("x,y\n1,2\n3\n", {}, "line 3: .* empty or NaN"),
        ("x,y\n1,2\n#N/A,3\n", {}, "line 3"),
        ("x,y\n1,2\nnan,nan\n", {}, "line 3"),
        ("x,y\n1,5,2,5\n", {}, "line 2: 4 fields"),
        ("x,y\n0,1,5,2\n1,3,4,5\n", {}, "4 fields"),
        ("x,y\n1,2\n1,2,3\n", {}, "line 3: 3 fields"),
        ("x;y\n1,5;2,5\n1.234;3,5\n", {}, "line 3"),
        ("n/a,5\n1,2\n", {"columns": [0, 1]}, "line 1"),
        ("0,1\n1.5,2.5\n", {}, "no columns x and y"),
        ("a,b\n1,2\n", {}, "no columns x and y"),
        ("1,2,3,4\n", {}, "4 columns and no header"),
        ("1,5,6\n2,7,8\n3,1,2\n", {}, "row numbers"),
        ("X,Y,Xc,Yc\n1,2,3,4\n", {}, "x could be 'X' or 'Xc'"),
        ("x [nm],y [px]\n1,2\n", {}, "do not all state a unit"),
        ("x [ly],y [ly]\n1,2\n", {}, "Unknown unit"),
        ("x [nm],y [nm]\n1,2\n", {"pixel_size": 100}, "coordinates are in nm"),
        ("x,y\n1,2\n", {"columns": ["x", "q"]}, "'q' is not a column"),
        ("x,y\n1,2\n", {"columns": [0, 0]}, "is not a column"),
        ("x,y\n1,2\noops,3\n", {}, "line 3"),
        ("x,y\n1,2\nn/a,n/a\n", {}, "line 3"),
        ("x,y\n1,2\nnone,none\n", {}, "line 3"),
        ("x,y\n1,2\nTotal\n3,4\n", {}, "line 3"),
        ('x,n,y\n1,"a\nb",2\n3,c,?\n', {}, "line 4"),
        ('x,n,y\n1,a,2\n3,"c,4\n5,d,6\n', {}, "line 3: a quotation mark"),
        ("id x y n\n1 2 3 4\n2 5 4\n", {}, "line 3: 3 values for 4"),
        ("x\ty\n1,234\t567\n", {}, "1,234 could .*decimal="),
        ("x;y\n1.234;5\n567;6\n", {}, "1.234 could .*decimal="),
        ("name,x,y\na,1,2\n#ff0000,3,4\nb,5,6\n", {}, "line 3: '#ff0000' could be"),
        ("name,x,y\na,1,2\n#2,3,4\n", {}, "line 3: '#2' could be"),
        ("name,x,y\n#1,1,2\n#2,3,4\n", {}, "line 2: '#1' could be"),
        ("x,y,n\n1.25,2.25,5\n3.25,4", {}, "line 3: the file ends in the middle"),
        ("cell,x,y\na,1,2\na,3,4\na Total,4,6\nGrand Total,4,6\n", {}, "subtotals"),
        ("II*\0", {}, "is an image"),
        ("\0\1\2", {}, "not a text table"),
    ],
)
def test_a_bad_or_ambiguous_table_is_refused(read, text, options, message):
    with pytest.raises(PpaError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "decimal", "x"),
    [
        ('x,y\n"1,234.5",1\n"2,000",2\n', None, [1234.5, 2000]),
        ("x;y\n1.234,5;1\n2.000;2\n", None, [1234.5, 2000]),
        ("x;y\n1\xa0234,5;1\n2\xa0000;2\n", None, [1234.5, 2000]),
        ("x;y\n1,234;1\n2,000;2\n", None, [1.234, 2]),
        ("x\ty\n1,234\t1\n567\t2\n", ",", [1.234, 567]),
        ("x\ty\n1,234\t1\n567\t2\n", ".", [1234, 567]),
        ("x;y\n1.234;1\n567;2\n", ",", [1234, 567]),
    ],
)
def test_groups_of_thousands(read, text, decimal, x):
    assert read(text, decimal=decimal).points[:, 0].tolist() == x


@pytest.fixture
def long_table(monkeypatch):
    """A table of 1,001 rows, which counts as large, with other lines in the middle and around."""
    monkeypatch.setattr("ppa_core.io.tables.delimited._END_BYTES", 500)

    def text(above="", middle="", below="", end="\n"):
        half = "1,5;2,25;a\n" * 500
        return f"{above}x;y;note\n{half}{middle}3;4;b\n{half}{below}".replace("\n", end)

    return text


@pytest.mark.parametrize(
    "habits",
    [
        {},
        {"end": "\r\n", "above": "Cell 1\n\n# µ\n"},
        {"end": "\r"},
        {"above": '"Cell 1\n'},
        {"end": ";\n"},
        {"middle": "#7;7;c\n"},
        {"middle": ";;\n \n"},
        {"below": "\nEnd of file\n"},
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_a_large_table_is_read_as_a_small_one(read, long_table, habits, encoding):
    table, half = read(long_table(**habits).replace(";b", ";é"), encoding), [[1.5, 2.25]] * 500
    assert table.points.tolist() == [*half, [3, 4], *half]
    assert table.table["note"][500] == "é"


@pytest.mark.parametrize(
    ("middle", "message"),
    [
        ("\n3;4x;c\n", "line 504: column 'y' holds '4x'"),
        ("3;4;c;5;6\n", "line 503: 5 fields"),
        ("3;4;c;5\n", "line 503: 4 fields"),
    ],
)
def test_a_large_table_is_checked_throughout(read, long_table, middle, message):
    with pytest.raises(PpaError, match=message):
        read(long_table("Cell 1\n", middle, end="\r\n"))


def test_a_large_table_of_numbers_alone_is_checked_too(read, long_table):
    def numbers(middle):
        return read(long_table(middle=middle).replace(";a", ";7").replace(";b", ";8"))

    assert len(numbers("#7;7;7\n").points) == 1001
    assert numbers("1\xa0234;5;1\xa0000\n").table["note"][500] == 1000
    with pytest.raises(PpaError, match="not a text table"):
        numbers("12\0\0;5;6\n")


def test_a_large_table_that_was_cut_or_lacks_a_cell_is_noticed(read, long_table):
    with pytest.raises(PpaError, match="line 1003: the file ends in the middle"):
        read(long_table(below="3;4"))
    assert "1 row(s), from line 502, have fewer" in read(long_table(middle="3;4\n")).notes[-1]


def test_a_last_row_is_a_statistic_only_if_its_numbers_say_so(read):
    rows = "x,y,name\n1,2,a\n3,4,b\n2,5,c\n"
    assert (
        read(rows + "6,11,\n").rows.tolist() == read(rows + "3,5,Max\n").rows.tolist() == [0, 1, 2]
    )
    gene = read(rows + "3,1,Max\n")
    assert gene.points[-1].tolist() == [3, 1]
    assert "line 5: the row called 'Max' was taken as a point" in gene.notes[0]


def test_each_sheet_of_a_workbook_may_end_in_statistics(tmp_path):
    book = openpyxl.Workbook()
    for page in (book.active, book.create_sheet()):
        for row in [("name", "x", "y"), ("a", 1, 2), ("b", 3, 6), ("Average", 2, 4)]:
            page.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read_points(tmp_path / "a.xlsx").points.tolist() == [[1, 2], [3, 6]] * 2


def test_a_word_far_down_a_column_is_found(read):
    with pytest.raises(PpaError, match="line 400002: column 'y' holds '4x'"):
        read("x;y\n" + "1,5;2\n" * 400_000 + "3;4x\n")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_table_beyond_the_limit_or_the_memory_is_refused(tmp_path, monkeypatch, pack):
    (tmp_path / "a").write_bytes(pack(b"x,y\n" + b"1,2\n" * 1000))
    monkeypatch.setattr("ppa_core.memory.memory_size", lambda: 10_000)
    monkeypatch.setattr("ppa_core.memory._SURELY_THERE", 0)
    with pytest.raises(PpaError, match="of memory"):
        read_points(tmp_path / "a")
    monkeypatch.setattr(limits, "MOST_TABLE_BYTES", 1000)
    with pytest.raises(PpaError, match="the limit for a table"):
        read_points(tmp_path / "a")


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(PpaError, match="No such file"):
        read_points(tmp_path / "absent.csv")


@given(
    rows=st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=1, max_size=5),
    marks=st.sampled_from([(",", "."), (";", ","), ("\t", "."), (" ", ".")]),
    header=st.booleans(),
)
def test_coordinates_come_back_to_the_last_bit(tmp_path_factory, rows, marks, header):
    separator, decimal = marks
    lines = [separator.join(repr(value).replace(".", decimal) for value in row) for row in rows]
    path = tmp_path_factory.mktemp("table") / "points.txt"
    path.write_text("\n".join([f"x{separator}y"] * header + lines))
    assert read_points(path).points.tolist() == [list(row) for row in rows]


@given(
    rows=st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 2), min_size=1, max_size=4),
    marks=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("  ", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.lists(st.sampled_from(["", "Cell 3, día 2", "# x and y", "512 512"]), max_size=3),
    between=st.sampled_from([[], [""], ["# 1 2 3"], [" \t"]]),
    below=st.lists(st.sampled_from(["", "End", "# done", "Exported: today"]), max_size=2),
    case=st.sampled_from([str.lower, str.title]),
)
def test_any_mix_of_habits_gives_the_same_points(
    tmp_path_factory, rows, marks, encoding, end, above, between, below, case
):
    separator, decimal = marks
    lines = [*above, case(separator.join(["name", "y (Å)", "x (Å)"]))]
    for x, y in rows:
        lines += [separator.join(["a", f"{y:.16e}", f"{x:.16e}"]).replace(".", decimal), *between]
    path = tmp_path_factory.getbasetemp() / "habits"
    path.write_bytes(end.join([*lines, *below]).encode(encoding))
    assert read_points(path).points.tolist() == (np.array(rows) * 0.1).tolist()


def test_only_the_groups_that_are_selected_are_said_to_be_pooled(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("x,y,condition,score\n1,2,a,1\n3,4,b,2\n5,6,c,3\n")

    def pooled(*conditions):
        notes = read_points(path).where(*conditions).notes
        return [note.values["count"] for note in notes if note.code == "groups-pooled"]

    assert (pooled(), pooled("score>1"), pooled("condition=a")) == ([3], [2], [])


def test_a_table_in_place_of_a_path_is_refused():
    with refused("points-need-a-path"):
        read_points(np.ones((3, 2)))
