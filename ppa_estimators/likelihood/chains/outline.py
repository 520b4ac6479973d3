"""The part of a window that the specimen surely fills: what no large empty ball can reach.

Points within it have no bearing on where it ends. So given the outline they are a Poisson process
still, and clusters that it cuts need no other correction, as within a convex hull (Baldin and Reiß
2016, Stoch. Process. Appl. 126:3716). The points that the balls touch are left out.
"""

import math
from typing import Any

import numpy as np

from ppa_core.types import Bools, Floats
from ppa_estimators.likelihood.chains.space import Region, depths_in, in_space

# A ball is at least this many half radii wide, and would hold so many clusters or loose points.
_RADII, _UNITS = 4.0, 9
_OWN, _PROBES = 2.5, 300  # the half radii that hold a cluster, and the points that are read
_STEPS, _NODES, _MOST_NODES, _NEAREST = 3, 2**12, {2: 2**18, 3: 2**16}, 6
_FINEST = 2**19  # nodes
_USUALLY_KEPT, _LEAST_KEPT = {2: 0.72, 3: 0.5}, 0.5


def outlined(region: Region, points: Floats, radius: float) -> tuple[Region, Bools]:
    """The `region` within the outline of clusters of this half `radius`, and which points stay.

    A specimen that is too thin to have an inside keeps its whole window.
    """
    from scipy.spatial import KDTree

    dim, tree, extent = region.dim, KDTree(points), np.ptp(points, axis=0)
    ball = _ball(tree, radius)
    ball = max(ball, _STEPS * (math.prod(extent + 2 * ball) / _MOST_NODES[dim]) ** (1 / dim))
    coarse, fine = (math.prod(extent + 3 * ball) / np.array([_NODES, _FINEST])) ** (1 / dim)
    found, kept = _beyond_balls(region, tree, ball, float(min(ball / _STEPS, coarse)))
    if kept.mean() < _USUALLY_KEPT[dim]:  # a thin specimen needs a finer grid
        found, kept = _beyond_balls(region, tree, ball, float(fine))
    return (found, kept) if kept.mean() > _LEAST_KEPT else (region, np.ones(len(points), bool))


def _beyond_balls(region: Region, tree: Any, ball: float, step: float) -> tuple[Region, Bools]:
    """The same, for empty balls that are centred on a grid of this `step`."""
    from scipy.spatial import KDTree

    dim, points = region.dim, tree.data
    ends = in_space(points.min(axis=0)), in_space(points.max(axis=0))
    lower, sides = ends[0][:dim] - 1.5 * ball, np.ptp(points, axis=0) + 3 * ball
    shape = (sides / step).astype(int) + 2
    nodes = lower + step * np.indices(shape).reshape(dim, -1).T
    rim = ball + step * math.sqrt(dim)
    gaps, nearest = tree.query(nodes, 2, distance_upper_bound=rim)
    depth = np.where(gaps[:, 0] < ball, ball, -gaps[:, 0].clip(max=rim))
    if (touching := (gaps[:, 0] >= ball) & (gaps[:, 0] < rim)).sum() < _NEAREST:
        return region, np.ones(len(points), bool)
    reached = gaps[:, 0] < ball
    apart, balls = KDTree(nodes[touching]).query(
        nodes[reached], _NEAREST, distance_upper_bound=2 * rim
    )
    depth[reached] = (apart - np.append(gaps[touching, 0], 0)[balls]).min(axis=1).clip(max=ball)

    grid = np.atleast_3d(depth.reshape(shape)).astype(np.float32)
    found = Region(dim, *ends, grid, in_space(lower), step, region.rays, region.margin)
    if region.depth.size:
        places = np.indices(region.depth.shape[:dim]).reshape(dim, -1).T
        own = depths_in(found, region.origin[:dim] + region.step * places)
        grid = np.minimum(region.depth, own.reshape(region.depth.shape))
        found = found._replace(depth=grid, origin=region.origin, step=region.step)
    kept = depths_in(found, points) > 0
    kept[nearest[(gaps[:, 0] < rim) & (gaps[:, 1] >= ball), 0]] = False
    return found, kept


def _ball(tree: Any, radius: float) -> float:
    """The radius of a ball that would hardly be empty within the specimen."""
    probes = tree.data[:: 1 + tree.n // _PROBES]
    near, wider = (
        tree.query_ball_point(probes, k * _OWN * radius, return_length=True) for k in (1, 2)
    )
    together = max(float(np.mean(near - (wider - near) / (2**tree.m - 1))), 1.0)
    apart = tree.query(probes, [min(round(_UNITS * together) + 1, tree.n)])[0]
    return max(_RADII * radius, float(np.median(apart)))
