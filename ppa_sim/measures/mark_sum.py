"""The Mark Sum Poisson process."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Mask, Measure, PpaError
from ppa_core.checks import as_count, as_floats, as_generator, check_switches
from ppa_core.errors import warn
from ppa_core.measure import check_mask, check_measure, voxel_volume
from ppa_core.types import Floats, Ints, Seed
from ppa_sim.measures._panjer import log_probabilities
from ppa_sim.measures.em import Histogram

_MOST_LEVELS, _LEVELS_OF_FLOATS = 2**22, 2**12
_LARGEST_MEAN = 1e15


@dataclass(frozen=True, init=False)
class MarkSumPoisson:
    """A random image whose voxels sum the weights of Poisson points (Eq. 17 of Warrell et al.).

    Parameters
    ----------
    weights
        The different weights that a point can have, in the unit of the image's values.
    rates
        For each weight, the mean number of such points per unit area or volume.

    Attributes
    ----------
    log_likelihoods
        After `fit`, the log-likelihood at the start and after each iteration.
    n_rounded
        After `fit`, the number of values that had to be rounded.

    Examples
    --------
    >>> ppa.MarkSumPoisson(weights=[1, 4], rates=[2, 0.5]).cumulant(1)
    4.0
    """

    weights: tuple[float, ...]
    rates: tuple[float, ...]
    log_likelihoods: tuple[float, ...] = field(default=(), repr=False, compare=False)
    n_rounded: int = field(default=0, repr=False, compare=False)

    def __init__(self, weights: ArrayLike, rates: ArrayLike) -> None:
        marks, intensities = _as_weights(weights), np.atleast_1d(as_floats(rates, "rates"))
        valid = np.isfinite(intensities) & (intensities >= 0)
        if intensities.shape != marks.shape or not (valid.all() and intensities.any()):
            raise PpaError("bad-rates", rates=intensities.tolist(), count=len(marks))
        self.__dict__.update(weights=tuple(marks.tolist()), rates=tuple(intensities.tolist()))

    @classmethod
    def fit(
        cls,
        measure: Measure,
        weights: ArrayLike | None = None,
        *,
        iterations: int | None = None,
        accelerate: bool = True,
    ) -> MarkSumPoisson:
        """Fit the rates to an image by maximum likelihood, with the EM algorithm.

        A value that is not a sum of the weights is rounded to the nearest such sum, with a warning.

        Parameters
        ----------
        measure
            The observed image.
        weights
            The weights. By default they double, starting from the step between the image's grey
            levels.
        iterations
            The largest number of iterations. By default the fit runs until it converges, and warns
            if 500 are not enough.
        accelerate
            Whether a step of Fisher scoring precedes each iteration, if it raises the likelihood.

        Returns
        -------
        The fitted process.

        Examples
        --------
        >>> image = ppa.Measure(np.tile([0.0, 1.0, 2.0], (3, 1)), ppa.Mask(np.ones((3, 3), bool)))
        >>> round(ppa.MarkSumPoisson.fit(image, weights=[1]).rates[0], 3)
        1.0
        """
        check_switches(accelerate=accelerate)
        levels, counts = np.unique(check_measure(measure).masses, return_counts=True)
        marks = _doubling_weights(levels) if weights is None else _as_weights(weights)
        step, multiples = _common_step(marks, levels[-1])
        nearest = _nearest_sums(levels / step, multiples)
        if not nearest.any():
            raise PpaError("values-round-to-zero", most=levels[-1])
        values, merged = np.unique(nearest, return_inverse=True)
        histogram = Histogram(values, np.bincount(merged, counts).astype(float), multiples)
        limit = 500 if iterations is None else as_count(iterations, "iterations", minimum=1)
        means, history, converged = histogram.maximise(limit, accelerate)

        gaps = np.abs(nearest - levels / step)
        if rounded := int(counts[gaps > 1e-6].sum()):
            total, most = int(counts.sum()), float(gaps.max() * step)
            warn("values-rounded-to-weights", count=rounded, total=total, most=most)
        if iterations is None and not converged:
            warn("mark-sum-not-converged", iterations=limit)
        process = cls(marks, means / voxel_volume(measure.window))
        process.__dict__.update(log_likelihoods=tuple(history), n_rounded=rounded)
        return process

    def cumulant(self, order: int) -> float:
        """The cumulant of the mass in a unit of volume: 1 is its mean, and 2 its variance."""
        return float(np.power(self.weights, order) @ self.rates)

    def sample(self, window: Mask, rng: Seed = None) -> Measure:
        """Draw one image in `window`."""
        generator, masses = as_generator(rng), np.zeros(check_mask(window).runs.count)
        for weight, rate in zip(self.weights, self.rates, strict=True):
            if (mean := rate * voxel_volume(window)) > _LARGEST_MEAN:
                raise PpaError("rates-too-high", mean=mean)
            masses += weight * generator.poisson(mean, len(masses))
        return Measure.from_masses(masses, window)


def _as_weights(weights: ArrayLike) -> Floats:
    marks = np.atleast_1d(as_floats(weights, "weights"))
    valid = marks.ndim == 1 and (np.isfinite(marks) & (marks > 0)).all()
    if not (valid and 0 < len(marks) == len(set(marks))):
        raise PpaError("bad-weights", weights=marks.tolist())
    return marks


def _doubling_weights(levels: Floats) -> Floats:
    """Weights from the step between the `levels`, or a 4096th of the largest, up to their range."""
    fine = levels * 256  # whole, for an integer image and for the means of its bins
    whole = levels[-1] < 2**50 and (fine == np.rint(fine)).all()
    step = np.gcd.reduce(fine.astype(np.int64)) / 256 if whole else 0
    if not levels[-1] <= step * _MOST_LEVELS:
        step = levels[-1] / _LEVELS_OF_FLOATS
    return np.asarray(step * 2.0 ** np.arange(int(np.log2(max(np.ptp(levels) / step, 1))) + 1))


def _common_step(weights: Floats, largest: float) -> tuple[float, Ints]:
    """The largest step of which all weights are multiples, and those multiples."""
    ratios = [Fraction(ratio).limit_denominator(1000) for ratio in weights / weights.min()]
    step = weights.min() / math.lcm(*(ratio.denominator for ratio in ratios))
    multiples = np.rint(weights / step)
    if not np.allclose(multiples * step, weights, rtol=1e-9, atol=0):
        raise PpaError("weights-without-step", weights=weights.tolist())
    if (reach := max(largest, weights.max())) / step > _MOST_LEVELS:
        raise PpaError("too-many-levels", reach=reach, most=_MOST_LEVELS, step=step)
    return float(step), multiples.astype(np.int64)


def _nearest_sums(values: Floats, weights: Ints) -> Ints:
    """For each of the rising `values`, the nearest sum of any numbers of the `weights`."""
    logs = log_probabilities(weights, np.ones(len(weights)), int(values[-1]) + weights.min() + 1)
    sums = np.flatnonzero(logs > -np.inf)
    return np.asarray(sums[((sums[:-1] + sums[1:]) / 2).searchsorted(values)])
