"""Clusters from Voronoi cells: ClusterVisu and SR-Tesseler."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_count, as_positive, check_choice
from ppa_core.types import Bools, Floats, Ints, Progress, Seed
from ppa_estimators.inference.verdicts import HypothesisTest
from ppa_estimators.labelled import draw_clusters, tabulate_clusters
from ppa_estimators.voronoi.cell_sizes import (
    NULLS,
    CellSizes,
    compare_cell_sizes,
    remedy_for_cut_cells,
)
from ppa_estimators.voronoi.segments import Segmenter, Segments
from ppa_estimators.voronoi.tessellation import Tessellation, voronoi_tessellation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

LEAST_CELLS = 3
METHODS = ("clustervisu", "tesseler")
DEFAULT_FACTOR = 2.0


@dataclass(frozen=True, repr=False, eq=False)
class VoronoiClusters(HypothesisTest):
    """The cluster of each point in `labels`, or -1. Cluster 0 has the most points.

    `table` has a row for each cluster: its count, volume, centroid, radius of gyration, and whether
    it is `at_edge` and so perhaps only a part. `sizes` holds the test against random points, and
    unless that is `significant` there are no clusters. A second level gives `sublabels` and a
    `subtable`.
    """

    tessellation: Tessellation
    method: str
    sizes: CellSizes
    labels: Ints
    table: pd.DataFrame
    sublabels: Ints | None = None
    subtable: pd.DataFrame | None = None

    @property
    def density(self) -> Floats:
        """The rank-1 density of each point."""
        return self.tessellation.density

    @property
    def p_value(self) -> float:
        """The p-value for more small cells than random points have."""
        return self.sizes.p_value

    @property
    def alpha(self) -> float:
        """The level of the test."""
        return self.sizes.alpha

    @property
    def n_sim(self) -> int:
        """The number of simulations, which is 0 against a law."""
        return self.sizes.n_sim

    def _finding(self) -> str:
        return self.sizes.verdict

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return len(self.table)

    def __repr__(self) -> str:
        found = (
            f"{self.n_clusters} clusters with {np.count_nonzero(self.labels >= 0)} of "
            f"{len(self.labels)} points"
            if self.significant
            else "no clusters: no more small cells than random points have"
        )
        return f"VoronoiClusters({self.method}, {found}, p = {self.p_value:.3g})"

    def to_frame(self) -> pd.DataFrame:
        """One row for each point."""
        frame = self.tessellation.to_frame().assign(cluster=self.labels)
        return frame if self.sublabels is None else frame.assign(subcluster=self.sublabels)

    def plot(self, ax: Axes | None = None, *, view: str = "xy") -> Axes:
        """Draw the clusters in colour and the other points in grey, on the two axes of `view`."""
        return draw_clusters(ax, self.tessellation.pattern, self.labels, view)


def voronoi_clusters(
    pattern: Pattern,
    method: str = "clustervisu",
    *,
    min_count: int = LEAST_CELLS,
    rim: float | None = None,
    factor: float | None = None,
    cut_distance: float | None = None,
    inner_factor: float | None = None,
    null: str = "generalized-gamma",
    alpha: float = 0.01,
    n_sim: int = 99,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> VoronoiClusters:
    """Find clusters of at least `min_count` points, if `pattern` has more small cells than chance.

    "clustervisu" (Andronov et al. 2016) joins touching cells below the size at which the density
    of sizes crosses that of random points. That `null` is "generalized-gamma", the "gamma" of Levet
    (2023), or "monte-carlo" with `n_sim` simulations.

    "tesseler" (Levet et al. 2015) selects the points whose rank-1 density is above `factor` (2)
    times n / |W|, and joins their Delaunay simplices across faces, but for those with an edge
    longer than `cut_distance`. `inner_factor` repeats that in each object, against its own density.

    Both leave out a cluster's outermost points, whose cells reach into the background. `rim` adds
    the neighbours within that many mean spacings, (|W| / n)^(1/d); 0.65 is a good choice. With
    `alpha=1` the points are segmented whatever the test says.
    """
    _check_options(method, null, alpha, n_sim)
    tesseler = {"factor": factor, "cut_distance": cut_distance, "inner_factor": inner_factor}
    for name, value in {**tesseler, "rim": rim}.items():
        if value is not None:
            as_positive(value, name)
            if name in tesseler and method != "tesseler":
                raise PpaError("option-of-tesseler", name=name)
    least = as_count(min_count, "min_count", minimum=1)

    tessellation = voronoi_tessellation(pattern)
    sizes = compare_cell_sizes(tessellation, null, n_sim, alpha, rng, executor, progress)
    if sizes.n_cells == 0 and not (method == "tesseler" and alpha == 1):
        raise PpaError("all-cells-cut", n=pattern.n, remedy=remedy_for_cut_cells(pattern.window))
    segmenter, longest = Segmenter(tessellation, least), cut_distance or math.inf
    if not sizes.significant:
        found = segmenter.nothing()
    elif method == "clustervisu":
        found = segmenter.touching_cells(sizes.threshold / pattern.intensity)
    else:
        found = segmenter.dense_simplices((factor or DEFAULT_FACTOR) * pattern.intensity, longest)

    at_edge, sublabels, subtable = segmenter.at_edge(), None, None
    if inner_factor is not None:
        parts = segmenter.denser_parts(found, inner_factor, longest)
        sublabels, subtable = _tabulate(segmenter, parts, at_edge)
    if rim is not None:
        found = segmenter.with_rim(found, rim * pattern.intensity ** (-1 / pattern.dim))
    labels, table = _tabulate(segmenter, found, at_edge)
    if sublabels is not None and subtable is not None:
        parents = np.zeros(len(subtable), dtype=np.int64)
        parents[sublabels[sublabels >= 0]] = labels[sublabels >= 0]
        subtable = subtable.rename(columns={"cluster": "subcluster"}).assign(cluster=parents)
    return VoronoiClusters(tessellation, method, sizes, labels, table, sublabels, subtable)


def _check_options(method: str, null: str, alpha: float, n_sim: int) -> None:
    check_choice(method, "method", METHODS)
    check_choice(null, "null", NULLS)
    if not (isinstance(alpha, Real) and 0 < alpha <= 1):
        raise PpaError("alpha-above-one", alpha=alpha)
    if null == "monte-carlo" and 1 / (1 + as_count(n_sim, "n_sim", minimum=1)) > alpha:
        raise PpaError(
            "too-few-cell-simulations", n_sim=n_sim, alpha=alpha, needed=math.ceil(1 / alpha) - 1
        )


def _tabulate(segmenter: Segmenter, found: Segments, at_edge: Bools) -> tuple[Ints, pd.DataFrame]:
    of_point, pattern = segmenter.sites.of_point, segmenter.tessellation.pattern
    return tabulate_clusters(pattern, found.labels[of_point], at_edge[of_point], found.volumes)
