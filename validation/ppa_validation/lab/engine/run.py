"""Drawing the patterns of each condition, and running every method on each of them."""

from __future__ import annotations

import itertools
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from os import PathLike
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ppa_core import Pattern, PpaError, Window
from ppa_core.checks import as_generator
from ppa_core.memory import check_memory
from ppa_core.parallel import ordered_stream
from ppa_core.types import Floats, Progress, Seed
from ppa_sim import Process
from ppa_validation.lab.caller import Caller, error_text
from ppa_validation.lab.engine.outcomes import Failure, Outcome, Reading, Trials, stacked
from ppa_validation.lab.engine.resume import Journal, Timed, journals

# An executor gets jobs of a few replicates, so that it spends little on sending them, and enough
# of them to keep several hundred workers busy.
_JOBS_AHEAD, _LARGEST_JOB, _SPAWNED_AT_ONCE = 512, 16, 64
_OUTCOME_BYTES, _RESULT_BYTES = 600, 16


class Condition(NamedTuple):
    """So many `images` of a `process` in a `window`, and the `calls` that are made on them."""

    process: Process
    window: Window
    calls: Sequence[Caller]
    images: int = 1


@dataclass(frozen=True, kw_only=True)
class Judge:
    """Turns what a method returns into numbers. Methods that take radii receive `r`.

    If it is `strict`, an unusable result raises an error. Otherwise it counts as a failure.
    """

    r: Floats | None = None
    strict: bool = False
    #: Whether a method whose first argument is named `patterns` gets a list of all images.
    pools: ClassVar[bool] = False

    def known(self, pattern: Pattern, condition: Condition) -> Any:
        """What is true of this pattern, before any method has seen it."""

    def read(self, results: list[Any], pattern: Pattern, known: Any) -> dict[str, Reading]:
        """The numbers in a method's `results`, one for each call. A PpaError if there are none."""
        raise NotImplementedError

    def gather(self, outcomes: Sequence[Sequence[Timed]], condition: Condition) -> list[Trials]:
        """The trials of each call, once all replicates of a `condition` are there."""
        return [stacked(own, self.r) for own in outcomes]


class _Job(NamedTuple):
    """For each replicate its stream, and for each call what is known from an earlier run."""

    judge: Judge
    condition: Condition
    replicates: list[tuple[np.random.Generator, list[Timed | None]]]


