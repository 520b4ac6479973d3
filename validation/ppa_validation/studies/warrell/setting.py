"""The parameters of section 3.2, which several studies share."""

import numpy as np
from scipy import stats

from ppa_core import Mask
from ppa_sim import GammaProcess, MarkSumPoisson
from ppa_validation.claims import Criterion, Source
from ppa_validation.montecarlo import FALSE_FAILURE

WINDOW, RADII = Mask(np.ones((50, 50))), np.arange(11.0)
WEIGHTS = (0.25, 0.5, 1, 2, 4)
SIMULATIONS, OMEGA = 20, 0.05


def source(key: str, place: str) -> Source:
    return Source(f"warrell.{key}", f"Warrell et al., {place}")


def random_gamma(rng: np.random.Generator) -> GammaProcess:
    return GammaProcess(10 * (1 - rng.random()), 2 * (1 - rng.random()))


def random_mark_sum(rng: np.random.Generator) -> MarkSumPoisson:
    return MarkSumPoisson(WEIGHTS, rng.uniform(0.37, 2.7, len(WEIGHTS)))


def at_rate(rate: float, trials: int) -> Criterion:
    """The criterion for the share of `trials` in which an event of this `rate` happens."""
    ends = np.array(stats.binom.interval(1 - FALSE_FAILURE, trials, rate)) / trials
    reason = f"Monte Carlo error: binomial, {trials} trials"
    return Criterion(rate, float(np.abs(ends - rate).max()) + 1e-12, reason)


def above_rate(rate: float, trials: int) -> Criterion:
    """The criterion for a share that is too high to come from this `rate`."""
    equal = at_rate(rate, trials)
    return Criterion(rate, equal.tolerance, equal.reason, ">")
