"""What `ppa power` found."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd
from matplotlib.figure import Figure

from ppa.report.findings import Findings
from ppa_core.plotting import panels
from ppa_validation import PowerStudy


@dataclass(frozen=True)
class PowerFindings(Findings):
    """A `study`, the `noise` of K for random points, and the `process` and `window` in words."""

    template: ClassVar[str] = "power.html"

    study: PowerStudy
    noise: pd.DataFrame
    process: str
    window: str
    warnings: list[str]

    def summary(self) -> list[str]:
        return self.study.lines() + self.warnings

    def to_dict(self) -> dict[str, Any]:
        return {
            "power": self.study.to_frame().to_dict("list"),
            **(self.study.needed.named("needed") if self.study.vary else {}),
            "errors": self.study.errors,
            "warnings": self.warnings,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"power": self.study.to_frame(), "k_standard_error": self.noise}

    def figures(self) -> list[Figure]:
        """The power."""
        figure, (ax,) = panels()
        figure.set_size_inches(6.4, 4)
        self.study.plot(ax)
        return [figure]