def run(
    conditions: Sequence[Condition],
    judge: Judge,
    n_rep: int,
    *,
    rng: Seed,
    executor: Executor | None,
    progress: Progress | None,
    resume: str | PathLike[str] | None = None,
) -> list[list[Trials]]:
    """For each of the `conditions`, the trials of each of its calls on `n_rep` patterns.

    The replicates draw from the children of `rng` in turn, so the `executor` changes no result.
    Only one condition's outcomes are held as objects. The rest are arrays.
    """
    if executor is not None and not hasattr(executor, "submit"):
        raise PpaError("not-an-executor", given=repr(executor))
    generator, total = as_generator(rng), n_rep * len(conditions)
    calls = [len(each.calls) for each in conditions]
    needed = n_rep * (max(calls) * _OUTCOME_BYTES + sum(calls) * _RESULT_BYTES)
    check_memory(needed, f"Running {total:,.15g} replicates", "Ask for fewer.")
    size = 1 if executor is None else min(max(total // _JOBS_AHEAD, 1), _LARGEST_JOB)
    kept = deque(journals(resume, conditions, judge, generator, n_rep))

    def jobs(kept: list[Journal]) -> Iterator[_Job]:
        for condition, journal in zip(conditions, kept, strict=True):
            streams = zip(_children(generator, n_rep), journal.read(), strict=True)
            while replicates := list(itertools.islice(streams, size)):
                yield _Job(judge, condition, replicates)

    found: list[list[Trials]] = []
    with closing(ordered_stream(_work, jobs(list(kept)), executor, _JOBS_AHEAD)) as done:
        replicates = itertools.chain.from_iterable(done)
        for condition in conditions:
            rows, journal = list[list[Timed]](), kept.popleft()
            for row, fresh in itertools.islice(replicates, n_rep):
                journal.write(len(rows), row, fresh)
                rows.append(row)
                if progress is not None:
                    progress(n_rep * len(found) + len(rows), total)
            found.append(judge.gather(list(zip(*rows, strict=True)), condition))
    return found


def _children(rng: np.random.Generator, n: int) -> Iterator[np.random.Generator]:
    for start in range(0, n, _SPAWNED_AT_ONCE):
        yield from rng.spawn(min(_SPAWNED_AT_ONCE, n - start))


def _work(job: _Job) -> list[tuple[list[Timed], list[int]]]:
    return [_replicate(job.judge, job.condition, *each) for each in job.replicates]


def _replicate(
    judge: Judge, condition: Condition, rng: np.random.Generator, earlier: list[Timed | None]
) -> tuple[list[Timed], list[int]]:
    """The outcome of each call, and which of those are new."""
    fresh = [k for k, each in enumerate(earlier) if each is None]
    row: list[Any] = list(earlier)
    if fresh:
        patterns = [_drawn(condition, rng) for _ in range(condition.images)]
        known = judge.known(patterns[0], condition)
        streams = _repeats(rng) if len(fresh) > 1 else iter([rng])
        for k in fresh:
            caller = condition.calls[k]
            stream = next(streams) if caller.wants_rng else rng
            row[k] = _call(judge, caller, condition.process, patterns, known, stream)
    return row, fresh


def _repeats(rng: np.random.Generator) -> Iterator[np.random.Generator]:
    """Yield `rng` in its present state repeatedly, so that no method affects another's numbers.

    Resetting the state is much faster than copying, but does not undo the spawning of children.
    """
    bits: Any = rng.bit_generator
    state, children = bits.state, bits.seed_seq.n_children_spawned
    while True:
        yield rng
        if bits.seed_seq.n_children_spawned != children:
            seeds = bits.seed_seq.state | {"n_children_spawned": children}
            rng = np.random.Generator(bits := type(bits)(np.random.SeedSequence(**seeds)))
        bits.state = state


def _drawn(condition: Condition, rng: np.random.Generator) -> Pattern:
    if not isinstance(pattern := condition.process.sample(condition.window, rng), Pattern):
        kinds = type(condition.process).__name__, type(pattern).__name__
        raise PpaError("process-gives-no-pattern", process=kinds[0], kind=kinds[1])
    return pattern


def _call(
    judge: Judge,
    caller: Caller,
    process: Process,
    patterns: list[Pattern],
    known: Any,
    rng: np.random.Generator,
) -> Timed:
    """A method gets marks and radii of its own, which it may change."""
    own = list(map(_unshared, patterns))
    results, start = [], time.perf_counter()
    for data in [own] if caller.wants_all and judge.pools else own:
        results.append(caller(data, None if judge.r is None else judge.r.copy(), rng, process))
        if isinstance(results[-1], Exception):
            return Failure(error_text(results[-1]), raised=True), time.perf_counter() - start
    seconds = time.perf_counter() - start
    outcome: Outcome
    try:
        outcome = judge.read(results, patterns[0], known)
    except NoEstimate as error:
        outcome = Failure(str(error), raised=False)
    except WrongSetup:
        raise
    except PpaError as error:
        if judge.strict:
            raise
        outcome = Failure(str(error), raised=False)
    return outcome, seconds


def _unshared(pattern: Pattern) -> Pattern:
    if pattern.marks is None:
        return pattern
    own = object.__new__(type(pattern))
    own.__dict__.update(pattern.__dict__, marks=pattern.marks.copy())
    return own


class NoEstimate(PpaError):
    """A result reports that it has no value, as a fit that did not converge does. It is counted."""


class WrongSetup(PpaError):
    """A result shows that the study is set up wrongly, as with a wrong truth. It ends the run."""
