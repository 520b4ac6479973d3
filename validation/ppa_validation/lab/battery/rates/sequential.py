"""Whether a method is wrong more often than allowed, from as few patterns as that takes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from ppa_validation.lab.assertions import POWER

Answer = TypeVar("Answer")


class Judged(NamedTuple, Generic[Answer]):
    """A method's `answer` to the pattern of this `seed`, and whether it `is_wrong`."""

    seed: int
    answer: Answer
    is_wrong: bool


@dataclass(frozen=True)
class RateTest:
    """Wald's sequential test that at most the fraction `allowed` of the answers are wrong.

    It passes after `fewest` answers if none is wrong, and takes more until it can decide. By
    Ville's inequality, a rate of at most `allowed` fails with a probability of at most
    `false_failure`, and a rate of at least `detects` passes with a probability of at most 10%.
    """

    allowed: float
    fewest: int
    false_failure: float

    @property
    def detects(self) -> float:
        return float(1 - (1 - self.allowed) * (1 - POWER) ** (1 / self.fewest))

    def run(self, answers: Iterator[Judged[Answer]]) -> tuple[bool, list[Judged[Answer]]]:
        """Whether the `answers` pass, and those that it took."""
        # The logarithm of the likelihood ratio, in units of what one right answer takes away.
        unit = -math.log(1 - POWER) / self.fewest
        if_wrong = math.log(self.detects / self.allowed) / unit
        taken, evidence = [], 0.0
        while -self.fewest < evidence < -math.log(self.false_failure) / unit:
            taken.append(next(answers))
            evidence += if_wrong if taken[-1].is_wrong else -1
        return evidence < 0, taken
