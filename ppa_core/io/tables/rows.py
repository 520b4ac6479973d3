"""The rows of a text table. pandas parses them, and only a fault is looked for line by line."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.errors import PpaError, ignored_warnings
from ppa_core.io.tables.numerals import MISSING, is_beyond_precision, is_number, last_digit_exact
from ppa_core.io.tables.sheet import Sheet
from ppa_core.notes import Note

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

# Spreadsheets write errors such as #N/A and #DIV/0!, and those rows are bad data, not comments.
_COMMENT = r'[ \t"]*(?:#(?!N/A|NV\b|[A-Z/0]+[!?]|##+[,;\t])|%[ %]).*'
_NO_ROW = rf'[ \t,;|"\x1a]*$|({_COMMENT})'
BLANK_OR_COMMENT = re.compile(_NO_ROW)
_BLANKS_AND_COMMENTS = re.compile(f"\n(?:{_NO_ROW})".encode(), re.MULTILINE)
PADDED = re.compile(r"0\d+")
# Text with one of these may hold lines that are not rows.
_IRREGULAR = (b"#", b"%", b"\x1a", b"\0")
#: Up to this width, short rows cannot swell a table much beyond its file.
MANY_COLUMNS = 100
_FIRST_ROWS, _STRETCH_BYTES = 1000, 2**17
_MARKED_NAME = re.compile(rb'^[ \t"]*#[^\s#].*', re.MULTILINE)
_SPACED_FIELD = re.compile(r'"[^"]*"|\S+(?:\s+[\[(][^\])]{0,60}[\])])?')
_OPEN_QUOTE = re.compile(r'(^|[,;|\t ])"[^"]*$')


def split(line: str, separator: str) -> list[str]:
    """The fields of a line. A space stands for any gap, except one before a unit in brackets."""
    if separator == " ":
        return [cell.strip('"') for cell in _SPACED_FIELD.findall(line)]
    cut = line[: csv.field_size_limit()]
    fields = next(csv.reader([cut], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in fields]


@dataclass(frozen=True)
class RowFormat:
    """Rows of `width` fields, that `may_trail` a separator.

    The columns in `labels` stay text. So do those that start with `words`, which pandas reads
    faster if it is not told. Those in `long` hold whole numbers that a float would round.
    pandas drops the mark of `thousands` anywhere in a number, so it needs `are_groups` beside it.
    """

    width: int
    labels: Collection[int] = ()
    separator: str = " "
    decimal: str = "."
    is_padded: bool = True
    may_trail: bool = True
    words: Collection[int] = ()
    long: Collection[int] = ()
    thousands: str | None = None

    def parse(self, rows: bytes | Path, skip: int = 0) -> pd.DataFrame | None:
        """The cells under column numbers, or None where the rows do not fit."""
        import pandas as pd

        columns = range(self.width + self.may_trail)  # the spare one slows pandas by a sixth
        labels, long = set(self.labels), set(self.long) - {*self.labels, *self.words}
        types: dict[Any, Any] = dict.fromkeys(long, "Int64") | dict.fromkeys(labels, str)
        missing: Any = {k: [""] if self.is_text(k) else MISSING for k in columns}
        try:
            with ignored_warnings(pd.errors.DtypeWarning):
                frame: pd.DataFrame = pd.read_csv(
                    io.BytesIO(rows) if isinstance(rows, bytes) else rows,
                    sep=r"\s+" if self.separator == " " else self.separator,
                    decimal=self.decimal,
                    thousands=self.thousands,
                    skipinitialspace=self.is_padded,  # it slows pandas by a third
                    skiprows=skip,
                    header=None,
                    names=columns,
                    dtype=types or None,
                    keep_default_na=False,
                    na_values=missing,
                    compression=None,
                    **last_digit_exact(),
                )
        except (pd.errors.ParserError, UnicodeDecodeError):
            return None
        except (ValueError, TypeError, OverflowError):  # words, or more than 63 bits
            if not long:
                raise
            return self.with_labels(long).parse(rows, skip)
        # pandas turns the surplus of a long first row into an index.
        if not frame.index.equals(pd.RangeIndex(len(frame))):
            return None
        if self.may_trail and frame[self.width].notna().any():
            return None
        if spoiled := {k for k in columns if k not in labels and self._is_spoiled(frame[k], k)}:
            return self.with_labels(spoiled).parse(rows, skip)
        for k in long:
            if not frame[k].hasnans:
                frame[k] = frame[k].to_numpy(np.int64)
        return frame.iloc[:, : self.width]

    def _is_spoiled(self, cells: pd.Series[Any], column: int) -> bool:
        """pandas decides on a type for each stretch of rows, and floats where there are gaps."""
        import pandas as pd

        if column in self.words or cells.dtype.name == "object":
            return column < self.width and pd.api.types.infer_dtype(cells) != "string"
        return _may_be_rounded(cells)

    def is_text(self, column: int) -> bool:
        """Whether a column is read as it is written."""
        return column in self.labels or column in self.words

    def with_labels(self, columns: Collection[int]) -> RowFormat:
        """The format in which these `columns` stay text too."""
        return replace(self, labels={*self.labels, *(k for k in columns if k < self.width)})

    def is_regular(self, frame: pd.DataFrame) -> bool:
        """Whether no row may be blank or, between spaces, short."""
        if self.separator == " ":
            return bool(frame[self.width - 1].notna().all())
        empty = frame[0].isna()
        return not (empty.any() and frame[empty].isna().all(axis=1).any())

    def may_be_short(self, frame: pd.DataFrame, stretches: Iterable[bytes]) -> bool:
        """Whether only some rows have a last cell, and their bytes lack separators.

        pandas fills short rows with empty cells.
        """
        if self.separator == " " or not 0 < frame[self.width - 1].count() < len(frame):
            return False
        marks = (np.frombuffer(each, np.uint8) == ord(self.separator) for each in stretches)
        return bool(sum(map(np.count_nonzero, marks)) != len(frame) * (self.width - 1))


def _may_be_rounded(cells: pd.Series[Any]) -> bool:
    if cells.dtype.kind != "f":
        return False
    values = cells.to_numpy()
    are_whole = not any((part > np.floor(part)).any() for part in (values[:_FIRST_ROWS], values))
    return are_whole and bool(is_beyond_precision(values).any())


def stretches_of(rows: bytes) -> Iterator[bytes]:
    """Whole lines, in stretches that fit the processor's cache."""
    file = io.BytesIO(rows)
    return iter(lambda: file.read(_STRETCH_BYTES) + file.readline(), b"")


