"""Marching a front through a list of voxels in order of distance, as in fast marching.

A finite-difference front loses a few percent wherever it creeps along a staircase of voxels. So
here each voxel keeps its anchor, the last bend of its shortest path, and its distance is that of
the anchor plus a straight line (compare Lazy Theta*, Nash et al. 2010). That is exact wherever the
source is in sight. A voxel inherits the anchor of a neighbour, or finds a new one if it is hidden.

`neighbours[v, 2 * axis + side]` is the voxel beside v, or a last, extra one that is never reached.
The same number as an anchor means the source. Positions are in voxels from the corner of the
bounding box, with a 2D mask as one plane.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from ppa_core.jit import inlined_kernel, kernel
from ppa_core.types import Floats, Ints
from ppa_estimators.geodesic._walls import CLEAR, DELICATE, Bits, Sites, Table

#: For each voxel: the distance that its anchor offers, the final one, the anchor, and the anchor
#: again once it is known to be in sight. They lie together because they are read together.
STATE = np.dtype([("hoped", "f8"), ("settled", "f8"), ("anchor", "u4"), ("sighted", "u4")])

State: TypeAlias = Any
Vector = tuple[float, float, float]

#: Voxels are taken in order of distance, to within this share of the finest spacing.
_BUCKET = 0.5
#: A voxel keeps its anchor unless another saves this share of the finest spacing.
_WORTH_IT = 0.06
UNSET = np.uint32(0xFFFFFFFF)
_u = np.uint64


@inlined_kernel
def _flags(maps: Bits, x: int, y: int, z: int) -> int:
    """A number whose lowest two bits are the flags of a voxel."""
    return int(maps[_u(z), _u(y), _u(x >> 2)] >> 2 * (x & 3))


@inlined_kernel
def _site(sites: Sites, v: int, source: Vector) -> Vector:
    if v == len(sites) - 1:
        return source
    return np.float64(sites[v, 0]), np.float64(sites[v, 1]), np.float64(sites[v, 2])


@inlined_kernel
def _length(a: Vector, b: Vector, spacing: Vector) -> float:
    x, y, z = (a[0] - b[0]) * spacing[0], (a[1] - b[1]) * spacing[1], (a[2] - b[2]) * spacing[2]
    return math.sqrt(x * x + y * y + z * z)


@inlined_kernel
def _fixed_point(a: Vector, b: Vector, stride: float) -> tuple[int, int, int, int, int, int, int]:
    """Steps from a to b, at most `stride` on any axis, as numbers whose top half is the voxel."""
    steps = int(max(abs(b[0] - a[0]), abs(b[1] - a[1]), abs(b[2] - a[2])) / stride) + 1
    one, part = 2.0**32, 2.0**32 / steps
    x, y, z = int((a[0] + 0.5) * one), int((a[1] + 0.5) * one), int((a[2] + 0.5) * one)
    return (
        steps,
        x,
        y,
        z,
        int((b[0] - a[0]) * part),
        int((b[1] - a[1]) * part),
        int((b[2] - a[2]) * part),
    )


@inlined_kernel
def _is_chained(maps: Bits, a: Vector, b: Vector) -> bool:
    """Whether a chain of clear voxels, joined by their faces, follows the line from a to b."""
    steps, x, y, z, dx, dy, dz = _fixed_point(a, b, 1.0)
    for _ in range(steps):
        i0, j0, k0 = x >> 32, y >> 32, z >> 32
        x, y, z = x + dx, y + dy, z + dz
        i, j, k = x >> 32, y >> 32, z >> 32
        by_x_first = _flags(maps, i, j0, k0) & _flags(maps, i, j, k0)
        by_z_first = _flags(maps, i0, j0, k) & _flags(maps, i0, j, k)
        if not _flags(maps, i, j, k) & (by_x_first | by_z_first) & CLEAR:
            return False
    return True


@inlined_kernel
def _in_sight(maps: Bits, a: Vector, b: Vector) -> bool:
    """Whether the line from a to b is clear. Among smooth walls, every third voxel tells."""
    steps, x, y, z, dx, dy, dz = _fixed_point(a, b, 3.0)
    everywhere, anywhere = CLEAR, _flags(maps, x >> 32, y >> 32, z >> 32)
    for _ in range(steps):
        x, y, z = x + dx, y + dy, z + dz
        flags = _flags(maps, x >> 32, y >> 32, z >> 32)
        everywhere, anywhere = everywhere & flags, anywhere | flags
    return everywhere == CLEAR and (anywhere & DELICATE == 0 or _is_chained(maps, a, b))


@inlined_kernel
def _surrounded(neighbours: Table, state: State, v: int, here: Vector, there: Vector) -> bool:
    """Whether the neighbours towards v's anchor are all known to see it, which saves looking."""
    x, y, z = there[0] - here[0], there[1] - here[1], there[2] - here[2]
    own = state[v].anchor
    along_x = (abs(x) <= 0.5) | (state[neighbours[v, _u(x > 0)]].sighted == own)
    along_y = (abs(y) <= 0.5) | (state[neighbours[v, _u(2 + (y > 0))]].sighted == own)
    along_z = (abs(z) <= 0.5) | (state[neighbours[v, _u(4 + (z > 0))]].sighted == own)
    return bool(along_x & along_y & along_z)


