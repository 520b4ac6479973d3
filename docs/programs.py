"""Write the table of formats.md from the programs' entries. Run it after changing one."""

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import Path

from ppa_core.io.programs.catalog import FIELDS
from ppa_core.io.programs.program import Coordinates, Program

PAGE = Path(__file__).with_name("formats.md")
TABLE = re.compile(r"^\| Format \| Recognised by .*?\n\n", re.MULTILINE | re.DOTALL)
HEADER = ("Format", "Recognised by", "Coordinates", "Origin", "`image`; `channel`", "Angles")
ORIGINS = {
    None: "As stored",
    "pixel centre": "Centre",
    "pixel corner": "Corner",
    "tomogram centre": "The tomogram's centre",
}


def columns(names: Iterable[str]) -> str:
    """Names in a list, where "a|b" is either."""
    return ", ".join("`" + name.replace("|", "` or `") + "`" for name in names)


def shared_start(names: Sequence[str]) -> str:
    same = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in same)


def family(names: Sequence[str]) -> str:
    """Names that differ in one place, as a shell would write them: `pos_{x,y,z}`."""
    start, end = shared_start(names), shared_start([name[::-1] for name in names])[::-1]
    if len(start + end) < 2:
        return columns(names)
    middles = ",".join(name.removeprefix(start).removesuffix(end) for name in names)
    return f"`{start}{{{middles}}}{end}`"


def describe(own: Coordinates) -> str:
    text = family(own.columns)
    if own.shifts:
        text += f" plus {'' if own.share == 1 else f'{own.share:g} × '}{family(own.shifts)}"
    if own.first:
        text += f", minus {own.first}"
    if own.unit:
        text += f", in {own.unit}"
    return f"{text}, with z in {own.z_unit}" if own.z_unit else text


def row(program: Program) -> list[str]:
    sentences = [
        "; otherwise ".join(map(describe, program.coordinates)) or "By name, in the stated unit",
        f"`{program.planes}` counts planes" if program.planes else "",
        program.remark,
    ]
    sign = "; ".join(filter(None, [columns(program.marks), program.sign])) or "its coordinates"
    groups = [columns(program.image), columns(filter(None, [program.channel]))]
    angles = [
        f"{family(each.columns)} as {each.axes}{', inverted' if each.inverse else ''}"
        for each in program.angles
    ]
    return [
        program.name,
        sign[0].upper() + sign[1:],
        ". ".join(filter(None, sentences)),
        ORIGINS[program.origin],
        "; ".join(group or "–" for group in groups) if any(groups) else "",
        ", times ".join(angles),
    ]


def table() -> str:
    """A cell that repeats a long one above it says so."""
    rows = [HEADER, ["---"] * len(HEADER)]
    for field, programs in FIELDS.items():
        rows.append([f"**{field}**", *[""] * (len(HEADER) - 1)])
        above = [""] * len(HEADER)
        for cells in map(row, programs):
            pairs = zip(cells, above, strict=True)
            rows.append(["As above" if new == old and len(new) > 30 else new for new, old in pairs])
            above = cells
    return "".join(f"| {' | '.join(cells)} |\n" for cells in rows) + "\n"


def page() -> str:
    return TABLE.sub(lambda _: table(), PAGE.read_text(encoding="utf-8"), count=1)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
