"""Tolerances from Monte Carlo error, with which a true claim passes on nearly any seed."""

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
    """The tolerance in standard errors, from Student's t with the Bonferroni correction."""
    return float(scipy.stats.t.isf(FALSE_FAILURE / (2 * comparisons), replicates - 1))


def within_error(
    expected: float, error: float, replicates: int, relation: Relation = "="
) -> Criterion:
    """The criterion for a simulated estimate whose standard error is known.

    The tolerance is the standard error times a quantile of Student's t distribution. With "=", a
    true claim fails on about 1 seed in 10,000.

    Parameters
    ----------
    expected
        The value to compare with.
    error
        The standard error of the estimate.
    replicates
        The number of independent simulations behind the estimate.
    relation
        "=" requires agreement with `expected`. ">" and "<" require a value that is significantly
        above or below it.

    Returns
    -------
    A `Criterion`.

    Examples
    --------
    >>> round(ppa.within_error(1.0, error=0.01, replicates=200).tolerance, 3)
    0.04
    """
    score = critical_score(replicates)
    reason = f"Monte Carlo error: {score:.1f} standard errors of {replicates} replicates"
    return Criterion(float(expected), score * float(error), reason, relation, float(error))


def mean_against(
    expected: float, samples: Floats, relation: Relation = "="
) -> tuple[float, Criterion]:
    """The mean of simulated values, and the criterion that compares it with an expected value.

    Parameters
    ----------
    expected
        The value to compare the mean with.
    samples
        A NumPy array with one value from each independent simulation.
    relation
        "=" requires agreement with `expected`. ">" and "<" require a value that is significantly
        above or below it.

    Returns
    -------
    The mean, and the `Criterion` that `within_error` gives for its standard error.

    Examples
    --------
    >>> mean, criterion = ppa.mean_against(0.5, np.random.default_rng(0).random(200))
    >>> criterion.met_by(mean)
    True
    """
    error = float(standard_error(samples))
    return float(samples.mean()), within_error(expected, error, len(samples), relation)


def as_recorded(value: float, its_error: float, error: float, replicates: int) -> Criterion:
    """The criterion that an estimate agrees with a `value` recorded from a longer run."""
    criterion = within_error(value, float(np.hypot(its_error, error)), replicates)
    reason = f"our recorded value. {criterion.reason}"
    return Criterion(value, criterion.tolerance, reason, error=float(error))


def at_rate(rate: float, trials: int) -> Criterion:
    """The criterion that an event happens at a given rate, such as a test's false positive rate.

    The tolerance comes from the binomial distribution. A true claim fails on at most 1 seed in
    10,000.

    Parameters
    ----------
    rate
        The probability of the event in one trial, from 0 to 1.
    trials
        The number of independent trials.

    Returns
    -------
    A `Criterion` for the fraction of the trials in which the event happened.

    Examples
    --------
    >>> level = ppa.at_rate(0.05, trials=400)
    >>> level.met_by(24 / 400), level.met_by(60 / 400)
    (True, False)
    """
    ends = np.array(scipy.stats.binom.interval(1 - FALSE_FAILURE, trials, rate)) / trials
    tolerance = float(np.abs(ends - rate).max()) + 1e-12
    error = share_error(rate + tolerance, trials)  # that of a rate which is just too high
    return Criterion(rate, tolerance, f"Monte Carlo error: binomial, {trials} trials", error=error)


def share_error(share: float, trials: int) -> float:
    """The standard error of a fraction. A fraction of 0 or 1 is moved inward by one trial."""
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
    """The largest |value - truth| in units of the standard `errors`, and its criterion.

    The error that it detects is that of the noisiest value. It is relative to the truth, unless
    the truth is 0 somewhere.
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
