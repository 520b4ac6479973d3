"""The second job of each image: its doubts, and the test of its molecules if it has frames."""

from dataclasses import dataclass

import numpy as np

from ppa.doubts import blinking_doubt, spatial_doubts
from ppa.inputs.local_nulls import LocalNull, Regions
from ppa.store.checkpoints import Checks
from ppa_core import Pattern, Window
from ppa_core.errors import collected_warnings
from ppa_core.parallel import on_one_thread
from ppa_core.types import Floats, Ints
from ppa_estimators import blinking_test
from ppa_estimators.groups.molecules import MoleculeSummary
from ppa_estimators.groups.summary import Plan


@dataclass(frozen=True)
class CheckJob:
    """Checks the `points` of an image. Like a `Job`, it lacks the window."""

    key: str
    plan: Plan
    points: Floats
    unit: str | None
    regions: Regions | None
    frames: Ints | None
    gap: int | None
    local: LocalNull | None
    n_sim: int
    ordering: str
    entropy: tuple[int, int]

    def __call__(self, window: Window) -> Checks:
        with collected_warnings():  # the image's other job has the same ones
            return on_one_thread(self._check, Pattern(self.points, window, unit=self.unit))

    def _check(self, pattern: Pattern) -> Checks:
        doubts, summary = [], None
        if self.frames is not None:
            test = blinking_test(
                pattern,
                self.frames,
                self.plan.r,
                gap=self.gap,
                null=self.local,
                n_sim=self.n_sim,
                alpha=self.plan.alpha,
                ordering=self.ordering,
                rng=np.random.SeedSequence([*self.entropy, 1]),
            )
            doubts, summary = blinking_doubt(test.blinks), MoleculeSummary.of(test)
            pattern = test.molecules.pattern if test.molecules else pattern
        doubts += spatial_doubts(pattern, self.regions, self.local(pattern) if self.local else None)
        return Checks(self.key, {each.name: str(each) for each in doubts}, summary)
