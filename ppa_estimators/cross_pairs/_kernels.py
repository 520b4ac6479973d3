"""The loops over the close pairs of one rung."""

import numpy as np

from ppa_core.jit import inlined_kernel, kernel
from ppa_core.types import Floats, Ints

#: What is summed for two kinds. The first four count independent pairs: those in the near ball, in
#: the wider one, and the most and the usual number that chance makes near. PAIRS and EXPECTED are
#: plain numbers of near pairs. TOUCHED are the points of one kind that have a near one of the
#: other, and COVERED those that would by chance. Only these two fill both sides of the diagonal.
NEAR, TOTAL, MOST, USUAL, PAIRS, EXPECTED, TOUCHED, COVERED = range(8)
#: NEAR and TOTAL again, if the clumps are as large as the wider ball.
WIDE_NEAR, WIDE_TOTAL, FIELDS = 8, 9, 10
_BISECTIONS, _LEAST_LEVEL = 7, 0.25


@kernel
def crowds(first: Ints, second: Ints, distance: Floats, radius: float, n: int) -> Floats:
    """The number of points within `radius` of each, with itself."""
    counts = np.ones(n)
    for k in range(len(distance)):
        if distance[k] <= radius:
            counts[first[k]] += 1
            counts[second[k]] += 1
    return counts


@kernel
def clump_weights(
    first: Ints, second: Ints, distance: Floats, kinds: Ints, radii: Floats, shares: Floats
) -> Floats:
    """Weights of at most 1, with which each kind's counts vary as those of independent points do.

    The pairs are those within one kind, of which chance puts at most the `shares` within the
    falling `radii`. A point weighs level / crowd, for its crowd within the first. Each kind has the
    highest level at which the variance of a count is no more than its mean.
    """
    crowd, count = crowds(first, second, distance, radii[0], len(kinds)), kinds.max() + 1
    high, bands = np.ones(count), np.zeros(len(distance), np.uint8)
    for i in range(len(kinds)):
        high[kinds[i]] = max(high[kinds[i]], crowd[i])
    for radius in radii:
        for k in range(len(distance)):
            bands[k] += distance[k] <= radius
    low, level, weights = np.full(count, _LEAST_LEVEL), high.copy(), np.ones(len(kinds))
    for _ in range(_BISECTIONS):
        slack, pairs = np.zeros(count), np.zeros((count, len(radii) + 1))
        for i in range(len(kinds)):
            weights[i] = min(level[kinds[i]] / crowd[i], 1.0)
            slack[kinds[i]] += weights[i] * (1 - weights[i])
        for k in range(len(distance)):
            pairs[kinds[first[k]], bands[k]] += 2 * weights[first[k]] * weights[second[k]]
        for kind in range(count):
            if _excess(pairs[kind], shares) > slack[kind]:
                high[kind] = level[kind]
            else:
                low[kind] = level[kind]
            level[kind] = np.sqrt(low[kind] * high[kind])
        if (low == high).all():
            break
    for i in range(len(kinds)):
        weights[i] = min(low[kinds[i]] / crowd[i], 1.0)
    return weights


@inlined_kernel
def _excess(pairs: Floats, shares: Floats) -> float:
    """The most pairs beyond chance within any radius, from the `pairs` in each band."""
    inside, outside, most = pairs.sum(), 0.0, 0.0
    for band in range(len(shares)):
        inside, outside = inside - pairs[band], outside + pairs[band]
        most = max(most, inside - outside * shares[band] / (1 - shares[band]))
    return most


@kernel
def tally(
    first: Ints,
    second: Ints,
    distance: Floats,
    kinds: Ints,
    weights: Floats,
    wide_weights: Floats,
    covers: Floats,
    stands_for: Floats,
    rung: tuple[float, float, float, float],
    sums: Floats,
) -> None:
    """Add the pairs of two kinds to `sums`, but for TOUCHED.

    The `rung` is its inner and near radius, and the most and the usual share of near pairs. A point
    `covers` a share of its near ball, and one of each kind `stands_for` so many that were left out.
    """
    inner, near, most, usual = rung
    odds = usual / (1 - usual)
    for k in range(len(distance)):
        if distance[k] < inner:
            continue
        i, j = first[k], second[k]
        if kinds[i] > kinds[j]:
            i, j = j, i
        a, b, weight = kinds[i], kinds[j], weights[i] * weights[j]
        wide = wide_weights[i] * wide_weights[j]
        sums[a, b, WIDE_TOTAL] += wide
        sums[a, b, TOTAL] += weight
        sums[a, b, MOST] += weight * most
        sums[a, b, USUAL] += weight * usual
        if distance[k] <= near:
            sums[a, b, NEAR] += weight
            sums[a, b, WIDE_NEAR] += wide
            sums[a, b, PAIRS] += stands_for[a] * stands_for[b]
        else:
            sums[a, b, EXPECTED] += odds * stands_for[a] * stands_for[b]
            sums[a, b, COVERED] += odds * covers[j] * stands_for[a]
            sums[b, a, COVERED] += odds * covers[i] * stands_for[b]
