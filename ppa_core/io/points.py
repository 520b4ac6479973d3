"""Reading the positions of points from a file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.delimited import TextTable, read_text_table
from ppa_core.io.units import standard_unit, to_nanometres
from ppa_core.types import Floats

if TYPE_CHECKING:
    import pandas as pd

_UNIT = re.compile(r"\s*[\[(]\s*([^\])]*?)\s*[\])]$|[_ ](nm|[uµμ]m|px)$", re.IGNORECASE)
_AXIS = re.compile(r"(?:(?:position|global)[_ ])?([xyz])(?:c|_location)?", re.IGNORECASE)


@dataclass(frozen=True, repr=False, eq=False)
class PointTable:
    """What a file says about its points.

    `points` is (n, d) in x, y, z order. `unit` is "nm" where it can be known, else "px" or None.
    `table` holds the other columns, `columns` names those that gave the coordinates, and `notes`
    lists what was assumed or left out.
    """

    points: Floats
    unit: str | None
    table: pd.DataFrame
    columns: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        n, dim = self.points.shape
        return (
            f"PointTable({n} points, {dim}D, unit {self.unit}, {self.table.shape[1]} other columns)"
        )


def read_points(
    path: str | PathLike[str],
    *,
    pixel_size: float | None = None,
    unit: str | None = None,
    columns: Sequence[str | int] | None = None,
) -> PointTable:
    """Read points from a text table with columns x, y and perhaps z.

    `columns` picks the coordinates by name, or by position from 0. `unit` overrides the unit in
    the header, and `pixel_size`, in nm, converts pixels. A z column that never changes means 2D
    data, unless `columns` asks for it.
    """
    if columns is not None and (isinstance(columns, str) or len(columns) not in (2, 3)):
        raise PpaError(f"columns is {columns!r}. Give a list of two or three, in x, y, z order.")
    wanted = [column for column in columns or () if isinstance(column, str)]

    def is_header(names: list[str]) -> bool:
        if wanted:
            return all(_named(names, name) for name in wanted)
        return bool(_axis_columns(names, "x") and _axis_columns(names, "y"))

    text = read_text_table(Path(path), is_header)
    chosen = _find_coordinates(text) if columns is None else _look_up(text, columns)
    values = [text.numbers(column) for column in chosen]
    notes = list(text.notes)
    if columns is None and len(values) == 3 and len(values[2]) > 1 and np.ptp(values[2]) == 0:
        notes.append(f"Every z is {values.pop()[0]:g}, so the points were read as 2D.")
        chosen.pop()

    headers = text.names or [""] * text.frame.shape[1]
    names = [name or f"column {k + 1}" for k, name in enumerate(headers)]
    used = [names[column] for column in chosen]
    units = [standard_unit(unit)] * len(used) if unit is not None else _header_units(used)
    factors, final_units = zip(*(to_nanometres(u, pixel_size) for u in units), strict=True)
    if len(set(final_units)) > 1:
        raise PpaError(
            f"The columns {', '.join(used)} of {path} do not all state a unit that converts to nm. "
            "If they share one, name it (--unit)."
        )
    rest = [k for k in range(len(names)) if k not in chosen]
    table = text.frame[rest].set_axis([names[k] for k in rest], axis=1)
    points = np.column_stack(values) * factors
    return PointTable(points, final_units[0], table, tuple(used), tuple(notes))


def _axis_columns(names: list[str], axis: str) -> list[int]:
    matches = (_AXIS.fullmatch(_UNIT.sub("", name)) for name in names)
    return [k for k, match in enumerate(matches) if match and match[1].lower() == axis]


def _named(names: list[str], wanted: str) -> list[int]:
    """The columns with this name: exactly or, failing that, apart from case and unit."""
    exact = [k for k, name in enumerate(names) if name == wanted]
    bare = [_UNIT.sub("", name).casefold() for name in names]
    return exact or [k for k, name in enumerate(bare) if name == wanted.casefold()]


def _find_coordinates(text: TextTable) -> list[int]:
    remedy = "Name the coordinate columns, or number them from 0 (--columns)."
    if text.names is None:
        if (width := text.frame.shape[1]) not in (2, 3):
            raise PpaError(f"{text.path} has {width} columns and no header. {remedy}")
        steps = np.diff(text.numbers(0))
        if width == 3 and len(steps) > 1 and (steps == 1).all():
            raise PpaError(f"{text.path} has no header, and its first column counts rows. {remedy}")
        return list(range(width))

    found = [_axis_columns(text.names, axis) for axis in "xyz"]
    if not (found[0] and found[1]):
        listed = ", ".join(map(repr, text.names))[:200]
        raise PpaError(f"{text.path} has no columns x and y; it starts with {listed}. {remedy}")
    for axis, candidates in zip("xyz", found, strict=True):
        if len(candidates) > 1:
            listed = " or ".join(repr(text.names[k]) for k in candidates)
            raise PpaError(f"In {text.path}, {axis} could be {listed}. {remedy}")
    return [candidates[0] for candidates in found if candidates]


def _look_up(text: TextTable, columns: Sequence[str | int]) -> list[int]:
    chosen: list[int] = []
    for column in columns:
        if isinstance(column, str):
            found = _named(text.names or [], column)
        else:
            found = [column] if 0 <= column < text.frame.shape[1] else []
        if len(found) != 1 or found[0] in chosen:
            raise PpaError(
                f"{column!r} does not pick one new column of {text.path}. Choose different "
                f"columns from {text.names or 'their numbers'}, or 0 to {text.frame.shape[1] - 1}."
            )
        chosen += found
    return chosen


def _header_units(names: list[str]) -> list[str | None]:
    matches = (_UNIT.search(name) for name in names)
    return [standard_unit(m[1] or m[2] or "") if m else None for m in matches]
