"""Which points form each cluster, with nothing to tune."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Grid, Pattern
from ppa_core.checks import as_count, check_switches
from ppa_core.types import Floats, Ints, Progress
from ppa_estimators.blinking.bursts import Bursts
from ppa_estimators.checks import check_patterns
from ppa_estimators.close_pairs.clustering import (
    ClusteringTest,
    clustering_test,
    unrounded_and_shuffled,
)
from ppa_estimators.close_pairs.dimension import Dimensions
from ppa_estimators.close_pairs.peaks import Peaks
from ppa_estimators.close_pairs.rungs import Rungs
from ppa_estimators.close_pairs.walls import Walls
from ppa_estimators.inference.verdicts import ONE_PATTERN, HypothesisTest
from ppa_estimators.labelled import draw_clusters, labelled_frame, tabulate_clusters
from ppa_estimators.mixture.fit import Mixture

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MIN_COUNT = 2
_SIGMAS = 1.8  # the test's scale for Gaussian clusters, in their σ
_CLEAR_PEAK, _PLAIN_EXCESS = 1e-3, 1e-10
# Rounding leaves more pairs of neighbouring pixels with points than pixels with several.
_BESIDE = 0.5


@dataclass(frozen=True, repr=False, eq=False)
class MixtureClusters(HypothesisTest):
    """The cluster of each point. `mixture_clusters` returns it.

    Attributes
    ----------
    pattern
        The points or molecules that were segmented.
    test
        The `ClusteringTest`. There are no clusters unless its verdict is "clustered".
    labels
        The cluster of each point, or -1.
    probability
        Each point's probability of being in a cluster.
    table
        One row for each cluster, the largest first.
    n_repeats
        The number of points that repeat the position of another point, whose label they share.
    """

    pattern: Pattern
    test: ClusteringTest
    labels: Ints
    probability: Floats
    table: pd.DataFrame
    n_repeats: int

    @property
    def p_value(self) -> float:
        """The p-value of the test for an excess of close pairs, or NaN if it is undecided."""
        return self.test.p_value if self.test.problem else self.test.p_clustered

    @property
    def alpha(self) -> float:
        """The significance level of the test for clusters."""
        return self.test.alpha

    def _finding(self) -> str:
        return ONE_PATTERN.above

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return len(self.table)

    def moved_to(self, pattern: Pattern) -> MixtureClusters:
        """Measure the same clusters at other positions.

        Parameters
        ----------
        pattern
            The same points in the same order, at their new positions.

        Returns
        -------
        MixtureClusters
            The clusters, with a `table` of the new positions.
        """
        labels, table = _tabulated(pattern, self.labels, self.test)
        return replace(self, pattern=pattern, labels=labels, table=table)

    def __repr__(self) -> str:
        share = f"{np.count_nonzero(self.labels >= 0)} of {self.pattern.n} points"
        return f"MixtureClusters({self.n_clusters} clusters with {share}, p = {self.p_value:.2g})"

    def to_frame(self) -> pd.DataFrame:
        """Make a table with the position, the cluster and the probability of each point."""
        return labelled_frame(self.pattern, self.labels, self.probability)

    def plot(self, ax: Axes | None = None, *, view: str = "xy") -> Axes:
        """Draw the clusters in colour, and the other points in grey.

        Parameters
        ----------
        ax
            The axes to draw on. By default a new figure is made.
        view
            The two coordinates to show, such as "xz".

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        return draw_clusters(ax, self.pattern, self.labels, view)


