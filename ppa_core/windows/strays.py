"""Stray points: why they lie outside their window, and how to move them closer."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ppa_core.notes import Note, joined
from ppa_core.types import Floats
from ppa_core.windows.box import Box
from ppa_core.windows.mask import Mask
from ppa_core.windows.window import Window

_TRIED_POINTS = 300
_MOSTLY = 0.9
# Shrunk far enough, any points fit in a corner. A real fit spans this share of the window.
_LEAST_SPAN = 0.3
# A cause is named if it spans this share of what the best one does.
_NEARLY = 0.9
_NUDGES, _MANY_OUTSIDE = 25, 0.05


def describe_strays(
    points: Floats, window: Window, gaps: Floats, snap_distance: float | None, unit: str | None
) -> Note:
    """How many points are outside and by how far (`gaps`), with a remedy.

    Its value `causes` lists the changes of frame that would put the points inside.
    """
    digit = 10 ** (math.floor(math.log10(max(gaps.max(), 1e-300))) - 2)
    furthest = f"{math.ceil(gaps.max() / digit) * digit:.3g}"
    if isinstance(window, Box):
        where = _overshoot(points, window)
    else:
        where = Note("outside-by", furthest=furthest, unit=unit or "")
    beyond = ""
    if snap_distance is not None:
        count = int(np.count_nonzero(~(gaps <= snap_distance)))
        beyond = Note("beyond-snap-distance", count=count, distance=snap_distance)

    causes, remedy = [], []
    if np.count_nonzero(gaps > _slack(window)) > len(points) / 2:
        if not (causes := _likely_causes(points, window)):
            remedy.append(Note("no-fit-found"))
        if len(gaps) < len(points):
            remedy.append(Note("drop-for-part"))
    else:
        if len(gaps) > max(_MANY_OUTSIDE * len(points), 2):
            offset = _offset(points, window)
            if window.contains(points + offset).all():
                causes.append(_shifted_by(offset))
        if isinstance(window, Box) and snap_distance is None:
            remedy.append(Note("enlarge-or-drop"))
        else:
            remedy.append(Note("snap-distance-or-drop", distance=furthest))
    return Note(
        "points-outside",
        count=len(gaps),
        total=len(points),
        where=where,
        beyond=beyond,
        causes=causes,
        fit=Note("would-fit", changes=joined(causes, ", or ")) if causes else "",
        remedy=remedy,
    )


def _overshoot(points: Floats, window: Window) -> Note:
    lower, upper = window.bounds
    reach = np.array([points.min(axis=0), points.max(axis=0)])
    overshoot = np.array([lower - reach[0], reach[1] - upper])
    side, axis = np.unravel_index(overshoot.argmax(), overshoot.shape)
    return Note(
        "outside-box",
        axis="xyz"[axis],
        reach=float(reach[side, axis]),
        end=("starts", "ends")[side],
        bound=float(window.bounds[side][axis]),
    )


def _slack(window: Window) -> float:
    """How far outside a point may lie and still plainly belong: picks often miss a membrane."""
    return 0.02 * float(np.linalg.norm(np.subtract(*window.bounds)))


def _likely_causes(points: Floats, window: Window) -> list[Note]:
    """At most two changes of frame that put the points in the window, and span the most of it."""
    tried, offset = _some(points), _offset(points, window)
    spans = {cause: _span(moved, window) for cause, moved in _other_frames(tried, window)}
    shifted = _span(tried + offset, window)
    least = max(_NEARLY * max(shifted, *spans.values()), 1e-9)
    causes = sorted((cause for cause in spans if spans[cause] >= least), key=lambda c: -spans[c])
    # An origin that is known says more than the offset that it causes, if it does fit.
    if shifted >= least:
        causes.insert(bool(causes) and spans[causes[0]] >= shifted, _shifted_by(offset))
    return causes[:2]


def _some(points: Floats) -> Floats:
    """A few of the points, with the outermost."""
    ends = [*points.argmin(axis=0), *points.argmax(axis=0)]
    return points[np.union1d(ends, np.arange(0, len(points), 1 + len(points) // _TRIED_POINTS))]


def _span(points: Floats, window: Window) -> float:
    """The share of the window's sides that the points span, or 0 if they do not fit."""
    near = np.linalg.norm(window.nearest(points) - points, axis=1) <= _slack(window)
    if near.mean() < _MOSTLY:
        return 0.0
    sides = np.ptp(window.bounds, axis=0)
    deep = sides > 0  # a surface may be flat
    span = float(np.mean(np.ptp(points[near], axis=0)[deep] / sides[deep]))
    return round(span, 6) if span >= _LEAST_SPAN else 0.0


