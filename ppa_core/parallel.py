"""Parallel maps whose results do not depend on how many workers share the job."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numba
import numpy as np

from ppa_core.checks import as_count, as_generator
from ppa_core.types import Progress, Seed

Item = TypeVar("Item")
Result = TypeVar("Result")

_in_worker: ContextVar[bool] = ContextVar("in_worker", default=False)


def thread_count() -> int:
    """The threads a kernel may use: NUMBA_NUM_THREADS, or one inside an executor's worker."""
    return 1 if _in_worker.get() else int(numba.config.NUMBA_NUM_THREADS)


def replicate(
    task: Callable[[np.random.Generator], Result],
    n: int,
    *,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """Call `task(generator)` `n` times, and return the results in order.

    Replicate k draws from child k of `rng`, so the results are the same on any `executor`.
    `progress(finished, n)` is called as they arrive.
    """
    children = as_generator(rng).spawn(as_count(n, "The number of replicates"))
    if executor is None:
        return _collect(map(task, children), len(children), progress)
    futures: list[Future[Result]] = []
    try:
        futures.extend(executor.submit(_work, task, child) for child in children)
        return _collect((future.result() for future in futures), len(futures), progress)
    finally:
        for future in futures:  # after an error or Ctrl-C, nothing more should start
            future.cancel()


def thread_map(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`task` of each item, in order, on `thread_count()` threads, of which the caller's is one.

    Python threads around GIL-free kernels are safe to fork from, to nest and to interrupt.
    Numba's own `parallel=True` pools are not.
    """
    if len(items) == 1:  # the task may have better use for the threads
        return [task(items[0])]
    waiting = deque(enumerate(items))
    results: dict[int, Result] = {}

    def drain() -> None:
        try:
            while True:
                try:
                    position, item = waiting.popleft()
                except IndexError:
                    return
                results[position] = _work(task, item)
        finally:
            waiting.clear()  # after an error or Ctrl-C, nothing more should start

    helpers = [
        _helpers(os.getpid()).submit(drain) for _ in range(min(thread_count(), len(items)) - 1)
    ]
    drain()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[position] for position in range(len(items))]


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """One lasting pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, f"ppa-{process}")


def _work(task: Callable[[Item], Result], item: Item) -> Result:
    token = _in_worker.set(True)
    try:
        return task(item)
    finally:
        _in_worker.reset(token)


def _collect(results: Iterable[Result], total: int, progress: Progress | None) -> list[Result]:
    collected = []
    for result in results:
        collected.append(result)
        if progress is not None:
            progress(len(collected), total)
    return collected
