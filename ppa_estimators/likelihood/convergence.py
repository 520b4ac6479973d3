"""Whether several chains agree, as in Vehtari et al. (2021, Bayesian Anal. 16:667)."""

from typing import NamedTuple

import numpy as np

from ppa_core.notes import Note
from ppa_core.types import Floats
from ppa_estimators.ranking import mean_ranks

# The largest R-hat and the least effective draws: for plain intervals, and for widened ones.
_LIMITS = (1.05, 100), (1.1, 20)


class Convergence(NamedTuple):
    """The largest `r_hat` and the smallest `effective_draws` among the parameters.

    Intervals that are `widened` allow for the small number of draws, as Student's t does.
    """

    r_hat: float
    effective_draws: float
    widened: bool = False

    @property
    def reached(self) -> bool:
        """Whether R-hat is at most 1.05 with 100 effective draws or, if widened, 1.1 with 20."""
        most, least = _LIMITS[self.widened]
        return self.r_hat <= most and self.effective_draws >= least

    def widening(self, level: float) -> float:
        """The factor by which to widen an interval of this confidence `level`."""
        from scipy.special import ndtri, stdtrit

        draws, end = max(self.effective_draws, 2), (1 + level) / 2
        return float(stdtrit(draws, end) / ndtri(end) * (1 + 1 / draws) ** 0.5)


def caution(found: Convergence | None) -> Note | None:
    """A note if the chains did not converge, and else None."""
    if found is None or found.reached:
        return None
    return Note("chains-not-converged", r_hat=found.r_hat, draws=found.effective_draws)


def convergence(draws: Floats) -> Convergence:
    """Judge `draws` that are indexed by chain, sweep and parameter, by split rank R-hat."""
    from scipy.special import ndtri

    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    found = []
    for values in np.moveaxis(halves, 2, 0):
        ranks = mean_ranks(values.ravel()).reshape(values.shape)
        found.append(_of_one(ndtri((ranks - 0.375) / (values.size + 0.25))))
    r_hats, sizes = np.transpose(found)
    return Convergence(float(r_hats.max()), float(sizes.min()))


def _of_one(chains: Floats) -> tuple[float, float]:
    n = chains.shape[1]
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * n)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :n].mean(axis=0) / (n - 1)
    if not covariance[0] > 1e-12:  # no chain has moved
        return np.inf, 0.0
    variance = covariance[0] * (n - 1) / n + chains.mean(axis=1).var(ddof=1)
    correlation = 1 - (covariance[0] - covariance) / variance
    # Geyer's rule: sums of two lags, for as long as they are positive, and never rising.
    pairs = np.minimum.accumulate(correlation[: n // 2 * 2].reshape(-1, 2).sum(axis=1)).clip(0)
    return float(np.sqrt(variance / covariance[0])), chains.size / max(2 * pairs.sum() - 1, 1)
