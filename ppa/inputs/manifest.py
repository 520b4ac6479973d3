"""The rows of a manifest, from a file or from memory."""

import csv
import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ppa_core import Note, PointTable, PpaError
from ppa_core.io.formats.arrays import is_parquet, read_parquet
from ppa_core.io.formats.in_memory import as_frame
from ppa_core.io.formats.workbooks import pages_of
from ppa_core.io.names import bare, listed, stated_unit
from ppa_core.io.programs.catalog import names_coordinates
from ppa_core.io.source import Source
from ppa_core.io.tables.delimited import TableReader
from ppa_core.io.tables.labels import label
from ppa_core.io.tables.rows import BLANK_OR_COMMENT, split

#: The options whose file may be another for each image.
FILES = ("window", "other", "density", "structure")
_LENGTHS = ("pixel_size", "window_shift")
COLUMNS = ("points", "window", "group", *_LENGTHS, "image", "label", "name", *FILES[1:])
# A larger workbook or parquet file holds points, and would take long to read twice.
_MOST_BYTES = 2**22
_SEPARATORS, _TITLE_LINES = ",;\t| ", 20
# A remark has a space after its #. "#1" and "# 1" are names.
_REMARK = re.compile(r"#+\s+\D")

Row = dict[str, Any]
#: The cells of a table's rows, by their places.
_Page = dict[str, list[str]]


class Listing(NamedTuple):
    """What messages call a manifest, its `columns`, and its `rows` by their places."""

    title: str
    columns: list[str]
    rows: dict[str, Row]
    notes: Sequence[Note] = ()


def listing_of(source: object, encoding: str | None = None) -> Listing | None:
    """What `source` lists, or None if it is a table of points."""
    if not isinstance(source, Path):
        return _rows_in_memory(source)
    pages = _pages(Source(source, encoding))
    headers = {title: _header(list(page.values())) for title, page in pages.items()}
    if all(start is None for start in headers.values()):
        return None
    rows, columns, comments, marked = dict[str, Row](), list[str](), [], []
    for title, start in headers.items():
        if start is None:
            continue
        (_, header), *below = list(pages[title].items())[start:]
        columns += (names := _names(header, source.name))
        for place, cells in below:
            if not any(cells) or list(map(bare, cells)) == names:  # as where two were joined
                continue
            row = dict.fromkeys(names, "") | dict(zip(names, cells, strict=False))
            opening = next(filter(None, cells))
            if opening.startswith("#") and BLANK_OR_COMMENT.match(opening):  # and not #REF!
                if not _names_points(row["points"], opening, source.parent):
                    comments.append(place)
                    continue
                if _REMARK.match(opening):
                    raise PpaError("manifest-comment-or-row", place=place)
                marked.append(place)
            if any(cells[len(names) :]):
                raise PpaError("manifest-row-too-long", place=place)
            rows[place] = row
    idle = [title for title, start in headers.items() if start is None and pages[title]]
    notes = [Note("manifest-sheets-left-out", titles=listed(idle))] if idle else []
    for code, places in (("manifest-comments", comments), ("manifest-marked-names", marked)):
        if places:
            short = (place.removeprefix(f"{source.name}, ") for place in places)
            notes.append(Note(code, places=listed(short)))
    return Listing(source.name, list(dict.fromkeys(columns)), rows, notes)


def _pages(source: Source) -> dict[str, _Page]:
    """The cells as text. The reader of points cannot be used, since it needs rows of numbers."""
    name = source.path.name
    if source.stored_size > _MOST_BYTES and (source.members or is_parquet(source)):
        return {}
    if (sheets := pages_of(source)) is not None:
        return {
            title: {f"{name}, sheet {title!r}, row {k}": row for k, row in enumerate(rows, 1)}
            for title, rows in sheets.items()
        }
    if is_parquet(source):
        sheet = read_parquet(source)
        if not _has_points(sheet.names):
            return {}
        rows = [sheet.names or [], *sheet.frame.map(label).to_numpy().tolist()]
        return {name: {f"{name}, row {k}": row for k, row in enumerate(rows)}}
    return {name: {f"{name}, line {number}": cells for number, cells in _lines(source)}}


