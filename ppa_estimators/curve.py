"""The result of a summary function."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import PpaError
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.types import Floats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Peak:
    """The highest point of a curve. `float(peak)` is its radius.

    Attributes
    ----------
    radius, height
        The position and the value of the maximum.
    interior
        False if the maximum is at the first or last radius that has a value. The true maximum may
        then lie outside the range.
    """

    radius: float
    height: float
    interior: bool

    def __float__(self) -> float:
        return self.radius


@dataclass(frozen=True, repr=False, eq=False)
class Curve:
    """The values of a summary function, such as `ripley_k`, at a set of radii.

    Attributes
    ----------
    name
        The function, such as "K" or "g".
    r, values
        The radii and the estimates. A value is NaN where the estimator is undefined.
    csr
        The values under complete spatial randomness.
    correction
        The edge correction that was used.
    width
        The width of the shells, for O and g.
    unit, length_power
        The radii are in `unit`, and the values are in `unit` to this power.
    """

    name: str
    r: Floats
    values: Floats
    csr: Floats
    _: KW_ONLY
    correction: str | None = None
    width: float | None = None
    unit: str | None = None
    length_power: int = 0

    def __repr__(self) -> str:
        notes = [f"{self.name} at {len(self.r)} radii from {self.r.min():g} to {self.r.max():g}"]
        notes += [f"correction {self.correction!r}"] if self.correction else []
        notes += [f"width {self.width:g}"] if self.width else []
        if undefined := np.count_nonzero(np.isnan(self.values)):
            notes.append(f"{undefined} undefined")
        return f"Curve({', '.join(notes)})"

    def peak(self) -> Peak:
        """The highest of the values, at one of the radii asked for."""
        defined = ~np.isnan(self.values)
        r, values = self.r[defined], self.values[defined]
        if r.size == 0:
            raise PpaError("curve-undefined", name=self.name)
        radius = r[values == values.max()].min()
        return Peak(float(radius), float(values.max()), bool(r.min() < radius < r.max()))

    def to_frame(self) -> pd.DataFrame:
        """One row for each radius: r, value and csr."""
        import pandas as pd

        return pd.DataFrame({"r": self.r, "value": self.values, "csr": self.csr})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the curve and its value for random points, on `ax` or in a new figure."""
        ax, order = axes_or_new(ax), np.argsort(self.r)
        ax.plot(self.r[order], self.values[order], label="observed")
        if not np.isnan(self.csr).all():
            ax.plot(self.r[order], self.csr[order], "k--", linewidth=0.8, label="random")
        ax.set_xlabel(with_unit("r", self.unit))
        ax.set_ylabel(with_unit(f"{self.name}(r)", self.unit, self.length_power))
        ax.legend(frameon=False)
        return ax
