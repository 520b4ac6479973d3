"""Text tables as people save them: any common separator and decimal mark, with titles and footers.

Only the top and the bottom of the text are looked at line by line. pandas parses the rest.
"""

from __future__ import annotations

import csv
import io
import itertools
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppa_core.errors import PpaError
from ppa_core.io.sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd

# Tried in this order, because a table with decimal commas has commas too. A space is any gap.
_SEPARATORS = "\t;|, "
_TITLE_LINES, _SAMPLE_ROWS, _END_BYTES = 200, 300, 2**18
# Spreadsheets write errors such as #N/A and #DIV/0!, and those rows are bad data, not comments.
_NO_ROW = r'[ \t,;|"\x1a]*$|[ \t"]*(?:#(?!N/A|NV\b|[A-Z/0]+[!?]|##+(?:[,;\t]|$))|//|%).*'
_BLANK_OR_COMMENT = re.compile(_NO_ROW)
_BLANKS_AND_COMMENTS = re.compile(f"^(?:{_NO_ROW})".encode(), re.MULTILINE)
_SPACED_FIELD = re.compile(r'"[^"]*"|\S+(?:\s+[\[(][^\])]*[\])])?')
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan|[-+]?inf", re.IGNORECASE)
_OPEN_QUOTE = re.compile(r'(^|[,;|\t ])"[^"]*$')
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PADDED = re.compile(r"0\d+")
_MISSING = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "-nan", "NAN", "null", "NULL", "None"]
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|mean|average|median|sd|std|stdev|min|max|count|n)\b\W*",
    re.IGNORECASE,
)
_IMAGEJ_SUMMARY = ["Mean", "SD", "Min", "Max"]


def read_text_table(
    path: Path,
    text: bytes,
    is_header: Callable[[list[str]], bool],
    is_label: Callable[[str], bool] = lambda name: False,
    decimal: str | None = None,
) -> Sheet:
    """Read a table whose header, if it has one, is the line that `is_header` accepts.

    Columns whose name `is_label` accepts stay text, whatever they hold.
    """
    if b"\0" in text:
        raise PpaError(
            f"{path} is not a text table, nor a known format of points. "
            "Export the points as CSV, in UTF-8."
        )
    lines = text[: text.find(b"\n", _END_BYTES) + 1 or None].decode().split("\n")
    filled = [k for k, line in enumerate(lines) if not _BLANK_OR_COMMENT.match(line)]
    if not filled:
        raise PpaError(f"{path} holds no points. Check that the export finished.")
    names, separator, header = _find_header(lines, filled, is_header)
    rows = [k for k in filled if k > header][:_SAMPLE_ROWS]
    if not rows:
        raise PpaError(f"{path} has a header but no points. Check that the export finished.")

    sample = [_split(lines[k], separator) for k in rows]
    start = sum(len(line.encode()) + 1 for line in lines[: rows[0]])
    end, footer = _find_footer(text, start, separator, sample)
    last_line = rows[0] + text.count(b"\n", start, min(end, start + _END_BYTES))
    sample = [fields for k, fields in zip(rows, sample, strict=True) if k <= last_line]
    if names and _has_row_names(names, sample, lines[rows[0]]):
        names = ["", *names]
    width = len(names) if names else len(sample[0]) - (sample[0][-1] == "")  # a trailing separator
    decimal = decimal or _decimal_mark(path, sample, separator)
    labels = {k for k in range(width) if _is_text(sample, k) or (names and is_label(names[k]))}

    body = Rows(path, text[start:end], rows[0] + 1, separator)
    frame = body.parse(width, labels, decimal)
    if frame is None and names and not is_header(names):
        raise PpaError(
            f"{path} is not a plain table with columns x and y. Export the points as CSV."
        )
    if frame is None:
        raise body.misfit(width)
    notes = ["Commas were read as decimal marks."] if decimal == "," else []
    if titles := sum(k < header for k in filled):
        notes.append(f"{titles} line(s) above the header were skipped.")
    if footer:
        notes.append(f"A footer of {len(footer)} line(s) was skipped, from {footer[0][:40]!r}.")
    return Sheet(path, frame, names, place=body.place, decimal=decimal, notes=tuple(notes))


