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
    """r_a: the radius among `r` at which H = L - r is highest.

    It is not the radius of the clusters. It is larger by the factor `ClusterModel.p`, which depends
    on their shape and on how crowded they are.
    """
    return ripley_h(pattern, r, **options).peak()


def normalized_k(pattern: Pattern, r: ArrayLike) -> Curve:
    """(K(r) - πr²) over its standard deviation for random points (Lagache et al. 2013), in 2D.

    `.peak()` gives their estimate of the cluster size. The variance is an approximation for the
    isotropic correction at radii well below the size of the window. It is NaN at r = 0.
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
