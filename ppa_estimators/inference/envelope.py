"""The global test of a curve against simulated ones, and its envelope."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ppa_core import PpaError
from ppa_core.plotting import axes_or_new
from ppa_core.ties import merge_ties, statistic_rounding
from ppa_core.types import Bools, Floats
from ppa_estimators.curve import Curve
from ppa_estimators.inference.ranks import DEFAULT_ORDERING, global_p_values
from ppa_estimators.inference.verdicts import ANY_STATISTIC, HypothesisTest, side_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Band(NamedTuple):
    """A lower and an upper curve."""

    lower: Floats
    upper: Floats


@dataclass(frozen=True, repr=False, eq=False)
class Envelope(HypothesisTest):
    """The global test of a curve against curves that were simulated under a null model.

    Attributes
    ----------
    observed
        The curve of the data.
    simulated
        The simulated curves, one in each row.
    p_value
        The p-value of the test over all radii.
    lower, upper
        The global envelope. Under the null model, the probability that a curve leaves the envelope
        anywhere is at most `alpha`.
    pointwise
        The `lower` and `upper` end of the band that contains 1 - `alpha` of the curves at each
        single radius. It is not a test, because a random curve leaves it somewhere far more often.
    tested
        Which radii were used. A radius is left out if any curve is undefined there, and both bands
        are then NaN.
    alpha, alternative, ordering
        The options of the test, as in `envelope`.
    verdict
        "no evidence", "higher", "lower", "mixed" (higher at some radii and lower at others), or
        "different" if ties leave the direction open.
    """

    observed: Curve
    simulated: Floats
    p_value: float
    lower: Floats
    upper: Floats
    pointwise: Band
    tested: Bools
    alpha: float
    alternative: str
    ordering: str

    @property
    def r(self) -> Floats:
        """The radii."""
        return self.observed.r

    @property
    def n_sim(self) -> int:
        """The number of simulations."""
        return len(self.simulated)

    @property
    def above(self) -> list[tuple[float, float]]:
        """The ranges of r in which the observed curve is above the global envelope."""
        return ranges_where(self.r, self.observed.values > self.upper)

    @property
    def below(self) -> list[tuple[float, float]]:
        """The ranges of r in which the observed curve is below the global envelope."""
        return ranges_where(self.r, self.observed.values < self.lower)

    @property
    def side(self) -> str:
        """Where the curve leaves the envelope: "above", "below", "both" or "none".

        It is "tied" if the test rejects but the curve only touches the envelope.
        """
        return side_of(self.significant, self.above, self.below)

    def _finding(self) -> str:
        return ANY_STATISTIC[self.side]

    def all_p_values(self) -> Floats:
        """The p-value of the data, followed by that of each simulation as if it were the data."""
        curves = np.vstack([self.observed.values, self.simulated])
        return global_p_values(curves[:, self.tested], self.alternative, self.ordering)

    def __repr__(self) -> str:
        untested = np.count_nonzero(~self.tested)
        return (
            f"Envelope({self.observed.name}, global p = {self.p_value:.3g} ({self.alternative}), "
            f"{self.n_sim} simulations{f', {untested} radii untested' if untested else ''})"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each radius: the observed curve and both bands."""
        return self.observed.to_frame().assign(
            lower=self.lower,
            upper=self.upper,
            pointwise_lower=self.pointwise.lower,
            pointwise_upper=self.pointwise.upper,
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the observed curve over the global envelope and the pointwise band."""
        ax, order = axes_or_new(ax), np.argsort(self.r)
        curves = np.vstack([self.observed.values, self.simulated])[:, self.tested]
        for band, grey, name in (
            ((self.lower, self.upper), "0.85", "global envelope"),
            (self.pointwise, "0.7", "pointwise band"),
        ):
            shown = np.clip(band, curves.min(), curves.max())  # a one-sided band has no other end
            label = f"{100 * (1 - self.alpha):g}% {name}"
            ax.fill_between(self.r[order], *shown[:, order], color=grey, linewidth=0, label=label)
        return self.observed.plot(ax)


class EnvelopeTest(HypothesisTest):
    """A result whose test is that of its global `envelope`."""

    envelope: Envelope

    @property
    def p_value(self) -> float:
        """The p-value of the global test."""
        return self.envelope.p_value

    @property
    def alpha(self) -> float:
        """The level of the global test."""
        return self.envelope.alpha

    @property
    def n_sim(self) -> int:
        """The number of simulations."""
        return self.envelope.n_sim


def rank_envelope(
    observed: Curve,
    simulated: Floats,
    alpha: float,
    alternative: str = "two-sided",
    ordering: str = DEFAULT_ORDERING,
    *,
    merged: bool = False,
) -> Envelope:
    """The global test of `observed` against curves that are `simulated` already, one to a row.

    Values that differ by rounding alone are tied, unless the caller has `merged` those already.
    """
    curves = np.vstack([observed.values, simulated])
    if not merged:
        subtracted = observed.r if observed.name == "H" else 0.0
        curves = merge_ties(curves, statistic_rounding(curves, subtracted))
        simulated = curves[1:]
    tested = np.asarray(np.isfinite(curves).all(axis=0))
    if not tested.any():
        raise PpaError("no-radius-tested")
    p_values = global_p_values(curves[:, tested], alternative, ordering)
    typical = curves[p_values > alpha]
    lower, upper = _band(typical.min(axis=0), typical.max(axis=0), tested, alternative)

    tail = alpha / 2 if alternative == "two-sided" else alpha
    rank, ordered = max(math.floor(tail * len(curves) + 1e-9), 1), np.sort(simulated, axis=0)
    pointwise = _band(ordered[rank - 1], ordered[-rank], tested, alternative)
    p_value = float(p_values[0])
    return Envelope(
        observed, simulated, p_value, lower, upper, pointwise, tested, alpha, alternative, ordering
    )


def _band(lower: Floats, upper: Floats, tested: Bools, alternative: str) -> Band:
    return Band(
        np.where(tested, -np.inf if alternative == "greater" else lower, np.nan),
        np.where(tested, np.inf if alternative == "less" else upper, np.nan),
    )


def ranges_where(r: Floats, outside: Bools) -> list[tuple[float, float]]:
    """The first and last radius of each run of radii that are `outside`."""
    order = np.argsort(r)
    changes = np.flatnonzero(np.diff(outside[order], prepend=False, append=False))
    return [(float(r[order[a]]), float(r[order[b - 1]])) for a, b in changes.reshape(-1, 2)]
