"""What a table's columns say of each point: its frame, its particle, and its region."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppa.inputs.tables import column_named
from ppa.options.points import FrameOptions, TableOptions
from ppa_core import PointTable, PpaError, Window
from ppa_core.checks import as_count
from ppa_core.io.copies import Copies, find_copies
from ppa_core.io.names import bare, printable
from ppa_core.notes import Note, option
from ppa_core.types import Ints
from ppa_estimators.blinking.lags import as_frames

#: Windows by their names, or the name of each point's region.
Regions: TypeAlias = Mapping[str, Window] | NDArray[Any]

_CELL = re.compile(r"(cell|region|roi)_?(id|index|label|name)?")
_NO_CELL = ("unassigned", "-1", "-1.0", "", "nan", "none", "<na>")
_FRAME = re.compile(r"(first_?)?frame_?(ix|idx|index|id|no|nr|num(ber)?)?|imagenumber(_0_0)?")


def frames_of(table: PointTable, options: FrameOptions, notes: list[Note]) -> Ints | None:
    """The frames of `table`. Bad ones add to `notes`, or are an error if they were asked for."""
    name, needed = options.frame_column, options.needs_frames or options.gap is not None
    as_count(options.gap or 0, option("gap"))
    if name == "none" and "none" not in table.table:
        if needed:
            raise PpaError("frames-ignored-but-needed")
        return None
    if name is not None:
        column, needed = column_named(table, name, option("frame_column")), True
    elif found := _frame_column(table):
        column = found
    elif needed:
        raise PpaError("no-frame-column")
    else:
        return None
    try:
        return as_frames(table.table[column].to_numpy(), len(table.points))
    except PpaError as error:
        cause = Note("unusable-frames", column=column, cause=error.note)
        if needed:
            raise PpaError(cause) from None
        notes.append(cause)
        return None


def _frame_column(table: PointTable) -> str | None:
    return next((c for c in map(str, table.table) if _FRAME.fullmatch(bare(c).rstrip("[]"))), None)


def copies_in(table: PointTable, options: TableOptions) -> Copies | None:
    """The rows of a whole file that are one particle, unless the `options` settle that."""
    if options.merge_duplicates is not None and options.merge_duplicates is not True:
        return None

    def column(name: str) -> str | None:
        given = bare(str(getattr(options, name, None) or ""))
        return next((c for c in map(str, table.table) if given and bare(c) == given), None)

    kinds = [name for name in map(column, ("types", "region_column")) if name]
    return find_copies(table, frames=column("frame_column") or _frame_column(table), kinds=kinds)


def cell_names(table: PointTable, column: str | None) -> NDArray[Any] | None:
    """The name of each point's region or None, if the table has a column of them."""
    if column is not None:
        column = column_named(table, column, option("region_column"))
    elif not (column := next((c for c in map(str, table.table) if _CELL.fullmatch(bare(c))), "")):
        return None
    codes, values = table.table[column].factorize(use_na_sentinel=False)
    names = [printable(value).removesuffix(".0") for value in values]
    known = np.array([None if n.casefold() in _NO_CELL else n for n in names], dtype=object)
    return np.asarray(known[codes])
