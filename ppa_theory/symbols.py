"""The SymPy symbols that the formulas of a model use.

Formulas are written in `r`, `scale`, `kappa`, `beta`, `mu`, `amplitude` and `exponent`. The
relation of a radius rule is written in `p` and `crowding`. The functions `K`, `L`, `H` and `g` are
for the conditions of `ClusterModel.radius_where`.
"""

from typing import Any, TypeAlias

import sympy as sp

#: A SymPy expression. SymPy ships no types.
Expr: TypeAlias = Any

r = sp.Symbol("r", positive=True)
scale = sp.Symbol("scale", positive=True)
kappa = sp.Symbol("kappa", positive=True)
amplitude = sp.Symbol("amplitude", positive=True)
beta = sp.Symbol("beta", positive=True)
mu = sp.Symbol("mu", positive=True)
p = sp.Symbol("p", positive=True)
crowding = sp.Symbol("crowding", positive=True)
exponent = sp.Symbol("s", positive=True)
side = sp.Symbol("m", positive=True)
n = sp.Symbol("n", positive=True)

# A model's curves at unit scale, for the conditions of `ClusterModel.radius_where`. H is L - r.
K, L, H, g = (sp.Function(name) for name in "KLHg")
