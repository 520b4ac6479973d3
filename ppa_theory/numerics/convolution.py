"""A radial kernel convolved with itself, by quadrature.

q(r) is the integral over x of f(|x|) f(|x - r e|). The half of space that is nearer to 0 than to
r e gives half of it. There the second distance is at least r/2, so only the first factor can be
singular, and the volume element tames that.
"""

from collections.abc import Callable

import numpy as np

from ppa_theory.numerics.quadrature import Floats, cut, rule, rule_between
from ppa_theory.numerics.tables import sphere


def self_convolution(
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
