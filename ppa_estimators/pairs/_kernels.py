"""The loops of the pair search. `search.py` explains the layout of the cells."""

import math

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import kernel
from ppa_core.types import Floats, Ints

# Indices are unsigned in the hot loops: Numba's check for negative ones would stop vectorisation.
_u = np.uint64

Guesses = NDArray[np.uint32]


@kernel
def cell_keys(points: Floats, origin: Floats, cell: Floats, strides: Ints) -> Ints:
    """The number of the cell that holds each point."""
    keys = np.zeros(len(points), np.int64)
    for row in range(len(points)):
        for axis in range(len(origin)):
            keys[row] += int((points[row, axis] - origin[axis]) / cell[axis]) * strides[axis]
    return keys


@kernel
def by_axis(points: Floats, order: Ints) -> Floats:
    """`points[order]` as one contiguous row for each axis."""
    axes = np.empty((points.shape[1], len(order)))
    for k in range(len(order)):
        for axis in range(points.shape[1]):
            axes[axis, k] = points[order[k], axis]
    return axes


@kernel
def _squared_distances(
    centers: Floats, i: int, others: Floats, start: int, stop: int, out: Floats, at: int
) -> None:
    """Write the squared distances from centre i to a run of others into `out[at:]`."""
    x, y = centers[0, i], centers[1, i]
    if len(centers) == 2:
        for k in range(stop - start):
            j = _u(start + k)
            out[_u(at + k)] = (others[0, j] - x) ** 2 + (others[1, j] - y) ** 2
    else:
        z = centers[2, i]
        for k in range(stop - start):
            j = _u(start + k)
            planar = (others[0, j] - x) ** 2 + (others[1, j] - y) ** 2
            out[_u(at + k)] = planar + (others[2, j] - z) ** 2


@kernel
def _keep_close(values: Floats, count: int, stop: int, limit: float) -> int:
    """Move those of `values[count:stop]` that are within `limit` to the front, without a branch."""
    for k in range(count, stop):
        value = values[_u(k)]
        values[_u(count)] = value
        count += value <= limit
    return count


@kernel
def _note_close(values: Floats, count: int, stop: int, limit: float, out: Ints, first: int) -> None:
    """Write the indices, counted from `first`, of the values that `_keep_close` will keep."""
    shift = first - count
    for k in range(count, stop):
        out[_u(count)] = k + shift
        count += values[_u(k)] <= limit


@kernel
def gather(
    centers: Floats,
    center_keys: Ints,
    others: Floats,
    other_keys: Ints,
    runs: Ints,
    unordered: bool,
    limit: float,
    start: int,
    stop: int,
    enough: int,
    distance: Floats,
    first: Ints,
    second: Ints,
) -> tuple[int, int]:
    """List the pairs whose squared distance is within `limit`, for centres from `start` on.

    Stops at `stop` or once it has `enough` pairs, and returns the next centre and their number.
    The indices of the pairs go to `first` and `second`, unless those are empty.
    """
    begins = np.searchsorted(other_keys, center_keys[start] + runs[:, 0])
    ends = begins.copy()
    count, i = 0, start
    while i < stop and count < enough:
        before = count
        if i == start or center_keys[i] != center_keys[i - 1]:
            _advance(other_keys, center_keys[i], runs, begins, ends)
        for run in range(len(runs)):
            begin = i + 1 if unordered and run == 0 else begins[run]
            filled = count + ends[run] - begin
            _squared_distances(centers, i, others, begin, ends[run], distance, count)
            if len(second):
                _note_close(distance, count, filled, limit, second, begin)
            count = _keep_close(distance, count, filled, limit)
        if len(first):
            first[before:count] = i
        i += 1
    for k in range(count):
        distance[k] = math.sqrt(distance[k])
    return i, count


@kernel
def _advance(keys: Ints, key: int, runs: Ints, begins: Ints, ends: Ints) -> None:
    """Slide each run forward to the cells around `key`. The keys end in a sentinel."""
    for run in range(len(runs)):
        begin, end = begins[run], ends[run]
        while keys[_u(begin)] < key + runs[run, 0]:
            begin += 1
        while keys[_u(end)] <= key + runs[run, 1]:
            end += 1
        begins[run], ends[run] = begin, end


@kernel
def first_edges(edges: Floats, step: float, slots: int) -> Guesses:
    """The first edge that is at least k · `step`, for each k. The edges end in infinity."""
    guesses, index = np.empty(slots, np.uint32), 0
    for k in range(slots):
        while edges[index] < k * step:
            index += 1
        guesses[k] = index
    return guesses


@kernel
def _bin(distance: float, edges: Floats, guesses: Guesses, per_length: float) -> int:
    """The first edge that is at least `distance`. The edges end in infinity."""
    index = int(guesses[_u(int(distance * per_length))])
    while distance > edges[_u(index)]:
        index += 1
    return index


@kernel
def bins_of(distance: Floats, edges: Floats, guesses: Guesses, per_length: float) -> Ints:
    """The bin of each distance."""
    bins = np.empty(len(distance), np.int64)
    for k in range(len(distance)):
        bins[k] = _bin(distance[k], edges, guesses, per_length)
    return bins


@kernel
def tally(
    distance: Floats, edges: Floats, guesses: Guesses, per_length: float, sums: Floats
) -> None:
    """Add 1 to the bin of each distance."""
    for k in range(len(distance)):
        sums[_u(_bin(distance[k], edges, guesses, per_length))] += 1.0


@kernel
def tally_inverse(
    distance: Floats,
    forward: Floats,
    backward: Floats,
    smallest: float,
    edges: Floats,
    guesses: Guesses,
    per_length: float,
    sums: Floats,
) -> None:
    """Add the mean of 1 / `forward` and 1 / `backward` to the bin of each distance.

    That is NaN where either is below `smallest`. The weights overwrite `forward`.
    """
    weights = forward
    for k in range(len(distance)):
        a, b = forward[k], backward[k]
        weights[k] = (a + b) / (2 * a * b) if min(a, b) >= smallest else np.nan
    for k in range(len(distance)):
        sums[_u(_bin(distance[k], edges, guesses, per_length))] += weights[k]


@kernel
def tally_until(
    distance: Floats,
    center: Ints,
    expiry: Ints,
    edges: Floats,
    guesses: Guesses,
    per_length: float,
    sums: Floats,
) -> None:
    """Add 1 to the bin of each distance, and take it back at the bin where its centre expires."""
    for k in range(len(distance)):
        index, last = _bin(distance[k], edges, guesses, per_length), expiry[center[k]]
        sums[min(index, last)] += 1.0
        sums[last] -= 1.0
