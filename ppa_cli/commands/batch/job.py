"""What a worker does: measure an image, or some of its simulations."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ppa_core import Pattern, PpaError, PpaWarning, Window
from ppa_core.io.output.files import release
from ppa_core.parallel import on_one_thread
from ppa_core.types import Floats
from ppa_estimators.groups.summary import ImageSummary, Plan, Row
from ppa_estimators.inference.simulation import simulate
from ppa_sim import Process


class Outcome(NamedTuple):
    """The `rows` of a job. The first job also gives the data's `exposure` and `cautions`.

    A job that is a whole image gives its `summary` in place of the rows. Left to the command, that
    step would keep no more than a few workers busy.
    """

    rows: list[Row]
    exposure: Floats
    cautions: list[str]
    summary: ImageSummary | None = None


@dataclass(frozen=True)
class Job:
    """Simulations `start` to `stop` of an image, and from 0 the data too. It lacks the window.

    Simulation k draws from child k of `entropy`, however the image is split into jobs.
    """

    plan: Plan
    points: Floats
    unit: str | None
    counted: int
    null: Process
    entropy: tuple[int, int]
    start: int
    stop: int
    whole: bool
    release: str

    def __call__(self, window: Window) -> Outcome:
        if self.release != release():
            raise PpaError(
                f"A worker has ppa-toolkit {release()}, and this command {self.release}. "
                "Install the same version on both."
            )
        return on_one_thread(self._measure, Pattern(self.points, window, unit=self.unit))

    def _measure(self, pattern: Pattern) -> Outcome:
        seed = np.random.SeedSequence(self.entropy, n_children_spawned=self.start)
        with _LISTENER.listening() as cautions:
            rows = [self.plan.measure(pattern)] if self.start == 0 else []
            exposure = self.plan.exposure(pattern, rows[0]) if rows else np.empty(0)
        with _LISTENER.listening():  # those of simulations repeat them, or show as untested radii
            rows += simulate(
                self.plan.measure, pattern, None, self.null, self.stop - self.start, seed
            )
        if not self.whole:
            return Outcome(rows, exposure, cautions)
        summary = self.plan.summarize(pattern, self.counted, exposure, rows)
        return Outcome([], exposure, cautions, summary)


class _Listener:
    """Gives each thread its own warnings. `catch_warnings` alone would mix those of two jobs."""

    def __init__(self) -> None:
        self._lock, self._users, self._catching = threading.Lock(), 0, ExitStack()
        self._heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)

    @contextmanager
    def listening(self) -> Iterator[list[str]]:
        messages: list[str] = []
        token = self._heard.set(messages)
        with self._lock:
            if self._users == 0:
                self._catching.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", PpaWarning)
                warnings.showwarning = partial(self._hear, warnings.showwarning)
            self._users += 1
        try:
            yield messages
        finally:
            self._heard.reset(token)
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._catching.close()

    def _hear(self, show: Any, message: Warning | str, *where: Any) -> None:
        if (messages := self._heard.get()) is None:
            show(message, *where)
        else:
            messages.append(f"Warning: {message}")


_LISTENER = _Listener()
