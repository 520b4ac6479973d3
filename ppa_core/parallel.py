"""Parallel maps whose results do not depend on how many workers share the job."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np

from ppa_core.checks import as_count, as_generator
from ppa_core.memory import check_memory
from ppa_core.types import Progress, Seed

Item = TypeVar("Item")
Result = TypeVar("Result")

_in_worker: ContextVar[bool] = ContextVar("in_worker", default=False)
_GENERATOR_BYTES, _FUTURE_BYTES = 900, 1500
_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_MOST_WINDOWS_WORKERS = 61  # a pool takes no more there
_MOST_WORKERS_PER_CORE = 4  # more would gain nothing, and each holds its own libraries
_FEWEST_FOR_THREADS = 2500


def thread_count() -> int:
    """The threads a kernel may use: NUMBA_NUM_THREADS, or one inside an executor's worker."""
    return 1 if _in_worker.get() else int(numba.config.NUMBA_NUM_THREADS)


def worker_count(wanted: int | None) -> int:
    """The processes to use: `wanted`, or one for each core that `thread_count` allows.

    That is at most four for each core, and 61 on Windows. In a daemonic process, which may start no
    others, it is 1: the caller does the work itself. No result depends on the number.
    """
    count = thread_count() if wanted is None else as_count(wanted, "The number of workers", 1)
    if multiprocessing.current_process().daemon:
        return 1
    count = min(count, _MOST_WORKERS_PER_CORE * (os.cpu_count() or 1))
    return min(count, _MOST_WINDOWS_WORKERS) if sys.platform == "win32" else count


def check_replicates(n: int, bytes_each: float = 0) -> None:
    """Refuse more replicates than can be held, if each takes `bytes_each` beside its Generator."""
    needed = n * (_GENERATOR_BYTES + bytes_each)
    check_memory(needed, f"Running {n:,.15g} replicates", "Ask for fewer.")


def replicate(
    task: Callable[[np.random.Generator], Result],
    n: int,
    *,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """Run a random task many times, each time with an independent random generator.

    Replicate k uses child k of `rng`, so the results do not depend on the `executor`.

    Parameters
    ----------
    task
        A function that takes a NumPy Generator, and draws all its random numbers from it.
    n
        The number of replicates.
    rng
        A seed or a NumPy Generator. The default gives other results each time.
    executor
        A `concurrent.futures` executor that shares the work. By default the replicates run one
        after another.
    progress
        A function that is called as `progress(finished, n)` after each replicate.

    Returns
    -------
    list
        The result of each replicate, in order.

    Examples
    --------
    >>> box = ppa.Box((0, 0), (1, 1))
    >>> ppa.replicate(lambda rng: ppa.CSR(20).sample(box, rng).n, 3, rng=0)
    [20, 20, 20]
    """
    count = as_count(n, "The number of replicates")
    check_replicates(count, 0 if executor is None else _FUTURE_BYTES)
    return ordered_map(task, as_generator(rng).spawn(count), executor, progress)


def if_worthwhile(executor: Executor | None, n_points: float) -> Executor | None:
    """The `executor` for replicates that are mostly NumPy calls, or None if it would slow them.

    With few points, threads spend longer handing over the GIL than they save.
    """
    is_small = n_points < _FEWEST_FOR_THREADS
    return None if is_small and isinstance(executor, ThreadPoolExecutor) else executor


def ordered_map(
    task: Callable[[Item], Result],
    items: Sequence[Item],
    executor: Executor | None,
    progress: Progress | None,
) -> list[Result]:
    """`task` of each item, in order, on the `executor` if there is one."""
    with closing(ordered_stream(task, items, executor, len(items))) as results:
        return _collect(results, len(items), progress)


def ordered_stream(
    task: Callable[[Item], Result], items: Iterable[Item], executor: Executor | None, ahead: int
) -> Generator[Result, None, None]:
    """Yield `task` of each item, in order. At most `ahead` items are submitted in advance."""
    if executor is None:
        yield from map(task, items)
        return
    futures: deque[Future[Result]] = deque()
    sent: Any = _Parcel if isinstance(executor, ProcessPoolExecutor) else lambda value: value
    try:
        for item in items:
            futures.append(executor.submit(on_one_thread, *map(sent, (task, item))))
            if len(futures) > ahead:
                yield futures.popleft().result()
        while futures:
            yield futures.popleft().result()
    finally:
        for future in futures:  # after an error or Ctrl-C, nothing more should start
            future.cancel()


class _Parcel:
    """A wrapper that is unpickled as its `value`, even if the value contains a lambda."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            content = pickle.dumps(self.value)
        except (pickle.PicklingError, AttributeError):  # a function that has no name to import
            import loky

            content = pickle.dumps(loky.wrap_non_picklable_objects(self.value, keep_wrapper=False))
        return pickle.loads, (content,)


def part_of_progress(progress: Progress | None, part: int, parts: int) -> Progress | None:
    """The progress of one of several equal parts of the work."""
    if progress is None:
        return None
    return lambda finished, total: progress(part * total + finished, parts * total)


def thread_map(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`task` of each item, in order, on `thread_count()` threads, of which the caller's is one.

    Python threads around GIL-free kernels are safe to fork from, to nest and to interrupt.
    Numba's own `parallel=True` pools are not. Every thread sees the caller's context variables.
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
                results[position] = on_one_thread(task, item)
        finally:
            waiting.clear()  # after an error or Ctrl-C, nothing more should start

    pool, count = shared_threads(), min(thread_count(), len(items))
    helpers = [pool.submit(copy_context().run, drain) for _ in range(count - 1)]
    drain()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[position] for position in range(len(items))]


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """Fresh processes that use one thread each, and that never outlive the block or its process.

    There are at most `worker_count(workers)`. They do not run the caller's script, so it needs no
    `__main__` guard, and they take lambdas too. If one dies, tasks raise `BrokenProcessPool`.
    """
    import loky

    count = worker_count(workers)
    environment = dict.fromkeys(_BLAS_THREADS, "1")  # idle threads spin, and slow the other workers
    # loky would restart a worker that has grown by 300 MB, as one that holds a large image has.
    environment["LOKY_MAX_MEMORY_LEAK_SIZE"] = "1e18"
    lifeline, held = multiprocessing.Pipe(duplex=False)
    start = {"initializer": _start_worker, "initargs": (lifeline,), "env": environment}
    with lifeline, held, loky.ProcessPoolExecutor(count, **start) as pool:
        try:
            yield pool
        except BaseException:
            held.close()  # after an error or Ctrl-C, do not wait for the running tasks
            raise


def _start_worker(lifeline: Any) -> None:
    def watch() -> None:
        lifeline.poll(None)  # nothing is ever sent, so this ends when the other end closes
        os._exit(1)

    _in_worker.set(True)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def shared_threads() -> Executor:
    """The threads that kernels run on. They are not to be shut down."""
    return _helpers(os.getpid())


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """One lasting pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, f"ppa-{process}")


def on_one_thread(task: Callable[[Item], Result], item: Item) -> Result:
    """`task(item)`, with `thread_count()` at one, because other workers use the other cores."""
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
