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
    """The clusters that `voronoi_clusters` found. There are none unless the test is `significant`.

    Attributes
    ----------
    tessellation
        The Voronoi cells.
    method
        "clustervisu" or "tesseler".
    sizes
        The test of the cell sizes against those of random points, with the `threshold` of
        "clustervisu". `sizes.plot()` draws both distributions.
    labels
        The cluster of each point, or -1 for none. Cluster 0 has the most points.
    table
        One row for each cluster: its count, volume, centroid and radius of gyration, and whether
        it is `at_edge`, in which case a part of it may lie outside the window.
    sublabels, subtable
        The same for the denser parts inside the clusters. Both are None without `inner_factor`.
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
        """The number of simulations, which is 0 unless the null is "monte-carlo"."""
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
    """Find clusters as groups of small Voronoi cells, by ClusterVisu or SR-Tesseler.

    The points are segmented only if a test finds more small cells than random points would have.

    Parameters
    ----------
    pattern
        The points, in 2D or 3D.
    method
        "clustervisu" (Andronov et al. 2016) joins touching cells that are smaller than a threshold:
        the size at which the observed distribution of sizes crosses that of random points.
        "tesseler" (Levet et al. 2015) selects the points of high `Tessellation.density`, and joins
        their Delaunay triangles or tetrahedra.
    min_count
        Clusters with fewer points are dropped.
    rim
        Both methods miss the outermost points of a cluster, whose cells reach into the background.
        This adds the neighbours within `rim` mean spacings, where the spacing is (|W| / n)^(1/d).
        0.65 is a good choice. By default none are added.
    factor
        For "tesseler", select points whose density is above this multiple of the mean, n / |W|.
        The default is 2.
    cut_distance
        For "tesseler", drop triangles or tetrahedra that have a longer edge, in the unit of the
        points. By default all are kept.
    inner_factor
        For "tesseler", also find the parts of each cluster whose density is above this multiple of
        the cluster's own.
    null
        The distribution of the cell sizes of random points: "generalized-gamma", the "gamma" of
        Levet (2023), or "monte-carlo" for simulations in the same window.
    alpha
        The significance level of the test. With 1, the points are segmented in any case.
    n_sim, rng
        For "monte-carlo", the number of simulations and their seed.
    executor, progress
        For "monte-carlo", as in `replicate`.

    Returns
    -------
    VoronoiClusters
        The cluster of each point, a table of the clusters, and the test.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=10, scale=0.01, mu=50, beta=0.5)
    >>> found = ppa.voronoi_clusters(process.sample(ppa.Box((0, 0), (1, 1)), rng=1), rim=0.65)
    >>> bool(found.significant), found.n_clusters > 3
    (True, True)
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
