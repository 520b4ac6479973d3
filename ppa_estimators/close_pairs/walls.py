"""The dimension that a known window leaves to the points in it, as a thin mask does."""

import numpy as np
from scipy.special import exprel

from ppa_core import Pattern
from ppa_core.types import Floats

_PROBES, _STEPS = 1000, 28


def within_walls(pattern: Pattern) -> tuple[Floats, Floats]:
    """Falling radii, and the power of r by which the room around the points grows at each."""
    window, dim, generator = pattern.window, pattern.dim, np.random.default_rng(0)
    radii = np.ptp(window.bounds, axis=0).max() * 0.5 ** (np.arange(_STEPS, 0, -1) / 2)
    if window.intrinsic_dim < dim:
        return radii[::-1], np.full(_STEPS, window.intrinsic_dim)
    starts = pattern.points[generator.choice(np.lexsort(pattern.points.T), _PROBES)]
    steps = generator.normal(size=starts.shape)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    shares = np.array([window.contains(starts + r * steps).mean() for r in radii]).clip(1 / _PROBES)
    shells = shares * radii**dim
    # Between two radii the share is taken to follow a power law, whose integral is this.
    parts = shells[:-1] * np.log(2) / 2 * exprel(np.diff(np.log(shells)))
    return radii[::-1], (shells / np.append(shells[0] / dim, parts).cumsum())[::-1]
