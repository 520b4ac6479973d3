"""What SymPy derives for the built-in models, as code. `codegen` writes this."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy
import scipy.special

from ppa_theory.numerics.compiled import Compiled, Radial

MODEL_NAMES = ("gaussian", "disk", "cauchy", "vargamma", "ring", "ising", "powerlaw")
SHAPES: dict[tuple[str, int], Compiled] = {
    ("gaussian", 2): Compiled(
        density=Radial(
            inside=lambda r, s: (1 / 4) * numpy.exp(-1 / 4 * r**2) / numpy.pi, reach=inf, beyond=0.0
        ),
        integral=Radial(inside=lambda r, s: 1 - numpy.exp(-1 / 4 * r**2), reach=inf, beyond=0.0),
        total=1.0,
        distance=Radial(inside=lambda r, s: r**2 * numpy.exp(-1 / 2 * r**2), reach=inf, beyond=0.0),
        shape_at_zero=1.0,
    ),
    ("gaussian", 3): Compiled(
        density=Radial(
            inside=lambda r, s: (1 / 8) * numpy.exp(-1 / 4 * r**2) / numpy.pi ** (3 / 2),
            reach=inf,
            beyond=0.0,
        ),
        integral=Radial(
            inside=lambda r, s: (
                -r * numpy.exp(-1 / 4 * r**2) / numpy.sqrt(numpy.pi)
                + scipy.special.erf((1 / 2) * r)
            ),
            reach=inf,
            beyond=0.0,
        ),
        total=1.0,
        distance=Radial(
            inside=lambda r, s: (
                numpy.sqrt(2) * r**3 * numpy.exp(-1 / 2 * r**2) / numpy.sqrt(numpy.pi)
            ),
            reach=inf,
            beyond=0.0,
        ),
        shape_at_zero=1.0,
    ),
    ("disk", 2): Compiled(
        density=Radial(
            inside=lambda r, s: (
                (-1 / 2 * r * numpy.sqrt(4 - r**2) + 2 * numpy.arccos((1 / 2) * r)) / numpy.pi**2
            ),
            reach=2.0,
            beyond=0.0,
        ),
        integral=Radial(
            inside=lambda r, s: (
                (
                    2 * r**2 * numpy.arccos((1 / 2) * r)
                    - 1 / 4 * r * numpy.sqrt(4 - r**2) * (r**2 + 2)
                    + 2 * numpy.arcsin((1 / 2) * r)
                )
                / numpy.pi
            ),
            reach=2.0,
            beyond=1.0,
        ),
        total=1.0,
        distance=Radial(inside=lambda r, s: 2 * r**2, reach=1.0, beyond=0.0),
        shape_at_zero=1.5707963267948966,
    ),
    ("disk", 3): Compiled(
        density=Radial(
            inside=lambda r, s: (3 / 64) * (r - 2) ** 2 * (r + 4) / numpy.pi, reach=2.0, beyond=0.0
        ),
        integral=Radial(
            inside=lambda r, s: (1 / 32) * r**3 * (r**3 - 18 * r + 32), reach=2.0, beyond=1.0
        ),
        total=1.0,
        distance=Radial(inside=lambda r, s: 3 * r**3, reach=1.0, beyond=0.0),
        shape_at_zero=1.0,
    ),
    ("cauchy", 2): Compiled(
        density=Radial(
            inside=lambda r, s: 1 / (numpy.pi * (r**2 + 4) ** (3 / 2)), reach=inf, beyond=0.0
        ),
        integral=Radial(inside=lambda r, s: 1 - 2 / numpy.sqrt(r**2 + 4), reach=inf, beyond=0.0),
        total=1.0,
        distance=Radial(inside=lambda r, s: r**2 / (r**2 + 1) ** (3 / 2), reach=inf, beyond=0.0),
        shape_at_zero=1.0,
    ),
    ("cauchy", 3): Compiled(
        density=Radial(
            inside=lambda r, s: 2 / (numpy.pi**2 * (r**2 + 4) ** 2), reach=inf, beyond=0.0
        ),
        integral=Radial(
            inside=lambda r, s: 2 * (-2 * r / (r**2 + 4) + numpy.arctan((1 / 2) * r)) / numpy.pi,
            reach=inf,
            beyond=0.0,
        ),
        total=1.0,
        distance=Radial(
            inside=lambda r, s: 4 * r**3 / (numpy.pi * (r**2 + 1) ** 2), reach=inf, beyond=0.0
        ),
        shape_at_zero=1.0,
    ),
    ("vargamma", 2): Compiled(
        density=Radial(
            inside=lambda r, s: (1 / 2) * numpy.exp(-r) / numpy.pi, reach=inf, beyond=0.0
        ),
        integral=Radial(inside=lambda r, s: (-r - 1) * numpy.exp(-r) + 1, reach=inf, beyond=0.0),
        total=1.0,
        distance=Radial(
            inside=lambda r, s: (
                2 ** (1 / 4)
                * r ** (7 / 4)
                * scipy.special.kv(-1 / 4, r)
                / scipy.special.gamma(3 / 4)
            ),
            reach=inf,
            beyond=0.0,
        ),
        shape_at_zero=1.0,
    ),
    ("vargamma", 3): Compiled(
        density=Radial(
            inside=lambda r, s: (1 / 8) * numpy.exp(-r) / numpy.pi, reach=inf, beyond=0.0
        ),
        integral=Radial(
            inside=lambda r, s: -1 / 2 * (r**2 + 2 * r + 2) * numpy.exp(-r) + 1,
            reach=inf,
            beyond=0.0,
        ),
        total=1.0,
        distance=Radial(
            inside=lambda r, s: (
                numpy.sqrt(2) * r ** (5 / 2) * scipy.special.kv(-1 / 2, r) / numpy.sqrt(numpy.pi)
            ),
            reach=inf,
            beyond=0.0,
        ),
        shape_at_zero=1.0,
    ),
    ("ring", 2): Compiled(
        density=Radial(
            inside=lambda r, s: 1 / (numpy.pi**2 * r * numpy.sqrt(4 - r**2)), reach=2.0, beyond=0.0
        ),
        integral=Radial(
            inside=lambda r, s: 2 * numpy.arcsin((1 / 2) * r) / numpy.pi, reach=2.0, beyond=1.0
        ),
        total=1.0,
        distance=1.0,
        shape_at_zero=1.0,
    ),
    ("ring", 3): Compiled(
        density=Radial(inside=lambda r, s: (1 / 8) / (numpy.pi * r), reach=2.0, beyond=0.0),
        integral=Radial(inside=lambda r, s: (1 / 4) * r**2, reach=2.0, beyond=1.0),
        total=1.0,
        distance=1.0,
        shape_at_zero=1.0,
    ),
    ("ising", 2): Compiled(
        density=Radial(
            inside=lambda r, s: (1 / 2) * numpy.exp(-r) / (numpy.pi * r ** (1 / 4)),
            reach=inf,
            beyond=0.0,
        ),
        integral=Radial(
            inside=lambda r, s: scipy.special.gamma(7 / 4) * scipy.special.gammainc(7 / 4, r),
            reach=inf,
            beyond=0.0,
        ),
        total=0.9190625268488832,
        distance=None,
        shape_at_zero=1.0,
    ),
}
PAIR_FACTORS: dict[str, Callable[[Any], Any]] = {
    "poisson": lambda mu: 1,
    "geometric": lambda mu: 2 * (mu - 1) / mu,
    "fixed": lambda mu: (mu - 1) / mu,
}
MEAN_COUNTS: dict[str, Callable[[Any], Any]] = {
    "poisson": lambda z: z,
    "geometric": lambda z: (1 / 2) * z + 1,
    "fixed": lambda z: z + 1,
}


def background_factor(beta: Any) -> Any:
    """What uniform points do to g - 1, if a share `beta` of all points is clustered."""
    return beta**2
