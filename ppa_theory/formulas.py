"""A model's equations, which print as text and as LaTeX."""

from dataclasses import dataclass

import sympy as sp

from ppa_theory import symbols
from ppa_theory.symbolic import derivation
from ppa_theory.symbols import Expr

_LATEX_NAMES = {symbols.scale: "r_t", symbols.amplitude: "a"}


@dataclass(frozen=True, repr=False)
class Formula:
    """An equation, with its left side spelled for each way of printing."""

    name: str
    text: str
    latex: str
    expr: Expr


@dataclass(frozen=True, repr=False)
class Formulas:
    """A model's equations. `str` gives text and `latex()` LaTeX, which notebooks typeset."""

    equations: tuple[Formula, ...]

    def __getitem__(self, name: str) -> Expr:
        return {equation.name: equation.expr for equation in self.equations}[name]

    def __repr__(self) -> str:
        width = max(len(equation.text) for equation in self.equations)
        return "\n".join(f"{e.text:>{width}} = {e.expr}" for e in self.equations)

    def latex(self) -> str:
        """The equations as an `aligned` environment, with r_t for the scale."""
        rows = (
            f"{e.latex} &= {sp.latex(e.expr, symbol_names=_LATEX_NAMES)}" for e in self.equations
        )
        return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def assemble(forms: derivation.ClosedForms, crowding: Expr, dim: int) -> Formulas:
    """The equations of the model with these `forms` at unit scale, and this `crowding`."""
    r, scale, p = symbols.r, symbols.scale, symbols.p
    ball = derivation.ball_volume(dim)
    g = 1 + forms.density.subs(r, r / scale) / crowding
    k = ball + forms.integral.subs(r, r / scale) * (scale**dim / crowding)
    relation, integral, slope = derivation.peak_crowding(dim)
    h = derivation.split_support(forms.density)[0] * derivation.sphere_area(dim)
    whole = forms.integral.args[0].expr if forms.integral.is_Piecewise else forms.integral
    bound = sp.factor_terms((dim - 1) * whole - r * h).subs(r, p)
    peak = relation.subs({integral: whole, slope: h}).subs(r, p)
    equations = [
        Formula("g", "g(r)", "g(r)", g),
        Formula("K", "K(r)", "K(r)", k),
        Formula("L", "L(r)", "L(r)", (k / ball.subs(r, 1)) ** sp.Rational(1, dim)),
        Formula("crowding", "crowding", r"\text{crowding}", crowding),
        Formula("peak", "crowding at p", r"\text{crowding at } p", peak),
        Formula("bound", "at p_min, 0", r"\text{at } p_{\min},\ 0", bound),
    ]
    if forms.kernel is not None:
        kernel = forms.kernel.subs(r, r / scale) / scale**dim
        equations.insert(0, Formula("kernel", "offspring density", "f(r)", kernel))
    return Formulas(tuple(equations))