@inlined_kernel
def _new_anchor(
    neighbours: Table,
    sites: Sites,
    maps: Bits,
    spacing: Vector,
    source: Vector,
    state: State,
    v: int,
) -> tuple[int, float]:
    """The best of the settled voxels one or two steps from v, and of their anchors in sight."""
    here, hidden, best, shortest = _site(sites, v, source), state[v].anchor, v, np.inf
    for direction in range(6):
        u = neighbours[v, direction]
        if u == len(sites) - 1 or state[u].settled == np.inf:
            continue
        for turn in range(6):
            w = u if turn == direction ^ 1 else neighbours[u, turn]
            if w != len(sites) - 1 and state[w].settled < shortest:
                length = state[w].settled + _length(here, _site(sites, w, source), spacing)
                if length < shortest:
                    best, shortest = w, length
    for direction in range(6):
        u = neighbours[v, direction]
        other = state[u].anchor
        if other != UNSET and other != hidden and state[u].settled < np.inf:
            there = _site(sites, other, source)
            length = state[other].settled + _length(here, there, spacing)
            if length < shortest and _in_sight(maps, here, there):
                best, shortest = other, length
    return best, shortest


@kernel
def forget(state: State, voxels: Table) -> None:
    """Return these voxels to the state in which no front has touched them."""
    for v in voxels:
        state[v].settled = state[v].hoped = np.inf
        state[v].anchor = state[v].sighted = UNSET


@inlined_kernel
def _settle(
    neighbours: Table,
    sites: Sites,
    maps: Bits,
    spacing: Vector,
    source: Vector,
    state: State,
    v: int,
) -> None:
    """Fix the distance of v, with a new anchor if the one it inherited is hidden.

    An anchor spreads by steps that alternate between odd and even voxels, so checking the even ones
    stops it within one voxel of a shadow.
    """
    own = state[v]
    here, there = _site(sites, v, source), _site(sites, own.anchor, source)
    if _surrounded(neighbours, state, v, here, there):
        own.sighted = own.anchor
    elif int(here[0] + here[1] + here[2]) & 1 == 0:
        if not _in_sight(maps, here, there):
            own.anchor, own.hoped = _new_anchor(neighbours, sites, maps, spacing, source, state, v)
        own.sighted = own.anchor
    own.settled = own.hoped


