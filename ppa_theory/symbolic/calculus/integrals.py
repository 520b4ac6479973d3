"""Integrals that stay in a formula, and that `evalf` and `lambdify` evaluate."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.numpy import SciPyPrinter

from ppa_theory.symbolic.calculus.pieces import Steps
from ppa_theory.symbolic.values import common_factor
from ppa_theory.symbols import Expr, r

#: Variables of integration: a wave number, two distances and two angles.
k, t, s, theta, phi = (sp.Dummy(name, positive=True) for name in ("k", "t", "s", "theta", "phi"))
#: The integrals that generated code calls by their number.
_CALLED: dict[Expr, int] = {}
_TINY = 1e-30


class Integral(sp.Integral):  # type: ignore[misc]
    """SymPy's `Integral`, with a quadrature that copes with oscillating tails.

    It works in double precision, and is right to about 1e-9 unless its tail is very slow.
    """

    def __new__(cls, function: Expr, *limits: Expr) -> Expr:
        """SymPy would move the conditions of an inner integral's pieces out of that integral."""
        if function is sp.nan:
            return function
        whole = super().__new__(cls, sp.Dummy(), *limits)
        whole._args = (sp.sympify(function), *whole.limits)
        return whole

    @property
    def free_symbols(self) -> set[Expr]:
        """As in SymPy, which builds the whole integrand anew to find them."""
        free = set(self.function.free_symbols)
        for x, *ends in self.limits:
            free = (free - {x} if ends else free | {x}).union(*(end.free_symbols for end in ends))
        return free

    def doit(self, **hints: Any) -> Expr:
        """Stay unevaluated. SymPy has tried already, and `simplify` would try again for ever."""
        return self

    def _eval_evalf(self, prec: int) -> Expr:
        return None if self.free_symbols else sp.Float(float(_compiled(self)()), precision=prec)

    def _pythoncode(self, printer: Any) -> str:
        """A call of the code for SciPy, since mpmath's own rule goes wrong on an oscillation."""
        key = _CALLED.setdefault(self, len(_CALLED))
        arguments = [str(key), *map(printer._print, sp.ordered(self.free_symbols))]
        return f"{printer._module_format(f'{__name__}.kept_integral')}({', '.join(arguments)})"

    _mpmathcode = _pythoncode

    def _numpycode(self, printer: Any) -> str:
        if not isinstance(printer, SciPyPrinter):
            return self._pythoncode(printer)
        *inner, (x, start, stop) = self.limits
        body = self.func(self.function, *inner) if inner else self.function
        others = [printer._print(each) for each in sp.ordered(body.free_symbols - {x})]
        function = f"lambda {', '.join([printer._print(x), *others])}: "
        function += printer._print(body if inner else for_floats(body))
        marks = ", ".join(printer._print(each) for each in _marks(body, x))
        arguments = [function, printer._print(start), printer._print(stop), f"[{marks}]", *others]
        name = printer._module_format("ppa_theory.numerics.adaptive.definite")
        return f"{name}({', '.join(arguments)})"


def for_floats(expression: Expr) -> Expr:
    """`expression` in those of SciPy's functions that are quick, and that do not overflow."""
    ive, dawsn = sp.Function("ive"), sp.Function("dawsn")
    scaled = expression.replace(sp.besseli, lambda order, z: ive(order, z) * sp.exp(z)).replace(
        sp.erfi, lambda z: 2 / sp.sqrt(sp.pi) * dawsn(z) * sp.exp(z**2)
    )
    if scaled != expression:
        scaled = sp.powsimp(sp.expand_mul(scaled), combine="exp", deep=True)
        scaled = scaled.replace(lambda each: each.is_Mul, _within_exponential)
    return scaled.replace(
        lambda each: isinstance(each, sp.besselj) and each.order in (0, 1),
        lambda each: sp.Function(f"j{each.order}")(each.argument),
    )


def _within_exponential(product: Expr) -> Expr:
    """SymPy takes a decimal out of an exponent, and the two parts may then under- and overflow."""
    number, rest = product.as_coeff_Mul()
    found = [each for each in sp.Mul.make_args(rest) if isinstance(each, sp.exp)]
    if not (found and number.is_Float and abs(number) < _TINY):
        return product
    exponent = found[0].exp + sp.Rational(sp.log(abs(number)))
    others = (each for each in sp.Mul.make_args(rest) if each != found[0])
    return sp.Mul(sp.sign(number), sp.exp(exponent), *others)


