"""The loops that find nearest neighbours. Cubic cells are numbered along x first."""

import math

import numpy as np

from ppa_core.jit import inlined_kernel, kernel, signed
from ppa_core.types import Floats, Ints

_MOST_RINGS, _BATCH = 5, 512


@inlined_kernel
def _locate(
    points: Floats, k: int, axis: int, lower: Floats, side: float, shape: Ints
) -> tuple[int, float]:
    """The nearest cell along an axis, and how far inside its walls the point is, in cells."""
    if axis >= points.shape[1]:
        return 0, 0.5
    place = (points[k, axis] - lower[axis]) / side
    cell = int(min(max(place, 0.0), shape[axis] - 1.0))
    return cell, max(min(place - cell, cell + 1 - place), 0.0)


@kernel
def sort_by_cell(
    points: Floats, lower: Floats, side: float, shape: Ints
) -> tuple[Floats, Ints, Ints]:
    """The points in the order of their cells, their old rows, and where each cell starts."""
    count = shape[0] * shape[1] * shape[2]
    cells, starts = np.zeros(len(points), np.int64), np.zeros(count + 1, np.int64)
    for k in range(len(points)):
        for axis in range(2, -1, -1):
            cells[k] = cells[k] * shape[axis] + _locate(points, k, axis, lower, side, shape)[0]
        starts[cells[k]] += 1
    for cell in range(1, len(starts)):
        starts[cell] += starts[cell - 1]
    ordered, rows = np.empty_like(points), np.empty(len(points), np.int64)
    for k in range(len(points) - 1, -1, -1):
        starts[cells[k]] -= 1
        rows[starts[cells[k]]] = k
        for axis in range(points.shape[1]):
            ordered[starts[cells[k]], axis] = points[k, axis]
    return ordered, rows, starts


@inlined_kernel
def _least_square(
    points: Floats, k: int, targets: Floats, start: int, stop: int, skip: int
) -> float:
    least = math.inf
    for j in range(start, stop):
        square = (points[k, 0] - targets[j, 0]) ** 2 + (points[k, 1] - targets[j, 1]) ** 2
        if points.shape[1] == 3:
            square += (points[k, 2] - targets[j, 2]) ** 2
        least = least if j == skip else min(least, square)
    return least


@kernel
def nearest(
    points: Floats,
    targets: Floats,
    starts: Ints,
    lower: Floats,
    side: float,
    shape: Ints,
    same: bool,
) -> Floats:
    """The distance to the nearest target, or NaN if a few rings of cells do not prove one."""
    found = np.full(len(points), np.nan)
    for k in range(len(points)):
        x, x_margin = _locate(points, k, signed(0), lower, side, shape)
        y, y_margin = _locate(points, k, signed(1), lower, side, shape)
        z, z_margin = _locate(points, k, signed(2), lower, side, shape)
        margin, least = min(x_margin, y_margin, z_margin) - 1e-6, math.inf
        for ring in range(1, _MOST_RINGS + 1):
            left, right = max(x - ring, 0), min(x + ring + 1, shape[0])
            for layer in range(max(z - ring, 0), min(z + ring + 1, shape[2])):
                for row in range(max(y - ring, 0), min(y + ring + 1, shape[1])):
                    first = (layer * shape[1] + row) * shape[0]
                    start, stop = starts[first + left], starts[first + right]
                    square = _least_square(points, k, targets, start, stop, k if same else -1)
                    least = min(least, square)
            if least <= ((ring + margin) * side) ** 2:
                found[k] = math.sqrt(least)
                break
    return found


@kernel
def nearest_of_all(points: Floats, targets: Floats, same: bool) -> Floats:
    """The distance to the nearest target, by trying each on a batch of points at a time.

    Both have the shape (patterns, n, dim), and one pattern of `points` may serve all `targets`.
    """
    n, deep = points.shape[1], points.shape[2] == 3
    found, least = np.empty((len(targets), n)), np.empty(_BATCH)
    x, y, z = np.empty(_BATCH), np.empty(_BATCH), np.empty(_BATCH)
    for row in range(len(targets)):
        asking, among = points[row % len(points)], targets[row]
        for start in range(0, n, _BATCH):
            count = min(_BATCH, n - start)
            for k in range(count):
                x[k], y[k], least[k] = asking[start + k, 0], asking[start + k, 1], math.inf
                z[k] = asking[start + k, 2] if deep else 0.0
            for j in range(len(among)):
                a, b, c = among[j, 0], among[j, 1], among[j, 2] if deep else 0.0
                itself = j - start if same else -1
                for k in range(count):
                    square = (x[k] - a) ** 2 + (y[k] - b) ** 2 + (z[k] - c) ** 2
                    least[k] = square if (square < least[k]) & (k != itself) else least[k]
            for k in range(count):
                found[row, start + k] = math.sqrt(least[k])
    return found
