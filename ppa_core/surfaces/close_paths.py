"""Exact lengths for the shortest paths among the data, where all others run on a coarse copy.

With a relative error e in each length, a count of N pairs within a radius is off by a share of
about √(1.6 e / N). The copy is therefore good enough for K only at radii with many pairs.
"""

from __future__ import annotations

import math
import threading
from typing import TYPE_CHECKING

import numpy as np

from ppa_core.surfaces.paths import Paths, Search
from ppa_core.surfaces.places import Places
from ppa_core.surfaces.stand_in import Trial
from ppa_core.types import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# With N = e times the first number, 0.5% is four standard errors. Below the second, a few pairs
# on the wrong side of a radius would be 0.5%.
_PAIRS_PER_ERROR, _FEWEST_PAIRS = 1e6, 1000
# The work of exact paths is the points times the faces in reach to the power 1.5. This much takes
# about a second.
_LITTLE_WORK = 1e8
_MARGIN = 1.05  # no short path is longer on the copy by more than this factor
_LOCK = threading.Lock()


class ClosePaths:
    """The paths among `points` on the `fine` mesh, up to the length from which the copy will do."""

    def __init__(self, fine: Places, copy: Trial, points: Floats) -> None:
        from scipy.spatial import KDTree

        self.points = np.unique(points, axis=0)
        self._fine, self._tree = fine, KDTree(self.points)
        self._known: tuple[float, csr_array] | None = None
        quick_faces = (_LITTLE_WORK / len(self.points)) ** (2 / 3)
        quick = math.sqrt(quick_faces / len(fine.faces) * fine.tree.surface / math.pi)
        pairs = max(_FEWEST_PAIRS, int(_PAIRS_PER_ERROR * copy.error))
        self._longest = max(quick, _radius_holding(pairs, copy.places, self.points))

    def search_radius(self, reach: float) -> float:
        """How far to search on the copy, to find every path whose exact length is in `reach`."""
        return max(reach, _MARGIN * min(reach, self._longest))

    def corrected(self, paths: Paths, sources: Floats, targets: Floats, reach: float) -> Paths:
        """Those of the copy's `paths` that are within `reach`, with exact lengths where known."""
        first, second = self._numbers(sources)[paths.first], self._numbers(targets)[paths.second]
        rows = np.flatnonzero((first >= 0) & (second >= 0))
        if rows.size:
            table = self._table(min(_MARGIN * reach, self._longest))
            exact = table[first[rows], second[rows]]
            paths.length[rows] = np.where(exact > 0, exact, paths.length[rows])
        kept = paths.length <= reach
        return Paths(paths.first[kept], paths.second[kept], paths.length[kept])

    def _numbers(self, points: Floats) -> Ints:
        """The row of each point among the data, or -1."""
        gaps, rows = self._tree.query(points, distance_upper_bound=self._fine.tree.tolerance)
        return np.where(np.isfinite(gaps), rows, -1)

    def _table(self, reach: float) -> csr_array:
        from scipy.sparse import csr_array

        with _LOCK:
            if self._known is None or self._known[0] < reach:
                search = Search(self._fine.mesh, self._fine.locate(self.points))
                first, second, length = search.paths(None, reach)
                shape = len(self.points), len(self.points)
                self._known = reach, csr_array((length, (first, second)), shape=shape)
            return self._known[1]


def _radius_holding(pairs: int, places: Places, points: Floats) -> float:
    """The distance within which this many `pairs` of the points lie, or infinity."""
    search, area = Search(places.mesh, places.locate(points)), places.tree.surface
    reach = math.sqrt(2 * pairs * area / math.pi) / len(points)  # that of uniform points
    while reach < 2 * math.sqrt(area):
        if len(lengths := search.paths(None, reach).length) > 2 * pairs:  # each in both directions
            return float(np.partition(lengths, 2 * pairs)[2 * pairs])
        reach *= 1.5
    return math.inf
