"""The share of many circles about one centre that lies inside a boundary of segments.

The arcs inside end where the circle crosses the boundary, so their angle is a signed sum of the
angles of those crossings. Angles add as complex numbers multiply, which leaves one arctangent for
each circle, and no work for a segment that it does not cross.
"""

import math

import numpy as np

from ppa_core.jit import kernel, kernel_part, unsigned
from ppa_core.types import Floats, Ints
from ppa_core.windows.geometry._ball_rectangles import argument

# The rows of `circles`: the square of a radius, its inverse, the product of its crossings, and
# whether the circle is inside where it meets a ray from the centre.
_SQUARE, _INVERSE, _REAL, _IMAGINARY, _INSIDE = range(5)
# The columns of `pieces`, which are parts of segments that only near the centre or only leave it:
# the squares of their least and greatest distance, and their line's height and turn.
_NEAR, _FAR, _HEIGHT, _COSINE, _SINE = range(5)
# The columns of `tasks`: a piece, where its meetings end, and their offset from its circles.
_PIECE, _END, _OFFSET = range(3)
_SLOPE = 0.5772156649015329  # of the ray, so that it passes no corner of a grid
_NO_ANGLE = 1e-7


@kernel_part
def _add_piece(pieces: Floats, count: int, piece: tuple[float, ...]) -> int:
    for column in range(5):
        pieces[unsigned(count), column] = piece[column]
    return count + (piece[_FAR] > piece[_NEAR])


@kernel_part
def _cut_in_pieces(
    faces: Floats, normals: Floats, near: Ints, x: float, y: float, pieces: Floats, hits: Floats
) -> tuple[int, int, float]:
    """List the `pieces`, and the squared distances at which the ray `hits` a segment.

    Returns the number of each, and the squared distance to the boundary. Segments that meet get the
    very same distance for their corner, so a circle through it crosses just one of them.
    """
    count, n_hits, nearest = 0, 0, np.inf
    for k in range(len(near)):
        face = unsigned(near[k])
        ax, ay = faces[face, 0, 0] - x, faces[face, 0, 1] - y
        bx, by = faces[face, 1, 0] - x, faces[face, 1, 1] - y
        nx, ny = normals[face, 0], normals[face, 1]
        height, first, second = ax * nx + ay * ny, ax * ax + ay * ay, bx * bx + by * by
        least = min(first, second)
        if (nx * ay - ny * ax) * (nx * by - ny * bx) < 0:
            least = min(least, height * height)
        nearest = min(nearest, least)
        count = _add_piece(pieces, count, (least, first, height, nx, -ny))
        count = _add_piece(pieces, count, (least, second, height, nx, ny))
        if (ay > _SLOPE * ax) != (by > _SLOPE * bx):
            before, after = ay - _SLOPE * ax, by - _SLOPE * bx
            along = ax + (bx - ax) * before / (before - after)
            hits[n_hits] = along * along * (1 + _SLOPE**2)
            n_hits += along > 0
    return count, n_hits, nearest


@kernel_part
def _bucket(square: float, nearest: float, scale: float, buckets: int) -> int:
    return unsigned(int(min((square - nearest) * scale, buckets - 1.0)))


@kernel_part
def _sort_roughly(
    r: Floats, nearest: float, scale: float, listed: Ints, starts: Ints, order: Ints
) -> None:
    """Put the `listed` radii in the `order` of their buckets, and note where each bucket starts."""
    buckets = len(starts) - 2
    for k in range(len(starts)):
        starts[k] = 0
    for k in listed:
        starts[unsigned(_bucket(r[unsigned(k)] ** 2, nearest, scale, buckets)) + unsigned(2)] += 1
    total = 0
    for k in range(len(starts)):
        total += starts[k]
        starts[k] = total
    for k in listed:
        bucket = unsigned(_bucket(r[unsigned(k)] ** 2, nearest, scale, buckets)) + unsigned(1)
        order[unsigned(starts[bucket])] = k
        starts[bucket] += 1


@kernel_part
def _list_tasks(
    pieces: Floats, count: int, nearest: float, scale: float, starts: Ints, tasks: Ints
) -> int:
    """List the pieces whose buckets hold a circle, and return the number of such meetings."""
    buckets, listed, total = len(starts) - 2, 0, 0
    for piece in range(count):
        first = starts[_bucket(pieces[piece, _NEAR], nearest, scale, buckets)]
        stop = starts[_bucket(pieces[piece, _FAR], nearest, scale, buckets) + unsigned(1)]
        at = unsigned(listed)
        tasks[at, _PIECE], tasks[at, _OFFSET] = piece, first - total
        total += stop - first
        tasks[at, _END] = total
        listed += stop > first
    return total


