"""The result of `power_study`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from ppa_core import Note
from ppa_core.plotting import axes_or_new
from ppa_core.types import Floats, Ints
from ppa_estimators import Estimate
from ppa_validation.lab.engine.p_values import share_interval
from ppa_validation.lab.printing import printed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class PowerStudy:
    """The result of `power_study`.

    Attributes
    ----------
    vary
        What was varied: "points", "images" or None.
    sizes
        The numbers of points or images that were tried, in rising order.
    rejections
        For each size, the number of experiments in which the test rejected.
    n_rep
        The number of experiments at each size.
    target
        The power to reach.
    alpha
        The significance level.
    errors
        The reasons why experiments gave no answer, each with its count.
    """

    vary: str | None
    sizes: Ints
    rejections: Ints
    n_rep: int
    target: float
    alpha: float
    errors: dict[str, int]

    @property
    def power(self) -> Floats:
        """For each size, the fraction of the experiments in which the test rejected."""
        return self.rejections / self.n_rep

    @property
    def lower(self) -> Floats:
        """The lower end of the power's exact 95% confidence interval (Clopper and Pearson)."""
        return np.asarray(share_interval(self.rejections, self.n_rep)[0])

    @property
    def upper(self) -> Floats:
        """The upper end of the power's 95% confidence interval."""
        return np.asarray(share_interval(self.rejections, self.n_rep)[1])

    @property
    def needed(self) -> Estimate:
        """The size at which the power reaches `target`, interpolated between the sizes tried.

        It is infinite if no size reaches the target. If the smallest size already does, it is that
        size, and the lower end of its interval is 0.
        """
        lower = 0 if self.upper[0] >= self.target else self._crossing(self.upper)
        return Estimate(self._crossing(self.power), lower, self._crossing(self.lower))

    @property
    def failures(self) -> str:
        """How many experiments gave no answer, in a sentence. It is empty if all did."""
        if not self.errors:
            return ""
        commonest = max(self.errors, key=self.errors.__getitem__)
        count, total = sum(self.errors.values()), self.n_rep * len(self.sizes)
        return Note("experiments-failed", count=count, total=total, cause=commonest)

    def lines(self) -> list[str]:
        """The lines of the printed form: the answer, and then the power at each size."""
        if self.vary is None:
            headline = f"The test detects the effect in {self.power[0]:.0%} of the experiments."
        else:
            headline = self._answer()
        rows = [
            [f"{size:,}", f"{self.power[k]:.0%}", f"{self.lower[k]:.0%} to {self.upper[k]:.0%}"]
            for k, size in enumerate(self.sizes)
        ]
        table = [[self.vary or "images", "power", "95% interval"], *rows]
        return printed(headline, table, f"Each row is from {self.n_rep:,} experiments.").split("\n")

    def __repr__(self) -> str:
        return "\n".join([*self.lines(), self.failures]).rstrip()

    def to_frame(self) -> pd.DataFrame:
        """One row for each size."""
        import pandas as pd

        columns = {name: getattr(self, name) for name in ("power", "lower", "upper", "rejections")}
        return pd.DataFrame({self.vary or "images": self.sizes, **columns, "n_rep": self.n_rep})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the power against the size, on `ax` or in a new figure."""
        ax, bars = axes_or_new(ax), 100 * np.abs([self.power - self.lower, self.upper - self.power])
        ax.errorbar(self.sizes, 100 * self.power, bars, fmt="o-", label="power, with 95% interval")
        ax.axhline(100 * self.target, color="k", linestyle="--", linewidth=0.8, label="target")
        ax.axhline(100 * self.alpha, color="k", linestyle=":", linewidth=0.8, label="level")
        ax.set(xscale="log", xlabel=self.vary or "images", ylabel="rejected (%)", ylim=(0, 102))
        ax.set_xticks(self.sizes, [f"{size:,}" for size in self.sizes])
        ax.minorticks_off()
        ax.legend(frameon=False, fontsize="small", loc="center right")
        return ax

    def _answer(self) -> str:
        needed, aim = self.needed, f"A power of {100 * self.target:g}%"
        if math.isinf(needed.value):
            return f"{aim} was not reached with up to {self._count(self.sizes[-1])}."
        if self.power[0] >= self.target:
            return (
                f"{aim} is reached with {self._count(self.sizes[0])}, the fewest that were tried."
            )
        value, lower, upper = (
            float(f"{x:.2g}") for x in (needed.value, needed.lower, needed.upper)
        )
        least = f"{lower or self.sizes[0]:,.0f}"
        if lower == 0 and self.sizes[0] > 1:
            least += " or fewer"
        most = f"{upper:,.0f}" if upper < math.inf else f"over {self.sizes[-1]:,}"
        return f"{aim} needs about {self._count(value)} ({least} to {most})."

    def _count(self, size: float) -> str:
        return f"{size:,.0f} {str(self.vary)[:-1]}{'' if size == 1 else 's'}"

    def _crossing(self, shares: Floats) -> float:
        """Interpolate the normal score of the power, which is nearly linear in √size."""
        if not (reached := np.flatnonzero(shares >= self.target)).size:
            return math.inf
        pair, edge = slice(max(reached[0] - 1, 0), reached[0] + 1), 0.5 / self.n_rep
        scores = special.ndtri(shares[pair].clip(edge, 1 - edge))
        root = np.interp(special.ndtri(self.target), scores, np.sqrt(self.sizes[pair]))
        return float(math.ceil(root**2 - 1e-6))
