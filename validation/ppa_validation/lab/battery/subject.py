"""The estimator under test, and what counts as a usable answer from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats
from ppa_estimators import Curve
from ppa_validation.lab.battery.statistics import COMPARED_AS, Input, as_compared
from ppa_validation.lab.caller import Caller, error_text

NOT_A_NUMBER = (
    "It returned NaN or infinity where the textbook estimators have a value. "
    "Look for a division by 0, or for an empty bin."
)
_REMEDY = "Return one number for each radius, as a flat array or a Curve."


class NoAnswer(Exception):
    """The estimator raised an error on this `given` input, or returned nothing of use."""

    def __init__(self, message: str, given: Input) -> None:
        super().__init__(message)
        self.given = given


class Answer(NamedTuple):
    """The `values` on the scale of the comparison, and the `width` of their shells if known."""

    values: Floats
    width: float | None
    changed_its_input: str


@dataclass(frozen=True)
class Subject:
    """An estimator of this `statistic`. A g may have bins of a declared `width`."""

    caller: Caller
    statistic: str
    width: float | None
    rng: np.random.Generator

    @property
    def function(self) -> str:
        """The function that it is compared as."""
        return COMPARED_AS[self.statistic]

    def __call__(self, given: Input) -> Answer:
        pattern, r = Pattern(given.points, given.shape.window), given.r.copy()
        pattern.points.flags.writeable = True  # so that writing to them fails one check, not all
        result = self.caller(pattern, r, self.rng)
        if isinstance(result, Exception):
            raise NoAnswer(raised(result), given)
        changed = {"the points": (pattern.points, given.points), "the radii": (r, given.r)}
        return Answer(
            as_compared(self.statistic, _numbers(result, given), given.r, given.shape.dim),
            (result.width if isinstance(result, Curve) else None) or self.width,
            " and ".join(name for name, pair in changed.items() if not np.array_equal(*pair)),
        )


def raised(error: Exception) -> str:
    """The problem of a method that raised this `error`."""
    return f"It raised {error_text(error)}".rstrip(".") + "."


def _numbers(result: object, given: Input) -> Floats:
    if isinstance(result, Curve) and not np.array_equal(result.r, given.r):
        raise NoAnswer("It returned a Curve at other radii than it was given. Use those.", given)
    try:
        values = np.asarray(result.values if isinstance(result, Curve) else result)
    except ValueError:
        values = np.array(None)
    if values.dtype.kind not in "iuf":
        what = "None" if result is None else f"a {type(result).__name__} that is not all numbers"
        raise NoAnswer(f"It returned {what}. {_REMEDY}", given)
    if values.shape != given.r.shape:
        more = len(values) - len(given.r) if values.ndim == 1 else 0
        what = f"an array of {values.ndim} dimensions" if values.ndim else "one number"
        if more:
            what = f"{abs(more)} {'more' if more > 0 else 'fewer'} than there are radii"
        raise NoAnswer(f"Its result has the wrong shape: {what}. {_REMEDY}", given)
    return np.where(np.isfinite(values), values, np.nan).astype(np.float64)
