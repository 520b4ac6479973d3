"""Asserting that a score is within bounds, for the user's own test suite."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from ppa_core import PpaError
from ppa_core.checks import as_positive
from ppa_validation.lab.assertions import ROUNDING
from ppa_validation.lab.compare.cells import Cell, score_of
from ppa_validation.lab.engine.p_values import share_interval
from ppa_validation.lab.printing import ROWS_SHOWN, describe

_FALSE_FAILURE = 1e-3


class Bound(NamedTuple):
    """The range from `least` to `most`. With `by_chance`, a rate may miss it by chance."""

    least: float
    most: float
    by_chance: bool

    @classmethod
    def of(
        cls, least: float | None, most: float | None, within: float | None, *, by_chance: bool
    ) -> Bound:
        """From the arguments of `require`."""
        given = [each for each in (least, most, within) if each is not None]
        if not given or not all(isinstance(x, Real) and math.isfinite(x) for x in given):
            raise PpaError("no-bound")
        limit = math.inf if within is None else as_positive(within, "within")
        lower = -limit if least is None else max(least, -limit)
        return cls(lower, limit if most is None else min(most, limit), by_chance)

    def __str__(self) -> str:
        if math.isinf(self.least) or math.isinf(self.most):
            return (
                f"at most {self.most:g}" if math.isinf(self.least) else f"at least {self.least:g}"
            )
        return f"from {self.least:g} to {self.most:g}"


def assert_within(cells: Sequence[Cell], score: str, name: str, bound: Bound) -> None:
    """Raise an AssertionError that lists where `score` is out of bounds, under its `name`."""
    __tracebackhide__ = True
    cells = [cell for cell in cells if score in cell.samples]
    count = sum(cell.samples[score].shape[1] for cell in cells)
    tail = _FALSE_FAILURE / count / np.isfinite(bound[:2]).sum()
    lines, widest = [], [math.inf, -math.inf]
    for cell in cells:
        mean = score_of(score, cell.samples[score])
        lower = upper = mean.value
        if bound.by_chance:
            hits = np.nansum(cell.samples[score], axis=0).astype(np.int64)
            lower, upper = share_interval(hits, mean.n, tail) + 0 * mean.value
            widest = [min(widest[0], lower.min()), max(widest[1], upper.max())]
        holds = (upper + ROUNDING * abs(upper) >= bound.least) & (
            lower - ROUNDING * abs(lower) <= bound.most
        )
        for k in np.flatnonzero(~holds):
            keys = {key: label for key, label in cell.keys.items() if label is not None}
            keys |= {cell.along[0]: float(f"{cell.along[1][k]:.4g}")} if cell.along else {}
            value = f"{mean.value[k]:.3g} ± {mean.se[k]:.2g}" if mean.n[k] else "undefined"
            lines.append(f"  {value}{' with ' if keys else ''}{describe(keys)}")
    claim = f"The {name} of {cells[0].method}"
    if lines:
        more = [f"  and {len(lines) - ROWS_SHOWN} more"] if len(lines) > ROWS_SHOWN else []
        heading = f"{claim} should be {bound}. In {len(lines)} of {count} rows it is not:"
        raise AssertionError("\n".join([heading, *lines[:ROWS_SHOWN], *more]))
    if not bound.by_chance:
        print(f"{claim} is {bound}.")
        return
    print(
        f"{claim} is not significantly outside its bound ({bound}). With these replicates, "
        f"the true value may be from {widest[0]:.2g} to {widest[1]:.2g}."
    )
