"""Taking a window as a surface, and projecting the points onto it."""

import math

import numpy as np

from ppa.inputs.remedies import with_remedies
from ppa.options.points import WindowOptions
from ppa_core import Mask, Mesh, Pattern, PointTable, PpaError, Surface, Window
from ppa_core.checks import as_positive, check_choice
from ppa_core.errors import options_renamed
from ppa_core.notes import Note, option
from ppa_core.surfaces.surface import PARTS, SIDES
from ppa_core.types import Bools, Floats
from ppa_core.windows.strays import describe_strays

_PARTS_NAMED = {
    "whole": "the whole skin of the mask, smoothed",
    "mid": "the middle of the membrane",
    "front": "the convex face of the membrane",
    "back": "the concave face of the membrane",
    "picked": "the face of the membrane that most points are nearest to",
}
# Picks that miss a membrane by more than this share of its extent have another cause.
_PLAINLY_OFF = 0.02
_SLOW_FACES = 100_000


def as_surface(
    window: Window, points: Floats, options: WindowOptions
) -> tuple[Surface, list[Note]]:
    """The surface of `window` that the `options` ask for, and notes on it."""
    _check(options)
    if not isinstance(window, Surface | Mesh | Mask) or window.dim != 3:
        raise PpaError("membrane-needed")
    if points.shape[1] != 3:
        raise PpaError("surface-needs-z")
    part = options.surface or ("mid" if isinstance(window, Mask) else "whole")
    if isinstance(window, Mesh):
        window = Surface(window.vertices, window.faces)
    if part == "picked" and options.project is not None:  # a list may hold other membranes' too
        points = points[np.linalg.norm(window.nearest(points) - points, axis=1) <= options.project]
    with options_renamed(part="surface"):
        if isinstance(window, Mask):
            surface = Surface.from_mask(window, part, points)
        else:
            surface = window.part(part, points)
    if options.simplify is not None:
        surface = surface.simplified(options.simplify)
    elif not options.exact_paths:
        data = surface.project(points[on_surface(points, surface, options)])
        surface = surface.with_quick_paths(data)
    named = "the mesh" if part == "whole" and isinstance(window, Surface) else _PARTS_NAMED[part]
    notes = [Note("along-surface", part=named, surface=str(surface)), *surface.notes]
    if (faces := len(surface.path_mesh[1])) > _SLOW_FACES:
        notes.append(Note("slow-surface", faces=faces))
    if (pieces := surface.pieces.max() + 1) > 1:
        notes.append(Note("surface-in-pieces", pieces=pieces))
    return surface, notes


def on_surface(points: Floats, surface: Surface, options: WindowOptions) -> Bools:
    """Which of the points are taken to lie on the surface."""
    if options.project is None:
        return surface.contains(points)
    return surface.near(points, options.project, options.side)


def projected(
    name: str, table: PointTable, surface: Surface, options: WindowOptions
) -> tuple[Pattern, list[Note]]:
    """The pattern of the points that belong to the surface, and a note on the others."""
    points, unit = table.points, table.unit or ""
    chosen, heights = on_surface(points, surface, options), surface.heights(points)
    if not (chosen.all() if options.project is None else chosen.any()):
        raise PpaError(
            "about-source", name=name, cause=_why_off(table, surface, np.abs(heights), options)
        )
    # Those that are not chosen stay off the surface, so the pattern drops and counts them.
    moved = np.where(chosen[:, None], surface.project(points), points)
    pattern = Pattern(moved, surface, unit=table.unit, outside="drop")
    if options.project is None:
        return pattern, []
    close = np.abs(heights) <= options.project
    over = surface.near(points, options.project)
    left_out = {
        f"further than {options.project:g} {unit}".strip(): ~close,
        "beyond its border": close & ~over,
        "on its other side": over & ~chosen,
    }
    told = [f"{rows.sum():,} {why}" for why, rows in left_out.items() if rows.any()]
    note = Note(
        "points-projected",
        count=pattern.n,
        name=name,
        lowest=heights[chosen].min(),
        highest=heights[chosen].max(),
        unit=unit,
        left_out=Note("not-projected", counts=", ".join(told)) if told else "",
    )
    return pattern, [note]


def _check(options: WindowOptions) -> None:
    if options.surface is not None:
        check_choice(options.surface, option("surface"), PARTS)
    if options.project is not None:
        as_positive(options.project, option("project"))
    if options.side is not None:
        check_choice(options.side, option("side"), SIDES)
        if options.project is None:
            raise PpaError("side-needs-project")
    if options.snap is not None or options.outside != "error":
        raise PpaError("snap-on-surface")


def _why_off(table: PointTable, surface: Surface, gaps: Floats, options: WindowOptions) -> Note:
    unit = table.unit or ""
    if gaps.min() > max(_PLAINLY_OFF * math.dist(*surface.bounds), options.project or 0):
        cause = describe_strays(table.points, surface, gaps, None, table.unit)
        return with_remedies(cause, surface, options)
    if options.project is None:
        return Note(
            "points-off-surface",
            count=np.count_nonzero(gaps),
            total=len(gaps),
            furthest=gaps.max(),
            unit=unit,
        )
    side = f", at its {options.side}" if options.side else ""
    return Note(
        "none-near-surface", distance=options.project, unit=unit, side=side, nearest=gaps.min()
    )
