"""Ω and F of `_ball_integrals` for the faces of a 3D mask, which are rectangles along the axes.

A ball meets tens of thousands of them. They are queued, and then integrated by loops without a
branch or a library call, which the compiler vectorises.
"""

import math

import numpy as np

from ppa_core.jit import fused_kernel, inlined_kernel, kernel
from ppa_core.types import Floats, Ints

# The columns of a queue: a face's height, its ranges from the foot, and the radius that cuts it.
# The integrals then take the places of the first two.
_HEIGHT, _X0, _X1, _Y0, _Y1, _RADIUS = range(6)
_ANGLE, _FLUX = _HEIGHT, _X0
_QUEUED = 256
_EIGHTH, _TERMS = math.tan(math.pi / 8), 12


def _arctangent_series() -> Floats:
    """atan(t) / t to 1e-16 for |t| up to tan(π/8), in falling powers of t²."""
    squares = _EIGHTH**2 * (1 + np.polynomial.chebyshev.chebpts1(_TERMS)) / 2
    return np.linalg.solve(np.vander(squares), np.arctan(squares**0.5) / squares**0.5).astype(float)


_SERIES = _arctangent_series()


@fused_kernel
def _arctangent(t: float) -> float:
    c, u = _SERIES, t * t
    square, total = u * u, 0.0
    for k in range(0, _TERMS, 4):  # four terms at a time, so that few steps wait for another
        total = total * (square * square) + ((c[k] * u + c[k + 1]) * square + c[k + 2] * u)
        total += c[k + 3]
    return t * total


@inlined_kernel
def argument(real: float, imaginary: float) -> float:
    """As atan2(imaginary, real)."""
    low, high = min(abs(real), abs(imaginary)), max(abs(real), abs(imaginary))
    turned = low > _EIGHTH * high
    angle = _arctangent((low - high * turned) / (high + low * turned)) + math.pi / 4 * turned
    angle = math.pi / 2 - angle if abs(imaginary) > abs(real) else angle
    return math.copysign(math.pi - angle if real < 0 else angle, imaginary)


@inlined_kernel
def _corner(h: float, x: float, y: float) -> complex:
    """Its argument is the solid angle of the rectangle from the foot to (x, y)."""
    return complex(h * math.sqrt(h * h + x * x + y * y), x * y)


@inlined_kernel
def _edge(h: float, disc: float, a: float, t0: float, t1: float) -> tuple[complex, complex, float]:
    """Of the triangle from the foot to the part of an edge in the disc: two angles and the area.

    The arguments of the numbers are half its solid angle, and its angle at the foot.
    """
    half = math.sqrt(max(disc - a * a, 0.0))
    u0, u1 = min(max(t0, -half), half), min(max(t1, -half), half)
    first, second = math.sqrt(h * h + a * a + u0 * u0), math.sqrt(h * h + a * a + u1 * u1)
    along, across = a * a + u0 * u1, a * (u1 - u0)
    plane = complex(along, across)
    return complex((first + h) * (second + h) + along, across), plane, across / 2


@kernel
def _whole(queue: Floats, count: int) -> None:
    for k in range(count):
        at = np.uint64(k)
        x0, x1, y0, y1 = queue[_X0, at], queue[_X1, at], queue[_Y0, at], queue[_Y1, at]
        height, h = queue[_HEIGHT, at], abs(queue[_HEIGHT, at])
        z = _corner(h, x1, y1) * _corner(h, x0, y0) * (_corner(h, -x0, y1) * _corner(h, -x1, y0))
        queue[_ANGLE, at] = math.copysign(1.0, height) * argument(z.real, z.imag)
        queue[_FLUX, at] = height * (x1 - x0) * (y1 - y0)


@kernel
def _cut(queue: Floats, count: int) -> None:
    for k in range(count):
        at = np.uint64(k)
        x0, x1, y0, y1 = queue[_X0, at], queue[_X1, at], queue[_Y0, at], queue[_Y1, at]
        height, h, r = queue[_HEIGHT, at], abs(queue[_HEIGHT, at]), queue[_RADIUS, at]
        disc = r * r - h * h
        a, b = _edge(h, disc, x1, y0, y1), _edge(h, disc, y1, -x1, -x0)
        c, d = _edge(h, disc, -x0, -y1, -y0), _edge(h, disc, -y0, x0, x1)
        solid, plane = a[0] * b[0] * (c[0] * d[0]), a[1] * b[1] * (c[1] * d[1])
        sectors = -argument(plane.real, plane.imag)  # all angles add up to 0 about a foot outside
        angle = 2 * argument(solid.real, solid.imag) + (1 - h / r) * sectors
        queue[_ANGLE, at] = math.copysign(1.0, height) * angle
        queue[_FLUX, at] = height * (a[2] + b[2] + c[2] + d[2] + disc * sectors / 2)


