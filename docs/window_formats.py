"""Write the table of windows.md from the formats' entries. Run it after changing one."""

import re
from itertools import groupby
from pathlib import Path

from ppa_core.io.window_formats import (
    FORMATS,
    Format,
    ImageFormat,
    MeshFormat,
    ModelFormat,
    OutlineFormat,
)

PAGE = Path(__file__).with_name("windows.md")
TABLE = re.compile(r"^\| Format \| Unit .*?\n\n", re.MULTILINE | re.DOTALL)
HEADER = ("Format", "Unit", "Origin", "`label` picks", "Remarks")
KINDS = {
    ImageFormat: "Images and labels",
    OutlineFormat: "Outlines",
    MeshFormat | ModelFormat: "Meshes",
}
ORIGINS = {None: "As stored", "pixel centre": "Centre", "pixel corner": "Corner"}


def cells(entry: Format) -> tuple[str, ...]:
    return entry.unit, ORIGINS[entry.origin], entry.labels, entry.remark


def table() -> str:
    """Formats that differ in name alone share a row."""
    rows = [HEADER, ("---",) * len(HEADER)]
    for kind, heading in KINDS.items():
        rows.append((f"**{heading}**", *[""] * (len(HEADER) - 1)))
        for shared, entries in groupby((each for each in FORMATS if isinstance(each, kind)), cells):
            rows.append((", ".join(entry.name.removesuffix(" mesh") for entry in entries), *shared))
    return "".join(f"| {' | '.join(row)} |\n" for row in rows) + "\n"


def page() -> str:
    return TABLE.sub(lambda _: table(), PAGE.read_text(encoding="utf-8"), count=1)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
