"""The tables of one image, from files that other images may share."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ppa.inputs.columns import copies_in
from ppa.inputs.tables import name_of, overridden, read_table, select
from ppa.inputs.windows import window_for
from ppa.options.fields import declarations
from ppa.options.kinds import as_conditions
from ppa.options.points import GroupOptions, ImageOptions, WindowOptions
from ppa_core import Note, PointTable, PpaError
from ppa_core.errors import collected_warnings, warn
from ppa_core.io.names import bare, listed, shortenings, spellings
from ppa_core.io.tables.selection import chosen_rows
from ppa_core.io.windows import WindowFile
from ppa_core.types import Ints

Read = TypeVar("Read")


class Tables(NamedTuple):
    """The `names` and the selected rows of one or two kinds of points, with `notes` on them."""

    names: list[str]
    tables: list[PointTable]
    notes: list[Note]


class Reader:
    """Reads points and windows, and remembers the last that it read for each purpose."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[Hashable, Any, list[Note]]] = {}

    def tables(
        self, source: object, options: ImageOptions, image: str | None = None, *, many: bool = False
    ) -> Tables:
        """The selected rows of `source` or of its `image`, and those of any second kind.

        They must be of one image, unless the options pool them or `many` are allowed.
        """
        where = as_conditions(options.where) or []
        wanted = [(name_of(source), source, where)]
        if options.has_two_kinds:
            second = source if options.other is None else options.other
            instead = as_conditions(options.other_where) or []
            name = name_of(second, other=options.other is not None)
            wanted.append((name, second, overridden(self.whole(second, options), where, instead)))

        found = Tables([], [], [])
        for k, (name, data, conditions) in enumerate(wanted):
            table = self.whole(data, options)
            # The whole file shows copies better than a part, and every command then agrees.
            key = table, str(options.merge_duplicates)
            copies = self._remembered(f"copies {k}", key, partial(copies_in, table, options))
            if image is not None and (table.images or k == 0):
                rows = self.images(data, options, conditions, f"images {k}")
                table, conditions = table.subset(_rows_of(image, rows, name, conditions)), []
            table, notes = select(
                name, table, conditions, copies, merge=options.merge_duplicates, pool=options.pool
            )
            if len(names := table.images) > 1 and not (options.pool or many):
                why = [note for note in notes if note.code == "sections-apart"]
                some = listed(names, 3)
                raise PpaError("several-images", name=name, count=len(names), some=some, why=why)
            if isinstance(options, GroupOptions) and options.group_by is not None:
                notes = [note for note in notes if not _is_on_groups(note, options.group_by)]
            found.names.append(name)
            found.tables.append(table)
            found.notes.extend(notes)
        if options.has_two_kinds:
            found.notes.extend(_compared(*found.tables, are_of_one=options.other is None))
        return found

    def whole(self, source: Any, options: ImageOptions) -> PointTable:
        """All rows of a file, or of data in memory."""
        is_other = source is options.other
        name = name_of(source, other=is_other)
        # A pixel size that one file does not need may be meant for another.
        is_shared = options.window is not None or options.other is not None
        key = source if isinstance(source, Path) else id(source), options.pixel_size, is_shared
        return self._remembered(
            "other" if is_other else "points",
            key,
            lambda: read_table(source, name, options, has_window=is_shared),
        )

    def images(
        self, source: object, options: ImageOptions, where: list[str], purpose: str = "images 0"
    ) -> dict[str, Ints]:
        """For each image of `source`, those of its rows that meet the conditions."""
        table = self.whole(source, options)

        def split() -> dict[str, Ints]:
            if not table.images:
                return {}
            chosen = np.flatnonzero(chosen_rows(table.table, where))
            names = table.table["image"].iloc[chosen]
            places: dict[Any, Any] = names.groupby(names, sort=False).indices
            return {name: chosen[places.get(name, [])] for name in table.images}

        return self._remembered(purpose, (table, *where), split)

    def window(
        self, table: PointTable, path: Path, options: ImageOptions, subject: str, *, apart: bool
    ) -> WindowFile:
        """What `window_for` gives. Its regions are found only once, too."""

        def read() -> WindowFile:
            found = window_for(table, path, options, subject, apart)
            return replace(found, regions=cache(found.regions))

        settings = [str(getattr(options, each.name)) for each in declarations(WindowOptions)]
        frame = table.unit, table.origin, table.format, table.points.shape[1]
        pixels = options.pixel_size, table.pixel_size
        return self._remembered(subject, (path, *settings, *frame, *pixels), read)

    def _remembered(self, purpose: str, key: Hashable, read: Callable[[], Read]) -> Read:
        """The cached result of `read`. Its warnings are repeated for each image that uses it."""
        if purpose not in self._kept or self._kept[purpose][0] != key:
            self._kept.pop(purpose, None)  # so that two large files are never held for one purpose
            with collected_warnings() as warnings:
                self._kept[purpose] = key, read(), warnings
        value: Read = self._kept[purpose][1]
        for note in self._kept[purpose][2]:
            warn(note)
        return value


def _is_on_groups(note: Note, column: str) -> bool:
    """Whether the note says that the values of `column` are pooled, which grouping prevents."""
    return note.code == "groups-pooled" and bare(note.values["column"]) == bare(column)


def _rows_of(image: str, rows: dict[str, Ints], name: str, where: list[str]) -> Ints:
    if len(found := [image] if image in rows else spellings(rows, image)) != 1:
        raise PpaError("no-such-image", name=name, image=image, choices=listed(rows) or "none")
    if not len(rows[found[0]]):
        raise PpaError("nothing-selected", conditions=" and ".join(where))
    return rows[found[0]]


def _compared(first: PointTable, second: PointTable, *, are_of_one: bool) -> list[Note]:
    """Refuse two kinds that cannot share a window, and note any small mismatch."""
    if first.points.shape[1] != second.points.shape[1]:
        raise PpaError("kinds-differ-in-dimension")
    if first.unit != second.unit and {first.unit, second.unit} != {None, "px"}:
        one, another = (table.unit or "an unknown unit" for table in (first, second))
        raise PpaError("kinds-differ-in-unit", one=one, another=another)
    if (first.origin == "tomogram centre") != (second.origin == "tomogram centre"):
        raise PpaError("kinds-differ-in-origin")
    if are_of_one and (both := np.intersect1d(first.rows, second.rows).size):
        raise PpaError("rows-in-both-kinds", count=both)
    notes = []
    if {first.origin, second.origin} == {"pixel centre", "pixel corner"}:
        formats, origins = (first.format, second.format), (first.origin, second.origin)
        notes.append(Note("kinds-half-a-pixel-apart", formats=formats, origins=origins))
    stems = [{shortenings(name)[-1] for name in table.images} for table in (first, second)]
    if all(stems) and stems[0] != stems[1]:
        names = listed(first.images, 3), listed(second.images, 3)
        notes.append(Note("kinds-name-other-images", names=names))
    return notes
