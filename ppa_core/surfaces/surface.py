"""The window that is a surface."""

from __future__ import annotations

import copy
import math
import threading
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppa_core.checks import (
    as_count,
    as_generator,
    as_points,
    check_choice,
    check_lengths,
    check_switches,
)
from ppa_core.errors import PpaError
from ppa_core.io.provenance import remembering
from ppa_core.notes import Note
from ppa_core.surfaces import meshing
from ppa_core.surfaces.circles import FEWEST_PROBES, Circles
from ppa_core.surfaces.close_paths import ClosePaths
from ppa_core.surfaces.paths import Paths, Search
from ppa_core.surfaces.places import Places
from ppa_core.surfaces.repair import repaired
from ppa_core.surfaces.sheets import Sheet
from ppa_core.surfaces.stand_in import Trial, coarsest
from ppa_core.surfaces.thinning import Thinning
from ppa_core.surfaces.walks import walk
from ppa_core.types import Bools, Floats, Ints, Seed
from ppa_core.windows.digest import DigestedWindow
from ppa_core.windows.geometry.triangles import as_triangles, directed_edges, pieces_of
from ppa_core.windows.mask import Mask

#: The surfaces that a membrane with a thickness has.
PARTS = ("whole", "mid", "front", "back", "picked")
SIDES = ("front", "back")

_MOST_PROBES, _PROBES_IN_DISC = 2**21, 4000
_VOXELS_PER_FACE = 6
_LARGE_SKIN, _SKIN_THINNED_BY = 200_000, 6
_MOST_EXACT = 20_000  # faces; paths on fewer are quick enough
_TABLE_LOCK = threading.RLock()


