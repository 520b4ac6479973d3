"""The part of a window that the specimen surely fills: where no large empty ball can reach.

The points within that part do not affect where it ends. Given the outline they are therefore still
a Poisson process, and clusters that it cuts need no other correction, as within a convex hull
(Baldin and Reiß 2016, Stoch. Process. Appl. 126:3716). Points that the balls touch are left out.
"""

import math
from typing import Any

import numpy as np

from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.likelihood._balls import pass_balls_on, two_nearest
from ppa_estimators.likelihood.chains.space import Region, depths_in, in_space

# A ball is at least this many half radii wide, and would hold so many clusters or loose points.
_RADII, _UNITS = 4.0, 9
_OWN, _PROBES = 2.5, 300  # the half radii that hold a cluster, and the points that are read
_STEPS, _NODES, _MOST_NODES, _FEWEST_BALLS = 3, 2**12, {2: 2**18, 3: 2**16}, 6
_FINEST = 2**19  # nodes
# There and back along each axis, twice.
_PASSES = np.tile(np.kron(np.eye(3, dtype=np.int64), [[1], [-1]]), (2, 1))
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
    found, kept = _beyond_balls(region, points, ball, float(min(ball / _STEPS, coarse)))
    if kept.mean() < _USUALLY_KEPT[dim]:  # a thin specimen needs a finer grid
        found, kept = _beyond_balls(region, points, ball, float(fine))
    return (found, kept) if kept.mean() > _LEAST_KEPT else (region, np.ones(len(points), bool))


def _beyond_balls(region: Region, points: Floats, ball: float, step: float) -> tuple[Region, Bools]:
    """The same, for empty balls that are centred on a grid of this `step`."""
    dim, ends = region.dim, (in_space(points.min(axis=0)), in_space(points.max(axis=0)))
    lower, sides = ends[0][:dim] - 1.5 * ball, np.ptp(points, axis=0) + 3 * ball
    shape = np.append((sides / step).astype(int) + 2, 1)[:3]
    radius, rim = ball / step, ball / step + math.sqrt(dim)
    gap, second, nearest = _gaps(in_space((points - lower) / step), rim, shape)
    if np.count_nonzero(touching := (gap >= radius) & (gap < rim)) < _FEWEST_BALLS:
        return region, np.ones(len(points), bool)
    kept = np.ones(len(points), bool)
    kept[nearest[(gap < rim) & (second >= radius)]] = False
    if kept.mean() <= _LEAST_KEPT:  # this outline will not be used
        return region, kept
    grid = (step * _depths(gap, touching, radius)).astype(np.float32)
    found = Region(dim, *ends, grid, in_space(lower), step, region.rays, region.margin)
    if region.depth.size:
        places = np.indices(region.depth.shape[:dim]).reshape(dim, -1).T
        own = depths_in(found, region.origin[:dim] + region.step * places)
        grid = np.minimum(region.depth, own.reshape(region.depth.shape))
        found = found._replace(depth=grid, origin=region.origin, step=region.step)
    return found, kept & (depths_in(found, points) > 0)


def _gaps(points: Floats, reach: float, shape: Ints) -> tuple[Floats, Floats, Ints]:
    """From each node to its two nearest points, but at most `reach`, and which is the nearest."""
    squares, nearest = np.full((2, *shape), (reach + 1) ** 2), np.zeros(shape, np.int64)
    two_nearest(points, reach, squares[0], squares[1], nearest)
    first, second = np.sqrt(squares).clip(max=reach)
    return first, second, nearest


def _depths(gap: Floats, touching: Bools, radius: float) -> Floats:
    """How far each node lies beyond the empty balls about the `touching` nodes, up to `radius`.

    Each ball is passed from node to node for as long as it is the nearest (Danielsson 1980).
    """
    balls = np.ascontiguousarray(np.column_stack([np.argwhere(touching), gap[touching]]))
    ball, depth = np.full(gap.shape, -1), np.where(gap < radius, radius, -np.inf)
    ball[touching] = np.arange(len(balls))
    for step in _PASSES:
        pass_balls_on(balls, step, ball, depth)
    return np.where(gap < radius, depth, -gap)


def _ball(tree: Any, radius: float) -> float:
    """The radius of a ball that would hardly be empty within the specimen."""
    probes = tree.data[:: 1 + tree.n // _PROBES]
    near, wider = (
        tree.query_ball_point(probes, k * _OWN * radius, return_length=True) for k in (1, 2)
    )
    together = max(float(np.mean(near - (wider - near) / (2**tree.m - 1))), 1.0)
    apart = tree.query(probes, [min(round(_UNITS * together) + 1, tree.n)])[0]
    return max(_RADII * radius, float(np.median(apart)))
