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
    """Measure the angle between an axis of each particle and the normal of the membrane.

    Parameters
    ----------
    particles
        Particles that have `normals`.
    axis
        The axis in the particle's frame: "x", "y", "z", "-z" and so on, or three numbers.

    Returns
    -------
    ndarray
        The angles, from 0 to 180 degrees. With symmetry, each is the smallest among the copies of
        the axis.

    Examples
    --------
    >>> pair = ppa.Particles([[0, 0, 0], [9, 0, 0]], [np.eye(3)] * 2, normals=np.eye(3)[1:])
    >>> ppa.normal_angles(pair).round().tolist()
    [90.0, 0.0]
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
    """Test whether an axis of the particles has a preferred angle to the membrane's normal.

    Parameters
    ----------
    particles
        Particles that have `normals`.
    axis
        The axis in the particle's frame: "x", "y", "z", "-z" and so on, or three numbers.
    null
        "shuffle" asks whether a particle fits its own normal better than the normals of other
        particles. It can find nothing on a flat membrane. "uniform" asks whether the angles differ
        from those of random orientations, which the missing wedge alone may cause.
    n_sim
        The number of simulations. The smallest possible p-value is 1 / (n_sim + 1).
    alpha
        The significance level.
    ordering
        How the global envelope ranks the curves, as in `envelope`.
    rng
        The seed or generator for the simulations.
    executor
        Runs the simulations in parallel, as in `envelope`. The result does not depend on it.
    progress
        A function that is called with the number of simulations done and their total.

    Returns
    -------
    Envelope
        The test of the fraction of particles up to each angle. Its `r` holds the angles in degrees.

    Examples
    --------
    >>> points = np.random.default_rng(0).random((30, 3))
    >>> upright = ppa.Particles(points, [np.eye(3)] * 30, normals=[[0, 0, 1]] * 30)
    >>> bool(ppa.normal_angle_test(upright, null="uniform", n_sim=99, rng=0).significant)
    True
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
