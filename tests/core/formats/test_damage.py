"""The parsers that are our own: what was written comes back, and damage is only ever refused."""

import struct
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

from ppa_core import PpaError
from star_text import block, triple

reusing_the_file = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def star(points):
    columns = triple(
        "rlnCoordinate{}", *([repr(v) for v in axis] for axis in zip(*points, strict=True))
    )
    optics = block("optics", rlnOpticsGroup=1, rlnImagePixelSize=10)
    rest = {"rlnOriginXAngst": 0, "rlnAngleRot": 1, "rlnAngleTilt": 2, "rlnAnglePsi": 3}
    return (optics + block("", rlnTomoName="'a b'", **columns, rlnOpticsGroup=1, **rest)).encode()


def table(points):
    rows = "".join(f"cell 1;{x!r};{y!r};{z!r};1\n" for x, y, z in points).replace(".", ",")
    return f"Spots\nimage;x [nm];y [nm];z [nm];t\n{rows}End of file\n".encode()


def imod(points):
    contour = struct.pack(">4I", len(points), 0, 0, 0) + np.array(points, ">f4").tobytes()
    image = struct.pack(">I18f", 72, *[0] * 9, 10, 10, 10, -5, -5, 0, 0, 0, 0)  # undoes the 0.5
    header = b"IMODV1.2".ljust(152, b"\0") + struct.pack(">I", 1 << 14).ljust(88, b"\0")
    return header + b"OBJT" + bytes(176) + b"CONT" + contour + b"MINX" + image + b"IEOF"


WRITERS = [star, table, imod]
POINTS = [(10.5, 20.25, 30.0), (40.0, 50.5, 60.0), (7.0, 8.0, 9.5)]
TOKENS = [
    *(b"", b'"', b"'", b"\n", b"\r", b" ", b",", b";", b"#", b"_", b"-", b"\0", b"\xff", b"nan"),
    *(b"1e999", b"1e308", b"9" * 30, b"loop_\n", b"data_\n", b"\x7f\xff\xff\xff", "\xa0٣".encode()),
]
EDITS = st.tuples(st.integers(0, 999), st.sampled_from([0, 1, 4, 30, 999]), st.sampled_from(TOKENS))


@pytest.mark.parametrize("write", WRITERS)
@reusing_the_file
@given(st.lists(st.tuples(*[st.floats(2, 2**20, width=32)] * 3), min_size=1, max_size=4))
def test_a_round_trip_is_exact(read, write, points):
    assert read(write(points), columns=["x", "y", "z"]).points.tolist() == list(map(list, points))


@pytest.mark.slow
@pytest.mark.parametrize("write", WRITERS)
@settings(reusing_the_file, max_examples=100)
@given(st.lists(EDITS, min_size=1, max_size=3), st.booleans())
def test_a_cut_or_altered_file_is_read_or_refused(read, write, edits, skip_nan):
    data = write(POINTS)
    for place, length, token in edits:
        at = place % (len(data) + 1)
        data = data[:at] + token + data[at + length :]
    with suppress(PpaError):
        found = read(data, skip_nan=skip_nan)
        assert np.isfinite(found.points).all()
        assert 0 < len(found.points) == len(found.table) == len(found.rows)


@pytest.mark.parametrize("run", [b" ", b"\n", b"1", b"(", b" (", b'"', b"\xe9"])
@pytest.mark.parametrize(("write", "mark"), [(table, b"image"), (table, b"10,5"), (star, b"10.5")])
def test_a_long_run_of_one_character_does_not_stall_a_parser(read, write, mark, run):
    """A pattern that backtracks over it would take many seconds."""
    with suppress(PpaError):
        found = read(write(POINTS).replace(mark, mark + run * 30_000 + b"q"))
        assert found.points[-1].tolist() == list(POINTS[-1])


@pytest.mark.parametrize(
    "data",
    [
        b"x,y" + b",a" * 3000 + b"\n" + b"1,2\n" * 20_000,
        imod(POINTS).replace(b"CONT\0\0\0\3", b"CONT\x7f\0\0\3"),
    ],
    ids=["a header far wider than its rows", "a contour of two billion points"],
)
def test_a_small_file_cannot_claim_much_memory(read, data):
    read(table(POINTS))  # the imports are not counted
    tracemalloc.start()
    try:
        with pytest.raises(PpaError, match=r"far fewer values|header states"):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()
