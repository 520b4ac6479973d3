"""The built-in models. Each is declared once, at unit scale, and everything else is derived."""

from functools import cache
from typing import NamedTuple

import sympy as sp

from ppa_theory import symbols
from ppa_theory.symbolic.derivation import normalised
from ppa_theory.symbols import Expr, r


class Declaration(NamedTuple):
    """The fields of a `ClusterModel` that follow its name and dimension."""

    kernel: Expr | None
    pcf_shape: Expr | None
    amplitude_dimension: Expr = 0
    shape_at_zero: Expr = 1
    exponent: float | None = None


def _from_kernel(density: Expr, dim: int) -> Declaration:
    return Declaration(normalised(density, dim), None)


def _gaussian(dim: int) -> Declaration:
    """The Thomas process. The scale is σ, the standard deviation along each axis."""
    return _from_kernel(sp.exp(-(r**2) / 2), dim)


def _disk(dim: int) -> Declaration:
    """The Matérn cluster process, uniform in a disk or ball. The scale is its radius R."""
    model = _from_kernel(sp.Piecewise((1, r <= 1), (0, True)), dim)
    # Shivanandan et al. write the 2D PCF as a prefactor times a shape that starts at π/2.
    return model._replace(shape_at_zero=sp.pi / 2) if dim == 2 else model


def _cauchy(dim: int) -> Declaration:
    """Cauchy clusters (Ghorbani 2013), whose spread has no mean. The scale is ω."""
    return _from_kernel((1 + r**2) ** -sp.Rational(dim + 1, 2), dim)


def _vargamma(dim: int) -> Declaration:
    """Variance Gamma clusters (Jalilian et al. 2013) of the order whose PCF is exp(-r/η)."""
    order = sp.Rational(1 - dim, 4)
    return _from_kernel(r**order * sp.besselk(order, r), dim)


def _ising(dim: int) -> Declaration:
    """A near-critical membrane (Veatch et al. 2012). The scale is the correlation length ξ."""
    if dim != 2:
        raise ValueError("The ising model describes a 2D membrane. Use dim=2, or another model.")
    anomalous = sp.Rational(1, 4)
    return Declaration(None, r**-anomalous * sp.exp(-r), anomalous)


def _powerlaw(dim: int) -> Declaration:
    """g = 1 + c (r₀/r)^s. The scale is r₀, and s starts halfway through its range."""
    return Declaration(None, r**-symbols.exponent, exponent=dim - 0.5)


DECLARATIONS = {
    "gaussian": _gaussian,
    "disk": _disk,
    "cauchy": _cauchy,
    "vargamma": _vargamma,
    "ising": _ising,
    "powerlaw": _powerlaw,
}


@cache
def declared(name: str, dim: int) -> Declaration:
    """The built-in model of this name."""
    return DECLARATIONS[name](dim)
