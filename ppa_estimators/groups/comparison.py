"""Whether two groups differ, by a permutation test in which the image is the unit."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import PpaError
from ppa_core.checks import as_generator
from ppa_core.memory import check_memory
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.types import Floats, Seed
from ppa_estimators.groups.ratios import Terms, blocks, ratio, terms, weighted_sums
from ppa_estimators.groups.summary import ImageSummary
from ppa_estimators.inference.envelope import ranges_where
from ppa_estimators.inference.ranks import extreme_rank_p_values
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.inference.verdicts import ANY_STATISTIC, HypothesisTest, side_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# A relative standard error below this is rounding.
_LEAST_ERROR = 1e-6
_SCORE_BYTES = 80  # for one grouping at one radius, with the copies that ranking takes


@dataclass(frozen=True, repr=False, eq=False)
class GroupComparison(HypothesisTest):
    """The `first` and `second` group's pooled value over its null's, or their densities.

    `score` is their difference in standard errors. `p_value` is that of the two-sided global test
    on `n_perm` other groupings, which rejects where the size of the score passes `critical`.
    The `verdict` on the first group is "higher", "lower", "mixed" or "different".
    """

    name: str
    r: Floats
    first: Floats
    second: Floats
    score: Floats
    critical: Floats
    p_value: float
    n_perm: int
    alpha: float
    unit: str | None

    @property
    def n_sim(self) -> int:
        """The number of other groupings."""
        return self.n_perm

    @property
    def higher(self) -> list[tuple[float, float]]:
        """The ranges of r in which the first group is higher."""
        return ranges_where(self.r, self.score > self.critical)

    @property
    def lower(self) -> list[tuple[float, float]]:
        """The ranges of r in which it is lower."""
        return ranges_where(self.r, self.score < -self.critical)

    def _finding(self) -> str:
        return ANY_STATISTIC[side_of(self.significant, self.higher, self.lower)]

    def __repr__(self) -> str:
        return (
            f"GroupComparison({self.name}, p = {self.p_value:.3g} (two-sided), "
            f"{self.n_perm} permutations)"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each radius."""
        import pandas as pd

        names = ("r", "first", "second", "score", "critical")
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the score over the range that the test accepts."""
        ax, order = axes_or_new(ax), np.argsort(self.r)
        r, critical = self.r[order], self.critical[order]
        label = f"{100 * (1 - self.alpha):g}% global envelope"
        ax.fill_between(r, -critical, critical, color="0.85", linewidth=0, label=label)
        ax.plot(r, self.score[order], label="observed")
        ax.set(
            xlabel=with_unit("r", self.unit), ylabel=f"difference in {self.name} (standard errors)"
        )
        ax.legend(frameon=False, fontsize="small")
        return ax


def compare_groups(
    first: Sequence[ImageSummary],
    second: Sequence[ImageSummary],
    function: str = "L",
    *,
    n_perm: int = 1999,
    alpha: float = 0.05,
    rng: Seed = None,
) -> GroupComparison:
    """Test whether two groups differ in "L", "g" or "density", by dealing out whole images again.

    A group's curve is its pooled count of pairs over the count that its nulls lead to expect, which
    takes out the windows and the size of the particles. The difference is studentised (Hahn 2012),
    so that a group with fewer points is not mistaken for a different one. Small groups get all
    their groupings, and larger ones `n_perm` random ones. "G", "F" and "O" are treated alike.
    """
    check_level(n_perm, alpha, "permutations", bytes_each=0)  # small groups use fewer
    if min(len(first), len(second)) < 2:
        raise PpaError("groups-too-small", first=len(first), second=len(second))
    parts = terms([*first, *second], function)
    used = min(int(n_perm), math.comb(len(first) + len(second), len(first)))
    needed = _SCORE_BYTES * used * parts.weight.shape[1]
    check_memory(needed, f"Ranking {used:,.15g} permutations", "Ask for fewer.")
    labels = groupings(len(first), len(second), int(n_perm), as_generator(rng))
    ours, theirs, scores = np.hstack([_scores(parts, block) for block in labels])
    # Equal groups tie with their mirror image at every radius, which hides how far a curve lies
    # beyond the others. So this test ranks by length, and not by area.
    p_values = extreme_rank_p_values(np.abs(scores), "greater")
    return GroupComparison(
        function,
        np.array([np.nan]) if function == "density" else first[0].r,
        ours[0].copy(),
        theirs[0].copy(),
        scores[0].copy(),
        np.abs(scores[p_values > alpha]).max(axis=0),
        float(p_values[0]),
        len(scores) - 1,
        alpha,
        first[0].unit,
    )


def groupings(first: int, second: int, n_perm: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Blocks of rows that hold 1 for the images of the first group. The true row comes first."""
    n = first + second
    if math.comb(n, first) <= n_perm + 1:
        chosen = np.array(list(itertools.combinations(range(n), first)))
        yield np.asarray(np.eye(n)[chosen].sum(axis=1))
        return
    true = np.repeat([[1.0, 0.0]], [first, second], axis=1)
    yield true
    for size in blocks(n_perm, n):
        yield rng.permuted(true.repeat(size, axis=0), axis=1)


def least_p_value(first: int, second: int, n_perm: int) -> float:
    """The smallest that groups of these sizes can have. Equal ones tie with their mirror image."""
    mirrors = 2 if first == second else 1
    return max(mirrors / math.comb(first + second, first), 1 / (n_perm + 1))


def _scores(parts: Terms, labels: Floats) -> Floats:
    """For each grouping, the two groups' ratios and their difference in standard errors."""
    (ours, our_variance), (theirs, their_variance) = (
        ratio_and_variance(parts, member) for member in (labels, 1 - labels)
    )
    error = np.sqrt(
        np.maximum(our_variance + their_variance, (_LEAST_ERROR * (ours + theirs)) ** 2)
    )
    # Rounding lets a grouping tie with its mirror image. Where no pair is expected, all tie at 0.
    return np.array([ours, theirs, np.nan_to_num(ratio(ours - theirs, error)).round(8)])


def ratio_and_variance(parts: Terms, member: Floats) -> tuple[Floats, Floats]:
    """R = Σ a / Σ b over the members, and its variance n / (n - 1) · Σ (a - R b)² / (Σ b)²."""
    a, b, n = parts.observed, parts.expected, member[0].sum()
    sum_a, sum_b, aa, ab, bb = (weighted_sums(member, x) for x in (a, b, a * a, a * b, b * b))
    pooled = ratio(sum_a, sum_b)
    return pooled, ratio(aa - 2 * pooled * ab + pooled**2 * bb, sum_b**2) * n / (n - 1)
