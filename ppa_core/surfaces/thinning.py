"""Fewer triangles that follow a mesh closely, with the same pieces, holes and handles."""

import numpy as np

from ppa_core.surfaces import _collapses
from ppa_core.types import Floats, Ints
from ppa_core.windows.geometry.boundary import vector_areas
from ppa_core.windows.geometry.triangles import directed_edges, edge_uses, used_vertices

# Beside the planes, a vertex is held this weakly to its own place. Where the mesh is flat, that
# keeps the triangles well shaped (Trettner and Kobbelt 2020).
_PULL = 1e-5
_BORDER_WIDTH = 0.05  # a border weighs as a strip of this share of the mesh's extent
_CHEAPEST = 0.3  # the share of the edges that a round tries


class Thinning:
    """The triangles `vertices[faces]`, which can be thinned in steps."""

    def __init__(self, vertices: Floats, faces: Ints) -> None:
        self._middle, self._scale = vertices.mean(axis=0), np.ptp(vertices, axis=0).max()
        self._vertices, self._faces = (vertices - self._middle) / self._scale, faces.copy()
        place, uses = edge_uses(faces)
        rim = np.flatnonzero(uses[place] != 2)
        border = directed_edges(faces)[rim]
        self._on_border = np.bincount(border.ravel(), minlength=len(vertices)) > 0
        self._quadrics = _quadrics(self._vertices, faces, border, rim // 3)

    def down_to(self, count: int) -> tuple[Floats, Ints]:
        """The vertices and about `count` faces, or as few as the shape allows."""
        boldness = 1
        while (excess := len(self._faces) - count) > 0:
            share = boldness * min(_CHEAPEST, 2 * excess / len(self._faces))
            dropped = self._round(min(share, 1), excess)
            if share >= 1 and not dropped:
                break
            if dropped < share * len(self._faces) / 10:  # the cheapest edges are not allowed to go
                boldness *= 2
        return self._vertices * self._scale + self._middle, self._faces.copy()

    def _round(self, share: float, most: int) -> int:
        """Drop up to `most` faces by way of the cheapest `share` of the edges, and count them."""
        edges, count = directed_edges(self._faces), len(self._vertices)
        edges = edges.compress((edges[:, 0] < edges[:, 1]) | self._on_border[edges[:, 0]], axis=0)
        _collapses.edge_costs(self._quadrics, edges, costs := np.empty(len(edges)))
        edges = edges.compress(costs <= np.quantile(costs, share, method="higher"), axis=0)
        parts = self._vertices, self._faces, self._quadrics, self._on_border
        mesh = _collapses.Fabric(*parts, *_fans(self._faces, count))
        dropped = _collapses.collapse(mesh, edges, most, np.full(count, -1), np.zeros(count, bool))
        self._tidy()
        return dropped

    def _tidy(self) -> None:
        used, self._faces = used_vertices(self._faces.compress(self._faces[:, 0] >= 0, axis=0))
        self._vertices, self._quadrics = self._vertices[used], self._quadrics[used]
        self._on_border = self._on_border[used]


def _fans(faces: Ints, count: int) -> tuple[Ints, Ints]:
    """The faces at each of `count` vertices in turn, and where those of each begin."""
    from scipy.sparse import csr_array

    corners = np.ones(faces.size, bool), faces.ravel(), np.arange(0, faces.size + 1, 3)
    by_vertex = csr_array(corners, shape=(len(faces), count)).tocsc()
    return by_vertex.indices.astype(np.int64), by_vertex.indptr.astype(np.int64)


def _quadrics(vertices: Floats, faces: Ints, border: Ints, beside: Ints) -> Floats:
    """Of each vertex's faces, its place, and its `border` edges, which have the faces `beside`."""
    normals = vector_areas(vertices[faces])
    areas, along = np.linalg.norm(normals, axis=1), np.diff(vertices[border], axis=1)[:, 0]
    quadrics, every = np.zeros((10, len(vertices))), np.arange(len(vertices))[:, None]

    def add(owners: Ints, normals: Floats, weights: Floats) -> None:
        """Give each row of `owners` the plane through the first of them."""
        unit = normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
        (x, y, z), d = unit.T.copy(), -np.einsum("ij,ij->i", unit, vertices[owners[:, 0]])
        factors = (x, x), (x, y), (x, z), (y, y), (y, z), (z, z), (x, d), (y, d), (z, d), (d, d)
        for total, (a, b) in zip(quadrics, factors, strict=True):
            total += np.bincount(
                owners.ravel(), (weights * a * b).repeat(owners.shape[1]), len(total)
            )

    add(faces, normals, areas)
    add(border, np.cross(along, normals[beside]), _BORDER_WIDTH * np.linalg.norm(along, axis=1))
    held = np.bincount(faces.ravel(), areas.repeat(3), len(vertices))
    for axis in np.eye(3):
        add(every, np.broadcast_to(axis, vertices.shape), _PULL * held.clip(1e-6 * held.mean()))
    return quadrics.T.copy()
