"""Telling groups of points that were laid over each other from groups that tile the ground."""

from typing import Any

import numpy as np

from ppa_core.types import Floats, Ints
from ppa_core.windows.regions import members

#: So many points of a table show where its groups lie.
MOST_POINTS = 20_000
_MOST_TRIED, _MOST_OTHERS = 100, 50
# The tiles of a mosaic share up to a quarter of their area with a neighbour.
_SHARED_AREA = 1 / 3
# At the rim of a mosaic, all points of a tile may lie in the strip that it shares.
_COVERED_GROUPS = 0.1
# One stray point would stretch a hull over its neighbours.
_STRAYS = 0.02


def share_ground(points: Floats, groups: Ints, images: Ints) -> bool:
    """Whether the hulls of some `groups` lie on those of others in the same one of the `images`."""
    import shapely

    _, groups, counts = np.unique(groups, return_inverse=True, return_counts=True)
    if (counts > 2).sum() < 2:
        return False
    own = [rows for rows in members(groups, len(counts)) if len(rows) > 2]
    parts = [_without_strays(points[rows]) for rows in own]
    hulls = shapely.convex_hull([shapely.LineString(part[:, :2]) for part in parts])
    areas, homes = shapely.area(hulls), images[[rows[0] for rows in own]]
    depths = np.array([(part[:, -1].min(), part[:, -1].max()) for part in parts])

    def is_covered(k: int) -> bool:
        may_cover = (homes == homes[k]) & (areas >= areas[k]) & (np.arange(len(own)) != k)
        if points.shape[1] == 3:  # the sections of a stack lie above each other
            shared = np.minimum(depths[:, 1], depths[k, 1]) - np.maximum(depths[:, 0], depths[k, 0])
            may_cover &= shared >= _SHARED_AREA * np.ptp(depths[k])
        others = hulls[may_cover][shapely.intersects(hulls[may_cover], hulls[k])][:_MOST_OTHERS]
        overlaps: Any = shapely.area(shapely.intersection(others, hulls[k]))
        return bool((overlaps > _SHARED_AREA * areas[k]).any())

    tried = np.flatnonzero((areas > 0) & (np.bincount(homes)[homes] > 1))
    tried = np.random.default_rng(0).permutation(tried)[:_MOST_TRIED]
    return sum(map(is_covered, tried.tolist())) >= max(1, _COVERED_GROUPS * len(tried))


def are_mingled(points: Floats, groups: Ints, images: Ints) -> bool:
    """Whether nearest neighbours differ in their group at least half as often as by chance.

    A nucleus lies within the hull of its cytoplasm, but their points meet only along a line.
    """
    from scipy.spatial import KDTree

    rows = np.flatnonzero(images == np.bincount(images).argmax())
    if len(rows) > MOST_POINTS:  # a patch, since a sample would not show who is a neighbour
        distances = np.abs(points[rows] - np.median(points[rows], axis=0)).max(axis=1)
        rows = rows[distances.argpartition(MOST_POINTS)[:MOST_POINTS]]
    points, groups = points[rows], groups[rows]
    pairs = KDTree(points).query(points, 2)[1]
    by_chance = 1 - np.square(np.bincount(groups) / len(groups)).sum()
    return bool(by_chance and np.mean(groups[pairs[:, 0]] != groups[pairs[:, 1]]) > by_chance / 2)


def _without_strays(points: Floats) -> Floats:
    if not (count := int(_STRAYS * len(points))):
        return points
    distances = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    return np.asarray(points[distances.argsort()[:-count]])
