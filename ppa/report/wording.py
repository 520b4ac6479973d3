"""The words and the rows that several commands share."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ppa.report.answer import Row
from ppa.report.digits import in_unit, spans, to_precision
from ppa_core.io.units import square_micrometres
from ppa_estimators import Estimate

if TYPE_CHECKING:
    import pandas as pd

#: The verdicts of two groups that differ.
DIFFERENCES = "higher", "lower", "mixed"
DIRECTIONS = ("first to other", "other to first")
#: Each ordering of curves, for a paragraph on methods.
ORDERING_NAMES = {"erl": "extreme rank length", "area": "area"}


def counted(count: int, noun: str) -> str:
    """As in "1 image" and "2,000 images"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def sentence(clause: str, evidence: str = "") -> str:
    """The `clause` as a sentence, with any `evidence` for it in brackets."""
    return f"{clause[0].upper()}{clause[1:]}{f' ({evidence})' if evidence else ''}."


def estimate_in(record: Mapping[str, Any], name: str) -> Estimate:
    """The estimate that a `record` holds under this `name`, with any ends."""
    values = (record.get(name + end) for end in ("", "_lower", "_upper"))
    return Estimate(*(math.nan if each is None else each for each in values))


def times(estimate: Estimate, factor: float) -> Estimate:
    """The `estimate` and its ends, multiplied by a positive `factor`."""
    return Estimate(factor * estimate.value, factor * estimate.lower, factor * estimate.upper)


def estimated(
    name: str,
    estimate: Estimate,
    unit: str | None = None,
    *,
    level: float = 0.95,
    whole: bool = False,
) -> Row:
    """The row of an `estimate`, with its interval at this `level` if it has one."""
    value, interval = to_precision(estimate, whole=whole)
    detail = interval and f"{100 * level:g}% interval {interval}"
    return Row(name, in_unit(value, unit), detail)


def density_unit(unit: str | None, dim: int) -> tuple[float, str]:
    """The factor and the name of a density's unit: per µm² or µm³, if `unit` is a known length."""
    power = "²" if dim == 2 else "³"
    if (area := square_micrometres(1, unit)) is not None:
        return area ** (-dim / 2), f"per µm{power}"
    return 1.0, f"per {unit}{power}" if unit else f"per unit {'area' if dim == 2 else 'volume'}"


def departures(record: Mapping[str, Any], unit: str | None) -> Iterator[Row]:
    """The radii at which the curve of a `record` lies outside its envelope."""
    for key, side in (("above_envelope", "More"), ("below_envelope", "Fewer")):
        if record[key]:
            yield Row(f"{side} neighbours than chance", f"r = {spans(record[key], unit)}")


def sides(ranges: Mapping[str, Sequence[Sequence[float]]], unit: str | None) -> str:
    """Each side that has any `ranges`, as in "closer at r = 2 to 8 nm; further at r = 30 nm"."""
    return "; ".join(f"{side} at r = {spans(at, unit)}" for side, at in ranges.items() if at)


def ranges_as_text(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """`table`, with the lists of ranges in these `columns` written out for a CSV file."""
    texts = {
        name: ["; ".join(f"{a:g} to {b:g}" for a, b in ranges) for ranges in table[name]]
        for name in columns
    }
    return table.assign(**texts)
