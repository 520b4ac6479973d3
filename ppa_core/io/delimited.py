"""Text tables as people save them: any common encoding, separator and decimal mark."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.types import Floats

if TYPE_CHECKING:
    import pandas as pd

# Tried in this order, because a table with decimal commas has commas too. A space is any gap.
_SEPARATORS = "\t;, "
_TITLE_LINES = 50
# Spreadsheets write errors such as #N/A and #DIV/0!, and those rows are bad data, not comments.
_BLANK_OR_COMMENT = re.compile(r"[\s,;\"\x1a]*$|\s*#(?!N/A|[A-Z/0]+[!?])")
_SPACED_FIELD = re.compile(r'"[^"]*"|\S+(?:\s+[\[(][^\])]*[\])])?')
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan|[-+]?inf", re.IGNORECASE)


@dataclass(frozen=True)
class TextTable:
    """The cells of a table, with the line that each row came from and notes on the reading."""

    path: Path
    frame: pd.DataFrame
    names: list[str] | None
    lines: list[int]
    decimal: str
    notes: tuple[str, ...]

    def numbers(self, column: int) -> Floats:
        """One column as finite numbers, or an error with the line of the first cell that is not."""
        import pandas as pd

        cells = self.frame[column]
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(np.float64)
        else:
            text = cells.astype(str)
            if self.decimal == ",":  # a point among decimal commas might group thousands
                text = text.str.replace(".", "?").str.replace(",", ".")
            values = pd.to_numeric(text.str.strip(), errors="coerce").to_numpy(np.float64)
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            cell = cells.iloc[bad[0]]
            name = repr(self.names[column]) if self.names and self.names[column] else column + 1
            raise PpaError(
                f"{self.path}, line {self.lines[bad[0]]}: column {name} "
                f"{'is empty or NaN' if pd.isna(cell) else f'holds {str(cell)!r}'}, where a "
                f"coordinate should be ({bad.size} of {len(values)} rows are like this). "
                "Repair or remove those rows."
            )
        return values


def read_text_table(path: Path, is_header: Callable[[list[str]], bool]) -> TextTable:
    """Read a table whose header, if it has one, is the first line that `is_header` accepts."""
    lines = _read_text(path).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    filled = [k for k, line in enumerate(lines) if not _BLANK_OR_COMMENT.match(line)]
    if not filled:
        raise PpaError(f"{path} holds no points. Check that the export finished.")
    names, separator, header = _find_header(lines, filled, is_header)
    rows = [k for k in filled if k > header]
    if not rows:
        raise PpaError(f"{path} has a header but no points. Check that the export finished.")

    body = "\n".join(lines[k] for k in rows)
    decimal = "," if separator != "," and _has_decimal_commas(body, separator) else "."
    first = _split(lines[rows[0]], separator)
    width = len(names) if names else len(first) - (first[-1] == "")  # less a trailing separator
    frame = _parse(body, separator, decimal, width)
    if frame is None and names and not is_header(names):
        raise PpaError(
            f"{path} is not a plain table with columns x and y. Export the points as CSV."
        )
    if frame is None:
        longest = max(rows, key=lambda k: len(_split(lines[k], separator)))
        fields = len(_split(lines[longest], separator))
        raise PpaError(
            f"{path}, line {longest + 1}: {fields} fields in a table of {width} columns. "
            "Give every column a name, and do not use commas both between and inside numbers."
            if fields > width
            else f"{path} has a quotation mark that never closes. Repair or remove that row."
        )
    notes = ["Commas were read as decimal marks."] if decimal == "," else []
    if titles := sum(k < header for k in filled):
        notes.append(f"{titles} line(s) above the header were skipped.")
    return TextTable(path, frame, names, [k + 1 for k in rows], decimal, tuple(notes))


def _read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise PpaError(f"Cannot read {path} ({error.strerror}). Check the path.") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data:
        raise PpaError(f"{path} is not a text table. Export the points as CSV, in UTF-8.")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [field.strip('"') for field in _SPACED_FIELD.findall(line)]
    fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [field.strip() for field in fields]


def _separator_of(line: str) -> str:
    spaced = _split(line, " ")  # "1,5 2,5" has decimal commas, and "1, 5" has not
    numbers = len(spaced) > 1 and all(_NUMBER.fullmatch(f) and f[-1] != "," for f in spaced)
    return next((mark for mark in ("\t " if numbers else _SEPARATORS) if mark in line.strip()), ",")


def _numeric(line: str) -> list[bool]:
    """Whether each filled field is a number."""
    return [bool(_NUMBER.fullmatch(field)) for field in _split(line, _separator_of(line)) if field]


def _find_header(
    lines: list[str], filled: list[int], is_header: Callable[[list[str]], bool]
) -> tuple[list[str] | None, str, int]:
    """The column names, the separator and the index of the header line, or -1 without one."""
    top = filled[:_TITLE_LINES]
    first_data = next((k for k in top if sum(_numeric(lines[k])) > 1), top[-1] + 1)
    for k in reversed(range(first_data)):  # upwards: a title or a comment may mention x and y too
        for separator in _SEPARATORS:
            names = _split(lines[k].lstrip("#"), separator)
            below = lines[min(first_data, top[-1])]
            if is_header(names) and (k in top or len(names) == len(_split(below, separator))):
                return names, separator, k

    line, separator = lines[top[0]], _separator_of(lines[top[0]])
    names = _split(line, separator)
    # pandas heads unnamed columns 0, 1, 2, which would pass for a point.
    numbered = [name for name in names if name] == [str(k) for k in range(sum(map(bool, names)))]
    if not any(_numeric(line)) or (numbered and any("." in lines[k] for k in top)):
        return names, separator, top[0]
    return None, separator, -1


def _has_decimal_commas(body: str, separator: str) -> bool:
    """Whether the top of the table has more numbers with a comma than with a point."""
    fields = [f for line in body[:20_000].split("\n") for f in _split(line, separator)]
    numbers = [field for field in fields if _NUMBER.fullmatch(field)]
    return sum("," in number for number in numbers) > sum("." in number for number in numbers)


def _parse(body: str, separator: str, decimal: str, width: int) -> pd.DataFrame | None:
    """The cells under column numbers, or None where the rows do not fit `width` columns."""
    import pandas as pd

    try:
        frame = pd.read_csv(
            io.StringIO(body),
            sep=r"\s+" if separator == " " else separator,
            decimal=decimal,
            skipinitialspace=separator != "\t",
            header=None,
            names=range(width + 1),  # the spare column takes a trailing separator
            low_memory=False,
        )
    except pd.errors.ParserError:
        return None
    # pandas turns the surplus of a long first row into an index.
    fits = frame.index.equals(pd.RangeIndex(len(frame))) and frame[width].isna().all()
    return frame.drop(columns=width) if fits else None
