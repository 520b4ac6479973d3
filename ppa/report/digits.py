"""Numbers as text, each to the precision that it has."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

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
    """The value and its interval, rounded so that the interval spans 10 to 100 of the last digit.

    The ends are rounded outwards, so the printed interval contains the exact one. If it excludes 0,
    the value keeps two digits and each end one. A `whole` number has no decimals. A value with no
    interval gets three digits, and an empty text for the interval.
    """
    value, lower, upper = estimate.value, estimate.lower, estimate.upper
    if not 1e-12 * abs(value) < upper - lower < math.inf:
        shown = f"{value:,.0f}" if whole else rounded(value)
        if upper == math.inf:
            if lower > 0:
                return shown, f"{rounded(_toward(ROUND_FLOOR, lower, _place(lower) - 2))} or more"
            return shown, "unbounded"
        return shown, ""
    place = _place(upper - lower) - 1
    if lower > 0 or upper < 0:
        nearest = min(abs(lower), abs(upper))
        place = min(place, _place(nearest), _place(max(nearest, abs(value))) - 1)
    place = max(place, 0) if whole else place
    lower, upper = _toward(ROUND_FLOOR, lower, place), _toward(ROUND_CEILING, upper, place)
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


def multiple(ratio: float) -> str:
    """A `ratio` to two digits, or to as many as show that it is not 1."""
    texts = (rounded(ratio, digits) for digits in range(2, 6))
    return next((text for text in texts if text != "1"), "1")


def position(coordinates: Iterable[float], size: float) -> str:
    """The `coordinates` of an object, to two digits of its `size`."""
    place = min(_place(size) - 1, 0)
    return ", ".join(_at(each, place).replace(",", "") for each in coordinates)


def percent(share: float) -> str:
    """A share in whole percent, which is 0% or 100% only if it is exactly that."""
    if 0 < share <= 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def percent_range(lower: float, upper: float) -> str:
    """The interval of a share, rounded outwards to whole percent."""
    return f"{_toward(ROUND_FLOOR, lower, -2):.0%} to {_toward(ROUND_CEILING, upper, -2):.0%}"


def p_text(p_value: float | None) -> str:
    """A p-value to two digits, or to three just below a usual level.

    It is rounded up, so a p-value that is not significant never looks significant.
    """
    if p_value is None or math.isnan(p_value):
        return ""
    if p_value < _LEAST_P:
        return f"< {_LEAST_P:g}"
    two, three = (_toward(ROUND_CEILING, p_value, _place(p_value) - more) for more in (1, 2))
    return rounded(three if two in _USUAL_LEVELS else two)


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


def _toward(direction: str, value: float, place: int) -> float:
    """`value`, rounded up or down at a power of ten. Errors of the arithmetic are dropped first."""
    return float(Decimal(f"{value:.14g}").quantize(Decimal(f"1e{place}"), direction))


def _at(value: float, place: int) -> str:
    return f"{round(float(value), -place) + 0:,.{max(-place, 0)}f}"


def _trimmed(number: str) -> str:
    return number.rstrip("0").rstrip(".") if "." in number else number
