"""Finding the cells that the boundary of a window passes through."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import kernel, kernel_part, signed, unsigned
from ppa_core.types import Bools, Floats, Ints

Numbers = NDArray[np.int32]
Vector = tuple[float, float, float]

# A face that reaches no more bisectors of a cell is small, so that its box may stand for it.
_FEW_BISECTORS = 4
_SETTLED = 255  # a block whose cells all have their flag


class Graph(NamedTuple):
    """The `sites`, whose neighbours are `neighbors[starts[k]:starts[k + 1]]`."""

    sites: Floats
    starts: Ints
    neighbors: Numbers


class _Room(NamedTuple):
    """For a search among cells: the mark that last saw each, those to visit, and a short list."""

    seen: Numbers
    waiting: Numbers
    reached: Numbers


@kernel
def flag_cells(
    faces: Floats, graph: Graph, slack: float, side: float, visits: NDArray[np.uint8], flags: Bools
) -> None:
    """Flag each cell that comes within `slack` of one of the convex `faces` (or segments).

    In 3D, two corners stand for the rectangle along the axes that has them opposite each other.
    Space is cut into blocks of this `side`, which count their `visits` by small faces. Now and then
    a block looks at the cells around it, and once all have their flag its faces are passed over.
    """
    n, dim, most = len(graph.sites), graph.sites.shape[1], 0
    for site in range(n):
        most = max(most, graph.starts[site + 1] - graph.starts[site])
    corners = 2 * (faces.shape[1] + most + 4)
    parts, excess = np.empty((2, corners, dim)), np.empty(corners)
    room = _Room(np.zeros(n, np.int32), np.empty(n, np.int32), np.empty(corners, np.int32))
    # Faces of a mask come row by row, so the last one with the same x is often the nearest.
    hints, site = np.zeros(len(visits), np.int32), 0
    for number in range(len(faces)):
        middle, half = _box(faces, number, slack)
        i, j, k = _block(middle, side, visits.shape)
        is_small, visit = max(half) < side / 4, visits[i, j, k]
        if is_small and visit == _SETTLED:
            continue
        corner = _position(faces[number], 0)
        if _square(corner, graph.sites, hints[i]) < _square(corner, graph.sites, site):
            site = signed(hints[i])
        hints[i] = site = _walk(corner, site, graph)
        _flag_from(
            site, faces[number], middle, half, 1 + number, graph, slack, room, parts, excess, flags
        )
        if is_small:
            visits[i, j, k] = visit % 128 + 1
            around = (i + 0.5) * side, (j + 0.5) * side, (k + 0.5) * side
            if visit % 8 == 2 and _are_flagged(
                site, around, 0.75 * side, -1 - number, graph, room, flags
            ):
                visits[i, j, k] = _SETTLED


@kernel_part
def _flag_from(
    site: int,
    face: Floats,
    middle: Vector,
    half: Vector,
    mark: int,
    graph: Graph,
    slack: float,
    room: _Room,
    parts: Floats,
    excess: Floats,
    flags: Bools,
) -> None:
    """Flag the cells of one face, starting with that of `site`.

    The part of the face in a cell ends at the bisectors of some neighbours, which hold the next
    parts. Only a large face, or one in a cell without a flag, has to be clipped to find those.
    """
    room.waiting[0], room.seen[site], flags[site], left = site, mark, True, 1
    while left:
        cell = signed(room.waiting[left - 1])
        count = _bisectors_reached(middle, half, cell, graph, room.reached)
        if count > _FEW_BISECTORS or (count >= 0 and not flags[cell]):
            others, part, sites = room.reached[:count], parts[0], graph.sites
            corners = _corners(face, part)
            corners = _clip_to_cell(part, corners, sites, cell, others, slack, excess, parts[1])
            if corners:
                flags[cell] = True
            count = _still_reached(part, corners, sites, cell, others, slack, excess)
        left = _queue(count, mark, left - 1, room)


@kernel_part
def _are_flagged(
    site: int, middle: Vector, half: float, mark: int, graph: Graph, room: _Room, flags: Bools
) -> bool:
    """Whether all cells that may meet a cube have their flag. That of `site` is one of them."""
    room.waiting[0], room.seen[site], left = site, mark, 1
    while left:
        cell = signed(room.waiting[left - 1])
        count = _bisectors_reached(middle, (half, half, half), cell, graph, room.reached)
        if count >= 0 and not flags[cell]:
            return False
        left = _queue(count, mark, left - 1, room)
    return True


@kernel_part
def _queue(count: int, mark: int, left: int, room: _Room) -> int:
    """Add the cells reached, unless they have the `mark`, and return how many are waiting."""
    for k in range(count):
        cell = unsigned(room.reached[k])
        if room.seen[cell] != mark:
            room.seen[cell], room.waiting[left] = mark, cell
            left += 1
    return left


@kernel_part
def _block(point: Vector, side: float, shape: tuple[int, ...]) -> tuple[int, int, int]:
    i, j, k = int(point[0] / side), int(point[1] / side), int(point[2] / side)
    return min(i, shape[0] - 1), min(j, shape[1] - 1), min(k, shape[2] - 1)


@kernel_part
def _position(points: Floats, row: int) -> Vector:
    at = unsigned(row)
    return points[at, 0], points[at, 1], points[at, 2] if points.shape[1] == 3 else 0.0


@kernel_part
def _range(faces: Floats, number: int, axis: int, slack: float) -> tuple[float, float]:
    """The middle of a face along an axis, and half its length with some slack."""
    lower, upper = np.inf, -np.inf
    for k in range(faces.shape[1]):
        value = faces[number, k, axis] if axis < faces.shape[2] else 0.0
        lower, upper = min(lower, value), max(upper, value)
    return (lower + upper) / 2, (upper - lower) / 2 + 2 * slack


@kernel_part
def _box(faces: Floats, number: int, slack: float) -> tuple[Vector, Vector]:
    x, y = _range(faces, number, 0, slack), _range(faces, number, 1, slack)
    z = _range(faces, number, 2, slack)
    return (x[0], y[0], z[0]), (x[1], y[1], z[1])


@kernel_part
def _bisectors_reached(
    middle: Vector, half: Vector, cell: int, graph: Graph, reached: Numbers
) -> int:
    """List the neighbours whose bisector a box reaches, and return their number.

    That is -1 if the box lies wholly beyond one, and so misses the cell.
    """
    sites, starts, neighbors = graph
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


@kernel_part
def _corners(face: Floats, part: Floats) -> int:
    """Copy the corners of a face to `part`, and return their number."""
    count, dim = face.shape
    is_rectangle = count < dim
    first = 0 if face[0, 0] != face[1, 0] else 1  # an axis along a rectangle
    for k in range(4 if is_rectangle else count):
        for axis in range(dim):
            given = (k + (axis == first)) // 2 % 2 if is_rectangle else k
            part[k, axis] = face[given, axis]
    return 4 if is_rectangle else count


@kernel_part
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


@kernel_part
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


@kernel_part
def _walk(point: Vector, site: int, graph: Graph) -> int:
    """The site nearest to a point. Any other has a neighbour that is nearer."""
    last, least = -1, _square(point, graph.sites, site)
    while site != last:
        last = site
        for k in range(graph.starts[last], graph.starts[last + 1]):
            other = signed(graph.neighbors[unsigned(k)])
            square = _square(point, graph.sites, other)
            if square < least:
                site, least = other, square
    return site


@kernel_part
def _square(point: Vector, sites: Floats, site: int) -> float:
    x, y, z = _position(sites, site)
    return (x - point[0]) ** 2 + (y - point[1]) ** 2 + (z - point[2]) ** 2


@kernel_part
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


@kernel_part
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
