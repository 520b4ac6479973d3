"""What a least-squares fit of 1 + a exp(-r/d) makes of a PCF that is not exponential."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from ppa_theory.numerics.numeric import PairShape
from ppa_theory.numerics.quadrature import Floats, integral

#: Below this r_max, a smooth PCF is flat to within rounding and d is not determined.
SHORTEST_RANGE = 1e-3


@dataclass(frozen=True)
class ExponentialBias:
    """The fitted over the true value (Shivanandan et al. 2016, Table 3).

    `m` is d / scale. `l` is the ratio of points per cluster. `n` is a over the prefactor of the
    PCF in the paper's Table 1. That is g(0) - 1, except for the 2D disk, where g(0) - 1 is π/2
    times it, and for Ising, where it is a_I ξ^(-1/4). `r_max` is in units of the scale.
    """

    m: float
    n: float
    l: float  # noqa: E741 - the paper's name
    r_max: float


def exponential_bias(
    shape: PairShape, prefactor: float, r_max: float, size: float
) -> ExponentialBias:
    """Minimise the integral of (q - a exp(-r/m))² from 0 to `r_max` (Eq. 13).

    For a given m the best a is a ratio of integrals. The best m is then the one at which q and the
    exponential, both weighted by that exponential, have the same mean radius. The search is
    around `size`.
    """

    def weighted(factor: Callable[[Floats], Any], m: float) -> float:
        stop = min(r_max, shape.reach, 50 * m)  # exp(-50) is below rounding
        return integral(
            lambda x: shape.density(x) * np.exp(-x / m) * factor(x), 0, stop, shape.knots
        )

    def mean_gap(log_m: float) -> float:
        m = math.exp(log_m)
        own_mean = m / 2 * special.gammainc(2, 2 * r_max / m) / -math.expm1(-2 * r_max / m)
        return float(weighted(lambda x: x, m) / weighted(lambda _: 1, m) / own_mean - 1)

    bracket = math.log(1e-2 * min(r_max, size)), math.log(1e5 * size)
    try:
        m = math.exp(optimize.brentq(mean_gap, *bracket))
    except (ValueError, ZeroDivisionError):
        raise ValueError(
            "No decaying exponential fits this PCF best, since it rises or is too singular at 0. "
            "Try a larger r_max, or fit the model itself."
        ) from None
    a = weighted(lambda _: 1, m) / (-m / 2 * math.expm1(-2 * r_max / m))
    points = a * math.factorial(shape.dim) * float(shape.ball(m))
    return ExponentialBias(
        m, a / prefactor if np.isfinite(prefactor) else math.nan, points / shape.total, r_max
    )
