"""The equation between the radius p that a rule reads and the crowding (Table 2, for any rule)."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import sympy as sp

from ppa_theory.estimates.rules.condition import Condition, Place
from ppa_theory.estimates.rules.slopes import derivative
from ppa_theory.symbolic.calculus.pieces import branch, smooth, value_at
from ppa_theory.symbolic.derivation import ball_volume
from ppa_theory.symbolic.factoring import factored, shortest, vanishing_part
from ppa_theory.symbolic.forms import probe_of
from ppa_theory.symbolic.values import exact_length
from ppa_theory.symbols import Expr, crowding, p, r

if TYPE_CHECKING:
    from ppa_theory.curves import ModelCurves

# A root at the very end of a piece belongs to that piece.
_JUST_INSIDE = 1 - 1e-6


class Known(NamedTuple):
    """The rule's `radius` at a `crowding`, and the `values` of u and v there at crowding 1."""

    crowding: float
    radius: float
    values: dict[Expr, float]
    is_corner: bool


class Relation(NamedTuple):
    """The `equation`, and the same one in `general`, with the `terms` q(p), Q(p) and so on."""

    equation: Expr
    general: Expr
    terms: dict[Expr, Expr]

    @classmethod
    def of(cls, left: Expr, right: Expr) -> Relation:
        """One that needs no terms."""
        return cls(_equation(left, right), _equation(left, right), {})


def _equation(left: Expr, right: Expr) -> Expr:
    return sp.Eq(left, right, evaluate=False)


def relation(condition: Condition, model: ModelCurves, known: list[Known]) -> Relation:
    """The equation, solved for the crowding or for p if that can be done.

    The `known` roots choose among the solutions and among the pieces of the model's formulas.
    """
    places, dim = condition.places, model.dim
    corners = sorted({each.radius for each in known})
    if known and all(each.is_corner for each in known):
        lengths = [exact_length(x) for x in corners]
        sides = (p, lengths[0]) if len(lengths) == 1 else (sp.Mul(*(p - x for x in lengths)), 0)
        return Relation.of(*sides)
    known = [each for each in known if not each.is_corner]
    # From here on, the symbols u and v stand for their values at crowding 1.
    scaled = {x: x / crowding for place in places for x in (place.u, *place.v)}
    gap = _essential(condition.gap, places)
    solutions = _crowdings(_without_roots(gap, places, dim), scaled, known)
    if solutions:
        side = solutions[0]
    else:
        roots = {place.e: (1 + place.u) ** sp.Rational(1, dim) - 1 for place in places}
        side = factored(gap.xreplace(roots)).xreplace(scaled)
        if not (bare := vanishing_part(side, r, *scaled)).has(crowding):
            side = bare
    terms: dict[Expr, Expr] = {}
    for place in places:
        side, more = _named(side, place, model, known)
        terms |= more
    general = side.subs(r, p)
    if solutions:
        general = factored(general.replace(lambda x: x.is_Pow and x.exp == sp.S.Half, _root))
    whole = general.xreplace(terms)
    if solutions:
        return Relation(
            _equation(crowding, shortest(factored(whole), whole)),
            _equation(crowding, general),
            terms,
        )
    if not whole.has(crowding):
        whole = whole if whole.count(p) == 1 else vanishing_part(whole, p)
        if not whole.has(p):
            raise ValueError(
                f"For this model, {condition.text} holds at every radius or at none. Change the "
                "condition, or add a localisation error with model.blurred(error)."
            )
        for radius in _radii(whole, known):
            return Relation.of(p, radius)
    return Relation(_equation(whole, 0), _equation(general, 0), terms)


def _named(
    side: Expr, place: Place, model: ModelCurves, known: list[Known]
) -> tuple[Expr, dict[Expr, Expr]]:
    """`side` with Q and q for the symbols of a `place`, and the formula of each."""
    radii = [place.radius.subs(r, each.radius * _JUST_INSIDE) for each in known]
    radius, forms, terms = place.radius.subs(r, p), model.forms, {}
    named = [(place.u, "Q", forms.integral, 0)]
    named += [(v, "q" + "'" * order, forms.density, order) for order, v in enumerate(place.v)]
    for symbol, name, form, order in named:
        if not side.has(symbol):
            continue
        if radii and radius.has(p):
            form = branch(form, *radii)
        if order and any(
            each.has(sp.Piecewise, sp.Min, sp.Abs) for each in form.atoms(sp.Integral)
        ):
            _check_derivative(model, order)
        value = value_at(smooth(smooth(form).diff(r, order)), radius, probe_of(model.shape))
        term = sp.Function(name)(radius)
        terms[term] = shortest(value, factored(value))
        volume = ball_volume(model.dim).subs(r, radius) if name == "Q" else 1
        side = side.xreplace({symbol: term / volume})
    return side, terms


