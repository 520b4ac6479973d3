"""Numbers as text, each to the precision that it has."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from ppa_estimators import Estimate

_RANGES_NAMED = 4
#: Some tests approximate their p-values, and no calibration has checked those further out.
_LEAST_P = 1e-4
_USUAL_LEVELS = 0.01, 0.05
# Beyond these powers of ten, an exponent is easier to read than the zeros.
_PLAIN = range(-5, 9)


def rounded(value: float, digits: int = 3) -> str:
    """`value` to this many significant digits, as 1,160 and not as 1.16e+03."""
    if not value or not math.isfinite(value):
        return f"{value + 0:g}"
    if _place(short := float(f"{value:.{digits}g}")) not in _PLAIN:
        return f"{short:.{digits}g}"
    return _trimmed(_at(short, _place(short) - digits + 1))


def to_precision(estimate: Estimate, *, whole: bool = False) -> tuple[str, str]:
    """The value and its interval, rounded so that the interval spans 4 to 40 of the last digit.

    More digits are kept where an end that is not 0 would round to 0. A `whole` number has no
    decimals. A value with no interval gets three digits, and an empty text for the interval.
    """
    value, lower, upper = estimate.value, estimate.lower, estimate.upper
    if not 1e-12 * abs(value) < upper - lower < math.inf:
        shown = f"{value:,.0f}" if whole else rounded(value)
        if upper == math.inf:
            return shown, f"{rounded(lower)} or more" if lower > 0 else "unbounded"
        return shown, ""
    place = _place((upper - lower) / 4)
    if lower > 0 or upper < 0:
        place = min(place, _place(min(abs(lower), abs(upper))))
    place = max(place, 0) if whole else place
    largest = _place(max(abs(lower), abs(upper)))
    shown, start, end = (
        _at(x, place) if largest in _PLAIN else f"{round(x, -place) + 0:.{largest - place}e}"
        for x in (value, lower, upper)
    )
    return shown, f"{start} to {end}"


def with_interval(estimate: Estimate, unit: str | None = None) -> str:
    """As in "10.0 nm (9.7 to 10.3)", for one cell of a table. It is empty if there is no value."""
    if math.isnan(estimate.value):
        return ""
    value, interval = to_precision(estimate)
    return in_unit(value, unit) + (f" ({interval})" if interval else "")


def in_unit(number: str, unit: str | None) -> str:
    """A `number` that is rounded already, with any unit."""
    return f"{number}%" if unit == "%" else f"{number} {unit or ''}".rstrip()


def length(value: float, unit: str | None, digits: int = 3) -> str:
    """A length, or another quantity, with its unit."""
    return in_unit(rounded(value, digits), unit)


def spans(ranges: Sequence[Sequence[float]], unit: str | None) -> str:
    """The first few `ranges`, as in "2 to 8, 12 nm"."""
    named = [" to ".join(dict.fromkeys(map(rounded, ends))) for ends in ranges[:_RANGES_NAMED]]
    rest = ", ..." if len(ranges) > _RANGES_NAMED else ""
    return in_unit(", ".join(named) + rest, unit)


def extent(lower: Iterable[float], upper: Iterable[float]) -> str:
    """The range on each axis, to four digits of its length but at least to whole units."""
    ranges = []
    for axis, start, end in zip("xyz", lower, upper, strict=False):
        place = min(_place(end - start or abs(end) / 100 or 1) - 3, 0)
        first, last = (_trimmed(_at(x, place)).replace(",", "") for x in (start, end))
        ranges.append(f"{axis} {first} to {last}")
    return ", ".join(ranges)


def count(value: float) -> str:
    """A number of things that was counted or expected."""
    return f"{value:,.0f}" if value >= 10 else rounded(value, 2)


def percent(share: float) -> str:
    """A share in whole percent, which is 0% or 100% only if it is exactly that."""
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def p_text(p_value: float | None) -> str:
    """A p-value to two digits, or to three where two would hide its side of a usual level."""
    if p_value is None or math.isnan(p_value):
        return ""
    if p_value < _LEAST_P:
        return f"< {_LEAST_P:g}"
    return rounded(p_value, 3 if float(f"{p_value:.2g}") in _USUAL_LEVELS else 2)


def p_is(p_value: float, n_sim: int | None = None) -> str:
    """As in "p = 0.03". With `n_sim` simulations, it also says if no smaller p is possible."""
    text = p_text(p_value)
    told = f"p {text}" if p_value < _LEAST_P else f"p = {text}"
    if n_sim is not None and p_value * (1 + n_sim) < 1.5:
        return f"{told}, the smallest possible with {n_sim:,} simulations"
    return told


def _place(value: float) -> int:
    """The power of ten of the first digit."""
    return math.floor(math.log10(abs(value)) + 1e-12)


def _at(value: float, place: int) -> str:
    return f"{round(float(value), -place) + 0:,.{max(-place, 0)}f}"


def _trimmed(number: str) -> str:
    return number.rstrip("0").rstrip(".") if "." in number else number
