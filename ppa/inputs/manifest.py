"""The rows of a manifest, from a file or from memory."""

import csv
import io
import os
import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ppa_core import PointTable, PpaError
from ppa_core.io.formats.in_memory import as_frame
from ppa_core.io.names import bare
from ppa_core.io.source import Source

#: The options whose file may be another for each image.
FILES = ("window", "other", "density", "structure")
COLUMNS = ("points", "window", "group", "pixel_size", "image", "label", "name", *FILES[1:])
_SEPARATORS, _TITLE_LINES = ",;\t|", 20

Row = dict[str, Any]
#: What messages call a manifest, its columns, and its rows by their places.
Listing = tuple[str, list[str], dict[str, Row]]


def listing_of(source: object) -> Listing | None:
    """What `source` lists, or None if it is a table of points."""
    return _rows_of_file(source) if isinstance(source, Path) else _rows_in_memory(source)


def _rows_of_file(path: Path) -> Listing | None:
    source = Source(path)
    if (header := _find_header(source.opening)) is None:
        return None
    start, separator = header
    lines = source.text().decode().split("\n")[start:]
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
    names = [bare(name) for name in next(reader)]
    if twice := [name for name in COLUMNS if names.count(name) > 1]:
        raise PpaError("manifest-column-twice", name=path.name, column=twice[0])
    if re.search(r"pixel.size\W+(?!nm\b)[^\W\d]+\s*[\])]", lines[0], re.IGNORECASE):
        raise PpaError("manifest-pixel-unit", name=path.name)

    rows: dict[str, Row] = {}
    for cells in reader:
        place, row = f"{path.name}, line {start + reader.line_num}", [c.strip() for c in cells]
        if not any(row) or row[0].startswith("#"):
            continue
        if any(row[len(names) :]):
            raise PpaError("manifest-row-too-long", place=place)
        rows[place] = {**dict.fromkeys(names, ""), **dict(zip(names, row, strict=False))}
    return path.name, names, rows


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
    names = list(dict.fromkeys(bare(str(name)) for row in given for name in row))
    rows = {}
    for number, row in enumerate(given):
        cells = dict.fromkeys(names, "") | {bare(str(name)): _cell(row[name]) for name in row}
        if not isinstance(cells["points"], str) and not (cells.get("name") or cells.get("image")):
            cells["name"] = str(number)
        rows[f"The manifest, row {number}"] = cells
    return "The manifest", names, rows


def _has_points(columns: Any) -> bool:
    names = [bare(str(name)) for name in columns]
    return "points" in names and "x" not in names


def _cell(value: Any) -> Any:
    """The text that a file would hold, unless `value` is a pattern or a window."""
    if not (pd.api.types.is_scalar(value) or isinstance(value, PathLike)):
        return value
    if isinstance(value, PathLike | str):
        return os.path.expanduser(value)
    return "" if pd.isna(value) else str(value).removesuffix(".0")


def _find_header(opening: str) -> tuple[int, str] | None:
    """The line and the separator of a header that has the column points, and no coordinates."""
    for number, line in enumerate(opening.split("\n")[:_TITLE_LINES]):
        separator = max(_SEPARATORS, key=line.count)
        names = [bare(name.strip(' "')) for name in line.split(separator)]
        if "x" in names:
            break
        if "points" in names:
            return number, separator
    return None
