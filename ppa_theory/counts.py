"""Laws of the number S of offspring of a parent, each declared by its generating function."""

from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from scipy import stats

from ppa_theory.numeric import vectorised
from ppa_theory.symbols import Expr, mu

z = sp.Symbol("z", positive=True)

_GENERATING_FUNCTIONS = {
    "poisson": sp.exp(mu * (z - 1)),
    "geometric": z / (mu - (mu - 1) * z),  # on 1, 2, 3, ...: a molecule is seen at least once
    "fixed": z**mu,
}


def generating_function(counts: str) -> Expr:
    """E[z^S], for the mean μ."""
    if counts not in _GENERATING_FUNCTIONS:
        raise ValueError(
            f"Unknown count law {counts!r}. Choose from: {', '.join(_GENERATING_FUNCTIONS)}."
        )
    return _GENERATING_FUNCTIONS[counts]


@cache
def pair_factor_expr(counts: str) -> Expr:
    """E[S(S - 1)] / μ², the factor on the excess of K (Shivanandan et al. 2016, Eq. 5)."""
    return sp.factor(generating_function(counts).diff(z, 2).subs(z, 1) / mu**2)


def pair_factor(counts: str, mean: float | None, name: str = "mu") -> float:
    """`pair_factor_expr` at μ = `mean`, which a Poisson law does not need. Errors use `name`."""
    factor = pair_factor_expr(counts)
    if not factor.has(mu):
        return float(factor)
    if mean is None or np.ndim(mean) or not 1 <= mean < float("inf"):
        raise ValueError(f"{name} is {mean}. With {counts} counts, give one number of at least 1.")
    if counts == "fixed" and mean != int(mean):
        raise ValueError(f"{name} is {mean}. With fixed counts, give a whole number.")
    return float(factor.subs(mu, mean))


def count_law(counts: str, mean: float) -> Any:
    """The law of S as a SciPy distribution, for sums that its generating function does not give."""
    pair_factor(counts, mean)  # checks both
    if counts == "fixed":
        return stats.randint(mean, mean + 1)
    return stats.poisson(mean) if counts == "poisson" else stats.geom(1 / mean)


def mean_count(counts: str, siblings: Any) -> Any:
    """The μ at which a typical offspring has this many siblings, E[S(S - 1)] / μ."""
    return vectorised(_mean_count_expr(counts), z)(siblings)


@cache
def _mean_count_expr(counts: str) -> Expr:
    return sp.solve(mu * pair_factor_expr(counts) - z, mu)[0]
