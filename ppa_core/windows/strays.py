"""Telling a user why points lie outside their window."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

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
) -> str:
    """How many points are outside and by how far (`gaps`), with a likely cause and a remedy."""
    digit = 10 ** (math.floor(math.log10(max(gaps.max(), 1e-300))) - 2)
    furthest = f"{math.ceil(gaps.max() / digit) * digit:.3g}"
    where = (
        _overshoot(points, window)
        if isinstance(window, Box)
        else f"by up to {furthest} {unit or ''}"
    )
    message = f"{len(gaps)} of {len(points)} points lie outside the window ({where.strip()})."
    if snap_distance is not None:
        beyond = np.count_nonzero(~(gaps <= snap_distance))
        message += f" {beyond} of them are further than the snap distance of {snap_distance:g}."

    if np.count_nonzero(gaps > _slack(window)) > len(points) / 2:
        if cause := _likely_cause(points, window):
            return f"{message} They would fit {cause}."
        return (
            f"{message} Neither swapped axes, another unit, a binning factor nor an offset "
            "explains it. Check that the two belong together."
        )
    if len(gaps) > max(_MANY_OUTSIDE * len(points), 2):
        offset = _offset(points, window)
        if window.contains(points + offset).all():
            message += f" They would fit {_shifted_by(offset)}."
    if isinstance(window, Box) and snap_distance is None:
        return f'{message} Enlarge it, or pass outside="drop".'
    return (
        f'{message} Pass outside="snap", snap_distance={furthest} to move them all inside, '
        'or outside="drop".'
    )


def _overshoot(points: Floats, window: Window) -> str:
    lower, upper = window.bounds
    reach = np.array([points.min(axis=0), points.max(axis=0)])
    overshoot = np.array([lower - reach[0], reach[1] - upper])
    side, axis = np.unravel_index(overshoot.argmax(), overshoot.shape)
    return (
        f"{'xyz'[axis]} reaches {reach[side, axis]:.10g}, the window "
        f"{('starts', 'ends')[side]} at {window.bounds[side][axis]:.10g}"
    )


def _slack(window: Window) -> float:
    """How far outside a point may lie and still plainly belong: picks often miss a membrane."""
    return 0.02 * float(np.linalg.norm(np.subtract(*window.bounds)))


def _likely_cause(points: Floats, window: Window) -> str | None:
    """At most two changes of frame that put the points in the window, and span the most of it."""
    tried, offset = _some(points), _offset(points, window)
    spans = {cause: _span(moved, window) for cause, moved in _other_frames(tried, window)}
    shifted = _span(tried + offset, window)
    least = max(_NEARLY * max(shifted, *spans.values()), 1e-9)
    causes = sorted((cause for cause in spans if spans[cause] >= least), key=lambda c: -spans[c])
    # An origin that is known says more than the offset that it causes, if it does fit.
    if shifted >= least:
        causes.insert(bool(causes) and spans[causes[0]] >= shifted, _shifted_by(offset))
    return ", or ".join(causes[:2]) or None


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


def _shifted_by(offset: Floats) -> str:
    return (
        f"shifted by about ({', '.join(f'{length:.10g}' for length in offset)}), a constant offset"
    )


def _other_frames(points: Floats, window: Window) -> Iterator[tuple[str, Floats]]:
    for order in itertools.islice(itertools.permutations(range(window.dim)), 1, None):
        yield f"with the axes swapped to {', '.join('xyz'[k] for k in order)}", points[:, order]
    for factor, units in ((10, "nm against Å"), (1000, "µm against nm"), (10_000, "µm against Å")):
        yield f"in another unit: multiplied by {factor} ({units})", points * factor
        yield f"in another unit: divided by {factor} ({units})", points / factor
    for factor in (2, 3, 4, 6, 8, 16):
        yield f"with a binning factor: multiplied by {factor}", points * factor
        yield f"with a binning factor: divided by {factor}", points / factor
    if not isinstance(window, Mask):
        return
    if window.spacing != (1,) * window.dim:
        yield "in another unit: as voxel numbers of the mask", window.positions(points)
    if any(window.origin):
        origin = ", ".join(f"{value:.6g}" for value in window.origin)
        yield f"with the header's origin ({origin}) added", points + window.origin
        yield f"with the header's origin ({origin}) subtracted", points - window.origin
    centre = np.multiply(window.shape[::-1], window.spacing) / 2 + window.origin
    yield "with their origin at the centre of the mask's array", points + centre


def describe_position(point: Floats) -> str:
    """A position as in "(1.5, 2)"."""
    return f"({', '.join(f'{value:.6g}' for value in point)})"
