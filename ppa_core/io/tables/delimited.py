"""Text tables as people save them: any common separator and decimal mark, with titles and footers.

Only the top and the bottom of the text are looked at line by line.
"""

from __future__ import annotations

import itertools
import re
import statistics
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ppa_core.errors import PpaError
from ppa_core.io.names import is_garbled, joined_name, stated_unit
from ppa_core.io.source import Source
from ppa_core.io.tables.numerals import MISSING, decimal_mark, group_mark, is_number
from ppa_core.io.tables.rows import (
    BLANK_OR_COMMENT,
    MANY_COLUMNS,
    PADDED,
    RowFormat,
    Rows,
    are_groups,
    is_irregular,
    padded_columns,
    split,
    stretches_of,
)
from ppa_core.io.tables.sheet import Sheet
from ppa_core.io.tables.summaries import SUMMARY
from ppa_core.io.units import is_unit
from ppa_core.notes import Note

if TYPE_CHECKING:
    import pandas as pd

# Tried in this order, because a table with decimal commas has commas too. A space is any gap.
_SEPARATORS = "\t;|, "
_TITLE_LINES, _SAMPLE_ROWS, _END_BYTES = 200, 300, 2**19
_LONG = re.compile(r"-?\d{16,}")
_SUBTOTAL = re.compile(r"\S (Total|Average|Count)\b")  # as Excel labels them
# A spreadsheet that took each line for one cell quotes it again, and may add empty cells.
_WRAPPED = re.compile(rb'^"((?:[^"\n]|"")*+)"[;,\t ]*$', re.MULTILINE)
_IMAGEJ_SUMMARY = ["Mean", "SD", "Min", "Max"]


