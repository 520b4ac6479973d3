"""The sizes of a pattern's cells against those of random points: a test, and a threshold."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import Box, Grid, Polygon, Window
from ppa_core.checks import as_count, check_switches
from ppa_core.errors import warn
from ppa_core.notes import Note
from ppa_core.parallel import check_replicates
from ppa_core.plotting import axes_or_new
from ppa_core.types import Bools, Floats, Progress, Seed
from ppa_estimators.inference.envelope import Band
from ppa_estimators.inference.ranks import extreme_rank_p_values
from ppa_estimators.inference.simulation import simulations
from ppa_estimators.inference.verdicts import ONE_PATTERN, HypothesisTest
from ppa_estimators.voronoi.laws import SIZE_LAWS
from ppa_estimators.voronoi.pixels import coarse_grid, unrounded, warn_of_duplicates
from ppa_estimators.voronoi.tessellation import Tessellation, tessellate
from ppa_sim import CSR

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

NULLS = (*SIZE_LAWS, "monte-carlo")

#: The test counts the cells below these quantiles of the generalised gamma distribution. Its tail
#: is too thin, so the true share may be up to SHARE_BOUNDS. Neighbouring cells are alike, so the
#: variance of a count may be up to DISPERSION times its mean. `ppa validate levet` checks both.
LEVELS = np.array([1e-5, 1e-3, 1e-2, 1e-1])
SHARE_BOUNDS = LEVELS * [3, 1.2, 1.04, 1.005]
DISPERSION = {2: 1.5, 3: 2.5}

# Densities are histograms of ln(size), smoothed over SMOOTHING. They never depend on n.
_STEP, SMOOTHING = 0.01, 0.05
_EDGES = np.exp(np.arange(-2000, 1001) * _STEP)
_FEW_CELLS = 1 / 3
_BEYOND_CHANCE = 4  # standard deviations


@dataclass(frozen=True, repr=False, eq=False)
class CellSizes(HypothesisTest):
    """The test of a pattern's cell sizes against those of random points.

    Attributes
    ----------
    size
        The sizes at which the densities are given. A size is a volume over the mean, |W| / n.
    observed, expected
        The probability density of ln(size) in the pattern, and for random points.
    band
        The pointwise 95% band of the simulations, or None if there were none.
    threshold
        The size at which `observed` falls below `expected`, at most 1, or NaN if there is none. Of
        several crossings, it is the one with the greatest excess of smaller cells.
    p_value, alpha
        The p-value for more small cells than random points have, and the significance level.
    null, n_sim
        The source of `expected`, and the number of simulations, which is 0 for a formula.
    n_cells
        The number of cells used: the uncut ones, or with simulations all that have a volume.
    grid
        The grid to which the positions were rounded, if it was coarse enough to be undone first.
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
    alpha: float
    n_sim: int

    def _finding(self) -> str:
        return ONE_PATTERN.above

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
        check_switches(threshold=threshold)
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
    alpha: float,
    rng: Seed,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> CellSizes:
    """Compare the cell sizes with a distribution of `SIZE_LAWS`, or with `n_sim` simulations."""
    pattern, grid = tessellation.pattern, coarse_grid(tessellation.pattern)
    warn_of_duplicates(tessellation, grid)
    if grid is not None:
        pattern = unrounded(pattern, grid)
        tessellation = tessellate(pattern, neighbors=False)
    sizes = _sizes(tessellation, only_uncut=null in SIZE_LAWS)
    if 0 < len(sizes) < _FEW_CELLS * pattern.n:
        remedy = remedy_for_cut_cells(pattern.window)
        warn("most-cells-cut", uncut=len(sizes), n=pattern.n, remedy=remedy)
    shares, counts = _summary(sizes, pattern.dim)
    if null in SIZE_LAWS:
        cumulative = SIZE_LAWS[null][pattern.dim].cdf(_EDGES[1:-1])
        expected, band = _smooth(np.diff(cumulative, prepend=0, append=1)), None
        p_value = _bounded_p_value(counts, pattern.n, pattern.dim)
    else:
        # Each histogram is kept, stacked with the others, and copied for the quantiles.
        check_replicates(as_count(n_sim, "The number of simulations"), 3 * shares.nbytes)
        task = partial(_simulate, pattern.window, pattern.n)
        runs = simulations(task, n_sim, rng, executor, progress)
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
        alpha,
        0 if null in SIZE_LAWS else int(n_sim),
    )


def remedy_for_cut_cells(window: Window) -> Note:
    """What to do when few cells are whole."""
    return Note("use-all-cells" if isinstance(window, Box | Polygon) else "use-no-cells")


def _sizes(tessellation: Tessellation, only_uncut: bool) -> Floats:
    """Volumes over their mean. Formulas describe uncut cells, but simulations include cut ones."""
    known = ~tessellation.cut if only_uncut else np.isfinite(tessellation.volumes)
    return tessellation.volumes[known] * tessellation.pattern.intensity


def _small_cell_counts(sizes: Floats, dim: int) -> Floats:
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
    return _summary(_sizes(tessellate(pattern, neighbors=False), only_uncut=False), window.dim)


def _summary(sizes: Floats, dim: int) -> tuple[Floats, Floats]:
    """The smoothed share of `sizes` in each bin, and the counts that the test takes."""
    bins = (np.log(sizes / _EDGES[0]) / _STEP).clip(0, len(_EDGES) - 2).astype(np.int64)
    shares = np.bincount(bins, minlength=len(_EDGES) - 1) / max(len(sizes), 1)
    return _smooth(shares), _small_cell_counts(sizes, dim)


def _smooth(shares: Floats) -> Floats:
    from scipy.ndimage import gaussian_filter1d

    return np.asarray(gaussian_filter1d(shares, SMOOTHING / _STEP))


def _in_excess(shares: Floats, n: int, dim: int) -> Bools:
    """The bins up to which there are significantly too many cells, or else the closest to that.

    `shares` are fractions of all `n` points. In other bins the densities cross only by noise, which
    in a large pattern would outweigh a small cluster.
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
