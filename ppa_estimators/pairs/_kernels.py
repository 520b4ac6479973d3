"""The loops of the pair search. `search.py` explains the layout of the cells."""

import math
from typing import NamedTuple

import numpy as np

from ppa_core.jit import inlined_kernel, kernel, signed
from ppa_core.types import Floats, Ints
from ppa_estimators.pairs._lanes import LANES, keep_close

# Indices are unsigned in the hot loops: Numba's check for negative ones would stop vectorisation.
_u = np.uint64


class Cells(NamedTuple):
    """Sorted points as one row for each axis, and the numbers of their cells with a sentinel.

    A centre's neighbours lie in the `runs` of numbers about its own, and their squared distance is
    within `limit`. If the pairs are `unordered`, the `others` are the `centers`.
    """

    centers: Floats
    center_keys: Ints
    others: Floats
    other_keys: Ints
    runs: Ints
    unordered: bool
    limit: float


class Room(NamedTuple):
    """Where pairs are listed. Their indices go to `first` and `second`, unless those are empty.

    `begins` and `ends` are places in `others` at or before those of the runs, and are moved along.
    """

    distance: Floats
    first: Ints
    second: Ints
    begins: Ints
    ends: Ints


@kernel
def cell_keys(points: Floats, origin: Floats, cell: Floats, strides: Ints) -> Ints:
    """The number of the cell that holds each point."""
    keys = np.zeros(len(points), np.int64)
    for row in range(len(points)):
        for axis in range(len(origin)):
            keys[row] += int((points[row, axis] - origin[axis]) / cell[axis]) * strides[axis]
    return keys


@kernel
def by_axis(points: Floats, order: Ints, axes: Floats) -> None:
    """Write `points[order]` as one row for each axis."""
    for k in range(len(order)):
        for axis in range(points.shape[1]):
            axes[axis, k] = points[order[k], axis]


@kernel
def gather(cells: Cells, start: int, stop: int, enough: int, room: Room) -> tuple[int, int]:
    """`gather_squares`, with the distances themselves."""
    end, count = gather_squares(cells, start, stop, enough, room)
    distance = room.distance
    for k in range(count):
        distance[k] = math.sqrt(distance[k])
    return end, count


@kernel
def gather_squares(cells: Cells, start: int, stop: int, enough: int, room: Room) -> tuple[int, int]:
    """List the pairs of the centres from `start` on, with the squares of their distances.

    Stops at `stop` or once it has `enough` pairs, and returns the next centre and their number.
    """
    centers, center_keys, others, other_keys, runs, unordered, limit = cells
    distance, first, second, begins, ends = room
    count, i, out = signed(0), start, (distance, second)
    while i < stop and count < enough:
        before = count
        if i == start or center_keys[i] != center_keys[i - 1]:
            _advance(other_keys, center_keys[i], runs, begins, ends)
        center = centers[0, i], centers[1, i], centers[-1, i]
        for run in range(len(runs)):
            j, end = i + 1 if unordered and run == 0 else begins[run], ends[run]
            while j < end:
                count = keep_close(center, others, j, end, limit, out, count)
                j += LANES
        for k in range(before, count if len(first) else 0):
            first[_u(k)] = i
        i += 1
    return i, count


@inlined_kernel
def _advance(keys: Ints, key: int, runs: Ints, begins: Ints, ends: Ints) -> None:
    """Slide each run forward to the cells around `key`. The keys end in a sentinel."""
    for run in range(len(runs)):
        begin, end = begins[run], ends[run]
        while keys[_u(begin)] < key + runs[run, 0]:
            begin += 1
        while keys[_u(end)] <= key + runs[run, 1]:
            end += 1
        begins[run], ends[run] = begin, end
