"""Testing many counts at once, by how far the most extreme lies from its simulations.

Ranks cannot do that: among thousands of counts, every simulation is the most extreme in some.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.types import Floats

# The variance of the root of a Poisson count. As a floor, it keeps a rare event from standing out.
_LEAST_VARIANCE = 0.25
_SCORES_AT_ONCE = 100_000


def standard_scores(counts: NDArray[Any]) -> Floats:
    """Each row of `counts` less the mean of the other rows, over their standard deviation.

    The scale is Anscombe's √(count + 3/8), on which rare and common events vary alike. All rows are
    treated alike, so under the null the scores of the data are like those of any simulation.
    """
    roots, rows = np.sqrt(counts + 3 / 8, dtype=np.float64), len(counts)
    roots -= roots.mean(axis=0)
    squares, stretch = roots**2, rows / (rows - 1)
    variances = (squares.sum(axis=0) - stretch * squares) / max(rows - 2, 1)
    return np.asarray(stretch * roots / np.sqrt(variances.clip(_LEAST_VARIANCE))).round(9)


def scores_in_blocks(rows: Sequence[NDArray[Any]]) -> Iterator[Floats]:
    """The `standard_scores` of `rows`, a few columns at a time, to spare the memory."""
    step = max(_SCORES_AT_ONCE // (len(rows) * rows[0][0].size), 1)
    for start in range(0, len(rows[0]), step):
        yield standard_scores(np.array([row[start : start + step] for row in rows]))


def step_down(scores: Floats) -> Floats:
    """The adjusted p-value of each column, if the first row is the data and large is extreme.

    A score is ranked among the simulations' largest, over the columns that are no more extreme than
    it in the data (Westfall and Young's step-down maximum).
    """
    rising = np.argsort(scores[0], kind="stable")
    as_large = (np.maximum.accumulate(row[rising]) >= scores[0, rising] for row in scores)
    shares = sum(as_large, np.zeros(len(rising))) / len(scores)
    adjusted = np.empty_like(shares)
    adjusted[rising] = np.maximum.accumulate(shares[::-1])[::-1]
    return np.asarray(adjusted)


def shares_as_large(largest: Floats, scores: Floats) -> Floats:
    """The p-value of each of the `scores`, among the `largest` of the data and the simulations."""
    return np.asarray((len(largest) - np.sort(largest).searchsorted(scores)) / len(largest))
