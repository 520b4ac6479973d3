"""The number N of points in the window, and means of the factors by which K divides."""

import math
from dataclasses import dataclass

import numpy as np

from ppa_core import PpaError
from ppa_core.types import Floats

_DEVIATIONS = 14
_ROUNDING = 1e-13  # of the transform, as a share of the greatest probability
_UNLIKELY = 1e-4  # a count that is this much rarer than the commonest is not one of the process


@dataclass(frozen=True)
class Factors:
    """With f = (1 / (N (N - 1)), 1 / N), the `single` E f_a and the `double` E f_a f_b.

    Along the last axis, 0, 1, 2, ... points are added to the window's N. The means are over the
    patterns that have a K, or over those with a given number of points.
    """

    single: Floats
    double: Floats


def factors(rates: Floats, n: int | None) -> Factors:
    """The factors for up to two more clusters, where `rates[k]` clusters of k points are expected.

    With `n`, only the patterns of that many points count.
    """
    least, chances = _law(rates)
    added = np.arange(2 * len(rates))
    if n is None:
        totals = least + np.arange(len(chances) + len(added) - 1.0)
        f = np.where(totals >= 2, _inverses(totals.clip(2)), 0)
        chances = chances / chances[totals[: len(chances)] >= 2].sum()
        terms = [*f, *(f[:, None] * f).reshape(4, -1)]
        means = np.array([np.correlate(term, chances) for term in terms])
        return Factors(means[:2], means[2:].reshape(2, 2, -1))
    others = np.pad(chances, 1).take(n - least + 1 - added, mode="clip")
    if others[0] < _UNLIKELY * chances.max():
        mean, deviation = _mean_and_deviation(rates)
        raise PpaError("count-unlike-process", n=n, mean=mean, deviation=deviation)
    f, odds = _inverses(np.array([float(n)])), others / others[0]
    return Factors(f * odds, f[:, None] * f * odds)


def _inverses(totals: Floats) -> Floats:
    return np.array([1 / (totals * (totals - 1)), 1 / totals])


def _mean_and_deviation(rates: Floats) -> tuple[float, float]:
    sizes = np.arange(len(rates))
    return float(rates @ sizes), math.sqrt(rates @ sizes**2)


def _law(rates: Floats) -> tuple[int, Floats]:
    """The smallest plausible N, and the probabilities of N from there on (compound Poisson).

    They come from the Fourier transform. Its logarithm Σ rates[k] (z^k - 1) is summed by parts,
    which stays accurate near z = 1.
    """
    mean, deviation = _mean_and_deviation(rates)
    least = max(int(mean - _DEVIATIONS * deviation), 0)
    length = 2 ** int(mean + _DEVIATIONS * deviation + 4 * len(rates) + 16 - least).bit_length()
    larger = rates[::-1].cumsum()[-2::-1]
    step = np.expm1(-2j * np.pi * np.arange(length // 2 + 1) / length)
    chances = np.fft.irfft(np.exp(step * np.fft.rfft(larger, length)), length)
    chances = np.roll(chances, -least)
    chances[chances < _ROUNDING * chances.max()] = 0
    first, last = np.flatnonzero(chances)[[0, -1]]
    return least + int(first), chances[first : last + 1]
