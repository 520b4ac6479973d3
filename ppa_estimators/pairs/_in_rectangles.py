"""The steps of a weighted pair search in one loop, for the commonest weights in a rectangle.

They give the sums that the same steps give when called one by one from Python. But their chunks can
be small enough for the processor's first cache, and threads do not meet for the GIL between them.
"""

import math

import numpy as np

from ppa_core.jit import inlined_kernel, kernel, signed, unsigned
from ppa_core.types import Floats
from ppa_core.windows.geometry._box_balls import Corner, circle_shares
from ppa_core.windows.geometry._box_overlap import mean_shares_2d, short_share_2d
from ppa_estimators.pairs._kernels import Cells, Room, gather, gather_squares
from ppa_estimators.pairs._tallies import Lookup, Places, even_bin, mean_inverse, tally_inverse

_PAIRS_PER_CHUNK = 1500


@inlined_kernel
def _in_one_pass(
    distance: Floats, sides: Corner, lookup: Lookup, weights: Floats, bins: Places
) -> bool:
    """Turn squares into each `distance`, and write its weight and its bin.

    Returns whether those hold: all are short, and sure to lie between even edges.
    """
    unsure, most = lookup.per_step == 0, len(lookup.edges) - 1.0
    for k in range(len(distance)):
        d = distance[k] = math.sqrt(distance[k])
        share = short_share_2d(d, sides[0], sides[1])
        weights[k] = mean_inverse(share, share)
        bins[k], near = even_bin(d, lookup.least, most, lookup.origin, lookup.per_step)
        unsure |= near | (d > sides[0])
    return not unsure


@kernel
def ohser(
    sides: Corner, lookup: Lookup, cells: Cells, start: int, stop: int, room: Room, sums: Floats
) -> None:
    """For a rectangle with these `sides`, the shorter first."""
    weights, bins = np.empty(len(room.distance)), np.empty(len(room.distance), np.int32)
    while start < stop:
        start, count = gather_squares(cells, start, stop, signed(_PAIRS_PER_CHUNK), room)
        distance = room.distance[:count]
        if _in_one_pass(distance, sides, lookup, weights, bins):
            for k in range(count):
                sums[np.uint32(bins[unsigned(k)])] += weights[unsigned(k)]
        else:
            shares = mean_shares_2d(distance, sides[0], sides[1])
            tally_inverse(distance, shares, shares, lookup, sums)


@kernel
def isotropic(
    bounds: tuple[Corner, Corner],
    lookup: Lookup,
    cells: Cells,
    start: int,
    stop: int,
    room: Room,
    sums: Floats,
) -> None:
    """For a rectangle with these `bounds`."""
    lower, upper = bounds
    while start < stop:
        start, count = gather(cells, start, stop, signed(_PAIRS_PER_CHUNK), room)
        distance = room.distance[:count]
        there = back = circle_shares(cells.centers.T, room.first[:count], distance, lower, upper)
        if cells.unordered:
            back = circle_shares(cells.others.T, room.second[:count], distance, lower, upper)
        tally_inverse(distance, there, back, lookup, sums)
