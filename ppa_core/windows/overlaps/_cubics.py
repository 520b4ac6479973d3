"""A piecewise cubic whose nodes are 0 and then roughly a geometric series."""

from typing import NamedTuple

import numpy as np

from ppa_core.jit import kernel, unsigned
from ppa_core.types import Floats, Ints

# The bits of a positive float rise with it. Those above this one cut each octave into 512 slots.
_SHIFT = 43


class Cubic(NamedTuple):
    """The `nodes` and the `coefficients` of SciPy's PPoly, with a guess of the piece for each slot.

    That is several times quicker than a search or a logarithm. The guesses begin at `first_slot`.
    """

    nodes: Floats
    coefficients: Floats
    guesses: Ints
    first_slot: int


def cubic_of(nodes: Floats, coefficients: Floats) -> Cubic:
    """The table that `evaluate` takes."""
    first, last = (nodes[[1, -1]].view(np.int64) >> _SHIFT) - [1, 0]  # the first lies in piece 0
    starts = (np.arange(first, last + 1) << _SHIFT).view(np.float64)
    guesses = (nodes.searchsorted(starts, "right") - 1).clip(max=len(nodes) - 2)
    return Cubic(nodes, np.ascontiguousarray(coefficients.T), guesses, int(first))


@kernel
def evaluate(cubic: Cubic, end: float, x: Floats, bits: Ints, values: Floats) -> None:
    """Write its values at `x`, whose `bits` are the same as integers, and 0 from `end` on."""
    nodes, coefficients, guesses, first_slot = cubic
    last = len(nodes) - 2
    for k in range(len(x)):
        place, slot = x[k], (bits[k] >> _SHIFT) - first_slot
        piece, value = guesses[unsigned(min(max(slot, 0), len(guesses) - 1))], 0.0
        while piece < last and place >= nodes[unsigned(piece + 1)]:
            piece += 1
        offset = place - nodes[unsigned(piece)]
        for power in range(4):
            value = value * offset + coefficients[unsigned(piece), power]
        values[k] = value if place < end else 0.0
