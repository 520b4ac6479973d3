"""Fiducial markers: spots that are seen once in frame after frame, and never bleach."""

from typing import NamedTuple

import numpy as np

from ppa_core import Pattern
from ppa_core.ties import magnitude, narrowed
from ppa_core.types import Floats, Ints
from ppa_estimators.blinking import _kernels
from ppa_estimators.blinking.spots import MEDIAN_DISTANCE, busiest

_FEWEST_FRAMES, _LIT_BY_CHANCE = 100, 0.02
# A marker is lit in this share of the frames while it lasts, and so often that no dye is.
_LIT, _FEWEST, _FEWEST_IF_ALWAYS_LIT = 0.25, 1000, 200
# Markers are sought from so many localisations, in the frames next to each.
_SEEDS, _WINDOW, _MOST_READ = 1000, 100, 2e7
# In widths of the spot: it holds its localisations within the first, but for some strays.
_OWN, _STRAY = 5.0, 12.0
# The molecules of a cluster take turns, so that its position changes more over many steps than
# over one. Or they are lit at once, in this share of the frames.
_MANY_STEPS, _WANDERS, _DOUBLES = 20, 1.25, 0.06
_AROUND = 0.25  # the most localisations around a spot that stands alone, for each of its own


class Marker(NamedTuple):
    """The `rows` of its localisations, its median `position`, and its share of `lit` frames."""

    rows: Ints
    position: Floats
    lit: float


def find_markers(points: Floats, frames: Ints) -> list[Marker]:
    """The spots that surely are markers, also if they drift or are often dark."""
    n, movie = len(frames), int(frames.max()) + 1
    if min(n, movie) < _FEWEST_IF_ALWAYS_LIT:
        return []
    order = np.lexsort((points[:, 1], points[:, 0], frames))
    plane, times = np.ascontiguousarray(points[order, :2]), frames[order]
    count = min(_SEEDS, n // 20, int(_MOST_READ * movie / n / _WINDOW) + 1)
    is_tried, is_taken, markers = np.zeros(n, bool), np.zeros(n, bool), []
    for seed in np.random.default_rng(n).integers(n, size=count):
        if is_tried[seed] or not (width := _width(plane, times, seed)):
            continue
        distances = _kernels.follow(plane, seed, _OWN * width) / width
        is_tried |= distances <= _OWN
        rows = _rows_of_marker(plane, times, distances)
        if rows.size and is_taken[rows].mean() < 0.5:
            rows = rows[~is_taken[rows]]
            is_taken[rows], lit = True, len(np.unique(times[rows])) / movie
            markers.append(Marker(order[rows], np.median(points[order[rows]], axis=0), lit))
    return sorted(markers, key=lambda marker: -marker.lit)


def _width(plane: Floats, times: Ints, seed: int) -> float:
    """That of the spot at the `seed` if it is often lit and stands alone, and else 0."""
    start, end = times.searchsorted(times[seed] + np.array([-_WINDOW, _WINDOW]) // 2)
    if end - start < (least := round(0.8 * _LIT * _WINDOW)):
        return 0.0
    distances = np.hypot(*(plane[start:end] - plane[seed]).T)
    reach = 4 * np.partition(distances, least // 2)[least // 2]
    own = plane[start:end][distances <= reach]
    around = np.count_nonzero(distances <= 2 * reach) - len(own)
    if len(own) < least or around > _AROUND * len(own):
        return 0.0
    return _step(own, 1) / MEDIAN_DISTANCE[2]


def _step(track: Floats, steps: int) -> float:
    return float(np.median(np.hypot(*(track[steps:] - track[:-steps]).T)))


def _rows_of_marker(plane: Floats, times: Ints, distances: Floats) -> Ints:
    """Those of a spot that was followed at these `distances`, or none if it may be no marker."""
    own, nothing = np.flatnonzero(distances <= _OWN), np.arange(0)
    lit = len(np.unique(times[own]))
    if lit < np.clip((times[-1] + 1) / 2, _FEWEST_IF_ALWAYS_LIT, _FEWEST):
        return nothing
    first, last = np.quantile(times[own], [0.1, 0.9])
    around = np.flatnonzero((distances > _OWN) & (distances <= _STRAY))
    if (
        0.8 * lit < _LIT * (last - first)
        or len(own) > (1 + _DOUBLES) * lit
        or len(around) > _AROUND * lit
        or _step(plane[own], _MANY_STEPS) > _WANDERS * _step(plane[own], 1)
    ):
        return nothing
    # Where the marker itself was seen, a localisation beside it is another's.
    strays = around[~np.isin(times[around], times[own])]
    return np.union1d(own, strays)


def ever_lit(pattern: Pattern, frames: Ints) -> tuple[Floats, float] | None:
    """The position of a marker, or of any spot that is lit in most frames, and the share lit."""
    if markers := find_markers(pattern.points, frames):
        return markers[0].position, markers[0].lit
    if (movie := len(np.unique(frames))) < _FEWEST_FRAMES:
        return None
    side = (_LIT_BY_CHANCE * movie / pattern.intensity) ** (1 / pattern.dim)
    center = busiest(pattern.points, side)
    distance = np.linalg.norm(pattern.points - center, axis=1)
    own, around = (
        distance < narrowed(limit, magnitude(pattern.points)) for limit in (side / 2, side)
    )
    lit = len(np.unique(frames[own])) / movie
    # A part of a dense structure is lit as often, but does not stand alone.
    return (center, lit) if lit > 0.5 and own.sum() > 0.75 * around.sum() else None
