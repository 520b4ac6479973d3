"""Marching a front through a list of voxels in order of distance, as in fast marching.

A finite-difference front loses a few percent wherever it creeps along a staircase of voxels. So
here each voxel keeps its anchor, the last bend of its shortest path, and its distance is that of
the anchor plus a straight line (compare Lazy Theta*, Nash et al. 2010). That is exact wherever the
source is in sight. A voxel inherits the anchor of a neighbour, and takes a new one if a wall hides it.

`neighbours[v, 2 * axis + side]` is the voxel beside v, or a last, extra one that is never reached.
The same number as an anchor means the source. Positions are in voxels from the corner of the
bounding box, with a 2D mask as one plane.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import kernel
from ppa_core.types import Floats, Ints

Table = NDArray[np.uint32]
Sites = NDArray[np.float32]
Bits = NDArray[np.uint8]
Vector = tuple[float, float, float]

#: Voxels are taken in order of distance, to within this share of the finest spacing.
_BUCKET = 1 / 16
UNSET = np.uint32(0xFFFFFFFF)
_DIRECTIONS = ((-1, 0, 0), (1, 0, 0), (0, -1, 0), (0, 1, 0), (0, 0, -1), (0, 0, 1))
_u = np.uint64

#: The empty voxels that the box has around the mask.
MARGIN = 4


@kernel
def _is_set(bits: Bits, x: int, y: int, z: int) -> int:
    return int(bits[_u(z), _u(y), _u(x >> 3)] >> (x & 7))


@kernel
def _is_notch(bits: Bits, x: int, y: int, z: int) -> bool:
    """Whether a voxel outside lies in the angle of a step, and is no part of a thin wall."""
    touching = 0
    for dx, dy, dz in _DIRECTIONS:
        if _is_set(bits, x + dx, y + dy, z + dz) & 1:
            touching += 1
            for depth in range(1, MARGIN):
                if _is_set(bits, x - depth * dx, y - depth * dy, z - depth * dz) & 1:
                    return False
    return touching > 1


@kernel
def clear_voxels(neighbours: Table, sites: Sites, size: Ints) -> Bits:
    """One bit for each voxel of the box, as [z, y, x // 8], set where a straight line may pass.

    That is the mask and the notches of its steps, which a smooth wall would not have.
    """
    bits = np.zeros((size[2], size[1], size[0] // 8 + 1), np.uint8)
    nowhere = len(sites) - 1
    for v in range(nowhere):
        x, y, z = int(sites[v, 0]), int(sites[v, 1]), int(sites[v, 2])
        bits[z, y, x >> 3] |= 1 << (x & 7)
    clear = bits.copy()
    for v in range(nowhere):
        for direction in range(6):
            if neighbours[v, direction] == nowhere:
                dx, dy, dz = _DIRECTIONS[direction]
                x, y, z = int(sites[v, 0]) + dx, int(sites[v, 1]) + dy, int(sites[v, 2]) + dz
                clear[z, y, x >> 3] |= _is_notch(bits, x, y, z) << (x & 7)
    return clear


@kernel
def _site(sites: Sites, v: int, source: Vector) -> Vector:
    if v == len(sites) - 1:
        return source
    return np.float64(sites[v, 0]), np.float64(sites[v, 1]), np.float64(sites[v, 2])


@kernel
def _length(a: Vector, b: Vector, spacing: Vector) -> float:
    x, y, z = (a[0] - b[0]) * spacing[0], (a[1] - b[1]) * spacing[1], (a[2] - b[2]) * spacing[2]
    return math.sqrt(x * x + y * y + z * z)


@kernel
def _in_sight(bits: Bits, a: Vector, b: Vector) -> bool:
    """Whether a chain of clear voxels, joined by their faces, follows the line from a to b."""
    steps = int(max(abs(b[0] - a[0]), abs(b[1] - a[1]), abs(b[2] - a[2]))) + 1
    unit = 2.0**32  # positions are fixed-point numbers, whose top half is the voxel
    x, y, z = int((a[0] + 0.5) * unit), int((a[1] + 0.5) * unit), int((a[2] + 0.5) * unit)
    unit /= steps
    dx, dy, dz = int((b[0] - a[0]) * unit), int((b[1] - a[1]) * unit), int((b[2] - a[2]) * unit)
    for _ in range(steps - 1):
        i0, j0, k0 = x >> 32, y >> 32, z >> 32
        x, y, z = x + dx, y + dy, z + dz
        i, j, k = x >> 32, y >> 32, z >> 32
        by_x_first = _is_set(bits, i, j0, k0) & _is_set(bits, i, j, k0)
        by_z_first = _is_set(bits, i0, j0, k) & _is_set(bits, i0, j, k)
        if not _is_set(bits, i, j, k) & (by_x_first | by_z_first) & 1:
            return False
    return True


@kernel
def _surrounded(neighbours: Table, anchors: Table, v: int, here: Vector, there: Vector) -> bool:
    """Whether the neighbours towards v's anchor all see it too, which saves looking."""
    for axis in range(3):
        gap = there[axis] - here[axis]
        if abs(gap) > 0.5 and anchors[neighbours[v, 2 * axis + (gap > 0)]] != anchors[v]:
            return False
    return True


@kernel
def _new_anchor(
    neighbours: Table,
    sites: Sites,
    bits: Bits,
    spacing: Vector,
    source: Vector,
    v: int,
    settled: Floats,
    anchors: Table,
) -> tuple[int, float]:
    """The best of the settled voxels one or two steps from v, and of their anchors in sight."""
    here, hidden, best, shortest = _site(sites, v, source), anchors[v], v, np.inf
    for direction in range(6):
        u = neighbours[v, direction]
        if u == len(sites) - 1:
            continue
        for turn in range(6):
            w = u if turn == direction ^ 1 else neighbours[u, turn]
            if w != len(sites) - 1 and settled[w] < shortest:
                length = settled[w] + _length(here, _site(sites, w, source), spacing)
                if length < shortest:
                    best, shortest = w, length
    for direction in range(6):
        u = neighbours[v, direction]
        other = anchors[u]
        if other != UNSET and other != hidden and settled[u] < np.inf:
            there = _site(sites, other, source)
            length = settled[other] + _length(here, there, spacing)
            if length < shortest and _in_sight(bits, here, there):
                best, shortest = other, length
    return best, shortest


@kernel
def march(
    neighbours: Table,
    sites: Sites,
    bits: Bits,
    spacing: Vector,
    source: Vector,
    first: int,
    reach: float,
    settled: Floats,
    hoped: Floats,
    anchors: Table,
    touched: Table,
) -> int:
    """Find the distance (`settled`) of each voxel within `reach` of the source, in voxel `first`.

    `settled` and `hoped` must come in infinite and `anchors` unset. The voxels that were `touched`
    are listed, and their number is returned.
    """
    nowhere, per_bucket = len(sites) - 1, 1 / (_BUCKET * min(spacing))
    heads = np.full(int(reach * per_bucket) + 2, UNSET, np.uint32)
    queue = np.empty((6 * nowhere + 1, 2), np.uint32)  # (voxel, next entry of its bucket)
    queue[0, 0], queue[0, 1], heads[0], touched[0] = first, UNSET, 0, first
    settled[nowhere], anchors[first] = 0.0, nowhere
    hoped[first] = _length(_site(sites, first, source), source, spacing)
    entries = count = 1
    for bucket in range(len(heads) - 1):
        while heads[bucket] != UNSET:
            v, heads[bucket] = queue[heads[bucket], 0], queue[heads[bucket], 1]
            if settled[v] < np.inf:
                continue
            here, there = _site(sites, v, source), _site(sites, anchors[v], source)
            if not (
                _surrounded(neighbours, anchors, v, here, there) or _in_sight(bits, here, there)
            ):
                anchors[v], hoped[v] = _new_anchor(
                    neighbours, sites, bits, spacing, source, v, settled, anchors
                )
                there = _site(sites, anchors[v], source)
            settled[v], anchor = hoped[v], anchors[v]
            for direction in range(6):
                u = neighbours[v, direction]
                if settled[u] < np.inf or anchors[u] == anchor:
                    continue
                length = settled[anchor] + _length(_site(sites, u, source), there, spacing)
                if length < hoped[u]:
                    touched[count] = u
                    count += anchors[u] == UNSET
                    hoped[u], anchors[u] = length, anchor
                    place = min(max(int(length * per_bucket), bucket), len(heads) - 1)
                    queue[entries, 0], queue[entries, 1], heads[place] = u, heads[place], entries
                    entries += 1
    return count


@kernel
def _distance_at(
    sites: Sites,
    spacing: Vector,
    source: Vector,
    settled: Floats,
    anchors: Table,
    v: int,
    x: Vector,
) -> float:
    """The distance to a position x in voxel v, which is reached from the same anchor."""
    there = _site(sites, anchors[v], source)
    bent = float(settled[v]) - _length(_site(sites, v, source), there, spacing)
    return bent + _length(x, there, spacing)


@kernel
def distances_at(
    sites: Sites,
    spacing: Vector,
    source: Vector,
    settled: Floats,
    anchors: Table,
    voxels: Ints,
    points: Floats,
) -> Floats:
    """The distance to each of the `points`, which lie in these `voxels`, or infinity."""
    distances = np.full(len(voxels), np.inf)
    for k in range(len(voxels)):
        if settled[voxels[k]] < np.inf:
            x = (points[k, 0], points[k, 1], points[k, 2])
            distances[k] = _distance_at(sites, spacing, source, settled, anchors, voxels[k], x)
    return distances


@kernel
def sample_distances(
    sites: Sites,
    spacing: Vector,
    source: Vector,
    settled: Floats,
    anchors: Table,
    voxels: Table,
    splits: int,
    dim: int,
) -> Floats:
    """The distance to one point in each part of the `voxels`, split this often along each axis.

    Counting voxel centres would misjudge small balls about a centre by several percent. These
    points are offset by a sequence that is even in the voxel's number (Roberts' R3).
    """
    layers, depth = (splits, 1.0) if dim == 3 else (1, 0.0)
    distances, count = np.empty(len(voxels) * splits * splits * layers), 0
    for v in voxels:
        turn = v + 1009 * source[0] + 2003 * source[1] + 3001 * source[2]
        a, b, c = turn * 0.8191725133961645, turn * 0.6710436067037893, turn * 0.5497004779019703
        a, b, c = a - int(a), b - int(b), c - int(c)
        for k in range(layers):
            z = sites[v, 2] + depth * ((k + c) / splits - 0.5)
            for j in range(splits):
                for i in range(splits):
                    x = (
                        sites[v, 0] + (i + a) / splits - 0.5,
                        sites[v, 1] + (j + b) / splits - 0.5,
                        z,
                    )
                    distances[count] = _distance_at(sites, spacing, source, settled, anchors, v, x)
                    count += 1
    return distances
