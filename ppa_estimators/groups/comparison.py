"""Whether two groups differ, by a permutation test in which the image is the unit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import PpaError
from ppa_core.checks import as_generator
from ppa_core.memory import check_memory
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.types import Floats, Seed
from ppa_estimators.groups.aspects import ARRANGEMENT, DENSITY, Aspect, aspect_of
from ppa_estimators.groups.effects import EffectComparison, groupings, least_p_value
from ppa_estimators.groups.summary import ImageSummary
from ppa_estimators.inference.envelope import ranges_where
from ppa_estimators.inference.ranks import extreme_rank_p_values
from ppa_estimators.inference.scores import shares_as_large
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.inference.verdicts import (
    ANY_STATISTIC,
    TOO_FEW_IMAGES,
    UNDECIDED,
    HypothesisTest,
    side_of,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# Densities vary so much that some permutation of a few images sorts them by chance, and gets a high
# score. Their scores level off beyond _KNEE, so that they cannot hide a difference in arrangement.
_KNEE, _BEND = 2.5, 4
_SCORE_BYTES = 80  # for one grouping at one radius, with the copies that ranking takes


@dataclass(frozen=True, repr=False, eq=False)
class GroupComparison(HypothesisTest):
    """The result of `compare_groups`.

    Attributes
    ----------
    name, r, unit
        The function that was compared, its radii, and their unit.
    first, second
        The value of each group. For the arrangement it is the number of neighbours per point beyond
        chance. For a curve it is the pooled value divided by that of the null model.
    score
        The difference between the groups, in standard errors.
    critical
        The test rejects where the absolute `score` exceeds this value.
    p_value, alpha
        The two-sided p-value over all radii, and the significance level.
    n_perm
        The number of permutations that were used.
    least_p
        The smallest p-value that groups of these sizes can give. If it exceeds `alpha`, the verdict
        is "too few images".
    is_known
        Whether at least two images of each group have a value. If not, the verdict is "undecided".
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
    least_p: float
    is_known: bool

    @property
    def n_sim(self) -> int:
        """The number of permutations."""
        return self.n_perm

    @property
    def higher(self) -> list[tuple[float, float]]:
        """The ranges of r in which the first group is higher."""
        return ranges_where(self.r, self.score > self.critical)

    @property
    def lower(self) -> list[tuple[float, float]]:
        """The ranges of r in which the first group is lower."""
        return ranges_where(self.r, self.score < -self.critical)

    @property
    def verdict(self) -> str:
        """How the first group differs: "higher", "lower", "mixed" or "different".

        Otherwise it is "no evidence", "too few images" or "undecided".
        """
        if self.least_p > self.alpha:
            return TOO_FEW_IMAGES
        return super().verdict if self.is_known else UNDECIDED

    def _finding(self) -> str:
        return ANY_STATISTIC[side_of(self.significant, self.higher, self.lower)]

    def __repr__(self) -> str:
        return (
            f"GroupComparison({self.name}: {self.verdict}, p = {self.p_value:.3g} (two-sided), "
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
        if self.name == ARRANGEMENT:
            ax.set_xscale("log")
        ax.legend(frameon=False, fontsize="small")
        return ax


def compare_groups(
    first: Sequence[ImageSummary],
    second: Sequence[ImageSummary],
    function: str = ARRANGEMENT,
    *,
    n_perm: int = 1999,
    alpha: float = 0.05,
    rng: Seed = None,
) -> GroupComparison:
    """Test whether two groups of images differ, by permuting the group labels of the images.

    The difference is divided by its standard error (Hahn 2012), so that a group with fewer points
    is not mistaken for a different group. The images must be independent.

    Parameters
    ----------
    first, second
        The results of `summarize_image` for each group, at least two in each.
    function
        What to compare. "arrangement" is the excess of close pairs over what the surrounding
        density explains. A difference in it counts only if the outlines and the numbers of points
        could not have caused it. "density" is the number of points per area or volume. "L", "g",
        "G", "F" and "O" compare the pooled curves relative to their null models. Those curves also
        depend on the outline of the cells and on blinking.
    n_perm
        The number of random permutations. Small groups use every possible permutation.
    alpha
        The significance level.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    GroupComparison
        The verdict on the first group, the p-value, and the radii at which the groups differ.

    Examples
    --------
    >>> box, counts = ppa.Box((0, 0), (1, 1)), [90, 95, 100, 105, 30, 35, 40, 45]
    >>> patterns = [ppa.CSR(n).sample(box, rng=n) for n in counts]
    >>> images = [ppa.summarize_image(p, [0.1], width=0.1, n_sim=19, rng=0) for p in patterns]
    >>> ppa.compare_groups(images[:4], images[4:], "density", rng=0).verdict
    'higher'
    """
    check_level(n_perm, alpha, "permutations", bytes_each=0)  # small groups use fewer
    sizes, images = (len(first), len(second)), [*first, *second]
    if min(sizes) < 2:
        raise PpaError("groups-too-small", first=sizes[0], second=sizes[1])
    aspect = aspect_of(images, function)
    used = min(int(n_perm), math.comb(sum(sizes), sizes[0]))
    needed = _SCORE_BYTES * used * len(aspect.r)
    check_memory(needed, f"Ranking {used:,.15g} permutations", "Ask for fewer.")
    labels = groupings(*sizes, int(n_perm), as_generator(rng))
    ours, theirs, scores = aspect.scores(labels, floored=function == ARRANGEMENT)
    if function == ARRANGEMENT:
        largest = np.abs(scores).max(axis=1)
        p_values = shares_as_large(largest, largest)
        critical = np.full_like(aspect.r, largest[p_values > alpha].max())
    else:
        # Equal groups tie with their mirror image at every radius, which hides how far a curve lies
        # beyond the others. So this test ranks by length, and not by area.
        p_values = extreme_rank_p_values(np.abs(scores), "greater")
        critical = np.abs(scores[p_values > alpha]).max(axis=0)
    return GroupComparison(
        function,
        aspect.r,
        ours[0].copy(),
        theirs[0].copy(),
        scores[0].copy(),
        critical,
        float(p_values[0]),
        len(scores) - 1,
        alpha,
        first[0].unit,
        least_p_value(*sizes, len(scores) - 1),
        aspect.is_known(sizes[0]),
    )


def compare_aspects(
    aspects: Sequence[Aspect], sizes: tuple[int, int], n_perm: int, rng: Seed
) -> EffectComparison:
    """One test of the places of all `aspects` of two groups, by the largest score in any."""
    labels, own = groupings(*sizes, n_perm, as_generator(rng)), []
    largest = np.zeros(len(labels))
    for aspect in aspects:
        found = aspect.scores(labels, floored=True)
        if aspect.name == DENSITY:
            within = found[2].clip(-_KNEE, _KNEE)
            found[2] = within + np.arcsinh(_BEND * (found[2] - within)) / _BEND
        own.append(found[:, 0].copy())
        largest = np.maximum(largest, np.abs(found[2]).max(axis=1))
    ours, theirs, scores = np.hstack(own)
    return EffectComparison(ours, theirs, scores, largest, least_p_value(*sizes, len(labels) - 1))
