"""A map of a mask's bounding box, two bits a voxel, that tells where a straight line may pass."""

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import inlined_kernel, kernel
from ppa_core.types import Ints

Table = NDArray[np.uint32]
Sites = NDArray[np.float32]
Bits = NDArray[np.uint8]

#: The empty voxels that the box has around the mask. A wall is thin if it ends within them.
MARGIN = 7
CLEAR, DELICATE = 1, 2

_DIRECTIONS = ((-1, 0, 0), (1, 0, 0), (0, -1, 0), (0, 1, 0), (0, 0, -1), (0, 0, 1))
# The mask fills about half of the space around a voxel of a smooth wall, and more around an edge.
_SHARP = 0.58


@inlined_kernel
def _is_set(bits: Bits, x: int, y: int, z: int) -> int:
    return int(bits[z, y, x >> 2] >> 2 * (x & 3) & CLEAR)


@kernel
def _is_delicate(inside: Bits, x: int, y: int, z: int, depth: int) -> bool:
    """Whether the voxel of a wall is on a sharp edge, or in a wall that is thin across."""
    filled, away = 0, np.zeros(3)
    for k in range(-depth, depth + 1):
        for j in range(-2, 3):
            for i in range(-2, 3):
                if _is_set(inside, x + i, y + j, z + k):
                    filled, away[0], away[1], away[2] = (
                        filled + 1,
                        away[0] - i,
                        away[1] - j,
                        away[2] - k,
                    )
    if filled > _SHARP * 25 * (2 * depth + 1) or not away.any():
        return True
    dx, dy, dz = away / np.abs(away).max()
    for step in range(1, MARGIN - 1):
        if _is_set(inside, round(x + step * dx), round(y + step * dy), round(z + step * dz)):
            return True
    return False


@kernel
def _is_notch(inside: Bits, x: int, y: int, z: int) -> bool:
    """Whether the voxel of a wall lies in the angle of a step, and the wall goes on behind it."""
    touching = 0
    for dx, dy, dz in _DIRECTIONS:
        if _is_set(inside, x + dx, y + dy, z + dz):
            touching += 1
            for step in range(1, 4):
                if _is_set(inside, x - step * dx, y - step * dy, z - step * dz):
                    return False
    return touching > 1


@kernel
def sight_maps(neighbours: Table, sites: Sites, size: Ints, dim: int) -> Bits:
    """The flags CLEAR and DELICATE of each voxel, as [z, y, x // 4].

    Clear are the mask and the notches of its steps, which a smooth wall would not have. Delicate
    are the voxels within two of a wall that a line could pass between samples three voxels apart.
    """
    maps = np.zeros((size[2], size[1], size[0] // 4 + 1), np.uint8)
    nowhere, depth = len(sites) - 1, 2 if dim == 3 else 0
    for v in range(nowhere):
        x, y, z = int(sites[v, 0]), int(sites[v, 1]), int(sites[v, 2])
        maps[z, y, x >> 2] |= CLEAR << 2 * (x & 3)
    inside = maps.copy()
    for v in range(nowhere):
        for direction in range(2 * dim):
            if neighbours[v, direction] != nowhere:
                continue
            dx, dy, dz = _DIRECTIONS[direction]
            x, y, z = int(sites[v, 0]) + dx, int(sites[v, 1]) + dy, int(sites[v, 2]) + dz
            maps[z, y, x >> 2] |= CLEAR * _is_notch(inside, x, y, z) << 2 * (x & 3)
            if _is_delicate(inside, x, y, z, depth):
                for i in range(x - 2, x + 3):
                    column = maps[z - depth : z + depth + 1, y - 2 : y + 3, i >> 2]
                    column |= np.uint8(DELICATE << 2 * (i & 3))
    return maps
