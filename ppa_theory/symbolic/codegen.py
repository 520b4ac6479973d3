"""`python -m ppa_theory.symbolic.codegen` writes generated.py, so that analyses need no SymPy."""

import subprocess
from contextlib import suppress
from pathlib import Path

from sympy.printing.numpy import SciPyPrinter

from ppa_theory import symbols
from ppa_theory.shapes.built_in import BuiltIn
from ppa_theory.symbolic import count_laws, derivation
from ppa_theory.symbolic.forms import forms_of
from ppa_theory.symbolic.functions import compiled
from ppa_theory.symbolic.models import DECLARATIONS, declared
from ppa_theory.symbols import Expr

_MODULE = '''"""What SymPy derives for the built-in models, as code. `codegen` writes this."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy
import scipy.special

from ppa_theory.numerics.compiled import Compiled, Radial

MODEL_NAMES = {names}
SHAPES: dict[tuple[str, int], Compiled] = {shapes}
PAIR_FACTORS: dict[str, Callable[[Any], Any]] = {pair_factors}
MEAN_COUNTS: dict[str, Callable[[Any], Any]] = {mean_counts}


def background_factor(beta: Any) -> Any:
    """What uniform points do to g - 1, if a share `beta` of all points is clustered."""
    return {background}
'''


class _Lambda:
    """A function whose repr is its source."""

    def __init__(self, expression: Expr, *arguments: Expr) -> None:
        self._source = f"lambda {', '.join(map(str, arguments))}: {_code(expression)}"

    def __repr__(self) -> str:
        return self._source


def source() -> str:
    """The module, derived afresh. A model with a free exponent is left to SymPy."""
    shapes, laws = {}, count_laws.GENERATING_FUNCTIONS
    for name in DECLARATIONS:
        for dim in (2, 3):
            with suppress(ValueError):  # it has no form in this dimension
                model, forms = declared(name, dim), forms_of(BuiltIn(dim, name))
                if not forms.density.has(symbols.exponent):
                    numbers = compiled(forms, dim, _Lambda)
                    shapes[name, dim] = numbers._replace(shape_at_zero=float(model.shape_at_zero))
    return _MODULE.format(
        names=tuple(DECLARATIONS),
        shapes=shapes,
        pair_factors={law: _Lambda(count_laws.pair_factor_expr(law), symbols.mu) for law in laws},
        mean_counts={law: _Lambda(count_laws.mean_count_expr(law), count_laws.z) for law in laws},
        background=_code(derivation.background_factor()),
    )


def _code(expression: Expr) -> str:
    return str(SciPyPrinter().doprint(expression)).replace("scipy.constants.pi", "numpy.pi")


if __name__ == "__main__":
    (path := Path(__file__).with_name("generated.py")).write_text(source(), encoding="utf-8")
    subprocess.run(["ruff", "format", "--quiet", path], check=True)
