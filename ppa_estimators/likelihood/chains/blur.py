"""A kernel under errors of every size, from none to one that leaves only the error.

With a half radius R, and errors that alone would give a half radius E, lengths are in units of
√(R² + E²). So every level has about the same width, and the level is E in those units.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from ppa_core.types import Floats

LEVELS = 24
_KNOTS, _SHELLS, _FINER = 160, 128, 8
#: The radii of the table, at even steps of r / (1 + r).
RADII = (steps := np.arange(_KNOTS) / _KNOTS) / (1 - steps)


@cache
def gaussian_half_radius(dim: int) -> float:
    """The radius that holds half of a normal distribution, in its σ."""
    return float(np.sqrt(2 * special.gammaincinv(dim / 2, 0.5)))


def blurred_densities(tail: Callable[[Floats], Floats], dim: int) -> Floats:
    """A row for each level after 0, given the share of a kernel beyond each radius.

    The kernel is a sum of thin shells, each of which has a closed form under a normal error.
    """
    steps = np.arange(_SHELLS * _FINER + 1) / (_SHELLS * _FINER + 1)
    edges = steps / (1 - steps)
    fine = (-np.diff(tail(edges))).clip(0).reshape(_SHELLS, _FINER)
    middles = ((edges[1:] + edges[:-1]) / 2).reshape(fine.shape)
    shares = fine[kept := fine.sum(axis=1) > 1e-9].sum(axis=1)
    shells = (fine * middles)[kept].sum(axis=1) / shares
    # Far out, shells lie further apart than the error is wide, and are smoothed.
    widths = np.diff(edges[::_FINER])[kept] * (shells > 2) * 0.6
    rows = []
    for level in np.arange(1, LEVELS + 1) / LEVELS:
        own = np.sqrt(1 - level**2)
        sigmas = np.hypot(level / gaussian_half_radius(dim), own * widths)
        gaps = (RADII[:, None] - own * shells) / sigmas
        at, of = np.nonzero(np.abs(gaps) < 6)
        product = (RADII[at] * own * shells[of] / sigmas[of] ** 2).clip(1e-12)
        around = special.i0e(product) if dim == 2 else -np.expm1(-2 * product) / (2 * product)
        heights = shares[of] * (2 * np.pi * sigmas[of] ** 2) ** (-dim / 2)
        rows.append(np.bincount(at, heights * around * np.exp(-(gaps[at, of] ** 2) / 2), _KNOTS))
    return np.array(rows)
