"""The loops over pairs of marked points. Empty `weights` stand for ones."""

from ppa_core.jit import kernel, unsigned
from ppa_core.types import Floats, Ints


@kernel
def tally_values(
    first: Ints, second: Ints, bins: Ints, weights: Floats, values: Floats, sums: Floats
) -> None:
    """Add to the row of each pair's bin its weight times 1, the mean value and their product."""
    for k in range(len(bins)):
        a, b = values[unsigned(first[k])], values[unsigned(second[k])]
        weight, row = weights[k] if len(weights) else 1.0, unsigned(bins[k])
        sums[row, 0] += weight
        sums[row, 1] += weight * (a + b) / 2
        sums[row, 2] += weight * a * b


@kernel
def tally_types(
    first: Ints, second: Ints, bins: Ints, weights: Floats, types: Ints, sums: Floats
) -> None:
    """Add the weight of each pair at its two types and its bin."""
    for k in range(len(bins)):
        a, b = types[unsigned(first[k])], types[unsigned(second[k])]
        sums[unsigned(a), unsigned(b), unsigned(bins[k])] += weights[k] if len(weights) else 1.0
