"""The outcome of the tests of two patterns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.ties import merge_ties, statistic_rounding
from ppa_core.types import Floats
from ppa_estimators.inference.envelope import Envelope
from ppa_estimators.inference.ranks import combined_p_value, extreme_rank_p_values

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

#: A high G or H means that the two kinds are close.
_VERDICTS = {
    "above": "closer",
    "below": "further",
    "both": "mixed",
    "tied": "related",
    "none": "no evidence",
}


@dataclass(frozen=True, repr=False, eq=False)
class MeanDistance:
    """The `observed` mean nearest distance, and those `simulated` under the null."""

    observed: float
    simulated: Floats
    alpha: float

    def all_p_values(self) -> Floats:
        """The two-sided p-value of the data, and that which each simulation would get."""
        means = np.append(self.observed, self.simulated)[:, None]
        return extreme_rank_p_values(merge_ties(means, statistic_rounding(means)), "two-sided")

    @property
    def p_value(self) -> float:
        """The two-sided p-value."""
        return float(self.all_p_values()[0])

    @property
    def expected(self) -> float:
        """The mean under the null."""
        return float(self.simulated.mean())

    @property
    def verdict(self) -> str:
        """One of "closer", "further" and "no evidence"."""
        if self.p_value > self.alpha:
            return "no evidence"
        return "closer" if self.observed < np.median(self.simulated) else "further"

    def __repr__(self) -> str:
        return (
            f"MeanDistance({self.observed:.4g} against {self.expected:.4g}, "
            f"p = {self.p_value:.3g} (two-sided), {self.verdict})"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Colocalization:
    """Five tests of two patterns against one set of simulations, and one test of them all.

    `mean_distance` and `nearest` (G) each hold the direction from the first pattern to the other,
    and then the reverse. `cross` tests H of the cross-K. `clustered` says of each pattern whether
    it is more clustered by itself than the null makes it, which inflates all of the tests.
    """

    mean_distance: tuple[MeanDistance, MeanDistance]
    nearest: tuple[Envelope, Envelope]
    cross: Envelope
    clustered: tuple[bool, bool]

    @property
    def tests(self) -> dict[str, MeanDistance | Envelope]:
        """The five tests, by name."""
        return {
            "mean distance, first to other": self.mean_distance[0],
            "mean distance, other to first": self.mean_distance[1],
            "G, first to other": self.nearest[0],
            "G, other to first": self.nearest[1],
            "cross-K": self.cross,
        }

    @property
    def p_value(self) -> float:
        """The two-sided p-value of the five together. The least of their own would be too small."""
        return combined_p_value([test.all_p_values() for test in self.tests.values()])

    @property
    def significant(self) -> bool:
        """Whether the combined test rejects the null model."""
        return self.p_value <= self.cross.alpha

    @property
    def verdict(self) -> str:
        """One of "closer", "further", "mixed" (each at some distances) and "no evidence".

        It is "related" in the rare case that ties leave a rejection without a direction.
        """
        if not self.significant:
            return "no evidence"
        sides = {row["verdict"] for row in self.rows()} - {"no evidence", "related"}
        return "mixed" if len(sides) > 1 else sides.pop() if sides else "related"

    def rows(self) -> list[dict[str, Any]]:
        """For each test: its p-value, its verdict, and its means or its ranges of r."""
        return [
            {"test": name, "p_value": test.p_value, **_findings(test)}
            for name, test in self.tests.items()
        ]

    def __repr__(self) -> str:
        return (
            f"Colocalization({self.verdict}, combined p = {self.p_value:.3g} (two-sided), "
            f"{self.cross.n_sim} simulations)"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each test."""
        import pandas as pd

        return pd.DataFrame(self.rows())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw H of the cross-K over its envelope."""
        return self.cross.plot(ax)


def _findings(test: MeanDistance | Envelope) -> dict[str, Any]:
    row: dict[str, Any] = {"verdict": "", "observed": np.nan, "expected": np.nan}
    if isinstance(test, MeanDistance):
        row.update(verdict=test.verdict, observed=test.observed, expected=test.expected)
        return row | {"closer_at": [], "further_at": []}
    return row | {
        "verdict": _VERDICTS[test.side],
        "closer_at": test.above,
        "further_at": test.below,
    }
