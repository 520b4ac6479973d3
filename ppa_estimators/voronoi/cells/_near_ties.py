"""Deciding in double-double arithmetic most of the cuts that plain floats cannot.

The determinant of four planes does not change if the origin moves to where they nearly meet. Its
large terms then cancel within each plane's residual, and only those need the extra digits.
"""

from ppa_core.jit import kernel_part, rare_kernel_part
from ppa_core.types import Floats
from ppa_estimators.voronoi.cells._exact import WALLS

# Bounds on the relative errors in plain and in doubled precision, each with a wide margin.
_PLAIN, _DOUBLED = 1e-14, 1e-29
_SPLITTER = 2.0**27 + 1


@rare_kernel_part
def side(
    planes: Floats, chosen: tuple[int, int, int, int], near: tuple[float, float, float]
) -> float:
    """The determinant of `_exact.is_cut_off`, or 0 if its sign is unsure. The vertex is `near`."""
    total, error = 0.0, 0.0
    for row in range(4):
        p, q, r = chosen[0 + (row < 1)], chosen[1 + (row < 2)], chosen[2 + (row < 3)]
        minor, largest = 0.0, 0.0
        for k in range(3):
            i, j = (k + 1) % 3, (k + 2) % 3
            plus, minus = planes[q, i] * planes[r, j], planes[q, j] * planes[r, i]
            minor += planes[p, k] * (plus - minus)
            largest += abs(planes[p, k]) * (abs(plus) + abs(minus))
        residual, terms = _residual(planes, chosen[row], near)
        total += (1 - 2 * (row % 2)) * residual * minor
        error += (_PLAIN * abs(residual) + _DOUBLED * terms) * largest
    return total if abs(total) > error else 0.0


@kernel_part
def _residual(planes: Floats, plane: int, v: tuple[float, float, float]) -> tuple[float, float]:
    """h - n · v, and the size of its terms. A bisector's h is n · n / 2, unrounded."""
    high, low, terms = planes[plane, 3] if plane < WALLS else 0.0, 0.0, 0.0
    for axis in range(3):
        n = planes[plane, axis]
        step, step_rest = _sum(0.0 if plane < WALLS else n / 2, -v[axis])
        product, product_rest = _product(n, step)
        high, rest = _sum(high, product)
        low += rest + product_rest + n * step_rest
        terms += abs(product)
    return high + low, terms


@kernel_part
def _sum(a: float, b: float) -> tuple[float, float]:
    """a + b, and exactly what its rounding lost (Knuth)."""
    total = a + b
    of_b = total - a
    return total, (a - (total - of_b)) + (b - of_b)


@kernel_part
def _product(a: float, b: float) -> tuple[float, float]:
    """The same for a · b (Dekker 1971)."""
    a_high, b_high = _SPLITTER * a - (_SPLITTER * a - a), _SPLITTER * b - (_SPLITTER * b - b)
    a_low, b_low, product = a - a_high, b - b_high, a * b
    return product, a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low
