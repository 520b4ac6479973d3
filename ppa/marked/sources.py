"""The one image or the many that a source holds, each read by itself."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from ppa.image import files_read
from ppa.inputs.entries import ALL, Entry, Given, file_entries, manifest_entries
from ppa.inputs.reader import Reader
from ppa.inputs.tables import name_of
from ppa.options.kinds import as_conditions
from ppa_core import Note, Pattern, PointTable, PpaError
from ppa_core.errors import collected_warnings, warn
from ppa_core.io.names import listed
from ppa_core.io.tables.selection import chosen_rows

Read = TypeVar("Read")


@dataclass(frozen=True, eq=False)
class Sources(Generic[Given]):
    """The `entries` of a manifest, of a table of many images, or else of the one image.

    `listing` tells of many, and `told` gets the notes on each that is read.
    """

    entries: list[Entry[Given]]
    listing: list[Note]
    reader: Reader
    is_manifest: bool = False
    told: dict[str, list[Note]] = field(default_factory=dict)

    @classmethod
    def of(cls, source: object, options: Given, group_by: str | None) -> "Sources[Given]":
        """The images of `source`. With `options.pool`, those of a table are one."""
        reader = Reader()
        if _may_list(source) and (manifest := manifest_entries(source, options, group_by)):
            if options.pool:
                raise PpaError("pool-with-many")
            return cls(*manifest, reader, is_manifest=True)
        if options.pool and group_by is not None:
            raise PpaError("pool-with-many")
        entries, notes = (
            ([], []) if options.pool else file_entries(source, options, group_by, reader)
        )
        if len(entries) > 1:
            return cls(entries, notes, reader)
        if group_by is not None:
            raise PpaError("groups-need-images", name=name_of(source))
        own = entries[0].options if entries else options
        return cls([Entry(name_of(source), ALL, source, own, None)], [], reader)

    @property
    def are_many(self) -> bool:
        """Whether the images are named in the results, and in any fault."""
        return bool(self.listing)

    @property
    def have_groups(self) -> bool:
        """Whether the images fall into groups."""
        return any(entry.group != ALL for entry in self.entries)

    @property
    def notes(self) -> list[Note]:
        """All that was assumed. What holds for several images is said once."""
        return [*self.listing, *self._condensed(self.told)]

    def files(self, source: object) -> list[Path]:
        """The files that are read, with the `source` that lists them."""
        return files_read(source, self.entries[0].options, self.entries)

    def read(
        self,
        read: Callable[[Entry[Given]], tuple[Read, list[Note]]],
        among: Container[str] | None = None,
    ) -> dict[str, Read]:
        """What is `read` of each image that has any points, or is `among` these, by its name."""
        found, heard = {}, {}
        for entry in self.entries:
            try:
                with collected_warnings() as heard[entry.name]:
                    if self._has_points(entry) if among is None else entry.name in among:
                        found[entry.name], self.told[entry.name] = read(entry)
            except PpaError as error:
                if not self.are_many:
                    raise
                raise PpaError("about-image", image=entry.name, cause=error.note) from None
        for note in self._condensed(heard):
            warn(note)
        return found

    def _has_points(self, entry: Entry[Given]) -> bool:
        if not self.are_many:
            return True
        if isinstance(entry.source, Pattern) and not entry.source.n:
            return False
        where = as_conditions(entry.options.where) or []
        if entry.image is None:
            return bool(
                chosen_rows(self.reader.whole(entry.source, entry.options).table, where).any()
            )
        rows = self.reader.images(entry.source, entry.options, where)
        return entry.image not in rows or len(rows[entry.image]) > 0  # an unknown name is a fault

    def _condensed(self, told: Mapping[str, list[Note]]) -> list[Note]:
        if not self.are_many:
            return [note for notes in told.values() for note in notes]
        kinds: dict[str, dict[str, list[Note]]] = {}
        for name, notes in told.items():
            for note in notes:
                kinds.setdefault(note.code, {}).setdefault(name, []).append(note)
        if not self.is_manifest and not self.entries[0].options.has_two_kinds:
            kinds.pop("read-table", None)  # the listing describes the whole table
        found = []
        for images in kinds.values():
            name, notes = next(iter(images.items()))
            if len(images) == len(told) and all(each == notes for each in images.values()):
                found += notes
            else:
                alike = Note("others-alike", count=len(images) - 1) if len(images) > 1 else ""
                found.append(Note("on-images", image=name, notes=notes, alike=alike))
        return found


def check_alike(tables: Mapping[str, PointTable | Pattern]) -> None:
    """Refuse images whose distances cannot be pooled."""
    spaces = {(each.points.shape[1], each.unit): name for name, each in tables.items()}
    if len(spaces) > 1:
        told = [f"{name} ({dim}D, {unit or 'no unit'})" for (dim, unit), name in spaces.items()]
        raise PpaError("images-differ-in-space", images=listed(told))


def _may_list(source: Any) -> bool:
    """A list of positions, or a dict of columns, is one image. A pipe can be read only once."""
    if isinstance(source, Path):
        return source.is_file()
    if isinstance(source, Mapping) and "points" not in source:
        source = list(source.values())
    elif isinstance(source, list | tuple) and source and isinstance(source[0], Mapping):
        return True
    if not isinstance(source, list | tuple):
        return True
    if not source:
        return False
    first = source[0]
    if isinstance(first, list | tuple):
        return bool(first) and np.ndim(first[0]) == 1
    is_table = isinstance(first, Pattern | PointTable | str | Path)
    return is_table or len(getattr(first, "shape", ())) == 2
