"""What clusters are like in this pattern, learned from those that were found so far."""

import math

import numpy as np

from ppa_core.types import Floats
from ppa_estimators.mixture._ellipsoid import (
    DIMENSION,
    ODDS,
    SEEN_COUNT,
    SEEN_SHAPE,
    SEEN_SIZE,
    SURE,
    TAILS,
    Prior,
)

_SPREADS = np.geomspace(0.1, 1.5, 16)[:, None]
_ROUNDNESS = np.geomspace(1, 50, 16)[:, None]
_MOST_READ = 2000
# The clusters that are found understate their rate, and one peak of the likelihood understates the
# odds of a faint one. This factor gave the best labels in simulations.
_UNSEEN = 2.0
# The unit is the σ of a rather wide cluster. It stays this near to the first guess, so that it
# cannot creep up to the size of the specimen.
_LEAST_UNIT, MOST_UNIT = 1 / 4, 2.0


def first_prior(count: float) -> Prior:
    """A wide prior, for clusters of about this `count` whose σ is about 1."""
    return Prior(math.log(count), 1.0, 0.0, 0.4, 10.0, 0.5 / count, 1.0)


def learned_prior(rows: Floats, n: int, least_spread: float, most_unit: float) -> Prior:
    """The prior under which the clusters in `rows`, among `n` points, are most likely."""
    from scipy.special import expit

    rate = _UNSEEN * float(expit(rows[:, ODDS]).sum()) / n
    rows = rows[:: 1 + len(rows) // _MOST_READ]
    chances, sure, filled = expit(rows[:, ODDS]), rows[:, SURE], rows[:, DIMENSION]
    free = 2 * (sure - 1).clip(0.5)
    count, count_spread = _centre_and_spread(rows[:, SEEN_COUNT], 1 / sure, chances)
    size, size_spread = _centre_and_spread(rows[:, SEEN_SIZE], 1 / (free * filled), chances)
    shapes, variances = filled * (filled + 1) / 2 - 1, 1 / (2 * _ROUNDNESS) + 1 / free
    fits = _log_t(rows[:, SEEN_SHAPE], variances, shapes) @ chances
    roundness = float(_ROUNDNESS[fits.argmax(), 0])
    unit = float(np.clip(math.exp(size + size_spread), _LEAST_UNIT, most_unit))
    count_spread, size_spread = (
        max(count_spread, least_spread),
        max(size_spread, 0.7 * least_spread),
    )
    return Prior(count, count_spread, size, size_spread, roundness, rate, unit)


def _centre_and_spread(values: Floats, noise: Floats, chances: Floats) -> tuple[float, float]:
    """The centre and the spread of the true values, given their `noise` and their weights."""
    variances, centres = _SPREADS**2 + noise, np.full_like(_SPREADS, np.median(values))
    for _ in range(8):
        weights = chances / (TAILS * variances + (values - centres) ** 2)
        centres = (weights @ values / weights.sum(axis=1))[:, None]
    fits = _log_t((values - centres) ** 2, variances, 1) @ chances
    # The mean over the spreads, since a few clusters do not show that all are alike.
    centre, spread = np.average(np.hstack([centres, _SPREADS]), 0, np.exp(fits - fits.max()))
    return float(centre), float(spread)


def _log_t(squares: Floats, variances: Floats, dim: Floats | float) -> Floats:
    """The log density of offsets with these `squares`, for each row of `variances`."""
    unusual = (TAILS + dim) * np.log1p(squares / (TAILS * variances))
    return np.asarray(-(unusual + dim * np.log(variances)) / 2)
