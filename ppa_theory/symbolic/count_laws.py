"""The built-in distributions of the number S of offspring, as generating functions."""

from functools import cache

import sympy as sp

from ppa_theory.counts import Counts, pair_factor
from ppa_theory.symbols import Expr, mu

z = sp.Symbol("z", positive=True)

#: E[z^S], for the mean μ.
GENERATING_FUNCTIONS = {
    "poisson": sp.exp(mu * (z - 1)),
    "geometric": z / (mu - (mu - 1) * z),  # on 1, 2, 3, ...: a molecule is seen at least once
    "fixed": z**mu,
}


@cache
def pair_factor_expr(counts: Counts) -> Expr:
    """E[S(S - 1)] / μ², the factor on the excess of K (Shivanandan et al. 2016, Eq. 5)."""
    if not isinstance(counts, str):
        return sp.nsimplify(pair_factor(counts, None), tolerance=1e-12, rational=True)
    return sp.factor(GENERATING_FUNCTIONS[counts].diff(z, 2).subs(z, 1) / mu**2)


def mean_count_expr(counts: str) -> Expr:
    """The μ at which a typical offspring has z siblings, E[S(S - 1)] / μ."""
    return sp.solve(mu * pair_factor_expr(counts) - z, mu)[0]
