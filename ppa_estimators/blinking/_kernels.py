"""The loops over pairs of localisations, and over a movie in the order of its frames."""

import math

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from ppa_core.jit import kernel
from ppa_core.types import Floats, Ints

_REMEMBERED = 10  # the localisations that the position of a drifting spot rests on


@kernel
def keep_far(distance: Floats, first: Ints, second: Ints, frames: Ints, gap: int) -> int:
    """Move the distances of the pairs over `gap` frames apart to the front, and count them."""
    count = 0
    for k in range(len(distance)):
        distance[count] = distance[k]
        count += abs(frames[first[k]] - frames[second[k]]) > gap
    return count


@kernel
def tally_octaves(first: Ints, second: Ints, frames: Ints, columns: Ints, sums: Floats) -> None:
    """Count each pair in its column, and in the row of its lag.

    That is row 0 for a lag of 0, and k + 1 for one above 2^(k-1) and up to 2^k.
    """
    for k in range(len(first)):
        lag = abs(frames[first[k]] - frames[second[k]])
        sums[65 - leading_zeros(lag - 1) if lag else 0, columns[k]] += 1.0


@kernel
def link(
    points: Floats, frames: Ints, keys: Ints, steps: Ints, reach: float, span: int, tie: float
) -> Ints:
    """The burst of each point, as `merged` defines it. The points are in order of frame.

    `keys` numbers their cells, of side 2 · `reach`, and `steps` lead to the cells around one. A
    burst is filed under the cell of its first point, in a hash table of lists, the newest first.
    Of bursts that are equally near to within `tie`, the first that is found is kept.
    """
    n, slots = len(points), 2 * len(points) + 1
    newest, older, opener = np.full(slots, -1), np.empty(n, np.int64), np.empty(n, np.int64)
    centers, counts, labels, opened = np.zeros_like(points), np.zeros(n), np.empty(n, np.int64), 0
    for i in range(n):
        best, least = -1, reach * reach
        for step in steps:
            burst = newest[(keys[i] + step) % slots]
            while burst >= 0 and frames[i] - frames[opener[burst]] <= span:
                squared = _squared(points, i, centers, burst)
                if squared < least and _squared(points, i, points, opener[burst]) <= 4 * reach**2:
                    best, least = burst, max(math.sqrt(squared) - tie, 0.0) ** 2
                burst = older[burst]
        if best < 0:
            best, opened = opened, opened + 1
            opener[best], older[best], newest[keys[i] % slots] = i, newest[keys[i] % slots], best
        labels[i] = best
        counts[best] += 1
        for axis in range(points.shape[1]):
            centers[best, axis] += (points[i, axis] - centers[best, axis]) / counts[best]
    return labels


@kernel
def follow(plane: Floats, seed: int, reach: float) -> Floats:
    """The distance of each point from a spot, which starts at the `seed` and may drift.

    The points are in order of frame. Each within `reach` pulls the spot a little towards itself.
    """
    distances = np.empty(len(plane))
    for end, step in ((len(plane), 1), (-1, -1)):
        x, y, seen = plane[seed, 0], plane[seed, 1], 0
        for i in range(seed, end, step):
            distances[i] = math.sqrt((plane[i, 0] - x) ** 2 + (plane[i, 1] - y) ** 2)
            if distances[i] <= reach:
                seen = min(seen + 1, _REMEMBERED)
                x, y = x + (plane[i, 0] - x) / seen, y + (plane[i, 1] - y) / seen
    return distances


@kernel
def _squared(points: Floats, i: int, others: Floats, j: int) -> float:
    total = 0.0
    for axis in range(points.shape[1]):
        total += (points[i, axis] - others[j, axis]) ** 2
    return total
