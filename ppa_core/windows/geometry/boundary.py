"""The boundary of a window as flat faces in a search tree."""

import itertools
import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.parallel import thread_count, thread_map
from ppa_core.types import Bools, Floats, Ints
from ppa_core.windows.geometry import _ball_integrals, _ball_rectangles, _circles, _tree

_FACES_PER_LEAF = 4
_POINTS_PER_BATCH = 4096
_FACES_PER_CALL = 50_000
_BLOCKS_PER_THREAD = 8
_FEW_RECTANGLES = 200  # not worth the compiling of their own kernel


class Boundary:
    """Closed loops of segments (n, 2, 2), or a closed surface of convex faces (n, corners, 3).

    A segment has the inside on its left, and a face is anticlockwise seen from outside. Faces
    that are `along_axes` are rectangles, as those of voxels are.
    """

    def __init__(self, faces: Floats, *, along_axes: bool = False) -> None:
        self.dim: int = faces.shape[2]
        self._many_rectangles = along_axes and self.dim == 3 and len(faces) > _FEW_RECTANGLES
        axes = faces.reshape(-1, self.dim).T
        self.lower, self.upper = np.array([[x.min() for x in axes], [x.max() for x in axes]])
        #: Points this close to the boundary are on it, but for rounding.
        self.tolerance = float(
            1e-10 * (self.upper - self.lower).max() + 1e-15 * np.abs([self.lower, self.upper]).max()
        )
        local = self._local(faces)
        batches = range(0, len(local), _FACES_PER_CALL)  # the products take much memory
        areas = np.concatenate([vector_areas(local[k : k + _FACES_PER_CALL]) for k in batches])
        sizes = np.linalg.norm(areas, axis=1)
        self.surface = float(sizes.sum())
        self.volume: float = float(np.einsum("ij,ij", local[:, 0], areas)) / self.dim

        leaves = 2 ** max(math.ceil(math.log2(len(faces) / _FACES_PER_LEAF)), 0)
        #: The given number of each face. Those close in this order are close in space.
        self.order = order = _tree.split_order(_over_corners(np.add, local), leaves)
        self._faces = local.take(order, axis=0)
        del local
        # A sliver with no area has no normal. It adds nothing to an integral.
        self._normals = (areas / np.where(sizes > 0, sizes, np.inf)[:, None])[order]
        self._boxes = _nested_boxes(self._faces, leaves)

    def __len__(self) -> int:
        return len(self._faces)

    @property
    def faces(self) -> Floats:
        """The corners of each face."""
        return np.asarray(self._faces[..., : self.dim] + self.lower)

    def steps_to(self, points: Floats, limit: float = math.inf) -> Floats:
        """The shortest step from each point to the boundary, or infinity if beyond `limit`."""
        return self._nearest(points, limit)[:, : self.dim]

    def nearest_faces(self, points: Floats) -> tuple[Ints, Floats]:
        """The given number of the face that is nearest to each point, and the step to it."""
        found = self._nearest(points, math.inf)
        return self.order[found[:, 3].astype(np.int64)], found[:, : self.dim]

    def _nearest(self, points: Floats, limit: float) -> Floats:
        tree = self._boxes, self._faces, self._normals
        return self._in_batches(lambda batch: _tree.nearest_steps(*tree, batch, limit), points)

    def encloses(self, points: Floats) -> Bools:
        """Whether a ray from each point crosses an odd number of segments or triangles."""
        tree = self._boxes, self._faces
        return self._in_batches(lambda batch: _tree.crossing_counts(*tree, batch) % 2 == 1, points)

    def chords(self, points: Floats) -> tuple[Ints, Floats]:
        """Where rays along x from outside run inside: each ray, and (entry, exit) distances."""
        local = self._local(points)
        counts = _tree.crossing_counts(self._boxes, self._faces, local)
        counts *= counts % 2 == 0  # rounding can lose a crossing where a ray grazes a corner
        met = np.flatnonzero(counts)
        distances = _tree.crossing_distances(self._boxes, self._faces, local[met], counts[met])
        return np.repeat(met, counts[met] // 2), distances.reshape(-1, 2)

    def piercings(self, vertices: Floats, edges: Ints, most: int) -> int:
        """How often the segments `vertices[edges]` pass right through a triangle, up to `most`."""
        tree = self._boxes, self._faces, self._normals
        return _tree.count_piercings(
            *tree, vertices - self.lower, edges, 100 * self.tolerance, most
        )

    def balls(self, centers: Floats, r: Floats, ends: Ints) -> Floats:
        """(Share of the sphere, volume of the ball) inside, for each radius.

        Centre k has the rising radii `r[ends[k]:ends[k + 1]]`, and at least one.
        """
        sums = np.zeros((2, len(r), 2))

        def integrate(*asked: Any) -> None:
            if self._many_rectangles:
                _ball_rectangles.integrate_rectangles(*asked)
            _ball_integrals.integrate(*asked)

        self._with_near_faces(integrate, centers, r, ends, sums)
        return np.asarray(sums[1])

    def sphere_shares(self, points: Floats, index: Ints, radius: Floats) -> Floats:
        """The share inside of the sphere of `radius[k]` about `points[index[k]]`, which is inside.

        It is quickest where the radii of a centre follow one another.
        """
        if self.dim == 3 or len(index) == 0:
            return self._shares_from_balls(points, index, radius)
        shares, (centers, ends) = np.ones(len(index)), _groups(index)
        self._with_near_faces(_circles.fill_shares, points[centers], radius, ends, shares)
        # A centre on the boundary has no inside to start from.
        if np.isnan(shares[ends[:-1]]).any():
            left = np.isnan(shares)
            shares[left] = self._shares_from_balls(points, index[left], radius[left])
        return shares

    def _shares_from_balls(self, points: Floats, index: Ints, radius: Floats) -> Floats:
        shares = np.empty(len(index))
        if len(index):
            order = np.argsort(radius)
            order = order[np.argsort(_narrow(index[order]), kind="stable")]
            centers, ends = _groups(index[order])
            shares[order] = self.balls(points[centers], radius[order], ends)[:, 0]
        return shares

    def _with_near_faces(
        self, kernel: Callable[..., None], centers: Floats, r: Floats, ends: Ints, out: Floats
    ) -> None:
        """Call the `kernel` for batches of centres, with the faces that their radii reach."""
        local, touching = self._local(centers), 2 * self.tolerance
        reach = np.maximum(np.maximum.reduceat(r, ends[:-1]), touching)

        def fill(block: tuple[int, int]) -> None:
            start, stop = block
            while start < stop:
                rows = slice(start, stop)
                near = _tree.faces_within(
                    self._boxes, len(self), local[rows], reach[rows], _FACES_PER_CALL
                )
                radii = r, ends[start:]
                kernel(self._faces, self._normals, *near, local[rows], *radii, touching, out)
                start += len(near[1]) - 1

        work = len(centers) * len(self) + len(r) * min(len(self), 100)
        most = min(len(centers), _BLOCKS_PER_THREAD * thread_count() if thread_count() > 1 else 1)
        blocks = max(min(work // 20_000, most), 1)
        thread_map(
            fill, list(itertools.pairwise(k * len(centers) // blocks for k in range(blocks + 1)))
        )

    def _local(self, points: Floats) -> Floats:
        """Coordinates from the lower corner, which keeps their digits, and in 3D."""
        local = np.zeros((*points.shape[:-1], 3))
        local[..., : self.dim] = points - self.lower
        return local

    def _in_batches(self, query: Callable[[Floats], NDArray[Any]], points: Floats) -> NDArray[Any]:
        batches = np.array_split(self._local(points), 1 + len(points) // _POINTS_PER_BATCH)
        return np.concatenate(thread_map(query, batches))


def _groups(index: Ints) -> tuple[Ints, Ints]:
    """The value of each run of equal numbers, and the places where runs begin and end."""
    ends = np.concatenate([[0], np.flatnonzero(index[1:] != index[:-1]) + 1, [len(index)]])
    return index[ends[:-1]], ends


def _narrow(index: Ints) -> NDArray[Any]:
    """The numbers from their least on, in few bits, since NumPy sorts up to 16 by counting."""
    return np.asarray(index - index.min(), np.min_scalar_type(np.ptp(index)))


def vector_areas(faces: Floats) -> Floats:
    """The outward normal of each face in 3D coordinates, times its length or area."""
    edges = faces[:, 1:] - faces[:, :1]
    if faces.shape[1] == 2:
        return np.asarray(np.cross(edges[:, 0], (0.0, 0.0, 1.0)))
    return _over_corners(np.add, np.cross(edges[:, :-1], edges[:, 1:])) / 2


def _over_corners(function: np.ufunc, faces: Floats) -> Floats:
    """As `function.reduce(faces, axis=1)`, which is several times slower on so short an axis."""
    return np.asarray(reduce(function, faces.swapaxes(0, 1)))


def _nested_boxes(faces: Floats, leaves: int) -> Floats:
    """The (lower, upper) corners of each node of the tree."""
    boxes, starts = np.zeros((2 * leaves, 2, 3)), np.arange(leaves) * len(faces) // leaves
    for side, extreme in enumerate((np.minimum, np.maximum)):
        level = extreme.reduceat(_over_corners(extreme, faces), starts)
        while len(level):
            boxes[len(level) : 2 * len(level), side] = level
            level = extreme(level[0:-1:2], level[1::2])
    return boxes
