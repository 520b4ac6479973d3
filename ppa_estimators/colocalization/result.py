"""The outcome of the tests of two patterns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_estimators.cross_pairs.association import AssociationTest
from ppa_estimators.inference.envelope import Envelope
from ppa_estimators.inference.number import NumberTest
from ppa_estimators.inference.verdicts import NO_EVIDENCE, TWO_PATTERNS, CombinedTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class MeanDistance(NumberTest):
    """The test of the mean nearest distance. Its `verdict` is "closer" or "further"."""

    name: str = "mean nearest distance"

    def _finding(self) -> str:
        return "closer" if self.observed < np.median(self.simulated) else "further"


@dataclass(frozen=True, repr=False, eq=False)
class Colocalization(CombinedTest):
    """The verdict on two patterns, and five tests of them against one set of simulations.

    Attributes
    ----------
    mean_distance, nearest
        The tests of the mean nearest distance and of G. Each is a pair: from the first pattern to
        the other, and the reverse.
    cross
        The test of the cross-K, as H = L - r.
    clustered
        For each pattern, whether it is more clustered by itself than the named null model allows.
        If so, the five tests reject too often.
    association
        The default test, with the distance and the fractions that are bound. If it is present, it
        gives `verdict` and `p_value`, and the five tests are against uniform points. It is None if
        a null model was named. The five tests together then give the verdict: "closer", "further",
        "mixed" (each at some distances), "no evidence", or rarely "related" if ties leave the
        direction open.
    """

    mean_distance: tuple[MeanDistance, MeanDistance]
    nearest: tuple[Envelope, Envelope]
    cross: Envelope
    clustered: tuple[bool, bool]
    association: AssociationTest | None = None

    @property
    def simulated(self) -> Colocalization:
        """The same result without `association`, so that the five tests give the verdict."""
        return replace(self, association=None)

    @cached_property
    def p_value(self) -> float:
        """The p-value of `association`, or else of the five tests together."""
        return super().p_value if self.association is None else self.association.p_value

    @property
    def verdict(self) -> str:
        """What was found, "no evidence", or for too few points "undecided"."""
        return super().verdict if self.association is None else self.association.verdict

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

    def _finding(self) -> str:
        sides = {row["verdict"] for row in self.rows()} - {NO_EVIDENCE, TWO_PATTERNS.tied}
        if len(sides) > 1:
            return TWO_PATTERNS.both
        return str(sides.pop()) if sides else TWO_PATTERNS.tied

    def rows(self) -> list[dict[str, Any]]:
        """For each test: its p-value, its verdict, and its means or its ranges of r."""
        return [
            {"test": name, "p_value": test.p_value, **_findings(test)}
            for name, test in self.tests.items()
        ]

    def __repr__(self) -> str:
        if self.association is not None:
            return repr(self.association).replace("AssociationTest", "Colocalization")
        return (
            f"Colocalization({self.verdict}, combined p = {self.p_value:.3g} (two-sided), "
            f"{self.cross.n_sim} simulations)"
        )

    def plot(self, ax: Axes | None = None, *, test: str | None = "cross-K") -> Axes:
        """Draw H of the cross-K over its envelope, or the `test` of another name."""
        return super().plot(ax, test=test)


def _findings(test: MeanDistance | Envelope) -> dict[str, Any]:
    row: dict[str, Any] = {"verdict": "", "observed": np.nan, "expected": np.nan}
    if isinstance(test, MeanDistance):
        row.update(verdict=test.verdict, observed=test.observed, expected=test.expected)
        return row | {"closer_at": [], "further_at": []}
    return row | {
        "verdict": TWO_PATTERNS[test.side],
        "closer_at": test.above,
        "further_at": test.below,
    }
