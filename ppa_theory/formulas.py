"""Named expressions that print as text and as LaTeX."""

from dataclasses import dataclass

import sympy as sp

from ppa_theory import symbols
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
