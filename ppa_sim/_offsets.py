"""The loops that place points about their parents."""

import math

import numpy as np

from ppa_core.jit import inlined_kernel, kernel, unsigned
from ppa_core.types import Floats, Ints

#: A table of quantiles covers the shares from 2^-OCTAVES to 1/2, and the same from 1 downwards.
#: Each octave has 2^CELL_BITS cells, and each cell has a polynomial with so many TERMS.
OCTAVES, CELL_BITS, TERMS = 44, 5, 6
_CELLS = (OCTAVES - 1) << CELL_BITS  # on each side of the median
_LEAST_SHARE, _BELOW_HALF = 2.0**-OCTAVES, math.nextafter(0.5, 0)
# The leading bits of a float are the number of its cell, and the others are its place in the cell.
_PLACE_BITS = 52 - CELL_BITS
_FIRST_CELL = (1023 - OCTAVES) << CELL_BITS


@kernel
def fill_normal(values: Floats, rng: np.random.Generator) -> None:
    """Write the numbers that `rng.standard_normal` would give."""
    for k in range(len(values)):
        values[k] = rng.standard_normal()


@kernel
def look_up(shares: Floats, table: Floats) -> Floats:
    """The quantiles at these `shares`, from the polynomials in the rows of `table`."""
    quantiles = np.empty(len(shares))
    for k in range(len(shares)):
        tail = min(max(min(shares[k], 1 - shares[k]), _LEAST_SHARE), _BELOW_HALF)
        bits = np.float64(tail).view(np.int64)
        row = unsigned((bits >> _PLACE_BITS) - _FIRST_CELL + _CELLS * (shares[k] > 0.5))
        place = (bits & ((1 << _PLACE_BITS) - 1)) * 2.0**-_PLACE_BITS
        value = table[row, 0]
        for term in range(1, TERMS):
            value = value * place + table[row, term]
        quantiles[k] = value
    return quantiles


@kernel
def set_lengths(steps: Floats, lengths: Floats) -> None:
    """Give each step its length, and keep its direction."""
    for k in range(len(steps)):
        x, y, z = steps[k, 0], steps[k, 1], steps[k, 2] if steps.shape[1] == 3 else 0.0
        factor = lengths[k] / math.sqrt(x * x + y * y + z * z)
        steps[k, 0], steps[k, 1] = x * factor, y * factor
        if steps.shape[1] == 3:
            steps[k, 2] = z * factor


@inlined_kernel
def _within(value: float, bounds: Floats, axis: int) -> bool:
    return (value >= bounds[0, axis]) & (value <= bounds[1, axis])  # type: ignore[no-any-return]


@kernel
def land(
    parents: Floats, scales: Floats, owner: Ints, steps: Floats, bounds: Floats
) -> tuple[Floats, Ints]:
    """Move from each `owner` by its scale times a step, and keep the ends within the `bounds`.

    Returns those ends and their owners. They overwrite `steps` and `owner`.
    """
    kept = unsigned(0)
    for k in range(len(steps)):
        parent, inside = unsigned(owner[k]), True
        for axis in range(3):
            if axis < steps.shape[1]:
                end = parents[parent, axis] + steps[k, axis] * scales[parent]
                steps[kept, axis] = end
                inside &= _within(end, bounds, axis)
        owner[kept] = parent
        kept += unsigned(inside)
    return steps[:kept], owner[:kept]


@kernel
def come_from_outside(ends: Floats, scales: Floats, steps: Floats, bounds: Floats) -> Ints:
    """The indices of the scaled `steps` that start outside the `bounds`, given their `ends`."""
    found, count = np.empty(len(ends), np.int64), 0
    for k in range(len(ends)):
        inside = True
        for axis in range(3):
            if axis < steps.shape[1]:
                inside &= _within(ends[k, axis] - steps[k, axis] * scales[k], bounds, axis)
        if not inside:
            found[count] = k
            count += 1
    return found[:count]


@kernel
def ranks(labels: Ints, count: int) -> Ints:
    """Renumber `labels`, which are below `count`, from 0 with no gaps. Negative ones become -1."""
    rank, result = np.zeros(count, np.int64), np.empty(len(labels), np.int64)
    for label in labels:
        if label >= 0:
            rank[label] = 1
    taken = 0
    for label in range(count):
        rank[label], taken = taken, taken + rank[label]
    for k in range(len(labels)):
        result[k] = rank[labels[k]] if labels[k] >= 0 else -1
    return result
