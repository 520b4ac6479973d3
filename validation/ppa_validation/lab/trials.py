"""Running a user's function on simulated patterns, and keeping count of what goes wrong."""

from __future__ import annotations

import inspect
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError, Window, replicate
from ppa_core.checks import as_count, as_radii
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
    `curve` is the first result, if that is a Curve. `seconds` is the time of each call.
    """

    values: Floats
    intervals: Floats | None
    r: Floats | None
    curve: Curve | None
    errors: dict[str, int]
    seconds: Floats


@dataclass(frozen=True)
class Caller:
    """A user's `function`, and whether it is given the radii, a generator, and all images."""

    function: Estimator
    wants_radii: bool = False
    wants_rng: bool = False
    wants_all: bool = False

    @classmethod
    def of(cls, function: Estimator, *, has_radii: bool) -> Caller:
        """The way to call `function`, from its signature."""
        if not callable(function):
            raise PpaError("estimator-not-callable", kind=type(function).__name__)
        try:
            signature = inspect.signature(function)
        except (TypeError, ValueError):
            return cls(function)
        names, rng = list(signature.parameters), signature.parameters.get("rng")
        wants_rng = rng is not None and (rng.default is None or rng.default is rng.empty)
        choices = [False, True] if has_radii else [False]
        if names[1:2] in (["r"], ["radii"]):
            choices.reverse()  # the truth is taken at the radii given, so they override a default
        for wants_radii in choices:
            arguments = (None, None) if wants_radii else (None,)
            try:
                signature.bind(*arguments, **({"rng": None} if wants_rng else {}))
            except TypeError as error:
                reason = error
            else:
                return cls(function, wants_radii, wants_rng, wants_all=names[:1] == ["patterns"])
        given = "a pattern and radii" if has_radii else "a pattern"
        raise PpaError("estimator-arguments", given=given, cause=str(reason))

    def __call__(
        self, data: Pattern | list[Pattern], r: Floats | None, rng: np.random.Generator
    ) -> Any:
        """Its result, or the error that it raised."""
        arguments = (data, r) if self.wants_radii else (data,)
        try:
            return self.function(*arguments, **({"rng": rng} if self.wants_rng else {}))
        except Exception as error:  # whatever the user's code raises is one of its results
            return error


def check_process(process: object) -> None:
    """Refuse what cannot be sampled, such as the class CSR in place of CSR(100)."""
    if isinstance(process, type) or not isinstance(process, Process):
        raise PpaError("no-process-to-study", kind=type(process).__name__)


def error_text(error: Exception) -> str:
    """The kind and the message of an error in a user's function."""
    return f"{type(error).__name__}: {error}"


def run_trials(
    estimators: Sequence[Estimator],
    process: Process,
    window: Window,
    n_rep: int,
    *,
    r: ArrayLike | None,
    rng: Seed,
    executor: Executor | None,
    progress: Progress | None,
    read: Callable[[Any], Outcome],
) -> list[Trials]:
    """`read` what each of the `estimators` returns for the same `n_rep` patterns."""
    callers = [Caller.of(estimator, has_radii=r is not None) for estimator in estimators]
    check_process(process)
    radii = None if r is None else as_radii(r)
    task = partial(_trial, callers, radii, read, process, check_window(window))
    count = as_count(n_rep, "n_rep", minimum=2)
    results = replicate(task, count, rng=rng, executor=executor, progress=progress)
    return [_stacked(own, radii) for own in zip(*results, strict=True)]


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
        raise PpaError("returned-no-estimate", result=repr(result))
    return array.astype(np.float64)


def _trial(
    callers: list[Caller],
    r: Floats | None,
    read: Callable[[Any], Outcome],
    process: Process,
    window: Window,
    rng: np.random.Generator,
) -> list[tuple[Outcome | str, float]]:
    pattern, timed = process.sample(window, rng), []
    for caller in callers:  # each has the stream that it would have alone
        radii, own = None if r is None else r.copy(), deepcopy(rng) if caller.wants_rng else rng
        start = time.perf_counter()
        result = caller(pattern, radii, own)
        seconds = time.perf_counter() - start
        timed.append(
            (error_text(result) if isinstance(result, Exception) else read(result), seconds)
        )
    return timed


def _stacked(timed: Sequence[tuple[Outcome | str, float]], r: Floats | None) -> Trials:
    results, seconds = zip(*timed, strict=True)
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
            raise PpaError("estimate-changes-shape")
        values[k] = each.values
        if each.interval is not None:
            intervals[:, k] = each.interval
    if first.curve is not None:
        r = first.curve.r
    elif r is not None and values.ndim == 2 and values.shape[1] != len(r):
        raise PpaError("values-unlike-radii", values=values.shape[1], radii=len(r))
    elif r is not None and values.ndim == 1 and len(r) == 1:
        values, intervals = values[:, None], intervals[..., None]
    radii = r if values.ndim == 2 else None
    ends = None if np.isnan(intervals).all() else intervals
    return Trials(values, ends, radii, first.curve, errors, np.array(seconds))
