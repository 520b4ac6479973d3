"""How the default K scatters among the patterns of a process."""

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Window
from ppa_core.checks import as_count, as_radii
from ppa_core.errors import warn
from ppa_core.types import Floats
from ppa_estimators.prediction.moments import MOST_RADII, KMoments
from ppa_sim import CSR, Process


def k_covariance(process: Process, window: Window, r: ArrayLike, *, n: int | None = None) -> Floats:
    """Predict the covariance of the default `ripley_k` between patterns, without simulating them.

    The prediction includes the effects of the window's edge, and of dividing K by the observed
    number of points.

    Parameters
    ----------
    process
        `CSR` or a `ClusterProcess`. It may be wrapped in `Localized`, `Blinking`, `Thinned`,
        `Superposed` or `Projected`.
    window
        Any window except a `Surface`.
    r
        The radii, at most 1,000.
    n
        If given, the covariance is that among the patterns with exactly this many points.

    Returns
    -------
    array
        A matrix with a row and a column for each radius. The square root of its diagonal is the
        standard error of K, which is computed to about 1%. A warning says when it may be less
        accurate.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=100, scale=0.02, mu=10)
    >>> ppa.k_covariance(process, ppa.Box((0, 0), (1, 1)), [0.05, 0.1]).shape
    (2, 2)
    """
    moments = KMoments(process, window, r, n)
    for note in moments.notes:
        warn(note)
    return moments.covariance


def k_standard_error(window: Window, n: int, r: ArrayLike) -> Floats:
    """Predict the standard error of the default `ripley_k` for uniformly random points.

    Clustered points give a larger error. Use `k_covariance` for them.

    Parameters
    ----------
    window
        Any window except a `Surface`.
    n
        The number of points.
    r
        The radii.

    Returns
    -------
    array
        The standard deviation of K between patterns, at each radius.

    Examples
    --------
    >>> error = ppa.k_standard_error(ppa.Box((0, 0), (1, 1)), 1000, [0.01])
    >>> print(f"{error[0] / (np.pi * 0.01**2):.0%}")
    8%
    """
    radii, count = as_radii(r), as_count(n, "n", minimum=2)
    parts = np.array_split(radii, -(-len(radii) // MOST_RADII))
    return np.hstack([k_covariance(CSR(count), window, part).diagonal() for part in parts]) ** 0.5