class Rows:
    """The `text` below a header, which starts at `first_line` of the file."""

    def __init__(self, path: Path, text: bytes, first_line: int, separator: str = " ") -> None:
        self.path, self.text, self.first_line, self.separator = path, text, first_line, separator

    def sheet(self, names: list[str], labels: Collection[int] = ()) -> Sheet:
        """The rows as columns of these `names`. Those numbered in `labels` stay text."""
        if (frame := self.parse(len(names), labels)) is None:
            raise self.misfit(len(names))
        return Sheet(self.path, frame, names, place=self.place)

    def parse(self, width: int, labels: Collection[int], decimal: str = ".") -> pd.DataFrame | None:
        """The cells under column numbers, or None where the rows do not fit `width` columns."""
        frame = None
        if not any(mark in self.text for mark in (b"#", b"%", b"/", b"\x1a")):
            frame = self._cells(self.text, width, labels, decimal)
        if frame is None or frame[frame[0].isna()].isna().all(axis=1).any():
            frame = self._cells(_BLANKS_AND_COMMENTS.sub(b"", self.text), width, labels, decimal)
        if frame is not None and self.separator == " " and frame[width - 1].isna().any():
            self._check_full(width)
        return frame

    def _check_full(self, width: int) -> None:
        """Between spaces, a value left out moves all later ones a column to the left."""
        for number, line in self._records():
            if (count := len(re.findall(r'"[^"]*"|\S+', line))) < width:
                raise PpaError(
                    f"{self.path}, line {number}: {count} values for {width} columns. "
                    "Repair that row, or check that the file is whole."
                )

    def _cells(
        self, text: bytes, width: int, labels: Collection[int], decimal: str
    ) -> pd.DataFrame | None:
        import pandas as pd

        options: dict[str, Any] = {
            "sep": r"\s+" if self.separator == " " else self.separator,
            "decimal": "." if decimal == self.separator else decimal,
            "skipinitialspace": self.separator != "\t",
            "header": None,
            "names": range(width + 1),  # the spare column takes a trailing separator
            "dtype": dict.fromkeys(labels, str),
            "keep_default_na": False,
            "na_values": {k: [""] if k in labels else _MISSING for k in range(width + 1)},
        }
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                frame: pd.DataFrame = pd.read_csv(io.BytesIO(text), **options)
            if any(frame[k].dtype == object for k in frame.columns.difference(list(labels))):
                frame = pd.read_csv(io.BytesIO(text), low_memory=False, **options)  # one type each
        except pd.errors.ParserError:
            return None
        # pandas turns the surplus of a long first row into an index.
        fits = frame.index.equals(pd.RangeIndex(len(frame))) and frame[width].isna().all()
        return frame.drop(columns=width) if fits else None

    def _records(self) -> Iterator[tuple[int, str]]:
        """Each row with the number of its first line. A quoted cell may span lines."""
        lines = enumerate(self.text.decode().split("\n"), self.first_line)
        for number, line in lines:
            if not _BLANK_OR_COMMENT.match(line):
                yield number, line
                is_open = line.count('"') % 2 == 1 and bool(_OPEN_QUOTE.search(line))
                while is_open and (more := next(lines, None)):
                    is_open = more[1].count('"') % 2 == 0

    def place(self, row: int) -> str:
        """The line of a row."""
        number, _ = next(itertools.islice(self._records(), row, None), (None, ""))
        return f"line {number}" if number else f"row {row + 1}"

    def misfit(self, width: int) -> PpaError:
        """Why the rows do not parse."""
        for number, line in self._records():
            fields = _split(line, self.separator)
            if len(fields) > width and fields[width:] != [""]:
                return PpaError(
                    f"{self.path}, line {number}: {len(fields)} fields in a table of {width} "
                    "columns. Give every column a name, and do not use commas both between and "
                    "inside numbers."
                )
        return PpaError(
            f"{self.path}, line {number}: a quotation mark never closes. Repair or remove that row."
        )


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [field.strip('"') for field in _SPACED_FIELD.findall(line)]
    cut = line[: csv.field_size_limit()]
    fields = next(csv.reader([cut], delimiter=separator, skipinitialspace=True), [])
    return [field.strip() for field in fields]


def _is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field))


def _separator_of(line: str) -> str:
    spaced = _split(line, " ")  # "1,5 2,5" has decimal commas, and "1, 5" has not
    numbers = len(spaced) > 1 and all(_is_number(f) and f[-1] != "," for f in spaced)
    bare = re.sub(r'"[^"]*"', "_", line).strip()
    return next(
        (mark for mark in ("\t " if numbers and " " in bare else _SEPARATORS) if mark in bare), ","
    )


def _numeric(line: str) -> list[bool]:
    """Whether each filled field is a number."""
    return [_is_number(field) for field in _split(line, _separator_of(line)) if field]


