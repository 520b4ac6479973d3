"""A rule's condition, rewritten in the quantities from which a model's curves follow.

With A the crowding, q the pair density and Q its integral over the ball, those are

    u = Q / (A · ball),    v = q / A and its derivatives,    e = (1 + u)^(1/dim) - 1.

Then K = ball · (1 + u), H = r e and g = 1 + v. No digits are lost where u and v are small.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ppa_theory import symbols
from ppa_theory.estimates.rules.text import parsed, written
from ppa_theory.symbolic.derivation import ball_volume
from ppa_theory.symbols import Expr, crowding, r

#: The highest derivative of g. One more is allowed of K, L and H.
MOST_DERIVATIVES = 2
_CURVES = {str(curve): curve for curve in (symbols.K, symbols.L, symbols.H, symbols.g)}


class Place(NamedTuple):
    """The symbols for e, u and the derivatives of v at one `radius`, an expression in r."""

    radius: Expr
    e: Expr
    u: Expr
    v: tuple[Expr, ...]


@dataclass(frozen=True)
class Condition:
    """`gap` = 0 in the symbols of the `places`. `text` shows it as it was given.

    If it says that a curve is level, then `height` is that curve, and `gap` is its slope.
    """

    gap: Expr
    height: Expr | None
    places: tuple[Place, ...]
    text: str
    is_peak_of_h: bool


def read_condition(condition: Expr | str, dim: int) -> Condition:
    """The condition of an equation, of an expression that is to be 0, or of such a text."""
    given = parsed(condition) if isinstance(condition, str) else condition
    if not isinstance(given, sp.Equality | sp.Expr):
        raise ValueError(
            f'The condition is {condition!r}. Give an equation, as text such as "H\'(r) = 0" or as '
            "sympy.Eq(H(r).diff(r), 0). Python's == and inequalities cannot be used."
        )
    sides = given.args if isinstance(given, sp.Equality) else (given, sp.S.Zero)
    read = _read(*map(_in_our_symbols, sides), dim)
    return replace(read, text=" ".join(condition.split())) if isinstance(condition, str) else read


def _in_our_symbols(side: Expr) -> Expr:
    """`side`, if the user made symbols and functions of the same names, and with exact numbers."""
    ours = {str(each): each for each in (r, crowding)}
    if unknown := sorted(str(each) for each in side.free_symbols if str(each) not in ours):
        raise ValueError(
            f"The condition depends on {', '.join(unknown)}. Write it at unit scale, in r and "
            "the curves K, L, H and g."
        )
    for call in side.atoms(AppliedUndef):
        if call.name not in _CURVES or len(call.args) != 1 or _is_no_radius(call.args[0]):
            raise ValueError(
                f"The condition contains {call}. Use K, L, H or g of one radius, such as g(r), "
                "g(0) or K(2*r)."
            )
    if side.has(sp.Integral, sp.Sum, sp.Limit, sp.I, sp.oo, -sp.oo, sp.zoo, sp.nan):
        raise ValueError(
            f"The condition contains {side}. Use finite real numbers, curves and their derivatives."
        )
    side = side.xreplace({each: ours[str(each)] for each in side.free_symbols})
    side = side.xreplace({x: sp.nsimplify(x, rational=True) for x in side.atoms(sp.Float)})
    return side.replace(lambda x: isinstance(x, AppliedUndef), lambda x: _CURVES[x.name](*x.args))


def _is_no_radius(argument: Expr) -> bool:
    return bool(argument.has(AppliedUndef)) or "crowding" in map(str, argument.free_symbols)


@lru_cache(maxsize=128)
def _read(left: Expr, right: Expr, dim: int) -> Condition:
    whole, places = left - right, dict[Expr, Place]()
    if not (whole.has(AppliedUndef) and whole.has(r)):
        raise ValueError(
            f"The condition {written(left)} = {written(right)} does not depend on both r and a "
            "curve. Use K(r), L(r), H(r) or g(r) in it."
        )

    def rewritten(part: Expr) -> Expr:
        if not part.has(AppliedUndef):
            return part
        if (leaf := _leaf(part)) is None:
            return part.func(*map(rewritten, part.args))
        name, order, radius = leaf
        if radius.is_negative or (radius == 0 and order):
            raise ValueError(
                f"The condition contains {written(part)}. "
                "Give a radius of 0 or more, and above 0 for a derivative."
            )
        place = places.setdefault(radius, _place(radius))
        names = dict(zip(_flat(_AT_R), _flat(place), strict=True))
        return _curve(name, order, dim).xreplace(names)

    height = None
    level = left if right == 0 else right if left == 0 else None
    if isinstance(level, sp.Derivative) and set(level.variables) == {r}:
        gap = rewritten(level.doit())
        height = rewritten(level.expr.diff(r, level.derivative_count - 1).doit())
    else:  # the sign also changes where a denominator is 0
        gap = rewritten(sp.numer(sp.together(whole.doit())))
    if _leaf(whole) is None:  # so that K - πr² cancels exactly
        gap = sp.expand_mul(gap)
    return Condition(
        gap,
        height,
        tuple(places.values()),
        f"{written(left)} = {written(right)}",
        is_peak_of_h=level == symbols.H(r).diff(r),
    )


def _leaf(part: Expr) -> tuple[str, int, Expr] | None:
    """The curve, the order of its derivative and the radius, if `part` is no more than that."""
    if isinstance(part, AppliedUndef):
        return part.name, 0, part.args[0]
    if isinstance(part, sp.Derivative) and isinstance(part.expr, AppliedUndef):
        return part.expr.name, int(part.derivative_count), part.expr.args[0]
    if isinstance(part, sp.Subs) and (inner := _leaf(part.expr)):
        return *inner[:2], inner[2].subs(zip(part.variables, part.point, strict=True))
    return None


def _place(radius: Expr) -> Place:
    slopes = tuple(sp.Dummy(f"v{order}", real=True) for order in range(MOST_DERIVATIVES + 1))
    return Place(radius, sp.Dummy("e", real=True), sp.Dummy("u", real=True), slopes)


def _flat(place: Place) -> tuple[Expr, ...]:
    return place.radius, place.e, place.u, *place.v


_AT_R = _place(r)


@lru_cache
def _curve(name: str, order: int, dim: int) -> Expr:
    """A derivative of a curve at r."""
    _, e, u, v = _AT_R
    if order > (most := MOST_DERIVATIVES + (name != "g")):
        raise ValueError(
            f"The condition contains derivative {order} of {name}. Use at most {most}."
        )
    if order == 0:
        return {"K": ball_volume(dim) * (1 + u), "L": r * (1 + e), "H": r * e, "g": 1 + v[0]}[name]
    slopes = {r: 1, u: dim * (v[0] - u) / r, e: (1 + e) * (v[0] - u) / (r * (1 + u))}
    slopes |= dict(pairwise(v))
    lower = _curve(name, order - 1, dim)
    slope = sp.Add(*(lower.diff(symbol) * change for symbol, change in slopes.items()))
    return slope if (name, order) == ("H", 1) else sp.factor(slope)
