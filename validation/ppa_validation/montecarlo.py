"""Tolerances from Monte Carlo error, so that a true claim holds on nearly any seed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from ppa_core.types import Floats
from ppa_validation.claims import NINE_IN_TEN, Criterion, Relation

#: The chance that a true claim fails, in the normal approximation.
FALSE_FAILURE = 1e-4
_RESAMPLES = 400


def critical_score(replicates: int, comparisons: int = 1) -> float:
    """The standard errors that none of this many means should be off by (Student, Bonferroni)."""
    return float(scipy.stats.t.isf(FALSE_FAILURE / (2 * comparisons), replicates - 1))


def within_error(
    expected: float, error: float, replicates: int, relation: Relation = "="
) -> Criterion:
    """The criterion for an estimate with this standard `error`."""
    score = critical_score(replicates)
    reason = f"Monte Carlo error: {score:.1f} standard errors of {replicates} replicates"
    return Criterion(float(expected), score * float(error), reason, relation, float(error))


def mean_against(
    expected: float, samples: Floats, relation: Relation = "="
) -> tuple[float, Criterion]:
    """The mean of independent `samples`, and its criterion."""
    error = float(standard_error(samples))
    return float(samples.mean()), within_error(expected, error, len(samples), relation)


def as_recorded(value: float, its_error: float, error: float, replicates: int) -> Criterion:
    """The criterion for an estimate to agree with our own `value` from a longer run."""
    criterion = within_error(value, float(np.hypot(its_error, error)), replicates)
    reason = f"our recorded value. {criterion.reason}"
    return Criterion(value, criterion.tolerance, reason, error=float(error))


def at_rate(rate: float, trials: int) -> Criterion:
    """The criterion for the share of `trials` in which an event of this `rate` happens."""
    ends = np.array(scipy.stats.binom.interval(1 - FALSE_FAILURE, trials, rate)) / trials
    tolerance = float(np.abs(ends - rate).max()) + 1e-12
    error = share_error(rate + tolerance, trials)  # that of a rate which is just too high
    return Criterion(rate, tolerance, f"Monte Carlo error: binomial, {trials} trials", error=error)


def share_error(share: float, trials: int) -> float:
    """The standard error of a share. One of 0 or 1 counts as one trial from there."""
    return float(np.sqrt(max(share * (1 - share), 1 / trials) / trials))


def standard_error(samples: Floats) -> Floats:
    """The standard error of the mean over the first axis."""
    return np.asarray(samples.std(axis=0, ddof=1) / np.sqrt(len(samples)))


def worst_score(samples: Floats, truth: Floats, of: str) -> tuple[float, Criterion]:
    """The largest |mean - truth| in standard errors, for replicates in rows, and its criterion.

    `of` names what the samples are.
    """
    return worst_gap(samples.mean(axis=0), standard_error(samples), truth, len(samples), of)


def worst_gap(
    values: Floats, errors: Floats, truth: Floats, replicates: int, of: str
) -> tuple[float, Criterion]:
    """The same for `values` with these standard `errors`.

    Its power is that of the noisiest value: relative to the truth, unless the truth is 0 somewhere.
    """
    scores = (values - truth) / errors
    score, relative = critical_score(replicates, scores.size), bool(np.all(truth))
    least = (score + NINE_IN_TEN) * np.max(errors / np.abs(truth) if relative else errors)
    reason = f"Monte Carlo error: {scores.size} comparisons of {replicates} replicates"
    criterion = Criterion(0, score, reason).catching(least, f"{of}, relative" if relative else of)
    return float(np.abs(scores).max()), criterion


def median_error(samples: Floats, share: float = 0.5) -> float:
    """The standard error of the median, or of another quantile, from the order statistics."""
    step = 2 * np.sqrt(share * (1 - share) / len(samples))
    return float(np.ptp(np.quantile(samples, np.clip([share - step, share + step], 0, 1))) / 4)


def of_mean(
    function: Callable[[Floats], Any], samples: Floats, rng: np.random.Generator
) -> tuple[Any, Any]:
    """`function` of the mean over the first axis, and its bootstrap standard error."""
    weights = rng.multinomial(len(samples), np.full(len(samples), 1 / len(samples)), _RESAMPLES)
    means = np.tensordot(weights / len(samples), samples, axes=1)
    return function(samples.mean(axis=0)), np.std([function(m) for m in means], axis=0, ddof=1)
