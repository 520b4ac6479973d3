"""The paper's formulas as printed. They are the published side of claims, and nothing else."""

import sympy as sp
from sympy import acos, asin, besselk, exp, gamma, pi, sqrt, uppergamma

from ppa_theory.symbols import Expr, amplitude, exponent, kappa, p, r, scale
from ppa_validation.claims import Source

LABELS = {
    "gaussian": "Gaussian",
    "disk": "disk",
    "cauchy": "Cauchy",
    "vargamma": "varGamma",
    "ising": "Ising",
}

_half, _quarter = sp.Rational(1, 2), sp.Rational(1, 4)
_ising = sp.Rational(7, 4)
_x = r / scale

#: Table 1: g(r) - 1, as (prefactor, shape). The disk's holds up to r = 2R.
PCF = {
    "gaussian": (1 / (4 * pi * kappa * scale**2), exp(-(_x**2) / 4)),
    "disk": (2 / (pi**2 * scale**2 * kappa), acos(_x / 2) - _x / 2 * sqrt(1 - _x**2 / 4)),
    "cauchy": (1 / (8 * pi * scale**2 * kappa), (1 + _x**2 / 4) ** (-3 * _half)),
    "vargamma": (1 / (2 * pi * scale**2 * kappa), exp(-_x)),
    "ising": (amplitude, r**-_quarter * exp(-_x)),
}

_lens = _x**2 * acos(_x / 2) - _x * sqrt(1 - _x**2 / 4) * (_x**2 + 2) / 4 + asin(_x / 2)

#: Table 1: K(r) - πr².
K_EXCESS = {
    "gaussian": (1 - exp(-(_x**2) / 4)) / kappa,
    "disk": 2 / (kappa * pi) * _lens,
    "cauchy": (1 - 1 / sqrt(1 + _x**2 / 4)) / kappa,
    "vargamma": (1 - exp(-_x) * (1 + _x)) / kappa,
    "ising": 2 * pi * amplitude * scale**_ising * (gamma(_ising) - uppergamma(_ising, _x)),
}

_root, _cube = sqrt(4 - p**2), (p**2 + 4) ** (3 * _half)

#: Table 2: the crowding at which r_a = p r_t.
CROWDING = {
    "gaussian": exp(-(p**2) / 4) * p**2 / (8 * pi * (-(p**2) + 2 * exp(p**2 / 4) - 2)),
    "disk": (p**2 * (p * _root - 4 * acos(p / 2)) ** 2)
    / (pi**2 * (_root * (3 * p**2 - 2) * p - 8 * p**2 * acos(p / 2) + 8 * asin(p / 2))),
    "cauchy": p**2 / (pi * _cube * (_cube - 4 * p**2 - 8)),
    "vargamma": p**2 / (4 * pi * (exp(2 * p) - exp(p) * (p**2 + p + 1))),
    "ising": (exp(-2 * p) * p ** (3 * _half))
    / (4 * pi * (-exp(-p) * p**_ising - uppergamma(_ising, p) + gamma(_ising))),
}

#: Supplement, section 2: the density of the distance from parent to offspring.
RADIAL_DENSITY = {
    "gaussian": r / scale**2 * exp(-(_x**2) / 2),
    "disk": 2 * r / scale**2,
    "cauchy": r / scale**2 * (1 + _x**2) ** (-3 * _half),
    "vargamma": (2**_quarter * r ** (3 * _quarter) * besselk(-_quarter, _x))
    / (scale**_ising * gamma(3 * _quarter)),
}

#: Supplement, Eqs. 6 and 7: K(r) and p of the power law g = 1 + c (r₀/r)^s.
POWER_LAW_K = pi * r**2 + 2 * pi * amplitude / (2 - exponent) * _x**-exponent * r**2
POWER_LAW_P = (amplitude * (2 - exponent) / (2 * (exponent - 1))) ** (1 / exponent)


def at_unit_scale(formula: Expr) -> Expr:
    """`formula` with the scale, κ and the amplitude all 1."""
    return formula.subs({scale: 1, kappa: 1, amplitude: 1})


def source(key: str, place: str) -> Source:
    """One place in the paper."""
    return Source(f"shivanandan.{key}", f"Shivanandan et al. 2016, {place}")
