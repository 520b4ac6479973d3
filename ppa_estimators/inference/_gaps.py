"""The loop of the Kolmogorov-Smirnov test, which serves all samples in one pass."""

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import kernel
from ppa_core.types import Floats, Ints


@kernel
def raise_gaps(
    pooled: Floats,
    owners: NDArray[np.int32],
    sizes: Ints,
    factor: float,
    slack: float,
    sign: int,
    found: Floats,
) -> None:
    """Find where each sample's CDF is furthest above that of the rest, or below for a `sign` of -1.

    `pooled` rises, and `owners` names the sample of each value. A value x is tied with those up to,
    or down to, x · `factor` + `slack`. The two rows of `found` get the gaps and their places.
    """
    own, total = np.zeros(len(sizes), np.int64), 0
    for k in range(len(pooled)):
        end, sample = pooled[k] * factor + slack, owners[k]
        while total < len(pooled) and (pooled[total] <= end if sign > 0 else pooled[total] < end):
            own[owners[total]] += 1
            total += 1
        gap = own[sample] / sizes[sample] - (total - own[sample]) / (len(pooled) - sizes[sample])
        if sign * gap > sign * found[0, sample]:
            found[0, sample], found[1, sample] = gap, pooled[k]