def padded_columns(stretches: Iterable[bytes], separator: str) -> set[int]:
    """The columns with a number such as 007, which is a name. Each stretch is whole lines."""
    lines = (line for stretch in stretches for line in _lines_with_padding(stretch, separator))
    rows = (split(line, separator) for line in lines if not BLANK_OR_COMMENT.match(line))
    return {k for row in rows for k, cell in enumerate(row) if PADDED.fullmatch(cell)}


def is_irregular(rows: bytes) -> bool:
    """Whether there may be lines that are no rows, or text that needs decoding."""
    return not rows.isascii() or any(mark in rows for mark in _IRREGULAR)


def are_groups(rows: bytes, form: RowFormat) -> bool:
    """Whether each mark of thousands stands before a letter, or as in 1,234 and not in 0,950."""
    codes = np.frombuffer(b"".join([b"\n" * 4, rows, b"\n" * 4]), np.uint8)
    is_digit = codes - np.uint8(ord("0")) < 10
    starts_three = is_digit[:-2] & is_digit[1:-1] & is_digit[2:]

    def at(values: NDArray[Any], offset: int) -> NDArray[Any]:
        return values[4 + offset :][: len(rows)]

    is_mark = (at(codes, 0) == ord(form.thousands or "")) & (at(codes, 1) < ord("A"))
    if form.thousands == form.separator:
        is_mark &= np.logical_xor.accumulate(at(codes, 0) == ord('"'))
    is_group = at(starts_three, 1) > at(is_digit, 4)
    is_group &= at(is_digit, -1) > at(starts_three, -4)
    is_group &= at(is_digit, -2) | (at(codes, -1) != ord("0"))
    return not (is_mark > is_group).any()


def _lines_with_padding(rows: bytes, separator: str) -> list[str]:
    """Of the lines with a number that starts with 0 and goes on, one for each column with one."""
    codes = np.frombuffer(rows, np.uint8)
    is_padded = codes[:-2] <= ord('"')  # a line's end, a gap or a quotation mark
    is_padded |= codes[:-2] == ord(separator)
    is_padded &= codes[1:-1] == ord("0")
    is_padded &= codes[2:] - np.uint8(ord("0")) < 10
    starts = [0] if rows.startswith(b"0") else []
    if is_padded.any():
        lines = np.append(0, np.flatnonzero(codes == ord("\n")) + 1)
        zeros, marks = np.flatnonzero(is_padded) + 1, np.flatnonzero(codes == ord(separator))
        lines = lines[lines.searchsorted(zeros, "right") - 1]
        columns = marks.searchsorted(zeros) - marks.searchsorted(lines)
        starts += lines[np.unique(columns, return_index=True)[1]].tolist()
    return [rows[k : rows.find(b"\n", k) + 1 or None].decode("latin-1").rstrip() for k in starts]


