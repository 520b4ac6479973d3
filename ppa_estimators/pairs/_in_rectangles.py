"""The steps of a weighted pair search in one loop, for the commonest weights in a rectangle.

They give the sums that the same steps give when called one by one from Python. But their chunks can
be small enough for the processor's first cache, and threads do not meet for the GIL between them.
"""

from ppa_core.jit import kernel, signed
from ppa_core.types import Floats
from ppa_core.windows.geometry._box_balls import Corner, circle_shares
from ppa_core.windows.geometry._box_overlap import mean_shares_2d
from ppa_estimators.pairs._kernels import Cells, Room, gather
from ppa_estimators.pairs._tallies import Lookup, tally_inverse

_PAIRS_PER_CHUNK = 1500


@kernel
def ohser(
    sides: Corner, lookup: Lookup, cells: Cells, start: int, stop: int, room: Room, sums: Floats
) -> None:
    """For a rectangle with these `sides`, the shorter first."""
    while start < stop:
        start, count = gather(cells, start, stop, signed(_PAIRS_PER_CHUNK), room)
        distance = room.distance[:count]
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
