"""The exponential fit's bias as formulas (Shivanandan et al. 2016, supplement, section 4).

Let E be the integral of (q - a exp(-r/m))² over the range. ∂E/∂a = 0 gives

    a = ∫ q exp(-r/m) dr / ∫ exp(-2r/m) dr,

and with that, ∂E/∂m = 0 says ∫ (r - c) q exp(-r/m) dr = 0, where c is the mean radius of
exp(-2r/m) over the range. Neither holds the crowding.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import sympy as sp

from ppa_theory.estimates.exponential import check_fit, check_range, exponential_bias
from ppa_theory.formulas import Formula, Formulas
from ppa_theory.symbolic.calculus.laplace import laplace
from ppa_theory.symbolic.calculus.pieces import value_at
from ppa_theory.symbolic.derivation import ball_volume, sphere_area
from ppa_theory.symbolic.factoring import factored, shortest, vanishing_part
from ppa_theory.symbolic.forms import probe_of
from ppa_theory.symbolic.values import exact
from ppa_theory.symbols import Expr, r

if TYPE_CHECKING:
    from ppa_theory.curves import ModelCurves

m = sp.Symbol("m", positive=True)


@dataclass(frozen=True, repr=False)
class ExponentialExpr:
    """The bias of the exponential fit, as `ClusterModel.exponential_fit_expr` returns it.

    `print` shows the formulas as text, and a notebook typesets them.

    Attributes
    ----------
    m, n, l, a
        The values of `ExponentialBias`, as SymPy expressions. If `equation` has no closed solution,
        `m` is a symbol and the others are expressions in it.
    equation
        The equation that m satisfies at the best fit. If it has several solutions,
        `model.exponential_fit().m` is the right one.
    """

    m: Expr
    n: Expr
    l: Expr  # noqa: E741 - the paper's name
    a: Expr
    equation: Expr

    def formulas(self) -> Formulas:
        """Collect the formulas for m, n and l. Where n is not defined, a takes its place."""
        first = Formula("m", "m", "m", self.m)
        if self.m == m:
            first = Formula("m", "at m, 0", r"\text{at } m,\ 0", self.equation.lhs)
        names = "al" if self.n is sp.nan else "nl"
        return Formulas((first, *(Formula(x, x, x, getattr(self, x)) for x in names)))

    def __repr__(self) -> str:
        return repr(self.formulas())

    def latex(self) -> str:
        """Write the formulas as an `aligned` environment, for the LaTeX package amsmath."""
        return self.formulas().latex()

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def exponential_expr(model: ModelCurves, r_min: Expr, r_max: Expr) -> ExponentialExpr:
    """The formulas for the range from `r_min` to `r_max`, which are numbers or symbols."""
    start, stop = _exact(r_min, "r_min"), _exact(r_max, "r_max")
    if "m" in map(str, model.parameters):
        raise ValueError("The model has a parameter called m, as the fitted length is. Rename it.")
    example, best = model.subs(probe_of(model.shape)) if model.parameters else model, None
    check_range(float(start) if start.is_number else 0, float(stop) if stop.is_number else math.inf)
    check_fit(example, float(start) if start.is_number else 1)
    if not (model.parameters or start.free_symbols or stop.free_symbols):
        best = exponential_bias(model, float(start), float(stop), None).m
    density, holds, dim = model.forms.density, model.forms.holds, model.dim

    centre, kept, mean = start + m / 2, sp.S.One, sp.Dummy(positive=True)
    if stop != sp.oo:
        span = stop - start
        centre, kept = centre - span / (sp.exp(2 * span / m) - 1), 1 - sp.exp(-2 * span / m)
    gap = laplace(density, dim, r - mean, 1 / m, start, stop).xreplace({mean: centre})
    gap = vanishing_part(_one_gamma(gap), m)
    a = 2 * laplace(density, dim, 1, 1 / m, start, stop) * sp.exp(2 * start / m) / (m * kept)
    points = a * math.factorial(dim) * ball_volume(dim).subs(r, m)
    prefactor, total = _truths(model, example.prefactor)
    solution = _solution(gap, best)
    values = (_tidy(x.subs(m, solution)) for x in (a / prefactor, points / total, a))
    n, ratio, amplitude, gap = (sp.Piecewise((x, holds), (sp.nan, True)) for x in (*values, gap))
    return ExponentialExpr(solution, n, ratio, amplitude, sp.Eq(gap, 0, evaluate=False))


def _exact(value: Expr, name: str) -> Expr:
    if not isinstance(value, Real | sp.Expr) or sp.sympify(value).has(r, m, sp.nan):
        raise ValueError(
            f"{name} is {value!r}. Give a number or a SymPy symbol other than r and m, in units of "
            "scale."
        )
    return sp.sympify(value) if sp.sympify(value).is_infinite else exact(value)


def _truths(model: ModelCurves, prefactor: float) -> tuple[Expr, Expr]:
    """The true amplitude and total of q, to which n and l are relative. The first may be NaN."""
    density, area = model.forms.density, sphere_area(model.dim)
    if not model.has_kernel:
        return 1 / area.subs(r, 1), laplace(density, model.dim, area, 0, 0, sp.oo)
    if not 0 < prefactor < math.inf:
        return sp.nan, sp.S.One
    return value_at(density, sp.S.Zero, probe_of(model.shape)) / model.shape_at_zero, sp.S.One


def _solution(gap: Expr, best: float | None) -> Expr:
    """The closed root of `gap` that is the `best`, or its only positive one. Otherwise m itself."""
    if not gap.is_polynomial(m):
        # An exponential PCF gives back its own length over any range.
        guess = sp.Rational(best or 1).limit_denominator(100)
        is_root = guess and not gap.has(sp.Integral) and gap.subs(m, guess).expand() == 0
        return guess if is_root else m
    roots = sp.roots(gap, m, cubics=False, quartics=False, multiple=True)
    if best is not None:
        return next((x for x in roots if abs(complex(x) / best - 1) < 1e-6), m)
    possible = [x for x in roots if x.is_positive is not False]
    return possible[0] if len(possible) == 1 and len(roots) == sp.degree(gap, m) else m


def _one_gamma(value: Expr) -> Expr:
    """`value` with Γ(7/4) as 3 Γ(3/4) / 4 and so on, so that such factors cancel."""
    return value.xreplace({each: sp.expand_func(each) for each in value.atoms(sp.gamma)})


def _tidy(value: Expr) -> Expr:
    return shortest(factored(_one_gamma(value)), sp.factor_terms(_one_gamma(value)))
