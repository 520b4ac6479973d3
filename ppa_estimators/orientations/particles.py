"""Positions with orientations, and the close pairs among them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppa_core import Pattern, PointTable, PpaError
from ppa_core.checks import as_floats, as_points, as_positive
from ppa_core.io.names import name_finder
from ppa_core.memory import check_memory
from ppa_core.notes import Note
from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats, Ints
from ppa_core.windows.regions import members
from ppa_estimators.orientations.symmetry import point_group, smallest_angles
from ppa_estimators.pairs.limits import check_pairs, pairs_within
from ppa_estimators.pairs.search import PairSearch
from ppa_sim.nulls.labelling import numbered

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

_FEW_PAIRS = 10**6
_PAIR_BYTES = 400  # with the matrices and offsets that one pass makes of it
_AXES = dict(zip("xyz", np.eye(3), strict=True))


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Particles:
    """Points in 3D that each have an orientation.

    Parameters
    ----------
    points
        An (n, 3) array, a `Pattern` or a `PointTable`. A table also supplies its rotations, images
        and unit.
    rotations
        The rotation from each particle's own frame to that of the tomogram, as a SciPy `Rotation`
        or as (n, 3, 3) matrices.
    symmetry
        Cn, Dn, T, O, I1 or I2 (also I), with RELION's axes, or a `Rotation` with all the elements
        of the group.
    images
        The name of each particle's tomogram. Particles of different tomograms are never neighbours.
    normals
        The normal of a membrane at each particle. A `Pattern` on a `Surface` supplies them.
    unit
        The unit of the coordinates.

    Attributes
    ----------
    points, rotations, normals, unit
        As above.
    images, image_numbers
        The names of the tomograms, and the index of each particle's tomogram among them.
    group
        The elements of the symmetry, as a `Rotation`.

    Examples
    --------
    >>> ppa.Particles([[0, 0, 0], [10, 0, 0]], [np.eye(3), np.eye(3)], symmetry="C6")
    Particles(2 in 1 image, 6-fold symmetry)
    """

    points: Floats
    rotations: Rotation
    images: list[Any]
    image_numbers: Ints
    normals: Floats | None
    group: Rotation
    unit: str | None

    def __init__(
        self,
        points: ArrayLike | Pattern | PointTable,
        rotations: Rotation | ArrayLike | None = None,
        *,
        symmetry: str | Rotation = "C1",
        images: ArrayLike | None = None,
        normals: ArrayLike | None = None,
        unit: str | None = None,
    ) -> None:
        if isinstance(points, PointTable):
            rotations = points.rotations if rotations is None else rotations
        located = Positions.of(points, images, unit)
        if (n := len(located.points)) < 2:
            raise PpaError("too-few-particles", n=n)
        if normals is None and isinstance(points, Pattern) and points.window.intrinsic_dim == 2:
            normals = points.window.normals_at(points.points)  # type: ignore[attr-defined]
        self.__dict__.update(
            located._asdict(),
            rotations=as_rotations(rotations, n),
            normals=None if normals is None else _as_normals(normals, n),
            group=point_group(symmetry),
        )

    @property
    def n(self) -> int:
        """The number of particles."""
        return len(self.points)

    @property
    def image_names(self) -> NDArray[Any]:
        """The name of each particle's image."""
        return np.asarray(np.array(self.images, dtype=object)[self.image_numbers])

    def subset(self, rows: Ints) -> Particles:
        """Select some of the particles.

        Parameters
        ----------
        rows
            The numbers of the particles to keep.

        Returns
        -------
        Particles
            Those particles, with the same symmetry.
        """
        return Particles(
            self.points[rows],
            self.rotations[rows],
            symmetry=self.group,
            images=None if self.images == [None] else self.image_names[rows],
            normals=None if self.normals is None else self.normals[rows],
            unit=self.unit,
        )

    def __repr__(self) -> str:
        images = "1 image" if len(self.images) == 1 else f"{len(self.images)} images"
        notes = [f"{self.n} in {images}"]
        if len(self.group) > 1:
            notes.append(f"{len(self.group)}-fold symmetry")
        if self.normals is not None:
            notes.append("with normals")
        return f"Particles({', '.join(notes)})"


class Positions(NamedTuple):
    """3D `points`, and the number of each among the `images`, which are [None] if unnamed."""

    points: Floats
    images: list[Any]
    image_numbers: Ints
    unit: str | None

    @classmethod
    def of(cls, given: Any, images: ArrayLike | None = None, unit: str | None = None) -> Positions:
        if isinstance(given, Particles | Positions):
            return cls(given.points, given.images, given.image_numbers, given.unit)
        if isinstance(given, PointTable) and images is None and given.images:
            images = given.table["image"].to_numpy()
        if isinstance(given, Pattern | PointTable):
            given, unit = given.points, unit or given.unit
        if (points := as_points(given)).shape[1] != 3:
            raise PpaError("flat-particles")
        if images is None:
            return cls(points, [None], np.zeros(len(points), np.int64), unit)
        numbers, names = numbered(images, len(points), "images")
        if missing := np.count_nonzero(numbers < 0):
            raise PpaError("particle-images-missing", missing=missing)
        return cls(points, names, numbers, unit)


class Neighbours(NamedTuple):
    """The `offsets` in the tomogram, and the `distances`, from particles `first` to `second`.

    Among the particles themselves each pair comes once. `second` is empty for another kind.
    """

    first: Ints
    second: Ints
    offsets: Floats
    distances: Floats


