"""Finding the cells that the boundary of a window passes through."""

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import inlined_kernel, kernel, signed, unsigned
from ppa_core.types import Bools, Floats, Ints

Numbers = NDArray[np.int32]
Vector = tuple[float, float, float]

_COLUMNS = 64
# A face that reaches no more bisectors of a cell is small, so that its box may stand for it.
_FEW_BISECTORS = 4


@kernel
def flag_cells(
    faces: Floats, sites: Floats, starts: Ints, neighbors: Numbers, slack: float, flags: Bools
) -> None:
    """Flag each cell that comes within `slack` of one of the convex `faces` (or segments).

    In 3D, two corners stand for the rectangle along the axes that has them opposite each other.
    A walk finds the cell at a corner of the face. The part of the face in a cell ends at the
    bisectors of some neighbours, which hold the next parts. Only a large face, or one in a cell
    that has no flag yet, has to be clipped to find those.
    """
    most, width = 0, 0.0
    for site in range(len(sites)):
        most, width = max(most, starts[site + 1] - starts[site]), max(width, sites[site, 0])
    room = 2 * (faces.shape[1] + most + 4)
    part, spare = np.empty((room, sites.shape[1])), np.empty((room, sites.shape[1]))
    excess, reached = np.empty(room), np.empty(room, np.int32)
    seen, waiting = np.full(len(sites), -1, np.int32), np.empty(len(sites), np.int32)
    # Faces of a mask come row by row, so the last one with the same x is often the nearest.
    hints, per_length, site = np.zeros(_COLUMNS + 1, np.int32), _COLUMNS / (width + slack), 0
    for number in range(len(faces)):
        middle, half = _box(faces, number, slack)
        column = unsigned(min(max(faces[number, 0, 0] * per_length, 0.0), _COLUMNS))
        if _square(faces, number, sites, signed(hints[column])) < _square(
            faces, number, sites, site
        ):
            site = signed(hints[column])
        count = _bisectors_reached(middle, half, sites, site, starts, neighbors, reached)
        if count == 0:
            flags[site], hints[column] = True, site
            continue
        known, site = site, _walk(faces, number, site, sites, starts, neighbors)
        waiting[0], seen[site], hints[column], left = site, number, site, 1
        while left:
            left -= 1
            cell = signed(waiting[left])
            if cell != known:
                count = _bisectors_reached(middle, half, sites, cell, starts, neighbors, reached)
            known = -1
            if count > _FEW_BISECTORS or (count >= 0 and not flags[cell]):
                corners = _corners(faces, number, part)
                corners = _clip_to_cell(
                    part, corners, sites, cell, reached[:count], slack, excess, spare
                )
                if corners:
                    flags[cell] = True
                count = _still_reached(part, corners, sites, cell, reached[:count], slack, excess)
            for k in range(count):
                if seen[reached[k]] != number:
                    seen[reached[k]], waiting[left] = number, reached[k]
                    left += 1


@inlined_kernel
def _position(points: Floats, row: int) -> Vector:
    at = unsigned(row)
    return points[at, 0], points[at, 1], points[at, 2] if points.shape[1] == 3 else 0.0


@inlined_kernel
def _range(faces: Floats, number: int, axis: int, slack: float) -> tuple[float, float]:
    """The middle of a face along an axis, and half its length with some slack."""
    lower, upper = np.inf, -np.inf
    for k in range(faces.shape[1]):
        value = faces[number, k, axis] if axis < faces.shape[2] else 0.0
        lower, upper = min(lower, value), max(upper, value)
    return (lower + upper) / 2, (upper - lower) / 2 + 2 * slack


@inlined_kernel
def _box(faces: Floats, number: int, slack: float) -> tuple[Vector, Vector]:
    x, y = _range(faces, number, 0, slack), _range(faces, number, 1, slack)
    z = _range(faces, number, 2, slack)
    return (x[0], y[0], z[0]), (x[1], y[1], z[1])


