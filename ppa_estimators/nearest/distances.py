"""The distance from each point to its nearest neighbour."""

import numpy as np

from ppa_core import Pattern
from ppa_core.checks import check_choice
from ppa_core.parallel import thread_count
from ppa_core.types import Floats
from ppa_estimators.checks import check_patterns
from ppa_estimators.geodesic.survey import METRICS, nearest_geodesic


def nearest_distances(
    pattern: Pattern, other: Pattern | None, metric: str, reach: float = np.inf
) -> Floats:
    """To the nearest neighbour, or point of `other`. Beyond `reach` it may be infinite."""
    check_patterns(pattern, other)
    check_choice(metric, "metric", METRICS)
    if metric != "euclidean":
        return nearest_geodesic(pattern, other, reach, metric)
    return kth_distances(pattern.points, (other or pattern).points, 2 if other is None else 1)


def kth_distances(points: Floats, targets: Floats, k: int) -> Floats:
    """The straight distance from each of `points` to its k-th nearest of `targets`."""
    from scipy.spatial import cKDTree

    return np.asarray(cKDTree(targets).query(points, [k], workers=thread_count())[0].ravel())