def _lines(source: Source) -> Iterator[tuple[int, list[str]]]:
    """The rows of a text, by the separator that gives its header the most known columns."""
    reader = TableReader(source.path, lambda names: _known(names) > 1, lambda name: True)
    top = reader.unwrapped(source.opening.encode()).decode().split("\n")[:_TITLE_LINES]
    tables = {mark: [split(line, mark) for line in top] for mark in _SEPARATORS}
    headers = {mark: max(rows, key=_known) for mark, rows in tables.items()}
    if _known(headers[" "]) < 2:  # a title such as "Points of June"
        del headers[" "]
    separator = max(headers, key=lambda mark: (_known(headers[mark]), len(headers[mark])))
    if _header(tables[separator]) is None:
        return
    if _known(headers[separator]) < 2 and any(map(_has_axes, tables.values())):
        return
    text = reader.unwrapped(source.text()).decode()
    if separator == " ":
        yield from enumerate((split(line, " ") for line in text.split("\n")), 1)
        return
    records = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    with source.parsing("manifest", (csv.Error,)):
        for cells in records:
            # A quotation that is left open would swallow the rows below it.
            if any(cell.count("\n") and separator in cell.partition("\n")[2] for cell in cells):
                raise PpaError("open-quotation", path=source.path, line=records.line_num)
            yield records.line_num, [cell.strip() for cell in cells]


def _header(rows: list[list[str]]) -> int | None:
    """The row with the most known columns. A table of points may have that word as its title."""
    counts = list(map(_known, top := rows[:_TITLE_LINES]))
    if not any(counts):
        return None
    start = counts.index(max(counts))
    return None if _has_axes(top if counts[start] < 2 else [top[start]]) else start


def _has_axes(rows: list[list[str]]) -> bool:
    return any(map(names_coordinates, rows))


def _known(cells: list[str]) -> int:
    names = set(map(bare, cells))
    return len(names.intersection(COLUMNS)) if "points" in names else 0


def _names(header: list[str], title: str) -> list[str]:
    names = list(map(bare, header))
    if twice := [name for name in COLUMNS if names.count(name) > 1]:
        raise PpaError("manifest-column-twice", name=title, column=twice[0])
    for name, cell in zip(names, header, strict=True):
        if name in _LENGTHS and (stated_unit(cell) or "nm").casefold() != "nm":
            raise PpaError("manifest-unit", name=title, column=cell)
    return names


def _names_points(cell: str, opening: str, folder: Path) -> bool:
    """Whether a row that starts with # is an image: it starts as #1 does, or names a file."""
    if re.fullmatch(r"#\s*\d+", opening):
        return True
    is_like_file = cell != opening and re.fullmatch(r".*\S\.[a-z]\w{0,7}", cell, re.IGNORECASE)
    return bool(is_like_file) or os.path.isfile(folder / cell)


def _rows_in_memory(source: Any) -> Listing | None:
    """A table or dicts with the column points, a dict of images by name, or a list of them."""
    if isinstance(source, Mapping) and not _has_points(source):
        given = [{"points": points, "name": name} for name, points in source.items()]
    elif isinstance(source, list | tuple) and not (source and isinstance(source[0], Mapping)):
        given = [{"points": points} for points in source]
    elif isinstance(source, list | tuple) and _has_points(source[0]):
        given = [dict(row) if isinstance(row, Mapping) else {"points": row} for row in source]
    elif isinstance(source, PointTable):
        return None
    elif (table := as_frame(source, "the manifest")) is not None and _has_points(table):
        given = [{str(name): row[name] for name in row} for row in table.to_dict("records")]
    else:
        return None
    header = list(dict.fromkeys(str(name) for row in given for name in row))
    names = _names(header, "The manifest")
    rows = {}
    for number, row in enumerate(given):
        cells = dict.fromkeys(names, "") | {bare(str(name)): _cell(row[name]) for name in row}
        if not isinstance(cells["points"], str) and not (cells.get("name") or cells.get("image")):
            cells["name"] = str(number)
        rows[f"The manifest, row {number}"] = cells
    return Listing("The manifest", names, rows)


def _has_points(columns: Any) -> bool:
    names = [bare(str(name)) for name in columns]
    return "points" in names and "x" not in names


def _cell(value: Any) -> Any:
    """The text that a file would hold, unless `value` is a pattern or a window."""
    if not (pd.api.types.is_scalar(value) or isinstance(value, PathLike)):
        return value
    if isinstance(value, PathLike | str):
        return os.path.expanduser(value)
    return label(value)
