"""Binary tables: parquet and NumPy's .npy."""

import io
import math
from collections.abc import Mapping
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.formats.minflux import fields_of, is_minflux, minflux_sheet
from ppa_core.io.limits import check_promise, check_table_size
from ppa_core.io.names import listed
from ppa_core.io.programs.catalog import interpret
from ppa_core.io.source import Source
from ppa_core.io.tables.sheet import Hints, Sheet
from ppa_core.notes import Note


def read(source: Source, hints: Hints) -> Sheet | None:
    if is_parquet(source):
        return interpret(read_parquet(source), "parquet")
    if source.head.startswith(b"\x93NUMPY"):
        return _read_npy(source)
    return None


def is_parquet(source: Source) -> bool:
    """Whether the file starts as one in that format."""
    return source.head.startswith(b"PAR1")


def read_parquet(source: Source) -> Sheet:
    """The cells of a parquet file."""
    if find_spec("pyarrow") is None:
        raise PpaError("needs-pyarrow", path=source.path)
    import pyarrow
    from pyarrow import parquet

    with source.parsing("parquet file"), parquet.ParquetFile(source.seekable()) as file:
        check_table_size(source.path, 8 * file.metadata.num_rows * file.metadata.num_columns)
        table = file.read()
        for k, field in enumerate(table.schema):  # Xenium stores its names as bytes
            if pyarrow.types.is_binary(field.type):
                table = table.set_column(k, field.name, table[k].cast(pyarrow.string()))
        return Sheet.of(
            source.path, table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
        )


def _read_npy(source: Source) -> Sheet:
    from numpy.lib import format as npy

    data = source.content()
    with source.parsing(".npy file"):
        file = io.BytesIO(data)
        is_first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if dtype.hasobject or len(shape) != (1 if dtype.names else 2):
            kind = "Python objects, which are not safe to load" if dtype.hasobject else shape
            raise PpaError("unusable-array", path=source.path, kind=kind)
        check_promise(source.path, file.tell() + math.prod(shape) * dtype.itemsize, len(data))
        array = np.load(io.BytesIO(data)).astype(dtype.newbyteorder("="), copy=False)
        if not dtype.names:
            sheet = replace(Sheet.of(source.path, array), names=None)
        elif is_minflux(dtype.names):
            return minflux_sheet(source, fields_of(array))
        else:
            sheet = _records(source, array)
    return interpret(sheet, "NumPy array")


def _records(source: Source, array: Any) -> Sheet:
    columns, others = columns_of({name: array[name] for name in array.dtype.names})
    if not columns:
        raise PpaError("only-nested-fields", path=source.path)
    sheet = Sheet.of(source.path, columns)
    return sheet.noting(Note("nested-fields-left-out", fields=listed(others))) if others else sheet


def columns_of(fields: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The columns of arrays of one length, and the names of those that are too wide to give any.

    A field of two or three numbers, such as pos, becomes the columns pos_x, pos_y and pos_z.
    """
    columns, others = {}, []
    for name, values in fields.items():
        if values.dtype.names or values.shape[1:] not in ((), (2,), (3,)):
            others.append(name)
        elif values.ndim == 1:
            columns[name] = values
        else:
            columns |= {f"{name}_{a}": each for a, each in zip("xyz", values.T, strict=False)}
    return columns, others