def _find_header(
    lines: list[str], filled: list[int], is_header: Callable[[list[str]], bool]
) -> tuple[list[str] | None, str, int]:
    """The column names, the separator and the index of the header line, or -1 without one."""
    top = filled[:_TITLE_LINES]
    data = [k for k in top if sum(_numeric(lines[k])) > 1] or [top[-1] + 1]
    # Settings above the header may look like data, so each run of numbers is tried in turn.
    for above, first_data in itertools.pairwise([-1, *data]):
        below = lines[min(first_data, top[-1])]
        for k in range(first_data - 1, above, -1):  # upwards: a title may mention x and y too
            for separator in _SEPARATORS:
                names = _split(lines[k].lstrip("#%"), separator)
                if is_header(names) and (k in top or len(names) == len(_split(below, separator))):
                    return names, separator, k

    line, separator = lines[top[0]], _separator_of(lines[min(data[0], top[-1])])
    names = _split(line, separator)
    # pandas heads unnamed columns 0, 1, 2, which would pass for a point.
    numbered = [name for name in names if name] == [str(k) for k in range(sum(map(bool, names)))]
    if numbered and any("." in lines[k] for k in top):
        return names, separator, top[0]
    if any(map(_is_number, names)):
        return None, separator, -1
    last = max(k for k in top if k == top[0] or (k < data[0] and not any(_numeric(lines[k]))))
    names = _split(lines[last], separator)
    is_title = sum(map(bool, names)) == 1 and names[0] and last < data[0] <= top[-1]
    return (None if is_title else names), separator, last


def _find_footer(
    text: bytes, start: int, separator: str, sample: list[list[str]]
) -> tuple[int, list[str]]:
    """Where the rows end, and the lines of remarks or statistics below them."""
    begin = text.find(b"\n", max(start, len(text) - _END_BYTES))
    if begin < 0:
        return len(text), []
    lines = text[begin + 1 :].decode().split("\n")
    filled = [k for k, line in enumerate(lines) if not _BLANK_OR_COMMENT.match(line)]
    last = [_split(lines[k], separator) for k in filled[-4:]]
    summarised = any(list(column) == _IMAGEJ_SUMMARY for column in zip(*last, strict=False))
    kept = len(filled) - 4 * summarised
    while kept and _is_remark(_split(lines[filled[kept - 1]], separator), sample[0]):
        kept -= 1
    cut = filled[kept - 1] + 1 if kept else 0
    return begin + len("\n".join(["", *lines[:cut]]).encode()), [lines[k] for k in filled[kept:]]


def _is_remark(fields: list[str], model: list[str]) -> bool:
    """Whether a line below rows like `model` is no row at all, as opposed to a bad one."""
    cells = [(k, field) for k, field in enumerate(fields) if field]
    if not cells:
        return True
    column, word = cells[0]
    if (
        _is_number(word)
        or word in _MISSING
        or not re.search(r"[^\W\d]{2}|^[-=_*]{3}|^n\b", word, re.I)
    ):
        return False
    has_names = column < len(model) and model[column] and not _is_number(model[column])
    if _SUMMARY.fullmatch(word):
        return not has_names or "total" in word.lower()  # Max is also a gene
    numbers = sum(_is_number(field) for _, field in cells)
    if len(cells) == 1:
        return not word.startswith("#")
    return not has_names and (word.endswith(":") or (numbers < 2 and len(fields) != len(model)))


def _has_row_names(names: list[str], sample: list[list[str]], first_line: str) -> bool:
    """Whether the rows start with an index that the header leaves out, as R's do."""
    if any(len(row) != len(names) + 1 or not row[-1] for row in sample):
        return False
    first = [row[0] for row in sample]
    counts = len(first) > 1 and first in (
        [str(k + one) for k in range(len(first))] for one in (0, 1)
    )
    return counts or (first_line.startswith('"') and len(set(first)) == len(first))


def _decimal_mark(path: Path, sample: list[list[str]], separator: str) -> str:
    """The mark that more of the numbers at the top of the table have."""
    numbers = [field for row in sample for field in row if _is_number(field)]
    commas, points = ([number for number in numbers if mark in number] for mark in ",.")
    if len(commas) <= len(points):
        return "."
    if separator != ";" and all(map(_GROUPED.fullmatch, commas)):
        raise PpaError(
            f"In {path}, the comma in {commas[0]} could mark decimals or group thousands. Name the "
            "decimal mark (--decimal ,), or save the numbers without groups."
        )
    return ","


def _is_text(sample: list[list[str]], column: int) -> bool:
    """Whether a column holds words, or numbers such as 00255 that are really names."""
    cells = [row[column] for row in sample if column < len(row) and row[column] not in _MISSING]
    return any(map(_PADDED.fullmatch, cells)) or (bool(cells) and not any(map(_is_number, cells)))
