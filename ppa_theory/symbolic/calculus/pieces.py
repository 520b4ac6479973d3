"""Functions that change their formula at some radii."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from ppa_theory.symbolic.calculus.terms import tidy
from ppa_theory.symbolic.derivation import sphere_area
from ppa_theory.symbols import Expr, r


class Band(NamedTuple):
    """A `value` from `start` to `stop`, and 0 elsewhere."""

    start: Expr
    stop: Expr
    value: Expr


#: A sum of values that each hold from 0 up to their radius, which may be infinite.
Steps = tuple[tuple[Expr, Expr], ...]


def joined(bands: Iterable[Band]) -> Expr:
    """The sum of the `bands`: one Piecewise if their order is known, and else one for each."""
    sums: dict[tuple[Expr, Expr], Expr] = defaultdict(int)
    for start, stop, value in bands:
        sums[sp.expand(start), sp.expand(stop)] += value
    edges = {edge for ends in sums for edge in ends} | {sp.S.Zero, sp.oo}
    if any(edge.free_symbols for edge in edges):
        return sp.Add(
            *(
                sp.Piecewise((tidy(value), (r >= start) & (r < stop)), (0, True))
                for (start, stop), value in sums.items()
                if start != stop
            )
        )
    rows = [
        (tidy(sum(value for ends, value in sums.items() if ends[0] <= start < ends[1])), r < stop)
        for start, stop in pairwise(sorted(edges))
    ]
    return sp.Piecewise(*rows[:-1], (rows[-1][0], True))


def collected(steps: Iterable[tuple[Expr, Expr]]) -> Steps:
    """The `steps`, with one value for each radius, and none that is empty."""
    sums: dict[Expr, Expr] = defaultdict(int)
    for radius, value in steps:
        sums[sp.expand(radius)] += value
    values = ((radius, tidy(value)) for radius, value in sums.items() if radius != 0)
    return tuple((radius, value) for radius, value in values if value != 0)


def sides(difference: Expr) -> tuple[Expr, Expr]:
    """Two sums that compare as `difference` does with 0, as a person would write them."""
    rest = sp.Mul(*(each for each in sp.Mul.make_args(difference) if not each.is_positive))
    terms = sp.Add.make_args(sp.expand(rest))
    less, more = sp.sift(terms, lambda x: x.could_extract_minus_sign(), binary=True)
    return sp.Add(*more), -sp.Add(*less)


def branch(formula: Expr, *radii: Expr, probe: Mapping[Expr, Expr] | None = None) -> Expr:
    """`formula`, with each choice by r made if it comes out the same at all these `radii`.

    The `probe` has values of any parameters, by which to choose.
    """

    def chosen(part: Expr) -> Expr:
        for value, condition in part.args:
            holds = {condition.subs({**(probe or {}), r: x}) for x in radii}
            if holds != {sp.false}:
                return value if holds == {sp.true} else part
        return part

    return formula.replace(lambda part: isinstance(part, sp.Piecewise), chosen)


def smooth(formula: Expr) -> Expr:
    """`formula` without its atoms."""
    return formula.replace(sp.DiracDelta, lambda *_: sp.S.Zero)


def value_at(formula: Expr, radius: Expr, probe: Mapping[Expr, Expr]) -> Expr:
    """`formula` at a `radius` where it is finite, also if it is written as 0 / 0 there."""
    if radius != 0:
        return formula.subs(r, radius)
    near = branch(smooth(formula), sp.Rational(1, 10**30), probe=probe)
    if not (value := near.subs(r, 0)).has(sp.nan, sp.zoo, sp.oo):
        return value
    if near.has(sp.Integral):  # in 3D these are over r, and SymPy finds no limit
        return sp.expand_mul(near * r, deep=False).diff(r).subs(r, 0)
    return sp.limit(near, r, 0)


def without_rings(kernel: Expr, dim: int) -> tuple[Steps, Expr]:
    """The radius and the mass of each DiracDelta in `kernel`, and the rest of it."""
    deltas = {delta: sp.Dummy() for delta in sp.ordered(kernel.atoms(sp.DiracDelta))}
    linear, rings = kernel.xreplace(deltas), defaultdict[Expr, Expr](int)
    for delta, symbol in deltas.items():
        slope, factor = delta.args[0].diff(r), linear.diff(symbol)
        if len(delta.args) > 1 or slope == 0 or slope.has(r) or factor.has(*deltas.values()):
            raise ValueError(
                f"Cannot read {delta} in the kernel. Write each ring as a multiple of "
                "DiracDelta(r - R), with R above 0."
            )
        radius = sp.expand(r - delta.args[0] / slope)
        rings[radius] += (factor * sphere_area(dim) / abs(slope)).subs(r, radius)
    return tuple(rings.items()), linear.subs(dict.fromkeys(deltas.values(), 0))


def steps_of(function: Expr, probe: Mapping[Expr, Expr]) -> tuple[Steps, Expr] | None:
    """`function` as rising steps, and the condition on its parameters under which it is those.

    Its breaks have the order that they have at the values of the `probe`. Without a formula for
    each of them this gives None.
    """
    function = _with_conditions(function)
    roots = set()
    for relation in function.atoms(sp.core.relational.Relational):
        switch = sp.numer(sp.together(relation.lhs - relation.rhs))
        if not switch.has(r):
            return None
        found = sp.roots(switch, r) if switch.is_polynomial(r) else {}
        if not found or sum(found.values()) < sp.degree(switch, r):
            return None
        roots |= {root for root in found if root.subs(probe).is_real}
    order = sorted(roots | {sp.S.Zero}, key=lambda root: root.subs(probe))
    holds = sp.And(*(sp.Ge(*sides(high - low)).canonical for low, high in pairwise(order)))
    edges = order[order.index(0) :]
    middles = [(low + high) / 2 for low, high in pairwise([*edges, edges[-1] + 2])]
    values = [branch(function, middle.subs(probe), probe=probe) for middle in middles]
    drops = [inner - outer for inner, outer in pairwise([*values, 0])]
    steps = zip([*edges[1:], sp.oo], drops, strict=True)
    return tuple((radius, value) for radius, value in steps if value != 0), holds


def _with_conditions(function: Expr) -> Expr:
    """`function` with Piecewise for its absolute values, steps, maxima and minima."""
    switching = sp.Abs, sp.Heaviside, sp.sign, sp.Max, sp.Min

    def as_pieces(each: Expr) -> Expr:
        if isinstance(each, sp.Abs):
            return sp.Piecewise((each.args[0], each.args[0] >= 0), (-each.args[0], True))
        return each.rewrite(sp.Piecewise, deep=False)

    return function.replace(lambda each: isinstance(each, switching) and each.has(r), as_pieces)
