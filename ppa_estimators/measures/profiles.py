"""Whether the clustering of each mRNA follows that of its own protein over time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import PpaError
from ppa_core.checks import as_floats, as_generator
from ppa_core.plotting import axes_or_new
from ppa_core.types import Floats, Seed
from ppa_estimators.inference.simulation import check_alpha
from ppa_estimators.inference.verdicts import HypothesisTest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

#: For each name and each time, one value or the values of that time's cells.
Profiles = Mapping[str, Iterable[ArrayLike]]

_MOST_MATCHINGS = math.factorial(8)


@dataclass(frozen=True, repr=False, eq=False)
class ProfileComparison(HypothesisTest):
    """The result of `compare_profiles`. The `verdict` is "related" if `p_value` is significant.

    Attributes
    ----------
    names
        The names of the profiles.
    first, second
        The medians, with a row for each name and a column for each time.
    correlations
        `correlations[i, j]` is Pearson's correlation of `first[i]` with `second[j]`.
    p_value
        The one-sided Mann-Whitney test that profiles of the same name correlate more than the
        others. It treats the correlations as independent, although they share profiles.
    matching_p_value
        The fraction of all ways to match the names that give at least as high a rank sum. This test
        does not assume independence.
    z_scores
        The correlation of each name, compared with the other pairs that share one of its profiles.
    alpha
        The significance level.
    """

    names: tuple[str, ...]
    first: Floats
    second: Floats
    correlations: Floats
    p_value: float
    matching_p_value: float
    z_scores: Floats
    alpha: float

    def _finding(self) -> str:
        return "related"

    def __repr__(self) -> str:
        return (
            f"ProfileComparison({len(self.names)} pairs at {self.first.shape[1]} times, "
            f"Mann-Whitney p = {self.p_value:.3g}, matching p = {self.matching_p_value:.3g})"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each pairing. Only corresponding ones have a z-score."""
        import pandas as pd

        i, j = np.indices(self.correlations.shape).reshape(2, -1)
        return pd.DataFrame(
            {
                "first": np.array(self.names)[i],
                "second": np.array(self.names)[j],
                "corresponding": i == j,
                "correlation": self.correlations.ravel(),
                "z_score": np.where(i == j, self.z_scores[i], np.nan),
            }
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the correlations of the corresponding pairs beside those of the others.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        ax, own = axes_or_new(ax), np.eye(len(self.names), dtype=bool)
        names = ["corresponding pairs", "other pairs"]
        for place, values in enumerate((self.correlations[own], self.correlations[~own])):
            x = place + np.linspace(-0.15, 0.15, len(values))
            ax.plot(x, values, "o", label=f"_{names[place]}")
        ax.set_xticks([0, 1], names)
        ax.set(xlim=(-0.5, 1.5), ylim=(-1.05, 1.05), ylabel="Pearson correlation")
        return ax


def compare_profiles(
    first: Profiles, second: Profiles, *, alpha: float = 0.05, rng: Seed = None
) -> ProfileComparison:
    """Test whether profiles over time correlate best with those of the same name in a second set.

    Warrell et al. compare the clustering of mRNAs and their proteins in this way (Fig. 2C and E).

    Parameters
    ----------
    first, second
        Each maps a name to a list with an entry for each time. An entry is one number, or the
        values of that time's cells, of which the median is taken. Times are matched by their
        position in the list.
    alpha
        The significance level.
    rng
        The seed or generator for a random sample of matchings, which is needed for more than 8
        names.

    Returns
    -------
    ProfileComparison
        The correlations and two p-values.

    Examples
    --------
    >>> mrna = {"a": [1, 5, 9, 4], "b": [8, 3, 2, 2], "c": [2, 1, 4, 7]}
    >>> proteins = {"a": [2, 4, 8, 5], "b": [9, 5, 1, 3], "c": [3, 3, 4, 9]}
    >>> round(ppa.compare_profiles(mrna, proteins).matching_p_value, 3)
    0.167
    """
    from scipy import stats

    check_alpha(alpha)
    names = tuple(first)
    if set(names) != set(second) or len(names) < 2:
        raise PpaError("profile-names-differ", first=list(first), second=list(second))
    medians = [_medians(name, profiles[name]) for profiles in (first, second) for name in names]
    if len(lengths := {len(profile) for profile in medians}) > 1:
        raise PpaError("profile-lengths-differ", lengths=sorted(lengths))
    count, own = len(names), np.eye(len(names), dtype=bool)
    # Rounding keeps equal correlations tied, as the ranks need.
    correlations = np.asarray(np.corrcoef(medians))[:count, count:].round(12)
    test = stats.mannwhitneyu(correlations[own], correlations[~own], alternative="greater")

    rivals = np.hstack([side[~own].reshape(count, -1) for side in (correlations, correlations.T)])
    spread = np.where(np.ptp(rivals, axis=1) > 0, rivals.std(axis=1, ddof=1), np.nan)
    z_scores = (correlations[own] - rivals.mean(axis=1)) / spread
    matching = _matching_p_value(stats.rankdata(correlations).reshape(count, count), rng)
    profiles = np.array(medians[:count]), np.array(medians[count:])
    p_value = float(test.pvalue)
    return ProfileComparison(names, *profiles, correlations, p_value, matching, z_scores, alpha)


def _medians(name: str, times: Iterable[ArrayLike]) -> Floats:
    cells = [as_floats(entry, f"The profile of {name}") for entry in times]
    if len(cells) < 3 or not all(entry.size and np.isfinite(entry).all() for entry in cells):
        raise PpaError("bad-profile", name=name)
    medians = np.array([np.median(entry) for entry in cells])
    if np.ptp(medians) == 0:
        raise PpaError("constant-profile", name=name, value=medians[0])
    return medians


def _matching_p_value(ranks: Floats, rng: Seed) -> float:
    names = np.arange(len(ranks))
    if math.factorial(len(names)) <= _MOST_MATCHINGS:
        matchings = np.array(list(itertools.permutations(names)))
    else:
        drawn = as_generator(rng).permuted(np.tile(names, (_MOST_MATCHINGS - 1, 1)), axis=1)
        matchings = np.vstack([names, drawn])
    return float(np.mean(ranks[names, matchings].sum(axis=1) >= ranks.trace()))
