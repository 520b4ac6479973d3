"""Between positions in space and `Spots` on a mesh."""

import math
from functools import cached_property

import numpy as np

from ppa_core.surfaces.repair import slivers
from ppa_core.surfaces.unfolded import Spots, Unfolded, unfold
from ppa_core.types import Bools, Floats, Ints
from ppa_core.windows.geometry.boundary import Boundary, vector_areas
from ppa_core.windows.sobol import Sobol

# A face keeps its own normal at a corner whose mean normal is more than 30° from it.
_CREASE = math.cos(math.radians(30))
_ON_EDGE = 1e-9
_BORDER_SAMPLES = 2**13


class Places:
    """The triangles `vertices[faces]` in a search `tree`. No point is placed on a sliver."""

    def __init__(self, vertices: Floats, faces: Ints) -> None:
        self.vertices, self.faces = vertices, faces
        corners = vertices[faces]
        self._solid = np.flatnonzero(~slivers(corners))
        self.tree = Boundary(corners[self._solid])
        vectors = vector_areas(corners)
        self.areas: Floats = np.linalg.norm(vectors, axis=1)
        self._normals = np.zeros_like(vectors)
        self._normals[self._solid] = vectors[self._solid] / self.areas[self._solid, None]

    @cached_property
    def mesh(self) -> Unfolded:
        """The inner geometry."""
        return unfold(self.vertices, self.faces)

    def locate(self, points: Floats) -> Spots:
        """The spot that is nearest to each point."""
        faces, steps = self.tree.nearest_faces(points)
        faces = self._solid[faces]
        spokes = self.vertices[self.faces[faces]] - (points + steps)[:, None]
        facing = np.cross(np.roll(spokes, -1, axis=1), np.roll(spokes, -2, axis=1))
        weights = np.einsum("ijk,ik->ij", facing, self._normals[faces]).clip(0)
        return Spots(faces, weights / weights.sum(axis=1, keepdims=True))

    def positions(self, spots: Spots) -> Floats:
        """Where the spots are in space."""
        corners = self.vertices[self.faces[spots.faces]]
        steps = np.einsum("ij,ijk->ik", spots.weights, corners - corners[:, :1])
        return np.asarray(corners[:, 0] + steps)

    def carried(self, spots: Spots, other: "Places") -> Spots:
        """The nearest spots of an `other` mesh."""
        return spots if other is self else other.locate(self.positions(spots))

    def normals(self, spots: Spots) -> Floats:
        """The unit normal at each spot, between those at the corners of its face."""
        normals = np.einsum("ij,ijk->ik", spots.weights, self._corner_normals[spots.faces])
        return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))

    def beyond(self, points: Floats) -> Bools:
        """Whether each point projects onto the border, from the side."""
        spots, edges = self.locate(points), self.mesh.edges
        own, ends = edges.reshape(-1, 3)[spots.faces], edges["start"][edges["twin"] < 0]
        on_edge = (np.roll(spots.weights, 1, axis=1) < _ON_EDGE) & (own["twin"] < 0)
        at_end = (spots.weights > 1 - _ON_EDGE) & np.isin(own["start"], ends)
        aside = np.cross(points - self.positions(spots), self._normals[spots.faces])
        sideways = np.linalg.norm(aside, axis=1) > 10 * self.tree.tolerance
        return np.asarray((on_edge | at_end).any(axis=1) & sideways)

    def uniform(self, numbers: Floats) -> Spots:
        """Uniform spots, from rows of three or more numbers in [0, 1)."""
        order, cumulative = self._running_area
        faces = order[cumulative.searchsorted(numbers[:, -1] * cumulative[-1])]
        up, along = np.sqrt(numbers[:, 0]), numbers[:, 1]
        return Spots(faces, np.column_stack([1 - up, up * (1 - along), up * along]))

    def even(self, count: int, seed: int) -> Spots:
        """At least `count` evenly spread spots. Those of two seeds are independent."""
        return self.uniform(Sobol(3, seed).random(2 ** (count - 1).bit_length()))

    def along_border(self) -> Spots:
        """Some thousands of spots that are evenly spread along the border, and one on each edge."""
        edges = np.flatnonzero(self.mesh.edges["twin"] < 0)
        lengths = self.mesh.edges["length"][edges]
        counts = np.ceil(lengths * _BORDER_SAMPLES / max(lengths.sum(), 1e-300)).astype(np.int64)
        edge, rows = edges.repeat(counts), np.arange(counts.sum())
        along = (rows - (counts.cumsum() - counts).repeat(counts) + 0.5) / counts.repeat(counts)
        weights = np.zeros((len(edge), 3))
        weights[rows, edge % 3], weights[rows, (edge + 1) % 3] = 1 - along, along
        return Spots(edge // 3, weights)

    @cached_property
    def _running_area(self) -> tuple[Ints, Floats]:
        """The faces in the order of the tree, so that even numbers give even spots."""
        order = self._solid[self.tree.order]
        return order, self.areas[order].cumsum()

    @cached_property
    def _corner_normals(self) -> Floats:
        """The mean of the normals around each corner, weighted by the angles of their faces."""
        own, vertex = self._normals.repeat(3, axis=0), self.mesh.edges["start"].astype(np.int64)
        mean = np.transpose([np.bincount(vertex, self.mesh.angles * axis) for axis in own.T])
        mean = (mean / np.maximum(np.linalg.norm(mean, axis=1, keepdims=True), 1e-300))[vertex]
        smooth = np.einsum("ij,ij->i", mean, own) > _CREASE
        return np.where(smooth[:, None], mean, own).reshape(-1, 3, 3)
