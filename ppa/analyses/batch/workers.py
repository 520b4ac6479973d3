"""Where jobs run: in this thread, in local processes, or on a Dask cluster."""

import pickle
import uuid
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from ppa_core import PpaError
from ppa_core.errors import MachineFault, ignored_warnings
from ppa_core.io.output.scratch import temporary_folder, write_temporary
from ppa_core.parallel import process_pool

Task = Callable[[Any], Any]
_CONNECT_SECONDS, _POLL_SECONDS = 30, 1.0


class Workers:
    """Runs tasks on shared values, in the caller's own thread.

    In the subclasses a value travels to a worker once, however many tasks use it.
    """

    def __init__(self) -> None:
        self._running: dict[object, tuple[Any, Task, Any]] = {}
        self._done: SimpleQueue[object] = SimpleQueue()

    @property
    def busy(self) -> int:
        """The number of tasks that have not been collected."""
        return len(self._running)

    def count(self) -> int:
        """How many tasks can run at once."""
        return 1

    def share(self, value: Any) -> Any:
        """A handle for `value`, which the workers keep for as long as the handle lives."""
        return value

    def submit(self, ticket: object, task: Task, handle: Any) -> None:
        """Start `task(value)`."""
        future, done = self.start(task, handle), self._done
        self._running[ticket] = future, task, handle
        future.add_done_callback(lambda _: done.put(ticket))

    def collect(self) -> Iterator[tuple[Any, Any]]:
        """The ticket of a task that finishes soon, if any, with its result or its exception."""
        try:
            ticket = self._done.get(timeout=_POLL_SECONDS)
        except Empty:
            return
        yield ticket, self.outcome(*self._running.pop(ticket))

    def start(self, task: Task, handle: Any) -> Any:
        """The future of the task."""
        future: Future[Any] = Future()
        try:
            future.set_result(task(handle))
        except Exception as error:
            future.set_exception(error)
        return future

    def outcome(self, future: Any, task: Task, handle: Any) -> Any:
        """The result of a task that was started, or its exception."""
        return future.exception() or future.result()


class Spread(Executor):
    """Runs the simulations of one image on all `workers`.

    The first argument of a call is the costly one, which many calls share, so it is sent once.
    """

    def __init__(self, workers: Workers) -> None:
        self._workers, self._shared = workers, (None, None)

    def submit(self, function: Any, /, *arguments: Any, **keywords: Any) -> Future[Any]:
        common, *own = arguments
        if self._shared[0] is not common:
            self._shared = common, self._workers.share(common)
        task = partial(_call, function, own, keywords)
        return _Remote(self._workers, task, self._shared[1])


def _call(function: Any, own: list[Any], keywords: dict[str, Any], common: Any) -> Any:
    return function(common, *own, **keywords)


class _Remote(Future[Any]):
    def __init__(self, workers: Workers, task: Task, handle: Any) -> None:
        super().__init__()
        self._future = workers.start(task, handle)
        self._outcome = partial(workers.outcome, self._future, task, handle)

    def result(self, timeout: float | None = None) -> Any:
        if isinstance(outcome := self._outcome(), BaseException):
            raise outcome
        return outcome

    def cancel(self) -> bool:
        return bool(self._future.cancel())


class _Parcel:
    """A value in a temporary file, which goes when this object does."""

    def __init__(self, folder: Path, value: Any) -> None:
        self.path = _write(folder, value)
        weakref.finalize(self, self.path.unlink, missing_ok=True)


class Processes(Workers):
    """Local processes. They start with the first task, and again if one of them is killed."""

    def __init__(self, count: int, stack: ExitStack) -> None:
        super().__init__()
        self._count = count
        self._folder = stack.enter_context(temporary_folder())
        self._pools = stack.enter_context(ExitStack())
        self._pool = self._pools.enter_context(process_pool(count))

    def count(self) -> int:
        return self._count

    def share(self, value: Any) -> Any:
        return _Parcel(self._folder, value)

    def start(self, task: Task, handle: Any) -> Any:
        try:
            return self._pool.submit(_run_on_parcel, task, handle.path)
        except BrokenProcessPool:
            self._pools.close()
            self._pool = self._pools.enter_context(process_pool(self._count))
            return self._pool.submit(_run_on_parcel, task, handle.path)

    def outcome(self, future: Any, task: Task, handle: Any) -> Any:
        # One death fails every task of a pool. Alone in a new one, only the culprit fails again.
        if isinstance(future.exception(), BrokenProcessPool):
            with process_pool(1) as pool:
                future = pool.submit(_run_on_parcel, task, handle.path)
        if (error := future.exception()) is not None:
            return PpaError("worker-died") if isinstance(error, BrokenProcessPool) else error
        path = future.result()
        result = pickle.loads(path.read_bytes())
        path.unlink()
        return result


def _write(folder: Path, value: Any) -> Path:
    path = folder / uuid.uuid4().hex
    write_temporary(path, pickle.dumps(value))
    return path


@lru_cache(maxsize=1)  # tasks that share a value come one after another
def _open_parcel(path: Path) -> Any:
    return pickle.loads(path.read_bytes())


def _run_on_parcel(task: Task, path: Path) -> Path:
    """The result is a file too, because a pool hangs if a worker dies halfway through a reply."""
    return _write(path.parent, task(_open_parcel(path)))


class Cluster(Workers):
    """The workers of a Dask scheduler. They need the toolkit, and none of the study's files."""

    def __init__(self, address: str, stack: ExitStack) -> None:
        super().__init__()
        try:
            import distributed
        except ImportError:
            raise PpaError("scheduler-needs-dask") from None
        if address.endswith(".json") and not Path(address).is_file():
            raise PpaError("no-scheduler-file", address=address)
        place = "scheduler_file" if address.endswith(".json") else "address"
        try:
            client = distributed.Client(
                **{place: address}, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            cause = " ".join(str(error).split())
            raise PpaError("scheduler-unreachable", address=address, cause=cause) from None
        stack.callback(client.close)
        self._client, self._address, self._killed = client, address, distributed.KilledWorker

    def count(self) -> int:
        with self._connected():
            return sum(self._client.nthreads().values())

    def share(self, value: Any) -> Any:
        # Scattered data die with their worker. The scheduler can run a task again.
        with self._connected(), ignored_warnings(message="Sending large graph"):
            return self._client.submit(pickle.loads, pickle.dumps(value), pure=False)

    def start(self, task: Task, handle: Any) -> Any:
        with self._connected():
            return self._client.submit(task, handle, key=f"ppa-{uuid.uuid4().hex}")

    def outcome(self, future: Any, task: Task, handle: Any) -> Any:
        with self._connected():
            error = future.exception()
            if future.status != "error":
                return future.result()
        return PpaError("worker-died") if isinstance(error, self._killed) else error

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise MachineFault("scheduler-gone", address=self._address) from None


@contextmanager
def open_workers(count: int, scheduler: str | None) -> Iterator[Workers]:
    """The cluster at `scheduler`, or else `count` local workers."""
    with ExitStack() as stack:
        if scheduler is not None:
            yield Cluster(scheduler, stack)
        else:
            yield Workers() if count == 1 else Processes(count, stack)
