"""What the estimators of K that do not undo the window's edges measure instead.

A pair at distance s is seen with a probability proportional to γ(s), the share of the window that
overlaps itself after a shift of that length, averaged over directions. So the pairs within r
number λ² |W| ∫ γ dK on average, and the parts of their balls inside the window add up to
λ |W| ∫ γ dV, where V is the volume of the ball.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ppa_theory.arrays import checked, unwrapped
from ppa_theory.numerics.quadrature import Floats

# Shares of r, closer together near 0, where K of small clusters rises quickly.
_STEPS = np.linspace(0, 1, 513) ** 2


class Region(Protocol):
    """What is needed of a window. Those of `ppa_core` all have it."""

    @property
    def dim(self) -> int: ...

    def mean_overlap_share(self, distance: Floats) -> Floats: ...


def expected_k(
    k: Callable[[Floats], ArrayLike], window: Region, r: ArrayLike, *, correction: str
) -> Floats:
    """Compute what `ripley_k` measures with an edge correction that is biased.

    Let γ(s) be the fraction of the window that overlaps itself after a shift of length s, and V the
    volume of the ball of radius r. The correction "none" measures ∫ γ dK, and "volume" measures V ∫
    γ dK / ∫ γ dV.

    Parameters
    ----------
    k
        The true K, as a function of an array of radii.
    window
        The window in which the points are observed.
    r
        The radii.
    correction
        "none" or "volume". The other corrections measure K itself.

    Returns
    -------
    float or array
        The estimator's expected numerator divided by its expected denominator. The estimator's mean
        differs from this by a fraction of the order of 1 / (number of clusters).

    Examples
    --------
    >>> square = ppa.Box((0, 0), (1, 1))
    >>> seen = ppa.expected_k(lambda r: np.pi * r**2, square, 0.1, correction="none")
    >>> print(f"{seen / (np.pi * 0.1**2):.2f}")
    0.92
    """
    if correction not in ("none", "volume"):
        raise ValueError(
            f'correction is {correction!r}. Give "none" or "volume"; the others measure K itself.'
        )
    if not (callable(k) and hasattr(window, "mean_overlap_share")):
        raise ValueError(
            "expected_k needs the true K as a function of r, and a window. "
            "Call expected_k(lambda r: model.k(r, scale=..., kappa=...), window, r, ...)."
        )
    radii = checked(r, "r", zero=True)
    steps = radii[..., None] * _STEPS
    overlap = window.mean_overlap_share(steps.ravel()).reshape(steps.shape)
    seen = _stieltjes(overlap, np.reshape(k(steps.ravel()), steps.shape))
    if correction == "none":
        return unwrapped(seen)
    return unwrapped(seen / _stieltjes(overlap, _STEPS**window.dim))


def _stieltjes(function: Floats, measure: Floats) -> Floats:
    """∫ function d(measure) along the last axis: by trapezoids, extrapolated from two steps."""
    fine, coarse = (np.trapezoid(function[..., ::n], measure[..., ::n]) for n in (1, 2))
    return np.asarray((4 * fine - coarse) / 3)
