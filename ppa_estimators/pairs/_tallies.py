"""The loops that put distances in bins. Each step is a loop of its own, which runs faster."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import inlined_kernel, kernel, unsigned
from ppa_core.types import Floats, Ints

Places = NDArray[np.int32]

#: Edges are even if they are within this share of a step of that.
EVEN = 1e-7
#: A share this small is zero but for rounding: the pair spans the window and has no finite weight.
SMALLEST_SHARE = 1e-12
_BATCH = 512


class Lookup(NamedTuple):
    """Rising `edges` that end in infinity, and two ways to the first that is at least d.

    It is at or after `guesses[d · per_length]`. If the edges are even from the `least` on, it is
    (d - `origin`) · `per_step`, rounded up. For other edges `per_step` is 0.
    """

    edges: Floats
    guesses: Places
    per_length: float
    least: float
    origin: float
    per_step: float


@kernel
def first_edges(edges: Floats, step: float, guesses: Places) -> None:
    """Write the first edge that is at least k · `step`, for each k."""
    index = 0
    for k in range(len(guesses)):
        while edges[index] < k * step:
            index += 1
        guesses[k] = index


@inlined_kernel
def even_bin(
    d: float, least: float, most: float, origin: float, per_step: float
) -> tuple[int, bool]:
    """The bin between even edges, and whether `d` is too near an edge to be sure."""
    steps = (d - origin) * per_step
    above = np.ceil(steps + 2 * EVEN)
    return np.int32(min(max(above, least), most)), above - steps >= 1 - 2 * EVEN  # type: ignore[return-value]


@inlined_kernel
def mean_inverse(a: float, b: float) -> float:
    """The mean of 1 / a and 1 / b, or NaN where either is below `SMALLEST_SHARE`."""
    return (a + b) / (2 * a * b) if min(a, b) >= SMALLEST_SHARE else np.nan


@inlined_kernel
def _by_arithmetic(distance: Floats, lookup: Lookup, bins: Places) -> bool:
    """Write the bins between even edges. False if a distance is too near an edge to be sure."""
    unsure, most = False, len(lookup.edges) - 1.0
    for k in range(len(distance)):
        bins[k], near = even_bin(distance[k], lookup.least, most, lookup.origin, lookup.per_step)
        unsure |= near
    return not unsure


@kernel
def find_bins(distance: Floats, lookup: Lookup, bins: Places) -> None:
    """Write the bin of each distance."""
    if lookup.per_step and _by_arithmetic(distance, lookup, bins):
        return
    edges, guesses = lookup.edges, lookup.guesses
    for k in range(len(distance)):
        bins[k] = np.int32(distance[k] * lookup.per_length)
    for k in range(len(distance)):
        index = guesses[np.uint32(bins[k])]
        index += distance[k] > edges[np.uint32(index)]
        while distance[k] > edges[unsigned(index)]:
            index += 1
        bins[k] = index


@kernel
def tally(distance: Floats, weights: Floats, lookup: Lookup, sums: Floats) -> None:
    """Add its weight to the bin of each distance, or 1 if `weights` is empty."""
    bins = np.empty(_BATCH, np.int32)
    for start in range(0, len(distance), _BATCH):
        part, added = distance[start : start + _BATCH], weights[start : start + _BATCH]
        find_bins(part, lookup, bins)
        for k in range(len(added)):
            sums[np.uint32(bins[k])] += added[k]
        for k in range(len(added), len(part)):
            sums[np.uint32(bins[unsigned(k)])] += 1.0


@kernel
def tally_inverse(
    distance: Floats, forward: Floats, backward: Floats, lookup: Lookup, sums: Floats
) -> None:
    """Add the `mean_inverse` of `forward` and `backward` to the bin of each distance."""
    weights = np.empty(_BATCH)
    for start in range(0, len(distance), _BATCH):
        there, back = forward[start : start + _BATCH], backward[start : start + _BATCH]
        for k in range(len(there)):
            weights[k] = mean_inverse(there[k], back[k])
        tally(distance[start : start + _BATCH], weights[: len(there)], lookup, sums)


@kernel
def tally_rows(
    distance: Floats, forward: Floats, backward: Floats, ends: Ints, lookup: Lookup, sums: Floats
) -> None:
    """The same for the pairs between each two `ends` and their own row. No shares count as 1."""
    for row in range(len(sums)):
        part = slice(ends[row], ends[row + 1])
        if len(forward):
            tally_inverse(distance[part], forward[part], backward[part], lookup, sums[row])
        else:
            tally(distance[part], forward, lookup, sums[row])


@kernel
def tally_until(distance: Floats, center: Ints, expiry: Ints, lookup: Lookup, sums: Floats) -> None:
    """Add 1 to the bin of each distance, and take it back at the bin where its centre expires."""
    bins = np.empty(len(distance), np.int32)
    find_bins(distance, lookup, bins)
    for k in range(len(distance)):
        last = expiry[center[k]]
        sums[min(bins[k], last)] += 1.0
        sums[last] -= 1.0
