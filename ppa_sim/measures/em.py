"""Fitting a weighted sum of Poisson counts by EM (Appendix B of Warrell et al.).

Weights and values are whole numbers here. The paper's E-step lists every way to make up a value.
Only the mean of each count is needed, and E[N_m | x] = α_m P(x - w_m) / P(x).
"""

from dataclasses import dataclass

import numpy as np

from ppa_core.types import Floats, Ints
from ppa_sim.measures._panjer import log_probabilities

# A gain in the log-likelihood of the whole image that no test could detect.
_CONVERGED = 1e-3
_HIGHER = 0.1  # two climbs that end closer than this have found the same peak
# Just short of the whole step, so that a mean never becomes 0, from which EM cannot return.
_STEP_LENGTHS = (0.99, 0.5, 0.1, 0.01)
_SMALLEST_MEAN = 1e-100


@dataclass(frozen=True)
class Estimate:
    """The `means` α, their log-likelihood, and P(x - w_m) / P(x) for each value and mark."""

    means: Floats
    log_likelihood: float
    ratios: Floats


@dataclass(frozen=True)
class Histogram:
    """Distinct `values` in rising order with their `counts`, to be explained by `weights`."""

    values: Ints
    counts: Floats
    weights: Ints

    def maximise(self, iterations: int, accelerate: bool) -> tuple[Floats, list[float], bool]:
        """The means, the log-likelihood before and after each iteration, and if it converged.

        The likelihood can have several peaks: many small marks pass for a few large ones, unless
        the values' steps are heeded. So a second climb starts from those steps.
        """
        first = self._climb(self._start(), iterations, accelerate)
        if not first[2] or len(self.weights) == 1:
            return first
        second = self._climb(self._start_from_steps(), iterations, accelerate)
        return second if second[1][-1] > first[1][-1] + _HIGHER else first

    def _climb(
        self, start: Floats, iterations: int, accelerate: bool
    ) -> tuple[Floats, list[float], bool]:
        estimate = self.evaluate(start)
        history = [estimate.log_likelihood]
        for _ in range(iterations):
            estimate = self.em_step(self._leap(estimate) if accelerate else estimate)
            history.append(estimate.log_likelihood)
            if history[-1] - history[-2] < _CONVERGED:
                return estimate.means, history, True
        return estimate.means, history, False

    def evaluate(self, means: Floats) -> Estimate:
        """The E-step."""
        means = means.clip(_SMALLEST_MEAN)
        logs = log_probabilities(self.weights, means, int(self.values[-1]))
        rests = self.values[:, None] - self.weights
        earlier = np.where(rests >= 0, logs[rests.clip(0)], -np.inf)
        ratios = np.exp(earlier - logs[self.values, None])
        return Estimate(means, float(self.counts @ logs[self.values]), ratios)

    def em_step(self, estimate: Estimate) -> Estimate:
        """Eq. 38: each mean becomes the average of its expected count."""
        return self.evaluate(estimate.means * (self.counts @ estimate.ratios) / self.counts.sum())

    def _leap(self, estimate: Estimate) -> Estimate:
        """A step of Fisher scoring, if it raises the likelihood.

        A bright voxel says little about its counts, and plain EM then takes millions of steps.
        The score of α_m is the ratio less 1, and the step fits the scores to 1 by least squares.
        """
        from scipy.optimize import nnls

        roots = np.sqrt(self.counts)
        scores = (estimate.ratios - 1) * roots[:, None]
        norms = np.linalg.norm(scores, axis=0).clip(_SMALLEST_MEAN)
        try:
            target = nnls(scores / norms, roots + scores @ estimate.means)[0] / norms
        except RuntimeError:  # it did not converge, and the EM step still gains
            return estimate
        for length in _STEP_LENGTHS:
            trial = self.evaluate(estimate.means + length * (target - estimate.means))
            if trial.log_likelihood > estimate.log_likelihood:
                return trial
        return estimate

    def _start(self) -> Floats:
        """Means that fall off as a power of the weight, and best match the mean and variance."""
        mean = np.average(self.values, weights=self.counts)
        variance = np.average((self.values - mean) ** 2, weights=self.counts)
        shares = self.weights ** np.linspace(-3, 3, 121)[:, None]
        shares /= shares.sum(axis=1, keepdims=True)
        best = np.abs(shares @ self.weights - variance / mean).argmin()
        return np.asarray(mean * shares[best] / self.weights)

    def _start_from_steps(self) -> Floats:
        """Means that fit the characteristic function φ, where -log|φ(t)| = Σ α (1 - cos w t)."""
        from scipy.optimize import nnls

        total, size = self.counts.sum(), 4 * int(self.values[-1] + 1)
        moduli = np.abs(np.fft.rfft(np.bincount(self.values, self.counts / total), size))
        clear = np.flatnonzero(moduli > 4 / np.sqrt(total))  # of its noise
        rows = 1 - np.cos(2 * np.pi / size * np.outer(clear, self.weights))
        mean = self.values @ self.counts / total
        spread = np.sqrt((self.values - mean) ** 2 @ self.counts / total) or 1
        # Each equation is divided by its noise. The last is that of the mean.
        terms = np.vstack([rows * moduli[clear, None], self.weights / spread])
        targets = np.append(-np.log(moduli[clear]) * moduli[clear], mean / spread)
        try:
            means = nnls(terms, targets)[0]
        except RuntimeError:  # it did not converge
            return self._start()
        return np.asarray(means + 1e-3 * mean / self.weights.sum())
