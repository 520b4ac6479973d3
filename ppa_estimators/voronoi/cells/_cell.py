"""One convex cell, cut down plane by plane (Ray et al. 2018, ACM Trans. Graph. 37:265).

The cell's site is the origin. Each vertex is a triple of planes, anticlockwise seen from outside,
so the cell is held as its dual: a triple of bisectors is also a Delaunay simplex. Floating point
decides what it safely can, then `_near_ties`, and `_exact` the rest.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from ppa_core.jit import kernel_part, signed, unsigned
from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.voronoi.cells import _exact, _near_ties
from ppa_estimators.voronoi.cells._exact import WALLS

Triple = tuple[float, float, float]

#: Vertices are tested this many at a time, in vector registers.
LANES = 32
#: The entries of `Cell.counts`. FULL is set when the cell has outgrown its arrays, and TIES counts
#: the cuts that floating point could not decide.
SITE, SLOTS, FREE, PLANES, FULL, TIES = range(6)

# Three normals whose determinant, squared, is this share of its greatest possible value give a
# vertex v to within 1e-11 |v|. Flatter triples are solved exactly, so _DOUBT covers every error.
_FLAT, _DOUBT = 1e-7, 1e-10


class Cell(NamedTuple):
    """The arrays of one thread. A slot without a vertex holds the origin, which no plane cuts."""

    counts: Ints
    reach: Floats  # the largest square, and the largest distance
    x: Floats
    y: Floats
    z: Floats
    squares: Floats  # |v|², and 0 for an empty slot
    triples: NDArray[np.uint32]
    beyond: NDArray[np.uint32]  # the vertex at the other end of the edge of planes k and k + 1
    doomed: Bools
    free: NDArray[np.uint32]
    planes: Floats  # a, b, c, h and a² + b² + c²
    owners: Ints  # the site that each plane faces
    marked: NDArray[np.uint32]  # for each plane, one of its vertices
    lists: NDArray[np.uint32]
    work: Ints
    square_bits: Ints  # `squares` as integers, which sort alike and whose maximum vectorises


def empty_cell(capacity: int) -> Cell:
    """Room for `capacity` vertices, a multiple of `LANES`, and as many planes."""
    x, y, z, squares = np.zeros((4, capacity))
    triples, beyond, lists = np.zeros((3, capacity, 4), dtype=np.uint32)
    free, marked = np.zeros((2, capacity), dtype=np.uint32)
    counts, owners = np.zeros(6, dtype=np.int64), np.zeros(capacity, dtype=np.int64)
    doomed, planes = np.zeros(capacity, dtype=bool), np.zeros((capacity, 5))
    vertices = x, y, z, squares, triples, beyond, doomed, free
    spare = lists, _exact.scratch(), squares.view(np.int64)
    return Cell(counts, np.zeros(2), *vertices, planes, owners, marked, *spare)


def _cube() -> tuple[NDArray[Any], NDArray[Any]]:
    """The triples and edges of a box. Wall 2k is the lower one on axis k, and 2k + 1 the upper."""
    triples, beyond = [], []
    for corner in range(8):
        axes = (0, 1, 2) if corner.bit_count() % 2 else (0, 2, 1)
        triples.append([2 * axis + (corner >> axis & 1) for axis in axes])
        beyond.append([corner ^ 1 << axes[k - 1] for k in range(3)])
    return np.array(triples), np.array(beyond)


_CUBE_TRIPLES, _CUBE_BEYOND = _cube()


@intrinsic  # type: ignore[untyped-decorator]
def trailing_zeros(typing: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set, in one instruction."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return bits(bits), generate


@kernel_part
def start(cell: Cell, site: int, position: Triple, walls: Floats) -> None:
    """Make `cell` the whole box within `walls`, seen from the `position` of `site`."""
    for v in range(cell.counts[SLOTS]):
        _vacate(cell, v)
    for wall in range(WALLS):
        axis, sign = wall >> 1, 2 * (wall & 1) - 1
        for k in range(3):
            cell.planes[wall, k] = sign * (k == axis)
        cell.planes[wall, 3] = sign * (walls[wall] - position[axis])
        cell.planes[wall, 4], cell.owners[wall] = 1, -1
    for v in range(8):
        x, y, z = walls[v & 1], walls[2 + (v >> 1 & 1)], walls[4 + (v >> 2)]
        _place(cell, v, (x - position[0], y - position[1], z - position[2]))
        for k in range(3):
            cell.triples[v, k], cell.beyond[v, k] = _CUBE_TRIPLES[v, k], _CUBE_BEYOND[v, k]
    cell.counts[SITE], cell.counts[SLOTS] = site, 8
    cell.counts[FREE], cell.counts[PLANES] = 0, WALLS
    _measure_reach(cell)


@kernel_part
def clip(cell: Cell, owner: int, a: float, b: float, c: float) -> None:
    """Cut off what is closer to the site `owner`, which lies at (a, b, c)."""
    new, square = cell.counts[PLANES], a * a + b * b + c * c
    h, doubt = square / 2, _DOUBT * (abs(a) + abs(b) + abs(c))
    cell.planes[new, 0], cell.planes[new, 1], cell.planes[new, 2] = a, b, c
    cell.planes[new, 3], cell.planes[new, 4], cell.owners[new] = h, square, owner
    doomed, limit = 0, h - doubt * cell.reach[1]
    for first in range(0, cell.counts[SLOTS], LANES):
        suspects = 0
        for lane in range(LANES):
            v = unsigned(first + lane)
            suspects |= (a * cell.x[v] + b * cell.y[v] + c * cell.z[v] > limit) << lane
        while suspects:
            v = unsigned(first + trailing_zeros(suspects))
            suspects &= suspects - 1
            excess = a * cell.x[v] + b * cell.y[v] + c * cell.z[v] - h
            if excess * excess <= doubt * doubt * cell.squares[v]:
                p, q, r = cell.triples[v, 0], cell.triples[v, 1], cell.triples[v, 2]
                chosen, site = (signed(p), signed(q), signed(r), new), cell.counts[SITE]
                cell.counts[TIES] += 1
                excess = _near_ties.side(cell.planes, chosen, (cell.x[v], cell.y[v], cell.z[v]))
                if excess == 0:
                    excess = _exact.is_cut_off(cell.work, cell.planes, cell.owners, site, chosen)
            if excess > 0:
                cell.doomed[v], cell.lists[doomed, 3] = True, v
                doomed += 1
    if doomed == 0:
        return
    if max(cell.counts[SLOTS] + doomed, new) + 3 >= len(cell.x):
        cell.counts[FULL] = 1
        return
    _close(cell, new, _remove(cell, doomed))
    cell.counts[PLANES] += 1
    _measure_reach(cell)


@kernel_part
def may_be_cut(cell: Cell, lower: Triple, upper: Triple) -> bool:
    """Whether any position in a box is as close to some vertex as the site is."""
    span = max(-lower[0], upper[0]) + max(-lower[1], upper[1]) + max(-lower[2], upper[2])
    limit = -_DOUBT * span * cell.reach[1]
    for first in range(0, cell.counts[SLOTS], LANES):
        threatened = 0
        for lane in range(LANES):
            v = unsigned(first + lane)
            gain = _gain(cell.x[v], lower[0], upper[0]) + _gain(cell.y[v], lower[1], upper[1])
            threatened += gain + _gain(cell.z[v], lower[2], upper[2]) >= limit
        if threatened:
            return True
    return False


@kernel_part
def next_on_face(cell: Cell, v: int, plane: int) -> int:
    """The vertex after `v`, anticlockwise round the face in `plane`."""
    k = 2 * (cell.triples[v, 0] == plane) + (cell.triples[v, 2] == plane)
    return signed(cell.beyond[v, k])


@kernel_part
def mark_faces(cell: Cell) -> None:
    """Mark one vertex of each plane that still has a face, and `len(cell.x)` for the others."""
    for plane in range(cell.counts[PLANES]):
        cell.marked[plane] = len(cell.x)
    for v in range(cell.counts[SLOTS]):
        if is_vertex(cell, v):
            for k in range(3):
                cell.marked[cell.triples[v, k]] = v


@kernel_part
def is_vertex(cell: Cell, v: int) -> bool:
    """Whether slot `v` is in use."""
    return bool(cell.triples[v, 0] != cell.triples[v, 1])


@kernel_part
def measure_face(cell: Cell, plane: int, flat: bool) -> tuple[float, bool]:
    """The volume between a marked face and the site, and whether the face has any width.

    One without is left by a tie, as between diagonal neighbours of a lattice. A `flat` cell is a
    prism over a 2D one, so there the length of the face is what counts.
    """
    first = signed(cell.marked[plane])
    a, b, c = cell.planes[plane, 0], cell.planes[plane, 1], cell.planes[plane, 2]
    fan, length, px, py, pz = 0.0, 0.0, 0.0, 0.0, 0.0
    v = next_on_face(cell, first, plane)
    while v != first:
        x, y, z = cell.x[v] - cell.x[first], cell.y[v] - cell.y[first], cell.z[v] - cell.z[first]
        fan += a * (py * z - pz * y) + b * (pz * x - px * z) + c * (px * y - py * x)
        length = max(length, x * x + y * y + (0.0 if flat else z * z))
        v, px, py, pz = next_on_face(cell, v, plane), x, y, z
    square, least = cell.planes[plane, 4], _DOUBT**2 * cell.squares[first]
    wide = length > least and (flat or fan * fan > least * length * square)
    return fan * cell.planes[plane, 3] / (6 * square), wide


@kernel_part
def _gain(v: float, lower: float, upper: float) -> float:
    """On one axis, (v² - (v - p)²) / 2 for the p of the range that is closest to v."""
    p = v if v > lower else lower
    p = p if p < upper else upper
    return p * (v - p / 2)


@kernel_part
def _remove(cell: Cell, doomed: int) -> int:
    """Free the doomed slots. List the edges that are cut, as two planes and the end that stays."""
    edges = 0
    for i in range(doomed):
        v = cell.lists[i, 3]
        for k in range(3):
            end = cell.beyond[v, k]
            cell.lists[edges, 0], cell.lists[edges, 2] = cell.triples[v, k], end
            cell.lists[edges, 1] = cell.triples[v, (k + 1) % 3]
            edges += not cell.doomed[end]
    for i in range(doomed):
        v = cell.lists[i, 3]
        _vacate(cell, v)
        cell.doomed[v], cell.free[cell.counts[FREE] + i] = False, v
    cell.counts[FREE] += doomed
    return edges


@kernel_part
def _close(cell: Cell, new: int, edges: int) -> None:
    """Give each cut edge a vertex in the `new` plane, and join those into its face."""
    free, slots = cell.counts[FREE], cell.counts[SLOTS]
    for i in range(edges):
        reused = free > 0
        v = unsigned(signed(cell.free[unsigned(free - reused)]) if reused else slots)
        free, slots = free - reused, slots + (not reused)
        p, q, end = cell.lists[i, 0], cell.lists[i, 1], cell.lists[i, 2]
        cell.triples[v, 0], cell.triples[v, 1], cell.triples[v, 2] = p, q, new
        cell.beyond[end, (cell.triples[end, 1] == q) + 2 * (cell.triples[end, 2] == q)] = v
        cell.beyond[v, 0], cell.marked[p], cell.lists[i, 3] = end, v, v
        _place(cell, v, _meeting_point(cell, signed(p), signed(q), new))
    for i in range(edges):
        v, following = cell.lists[i, 3], cell.marked[cell.lists[i, 1]]
        cell.beyond[v, 1], cell.beyond[following, 2] = following, v
    cell.counts[FREE], cell.counts[SLOTS] = free, slots


@kernel_part
def _meeting_point(cell: Cell, p: int, q: int, r: int) -> Triple:
    planes = cell.planes
    qr, rp, pq = _cross(planes, q, r), _cross(planes, r, p), _cross(planes, p, q)
    determinant = planes[r, 0] * pq[0] + planes[r, 1] * pq[1] + planes[r, 2] * pq[2]
    if determinant * determinant < _FLAT * planes[p, 4] * planes[q, 4] * planes[r, 4]:
        return _exact.vertex(cell.work, planes, (p, q, r))
    f, g, h, scale = planes[p, 3], planes[q, 3], planes[r, 3], 1 / determinant
    return (
        (f * qr[0] + g * rp[0] + h * pq[0]) * scale,
        (f * qr[1] + g * rp[1] + h * pq[1]) * scale,
        (f * qr[2] + g * rp[2] + h * pq[2]) * scale,
    )


@kernel_part
def _cross(planes: Floats, p: int, q: int) -> Triple:
    return (
        planes[p, 1] * planes[q, 2] - planes[p, 2] * planes[q, 1],
        planes[p, 2] * planes[q, 0] - planes[p, 0] * planes[q, 2],
        planes[p, 0] * planes[q, 1] - planes[p, 1] * planes[q, 0],
    )


@kernel_part
def _place(cell: Cell, v: int, position: Triple) -> None:
    x, y, z = position
    cell.x[v], cell.y[v], cell.z[v], cell.squares[v] = x, y, z, x * x + y * y + z * z


@kernel_part
def _vacate(cell: Cell, v: int) -> None:
    _place(cell, v, (0.0, 0.0, 0.0))
    cell.triples[v, 0] = cell.triples[v, 1] = 0


@kernel_part
def _measure_reach(cell: Cell) -> None:
    most = 0
    for v in range((cell.counts[SLOTS] + LANES - 1) & -LANES):  # whole vectors, as the rest are 0
        most = max(most, cell.square_bits[unsigned(v)])
    square = np.int64(most).view(np.float64) * (1 + _DOUBT)
    cell.reach[0], cell.reach[1] = square, math.sqrt(square)
