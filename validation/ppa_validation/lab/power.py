"""The chance that a test finds an effect, and how much data that takes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ppa_core import Box, PpaError, Window, replicate
from ppa_core.checks import as_count, as_generator, as_radii, check_choice
from ppa_core.errors import warn
from ppa_core.types import Floats, Progress, Seed
from ppa_sim import CSR, HardCore, Process
from ppa_sim.process import check_window
from ppa_validation.lab.calibrated import read_decision, read_p_value
from ppa_validation.lab.power_curve import PowerStudy
from ppa_validation.lab.trials import Caller, check_process, error_text
from ppa_validation.lab.unbiased import FEWEST_REPLICATES, check_share

_MOST_DOUBLINGS, _FEWEST_POINTS = 6, 10


@dataclass(frozen=True)
class Experiment:
    """So many `images` of a `process` in a `window`."""

    process: Process
    window: Window
    images: int = 1

    @property
    def points(self) -> float:
        """The mean number of points in an image."""
        if isinstance(self.process, CSR | HardCore) and self.process.n is not None:
            return self.process.n
        if not hasattr(self.process, "intensity"):
            raise PpaError("process-cannot-grow", kind=type(self.process).__name__)
        return float(self.process.intensity * self.window.volume)

    def resized(self, vary: str | None, size: int) -> Experiment:
        """With this many images, or with this many points in a field that grows along x and y."""
        if vary != "points":
            return replace(self, images=size)
        if not isinstance(self.window, Box):
            raise PpaError("window-cannot-grow")
        sides, process = self.window.sides, self.process
        sides[:2] *= math.sqrt(size / self.points)
        if isinstance(process, CSR | HardCore) and process.n is not None:
            process = replace(process, n=size)
        return Experiment(process, Box(self.window.lower, self.window.lower + sides))


def power_study(
    test: Callable[..., Any],
    process: Process,
    window: Window,
    *,
    vary: str | None = None,
    sizes: Iterable[int] | None = None,
    target: float = 0.8,
    alpha: float = 0.05,
    n_rep: int = 200,
    r: ArrayLike | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> PowerStudy:
    """The share of `n_rep` experiments with `process` in `window` in which `test` rejects.

    The test is as in `assert_calibrated`, and gives one p-value or decision. To find what reaches
    the `target`, `vary` the "points", by a larger field at the same density, or the "images". Their
    numbers are the `sizes`, or else double and halve until the target lies between two.

    A test whose first argument is named `patterns` gets a list of all images. Any other gets each
    alone, and their p-values are combined by Fisher's method. An error counts as no rejection.
    """
    check_share(target, "target")
    check_share(alpha, "alpha")
    if vary is not None or sizes is not None:
        check_choice(vary, "value of vary", ("points", "images"))
    check_process(process)
    radii, generator = None if r is None else as_radii(r), as_generator(rng)
    start = Experiment(process, check_window(window))
    count = as_count(n_rep, "n_rep", FEWEST_REPLICATES)
    trial = partial(_trial, Caller.of(test, has_radii=r is not None), radii, alpha)
    found: dict[int, list[bool | str]] = {}

    def study() -> PowerStudy:
        tried = sorted(found)
        hits = [found[size].count(True) for size in tried]
        errors = Counter(x for each in found.values() for x in each if isinstance(x, str))
        return PowerStudy(vary, np.array(tried), np.array(hits), count, target, alpha, dict(errors))

    def run(size: int) -> None:
        task = partial(trial, start.resized(vary, size))
        found[size] = replicate(task, count, rng=generator, executor=executor, progress=progress)
        if all(isinstance(each, str) for each in found[size]):
            raise PpaError("test-never-answered", cause=found[size][0])

    if sizes is not None:
        for size in _listed(sizes):
            run(size)
    else:
        run(max(round(start.points), 1) if vary == "points" else 1)
        while vary and study().lower[-1] < target and len(found) <= _MOST_DOUBLINGS:
            run(2 * max(found))
        while (
            vary == "points" and study().upper[0] > target and _fits(start, min(found) // 2, radii)
        ):
            run(min(found) // 2)
    if (result := study()).errors:
        warn(result.failures)
    return result


def _listed(sizes: Iterable[int]) -> list[int]:
    listed = list(sizes) if isinstance(sizes, Iterable) else [sizes]
    if not listed:
        raise PpaError("no-sizes-to-try")
    return sorted({as_count(size, "A size", 1) for size in listed})


def _fits(start: Experiment, points: int, r: Floats | None) -> bool:
    """Whether a field of so few points still holds the radii."""
    if points < _FEWEST_POINTS:
        return False
    sides = np.ptp(start.resized("points", points).window.bounds, axis=0)
    return r is None or bool(sides[:2].min() >= 2 * r.max())


def _trial(
    caller: Caller,
    r: Floats | None,
    alpha: float,
    experiment: Experiment,
    rng: np.random.Generator,
) -> bool | str:
    """Whether the test rejects, or why it gave no answer."""
    patterns = [experiment.process.sample(experiment.window, rng) for _ in range(experiment.images)]
    results = []
    for data in [patterns] if caller.wants_all else patterns:
        if isinstance(result := caller(data, None if r is None else r.copy(), rng), Exception):
            return f"raised {error_text(result)}"
        if (values := read_p_value(result)).size != 1:
            raise PpaError("several-p-values", count=values.size)
        if np.isnan(values):
            return "returned NaN."
        results.append(values.reshape(()))
    if len(results) > 1:
        if results[0].dtype == bool:
            raise PpaError("decisions-not-combinable")
        results = [stats.combine_pvalues(np.clip(results, 1e-300, 1)).pvalue]
    return bool(read_decision(alpha, results[0]).values)
