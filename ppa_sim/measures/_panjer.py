"""The distribution of a weighted sum of Poisson counts, by Panjer's recursion."""

import numpy as np

from ppa_core.jit import kernel
from ppa_core.types import Floats, Ints

# A term this far below the largest, in logarithms, does not change their sum.
_NEGLIGIBLE = -40.0


@kernel
def log_probabilities(weights: Ints, means: Floats, largest: int) -> Floats:
    """log P(Σ w_m N_m = x) for x from 0 to `largest`, where N_m is Poisson with these `means`.

    x P(x) = Σ w_m α_m P(x - w_m). Logarithms are needed because P(0) = exp(-Σ α_m) underflows in
    a bright image. Each builds on the last, so what their sums lose to `rounding` is carried along.
    """
    logs, rounding = np.full(largest + 1, -np.inf), np.zeros(largest + 1)
    logs[0], factors = 0.0, np.log(weights * means)
    for x in range(1, largest + 1):
        top, best = -np.inf, -1
        for m in range(len(weights)):
            if weights[m] <= x and factors[m] + logs[x - weights[m]] > top:
                top, best = factors[m] + logs[x - weights[m]], m
        if best < 0:
            continue
        base, total = x - weights[best], 0.0
        for m in range(len(weights)):
            rest = x - weights[m]
            if rest >= 0 and factors[m] + logs[rest] - top > _NEGLIGIBLE:
                gap = (logs[rest] - logs[base]) + (rounding[rest] - rounding[base])
                total += np.exp(gap + (factors[m] - factors[best]))
        step = factors[best] + np.log(total / x) + rounding[base]
        logs[x] = logs[base] + step
        rounding[x] = step - (logs[x] - logs[base])
    logs -= means.sum()
    logs += rounding
    return logs
