"""The radius of maximal aggregation, from H or from Lagache's normalised K."""

from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_estimators.checks import check_patterns
from ppa_estimators.curve import Curve, Peak
from ppa_estimators.pairs.ripley import PairOptions, ripley_h, ripley_k


def aggregation_radius(pattern: Pattern, r: ArrayLike, **options: Unpack[PairOptions]) -> Peak:
    """The radius of maximal aggregation: the radius at which H = L - r is highest.

    This is not the radius of the clusters. It is larger by the factor `ClusterModel.p`, which
    depends on the shape of the clusters and on how crowded they are.

    Parameters
    ----------
    pattern
        The points and their window.
    r
        The radii to choose from, in the unit of the points.
    **options
        `other`, `correction`, `metric`, `intensity`, `bandwidth`, `volume_method` and `rng`, as in
        `ripley_k`.

    Returns
    -------
    Peak
        The radius, the value of H there, and whether the peak lies inside the range of `r`.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> peak = ppa.aggregation_radius(pattern, np.linspace(0.005, 0.2, 40))
    >>> peak.interior, peak.radius > 0.01
    (True, True)
    """
    return ripley_h(pattern, r, **options).peak()


def normalized_k(pattern: Pattern, r: ArrayLike) -> Curve:
    """The normalised K of Lagache et al. (2013), for 2D patterns.

    It is K(r) - πr², divided by the standard deviation of K for random points. That standard
    deviation is an approximation for the isotropic correction, and is valid at radii well below the
    size of the window.

    Parameters
    ----------
    pattern
        The points and their window, in 2D.
    r
        The radii, in the unit of the points.

    Returns
    -------
    Curve
        The normalised K, which is NaN at r = 0. Its `peak()` is the paper's estimate of the cluster
        size.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> bool(ppa.normalized_k(pattern, [0.03]).values[0] > 3)
    True
    """
    from ppa_theory.estimates.peaks import csr_variance

    check_patterns(pattern)
    if pattern.dim != 2:
        raise PpaError("normalized-k-in-3d")
    curve, window = ripley_k(pattern, r, correction="isotropic"), pattern.window
    variance = csr_variance(curve.r, pattern.n, window.volume, window.surface)
    values = (curve.values - curve.csr) / np.sqrt(np.where(variance > 0, variance, np.nan))
    return replace(
        curve, name="normalised K", values=values, csr=np.zeros_like(values), length_power=0
    )
