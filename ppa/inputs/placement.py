"""The window that the options give, and the points placed in it."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ppa.inputs.boxes import describe_box, parse_box
from ppa.inputs.reader import Reader
from ppa.inputs.remedies import with_remedies
from ppa.inputs.surfaces import as_surface, on_surface, projected
from ppa.options.points import ImageOptions
from ppa_core import Box, Grid, Note, Pattern, PointTable, Polygon, PpaError, Prism, Surface, Window
from ppa_core.ties import onto_bounds
from ppa_core.types import Floats
from ppa_core.windows.hull import convex_hull
from ppa_core.windows.regions import pieces

HULL, BOUNDING_BOX = "convex hull", "bounding box"


@dataclass(frozen=True, eq=False)
class Outline:
    """A `window`, and its `origin`: "file", "object", "box", "convex hull" or "bounding box".

    `split` gives its regions by their names. A hull has these points as its `corners`.
    """

    window: Window
    origin: str
    notes: Sequence[Note]
    split: Callable[[Window], dict[str, Window]] = pieces
    corners: Floats | None = None

    @property
    def is_given(self) -> bool:
        """Whether the window was given, and not drawn around the points."""
        return self.origin not in (BOUNDING_BOX, HULL)


def region_of(source: object, options: ImageOptions) -> Path | Window | None:
    """The window that the options give or, with no box either, that of a Pattern among them."""
    if options.window is not None:
        return options.window if isinstance(options.window, Window) else Path(options.window)
    own = [each.window for each in (source, options.other) if isinstance(each, Pattern)]
    if options.box is not None or options.wants_hull or not own:
        return None
    if own[0] != own[-1]:
        raise PpaError("patterns-differ-in-window")
    return own[0]


def outline_of(
    source: object,
    tables: list[PointTable],
    grid: Grid | None,
    options: ImageOptions,
    reader: Reader,
) -> Outline:
    """The window of these `tables`, which were read from `source`."""
    region, points = region_of(source, options), np.vstack([table.points for table in tables])
    if (options.window is not None) + (options.box is not None) + options.wants_hull > 1:
        raise PpaError("hull-and-window") if options.wants_hull else PpaError("box-and-window")
    if isinstance(region, Path):
        _check_is_no_other_option(region, options)
        read = reader.window(tables[0], region, options, "window", apart=options.keeps_regions)
        found = Outline(read.window, "file", read.notes, read.regions)
    else:
        _check_no_file(region, options)
        found = _without_file(region, points, grid, options)
    if options.wants_surface or isinstance(region, Surface):
        surface, notes = as_surface(found.window, points, options)
        found = Outline(surface, found.origin, [*found.notes, *notes])
    if options.keeps_regions and found.window.dim < points.shape[1]:
        found = _extruded(found, points[:, 2].min(), points[:, 2].max())
    return found


def _check_is_no_other_option(window: Path, options: ImageOptions) -> None:
    """A manifest's column of windows also takes a box or a hull, but the option does not."""
    if os.path.exists(window):
        return
    if re.fullmatch(r"[-+\d.eE]+:[-+\d.eE:, ]+", text := str(window)):
        raise PpaError("box-as-window", text=text)
    if text.casefold() == "hull" and hasattr(options, "hull"):
        raise PpaError("hull-as-window")


def _check_no_file(region: Window | None, options: ImageOptions) -> None:
    if (options.label, options.plane, options.voxel_size, options.mask_origin) != (None,) * 4:
        raise PpaError("mask-options-need-window" if region is None else "mask-options-need-file")
    if options.window_shift is not None:
        raise PpaError("shift-needs-file")


def _without_file(
    region: Window | None, points: Floats, grid: Grid | None, options: ImageOptions
) -> Outline:
    risk = Note("empty-parts") if options.needs_true_window else ""
    if options.wants_hull:
        hull, corners = convex_hull(points)
        return Outline(
            hull, HULL, [Note("window-is-hull", window=str(hull), risk=risk)], corners=corners
        )
    if region is not None and not isinstance(region, Box):
        return Outline(region, "object", [Note("window-is-object", window=str(region))])
    if region is not None or options.box is not None:
        box = region or parse_box(str(options.box))
        return Outline(box, "box", [Note("window-is-box", extent=describe_box(box))])
    box = Box.bounding(points)
    if grid is not None:  # a rounded position stands for its whole cell
        half = np.array(grid.step) / 2
        box = Box(box.lower - half, box.upper + half)
    note = Note("window-is-bounding-box", extent=describe_box(box), risk=risk)
    return Outline(box, BOUNDING_BOX, [note])


def _extruded(flat: Outline, bottom: float, top: float) -> Outline:
    if isinstance(base := flat.window, Box):
        (left, front), (right, back) = base.bounds
        base = Polygon([(left, front), (right, front), (right, back), (left, back)])
    notes = [*flat.notes, Note("window-extruded", bottom=bottom, top=top)]
    return replace(flat, window=Prism(base, bottom, top), notes=notes)  # type: ignore[arg-type]


def place(
    name: str, table: PointTable, window: Window, options: ImageOptions
) -> tuple[Pattern, PointTable, list[Note]]:
    """The pattern of `table` in `window`, the rows that are in it, and notes on the others."""
    if isinstance(window, Surface):
        pattern, notes = projected(name, table, window, options)
        if pattern.n_dropped:
            table = table.subset(on_surface(table.points, window, options))
        return pattern, table, notes
    snap, outside = options.snap, options.outside
    if snap is not None and outside == "drop":
        raise PpaError("snap-and-drop")
    try:
        pattern = Pattern(
            table.points,
            window,
            unit=table.unit,
            outside=outside if snap is None else "snap",
            snap_distance=np.inf if snap is None else snap,
        )
    except PpaError as error:
        cause = with_remedies(error.note, window, options)
        raise PpaError("about-source", name=name, cause=cause) from None
    notes = []
    if pattern.n_dropped:
        table = table.subset(window.contains(onto_bounds(table.points, window.bounds)))
        notes.append(Note("points-dropped", count=pattern.n_dropped, name=name))
    if pattern.n_snapped:
        notes.append(Note("points-snapped", count=pattern.n_snapped, name=name))
    return pattern, table, notes