@kernel_part
def _cross(pieces: Floats, tasks: Ints, meetings: int, circles: Floats) -> None:
    """Multiply each circle's product by the direction of each of its crossings.

    A piece meets only a few circles, so a loop for each would mostly mispredict its end.
    """
    task = 0
    for meeting in range(meetings):
        task += meeting == tasks[unsigned(task), _END]
        piece = unsigned(tasks[unsigned(task), _PIECE])
        k = unsigned(meeting + tasks[unsigned(task), _OFFSET])
        square, height = circles[_SQUARE, k], pieces[piece, _HEIGHT]
        is_crossed = 1.0 * ((pieces[piece, _NEAR] < square) & (square <= pieces[piece, _FAR]))
        along, scale = math.sqrt(abs(square - height * height)), is_crossed * circles[_INVERSE, k]
        cosine, sine = scale * pieces[piece, _COSINE], scale * pieces[piece, _SINE]
        c, s = height * cosine - along * sine + (1 - is_crossed), height * sine + along * cosine
        real, imaginary = circles[_REAL, k], circles[_IMAGINARY, k]
        circles[_REAL, k], circles[_IMAGINARY, k] = (
            real * c - imaginary * s,
            real * s + imaginary * c,
        )


@kernel
def _to_shares(circles: Floats, count: int, hits: Floats) -> None:
    """Replace each `_REAL`. A product cannot tell a share of 0 from one of 1, but the ray can."""
    squares, real, imaginary = circles[_SQUARE], circles[_REAL], circles[_IMAGINARY]
    inside = circles[_INSIDE]
    for hit in hits:
        for k in range(count):
            inside[k] = 1 - inside[k] if squares[k] > hit else inside[k]
    for k in range(count):
        outside = argument(real[k], imaginary[k]) * (0.5 / math.pi)
        whole = inside[k] if abs(outside) < _NO_ANGLE else 1.0 * (outside > 0)
        real[k] = min(max(whole - outside, 0.0), 1.0)


@kernel
def fill_shares(
    faces: Floats,
    normals: Floats,
    near: Ints,
    near_ends: Ints,
    points: Floats,
    r: Floats,
    r_ends: Ints,
    touching: float,
    shares: Floats,
) -> None:
    """For each point with a list of `near` segments, lower the `shares` of its radii from 1.

    They are NaN for a point that is on the boundary.
    """
    most, most_near = 0, 0
    for row in range(len(near_ends) - 1):
        most = max(most, r_ends[row + 1] - r_ends[row])
        most_near = max(most_near, near_ends[row + 1] - near_ends[row])
    pieces, hits = np.empty((2 * most_near + 1, 5)), np.empty(most_near + 1)
    circles, numbers = np.empty((5, most)), np.empty((3, 2 * most + 3), np.int64)
    listed, order, tasks = numbers[0], numbers[1], np.empty((len(pieces), 3), np.int64)
    for row in range(len(near_ends) - 1):
        mine, x, y = near[near_ends[row] : near_ends[row + 1]], points[row, 0], points[row, 1]
        n_pieces, n_hits, nearest = _cut_in_pieces(faces, normals, mine, x, y, pieces, hits)
        count, furthest = 0, 0.0
        for k in range(r_ends[row], r_ends[row + 1] if n_pieces else 0):
            square = r[unsigned(k)] ** 2
            listed[unsigned(count)], furthest = k, max(furthest, square)
            count += square > nearest
        if nearest <= touching**2:
            for k in range(r_ends[row], r_ends[row + 1]):
                shares[k] = np.nan
        elif count:
            starts, scale = numbers[2, : 2 * count + 3], 2 * count / (furthest - nearest)
            _sort_roughly(r, nearest, scale, listed[:count], starts, order)
            for k in range(count):
                radius = r[unsigned(order[k])]
                circles[_SQUARE, k], circles[_INVERSE, k] = radius**2, 1 / radius
                circles[_REAL, k], circles[_IMAGINARY, k], circles[_INSIDE, k] = 1.0, 0.0, 1.0
            _cross(
                pieces, tasks, _list_tasks(pieces, n_pieces, nearest, scale, starts, tasks), circles
            )
            _to_shares(circles, count, hits[:n_hits])
            for k in range(count):
                shares[unsigned(order[k])] = circles[_REAL, k]
