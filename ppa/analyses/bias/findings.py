"""What `ppa bias` found, as a verdict, sentences, a table and a record."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ppa.report.findings import Findings
from ppa_core import PpaError
from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_validation import BiasCheck, BiasStudy, BiasSweep, EstimatorComparison
from ppa_validation.lab.amounts import amount, over_truth, place
from ppa_validation.lab.results import describe
from ppa_validation.lab.unbiased import FEWEST_REPLICATES, bias_check

FALSE_ALARM = 1e-3


@dataclass(frozen=True, kw_only=True)
class BiasFindings(Findings):
    """The studies of a `sweep`, of which a run without --sweep has one, and the bounds on them.

    The bounds are on the first estimator of a `comparison`. `truth`, `processes` and `window` are
    in words.
    """

    template: ClassVar[str] = "bias.html"

    sweep: BiasSweep
    comparison: EstimatorComparison | None
    max_bias: float | None
    absolute: bool
    max_failed: int
    truth: str
    processes: list[str]
    window: str
    warnings: list[str]

    @property
    def passed(self) -> bool | None:
        """Whether the bias is within --max-bias, or None if it was measured without a bound."""
        if not self._judged:
            return False
        if self.max_bias is None:
            return None
        return not self._too_many_failed and self._largest(_measured) <= self.max_bias

    def summary(self) -> list[str]:
        """The verdict, and then a line for each setting."""
        lines = [self._headline()]
        for parameters, study in zip(self.sweep.parameters, self.sweep.studies, strict=True):
            where = f"With {describe(parameters)}: " if parameters else ""
            lines.append(f"{where}{self._largest_bias(study)} {study.failures}".strip())
            if self._judged:
                check = self._check(study)
                lines.append(f"{check.sensitivity} {check.caution}".strip())
        if self.comparison is not None:
            others = list(self.comparison.studies.items())[1:]
            lines += self.comparison.lines()
            lines += [f"For {name}, {each.failures}" for name, each in others if each.n_failed]
        return lines + self.warnings

    def to_dict(self) -> dict[str, Any]:
        studies = [
            {"parameters": setting, "n_failed": study.n_failed, "errors": study.errors}
            | {"values": study.to_frame().to_dict("list")}
            for setting, study in zip(self.sweep.parameters, self.sweep.studies, strict=True)
        ]
        return {
            "truth": self.truth,
            "passed": self.passed,
            "warnings": self.warnings,
            "studies": studies,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        compared = {} if self.comparison is None else {"comparison": self.comparison.to_frame()}
        return {"bias": self.sweep.to_frame(), **compared}

    def figures(self) -> list[Figure]:
        """The bias, and then any comparison."""
        figure, (ax,) = panels()
        figure.set_size_inches(6.4, 4)
        (self.sweep if self.sweep.parameters[0] else self.sweep.studies[0]).plot(ax)
        return [figure] if self.comparison is None else [figure, self.comparison.plot()]

    def _headline(self) -> str:
        bound = self.max_bias
        if not self._judged:
            return "FAILED: too few replicates gave a value to judge the bias."
        if bound is None:
            if self._largest(_proven, absolute=True) > 0:
                return "The estimator is biased, by more than chance explains."
            return "No bias was found beyond what chance explains."
        limit = f"{bound:g}" if self.absolute else f"{100 * bound:g}%"
        if self._largest(_measured) > bound:
            sure = self._largest(_proven) > bound
            doubt = "" if sure else " That may be chance; raise --n-rep to tell."
            return f"FAILED: the bias exceeds {limit}.{doubt}"
        if self._too_many_failed:
            return f"FAILED: more replicates failed than --max-failed {self.max_failed}."
        sure = self._largest(_possible) <= bound
        doubt = "" if sure else " Chance could hide a larger one; raise --n-rep to be sure."
        return f"Passed: the bias is within {limit}.{doubt}"

    def _largest_bias(self, study: BiasStudy) -> str:
        bias = np.ravel(study.bias)
        if np.isnan(bias).all():
            return ""
        relative = np.all(study.truth) and not self.absolute
        k = int(np.nanargmax(np.abs(np.ravel(study.relative_bias) if relative else bias)))
        error, rmse = (amount(study, np.ravel(x)[k], k, "") for x in (study.se, study.rmse))
        text = (
            f"The {'largest ' * (len(bias) > 1)}bias is {amount(study, bias[k], k)}"
            f"{place(study, k)}, with a standard error of {error} and an RMSE of {rmse}."
        )
        if study.estimates.ndim == 1:  # sizes have a long tail, which the mean follows
            text += f" The median bias is {amount(study, float(study.median_bias), 0)}."
        if study.coverage is not None:
            least = "at least " * (len(bias) > 1)
            text += f" The interval covers {least}{np.nanmin(study.coverage):.1%} of the time."
        return text

    @property
    def _judged(self) -> bool:
        return all(np.min(study.n_used) >= FEWEST_REPLICATES for study in self.sweep.studies)

    @property
    def _too_many_failed(self) -> bool:
        most = max(study.n_failed for study in self.sweep.studies)
        return most > self.max_failed

    def _check(self, study: BiasStudy) -> BiasCheck:
        return bias_check(study, FALSE_ALARM / len(self.sweep.studies))

    def _largest(self, size: Callable[[BiasCheck], Floats], *, absolute: bool = False) -> float:
        """The greatest `size` of the bias over all settings and radii, in the unit of the bound."""
        sizes = []
        for study in self.sweep.studies:
            values = size(self._check(study))
            if not (absolute or self.absolute):
                if not np.all(study.truth):
                    raise PpaError("The truth is 0, so no share of it is a bound. Add --absolute.")
                values = over_truth(study, values)
            sizes.append(np.max(values))
        return float(np.max(sizes))


def _measured(check: BiasCheck) -> Floats:
    return np.abs(check.study.bias)


def _proven(check: BiasCheck) -> Floats:
    return check.proven


def _possible(check: BiasCheck) -> Floats:
    """The greatest size of the bias that chance allows."""
    return np.maximum(-check.lower, check.upper)
