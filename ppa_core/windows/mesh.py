"""The window inside a closed surface of triangles."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppa_core.checks import as_points, check_lengths
from ppa_core.errors import PpaError, warn
from ppa_core.notes import Note
from ppa_core.ties import SURELY
from ppa_core.types import Bools, Floats, Ints
from ppa_core.windows.faceted import FacetedWindow
from ppa_core.windows.geometry.boundary import Boundary, vector_areas
from ppa_core.windows.geometry.triangles import (
    as_triangles,
    consistent_flips,
    directed_edges,
    edge_uses,
)
from ppa_core.windows.overlaps.radial import mean_overlaps
from ppa_core.windows.overlaps.table import Chords

# The share of a mesh that may cross itself, as smoothed surfaces often do in a few places.
_MOST_CROSSED = 0.01
# Voxels along the longest side, and across both the thickness and the radius of a sphere.
_FEWEST_VOXELS, _MOST_VOXELS, _VOXELS_ACROSS = 250, 500, 12
_MANY_FACES = 8000


class OpenMesh(PpaError):
    """A mesh that was to be a volume has a border."""


class Mesh(FacetedWindow):
    """The region inside one or more closed surfaces of triangles.

    A surface inside another one makes a cavity. For points that lie on the triangles, and for an
    open mesh, use `Surface`.

    Parameters
    ----------
    vertices
        An (n, 3) array of positions. Equal vertices are merged.
    faces
        An (m, 3) array with the vertex numbers of each triangle, counted from 0. The order of a
        triangle's corners does not matter.

    Attributes
    ----------
    vertices, faces
        The mesh after merging, with every triangle anticlockwise as seen from outside.

    Examples
    --------
    >>> corners = [(0, 0, 0), (3, 0, 0), (0, 2, 0), (0, 0, 1)]
    >>> round(ppa.Mesh(corners, [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]).volume, 6)
    1.0
    """

    def __init__(self, vertices: ArrayLike, faces: ArrayLike) -> None:
        corners = as_points(vertices, 3)[as_triangles(faces, len(as_points(vertices, 3)))]
        self.vertices, merged = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
        check_lengths(np.ptp(self.vertices, axis=0).max(), "The mesh's extent", 3)
        triangles = merged.reshape(-1, 3)
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
        _check_closed(triangles, Note("fill-holes"))
        front, back = _inside_on_each_side(self.vertices[triangles])
        if (walls := front & back).any():  # between two parts that touch, so no boundary
            triangles, front, back = triangles[~walls], front[~walls], back[~walls]
            _check_closed(triangles, Note("merge-touching-parts"))

        flips, self._sheets = consistent_flips(triangles)
        areas = np.linalg.norm(vector_areas(self.vertices[triangles]), axis=1)
        inwards = areas * (front.astype(int) - back) * np.where(flips, -1, 1)
        turned = (np.bincount(self._sheets, inwards) > 0)[self._sheets]
        triangles[flips ^ turned] = triangles[flips ^ turned, ::-1]

        self.faces = triangles
        self._boundary = Boundary(self.vertices[triangles])
        if not self.volume > self.surface * self.boundary.tolerance:
            raise PpaError("flat-mesh")

        # Where a surface crosses itself, edges pierce faces, and faces have the inside in front.
        edges = self._edges_and_witnesses[0]
        pierced = self.boundary.piercings(self.vertices, edges, most=len(edges)) / len(edges)
        reversed_area = np.where(turned, -inwards, inwards).clip(0).sum() / self.surface
        if (crossed := max(pierced, reversed_area)) > _MOST_CROSSED:
            raise PpaError("mesh-crosses-itself")
        if crossed > 1e-6:
            warn("mesh-partly-crossed", share=crossed)

    @property
    def boundary(self) -> Boundary:
        return self._boundary

    @cached_property
    def centroid(self) -> Floats:
        """The centre of the enclosed volume."""
        corners = self.vertices[self.faces] - self.boundary.lower
        cones = np.linalg.det(corners)
        return np.asarray(self.boundary.lower + cones @ corners.sum(axis=1) / (4 * cones.sum()))

    def meets_copy(self, rotation: Floats, shift: Floats) -> bool:
        """Whether the solid overlaps a rotated and shifted copy of itself.

        Parameters
        ----------
        rotation, shift
            A 3 x 3 matrix and a vector. The copy of the position x is `rotation @ x + shift`.

        Returns
        -------
        bool
            True if an edge of one solid passes through a face of the other, or if a whole piece of
            one lies inside the other.
        """
        edges, witnesses = self._edges_and_witnesses
        for moved in (self.vertices @ rotation.T + shift, (self.vertices - shift) @ rotation):
            if self.boundary.piercings(moved, edges, most=1):
                return True
            if self.boundary.encloses(moved[witnesses]).any():
                return True
        return False

    @property
    def _most_nodes_per_step(self) -> int:
        """Spheres are slow to measure in a mesh, and one solid or one shell has no narrow peaks."""
        return 1 if self._sheets.max() < 2 else 4

    def _mean_overlaps(self, distance: Floats) -> Floats:
        """Large spheres meet too many faces, so for them the mesh is replaced by fine voxels."""
        extent = float(np.ptp(self.bounds, axis=0).max())
        voxel = min(extent / _FEWEST_VOXELS, self._thickness / _VOXELS_ACROSS)
        is_wide = distance > _VOXELS_ACROSS * voxel
        if len(self.faces) < _MANY_FACES or voxel < extent / _MOST_VOXELS or not is_wide.any():
            return super()._mean_overlaps(distance)
        voxels = self._voxels(voxel)
        wide = mean_overlaps(voxels, self._thickness, distance[is_wide])
        # By chance the voxels make a rod or a sheet a little too thick or too thin, and the overlap
        # of a wide sphere is in proportion to that.
        wide *= self.volume / (np.diff(voxels.spans).sum() * voxel**3)
        return np.append(super()._mean_overlaps(distance[~is_wide]), wide)

    def _voxels(self, side: float) -> Chords:
        """The voxels in which a random point is inside. Centres would shift a whole flat face."""
        lower, upper = self.bounds
        _, rows, layers = ((upper - lower) / side * SURELY).astype(int) + 1
        z, y = np.divmod(np.arange(rows * layers), rows)
        offsets = np.random.default_rng(0).random((len(y), 3))
        starts = np.column_stack([np.full(len(y), -1), y, z]) + offsets
        ray, spans = self.boundary.chords(lower + starts * side)
        spans = np.floor(spans / side)
        kept = spans[:, 1] > spans[:, 0]
        return Chords(y[ray[kept]], z[ray[kept]], spans[kept], np.full(3, side))

    @cached_property
    def _edges_and_witnesses(self) -> tuple[Ints, Ints]:
        """Each edge once, and one vertex of each sheet."""
        edges = np.unique(np.sort(directed_edges(self.faces), axis=1), axis=0)
        return edges, self.faces[np.unique(self._sheets, return_index=True)[1], 0]

    def _defining_arrays(self) -> tuple[NDArray[Any], ...]:
        return self.vertices, self.faces

    def __repr__(self) -> str:
        return f"Mesh({len(self.faces):,} triangles, volume {self.volume:.6g})"


def _check_closed(triangles: Ints, remedy: Note) -> None:
    if (loose := np.count_nonzero(edge_uses(triangles)[1] % 2)) or len(triangles) == 0:
        raise OpenMesh("open-mesh", count=loose, remedy=remedy)


def _inside_on_each_side(corners: Floats) -> tuple[Bools, Bools]:
    """Whether the space just in front of each face is inside, and that just behind it."""
    areas = vector_areas(corners)
    sizes, unoriented = np.linalg.norm(areas, axis=1), Boundary(corners)
    nudges = 100 * unoriented.tolerance * areas / np.where(sizes > 0, sizes, np.inf)[:, None]
    front, back = (unoriented.encloses(corners.mean(axis=1) + side * nudges) for side in (1, -1))
    # A sliver has no sides to speak of.
    solid = sizes > 1e4 * unoriented.tolerance * np.ptp(corners, axis=1).max(axis=1)
    return front & solid, back & solid
