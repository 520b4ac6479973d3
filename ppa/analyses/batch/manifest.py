"""The list of a study's images: from a manifest, or from the image column of a file of points."""

import os
import re
from dataclasses import dataclass, fields, replace
from pathlib import Path, PurePosixPath
from typing import cast

from ppa.analyses.batch.listing import COLUMNS, Row, listing_of
from ppa.inputs.tables import name_of
from ppa.options.commands.batch import BatchOptions
from ppa.options.kinds import PointsLike
from ppa.options.points import PatternOptions
from ppa.report.wording import counted
from ppa_core import PointTable, PpaError
from ppa_core.io.names import bare, find_name, listed

#: The name of the group where a study has no others.
ALL = "all"
_BOX = re.compile(r"[-+\d.eE ]+:[-+\d.eE ]+(,[-+\d.eE ]+:[-+\d.eE ]+){1,2}")
_ENDINGS = (".tomostar", ".mrc", ".rec", ".tif", ".tiff")


@dataclass(frozen=True)
class Entry:
    """One image: how to read it, and its name in a file that holds several, as `image`."""

    name: str
    group: str
    options: PatternOptions
    image: str | None
    hull: bool


def base_options(options: BatchOptions) -> PatternOptions:
    """How to read an image that has no options of its own."""
    shared = (field.name for field in fields(PatternOptions) if hasattr(options, field.name))
    return PatternOptions(
        cast(PointsLike, options.source), **{name: getattr(options, name) for name in shared}
    )


def read_manifest(options: BatchOptions) -> tuple[list[Entry], list[str]] | None:
    """The images of the manifest and notes on it, or None if the source is a table of points."""
    if (listing := listing_of(options.source)) is None:
        return None
    if options.group_by is not None:
        raise PpaError("--group-by is for a file of points. Give the manifest a group column.")
    return _entries(options, *listing)


def _entries(
    options: BatchOptions, title: str, names: list[str], rows: dict[str, Row]
) -> tuple[list[Entry], list[str]]:
    entries: dict[str, Entry] = {}
    for place, row in rows.items():
        try:
            entry = _entry(options, row)
        except PpaError as error:
            raise PpaError(f"{place}: {error}") from None
        if entries.setdefault(entry.name, entry) is not entry:
            raise PpaError(
                f"{place} lists {entry.name!r} again, and an image may count only once. If these "
                "are different regions, tell them apart in a column called name."
            )
    if not entries:
        raise PpaError(f"{title} lists no images. Add one row for each.")
    notes = [f"{title} lists {counted(len(entries), 'image')}."]
    if unused := [name for name in names if name and name not in COLUMNS]:
        notes.append(
            f"Its columns {listed(unused)} are not used; those known are {listed(COLUMNS, 9)}."
        )
    spellings: dict[str, str] = {}
    for group in dict.fromkeys(entry.group for entry in entries.values()):
        if (first := spellings.setdefault(bare(group).strip("_"), group)) != group:
            notes.append(f"The groups {first!r} and {group!r} are taken to be different.")
    return list(entries.values()), notes


def entries_of(options: BatchOptions, table: PointTable) -> list[Entry]:
    """The images of a file of points."""
    if not table.images:
        raise PpaError(
            f"{name_of(options.source)} has no column of images, and is no manifest, which "
            "has a column called points. For a single image use ppa analyze."
        )
    groups, base = _groups(options, table), base_options(options)
    return [
        Entry(name, groups.get(name, ALL), _with_own_window(base, name), name, options.hull)
        for name in table.images
    ]


def _entry(options: BatchOptions, row: Row) -> Entry:
    for needed in ("points", "group"):
        if isinstance(row.get(needed), str) and not row[needed]:
            raise PpaError(f"the cell under {needed} is empty. Fill it in.")
    folder = options.source.parent if isinstance(options.source, Path) else Path()
    points, image = row["points"], row.get("image") or None
    is_file = isinstance(points, str)
    own = replace(base_options(options), points=folder / points if is_file else points)
    hull = options.hull
    if size := row.get("pixel_size"):
        own = replace(own, pixel_size=_number(size, "pixel_size"))
    if label := row.get("label"):
        own = replace(own, label=label)

    name = row.get("name") or (image or points) + (f" label {label}" if label else "")
    if isinstance(window := row.get("window", ""), str) and not window:
        own = _with_own_window(own, image or (Path(points).stem if is_file else name))
    elif not isinstance(window, str):
        own, hull = replace(own, window=window, box=None), False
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


def _with_own_window(options: PatternOptions, image: str) -> PatternOptions:
    if not isinstance(options.window, Path):
        return options
    # Warp names a tomogram by its .tomostar file, and RELION a micrograph by its path.
    file = PurePosixPath(image.replace("\\", "/"))
    short = [file.name, file.stem] if file.suffix.lower() in _ENDINGS else []
    names = [image, *[image.removesuffix(file.suffix)] * bool(short), *short]
    paths = [Path(str(options.window).replace("{image}", name)) for name in names]
    return replace(options, window=next(filter(os.path.exists, paths), paths[bool(short)]))


def _groups(options: BatchOptions, table: PointTable) -> dict[str, str]:
    if options.group_by is None:
        return {}
    names = list(table.table.columns)
    if len(found := find_name(names, options.group_by)) != 1:
        raise PpaError(
            f"There is no single column {options.group_by!r} to group by. "
            f"Choose from: {listed(names, 40)}."
        )
    cells = table.table[names[found[0]]]
    groups: dict[str, str] = {}
    labels = cells.astype(str).str.strip().where(cells.notna(), "")
    for image, group in dict.fromkeys(zip(table.table["image"], labels, strict=True)):
        if not group or groups.setdefault(image, group) != group:
            raise PpaError(
                f"The points of {image!r} do not all name one group under {options.group_by!r}. "
                "Group by a column that belongs to whole images."
            )
    return groups
