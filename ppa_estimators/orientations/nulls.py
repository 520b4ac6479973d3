"""Nulls that keep every position, and draw the orientations again.

Particles that stand on a curved membrane share an axis with their neighbours, and have them in the
plane across it. Dealing out whole orientations undoes that, and is then rejected whatever else is
true. So on a membrane each particle keeps that axis, and only the turns about it are dealt out.
That in turn is rejected where all particles share a direction, which a shuffle keeps. So by default
the data must reject both.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import PpaError
from ppa_core.checks import check_choice
from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.inference.simulation import simulations
from ppa_estimators.orientations.particles import Particles, as_axis, by_image, check_particles
from ppa_sim.nulls.labelling import Shuffler

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation


class _Test(Protocol):
    @property
    def significant(self) -> bool: ...


Result = TypeVar("Result")
Test = TypeVar("Test", bound=_Test)

NULLS = ("shuffle", "spin", "uniform", "uniform-spin")
_Y, _Z = np.eye(3)[1:]
_BAND = 20  # in degrees, of the inclination of an axis to the beam
_NEAREST, _FEWEST_IN_SHEET = 6, 20
# The mean squared cosine between an axis and random directions is 1/3. Across a sheet it is below
# the first of these, and within it above the second, which a filament is not.
_ACROSS, _WITHIN = 0.2, 0.15
_MOST_ERRORS = 4  # standard errors between two estimates of one axis


@dataclass(frozen=True, repr=False, eq=False)
class OrientationNull:
    """Other orientations for the `particles`, by the null with this `name`.

    "shuffle" deals them out again within each image, and so keeps any that are preferred. "spin"
    keeps each particle's `axis`, and deals out the turns about it, also within each image. Those
    count from the beam, z, and stay among axes at a like angle to it, so that a bias from the
    missing wedge is kept.
    "uniform" and "uniform-spin" draw uniformly random orientations and turns instead.
    `source` says where the axis came from: "given", "normals", "sheet" or "default".
    """

    particles: Particles
    name: str
    axis: Floats | None = None
    source: str | None = None

    @classmethod
    def of(
        cls, particles: Particles, null: str | None = None, axis: str | ArrayLike | None = None
    ) -> OrientationNull:
        """The null with this name. By default that is "spin" on a membrane, and else "shuffle".

        A membrane is known by an `axis`, by the normals, or by neighbours that lie in a plane of
        the particle. Those two also give the axis, which is z for a particle with symmetry.
        """
        check_particles(particles)
        if null is not None:
            check_choice(null, "null for orientations", NULLS)
        if null in ("shuffle", "uniform"):
            if axis is not None:
                raise PpaError("null-without-axis", null=null)
            return cls(particles, str(null))
        name = null or "spin"
        if axis is not None:
            return cls(particles, name, as_axis(axis), "given")
        if particles.normals is not None:
            found = _along_normals(particles) if len(particles.group) == 1 else _Z
            return cls(particles, name, found, "normals")
        if (across := _across_sheet(particles)) is not None:
            return cls(particles, name, across, "sheet")
        return cls(particles, name, _Z, "default") if null else cls(particles, "shuffle")

    def sample(self, rng: np.random.Generator) -> Rotation:
        """One orientation for each particle."""
        from scipy.spatial.transform import Rotation

        if self.name == "shuffle":
            return self.particles.rotations[self._by_image(rng)]
        if self.name == "uniform":
            return Rotation.random(self.particles.n, rng=rng)
        if self.name == "spin":
            turns = self._turns[0]
            angles = turns - turns[self._by_band(rng)]
        else:
            angles = rng.uniform(0, 2 * np.pi, self.particles.n)
        return self._upright * Rotation.from_rotvec(np.outer(angles, np.asarray(self.axis)))

    @property
    def can_vary(self) -> bool:
        """Whether any simulation can differ from the data."""
        return self.name != "spin" or len(np.unique(self._turns[1])) < self.particles.n

    def __repr__(self) -> str:
        about = "" if self.axis is None else f" about {self.axis.round(3).tolist()}"
        return f"OrientationNull({self.name}{about})"

    @cached_property
    def _by_image(self) -> Shuffler:
        return Shuffler(self.particles.n, self.particles.image_numbers)

    @cached_property
    def _by_band(self) -> Shuffler:
        return Shuffler(self.particles.n, self._turns[1])

    @cached_property
    def _upright(self) -> Rotation:
        """With symmetry a list may give any copy, so take that with its axis nearest the normal."""
        particles = self.particles
        if particles.normals is None:
            return particles.rotations
        normals = particles.rotations.apply(particles.normals, inverse=True)
        nearness = np.abs(normals @ particles.group.apply(self.axis).T).round(9)
        return particles.rotations * particles.group[nearness.argmax(axis=1)]

    @cached_property
    def _turns(self) -> tuple[Floats, Floats]:
        """The azimuth of the beam about each particle's axis, and the band that it stays in."""
        axis, beams = np.asarray(self.axis), self._upright.apply(_Z, inverse=True)
        inclinations = np.degrees(np.arccos((beams @ axis).clip(-1, 1))).round(5)
        bands = np.minimum(inclinations // _BAND, last := 180 // _BAND - 1)
        along = (bands == 0) | (bands == last)  # there the beam has no clear azimuth
        seen = np.where(along[:, None], self._upright.apply(_Y, inverse=True), beams)
        across = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
        turns = np.arctan2(seen @ np.cross(axis, across), seen @ across)
        return turns, bands + (last + 1) * self.particles.image_numbers


def as_null(particles: Particles, null: str | OrientationNull | None) -> OrientationNull:
    """The null that is given, or named."""
    if not isinstance(null, OrientationNull):
        return OrientationNull.of(particles, null)
    if null.particles is not particles:
        raise PpaError("null-of-other-particles")
    return null


def tested(
    test: Callable[[OrientationNull], Test], null: OrientationNull, *, is_default: bool
) -> Test:
    """The `test` against `null`. If a default spin is rejected and a shuffle is not, against that.

    It rejects only where both do, so it holds its level if either is true (Berger 1982).
    """
    found = test(null)
    if is_default and null.name == "spin" and found.significant:
        shuffled = test(OrientationNull(null.particles, "shuffle"))
        return found if shuffled.significant else shuffled
    return found


def measured(
    measure: Callable[[Rotation], Result],
    null: OrientationNull,
    n_sim: int,
    rng: Seed,
    executor: Executor | None,
    progress: Progress | None,
) -> list[Result]:
    """`measure` of the observed orientations, and then of each of `n_sim` that `null` draws."""
    task = partial(_measure_drawn, measure, null)
    drawn = simulations(task, n_sim, rng, executor, progress)
    return [measure(null.particles.rotations), *drawn]


def _measure_drawn(
    measure: Callable[[Rotation], Result], null: OrientationNull, rng: np.random.Generator
) -> Result:
    return measure(null.sample(rng))


def normal_in_frame(particles: Particles) -> Floats:
    """The axis of the particle that lies along the normals most closely."""
    normals = particles.rotations.apply(particles.normals, inverse=True)
    axis = np.linalg.eigh(normals.T @ normals)[1][:, -1]
    return (
        _signed(axis) if abs(lean := normals.mean(axis=0) @ axis) < 1e-9 else axis * np.sign(lean)
    )


def _along_normals(particles: Particles) -> Floats:
    axis = normal_in_frame(particles)
    cosines = particles.rotations.apply(particles.normals, inverse=True) @ axis
    return _sharpened(particles, axis, float(np.mean(1 - cosines**2)))


def _across_sheet(particles: Particles) -> Floats | None:
    """The axis of the particle that its nearest neighbours avoid, if they lie in a plane."""
    own = _nearest_directions(particles)[0]
    if len(own) < _FEWEST_IN_SHEET * _NEAREST:
        return None
    group, moment = particles.group.as_matrix(), own.T @ own / len(own)
    spread, axes = np.linalg.eigh((group @ moment @ group.transpose(0, 2, 1)).mean(axis=0))
    if not (spread[0] < _ACROSS and spread[1] > max(_WITHIN, 1.5 * spread[0])):
        return None
    axis = _signed(axes[:, 0])
    return axis if len(group) > 1 else _sharpened(particles, axis, spread[0] / spread[1])


def _sharpened(particles: Particles, axis: Floats, variance: float) -> Floats:
    """A more precise estimate of an `axis` in which one particle leaves this `variance`, if any.

    A spin about an axis that is off by a degree tilts the particles, so those that stand exactly
    upright would be told from it. On a smooth surface the sum of two neighbours' normals is at
    right angles to the line between them, whatever the curvature, which gives the axis exactly.
    """
    sums = _nearest_directions(particles).sum(axis=0)
    spread, axes = np.linalg.eigh(sums.T @ sums)
    cosine = float(axes[:, 0] @ axis)
    is_finer = 4 * spread[0] < variance * spread[1]
    agrees = 1 - cosine**2 < _MOST_ERRORS**2 * variance / particles.n
    return np.asarray(axes[:, 0] * np.sign(cosine)) if is_finer and agrees else axis


def _nearest_directions(particles: Particles) -> Floats:
    """The directions from particles to their nearest neighbours, in the frames of both."""
    from scipy.spatial import KDTree

    parts = [np.empty((2, 0, 3))]
    for rows, _ in by_image(particles):
        points, nearest = particles.points[rows], min(_NEAREST, len(rows) - 1)
        # Twice as many are fetched, so that those that tie with the last can count too.
        distances, found = KDTree(points).query(points, min(2 * nearest + 1, len(rows)))
        near = (distances > 0) & (distances <= widened(distances[:, [nearest]], magnitude(points)))
        ends = np.array([np.nonzero(near)[0], found[near]])
        directions = (points[ends[1]] - points[ends[0]]) / distances[near, None]
        matrices = particles.rotations[rows].as_matrix()[ends]
        parts.append(np.einsum("ekji,kj->eki", matrices, directions))
    return np.concatenate(parts, axis=1)


def _signed(axis: Floats) -> Floats:
    return np.asarray(axis * np.sign(axis[np.abs(axis).argmax()]) + 0.0)
