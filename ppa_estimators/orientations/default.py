"""The default of the tests: neighbours are related only if no simpler cause explains them.

Each cause is a null that keeps it. A test that rejects only where all of them are rejected holds
its level if any one is true (Berger 1982).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import PpaError
from ppa_core.errors import warn
from ppa_estimators.orientations.nulls.axes import across_others, along_normals, shared_axes
from ppa_estimators.orientations.nulls.redrawn import OrientationNull
from ppa_estimators.orientations.particles import Particles, Positions, check_particles
from ppa_estimators.orientations.twins import second_picks


class _Test(Protocol):
    @property
    def p_value(self) -> float: ...

    @property
    def significant(self) -> bool: ...


Test = TypeVar("Test", bound=_Test)

_UPRIGHT = np.cos(np.radians(10))


def default_nulls(
    particles: Particles, axis: str | ArrayLike | None = None, other: Positions | None = None
) -> list[OrientationNull]:
    """The nulls that related particles must all reject. The first describes the specimen best.

    They keep a preferred orientation, an `axis` that neighbours share, a direction that the turns
    about it prefer, the direction of each one's own tube, and orientations that change with the
    depth in the ice. A lattice on tubes would pass for that direction, so it gets no such null.
    """
    known = OrientationNull.of(particles, axis=axis)
    nulls = [known] if known.axis is None else [known, replace(known, keeps="direction")]
    if axis is None and particles.normals is not None and len(particles.group) > 1:
        standing = along_normals(particles)
        if np.abs(particles.group.apply(standing)[:, 2]).max() < _UPRIGHT:
            nulls.insert(0, replace(known, axis=standing, keeps="direction"))
    for shared in shared_axes(particles) if axis is None else []:
        spin = OrientationNull(particles, "spin", shared.axis, "neighbours", "direction")
        if shared.is_general and nulls[0].axis is None:
            nulls[0] = spin
        elif known.axis is None or (shared.is_clear and not shared.agrees_with(known.axis)):
            nulls.append(spin)
    if (
        axis is None
        and other is not None
        and (across := across_others(particles, other)) is not None
    ):
        nulls.append(OrientationNull(particles, "spin", across, "neighbours", "direction"))
    for null in nulls:
        if null.has_computed_turns:
            return [replace(null, keeps="turns")]
    on_tubes = (replace(null, keeps="tubes") for null in nulls if null.keeps == "direction")
    nulls += [null for null in on_tubes if null.tubes.are_general and not null.tubes.have_lattice]
    nulls.append(OrientationNull(particles, "shuffle", keeps="layers"))
    return [null for null in nulls if null.can_vary or null is known]


def as_nulls(
    particles: Particles, null: str | OrientationNull | None, other: Positions | None = None
) -> list[OrientationNull]:
    """The null that is given or named, or else the default ones, without any double picks."""
    if isinstance(null, OrientationNull):
        if null.particles is not particles:
            raise PpaError("null-of-other-particles")
        return [null]
    if null is not None:
        return [OrientationNull.of(particles, null)]
    if len(twins := second_picks(check_particles(particles))):
        warn("second-picks-left-out", count=len(twins))
        particles = particles.subset(np.delete(np.arange(particles.n), twins))
    return default_nulls(particles, other=other)


def tested(test: Callable[[OrientationNull], Test], nulls: list[OrientationNull]) -> Test:
    """The `test` against the first null that is not rejected, or else that with the largest p."""
    return max(in_turn(test, nulls), key=lambda each: each.p_value)


def in_turn(test: Callable[[OrientationNull], Test], nulls: list[OrientationNull]) -> list[Test]:
    """The `test` against each of the `nulls`, up to the first that is not rejected."""
    found = []
    for null in nulls:
        found.append(test(null))
        if not found[-1].significant:
            break
    return found
