"""The overlap of a box with a shifted copy of itself, as a share of the box.

For a shift h the share is Π max(1 - |h_k| / side_k, 0). Its mean over directions is a polynomial
in d = |h| up to the shortest side. Sides are given in rising order, a <= b <= c.
"""

import math

import numpy as np

from ppa_core.jit import inlined_kernel, kernel
from ppa_core.types import Floats, Ints

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


@kernel
def overlap_shares(
    points: Floats, i: Ints, others: Floats, j: Ints, sides: tuple[float, ...]
) -> Floats:
    """The share at each shift `points[i[k]] - others[j[k]]`."""
    shares = np.empty(len(i))
    for k in range(len(i)):
        overlap = volume = 1.0
        for axis in range(len(sides)):
            overlap *= max(sides[axis] - abs(points[i[k], axis] - others[j[k], axis]), 0.0)
            volume *= sides[axis]
        shares[k] = overlap / volume
    return shares


@kernel
def _rectangle(d: float, a: float, b: float) -> float:
    """The mean of (1 - d cos θ / a)(1 - d sin θ / b) over the θ where both are positive."""
    if d * d >= a * a + b * b:
        return 0.0
    cos_start, sin_stop = a / max(d, a), b / max(d, b)
    sin_start, cos_stop = math.sqrt(1 - cos_start**2), math.sqrt(1 - sin_stop**2)
    integral = (
        math.asin(cos_start)
        - math.acos(sin_stop)
        - d / a * (sin_stop - sin_start)
        - d / b * (cos_start - cos_stop)
        + d * d / (2 * a * b) * (cos_start**2 - cos_stop**2)
    )
    return integral * 2 / math.pi


@kernel
def _slab(d: float, a: float, b: float, c: float) -> float:
    """The 3D mean for a < d <= b.

    The shift z along the short side is uniform on [0, d] (Archimedes), and what is left of d,
    ρ = √(d² - z²), is short enough for the rectangle's polynomial.
    """
    rest = math.sqrt(d * d - a * a)
    # The integrals of (1 - z / a) ρ and of (1 - z / a) ρ² from z = 0 to a.
    first = (a * rest + d * d * math.asin(a / d)) / 2
    first -= a * (d * d + d * rest + rest * rest) / (3 * (d + rest))
    second = a * d * d / 2 - a**3 / 12
    return (a / 2 + (second - 2 * (b + c) * first) / (math.pi * b * c)) / d


@kernel
def _cuboid(d: float, a: float, b: float, c: float) -> float:
    """The 3D mean for d > b: the integral of `_slab`, by quadrature in the elevation θ.

    The rectangle's mean has a kink where ρ = d cos θ passes a side or the diagonal. Each piece
    ends at one, and the substitution θ = stop - span t² smooths it.
    """
    top = math.asin(a / d)
    start = math.acos(min(math.hypot(b, c) / d, 1.0))
    total = 0.0
    for kink in (c, b, 0.0):
        stop = min(math.acos(min(kink / d, 1.0)), top)
        if stop <= start:
            continue
        for k in range(len(_NODES)):
            t = (_NODES[k] + 1) / 2
            angle = stop - (stop - start) * t * t
            cosine = math.cos(angle)
            share = (1 - d * math.sin(angle) / a) * _rectangle(d * cosine, b, c)
            total += _WEIGHTS[k] * (stop - start) * t * cosine * share
        start = stop
    return total


@inlined_kernel
def short_share_2d(d: float, a: float, b: float) -> float:
    """The mean for a rectangle, where d <= a."""
    linear, square = 2 * (1 / a + 1 / b) / math.pi, 1 / (math.pi * a * b)
    return 1 - d * (linear - d * square)


@kernel
def mean_shares_2d(distance: Floats, a: float, b: float) -> Floats:
    """The share averaged over directions, for a rectangle."""
    shares = np.empty(len(distance))
    beyond = 0
    for k in range(len(distance)):  # free of branches, so that it vectorises
        d = distance[k]
        shares[k] = short_share_2d(d, a, b)
        beyond += d > a
    for k in range(len(distance) if beyond else 0):
        if distance[k] > a:
            shares[k] = _rectangle(distance[k], a, b)
    return shares


@kernel
def mean_shares_3d(distance: Floats, a: float, b: float, c: float) -> Floats:
    """The share averaged over directions, for a cuboid."""
    linear = (1 / a + 1 / b + 1 / c) / 2
    square, cube = 2 * (a + b + c) / (3 * math.pi * a * b * c), 1 / (4 * math.pi * a * b * c)
    shares = np.empty(len(distance))
    beyond = 0
    for k in range(len(distance)):  # free of branches, so that it vectorises
        d = distance[k]
        shares[k] = 1 - d * (linear - d * (square - d * cube))
        beyond += d > a
    for k in range(len(distance) if beyond else 0):
        if distance[k] > b:
            shares[k] = _cuboid(distance[k], a, b, c)
        elif distance[k] > a:
            shares[k] = _slab(distance[k], a, b, c)
    return shares
