"""Thinning out a mesh by joining the two ends of its edges (Garland and Heckbert 1997).

A vertex has a quadric: the summed squares of the distances to the planes of the faces that it
stands for, as the ten numbers xx, xy, xz, yy, yz, zz, x, y, z and 1. A dropped face starts with -1.
"""

from typing import NamedTuple, TypeAlias

from ppa_core.jit import kernel, kernel_part, rare_kernel_part
from ppa_core.types import Bools, Floats, Ints

Vector: TypeAlias = tuple[float, float, float]

_LEAST_COSINE = 0.2  # of the angle by which a face may turn


class Fabric(NamedTuple):
    """A mesh while it is thinned. The faces at vertex v are `fans[ends[v]:ends[v + 1]]`."""

    vertices: Floats
    faces: Ints
    quadrics: Floats
    on_border: Bools
    fans: Ints
    ends: Ints


@rare_kernel_part
def _best_place(quadrics: Floats, u: int, v: int) -> tuple[Vector, float]:
    """Where the sum of two quadrics is least, by Cramer's rule, and that least value."""
    p, q = quadrics[u], quadrics[v]
    xx, xy, xz, yy, yz = p[0] + q[0], p[1] + q[1], p[2] + q[2], p[3] + q[3], p[4] + q[4]
    zz, bx, by, bz, one = p[5] + q[5], p[6] + q[6], p[7] + q[7], p[8] + q[8], p[9] + q[9]
    a, b, c = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
    d, e, f = xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy
    scale = -1 / (xx * a + xy * b + xz * c)
    x = scale * (a * bx + b * by + c * bz)
    y = scale * (b * bx + d * by + e * bz)
    z = scale * (c * bx + e * by + f * bz)
    # The whole quadric, since only that is insensitive to the rounding of the place.
    square = x * (xx * x + 2 * (xy * y + xz * z)) + y * (yy * y + 2 * yz * z) + zz * z * z
    return (x, y, z), square + 2 * (bx * x + by * y + bz * z) + one


@kernel
def edge_costs(quadrics: Floats, edges: Ints, costs: Floats) -> None:
    """Fill in how far from its planes each edge would end up, if it became one vertex."""
    for k in range(len(edges)):
        costs[k] = _best_place(quadrics, edges[k, 0], edges[k, 1])[1]


@kernel_part
def _others(mesh: Fabric, face: int, vertex: int) -> tuple[int, int]:
    """The two corners of a face that follow `vertex`."""
    a, b, c = mesh.faces[face, 0], mesh.faces[face, 1], mesh.faces[face, 2]
    return (b, c) if a == vertex else (c, a) if b == vertex else (a, b)


@kernel_part
def _keeps_topology(mesh: Fabric, u: int, v: int, seen: Ints, stamp: int) -> bool:
    """Whether u and v share no neighbours but those in the faces of their edge (Dey et al. 1999).

    A border must not be pinched either, nor a piece vanish. No entry of `seen` is `stamp` yet.
    """
    shared = common = left = 0
    for face in mesh.fans[mesh.ends[u] : mesh.ends[u + 1]]:
        if mesh.faces[face, 0] >= 0:
            a, b = _others(mesh, face, u)
            seen[a] = seen[b] = stamp
            shared += v in (a, b)
            left += 1
    for face in mesh.fans[mesh.ends[v] : mesh.ends[v + 1]]:
        if mesh.faces[face, 0] >= 0:
            for each in _others(mesh, face, v):
                common += seen[each] == stamp
                seen[each] = -1
            left += 1
    borders = int(mesh.on_border[u]) + int(mesh.on_border[v])
    is_plain = shared == 1 or (shared == 2 and borders < 2)
    return is_plain and common == shared and left - 2 * shared >= (1 if borders else 3)


@kernel_part
def _normal(vertices: Floats, apex: Vector, a: int, b: int) -> Vector:
    ax, ay, az = vertices[a, 0] - apex[0], vertices[a, 1] - apex[1], vertices[a, 2] - apex[2]
    bx, by, bz = vertices[b, 0] - apex[0], vertices[b, 1] - apex[1], vertices[b, 2] - apex[2]
    return ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx


@kernel_part
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@rare_kernel_part
def _folds(mesh: Fabric, u: int, v: int, place: Vector) -> bool:
    """Whether a face that has u but not v would turn over, if u moved to `place`."""
    start = mesh.vertices[u, 0], mesh.vertices[u, 1], mesh.vertices[u, 2]
    for face in mesh.fans[mesh.ends[u] : mesh.ends[u + 1]]:
        a, b = _others(mesh, face, u)
        if mesh.faces[face, 0] >= 0 and v not in (a, b):
            old, new = _normal(mesh.vertices, start, a, b), _normal(mesh.vertices, place, a, b)
            least = _LEAST_COSINE * (_dot(old, old) * _dot(new, new)) ** 0.5
            if _dot(old, old) > 0 and _dot(old, new) <= least:
                return True
    return False


@kernel_part
def _join(mesh: Fabric, u: int, v: int, place: Vector) -> int:
    """Make v part of u, at `place`. Gives the number of faces that are dropped."""
    mesh.vertices[u, 0], mesh.vertices[u, 1], mesh.vertices[u, 2] = place
    mesh.on_border[u] |= mesh.on_border[v]
    for k in range(10):
        mesh.quadrics[u, k] += mesh.quadrics[v, k]
    dropped = 0
    for face in mesh.fans[mesh.ends[v] : mesh.ends[v + 1]]:
        if mesh.faces[face, 0] >= 0 and u in _others(mesh, face, v):
            mesh.faces[face, 0] = -1
            dropped += 1
        for k in range(3):
            if mesh.faces[face, k] == v:
                mesh.faces[face, k] = u
    return dropped


@kernel
def collapse(mesh: Fabric, edges: Ints, most: int, seen: Ints, is_joined: Bools) -> int:
    """Join the ends of those `edges` that allow it, until `most` faces are dropped, and count them.

    A vertex is joined only once, since its fan is out of date after that.
    """
    dropped = 0
    for k in range(len(edges)):
        u, v = edges[k, 0], edges[k, 1]
        if dropped >= most or is_joined[u] or is_joined[v]:
            continue
        if _keeps_topology(mesh, u, v, seen, k):
            place = _best_place(mesh.quadrics, u, v)[0]
            if not (_folds(mesh, u, v, place) or _folds(mesh, v, u, place)):
                dropped += _join(mesh, u, v, place)
                is_joined[u] = is_joined[v] = True
    return dropped
