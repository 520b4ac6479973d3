"""Corrected cluster sizes, with their intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ppa_core import PpaError
from ppa_core.checks import check_choice, check_switches
from ppa_core.plotting import axes_or_new, with_unit
from ppa_estimators.sizes.inversion import METHODS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

QUANTITIES = ("scale", "radius", "kappa", "mu")


@dataclass(frozen=True)
class Estimate:
    """A `value` with its confidence interval. `float(estimate)` is the value."""

    value: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    def __float__(self) -> float:
        return float(self.value)

    def named(self, name: str) -> dict[str, float]:
        """The value under `name`, and the ends as `name_lower` and `name_upper`."""
        return {name: self.value, f"{name}_lower": self.lower, f"{name}_upper": self.upper}

    def __format__(self, spec: str) -> str:
        value, lower, upper = (
            format(x, spec or ".3g") for x in (self.value, self.lower, self.upper)
        )
        return value if lower == upper == "nan" else f"{value} ({lower} to {upper})"


@dataclass(frozen=True, repr=False)
class ClusterSize:
    """What one `method` gives if the clusters have the shape of `model`.

    `scale` is the model's own size parameter. `radius` holds half of a cluster's points, and so
    compares across models. `kappa` is the clusters per unit volume and `mu` the points in each. All
    are NaN if there is a `problem`. `raw` holds the uncorrected readings and the factors applied.
    `n_failed` bootstrap patterns gave no estimate, and count as lying beyond the interval.
    `simulated_share` is the volume that the bootstrap simulated over that observed. A `note` says
    that the method's own reading was ambiguous, and what decided.
    """

    model: str
    method: str
    scale: Estimate = field(default_factory=Estimate)
    radius: Estimate = field(default_factory=Estimate)
    kappa: Estimate = field(default_factory=Estimate)
    mu: Estimate = field(default_factory=Estimate)
    raw: dict[str, float] = field(default_factory=dict)
    problem: str | None = None
    n_failed: int = 0
    simulated_share: float = math.nan
    note: str | None = None

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {getattr(self, name):.3g}" for name in QUANTITIES)
        found = f"NO ESTIMATE: {self.problem}" if self.problem else values
        found += f"; NOTE: {self.note}" if self.note else ""
        return f"ClusterSize({self.model}, {self.method}: {found})"

    def to_dict(self) -> dict[str, Any]:
        """One flat record."""
        record: dict[str, Any] = {"model": self.model, "method": self.method}
        for name in QUANTITIES:
            record |= getattr(self, name).named(name)
        record |= {"n_failed": self.n_failed, "simulated_share": self.simulated_share}
        record |= {"note": self.note} if self.note else {}
        return record | {f"raw_{k}": v for k, v in self.raw.items()} | {"problem": self.problem}


@dataclass(frozen=True, repr=False)
class CorrectedSizes:
    """A ClusterSize for each model and method: `sizes["gaussian"]`, `sizes["disk", "exponential"]`.

    The method is "peak" unless it is named. Intervals have this `level`, from `n_boot` patterns.
    """

    sizes: tuple[ClusterSize, ...]
    level: float
    n_boot: int
    unit: str | None

    def __getitem__(self, key: str | tuple[str, str]) -> ClusterSize:
        model, method = (key, "peak") if isinstance(key, str) else key
        model = "disk" if model == "ball" else model
        check_choice(model, "model", dict.fromkeys(size.model for size in self.sizes))
        check_choice(method, "method", METHODS)
        return next(s for s in self.sizes if (s.model, s.method) == (model, method))

    def __repr__(self) -> str:
        return "\n  ".join(
            [f"CorrectedSizes, {100 * self.level:g}% intervals:", *map(repr, self.sizes)]
        )

    def across_models(
        self, quantity: str = "radius", *, method: str = "peak", intervals: bool = False
    ) -> tuple[float, float]:
        """The least and the greatest estimate among the models that give one.

        This is the range to quote when the shape is unknown. With `intervals` it reaches from the
        lowest lower end to the highest upper end.
        """
        check_switches(intervals=intervals)
        check_choice(quantity, "quantity", QUANTITIES)
        check_choice(method, "method", METHODS)
        chosen = [size for size in self.sizes if size.method == method]
        if not (found := [getattr(size, quantity) for size in chosen if not size.problem]):
            raise PpaError("no-size", problem=chosen[0].problem)
        if intervals:
            return min(each.lower for each in found), max(each.upper for each in found)
        return min(each.value for each in found), max(each.value for each in found)

    def to_frame(self) -> pd.DataFrame:
        """One row for each model and method."""
        import pandas as pd

        return pd.DataFrame([size.to_dict() for size in self.sizes])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the radius that holds half of a cluster, for each model, beside the peak of H."""
        ax, models = axes_or_new(ax), list(dict.fromkeys(size.model for size in self.sizes))
        peaks = [size.raw["radius"] for size in self.sizes if "radius" in size.raw]
        ends = [x for size in self.sizes for x in (size.radius.value, size.radius.upper)]
        edge = 1.1 * max((x for x in ends + peaks if math.isfinite(x)), default=1)
        for shift, method in zip((-0.12, 0.12), METHODS, strict=True):
            radii = [self[model, method].radius for model in models]
            rows = [row + shift for row in range(len(models))]
            (dots,) = ax.plot([x.value for x in radii], rows, "o", label=f"from the {method}")
            lower, upper = [x.lower for x in radii], [min(x.upper, edge) for x in radii]
            ax.hlines(rows, lower, upper, color=dots.get_color())
        if peaks:
            ax.axvline(peaks[0], color="k", linestyle="--", linewidth=0.8, label="peak of H")
        ax.set_yticks(range(len(models)), models)
        ax.set(xlim=(0, edge), ylim=(len(models) - 0.5, -1.2), ylabel="shape assumed")
        ax.set_xlabel(with_unit("radius that holds half of a cluster", self.unit))
        ax.legend(loc="upper left", fontsize="small", ncols=2, edgecolor="none", framealpha=1)
        return ax
