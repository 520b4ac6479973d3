"""The result of a whole battery of checks."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_validation.lab.battery.cases import SKIPPED, CheckResult
from ppa_validation.lab.battery.figure import draw_checks
from ppa_validation.lab.battery.scenes import PROCESSES
from ppa_validation.lab.printing import printed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

#: A mistake is named if it fits this fraction of the failed checks of bias in one dimension.
_AGREEMENT = 0.75
_FAULTS_SHOWN, _NAMES_SHOWN = 5, 3


@dataclass(frozen=True, repr=False, eq=False)
class CheckReport:
    """The result of `check_estimator`. As a truth value, it is True if every check passed.

    Attributes
    ----------
    statistic
        The function that was checked, such as "K".
    results
        One `CheckResult` for each check.
    false_failure
        The approximate upper limit on the probability that a correct estimator fails any check.
    """

    statistic: str
    results: tuple[CheckResult[Any], ...]
    false_failure: float

    @classmethod
    def of(
        cls, statistic: str, results: list[CheckResult[Any]], false_failure: float
    ) -> CheckReport:
        """Make the report. A mistake is named only if it also explains most other failures."""
        agreed = {
            dim: _agreed([each for each in results if each.name.startswith(dim)])
            for dim in ("2d", "3d")
        }
        named = (
            replace(each, mistake=name if (name := agreed[each.name[:2]]) in each.matches else None)
            for each in results
        )
        return cls(statistic, tuple(named), false_failure)

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(self.results)

    def __bool__(self) -> bool:
        return self.passed

    @property
    def failures(self) -> list[CheckResult[Any]]:
        """The checks that failed."""
        return [each for each in self.results if not each.passed]

    @property
    def mistakes(self) -> list[str]:
        """The known mistakes that would explain the failures."""
        return list(dict.fromkeys(each.mistake for each in self.results if each.mistake))

    @property
    def faults(self) -> list[list[CheckResult[Any]]]:
        """The failures, grouped by their cause. The simplest case of each group comes first."""
        groups: dict[str, list[CheckResult[Any]]] = {}
        for each in self.failures:
            groups.setdefault(self._cause(each), []).append(each)
        return [sorted(group, key=self._complexity) for group in groups.values()]

    def _cause(self, failure: CheckResult[Any]) -> str:
        if failure.kind != "bias":
            return failure.problem
        named = {each.name[:2]: each.mistake for each in self.results if each.mistake}
        return named.get(failure.name[:2], "")

    def _complexity(self, failure: Any) -> tuple[bool, float]:
        return failure.mistake is None, len(failure.case.given.points) if failure.case else 0

    @property
    def headline(self) -> str:
        """The verdict, in a sentence."""
        count = sum(each.kind != SKIPPED for each in self.results)
        if self.passed:
            return f"Passed all {count} checks of {self.statistic}."
        text = f"FAILED {len(self.failures)} of {count} checks of {self.statistic}"
        if self.mistakes:
            return f"{text}, probably because of {'; '.join(self.mistakes)}."
        return f"{text}."

    @property
    def sensitivity(self) -> str:
        """The size of bias that the checks can detect, in words. It is empty if none ran."""
        sizes = [each.detects for each in self.results if np.isfinite(each.detects)]
        if not sizes:
            return ""
        return (
            "With a probability of 90%, the most sensitive check detects a bias of "
            f"{min(sizes):.1%}, and half of the checks detect {np.median(sizes):.1%}. A correct "
            f"estimator fails in at most about {100 * self.false_failure:g}% of runs."
        )

    def paragraphs(self) -> list[str]:
        """The printed report: the verdict and its table, each kind of failure, the sensitivity."""
        faults = [f"{first!r}{_also_failed(others)}" for first, *others in self.faults]
        if len(faults) > _FAULTS_SHOWN:
            faults[_FAULTS_SHOWN:] = [
                f"There are {len(faults) - _FAULTS_SHOWN} more kinds of failure."
            ]
        return list(
            filter(None, [printed(self.headline, self._tally()), *faults, self.sensitivity])
        )

    def _tally(self) -> list[list[str]]:
        """For each group of checks, how many passed and failed."""
        groups: dict[str, Counter[str]] = {}
        for each in self.results:
            outcome = "passed" if each.passed else "failed"
            counts = groups.setdefault(self._group(each), Counter())
            counts["not judged" if each.kind == SKIPPED else outcome] += 1
        columns = ["passed", "failed"]
        if any(each.kind == SKIPPED for each in self.results):
            columns.append("not judged")
        rows = ([name, *(str(counts[x]) for x in columns)] for name, counts in groups.items())
        return [["checks", *columns], *rows]

    def _group(self, result: Any) -> str:
        dim, _, what, *_ = result.name.split("-")
        if what in PROCESSES:
            return f"{dim.upper()} bias, {what} points"
        return f"{dim.upper()} exact properties"

    def __repr__(self) -> str:
        return "\n\n".join(self.paragraphs())

    def to_frame(self) -> pd.DataFrame:
        """A table with one row for each check. Its columns are attributes of `CheckResult`."""
        return self._frame("kind", "passed", "bias", "allowed", "detects", "problem", "mistake")

    def _frame(self, *names: str) -> pd.DataFrame:
        import pandas as pd

        rows = (
            {"check": x.name, **{name: getattr(x, name) for name in names}} for x in self.results
        )
        return pd.DataFrame(rows).fillna({"mistake": ""})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each check as a cell with its bias in percent, on `ax` or in a new figure."""
        return draw_checks(ax, self.to_frame(), self.statistic)


def _agreed(results: list[CheckResult[Any]]) -> str | None:
    """The mistake that fits best, among those that fit most of the failed checks of bias."""
    failed = [each for each in results if each.kind == "bias" and not each.passed]
    votes = Counter(name for each in failed for name in each.matches)
    fitting = [name for name, count in votes.items() if count >= _AGREEMENT * len(failed)]
    return min(fitting, key=lambda name: sum(x.matches.get(name, 1) for x in failed), default=None)


def _also_failed(others: list[CheckResult[Any]]) -> str:
    names = ", ".join(each.name for each in others[:_NAMES_SHOWN])
    if len(others) > _NAMES_SHOWN:
        names += f" and {len(others) - _NAMES_SHOWN} more"
    return f"\nAlso failed: {names}." if others else ""
