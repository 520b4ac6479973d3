"""Exact measures of a ball and its sphere inside a box.

The ball is scaled to unit radius, and a, b, c are the distances from its centre to faces that
meet at right angles. What lies outside the box is, by inclusion and exclusion, the caps beyond
each face, less the wedges beyond two, plus the corners beyond three.
"""

import math

import numpy as np

from ppa_core.jit import fused_kernel, inlined_kernel, kernel
from ppa_core.types import Floats, Ints

Corner = tuple[float, ...]

_ARC_TERMS = 17
_BATCH = 64


def _arc_polynomial() -> Floats:
    """acos(x) / √(1 - x) on [0, 1] to 2e-15, in falling powers of 2x - 1."""
    x = (1 + np.polynomial.chebyshev.chebpts1(_ARC_TERMS)) / 2
    return np.linalg.solve(np.vander(2 * x - 1), np.arccos(x) / np.sqrt(1 - x)).astype(float)


_ARC_POLYNOMIAL = _arc_polynomial()


@kernel
def _disc_corner(a: float, b: float, radius: float) -> float:
    """The area of {x > a, y > b} in a disc of this radius."""
    if a * a + b * b >= radius * radius:
        return 0.0
    height, width = math.sqrt(radius * radius - a * a), math.sqrt(radius * radius - b * b)
    arc = math.atan2(height, a) + math.atan2(width, b) - math.pi / 2
    return (radius * radius * arc - a * (height - b) - b * (width - a)) / 2


@kernel
def _half_wedge(a: float, b: float) -> float:
    """Half the area of {x > a, y > b} on the unit sphere, by the Gauss-Bonnet theorem."""
    z = math.sqrt(max(1 - a * a - b * b, 0.0))
    return math.atan2(z, a * b) - a * math.atan2(z, b) - b * math.atan2(z, a)


@kernel
def _sphere_corner(a: float, b: float, c: float) -> float:
    """The area of {x > a, y > b, z > c} on the unit sphere."""
    wedges = _half_wedge(a, b) + _half_wedge(a, c) + _half_wedge(b, c)
    return wedges - math.pi + (a + b + c) * math.pi / 2


@kernel
def _ball_corner(a: float, b: float, c: float) -> float:
    """The volume of {x > a, y > b, z > c} in the unit ball, by the divergence theorem."""
    flat_faces = (
        a * _disc_corner(b, c, math.sqrt(1 - a * a))
        + b * _disc_corner(a, c, math.sqrt(1 - b * b))
        + c * _disc_corner(a, b, math.sqrt(1 - c * c))
    )
    return (_sphere_corner(a, b, c) - flat_faces) / 3


@kernel
def _cap(a: float, dim: int, solid: bool) -> float:
    """The share of the ball (`solid`) or sphere that lies beyond one face."""
    if dim == 2:
        return (math.acos(a) - a * math.sqrt(1 - a * a)) / math.pi
    return (1 - a) ** 2 * (2 + a) / 4 if solid else (1 - a) / 2


@kernel
def _wedge(a: float, b: float, dim: int, solid: bool) -> float:
    """The share beyond two faces."""
    if dim == 2:
        return _disc_corner(a, b, 1.0) / math.pi
    return 2 * _corner(a, b, 0.0, solid) if solid else _half_wedge(a, b) / (2 * math.pi)


@kernel
def _corner(a: float, b: float, c: float, solid: bool) -> float:
    """The share beyond three faces."""
    return (3 * _ball_corner(a, b, c) if solid else _sphere_corner(a, b, c)) / (4 * math.pi)


@kernel
def _share_inside(faces: Floats, count: int, dim: int, solid: bool) -> float:
    """The share inside the box, given (axis, distance) of the `count` faces that cut the ball."""
    share = 1.0
    for i in range(count):
        a = faces[i, 1]
        share -= _cap(a, dim, solid)
        for j in range(i + 1, count):
            b = faces[j, 1]
            if faces[j, 0] == faces[i, 0] or a * a + b * b >= 1:
                continue
            share += _wedge(a, b, dim, solid)
            for k in range(j + 1, count):
                c = faces[k, 1]
                if faces[k, 0] != faces[j, 0] and a * a + b * b + c * c < 1:
                    share -= _corner(a, b, c, solid)
    return share


