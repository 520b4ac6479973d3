"""The loops of `table.py`. Lengths are in cells."""

import math

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import inlined_kernel, kernel, unsigned
from ppa_core.types import Floats, Ints


@kernel
def _ramp(knot: float, last: int) -> tuple[int, float, float]:
    """max(x - knot, 0) as two entries of a row that holds the value at 0, then curvatures."""
    cell = min(int(max(knot, -1.0) + 1), last)
    return cell, cell - knot, (1.0 if cell == 0 else knot + 1 - cell)


@inlined_kernel
def _add_trapezoid(
    knots: tuple[float, float, float, float], weight: float, is_whole: bool, sums: Floats, row: int
) -> None:
    """Add four ramps. One that starts at a whole shift within the row changes only one entry."""
    for corner in range(4):
        cell, here, after = _ramp(knots[corner], sums.shape[1] - 2)
        signed = -weight if corner & 1 else weight
        sums[unsigned(row), unsigned(cell)] += signed * here
        if cell == 0 or not is_whole:
            sums[unsigned(row), unsigned(cell + 1)] += signed * after


@kernel
def overlap_plane(
    y: Ints,
    z: Ints,
    chords: Floats,
    row_starts: Ints,
    probes: Ints,
    weights: Floats,
    is_whole: bool,
    dz: int,
    plane: NDArray[np.float32],
) -> None:
    """Fill `plane` with the overlap at each shift (dx, dy) about its middle, for one `dz`.

    Two chords overlap by a trapezoid in dx, which is the sum of four ramps. The overlap at -h is
    the same, so both are added.
    """
    half_y, half_x = plane.shape[0] // 2, plane.shape[1] // 2
    layers, rows = row_starts.shape[0], row_starts.shape[1] - 1
    sums = np.zeros((plane.shape[0], plane.shape[1] + 2))  # the last two take ramps beyond the edge
    for k in range(len(probes)):
        probe, weight = unsigned(probes[k]), weights[k]
        begin, end = chords[probe, 0], chords[probe, 1]
        for sign in (1, -1):
            layer = z[probe] + sign * dz
            if not 0 <= layer < layers:
                continue
            first, last = max(y[probe] - half_y, 0), min(y[probe] + half_y + 1, rows)
            for other in range(row_starts[layer, first], row_starts[layer, last]):
                enter, leave = chords[unsigned(other), 0], chords[unsigned(other), 1]
                if enter - end < half_x and leave - begin > -half_x:
                    knots = (
                        half_x + sign * (enter - end),
                        half_x + sign * (enter - begin),
                        half_x + sign * (leave - begin),
                        half_x + sign * (leave - end),
                    )
                    row = half_y + sign * (y[unsigned(other)] - y[probe])
                    _add_trapezoid(knots, weight, is_whole, sums, row)
    for j in range(plane.shape[0]):
        value, slope = sums[j, 0], 0.0
        for i in range(plane.shape[1]):
            plane[j, i] = value if value > 1e-10 else 0.0
            slope += sums[j, i + 1]
            value += slope


@kernel
def interpolate(table: NDArray[np.float32], shifts: Floats, cell: Floats) -> Floats:
    """The table, linear along each axis, at each 2D or 3D shift; zero beyond its edge."""
    values = np.zeros(len(shifts))
    layers, rows, columns = table.shape
    for k in range(len(shifts)):
        z = shifts[k, 2] / cell[2] if shifts.shape[1] == 3 else 0.0
        sign = -1.0 if z < 0 else 1.0
        x, y = (
            columns // 2 + sign * shifts[k, 0] / cell[0],
            rows // 2 + sign * shifts[k, 1] / cell[1],
        )
        z *= sign
        if not (0 <= x < columns - 1 and 0 <= y < rows - 1 and z < layers - 1):
            continue
        i, j, layer = int(x), int(y), int(z)
        for up in range(2):
            for side in range(2):
                along = (i + 1 - x) * table[layer + up, j + side, i]
                along += (x - i) * table[layer + up, j + side, i + 1]
                values[k] += abs(layer + 1 - up - z) * abs(j + 1 - side - y) * along
    return values


@kernel
def shortest_clear_shift(table: NDArray[np.float32], cell: Floats) -> float:
    """The length of the shortest shift in the table with no overlap, or infinity."""
    best = np.inf
    for layer in range(len(table) if len(cell) == 3 else 1):
        for j in range(table.shape[1]):
            base = (layer * cell[-1]) ** 2 + ((j - table.shape[1] // 2) * cell[1]) ** 2
            for i in range(table.shape[2] if base < best else 0):
                if table[layer, j, i] == 0:
                    best = min(best, base + ((i - table.shape[2] // 2) * cell[0]) ** 2)
    return math.sqrt(best)
