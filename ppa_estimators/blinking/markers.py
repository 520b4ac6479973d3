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
# Beads may stick together, so a wider spot is tried too.
_CLUMP = np.array([1.0, 3.0])
_QUANTILES = np.array([0.1, 0.25, 0.75, 0.9, 0.99])
_WIDEST = 1 / 50  # of the field
# The molecules of a cluster take turns, so that its position changes more over many steps than
# over one. Or more than usual are lit at once, in this share of the frames.
_MANY_STEPS, _WANDERS, _DOUBLES = 20, 1.25, 0.06
_AROUND = 0.25  # the most localisations around a spot that stands alone, for each of its own


class Marker(NamedTuple):
    """The `rows` of its localisations, its median `position`, and its share of `lit` frames."""

    rows: Ints
    position: Floats
    lit: float


def find_markers(points: Floats, frames: Ints) -> list[Marker]:
    """The spots that are clearly markers, even if they drift or are often dark."""
    n, movie = len(frames), int(frames.max()) + 1
    if min(n, movie) < _FEWEST_IF_ALWAYS_LIT:
        return []
    order = np.lexsort((points[:, 1], points[:, 0], frames))
    plane, times = np.ascontiguousarray(points[order, :2]), frames[order]
    count = min(_SEEDS, n // 20, int(_MOST_READ * movie / n / _WINDOW) + 1)
    widest = _WIDEST * np.ptp(plane, axis=0).max()
    tried, is_taken, markers = np.full(n, np.inf), np.zeros(n, bool), []
    for seed in np.random.default_rng(n).integers(n, size=count):
        if is_taken[seed] or not (width := _width(plane, times, seed)) or tried[seed] < 2 * width:
            continue
        for each in (widths := width * _CLUMP)[widths < widest]:
            distances = _kernels.follow(plane, seed, _OWN * each) / each
            np.minimum(tried, each, out=tried, where=distances <= _OWN)
            rows = _rows_of_marker(plane, times, distances, each)
            if (rows := rows[~is_taken[rows]]).size >= _FEWEST_IF_ALWAYS_LIT:
                is_taken[rows], lit = True, len(np.unique(times[rows])) / movie
                markers.append(Marker(order[rows], np.median(points[order[rows]], axis=0), lit))
                break
    return sorted(markers, key=lambda marker: -marker.lit)


def _width(plane: Floats, times: Ints, seed: int) -> float:
    """The width of the spot at the `seed`, or 0 unless it is often lit and stands alone."""
    start, end = times.searchsorted(times[seed] + np.array([-_WINDOW, _WINDOW]) // 2)
    if end - start < (least := round(0.8 * _LIT * _WINDOW)):
        return 0.0
    distances = np.hypot(*(plane[start:end] - plane[seed]).T)
    for reach in 4 * np.partition(distances, least // 2)[least // 2] * _CLUMP:
        own = plane[start:end][distances <= reach]
        around = np.count_nonzero(distances <= 2 * reach) - len(own)
        if len(own) >= least and around <= _AROUND * len(own):
            return _step(own) / MEDIAN_DISTANCE[2]
    return 0.0


def _step(track: Floats) -> float:
    return float(np.median(np.hypot(*np.diff(track, axis=0).T)))


def _jitter(track: Floats, steps: int) -> float:
    """How much the change over so many `steps` varies. A steady drift adds nothing to that."""
    changes = track[steps:] - track[:-steps]
    return float(np.median(np.hypot(*(changes[steps:] - changes[:-steps]).T)))


def _rows_of_marker(plane: Floats, times: Ints, distances: Floats, width: float) -> Ints:
    """The rows of a spot if it is a marker, and else none. `distances` are in its `width`."""
    own, nothing = np.flatnonzero(distances <= _OWN), np.arange(0)
    counts = np.unique(times[own], return_counts=True)[1]
    lit = len(counts)
    if lit < np.clip((times[-1] + 1) / 2, _FEWEST_IF_ALWAYS_LIT, _FEWEST):
        return nothing
    first, last = np.quantile(times[own], [0.1, 0.9])
    around = np.flatnonzero((distances > _OWN) & (distances <= _STRAY))
    if (
        0.8 * lit < _LIT * (last - first)
        or np.mean(counts > np.median(counts)) > _DOUBLES
        or len(around) > _AROUND * lit
        or _jitter(plane[own], _MANY_STEPS) > _WANDERS * _jitter(plane[own], 1)
        or _step(plane[own]) < width  # so wide a spot takes in what lies around a marker
    ):
        return nothing
    # Where the marker itself was seen, a localisation beside it is another's.
    strays = around[~np.isin(times[around], times[own])]
    return np.union1d(own, strays)


def _is_one_spot(points: Floats) -> bool:
    """Whether all `points` scatter about one position as a normal error does."""
    distances = np.hypot(*(points[:, :2] - np.median(points[:, :2], axis=0)).T)
    normal = np.sqrt(np.log2(1 / (1 - _QUANTILES)))  # Rayleigh's, over its median
    return np.allclose(np.quantile(distances, _QUANTILES), normal * np.median(distances), 0.1, 0)


def ever_lit(pattern: Pattern, frames: Ints) -> tuple[Floats, float] | None:
    """The position of a marker, or of any spot that is lit in most frames, and the share lit."""
    if markers := find_markers(pattern.points, frames):
        return markers[0].position, markers[0].lit
    if (movie := len(np.unique(frames))) < _FEWEST_FRAMES:
        return None
    lit = movie / (int(frames.max()) + 1)
    is_single = _FEWEST <= pattern.n <= (1 + _DOUBLES) * movie
    if lit > _LIT and is_single and _is_one_spot(pattern.points):
        return np.median(pattern.points, axis=0), lit
    side = (_LIT_BY_CHANCE * movie / pattern.intensity) ** (1 / pattern.dim)
    center = busiest(pattern.points, side)
    distance = np.linalg.norm(pattern.points - center, axis=1)
    own, around = (
        distance < narrowed(limit, magnitude(pattern.points)) for limit in (side / 2, side)
    )
    lit = len(np.unique(frames[own])) / movie
    # A part of a dense structure is lit as often, but does not stand alone.
    return (center, lit) if lit > 0.5 and own.sum() > 0.75 * around.sum() else None
