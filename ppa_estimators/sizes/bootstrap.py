"""The parametric bootstrap: the errors of the estimates on patterns of the fitted model.

The work is bounded for data of any size. Large clusters are thinned, which widens the interval. A
large window is replaced by a smaller one, and the errors are then scaled to the real volume.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ppa_core import Box, Window
from ppa_core.parallel import if_worthwhile
from ppa_core.types import Floats, Progress
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.inference.simulation import simulations
from ppa_estimators.sizes.inversion import METHODS, Inverse, read
from ppa_estimators.sizes.readings import BEYOND_RANGE
from ppa_sim import ClusterProcess

# Clusters are thinned to between these sizes, so that a point has about this many neighbours.
_CLUSTER_SIZES, _NEIGHBOURS = (8, 40), 500
_FIRST_POINTS = 4000
# The work of one replicate, in units of one point. A parent or a pair takes a share of that.
_MOST_WORK, _PARENT_WORK, _PAIR_WORK = 5e4, 0.1, 0.01
# Errors shrink with the root of the volume only once they are small, so a pilot run checks that.
_PILOT, _SMALL_ERROR = 12, 0.12
# A matched size does not run off with the peak, so losing the peak says nothing about its error.
# The data had a peak, and a replicate gets this many patterns to have one too.
_ATTEMPTS = 6


@dataclass(frozen=True)
class Errors:
    """The logarithm of estimate over truth, indexed by replicate, method and quantity.

    The quantities are the scale, the excess of K and the intensity. An error is infinite where the
    peak lay beyond the radii, and NaN where there was no estimate for another reason. `share` is
    the volume simulated over that observed.
    """

    values: Floats
    share: float


def bootstrap_errors(
    process: ClusterProcess,
    window: Window,
    r_max: float,
    inverse: Inverse,
    n_boot: int,
    rng: np.random.Generator,
    executor: Executor | None,
    progress: Progress | None,
) -> Errors:
    """The errors of `n_boot` patterns of `process`, as they would be in `window`."""
    from ppa_theory.counts import pair_factor

    ball = UNIT_BALL_VOLUME[window.dim] * r_max**window.dim
    enough = np.clip(round(_NEIGHBOURS / (1 + process.kappa * ball)), *_CLUSTER_SIZES)
    process = replace(process, mu=min(process.mu, enough))
    excess = process.beta**2 * pair_factor(process.counts, process.mu) / process.kappa
    truth = np.array([process.scale, excess, process.intensity])

    def errors_in(region: Window, n: int, progress: Progress | None) -> Floats:
        reach = r_max if region is window else min(r_max, np.ptp(region.bounds, axis=0).max() / 2)
        task = partial(_estimates, process, region, reach, inverse)
        pool = if_worthwhile(executor, process.intensity * region.volume)
        found = simulations(task, n, rng, pool, progress)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.array(found) / truth))

    neighbours = process.intensity * (ball + excess)
    work = process.intensity * (1 + _PAIR_WORK * neighbours / 2) + _PARENT_WORK * process.kappa
    largest = _MOST_WORK / work
    region = _part_of(window, min(_FIRST_POINTS / process.intensity, largest))
    while region is not window and 2 * region.volume < largest:
        pilot = errors_in(region, _PILOT, None)[:, 0, 0]
        if np.isfinite(pilot).all() and pilot.std() < _SMALL_ERROR:
            break
        region = _part_of(window, min(4 * region.volume, largest))

    errors, share = errors_in(region, n_boot, progress), region.volume / window.volume
    if region is not window:  # the bias falls with the volume, and the scatter with its root
        bias = np.median(np.where(np.isfinite(errors), errors, 0), axis=0)
        errors = bias * share + (errors - bias) * math.sqrt(share)
    return Errors(errors, share)


def _estimates(
    process: ClusterProcess,
    window: Window,
    r_max: float,
    inverse: Inverse,
    rng: np.random.Generator,
) -> Floats:
    for _ in range(1 if inverse.template is None else _ATTEMPTS):
        pattern = process.sample(window, rng)
        if not isinstance(reading := read(pattern, r_max), str):
            break
    rows = []
    for method in METHODS:
        found = reading if isinstance(reading, str) else inverse.solve(reading, method)
        if isinstance(found, str):
            rows.append([math.inf if found == BEYOND_RANGE else math.nan] * 2)
        else:
            rows.append([found.scale, found.excess])
    return np.column_stack([rows, np.full(len(rows), pattern.intensity)])


def _part_of(window: Window, volume: float) -> Window:
    """A box of this `volume`, no thicker than `window`, or the window if it is little larger."""
    if 1.5 * volume >= window.volume:
        return window
    if isinstance(window, Box):
        limits = sorted(window.sides.tolist())
    else:
        limits = [2 * window.volume / window.surface] + [math.inf] * (window.dim - 1)
    sides: list[float] = []
    for limit in limits:
        sides.append(min(limit, (volume / math.prod(sides)) ** (1 / (window.dim - len(sides)))))
    return Box(np.zeros(window.dim), sides)
