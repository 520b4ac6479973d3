"""From points and their options to patterns in a window."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ppa.inputs.boxes import describe_box, parse_box
from ppa.inputs.strays import with_remedies
from ppa.inputs.surfaces import as_surface, on_surface, projected
from ppa.inputs.tables import name_of, overridden, read_table, select
from ppa.inputs.windows import check_convertible, is_mesh, mesh_scale, read_mesh, window_for
from ppa.options.kinds import File, as_conditions
from ppa.options.points import PatternOptions
from ppa_core import Box, Grid, Mesh, Pattern, PointTable, Polygon, PpaError, Prism, Surface, Window
from ppa_core.errors import MachineFault
from ppa_core.io.names import listed
from ppa_core.ties import onto_bounds
from ppa_core.types import Bools, Floats, Ints
from ppa_core.windows.regions import pieces


def region_of(options: PatternOptions) -> Path | Window | None:
    """The window that the options give or, with no box either, that of a Pattern among them."""
    if options.window is not None:
        return options.window if isinstance(options.window, Window) else Path(options.window)
    own = [each.window for each in (options.points, options.other) if isinstance(each, Pattern)]
    if options.box is not None or not own:
        return None
    if own[0] != own[-1]:
        raise PpaError("The two Patterns have different windows. Give both one (--window).")
    return own[0]


def takes_surface(options: PatternOptions) -> bool:
    """Whether the window will be a Surface."""
    return options.wants_surface or isinstance(region_of(options), Surface)


@dataclass
class Observed:
    """The `patterns` made of one or two `tables`, and `notes` on all that was assumed.

    `grid` is the lattice that the positions were rounded to, if there is one. `rows` holds, for
    each pattern, the row of the file that each point came from, counted from 0. The `tables` hold
    the selected rows, with those outside the window. `regions` splits the window into its parts.
    """

    options: PatternOptions
    tables: list[PointTable] = field(default_factory=list)
    patterns: list[Pattern] = field(default_factory=list)
    grid: Grid | None = None
    notes: list[str] = field(default_factory=list)
    rows: list[Ints] = field(default_factory=list)
    regions: Callable[[Window], dict[str, Window]] = field(default_factory=lambda: pieces)

    def __post_init__(self) -> None:
        chosen = self._read_tables()
        tables = [table for _, table in chosen]
        grid = Grid.of(np.vstack([table.points for table in tables]))
        window = self._window(tables, grid)
        if takes_surface(self.options):
            window, notes = as_surface(window, np.vstack([t.points for t in tables]), self.options)
            self.notes, self.regions = self.notes + notes, pieces
        if self.keeps_regions and window.dim < tables[0].points.shape[1]:
            window = self._extruded(window, np.hstack([table.points[:, 2] for table in tables]))
        self.patterns = [self._place(name, table, window) for name, table in chosen]
        self.rows = [
            table.rows[self._inside(table, window)] if pattern.n_dropped else table.rows
            for table, pattern in zip(tables, self.patterns, strict=True)
        ]
        self.tables, self.grid = tables, grid
        self._note_idle_options()

    @property
    def other(self) -> Pattern | None:
        """The second pattern, if there is one."""
        return self.patterns[1] if len(self.patterns) > 1 else None

    @property
    def keeps_regions(self) -> bool:
        """Whether the parts of the window are to be kept apart."""
        return False

    @property
    def keeps_images(self) -> bool:
        """Whether a table may hold several images, because the analysis keeps them apart."""
        return False

    @property
    def box_caution(self) -> str:
        """What to say of a window that is the bounding box."""
        return (
            "Any part of it that points cannot occupy will look like clustering "
            "(--box or --window sets it)."
        )

    def kept(self, k: int) -> PointTable:
        """The rows of table `k` that are in its pattern."""
        table, pattern = self.tables[k], self.patterns[k]
        return table.subset(self._inside(table, pattern.window)) if pattern.n_dropped else table

    def _inside(self, table: PointTable, window: Window) -> Bools:
        if isinstance(window, Surface):
            return on_surface(table.points, window, self.options)
        return window.contains(onto_bounds(table.points, window.bounds))

    def _note_idle_options(self) -> None:
        options = self.options
        if not any(pattern.n_dropped or pattern.n_snapped for pattern in self.patterns):
            flag = "--snap" if options.snap is not None else f"--outside {options.outside}"
            if flag != "--outside error":
                self.notes.append(f"{flag} had no effect: every point lies in the window.")
        if options.mesh_unit is not None and not any(map(is_mesh, self.mesh_files)):
            self.notes.append("--mesh-unit had no effect: no file is a mesh.")

    @property
    def mesh_files(self) -> list[object]:
        """What --mesh-unit may be meant for."""
        names = ("window", "structure", "particle_shape")
        return [getattr(self.options, name, None) for name in names]

    def _extruded(self, outline: Window, z: Floats) -> Window:
        if isinstance(outline, Box):
            (left, bottom), (right, top) = outline.bounds
            outline = Polygon([(left, bottom), (right, bottom), (right, top), (left, top)])
        self.notes.append(
            f"The window is 2D, and is taken to reach from z = {z.min():.6g} to {z.max():.6g}."
        )
        return Prism(outline, z.min(), z.max())  # type: ignore[arg-type]

    @property
    def makes_own_window(self) -> bool:
        """Whether the window is the points' bounding box, for want of another."""
        return self.options.box is None and region_of(self.options) is None

    def _read_tables(self) -> list[tuple[str, PointTable]]:
        options = self.options
        # A pixel size that one file does not need may be meant for another.
        shared = options.window is not None or options.other is not None
        name, where = name_of(options.points), as_conditions(options.where) or []
        whole = read_table(options.points, name, options, has_window=shared)
        wanted = [(name, whole, where)]
        if options.other is not None:
            name = name_of(options.other, other=True)
            whole = read_table(options.other, name, options, has_window=shared)
        if options.other is not None or options.other_where:
            instead = as_conditions(options.other_where) or []
            wanted.append((name, whole, overridden(whole, where, instead)))

        chosen = []
        for name, whole, conditions in wanted:
            table, notes = select(
                name, whole, conditions, merge=options.merge_duplicates, pool=options.pool
            )
            if len(table.images) > 1 and not (options.pool or self.keeps_images):
                raise PpaError(
                    f"{name} holds {len(table.images):,} tomograms, images or time points "
                    f"({listed(table.images, 3)}). Pick one (--where image=NAME), analyse each "
                    "(ppa batch), or take them as one pattern (--pool)."
                )
            self.notes += [note for note in notes if note not in self.notes]
            chosen.append((name, table))
        if len(chosen) > 1:
            self._check_pair(chosen[0][1], chosen[1][1])
        return chosen

    def _check_pair(self, first: PointTable, second: PointTable) -> None:
        if first.points.shape[1] != second.points.shape[1]:
            raise PpaError(
                "One table is 2D and the other 3D. Pick the same axes in both (--columns)."
            )
        units = first.unit, second.unit
        if first.unit != second.unit and set(units) != {None, "px"}:
            one, another = (unit or "an unknown unit" for unit in units)
            raise PpaError(
                f"One table is in {one} and the other in {another}. "
                "Give --pixel-size, or --unit if they share one."
            )
        if (first.origin == "tomogram centre") != (second.origin == "tomogram centre"):
            raise PpaError(
                "Only one table has its origin at the centre of the tomogram. Give --tomogram-size."
            )
        if self.options.other is None and (both := np.intersect1d(first.rows, second.rows).size):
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
        options, region = self.options, region_of(self.options)
        if region is not None and options.box is not None:
            raise PpaError("--box and --window both set the region. Give one of them.")
        if isinstance(region, Path):
            found = window_for(tables[0], region, options, options, apart=self.keeps_regions)
            self.notes += found.notes
            self.regions = found.regions
            return found.window
        if (options.label, options.plane, options.voxel_size, options.mask_origin) != (None,) * 4:
            raise PpaError(
                "--label, --plane, --voxel-size and --mask-origin describe a mask. "
                + ("Add --window." if region is None else "Leave them out, or give its file.")
            )
        if options.window_shift is not None:
            raise PpaError("--window-shift moves the window of a file. Leave it out, or give one.")
        if region is not None and not isinstance(region, Box):
            self.notes.append(
                f"The window is {region}, taken to share the points' unit and origin."
            )
            return region
        if region is not None or options.box is not None:
            box = region or parse_box(str(options.box))
            self.notes.append(f"The window is {describe_box(box)}.")
            return box
        box = Box.bounding(np.vstack([table.points for table in tables]))
        if grid is not None:  # a rounded position stands for its whole cell
            half = np.array(grid.step) / 2
            box = Box(box.lower - half, box.upper + half)
        self.notes.append(
            f"No window was given, so the bounding box is used: {describe_box(box)}. "
            + self.box_caution
        )
        return box

    def mesh(self, given: File | Mesh | None) -> Mesh | None:
        """The mesh that is `given`, or that of a file in the unit of the results."""
        if given is None or isinstance(given, Mesh):
            return given
        if self.options.mesh_unit is not None:
            check_convertible(self.patterns[0].unit, Path(given))
        return read_mesh(Path(given), mesh_scale(self.options.mesh_unit, self.options.pixel_size))

    def _place(self, name: str, table: PointTable, window: Window) -> Pattern:
        if isinstance(window, Surface):
            pattern, notes = projected(name, table, window, self.options)
            self.notes += notes
            return pattern
        snap, outside = self.options.snap, self.options.outside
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
        except MachineFault:
            raise
        except PpaError as error:
            raise PpaError(
                "about-source", name=name, cause=with_remedies(error.note, window, self.options)
            ) from None
        for count, fate in ((pattern.n_dropped, "dropped"), (pattern.n_snapped, "moved into it")):
            self.notes += [f"{count:,} point(s) of {name} outside the window were {fate}."] * (
                count > 0
            )
        return pattern
