"""The distances of the close pairs of one region, at a cost that grows slowly with its size.

The `reach` of a region is the largest distance that is tested in it.
"""

import math
from dataclasses import dataclass

import numpy as np

from ppa_core.types import Floats, Ints

# A structure with over a tenth of all pairs is taken to be a part of the specimen, such as a cell.
_SHARE, _FEWEST_PAIRS = 0.1, 30
# Inside a known outline, the reach grows until a point has this many neighbours on average, or
# until it contains _LARGEST_SHARE of all pairs.
_NEIGHBOURS, _LARGEST_SHARE = 10, 0.2
# Even a few clumps are clusters if they are _TINY relative to the distance between them, which is
# measured as the quantile _BETWEEN of all distances.
_BETWEEN, _TINY = 0.4, 1 / 12
_STALLED = 1.8, 2.4  # the pairs within twice the reach, over those within it
_SAMPLED, _FIRST_KEPT = 700, 1500
# The pairs of a dense body, such as a fiducial marker, outnumber all others. Its points have
# _DENSER times as many neighbours as the rest. The rest are also tested by themselves if they are
# at least the fraction _LEAST_LEFT of the points.
_DENSER, _LEAST_LEFT = 8, 0.2


def reach_of(points: Floats, *, outlined: bool) -> float:
    """The largest distance to test. Longer pairs of the shuffled `points` show the specimen."""
    n = len(points)
    wanted = max(_NEIGHBOURS / n if outlined else 0, 2 * _FEWEST_PAIRS / (n * (n - 1)))
    share = min(max(_SHARE, wanted), _LARGEST_SHARE)
    near, between = np.quantile(_sample_distances(points), [share, _BETWEEN])
    return float(max(near, _TINY * between))


def _isolation(points: Floats, reach: float) -> float:
    """1 if few pairs are just longer than `reach`, as in separate cells, and 0 if many are."""
    distances = _sample_distances(points)
    if reach <= _TINY * np.quantile(distances, _BETWEEN):
        return 0.0
    near, wider = (float(np.count_nonzero(distances <= each)) for each in (reach, 2 * reach))
    return float(np.interp(wider / max(near, 1), _STALLED, [1, 0]))


def _sample_distances(points: Floats) -> Floats:
    """The distances of all pairs in a sample of the shuffled `points`."""
    from scipy.spatial.distance import pdist

    return np.asarray(pdist(points[:_SAMPLED]))


def beside_dense_body(points: Floats, reach: float) -> Ints:
    """The rows of shuffled `points` that lie well apart from a dense body, if there is one."""
    from scipy.spatial import KDTree

    sample = points[:_FIRST_KEPT]
    counts = KDTree(sample).query_ball_point(sample, reach, return_length=True) - 1.0
    is_dense = counts * _DENSER > (counts @ counts) / max(counts.sum(), 1)
    if not is_dense.any() or np.mean(~is_dense) < _LEAST_LEFT:
        return np.arange(0)
    gaps = KDTree(sample[is_dense]).query(points, distance_upper_bound=2 * reach)[0]
    rows = np.flatnonzero(np.isinf(gaps))
    return rows if len(rows) >= _LEAST_LEFT * len(points) else rows[:0]


@dataclass(frozen=True)
class Level:
    """The sorted `distances` up to `radius` among the first `kept` points."""

    radius: float
    kept: int
    distances: Floats


class Distances:
    """The distances up to `reach` among shuffled `points`, except pairs within `gap` `frames`.

    Long distances are numerous, so they are measured among a subset of the points. Each further
    level has twice as many points and a shorter radius, so that it has about as many pairs. The
    last level has all the points.
    """

    def __init__(self, points: Floats, reach: float, frames: Ints | None, gap: int) -> None:
        from scipy.spatial import KDTree

        self.n, self.dim, self.reach = len(points), points.shape[1], reach
        self.isolation = _isolation(points, reach)
        self._levels, radius = list[Level](), reach
        for halvings in range(max(math.ceil(math.log2(self.n / _FIRST_KEPT)), 0), -1, -1):
            kept = points[: self.n >> halvings]
            tree = KDTree(kept, balanced_tree=False, compact_nodes=False)
            first, second = tree.query_pairs(radius, output_type="ndarray").T
            steps = kept.take(first, axis=0) - kept.take(second, axis=0)
            distances = np.sqrt(np.einsum("ij,ij->i", steps, steps))
            shorter = float(np.quantile(distances, 0.25)) if distances.size else 0.0
            if frames is not None:
                distances = distances[np.abs(frames[first] - frames[second]) > gap]
            self._levels.append(Level(radius, len(kept), np.sort(distances)))
            if not (radius := shorter):
                break

    def level(self, radius: float) -> Level:
        """The level with the most points among those that go as far as `radius`."""
        return next((each for each in self._levels[::-1] if each.radius >= radius), self._levels[0])

    def within(self, radii: Floats) -> Floats:
        """The pairs within the `radii`. Each row is counted in the level that its last needs."""
        limits = np.array([each.radius for each in self._levels[1:]])
        chosen, counts = (limits >= radii[:, -1:]).sum(axis=1), np.zeros(radii.shape)
        for number, level in enumerate(self._levels):
            counts[chosen == number] = level.distances.searchsorted(
                radii[chosen == number], "right"
            )
        return counts

    def neighbours(self, radius: float) -> float:
        """The mean number of neighbours that a point has within `radius`."""
        level = self.level(radius)
        pairs = level.distances.searchsorted(radius, "right")
        return float(2 * pairs * (self.n - 1) / (level.kept * (level.kept - 1)))
