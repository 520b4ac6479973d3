"""PLY meshes, in text or binary. VTK's own reader crashes the process on a damaged one."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.io.limits import check_promise
from ppa_core.io.source import Source
from ppa_core.types import Floats, Ints

_ORDERS: dict[str, Any] = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_SIZED = re.compile(r"u?int(8|16|32|64)|float(32|64)")  # NumPy knows these by the same names
_IS_TEXT = re.compile(r"^[ \t]*format[ \t]+ascii", re.MULTILINE | re.IGNORECASE)
_END = re.compile(rb"^[ \t]*end_header[ \t]*\r?\n", re.MULTILINE | re.IGNORECASE)


def read_ply(source: Source) -> tuple[Floats, Ints, Ints]:
    """The vertices, the number of corners of each face, and all their corners in a row."""
    content = source.text() if _IS_TEXT.search(source.opening) else source.content()
    with source.parsing(".ply mesh"):
        if not _END.search(content):
            raise ValueError("its header has no end")
        header, body = _END.split(content, maxsplit=1)
        encoding, elements = _parse_header(header.decode("latin-1").lower())
        if encoding == "ascii":  # as doubles, text is a binary file in which all types are one
            body = np.array(body.rstrip(b"\x1a").split(), dtype=float).tobytes()

        def dtype(name: str) -> np.dtype[Any]:
            if name not in _TYPES and not _SIZED.fullmatch(name):
                raise ValueError(f"it has a property of the unknown type {name!r}")
            kind = "f8" if encoding == "ascii" else _TYPES.get(name, name)
            return np.dtype(kind).newbyteorder(_ORDERS[encoding])

        found, at = {}, 0
        for name, count, properties in elements:
            check_promise(source.path, at + count, len(body), ".ply mesh")
            types = {words[-1]: list(map(dtype, words[:-1])) for words in properties}
            found[name], at = _read_element(body, at, count, types)
        if body[at:] if encoding == "ascii" else body[at:].strip():
            raise ValueError("it holds more than its header lists")
        with np.errstate(invalid="ignore"):  # a signalling NaN
            vertices = np.column_stack([found["vertex"][axis] for axis in "xyz"]).astype(float)
        face = found["face"]
        key = "vertex_indices" if "vertex_indices" in face else "vertex_index"
        return vertices, _whole(face[f"{key} count"]), _whole(face[key])


def _whole(values: NDArray[Any]) -> Ints:
    with np.errstate(invalid="ignore"):
        whole = values.astype(np.int64)
        if (whole != values).any():
            raise ValueError("a face has a count or a vertex that is no whole number")
    return whole


def _parse_header(header: str) -> tuple[str, list[tuple[str, int, list[list[str]]]]]:
    """The encoding, and each element's name, count and properties: their types, then their name."""
    encoding = ""
    elements: list[tuple[str, int, list[list[str]]]] = []
    for keyword, *words in filter(None, map(str.split, header.split("\n"))):
        if keyword == "format":
            encoding = words[0]
        elif keyword == "element":
            if not words[1].isdecimal():
                raise ValueError(f"it has {words[1]} of the element {words[0]}")
            elements.append((words[0], int(words[1]), []))
        elif keyword == "property":
            elements[-1][2].append(words[1:] if words[0] == "list" else words)
        elif keyword not in ("ply", "comment", "obj_info"):
            raise ValueError(f"its header has a line {keyword!r}")
    if encoding not in _ORDERS:
        raise ValueError(f"it has the unknown format {encoding!r}")
    return encoding, elements


def _read_element(
    body: bytes, at: int, count: int, types: dict[str, list[np.dtype[Any]]]
) -> tuple[dict[str, NDArray[Any]], int]:
    """The values of each property in a row, and where the element ends.

    Records are read in runs whose lists are as long as those of their first.
    """
    runs, most = [], count
    while count > 0:
        fields: list[Any] = []
        for name, (*length_type, kind) in types.items():
            length = 1
            if length_type:
                length = int(
                    np.frombuffer(body, length_type[0], 1, at + np.dtype(fields).itemsize)[0]
                )
                fields.append((f"{name} count", length_type[0]))
            fields.append((name, kind, (length,)))
        record = np.dtype(fields)
        run = np.frombuffer(
            body, record, max(1, min(count, most, (len(body) - at) // record.itemsize)), at
        )
        for lengths in [run[name] for name, *_ in fields if name.endswith(" count")]:
            run = run[: np.append(np.flatnonzero(lengths != lengths[0]), len(run))[0]]
        runs.append(run)
        at, count, most = at + run.nbytes, count - len(run), 2 * len(run)
    names = (runs[0].dtype.names or ()) if runs else ()
    return {name: np.concatenate([run[name].ravel() for run in runs]) for name in names}, at
