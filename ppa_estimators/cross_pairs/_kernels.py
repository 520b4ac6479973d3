"""The loops over the close pairs of one rung."""

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import inlined_kernel, kernel
from ppa_core.types import Floats, Ints

#: What is summed for two kinds. The first four count independent pairs: those in the near ball, in
#: the wider one, and the most and the usual number that chance makes near. PAIRS and EXPECTED are
#: plain numbers of near pairs. WIDE_NEAR and WIDE_TOTAL are the first two again, if the clumps are
#: as large as the wider ball.
NEAR, TOTAL, MOST, USUAL, PAIRS, EXPECTED, WIDE_NEAR, WIDE_TOTAL = range(8)
#: TOUCHED are the points of the first kind that have a near one of the second, and COVERED those
#: that would by chance. The field after each is the same for the second kind.
TOUCHED, COVERED, FIELDS = 8, 10, 12
_BISECTIONS, _LEAST_LEVEL = 7, 0.25


@kernel
def keep_within(first: Ints, second: Ints, distance: Floats, radius: float) -> int:
    """Move the pairs within `radius` to the front, and count them."""
    count = 0
    for k in range(len(distance)):
        first[count], second[count], distance[count] = first[k], second[k], distance[k]
        count += distance[k] <= radius
    return count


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
    places: NDArray[np.int32],
    rows: Floats,
    used: int,
) -> int:
    """Add the pairs of two kinds to their `rows`, but for TOUCHED. Gives the number now `used`.

    The `rung` is its inner and near radius, and the most and the usual share of near pairs. A point
    `covers` a share of its near ball, and one of each kind `stands_for` so many that were left out.
    """
    inner, near, most, usual = rung
    odds = usual / (1 - usual)
    for k in range(len(distance)):
        i, j = first[k], second[k]
        if kinds[i] > kinds[j]:
            i, j = j, i
        a, b, weight = kinds[i], kinds[j], weights[i] * weights[j]
        if places[a, b] == 0:
            places[a, b] = used
            used += 1
        if distance[k] < inner:
            continue
        row, wide = places[a, b], wide_weights[i] * wide_weights[j]
        rows[row, WIDE_TOTAL] += wide
        rows[row, TOTAL] += weight
        rows[row, MOST] += weight * most
        rows[row, USUAL] += weight * usual
        if distance[k] <= near:
            rows[row, NEAR] += weight
            rows[row, WIDE_NEAR] += wide
            rows[row, PAIRS] += stands_for[a] * stands_for[b]
        else:
            rows[row, EXPECTED] += odds * stands_for[a] * stands_for[b]
            rows[row, COVERED] += odds * covers[j] * stands_for[a]
            rows[row, COVERED + 1] += odds * covers[i] * stands_for[b]
    return used


@kernel
def tally_touched(
    meetings: Ints, kinds: Ints, stands_for: Floats, places: NDArray[np.int32], rows: Floats
) -> None:
    """Add each of the sorted `meetings` once. It is a point times the kinds, plus another kind."""
    for k in range(len(meetings)):
        if k == 0 or meetings[k] != meetings[k - 1]:
            own, other = kinds[meetings[k] // len(places)], meetings[k] % len(places)
            rows[places[min(own, other), max(own, other)], TOUCHED + (own > other)] += stands_for[
                own
            ]
