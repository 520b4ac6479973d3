"""Testing many counts at once, by how far the most extreme lies from its simulations.

Ranks cannot do that: among thousands of counts, every simulation is the most extreme in some.
"""

from collections.abc import Collection, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.types import Floats

# The variance of the root of a Poisson count. As a floor, it keeps a rare event from standing out.
_LEAST_VARIANCE = 0.25


def standard_scores(counts: Collection[ArrayLike]) -> Iterator[Floats]:
    """Each row of `counts` less the mean of the other rows, over their standard deviation.

    The scale is Anscombe's √(count + 3/8), on which rare and common events vary alike. All rows are
    treated alike, so under the null the scores of the data are like those of any simulation. The
    rows are taken one at a time, to spare the memory.
    """
    rows, first = len(counts), _roots(next(iter(counts)))
    mean, squares = np.zeros_like(first), np.zeros_like(first)
    for roots in map(_roots, counts):
        roots -= first  # or the sum of squares would lose its digits
        mean += roots
        squares += roots**2
    squares -= mean**2 / rows
    mean, stretch = first + mean / rows, rows / (rows - 1)
    for roots in map(_roots, counts):
        roots -= mean
        variances = (squares - stretch * roots**2) / max(rows - 2, 1)
        yield (stretch * roots / np.sqrt(variances.clip(_LEAST_VARIANCE))).round(9)


def _roots(counts: ArrayLike) -> Floats:
    return np.asarray(np.sqrt(np.add(counts, 3 / 8, dtype=np.float64)))


def step_down(observed: Floats, simulated: Iterable[Floats]) -> tuple[Floats, Floats]:
    """The p-value of each `observed` score, and the adjusted one. Large scores are extreme.

    For the latter, a score is ranked among the simulations' largest, over the columns that are no
    more extreme than it in the data (Westfall and Young's step-down maximum).
    """
    rising, rows = np.argsort(observed, kind="stable"), 1
    plain, as_large = np.ones((2, len(observed)))
    for row in simulated:
        plain += row >= observed
        as_large += np.maximum.accumulate(row[rising]) >= observed[rising]
        rows += 1
    adjusted = np.empty_like(plain)
    adjusted[rising] = np.maximum.accumulate(as_large[::-1])[::-1]
    return plain / rows, adjusted / rows


def shares_as_large(largest: Floats, scores: Floats) -> Floats:
    """The p-value of each of the `scores`, among the `largest` of the data and the simulations."""
    return np.asarray((len(largest) - np.sort(largest).searchsorted(scores)) / len(largest))
