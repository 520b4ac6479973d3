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
    """The test of the `pairs` of two kinds. It is "closer", "further" or "no evidence".

    Where it cannot be made, it is "undecided" and `problem` says why. Kinds that touch more often
    than chance but cannot overlap are "closer". `distance`, `shares` and `ratio` describe what was
    found, and are None if nothing was.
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
        """The p-value of an excess of close pairs. It allows for the test of a lack."""
        return float(self._tails.least()[0][0])

    @property
    def p_further(self) -> float:
        """Likewise, of a lack."""
        return float(self._tails.least()[1][0])

    @property
    def p_value(self) -> float:
        """That of the excess if there is one, and else the lesser of the two. NaN if undecided."""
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
        """The radius that holds the partners, or within which pairs are most clearly missing."""
        return float(self.pairs.radius[self._rung]) if self.significant else None

    @property
    def shares(self) -> tuple[float, float] | None:
        """Of each kind, the share that has a partner within `distance` beyond chance."""
        if self.verdict != TWO_PATTERNS.above:
            return None
        first, other = bound_shares(self._both)[0][self._rung, 0]
        return float(first), float(other)

    @property
    def ratio(self) -> float | None:
        """The pairs within `distance` over those that chance gives, with 1/2 added to each."""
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
        """One test of many images in one unit. Each keeps its own density and clusters."""
        return cls(CrossPairs.pooled([each.pairs for each in tests]), alpha, tests[0].unit)

    def __repr__(self) -> str:
        if self.problem:
            return f"AssociationTest({UNDECIDED}: {self.problem})"
        at = f" within {self.distance:.2g}" if self.significant else ""
        bound = ", {:.0%} and {:.0%} bound".format(*self.shares) if self.shares else ""
        return f"AssociationTest({self.verdict}{at}{bound}, p = {self.p_value:.3g})"

    def to_frame(self) -> pd.DataFrame:
        """A row for each radius: the pairs, the same in independent pairs, and the p-values."""
        import pandas as pd

        sums, tails = self._both.sums[:, 0], self._tails
        columns = {"beyond": self.pairs.inner, "r": self.pairs.radius}
        columns |= {"pairs": sums[:, PAIRS], "expected": sums[:, EXPECTED]}
        columns |= {"near": sums[:, NEAR], "surrounding": sums[:, TOTAL]}
        columns |= {"usual": sums[:, USUAL], "most": sums[:, MOST]}
        columns |= {"p_closer": tails.closer[:, 0], "p_further": tails.further[:, 0]}
        return pd.DataFrame(columns)[tails.tested[:, 0]].reset_index(drop=True)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the pairs within each radius, over what the surrounding pairs suggest."""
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
    """Test whether two kinds attract or avoid each other, whatever pattern each has by itself.

    At each of a ladder of radii, the pairs of the two kinds within it are compared with those in a
    ball of 8 times the volume. An outline or a trend that they share scales both counts alike. A
    cluster, or the blinks of a molecule, count as one point. Nothing is simulated, the window may
    be far too wide, and both kinds may be (n, d) arrays.

    `regions` holds the region of each point, for each kind, and only pairs within one count. `grid`
    and `outlined` are as in `clustering_test`, and `metric` as in `ripley_k`.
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
