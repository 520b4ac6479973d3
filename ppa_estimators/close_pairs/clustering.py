"""Whether points have more close pairs than the density around them explains."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Box, Grid, Pattern, PpaError
from ppa_core.checks import as_points, check_switches
from ppa_core.plotting import axes_or_new
from ppa_core.types import Floats, Ints
from ppa_core.windows.regions import members
from ppa_estimators.blinking.blinks import measure_blinks
from ppa_estimators.blinking.bursts import Bursts
from ppa_estimators.blinking.lags import as_frames
from ppa_estimators.blinking.linking import linked
from ppa_estimators.checks import check_gate
from ppa_estimators.close_pairs.dimension import Dimensions
from ppa_estimators.close_pairs.distances import Distances, beside_dense_body, reach_of
from ppa_estimators.close_pairs.figure import RatioLine, draw_ratios
from ppa_estimators.close_pairs.ladders import Ladders, ladders_of
from ppa_estimators.close_pairs.peaks import Peaks, peaks_of
from ppa_estimators.close_pairs.rungs import ON_EXCESS, Rungs, least
from ppa_estimators.close_pairs.walls import Walls
from ppa_estimators.inference.verdicts import UNDECIDED, HypothesisTest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

FEWEST_POINTS, _MANY_POINTS = 10, 200
# The test of dense spots gets this fraction of the level. The rungs' margin leaves it unused.
_ON_PEAKS = 0.1
# If there are fewer bursts than _CROWDED times the molecules, merging has flattened the clusters,
# so the linked molecules are tested too. They are not quite independent, so their p-value must be
# below _PLAIN.
_CROWDED, _PLAIN = 0.9, 1e-6


@dataclass(frozen=True, repr=False, eq=False)
class ClusteringTest(HypothesisTest):
    """The result of `clustering_test`. `to_frame()` gives the counts at each radius.

    Attributes
    ----------
    excess, lack
        The counts of the tests for too many close pairs and for too few.
    exclusion
        The distance within which more than half of the expected pairs are missing, or 0.
    n
        The number of points or molecules that were tested.
    alpha, unit
        The significance level, and the unit of length.
    problem
        Why the verdict is "undecided", or None.
    peaks
        The dense spots, which show a few clusters that contain too few of all pairs.
    """

    excess: Rungs
    lack: Rungs
    exclusion: float
    n: int
    alpha: float
    unit: str | None = None
    problem: str | None = None
    peaks: Peaks = field(default_factory=Peaks)

    @property
    def p_clustered(self) -> float:
        """The p-value for an excess of close pairs, in the whole pattern or in dense spots."""
        return min(self._p_rungs, self.peaks.p_value / _ON_PEAKS)

    @property
    def _p_rungs(self) -> float:
        return min(least(self.excess.tested.p_above()) / ON_EXCESS, 1)

    @property
    def n_spots(self) -> int:
        """The number of dense spots that show the excess, or 0 if all pairs show it better."""
        return self.peaks.count if self.p_clustered < self._p_rungs else 0

    @property
    def p_regular(self) -> float:
        """The p-value for a lack of close pairs."""
        return min(least(self.lack.tested.p_below()) / (1 - ON_EXCESS), 1)

    @property
    def p_value(self) -> float:
        """`p_clustered` if significant, else the least of it and `p_regular`. NaN if undecided."""
        if self.problem:
            return math.nan
        if self.p_clustered <= self.alpha:
            return self.p_clustered
        return min(self.p_clustered, self.p_regular)

    @property
    def verdict(self) -> str:
        """One of "clustered", "regular", "no evidence" and "undecided"."""
        return UNDECIDED if self.problem else super().verdict

    def _finding(self) -> str:
        return "clustered" if self.p_clustered <= self.alpha else "regular"

    @property
    def scale(self) -> float:
        """The radius within which the excess is clearest, whether or not it is significant."""
        if self.n_spots:
            return self.peaks.scale
        return (rungs := self.excess.tested).clearest(rungs.evidence())

    @property
    def known_exclusion(self) -> float | None:
        """The `exclusion`, if the lack of pairs is significant."""
        return self.exclusion if self.exclusion and self.p_regular <= self.alpha else None

    @property
    def largest(self) -> float:
        """The largest radius that was tested. Anything wider counts as the specimen's shape."""
        return float(self.excess.radius.max(initial=0))

    @classmethod
    def pooled(cls, tests: Sequence[ClusteringTest], alpha: float) -> ClusteringTest:
        """Combine the `tests` of images with the same unit into one test at the level `alpha`."""
        excess, lack = ([getattr(each, name) for each in tests] for name in ("excess", "lack"))
        n, exclusions = sum(each.n for each in tests), [each.exclusion for each in tests]
        test = _test_of(excess, lack, exclusions, n, alpha, tests[0].unit)
        return replace(test, peaks=Peaks.pooled([each.peaks for each in tests]))

    def __repr__(self) -> str:
        if self.problem:
            return f"ClusteringTest({UNDECIDED}: {self.problem})"
        lengths = {"clustered": self.scale, "regular": self.exclusion}
        at = f" within {lengths[self.verdict]:.2g}" if lengths.get(self.verdict) else ""
        return f"ClusteringTest({self.verdict}{at}, p = {self.p_value:.3g})"

    def to_frame(self) -> pd.DataFrame:
        """A row for each radius of each side: the pairs, the limit of chance, and the p-value."""
        import pandas as pd

        excess, lack = self.excess.tested, self.lack.tested
        sides = {
            "excess": (excess, excess.p_above() / ON_EXCESS),
            "lack": (lack, lack.p_below() / (1 - ON_EXCESS)),
        }
        frames = [
            pd.DataFrame({"side": side, "r": rungs.radius, "pairs": rungs.near.astype(np.int64)})
            .assign(expected=rungs.expected, surrounding=rungs.total.astype(np.int64))
            .assign(p_value=p.clip(max=1), sparse_part=rungs.sparse > 0)
            for side, (rungs, p) in sides.items()
        ]
        if self.n_spots:
            spots = {"side": "spots", "r": self.scale, "pairs": self.n_spots, "sparse_part": False}
            spots |= {"expected": self.peaks.expected[self.n_spots - 1]}
            spots |= {"surrounding": int(self.peaks.places), "p_value": self.p_clustered}
            frames.append(pd.DataFrame([spots]))
        return pd.concat(frames, ignore_index=True)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the pairs within each radius, divided by the limit that chance allows."""
        ax, lines = axes_or_new(ax), []
        for (side, is_sparse), rows in self.to_frame().groupby(["side", "sparse_part"]):
            if side == "spots" and self.p_clustered <= self.alpha:
                ax.axvline(self.scale, color="0.4", linestyle=":", label="dense spots, significant")
            elif side == "excess" or (side == "lack" and self.p_regular <= self.alpha):
                label = f"pairs / {'upper' if side == 'excess' else 'lower'} limit of chance"
                label = "the same, beside a dense body" if is_sparse else label
                ratio = rows["pairs"] / rows["expected"]
                lines.append(RatioLine(label, rows["r"], ratio, rows["p_value"] <= self.alpha))
        return draw_ratios(ax, lines, self.unit, "pairs within r, as a ratio")


def clustering_test(
    pattern: Pattern | Bursts | ArrayLike,
    *,
    frames: ArrayLike | None = None,
    gap: int | None = None,
    regions: ArrayLike | None = None,
    grid: Grid | None = None,
    outlined: bool | None = None,
    alpha: float = 0.05,
) -> ClusteringTest:
    """Test for clustering or regularity, allowing for any outline and any smooth trend.

    At each of a series of radii, the number of pairs within the radius is compared with the number
    in a ball of 8 times the volume. A smooth density changes both counts by the same factor, but
    clusters do not. The test detects sheets, filaments and the size of hard particles from the
    points, and allows for them. It also compares compact spots with their surroundings, to find a
    few clusters among many other points.

    Nothing is simulated, so every run gives the same result. docs/verdict.md has the method and its
    limits.

    Parameters
    ----------
    pattern
        A Pattern, an (n, d) array of positions, or the result of `merge_blinks`. The window may be
        much larger than the specimen.
    frames
        The frame of each localisation. The test is then of the molecules, as in `blinking_test`.
    gap
        The longest delay between two blinks of a molecule, in frames. By default it is measured.
    regions
        The name or number of each point's region, such as its cell. Only pairs within a region are
        counted.
    grid
        The grid that the positions were rounded to, if the positions no longer show it.
    outlined
        Whether the window or the regions are the specimen's true outline. If so, fewer than 100
        points are tested up to a larger radius. The default is True, except for an array without
        regions.
    alpha
        The significance level.

    Returns
    -------
    ClusteringTest
        The `verdict`, its `p_value`, and the `scale` of any clusters.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> ppa.clustering_test(pattern).verdict
    'clustered'
    """
    check_switches(outlined=outlined)
    check_gate(alpha)
    if outlined is None:
        outlined = isinstance(pattern, Pattern | Bursts) or regions is not None
    if not isinstance(pattern, Pattern | Bursts):
        pattern = Pattern(points := as_points(pattern), Box.bounding(points))
    n = len(pattern.labels) if isinstance(pattern, Bursts) else pattern.n
    labels = numbered_regions(regions, n)
    tested = partial(_tested, labels=labels, grid=grid, outlined=outlined, alpha=alpha)
    if frames is not None and isinstance(pattern, Pattern):
        if (blinks := measure_blinks(pattern, frames, gap=gap)).problem:
            return undecided(n, alpha, pattern.unit, blinks.problem)
        pattern = linked(pattern, as_frames(frames, n), blinks)
    if isinstance(pattern, Pattern):
        return tested(pattern)
    test = tested(pattern.bursts)
    if test.p_clustered > _PLAIN and pattern.bursts.pattern.n < _CROWDED * pattern.pattern.n:
        return second if (second := tested(pattern)).p_clustered <= _PLAIN else test
    return test


def _tested(
    subject: Pattern | Bursts, labels: Ints, grid: Grid | None, outlined: bool, alpha: float
) -> ClusteringTest:
    """The test within the regions of these `labels`, of which each localisation has one."""
    pattern, starts, gap = subject, None, 0
    if isinstance(pattern, Bursts):
        labels, starts, gap = labels[pattern.first], pattern.starts, pattern.blinks.gap
        pattern = pattern.pattern
    if pattern.n < 3:
        return _test_of([], [], [], pattern.n, alpha, pattern.unit)
    points, order = unrounded_and_shuffled(pattern.points, grid or Grid.of(pattern.points))
    most, walls = pattern.window.intrinsic_dim, Walls(pattern)

    def times(rows: Ints) -> Ints | None:
        return None if starts is None else starts[order[rows]]

    def climbed(rows: Ints, reach: float) -> Ladders:
        distances = Distances(points[rows], reach, times(rows), gap)
        return ladders_of(distances, Dimensions.of(points[rows], reach, most, walls))

    found, beside, peaks = [], [], []
    for rows in members(labels[order], labels.max(initial=0) + 1):
        if len(rows) < 3 or not (reach := reach_of(points[rows], outlined=outlined)):
            continue
        found.append(climbed(rows, reach))
        peaks.append(peaks_of(points[rows], most, times(rows), gap))
        if len(rows) >= _MANY_POINTS:
            rest = rows[beside_dense_body(points[rows], reach)]
            if rest.size and (reach := reach_of(points[rest], outlined=False)):
                rungs = climbed(rest, reach).excess
                beside.append(replace(rungs, sparse=rungs.sparse + 1))
    excess, lack, exclusions = zip(*found, strict=True) if found else ((), (), ())
    test = _test_of([*excess, *beside], lack, exclusions, pattern.n, alpha, pattern.unit)
    return replace(test, peaks=Peaks.pooled(peaks))


def undecided(n: int, alpha: float, unit: str | None, problem: str) -> ClusteringTest:
    """The result where a `problem` leaves nothing to test."""
    return ClusteringTest(Rungs.pooled([]), Rungs.pooled([]), 0.0, n, alpha, unit, problem)


def _test_of(
    excess: Sequence[Rungs],
    lack: Sequence[Rungs],
    exclusions: Sequence[float],
    n: int,
    alpha: float,
    unit: str | None,
) -> ClusteringTest:
    ladders, problem = (Rungs.pooled(excess), Rungs.pooled(lack)), None
    if n < FEWEST_POINTS:
        problem = f"the test needs at least {FEWEST_POINTS} points, and there are only {n}"
    elif not ladders[1].tested.total.size:
        problem = "too few pairs of them can be compared"
    exclusion = float(np.median([each for each in exclusions if each] or [0]))
    return ClusteringTest(*ladders, exclusion, n, alpha, unit, problem)


def numbered_regions(regions: ArrayLike | None, n: int) -> Ints:
    """The number of each point's region. Those in none are together in one of their own."""
    if regions is None:
        return np.zeros(n, dtype=np.int64)
    import pandas as pd

    if np.shape(names := np.asarray(regions)) != (n,):
        raise PpaError("regions-shape", shape=names.shape, n=n)
    return np.asarray(pd.factorize(names, use_na_sentinel=False)[0])


def unrounded_and_shuffled(points: Floats, grid: Grid | None) -> tuple[Floats, Ints]:
    """Each point anywhere in its pixel, in an order that does not depend on the file's."""
    generator = np.random.default_rng(len(points))
    order = generator.permutation(np.lexsort(points.T))
    if grid is None:
        return points[order], order
    return points[order] + generator.uniform(-0.5, 0.5, points.shape) * grid.step, order
