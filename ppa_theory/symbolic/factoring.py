"""Factoring a formula quickly, and finding the factors that can be 0."""

from collections import defaultdict

import sympy as sp

from ppa_theory.symbols import Expr

# Factoring takes minutes with more operations, functions or powers of one exponential than these.
_MOST_OPERATIONS, _MOST_FUNCTIONS, _HIGHEST_POWER = 250, 7, 12


def factored(formula: Expr) -> Expr:
    """`formula` as a product. Its functions stay whole, and each factor is collected by them."""
    hidden, back = _hidden(formula)
    kept = [x for x, part in back.items() if hidden.has(x) and not part.is_number]
    if (
        hidden.count_ops() > _MOST_OPERATIONS
        or len(hidden.free_symbols & {*back}) > _MOST_FUNCTIONS
    ):
        if not (hidden.is_Add and kept and hidden.is_polynomial(*kept)):
            return formula
        collected = sp.collect(sp.expand(hidden), kept, sp.factor_terms)
        return shortest(formula, sp.factor_terms(collected).xreplace(back))
    factors = []
    for base, power in (x.as_base_exp() for x in sp.Mul.make_args(sp.factor(hidden))):
        if functions := [x for x in kept if base.has(x)]:
            base = shortest(base, sp.collect(base, functions, sp.factor))
        factors.append(base**power)
    sums = [k for k, x in enumerate(factors) if x.as_base_exp()[0].is_Add]
    odd = [k for k in sums if factors[k].as_base_exp()[1].is_odd]
    if odd and factors[0].is_Number and factors[0] < 0:  # the sign goes into a sum
        base, power = factors[odd[-1]].as_base_exp()
        factors[0], factors[odd[-1]] = -factors[0], (-base) ** power
    return sp.Mul(*factors).xreplace(back)


def _hidden(formula: Expr) -> tuple[Expr, dict[Expr, Expr]]:
    """`formula` with a symbol for each function and root, and what each symbol stands for.

    exp(-x) and exp(-2x) become powers of one symbol, and so do the roots of one sum.
    """
    hide, back, families = {}, {}, defaultdict[tuple[Expr, Expr], dict[Expr, Expr]](dict)
    parts = formula.atoms(sp.Integral, sp.Function, sp.Pow) | {sp.pi}
    for part in sorted(parts, key=sp.default_sort_key):
        base, exponent = part.as_base_exp()
        multiple, rest = exponent.as_coeff_Mul(rational=True)
        if base == sp.E:
            families[base, sp.sign(multiple) * rest][part] = abs(multiple)
        elif base == sp.pi or (base.is_Add and not exponent.is_Integer):
            families[base, rest][part] = multiple
        elif not part.is_Pow:
            hide[part] = sp.Dummy()
            back[hide[part]] = part
    for (base, rest), multiples in families.items():
        unit = abs(sp.gcd_list(list(multiples.values())))
        is_close = max(map(abs, multiples.values())) <= _HIGHEST_POWER * unit
        symbols = defaultdict[Expr, Expr](lambda: sp.Dummy(positive=True))
        for part, multiple in multiples.items():
            step = unit if is_close else abs(multiple)
            hide[part] = symbols[step] ** (multiple / step)
            back[symbols[step]] = base ** (step * rest)
    return formula.xreplace(hide), back


def shortest(*formulas: Expr) -> Expr:
    """The first of these equal formulas that takes the fewest operations."""
    return min(formulas, key=sp.count_ops)


def vanishing_part(formula: Expr, *symbols: Expr) -> Expr:
    """The product of those factors of `formula` that some value of the `symbols` can make 0."""
    powers = (part.as_base_exp() for part in sp.Mul.make_args(factored(formula)))
    return sp.Mul(
        *(
            base
            for base, power in powers
            if base.has(*symbols)
            and not power.is_negative
            and (base.has(sp.Integral) or not base.is_nonzero)
        )
    )
