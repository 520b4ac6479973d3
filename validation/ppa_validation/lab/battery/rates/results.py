"""What one check of a test or a segmentation found, and the verdict of them all."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ppa_core import Pattern
from ppa_sim import Sample
from ppa_validation.lab.battery.cases import SKIPPED, CheckResult
from ppa_validation.lab.battery.figure import draw_conditions
from ppa_validation.lab.battery.rates.specimens import BATTERY_SPECIMENS
from ppa_validation.lab.battery.report import CheckReport

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_SAME_ERROR = 40  # errors are grouped if this many characters agree, apart from numbers


@dataclass(frozen=True, repr=False)
class SpecimenCase:
    """One `sample` that a method `got` wrong. Printed, it is code to paste."""

    specimen: str
    n_points: int
    clustered: bool
    seed: int
    got: str = ""

    @property
    def sample(self) -> Sample:
        """The pattern with its true `labels`, and any `frames` and `regions`."""
        specimen = BATTERY_SPECIMENS[self.specimen]
        return specimen.sample(self.n_points, clustered=self.clustered, rng=self.seed)

    @property
    def pattern(self) -> Pattern:
        """The points in their window."""
        return self.sample.pattern

    def __repr__(self) -> str:
        options = f"{self.n_points}, clustered={self.clustered}, rng={self.seed}"
        code = f'pattern = ppa.BATTERY_SPECIMENS["{self.specimen}"].sample({options}).pattern'
        return f"{code}\n# got: {self.got}" if self.got else code


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RateResult(CheckResult[SpecimenCase]):
    """Of `n` patterns of a `specimen`, which was `clustered` or not, so many answers were `wrong`.

    `kind` is "rate", "error" if the method gave no usable answer, or "skipped". The share `allowed`
    may be wrong, and the check `detects` a larger one 9 times in 10.
    """

    specimen: str
    clustered: bool
    n: int = 0
    wrong: int = 0

    @property
    def condition(self) -> str:
        """The condition that the specimen belongs to."""
        return BATTERY_SPECIMENS[self.specimen].condition


@dataclass(frozen=True, repr=False, eq=False)
class ConditionReport(CheckReport):
    """The result of `check_test` or `check_segmentation`. It is a `CheckReport`.

    Attributes
    ----------
    results
        One `CheckResult` for each check. Each also has its `specimen` and `condition`, whether it
        was `clustered`, its number of patterns `n`, and the number of `wrong` answers.
    """

    results: tuple[RateResult, ...]

    @property
    def holds(self) -> dict[str, bool | None]:
        """For each condition, whether the method passed. None means that it was not judged."""
        found: dict[str, bool | None] = {}
        for condition in dict.fromkeys(each.condition for each in self.results):
            own = [each for each in self.results if each.condition == condition]
            is_open = all(own) and any(each.kind == SKIPPED for each in own)
            found[condition] = None if is_open else all(own)
        return found

    @property
    def sensitivity(self) -> str:
        """The false positive rate that the checks can detect, in words. It is empty if none ran."""
        rates = [each.detects for each in self.results if each.n and not each.clustered]
        if not rates:
            return ""
        span = " to ".join(dict.fromkeys(f"{each:.0%}" for each in (min(rates), max(rates))))
        return (
            f"With a probability of 90%, a check detects a false positive rate of {span}. A "
            f"correct method fails in at most {100 * self.false_failure:g}% of runs."
        )

    def paragraphs(self) -> list[str]:
        """The printed report, which also says why any check was not judged."""
        reasons = {each.condition: each.problem for each in self.results if each.kind == SKIPPED}
        skipped = [f"Not judged: {name}. {reason}" for name, reason in reasons.items()]
        verdict, *others = super().paragraphs()
        return [verdict, *skipped, *others]

    def to_frame(self) -> pd.DataFrame:
        """A table with one row for each check. Its columns are attributes of the `results`."""
        names = "condition", "specimen", "clustered", "kind", "passed", "n", "wrong"
        return self._frame(*names, "allowed", "detects", "problem", "mistake")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each check as a cell with its count of wrong answers, on `ax` or in a new figure."""
        return draw_conditions(ax, self.to_frame(), self.statistic)

    def _group(self, result: Any) -> str:
        return str(result.condition)

    def _cause(self, failure: Any) -> str:
        if failure.kind == "error":
            return re.sub(r"[-.\d]", "", failure.problem)[:_SAME_ERROR]
        return str(failure.mistake or failure.clustered)

    def _complexity(self, failure: Any) -> tuple[bool, float]:
        return False, 0  # the simplest specimens come first already
