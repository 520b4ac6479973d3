"""Windows for the tests, written out from their definitions."""

import itertools

import numpy as np
from scipy.spatial import ConvexHull

from ppa_core import Mask, Mesh, Polygon


def hull(points):
    """(vertices, faces), with each face turned whichever way Qhull left it."""
    return np.asarray(points, dtype=float), ConvexHull(points).simplices


def cuboid(lower, upper):
    return hull(list(itertools.product(*zip(lower, upper, strict=True))))


def joined(*surfaces):
    offsets = np.cumsum([0, *(len(vertices) for vertices, _ in surfaces)])
    faces = [faces + offset for (_, faces), offset in zip(surfaces, offsets, strict=False)]
    return Mesh(np.vstack([vertices for vertices, _ in surfaces]), np.vstack(faces))


def sphere(radius, n=300):
    k = np.arange(n) + 0.5
    z, turn = 1 - 2 * k / n, np.pi * (1 + 5**0.5) * k
    ring = np.sqrt(1 - z**2)
    return hull(radius * np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z]))


def torus(major, minor, around=32, across=12):
    i, j = np.indices((around, across)).reshape(2, -1)
    u, v = 2 * np.pi * i / around, 2 * np.pi * j / across
    ring = major + minor * np.cos(v)
    a, b, c, d = (
        (i + p) % around * across + (j + q) % across for p, q in ((0, 0), (1, 0), (1, 1), (0, 1))
    )
    vertices = np.column_stack([ring * np.cos(u), ring * np.sin(u), minor * np.sin(v)])
    return Mesh(vertices, np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])]))


def shell_mask(inner, outer, spacing=(1, 1, 1)):
    """The voxels whose centres lie between two spheres about the origin."""
    axes = [step * np.arange(-(outer // step) - 1, outer // step + 2) for step in spacing]
    distance = np.sqrt(
        sum(axis**2 for axis in np.meshgrid(*axes[::-1], indexing="ij", sparse=True))
    )
    return Mask((distance >= inner) & (distance <= outer), spacing, [axis[0] for axis in axes])


def as_mask(box, shape):
    spacing = box.sides / shape[::-1]
    return Mask(np.ones(shape, dtype=bool), spacing, box.lower + spacing / 2)


def as_faces(box):
    """The box as a Polygon or a Mesh."""
    if box.dim == 3:
        return Mesh(*cuboid(box.lower, box.upper))
    (x0, y0), (x1, y1) = box.bounds
    return Polygon([(x0, y0), (x0, y1), (x1, y1), (x1, y0)])


def write_mesh(path, vertices, faces):
    """The text form of the format that the suffix names."""
    rows, indices = ([" ".join(map(str, row)) for row in array] for array in (vertices, faces))
    if path.suffix == ".obj":
        lines = [f"v {row}" for row in rows] + [f"f {a} {b} {c}" for a, b, c in faces + 1]
    elif path.suffix == ".ply":
        lines = ["ply", "format ascii 1.0", f"element vertex {len(rows)}"]
        lines += [f"property float {axis}" for axis in "xyz"] + [f"element face {len(faces)}"]
        lines += ["property list uchar int vertex_indices", "end_header", *rows]
        lines += [f"3 {face}" for face in indices]
    else:
        loops = ("\n".join(f"vertex {rows[k]}" for k in face) for face in faces)
        facets = [f"facet normal 0 0 0\nouter loop\n{loop}\nendloop\nendfacet" for loop in loops]
        lines = ["solid a", *facets, "endsolid a"]
    path.write_text("\n".join(lines) + "\n")
    return path
