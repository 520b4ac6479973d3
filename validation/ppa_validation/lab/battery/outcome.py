"""What one check found."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field

from ppa_validation.lab.battery.cases import FailingCase


@dataclass(frozen=True, repr=False, eq=False)
class CheckResult:
    """The check called `name`. If it failed, `problem` says how, and `case` shows it.

    `kind` is "bias", "exact" or, if the estimator gave no usable answer, "error". A check of bias
    has three shares of the truth: the `bias` at the worst radius, or for a pass at the largest; how
    much of that is `allowed`; and the smallest error at all radii that it `detects` 9 times in 10.

    `matches` ranks the known mistakes that give the same numbers, and `mistake` is the likeliest.
    """

    name: str
    kind: str
    problem: str = ""
    case: FailingCase | None = None
    bias: float = float("nan")
    allowed: float = float("nan")
    detects: float = float("nan")
    mistake: str | None = None
    matches: dict[str, float] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        """Whether the check passed."""
        return not self.problem

    def __bool__(self) -> bool:
        return self.passed

    @property
    def explanation(self) -> str:
        """The problem and its likely cause."""
        if self.mistake:
            return f"{self.problem} The error has the shape of {self.mistake}."
        return self.problem

    def __repr__(self) -> str:
        if self.passed:
            return f"{self.name}: passed."
        return f"{self.name}: {self.explanation}\n{textwrap.indent(repr(self.case), '    ')}"
