"""A radial kernel convolved with itself by quadrature. It may have rings.

q(r) is the integral over x of f(|x|) f(|x - r e|). The half of space that is nearer to 0 than to
r e gives half of it. There the second distance is at least r/2, so only the first factor can be
singular, and the volume element tames that.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ppa_theory.numerics.laws import summed, tabulated
from ppa_theory.numerics.numeric import OCTAVES, PairShape, around_poles
from ppa_theory.numerics.profile import Profile
from ppa_theory.numerics.quadrature import Floats, cut, integrals, rule, rule_between
from ppa_theory.numerics.tables import sphere

#: The radius and the mass of each
Rings = list[tuple[float, float]]


def pair_law(rings: Rings, smooth: Profile | None, dim: int) -> PairShape:
    """The kernel of these `rings` and this `smooth` part, convolved with itself."""
    parts = [(m * n, _between_rings(a, b, dim)) for a, m in rings for b, n in rings]
    if smooth is None:
        return summed(parts)
    breaks, knots, mass = smooth.breaks, smooth.table.knots, smooth.table.total
    # The table closes in on a root at a break, such as sqrt(1 - r²), but quadrature need not.
    crowded = np.isclose(knots[:-1, None], breaks, rtol=5e-3, atol=0).any(axis=1)
    knots = np.union1d(knots[np.append(~crowded, True)], breaks[breaks < knots[-1]])
    marks = breaks if len(breaks) else np.array([smooth.size])

    def kernel(x: Floats) -> Floats:
        return smooth.quick(x) / mass

    def law(density: Callable[[Floats], Floats], others: Floats, reach: float) -> PairShape:
        """q has its kinks at the sums and differences of the breaks of its two factors."""
        start, stop = 1e-10 * smooth.size, knots[-1] + min(reach, max(knots[-1], *others))
        kinks = np.abs(np.add.outer(others, np.concatenate([marks, -marks, [0]])))
        edges = np.append(kinks, [start, stop]).clip(start, stop)
        table = tabulated(density, dim, edges, total=1, reach=stop)
        return replace(table, reach=smooth.reach + reach)

    parts.append((mass**2, law(partial(_with_itself, kernel, dim, knots), marks, smooth.reach)))
    for radius, each in rings:
        around = partial(_with_ring, kernel, dim, knots, radius)
        parts.append((2 * each * mass, law(around, np.array([radius]), radius)))
    return summed(parts)


def _with_itself(
    kernel: Callable[[Floats], Floats], dim: int, knots: Floats, radii: Floats
) -> Floats:
    """q at `radii`, for a `kernel` that is smooth between the `knots` and ends at the last."""
    values = [_at_radius(kernel, dim, knots, radius) for radius in radii.ravel()]
    return np.reshape(values, radii.shape)


def _at_radius(kernel: Callable[[Floats], Floats], dim: int, knots: Floats, r: float) -> float:
    # The mean over the sphere has a kink wherever that sphere touches a knot of the other factor.
    kinks = np.concatenate([knots, [r / 2], np.abs(r - knots[knots > r / 2])])
    s, weights = rule_between(0, knots[-1], kinks)
    weights = weights * kernel(s) * sphere(s, dim)
    s, weights = s[weights != 0], weights[weights != 0]
    return 2 * float(weights @ _mean_over_far_side(kernel, dim, knots, r, s))


def _mean_over_far_side(
    kernel: Callable[[Floats], Floats], dim: int, knots: Floats, r: float, s: Floats
) -> Floats:
    """The mean over the sphere |x| = s of f(t), where t = |x - r e|, counting only t > s."""
    nearest, furthest = np.maximum(s, r - s), r + s
    owner, start, stop = cut(nearest, furthest, knots)
    radius = s[owner]

    def angle(t: Floats) -> Floats:
        cosine = ((radius - t) * (radius + t) + r * r) / (2 * r * radius)
        return np.asarray(np.arccos(cosine.clip(-1, 1)))

    # The ends are known exactly, and `angle` would lose them to rounding where r and s differ much.
    first = np.where(start > nearest[owner], angle(start), np.arccos(np.minimum(r / 2 / radius, 1)))
    theta, weights = rule(first, np.where(stop < furthest[owner], angle(stop), np.pi))
    t = np.sqrt(r * r + radius[:, None] * (radius[:, None] - 2 * r * np.cos(theta)))
    weights = weights / np.pi if dim == 2 else weights * np.sin(theta) / 2
    return np.asarray(np.bincount(owner, (weights * kernel(t)).sum(axis=1), len(s)), np.float64)


def _with_ring(
    kernel: Callable[[Floats], Floats], dim: int, knots: Floats, ring: float, radii: Floats
) -> Floats:
    """The mean of such a `kernel` over a `ring` or sphere, whose centre lies at each of `radii`."""
    r = radii.reshape(-1, 1)

    def integrand(row: np.ndarray, angle: Floats) -> Floats:
        t = np.sqrt((r[row, 0] - ring) ** 2 + 4 * r[row, 0] * ring * np.sin(angle / 2) ** 2)
        return np.asarray(kernel(t) * (1 / np.pi if dim == 2 else np.sin(angle) / 2))

    rises = (np.append(0, knots) ** 2 - (r - ring) ** 2) / (4 * r * ring)
    return integrals(integrand, 2 * np.arcsin(np.sqrt(rises.clip(0, 1)))).reshape(radii.shape)


def _between_rings(a: float, b: float, dim: int) -> PairShape:
    """The distribution of the distance between points on two rings or spheres about one centre."""
    least, most = abs(a - b), a + b

    def density(x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            heron = (x - least) * (x + least) * (most - x) * (most + x)
            values = 1 / (np.pi**2 * np.sqrt(heron)) if dim == 2 else 1 / (8 * np.pi * a * b * x)
        return np.where(((least < x) | (least == 0)) & (x < most), values, 0.0)

    def integral(x: Floats) -> Floats:
        share = np.clip((x - least) * (x + least) / (4 * a * b), 0, 1)
        return np.asarray(2 / np.pi * np.arcsin(np.sqrt(share)) if dim == 2 else share)

    knots = np.union1d(OCTAVES, around_poles([least, most]))
    return PairShape(density, integral, 1.0, most, dim, knots)
