"""The sizes of a pattern's cells against those of random points: a test, and a threshold."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import Grid, Pattern, PpaError, Window, replicate
from ppa_core.plotting import axes_or_new
from ppa_core.types import Bools, Floats, Progress, Seed
from ppa_estimators.inference.envelope import Band
from ppa_estimators.inference.ranks import extreme_rank_p_values
from ppa_estimators.voronoi.laws import SIZE_LAWS
from ppa_estimators.voronoi.tessellation import Tessellation, tessellate
from ppa_sim import CSR

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

NULLS = (*SIZE_LAWS, "monte-carlo")

#: The test counts the cells below these quantiles of the generalised gamma law. That law has too
#: thin a tail, so the true share is at most SHARE_BOUNDS, and neighbouring cells are alike, so the
#: variance of a count is at most DISPERSION times its mean. `ppa validate levet` checks both.
LEVELS = np.array([1e-5, 1e-3, 1e-2, 1e-1])
SHARE_BOUNDS = LEVELS * [3, 1.2, 1.04, 1.005]
DISPERSION = {2: 1.5, 3: 2.5}

# Densities are histograms of ln(size), smoothed over SMOOTHING. They never depend on n.
_STEP, SMOOTHING = 0.01, 0.05
_EDGES = np.exp(np.arange(-2000, 1001) * _STEP)
# Rounding to less than this share of the mean spacing leaves the counts as they were.
_FINE_GRID = 0.02
_BEYOND_CHANCE = 4  # standard deviations


@dataclass(frozen=True, repr=False, eq=False)
class CellSizes:
    """The `observed` density of ln(`size`), and that `expected` of random points under `null`.

    A size is a cell's volume over the mean, |W| / n. Only the `n_cells` that do not reach the
    boundary count. `threshold` is the size at which the observed density falls through the expected
    one, at most 1, or NaN. Of several, it is the one with the greatest excess of cells below it.
    `p_value` is for more small cells than chance. A Monte Carlo null has a pointwise 95% `band`.
    `grid` is the rounding of the positions, if it was coarse enough to be undone first.
    """

    size: Floats
    observed: Floats
    expected: Floats
    band: Band | None
    threshold: float
    p_value: float
    null: str
    n_cells: int
    grid: Grid | None

    def __repr__(self) -> str:
        return (
            f"CellSizes({self.n_cells} cells, {self.null} null, threshold {self.threshold:.3g}, "
            f"p = {self.p_value:.3g} for more small cells)"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each size."""
        import pandas as pd

        band = {} if self.band is None else self.band._asdict()
        return pd.DataFrame(
            {"size": self.size, "observed": self.observed, "expected": self.expected, **band}
        )

    def plot(self, ax: Axes | None = None, *, threshold: bool = True) -> Axes:
        """Draw both densities, and where they cross."""
        ax = axes_or_new(ax)
        if self.band is not None:
            ax.fill_between(self.size, *self.band, color="0.85", linewidth=0, label="95% band")
        ax.plot(self.size, self.observed, label="observed")
        ax.plot(self.size, self.expected, "k--", linewidth=1, label=f"random ({self.null})")
        if threshold and np.isfinite(self.threshold):
            ax.axvline(self.threshold, color="C1", label=f"threshold {self.threshold:.3g}")
        ax.set(xscale="log", xlabel="cell size over the mean", ylabel="density of ln(size)")
        ax.set_ylim(0, 1.35 * max(self.observed.max(), self.expected.max()))
        ax.legend(frameon=False, fontsize="small", loc="upper left")
        return ax


