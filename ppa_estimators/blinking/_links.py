"""The loops of `linking`. Localisations are in order of frame, and lengths in typical errors."""

import math
from typing import NamedTuple

import numpy as np

from ppa_core.jit import kernel, kernel_part, signed
from ppa_core.types import Floats, Ints

#: A wide error has this many times the variance of a usual one.
WIDE = 6.25
#: The variances that other molecules may have about one, beside the errors.
SPREADS = 0.0, 4.0, 16.0, 64.0, 256.0
_MOST_VISITS = 256  # in one cell. Beyond so many, positions say nothing of the links.
_TOO_FAR = 100.0


class Movie(NamedTuple):
    """The `points`, the `variances` of their errors on each axis, and their `frames`."""

    points: Floats
    variances: Floats
    frames: Ints


class Law(NamedTuple):
    """How molecules blink, and how densely others appear.

    `lags` is the chance of each lag between two blinks, and `counts` the log chance of each number
    of blinks. A share of the errors is `wide`. `fresh` is the intensity of new molecules at each
    localisation, per volume and frame. No link is longer than `reach`.
    """

    lags: Floats
    counts: Floats
    wide: float
    fresh: Floats
    reach: float


@kernel_part
def _extend(parts: Floats, i: int, other: int, movie: Movie) -> None:
    """Sum up `i` with the part at `other`, or alone for -1: the count, means and variances."""
    dim = movie.points.shape[1]
    parts[i, 0] = 1 + (parts[other, 0] if other >= 0 else 0.0)
    for axis in range(dim):
        mean, variance = movie.points[i, axis], movie.variances[i, axis]
        if other >= 0:
            share = variance / (variance + parts[other, 1 + dim + axis])
            mean, variance = mean + share * (parts[other, 1 + axis] - mean), variance * (1 - share)
        parts[i, 1 + axis], parts[i, 1 + dim + axis] = mean, variance


@kernel_part
def _slot(parts: Floats, i: int, corner: int, reach: float, slots: int) -> int:
    """That of a part's own cell or, for a `corner` from 0, of one of those within its reach."""
    key = 0
    for axis in range(parts.shape[1] // 2):
        shift = 0.0 if corner < 0 else (corner >> axis & 1) - 0.5
        key = key * 1_000_003 + math.floor(parts[i, 1 + axis] / (2 * reach) + shift)
    return (key * 2_654_435_761 >> 8) & (slots - 1)


@kernel_part
def _joining(parts: Floats, j: int, i: int, law: Law) -> float:
    """The odds that the part which ends at `j` goes on with that from `i`, but for the lag."""
    dim, square, volume = parts.shape[1] // 2, 0.0, 1.0
    for axis in range(dim):
        variance = parts[j, 1 + dim + axis] + parts[i, 1 + dim + axis]
        square += (parts[j, 1 + axis] - parts[i, 1 + axis]) ** 2 / variance
        volume *= 2 * math.pi * variance
    if square > _TOO_FAR:
        return 0.0
    a, b, most = int(parts[j, 0]), int(parts[i, 0]), len(law.counts) - 1
    gain = law.counts[min(a + b, most)] - law.counts[min(a, most)] - law.counts[min(b, most)]
    usual = (1 - law.wide) * math.exp(gain - square / 2)
    wide = law.wide * math.exp(gain - square / (2 * WIDE)) / (WIDE if dim == 2 else WIDE**1.5)
    return (usual + wide) / math.sqrt(volume)


@kernel
def relink(movie: Movie, law: Law, before: Ints, lots: Floats) -> None:
    """Draw each localisation's link to the one `before` it afresh (Gibbs), in order of time.

    It takes all that follows it along, and may join any molecule that has ended by then. Those are
    filed by their cell, in a hash table of lists.
    """
    n, dim = movie.points.shape
    slots = 4 << int(math.log2(n))
    parts, after = np.empty((n, 1 + 2 * dim)), np.full(n, -1)
    newest, older = np.full(slots, -1), np.empty(n, np.int64)
    for i in range(n - 1, -1, -1):
        _extend(parts, i, after[i], movie)
        if before[i] >= 0:
            after[before[i]] = i
    for i in range(n):
        freed = before[i]
        if freed >= 0:
            slot = _slot(parts, freed, -1, law.reach, slots)
            after[freed], older[freed], newest[slot] = -1, newest[slot], freed
        chosen, total, lot = -1, law.fresh[i], lots[i]
        for corner in range(1 << dim):
            slot = _slot(parts, i, corner, law.reach, slots)
            j, newer = signed(newest[slot]), signed(-1)
            for _ in range(_MOST_VISITS):
                if j < 0:
                    break
                lag = movie.frames[i] - movie.frames[j]
                if after[j] >= 0 or lag >= len(law.lags):
                    if newer < 0:
                        newest[slot] = older[j]
                    else:
                        older[newer] = older[j]
                else:
                    odds = law.lags[lag] * _joining(parts, j, i, law)
                    newer, total = j, total + odds
                    # What is left of a uniform lot is uniform again.
                    if lot * total < odds:
                        chosen, lot = j, lot * total / odds
                    else:
                        lot = (lot * total - odds) / (total - odds)
                j = older[j]
        before[i] = chosen
        if chosen >= 0:
            after[chosen] = i
        _extend(parts, i, chosen, movie)
        if after[i] < 0:
            slot = _slot(parts, i, -1, law.reach, slots)
            older[i], newest[slot] = newest[slot], i


@kernel
def heads_of(movie: Movie, before: Ints) -> Floats:
    """For each localisation with all before it: their count, and their mean and its variance."""
    parts = np.empty((len(before), 1 + 2 * movie.points.shape[1]))
    for i in range(len(before)):
        _extend(parts, i, before[i], movie)
    return parts


@kernel
def molecules_of(before: Ints) -> Ints:
    """The molecule of each localisation, numbered in the order in which they are first seen."""
    labels, count = np.empty(len(before), np.int64), 0
    for i in range(len(before)):
        labels[i] = labels[before[i]] if before[i] >= 0 else count
        count += before[i] < 0
    return labels


@kernel
def kernel_sums(places: Floats, rows: Ints, others: Ints, sources: Floats) -> Floats:
    """At each of the `places`, the density of the `others` of its row, for each of the SPREADS.

    Places and `sources` have a position and then a variance. Others of -1 are left out.
    """
    dim, sums = places.shape[1] - 1, np.zeros((len(places), len(SPREADS)))
    for i in range(len(places)):
        for j in others[rows[i]]:
            square = 0.0
            for axis in range(dim):
                square += (places[i, axis] - sources[j, axis]) ** 2
            for k, spread in enumerate(SPREADS):
                variance = places[i, dim] + sources[j, dim] + spread
                if j >= 0 and square < 30 * variance:
                    norm = 2 * math.pi * variance
                    norm *= 1.0 if dim == 2 else math.sqrt(norm)
                    sums[i, k] += math.exp(-square / (2 * variance)) / norm
    return sums
