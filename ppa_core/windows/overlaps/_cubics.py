"""A piecewise cubic whose nodes are 0 and then a geometric series."""

import math

from ppa_core.jit import kernel, unsigned
from ppa_core.types import Floats


@kernel
def evaluate(nodes: Floats, coefficients: Floats, end: float, x: Floats, values: Floats) -> None:
    """Write its values at `x`, and 0 from `end` on. The `coefficients` are those of SciPy's PPoly.

    The piece follows from a logarithm, which is several times quicker than a search.
    """
    per_log, last = 1 / math.log(nodes[2] / nodes[1]), len(nodes) - 2.0
    for k in range(len(x)):
        if x[k] < end:
            place = math.log(x[k] / nodes[1]) * per_log + 1 if x[k] > nodes[1] else 0.0
            piece, value = unsigned(min(place, last)), 0.0
            for power in range(4):
                value = value * (x[k] - nodes[piece]) + coefficients[power, piece]
            values[k] = value
        else:
            values[k] = 0.0
