"""What the results of all fits share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppa_core.types import Floats
from ppa_estimators.curve import Curve

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fit(ABC):
    """A curve `fitted` to an `observed` one, leaving the mean squared difference `contrast`.

    Use the parameters only if `converged`; otherwise `message` says what went wrong. There are no
    standard errors, because the residuals along a summary function are far from independent and
    the usual least-squares ones would be much too small.
    """

    observed: Curve
    fitted: Floats
    contrast: float
    converged: bool
    message: str

    @property
    @abstractmethod
    def name(self) -> str:
        """The name of the model."""

    @property
    @abstractmethod
    def parameters(self) -> dict[str, float]:
        """The estimates, by name."""

    def __repr__(self) -> str:
        estimates = ", ".join(f"{key}={value:.4g}" for key, value in self.parameters.items())
        state = "" if self.converged else f"; NOT CONVERGED: {self.message}"
        return f"{type(self).__name__}({self.name}: {estimates}{state})"

    def to_frame(self) -> pd.DataFrame:
        """One row for each radius: the observed and the fitted curve."""
        return self.observed.to_frame().assign(fitted=self.fitted)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the fitted curve over the observed one."""
        ax, order = self.observed.plot(ax), np.argsort(self.observed.r)
        label = f"{self.name} fit{'' if self.converged else ' (not converged)'}"
        ax.plot(self.observed.r[order], self.fitted[order], label=label)
        ax.legend(frameon=False)
        return ax
