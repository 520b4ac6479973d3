"""From the readings of a K function back to the scale and strength of a model's clusters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.curve import Curve
from ppa_estimators.pairs.ripley import ripley_k
from ppa_estimators.sizes import readings
from ppa_estimators.sizes.matching import MATCHED_RADII, Template, is_ambiguous

if TYPE_CHECKING:
    from ppa_theory import ClusterModel

METHODS = ("peak", "exponential")
#: The exponential is fitted up to this many times the radius of the peak, if the radii allow.
FIT_RANGE = 2.0
# Pairs within this many times that radius stand for all those of one cluster.
_OWN_RANGE = 3.0
_BY_CHANCE = 1e-5
_CROWDINGS = np.geomspace(1e-14, 1e4, 18 * 10 + 1)
_FIT_RANGES = np.geomspace(0.3, 300, 140)  # in units of the model's least r_a
# An error of 1% in the fitted length may move the scale by up to this many percent.
_MOST_GAIN = 3
MATCHED = (
    "the H of this kernel has two peaks or a flat top at some crowdings, so its peak alone is "
    "ambiguous, and the shape of H around the peak chose the size"
)
AMBIGUOUS_FIT = (
    "the exponential is ambiguous, as this kernel gives much the same one at other sizes"
)


class Solution(NamedTuple):
    """The `scale`, and the `excess` of K at large r, which is 1/κ for plain Poisson clusters.

    `raw` holds what was read off the data, and the factors that correct it.
    """

    scale: float
    excess: float
    raw: dict[str, float]


@dataclass(frozen=True)
class Reading:
    """The peak of H at `radius`, its `height`, and the `exponential` fitted up to `fit_range`.

    `around` is K less the ball at `MATCHED_RADII`, with `radius` as the unit of length.
    """

    radius: float
    height: float
    fit_range: float
    exponential: readings.Exponential | None
    around: Floats


def read(pattern: Pattern, r_max: float) -> Reading | str:
    """The readings of `pattern` from one pass over its pairs, or why there are none."""
    if pattern.n < 2:
        return "there are fewer than 2 points"
    k, dim = ripley_k(pattern, readings.log_radii(r_max), correction="ohser"), pattern.dim
    excess = k.values - k.csr
    if np.isnan(excess).any():
        return "K is undefined at the largest radii; use smaller ones"
    peak = readings.smoothed_peak(k.r, excess, dim)
    if isinstance(peak, str):
        return peak
    if _within_noise(pattern, k, peak[0]):
        return "the peak of H is no higher than random points can make it"
    # K is divided by the number of all pairs, which the pairs within clusters raise by this share.
    near = k.r <= _OWN_RANGE * peak[0]
    own = np.diff(excess[near], prepend=0) @ pattern.window.mean_overlap_share(k.r[near])
    excess = excess + k.csr * max(float(own), 0) / pattern.window.volume
    peak = readings.smoothed_peak(k.r, excess, dim)
    if isinstance(peak, str):
        return peak
    reach = min(FIT_RANGE * peak[0], r_max)
    at_edges = np.interp(readings.SHELL_EDGES**dim, (k.r / reach) ** dim, excess / reach**dim)
    around = np.interp(MATCHED_RADII, k.r / peak[0], excess / peak[0] ** dim, right=np.nan)
    return Reading(*peak, reach, readings.exponential(np.append(0, at_edges[1:]), dim), around)


def _within_noise(pattern: Pattern, k: Curve, radius: float) -> bool:
    """Whether a Poisson count of random pairs could well be as high as that within `radius`."""
    from scipy import special

    place = k.r.searchsorted(radius)
    pairs = pattern.n * (pattern.n - 1) / 2 / pattern.window.volume
    return bool(special.gammainc(pairs * k.values[place], pairs * k.csr[place]) > _BY_CHANCE)


@dataclass(frozen=True)
class Inverse:
    """A model's readings at unit scale, as tables of logarithms that rise along the first row.

    `peaks` holds height / radius, the radius p and the crowding. `fits` holds length / range, the
    length m, and the amplitude at crowding 1. `prefactor` is the amplitude that n refers to.

    Where the peak is ambiguous, a `template` takes the place of `peaks`. `fits` has a table for
    each stretch of ranges over which the length fixes the scale, and `whole` says that one stretch
    holds them all.
    """

    dim: int
    peaks: Floats
    template: Template | None
    fits: tuple[Floats, ...]
    whole: bool
    prefactor: float
    median_radius: float

    def solve(self, reading: Reading, method: str) -> Solution | str:
        """The clusters whose theory gives this reading, or why there are none."""
        return self._from_peak(reading) if method == "peak" else self._from_exponential(reading)

    def _from_peak(self, reading: Reading) -> Solution | str:
        if self.template is not None:
            if (found := self.template.match(reading.around)) is None:
                return "the model has no H of this shape around its peak"
        # Height over position is free of the scale, so it gives the crowding, and that gives p.
        elif (found := _look_up(self.peaks, reading.height / reading.radius)) is None:
            return "the model has no peak as high or as low as this one"
        p, crowding = found
        scale = reading.radius / p
        raw = {"radius": reading.radius, "height": reading.height, "p": p, "crowding": crowding}
        return Solution(scale, scale**self.dim / crowding, raw)

    def _from_exponential(self, reading: Reading) -> Solution | str:
        fit, dim = reading.exponential, self.dim
        if isinstance(table := self._stretch(reading), str):
            return table
        if fit is None or (found := _look_up(table, fit.length)) is None:
            return (
                "no exponential that this model could give fits g" if self.whole else AMBIGUOUS_FIT
            )
        m, amplitude = found
        length = fit.length * reading.fit_range
        raw = {
            "length": length,
            "amplitude": fit.amplitude,
            "range": reading.fit_range,
            "m": m,
            "n": amplitude / self.prefactor,
            "l": amplitude * math.factorial(dim) * UNIT_BALL_VOLUME[dim] * m**dim,
        }
        return Solution(length / m, (length / m) ** dim * fit.amplitude / amplitude, raw)

    def _stretch(self, reading: Reading) -> Floats | str:
        """The table of fits. Of several, the scale from the peak says which holds this range."""
        if self.whole:
            return self.fits[0]
        if isinstance(peak := self._from_peak(reading), str):
            return peak
        reach = math.log(reading.fit_range / peak.scale)
        holding = (x for x in self.fits if x[1, -1] - x[0, -1] <= reach <= x[1, 0] - x[0, 0])
        return next(holding, AMBIGUOUS_FIT)


@lru_cache(maxsize=32)
def inverse(model: ClusterModel) -> Inverse:
    """The tables of a model with a kernel."""
    dim, size = model.dim, float(model.quantile(0.5))
    r = readings.log_radii(1e8 * size, e_folds=26)
    excess = model.k_excess(r, scale=1, kappa=1)
    peaks, fits = [], []
    for crowding in _CROWDINGS[::-1] / size**dim:
        if not isinstance(peak := readings.smoothed_peak(r, excess / crowding, dim), str):
            peaks.append((peak[1] / peak[0], peak[0], crowding))
    ranges = size * _FIT_RANGES[::-1]
    at_edges = model.k_excess(np.outer(ranges, readings.SHELL_EDGES), scale=1, kappa=1)
    for reach, row in zip(ranges, at_edges, strict=True):
        if fit := readings.exponential(row / reach**dim, dim):
            fits.append((fit.length, fit.length * reach, fit.amplitude))
    by_peak, by_fit = (np.log(np.reshape(rows, (-1, 3))).T for rows in (peaks, fits))
    template = Template.of(model, np.exp(by_peak[1])) if is_ambiguous(by_peak) else None
    parts = _stretches(by_fit)
    usable = tuple(part for part in parts if part.shape[1] > 1)
    whole = len(parts) == len(usable) == 1
    return Inverse(dim, by_peak, template, usable, whole, model.prefactor, size)


def _stretches(fits: Floats) -> list[Floats]:
    """The table, cut wherever length / range turns back or barely moves as the range falls."""
    flat = _MOST_GAIN * np.diff(fits[0]) < np.diff(fits[0] - fits[1])
    return np.split(fits, np.flatnonzero(flat) + 1, axis=1)


def _look_up(table: Floats, key: float) -> tuple[float, float] | None:
    keys, x = table[0], math.log(key)
    if not (len(keys) and keys[0] <= x <= keys[-1]):
        return None
    return math.exp(np.interp(x, keys, table[1])), math.exp(np.interp(x, keys, table[2]))
