"""From SymPy's expressions to functions of arrays."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import sympy as sp

from ppa_theory.numerics.compiled import Compiled, Radial
from ppa_theory.symbolic.calculus.integrals import for_floats
from ppa_theory.symbolic.derivation import ClosedForms, sphere_area
from ppa_theory.symbols import Expr, exponent, r

#: Makes a function of an expression and its arguments.
Compiler = Callable[..., Any]


@cache
def vectorised(expression: Expr, *arguments: Expr) -> Callable[..., Any]:
    """`expression` as a NumPy function of `arguments`."""
    function: Callable[..., Any] = sp.lambdify(
        arguments, for_floats(expression), ["scipy", "numpy"]
    )
    return function


def radial_function(expression: Expr, compiler: Compiler = vectorised) -> Radial:
    """A function of r that may be constant beyond some radius, for arrays of any shape."""
    if not isinstance(expression, sp.Piecewise):
        return Radial(compiler(expression, r, exponent))
    inside, outside = expression.args[:2]
    return Radial(compiler(inside.expr, r, exponent), float(inside.cond.rhs), float(outside.expr))


@cache
def compiled(forms: ClosedForms, dim: int, compiler: Compiler = vectorised) -> Compiled:
    """The numbers of a model with these closed `forms`."""
    distance: Radial | float | None = None
    if forms.kernel is not None and (rings := forms.kernel.atoms(sp.DiracDelta)):
        distance = float(r - rings.pop().args[0])
    elif forms.kernel is not None:
        distance = radial_function(sp.piecewise_fold(forms.kernel * sphere_area(dim) * r), compiler)
    density, integral = (radial_function(each, compiler) for each in forms[1:3])
    return Compiled(density, integral, _at_infinity(forms.integral), distance)


def _at_infinity(integral: Expr) -> float:
    if integral.has(exponent):
        return math.inf
    if isinstance(integral, sp.Piecewise):
        return float(integral.args[1].expr)
    direct = integral.subs(r, sp.oo)
    return float(direct if direct.is_finite and direct.is_real else sp.limit(integral, r, sp.oo))
