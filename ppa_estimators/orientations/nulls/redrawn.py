"""Null models that keep every position, and draw new orientations.

Particles that stand on a curved membrane share an axis with their neighbours, which lie in the
plane perpendicular to it. Permuting whole orientations destroys that, so such a null is always
rejected. On a membrane each particle therefore keeps that axis, and only its rotation about the
axis (its "turn") is permuted.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import PpaError
from ppa_core.checks import check_choice
from ppa_core.types import Floats, Ints, Progress, Seed
from ppa_estimators.inference.simulation import simulations
from ppa_estimators.orientations.nulls.axes import Z, across_sheet, along_normals, signed
from ppa_estimators.orientations.nulls.tubes import Tubes
from ppa_estimators.orientations.nulls.turns import (
    are_computed,
    turns_from_beam,
    turns_from_shared_direction,
    turns_from_tubes,
)
from ppa_estimators.orientations.particles import Particles, as_axis, by_image, check_particles
from ppa_sim.nulls.labelling import Shuffler

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation


Result = TypeVar("Result")

NULLS = ("shuffle", "spin", "uniform", "uniform-spin")
_FEWEST_IN_LAYER, _MOST_LAYERS = 10, 6


@dataclass(frozen=True, repr=False, eq=False)
class OrientationNull:
    """A null model that keeps the positions of particles and draws new orientations.

    Make one with `OrientationNull.of`.

    Attributes
    ----------
    particles
        The particles whose orientations are drawn again.
    name
        "shuffle" permutes the orientations within each image, which keeps any preferred
        orientation. "spin" keeps each particle's `axis` and permutes the rotations about it. It
        permutes only among axes at a similar angle to the beam (z), which keeps a bias from the
        missing wedge. "uniform" and "uniform-spin" draw uniformly random orientations or rotations
        instead.
    axis
        The axis of a spin, in the particle's frame.
    source
        Where the axis came from: "given", "normals", "sheet", "neighbours" or "default".
    keeps
        What else a null of the default test keeps. "layers" permutes only among particles at a
        similar depth. "direction" measures the rotations from a direction that the image shares,
        and "tubes" from the tube that each particle stands on. "turns" changes nothing, because the
        rotations were computed from the axes.

    Examples
    --------
    >>> chains = ppa.Chains(30, 4, step=(20, 0, 0), turn=(0, 0, 60))
    >>> particles = ppa.Particles(*chains.sample_oriented(ppa.Box((0, 0, 0), (500,) * 3), rng=0))
    >>> ppa.OrientationNull.of(particles, "spin", axis="x").axis.tolist()
    [1.0, 0.0, 0.0]
    """

    particles: Particles
    name: str
    axis: Floats | None = None
    source: str | None = None
    keeps: str | None = None

    @classmethod
    def of(
        cls, particles: Particles, null: str | None = None, axis: str | ArrayLike | None = None
    ) -> OrientationNull:
        """Make a null model by its name.

        Parameters
        ----------
        particles
            The positions and orientations.
        null
            "shuffle", "spin", "uniform" or "uniform-spin". The default is "spin" on a membrane, and
            otherwise "shuffle". A membrane is recognised by an `axis`, by normals, or by neighbours
            that lie in one plane of the particle.
        axis
            The axis of a spin. By default it is found from the normals or the neighbours. It is z
            if that fails, or if the particle has symmetry.

        Returns
        -------
        OrientationNull
            The null model, which can be given to the tests as `null`.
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
            found = along_normals(particles) if len(particles.group) == 1 else Z
            return cls(particles, name, found, "normals")
        if (across := across_sheet(particles)) is not None:
            return cls(particles, name, across, "sheet")
        return cls(particles, name, Z, "default") if null else cls(particles, "shuffle")

    def sample(self, rng: np.random.Generator) -> Rotation:
        """Draw one orientation for each particle.

        Parameters
        ----------
        rng
            The random generator.

        Returns
        -------
        Rotation
            The new orientations.
        """
        from scipy.spatial.transform import Rotation

        if self.keeps == "turns":
            return self.particles.rotations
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
        if self.name != "spin" or self.keeps == "turns":
            return self.keeps != "turns"
        return len(np.unique(self._turns[1])) < self.particles.n

    @property
    def has_computed_turns(self) -> bool:
        """Whether the turns about the axis follow from it by a rule, and were never measured."""
        turns, images = self.particles.rotations, self.particles.image_numbers
        return self.axis is not None and are_computed(turns, self.axis, images)

    @property
    def has_fitted_direction(self) -> bool:
        """Whether the turns count from a direction that was read from the data."""
        return self.keeps in ("direction", "tubes")

    @cached_property
    def tubes(self) -> Tubes:
        """The tubes that the particles stand on with their `axis`."""
        return Tubes.of(self.particles, self._upright.apply(self.axis))

    def __repr__(self) -> str:
        about = "" if self.axis is None else f" about {self.axis.round(3).tolist()}"
        kept = "" if self.keeps is None else f", keeping the {self.keeps}"
        return f"OrientationNull({self.name}{about}{kept})"

    @cached_property
    def _by_image(self) -> Shuffler:
        particles = self.particles
        groups = particles.image_numbers * _MOST_LAYERS
        if self.keeps == "layers":
            for rows, _ in by_image(particles):
                groups[rows] += _layers(particles.points[rows])
        return Shuffler(particles.n, groups)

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
    def _turns(self) -> tuple[Floats, Ints]:
        """The turn of each particle about its axis, and the group that it stays in."""
        particles, axis = self.particles, np.asarray(self.axis)
        order = np.count_nonzero(particles.group.apply(axis) @ axis > 0.999)
        given = self._upright, axis, int(order), particles.image_numbers
        if self.keeps == "tubes":
            return turns_from_tubes(self.tubes, *given)
        turns = turns_from_shared_direction if self.keeps == "direction" else turns_from_beam
        return turns(*given)


def _layers(points: Floats) -> Ints:
    """The number of each point's layer across its slab, or along the beam if it is no slab."""
    if len(points) < _FEWEST_IN_LAYER:
        return np.zeros(len(points), np.int64)
    count = min(1 + len(points) // _FEWEST_IN_LAYER, _MOST_LAYERS)
    spread, axes = np.linalg.eigh(np.cov(points.T))
    is_slab = spread[0] * (2 + 100 / len(points)) < spread[1]  # a few points look flat by chance
    depths = points @ (signed(axes[:, 0]) if is_slab else Z)
    middles = np.quantile(depths, (np.arange(count) + 0.5) / count)
    for _ in range(_MOST_LAYERS):  # k-means, so that no layer bridges the gap between two surfaces
        layers = np.searchsorted((middles[1:] + middles[:-1]) / 2, depths)
        middles = np.array([depths[layers == k].mean() for k in np.unique(layers)])
    return np.asarray(layers, dtype=np.int64)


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
