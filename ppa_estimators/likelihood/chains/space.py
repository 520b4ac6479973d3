"""The window and the points as the sampler's kernels read them. 2D is the plane z = 0."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppa_core import Box, Window
from ppa_core.errors import warn
from ppa_core.types import Floats, Ints

_MOST_NODES = 2**21
_RAYS = {2: 32, 3: 64}


class Region(NamedTuple):
    """A window between `lower` and `upper`, and the `rays` along which a cluster is integrated.

    `depth` holds the signed distance to the boundary, positive inside, on a grid of this `step`
    from `origin`. A Box needs none. Centres may lie up to `margin` outside.
    """

    dim: int
    lower: Floats
    upper: Floats
    depth: NDArray[np.float32]
    origin: Floats
    step: float
    rays: Floats
    margin: float


class Cells(NamedTuple):
    """`points` sorted into cubes of side `size` from `origin`, with x running fastest."""

    points: Floats
    starts: Ints
    origin: Floats
    size: float
    shape: Ints


def in_space(points: Floats) -> Floats:
    """The same with three coordinates."""
    return np.concatenate([points, np.zeros((*points.shape[:-1], 3 - points.shape[-1]))], axis=-1)


def region_of(window: Window, radius: float) -> Region:
    """`window`, resolved well enough for clusters of this half `radius`."""
    lower, upper = window.bounds
    depth, origin, step = np.zeros((0, 0, 0), np.float32), lower, 1.0
    if not isinstance(window, Box):
        depth, origin, step = _depths(window, radius)
    low, high, first = map(in_space, (lower, upper, origin))
    return Region(window.dim, low, high, depth, first, step, _rays(window.dim), 0.0)


def _depths(window: Window, radius: float) -> tuple[NDArray[np.float32], Floats, float]:
    """Exact at the nodes beside the boundary, so that interpolation is exact for a flat face."""
    from scipy.ndimage import distance_transform_edt

    (lower, upper), thickness = window.bounds, 2 * window.volume / window.surface
    finest = (math.prod(upper - lower) / _MOST_NODES) ** (1 / window.dim)
    step = max(min(thickness / 8, radius / 2), finest)
    if step > thickness / 2:
        warn("thin-for-sampler", thickness=thickness, step=step)
    shape, origin = np.ceil((upper - lower) / step).astype(int) + 4, lower - 1.5 * step
    nodes = origin + step * np.indices(shape).reshape(window.dim, -1).T
    inside = window.contains(nodes).reshape(shape)
    steps = (distance_transform_edt(inside) + distance_transform_edt(~inside)).ravel()
    depth, near = step * (steps - 0.5), steps <= 2
    depth[near] = window.boundary_distance(nodes[near])
    signed = np.where(inside, 1, -1) * depth.reshape(shape)
    return np.atleast_3d(signed).astype(np.float32), origin, float(step)


def depths_in(region: Region, points: Floats) -> NDArray[np.float32]:
    """The depth of each point on the region's grid. Without a grid, all lie within."""
    from scipy.ndimage import map_coordinates

    if not region.depth.size:
        return np.ones(len(points), np.float32)
    places = (in_space(points) - region.origin) / region.step
    return np.asarray(map_coordinates(region.depth, places.T, order=1, mode="nearest"))


def _rays(dim: int) -> Floats:
    """Even directions in opposite pairs: on a circle, or a Fibonacci spiral on a sphere."""
    k = np.arange(_RAYS[dim] // 2) + 0.5
    z = k / len(k) * (dim == 3)
    angle = k * math.pi * (1 / len(k) if dim == 2 else 3 - math.sqrt(5))
    half = np.column_stack([np.sqrt(1 - z**2) * f(angle) for f in (np.cos, np.sin)] + [z])
    return np.vstack([half, -half])


def sort_into_cells(points: Floats, region: Region, size: float) -> tuple[Cells, Ints]:
    """Cells of at least this `size` over the region and its margin, and the order of the points."""
    dim, margin = region.dim, in_space(np.full(region.dim, region.margin))
    origin, sides = region.lower - margin, region.upper - region.lower + 2 * margin
    while np.prod(sides[:dim] // size + 1) > 4 * len(points) + 1000:
        size *= 1.2
    shape = (sides // size).astype(np.int64) + 1
    keys = ((points - origin) // size).astype(np.int64) @ [1, shape[0], shape[0] * shape[1]]
    order = keys.argsort(kind="stable")
    starts = np.append(0, np.bincount(keys, minlength=int(shape.prod())).cumsum())
    return Cells(points[order], starts, origin, float(size), shape), order
