"""Measuring the bias of an estimator, at one setting or over a grid of them."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Note, PpaError, Window
from ppa_core.checks import as_generator
from ppa_core.errors import warn
from ppa_core.parallel import part_of_progress
from ppa_core.types import Progress, Seed
from ppa_sim import Process
from ppa_sim.process import check_window
from ppa_validation.lab.figures import describe
from ppa_validation.lab.results import BiasStudy, BiasSweep
from ppa_validation.lab.trials import Estimator, Trials, check_process, read_estimate, run_trials
from ppa_validation.lab.truth import Truth, check_truth, true_values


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
    grid: Mapping[str, Iterable[Any]],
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
    grid: Mapping[str, Iterable[Any]] | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> BiasStudy | BiasSweep:
    """Run `estimator` on `n_rep` patterns of `process` in `window`, and compare with the `truth`.

    `estimator(pattern)` returns a number, an array, a Curve or an Estimate with its interval. It is
    also given the radii `r` if its second argument is required or is named `r` or `radii`, and a
    generator if it takes `rng`.

    `truth` is numbers, a function of any of `r`, `process` and `window`, or a name for the theory's
    value: "K", "L", "H", "g", "G", "F", "J", "cross-K", "intensity", "scale", "radius", "kappa",
    "mu" or "r_a". For an estimate from bins of this `width` about each radius, the truth is its
    mean over the same shells.

    A `grid` such as {"scale": [1, 2], "mu": [5, 50]} gives a study of each combination. Its keys
    are "window" and fields of `process`, or the arguments of a function given in place of it.

    A replicate that raises an error or returns NaN is counted, and a warning says so.
    """
    generator = as_generator(rng)
    combinations = [{}] if grid is None else _combinations(grid)
    settings = [_setting(process, window, each) for each in combinations]
    for setting in settings:
        check_truth(truth, *setting, width)
    studies = []
    for k, (parameters, setting) in enumerate(zip(combinations, settings, strict=True)):
        part = part_of_progress(progress, k, len(settings))
        studies += measure([estimator], *setting, truth, n_rep, r, width, generator, executor, part)
        if studies[-1].n_failed:
            where = Note("at-setting", setting=describe(parameters)) if parameters else ""
            warn("bias-of-the-rest", where=where, failures=studies[-1].failures)
    return studies[0] if grid is None else BiasSweep(tuple(combinations), tuple(studies))


def measure(
    estimators: Sequence[Estimator],
    process: Process,
    window: Window,
    truth: Truth,
    n_rep: int,
    r: ArrayLike | None,
    width: float | None,
    rng: Seed,
    executor: Executor | None,
    progress: Progress | None,
) -> list[BiasStudy]:
    """A study of each estimator on the same patterns, with no warning."""
    trials = run_trials(
        estimators,
        process,
        window,
        n_rep,
        r=r,
        rng=rng,
        executor=executor,
        progress=progress,
        read=read_estimate,
    )
    return [_study(each, process, window, truth, width) for each in trials]


def _study(
    trials: Trials, process: Process, window: Window, truth: Truth, width: float | None
) -> BiasStudy:
    values, curve = np.where(np.isfinite(trials.values), trials.values, np.nan), trials.curve
    if curve is not None and curve.width is not None:
        if width is not None and not math.isclose(width, curve.width):
            raise PpaError("widths-disagree", width=width, own=curve.width)
        width = curve.width if isinstance(truth, str) else width
    try:
        true = true_values(truth, process, window, trials.r, width)
    except PpaError:
        if np.isfinite(values).any():
            raise
        true = np.array(np.nan)  # the radii never came, and the failures are the news
    if not np.isfinite(values).any() and true.ndim == 1:
        values = np.full((len(values), len(true)), np.nan)
    if true.shape not in ((), (1,), values.shape[1:]):
        raise PpaError("truth-of-other-size", true=true.size, estimated=values[0].size)
    return BiasStudy(
        values,
        np.resize(true, values.shape[1:])[()],
        r=trials.r,
        intervals=trials.intervals,
        errors=trials.errors,
        unit=curve.unit if curve else None,
        seconds=trials.seconds,
    )


def _combinations(grid: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    listed = isinstance(grid, Mapping) and all(
        isinstance(values, Iterable) and not isinstance(values, str) for values in grid.values()
    )
    rows = list(itertools.product(*grid.values())) if listed and grid else []
    if not rows:
        raise PpaError("bad-sweep-grid", grid=repr(grid))
    return [dict(zip(grid, row, strict=True)) for row in rows]


def _setting(process: Any, window: Window, parameters: dict[str, Any]) -> tuple[Process, Window]:
    """The process and the window at one combination of a grid."""
    changes = {name: value for name, value in parameters.items() if name != "window"}
    window = check_window(parameters.get("window", window))
    if changes and callable(process):
        return process(**changes), window
    check_process(process)
    fields = list(getattr(process, "__dataclass_fields__", ()))
    if unknown := [name for name in changes if name not in fields]:
        raise PpaError(
            "nothing-to-sweep",
            kind=type(process).__name__,
            unknown=unknown[0],
            fields=", ".join([*fields, "window"]),
        )
    return dataclasses.replace(process, **changes) if changes else process, window
