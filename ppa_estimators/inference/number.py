"""The Monte Carlo test of one number."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppa_core.plotting import axes_or_new
from ppa_core.ties import merge_ties, statistic_rounding
from ppa_core.types import Floats
from ppa_estimators.inference.ranks import extreme_rank_p_values
from ppa_estimators.inference.verdicts import ANY_STATISTIC, HypothesisTest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class NumberTest(HypothesisTest):
    """The Monte Carlo test of a statistic that is a single number.

    Attributes
    ----------
    observed, simulated
        The value for the data, and the value for each simulation of the null model.
    alpha, alternative
        The options of the test, as in `envelope`.
    name
        The name of the statistic.
    verdict
        "no evidence", "higher" or "lower".
    """

    observed: float
    simulated: Floats
    alpha: float
    alternative: str = "two-sided"
    name: str = "statistic"

    def all_p_values(self) -> Floats:
        """The p-value of the data, followed by that of each simulation as if it were the data."""
        values = np.append(self.observed, self.simulated)[:, None]
        merged = merge_ties(values, statistic_rounding(values))
        return extreme_rank_p_values(merged, self.alternative)

    @property
    def p_value(self) -> float:
        """The p-value in the direction `alternative`."""
        return float(self.all_p_values()[0])

    @property
    def n_sim(self) -> int:
        """The number of simulations."""
        return len(self.simulated)

    @property
    def expected(self) -> float:
        """The mean under the null."""
        return float(self.simulated.mean())

    def _finding(self) -> str:
        return ANY_STATISTIC["below" if self.observed < np.median(self.simulated) else "above"]

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.observed:.4g} against {self.expected:.4g}, "
            f"p = {self.p_value:.3g} ({self.alternative}), {self.verdict})"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row, with the value, the null's mean, the p-value and the verdict."""
        import pandas as pd

        names = ("observed", "expected", "p_value", "verdict")
        return pd.DataFrame([{name: getattr(self, name) for name in names}])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the value over a histogram of the simulated ones."""
        ax = axes_or_new(ax)
        ax.hist(self.simulated, bins="sqrt", color="0.75", label="null model")
        ax.axvline(self.observed, color="C0", label="observed")
        ax.set(xlabel=self.name, ylabel="simulations")
        ax.legend(frameon=False)
        return ax
