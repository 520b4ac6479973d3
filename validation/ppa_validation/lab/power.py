"""The probability that a test detects an effect, and how much data it needs."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Box, PpaError, Window
from ppa_core.checks import as_count, as_generator, as_radii, check_choice
from ppa_core.errors import warn
from ppa_core.types import Floats, Progress, Seed
from ppa_sim import CSR, HardCore, Process
from ppa_validation.lab.assertions import FEWEST_REPLICATES, check_share
from ppa_validation.lab.engine.grid import one_condition
from ppa_validation.lab.engine.p_values import PValueJudge, rejections
from ppa_validation.lab.engine.run import Condition, run
from ppa_validation.lab.power_curve import PowerStudy

_MOST_DOUBLINGS, _FEWEST_POINTS = 6, 10


@dataclass(frozen=True)
class Experiment:
    """A number of independent `images` of a `process` in a `window`."""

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
    """Estimate the power of a test, and the number of points or images that it needs.

    The power is the fraction of simulated experiments in which the test rejects. An experiment in
    which the test raises an error or returns NaN counts as no rejection, with a warning.

    Parameters
    ----------
    test
        `test(pattern)` returns a p-value, True for a rejection, or a result with a `p_value` or
        `pvalue`. If its first argument is named `patterns`, it receives a list of all images.
        Otherwise it receives each image alone, and the p-values are combined by Fisher's method.
    process, window
        The process with the effect to detect, and the window of one image.
    vary
        "points" enlarges the window along x and y at the same density, and needs a `Box`. "images"
        varies the number of independent images. By default only one image is tried.
    sizes
        The numbers of points or images to try. By default the number is doubled up to six times,
        and that of points is also halved, until `target` lies between two results.
    target
        The power to reach.
    alpha
        The significance level.
    n_rep
        The number of experiments at each size. It must be at least 30.
    r, rng, executor, progress
        As for `bias_study`.

    Returns
    -------
    PowerStudy

    Examples
    --------
    >>> pairs = ppa.ClusterProcess("gaussian", kappa=50, scale=0.002, mu=2)
    >>> test = lambda patterns, r, rng: ppa.global_h_test(patterns, r, n_sim=19, rng=rng)
    >>> study = ppa.power_study(test, pairs, ppa.Box((0, 0), (1, 1)), r=[0.01], n_rep=30, rng=0)
    >>> study.power.tolist()
    [1.0]
    """
    check_share(target, "target")
    check_share(alpha, "alpha")
    if vary is not None or sizes is not None:
        check_choice(vary, "value of vary", ("points", "images"))
    radii, generator = None if r is None else as_radii(r), as_generator(rng)
    judge = PValueJudge(r=radii, strict=True)
    calls, start = one_condition(test, process, window, judge).calls, Experiment(process, window)
    count = as_count(n_rep, "n_rep", FEWEST_REPLICATES)
    found: dict[int, int] = {}
    errors: Counter[str] = Counter()

    def study() -> PowerStudy:
        tried, hits = np.array(sorted(found.items())).T
        return PowerStudy(vary, tried, hits, count, target, alpha, dict(errors))

    def attempt(size: int) -> None:
        each = start.resized(vary, size)
        conditions = [Condition(each.process, each.window, calls, each.images)]
        ((trials,),) = run(
            conditions, judge, count, rng=generator, executor=executor, progress=progress
        )
        rejected = rejections(trials, alpha)
        causes = Counter({f"raised {message}": n for message, n in trials.errors.items()})
        causes += Counter({"returned NaN.": int(np.isnan(rejected).sum()) - causes.total()})
        if causes.total() == count:
            raise PpaError("test-never-answered", cause=causes.most_common(1)[0][0])
        found[size] = int(np.nansum(rejected))
        errors.update(causes)

    if sizes is not None:
        for size in _listed(sizes):
            attempt(size)
    else:
        attempt(max(round(start.points), 1) if vary == "points" else 1)
        while vary and study().lower[-1] < target and len(found) <= _MOST_DOUBLINGS:
            attempt(2 * max(found))
        while (
            vary == "points" and study().upper[0] > target and _fits(start, min(found) // 2, radii)
        ):
            attempt(min(found) // 2)
    if (result := study()).errors:
        warn(result.failures)
    return result


def _listed(sizes: Iterable[int]) -> list[int]:
    listed = list(sizes) if isinstance(sizes, Iterable) else [sizes]
    if not listed:
        raise PpaError("no-sizes-to-try")
    return sorted({as_count(size, "A size", 1) for size in listed})


def _fits(start: Experiment, points: int, r: Floats | None) -> bool:
    """Whether a window with so few points is still wide enough for the radii."""
    if points < _FEWEST_POINTS:
        return False
    sides = np.ptp(start.resized("points", points).window.bounds, axis=0)
    return r is None or bool(sides[:2].min() >= 2 * r.max())