def check_neighbours(
    particles: Particles, reach: float, other: Positions | None, n_sim: int
) -> None:
    """Refuse, before any is listed, more pairs than can be held or simulated."""
    reach, count = as_positive(reach, "r_max"), 0.0
    for rows, others in by_image(particles, other):
        check_pairs(particles.points[rows], others, reach, n_sim)
        if len(rows) * len(rows if others is None else others) > _FEW_PAIRS:
            count += pairs_within(particles.points[rows], others, reach)
    check_memory(
        count * _PAIR_BYTES, f"Listing about {count:,.0f} neighbours", Note("smaller-reach")
    )


def neighbours(particles: Particles, reach: float, other: Positions | None = None) -> Neighbours:
    """The pairs of one image within `reach`, in a straight line."""
    reach, found, count = as_positive(reach, "r_max"), [], 0
    for rows, others in by_image(particles, other):
        limit = float(widened(reach, magnitude(particles.points)))
        search = PairSearch(particles.points[rows], others, limit)
        for chunk in search.chunks():
            count += len(chunk.distance)
            what = f"Listing over {count:,} neighbours"
            check_memory(count * _PAIR_BYTES, what, Note("smaller-reach"))
            offsets = search.others[chunk.second] - search.centers[chunk.first]
            first = rows[search.order[chunk.first]]
            second = rows[search.order[chunk.second]] if other is None else first[:0]
            found.append((first, second, offsets, chunk.distance.copy()))
    if not count:
        raise PpaError("no-particle-neighbours", reach=reach)
    return Neighbours(*map(np.concatenate, zip(*found, strict=True)))


def pair_angles(pairs: Neighbours, group: Rotation, rotations: Rotation) -> Floats:
    """The smallest angle in degrees between the orientations of each pair, under the symmetry."""
    parts = np.ascontiguousarray(rotations.as_quat().T)
    (x, y, z, w), (a, b, c, d) = parts[:, pairs.first], parts[:, pairs.second]
    # The product of the first's conjugate and the second, which SciPy takes far longer over.
    between = [
        w * a - x * d - y * c + z * b,
        w * b - y * d - z * a + x * c,
        w * c - z * d - x * b + y * a,
        w * d + x * a + y * b + z * c,
    ]
    return smallest_angles(np.array(between).T, group)


def by_image(
    particles: Particles, other: Positions | None = None
) -> Iterator[tuple[Ints, Floats | None]]:
    """The rows of each image that has pairs, and the points of `other` in it."""
    own = members(particles.image_numbers, len(particles.images))
    if other is None:
        yield from ((rows, None) for rows in own if len(rows) > 1)
        return
    if particles.unit and other.unit and particles.unit != other.unit:
        raise PpaError("particle-units-differ", unit=particles.unit, other_unit=other.unit)
    theirs = members(other.image_numbers, len(other.images))
    alone = len(own) == len(theirs) == 1 and None in (*particles.images, *other.images)
    named = dict(zip(particles.images if alone else other.images, theirs, strict=True))
    find = name_finder(named.keys() - {*particles.images, None})
    for name in particles.images:
        if name not in named and isinstance(name, str) and len(found := find(name)) == 1:
            named[name] = named[found[0]]
    if not any(name in named for name in particles.images):
        raise PpaError("no-shared-image")
    for name, rows in zip(particles.images, own, strict=True):
        if name in named and len(named[name]):
            yield rows, other.points[named[name]]


def check_particles(particles: object) -> Particles:
    """Refuse anything but `Particles`."""
    if not isinstance(particles, Particles):
        raise PpaError("not-particles", kind=type(particles).__name__)
    return particles


def as_rotations(rotations: Any, n: int) -> Rotation:
    """One proper rotation for each of `n` particles."""
    from scipy.spatial.transform import Rotation

    if rotations is None:
        raise PpaError("no-rotations")
    if not isinstance(rotations, Rotation):
        matrices = as_floats(rotations, "The rotations")
        if matrices.shape[1:] != (3, 3):
            raise PpaError("rotations-shape", shape=matrices.shape)
        square = np.allclose(matrices @ matrices.transpose(0, 2, 1), np.eye(3), atol=1e-2)
        if not (square and (np.linalg.det(matrices) > 0).all()):
            raise PpaError("not-rotations")
        rotations = Rotation.from_matrix(matrices)
    if (shape := rotations.as_quat().shape) != (n, 4):
        count = int(np.prod(shape[:-1]))
        raise PpaError("rotations-count", count=count, n=n)
    return rotations


def as_axis(axis: str | ArrayLike) -> Floats:
    """The unit vector that "x", "-z", "1,0,1" or three numbers stand for."""
    try:
        if isinstance(axis, str) and (name := axis.strip().lower()).removeprefix("-") in _AXES:
            return np.asarray(_AXES[name[-1]] * (-1 if name[0] == "-" else 1) + 0.0)
        vector = np.array(axis.split(",") if isinstance(axis, str) else axis, dtype=float)
        if vector.shape == (3,) and 0 < (length := np.linalg.norm(vector)) < np.inf:
            return np.asarray(vector / length)
    except (TypeError, ValueError):
        pass
    raise PpaError("bad-particle-axis", axis=repr(axis))


def _as_normals(normals: ArrayLike, n: int) -> Floats:
    vectors = as_floats(normals, "The normals")
    if vectors.shape == (n, 3):
        lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
        if (np.isfinite(lengths) & (lengths > 0)).all():
            return np.asarray(vectors / lengths)
    raise PpaError("bad-normals", n=n)