@inlined_kernel
def _cutting_faces(
    points: Floats, row: int, radius: float, lower: Corner, upper: Corner, faces: Floats
) -> int:
    """List the faces that cut the ball about `points[row]`, by axis, and return their number."""
    count = 0
    for axis in range(len(lower)):
        for gap in (points[row, axis] - lower[axis], upper[axis] - points[row, axis]):
            if gap < radius:
                faces[count, 0], faces[count, 1] = axis, gap / radius
                count += 1
    return count


@fused_kernel
def _half_arc(gap: float, radius: float) -> float:
    """Half the angle of the arc that a line at this distance cuts off a circle.

    This is acos(gap / radius) as a polynomial, which vectorises where the library's does not.
    """
    cosine = gap / radius if gap < radius else 1.0
    x, c = 2 * cosine - 1, _ARC_POLYNOMIAL
    square = x * x
    total = c[0]
    for k in range(1, _ARC_TERMS, 4):  # four terms at a time, so that few steps wait for another
        total = total * (square * square) + (
            (c[k] * x + c[k + 1]) * square + (c[k + 2] * x + c[k + 3])
        )
    return float(math.sqrt(1 - cosine) * total)


@kernel
def _quadrant(first: float, second: float) -> float:
    """The share of a circle that two perpendicular sides, with these half arcs, leave between."""
    return max(0.25 - (first + second) * (0.5 / math.pi), 0.0)


@kernel
def circle_shares(
    points: Floats, index: Ints, radius: Floats, lower: Corner, upper: Corner
) -> Floats:
    """`sphere_shares` in 2D, quadrant by quadrant."""
    width, height = upper[0] - lower[0], upper[1] - lower[1]
    shares = np.empty(len(index))
    gap_x, gap_y = np.empty(_BATCH), np.empty(_BATCH)  # to the nearer sides
    for start in range(0, len(index), _BATCH):
        stop = start + _BATCH
        rows, r, out = index[start:stop], radius[start:stop], shares[start:stop]
        cut = twice = large = False
        for k in range(len(rows)):
            gap_x[k], gap_y[k] = points[np.uint64(rows[k]), 0], points[np.uint64(rows[k]), 1]
        for k in range(len(rows)):
            x, y = gap_x[k], gap_y[k]
            gap_x[k], gap_y[k] = min(x - lower[0], upper[0] - x), min(y - lower[1], upper[1] - y)
            cut |= r[k] > min(gap_x[k], gap_y[k])
            twice |= r[k] > max(gap_x[k], gap_y[k])
            large |= 2 * r[k] > min(width, height)
        if not cut:
            for k in range(len(rows)):
                out[k] = 1.0
        elif not (twice or large):
            for k in range(len(rows)):
                out[k] = 1 - _half_arc(min(gap_x[k], gap_y[k]), r[k]) * (1 / math.pi)
        elif not large:
            for k in range(len(rows)):
                a, b = _half_arc(gap_x[k], r[k]), _half_arc(gap_y[k], r[k])
                out[k] = _quadrant(a, b) + 0.75 - (a + b) * (0.5 / math.pi)
        else:  # the circles may reach the farther sides too
            for k in range(len(rows)):
                a, b = _half_arc(gap_x[k], r[k]), _half_arc(gap_y[k], r[k])
                c, d = _half_arc(width - gap_x[k], r[k]), _half_arc(height - gap_y[k], r[k])
                out[k] = _quadrant(a, b) + _quadrant(a, d) + _quadrant(c, b) + _quadrant(c, d)
    return shares


@kernel
def sphere_shares(
    points: Floats, index: Ints, radius: Floats, lower: Corner, upper: Corner
) -> Floats:
    """The share inside the box of the sphere of `radius[k]` about `points[index[k]]`."""
    shares = np.ones(len(index))
    faces = np.empty((6, 2))
    for k in range(len(index)):
        count = _cutting_faces(points, index[k], radius[k], lower, upper, faces)
        if count:
            shares[k] = _share_inside(faces, count, 3, False)
    return shares


@kernel
def ball_volumes(centers: Floats, r: Floats, lower: Corner, upper: Corner) -> Floats:
    """The volume of ball ∩ box, for each centre and each radius."""
    dim = len(lower)
    volumes = np.empty((len(centers), len(r)))
    faces = np.empty((6, 2))
    for row in range(len(centers)):
        for k in range(len(r)):
            volumes[row, k] = math.pi * r[k] ** 2 if dim == 2 else 4 * math.pi / 3 * r[k] ** 3
            count = _cutting_faces(centers, row, r[k], lower, upper, faces)
            if count:
                volumes[row, k] *= _share_inside(faces, count, dim, True)
    return volumes