def compare_cell_sizes(
    tessellation: Tessellation,
    null: str,
    n_sim: int,
    rng: Seed,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> CellSizes:
    """The cells of `tessellation` against a law of `SIZE_LAWS`, or against `n_sim` simulations."""
    pattern, grid = tessellation.pattern, _coarse_grid(tessellation.pattern)
    if grid is not None:
        tessellation = tessellate(_unrounded(pattern, grid), neighbors=False)
    sizes = uncut_sizes(tessellation)
    if len(sizes) == 0:
        raise PpaError(
            f"The boundary cuts all {pattern.n} cells, so their sizes say nothing. Use more points "
            "or a thicker window; points that lie in one plane are 2D data."
        )
    shares, counts = _summary(sizes, pattern.dim)
    if null in SIZE_LAWS:
        cumulative = SIZE_LAWS[null][pattern.dim].cdf(_EDGES[1:-1])
        expected, band = _smooth(np.diff(cumulative, prepend=0, append=1)), None
        p_value = _bounded_p_value(counts, pattern.n, pattern.dim)
    else:
        task = partial(_simulate, pattern.window, pattern.n)
        runs = replicate(task, n_sim, rng=rng, executor=executor, progress=progress)
        simulated = np.array([run[0] for run in runs])
        expected = simulated.sum(axis=0) / max(simulated.sum(), 1)
        band = np.quantile(simulated, [0.025, 0.975], axis=0)
        all_counts = np.array([counts, *(run[1] for run in runs)], dtype=float)
        p_value = float(extreme_rank_p_values(all_counts, "greater")[0])

    filled = np.flatnonzero((shares > 0) | (expected > 1e-7))
    shown = slice(filled[0], filled[-1] + 1)
    return CellSizes(
        np.sqrt(_EDGES[:-1] * _EDGES[1:])[shown],
        shares[shown] / _STEP,
        expected[shown] / _STEP,
        None if band is None else Band(*band[:, shown] / _STEP),
        _crossing(
            shares - expected, _in_excess(shares * len(sizes) / pattern.n, pattern.n, pattern.dim)
        ),
        p_value,
        null,
        len(sizes),
        grid,
    )


def uncut_sizes(tessellation: Tessellation) -> Floats:
    """The volumes of the cells that do not reach the boundary, over the mean of all."""
    return tessellation.volumes[~tessellation.cut] * tessellation.pattern.intensity


def small_cell_counts(sizes: Floats, dim: int) -> Floats:
    """The number of `sizes` below each of `LEVELS`."""
    limits = SIZE_LAWS["generalized-gamma"][dim].quantile(LEVELS)
    return np.array([np.count_nonzero(sizes < limit) for limit in limits], dtype=float)


def _bounded_p_value(counts: Floats, n: int, dim: int) -> float:
    """An upper bound, from scaled Poisson tails and Bonferroni's inequality.

    An uncut cell is the same as in an endless random pattern. So in any window the expected number
    of small uncut cells is at most n times their share in that pattern.
    """
    from scipy.special import gammainc

    tails = gammainc(counts / DISPERSION[dim], n * SHARE_BOUNDS / DISPERSION[dim])
    return float(min(len(LEVELS) * tails.min(), 1))


def _simulate(window: Window, n: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    pattern = CSR(n).sample(window, rng)
    return _summary(uncut_sizes(tessellate(pattern, neighbors=False)), window.dim)


def _summary(sizes: Floats, dim: int) -> tuple[Floats, Floats]:
    """The smoothed share of `sizes` in each bin, and the counts that the test takes."""
    bins = (np.log(sizes / _EDGES[0]) / _STEP).clip(0, len(_EDGES) - 2).astype(np.int64)
    shares = np.bincount(bins, minlength=len(_EDGES) - 1) / max(len(sizes), 1)
    return _smooth(shares), small_cell_counts(sizes, dim)


def _smooth(shares: Floats) -> Floats:
    from scipy.ndimage import gaussian_filter1d

    return np.asarray(gaussian_filter1d(shares, SMOOTHING / _STEP))


def _in_excess(shares: Floats, n: int, dim: int) -> Bools:
    """The bins up to which the `shares`, out of all `n` points, are beyond chance, or else nearest.

    Elsewhere the densities cross only by noise, which in many points outweighs a small cluster.
    """
    law = SIZE_LAWS["generalized-gamma"][dim].cdf(_EDGES[1:]).clip(1e-3 / n)
    most = law * np.interp(np.log(law), np.log(LEVELS), SHARE_BOUNDS / LEVELS)
    scores = (shares.cumsum() - most) / np.sqrt(DISPERSION[dim] * most / n)
    scores[_EDGES[1:] > 1] = -np.inf
    return np.asarray(scores >= min(scores.max(), _BEYOND_CHANCE))


def _crossing(gaps: Floats, candidates: Bools) -> float:
    """Where `gaps`, between two densities, fall through 0 at the peak of their running sum."""
    excess = gaps.cumsum()
    k = int(np.where(candidates, excess, -np.inf).argmax())
    while gaps[k] <= 0 and k > 0:
        k -= 1
    while gaps[k + 1] > 0 and _EDGES[k + 1] < 1:
        k += 1
    if not (gaps[k] > 0 >= gaps[k + 1] and excess[k] > 1e-12):
        return 1.0 if gaps[k + 1] > 0 and excess[k] > 1e-12 else np.nan
    return float(_EDGES[k] * np.exp(_STEP * (0.5 + gaps[k] / (gaps[k] - gaps[k + 1]))))


def _coarse_grid(pattern: Pattern) -> Grid | None:
    grid, spacing = Grid.of(pattern.points), pattern.intensity ** (-1 / pattern.dim)
    return grid if grid is not None and max(grid.step) > _FINE_GRID * spacing else None


def _unrounded(pattern: Pattern, grid: Grid) -> Pattern:
    """Each point anywhere in its pixel. That turns rounded random points back into random ones.

    The shifts only break ties, so they are the same on every run.
    """
    generator = np.random.default_rng([pattern.n, pattern.dim])
    points, waiting = pattern.points.copy(), np.arange(pattern.n)
    for _ in range(30):
        moved = points[waiting] + generator.uniform(-0.5, 0.5, points[waiting].shape) * grid.step
        inside = pattern.window.contains(moved)
        points[waiting[inside]], waiting = moved[inside], waiting[~inside]
        if len(waiting) == 0:
            break
    return Pattern(points, pattern.window)
