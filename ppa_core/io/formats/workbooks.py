"""Excel workbooks. Each sheet is read as the text table that it would be saved as."""

from __future__ import annotations

import csv
import io
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.errors import PpaError, ignored_warnings
from ppa_core.io.formats.text_tables import reader_for
from ppa_core.io.names import listed
from ppa_core.io.programs.catalog import interpret
from ppa_core.io.source import Source
from ppa_core.io.tables.labels import label
from ppa_core.io.tables.sheet import Hints, Sheet
from ppa_core.notes import Note

if TYPE_CHECKING:
    import pandas as pd


def pages_of(source: Source) -> dict[str, list[list[str]]] | None:
    """The cells of each sheet as text, if the file is a workbook."""
    if "xl/workbook.xml" not in source.members:
        return None
    import openpyxl

    with source.parsing("workbook"), ignored_warnings():  # about styles
        book = openpyxl.load_workbook(io.BytesIO(source.content()), read_only=True, data_only=True)
        return {page.title: _cells(page) for page in book.worksheets}


def read(source: Source, hints: Hints) -> Sheet | None:
    if (rows := pages_of(source)) is None:
        return None
    filled = [title for title, cells in rows.items() if any(map(any, cells))]
    is_header = reader_for(source.path, hints).is_header
    titles = [title for title in filled if any(map(is_header, rows[title][:200]))] or filled
    if not titles:
        raise PpaError("no-points-in-file", path=source.path)

    sheets = [_read_page(source, title, rows[title], hints) for title in titles]
    sheet = sheets[0] if len(sheets) == 1 else _joined(sheets, titles)
    if others := [title for title in filled if title not in titles]:
        sheet = sheet.noting(Note("sheets-left-out", titles=listed(others)))
    return interpret(sheet, "Excel workbook")


def _cells(page: Any) -> list[list[str]]:
    page.reset_dimensions()  # the stated ones are often wrong
    rows = page.iter_rows(values_only=True)
    return [["" if cell is None else " ".join(str(cell).split()) for cell in row] for row in rows]


def _read_page(source: Source, title: str, rows: list[list[str]], hints: Hints) -> Sheet:
    used = [k for row in rows for k, cell in enumerate(row) if cell]
    left, right, text = min(used), max(used) + 1, io.StringIO()
    padded = ((row + [""] * right)[left:right] for row in rows)
    csv.writer(text, delimiter=";", lineterminator="\n").writerows(padded)
    sheet = replace(reader_for(source.path, hints), noun="row").read(text.getvalue().encode())
    return replace(sheet, place=lambda k: f"sheet {title!r}, {sheet.place(k)}")


def _as_text(cells: pd.Series[Any], decimal: str) -> pd.Series[Any]:
    if cells.dtype.kind not in "iuf":
        return cells
    return cells.astype(object).map(lambda cell: label(cell).replace(".", decimal) or None)


def _joined(sheets: list[Sheet], titles: list[str]) -> Sheet:
    """One table in which the column "sheet" keeps the sheets apart."""
    import pandas as pd

    first = sheets[0]
    if len({(str(sheet.names), sheet.frame.shape[1], sheet.decimal) for sheet in sheets}) > 1:
        raise PpaError("sheets-differ", titles=listed(titles), path=first.path)
    lengths = [len(sheet.frame) for sheet in sheets]
    starts = np.cumsum([0, *lengths])

    def place(row: int) -> str:
        k = int(starts.searchsorted(row, side="right")) - 1
        return sheets[k].place(row - int(starts[k]))

    pages = [sheet.frame for sheet in sheets]
    frame = pd.concat(pages, ignore_index=True)
    for k in frame:
        kinds = {page[k].dtype.name for page in pages}
        if len(kinds) > 1 and not kinds <= {"int64", "float64"}:  # text, or long identifiers
            frame[k] = pd.concat([_as_text(page[k], first.decimal) for page in pages]).array
    notes = tuple(dict.fromkeys(note for sheet in sheets for note in sheet.notes))
    joined = replace(first, frame=frame, place=place, notes=notes, page_ends=starts[1:].tolist())
    return joined.with_column("sheet", np.repeat(titles, lengths))
