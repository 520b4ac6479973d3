"""Numbers as tables write them: with either decimal mark, and perhaps thousands separators."""

from __future__ import annotations

import re
from collections.abc import Iterable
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
_NUMERAL = rf"(?i)\s*[-+−]?[\d.,{_GAPS}]+(e[-+]?\d+)?\s*"
_SAMPLE = 100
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


def is_either(field: str) -> bool:
    """Whether the mark in a number, as in 1,234, could start its decimals or group thousands."""
    return bool(_EITHER.fullmatch(field))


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
    clear = [_decimal_of(field) for field in fields if not is_either(field)]
    if "," in clear or "." in clear:
        return "," if clear.count(",") > clear.count(".") else "."

    unclear = [field for field in fields if is_either(field)]
    mark = "," if 2 * sum("," in field for field in unclear) > len(unclear) else "."
    if mark == ",":  # semicolons go with decimal commas
        is_doubtful = separator != ";"
    else:  # a column printed to three decimals has no bare whole numbers
        columns = list(zip(*sample, strict=False)) if separator == ";" else []
        is_doubtful = any(any(map(is_either, c)) and any(map(str.isdecimal, c)) for c in columns)
    if is_doubtful:
        example = next(field for field in unclear if mark in field)
        raise PpaError(
            "decimal-in-doubt", path=path, example=example, remedy=Note("name-decimal-mark")
        )
    return mark


def group_mark(cells: Iterable[str], decimal: str, *, is_settled: bool) -> str | None:
    """The mark, if it is in ASCII, that groups thousands beyond doubt in one of the `cells`."""
    for cell in filter(re.compile(_GROUPED[decimal]).fullmatch, sorted(cells)):
        if (is_settled or not is_either(cell)) and cell.isascii():
            return cell.lstrip("+-0123456789")[0]
    return None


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


def with_whole_numbers(cells: pd.Series[Any]) -> pd.Series[Any]:
    """Python's integers among gaps as floats, unless that would round them."""
    import pandas as pd

    if pd.api.types.infer_dtype(cells) != "integer":
        return cells
    floats = cells.to_numpy(np.float64, na_value=np.nan)
    if not is_beyond_precision(floats).any():
        return pd.Series(floats, cells.index) if cells.hasnans else cells.infer_objects()
    return cells.astype("Int64") if np.nanmax(np.abs(floats)) < 2**63 else cells


def parse_numbers(cells: pd.Series[Any], decimal: str, is_settled: bool) -> Floats:
    """The value of each cell of text, or NaN.

    1,234 counts as a group only if the `decimal` mark `is_settled`, or the column has clearer ones.
    """
    return _values(_plain(_text(cells), decimal, is_settled))


def _text(cells: pd.Series[Any]) -> pd.Series[str]:
    if (text := cells.astype(str)).str.contains(r"[^\x00-\x7f]").any():
        text = text.str.normalize("NFKC").str.replace("−", "-")
    return text.str.strip()


def _has_clear_groups(text: pd.Series[str], decimal: str) -> bool:
    grouped = text[text.str.fullmatch(_GROUPED[decimal], na=False)]
    return not grouped.str.fullmatch(_EITHER.pattern).all()


def _plain(text: pd.Series[str], decimal: str, is_settled: bool) -> pd.Series[str]:
    """Numbers with a decimal point and no groups. Those written in another way are spoiled."""
    if is_settled or _has_clear_groups(text, decimal):
        grouped = text.str.fullmatch(_GROUPED[decimal], na=False)
        text = text.mask(grouped, text.str.replace(f"[{_OTHER[decimal]}{_GAPS}]", "", regex=True))
    return text.str.replace(".", "?").str.replace(",", ".") if decimal == "," else text


def _values(text: pd.Series[str]) -> Floats:
    import pandas as pd

    values = np.array(pd.to_numeric(text, errors="coerce").to_numpy(np.float64, na_value=np.nan))
    if last_digit_exact():  # to_numeric has no such option
        known = np.isfinite(values)
        values[known] = text[known].map(float)
    return values


def may_be_numerals(cells: pd.Series[Any], decimal: str) -> bool:
    """Whether a column is text that may hold numbers in a form that pandas does not read."""
    import pandas as pd

    if not pd.api.types.is_string_dtype(cells.dtype):
        return False
    some = cells.iloc[:: len(cells) // _SAMPLE + 1].dropna().tolist()
    with_digits = [cell for cell in some if isinstance(cell, str) and re.search(r"\d", cell)]
    if not with_digits or not all(re.fullmatch(_NUMERAL, cell) for cell in with_digits):
        return False
    marks = f"[,−{_GAPS}]" if decimal == "." else f"[.,−{_GAPS}]"
    return bool(cells.astype(str).str.contains(marks).any())


def shows_groups(cells: pd.Series[Any], decimal: str) -> bool:
    """Whether a column has a number such as 1,234.5, whose thousands are grouped beyond doubt."""
    return _has_clear_groups(_text(cells), decimal)


def as_numbers(cells: pd.Series[Any], decimal: str, is_settled: bool) -> pd.Series[Any] | None:
    """A column of text as numbers, or None unless every cell with a digit is one.

    Among words, such as n.d., the numbers stay text, but lose their groups.
    """
    import pandas as pd

    text = _plain(written := _text(cells), decimal, is_settled)
    is_word = np.isnan(values := _values(text))
    is_word[is_word] = ~is_missing(cells[is_word])
    if written[is_word].str.contains(r"\d").any():
        return None
    if is_word.any():
        has_groups = written.str.fullmatch(_GROUPED[decimal], na=False).any()
        return cells.mask(np.isfinite(values), text) if has_groups else None
    if not text[np.isfinite(values)].str.fullmatch(r"[-+]?\d+").all():
        return pd.Series(values, index=cells.index)
    if is_beyond_precision(values).any():  # identifiers
        return text.where(np.isfinite(values))
    return pd.Series(values.astype(np.int64) if np.isfinite(values).all() else values, cells.index)


def last_digit_exact() -> dict[str, Any]:
    """The options that make `read_csv` exact to the last digit. pandas 3.1 needs none."""
    import pandas as pd

    release = tuple(map(int, pd.__version__.split(".")[:2]))
    return {"float_precision": "round_trip"} if release < (3, 1) else {}
