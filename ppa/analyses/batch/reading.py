"""Reading a study's images one by one, without reading a file again that they share."""

from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ppa.analyses.batch.manifest import Entry
from ppa.inputs.frames import frames_of
from ppa.inputs.local_nulls import LocalNull
from ppa.inputs.nulls import (
    as_recorded,
    check_on_surface,
    describe_particles,
    note_overlaps,
    note_pieces,
)
from ppa.inputs.patterns import Observed, region_of, takes_surface
from ppa.inputs.tables import name_of, read_table, select
from ppa.options.commands.batch import BatchOptions
from ppa.options.kinds import as_conditions
from ppa.options.points import PatternOptions
from ppa_core import Box, Grid, Mesh, PointTable, PpaError, Window
from ppa_core.errors import collected_warnings
from ppa_core.io.names import listed, spellings
from ppa_core.io.tables.selection import chosen_rows
from ppa_core.types import Ints
from ppa_sim import CSR, HardCore, Process, SpanningCSR
from ppa_sim.nulls.hull import WithinHull

_FILES_KEPT = 2


class NothingSelected(PpaError):
    """No point of an image meets the conditions."""

    def __init__(self, conditions: list[str]) -> None:
        super().__init__(f"No point has {' and '.join(conditions)}.")


class Reader:
    """Remembers the last files of points and the last window."""

    def __init__(self) -> None:
        self._files: dict[object, tuple[PointTable, dict[Any, Any]]] = {}
        self.last_window: tuple[object, Window, list[str], Any] | None = None

    def whole(self, options: PatternOptions) -> tuple[PointTable, dict[Any, Any]]:
        """The rows of a file that meet --where, and those of each image among them."""
        source, where = options.points, as_conditions(options.where)
        has_window = options.window is not None
        key = source if isinstance(source, Path) else id(source), options.pixel_size, has_window
        if key not in self._files:
            if len(self._files) == _FILES_KEPT:
                del self._files[next(iter(self._files))]
            with collected_warnings() as cautions:  # as notes, they reach every image of the file
                table = read_table(source, name_of(source), options, has_window=has_window)
            table = replace(table, notes=(*table.notes, *cautions))
            emptied = dict.fromkeys(table.images, np.empty(0, dtype=int))
            if where:
                if not (chosen := chosen_rows(table.table, where)).any():
                    raise NothingSelected(where)
                table = table.subset(chosen)
            rows = table.table.groupby("image", sort=False).indices if table.images else {}
            self._files[key] = table, {**emptied, **rows}
        return self._files[key]

    def table(self, entry: Entry) -> tuple[PointTable, list[str]]:
        """The points of one image, and notes on them."""
        options, name = entry.options, name_of(entry.options.points)
        table, rows = self.whole(options)
        if entry.image is not None:
            found = [entry.image] if entry.image in rows else spellings(rows, entry.image)
            if len(found) != 1:
                raise PpaError(
                    f"{name} has no image {entry.image!r}. Choose from: {listed(rows) or 'none'}."
                )
            if not len(rows[found[0]]):
                raise NothingSelected(as_conditions(options.where) or [])
            table = table.subset(rows[found[0]])
        elif len(table.images) > 1:
            raise PpaError(
                f"{name} holds {len(table.images):,} images ({listed(table.images, 3)}). "
                "Name one in a column of the manifest called image."
            )
        return select(name, table, [], merge=options.merge_duplicates)


@dataclass(kw_only=True)
class ImageInputs(Observed):
    """One image of a study, with its `null`, any `frames`, and what made a `local` null."""

    entry: Entry
    study: BatchOptions
    reader: Reader
    null: Process = field(init=False)
    frames: Ints | None = None
    local: LocalNull | None = None
    _hull: WithinHull | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        study, n = self.study, self.patterns[0].n
        note_pieces(self, study.metric)
        null: Process
        self.frames, notes = frames_of(self.kept(0), study)
        self.notes += notes
        if takes_surface(self.options):
            check_on_surface(study, self.frames)
        if study.is_local:
            self.local = LocalNull.of(self, study)
            null = self.local(self.patterns[0])
            self.notes += self.local.describe(null)[1]
        elif self._hull is not None:
            null = self._hull
        elif study.has_particles:
            radius, shape = study.particle_radius, self._shape()
            null = HardCore(n, radius=radius, shape=shape, method=study.packing)
        else:
            null = SpanningCSR(n) if window_kind(self.entry) == "bounding box" else CSR(n)
        if study.particle_radius is not None:
            note_overlaps(self, [study.particle_radius])
        self.null = as_recorded(self, null, 0)

    @property
    def keeps_regions(self) -> bool:
        return self.study.per_region

    @property
    def mesh_files(self) -> list[object]:
        return [self.options.window, self.study.particle_shape]

    @property
    def counted(self) -> int:
        """The points that count towards the density. Those that set the window do not."""
        points = self.patterns[0].points
        if self._hull is not None:
            return len(points) - len(self._hull.corners)
        if window_kind(self.entry) != "bounding box":
            return len(points)
        # On a coarse grid many points share each face, and the box takes in their whole cells.
        steps = np.array(0 if self.grid is None else self.grid.step)
        fine = points[:, steps * len(points) < np.ptp(points, axis=0)]
        return len(points) - len({*fine.argmin(axis=0), *fine.argmax(axis=0)})

    def _shape(self) -> Mesh | None:
        if (shape := self.mesh(self.study.particle_shape)) is None:
            return None
        self.notes.append(f"The random patterns are {describe_particles(self.study, shape)}.")
        return shape

    def _read_tables(self) -> list[tuple[str, PointTable]]:
        table, notes = self.reader.table(self.entry)
        self.notes += notes
        return [(name_of(self.options.points), table)]

    def _window(self, tables: list[PointTable], grid: Grid | None) -> Window:
        options, table, study = self.options, tables[0], self.study
        if window_kind(self.entry) == "convex hull":
            if study.particle_shape is not None:
                raise PpaError("In a convex hull the particles are spheres. Use --particle-radius.")
            window, self._hull = WithinHull.of(
                table.points, radius=study.particle_radius, method=study.packing
            )
            self.notes.append(f"The window is the convex hull, {window}.")
            return window
        if not isinstance(options.window, Path):
            return super()._window(tables, grid)
        key = (
            options.window,
            options.label,
            options.pixel_size,
            table.unit,
            table.origin,
            table.format,
        )
        if self.reader.last_window is None or self.reader.last_window[0] != key:
            self.reader.last_window, known = None, len(self.notes)
            with collected_warnings() as cautions:
                read = super()._window(tables, grid)
            self.notes += cautions
            self.reader.last_window = key, read, self.notes[known:], cache(self.regions)
        else:
            self.notes += self.reader.last_window[2]
        self.regions = self.reader.last_window[3]
        return self.reader.last_window[1]


def window_kind(entry: Entry) -> str:
    """Where a window comes from: "file", "object", "box", "convex hull" or "bounding box"."""
    options = entry.options
    if entry.hull and options.window is None and options.box is None:
        return "convex hull"
    region = region_of(options)
    if isinstance(region, Box) or (region is None and options.box is not None):
        return "box"
    return "bounding box" if region is None else "file" if isinstance(region, Path) else "object"
