"""What `ppa check` found."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd
from matplotlib.figure import Figure

from ppa.report.findings import Findings
from ppa_core.plotting import panels
from ppa_validation import CheckReport, FailingCase


@dataclass(frozen=True)
class CheckFindings(Findings):
    """The `verdict` of the battery."""

    template: ClassVar[str] = "check.html"

    verdict: CheckReport

    def summary(self) -> list[str]:
        return repr(self.verdict).splitlines()

    def to_dict(self) -> dict[str, Any]:
        failures = [
            {"check": each.name, "problem": each.problem, "mistake": each.mistake}
            | {"case": each.case and _record(each.case)}
            for each in self.verdict.failures
        ]
        return {
            "statistic": self.verdict.statistic,
            "passed": self.verdict.passed,
            "n_checks": len(self.verdict.results),
            "mistakes": self.verdict.mistakes,
            "failures": failures,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"checks": self.verdict.to_frame()}

    def figures(self) -> list[Figure]:
        """Every check, as a cell."""
        figure, (ax,) = panels()
        self.verdict.plot(ax)
        figure.set_size_inches(9, 1.7 + 0.3 * len(ax.get_yticks()))
        return [figure]


def _record(case: FailingCase) -> dict[str, Any]:
    values = {"got": case.got, "expected": case.expected, "source": case.source}
    return {"points": case.given.points, "window": str(case.given.shape), "r": case.r, **values}
