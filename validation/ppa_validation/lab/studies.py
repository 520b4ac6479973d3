"""Measuring the bias of an estimator, at one setting or over a grid of them."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, overload

from numpy.typing import ArrayLike

from ppa_core import PpaError, Window
from ppa_core.checks import as_count
from ppa_core.errors import warn
from ppa_core.types import Progress, Seed
from ppa_sim import Process
from ppa_validation.lab.caller import Estimator
from ppa_validation.lab.engine.estimates import EstimateJudge
from ppa_validation.lab.engine.grid import Grid, plan
from ppa_validation.lab.engine.outcomes import Trials
from ppa_validation.lab.engine.run import run
from ppa_validation.lab.results import BiasStudy, BiasSweep, at_setting, study_of
from ppa_validation.lab.truth import Truth


@overload
def bias_study(
    estimator: Estimator,
    process: Process,
    window: Window,
    *,
    truth: Truth,
    n_rep: int = ...,
    r: ArrayLike | None = ...,
    width: float | None = ...,
    grid: None = ...,
    rng: Seed = ...,
    executor: Executor | None = ...,
    progress: Progress | None = ...,
) -> BiasStudy: ...


@overload
def bias_study(
    estimator: Estimator,
    process: Process | Callable[..., Process],
    window: Window,
    *,
    truth: Truth,
    n_rep: int = ...,
    r: ArrayLike | None = ...,
    width: float | None = ...,
    grid: Grid,
    rng: Seed = ...,
    executor: Executor | None = ...,
    progress: Progress | None = ...,
) -> BiasSweep: ...


def bias_study(
    estimator: Estimator,
    process: Any,
    window: Window,
    *,
    truth: Truth,
    n_rep: int = 1000,
    r: ArrayLike | None = None,
    width: float | None = None,
    grid: Grid | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> BiasStudy | BiasSweep:
    """Measure the bias of an estimator on simulated patterns whose truth is known.

    Parameters
    ----------
    estimator
        `estimator(pattern)` returns a number, an array, a `Curve`, a `Peak`, an `Estimate` with its
        confidence interval, or a result of this toolkit such as a fit. It also receives the radii
        if its second argument is required or is named `r` or `radii`, and a generator if it has an
        argument `rng`.
    process, window
        The process to simulate, and its window. With a `grid`, the process may also be a function
        that builds one from names of the grid.
    truth
        The true value. Give a name such as "K", "g", "scale" or "n_clusters"; or numbers; or a
        function with any of the arguments `r`, `process`, `window`, `pattern` and `labels`. The
        labels are the true clusters of the pattern. docs/bias-lab.md lists the names.
    n_rep
        The number of patterns (replicates) at each setting.
    r
        The radii, if the estimator needs them.
    width
        The width of the bins, for a g that is returned as an array. The truth is then averaged over
        shells of this width, centred on the radii. A `Curve` has its own width.
    grid
        A dict of lists of values, such as `{"scale": [1, 2], "mu": [5, 50]}`. Every combination is
        run. The keys are as for `compare_estimators`.
    rng
        A seed or a NumPy generator.
    executor
        A `concurrent.futures` or Dask executor that runs replicates in parallel. It changes no
        result.
    progress
        A function that is called with the number of replicates done and their total.

    Returns
    -------
    BiasStudy or BiasSweep
        A `BiasSweep` if there is a grid. Replicates that raised an error or returned NaN are
        counted in it, with a warning.

    Examples
    --------
    Without an edge correction, K is too low:

    >>> plain = lambda pattern, r: ppa.ripley_k(pattern, r, correction="none")
    >>> square = ppa.Box((0, 0), (1, 1))
    >>> study = ppa.bias_study(plain, ppa.CSR(200), square, truth="K", r=[0.25], n_rep=20, rng=0)
    >>> print(f"{study.relative_bias[0]:.1f}")
    -0.2
    """
    judge = EstimateJudge.of(truth, r, width, strict=True)
    sweep = measure(estimator, process, window, grid, judge, n_rep, rng, executor, progress)
    for parameters, study in zip(sweep.parameters, sweep.studies, strict=True):
        if study.n_failed:
            warn("bias-of-the-rest", failures=at_setting(parameters, study.failures))
    return sweep if grid else sweep.studies[0]


def measure(
    estimator: Estimator,
    process: Any,
    window: Window,
    grid: Grid | None,
    judge: EstimateJudge,
    n_rep: int,
    rng: Seed,
    executor: Executor | None,
    progress: Progress | None,
) -> BiasSweep:
    """A study for each setting of the `grid`, with no warning."""
    settings, conditions, _ = plan({"estimator": estimator}, process, window, grid, judge)
    if len(judge.truths) > 1 or (not grid and len(settings) > 1):
        raise PpaError("several-values")
    judge.check(conditions)
    count = as_count(n_rep, "n_rep", minimum=2)
    found = run(conditions, judge, count, rng=rng, executor=executor, progress=progress)
    studies = (only_study(found[each.condition][each.calls[0]]) for each in settings)
    return BiasSweep(tuple(each.values for each in settings), tuple(studies))


def only_study(trials: Trials) -> BiasStudy:
    """The study of an estimator that gives one value or curve."""
    if len(trials.series) > 1:
        raise PpaError("several-values")
    return study_of(trials, next(iter(trials.series)))
