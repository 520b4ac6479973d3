"""What follows from H* under any null: the degree of clustering, and the figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.types import Floats
from ppa_estimators.inference.verdicts import Verdicts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ONE_IMAGE = Verdicts("clustered", "dispersed", "significant")
TWO_IMAGES = Verdicts("associated", "segregated", "significant")


class IndexCurve:
    """H* as `values` at the radii `r`. It is ±1 at the null's quantiles 1 - `omega` and `omega`."""

    if TYPE_CHECKING:  # a dataclass would take a real property for the default of its field

        @property
        def r(self) -> Floats: ...

        @property
        def values(self) -> Floats: ...

        @property
        def omega(self) -> float: ...

        @property
        def unit(self) -> str | None: ...

    @property
    def degree(self) -> float:
        """The degree of clustering, ∫ max(H* - 1, 0) dr from 0 to the largest radius: a length.

        It is summed by trapezoids over `r`, so compare it only between runs with the same radii.
        """
        order = np.argsort(self.r)
        excess = (self.values[order] - 1).clip(0)
        return float(np.trapezoid(np.append(0, excess), np.append(0, self.r[order])))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw H* over the band from -1 to 1, and shade the degree of clustering.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        ax, order = axes_or_new(ax), np.argsort(self.r)
        r, values = self.r[order], self.values[order]
        draw_null_band(ax, self.omega, self.unit)
        (line,) = ax.plot(r, values, label="observed")
        ax.fill_between(r, 1, values.clip(1), color=line.get_color(), alpha=0.15, linewidth=0)
        ax.legend(frameon=False)
        return ax


def draw_null_band(ax: Axes, omega: float, unit: str | None) -> None:
    """Label the axes of H*, and shade the band from -1 to 1."""
    band = f"{100 * omega:g}-{100 * (1 - omega):g}% of the null"
    ax.axhspan(-1, 1, color="0.85", linewidth=0, label=band)
    ax.set(xlabel=with_unit("r", unit), ylabel="H*(r)")
