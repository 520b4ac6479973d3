"""A check of an estimator's bias, for the user's own test suite."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ppa_core import PpaError, Window
from ppa_core.checks import as_count, as_positive, check_switches
from ppa_core.types import Floats, Progress, Seed
from ppa_sim import Process
from ppa_validation.lab.assertions import (
    FEWEST_REPLICATES,
    POWER,
    ROUNDING,
    assert_few_failed,
    check_share,
)
from ppa_validation.lab.caller import Estimator
from ppa_validation.lab.engine.estimates import EstimateJudge
from ppa_validation.lab.printing import printed, rows_to_show, significant
from ppa_validation.lab.results import BiasStudy, bias_rows, finite_mean, in_percent, legend, place
from ppa_validation.lab.studies import measure
from ppa_validation.lab.truth import Truth

# If this many events are expected in all replicates together, 1 study in 20,000 sees none.
_FEWEST_EVENTS = 10


@dataclass(frozen=True, repr=False, eq=False)
class BiasCheck:
    """The result of `assert_unbiased`.

    Attributes
    ----------
    study
        The `BiasStudy` with all estimates.
    lower, upper
        A confidence band for the true bias, which is valid for all radii together.
    detectable
        At each radius, the smallest bias that the check detects with a probability of 90%.
    false_failure
        The approximate probability that the band misses the true bias at any radius.
    allowed
        The tolerance, in the unit of the estimates.
    """

    study: BiasStudy
    lower: Floats
    upper: Floats
    detectable: Floats
    false_failure: float
    allowed: Floats | float = 0.0

    @property
    def sensitivity(self) -> str:
        """The smallest detectable bias, in a sentence."""
        sizes = in_percent(self.study, self.detectable)
        unit = "%" if np.all(self.study.truth) else ""
        ends = dict.fromkeys(significant(each, 2) + unit for each in (sizes.min(), sizes.max()))
        return (
            f"With {self.study.n_rep:,} replicates, the check detects a bias of {' to '.join(ends)}"
            f" with a probability of 90%{', depending on the radius' if len(ends) > 1 else ''}."
        )

    @property
    def proven(self) -> Floats:
        """The lower confidence limit of the absolute bias. It is 0 or less if none was found."""
        return np.maximum(self.lower, -self.upper) - ROUNDING * np.abs(self.study.truth)

    @property
    def caution(self) -> str:
        """A warning if an apparent bias may be caused by rare events. Otherwise it is empty."""
        estimates = self.study.deviations
        events = (np.abs(estimates - np.nanmedian(estimates, axis=0)) > 0).sum(axis=0)
        if not len(places := np.flatnonzero((events < _FEWEST_EVENTS) & (self.proven > 0))):
            return ""
        more = f" and {len(places) - 1} more" if len(places) > 1 else ""
        return (
            f"Nearly all replicates give the same value{place(self.study, places[0])}{more}. If "
            "pairs of points are rare there, the apparent bias may be chance. Use more replicates "
            "or larger radii."
        )

    def __repr__(self) -> str:
        study, is_biased = self.study, np.ravel(self.proven > self.allowed)
        beyond = " beyond the tolerance" if np.any(self.allowed) else ""
        headline = f"No bias{beyond} was found."
        if is_biased.any():
            count = f" at {is_biased.sum()} of {len(is_biased)} radii" if len(is_biased) > 1 else ""
            headline = f"The estimator is biased{beyond}{count}."
        shown = rows_to_show(in_percent(study, self.proven), is_biased)
        return printed(
            headline,
            bias_rows(study, shown),
            legend(study, shown),
            self.sensitivity,
            f"A correct estimator fails in at most about {100 * self.false_failure:g}% of runs.",
            self.caution,
            study.failures,
        )


def assert_unbiased(
    estimator: Estimator,
    process: Process,
    window: Window,
    *,
    truth: Truth,
    n_rep: int = 1000,
    r: ArrayLike | None = None,
    width: float | None = None,
    tolerance: float = 0.0,
    resolution: float | None = None,
    relative: bool = True,
    false_failure: float = 1e-3,
    max_failed: int = 0,
    rng: Seed = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> BiasCheck:
    """Assert that an estimator has no bias beyond chance, for use in a test suite.

    The check uses Student's confidence interval, with Bonferroni's correction for the number of
    radii and Hall's correction for skewness. If it passes, it prints the smallest bias that it
    could have detected.

    Parameters
    ----------
    estimator, process, window, truth, r, width
        As for `bias_study`.
    n_rep
        The number of patterns. It must be at least 30.
    tolerance
        The bias that is allowed.
    resolution
        The smallest bias that the check must be able to detect. If there are too few replicates for
        that, the check fails. By default there is no such requirement.
    relative
        Whether `tolerance` and `resolution` are fractions of the truth. If False, they are in the
        unit of the estimates.
    false_failure
        The approximate upper limit on the probability that a correct estimator fails, over all
        radii together. It is valid if at least 10 replicates have a pair of points at each radius.
    max_failed
        The number of replicates that may raise an error or return NaN.
    rng, executor, progress
        As for `bias_study`. The default seed is 0, so the check repeats exactly.

    Returns
    -------
    BiasCheck

    Raises
    ------
    AssertionError
        If the estimator is biased, the resolution was not reached, or too many replicates failed.

    Examples
    --------
    >>> square = ppa.Box((0, 0), (1, 1))
    >>> check = ppa.assert_unbiased(ppa.ripley_k, ppa.CSR(50), square, truth="K", r=[0.2], n_rep=50)
    No bias was found.
    ...
    """
    check_switches(relative=relative)
    __tracebackhide__ = True
    check_share(false_failure, "false_failure")
    as_count(n_rep, "n_rep", minimum=FEWEST_REPLICATES)
    as_count(max_failed, "max_failed")
    for name, bound in (("tolerance", tolerance or None), ("resolution", resolution)):
        if bound is not None:
            as_positive(bound, name)
    if resolution is not None and resolution <= tolerance:
        raise PpaError("resolution-within-tolerance")

    judge = EstimateJudge.of(truth, r, width, strict=True)
    (study,) = measure(
        estimator, process, window, None, judge, n_rep, rng, executor, progress
    ).studies
    assert_few_failed(study, max_failed)
    if relative and (tolerance or resolution) and not np.all(study.truth):
        raise PpaError("truth-is-zero")
    unit = np.abs(study.truth) if relative else np.ones_like(study.truth)
    allowed = tolerance * unit
    check = bias_check(study, false_failure, allowed)
    if np.any(check.proven > allowed):
        raise AssertionError(repr(check))
    if resolution is not None and np.any(check.detectable > resolution * unit):
        raise AssertionError(_too_few(check, (resolution - tolerance) * unit))
    print(check)
    return check


def bias_check(study: BiasStudy, false_failure: float, allowed: Floats | float = 0.0) -> BiasCheck:
    """Student's interval for the bias, with Bonferroni's correction for the number of radii.

    Pair counts at small radii are skewed, and then that interval is too short on the side of the
    long tail. There it is lengthened by Hall's transformation (1992, J. R. Stat. Soc. B 54:221).
    A sample that missed the tail understates both the mean and the skewness, so the skewness is
    taken to be one standard error higher than measured.
    """
    n, se = study.n_used, study.se
    score = -special.stdtrit(n - 1, false_failure / (2 * np.size(se)))
    deviations = (study.deviations - study.bias) / np.where(se > 0, se * np.sqrt(n - 1), np.inf)
    skew = finite_mean(study, deviations**2 * deviations) / np.sqrt(n)  # that of the mean
    skew_error = np.sqrt(6) / n

    def margin(skew: Floats) -> Floats:
        # This solves t + skew t²/3 + skew² t³/27 + skew/6 = -score, in a form that allows skew = 0.
        shifted = score + skew / 6
        root = np.maximum(np.cbrt(1 - skew * shifted), -0.5)  # past that, it would shorten again
        return np.maximum(3 * shifted / (root**2 + root + 1), score) * se  # type: ignore[no-any-return]

    below, above = margin(skew_error - skew), margin(skew_error + skew)
    detectable = np.maximum(below, above) + special.stdtrit(n - 1, POWER) * se + allowed
    lower, upper = study.bias - below, study.bias + above
    return BiasCheck(study, lower, upper, detectable, false_failure, allowed)


def _too_few(check: BiasCheck, room: Floats) -> str:
    needed = check.study.n_rep * np.max((check.detectable - check.allowed) / room) ** 2
    return (
        "No bias was found, but a bias as large as the resolution could have been missed. "
        f"{check.sensitivity} Raise n_rep to about {float(f'{1.1 * needed:.2g}'):,.0f}."
    )
