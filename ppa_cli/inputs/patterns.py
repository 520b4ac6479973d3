"""From the files and flags of a request to patterns in a window."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ppa_cli.boxes import describe_box, parse_box
from ppa_cli.inputs.request import PatternRequest
from ppa_core import (
    Box,
    Grid,
    Mesh,
    Pattern,
    PointTable,
    PpaError,
    Window,
    read_points,
    read_window,
)
from ppa_core.io.units import PixelSizeUnused, standard_unit, to_nanometres
from ppa_core.io.vtk_files import MESH_READERS
from ppa_core.io.windows import UnknownVoxelSize


@dataclass
class Observed:
    """The `patterns` made of one or two `tables`, and `notes` on all that was assumed.

    `grid` is the lattice that the positions were rounded to, if there is one.
    """

    request: PatternRequest
    tables: list[PointTable] = field(default_factory=list)
    patterns: list[Pattern] = field(default_factory=list)
    grid: Grid | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        request = self.request
        paths = [path for path in (request.file, request.other) if path is not None]
        tables = [self._read_table(path) for path in paths]
        if len({table.points.shape[1] for table in tables}) > 1:
            raise PpaError(
                "One table is 2D and the other 3D. Pick the same axes in both (--columns)."
            )
        grid = Grid.of(np.vstack([table.points for table in tables]))
        window = self._window(tables, grid)
        self.patterns = [
            self._place(path, table, window) for path, table in zip(paths, tables, strict=True)
        ]
        self.tables, self.grid = tables, grid

    @property
    def other(self) -> Pattern | None:
        """The second pattern, if there is one."""
        return self.patterns[1] if len(self.patterns) > 1 else None

    def _read_table(self, path: Path) -> PointTable:
        request, columns = self.request, None
        if request.columns is not None:
            names = [name.strip() for name in request.columns.split(",")]
            columns = [int(name) if name.isdecimal() else name for name in names]
        try:
            table = read_points(
                path, pixel_size=request.pixel_size, unit=request.unit, columns=columns
            )
        except PixelSizeUnused:
            if request.window is None:
                raise
            table = read_points(path, unit=request.unit, columns=columns)  # it is the mask's, then
        unit = f"in {table.unit}" if table.unit else "in an unknown unit (--unit names it)"
        self.notes += [
            f"Read {len(table.points):,} points from {path.name}: {table.points.shape[1]}D, "
            f"columns {', '.join(table.columns)}, {unit}.",
            *table.notes,
        ]
        return table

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
