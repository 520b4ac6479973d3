"""The list of a study's images: from a manifest, or from the image column of a file of points."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path, PurePosixPath
from typing import Any, Generic, TypeVar

from ppa.inputs.manifest import COLUMNS, FILES, Row, listing_of
from ppa.inputs.pyorg.study import PyOrgStudy, is_study
from ppa.inputs.reader import Reader
from ppa.inputs.tables import describe_table, name_of, overridden
from ppa.options.fields import declarations
from ppa.options.kinds import as_conditions
from ppa.options.points import ImageOptions
from ppa.report.wording import counted
from ppa_core import Note, Pattern, PointTable, PpaError, Window
from ppa_core.io.names import bare, find_name, listed, shortenings
from ppa_core.io.provenance import identity
from ppa_core.io.tables.labels import NO_GROUP, names_in

#: The name of the group where a study has no others.
ALL = "all"
_BOX = re.compile(r"[-+\d.eE ]+:[-+\d.eE ]+(,[-+\d.eE ]+:[-+\d.eE ]+){1,2}")
_TELLING = ("points", *FILES, "window_shift")

Given = TypeVar("Given", bound=ImageOptions)


@dataclass(frozen=True, eq=False)
class Entry(Generic[Given]):
    """The arguments of `read_image` for one image, with its `name` and `group` in the results."""

    name: str
    group: str
    source: object
    options: Given
    image: str | None


def manifest_entries(
    source: object, options: Given, group_by: str | None
) -> tuple[list[Entry[Given]], list[Note]] | None:
    """The images of a manifest and notes on it, or None if `source` is a table of points."""
    if is_study(source, options):
        return _pyorg_entries(source, options, group_by)
    if (listing := listing_of(source, options.encoding)) is None:
        return None
    if group_by is not None:
        raise PpaError("group-by-with-manifest")
    title, columns, rows, remarks = listing
    folder = source.parent if isinstance(source, Path) else Path()
    placed: dict[str, Entry[Given]] = {}
    for place, row in rows.items():
        try:
            placed[place] = _entry(row, folder, options)
        except PpaError as error:
            raise PpaError("about-source", name=place, cause=error.note) from None
    _check_each_once(placed)
    if not (entries := _named_apart(placed, rows)):
        raise PpaError("manifest-empty", name=title)
    notes = [Note("manifest-read", name=title, images=counted(len(entries), "image")), *remarks]
    known = [name for name in COLUMNS if name not in FILES or _takes(options, name)]
    if unused := [name for name in columns if name and name not in known]:
        notes.append(
            Note("manifest-columns-unused", unused=listed(unused), known=listed(known, 12))
        )
    spellings: dict[str, str] = {}
    for group in dict.fromkeys(entry.group for entry in entries):
        if (first := spellings.setdefault(bare(group).strip("_"), group)) != group:
            notes.append(Note("groups-spelled-alike", first=first, second=group))
    return entries, notes


def file_entries(
    source: object, options: Given, group_by: str | None, reader: Reader
) -> tuple[list[Entry[Given]], list[Note]]:
    """The images of a table of points, if it has a column of images, and notes on it."""
    whole, where = reader.whole(source, options), as_conditions(options.where) or []
    if not whole.images:
        return [], []
    table = whole.where(*where)
    groups, names = _groups(table, group_by), table.images
    entries = [
        Entry(name, groups.get(name, ALL), source, _with_own_files(options, name), name)
        for name in names
    ]
    read = describe_table(name_of(source), table, len(whole.points), where)
    notes = [Note("images-read", read=read, count=len(names))]
    if options.other is None and (instead := as_conditions(options.other_where)):
        second = overridden(whole, where, instead)
        notes.append(
            describe_table(name_of(source), whole.where(*second), len(whole.points), second)
        )
    if emptied := len(whole.images) - len(names):
        notes.append(Note("images-emptied", count=emptied))
    return entries, notes


def _pyorg_entries(
    source: object, options: Given, group_by: str | None
) -> tuple[list[Entry[Given]], list[Note]]:
    parts, notes = PyOrgStudy(source, options).parts()
    entries = []
    for name, kind, table, own in parts:
        image = table.images[0]
        group = " ".join(filter(None, [kind, _groups(table, group_by).get(image)])) or ALL
        shared = replace(_with_own_files(options, image), **own)
        entries.append(Entry(name, group, table, shared, None))
    return entries, notes


def _check_each_once(placed: Mapping[str, Entry[Given]]) -> None:
    """Refuse two rows that read the same points in the same window, whatever they are called."""
    seen: dict[tuple[object, ...], dict[str, set[str | None]]] = {}
    for place, entry in placed.items():
        options, image = entry.options, entry.image
        read = [entry.source, *(getattr(options, name, None) for name in FILES)]
        box = options.box and str(options.box).replace(" ", "")
        region = options.label, box, options.wants_hull, options.window_shift
        earlier = seen.setdefault((*map(_identity, read), *region), {})
        # An image is also found by a shorter name, and the only one of a file by none.
        names = {None, image, *(shortenings(image) if image else ())}
        for first, theirs in earlier.items():
            if image in theirs or placed[first].image in names:
                raise PpaError("image-listed-twice", place=place, name=entry.name, first=first)
        earlier[place] = names


def _identity(given: object) -> object:
    """A key that is equal for the same file, or for objects read from it, and else is unique."""
    if isinstance(given, Path):
        return identity(given)
    if isinstance(given, PointTable | Pattern) and given.read_from and len(given.points):
        files = tuple(identity(file.absolute) for file in given.read_from)
        return files, sha256(given.points.tobytes()).digest(), getattr(given, "window", None)
    return given if isinstance(given, Window | None) else object()


def _named_apart(placed: Mapping[str, Entry[Given]], rows: Mapping[str, Row]) -> list[Entry[Given]]:
    """Make default names unique, by adding the cells in which the rows of one name differ."""
    sharing: dict[str, list[Row]] = {}
    for place, entry in placed.items():
        sharing.setdefault(entry.name, []).append(rows[place])
    entries, places = [], dict[str, str]()
    for place, entry in placed.items():
        name, row = entry.name, rows[place]
        if len(alike := sharing[name]) > 1 and not row.get("name"):
            own = (c for c in _TELLING if len({str(each.get(c, "")) for each in alike}) > 1)
            name = " ".join([name, *(row[c] for c in own if isinstance(row.get(c), str))]).strip()
        if (first := places.setdefault(name, place)) != place:
            raise PpaError("image-name-twice", place=place, name=name, first=first)
        entries.append(replace(entry, name=name))
    return entries


def _takes(options: ImageOptions, name: str) -> bool:
    return any(each.name == name for each in declarations(type(options)))


def _entry(row: Row, folder: Path, options: Given) -> Entry[Given]:
    for needed in ("points", "group"):
        if isinstance(row.get(needed), str) and row[needed] in NO_GROUP:
            raise PpaError("manifest-cell-empty", column=needed)
    points, image, label = row["points"], row.get("image") or None, row.get("label")
    is_file = isinstance(points, str)
    name = row.get("name") or (image or points) + (f" label {label}" if label else "")

    own: dict[str, Any] = {"label": label} if label else {}
    if size := row.get("pixel_size"):
        own["pixel_size"] = _number(size, "pixel_size")
    if isinstance(shift := row.get("window_shift", ""), str):
        # Commas part the lengths, unless something else does and they are decimal marks.
        cells = re.split(r",?[;\s]+" if re.search(r"[;\s]", shift) else ",", shift.strip("()[] "))
        shift = [_number(cell, "window_shift") for cell in cells] if shift else None
    if shift is not None:
        own["window_shift"] = shift
    for column in (column for column in FILES if _takes(options, column)):
        if not isinstance(cell := row.get(column, ""), str):
            own[column] = cell
        elif cell:
            own[column] = folder / cell
    if "window" in own:
        text = row["window"] if isinstance(row["window"], str) else ""
        is_hull, box = text.casefold() == "hull", text if _BOX.fullmatch(text) else None
        own |= {"box": box, "window": None if is_hull or box else own["window"]}
        if _takes(options, "hull"):
            own["hull"] = is_hull
        elif is_hull:
            raise PpaError("hull-not-taken")
    shared = _with_own_files(options, image or (Path(points).stem if is_file else name))
    source = folder / points if is_file else points
    return Entry(name, row.get("group", ALL), source, replace(shared, **own), image)


def _number(cell: str, column: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        raise PpaError("manifest-cell-not-a-number", column=column, cell=cell) from None


def _with_own_files(options: Given, image: str) -> Given:
    """The options, with the name of the `image` in place of {image}."""
    # Warp names a tomogram by its .tomostar file, and RELION a micrograph by its path.
    names = shortenings(image)
    usual = len(names) - 1
    if usual:
        names += shortenings(PurePosixPath(image.replace("\\", "/")).name)
    own: dict[str, Any] = {}
    for option in FILES:
        if isinstance(given := getattr(options, option, None), Path) and "{image}" in str(given):
            paths = [Path(str(given).replace("{image}", name)) for name in names]
            own[option] = next(filter(os.path.exists, paths), paths[usual])
    return replace(options, **own) if own else options


def _groups(table: PointTable, column: str | None) -> dict[str, str]:
    if column is None:
        return {}
    names = list(table.table.columns)
    if len(found := find_name(names, column)) != 1:
        raise PpaError("no-column-to-group-by", column=column, choices=listed(names, 40))
    groups: dict[str, str] = {}
    labels = names_in(table.table[names[found[0]]], column, NO_GROUP)
    for image, group in dict.fromkeys(zip(table.table["image"], labels, strict=True)):
        if not group or groups.setdefault(image, group) != group:
            raise PpaError("image-in-several-groups", image=image, column=column)
    return groups
