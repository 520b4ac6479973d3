"""Properties of the PLY parser: what is written comes back, and damage is only ever an error."""

import struct
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from ppa_core import PpaError
from ppa_core.io.shapes.meshes import read_triangles
from ppa_core.io.shapes.ply import read_ply
from ppa_core.io.source import Source

TYPES = {"uchar": "B", "int16": "h", "ushort": "H", "int": "i", "uint32": "I"}
ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


def ply(vertices, faces, encoding="ascii", count="uchar", index="int"):
    header = (
        f"ply\nformat {encoding} 1.0\nelement vertex {len(vertices)}\n"
        + "".join(f"property double {axis}\n" for axis in "xyz")
        + f"element face {len(faces)}\nproperty list {count} {index} vertex_indices\nend_header\n"
    )
    records = [("ddd", vertex) for vertex in vertices]
    records += [(TYPES[count] + TYPES[index] * len(face), (len(face), *face)) for face in faces]
    if encoding == "ascii":
        return (header + "".join(" ".join(map(repr, row)) + "\n" for _, row in records)).encode()
    return header.encode() + b"".join(struct.pack(ORDERS[encoding] + f, *row) for f, row in records)


@st.composite
def meshes(draw):
    lengths = st.floats(allow_nan=False, allow_infinity=False)
    vertices = draw(st.lists(st.tuples(lengths, lengths, lengths), min_size=3, max_size=6))
    face = st.lists(st.integers(0, len(vertices) - 1), min_size=3, max_size=5)
    kinds = (draw(st.sampled_from(list(choices))) for choices in (ORDERS, TYPES, TYPES))
    return vertices, draw(st.lists(face, min_size=1, max_size=8)), *kinds


@given(meshes())
def test_a_round_trip_is_exact(tmp_path_factory, mesh):
    (path := tmp_path_factory.getbasetemp() / "a.ply").write_bytes(ply(*mesh))
    vertices, sizes, corners = read_ply(Source(path))
    assert list(map(tuple, vertices.tolist())) == mesh[0]
    assert [face.tolist() for face in np.split(corners, sizes.cumsum()[:-1])] == mesh[1]


VERTICES = [(0.0, 0.0, 0.0), (3.0, 0.0, 0.0), (3.0, 1.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 2.0)]
FACES = [(0, 1, 4), (3, 2, 1, 0), (1, 2, 4), (2, 3, 4), (3, 0, 4)]
WORDS = [b"", b"-1", b"0", b"1e9", b"2000000000", b"nan", b"inf", b"list ", b"\n", b"\xff" * 8]
EDITS = st.tuples(
    st.integers(0, 400), st.integers(0, 9), st.sampled_from(WORDS) | st.binary(max_size=4)
)


@settings(max_examples=120)
@given(
    st.sampled_from(list(ORDERS)),
    st.sampled_from(list(TYPES)),
    st.lists(EDITS, max_size=2),
    st.integers(0, 1200),
)
def test_a_cut_or_altered_file_is_a_mesh_or_an_error(tmp_path_factory, encoding, count, edits, end):
    content = ply(VERTICES, FACES, encoding, count)
    (path := tmp_path_factory.getbasetemp() / "a.ply").write_bytes(content)
    read_triangles(path)  # so that loading VTK is not counted
    for place, length, word in edits:
        place %= len(content)
        content = content[:place] + word + content[place + length :]
    path.write_bytes(content[: end or None])
    tracemalloc.start()
    try:
        with suppress(PpaError):
            vertices, faces = read_triangles(path)
            assert np.isfinite(vertices[faces]).all()
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"face 5", b"face 4", "more than its header lists"),
        (b"face 5", b"face -5", "-5 of the element face"),
        (b"3 0 1 4", b"3 0 1.5 4", "no whole number"),
        (b"3.0 1.0", b"3.0 nan", "NaN or infinite"),
        (b"double x", b"S999999999 x", "unknown type"),
    ],
)
def test_damage_that_would_still_parse_is_named(tmp_path, old, new, message):
    (tmp_path / "a.ply").write_bytes(ply(VERTICES, FACES).replace(old, new))
    with pytest.raises(PpaError, match=message):
        read_triangles(tmp_path / "a.ply")
