"""The angle between an axis of each particle and the normal of the surface that it stands on."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import PpaError
from ppa_core.checks import check_choice
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import Envelope, rank_envelope
from ppa_estimators.inference.ranks import DEFAULT_ORDERING
from ppa_estimators.inference.simulation import check_envelope
from ppa_estimators.orientations.nulls.redrawn import OrientationNull, measured
from ppa_estimators.orientations.particles import Particles, as_axis, check_particles
from ppa_estimators.orientations.relative import ANGLE_ROUNDING

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

_ANGLES = np.arange(2.0, 180, 2)


def normal_angles(particles: Particles, axis: str | ArrayLike = "z") -> Floats:
    """The angle from each particle's `axis` to its normal, from 0 to 180 degrees.

    With symmetry, it is the least among the copies of that axis.
    """
    return _angles(particles, _copies(particles, axis), particles.rotations)


def normal_angle_test(
    particles: Particles,
    axis: str | ArrayLike = "z",
    *,
    null: str = "shuffle",
    n_sim: int = 199,
    alpha: float = 0.05,
    ordering: str = DEFAULT_ORDERING,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Envelope:
    """Test the share of `normal_angles` up to each angle, which is the envelope's `r`.

    The `null` "shuffle" asks whether particles follow the normal where they stand, more than that
    of another. A flat membrane has only one, so there it can find nothing. "uniform" asks whether
    the angles differ from those of random orientations, which the missing wedge alone may cause.
    """
    check_choice(null, "null for the angles to normals", ("shuffle", "uniform"))
    check_envelope(n_sim, alpha, _ANGLES, ordering)
    shares = partial(_shares, particles, _copies(particles, axis))
    rows = measured(shares, OrientationNull(particles, null), n_sim, rng, executor, progress)
    observed = Curve("share", _ANGLES.copy(), rows[0], np.full_like(_ANGLES, np.nan), unit="°")
    return rank_envelope(observed, np.array(rows[1:]), alpha, ordering=ordering)


def _copies(particles: Particles, axis: str | ArrayLike) -> Floats:
    if check_particles(particles).normals is None:
        raise PpaError("no-normals")
    return np.asarray(particles.group.apply(as_axis(axis)))


def _angles(particles: Particles, copies: Floats, rotations: Rotation) -> Floats:
    cosines = (rotations.apply(particles.normals, inverse=True) @ copies.T).max(axis=1)
    return np.asarray(np.degrees(np.arccos(cosines.clip(-1, 1))))


def _shares(particles: Particles, copies: Floats, rotations: Rotation) -> Floats:
    angles = np.sort(_angles(particles, copies, rotations))
    return np.asarray(angles.searchsorted(_ANGLES + ANGLE_ROUNDING) / particles.n)
