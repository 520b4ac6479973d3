"""Several tests on the same patterns: their level, their power and their p-values."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ppa_core import PpaError
from ppa_core.checks import as_radii
from ppa_core.plotting import literal
from ppa_core.types import Bools, Progress, Seed
from ppa_validation.lab.assertions import check_share
from ppa_validation.lab.compare.cells import Cell, frame_of
from ppa_validation.lab.compare.comparison import Comparison
from ppa_validation.lab.compare.figure import add_legend, facets_of, sheet, style_of
from ppa_validation.lab.compare.running import RunSettings, compared
from ppa_validation.lab.engine.grid import (
    EFFECT,
    NULL,
    Grid,
    Label,
    Methods,
    Processes,
    Windows,
    by_name,
    plan,
)
from ppa_validation.lab.engine.outcomes import Trials
from ppa_validation.lab.engine.p_values import PValueJudge, decided, p_values, rejections

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class TestComparison(Comparison):
    """The result of `compare_tests`. It has all methods of `Comparison`.

    The score is "rejected", the fraction of patterns in which a test rejects. "level" selects this
    score for the null process, and "power" for the other processes. `replicates()` has every
    p-value.
    """

    __test__ = False  # pytest would take it for a class of tests
    kind = "tests"
    LABELS = {"rejected": "share rejected"}  # noqa: RUF012
    MAIN = ("rejected",)
    LEADING = "power", "rejection rate"
    COLUMNS = ("p_value",)

    @property
    def alpha(self) -> float:
        """The level at which a p-value counts as a rejection."""
        return float(self.about["alpha"])

    def at_level(self, alpha: float) -> Self:
        """The same comparison at another significance level `alpha`, without new simulations."""
        check_share(alpha, "alpha")
        if any("rejected" in each.series for own in self.trials.values() for each in own):
            raise PpaError("no-p-values")
        return replace(self, about=self.about | {"alpha": alpha})

    def plot_p_values(self, **where: Any) -> Figure:
        """Draw the QQ plot of the p-values against the uniform distribution.

        Under the null hypothesis, the p-values of a correct test lie on the diagonal. A test below
        the diagonal rejects too often. The grey band is a pointwise 95% interval.

        Parameters
        ----------
        **where
            Values of the grid that select rows. The default is the rows of the null process.

        Returns
        -------
        Figure
        """
        return self._p_value_figure(where, are_levels=False)

    def plot_levels(self, **where: Any) -> Figure:
        """Draw the rejection rate against the nominal level, for the rows of `plot_p_values`."""
        return self._p_value_figure(where, are_levels=True)

    def figures(self) -> dict[str, Figure]:
        """The figures of the rejection rates and, if the tests gave any, of the p-values."""
        figures = super().figures()
        try:
            figures["p_values"] = self._p_value_figure({}, are_levels=False, cut=True)
            figures["levels"] = self._p_value_figure({}, are_levels=True, cut=True)
        except PpaError as error:
            if error.code != "no-p-values":
                raise
        return figures

    def _cells_of(self, method: str, keys: dict[str, Label], trials: Trials) -> Iterator[Cell]:
        yield Cell(method, keys, {"rejected": rejections(trials, self.alpha)[:, None]}, trials)

    def _failed(self, trials: Trials) -> Bools:
        return np.isnan(rejections(trials, self.alpha))

    def _meaning(self, score: str, where: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        if score not in ("level", "power"):
            return score, where
        if "hypothesis" not in self.settings[0]:
            return "rejected", where
        return "rejected", {"hypothesis": NULL if score == "level" else EFFECT} | where

    def _references(self) -> dict[str, float]:
        return {"rejected": self.alpha}

    def _replicate_columns(self, cell: Cell) -> dict[str, Any]:
        return {"p_value": p_values(cell.trials)[:, None], **cell.samples}

    def _p_value_figure(
        self, where: dict[str, Any], *, are_levels: bool, cut: bool = False
    ) -> Figure:
        cells = list(self._cells(**(where or self._meaning("level", {})[1])))
        cells = [cell for cell in cells if np.isfinite(p_values(cell.trials)).any()]
        if not cells:
            raise PpaError("no-p-values")
        frame = frame_of((cell, {"replicate": k}) for k, cell in enumerate(cells))
        keys = [
            key
            for key in cells[0].keys
            if key == "hypothesis" or frame[key].nunique(dropna=False) > 1
        ]
        facets = facets_of(frame, keys, 1, cut=cut)
        figure, axes = sheet(len(facets))
        for ax, (title, rows) in zip(axes, facets, strict=True):
            curves = {}
            for cell in (cells[k] for k in rows["replicate"]):
                p = np.sort(p_values(cell.trials))
                curves[cell.method] = p[np.isfinite(p)]
            (_draw_levels if are_levels else _draw_quantiles)(ax, curves, self.methods)
            ax.set_title(title, fontsize=8)
        add_legend(figure, frame["method"].unique(), self.methods)
        return figure


def compare_tests(
    tests: Methods,
    process: Processes,
    window: Windows,
    *,
    grid: Grid | None = None,
    null: Any = None,
    alpha: float = 0.05,
    n_rep: int = 200,
    r: ArrayLike | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool | Progress | None = True,
    resume: str | os.PathLike[str] | None = None,
) -> TestComparison:
    """Compare the false positive rate and the power of several tests on the same patterns.

    Parameters
    ----------
    tests
        A dict of functions by name, or a list of functions. `test(pattern)` returns a p-value, True
        for a rejection, or a result with a `p_value` or `pvalue`.
    process, window
        The process with the effect to detect, and its window, as for `compare_estimators`.
    grid
        As for `compare_estimators`. The key "images" varies the number of images in one experiment,
        as in `power_study`.
    null
        A process that the tests should not reject. Its rows give the false positive rate, and have
        "no effect" in the column "hypothesis". The grid varies its parameters too.
    alpha
        The significance level.
    n_rep, r, rng, executor, progress, resume
        As for `compare_estimators`.

    Returns
    -------
    TestComparison

    Examples
    --------
    >>> pairs = ppa.ClusterProcess("gaussian", kappa=50, scale=0.002, mu=2)
    >>> square = ppa.Box((0, 0), (1, 1))
    >>> found = ppa.compare_tests([ppa.clustering_test], pairs, square, n_rep=5, rng=0)
    >>> found.require("clustering_test", "power", at_least=0.8)
    The power of clustering_test is at least 0.8.
    """
    check_share(alpha, "alpha")
    named, judge = by_name(tests), PValueJudge(r=None if r is None else as_radii(r))
    planned = plan(named, process, window, grid, judge, null=null, surfaces=True)
    running = RunSettings(n_rep, rng, executor, progress, resume)
    return compared(TestComparison, named, planned, judge, running, alpha=float(alpha))


def _draw_quantiles(ax: Axes, curves: dict[str, np.ndarray], methods: list[str]) -> None:
    n = max(map(len, curves.values()))
    ranks = np.arange(1, n + 1)
    ends = scipy.stats.beta.ppf([[0.025], [0.975]], ranks, n + 1 - ranks)
    ax.fill_between(ranks / (n + 1), *ends, color="0.88", linewidth=0)
    ax.plot([0, 1], [0, 1], color="0.4", linewidth=0.6)
    for method, p in curves.items():
        style = style_of(methods.index(method), markevery=max(len(p) // 5, 1))
        ax.plot(np.arange(1, len(p) + 1) / (len(p) + 1), p, label=literal(method), **style)
    ax.set(xlabel="quantile of a uniform p-value", ylabel="p-value")


def _draw_levels(ax: Axes, curves: dict[str, np.ndarray], methods: list[str]) -> None:
    n, levels = max(map(len, curves.values())), np.arange(1, 201) / 1000
    ax.fill_between(
        levels,
        *np.divide(scipy.stats.binom.interval(0.95, n, levels), n),
        color="0.88",
        linewidth=0,
    )
    ax.plot(levels, levels, color="0.4", linewidth=0.6)
    for method, p in curves.items():
        style = style_of(methods.index(method), markevery=(9, 40))
        ax.plot(levels, decided(p[:, None], levels).mean(axis=0), label=literal(method), **style)
    ax.set(xlabel="nominal level", ylabel="share rejected", xticks=np.arange(5) / 20)