@dataclass
class Rows:
    """The `text` of rows, which starts at `first_line` of the file.

    After parsing, `comments` counts the lines that were skipped as such. `noun` is what their
    program calls a line.
    """

    path: Path
    text: bytes
    form: RowFormat
    first_line: int = 1
    comments: int = 0
    noun: str = "line"

    def sheet(self, names: list[str]) -> Sheet:
        """The rows as columns of these `names`."""
        if (frame := self.parse()) is None:
            raise self.misfit()
        return Sheet(self.path, frame, names, place=self.place)

    def parse(self) -> pd.DataFrame | None:
        """The cells, or None where the rows do not fit their format."""
        self._check_cells()
        _, first = next(self._records(), (0, ""))
        if len(split(first, self.form.separator)) > self.form.width + MANY_COLUMNS:
            return None  # pandas would take minutes to make an index of the surplus
        if not any(mark in self.text for mark in _IRREGULAR):
            frame = self.form.parse(self.text)
            if frame is not None and self.form.is_regular(frame):
                return frame
        text = b"\n" + self.text
        self.comments = sum(map(bool, _BLANKS_AND_COMMENTS.findall(text)))
        frame = self.form.parse(_BLANKS_AND_COMMENTS.sub(b"", text))
        if frame is not None and self.form.separator == " " and not self.form.is_regular(frame):
            self._check_full()
        return frame

    def _check_cells(self) -> None:
        """pandas fills short rows, so a small file with one long line could fill the memory."""
        if self.form.width > MANY_COLUMNS:
            cells = self.form.width * sum(1 for _ in re.finditer(rb"[^\n]+", self.text))
            if cells > MANY_COLUMNS * len(self.text):
                raise PpaError("too-many-columns", path=self.path, width=self.form.width)

    def check_comments(self) -> None:
        """Where rows start with a name, one such as #1 or #ff0000 would pass for a comment."""
        if not self.form.is_text(0) or self.form.separator == " ":
            return
        for match in _MARKED_NAME.finditer(self.text):
            fields = split(match[0].decode(), self.form.separator)
            if len(fields) == self.form.width and sum(map(is_number, fields)) > 1:
                number = self.first_line + self.text.count(b"\n", 0, match.start())
                raise PpaError("comment-or-name", path=self.path, line=number, field=fields[0][:60])

    def short_rows(self, frame: pd.DataFrame, *, is_ended: bool) -> list[Note]:
        """A note on rows with too few cells. If only the last is, without its end, it was cut."""
        separator, width = self.form.separator, self.form.width
        if not self.form.may_be_short(frame, stretches_of(self.text)):
            return []
        lines = (row for row in self._records() if row[1].count('"') % 2 == 0)
        short = [number for number, line in lines if len(split(line, separator)) < width]
        if not is_ended and short == [self.first_line + self.text.count(b"\n")]:
            raise PpaError("last-row-cut", path=self.path, line=short[0])
        return [Note("short-rows", count=len(short), line=first) for first in short[:1]]

    def _records(self) -> Iterator[tuple[int, str]]:
        """Each row with the number of its first line. A quoted cell may span lines."""
        every = (line.decode().rstrip("\n") for line in io.BytesIO(self.text))
        lines = enumerate(every, self.first_line)
        for number, line in lines:
            if not BLANK_OR_COMMENT.match(line):
                yield number, line
                is_open = line.count('"') % 2 == 1 and bool(_OPEN_QUOTE.search(line))
                while is_open and (more := next(lines, None)):
                    is_open = more[1].count('"') % 2 == 0

    def _check_full(self) -> None:
        """Between spaces, a value left out moves all later ones a column to the left."""
        width = self.form.width
        for number, line in self._records():
            if (count := len(re.findall(r'"[^"]*"|\S+', line))) < width:
                raise PpaError(
                    "too-few-values", path=self.path, line=number, count=count, width=width
                )

    def place(self, row: int) -> str:
        """The line of a row."""
        number, _ = next(itertools.islice(self._records(), row, None), (None, ""))
        return f"{self.noun} {number}" if number else f"row {row + 1}"

    def misfit(self) -> PpaError:
        """Why the rows do not parse."""
        number, width = self.first_line, self.form.width
        for number, line in self._records():
            fields = split(line, self.form.separator)
            if len(fields) > width and fields[width:] != [""]:
                return PpaError(
                    "too-many-fields", path=self.path, line=number, count=len(fields), width=width
                )
        return PpaError("open-quotation", path=self.path, line=number)