def mixture_clusters(
    pattern: Pattern | Bursts,
    *,
    regions: ArrayLike | None = None,
    grid: Grid | None = None,
    outlined: bool | None = None,
    min_count: int = MIN_COUNT,
    alpha: float = 0.01,
    progress: Progress | None = None,
) -> MixtureClusters:
    """Find which points form each cluster, in a specimen of any outline and smooth density.

    Gaussian ellipsoids are fitted to the points, on a background that varies slowly. The usual
    count, size and shape of a cluster are learned from the data. A point is labelled if its
    probability of being in a cluster is over 1/2. The time is linear in the number of points, and
    every run gives the same result.

    Parameters
    ----------
    pattern
        The points, or the `Molecules` of `merge_blinks`. For molecules, the labels of the
        localisations are `found.labels[molecules.labels]`.
    regions, grid, outlined
        As in `clustering_test`.
    min_count
        Clusters with fewer points are dropped.
    alpha
        There are no clusters unless `clustering_test` finds some at this significance level. Give 1
        to segment the points in any case.
    progress
        A function that is called with the number of steps done and their total.

    Returns
    -------
    MixtureClusters
        The `labels` of the points, and a `table` of the clusters.

    Examples
    --------
    >>> cell = ppa.SPECIMENS["cell"].sample(500, clustered=0.2, rng=0)  # ten clusters of ten
    >>> round(ppa.mixture_clusters(cell.pattern).n_clusters, -1)
    10
    """
    check_switches(outlined=outlined)
    points = pattern.pattern if isinstance(pattern, Bursts) else pattern
    check_patterns(points)
    least, grid = as_count(min_count, "min_count", minimum=1), grid or Grid.of(points.points)
    first = place = np.arange(points.n)
    if isinstance(pattern, Pattern):
        first, place = _without_repeats(points.points, grid)
        pattern = pattern.subset(first)
        if regions is not None and np.shape(regions) == place.shape:
            regions = np.asarray(regions)[first]
    test = clustering_test(pattern, regions=regions, grid=grid, outlined=outlined, alpha=alpha)

    names, probability = np.full(points.n, -1), np.zeros(points.n)
    if test.verdict == ONE_PATTERN.above and test.scale > 0:
        names, probability = _fitted(points.subset(first), test, grid, progress)
        names, probability = _at_least(names[place], least), probability[place]
    labels, table = _tabulated(points, names, test)
    return MixtureClusters(points, test, labels, probability, table, points.n - len(first))


def members_of(pattern: Pattern, test: ClusteringTest) -> Ints:
    """The cluster of each point or -1, where a `test` has found the points clustered."""
    return _at_least(_fitted(pattern, test, None, None)[0], MIN_COUNT)


def _at_least(names: Ints, count: int) -> Ints:
    """The `names`, with -1 for clusters of fewer points."""
    return np.where(np.bincount(names + 1)[names + 1] < count, -1, names)


def _tabulated(pattern: Pattern, names: Ints, test: ClusteringTest) -> tuple[Ints, pd.DataFrame]:
    at_edge = names >= 0
    if at_edge.any():
        at_edge[at_edge] = (
            pattern.window.boundary_distance(pattern.points[at_edge]) < _scale(test) / 2
        )
    return tabulate_clusters(pattern, names, at_edge)


def _by_pairs(test: ClusteringTest) -> ClusteringTest:
    """The test without its spots, if all pairs show the excess too. Spots miss wide clusters."""
    plain = replace(test, peaks=Peaks())
    return plain if plain.p_clustered <= _PLAIN_EXCESS else test


def _scale(test: ClusteringTest) -> float:
    """The test's scale, or that of an earlier clear peak if the evidence rises again after it."""
    test = _by_pairs(test)
    rungs = test.excess.tested
    falls = np.flatnonzero(np.diff(rungs.evidence()) < 0)
    below = Rungs(*(each[: falls.max(initial=-2) + 2] for each in vars(rungs).values()))
    narrower = replace(test, excess=below)
    return narrower.scale if narrower.p_clustered <= _CLEAR_PEAK else test.scale


def _fitted(
    pattern: Pattern, test: ClusteringTest, grid: Grid | None, progress: Progress | None
) -> tuple[Ints, Floats]:
    (points, order), scale = unrounded_and_shuffled(pattern.points, grid), _scale(test)
    dimensions = Dimensions.of(points, 8 * scale, pattern.dim, Walls(pattern), bends=False)
    (filled,) = dimensions.between(np.array([1.5 * scale]), np.array([4 * scale]))
    sigma, spots = scale / _SIGMAS, _by_pairs(test).n_spots > 0
    mixture = Mixture(points, sigma, max(float(filled), 1), test.exclusion, spots=spots)
    mixture.fit(progress)
    names, probability = mixture.members()
    place = order.argsort()
    return names[place], probability[place]


def _without_repeats(points: Floats, grid: Grid | None) -> tuple[Ints, Ints]:
    """The points to analyse, and for each point its place among them.

    A position that is listed several times is one particle, unless rounding explains that.
    """
    from scipy.spatial import KDTree

    _, first, place, counts = np.unique(
        points, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    is_kept = len(first) == len(points)
    if grid is not None and all(grid.step) and not is_kept:
        tree = KDTree(points[first] / grid.step)
        beside = len(tree.query_pairs(1.5, p=np.inf, output_type="ndarray"))
        is_kept = beside > _BESIDE * int(np.count_nonzero(counts > 1))
    return (np.arange(len(points)),) * 2 if is_kept else (first, place.ravel())