@inlined_kernel
def _bisectors_reached(
    middle: Vector,
    half: Vector,
    sites: Floats,
    cell: int,
    starts: Ints,
    neighbors: Numbers,
    reached: Numbers,
) -> int:
    """List the neighbours whose bisector a box reaches, and return their number.

    That is -1 if the box lies wholly beyond one, and so misses the cell.
    """
    (x, y, z), count, is_beyond = _position(sites, cell), 0, False
    for k in range(starts[cell], starts[cell + 1]):
        other = neighbors[unsigned(k)]
        u, v, w = _position(sites, other)
        u, v, w = u - x, v - y, w - z
        past = (
            u * (middle[0] - x - u / 2) + v * (middle[1] - y - v / 2) + w * (middle[2] - z - w / 2)
        )
        spread = abs(u) * half[0] + abs(v) * half[1] + abs(w) * half[2]
        reached[unsigned(count)] = other
        count += past >= -spread
        is_beyond |= past > spread
    return -1 if is_beyond else count


@inlined_kernel
def _corners(faces: Floats, number: int, part: Floats) -> int:
    """Copy the corners of a face to `part`, and return their number."""
    count, dim = faces.shape[1], faces.shape[2]
    is_rectangle = count < dim
    first = 0 if faces[number, 0, 0] != faces[number, 1, 0] else 1  # an axis along a rectangle
    for k in range(4 if is_rectangle else count):
        for axis in range(dim):
            given = (k + (axis == first)) // 2 % 2 if is_rectangle else k
            part[k, axis] = faces[number, given, axis]
    return 4 if is_rectangle else count


@inlined_kernel
def _clip_to_cell(
    part: Floats,
    count: int,
    sites: Floats,
    cell: int,
    others: Numbers,
    slack: float,
    excess: Floats,
    spare: Floats,
) -> int:
    """Clip `part` at the bisectors of the `others`, and return its number of corners."""
    for other in others:
        if _overshoot(part, count, sites, cell, other, excess) > slack:
            count = _clip(part, count, excess, slack, spare)
            for k in range(count):
                for axis in range(part.shape[1]):
                    part[k, axis] = spare[k, axis]
    return count


@inlined_kernel
def _still_reached(
    part: Floats,
    count: int,
    sites: Floats,
    cell: int,
    others: Numbers,
    slack: float,
    excess: Floats,
) -> int:
    """Move the `others` whose bisector `part` touches to the front, and return their number."""
    kept = 0
    for other in others:
        others[kept] = other
        kept += _overshoot(part, count, sites, cell, other, excess) > -slack
    return kept


@inlined_kernel
def _walk(
    faces: Floats, number: int, site: int, sites: Floats, starts: Ints, neighbors: Numbers
) -> int:
    """The site nearest to the first corner of a face. Any other has a neighbour that is nearer."""
    last, least = -1, _square(faces, number, sites, site)
    while site != last:
        last = site
        for k in range(starts[last], starts[last + 1]):
            other = signed(neighbors[unsigned(k)])
            square = _square(faces, number, sites, other)
            if square < least:
                site, least = other, square
    return site


@inlined_kernel
def _square(faces: Floats, number: int, sites: Floats, site: int) -> float:
    (x, y, z), (u, v, w) = _position(faces[number], 0), _position(sites, site)
    return (x - u) ** 2 + (y - v) ** 2 + (z - w) ** 2


@inlined_kernel
def _overshoot(
    part: Floats, count: int, sites: Floats, cell: int, other: int, excess: Floats
) -> float:
    """Set how far each corner lies beyond the bisector of two sites, and return the most."""
    square, most = 0.0, -np.inf
    for axis in range(sites.shape[1]):
        square += (sites[other, axis] - sites[cell, axis]) ** 2
    length = np.sqrt(square)
    for k in range(count):
        along = 0.0
        for axis in range(sites.shape[1]):
            along += (part[k, axis] - sites[cell, axis]) * (sites[other, axis] - sites[cell, axis])
        excess[k] = along / length - length / 2
        most = max(most, excess[k])
    return most


@inlined_kernel
def _clip(part: Floats, count: int, excess: Floats, limit: float, out: Floats) -> int:
    """Keep what has an excess of at most `limit` (Sutherland and Hodgman). Return the corners."""
    kept = 0
    for k in range(count):
        following = (k + 1) % count
        here, there = excess[k] - limit, excess[following] - limit
        for crossing in range(2):
            if ((here <= 0) != (there <= 0) if crossing else here <= 0) and kept < len(out):
                share = here / (here - there) if crossing else 0.0
                for axis in range(part.shape[1]):
                    out[kept, axis] = part[k, axis] + share * (
                        part[following, axis] - part[k, axis]
                    )
                kept += 1
    return kept
