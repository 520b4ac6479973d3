"""Points that a program already holds: an array, a data frame or an AnnData."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.checks import as_floats, as_points
from ppa_core.errors import PpaError
from ppa_core.io.formats.annotated import annotated_sheet
from ppa_core.io.programs.catalog import interpret
from ppa_core.io.tables.sheet import Hints, Sheet

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class InMemory:
    """`data` in place of a file, and the `name` that messages give it."""

    data: Any
    name: str

    def sheet(self, hints: Hints) -> Sheet:
        """The cells, whose columns mean what they would in a file."""
        import pandas as pd

        if hasattr(self.data, "obsm"):
            return annotated_sheet(Path(self.name), self.data.obs, self.data.obsm)
        if (frame := as_frame(self.data, self.name)) is not None:
            return interpret(self._sheet_of(frame), "data frame")
        array = as_floats(self.data, "Points" if hints.columns else "points")
        if not hints.columns:
            as_points(np.zeros_like(array))  # a row with NaN is refused or skipped as in a file
        if array.ndim != 2:
            raise PpaError("points-not-in-rows", shape=array.shape)
        return interpret(self._sheet_of(pd.DataFrame(array)), "array")

    def _sheet_of(self, frame: pd.DataFrame) -> Sheet:
        sheet = replace(Sheet.of(Path(self.name), frame), place=lambda row: f"row {row}")
        is_numbered = np.array_equal(frame.columns, range(frame.shape[1]))
        return replace(sheet, names=None) if is_numbered else sheet


def as_frame(data: Any, name: str) -> pd.DataFrame | None:
    """`data` as a pandas table, if it has named columns. A named index becomes a column too."""
    import pandas as pd

    is_records = isinstance(data, list | tuple) and bool(data) and isinstance(data[0], Mapping)
    has_fields = bool(getattr(getattr(data, "dtype", None), "names", None))
    if hasattr(data, "to_pandas"):  # Polars and Arrow, whose names an array would lose
        data = data.to_pandas(**{"integer_object_nulls": True} if hasattr(data, "schema") else {})
    elif is_records or isinstance(data, Mapping) or has_fields:
        try:
            data = pd.DataFrame(data)
        except (TypeError, ValueError) as error:
            raise PpaError("not-a-data-frame", name=name, cause=str(error)) from None
    if not isinstance(data, pd.DataFrame):
        if hasattr(data, "columns"):
            raise PpaError("foreign-data-frame", name=name)
        return None
    levels = [level for level in data.index.names if level is not None and level not in data]
    if not levels:
        return data
    # The index goes last, so that columns picked by their place are those that the user sees.
    order = np.roll(np.arange(len(levels) + data.shape[1]), -len(levels))
    return data.reset_index(levels).iloc[:, order]
