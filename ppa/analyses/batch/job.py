"""What a worker does: measure an image, or some of its simulations."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppa.store.record import release
from ppa_core import Pattern, PpaError, Window
from ppa_core.errors import collected_warnings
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
        with collected_warnings() as cautions:
            rows = [self.plan.measure(pattern)] if self.start == 0 else []
            exposure = self.plan.exposure(pattern, rows[0]) if rows else np.empty(0)
        with collected_warnings():  # those of simulations repeat them, or show as untested radii
            plan, count = self.plan, self.stop - self.start
            rows += simulate(
                plan.measure, pattern, None, self.null, count, seed, metric=plan.metric
            )
        if not self.whole:
            return Outcome(rows, exposure, cautions)
        summary = self.plan.summarize(pattern, self.counted, exposure, rows)
        return Outcome([], exposure, cautions, summary)
