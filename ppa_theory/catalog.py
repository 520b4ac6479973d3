"""The built-in models. Each is declared once, at unit scale, and everything else is derived."""

from dataclasses import replace
from functools import cache

import sympy as sp

from ppa_theory import symbols
from ppa_theory.derivation import normalised
from ppa_theory.model import ClusterModel
from ppa_theory.symbols import Expr, r


def _from_kernel(density: Expr, dim: int) -> ClusterModel:
    return ClusterModel("", dim, normalised(density, dim), None)


def _gaussian(dim: int) -> ClusterModel:
    """The Thomas process. The scale is σ, the standard deviation along each axis."""
    return _from_kernel(sp.exp(-(r**2) / 2), dim)


def _disk(dim: int) -> ClusterModel:
    """The Matérn cluster process, uniform in a disk or ball. The scale is its radius R."""
    model = _from_kernel(sp.Piecewise((1, r <= 1), (0, True)), dim)
    # Shivanandan et al. write the 2D PCF as a prefactor times a shape that starts at π/2.
    return replace(model, shape_at_zero=sp.pi / 2) if dim == 2 else model


def _cauchy(dim: int) -> ClusterModel:
    """Cauchy clusters (Ghorbani 2013), whose spread has no mean. The scale is ω."""
    return _from_kernel((1 + r**2) ** -sp.Rational(dim + 1, 2), dim)


def _vargamma(dim: int) -> ClusterModel:
    """Variance Gamma clusters (Jalilian et al. 2013) of the order whose PCF is exp(-r/η)."""
    order = sp.Rational(1 - dim, 4)
    return _from_kernel(r**order * sp.besselk(order, r), dim)


def _ising(dim: int) -> ClusterModel:
    """A near-critical membrane (Veatch et al. 2012). The scale is the correlation length ξ."""
    if dim != 2:
        raise ValueError("The ising model describes a 2D membrane. Use dim=2, or another model.")
    anomalous = sp.Rational(1, 4)
    return ClusterModel("ising", dim, None, r**-anomalous * sp.exp(-r), anomalous)


def _powerlaw(dim: int) -> ClusterModel:
    """g = 1 + c (r₀/r)^s. The scale is r₀, and s starts halfway through its range."""
    return ClusterModel("powerlaw", dim, None, r**-symbols.exponent, exponent=dim - 0.5)


_DECLARATIONS = {
    "gaussian": _gaussian,
    "disk": _disk,
    "cauchy": _cauchy,
    "vargamma": _vargamma,
    "ising": _ising,
    "powerlaw": _powerlaw,
}

MODEL_NAMES = tuple(_DECLARATIONS)


def cluster_model(name: str, dim: int = 2, *, exponent: float | None = None) -> ClusterModel:
    """A built-in model: "gaussian", "disk", "cauchy", "vargamma", "ising" or "powerlaw".

    "ball" is another name for "disk". `exponent` is the power law's s, between dim - 1 and dim; the
    default is halfway.
    """
    key = name.lower() if isinstance(name, str) else ""
    key = "disk" if key == "ball" else key
    if key not in _DECLARATIONS:
        raise ValueError(f"Unknown model {name!r}. Choose from: {', '.join(MODEL_NAMES)}.")
    model = _declare(key, dim)
    return model if exponent is None else replace(model, exponent=exponent)


@cache
def _declare(name: str, dim: int) -> ClusterModel:
    if dim not in (2, 3):
        raise ValueError(f"dim is {dim}. Give 2 or 3.")
    return replace(_DECLARATIONS[name](int(dim)), name=name)