@kernel
def march(
    neighbours: Table,
    sites: Sites,
    maps: Bits,
    spacing: Vector,
    source: Vector,
    first: int,
    reach: float,
    state: State,
    queue: Table,
    touched: Table,
) -> int:
    """Settle the distance of each voxel within `reach` of the source, which is in voxel `first`.

    The `queue` is a ring of buckets, each a list of rows (voxel, next row), with room for six rows
    a voxel. The voxels that were `touched` are listed, and their number is returned.
    """
    per_bucket, gain = 1 / (_BUCKET * min(spacing)), _WORTH_IT * min(spacing)
    ring = 2 ** int(math.log2(8 * max(spacing) * per_bucket) + 1)
    heads, tails = np.full(ring, UNSET, np.uint32), np.zeros(ring, np.uint32)
    state[-1].settled, state[first].anchor = 0.0, len(sites) - 1
    state[first].hoped = _length(_site(sites, first, source), source, spacing)
    queue[0, 0], queue[0, 1], heads[0], touched[0] = first, UNSET, 0, first
    bucket, rows, done, count = 0, 1, 0, 1
    while done < rows and bucket <= reach * per_bucket:
        slot = _u(bucket & ring - 1)
        if heads[slot] == UNSET:
            bucket += 1
            continue
        v, heads[slot], done = queue[heads[slot], 0], queue[heads[slot], 1], done + 1
        if state[v].settled < np.inf:
            continue
        _settle(neighbours, sites, maps, spacing, source, state, v)

        anchor = state[v].anchor
        there, bent = _site(sites, anchor, source), state[anchor].settled
        for direction in range(6):
            u = neighbours[v, direction]
            if state[u].anchor == anchor or state[u].settled < np.inf:
                continue
            length = bent + _length(_site(sites, u, source), there, spacing)
            if length < state[u].hoped - gain:
                touched[_u(count)] = u
                count += state[u].anchor == UNSET
                state[u].hoped, state[u].anchor = length, anchor
                slot = _u(min(max(int(length * per_bucket), bucket), bucket + ring - 1) & ring - 1)
                queue[_u(rows), 0], queue[_u(rows), 1] = u, UNSET
                if heads[slot] == UNSET:
                    heads[slot] = rows
                else:
                    queue[tails[slot], 1] = rows
                tails[slot], rows = rows, rows + 1
    return count


@inlined_kernel
def _distance_at(
    sites: Sites,
    spacing: Vector,
    source: Vector,
    state: State,
    v: int,
    x: Vector,
) -> float:
    """The distance to a position x in voxel v, which is reached from the same anchor."""
    there = _site(sites, state[v].anchor, source)
    bent = float(state[v].settled) - _length(_site(sites, v, source), there, spacing)
    return bent + _length(x, there, spacing)


@inlined_kernel
def _shortest_at(
    sites: Sites,
    spacing: Vector,
    source: Vector,
    state: State,
    neighbours: Table,
    v: int,
    x: Vector,
) -> float:
    """The same, where the anchor of a voxel beside v may serve a position off its centre better."""
    shortest = _distance_at(sites, spacing, source, state, v, x)
    for direction in range(6):
        u = neighbours[v, direction]
        if u != len(sites) - 1 and state[u].settled < np.inf:
            shortest = min(shortest, _distance_at(sites, spacing, source, state, u, x))
    return shortest


@kernel
def distances_at(
    sites: Sites,
    spacing: Vector,
    source: Vector,
    state: State,
    neighbours: Table,
    voxels: Ints,
    points: Floats,
) -> Floats:
    """The distance to each of the `points`, which lie in these `voxels`, or infinity."""
    distances = np.full(len(voxels), np.inf)
    for k in range(len(voxels)):
        if state[voxels[k]].settled < np.inf:
            x = (points[k, 0], points[k, 1], points[k, 2])
            distances[k] = _shortest_at(sites, spacing, source, state, neighbours, voxels[k], x)
    return distances


@kernel
def sample_distances(
    sites: Sites,
    spacing: Vector,
    source: Vector,
    state: State,
    neighbours: Table,
    voxels: Table,
    splits: int,
    dim: int,
    as_points: bool,
) -> Floats:
    """The distance to one point in each part of the `voxels`, split this often along each axis.

    Counting voxel centres would misjudge small balls about a centre by several percent. These
    points are offset by a sequence that is even in the voxel's number (Roberts' R3). Measured
    `as_points` of a pattern are, they take longer, and are a little nearer round a bend.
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
                    if as_points:
                        found = _shortest_at(sites, spacing, source, state, neighbours, v, x)
                    else:
                        found = _distance_at(sites, spacing, source, state, v, x)
                    distances[count], count = found, count + 1
    return distances
