"""The part of a ball and of its sphere inside a window, from the window's boundary alone.

Let Ω be the signed angle that the boundary inside the ball subtends at its centre x, and F the
integral of (p - x)·n over that same part. By the divergence theorem, in d dimensions,

    sphere inside = (full angle - Ω) / full angle,
    volume inside = (r^d (full angle - Ω) + F) / d.

A face adds a constant to Ω and F for every radius that encloses it, so one pass serves all radii.
Only a face that a sphere cuts is clipped, exactly, edge by edge.
"""

import math

import numpy as np

from ppa_core.jit import inlined_kernel, kernel
from ppa_core.types import Floats, Ints


@inlined_kernel
def _flatten(
    faces: Floats, normals: Floats, face: int, points: Floats, row: int, edges: Floats
) -> tuple[float, float, float]:
    """Describe a face from the foot of the perpendicular that x drops onto it.

    Each row of `edges` gets (a, t0, t1): the edge runs from t0 to t1 along a line at the signed
    distance a from the foot. Returns the height (p - x)·n and the least and greatest distance to x.
    """
    nx, ny, nz = normals[face, 0], normals[face, 1], normals[face, 2]
    corners = faces.shape[1]
    height, nearest, furthest, over_face = 0.0, np.inf, 0.0, corners > 2
    for k in range(corners if corners > 2 else 1):
        following = k + 1 if k + 1 < corners else 0
        x, y, z = faces[face, k, 0], faces[face, k, 1], faces[face, k, 2]
        ex, ey, ez = (
            faces[face, following, 0] - x,
            faces[face, following, 1] - y,
            faces[face, following, 2] - z,
        )
        x, y, z = x - points[row, 0], y - points[row, 1], z - points[row, 2]
        length = math.sqrt(ex * ex + ey * ey + ez * ez)
        height, t0 = x * nx + y * ny + z * nz, (x * ex + y * ey + z * ez) / length
        a = (nx * (y * ez - z * ey) + ny * (z * ex - x * ez) + nz * (x * ey - y * ex)) / length
        edges[k, 0], edges[k, 1], edges[k, 2] = a, t0, t0 + length
        nearest = min(nearest, a * a + max(t0, -t0 - length, 0.0) ** 2)
        furthest = max(furthest, a * a + max(-t0, t0 + length) ** 2)
        over_face &= a > 0
    nearest = 0.0 if over_face else nearest
    return height, math.sqrt(height**2 + nearest), math.sqrt(height**2 + furthest)


@kernel
def _plane_angle(a: float, t0: float, t1: float) -> float:
    """The signed angle of a segment at its foot."""
    return math.atan2(a * (t1 - t0), a * a + t0 * t1) if a != 0 else 0.0


@kernel
def _solid_angle(h: float, a: float, t0: float, t1: float) -> tuple[float, float]:
    """A complex number whose argument is half the solid angle of the triangle (foot, t0, t1).

    This is the formula of Van Oosterom and Strackee (1983), for the height h > 0.
    """
    first, second = math.sqrt(h * h + a * a + t0 * t0), math.sqrt(h * h + a * a + t1 * t1)
    scale = 1 / ((first + h) * (second + h))  # or a product of four could overflow
    return 1 + (a * a + t0 * t1) * scale, a * (t1 - t0) * scale


@inlined_kernel
def _polygon_part(edges: Floats, corners: int, height: float, r: float) -> tuple[float, float]:
    """Ω and F of the part of a face within r: triangles where edges lie inside, sectors elsewhere.

    Angles add as complex numbers multiply, which leaves one arctangent for each sum.
    """
    h, disc = abs(height), r * r - height * height
    real, imaginary, area, sectors = 1.0, 0.0, 0.0, 0.0
    for k in range(corners):
        a, t0, t1 = edges[k, 0], edges[k, 1], edges[k, 2]
        half = math.sqrt(max(disc - a * a, 0.0))
        u0, u1 = min(max(t0, -half), half), min(max(t1, -half), half)
        if u0 >= u1:
            sectors += _plane_angle(a, t0, t1)
            continue
        sectors += _plane_angle(a, t0, u0) if t0 < u0 else 0.0
        sectors += _plane_angle(a, u1, t1) if u1 < t1 else 0.0
        area += a * (u1 - u0) / 2
        c, s = _solid_angle(h, a, u0, u1)
        real, imaginary = real * c - imaginary * s, real * s + imaginary * c
    angle = 2 * math.atan2(imaginary, real)
    if sectors:
        angle, area = angle + (1 - h / r) * sectors, area + disc * sectors / 2
    return angle if height > 0 else -angle, height * area


@inlined_kernel
def _part(edges: Floats, corners: int, height: float, r: float) -> tuple[float, float]:
    """Ω and F of the part of a face within r, which may be infinite."""
    if height == 0:
        return 0.0, 0.0
    if corners > 2:
        return _polygon_part(edges, corners, height, r)
    half = math.sqrt(max(r * r - height * height, 0.0))
    u0, u1 = min(max(edges[0, 1], -half), half), min(max(edges[0, 2], -half), half)
    return _plane_angle(height, u0, u1), height * (u1 - u0)


@kernel
def _angle_around(
    faces: Floats, normals: Floats, points: Floats, row: int, touching: float, edges: Floats
) -> float:
    """The angle that the window fills around a point on its boundary."""
    total = 0.0
    for face in range(len(faces)):
        height, nearest, _ = _flatten(faces, normals, face, points, row, edges)
        if nearest > touching:
            total += _part(edges, faces.shape[1], height, np.inf)[0]
    return total


@kernel
def _one_center(
    faces: Floats,
    normals: Floats,
    near: Ints,
    points: Floats,
    row: int,
    r: Floats,
    touching: float,
    enclosed: Floats,
    cut: Floats,
) -> None:
    """Add the `near` faces to Ω and F at the rising radii `r`, and turn `cut` into the results."""
    corners, edges = faces.shape[1], np.empty((faces.shape[1], 3))
    dim, full = (3, 4 * math.pi) if corners > 2 else (2, 2 * math.pi)
    on_boundary = False
    for face in near:
        height, nearest, furthest = _flatten(faces, normals, face, points, row, edges)
        if nearest <= touching:  # seen edge-on, it adds nothing, but the full angle is smaller
            on_boundary = True
            continue
        k = int(np.searchsorted(r, nearest, side="right"))
        while k < len(r):
            whole = r[k] >= furthest
            angle, flux = _part(edges, corners, height, np.inf if whole else r[k])
            if whole:
                enclosed[k, 0] += angle
                enclosed[k, 1] += flux
                break
            cut[k, 0] += angle
            cut[k, 1] += flux
            k += 1

    left = _angle_around(faces, normals, points, row, touching, edges) if on_boundary else full
    flux = 0.0
    for k in range(len(r)):
        left, flux = left - enclosed[k, 0], flux + enclosed[k, 1]
        cut[k, 1] = (r[k] ** dim * (left - cut[k, 0]) + flux + cut[k, 1]) / dim
        cut[k, 0] = (left - cut[k, 0]) / full if r[k] > 0 else 1.0


@kernel
def integrate(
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
    """For each point with a list of `near` faces, fill the rows of `sums[1]` for its radii.

    They get the sphere's share and the ball's volume. `sums` starts with (Ω, F) of any other faces:
    those that a radius is the first to enclose, and those that it cuts.
    """
    for row in range(len(near_ends) - 1):
        own, mine = slice(r_ends[row], r_ends[row + 1]), near[near_ends[row] : near_ends[row + 1]]
        _one_center(faces, normals, mine, points, row, r[own], touching, sums[0][own], sums[1][own])
