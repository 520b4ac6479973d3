"""Slow twins of the kernels, written straight from the definitions."""

import itertools
import math

import numpy as np
from scipy import integrate

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def ball(r, dim):
    return (math.pi if dim == 2 else 4 * math.pi / 3) * np.asarray(r, dtype=float) ** dim


def piecewise_integral(function, start, stop, kinks):
    """Gauss-Legendre between kinks, after a substitution that smooths roots at both ends."""
    edges = sorted({start, stop, *(k for k in kinks if start < k < stop)})
    angle, total = np.pi * (_NODES + 1) / 2, 0.0
    for a, b in itertools.pairwise(edges):
        values = np.array([function(x) for x in a + (b - a) * (1 - np.cos(angle)) / 2])
        total += (b - a) * np.pi / 4 * (_WEIGHTS * np.sin(angle)) @ values
    return total


def circle_share(center, radius, lower, upper):
    """Cut the circle wherever it crosses a side's line, and test the middle of each arc."""
    angles = [0, 2 * math.pi]
    for axis, bound in itertools.product((0, 1), (lower, upper)):
        if abs(gap := bound[axis] - center[axis]) < radius:
            for sign in (1, -1):
                angles.append((axis * math.pi / 2 + sign * math.acos(gap / radius)) % (2 * math.pi))
    return sum(
        (b - a) / (2 * math.pi)
        for a, b in itertools.pairwise(sorted(angles))
        if lower[0] - center[0] <= radius * math.cos((a + b) / 2) <= upper[0] - center[0]
        and lower[1] - center[1] <= radius * math.sin((a + b) / 2) <= upper[1] - center[1]
    )


def _slices(center, radius, lower, upper):
    """The range of heights of a ball in the box, and those where a slice meets a side or edge."""
    gaps = [(0, center[k] - lower[k], upper[k] - center[k]) for k in (0, 1)]
    rest = [radius**2 - a**2 - b**2 for a, b in itertools.product(*gaps)]
    kinks = [sign * math.sqrt(x) for x in rest if x > 0 for sign in (1, -1)]
    return max(-radius, lower[2] - center[2]), min(radius, upper[2] - center[2]), kinks


def sphere_share(center, radius, lower, upper):
    if radius == 0:
        return 1.0
    if len(center) == 2:
        return circle_share(center, radius, lower, upper)
    return piecewise_integral(
        lambda z: circle_share(center, math.sqrt(radius**2 - z**2), lower, upper),
        *_slices(center, radius, lower, upper),
    ) / (2 * radius)


def ball_volume(center, radius, lower, upper):
    """Stack the slices of the ball along the last axis."""
    if len(center) == 3:
        return piecewise_integral(
            lambda z: ball_volume(center[:2], math.sqrt(radius**2 - z**2), lower, upper),
            *_slices(center, radius, lower, upper),
        )
    left, right = center[0] - lower[0], upper[0] - center[0]

    def chord(y):
        half = math.sqrt(max(radius**2 - y**2, 0))
        return min(half, left) + min(half, right)

    kinks = [s * math.sqrt(radius**2 - g**2) for g in (left, right) if g < radius for s in (1, -1)]
    start, stop = max(-radius, lower[1] - center[1]), min(radius, upper[1] - center[1])
    return piecewise_integral(chord, start, stop, kinks)


def overlap_share(shift, sides):
    return math.prod(max(1 - abs(h) / side, 0) for h, side in zip(shift, sides, strict=True))


def mean_overlap_share(distance, sides):
    """Average over the directions of one quadrant or octant."""
    if distance == 0:
        return 1.0
    if len(sides) == 2:
        kinks = [math.acos(min(sides[0] / distance, 1)), math.asin(min(sides[1] / distance, 1))]
        return (2 / math.pi) * integrate.quad(
            lambda t: overlap_share((distance * math.cos(t), distance * math.sin(t)), sides),
            *(0, math.pi / 2),
            points=kinks,
        )[0]
    reaches = (*sides[:2], math.hypot(*sides[:2]))
    kinks = [math.sqrt(distance**2 - x**2) for x in reaches if x < distance]
    return (
        piecewise_integral(
            lambda z: (
                (1 - z / sides[2]) * mean_overlap_share(math.sqrt(distance**2 - z**2), sides[:2])
            ),
            *(0, min(distance, sides[2]), kinks),
        )
        / distance
    )


def neighbours(pattern, shells, correction, other=None):
    """The corrected mean number of neighbours with inner < d <= outer, for each such shell."""
    x, y = pattern.points, (other or pattern).points
    lower, upper = pattern.window.bounds
    d = np.sqrt(((x[:, None] - y[None]) ** 2).sum(axis=2))
    if other is None:
        np.fill_diagonal(d, np.inf)
    share = np.ones_like(d)
    for i, j in np.argwhere(d <= max(outer for _, outer in shells)):
        if correction == "ohser":
            share[i, j] = mean_overlap_share(d[i, j], upper - lower)
        elif correction == "translation":
            share[i, j] = overlap_share(x[i] - y[j], upper - lower)
        elif correction == "isotropic":
            share[i, j] = sphere_share(x[i], d[i, j], lower, upper)

    means = []
    for inner, outer in shells:
        counts = (((d > inner) & (d <= outer)) / share).sum(axis=1)
        if correction == "border":
            counts = counts[np.minimum(x - lower, upper - x).min(axis=1) > outer]
        if correction == "volume" and outer > 0:
            start = max(inner, 0)
            seen = [
                ball_volume(c, outer, lower, upper) - ball_volume(c, start, lower, upper) for c in x
            ]
            counts = counts * (ball(outer, pattern.dim) - ball(start, pattern.dim)) / np.mean(seen)
        means.append(counts.mean() if len(counts) else np.nan)
    return np.array(means)


def intensity(pattern, correction, other=None):
    count = other.n if other else pattern.n - (correction != "border")
    return count / pattern.window.volume


def ripley_k(pattern, r, correction, other=None):
    counts = neighbours(pattern, [(-1, radius) for radius in r], correction, other)
    return counts / intensity(pattern, correction, other)


def rank_test_p_value(curves, alternative):
    """The extreme rank length p-value of the first row."""

    def rank(value, column):
        ties = (np.sum(column == value) + 1) / 2
        below, above = np.sum(column < value) + ties, np.sum(column > value) + ties
        return {"two-sided": min(below, above), "less": below, "greater": above}[alternative]

    ranks = [sorted(map(rank, curve, curves.T)) for curve in curves]
    return sum(other <= ranks[0] for other in ranks) / len(curves)
