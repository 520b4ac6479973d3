"""Running a user's function on simulated patterns, and keeping count of what goes wrong."""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import PpaError, Window, replicate
from ppa_core.checks import as_count, as_radii
from ppa_core.errors import MachineFault
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators import Curve, Peak
from ppa_sim import Process
from ppa_sim.process import check_window

#: A function of a Pattern, and perhaps of the radii.
Estimator = Callable[..., Any]


@dataclass(frozen=True)
class Outcome:
    """One result in plain numbers, with the `interval` and the `curve` that it came with."""

    values: Floats
    interval: Floats | None = None
    curve: Curve | None = None


@dataclass(frozen=True)
class Trials:
    """The `values` of all replicates, one to a row, with NaN for those that raised an error.

    `intervals` holds the lower ends and the upper ends likewise. `errors` counts each message.
    `curve` is the first result, if that is a Curve.
    """

    values: Floats
    intervals: Floats | None
    r: Floats | None
    curve: Curve | None
    errors: dict[str, int]


def run_trials(
    estimator: Estimator,
    process: Process,
    window: Window,
    n_rep: int,
    *,
    r: ArrayLike | None,
    rng: Seed,
    executor: Executor | None,
    progress: Progress | None,
    read: Callable[[Any], Outcome],
) -> Trials:
    """`read` what `estimator` returns for each of `n_rep` patterns."""
    if not callable(estimator):
        raise PpaError(f"Got a {type(estimator).__name__} to run. Pass a function of a Pattern.")
    if not isinstance(process, Process):
        raise PpaError(f"The process is a {type(process).__name__}. Pass one such as CSR(100).")
    radii = None if r is None else as_radii(r)
    arguments, wants_rng = _calling_convention(estimator, radii)
    task = partial(_trial, estimator, arguments, wants_rng, read, process, check_window(window))
    count = as_count(n_rep, "n_rep", minimum=2)
    results = replicate(task, count, rng=rng, executor=executor, progress=progress)
    return _stacked(results, radii)


def read_estimate(result: Any) -> Outcome:
    """A number, an array, a Curve, a Peak, or anything with a `value`, a `lower` and an `upper`."""
    if isinstance(result, Curve):
        return Outcome(result.values, curve=result)
    if isinstance(result, Peak):  # at the end of the radii it is a bound and no estimate
        return Outcome(np.array(result.radius if result.interior else np.nan))
    if all(hasattr(result, name) for name in ("value", "lower", "upper")):
        value, *ends = np.broadcast_arrays(
            *map(numbers, (result.value, result.lower, result.upper))
        )
        return Outcome(value, np.array(ends))
    return Outcome(numbers(result))


def numbers(result: Any) -> Floats:
    """`result` as one number or a flat array of them. None is NaN."""
    array = np.asarray(np.nan if result is None else result)
    if array.dtype.kind not in "biuf" or array.ndim > 1 or array.size == 0:
        raise PpaError(
            f"The function returned {result!r:.60}. Return a number, a flat array of numbers, a "
            "Curve, or Estimate(value, lower, upper)."
        )
    return array.astype(np.float64)


def _calling_convention(estimator: Estimator, r: Floats | None) -> tuple[tuple[Floats, ...], bool]:
    """The arguments that follow the pattern, and whether there is an `rng` to be given."""
    try:
        signature = inspect.signature(estimator)
    except (TypeError, ValueError):
        return (), False
    rng = signature.parameters.get("rng")
    wants_rng = rng is not None and (rng.default is None or rng.default is rng.empty)
    choices: list[tuple[Floats, ...]] = [()] if r is None else [(), (r,)]
    if list(signature.parameters)[1:2] in (["r"], ["radii"]):
        choices.reverse()  # the truth is taken at the radii given, so they override a default
    for arguments in choices:
        try:
            signature.bind(None, *arguments, **({"rng": None} if wants_rng else {}))
        except TypeError as error:
            reason = error
        else:
            return arguments, wants_rng
    raise PpaError(
        f"The function cannot be called with a pattern{'' if r is None else ' and radii'} "
        f"({reason}). Give the radii as r, and fix other arguments with functools.partial."
    )


def _trial(
    estimator: Estimator,
    arguments: tuple[Floats, ...],
    wants_rng: bool,
    read: Callable[[Any], Outcome],
    process: Process,
    window: Window,
    rng: np.random.Generator,
) -> Outcome | str:
    pattern, copies = process.sample(window, rng), [each.copy() for each in arguments]
    try:
        result = estimator(pattern, *copies, **({"rng": rng} if wants_rng else {}))
    except MachineFault:
        raise
    except Exception as error:  # whatever the user's code raises is one of its results
        return f"{type(error).__name__}: {error}"
    return read(result)


def _stacked(results: list[Outcome | str], r: Floats | None) -> Trials:
    errors = dict(Counter(each for each in results if isinstance(each, str)).most_common())
    # A lone NaN may stand for a whole curve.
    found = {
        k: each
        for k, each in enumerate(results)
        if isinstance(each, Outcome) and (each.values.ndim or not np.isnan(each.values))
    }
    first = next(iter(found.values()), Outcome(np.zeros(() if r is None else r.shape)))
    values = np.full((len(results), *first.values.shape), np.nan)
    intervals = np.full((2, *values.shape), np.nan)
    for k, each in found.items():
        moved = each.curve and first.curve and not np.array_equal(each.curve.r, first.curve.r)
        if moved or each.values.shape != first.values.shape:
            raise PpaError(
                "The function's radii, or its number of values, change from pattern to pattern. "
                "Use the same for all."
            )
        values[k] = each.values
        if each.interval is not None:
            intervals[:, k] = each.interval
    if first.curve is not None:
        r = first.curve.r
    elif r is not None and values.ndim == 2 and values.shape[1] != len(r):
        raise PpaError(
            f"The function returned {values.shape[1]} values for {len(r)} radii. "
            "Return one for each radius."
        )
    elif r is not None and values.ndim == 1 and len(r) == 1:
        values, intervals = values[:, None], intervals[..., None]
    radii = r if values.ndim == 2 else None
    return Trials(
        values, None if np.isnan(intervals).all() else intervals, radii, first.curve, errors
    )
