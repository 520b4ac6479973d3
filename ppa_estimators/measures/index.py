"""The clustering index H*, the degree of clustering, and the global test that goes with them."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Measure, Pattern, PpaError
from ppa_core.checks import as_positive, as_radii, check_choice
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.ties import merge_ties
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import Envelope, EnvelopeTest, rank_envelope
from ppa_estimators.inference.ranks import ALTERNATIVES
from ppa_estimators.inference.simulation import check_curves, check_level, simulations
from ppa_estimators.inference.verdicts import Verdicts
from ppa_estimators.measures.ripley import ball_radius
from ppa_estimators.measures.trials import ImageTrial, PointTrial
from ppa_sim import Process, RandomMeasure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_ONE_IMAGE = Verdicts("clustered", "dispersed", "significant")
_TWO_IMAGES = Verdicts("associated", "segregated", "significant")


@dataclass(frozen=True, repr=False, eq=False)
class ClusteringIndex(EnvelopeTest):
    """H* as `values` at the radii `r`, against simulations of `null`.

    H* is 0 at the null's median of H, and ±1 at its quantiles 1 - `omega` and `omega`. So H* > 1 is
    a test at one radius chosen beforehand. For all radii at once use `p_value`, which comes from
    the global `envelope` of H. Its `verdict` is "clustered" or "dispersed", and for the `cross`
    index of two images "associated" or "segregated". It may be "mixed", or only "significant".
    """

    values: Floats
    envelope: Envelope
    omega: float
    null: RandomMeasure | Process
    cross: bool

    @property
    def r(self) -> Floats:
        """The radii."""
        return self.envelope.r

    def _finding(self) -> str:
        return (_TWO_IMAGES if self.cross else _ONE_IMAGE)[self.envelope.side]

    @property
    def degree(self) -> float:
        """The degree of clustering, ∫ max(H* - 1, 0) dr from 0 to the largest radius: a length.

        It is summed by trapezoids over `r`, so compare it only between runs with the same radii.
        """
        order = np.argsort(self.r)
        excess = (self.values[order] - 1).clip(0)
        return float(np.trapezoid(np.append(0, excess), np.append(0, self.r[order])))

    def __repr__(self) -> str:
        test = self.envelope
        return (
            f"ClusteringIndex(degree {self.degree:.3g} up to r = {self.r.max():g}, global "
            f"p = {self.p_value:.3g} ({test.alternative}), {test.n_sim} simulations)"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each radius: H*, and H with the null's median and global envelope."""
        import pandas as pd

        test = self.envelope
        return pd.DataFrame(
            {
                "r": self.r,
                "h_star": self.values,
                "h": test.observed.values,
                "h_median": np.median(test.simulated, axis=0),
                "h_lower": test.lower,
                "h_upper": test.upper,
            }
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw H* over the band from -1 to 1, and shade the degree of clustering."""
        ax, order = axes_or_new(ax), np.argsort(self.r)
        r, values = self.r[order], self.values[order]
        draw_null_band(ax, self.omega, self.envelope.observed.unit)
        (line,) = ax.plot(r, values, label="observed")
        ax.fill_between(r, 1, values.clip(1), color=line.get_color(), alpha=0.15, linewidth=0)
        ax.legend(frameon=False)
        return ax


def draw_null_band(ax: Axes, omega: float, unit: str | None) -> None:
    """Label the axes of H*, and shade the band from -1 to 1."""
    band = f"{100 * omega:g}-{100 * (1 - omega):g}% of the null"
    ax.axhspan(-1, 1, color="0.85", linewidth=0, label=band)
    ax.set(xlabel=with_unit("r", unit), ylabel="H*(r)")


def clustering_index(
    data: Measure | Pattern,
    r: ArrayLike,
    *,
    other: Measure | Pattern | None = None,
    null: str | RandomMeasure | Process = "permutation",
    n_sim: int = 99,
    omega: float = 0.05,
    quantiles: str = "rank",
    correction: str = "none",
    centered: bool = False,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> ClusteringIndex:
    """H*(r) = (H - H_0.5) / (H_(1-ω) - H_0.5), or (H - H_0.5) / (H_0.5 - H_ω) below the median.

    Eq. 6 and Algorithm 1 of Warrell et al., for an image or for points. H_q is the quantile q of H
    in `n_sim` simulations of `null`, and H* is 0 where the divisor is. `null` is "permutation",
    "resampling", "gamma", "dirichlet", "mark-sum", or a model such as `BlockPermutation`. For
    points the first two are as many uniform points, and a Poisson number of them.

    With `quantiles="rank"`, H* > 1 has a chance of at most `omega` under the null. "interpolated"
    quantiles exceed that level, by much if `n_sim` is small. `other`, `correction` and `centered`
    are those of `measure_k`, and `other` stays in place while `data` is redrawn. `alpha` and
    `alternative` belong to the global test, as in `envelope`.
    """
    radii = as_radii(r)
    check_choice(quantiles, "kind of quantiles", ("rank", "interpolated"))
    check_choice(alternative, "alternative", ALTERNATIVES)
    check_level(n_sim, alpha)
    check_omega(omega, n_sim)
    check_curves(n_sim, radii)
    kind = PointTrial if isinstance(data, Pattern) else ImageTrial
    trial = kind(data, other, radii, null, correction, centered)
    simulated = simulations(trial.simulate, n_sim, rng, executor, progress)

    # Values that differ by rounding alone would make H* noise divided by noise.
    k = merge_ties(np.array([trial.observed, *simulated]), trial.rounding)
    h = ball_radius(k, data.dim) - radii
    csr = ball_radius(trial.csr, data.dim) - radii
    observed = Curve("H", radii, h[0], csr, correction=correction, unit=data.unit, length_power=1)
    test = rank_envelope(observed, h[1:], alpha, alternative, merged=True)
    values = h_star(h[0], h[1:], omega, quantiles)
    return ClusteringIndex(values, test, float(omega), trial.null, other is not None)


def h_star(observed: Floats, simulated: Floats, omega: float, quantiles: str = "rank") -> Floats:
    """Eq. 6, for `simulated` values of H with one simulation to a row."""
    if quantiles == "rank":
        # The k-th value from each end, which a further one passes with a chance of k / (n + 1).
        rank = math.floor(omega * (len(simulated) + 1) + 1e-9)
        lower, upper = np.sort(simulated, axis=0)[[rank - 1, -rank]]
    else:
        lower, upper = np.quantile(simulated, [omega, 1 - omega], axis=0)
    median = np.median(simulated, axis=0)
    spread = np.where(observed >= median, upper - median, median - lower)
    return np.asarray((observed - median) / np.where(spread == 0, np.inf, spread) + 0.0)


def check_omega(omega: float, n_sim: int) -> None:
    """Refuse a quantile that this many simulations do not reach."""
    if not as_positive(omega, "omega") < 0.5:
        raise PpaError("omega-too-large", omega=omega)
    if omega * (n_sim + 1) + 1e-9 < 1:
        raise PpaError(
            "omega-out-of-reach", n_sim=n_sim, omega=omega, needed=np.ceil(1 / omega - 1 - 1e-09)
        )
