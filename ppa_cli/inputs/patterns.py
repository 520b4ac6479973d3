"""From the files and flags of a request to patterns in a window."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ppa_cli.boxes import describe_box, parse_box
from ppa_cli.inputs.request import PatternRequest
from ppa_cli.inputs.tables import overridden, read_table, select
from ppa_cli.inputs.windows import mesh_scale, read_mesh, window_for
from ppa_core import Box, Grid, Mesh, Pattern, PointTable, PpaError, Window
from ppa_core.io.names import listed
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
        # A pixel size that one file does not need may be meant for another.
        shared = request.window is not None or request.other is not None
        whole, where = read_table(request.file, request, has_window=shared), request.where or []
        wanted = [(request.file, whole, where)]
        if request.other is not None:
            whole = read_table(request.other, request, has_window=shared)
        if request.other is not None or request.other_where:
            conditions = overridden(whole, where, request.other_where or [])
            wanted.append((request.other or request.file, whole, conditions))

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
        if {first.origin, second.origin} == {"pixel centre", "pixel corner"}:
            self.notes.append(
                f"{first.format} counts from the {first.origin} and {second.format} from the "
                f"{second.origin}, so the patterns may be half a pixel apart. Neither was moved."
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
            window, notes = window_for(tables[0], request.window, request, request)
            self.notes += notes
            return window
        if {request.label, request.plane, request.voxel_size, request.mask_origin} != {None}:
            raise PpaError(
                "--label, --plane, --voxel-size and --mask-origin describe a mask. Add --window."
            )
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

    def read_mesh(self, path: Path, label: int | None = None) -> Mesh:
        """The mesh in `path`, in the unit of the results."""
        return read_mesh(path, mesh_scale(self.request.mesh_unit, self.request.pixel_size), label)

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
