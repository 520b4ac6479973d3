"""The least-squares exponential, by one search for a model's exact g and for data.

For a given length the best amplitudes are linear, so only the length is searched. Clusters of two
sizes give the squares a valley for each. Every valley is found, and the lowest is taken.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy

from ppa_theory.numerics.quadrature import Floats

#: Gives what is seen of a function of r: its values at some radii, or its means over shells.
Sampler: TypeAlias = Callable[[Callable[[Floats], Floats]], Floats]

# In log length. Each term is analytic within π/2 of the real axis, so no valley is narrower.
_STEP = 0.1
_MIXTURE_STEP = 0.2
# Below these shares of σ and of the first radius, a blurred exponential is lost in rounding.
_OF_PSF, _OF_START = 1 / 30, 1 / 40


class Decay(NamedTuple):
    """g - 1 = `amplitude` · exp(-r / `length`), or that convolved with the PSF plus `own` · PSF.

    `fitted` is that curve as sampled, and `at_zero` its first term at r = 0. `end` is -1 or 1 if
    the least squares lie at the shortest or the longest length, and otherwise 0.
    """

    length: float
    amplitude: float
    own: float
    at_zero: float
    fitted: Floats
    end: int


def best_decay(
    sample: Sampler,
    weights: Floats,
    masses: Floats,
    lengths: tuple[float, float],
    *,
    start: float,
    dim: int,
    psf: float | None,
) -> Decay | None:
    """The fit with a positive amplitude and a length within `lengths`, or None if there is none.

    The squares are summed with the `weights`, and `masses` is the weights times g - 1. A mass
    without a weight is an atom. No radius lies below `start`.
    """
    shortest, longest = lengths
    if psf is not None:
        shortest = max(shortest, _OF_PSF * psf, _OF_START * start)
        longest = max(longest, 2 * shortest)
    form = (
        _Plain(sample, start)
        if psf is None
        else _Blurred(sample, weights, (shortest, longest), dim, psf)
    )

    def score_and_slope(log_lengths: Floats) -> tuple[Floats, Floats]:
        """The root of what the fit takes off the squares, and its derivative in log length."""
        curves, slopes = form.curves(np.exp(log_lengths))
        norms = (curves**2 @ weights).clip(np.finfo(float).tiny)
        shared = curves @ masses
        growth = (curves * slopes) @ weights / norms
        return shared / np.sqrt(norms), (slopes @ masses - shared * growth) / np.sqrt(norms)

    def slope_at(log_length: float) -> float:
        return float(score_and_slope(np.array([log_length]))[1][0])

    ends = math.log(shortest), math.log(longest)
    grid = np.linspace(*ends, math.ceil((ends[1] - ends[0]) / _STEP) + 1)
    blocks = np.array_split(grid, len(grid) // 32 + 1)
    scores, slopes = np.hstack([score_and_slope(block) for block in blocks])
    if not scores.max() > 0:
        return None
    found = [(ends[0], -1)] if slopes[0] <= 0 else []
    if slopes[-1] > 0:
        found.append((ends[1], 1))
    for k in np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0)):
        if scores[k : k + 2].max() > scores.max() / 2:
            low, high = grid[k : k + 2]
            # On a level stretch the signs are those of rounding, and need not come out again.
            falls = slope_at(low) > 0 >= slope_at(high)
            found.append(
                (scipy.optimize.brentq(slope_at, low, high, xtol=1e-14) if falls else low, 0)
            )
    log_length, end = found[score_and_slope(np.array([x for x, _ in found]))[0].argmax()]
    length = math.exp(log_length)
    curve = form.curves(np.array([length]))[0][0]
    return form.decay(length, float(curve @ masses / (curve**2 @ weights)), masses, end)


class _Plain:
    """exp(-(r - start) / length), which stays within floating point at any start."""

    def __init__(self, sample: Sampler, start: float) -> None:
        self._sample, self._start = sample, start

    def curves(self, lengths: Floats) -> Floats:
        """A row for each length, and then the same for the derivatives in log length."""

        def both(x: Floats) -> Floats:
            ratio = np.multiply.outer(1 / lengths, x - self._start)
            values = np.exp(-ratio.clip(max=200)) * (ratio < 200)  # subnormal numbers are slow
            return np.array([values, ratio * values])

        return self._sample(both)

    def decay(self, length: float, factor: float, masses: Floats, end: int) -> Decay:
        with np.errstate(over="ignore"):
            amplitude = factor * float(np.exp(self._start / length))
        fitted = factor * self.curves(np.array([length]))[0][0]
        return Decay(length, amplitude, 0.0, amplitude, fitted, end)


class _Blurred:
    """exp(-r / length) convolved with the PSF, less the multiple of the PSF that fits it best.

    The PSF is the normal density of variance 2σ². With t = u / length², the exponential is the
    mixture ∫ exp(-t) √(t/π) exp(-r²/4u) d log u of Gaussians, and the PSF adds σ² to each u.
    """

    def __init__(
        self, sample: Sampler, weights: Floats, lengths: tuple[float, float], dim: int, psf: float
    ) -> None:
        ends = 1e-9 * min(lengths[0], psf) ** 2, 200 * lengths[1] ** 2
        self._u = np.exp(np.arange(math.log(ends[0]), math.log(ends[1]), _MIXTURE_STEP))
        self._heights = (self._u / (self._u + psf**2)) ** (dim / 2)

        def gaussian(u: float) -> Floats:
            values = sample(lambda x: np.exp(-(x**2) / (4 * (u + psf**2))))
            return np.where(values > 1e-100, values, 0)

        self._psf, self._volume = gaussian(0), (4 * math.pi * psf**2) ** (dim / 2)
        self._norm = float(self._psf**2 @ weights) or math.inf  # it may lie before the radii
        gaussians = np.array([gaussian(u) for u in self._u])
        self._along = gaussians @ (weights * self._psf) / self._norm
        self._across = gaussians - np.outer(self._along, self._psf)

    def _mixtures(self, lengths: Floats) -> Floats:
        t = self._u / lengths[:, None] ** 2
        shares = _MIXTURE_STEP * np.exp(-t) * np.sqrt(t / math.pi) * self._heights * (t < 200)
        return np.array([shares, shares * (2 * t - 1)])

    def curves(self, lengths: Floats) -> Floats:
        """A row for each length, and then the same for the derivatives in log length."""
        return self._mixtures(lengths) @ self._across

    def decay(self, length: float, factor: float, masses: Floats, end: int) -> Decay:
        shares = factor * self._mixtures(np.array([length]))[0][0]
        alone = float(self._psf @ masses) / self._norm
        own = (alone - float(shares @ self._along)) * self._volume
        fitted = shares @ self._across + alone * self._psf
        return Decay(length, factor, own, float(shares.sum()), fitted, end)
