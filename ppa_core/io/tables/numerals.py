"""Numbers as they are written in tables: with either decimal mark, and perhaps in groups."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.notes import Note
from ppa_core.types import Bools, Floats

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

MISSING = [
    *("", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "-nan", "NAN", "null", "NULL", "None")
]
# Also as Windows' C library and spreadsheets write them.
_NO_NUMBER = r"(?i)|n/?a|<na>|null|none|[-+]?(?:nan(?:\(\w*\))?|inf(?:inity)?|∞|1\.#\w+)|#\S+"
_PLAIN = re.compile(r"[-+−]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?|nan|[-+]?inf", re.IGNORECASE)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}
_GAPS = "'’ \xa0\u202f"
# For each decimal mark, a number whose thousands are grouped.
_GROUPED = {
    mark: rf"[-+−]?[1-9]\d{{0,2}}(?:[{other}{_GAPS}]\d{{3}})+(?:[{mark}]\d*)?"
    for mark, other in _OTHER.items()
}


def is_number(field: str) -> bool:
    """Whether a cell holds a number. A plain space may as well part two of them."""
    if _PLAIN.fullmatch(field):
        return True
    grouped = (re.fullmatch(pattern, field) for pattern in _GROUPED.values())
    return any(grouped) and (" " not in field or "," in field)


def _decimal_of(number: str) -> str:
    """The decimal mark that a number has, or that its groups imply."""
    marks = re.sub("[^.,]", "", number)
    return _OTHER[marks[0]] if len(marks) > 1 and len(set(marks)) == 1 else marks[-1:]


def decimal_mark(path: Path, sample: list[list[str]], separator: str) -> str:
    """The mark that more of the numbers in `sample` have, unless that could group thousands."""
    cells = [cell for row in sample for cell in row]
    if separator != ";" and not any("," in cell or cell.count(".") > 1 for cell in cells):
        return "."
    fields = list(filter(is_number, cells))
    clear = [_decimal_of(field) for field in fields if not _EITHER.fullmatch(field)]
    if "," in clear or "." in clear:
        return "," if clear.count(",") > clear.count(".") else "."

    unclear = [field for field in fields if _EITHER.fullmatch(field)]
    mark = "," if 2 * sum("," in field for field in unclear) > len(unclear) else "."
    if mark == ",":  # semicolons go with decimal commas
        is_doubtful = separator != ";"
    else:  # a column printed to three decimals has no bare whole numbers
        columns = list(zip(*sample, strict=False)) if separator == ";" else []
        is_doubtful = any(
            any(map(_EITHER.fullmatch, c)) and any(map(str.isdecimal, c)) for c in columns
        )
    if is_doubtful:
        example = next(field for field in unclear if mark in field)
        raise PpaError(
            "decimal-in-doubt", path=path, example=example, remedy=Note("name-decimal-mark")
        )
    return mark


def is_missing(cells: pd.Series[Any]) -> Bools:
    """For each cell, whether it is empty, NaN or infinite, as opposed to a number or a word."""
    if cells.dtype.kind in "iuf":
        return ~np.isfinite(cells.to_numpy(np.float64, na_value=np.nan))
    is_blank = cells.isna() | cells.astype(str).str.strip().str.fullmatch(_NO_NUMBER, na=True)
    return is_blank.to_numpy(bool)


def is_beyond_precision(values: NDArray[Any]) -> Bools:
    """For each float, whether it is too large to be told from the next whole number."""
    largest = 2.0 ** (np.finfo(values.dtype).nmant + 1)
    return np.asarray(np.isfinite(values) & (np.abs(values) >= largest))


def parse_numbers(cells: pd.Series[Any], decimal: str, is_settled: bool) -> Floats:
    """The value of each cell of text, or NaN.

    1,234 counts as a group only if the `decimal` mark `is_settled`, or the column has clearer ones.
    """
    import pandas as pd

    text = cells.astype(str).str.normalize("NFKC").str.strip().str.replace("−", "-")
    grouped = text.str.fullmatch(_GROUPED[decimal], na=False)
    if is_settled or (grouped & ~text.str.fullmatch(_EITHER.pattern, na=False)).any():
        text = text.mask(grouped, text.str.replace(f"[{_OTHER[decimal]}{_GAPS}]", "", regex=True))
    if decimal == ",":
        text = text.str.replace(".", "?").str.replace(",", ".")
    values = np.array(pd.to_numeric(text, errors="coerce").to_numpy(np.float64))
    if last_digit_exact():  # to_numeric has no such option
        known = np.isfinite(values)
        values[known] = text[known].map(float)
    return values


def last_digit_exact() -> dict[str, Any]:
    """What `read_csv` needs for that. From 3.1 on it needs nothing, and warns if it is asked."""
    import pandas as pd

    release = tuple(map(int, pd.__version__.split(".")[:2]))
    return {"float_precision": "round_trip"} if release < (3, 1) else {}