class Surface(DigestedWindow):
    """A window that is a triangle mesh, open or closed. Distances are measured along it.

    Duplicate vertices, slivers and flipped faces are repaired. The front of a closed piece is its
    outside. The front of an open piece is the side from which most faces run anticlockwise.

    Parameters
    ----------
    vertices
        The x, y and z of each vertex, as an (n, 3) array.
    faces
        The three vertex numbers of each triangle, as an (m, 3) array.

    Attributes
    ----------
    vertices, faces
        The mesh after any repairs.
    notes
        What was repaired.
    volume
        The area of the surface. Every window calls its size `volume`.
    surface
        The length of the border.

    Examples
    --------
    >>> sheet = ppa.Surface([[0, 0, 0], [4, 0, 0], [0, 3, 0]], [[0, 1, 2]])
    >>> print(f"area {sheet.volume:g}, border {sheet.surface:g}")
    area 6, border 12
    """

    _circles: Circles | None = None
    _close: ClosePaths | None = None

    def __init__(self, vertices: ArrayLike, faces: ArrayLike) -> None:
        given = as_points(vertices)
        if given.shape[1] != 3:
            raise PpaError("flat-vertices")
        triangles = as_triangles(faces, len(given))
        check_lengths(np.ptp(given, axis=0).max(), "The mesh's extent", 3)
        self.vertices, self.faces, notes = repaired(given, triangles)
        self.notes = tuple(notes)
        self._places = Places(self.vertices, self.faces)
        self._along = self._places  # where the paths run

    @classmethod
    def from_mask(cls, mask: Mask, part: str = "mid", picks: ArrayLike | None = None) -> Surface:
        """Make a smooth surface from a segmented membrane.

        Parameters
        ----------
        mask
            The voxels of the membrane, in 3D.
        part
            "mid" is halfway between the two faces of the membrane. "front" is the convex face, such
            as the outside of a vesicle, and "back" is the concave face. "picked" is, for each
            membrane, the face that most `picks` are nearest to. "whole" is the entire boundary.
        picks
            The positions of the particles, as an (n, 3) array. Only "picked" needs them.

        Returns
        -------
        Surface
            It has about one triangle for every six voxel faces of area.

        Examples
        --------
        >>> z, y, x = np.ogrid[-14:15, -14:15, -14:15]
        >>> shell = ppa.Mask(np.abs(np.sqrt(x**2 + y**2 + z**2) - 10) < 2)
        >>> round(float(np.sqrt(ppa.Surface.from_mask(shell).volume / (4 * np.pi))))
        10
        """
        if not isinstance(mask, Mask) or mask.dim != 3:
            raise PpaError("surface-needs-3d-mask", mask=mask)
        check_choice(part, "part of a membrane", PARTS)
        if (thicken := meshing.is_threadbare(mask)) and part != "mid":
            raise PpaError("mask-too-thin")
        vertices, faces = meshing.skin(mask, thicken=thicken)
        if len(faces) > _LARGE_SKIN:  # telling its sides apart takes far longer than thinning it
            count = max(_LARGE_SKIN, len(faces) // _SKIN_THINNED_BY)
            vertices, faces = Thinning(vertices, faces).down_to(count)
        fine = cls(vertices, faces).part(part, picks)
        wanted = fine.volume / (_VOXELS_PER_FACE * math.prod(mask.spacing) ** (2 / 3))
        surface = fine.simplified(max(int(wanted), 1000))
        # Repairs are not reported, since the user has no mesh to mend.
        surface.notes = (Note("mask-thickened"),) if thicken else ()
        return remembering(surface, mask.read_from)

    def part(self, part: str, picks: ArrayLike | None = None) -> Surface:
        """Take one face or the middle of a membrane that this closed mesh wraps.

        Parameters
        ----------
        part
            "mid" is halfway between the two faces of the membrane. "front" is the convex face, such
            as the outside of a vesicle, and "back" is the concave face. "picked" is, for each
            membrane, the face that most `picks` are nearest to. "whole" is the entire boundary.
        picks
            The positions of the particles, as an (n, 3) array. Only "picked" needs them.

        Returns
        -------
        Surface
            The normals of a face point away from the membrane.

        Examples
        --------
        >>> ppa.read_surface("membrane.obj").part("mid")  # doctest: +SKIP
        """
        check_choice(part, "part of a membrane", PARTS)
        if part == "whole":
            return self
        if self.surface > 0:
            raise PpaError("open-mesh-has-no-parts")
        side: int | Ints = -1 if part == "back" else 1
        if part == "picked":
            if picks is None:
                raise PpaError("picks-needed")
            membrane, sides = self.sheet.sides_of(as_points(picks, 3))
            side = np.where(np.bincount(membrane, sides, self.sheet.membrane.max() + 1) < 0, -1, 1)
        return self._derived(*(self.sheet.middle() if part == "mid" else self.sheet.face(side)))

    def of_faces(self, chosen: ArrayLike) -> Surface:
        """Make a surface from some of the faces.

        Parameters
        ----------
        chosen
            The numbers of the faces to keep, or a boolean for each face.

        Returns
        -------
        Surface
            The chosen faces.

        Examples
        --------
        >>> sheet = ppa.Surface([[0, 0, 0], [4, 0, 0], [0, 3, 0]], [[0, 1, 2]])
        >>> len(sheet.of_faces(sheet.pieces == 0).faces)
        1
        """
        return self._derived(self.vertices, self.faces[np.asarray(chosen)])

    def simplified(self, count: int) -> Surface:
        """Make nearly the same surface with fewer faces, on which paths take less time.

        Edges are collapsed as in Garland and Heckbert (1997). Pieces, holes and handles are kept.

        Parameters
        ----------
        count
            The number of faces to aim for.

        Returns
        -------
        Surface
            The simpler surface, or this one if it has no more than `count` faces.

        Examples
        --------
        >>> ppa.read_surface("membrane.obj").simplified(5000)  # doctest: +SKIP
        """
        if as_count(count, "The number of faces", minimum=4) >= len(self.faces):
            return self
        return self._derived(*Thinning(self.vertices, self.faces).down_to(int(count)))

    def with_quick_paths(self, points: ArrayLike) -> Surface:
        """The same surface, with paths measured on a coarse copy if it has over 20,000 faces.

        The copy is the coarsest one whose paths are within 0.2% of a sample of exact paths. The
        area, the projection and the normals stay exact. The commands do this by default.

        Parameters
        ----------
        points
            The points that will be analysed, on the surface. The shortest paths among them stay
            exact, so that their K is within 0.5% at radii with few pairs too.

        Returns
        -------
        Surface
            It has a note with the error of the copy. It is this surface itself if the faces are
            few, or if no copy is accurate enough.

        Examples
        --------
        >>> sheet = ppa.Surface([[0, 0, 0], [4, 0, 0], [0, 3, 0]], [[0, 1, 2]])
        >>> sheet.with_quick_paths(sheet.sample(10, rng=0)) is sheet
        True
        """
        is_fine = self._along is self._places and len(self.faces) > _MOST_EXACT
        if not is_fine or (trial := self._coarse_copy) is None:
            return self
        quick = copy.copy(self)
        vars(quick).pop("_digest", None)
        quick._along, quick._circles = trial.places, None
        if len(data := as_points(points, 3)) > 1:
            quick._close = ClosePaths(self._places, trial, data)
        told = {"faces": len(trial.places.faces), "of": len(self.faces), "error": trial.error}
        quick.notes = (*self.notes, Note("paths-on-coarse-copy", **told))
        return quick

    @cached_property
    def _coarse_copy(self) -> Trial | None:
        return coarsest(self._places)

    @property
    def path_mesh(self) -> tuple[Floats, Ints]:
        """The vertices and the faces that paths run on."""
        return self._along.vertices, self._along.faces

    @property
    def _repairs(self) -> tuple[Note, ...]:
        return self.notes if self._along is self._places else self.notes[:-1]

    def _derived(self, vertices: Floats, faces: Ints) -> Surface:
        surface = type(self)(vertices, faces)
        surface.notes = self._repairs
        return remembering(surface, self.read_from)

    @cached_property
    def sheet(self) -> Sheet:
        """The two sides of the membrane, if this closed mesh wraps one."""
        return Sheet(self.vertices, self.faces)

    @cached_property
    def path_sheet(self) -> Sheet:
        """The same for the mesh that paths run on, which is quicker if that is a coarse copy."""
        return self.sheet if self._along is self._places else Sheet(*self.path_mesh)

    # Size and shape

    @property
    def dim(self) -> int:
        return 3

    @property
    def intrinsic_dim(self) -> int:
        return 2

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self._places.tree.lower.copy(), self._places.tree.upper.copy()

    @property
    def volume(self) -> float:
        """The area."""
        return self._places.tree.surface

    @property
    def surface(self) -> float:
        """The length of the border, which is 0 for a closed surface."""
        return float(np.linalg.norm(np.diff(self.border, axis=1), axis=2).sum())

    @cached_property
    def border(self) -> Floats:
        """The two ends of each edge that has a face on one side only."""
        return self.vertices[directed_edges(self.faces)[self._places.mesh.edges["twin"] < 0]]

    @property
    def areas(self) -> Floats:
        """The area of each face."""
        return self._places.areas

    @cached_property
    def pieces(self) -> Ints:
        """The number of the piece that each face is in. No path joins two pieces."""
        return pieces_of(self.faces)

    def _defining_arrays(self) -> tuple[NDArray[Any], ...]:
        coarse = () if self._along is self._places else self.path_mesh
        exact = () if self._close is None else (self._close.points,)
        return self.vertices, self.faces, *coarse, *exact

    def __repr__(self) -> str:
        kind, pieces = "open" if self.surface else "closed", self.pieces.max() + 1
        parts = [f"{len(self.faces):,} triangles", kind, f"area {self.volume:.6g}"]
        if pieces > 1:
            parts.append(f"{pieces:,} pieces")
        if self._repairs:
            parts.append("repaired")
        return f"Surface({', '.join(parts)})"

    # From space to the surface

    def project(self, points: ArrayLike) -> Floats:
        """Find the closest position on the surface for each point.

        Parameters
        ----------
        points
            Positions in space, as an (n, 3) array.

        Returns
        -------
        ndarray
            The projected positions, in the same order.

        Examples
        --------
        >>> sheet = ppa.Surface([[0, 0, 0], [4, 0, 0], [0, 3, 0]], [[0, 1, 2]])
        >>> sheet.project([[1, 1, 5]]).round(6).tolist()
        [[1.0, 1.0, 0.0]]
        """
        return self._places.positions(self._places.locate(as_points(points, 3)))

    def normals_at(self, points: ArrayLike) -> Floats:
        """Find the unit normal at the projection of each point.

        The normal changes smoothly from face to face, except across a crease of more than about
        60°.

        Parameters
        ----------
        points
            Positions in space, as an (n, 3) array.

        Returns
        -------
        ndarray
            An (n, 3) array of normals, which point to the front.

        Examples
        --------
        >>> sheet = ppa.Surface([[0, 0, 0], [4, 0, 0], [0, 3, 0]], [[0, 1, 2]])
        >>> float(sheet.normals_at([[1, 1, 5]])[0, 2])
        1.0
        """
        return self._places.normals(self._places.locate(as_points(points, 3)))

    def heights(self, points: ArrayLike) -> Floats:
        """Measure the straight distance of each point from the surface.

        Parameters
        ----------
        points
            Positions in space, as an (n, 3) array.

        Returns
        -------
        ndarray
            The distances, which are negative behind the surface.

        Examples
        --------
        >>> sheet = ppa.Surface([[0, 0, 0], [4, 0, 0], [0, 3, 0]], [[0, 1, 2]])
        >>> sheet.heights([[1, 1, 5], [1, 1, -2]]).round(6).tolist()
        [5.0, -2.0]
        """
        offsets = as_points(points, 3) - self.project(points)
        behind = np.einsum("ij,ij->i", offsets, self.normals_at(points)) < 0
        lengths = np.linalg.norm(offsets, axis=1)
        signed = np.where(behind, -lengths, lengths)
        return np.where(lengths > self._places.tree.tolerance, signed, 0)

    def near(self, points: ArrayLike, within: float, side: str | None = None) -> Bools:
        """Select the points that lie close to the surface.

        Points beyond the border are not selected. Their projections would pile up on the border and
        look clustered.

        Parameters
        ----------
        points
            Positions in space, as an (n, 3) array.
        within
            The largest distance from the surface.
        side
            "front" or "back" selects only that side. By default both sides are selected.

        Returns
        -------
        ndarray
            A boolean for each point.

        Examples
        --------
        >>> sheet = ppa.Surface([[0, 0, 0], [4, 0, 0], [0, 3, 0]], [[0, 1, 2]])
        >>> sheet.near([[1, 1, 1], [1, 1, -1], [1, 1, 5]], within=2, side="front").tolist()
        [True, False, False]
        """
        if not within >= 0:
            raise PpaError("bad-projection-distance", within=within)
        heights = self.heights(points)
        chosen = (np.abs(heights) <= within) & ~self._places.beyond(as_points(points, 3))
        if side is not None:
            check_choice(side, "side", SIDES)
            chosen &= heights >= 0 if side == "front" else heights <= 0
        return np.asarray(chosen)

    def contains(self, points: ArrayLike) -> Bools:
        steps = self._places.tree.steps_to(as_points(points, 3), self._places.tree.tolerance)
        return np.asarray(np.isfinite(steps[:, 0]))

    def nearest(self, points: ArrayLike) -> Floats:
        return self.project(points)

    # Along the surface. These trust that their points lie on it.

    def paths(
        self, points: Floats, others: Floats | None, reach: float, *, nearest: bool = False
    ) -> Paths:
        """Measure the shortest paths between points along the surface.

        Parameters
        ----------
        points
            Positions on the surface, as an (n, 3) array. They are not checked.
        others
            The positions at which the paths end. With None, they end at the other `points`.
        reach
            The length of the longest path to return.
        nearest
            Whether to return only the shortest path from each point.

        Returns
        -------
        Paths
            Three arrays, sorted by the first: the row in `points`, the row in `others`, and the
            length.

        Examples
        --------
        >>> sheet = ppa.Surface([[0, 0, 0], [4, 0, 0], [0, 3, 0]], [[0, 1, 2]])
        >>> sheet.paths(np.array([[1.0, 1, 0], [2, 1, 0]]), None, 5).length.round(6).tolist()
        [1.0, 1.0]
        """
        check_switches(nearest=nearest)
        targets = points if others is None else others
        search, sources = (
            self._search(targets),
            None if others is None else self._along.locate(points),
        )
        if nearest or self._close is None:
            return search.paths(sources, reach, nearest=nearest)
        found = search.paths(sources, self._close.search_radius(reach))
        return self._close.corrected(found, points, targets, reach)

    def distances_from(self, sources: Floats, points: Floats, reach: float = math.inf) -> Floats:
        """Measure the distance along the surface from each point to the nearest source.

        Parameters
        ----------
        sources, points
            Positions on the surface, as (n, 3) arrays. They are not checked.
        reach
            The largest distance to measure.

        Returns
        -------
        ndarray
            A distance for each of the `points`, or infinity beyond `reach`.
        """
        return self._search(points).from_nearest(self._along.locate(sources), reach)

    def wander(self, points: Floats, lengths: Floats, rng: Seed = None) -> Floats:
        """Walk straight along the surface in random directions, bouncing off the border.

        Parameters
        ----------
        points
            Positions on the surface, as an (n, 3) array. They are not checked.
        lengths
            The length of the walk from each point.
        rng
            The seed or generator for the directions.

        Returns
        -------
        ndarray
            The positions at which the walks end.
        """
        headings = as_generator(rng).uniform(0, 2 * np.pi, len(points))
        longest = 10 * math.sqrt(self.volume) + self.surface  # by then a walk could be anywhere
        starts, lengths = self._places.locate(points), np.minimum(lengths, longest)
        return self._places.positions(walk(self._places.mesh, starts, headings, lengths))

    def boundary_distance(self, points: ArrayLike) -> Floats:
        """The distance along the surface to its border, or infinity on a closed piece."""
        # The border is replaced by closely spaced points, so the error is less than their spacing.
        search = self._search(as_points(points, 3))
        return search.from_nearest(self._along.along_border())

    def mean_overlap_share(self, distance: Floats) -> Floats:
        """The mean length of the geodesic circle of each radius d, over 2πd."""
        reach = float(distance.max(initial=0))
        with _TABLE_LOCK:
            if self._circles is None or self._circles.reach < reach:
                self._circles = Circles(self._places, self._along, reach)
            return self._circles(distance)

    def ball_volume(
        self, centers: ArrayLike, r: ArrayLike, *, method: str = "boundary", **options: Any
    ) -> Floats:
        """Estimate the area within a distance of each centre, along the surface.

        The estimate counts some thousands of evenly spread points, and is accurate to about 1%.

        Parameters
        ----------
        centers
            Positions on the surface, as an (n, 3) array.
        r
            The radii.
        method
            Only "boundary" works on a surface.
        **options
            As in `Window.ball_volume`.

        Returns
        -------
        ndarray
            The areas, with a row for each centre and a column for each radius.
        """
        if method != "boundary":
            self._refuse(f"The {method} method")
        return super().ball_volume(centers, r, **options)

    def _ball_volumes(self, centers: Floats, r: Floats) -> Floats:
        wanted = _PROBES_IN_DISC * self.volume / max(np.pi * r.max() ** 2, 1e-300)
        probes = self._places.even(int(np.clip(wanted, FEWEST_PROBES, _MOST_PROBES)), 0)
        rising, place = np.unique(r, return_inverse=True)
        counts = np.zeros((len(centers), len(rising)))

        def count(paths: Paths) -> None:  # a batch has its rows to itself
            np.add.at(counts, (paths.first, rising.searchsorted(paths.length)), 1)

        search = Search(self._along.mesh, self._places.carried(probes, self._along))
        search.each(self._along.locate(centers), rising[-1], count)
        return np.asarray(counts.cumsum(axis=1)[:, place] * self.volume / len(probes.faces))

    def _search(self, targets: Floats) -> Search:
        return Search(self._along.mesh, self._along.locate(targets))

    def _place(self, uniform: Floats) -> Floats:
        return self._places.positions(self._places.uniform(uniform))

    # What only a region of flat space has

    def _refuse(self, what: str) -> NoReturn:
        raise PpaError("correction-on-surface", what=what)

    def sphere_share(self, points: Floats, index: Ints, radius: Floats) -> Floats:
        self._refuse("The isotropic correction")

    def clear_sphere(self, reach: float) -> float:
        self._refuse("The isotropic correction")

    def overlap_share(self, points: Floats, i: Ints, others: Floats, j: Ints) -> Floats:
        self._refuse("The translation correction")

    def clear_shift(self, reach: float) -> float:
        self._refuse("The translation correction")


def check_flat(window: object, what: str) -> None:
    """Refuse a Surface for `what`, which works in flat space alone."""
    if isinstance(window, Surface):
        raise PpaError("not-on-surface", what=what)
