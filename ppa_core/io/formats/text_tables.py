"""Text tables: plain ones, and those of FISH-quant and rapidSTORM, which have their own framing."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import find_name
from ppa_core.io.programs.catalog import interpret, names_coordinates
from ppa_core.io.programs.localisations import RAPIDSTORM
from ppa_core.io.programs.particles import CRYOLO
from ppa_core.io.programs.spots import FISH_QUANT
from ppa_core.io.source import Source
from ppa_core.io.tables.delimited import TableReader
from ppa_core.io.tables.groups import names_a_field
from ppa_core.io.tables.rows import RowFormat, Rows
from ppa_core.io.tables.sheet import Axis, Hints, Sheet

_ELYRA_FOOTER = re.compile(rb"\0\s*VoxelSizeX")
_OLD_CBOX = ("CoordinateX", "CoordinateY", "Width", "Height", "Confidence")
_LATE_JSON = re.compile(r'\s*(?:(?://|/\*|```).*\n\s*)+(?:\{\s*"|\[\s*\{)')
_RAPIDSTORM = re.compile(r"^[ \t]*#[ \t]*<localizations\b.*", re.MULTILINE)
_FISH_QUANT = re.compile(r'^"?FISH-QUANT\b', re.MULTILINE | re.IGNORECASE)


def read(source: Source, hints: Hints) -> Sheet:
    if header := _RAPIDSTORM.search(source.opening):
        return _read_rapidstorm(source, header[0])
    if _FISH_QUANT.search(source.opening):
        return _read_fish_quant(source, hints)
    reader = reader_for(source.path, hints)
    if _LATE_JSON.match(source.opening):
        raise PpaError("text-above-json", path=source.path)
    if (sheet := reader.read_large(source)) is None:
        text = source.text()
        if b"\0" in text and (footer := _ELYRA_FOOTER.search(text)):
            text = text[: footer.start()]
        sheet = reader.read(text)
    width = sheet.frame.shape[1]
    if sheet.names is None and source.plain_path.suffix.lower() == ".cbox" and width >= 4:
        return CRYOLO.read(replace(sheet, names=[*_OLD_CBOX, *[""] * width][:width]))
    return interpret(sheet, "text table")


def reader_for(path: Path, hints: Hints) -> TableReader:
    """The reader for which a header names coordinates, or the columns that were asked for."""
    wanted = [column for column in hints.columns or () if isinstance(column, str)]

    def is_header(names: list[str]) -> bool:
        has_wanted = bool(wanted) and all(find_name(names, name) for name in wanted)
        return has_wanted or names_coordinates(names)

    return TableReader(path, is_header, names_a_field, hints.decimal)


def _read_rapidstorm(source: Source, header: str) -> Sheet:
    """The header is a line of XML with one field for each column."""
    tags = re.findall(r"<field\b([^>]*)>", header)
    fields = [dict(re.findall(r'(\w+)="([^"]*)"', tag)) for tag in tags]
    names = [field.get("identifier", "") for field in fields]
    axes = [
        Axis(k, fields[k].get("unit"))
        for axis in range(3)
        for k, name in enumerate(names)
        if name in (f"Position-{axis}-0", f"Position-{axis}")
    ]
    if len(axes) < 2:
        raise PpaError("header-without-axes", path=source.path)
    sheet = Rows(source.path, source.text(), RowFormat(len(names))).sheet(names)
    return RAPIDSTORM.declared(sheet, axes=axes)


def _read_fish_quant(source: Source, hints: Hints) -> Sheet:
    """Each cell has its outline and then its spots. All other lines are blanked, so lines count."""
    kept, cells = [], []
    cell, in_spots, has_header = "", False, False
    for line in source.text().decode().split("\n"):
        key, *rest = (field.strip('" ') for field in re.split(r"[\t;,]", line, maxsplit=2))
        key = key.upper()
        if key in ("CELL_START", "CELL"):
            cell = rest[0] if rest else ""
        is_header = key.startswith("POS_")
        is_spot = in_spots and not is_header and not re.match(r"$|#|(SPOTS|CELL|TXSITE)", key)
        in_spots = is_header or (in_spots and not re.match("SPOTS|CELL|TXSITE", key))
        kept.append(line if is_spot or (is_header and not has_header) else "")
        if is_spot:
            cells.append(cell)
        has_header |= is_header
    sheet = reader_for(source.path, hints).read("\n".join(kept).encode())
    if len(cells) != len(sheet.frame):
        raise PpaError("lines-among-spots", path=source.path)
    return FISH_QUANT.declared(sheet.with_column("cell", np.array(cells)))
