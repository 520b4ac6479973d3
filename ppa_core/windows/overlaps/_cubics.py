"""A piecewise cubic whose nodes are 0 and then a geometric series with divided steps."""

import math

from ppa_core.jit import kernel, unsigned
from ppa_core.types import Floats, Ints


@kernel
def evaluate(
    firsts: Ints, nodes: Floats, coefficients: Floats, end: float, x: Floats, values: Floats
) -> None:
    """Write its values at `x`, and 0 from `end` on. The `coefficients` are those of SciPy's PPoly.

    Step k of the series begins at node `firsts[k]`, and is divided in equal ratios. The piece then
    follows from a logarithm, which is several times quicker than a search.
    """
    per_log, last = 1 / math.log(nodes[firsts[1]] / nodes[1]), len(nodes) - 2.0
    for k in range(len(x)):
        if x[k] < end:
            place = 0.0
            if x[k] > nodes[1]:
                steps = math.log(x[k] / nodes[1]) * per_log
                step = int(min(steps, len(firsts) - 2.0))
                start, stop = firsts[unsigned(step)], firsts[unsigned(step + 1)]
                place = start + (steps - step) * (stop - start)
            piece, value = unsigned(min(place, last)), 0.0
            for power in range(4):
                value = value * (x[k] - nodes[piece]) + coefficients[power, piece]
            values[k] = value
        else:
            values[k] = 0.0
