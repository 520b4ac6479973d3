"""Tolerances from Monte Carlo error, so that a true claim holds on nearly any seed."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from scipy import stats

from ppa_core.types import Floats
from ppa_validation.claims import Criterion

#: The chance that a true claim fails, in the normal approximation.
FALSE_FAILURE = 1e-4
_RESAMPLES = 400


def critical_score(replicates: int, comparisons: int = 1) -> float:
    """The standard errors that none of this many means should be off by (Student, Bonferroni)."""
    return float(stats.t.isf(FALSE_FAILURE / (2 * comparisons), replicates - 1))


def within_error(
    expected: float, error: float, replicates: int, relation: Literal["=", ">", "<"] = "="
) -> Criterion:
    """The criterion for an estimate with this standard `error`."""
    score = critical_score(replicates)
    reason = f"Monte Carlo error: {score:.1f} standard errors of {replicates} replicates"
    return Criterion(float(expected), score * float(error), reason, relation)


def standard_error(samples: Floats) -> Floats:
    """The standard error of the mean over the first axis."""
    return np.asarray(samples.std(axis=0, ddof=1) / np.sqrt(len(samples)))


def worst_score(samples: Floats, truth: Floats) -> tuple[float, Criterion]:
    """The largest |mean - truth| in standard errors, for replicates in rows, and its criterion."""
    scores = (samples.mean(axis=0) - truth) / standard_error(samples)
    reason = f"Monte Carlo error: {scores.size} comparisons of {len(samples)} replicates"
    return float(np.abs(scores).max()), Criterion(
        0, critical_score(len(samples), scores.size), reason
    )


def of_mean(
    function: Callable[[Floats], Any], samples: Floats, rng: np.random.Generator
) -> tuple[Any, Any]:
    """`function` of the mean over the first axis, and its bootstrap standard error."""
    weights = rng.multinomial(len(samples), np.full(len(samples), 1 / len(samples)), _RESAMPLES)
    means = np.tensordot(weights / len(samples), samples, axes=1)
    return function(samples.mean(axis=0)), np.std([function(m) for m in means], axis=0, ddof=1)
