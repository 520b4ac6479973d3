import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppa_core import PpaError, read_points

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
    ],
)
def test_every_spelling_of_a_table_gives_the_same_points(read, text):
    assert read(text).points.tolist() == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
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
        ("1,5,6\n2,7,8\n3,1,2\n", {}, "counts rows"),
        ("X,Y,Xc,Yc\n1,2,3,4\n", {}, "x could be 'X' or 'Xc'"),
        ("x [nm],y [px]\n1,2\n", {}, "do not all state a unit"),
        ("x [ly],y [ly]\n1,2\n", {}, "Unknown unit"),
        ("x [nm],y [nm]\n1,2\n", {"pixel_size": 100}, "coordinates are in nm"),
        ("x,y\n1,2\n", {"columns": ["x", "q"]}, "'q' does not pick"),
        ("x,y\n1,2\n", {"columns": [0, 0]}, "does not pick"),
        ("\0\1\2", {}, "not a text table"),
    ],
)
def test_a_bad_or_ambiguous_table_is_refused(read, text, options, message):
    with pytest.raises(PpaError, match=message):
        read(text, **options)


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


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("light/nieves/FGFR1_MCF7_AF647_4.csv", 4457, (1501.814, 38.780)),
        ("light/bobiac/p_400_c1.csv", 400, (16.2354, 13.1296)),
    ],
)
def test_public_files(shared, name, count, first):
    points = read_points(shared / "data" / name).points
    assert len(points) == count
    np.testing.assert_allclose(points[0], first, atol=1e-3)
