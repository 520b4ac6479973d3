"""The loop that places points in the tiles of `cores.py`."""

from ppa_core.jit import inlined_kernel, kernel
from ppa_core.types import Floats, Ints


@inlined_kernel
def _tile_at(ends: Floats, guide: Ints, steps: int, share: float) -> int:
    """The first of the `ends` that is at least `share`. `guide` has that for shares k / `steps`."""
    slot = int(share * steps)
    low, high = guide[slot], guide[slot + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ends[middle] < share else (low, middle)
    return int(low)


@kernel
def place_in_tiles(
    corners: Floats,
    edges: Floats,
    ends: Floats,
    guide: Ints,
    steps: int,
    shares: Floats,
    along: Floats,
    chosen: Ints,
) -> None:
    """Turn each row of `along` into the point that lies so far along the edges of its tile.

    That is `chosen` by its share of the volume.
    """
    deep = along.shape[1] == 3
    for k in range(len(along)):
        tile = chosen[k] = _tile_at(ends, guide, steps, shares[k])
        a, b, c = along[k, 0], along[k, 1], along[k, -1]
        for axis in range(along.shape[1]):
            offset = a * edges[tile, 0, axis] + b * edges[tile, 1, axis]
            if deep:
                offset += c * edges[tile, 2, axis]
            along[k, axis] = corners[tile, axis] + offset
