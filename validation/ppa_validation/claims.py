"""A claim: what a source says, what is computed now, and the verdict that follows."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import Any, Literal

import numpy as np


class Verdict(StrEnum):
    """The outcome of a claim."""

    #: It agrees with the source.
    REPRODUCED = "reproduced"
    #: The source is off, and two independent routes agree on another value.
    CORRECTED = "corrected"
    #: The source's data or parameters are unavailable, and it holds on stated substitutes.
    STAND_IN = "stand-in"
    FAILED = "failed"


@dataclass(frozen=True)
class Criterion:
    """What the computed value must do, and the `reason` for the `tolerance`.

    "=" asks for `expected` to within the tolerance. ">" and "<" ask for a value beyond `expected`
    by more than the tolerance, so that error counts against the claim. NaN meets none of them.
    """

    expected: float
    tolerance: float
    reason: str
    relation: Literal["=", ">", "<"] = "="

    def met_by(self, value: float) -> bool:
        """Whether `value` meets the criterion."""
        gap = value - self.expected
        if self.relation == "=":
            return bool(abs(gap) <= self.tolerance)
        return bool((gap if self.relation == ">" else -gap) > self.tolerance)

    def __str__(self) -> str:
        sign = {"=": "±", ">": "+", "<": "-"}[self.relation]
        margin = f" {sign} {self.tolerance:.2g}" if self.tolerance else ""
        return f"{self.relation} {self.expected:.7g}{margin}"


def as_printed(number: str) -> Criterion:
    """A published `number`, to half a unit of its last digit."""
    return Criterion(float(number), _half_unit(number), "printed rounding")


def from_printed(function: Callable[..., float], *numbers: str) -> Criterion:
    """`function` of published `numbers`, to what their rounding does to it."""
    values = [float(number) for number in numbers]
    centre, spread = function(*values), 0.0
    for k, number in enumerate(numbers):
        shifted = [*values[:k], values[k] + _half_unit(number), *values[k + 1 :]]
        spread += abs(function(*shifted) - centre)
    return Criterion(centre, spread, "printed rounding, propagated")


def exactly(value: float) -> Criterion:
    """A value from mathematics or high-precision quadrature, to 9 digits."""
    return Criterion(float(value), 1e-9 * (abs(float(value)) or 1), "numerical precision")


def furthest(values: Iterable[Any], *, target: float = 0) -> float:
    """The value furthest from `target`. Unlike the built-in `max`, it never passes over a NaN."""
    array = np.array([float(value) for value in values])
    return float(array[np.abs(array - target).argmax()])


def _half_unit(number: str) -> float:
    return float(Decimal(5).scaleb(int(Decimal(number).as_tuple().exponent) - 1))


@dataclass(frozen=True)
class Claim:
    """One statement of a `source`, with its `published` value or wording, checked."""

    id: str
    source: str
    statement: str
    published: float | str
    computed: float
    criterion: Criterion
    verdict: Verdict
    note: str = ""

    @property
    def tolerance(self) -> float:
        """The tolerance of the criterion."""
        return self.criterion.tolerance

    def to_dict(self) -> dict[str, Any]:
        """The claim as one flat record."""
        return {
            "id": self.id,
            "source": self.source,
            "statement": self.statement,
            "published": self.published,
            "computed": self.computed,
            "relation": self.criterion.relation,
            "expected": self.criterion.expected,
            "tolerance": self.tolerance,
            "tolerance_reason": self.criterion.reason,
            "verdict": self.verdict.value,
            "note": self.note,
        }


@dataclass(frozen=True)
class NotRun:
    """A statement of a `source` that could not be checked, and the `reason`."""

    id: str
    source: str
    statement: str
    published: float | str
    reason: str


@dataclass(frozen=True)
class Source:
    """A place in a publication, such as one table. Its methods check claims made there.

    A study states which verdict it expects by the method it calls. Any other outcome is a failure,
    so a mismatch never turns into a correction by itself.
    """

    prefix: str
    citation: str

    def printed(
        self, key: str, statement: str, number: str, computed: Any, note: str = ""
    ) -> Claim:
        """A published `number` that should be right to its last digit."""
        return self.holds(key, statement, float(number), computed, as_printed(number), note)

    def holds(
        self,
        key: str,
        statement: str,
        published: float | str,
        computed: Any,
        criterion: Criterion,
        note: str = "",
    ) -> Claim:
        """A published statement that should hold as it stands."""
        return self._claim(key, statement, published, computed, criterion, Verdict.REPRODUCED, note)

    def stand_in(
        self,
        key: str,
        statement: str,
        published: float | str,
        computed: Any,
        criterion: Criterion,
        note: str,
    ) -> Claim:
        """A statement that should hold on the substitute data described in `note`."""
        return self._claim(key, statement, published, computed, criterion, Verdict.STAND_IN, note)

    def corrects(
        self,
        key: str,
        statement: str,
        published: Criterion | str,
        computed: Any,
        second_route: Criterion,
        note: str,
    ) -> Claim:
        """A published value that should be off, with the value of an independent second route.

        `published` is the criterion that the computed value should miss, or words where the source
        gives no number.
        """
        if isinstance(published, str):
            shown: float | str = published
            verdict = Verdict.CORRECTED
        else:
            shown = published.expected
            verdict = Verdict.FAILED if published.met_by(float(computed)) else Verdict.CORRECTED
        return self._claim(key, statement, shown, computed, second_route, verdict, note)

    def not_run(self, key: str, statement: str, published: float | str, reason: str) -> NotRun:
        """A statement whose check needs files that are not at hand."""
        return NotRun(f"{self.prefix}.{key}", self.citation, statement, published, reason)

    def _claim(
        self,
        key: str,
        statement: str,
        published: float | str,
        computed: Any,
        criterion: Criterion,
        verdict: Verdict,
        note: str,
    ) -> Claim:
        value = float(computed)
        verdict = verdict if criterion.met_by(value) else Verdict.FAILED
        name = f"{self.prefix}.{key}"
        return Claim(name, self.citation, statement, published, value, criterion, verdict, note)
