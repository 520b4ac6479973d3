"""The blur of an image, and any clusters beyond it, from the power of its detail.

Random molecules under a Gaussian PSF have the power A exp(-k² σ²), and noise adds a constant.
Haze and the rings of a PSF multiply the first by a bounded factor at low k. Clusters of width s
multiply it by 1 + B exp(-k² s²), with no bound on B. Each is fitted by Whittle's likelihood.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from ppa_core.types import Floats
from ppa_estimators.measures.stains.spectrum import Spectrum

Halos = tuple[tuple[float, float], ...]

# All widths lie on one ladder, with this many steps to a doubling, and start here, in pixels.
_STEPS, _NARROWEST, _STRIDE = 24, 0.3, 4
# The width of each halo of the PSF in sigmas, and the most that it adds to the power.
_HALOS = ((2.2, 1.0), (5.0, 4.0))
# The widths of clusters as they are seen, blur included, in sigmas.
_CLUSTERS = (1.8, 2.05, 2.35, 2.7, 3.1, 3.6, 4.2, 5.0, 6.5, 9.0, 12.0)
# Read-out and interpolation make the noise of neighbours alike: its width in pixels, and its bound.
_COLOUR, _MOST_COLOUR = 0.5, 1.5
# No PSF follows the model more closely than this, however many pixels there are.
_MODEL_ERROR = 0.07
# Power this far below the highest has leaked from it through the edge of the mask.
_LEAKED = 1e-5
# Fits whose deviances differ by less are equally good. A slight gain is not worth a step.
_AS_GOOD, _SLIGHT = 6.0, 0.1


@dataclass(frozen=True)
class Fit:
    """A model of the power in each ring: `noise`, random `molecules` with any haze, `clusters`."""

    step: int
    deviance: float
    amplitude: float
    noise: Floats
    molecules: Floats
    clusters: Floats


class BlurModel:
    """The fits to a `spectrum`, without clusters and with them, for a blur up to `widest`."""

    def __init__(self, spectrum: Spectrum, widest: float) -> None:
        self.scale = float(spectrum.power.max())
        self.power = spectrum.power / self.scale + _LEAKED
        self.counts = 1 / (1 / spectrum.counts + _MODEL_ERROR**2)
        self._n_steps = max(_steps(widest / _NARROWEST), 3)
        self._spots = spectrum.rings.gaussians(
            _width(np.arange(self._n_steps + _steps(_CLUSTERS[-1]) + 1))
        )
        colour = spectrum.rings.gaussians(np.array([_COLOUR]))[0]
        self._noises = np.array([np.ones(len(colour)), 1 + _MOST_COLOUR * colour])
        self.random, self.clustered = self._best(_HALOS, ()), self._best(_HALOS, _CLUSTERS)
        #: The simplest fit that is as good as any, which tells the blur.
        self.blur = next(
            f for f in self._fits() if f.deviance <= self.clustered.deviance + _AS_GOOD
        )

    @property
    def p_value(self) -> float:
        """Of the likelihood ratio. Clusters have a size and a width, and cannot be negative."""
        gain = self.random.deviance - self.clustered.deviance
        return 0.5 * math.exp(-gain / 2) if gain > 1e-6 else 1.0

    @property
    def sigma(self) -> float:
        """That of the blur."""
        return float(_width(self.blur.step))

    @property
    def evidence(self) -> float:
        """The deviance that the blur explains, and noise does not."""
        return self._solve(self._noises)[0] - self.blur.deviance

    def clusters(self) -> tuple[float, float]:
        """B and s of the one kind of Gaussian clusters that fits best, with no haze."""
        step, amplitude = self.blur.step, self.blur.amplitude
        held = self.blur.noise + amplitude * self._spots[step]
        wider = range(step + _steps(_CLUSTERS[0]), step + _steps(_CLUSTERS[-1]) + 1)
        fits = {k: self._solve(self._spots[k : k + 1], held) for k in wider}
        best = min(fits, key=lambda k: fits[k][0])
        return float(fits[best][1][0] / amplitude), math.sqrt(_width(best) ** 2 - self.sigma**2)

    def _fits(self) -> Iterator[Fit]:
        """From the simplest on. Each is made only if those before it were not good enough."""
        yield self._best((), ())
        yield self.random
        yield self._best((), _CLUSTERS)
        yield self.clustered

    def _best(self, halos: Halos, clusters: tuple[float, ...]) -> Fit:
        """The best fit about the widest blur that fits well.

        Clusters under a blur too faint to see would explain any image as well as its true blur.
        """

        @cache
        def fit(step: int) -> Fit:
            return self._fit(step, halos, clusters)

        def descended(step: int) -> Fit:
            for direction in (-1, 1):
                while 0 <= step + direction < self._n_steps and (
                    fit(step + direction).deviance < fit(step).deviance - _SLIGHT
                ):
                    step += direction
            return fit(step)

        coarse = [fit(step) for step in range(0, self._n_steps, _STRIDE)]
        least = min(each.deviance for each in coarse)
        widest = max(each.step for each in coarse if each.deviance <= least + _AS_GOOD)
        # In a bright image, the dip at the true blur is so narrow that it lies between strides.
        starts = [each.step for each in coarse if widest <= each.step <= widest + _STEPS]
        dips = [descended(step) for step in starts]
        least = min(each.deviance for each in dips)
        good = (each for each in dips if each.deviance <= least + _AS_GOOD)
        return max(good, key=lambda each: each.step)

    def _fit(self, step: int, halos: Halos, clusters: tuple[float, ...]) -> Fit:
        # Every mixture of these has each halo within its bound.
        hazy = [self._spots[step]]
        for width, most in halos:
            hazy += [each + most * self._spots[step + _steps(width)] for each in hazy]
        wide = [self._spots[step + _steps(width)] for width in clusters]
        terms = np.array([*self._noises, *hazy, *wide])
        deviance, sizes = self._solve(terms)
        ends = len(self._noises), len(self._noises) + len(hazy)
        rows = slice(ends[0]), slice(*ends), slice(ends[1], None)
        parts = (sizes[each] @ terms[each] for each in rows)
        return Fit(step, deviance, sizes[rows[1]].sum(), *parts)

    def _solve(self, terms: Floats, held: Floats | float = 0.0) -> tuple[float, Floats]:
        """The deviance and the sizes of `terms`, by reweighted least squares with none below 0."""
        from scipy.optimize import nnls

        model, best = self.power, (math.inf, np.zeros(len(terms)))
        roots, rest = np.sqrt(self.counts), self.power - held
        for _ in range(4):
            weights = roots / model
            sizes = nnls((terms * weights).T, rest * weights, maxiter=1000)[0]
            fitted = np.maximum(held + sizes @ terms, _LEAKED / 10)
            ratio = self.power / fitted
            if (deviance := 2 * float(self.counts @ (ratio - 1 - np.log(ratio)))) < best[0]:
                best = deviance, sizes
            model = fitted if model is self.power else np.sqrt(model * fitted)
        return best


def _steps(ratio: float) -> int:
    return round(_STEPS * math.log2(ratio))


def _width(step: int | np.ndarray) -> Floats:
    return np.asarray(_NARROWEST * 2 ** (step / _STEPS))
