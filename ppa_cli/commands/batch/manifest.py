"""The list of a study's images: from a manifest, or from the image column of a file of points."""

import csv
import io
import re
from dataclasses import dataclass, fields, replace
from pathlib import Path

from ppa_cli.commands.batch.request import Request
from ppa_cli.inputs.request import PatternRequest
from ppa_cli.wording import counted
from ppa_core import PointTable, PpaError
from ppa_core.io.names import bare, find_name, listed
from ppa_core.io.source import Source

#: The name of the group where a study has no others.
ALL = "all"
COLUMNS = ("points", "window", "group", "pixel_size", "image", "label", "name")
_SEPARATORS, _TITLE_LINES = ",;\t|", 20
_BOX = re.compile(r"[-+\d.eE ]+:[-+\d.eE ]+(,[-+\d.eE ]+:[-+\d.eE ]+){1,2}")


@dataclass(frozen=True)
class Entry:
    """One image: how to read it, and its name in a file that holds several, as `image`."""

    name: str
    group: str
    request: PatternRequest
    image: str | None
    hull: bool


def base_request(request: Request) -> PatternRequest:
    """How to read an image that has no options of its own."""
    shared = (field.name for field in fields(PatternRequest) if hasattr(request, field.name))
    return PatternRequest(**{name: getattr(request, name) for name in shared})


def read_manifest(request: Request) -> tuple[list[Entry], list[str]] | None:
    """The images of the manifest and notes on it, or None if the file is no manifest."""
    source, path = Source(request.file), request.file
    if (header := _find_header(source.opening)) is None:
        return None
    if request.group_by is not None:
        raise PpaError("--group-by is for a file of points. Give the manifest a group column.")
    start, separator = header
    lines = source.text().decode().split("\n")[start:]
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
    names = [bare(name) for name in next(reader)]
    if twice := [name for name in COLUMNS if names.count(name) > 1]:
        raise PpaError(f"{path.name} has two columns {twice[0]!r}. Keep one.")
    if re.search(r"pixel.size\W+(?!nm\b)[^\W\d]+\s*[\])]", lines[0], re.IGNORECASE):
        raise PpaError(f"The pixel sizes of {path.name} are not in nm. Convert them.")

    entries: dict[str, Entry] = {}
    for cells in reader:
        place, row = f"{path.name}, line {start + reader.line_num}", [c.strip() for c in cells]
        if not any(row) or row[0].startswith("#"):
            continue
        if any(row[len(names) :]):
            raise PpaError(f"{place} has more cells than the header. Quote those with a separator.")
        try:
            entry = _entry(
                request, {**dict.fromkeys(names, ""), **dict(zip(names, row, strict=False))}
            )
        except PpaError as error:
            raise PpaError(f"{place}: {error}") from None
        if entries.setdefault(entry.name, entry) is not entry:
            raise PpaError(
                f"{place} lists {entry.name!r} again, and an image may count only once. If these "
                "are different regions, tell them apart in a column called name."
            )
    if not entries:
        raise PpaError(f"{path.name} lists no images. Add one row for each.")
    notes = [f"{path.name} lists {counted(len(entries), 'image')}."]
    if unused := [name for name in names if name and name not in COLUMNS]:
        notes.append(
            f"Its columns {listed(unused)} are not used; those known are {listed(COLUMNS, 9)}."
        )
    spellings: dict[str, str] = {}
    for group in dict.fromkeys(entry.group for entry in entries.values()):
        if (first := spellings.setdefault(bare(group).strip("_"), group)) != group:
            notes.append(f"The groups {first!r} and {group!r} are taken to be different.")
    return list(entries.values()), notes


def entries_of(request: Request, table: PointTable) -> list[Entry]:
    """The images of a file of points."""
    if not table.images:
        raise PpaError(
            f"{request.file.name} has no column of images, and is no manifest, which has a column "
            "called points. For a single image use ppa analyze."
        )
    groups, base = _groups(request, table), base_request(request)
    return [
        Entry(name, groups.get(name, ALL), _with_own_window(base, name), name, request.hull)
        for name in table.images
    ]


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


def _entry(request: Request, row: dict[str, str]) -> Entry:
    for needed in ("points", "group"):
        if row.get(needed) == "":
            raise PpaError(f"the cell under {needed} is empty. Fill it in.")
    folder, image = request.file.parent, row.get("image") or None
    own, hull = replace(base_request(request), file=folder / row["points"]), request.hull
    if size := row.get("pixel_size"):
        own = replace(own, pixel_size=_number(size, "pixel_size"))
    if label := row.get("label"):
        own = replace(own, label=label)

    name = row.get("name") or (image or row["points"]) + (f" label {label}" if label else "")
    if not (window := row.get("window")):
        own = _with_own_window(own, image or Path(row["points"]).stem)
    elif (hull := window.casefold() == "hull") or _BOX.fullmatch(window):
        own = replace(own, window=None, box=None if hull else window)
    else:
        own = replace(own, window=folder / window, box=None)
    return Entry(name, row.get("group", ALL), own, image, hull)


def _number(cell: str, column: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        raise PpaError(f"the cell under {column} holds {cell!r}. Give a plain number.") from None


def _with_own_window(request: PatternRequest, image: str) -> PatternRequest:
    if request.window is None:
        return request
    return replace(request, window=Path(str(request.window).replace("{image}", image)))


def _groups(request: Request, table: PointTable) -> dict[str, str]:
    if request.group_by is None:
        return {}
    names = list(table.table.columns)
    if len(found := find_name(names, request.group_by)) != 1:
        raise PpaError(
            f"There is no single column {request.group_by!r} to group by. "
            f"Choose from: {listed(names, 40)}."
        )
    cells = table.table[names[found[0]]]
    groups: dict[str, str] = {}
    labels = cells.astype(str).str.strip().where(cells.notna(), "")
    for image, group in dict.fromkeys(zip(table.table["image"], labels, strict=True)):
        if not group or groups.setdefault(image, group) != group:
            raise PpaError(
                f"The points of {image!r} do not all name one group under {request.group_by!r}. "
                "Group by a column that belongs to whole images."
            )
    return groups
