"""All that a study needs to know of one image."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ppa_core.checks import check_choice
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.groups.local import LocalPairs
from ppa_estimators.inference.envelope import Envelope
from ppa_estimators.inference.kolmogorov import KSTest
from ppa_estimators.inference.verdicts import ONE_PATTERN
from ppa_estimators.nearest.distributions import shares_within

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Estimate:
    """One function of one image: `values` = numerator / `weight`, and the mean of the `null`.

    `lower` and `upper` are the band of the global test, which gave `p_value` and `verdict`. For L
    all the curves are those of K, which is the ratio that can be pooled.
    """

    values: Floats
    weight: Floats
    null: Floats
    lower: Floats
    upper: Floats
    p_value: float
    verdict: str

    @classmethod
    def of_distances(
        cls, test: KSTest, samples: Sequence[Floats], r: Floats, weight: float
    ) -> Estimate:
        """G or F at `r`, from the sorted `samples` of the data and then of each simulation."""
        curves = shares_within(samples, r)
        null = curves[1:].mean(axis=0)
        lower, upper = np.clip([null - test.critical, null + test.critical], 0, 1)
        weights = np.full_like(r, weight)
        return cls(curves[0].copy(), weights, null, lower, upper, test.p_value, test.verdict)

    @classmethod
    def of_pairs(cls, test: Envelope, curves: Floats, weight: Floats) -> Estimate:
        """O or g, from the `curves` of the data and then of each simulation."""
        values, defined = curves[0].copy(), np.isfinite(curves[1:])
        with np.errstate(invalid="ignore"):
            null = np.where(defined, curves[1:], 0).sum(axis=0) / defined.sum(axis=0)
        weight = np.where(np.isfinite(values + null), weight, 0)
        return cls(
            values, weight, null, test.lower, test.upper, test.p_value, ONE_PATTERN[test.side]
        )

    @classmethod
    def of_k(cls, h: Envelope, curves: Floats, weight: Floats, power: int) -> Estimate:
        """The same for K, which has the test of its H. The band is turned back into K."""
        band = np.array([h.lower, h.upper])
        as_k = UNIT_BALL_VOLUME[power] * (band + h.r).clip(0) ** power
        # Where the data touch the band, rounding must not put them outside it.
        lower, upper = np.where(band == h.observed.values, curves[0], as_k)
        return replace(cls.of_pairs(h, curves, weight), lower=lower, upper=upper)


@dataclass(frozen=True, repr=False, eq=False)
class ImageSummary:
    """The result of `summarize_image`: what a study needs from one image.

    Attributes
    ----------
    n, volume
        The number of points, and the area or volume of the window.
    counted
        The number of points that count towards the density. The corners of a convex hull are left
        out, which makes the density unbiased for Poisson points.
    dim, unit
        The dimension of the window, and the unit of length.
    power
        The root of K that gives L.
    r, width, correction
        The radii, the width of the shells, and the edge correction.
    estimates
        For "G", "F", "L", "O" and "g": the `values`, their pooling `weight`, the mean of the
        `null`, the band from `lower` to `upper`, the `p_value` and the `verdict`. The curves under
        "L" are those of K.
    simulated
        K of each simulation, for `pooled_envelope`.
    local
        The counts of close pairs, for `compare_groups`.
    """

    n: int
    counted: int
    volume: float
    dim: int
    power: int
    unit: str | None
    r: Floats
    width: float
    correction: str
    estimates: dict[str, Estimate]
    simulated: Floats
    local: LocalPairs | None = None

    @property
    def specimen(self) -> tuple[float, float]:
        """The number of molecules and the volume they fill, or else the points and the window."""
        shares = (1, 1) if self.local is None else (self.local.per_point, self.local.filled)
        per_point, filled = np.nan_to_num(shares, nan=1).tolist()
        return self.counted * per_point, self.volume * filled

    @property
    def density(self) -> float:
        """Points, or molecules if there are frames, per unit volume of the specimen."""
        count, volume = self.specimen
        return count / volume

    def light(self) -> ImageSummary:
        """The summary without its simulations and bands. It can still be pooled and compared."""
        none = np.empty(0)
        estimates = {
            name: replace(
                each,
                **{part: getattr(each, part).copy() for part in ("values", "weight", "null")},
                lower=none,
                upper=none,
            )
            for name, each in self.estimates.items()
        }
        return replace(self, estimates=estimates, simulated=none)

    def shown(self, function: str, values: Floats) -> Floats:
        """Convert stored `values` to the scale of `function`. This only changes K to L."""
        if function != "L":
            return values
        return np.asarray((values / UNIT_BALL_VOLUME[self.power]) ** (1 / self.power))

    def label(self, function: str) -> str:
        """The name of `function` with its unit."""
        return with_unit(f"{function}(r)", self.unit, {"L": 1, "O": -self.dim}.get(function, 0))

    def __repr__(self) -> str:
        test = self.estimates["L"]
        return (
            f"ImageSummary({self.n} points, density {self.density:.4g}, "
            f"L: {test.verdict}, p = {test.p_value:.3g})"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each function and radius: its value, the null's mean and the global band."""
        import pandas as pd

        parts = {"value": "values", "null": "null", "lower": "lower", "upper": "upper"}
        columns = {
            column: np.concatenate(
                [self.shown(name, getattr(found, part)) for name, found in self.estimates.items()]
            )
            for column, part in parts.items()
        }
        names = np.repeat(list(self.estimates), len(self.r))
        r = np.tile(self.r, len(self.estimates))
        return pd.DataFrame({"function": names, "r": r, **columns})

    def plot(self, ax: Axes | None = None, function: str = "g") -> Axes:
        """Draw one function over the band of its test."""
        check_choice(function, "function", self.estimates)
        ax, rows = axes_or_new(ax), self.to_frame().query("function == @function").sort_values("r")
        ax.fill_between(rows.r, rows.lower, rows.upper, color="0.85", label="global band")
        ax.plot(rows.r, rows.null, "k--", linewidth=0.8, label="mean of the null")
        ax.plot(rows.r, rows.value, label="observed")
        ax.set(xlabel=with_unit("r", self.unit), ylabel=self.label(function))
        ax.legend(frameon=False)
        return ax
