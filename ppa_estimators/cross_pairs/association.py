"""Whether two kinds of points are related."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Box, Grid, Pattern, PpaError
from ppa_core.checks import as_points, check_switches
from ppa_core.plotting import axes_or_new
from ppa_estimators.checks import check_patterns
from ppa_estimators.close_pairs.clustering import FEWEST_POINTS, numbered_regions
from ppa_estimators.close_pairs.figure import RatioLine, draw_ratios
from ppa_estimators.cross_pairs._kernels import EXPECTED, MOST, NEAR, PAIRS, TOTAL, USUAL
from ppa_estimators.cross_pairs.counts import cross_pairs
from ppa_estimators.cross_pairs.findings import Tails, bound_shares, telling_rungs
from ppa_estimators.cross_pairs.sums import CrossPairs, PairSums
from ppa_estimators.inference.simulation import check_alpha
from ppa_estimators.inference.verdicts import TWO_PATTERNS, UNDECIDED, HypothesisTest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class AssociationTest(HypothesisTest):
    """The result of `association_test`.

    The `verdict` is "closer", "further" or "no evidence". If the test cannot be made it is
    "undecided", and `problem` says why. Particles that cannot overlap, but touch more often than by
    chance, are "closer". `distance`, `shares` and `ratio` are None unless the test is significant.

    Attributes
    ----------
    pairs
        The counts of pairs at each radius. `to_frame` shows them.
    alpha
        The significance level.
    unit
        The unit of length, if it is known.
    """

    pairs: CrossPairs
    alpha: float
    unit: str | None = None

    @cached_property
    def _both(self) -> PairSums:
        return self.pairs.between(np.array([0]), np.array([1]))

    @cached_property
    def _tails(self) -> Tails:
        return Tails.of(self._both)

    @property
    def problem(self) -> str | None:
        """Why there is no verdict, if there is none."""
        for name, n in zip(("first", "other"), self.pairs.counts, strict=True):
            if n < FEWEST_POINTS:
                return f"the test needs {FEWEST_POINTS} points of each, and the {name} kind has {n}"
        if not self._tails.tested.any():
            return "too few points of one kind lie anywhere near the other"
        return None

    @property
    def p_closer(self) -> float:
        """The p-value for too many close pairs, adjusted for also testing for too few."""
        return float(self._tails.least()[0][0])

    @property
    def p_further(self) -> float:
        """The p-value for too few close pairs, adjusted for also testing for too many."""
        return float(self._tails.least()[1][0])

    @property
    def p_value(self) -> float:
        """`p_closer` if that is significant, and otherwise the smaller of the two p-values.

        It is NaN if the verdict is "undecided".
        """
        if self.problem:
            return math.nan
        return self.p_closer if self.p_closer <= self.alpha else min(self.p_closer, self.p_further)

    @property
    def verdict(self) -> str:
        """One of "closer", "further", "no evidence" and "undecided"."""
        return UNDECIDED if self.problem else super().verdict

    def _finding(self) -> str:
        return TWO_PATTERNS.above if self.p_closer <= self.alpha else TWO_PATTERNS.below

    @cached_property
    def _rung(self) -> int:
        is_closer = np.array([self.p_closer <= self.alpha])
        return int(telling_rungs(self._both, self._tails, is_closer)[0])

    @property
    def distance(self) -> float | None:
        """The radius that contains the partners, or within which pairs are most clearly missing."""
        return float(self.pairs.radius[self._rung]) if self.significant else None

    @property
    def shares(self) -> tuple[float, float] | None:
        """The fraction of each kind that has a partner within `distance`, beyond chance."""
        if self.verdict != TWO_PATTERNS.above:
            return None
        first, other = bound_shares(self._both)[0][self._rung, 0]
        return float(first), float(other)

    @property
    def ratio(self) -> float | None:
        """Observed over expected pairs within `distance`, with 1/2 added to each."""
        if not self.significant:
            return None
        sums = self._both.sums[self._rung, 0]
        return float((sums[PAIRS] + 0.5) / (sums[EXPECTED] + 0.5))

    @property
    def largest(self) -> float:
        """The largest radius that was tested. Anything wider counts as a shared density."""
        return float(self.pairs.radius[self._tails.tested[:, 0]].max(initial=0))

    @classmethod
    def pooled(cls, tests: Sequence[AssociationTest], alpha: float) -> AssociationTest:
        """Combine the tests of many images. Each image keeps its own density and clusters.

        Parameters
        ----------
        tests
            The test of each image. All must have the same unit.
        alpha
            The significance level.

        Returns
        -------
        AssociationTest
            One test of the summed counts.
        """
        return cls(CrossPairs.pooled([each.pairs for each in tests]), alpha, tests[0].unit)

    def __repr__(self) -> str:
        if self.problem:
            return f"AssociationTest({UNDECIDED}: {self.problem})"
        at = f" within {self.distance:.2g}" if self.significant else ""
        bound = ", {:.0%} and {:.0%} bound".format(*self.shares) if self.shares else ""
        return f"AssociationTest({self.verdict}{at}{bound}, p = {self.p_value:.3g})"

    def to_frame(self) -> pd.DataFrame:
        """Make a table with a row for each radius, with the counts of pairs and the p-values."""
        import pandas as pd

        sums, tails = self._both.sums[:, 0], self._tails
        columns = {"beyond": self.pairs.inner, "r": self.pairs.radius}
        columns |= {"pairs": sums[:, PAIRS], "expected": sums[:, EXPECTED]}
        columns |= {"near": sums[:, NEAR], "surrounding": sums[:, TOTAL]}
        columns |= {"usual": sums[:, USUAL], "most": sums[:, MOST]}
        columns |= {"p_closer": tails.closer[:, 0], "p_further": tails.further[:, 0]}
        return pd.DataFrame(columns)[tails.tested[:, 0]].reset_index(drop=True)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the ratio of observed to expected pairs within each radius.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        table, lines = self.to_frame(), []
        for is_shell, rows in table.groupby(table["beyond"] > 0):
            ratio = (rows["pairs"] + 0.5) / (rows["expected"] + 0.5)
            label = "beyond contact" if is_shell else "all pairs of the two kinds"
            significant = rows[["p_closer", "p_further"]].min(axis=1) <= self.alpha
            lines.append(RatioLine(label, rows["r"], ratio, significant))
        return draw_ratios(axes_or_new(ax), lines, self.unit, "pairs within r, observed / expected")


def association_test(
    pattern: Pattern | ArrayLike,
    other: Pattern | ArrayLike,
    *,
    regions: tuple[ArrayLike, ArrayLike] | None = None,
    grid: Grid | None = None,
    outlined: bool | None = None,
    metric: str = "euclidean",
    alpha: float = 0.05,
) -> AssociationTest:
    """Test whether two kinds of points attract or avoid each other.

    At each of a series of radii, the pairs of the two kinds within that radius are compared with
    the pairs in a ball of 8 times the volume. An outline or a trend that both kinds share changes
    the two counts alike, so it is not reported. A cluster, or the blinks of one molecule, count as
    one point. Nothing is simulated, and the window may be much larger than the specimen.

    Parameters
    ----------
    pattern, other
        The two kinds, as patterns in one window or as (n, d) arrays.
    regions
        Two arrays with the region of each point, one for each kind. Only pairs within one region
        are counted.
    grid
        The grid to which the coordinates were rounded. By default it is found from the points.
    outlined
        Whether the points fill a known outline, as in `clustering_test`. By default it is true if
        `pattern` is a `Pattern` or `regions` are given.
    metric
        "euclidean" for straight lines, or "geodesic" for shortest paths inside a `Mask`. On a
        `Surface`, distances always follow the surface.
    alpha
        The significance level.

    Returns
    -------
    AssociationTest
        The verdict and the p-value, with the distance and the fractions that are bound.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> red = rng.uniform(0, 100, (200, 2))
    >>> ppa.association_test(red, red[:100] + rng.normal(0, 0.2, (100, 2))).verdict
    'closer'
    """
    check_switches(outlined=outlined)
    check_alpha(alpha)
    if other is None:
        raise PpaError("second-pattern-needed")
    if outlined is None:
        outlined = isinstance(pattern, Pattern) or regions is not None
    if not (isinstance(pattern, Pattern) and isinstance(other, Pattern)):
        pattern, other = _in_one_box(pattern, other)
    if pattern.n and other.n:
        check_patterns(pattern, other, surfaces=True)
    both = Pattern(np.vstack([pattern.points, other.points]), pattern.window)
    labels = None
    if regions is not None:
        for names, each in zip(regions, (pattern, other), strict=True):
            numbered_regions(names, each.n)
        labels = numbered_regions(np.concatenate([np.asarray(e, object) for e in regions]), both.n)
    kinds = np.repeat([0, 1], [pattern.n, other.n])
    pairs = cross_pairs(both, kinds, 2, regions=labels, grid=grid, outlined=outlined, metric=metric)
    return AssociationTest(pairs, alpha, pattern.unit)


def _in_one_box(*kinds: Pattern | ArrayLike) -> list[Pattern]:
    first, other = (e.points if isinstance(e, Pattern) else as_points(e) for e in kinds)
    if first.shape[1] != other.shape[1]:
        raise PpaError("pattern-dimensions-differ", dim=first.shape[1], other_dim=other.shape[1])
    box = Box.bounding(np.vstack([first, other]))
    return [Pattern(first, box), Pattern(other, box)]
