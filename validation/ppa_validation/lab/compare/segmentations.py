"""Several segmentations of the same patterns."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from ppa_core import Pattern
from ppa_core.checks import as_count
from ppa_core.types import Bools, Floats, Ints, Progress, Seed
from ppa_sim import true_clusters
from ppa_validation.lab.compare.cells import Cell
from ppa_validation.lab.compare.comparison import Comparison
from ppa_validation.lab.compare.running import RunSettings, compared
from ppa_validation.lab.engine.grid import Grid, Label, Methods, Processes, Windows, by_name, plan
from ppa_validation.lab.engine.outcomes import Reading, Trials
from ppa_validation.lab.engine.run import Condition, Judge
from ppa_validation.lab.scores import SegmentationScores, score_segmentation

_SOMETIMES_UNDEFINED = "iou", "clustered_iou", "f1", "number_bias", "count_bias", "radius_bias"


@dataclass(frozen=True, kw_only=True)
class _LabelJudge(Judge):
    min_count: int

    def known(self, pattern: Pattern, condition: Condition) -> Ints:
        return true_clusters(pattern)

    def read(self, results: list[Any], pattern: Pattern, known: Ints) -> dict[str, Reading]:
        scores = score_segmentation(pattern, known, results[0], min_count=self.min_count)
        return {"scores": Reading(np.array(scores, float))}


class SegmentationComparison(Comparison):
    """The result of `compare_segmentations`. It has all methods of `Comparison`.

    The scores are those of `SegmentationScores`, averaged over the patterns. A score can be
    undefined for a pattern, such as the IoU if there are no true clusters. That pattern is then
    left out, and columns such as `iou_n` in `to_frame()` count the patterns that remain.
    """

    kind = "segmentations"
    LABELS = {  # noqa: RUF012
        "ari": "ARI",
        "iou": "IoU",
        "clustered_iou": "IoU of clustered points",
        "f1": "F1 of clusters",
        "false": "false clusters",
        "missed": "missed clusters",
        "splits": "splits",
        "merges": "mergers",
        "n_true": "true clusters",
        "n_found": "found clusters",
        "number_bias": "relative bias of number",
        "count_bias": "relative bias of count",
        "radius_bias": "relative bias of radius",
    }
    MAIN = "ari", "iou", "false", "missed", "splits", "merges"
    LEADING = "ari", "ARI"

    def _cells_of(self, method: str, keys: dict[str, Label], trials: Trials) -> Iterator[Cell]:
        columns = _scores(trials).T[..., None]
        yield Cell(
            method, keys, dict(zip(SegmentationScores._fields, columns, strict=True)), trials
        )

    def _failed(self, trials: Trials) -> Bools:
        return np.isnan(_scores(trials)[:, 0])

    def _columns(self, cell: Cell) -> dict[str, Any]:
        counts = {f"{x}_n": np.isfinite(cell.samples[x]).sum(axis=0) for x in _SOMETIMES_UNDEFINED}
        return super()._columns(cell) | counts


def compare_segmentations(
    methods: Methods,
    process: Processes,
    window: Windows,
    *,
    grid: Grid | None = None,
    n_rep: int = 50,
    min_count: int = 1,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool | Progress | None = True,
    resume: str | os.PathLike[str] | None = None,
) -> SegmentationComparison:
    """Score several segmentations against the true clusters of the same simulated patterns.

    Parameters
    ----------
    methods
        A dict of methods by name, or a list of methods. `method(pattern)` returns an integer label
        for each point, with -1 for the background, or a result with such `labels`. A clusterer of
        scikit-learn is a method too.
    min_count
        True and found clusters with fewer points than this count as background.
    process, window, grid, n_rep, rng, executor, progress, resume
        As for `compare_estimators`.

    Returns
    -------
    SegmentationComparison

    Examples
    --------
    >>> clusters = ppa.ClusterProcess("gaussian", kappa=10, scale=0.005, mu=20, beta=0.8)
    >>> square = ppa.Box((0, 0), (1, 1))
    >>> found = ppa.compare_segmentations([ppa.mixture_clusters], clusters, square, n_rep=2, rng=0)
    >>> found.require("mixture_clusters", "ari", at_least=0.8)
    The ari of mixture_clusters is at least 0.8.
    """
    named, judge = by_name(methods), _LabelJudge(min_count=as_count(min_count, "min_count", 1))
    planned = plan(named, process, window, grid, judge, surfaces=True)
    running = RunSettings(n_rep, rng, executor, progress, resume)
    return compared(
        SegmentationComparison, named, planned, judge, running, min_count=judge.min_count
    )


def _scores(trials: Trials) -> Floats:
    if trials.series:
        return trials.series["scores"].values
    return np.full((len(trials.seconds), len(SegmentationScores._fields)), np.nan)
