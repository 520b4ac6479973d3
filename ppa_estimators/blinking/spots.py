"""The width of one molecule's spot, from the pairs that are close in space and in time."""

import math
from dataclasses import dataclass

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats, Ints
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.blinking.lags import cell_keys, counts_by_distance, pairs_by_octave

#: Blinks are sought within this many times their median distance, which holds 99.8% in 2D.
LINK = 3
#: The median distance of two points with a normal error of 1 on each axis: √2 times that of χ.
MEDIAN_DISTANCE = {2: 1.66511, 3: 2.17530}
_RINGS, _RINGS_PER_OCTAVE = 64, 4
# The first search, which shrinks if the points crowd so that it would cost that many times as much.
_FIRST_NEIGHBOURS, _FIRST_PAIRS, _CROWDED, _MOST_HALVINGS = 30, 4e6, 4, 8
# A log-likelihood ratio that chance seldom reaches at any lag and distance, and the least excess.
_CLEAR, _TIMES_CHANCE = 12, 1.5


@dataclass(frozen=True)
class Spot:
    """Two blinks of one molecule lie a `median` distance apart.

    `lasting` is the share of the pairs far apart in time, beyond the background and within the
    link, that lie within the median too. It is 1/2 if they are no wider than the error.
    """

    median: float
    dim: int
    lasting: float

    @property
    def error(self) -> float:
        """The normal error on each axis that gives this median."""
        return self.median / MEDIAN_DISTANCE[self.dim]

    @property
    def link(self) -> float:
        """The distance within which two blinks nearly always lie."""
        return LINK * self.median


def find_spot(pattern: Pattern, frames: Ints, *, roughly: bool = False) -> Spot | None:
    """The spot, if close pairs are much commoner at short lags than at long ones.

    The search widens until it holds the whole spot, unless that is wanted only `roughly`.
    """
    pairs, dim = pairs_by_octave(frames), pattern.dim
    # The octaves from here on hold at least a quarter of the pairs.
    late = int(np.flatnonzero(pairs[::-1].cumsum()[::-1] >= pairs.sum() / 4)[-1])
    if late < 2:
        return None
    ball = max(_FIRST_PAIRS / pattern.n, _FIRST_NEIGHBOURS) / pattern.intensity
    longest = float(np.ptp(pattern.window.bounds, axis=0).max()) / 3
    reach = min((ball / UNIT_BALL_VOLUME[dim]) ** (1 / dim), longest)
    budget = _CROWDED * max(_FIRST_PAIRS, _FIRST_NEIGHBOURS * pattern.n)
    for _ in range(_MOST_HALVINGS):
        cells = np.unique(cell_keys(pattern.points, 2 * reach)[0], return_counts=True)[1]
        if cells @ cells.astype(float) <= budget:
            break
        reach /= 2
    while True:
        edges = reach * 2 ** (np.arange(1 - _RINGS, 1) / _RINGS_PER_OCTAVE)
        counts = counts_by_distance(pattern.points, frames, edges)
        far = counts[late:].sum(axis=0)
        near = counts[1:late].cumsum(axis=0)  # one frame cannot show a molecule twice
        # The added pair keeps a few close pairs from counting where none is expected.
        expected = np.outer(pairs[1:late].cumsum(), far + 1) / pairs[late:].sum()
        if (median := _median_excess(edges, near, expected)) is None:
            return None
        if roughly or 1.5 * LINK * median <= reach or reach == longest:
            return Spot(median, dim, _concentration(edges, far, median, dim))
        reach = min(2 * LINK * median, longest)


def _median_excess(edges: Floats, near: Floats, expected: Floats) -> float | None:
    """The median distance of the excess of pairs, over the lags at which it stands out most."""
    clear = near > _TIMES_CHANCE * expected
    ratio = np.divide(near, expected, out=np.ones_like(near), where=clear & (expected > 0))
    evidence = np.where(clear, near * np.log(ratio) - (near - expected), 0)
    lags, ring = np.unravel_index(evidence.argmax(), evidence.shape)
    if evidence[lags, ring] < _CLEAR:
        return None
    excess = np.maximum.accumulate((near - expected)[lags, : ring + _RINGS_PER_OCTAVE + 1])
    return math.exp(np.interp(excess[-1] / 2, excess, np.log(edges[: len(excess)])))


def _concentration(edges: Floats, far: Floats, median: float, dim: int) -> float:
    volumes = (median * np.array([1, LINK, 1.5 * LINK])) ** dim
    within = np.interp(volumes, edges**dim, far)
    background = (within[2] - within[1]) / (volumes[2] - volumes[1])
    core, whole, _ = within - background * volumes
    return float(core / whole) if whole > 0 else 0.0


def busiest(points: Floats, side: float) -> Floats:
    """The median of the points in the fullest cell of this `side`."""
    keys, counts = np.unique(cells := cell_keys(points, side)[0], return_counts=True)
    return np.asarray(np.median(points[cells == keys[counts.argmax()]], axis=0))
