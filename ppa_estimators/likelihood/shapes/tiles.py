"""A compact part of a large or scattered pattern that represents the whole."""

import numpy as np

from ppa_core import Box, Pattern
from ppa_core.types import Floats, Ints
from ppa_core.windows.strays import shorten_gaps

_TILES, _GAP = 8, 0.5  # the gap between them is this share of the widest
_GOLDEN = (5**0.5 - 1) / 2
_VAST = 100  # half radii


def tiled(pattern: Pattern, most: int) -> tuple[Pattern, Ints]:
    """About `most` of the points, and their rows, from tiles that are placed side by side.

    The sampler finds the edges of the tiles as it finds any outline. A pattern with up to twice as
    many points is left whole.
    """
    if pattern.n <= 2 * most:
        return pattern, np.arange(pattern.n)
    count = max(round(_TILES * pattern.n / most), _TILES)
    # One from each eighth, and not always from the same corner of it.
    firsts, places = np.arange(_TILES + 1) * count // _TILES, np.arange(_TILES) * _GOLDEN % 1
    picked = firsts[:-1] + places * np.diff(firsts)
    rows = [_tile(pattern.points, np.arange(pattern.n), int(k), count) for k in picked]
    parts = [pattern.points[each] - pattern.points[each].min(axis=0) for each in rows]
    widths = np.array([each[:, 0].max() for each in parts])
    for part, end in zip(parts, (widths + _GAP * widths.max()).cumsum() - widths, strict=True):
        part[:, 0] += end
    points = np.vstack(parts)
    return _boxed(points, pattern), np.concatenate(rows)


def closed_up(pattern: Pattern, radius: float) -> Pattern:
    """The pattern with its strays moved closer, if they make its box far longer than the rest."""
    if not isinstance(pattern.window, Box):
        return pattern
    points = pattern.points.copy()
    for values in points.T:
        gaps = np.sort(np.diff(np.sort(values)))
        is_vast = gaps > np.maximum(2 * (gaps.cumsum() - gaps), _VAST * radius)
        if is_vast.any():
            kept = max(gaps[: is_vast.argmax()].sum() / 4, _VAST * radius / 4)
            values[:] = shorten_gaps(values, gaps[is_vast][0], kept)
    return pattern if (points == pattern.points).all() else _boxed(points, pattern)


def _boxed(points: Floats, like: Pattern) -> Pattern:
    return Pattern(points, Box.bounding(points), unit=like.unit)


def _tile(points: Floats, rows: Ints, k: int, count: int) -> Ints:
    """The `k`th of `count` equal parts, by halving along the longest axis."""
    while count > 1:
        along, half = points[rows, np.ptp(points[rows], axis=0).argmax()], count // 2
        order, cut = along.argpartition(len(rows) * half // count), len(rows) * half // count
        is_low = k < half
        rows = rows[order[:cut] if is_low else order[cut:]]
        k, count = (k, half) if is_low else (k - half, count - half)
    return np.sort(rows)
