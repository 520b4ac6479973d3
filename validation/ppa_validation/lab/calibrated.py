"""A check of a test's false positive rate, for the user's own test suite."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ppa_core import PpaError, Window
from ppa_core.checks import as_count, as_radii, check_switches
from ppa_core.types import Floats, Progress, Seed
from ppa_sim import Process
from ppa_validation.lab.assertions import FEWEST_REPLICATES, POWER, assert_few_failed, check_share
from ppa_validation.lab.engine.grid import one_condition
from ppa_validation.lab.engine.p_values import PValueJudge, rejections
from ppa_validation.lab.engine.run import run
from ppa_validation.lab.printing import printed, rows_to_show
from ppa_validation.lab.results import BiasStudy, with_places


@dataclass(frozen=True, repr=False, eq=False)
class LevelCheck:
    """The result of `assert_calibrated`.

    Attributes
    ----------
    study
        A `BiasStudy` whose estimates are 1 for a rejection and 0 otherwise.
    alpha
        The nominal significance level.
    lower, upper
        The lowest and the highest rejection rate that pass.
    detectable
        The smallest true rate above `alpha` that the check detects with a probability of 90%.
    false_failure
        The upper limit on the probability that a correct test fails.
    """

    study: BiasStudy
    alpha: float
    lower: Floats
    upper: Floats
    detectable: Floats
    false_failure: float

    @property
    def rate(self) -> Floats:
        """The fraction of the replicates in which the test rejected."""
        return self.study.mean

    @property
    def sensitivity(self) -> str:
        """The smallest false positive rate that the check detects, in a sentence."""
        return (
            f"With {self.study.n_rep:,} replicates, the check detects a true rate of "
            f"{np.max(self.detectable):.1%} with a probability of 90%."
        )

    def __repr__(self) -> str:
        rate, lower, upper = map(np.ravel, (self.rate, self.lower, self.upper))
        sides = {"too often": rate > upper, "too rarely": rate < lower}
        is_wrong, level = (rate > upper) | (rate < lower), f"its level of {100 * self.alpha:g}%"
        headline, advice = f"The test's rejection rate agrees with {level}.", ""
        if not lower.any():
            headline = f"The test's rejection rate does not exceed {level} beyond chance."
        if is_wrong.any():
            how = " or ".join(words for words, where in sides.items() if where.any())
            count = f" at {is_wrong.sum()} of {len(rate)} radii" if len(rate) > 1 else ""
            headline = f"The test rejects {how} for {level}{count}."
            if np.all(rate <= upper):
                advice = "If the test is meant to be conservative, pass conservative=True."
        shown = rows_to_show(np.abs(rate - self.alpha), is_wrong)
        rows = [[f"{rate[k]:.1%}", f"{lower[k]:.1%} to {upper[k]:.1%}"] for k in shown]
        return printed(
            headline,
            with_places(self.study, shown, [["rejected", "range that passes"], *rows]),
            advice,
            self.sensitivity,
            f"A correct test fails in at most {100 * self.false_failure:g}% of runs.",
            self.study.failures,
        )


def assert_calibrated(
    test: Callable[..., Any],
    process: Process,
    window: Window,
    *,
    alpha: float = 0.05,
    n_rep: int = 1000,
    r: ArrayLike | None = None,
    conservative: bool = False,
    resolution: float | None = None,
    false_failure: float = 1e-3,
    max_failed: int = 0,
    rng: Seed = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> LevelCheck:
    """Assert that a test's false positive rate equals its nominal level, for use in a test suite.

    The check uses exact binomial bounds, with Bonferroni's correction for the number of radii. If
    it passes, it prints the smallest wrong rate that it could have detected.

    Parameters
    ----------
    test
        `test(pattern)` returns a p-value, True for a rejection, an array of either with one value
        for each radius, or a result with a `p_value` or `pvalue`. It receives radii and a generator
        as the estimator of `bias_study` does.
    process, window
        A process for which the test's null hypothesis is true, and its window.
    alpha
        The significance level.
    n_rep
        The number of patterns. It must be at least 30.
    r
        The radii, if the test needs them.
    conservative
        Whether the test may reject less often than `alpha`.
    resolution
        The smallest true rate that the check must be able to detect. If there are too few
        replicates for that, the check fails. By default there is no such requirement.
    false_failure
        The upper limit on the probability that a correct test fails, over all radii together.
    max_failed
        The number of replicates that may raise an error or return NaN.
    rng, executor, progress
        As for `bias_study`. The default seed is 0, so the check repeats exactly.

    Returns
    -------
    LevelCheck

    Raises
    ------
    AssertionError
        If the rate is wrong, the resolution was not reached, or too many replicates failed.

    Examples
    --------
    >>> test = lambda pattern: pattern.points[0, 0]  # uniform from 0 to 1, like a correct p-value
    >>> check = ppa.assert_calibrated(test, ppa.CSR(1), ppa.Box((0, 0), (1, 1)), n_rep=200)
    The test's rejection rate agrees with its level of 5%.
    ...
    """
    check_switches(conservative=conservative)
    __tracebackhide__ = True
    check_share(alpha, "alpha")
    check_share(false_failure, "false_failure")
    as_count(max_failed, "max_failed")
    if resolution is not None and not alpha < resolution < 1:
        raise PpaError("bad-level-resolution", resolution=resolution)
    judge = PValueJudge(r=None if r is None else as_radii(r), strict=True, for_each_radius=True)
    count = as_count(n_rep, "n_rep", minimum=FEWEST_REPLICATES)
    conditions = [one_condition(test, process, window, judge)]
    ((trials,),) = run(conditions, judge, count, rng=rng, executor=executor, progress=progress)
    rejected, radii = rejections(trials, alpha), [each.r for each in trials.series.values()]
    truth = np.full(rejected.shape[1:], alpha)[()]
    study = BiasStudy(
        rejected, truth, r=next(iter(radii), None), intervals=None, errors=trials.errors
    )
    assert_few_failed(study, max_failed)

    n = study.n_used
    tail = false_failure / np.size(n) / (1 if conservative else 2)
    most = scipy.stats.binom.isf(tail, n, alpha)
    least = 0 if conservative else scipy.stats.binom.ppf(tail, n, alpha)
    # The probability of more than `most` rejections is the incomplete beta I(most + 1, n - most).
    detectable = np.where(
        most < n, scipy.special.betaincinv(most + 1, np.maximum(n - most, 1), POWER), 1
    )
    check = LevelCheck(study, alpha, least / n, most / n, detectable[()], false_failure)
    if np.any((check.rate > check.upper) | (check.rate < check.lower)):
        raise AssertionError(repr(check))
    if resolution is not None and np.any(detectable > resolution):
        raise AssertionError(
            f"The rejection rate agrees with the level, but a true rate of {resolution:.1%} could "
            f"have been missed. {check.sensitivity} Raise n_rep."
        )
    print(check)
    return check
