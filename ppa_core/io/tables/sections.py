"""Deciding whether groups of points overlap, as separate images do, or tile one image."""

from typing import Any

import numpy as np

from ppa_core.types import Floats, Ints

#: So many points of a table show where its groups lie.
MOST_POINTS = 20_000
_MOST_TRIED, _MOST_OTHERS = 100, 50
# The tiles of a mosaic share up to a quarter of their area with a neighbour.
_SHARED_AREA = 1 / 3
# At the rim of a mosaic, all points of a tile may lie in the strip that it shares.
_COVERED_GROUPS = 0.1
# One stray point would stretch a hull over its neighbours.
_STRAYS = 0.02


def groups_overlap(points: Floats, groups: Ints, images: Ints) -> bool:
    """Whether the convex hulls of enough `groups` overlap others within one of the `images`."""
    import shapely

    if ((counts := np.bincount(groups)) > 2).sum() < 2:
        return False
    rows = _without_strays(points, groups, np.flatnonzero(counts[groups] > 2))
    is_first = np.diff(groups[rows], prepend=-1) > 0
    starts, last = np.flatnonzero(is_first), points[rows, -1]
    paths = shapely.linestrings(points[rows, :2], indices=is_first.cumsum() - 1)
    hulls: Any = shapely.convex_hull(paths)
    areas, homes = shapely.area(hulls), images[rows[starts]]
    depths = np.column_stack([np.minimum.reduceat(last, starts), np.maximum.reduceat(last, starts)])
    boxes = shapely.bounds(hulls)

    def is_covered(k: int) -> bool:
        sides = np.minimum(boxes[:, 2:], boxes[k, 2:]) - np.maximum(boxes[:, :2], boxes[k, :2])
        may_cover = sides.clip(0).prod(axis=1) > _SHARED_AREA * areas[k]
        may_cover &= (homes == homes[k]) & (areas >= areas[k])
        may_cover[k] = False
        if points.shape[1] == 3:  # the sections of a stack lie above each other
            shared = np.minimum(depths[:, 1], depths[k, 1]) - np.maximum(depths[:, 0], depths[k, 0])
            may_cover &= shared >= _SHARED_AREA * np.ptp(depths[k])
        overlaps = (other.intersection(hulls[k]).area for other in hulls[may_cover][:_MOST_OTHERS])
        return any(overlap > _SHARED_AREA * areas[k] for overlap in overlaps)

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


def _without_strays(points: Floats, groups: Ints, rows: Ints) -> Ints:
    """The `rows` in the order of their groups, less those furthest from the middle of each."""
    counts = np.bincount(own := groups[rows])
    offsets = (axis - np.bincount(own, axis)[own] / counts[own] for axis in points.T[:, rows])
    distances = np.sqrt(sum(np.square(each) for each in offsets))
    order = np.argsort(own + distances / (2 * distances.max() or 1))
    ends = counts.cumsum() - (_STRAYS * counts).astype(int)
    return np.asarray(rows[order][np.arange(len(rows)) < ends[own[order]]])
