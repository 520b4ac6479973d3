"""Whether there are clusters to infer, and a first guess of their size and count."""

from typing import NamedTuple

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.close_pairs.clustering import ClusteringTest, clustering_test

_HALF_RADII = 1.5  # the clearest radius for Gaussian clusters, in their half radii
_BEYOND = 4
# Chains merge small clusters sooner than they split large ones. So wide rungs weigh no more than if
# the points were thinned to this many neighbours.
_NEIGHBOURS = 20


class Start(NamedTuple):
    """The `p_value` of `clustering_test` for an excess, and a guess of half `radius` and `mu`."""

    p_value: float
    radius: float
    mu: float


def first_guess(
    pattern: Pattern, rng: np.random.Generator, test: ClusteringTest | None = None
) -> Start:
    """Guess the size and the count from the radius at which the excess of pairs is clearest."""
    test = test or clustering_test(pattern)
    rungs = test.excess.tested
    kept = np.minimum(_NEIGHBOURS * pattern.n / 2 / rungs.total, 1) ** 2
    radius = test.scale if test.n_spots else rungs.clearest(kept * rungs.evidence())
    if test.p_clustered == 1:  # any clusters are then too wide for the test
        radius = _BEYOND * test.largest or pattern.intensity ** (-1 / pattern.dim)
    count = _typical_count(rng.permutation(pattern.points), radius, pattern.window.volume)
    return Start(test.p_clustered, radius / _HALF_RADII, count)


def _typical_count(points: Floats, radius: float, volume: float) -> float:
    """The mean excess of points within `radius`, about those points where it is clearest."""
    from scipy.spatial import KDTree

    dim = points.shape[1]
    counts = KDTree(points).query_ball_point(points[:5000], radius, return_length=True)
    excess = np.maximum(counts - len(points) / volume * UNIT_BALL_VOLUME[dim] * radius**dim, 1)
    return float(np.average(excess, weights=excess**2))
