"""The distance from each point to its nearest neighbour."""

from functools import lru_cache

import numpy as np

from ppa_core import Pattern, Surface, Window
from ppa_core.checks import check_choice
from ppa_core.parallel import thread_count
from ppa_core.types import Floats
from ppa_estimators.checks import check_patterns
from ppa_estimators.geodesic.along import is_on_surface, nearest_along
from ppa_estimators.geodesic.survey import METRICS, nearest_geodesic
from ppa_estimators.nearest import _cells
from ppa_estimators.stack import Stack, layers_of

_FEW_TARGETS, _FEWEST_FOR_THREADS = 400, 4096
_FEW_LEFT = 600  # so many points try all targets in less time than it takes to build a tree
# The points in a cell of the grid, and the most that may share a typical point's cell.
_PER_CELL, _MOST_CROWDED = 1.5, 40


def nearest_distances(
    pattern: Pattern, other: Pattern | None, metric: str, reach: float = np.inf
) -> Floats:
    """To the nearest neighbour, or point of `other`. Beyond `reach` it may be infinite."""
    check_patterns(pattern, other, surfaces=True)
    check_choice(metric, "metric", METRICS)
    if is_on_surface(pattern, metric):
        return nearest_along(pattern, other, reach)
    if metric != "euclidean":
        return nearest_geodesic(pattern, other, reach, metric)
    if isinstance(pattern, Stack):
        return _cells.nearest_of_all(layers_of(pattern), layers_of(other or pattern), other is None)
    return straight_distances(pattern.points, None if other is None else other.points)


def nearest_reach(pattern: Pattern, r: Floats, metric: str) -> float:
    """How far to look for a nearest point. Paths cost time by their length, so they end with r."""
    return np.inf if metric == "euclidean" and not is_on_surface(pattern) else float(r.max())


def empty_space_distances(pattern: Pattern, n_probes: int, reach: float = np.inf) -> Floats:
    """From each of the window's `probes` to a point. Beyond `reach` it may be infinite."""
    check_patterns(pattern, pattern, surfaces=True)
    if isinstance(window := pattern.window, Surface):
        return window.distances_from(pattern.points, probes(window, n_probes), reach)
    if isinstance(pattern, Stack):
        return _cells.nearest_of_all(probes(window, n_probes)[None], layers_of(pattern), False)
    return straight_distances(probes(pattern.window, n_probes), pattern.points)


@lru_cache(maxsize=2)
def probes(window: Window, n: int) -> Floats:
    """`n` fixed, evenly spread positions."""
    positions = window.spread(n)
    positions.flags.writeable = False
    return positions


def straight_distances(points: Floats, targets: Floats | None) -> Floats:
    """From each of `points` to the nearest of `targets`, or else of the other points.

    Few targets are all tried. For more, a grid is several times quicker than a k-d tree if they
    are evenly spread, as simulated ones mostly are. The tree takes whatever the grid leaves open.
    """
    among = points if targets is None else targets
    if len(among) <= _FEW_TARGETS:
        return np.asarray(_cells.nearest_of_all(points[None], among[None], targets is None)[0])
    distances = _by_grid(points, targets)
    left = np.isnan(distances)
    if targets is not None and 0 < np.count_nonzero(left) <= _FEW_LEFT:
        distances[left] = _cells.nearest_of_all(points[left][None], targets[None], False)[0]
    elif left.any():
        from scipy.spatial import cKDTree

        tree = cKDTree(points if targets is None else targets)
        workers = thread_count() if left.sum() >= _FEWEST_FOR_THREADS else 1
        rank = 2 if targets is None else 1
        distances[left] = tree.query(points[left], [rank], workers=workers)[0].ravel()
    return distances


def _by_grid(points: Floats, targets: Floats | None) -> Floats:
    distances, among = np.full(len(points), np.nan), points if targets is None else targets
    lower = np.array([axis.min() for axis in among.T])
    extent = np.array([axis.max() for axis in among.T]) - lower
    side = float((extent.prod() * _PER_CELL / len(among)) ** (1 / len(extent)))
    if not 1e-100 < side < 1e100 or np.prod(extent / side + 1) > 8 * len(among):  # too flat
        return distances
    grid = lower, side, np.append(extent // side + 1, 1)[:3].astype(np.int64)
    ordered, rows, starts = _cells.sort_by_cell(among, *grid)
    if np.square(np.diff(starts)).sum() > _MOST_CROWDED * len(among):
        return distances
    asking, rows = (ordered, rows) if targets is None else _cells.sort_by_cell(points, *grid)[:2]
    distances[rows] = _cells.nearest(asking, ordered, starts, *grid, targets is None)
    return distances
