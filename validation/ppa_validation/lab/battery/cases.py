"""What one check found, with a small input on which a failure can be seen."""

from __future__ import annotations

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar
from unittest import SkipTest

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats
from ppa_validation.lab.battery.statistics import Input, as_returned
from ppa_validation.lab.battery.subject import NoAnswer

_MOST_LISTED = 12
Case = TypeVar("Case")
#: The kind of a check that could not be judged. It does not fail.
SKIPPED = "skipped"


@dataclass(frozen=True, repr=False, eq=False)
class FailingCase:
    """A small input on which an estimator fails a check. Its printed form is code to paste.

    Attributes
    ----------
    given
        The input. Use `pattern` and `r` to read it.
    got, expected
        The estimator's values and the correct values, at the radii `r`. Both are None if the
        estimator gave no answer.
    source
        Where the expected values come from, in words.
    """

    given: Input
    got: Floats | None = None
    expected: Floats | None = None
    source: str = ""

    @classmethod
    def of(
        cls, statistic: str, given: Input, got: Floats, expected: Floats, source: str
    ) -> FailingCase:
        """Make a case from values that were converted for the comparison, as L is to K."""
        own = (as_returned(statistic, each, given.r, given.shape.dim) for each in (got, expected))
        return cls(given, next(own), next(own), source)

    @property
    def pattern(self) -> Pattern:
        """The points in their window."""
        return Pattern(self.given.points, self.given.shape.window)

    @property
    def r(self) -> Floats:
        """The radii."""
        return self.given.r.copy()

    def __repr__(self) -> str:
        points = self.given.points.tolist()
        listed = points if len(points) <= _MOST_LISTED else f"...  # {len(points)}, in .pattern"
        lines = [
            f"points = {listed}",
            f"pattern = ppa.Pattern(points, {self.given.shape})",
            f"r = np.array({self.given.r.tolist()})",
        ]
        if self.got is not None and self.expected is not None:
            lines.append(f"# got: {_rounded(self.got)}")
            lines.append(f"# expected, {self.source}: {_rounded(self.expected)}")
        return "\n".join(lines)


@dataclass(frozen=True, repr=False, eq=False)
class CheckResult(Generic[Case]):
    """The result of one check of a battery. As a truth value, it is True if the check passed.

    Attributes
    ----------
    name
        The name of the check.
    kind
        "bias" or "exact" for an estimator, and "rate" for a test or a segmentation. It is "error"
        if the method gave no usable answer, and "skipped" if it could not be judged.
    problem
        What went wrong, in words. It is empty for a pass.
    case
        An input that shows the failure, or None.
    bias
        The bias as a fraction of the truth: at the worst radius, or for a pass at the largest.
    allowed
        The bias, or the rate of wrong answers, that a correct method may have.
    detects
        The smallest bias at all radii, or the smallest rate of wrong answers, that the check
        detects with a probability of 90%.
    mistake
        The most likely known mistake, or None.
    matches
        The known mistakes that give the same numbers, with the best match first.
    """

    name: str
    kind: str
    problem: str = ""
    case: Case | None = None
    bias: float = float("nan")
    allowed: float = float("nan")
    detects: float = float("nan")
    mistake: str | None = None
    matches: dict[str, float] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        """Whether the check passed."""
        return not self.problem or self.kind == SKIPPED

    def __bool__(self) -> bool:
        return self.passed

    @property
    def explanation(self) -> str:
        """The problem and its likely cause."""
        if self.mistake:
            return f"{self.problem} Likely mistake: {self.mistake}."
        return self.problem

    def __repr__(self) -> str:
        if self.kind == SKIPPED:
            return f"{self.name}: not judged. {self.problem}"
        if self.passed:
            return f"{self.name}: passed."
        return f"{self.name}: {self.explanation}\n{textwrap.indent(repr(self.case), '    ')}"


class Check(ABC):
    """One check of a battery. Calling it on a method raises an AssertionError if that fails."""

    @property
    @abstractmethod
    def name(self) -> str:
        """Its name, which pytest shows."""

    @abstractmethod
    def run(self, method: Callable[..., Any], /) -> CheckResult[Any]:
        """Run the check on a method and return its result, without raising on a failure."""

    def __repr__(self) -> str:
        return self.name

    def __call__(self, method: Callable[..., Any]) -> CheckResult[Any]:
        __tracebackhide__ = True
        if (result := self.run(method)).kind == SKIPPED:
            raise SkipTest(result.problem)
        if not result.passed:
            raise AssertionError(repr(result))
        return result


def shrunk(given: Input, fails: Callable[[Input], bool]) -> Input:
    """Remove points and digits from `given` for as long as it still `fails`."""

    def still_fails(smaller: Input) -> bool:
        try:
            return fails(smaller)
        except NoAnswer:  # an estimator may refuse a pattern that has shrunk too far
            return False

    size = len(given.points) // 2
    while size:
        start = 0
        while start < len(given.points):
            rest = np.delete(given.points, np.s_[start : start + size], axis=0)
            if len(rest) >= 2 and still_fails(smaller := replace(given, points=rest)):
                given = smaller
            else:
                start += size
        size //= 2
    for digits in (2, 3, 4):
        short = replace(given, points=given.points.round(digits))
        if (given.shape.margins(short.points) > 0).all() and still_fails(short):
            return short
    return given


def _rounded(values: Floats) -> str:
    return f"[{', '.join(f'{value:.6g}' for value in np.ravel(values))}]"
