"""Reading a study's images one by one, without reading a file again that they share."""

import hashlib
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ppa_cli.cautions import collected_warnings
from ppa_cli.commands.batch.manifest import Entry
from ppa_cli.commands.batch.request import Request
from ppa_cli.inputs.patterns import Observed
from ppa_cli.inputs.request import PatternRequest
from ppa_cli.inputs.tables import read_table, select
from ppa_cli.nulls import as_recorded, describe_particles, note_overlaps, note_pieces
from ppa_core import Grid, Mesh, PointTable, PpaError, Window
from ppa_core.io.names import listed
from ppa_core.io.output.files import checksum
from ppa_core.io.tables.selection import chosen_rows
from ppa_sim import CSR, HardCore, Process, SpanningCSR
from ppa_sim.hull import WithinHull

_FILES_KEPT = 2


class NothingSelected(PpaError):
    """No point of an image meets the conditions."""


class Reader:
    """Remembers the last files of points and the last window, and the checksums of all windows."""

    def __init__(self) -> None:
        self._files: dict[object, tuple[PointTable, dict[Any, Any]]] = {}
        self._checksums: dict[Path, str] = {}
        self.last_window: tuple[object, Window, list[str]] | None = None

    def whole(self, request: PatternRequest) -> tuple[PointTable, dict[Any, Any]]:
        """The rows of a file that meet --where, and those of each image among them."""
        key = request.file, request.pixel_size, request.window is not None
        if key not in self._files:
            if len(self._files) == _FILES_KEPT:
                del self._files[next(iter(self._files))]
            with collected_warnings() as cautions:  # as notes, they reach every image of the file
                table = read_table(request.file, request, has_window=request.window is not None)
            table = replace(table, notes=(*table.notes, *cautions))
            emptied = dict.fromkeys(table.images, np.empty(0, dtype=int))
            if request.where:
                if not (chosen := chosen_rows(table.table, request.where)).any():
                    raise NothingSelected(f"No point has {' and '.join(request.where)}.")
                table = table.subset(chosen)
            rows = table.table.groupby("image", sort=False).indices if table.images else {}
            self._files[key] = table, {**emptied, **rows}
        return self._files[key]

    def table(self, entry: Entry) -> tuple[PointTable, list[str]]:
        """The points of one image, and notes on them."""
        request, name = entry.request, entry.request.file.name
        table, rows = self.whole(request)
        if entry.image is not None:
            if entry.image not in rows:
                raise PpaError(
                    f"{name} has no image {entry.image!r}. Choose from: {listed(rows) or 'none'}."
                )
            if not len(rows[entry.image]):
                raise NothingSelected(f"No point has {' and '.join(request.where or [])}.")
            table = table.subset(rows[entry.image])
        elif len(table.images) > 1:
            raise PpaError(
                f"{name} holds {len(table.images):,} images ({listed(table.images, 3)}). "
                "Name one in a column of the manifest called image."
            )
        return select(request.file, table, [], merge=request.merge_duplicates)

    def checksum(self, path: Path | None) -> str | None:
        """The SHA-256 of a file."""
        if path is not None and path not in self._checksums:
            try:
                self._checksums[path] = checksum(path)
            except OSError as error:
                raise PpaError(f"Cannot read {path} ({error.strerror}). Check the path.") from None
        return None if path is None else self._checksums[path]

    def identity(self, entry: Entry, table: PointTable) -> dict[str, Any]:
        """All that makes this image what it is. Neither the files' paths nor its group do."""
        return {
            **asdict(entry.request),
            "file": hashlib.sha256(table.points.tobytes()).hexdigest(),
            "window": self.checksum(entry.request.window),
            "read_as": [table.unit, table.points.shape[1], table.origin],
            "name": entry.name,
            "hull": entry.hull,
        }


@dataclass(kw_only=True)
class ImageInputs(Observed):
    """One image of a study, with its `null`."""

    entry: Entry
    study: Request
    reader: Reader
    null: Process = field(init=False)
    _hull: WithinHull | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        study, n = self.study, self.patterns[0].n
        note_pieces(self, study.metric)
        null: Process
        if self._hull is not None:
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
        path = self.study.particle_shape
        if path is None:
            return None
        shape = self.read_mesh(path)
        self.notes.append(f"The random patterns are {describe_particles(self.study, shape)}.")
        return shape

    def _read_tables(self) -> list[tuple[Path, PointTable]]:
        table, notes = self.reader.table(self.entry)
        self.notes += notes
        return [(self.request.file, table)]

    def _window(self, tables: list[PointTable], grid: Grid | None) -> Window:
        request, table, study = self.request, tables[0], self.study
        if window_kind(self.entry) == "convex hull":
            if study.particle_shape is not None:
                raise PpaError("In a convex hull the particles are spheres. Use --particle-radius.")
            window, self._hull = WithinHull.of(
                table.points, radius=study.particle_radius, method=study.packing
            )
            self.notes.append(f"The window is the convex hull, {window}.")
            return window
        if request.window is None:
            return super()._window(tables, grid)
        key = (
            request.window,
            request.label,
            request.pixel_size,
            table.unit,
            table.origin,
            table.format,
        )
        if self.reader.last_window is None or self.reader.last_window[0] != key:
            self.reader.last_window, known = None, len(self.notes)
            with collected_warnings() as cautions:
                read = super()._window(tables, grid)
            self.notes += cautions
            self.reader.last_window = key, read, self.notes[known:]
        else:
            self.notes += self.reader.last_window[2]
        return self.reader.last_window[1]


def window_kind(entry: Entry) -> str:
    """Where an image's window comes from: "file", "box", "convex hull" or "bounding box"."""
    if entry.request.window is not None:
        return "file"
    if entry.request.box is not None:
        return "box"
    return "convex hull" if entry.hull else "bounding box"