@kernel
def _flush(queue: Floats, radii: Ints, count: int, is_cut: np.bool_, sums: Floats) -> int:
    """Add the queued integrals to the `sums` of their `radii`, and return the new count."""
    if is_cut:
        _cut(queue, count)
    else:
        _whole(queue, count)
    for k in range(count):
        sums[np.uint64(radii[k]), 0] += queue[_ANGLE, k]
        sums[np.uint64(radii[k]), 1] += queue[_FLUX, k]
    return 0


@inlined_kernel
def _enqueue(queue: Floats, count: int, face: tuple[float, ...], radius: float) -> None:
    for column in range(_RADIUS):
        queue[column, np.uint64(count)] = face[column]
    queue[_RADIUS, np.uint64(count)] = radius


@kernel
def add_rectangles(
    faces: Floats,
    normals: Floats,
    near: Ints,
    center: Floats,
    radii: Floats,
    touching: float,
    enclosed: Floats,
    cut: Floats,
) -> int:
    """Add (Ω, F) of each `near` face for the radii that cut it, and the first that encloses it.

    Faces whose plane the centre is near, or whose foot lies on them, are left out. They are moved
    to the front of `near`, and their number is returned.
    """
    scale = 1 / max(radii[-1], touching)  # so that a product of eight lengths cannot overflow
    r, left, k = radii * scale, 0, 0
    wholes, parts = np.empty((6, _QUEUED)), np.empty((6, _QUEUED))
    whole_radii, part_radii = np.empty(_QUEUED, np.int64), np.empty(_QUEUED, np.int64)
    n_whole = n_part = 0
    for face in near:
        up = (normals[face, 1] != 0) + 2 * (normals[face, 2] != 0)
        u, v = np.uint64(up == 0), np.uint64(2 - (up == 2))
        height = (faces[face, 0, up] - center[up]) * normals[face, up]
        xa, xb = (faces[face, 0, u] - center[u]) * scale, (faces[face, 2, u] - center[u]) * scale
        ya, yb = (faces[face, 0, v] - center[v]) * scale, (faces[face, 2, v] - center[v]) * scale
        x0, x1, y0, y1, h = min(xa, xb), max(xa, xb), min(ya, yb), max(ya, yb), height * scale
        beside = max(x0, -x1, 0.0) ** 2 + max(y0, -y1, 0.0) ** 2
        if beside <= (touching * scale) ** 2 or abs(height) <= touching:
            near[left] = face
            left += 1
            continue
        nearest, furthest = h * h + beside, h * h + max(-x0, x1) ** 2 + max(-y0, y1) ** 2
        while k > 0 and r[k - 1] ** 2 > nearest:  # one face lies near the last
            k -= 1
        while k < len(r) and r[k] ** 2 <= nearest:
            k += 1
        while k < len(r) and r[k] ** 2 < furthest:
            _enqueue(parts, n_part, (h, x0, x1, y0, y1), r[k])
            part_radii[n_part], n_part, k = k, n_part + 1, k + 1
            if n_part == _QUEUED:
                n_part = _flush(parts, part_radii, n_part, np.True_, cut)
        if k < len(r):
            _enqueue(wholes, n_whole, (h, x0, x1, y0, y1), 0.0)
            whole_radii[n_whole], n_whole = k, n_whole + 1
            if n_whole == _QUEUED:
                n_whole = _flush(wholes, whole_radii, n_whole, np.False_, enclosed)
    _flush(parts, part_radii, n_part, np.True_, cut)
    _flush(wholes, whole_radii, n_whole, np.False_, enclosed)
    for k in range(len(r)):
        enclosed[k, 1] /= scale**3
        cut[k, 1] /= scale**3
    return left


@kernel
def integrate_rectangles(
    faces: Floats,
    normals: Floats,
    near: Ints,
    near_ends: Ints,
    points: Floats,
    r: Floats,
    r_ends: Ints,
    touching: float,
    sums: Floats,
) -> None:
    """Fill `sums[0]` and `sums[1]` for each point. `near` and its ends then list the faces left."""
    start = 0
    for row in range(len(near_ends) - 1):
        own, mine = slice(r_ends[row], r_ends[row + 1]), near[start : near_ends[row + 1]]
        left = add_rectangles(
            faces, normals, mine, points[row], r[own], touching, sums[0][own], sums[1][own]
        )
        for k in range(left):
            near[near_ends[row] + k] = mine[k]
        start, near_ends[row + 1] = near_ends[row + 1], near_ends[row] + left
