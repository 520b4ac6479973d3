"""Pairs of localisations by their lag, the number of frames between them."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_floats
from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats, Ints
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.blinking import _kernels
from ppa_estimators.curve import Curve
from ppa_estimators.pairs import _kernels as cells
from ppa_estimators.pairs.bins import Bins
from ppa_estimators.pairs.search import Chunk, PairSearch

_PLACES, _ACROSS = 1009, 16
_LAST_FRAME = 2**53


def as_frames(frames: ArrayLike | None, n: int) -> Ints:
    """The frame of each of `n` localisations, counted from the first."""
    if frames is None:
        raise PpaError("frames-absent")
    values = as_floats(frames, "The frames")
    if values.shape != (n,):
        raise PpaError("frames-shape", shape=values.shape, n=n)
    if missing := np.count_nonzero(~(np.abs(values) < _LAST_FRAME)):
        raise PpaError("frames-not-finite", missing=missing, n=n)
    if (fractions := values[values != np.rint(values)]).size:
        raise PpaError("frames-not-whole", count=fractions.size, example=fractions[0])
    if values.min() == values.max():
        raise PpaError("one-frame-only", frame=values[0])
    return np.asarray(values - values.min(), dtype=np.int64)


def octave_ends(frames: Ints) -> Ints:
    """The longest lag of each octave: 0, 1, 2, 4, 8 and so on, until one holds every lag."""
    return np.append(0, 2 ** np.arange(int(np.ptp(frames) - 1).bit_length() + 1))


def pairs_beyond(frames: Ints, gaps: ArrayLike) -> Floats:
    """The number of unordered pairs, at any distance, that are over each of the `gaps` apart."""
    times, counts = np.unique(frames, return_counts=True)
    later = len(frames) - np.append(0.0, counts.cumsum())
    return np.array(
        [counts @ later[times.searchsorted(times + g, "right")] for g in np.ravel(gaps)]
    )


def pairs_by_octave(frames: Ints) -> Floats:
    """The number of unordered pairs, at any distance, in each octave of lag."""
    beyond = pairs_beyond(frames, octave_ends(frames))
    return -np.diff(beyond, prepend=len(frames) * (len(frames) - 1) / 2)


def counts_by_distance(points: Floats, frames: Ints, edges: Floats) -> Floats:
    """The unordered pairs in each octave of lag (rows) within each of the `edges` (columns)."""
    edges = widened(edges, magnitude(points))
    search, rings = PairSearch(points, None, float(edges[-1])), Bins(edges, edges[-1])
    times = frames[search.order]

    def add(chunk: Chunk, sums: Floats) -> None:
        _kernels.tally_octaves(chunk.first, chunk.second, times, rings.of(chunk.distance), sums)

    counts = search.total(add, (len(octave_ends(frames)), rings.size), indices=True)
    return counts[:, :-1].cumsum(axis=1)


def counts_by_place(points: Floats, frames: Ints, reach: float) -> Floats:
    """The unordered pairs within `reach`, by octave of lag (rows) and place (columns).

    The pairs of one spot nearly always share a column, so the columns vary independently. Places
    with about the same number of points share a column.
    """
    search = PairSearch(points, None, float(widened(reach, magnitude(points))))
    # A small field has smaller places, or there would be too few to show anything.
    side = np.clip(np.ptp(points, axis=0).max() / _ACROSS, 1.5 * reach, 8 * reach)
    keys = cell_keys(search.centers, float(side))[0]
    _, cell, counts = np.unique(keys, return_inverse=True, return_counts=True)
    columns = counts.argsort(kind="stable").argsort() * _PLACES // len(counts)
    times, places = frames[search.order], columns[cell]

    def add(chunk: Chunk, sums: Floats) -> None:
        _kernels.tally_octaves(chunk.first, chunk.second, times, places[chunk.first], sums)

    return search.total(add, (len(octave_ends(frames)), _PLACES), indices=True)


def cell_keys(points: Floats, side: float) -> tuple[Ints, Ints]:
    """The number of each point's cell of at least this `side`, and its stride along each axis."""
    lower = points.min(axis=0)
    extent = points.max(axis=0) - lower
    cell = np.maximum(widened(side, magnitude(points)), extent / 2 ** (60 // len(lower)))
    strides = np.cumprod([1, *(extent / cell).astype(np.int64)[:-1] + 3])
    return cells.cell_keys(np.ascontiguousarray(points), lower, cell, strides), strides


def burst_labels(points: Floats, frames: Ints, link: float, gap: int) -> Ints:
    """The burst of each localisation, as `merged` defines it."""
    labels, order = np.arange(len(points)), np.argsort(frames, kind="stable")
    if link > 0:
        points = points[order]
        keys, strides = cell_keys(points, 2 * link * (1 + 1e-6))
        steps = np.array(list(itertools.product((-1, 0, 1), repeat=len(strides)))) @ strides
        span, reach = (gap + 1) // 2, float(widened(link, magnitude(points)))
        labels[order] = _kernels.link(points, frames[order], keys, steps, reach, span, reach - link)
    return labels


def far_k(pattern: Pattern, r: Floats, frames: Ints, gap: int, pairs: float | None = None) -> Curve:
    """K(r) = |W| Σ 1[d_ij <= r] w_ij / N, over the N `pairs` that are over `gap` frames apart.

    The weight w is Ohser's. With a gap of -1 this is `ripley_k`.
    """
    window, (edges, place) = pattern.window, np.unique(r, return_inverse=True)
    edges = widened(edges, magnitude(pattern.points))
    search, bins = PairSearch(pattern.points, None, edges[-1]), Bins(edges, edges[-1])
    times = frames[search.order]

    def add(chunk: Chunk, sums: Floats) -> None:
        count = _kernels.keep_far(chunk.distance, chunk.first, chunk.second, times, gap)
        shares = window.mean_overlap_share(distance := chunk.distance[:count])
        bins.count_inverse(distance, shares, shares, sums)

    within = search.total(add, (bins.size,), indices=True).cumsum()[place]
    values = window.volume * within / (pairs_beyond(frames, gap)[0] if pairs is None else pairs)
    csr, dim = UNIT_BALL_VOLUME[pattern.dim] * r**pattern.dim, pattern.dim
    return Curve("K", r, values, csr, correction="ohser", unit=pattern.unit, length_power=dim)