def _check_derivative(model: ModelCurves, order: int) -> None:
    """Refuse to differentiate under an integral if a step moves through its range."""
    probe = probe_of(model.shape)
    shape, slope = model.subs(probe).pairs, model.forms.density.subs(probe).diff(r, order)
    radii = min(shape.reach, 4) * np.array([0.31, 0.59, 0.87])
    expected = derivative(shape.density, radii, order, shape.mean_density(radii), shape.error)[0]
    with suppress(ValueError):  # of an integral that does not converge
        found = [float(smooth(slope).subs(r, x)) for x in radii]
        if np.allclose(found, expected, rtol=1e-3, atol=1e-5 * np.abs(expected).max()):
            return
    raise ValueError(
        f"g of the {model.name} model is an integral over a step, so this derivative of it has no "
        "formula. Use the rule's numbers, or add a localisation error with model.blurred(error)."
    )


def _root(root: Expr) -> Expr:
    return sp.sqrt(sp.factor(root.base))


def _essential(gap: Expr, places: tuple[Place, ...]) -> Expr:
    """`gap` without factors such as r, K and L, which are never 0."""
    never = {1 + x for place in places for x in (place.e, place.u)}
    factors = sp.Mul.make_args(vanishing_part(gap, *gap.free_symbols))
    return sp.Mul(*(factor for factor in factors if factor not in never))


def _without_roots(gap: Expr, places: tuple[Place, ...], dim: int) -> Expr:
    """An equation that follows from `gap` = 0, and holds K in place of L where it can."""
    rooted = [place for place in places if gap.has(place.e)]
    if len(rooted) != 1 or not gap.is_polynomial(e := rooted[0].e):
        return gap
    return _essential(sp.resultant(gap, (1 + e) ** dim - 1 - rooted[0].u, e), places)


def _crowdings(gap: Expr, scaled: dict[Expr, Expr], known: list[Known]) -> list[Expr]:
    """The closed solutions for the crowding that give the `known` ones, or the only solution."""
    if gap.free_symbols - {r, crowding, *scaled}:
        return []
    gap = vanishing_part(gap.xreplace(scaled), crowding)
    if not gap.is_polynomial(crowding) or not 0 < (degree := sp.degree(gap, crowding)) <= 2:
        return []
    solutions = [sp.factor(x, deep=True) for x in sp.roots(gap, crowding)]
    if degree == 1:
        return solutions

    def holds(solution: Expr, each: Known) -> bool:
        value = solution.subs(each.values | {r: each.radius}).evalf()
        return bool(value.is_finite and abs(complex(value) / each.crowding - 1) < 1e-3)

    middling = known[1:-1]  # at the ends, the solutions are too sensitive to the radius
    return [x for x in solutions if middling and all(holds(x, each) for each in middling)]


def _radii(gap: Expr, known: list[Known]) -> list[Expr]:
    """The closed solutions for p that are the `known` one, or the only positive solution."""
    if gap.has(sp.Integral, sp.Piecewise):
        return []
    if gap.is_polynomial(p):
        solutions = list(sp.roots(gap, p, cubics=False, quartics=False))
        is_whole = len(solutions) == sp.degree(gap, p)
    elif gap.count(p) == 1 and not gap.atoms(sp.Function) - gap.atoms(sp.exp, sp.log):
        solutions, is_whole = sp.solve(gap, p), True
    else:
        return []
    if known and all(x.is_number for x in solutions):
        return [x for x in solutions if abs(complex(x) / known[0].radius - 1) < 1e-6]
    possible = [x for x in solutions if x.is_positive is not False]
    return possible if is_whole and len(possible) == 1 else []