def integrand_of(term: Expr) -> tuple[Expr, tuple[Expr, ...]]:
    """The integrand and the limits of a multiple of one integral. Any other term has no limits."""
    found = [each for each in sp.Mul.make_args(term) if isinstance(each, Integral)]
    if len(found) != 1:
        return term, ()
    return term / found[0] * found[0].function, found[0].limits


def merged(expression: Expr) -> Expr:
    """A sum, with its integrals over the same range written as one."""
    integrands: dict[Expr, Expr] = defaultdict(int)
    rest = []
    for term in sp.Add.make_args(expression):
        body, limits = integrand_of(term)
        if limits:
            integrands[limits] += body
        else:
            rest.append(term)
    return sp.Add(*rest, *(integral(body, *limits) for limits, body in integrands.items()))


def integral(body: Expr, *limits: Expr) -> Expr:
    """The integral, with the factors that are constant in front."""
    variables = [each[0] for each in limits]
    if body.is_Add:
        body = common_factor(body)
    constant, varying = body.as_independent(*variables, as_Add=False)
    return constant * Integral(varying, *limits)


def along(steps: Steps, factor: Expr) -> Expr:
    """The integral over t of `factor` times the function that is these rising `steps`."""
    starts = [0, *(reach for reach, _ in steps)]
    pieces = (sp.Add(*(value for _, value in steps[place:])) for place in range(len(steps)))
    return sp.Add(
        *(
            integral(piece.subs(r, t) * factor, (t, start, stop))
            for piece, (start, stop) in zip(pieces, pairwise(starts), strict=True)
            if piece != 0
        )
    )


def _marks(body: Expr, x: Expr) -> list[Expr]:
    """Where the `body` switches, a square or an absolute value is 0, or an exponential peaks."""
    tests = body.atoms(sp.core.relational.Relational)
    if x == theta:  # its conditions are linear in sin²θ, once they are squared
        squared = (sp.numer(sp.together(test.lhs**2 - test.rhs**2)) for test in tests)
        lines = [each.subs(sp.cos(x) ** 2, 1 - t).subs(sp.sin(x) ** 2, t) for each in squared]
        return [sp.asin(sp.sqrt(sp.Min(sp.Max(root, 0), 1))) for root in _roots(lines, t, body, x)]
    lines = [test.lhs - test.rhs for test in tests]
    lines += [each.args[0] for each in body.atoms(sp.Abs, sp.Heaviside)]
    lines += [a - b for each in body.atoms(sp.Min) for a, b in _signed_pairs(each)]
    lines += [each.exp.diff(x) for each in for_floats(body).atoms(sp.exp)]
    return _roots(lines + [each.base for each in body.atoms(sp.Pow) if each.exp == 2], x, body, x)


def _signed_pairs(least: Expr) -> list[tuple[Expr, Expr]]:
    """Each two arguments of a minimum, with both signs for an absolute value."""
    sides = [x for a in least.args for x in ((a.args[0], -a.args[0]) if a.func == sp.Abs else (a,))]
    return list(combinations(sides, 2))


def _roots(lines: list[Expr], unknown: Expr, body: Expr, x: Expr) -> list[Expr]:
    """Those of the `lines` that are straight, if they are known outside the integral over `x`."""
    slopes = ((line, sp.expand(line.diff(unknown))) for line in lines if not line.has(sp.Integral))
    roots = {-line.subs(unknown, 0) / a for line, a in slopes if a != 0 and not a.has(unknown)}
    known = body.free_symbols - {x}
    return list(sp.ordered(root for root in roots if root != 0 and root.free_symbols <= known))


def kept_integral(key: int, *values: Any) -> Any:
    """The integral of this number, at these `values` of its symbols."""
    return _compiled(list(_CALLED)[key])(*(np.asarray(each, dtype=float) for each in values))


@lru_cache(maxsize=1024)
def _compiled(whole: Integral) -> Callable[..., Any]:
    symbols = list(sp.ordered(whole.free_symbols))
    function = sp.lambdify(symbols, whole, ["scipy", "numpy"], docstring_limit=0)
    return function if symbols else cache(function)
