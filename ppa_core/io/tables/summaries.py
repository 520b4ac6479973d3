"""Finding totals and averages below a table, by checking their values against the other rows."""

from __future__ import annotations

import itertools
import re
from typing import TYPE_CHECKING

import numpy as np

from ppa_core.io.tables.sheet import Sheet
from ppa_core.notes import Note
from ppa_core.types import Floats

if TYPE_CHECKING:
    import pandas as pd

SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|mean|average|median|sd|std|stdev|min|max|count|n)\b\W*",
    re.IGNORECASE,
)
_MOST_ROWS, _FEWEST_POINTS = 10, 3


def without_summaries(sheet: Sheet) -> Sheet:
    """The sheet without rows that are statistics of its coordinates."""
    unwanted, notes = np.zeros(len(sheet.frame), dtype=bool), list[Note]()
    values = [sheet.numbers(axis.column) for axis in sheet.layout.axes] if sheet.page_ends else []
    for start, end in itertools.pairwise([0, *sheet.page_ends]):
        page = [column[start:end] for column in values]
        with np.errstate(over="ignore", invalid="ignore"):
            count, note = _last_rows(page, _summary_words(sheet.frame.iloc[start:end]))
        unwanted[end - count : end] = True
        if note:
            place = sheet.place(end - max(count, 1))
            notes.append(Note("about-row", name=sheet.path.name, place=place, remark=note))
    return sheet.without(unwanted).noting(*notes)


def _summary_words(frame: pd.DataFrame) -> list[str]:
    """The word, such as Mean, that each of the last rows has in some cell, from the last up."""
    words: list[str] = []
    for cells in frame.iloc[2:].tail(_MOST_ROWS).iloc[::-1].itertuples(index=False):
        if not (word := next((c for c in cells if SUMMARY.fullmatch(str(c).strip())), None)):
            break
        words.append(word)
    return words


def _last_rows(page: list[Floats], words: list[str]) -> tuple[int, Note | None]:
    """How many rows to skip, and why. A word alone does not settle it: Max is also a gene."""
    for count in range(len(words), 0, -1):
        values = np.column_stack(page)
        is_duplicate = count == 1 and (values[:-1] == values[-1]).all(axis=1).any()
        if not is_duplicate and _are_statistics(values[-count:], values[:-count]):
            return count, Note("statistics-skipped", count=count)
    if _is_total(page):
        return 1, Note("total-skipped")
    return 0, Note("summary-kept", word=words[0]) if words else None


def _are_statistics(rows: Floats, points: Floats) -> bool:
    """Whether each row is one statistic in all columns, to the digits that it shows."""
    statistics = np.array(
        [
            *(of(points, axis=0) for of in (np.sum, np.mean, np.median, np.min, np.max, np.std)),
            points.std(axis=0, ddof=1),
            np.full(points.shape[1], len(points)),
        ]
    )
    for row in rows:
        digits = np.sum([row.round(k) != row for k in range(6)], axis=0)
        is_close = np.isclose(statistics, row, rtol=1e-5, atol=0.501 * 10.0**-digits)
        if not is_close.all(axis=1).any():
            return False
    return True


def _is_total(page: list[Floats]) -> bool:
    """Whether the last row is the sum of the others, and too far away to be a point."""
    return (
        len(page[0]) > _FEWEST_POINTS
        and all(np.isclose(column[:-1].sum(), column[-1], rtol=1e-6, atol=0) for column in page)
        and any(abs(column[-1]) >= 2 * np.abs(column[:-1]).max() > 0 for column in page)
    )
