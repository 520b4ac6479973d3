"""From the files and flags of a request to patterns in a window."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ppa_cli.boxes import describe_box, parse_box
from ppa_cli.inputs.request import PatternRequest
from ppa_cli.inputs.tables import overridden, read_table, select
from ppa_core import (
    Box,
    Grid,
    Mesh,
    Pattern,
    PointTable,
    PpaError,
    Window,
    read_window,
)
from ppa_core.io.names import listed
from ppa_core.io.units import standard_unit, to_nanometres
from ppa_core.io.vtk_files import MESH_READERS
from ppa_core.io.windows import UnknownVoxelSize
from ppa_core.types import Ints


@dataclass
class Observed:
    """The `patterns` made of one or two `tables`, and `notes` on all that was assumed.

    `grid` is the lattice that the positions were rounded to, if there is one. `rows` holds, for
    each pattern, the row of the file that each point came from, counted from 0. The `tables` hold
    the selected rows, with those outside the window.
    """

    request: PatternRequest
    tables: list[PointTable] = field(default_factory=list)
    patterns: list[Pattern] = field(default_factory=list)
    grid: Grid | None = None
    notes: list[str] = field(default_factory=list)
    rows: list[Ints] = field(default_factory=list)

    def __post_init__(self) -> None:
        chosen = self._read_tables()
        tables = [table for _, table in chosen]
        grid = Grid.of(np.vstack([table.points for table in tables]))
        window = self._window(tables, grid)
        self.patterns = [self._place(path, table, window) for path, table in chosen]
        self.rows = [
            table.rows[window.contains(table.points)] if pattern.n_dropped else table.rows
            for table, pattern in zip(tables, self.patterns, strict=True)
        ]
        self.tables, self.grid = tables, grid

    @property
    def other(self) -> Pattern | None:
        """The second pattern, if there is one."""
        return self.patterns[1] if len(self.patterns) > 1 else None

    def _read_tables(self) -> list[tuple[Path, PointTable]]:
        request = self.request
        whole = read_table(request.file, request, has_window=request.window is not None)
        where = request.where or []
        wanted = [(request.file, whole, where)]
        if request.other is not None or request.other_where:
            path = request.other or request.file
            if request.other is not None:
                whole = read_table(path, request, has_window=request.window is not None)
            wanted.append((path, whole, overridden(whole, where, request.other_where or [])))

        chosen = []
        for path, whole, conditions in wanted:
            table, notes = select(
                path, whole, conditions, merge=request.merge_duplicates, pool=request.pool
            )
            if len(table.images) > 1 and not request.pool:
                raise PpaError(
                    f"{path.name} holds {len(table.images):,} tomograms, images or time points "
                    f"({listed(table.images, 3)}). Pick one (--where image=NAME), analyse each "
                    "(ppa batch), or take them as one pattern (--pool)."
                )
            self.notes += [note for note in notes if note not in self.notes]
            chosen.append((path, table))
        if len(chosen) > 1:
            self._check_pair(chosen[0][1], chosen[1][1])
        return chosen

    def _check_pair(self, first: PointTable, second: PointTable) -> None:
        if first.points.shape[1] != second.points.shape[1]:
            raise PpaError(
                "One table is 2D and the other 3D. Pick the same axes in both (--columns)."
            )
        if first.unit != second.unit and "nm" in (first.unit, second.unit):
            raise PpaError(
                "One table is in nm and the other in pixels or an unknown unit. "
                "Give --pixel-size, or --unit if they share one."
            )
        if (first.origin == "tomogram centre") != (second.origin == "tomogram centre"):
            raise PpaError(
                "Only one table has its origin at the centre of the tomogram. Give --tomogram-size."
            )
        if self.request.other is None and (both := np.intersect1d(first.rows, second.rows).size):
            raise PpaError(
                f"{both:,} rows are in both patterns. Pick the first with --where, and different "
                "rows with --other-where."
            )
        if first.images and second.images and set(first.images) != set(second.images):
            self.notes.append(
                f"The two patterns name different images: {listed(first.images, 3)} and "
                f"{listed(second.images, 3)}."
            )

    def _window(self, tables: list[PointTable], grid: Grid | None) -> Window:
        request = self.request
        if request.window is not None:
            if request.box is not None:
                raise PpaError("--box and --window both set the region. Give one of them.")
            return self._read_window(request.window, tables[0].unit)
        if request.label is not None or request.voxel_size is not None:
            raise PpaError("--label and --voxel-size describe a mask. Add --window.")
        if request.box is not None:
            box = parse_box(request.box)
            self.notes.append(f"The window is {describe_box(box)}.")
            return box
        box = Box.bounding(np.vstack([table.points for table in tables]))
        if grid is not None:  # a rounded position stands for its whole cell
            half = np.array(grid.step) / 2
            box = Box(box.lower - half, box.upper + half)
        self.notes.append(
            f"No window was given, so the bounding box is used: {describe_box(box)}. Any part "
            "of it that points cannot occupy will look like clustering (--box or --window sets it)."
        )
        return box

    def _read_window(self, path: Path, unit: str | None) -> Window:
        window: Window
        if path.suffix.lower() in MESH_READERS:
            if self.request.voxel_size is not None:
                raise PpaError(f"{path} is a mesh and has no voxels. Use --mesh-unit.")
            window = self.read_mesh(path, self.request.label)
        else:
            window = self._read_mask(path)
            if unit != "nm":
                self.notes.append("The points are taken to be in the mask's unit.")
        self.notes.append(
            f"The window is {window} from {path.name}: {describe_box(Box(*window.bounds))}."
        )
        return window

    def _read_mask(self, path: Path) -> Window:
        request = self.request
        try:
            sizes = (
                [float(size) for size in request.voxel_size.split(",")]
                if request.voxel_size
                else []
            )
        except ValueError:
            raise PpaError(
                "Cannot read --voxel-size. Give one number, or three as 1,1,2.5."
            ) from None
        try:
            size = sizes[0] if len(sizes) == 1 else sizes or None
            return read_window(path, label=request.label, pixel_size=size)
        except UnknownVoxelSize:
            if request.pixel_size is None:
                raise
        self.notes.append("The mask has no voxel size of its own, so it gets the pixel size.")
        return read_window(path, label=request.label, pixel_size=request.pixel_size)

    def read_mesh(self, path: Path, label: int | None = None) -> Mesh:
        """The mesh in `path`, in the unit of the results."""
        spelling, factor = self.request.mesh_unit, 1.0
        if spelling is not None:
            unit = standard_unit(spelling)
            factor = to_nanometres(unit, self.request.pixel_size if unit == "px" else None)[0]
        mesh = read_window(path, label=label, pixel_size=factor)
        if not isinstance(mesh, Mesh):
            raise PpaError(f"{path} is not a mesh. Give a {', '.join(MESH_READERS)} file.")
        return mesh

    def _place(self, path: Path, table: PointTable, window: Window) -> Pattern:
        snap, outside = self.request.snap, self.request.outside
        if snap is not None and outside == "drop":
            raise PpaError(
                "--snap moves the points that --outside drop would drop. Give one of them."
            )
        try:
            pattern = Pattern(
                table.points,
                window,
                unit=table.unit,
                outside=outside if snap is None else "snap",
                snap_distance=np.inf if snap is None else snap,
            )
        except PpaError as error:
            message = str(error).replace('outside="snap", snap_distance=', "--snap ")
            message = message.replace('outside="drop"', "--outside drop")
            if isinstance(window, Mesh) and "another unit" in message:
                message += " --mesh-unit names the unit of the mesh."
            raise PpaError(f"{path.name}: {message}") from None
        for count, fate in ((pattern.n_dropped, "dropped"), (pattern.n_snapped, "moved into it")):
            self.notes += [f"{count:,} point(s) of {path.name} outside the window were {fate}."] * (
                count > 0
            )
        return pattern
