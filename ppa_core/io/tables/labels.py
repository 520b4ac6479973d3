"""Cells that name something: a type, a channel, a group, an image or a region.

Every such column is cleaned here, so that all analyses agree on which cells are one name.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import tidy
from ppa_core.io.tables.numerals import MISSING, is_beyond_precision
from ppa_core.types import Ints

if TYPE_CHECKING:
    import pandas as pd

#: What stands for no group. A treatment may be called None, and a genotype null.
NO_GROUP = tuple(word for word in MISSING if word.casefold() not in ("none", "null"))

# A spreadsheet shows and saves a whole number of 12 digits or more as in 1.23457E+11.
_SHORTENED_FROM = np.float64(1e11)
_SHORTENED = re.compile(r"\d[.,]\d+E\+(1[1-9]|[2-9]\d)", re.IGNORECASE)


def label(cell: Any) -> str:
    """A cell as a name, which is "" if it is empty. The number 7.0 is "7", and "007" stays."""
    import pandas as pd

    if isinstance(cell, bytes):
        cell = cell.decode(errors="backslashreplace")
    if isinstance(cell, str):
        return tidy(cell)
    if pd.isna(cell) is True:
        return ""
    return str(cell).removesuffix(".0")


def names_in(cells: pd.Series[Any], column: str, missing: Collection[str] = ()) -> pd.Series[str]:
    """The `label` of each cell, or "" where that is a word for `missing`."""
    if cells.dtype.name == "str" and not cells.hasnans and _are_clean(cells, column, missing):
        return cells
    codes, values = cells.factorize()
    return _spread(_names(values, column, missing), codes, cells, "")


def labels_in(cells: pd.Series[Any], column: str, missing: Collection[str] = ()) -> pd.Series[Any]:
    """The cleaned names of a column. Numbers stay numbers, and a cell without a name is NaN."""
    if cells.dtype.kind == "f":
        _check_exact(distinct := np.asarray(cells.dropna().unique()), column)
        if np.isfinite(distinct).all() and (distinct == distinct.round()).all():
            return cells.astype("Int64" if cells.hasnans else "int64")
    if cells.dtype.kind in "biuf":
        return cells
    if cells.dtype.name != "category" and _are_clean(cells, column, missing):
        return cells
    codes, values = cells.factorize()
    return _spread([name or None for name in _names(values, column, missing)], codes, cells, None)


def _are_clean(cells: pd.Series[Any], column: str, missing: Collection[str]) -> bool:
    import pandas as pd

    values = pd.Index(cells.unique()).dropna()
    return all(names := _names(values, column, missing)) and names == values.tolist()


def _names(values: Any, column: str, missing: Collection[str]) -> list[str]:
    _check_exact(distinct := np.asarray(values), column)
    has_fractions = distinct.dtype.kind == "f" and (distinct != distinct.round()).any()
    names = [str(value) if has_fractions else label(value) for value in values.tolist()]
    absent = set(missing).intersection(names)
    if "HA" in names:  # the two spikes of influenza
        absent.discard("NA")
    return ["" if name in absent else name for name in names]


def _spread(
    names: Sequence[str | None], codes: Ints, cells: pd.Series[Any], empty: str | None
) -> pd.Series[Any]:
    import pandas as pd

    return pd.Series([*names, empty]).take(codes).set_axis(cells.index)  # an empty cell has code -1


def _check_exact(values: Any, column: str) -> None:
    """Long identifiers that were once floating-point numbers can no longer be told apart."""
    if values.dtype.kind == "f":
        rounded = values[is_beyond_precision(values)].tolist()
        long = values[np.isfinite(values) & (np.abs(values) >= _SHORTENED_FROM)].tolist()
        if all(float(f"{value:.5e}") == value for value in long):
            rounded += long
    else:
        rounded = [value for value in values if _is_rounded(value)]
    if rounded:
        raise PpaError("identifiers-rounded", column=column, example=str(rounded[0]))


def _is_rounded(value: Any) -> bool:
    if isinstance(value, float):
        return bool(is_beyond_precision(np.array(value)))
    return isinstance(value, str) and bool(_SHORTENED.fullmatch(value))