def _offset(points: Floats, window: Window) -> Floats:
    """The shift that best takes the points into the window, with no more digits than matter."""
    tried = _some(points)

    def misfit(offset: Floats) -> float:
        return float(np.linalg.norm(window.nearest(tried + offset) - tried - offset, axis=1).sum())

    starts = (
        np.mean(window.bounds, axis=0) - (tried.min(axis=0) + tried.max(axis=0)) / 2,
        window.sample(_TRIED_POINTS, rng=0).mean(axis=0) - tried.mean(axis=0),
    )
    offset = min((_nudged(tried, window, start) for start in starts), key=misfit)
    sides = np.ptp(window.bounds, axis=0)
    finest = math.floor(math.log10(sides[sides > 0].min())) - 4
    coarsest = max(math.ceil(math.log10(max(np.abs(offset).max(), 1e-300))) + 1, finest)
    for axis in range(window.dim):
        allowed = misfit(offset) + 1e-9 * _slack(window)
        for digit in range(coarsest, finest - 1, -1):
            rounder = offset.copy()
            rounder[axis] = round(float(offset[axis]), -digit)
            if digit == finest or misfit(rounder) <= allowed:
                offset = rounder
                break
    return offset + 0.0


def _nudged(points: Floats, window: Window, offset: Floats) -> Floats:
    """The offset after the points that are outside have pulled it their way, again and again."""
    for _ in range(_NUDGES):
        steps = window.nearest(points + offset) - (points + offset)
        if not (outside := steps.any(axis=1)).any():
            break
        offset = offset + 1.5 * steps[outside].mean(axis=0)
    return offset


def _shifted_by(offset: Floats) -> Note:
    lengths = ", ".join(f"{length:.10g}" for length in offset)
    return Note("fit-shifted", offset=offset.tolist(), lengths=lengths)


def _other_frames(points: Floats, window: Window) -> Iterator[tuple[Note, Floats]]:
    for order in itertools.islice(itertools.permutations(range(window.dim)), 1, None):
        yield Note("fit-swapped", axes=", ".join("xyz"[k] for k in order)), points[:, order]
    operations = {"multiplied": np.multiply, "divided": np.divide}
    for factor, units in ((10, "nm against Å"), (1000, "µm against nm"), (10_000, "µm against Å")):
        for name, scaled in operations.items():
            cause = Note("fit-other-unit", operation=name, factor=factor, units=units)
            yield cause, scaled(points, factor)
    for factor in (2, 3, 4, 6, 8, 16):
        for name, scaled in operations.items():
            yield Note("fit-binned", operation=name, factor=factor), scaled(points, factor)
    if not isinstance(window, Mask):
        return
    if window.spacing != (1,) * window.dim:
        yield Note("fit-as-voxels"), window.positions(points)
    if any(window.origin):
        origin = describe_position(np.array(window.origin))
        yield Note("fit-origin-added", origin=origin), points + window.origin
        yield Note("fit-origin-subtracted", origin=origin), points - window.origin
    centre = np.multiply(window.shape[::-1], window.spacing) / 2 + window.origin
    yield Note("fit-centred"), points + centre


def describe_position(point: Floats) -> str:
    """A position as in "(1.5, 2)"."""
    return f"({', '.join(f'{value:.6g}' for value in point)})"


def shorten_gaps(values: Floats, longest: float, kept: float) -> Floats:
    """Move strays closer along one axis: each gap of at least `longest` shrinks to `kept`.

    The median value stays where it is, so a very distant stray costs the others no precision.
    """
    order = values.argsort()
    gaps = np.diff(values[order])
    shifts = np.append(0, np.where(gaps >= longest, gaps - kept, 0).cumsum())
    closer = values.copy()
    closer[order] -= shifts - shifts[len(shifts) // 2]
    return closer
