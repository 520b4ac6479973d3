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
from ppa_validation.lab.engine.estimates import EstimateJudge
from ppa_validation.lab.results import BiasStudy, amount, finite_mean, over_truth, place
from ppa_validation.lab.studies import measure
from ppa_validation.lab.trials import Estimator
from ppa_validation.lab.truth import Truth

#: A bias counts as detectable if the check fails on it this often.
POWER = 0.9
#: With fewer replicates than this, the stated false-failure rate cannot be trusted.
FEWEST_REPLICATES = 30
# Where this many events are expected in all, none at all is seen once in 20,000 studies.
_FEWEST_EVENTS = 10
ROWS_SHOWN = 8
#: A bias below this share of the truth is rounding.
ROUNDING = 1e-12


@dataclass(frozen=True, repr=False, eq=False)
class BiasCheck:
    """A `study`, with the range from `lower` to `upper` that holds the true bias at all radii.

    That range is wrong somewhere with the chance `false_failure`. `detectable` is the smallest
    bias, at each radius, on which the check would fail 9 times in 10.
    """

    study: BiasStudy
    lower: Floats
    upper: Floats
    detectable: Floats
    false_failure: float

    @property
    def sensitivity(self) -> str:
        """The smallest detectable bias, in a sentence."""
        study, sizes = self.study, np.ravel(self.detectable)
        order = np.argsort(
            np.ravel(over_truth(study, self.detectable) if np.all(study.truth) else sizes)
        )
        ends = dict.fromkeys(int(k) for k in order[[0, -1]])
        reach = ", and ".join(amount(study, sizes[k], k, "") + place(study, k) for k in ends)
        return f"The smallest bias that {study.n_rep} replicates detect 9 times in 10 is {reach}."

    @property
    def proven(self) -> Floats:
        """The least size of the bias that chance allows. It is 0 or less where none is proven."""
        return np.maximum(self.lower, -self.upper) - ROUNDING * np.abs(self.study.truth)

    @property
    def caution(self) -> str:
        """A sentence if a bias shows where events may be too rare to judge it, and else empty."""
        estimates = self.study.deviations
        events = (np.abs(estimates - np.nanmedian(estimates, axis=0)) > 0).sum(axis=0)
        if not len(places := np.flatnonzero((events < _FEWEST_EVENTS) & (self.proven > 0))):
            return ""
        more = f" and {len(places) - 1} more" if len(places) > 1 else ""
        return (
            f"Nearly all replicates give the same value{place(self.study, places[0])}{more}. If "
            "that is because pairs or other events are rare there, chance looks like bias far "
            "more often than stated: use more replicates, or larger radii."
        )

    def __repr__(self) -> str:
        chance = f"{100 * self.false_failure:g}%"
        rate = f"A right estimator fails this check up to about {chance} of the time."
        return " ".join(filter(None, (self.sensitivity, rate, self.caution, self.study.failures)))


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
    """Raise an AssertionError if the bias exceeds `tolerance` by more than chance explains.

    The first arguments are those of `bias_study`. A right estimator fails with a chance of up to
    about `false_failure` over all radii together, if 10 or more replicates see a pair at each. The
    smallest detectable bias is printed and returned. If it exceeds `resolution` the check fails
    too, so that too few replicates prove nothing. Both bounds are shares of the truth, unless
    `relative` is False. More than `max_failed` replicates that raise an error or return NaN also
    fail it.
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
    if np.any(beyond := check.proven > allowed):
        raise AssertionError(_where_biased(check, np.flatnonzero(beyond), bool(tolerance)))
    if resolution is not None and np.any(check.detectable > resolution * unit):
        raise AssertionError(_too_few(check, (resolution - tolerance) * unit, allowed))
    print(f"No bias{' beyond the tolerance' if tolerance else ''} was found. {check}")
    return check


def bias_check(study: BiasStudy, false_failure: float, allowed: ArrayLike = 0.0) -> BiasCheck:
    """Student's interval for the bias, with Bonferroni's correction for the number of radii.

    Pair counts at small radii are skewed, and then that interval is too short on the side of the
    long tail. There it is lengthened by Hall's transformation (1992, J. R. Stat. Soc. B 54:221).
    A sample that missed the tail understates both the mean and the skewness, so the skewness is
    taken one standard error higher than it was seen.
    """
    n, se = study.n_used, study.se
    score = -special.stdtrit(n - 1, false_failure / (2 * np.size(se)))
    deviations = (study.deviations - study.bias) / np.where(se > 0, se * np.sqrt(n - 1), np.inf)
    skew = finite_mean(study, deviations**2 * deviations) / np.sqrt(n)  # that of the mean
    doubt = np.sqrt(6) / n

    def margin(skew: Floats) -> Floats:
        # This solves t + skew t²/3 + skew² t³/27 + skew/6 = -score, in a form that allows skew = 0.
        shifted = score + skew / 6
        root = np.maximum(np.cbrt(1 - skew * shifted), -0.5)  # past that, it would shorten again
        return np.maximum(3 * shifted / (root**2 + root + 1), score) * se  # type: ignore[no-any-return]

    below, above = margin(doubt - skew), margin(doubt + skew)
    detectable = np.maximum(below, above) + special.stdtrit(n - 1, POWER) * se + allowed
    return BiasCheck(study, study.bias - below, study.bias + above, detectable, false_failure)


def assert_few_failed(study: BiasStudy, max_failed: int) -> None:
    """Raise an AssertionError if more replicates failed than are allowed, or too few are left."""
    __tracebackhide__ = True
    if study.n_failed > max_failed:
        raise AssertionError(f"{study.failures} Repair that, or allow some with max_failed.")
    if np.min(study.n_used) < FEWEST_REPLICATES:
        raise AssertionError(
            f"{study.failures} That leaves fewer than the {FEWEST_REPLICATES} that the check "
            "needs. Repair that, or raise n_rep."
        )


def check_share(value: float, name: str) -> None:
    """Refuse a `value` that is not strictly between 0 and 1."""
    if as_positive(value, name) >= 1:
        raise PpaError("bad-bias-share", name=name, value=value)


def _where_biased(check: BiasCheck, places: np.ndarray, tolerated: bool) -> str:
    study = check.study
    bias, se, mean, truth = map(np.ravel, (study.bias, study.se, study.mean, study.truth))
    scores = np.abs(bias[places]) / np.maximum(se[places], 1e-300 + 1e-30 * np.abs(bias[places]))
    shown = np.sort(places[np.argsort(-scores)[:ROWS_SHOWN]])
    count = f" at {len(places)} of {len(bias)} radii" if len(bias) > 1 else ""
    lines = [f"The estimator is biased{' beyond the tolerance' if tolerated else ''}{count}:"]
    for k in shown.tolist():
        if se[k] > ROUNDING * abs(mean[k]):
            evidence = f"{abs(bias[k]) / se[k]:.1f} standard errors"
        else:
            evidence = "in every replicate"
        lines.append(
            f"  bias {amount(study, float(bias[k]), k)}{place(study, k)}: "
            f"mean {mean[k]:.5g}, truth {truth[k]:.5g}, {evidence}"
        )
    if len(places) > len(shown):
        lines.append(f"  and {len(places) - len(shown)} more, with less evidence")
    return "\n".join([*lines, repr(check)])


def _too_few(check: BiasCheck, room: Floats, allowed: Floats) -> str:
    needed = check.study.n_rep * np.max((check.detectable - allowed) / room) ** 2
    return (
        f"No bias was found, but one as small as the resolution would have been missed. {check} "
        f"Raise n_rep to about {float(f'{1.1 * needed:.2g}'):,.0f}."
    )
