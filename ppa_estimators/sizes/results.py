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
    """A value with its confidence interval. `float(estimate)` is the value.

    Attributes
    ----------
    value
        The estimate, or NaN if there is none.
    lower, upper
        The ends of the interval, or NaN if there is none.

    Examples
    --------
    >>> print(f"{ppa.Estimate(20, 18, 23)}")
    20 (18 to 23)
    """

    value: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    def __float__(self) -> float:
        return float(self.value)

    def named(self, name: str) -> dict[str, float]:
        """Make a flat record of the value and its interval.

        Parameters
        ----------
        name
            The key of the value. The keys of the ends add "_lower" and "_upper" to it.

        Returns
        -------
        dict
            The three numbers.

        Examples
        --------
        >>> ppa.Estimate(20, 18, 23).named("radius")
        {'radius': 20, 'radius_lower': 18, 'radius_upper': 23}
        """
        return {name: self.value, f"{name}_lower": self.lower, f"{name}_upper": self.upper}

    def __format__(self, spec: str) -> str:
        value, lower, upper = (
            format(x, spec or ".3g") for x in (self.value, self.lower, self.upper)
        )
        return value if lower == upper == "nan" else f"{value} ({lower} to {upper})"


@dataclass(frozen=True, repr=False)
class ClusterSize:
    """The size of the clusters by one method, if they have the shape of one model.

    Attributes
    ----------
    model
        The name of the assumed shape.
    method
        "peak" or "exponential".
    scale
        The model's own size parameter, such as σ. Like the next three, it is an `Estimate`.
    radius
        The radius that contains half of a cluster's points. It can be compared between models.
    kappa
        The number of clusters per unit area or volume.
    mu
        The mean number of points in a cluster.
    raw
        The values that were read from the data, and the factors that correct them.
    problem
        Why there is no estimate, or None. If there is a problem, all estimates are NaN.
    n_failed
        How many bootstrap patterns gave no estimate. They count as lying outside the interval.
    simulated_share
        The volume of a bootstrap pattern, divided by the volume of the window.
    note
        For a kernel with two scales: says that the peak alone was ambiguous, and that the shape of
        H around the peak decided the size.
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
        """Make one flat record of the estimates, their intervals and the raw values."""
        record: dict[str, Any] = {"model": self.model, "method": self.method}
        for name in QUANTITIES:
            record |= getattr(self, name).named(name)
        record |= {"n_failed": self.n_failed, "simulated_share": self.simulated_share}
        record |= {"note": self.note} if self.note else {}
        return record | {f"raw_{k}": v for k, v in self.raw.items()} | {"problem": self.problem}


@dataclass(frozen=True, repr=False)
class CorrectedSizes:
    """The cluster sizes for each model and method, as `corrected_sizes` returns them.

    `sizes["gaussian"]` is the `ClusterSize` from the peak, and `sizes["gaussian", "exponential"]`
    is the one from the exponential fit.

    Attributes
    ----------
    sizes
        Every `ClusterSize`.
    level
        The confidence level of the intervals.
    n_boot
        The number of bootstrap patterns for each model.
    unit
        The unit of length, if the pattern has one.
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
        """Find the range of an estimate over the models. Quote it when the shape is unknown.

        Parameters
        ----------
        quantity
            "radius", "scale", "kappa" or "mu".
        method
            "peak" or "exponential".
        intervals
            If True, the range also covers the confidence intervals.

        Returns
        -------
        tuple
            The smallest and the largest value, among the models that give one.

        Examples
        --------
        >>> process = ppa.ClusterProcess("gaussian", kappa=200, scale=0.01, mu=10)
        >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
        >>> sizes = ppa.corrected_sizes(pattern, 0.1, models=["gaussian", "disk"], n_boot=0)
        >>> [round(radius, 2) for radius in sizes.across_models()]
        [0.01, 0.01]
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
        """Make a table with one row for each model and method."""
        import pandas as pd

        return pd.DataFrame([size.to_dict() for size in self.sizes])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each model's `radius` with its interval, beside the uncorrected peak of H.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        Axes
            The axes that were drawn on.

        Examples
        --------
        >>> process = ppa.ClusterProcess("gaussian", kappa=200, scale=0.01, mu=10)
        >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
        >>> ax = ppa.corrected_sizes(pattern, 0.1, models="gaussian", n_boot=0).plot()
        """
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
