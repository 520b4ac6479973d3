"""Lengths and ranges of distance, for people to read."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ppa_core.io.units import square_micrometres
from ppa_estimators import Estimate

if TYPE_CHECKING:
    import pandas as pd

_RANGES_NAMED = 4
#: Each verdict on one pattern as a clause, with a place for what its points are.
STATES = {
    "clustered": "the {} are clustered",
    "regular": "the {} are more evenly spaced than random",
    "uneven": "the {} are not uniform in the window, but show no clusters",
    "mixed": "the {} are clustered at some distances and evenly spaced at others",
    "not random": "the {} are not random",
    "no evidence": "there is no evidence that the {} are clustered or evenly spaced",
}
#: The verdicts of two groups that differ.
DIFFERENCES = "higher", "lower", "mixed"
DIRECTIONS = ("first to other", "other to first")
#: Each ordering of curves, for a paragraph on methods.
ORDERING_NAMES = {
    "erl": "extreme rank length test (Myllymäki et al. 2017, J. R. Stat. Soc. B 79:381)",
    "area": "envelope test with the area ordering of the R package GET",
}


def warned(warnings: Sequence[str]) -> list[str]:
    """One line for each warning."""
    return [f"Warning: {each}" for each in warnings]


def counted(count: int, noun: str) -> str:
    """As in "1 image" and "2,000 images"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def rounded(value: float, digits: int = 3) -> str:
    """`value` to this many significant digits, as 1160 and not as 1.16e+03."""
    return f"{float(f'{value:.{digits}g}'):g}"


def length(value: float, unit: str | None) -> str:
    """A length with its unit."""
    return f"{value:.4g} {unit or ''}".strip()


def per_area(density: float, unit: str | None) -> str:
    """A density on a surface, per µm² if the `unit` is a known length."""
    if (area := square_micrometres(1, unit)) is None:
        return f"{rounded(density)} per {f'{unit}²' if unit else 'unit area'}"
    return f"{rounded(density / area)} per µm²"


def spans(ranges: Sequence[tuple[float, float]], unit: str | None) -> str:
    """The first few `ranges`, as in "2 to 8, 12 nm"."""
    named = [f"{a:.4g}" if a == b else f"{a:.4g} to {b:.4g}" for a, b in ranges[:_RANGES_NAMED]]
    rest = ", ..." if len(ranges) > _RANGES_NAMED else ""
    return f"{', '.join(named)}{rest} {unit or ''}".strip()


def ranges_as_text(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """`table`, with the lists of ranges in these `columns` written out for a CSV file."""
    texts = {
        name: ["; ".join(f"{a:g} to {b:g}" for a, b in ranges) for ranges in table[name]]
        for name in columns
    }
    return table.assign(**texts)


def evidence(p_value: float, n_sim: int) -> str:
    """The p-value of a two-sided test with its number of simulations, and if it is at its floor."""
    least = " the least possible with" if p_value * (1 + n_sim) < 1.5 else ""
    return f"p = {p_value:.3g} (two-sided,{least} {n_sim} simulations)"


def global_verdict(clause: str, p_value: float, n_sim: int) -> str:
    """A sentence of the `clause` and the evidence of the global test for it."""
    return f"{clause[0].upper()}{clause[1:]}: global {evidence(p_value, n_sim)}."


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table, whose columns are as wide as most of their cells."""
    widths = [sorted(map(len, column))[len(rows) * 19 // 20] for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def estimate_in(record: Mapping[str, Any], name: str) -> Estimate:
    """The estimate that a `record` holds under this `name`, with any ends."""
    values = (record.get(name + end) for end in ("", "_lower", "_upper"))
    return Estimate(*(math.nan if each is None else each for each in values))


def digits_for(estimate: Estimate) -> int:
    """Enough significant digits to tell the ends of its interval from the value."""
    return 3 if estimate.upper - estimate.lower > 0.04 * estimate.value else 4


def interval(estimate: Estimate, label: str = "") -> str:
    """The two ends in brackets, if there are any, with digits that tell them from the value."""
    if math.isnan(estimate.upper):
        return ""
    if math.isinf(estimate.upper):
        ends = f"{rounded(estimate.lower)} or more" if estimate.lower else "unbounded"
    else:
        digits = digits_for(estimate)
        ends = f"{rounded(estimate.lower, digits)} to {rounded(estimate.upper, digits)}"
    return f" ({label}{ends})"