@dataclass(frozen=True)
class TableReader:
    """Reads tables whose header, if they have one, is the line that `is_header` accepts.

    Columns whose name `is_label` accepts stay text. `decimal` settles the decimal mark.
    `noun` is that of `Rows`.
    """

    path: Path
    is_header: Callable[[list[str]], bool]
    is_label: Callable[[str], bool]
    decimal: str | None = None
    noun: str = "line"

    def read(self, text: bytes) -> Sheet:
        """The table in `text`."""
        text = self.unwrapped(text)
        plan = self._plan(text)
        if b"#" in text:
            Rows(self.path, text[plan.start :], plan.form, plan.first + 1).check_comments()
        rows = text[plan.start : plan.end]
        form = plan.form.with_labels(padded_columns(stretches_of(rows), plan.form.separator))
        body = Rows(self.path, rows, form, plan.first + 1, noun=self.noun)
        if (frame := body.parse()) is None:
            if plan.names and not self.is_header(plan.names):
                raise PpaError("not-a-plain-table", path=self.path)
            raise body.misfit()
        last = body.text[body.text.rfind(b"\n") + 1 :].decode()
        if _SUBTOTAL.search(last) and _SUBTOTAL.search("".join(plan.footer[:1])):
            raise PpaError("subtotals", path=self.path)
        sheet = self._sheet(plan, frame, body.place, body.comments)
        is_ended = bool(text[plan.end :]) or text.endswith(b"\n")
        return sheet.noting(*body.short_rows(frame, is_ended=is_ended))

    def read_large(self, source: Source) -> Sheet | None:
        """The table in a large file with nothing but rows below its header, or else None.

        pandas is fastest when it opens a file itself, so only the two ends are read here.
        """
        if (ends := source.ends(_END_BYTES)) is None or self._is_wrapped(ends):
            return None
        plan = self._plan(ends)
        above = ends[: plan.start].split(b"\n")
        if plan.footer or plan.widest > MANY_COLUMNS:
            return None
        if any(line.count(b'"') % 2 for line in above):
            return None
        if is_irregular(ends[plan.start :]):
            return None
        stretches = partial(source.stretches, plan.first)
        form = replace(plan.form, may_trail=plan.widest > plan.form.width, thousands=plan.thousands)
        with ThreadPoolExecutor(1) as pool:
            is_misread = pool.submit(any, map(partial(_is_misread, form, plan), stretches()))
            frame = form.parse(source.path, skip=plan.first)
        if is_misread.result() or frame is None or not plan.form.is_regular(frame):
            return None

        def body() -> Rows:
            return Rows(self.path, source.text()[plan.start :], plan.form, plan.first + 1)

        sheet = self._sheet(plan, frame, lambda row: body().place(row), 0)
        if not form.may_be_short(frame, stretches()):
            return sheet
        return sheet.noting(*body().short_rows(frame, is_ended=ends.endswith(b"\n")))

    def unwrapped(self, text: bytes) -> bytes:
        """`text`, as it was before any spreadsheet took each line for one cell."""
        if self._is_wrapped(text):
            return _WRAPPED.sub(lambda line: line[1].replace(b'""', b'"'), text)
        return text

    def _is_wrapped(self, text: bytes) -> bool:
        """Whether the header is one quoted cell."""
        cells = itertools.islice(_WRAPPED.finditer(text, 0, _END_BYTES // 8), _TITLE_LINES)
        lines = (cell[1].replace(b'""', b'"').decode() for cell in cells)
        return any(self.is_header(split(line, mark)) for line in lines for mark in "\t;|,")

    def _plan(self, text: bytes) -> _Plan:
        if b"\0" in text:
            raise PpaError("not-a-text-table", path=self.path)
        lines = text[: text.find(b"\n", _END_BYTES // 2) + 1 or None].decode().split("\n")
        every = (k for k, line in enumerate(lines) if not BLANK_OR_COMMENT.match(line))
        if not (filled := list(itertools.islice(every, _TITLE_LINES + _SAMPLE_ROWS))):
            raise PpaError("no-points-in-file", path=self.path)
        names, separator, header = _find_header(lines, filled, self.is_header)
        titles = [lines[k] for k in filled if k < header + (not names)]
        if names and titles and (both := self._joined(split(titles[-1], separator), names)):
            names, titles = both, titles[:-1]
        rows, captions = [k for k in filled if k > header][:_SAMPLE_ROWS], 0
        if names:
            names, captions = _with_units(names, [split(lines[k], separator) for k in rows[:3]])
        if not (rows := rows[captions:]):
            below = "\n".join(lines[header + 1 :]).encode()
            form = RowFormat(len(names or ()), [0], separator)
            Rows(self.path, below, form, header + 2).check_comments()
            raise PpaError("header-only", path=self.path)

        starts = [0, *itertools.accumulate(len(line.encode()) + 1 for line in lines[: rows[-1]])]
        end, footer = _find_footer(
            text, starts[rows[0]], separator, split(lines[rows[0]], separator)
        )
        top = [lines[k] for k in rows if starts[k] < end]
        sample = [split(line, separator) for line in top]
        if names and _has_row_names(names, sample, top[0]):
            names = ["", *names]
        width = len(names) if names else len(sample[0]) - (sample[0][-1] == "")
        columns = _columns(sample, width)
        words = [k for k, cells in enumerate(columns) if cells and not any(map(is_number, cells))]
        labels = [
            k
            for k, cells in enumerate(columns)
            if any(map(PADDED.fullmatch, cells))
            or (names and k not in words and self.is_label(names[k]))
        ]
        long = [k for k, cells in enumerate(columns) if any(map(_LONG.fullmatch, cells))]
        mark = self.decimal or decimal_mark(self.path, sample, separator)
        is_padded = len(text) < _END_BYTES or any(" " in line for line in top)
        form = RowFormat(width, labels, separator, mark, is_padded, words=words, long=long)
        first = rows[0] if captions or not names else header + 1
        skipped = {"titles-skipped": len(titles), "captions-read": captions}
        preamble, widest = "\n".join(lines[: max(header, 0)]), max(width, *map(len, sample))
        numbers = [cells for k, cells in enumerate(columns) if not form.is_text(k)]
        has_counts = any(not cells or any(map(str.isdecimal, cells)) for cells in numbers)
        thousands = group_mark(set().union(*numbers), mark, is_settled=self.decimal is not None)
        rest = skipped, footer, preamble, widest, has_counts, thousands
        return _Plan(names, form, first, starts[first], end, *rest)

    def _joined(self, above: list[str], names: list[str]) -> list[str] | None:
        """Both rows as one header, if the upper tells repeated names apart, as in CellProfiler."""
        if len(above) != len(names) or len(set(names)) == len(names):
            return None
        # A spreadsheet may have merged the cells of one object.
        objects: Iterator[str] = itertools.accumulate(above, lambda left, own: own or left)
        joined = [name and joined_name(top, name) for top, name in zip(objects, names, strict=True)]
        return joined if len(set(joined)) > len(set(names)) and self.is_header(joined) else None

    def _sheet(
        self, plan: _Plan, frame: pd.DataFrame, place: Callable[[int], str], comments: int
    ) -> Sheet:
        mark = plan.form.decimal
        notes = [Note("decimal-commas")] if mark == "," else []
        skipped = plan.skipped | {"comments-skipped": comments}
        notes += [Note(code, count=count) for code, count in skipped.items() if count]
        if plan.footer:
            start = plan.footer[0].strip()[:40]
            notes.append(Note("footer-skipped", count=len(plan.footer), start=start))
        sheet = Sheet(self.path, frame, plan.names, place=place, notes=tuple(notes))
        sheet = replace(sheet, page_ends=[len(frame)], preamble=plan.preamble)
        return replace(sheet, decimal=mark, decimal_given=self.decimal is not None)


@dataclass(frozen=True)
class _Plan:
    """The rows begin at line `first`, and fill the bytes from `start` to `end`."""

    names: list[str] | None
    form: RowFormat
    first: int
    start: int
    end: int
    skipped: dict[str, int]  # lines, by the code of their note
    footer: list[str]
    preamble: str
    widest: int
    has_counts: bool  # whether some column may hold whole numbers, and so names such as 007
    thousands: str | None


def _is_misread(form: RowFormat, plan: _Plan, rows: bytes) -> bool:
    """Whether some of the `rows` are not what pandas would make of them in this `form`."""
    if is_irregular(rows) or (form.thousands and not are_groups(rows, form)):
        return True
    return plan.has_counts and not all(map(form.is_text, padded_columns([rows], form.separator)))


def _separator_of(line: str) -> str:
    spaced = split(line, " ")  # "1,5 2,5" has decimal commas, and "1, 5" has not
    numbers = len(spaced) > 1 and all(is_number(f) and f[-1] != "," for f in spaced)
    bare = re.sub(r'"[^"]*"', "_", line).strip()
    return next(
        (mark for mark in ("\t " if numbers and " " in bare else _SEPARATORS) if mark in bare), ","
    )


def _count_numbers(line: str, separator: str) -> int:
    return sum(map(is_number, split(line, separator)))


def _with_units(names: list[str], below: list[list[str]]) -> tuple[list[str], int]:
    """The names with the units of a row below them, as Origin and TrackMate write one.

    The count is that of the rows down to it, which may hold captions but no numbers.
    """
    for count, row in enumerate(below, 1):
        if any(map(is_number, row)):
            break
        units = [cell.strip("[]() ") for cell in row] + [""] * len(names)
        units = [unit if is_unit(unit) or is_garbled(unit) else "" for unit in units]
        if sum(map(bool, units)) > 1 or set(row) <= {"-", ""}:
            return [
                f"{name} [{unit}]" if unit and not stated_unit(name) else name
                for name, unit in zip(names, units, strict=False)
            ], count
    return names, 0


def _find_header(
    lines: list[str], filled: list[int], is_header: Callable[[list[str]], bool]
) -> tuple[list[str] | None, str, int]:
    """The column names, the separator and the index of the header line, or -1 without one."""
    top = filled[:_TITLE_LINES]
    marks = {k: _separator_of(lines[k]) for k in top}
    data = [k for k in top if _count_numbers(lines[k], marks[k]) > 1] or [top[-1] + 1]
    # Settings above the header may look like data, so each run of numbers is tried in turn.
    for above, first_data in itertools.pairwise([-1, *data]):
        below = lines[min(first_data, top[-1])]
        upwards = range(first_data - 1, above, -1)  # a title may mention x and y too
        for k in itertools.islice(filter(lines.__getitem__, upwards), 5 * _TITLE_LINES):
            for mark in dict.fromkeys(marks.get(first_data, "") + _SEPARATORS):
                names = split(lines[k].lstrip("#%"), mark)
                if is_header(names) and (k in top or len(names) == len(split(below, mark))):
                    return names, mark, k

    separator = statistics.mode(marks[k] for k in reversed(data if data[0] in marks else top))
    numbers = {k: _count_numbers(lines[k], separator) for k in top}
    data = [k for k in top if numbers[k] > 1] or [top[-1] + 1]
    names = split(lines[top[0]], separator)
    # pandas heads unnamed columns 0, 1, 2, which would pass for a point.
    numbered = [name for name in names if name] == [str(k) for k in range(sum(map(bool, names)))]
    is_unlike = re.compile(r"\.|\d{3}" if len(names) > 2 else r"\.").search
    if numbered and (not names[0] or any(is_unlike(lines[k]) for k in top)):
        return names, separator, top[0]
    if any(map(is_number, names)):
        return None, separator, -1
    last = max(k for k in top if k == top[0] or (k < data[0] and not numbers[k]))
    names = split(lines[last], separator)
    is_title = sum(map(bool, names)) == 1 and names[0] and last < data[0] <= top[-1]
    return (None if is_title else names), separator, last


def _find_footer(
    text: bytes, start: int, separator: str, model: list[str]
) -> tuple[int, list[str]]:
    """Where the rows end, and the lines of remarks or statistics below them."""
    begin = text.find(b"\n", max(start, len(text) - _END_BYTES // 2))
    if begin < 0:
        return len(text), []
    lines = text[begin + 1 :].decode().split("\n")
    upwards = (k for k in reversed(range(len(lines))) if not BLANK_OR_COMMENT.match(lines[k]))
    bottom = list(itertools.islice(upwards, len(_IMAGEJ_SUMMARY)))
    last = [split(lines[k], separator) for k in bottom[::-1]]
    summarised = any(list(column) == _IMAGEJ_SUMMARY for column in zip(*last, strict=False))
    footer, cut = [], 0
    for k in itertools.chain(bottom, upwards):
        if not ((summarised and k in bottom) or _is_remark(split(lines[k], separator), model)):
            cut = k + 1
            break
        footer.append(lines[k])
    return begin + len("\n".join(["", *lines[:cut]]).encode()), footer[::-1]


def _is_remark(fields: list[str], model: list[str]) -> bool:
    """Whether a line below rows like `model` is no row at all, as opposed to a bad one."""
    cells = [(k, field) for k, field in enumerate(fields) if field]
    if not cells:
        return True
    column, word = cells[0]
    has_words = re.search(r"[^\W\d]{2}|^\W{3}|^n\b", word, re.IGNORECASE)
    if is_number(word) or word in MISSING or not has_words:
        return False
    has_names = column < len(model) and model[column] and not is_number(model[column])
    if SUMMARY.fullmatch(word):
        return not has_names or "total" in word.lower()  # Max is also a gene
    numbers = sum(is_number(field) for _, field in cells)
    if len(cells) == 1:
        return not word.startswith("#")
    if word.endswith(":") and not (has_names and numbers > 1):
        return True
    return numbers < (1 if has_names else 2) and len(fields) != len(model)


def _has_row_names(names: list[str], sample: list[list[str]], first_line: str) -> bool:
    """Whether the rows start with an index that the header leaves out, as R's do."""
    if any(len(row) != len(names) + 1 or not row[-1] for row in sample):
        return False
    first = [row[0] for row in sample]
    counts = len(first) > 1 and first in (
        [str(k + one) for k in range(len(first))] for one in (0, 1)
    )
    return counts or (first_line.startswith('"') and len(set(first)) == len(first))


def _columns(sample: list[list[str]], width: int) -> list[set[str]]:
    """What the filled cells of each column hold."""
    return [{row[k] for row in sample if k < len(row)}.difference(MISSING) for k in range(width)]
