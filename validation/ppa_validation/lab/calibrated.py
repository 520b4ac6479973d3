"""A check that a test rejects as often as it says, for the user's own test suite."""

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
from ppa_validation.lab.engine.grid import one_condition
from ppa_validation.lab.engine.p_values import PValueJudge, rejections
from ppa_validation.lab.engine.run import run
from ppa_validation.lab.results import BiasStudy, place
from ppa_validation.lab.unbiased import (
    FEWEST_REPLICATES,
    POWER,
    ROWS_SHOWN,
    assert_few_failed,
    check_share,
)


@dataclass(frozen=True, repr=False, eq=False)
class LevelCheck:
    """The `rate` at which a test rejects its true null, against the level `alpha`.

    A rate from `lower` to `upper` passes. `detectable` is the smallest true rate above the level on
    which the check would fail 9 times in 10. The `study` treats each rejection as an estimate of 1.
    """

    study: BiasStudy
    alpha: float
    lower: Floats
    upper: Floats
    detectable: Floats
    false_failure: float

    @property
    def rate(self) -> Floats:
        """The share of the replicates that rejected."""
        return self.study.mean

    def __repr__(self) -> str:
        rates = dict.fromkeys(f"{x:.1%}" for x in (np.min(self.rate), np.max(self.rate)))
        return (
            f"It rejected {' to '.join(rates)} of {self.study.n_rep} patterns at a nominal "
            f"{100 * self.alpha:g}%. A true rate of {np.max(self.detectable):.1%} would be "
            f"detected 9 times in 10. A right test fails this check at most "
            f"{100 * self.false_failure:g}% of the time. {self.study.failures}"
        ).strip()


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
    """Raise an AssertionError unless `test` rejects the share `alpha` of the patterns of `process`.

    `test(pattern)` returns a p-value, True for a rejection, an array of either for each radius, or
    anything with a `p_value` or `pvalue`. It is called as an estimator is in `bias_study`. A right
    test fails with a chance of at most `false_failure`, by exact binomial bounds over all radii
    together. A `conservative` one may reject less often. The check also fails if it could have
    missed a true rate of `resolution`, or if more than `max_failed` replicates fail.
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
    # More than `most` of n has the chance I(rate; most + 1, n - most).
    detectable = np.where(
        most < n, scipy.special.betaincinv(most + 1, np.maximum(n - most, 1), POWER), 1
    )
    check = LevelCheck(study, alpha, least / n, most / n, detectable[()], false_failure)
    if np.any(wrong := (check.rate > check.upper) | (check.rate < check.lower)):
        raise AssertionError(_where_miscalibrated(check, np.flatnonzero(wrong)))
    if resolution is not None and np.any(detectable > resolution):
        raise AssertionError(
            f"The rate is within chance of the level, but a true rate of {resolution:.1%} could "
            f"have been missed. {check} Raise n_rep."
        )
    print(f"The test holds its level. {check}")
    return check


def _where_miscalibrated(check: LevelCheck, places: np.ndarray) -> str:
    rate, lower, upper = map(np.ravel, (check.rate, check.lower, check.upper))
    shown = np.sort(places[np.argsort(-np.abs(rate[places] - check.alpha))[:ROWS_SHOWN]])
    count = f" at {len(places)} of {len(rate)} radii" if len(rate) > 1 else ""
    lines = [f"The test does not hold its level{count}:"]
    lines += [
        f"  rejects too {'often' if rate[k] > upper[k] else 'rarely'}{place(check.study, k)}: "
        f"{rate[k]:.1%}, where chance allows {lower[k]:.1%} to {upper[k]:.1%}"
        for k in shown
    ]
    if len(places) > len(shown):
        lines.append(f"  and {len(places) - len(shown)} more, by less")
    if np.all(rate <= upper):
        lines.append("If it is meant to reject less often than its level, pass conservative=True.")
    return "\n".join([*lines, repr(check)])
