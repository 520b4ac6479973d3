"""Whether there are clusters to infer, and a first guess of their size and count.

At each radius r, the pairs within r are compared with those within 2.8 r. Random points put a known
share of them within r, and so do points whose density changes slowly.
"""

import math
from typing import NamedTuple

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.pairs.ripley import ripley_k

_STEP, _OUTER, _RUNGS = 2**0.25, 6, 4  # the outer radius lies six steps up
# Points are thinned to about this many neighbours, which keeps the work linear, and the pairs
# nearly independent.
_NEIGHBOURS = 20
# Isolated clusters stand out at any radius between their size and their spacing.
_NEARLY_BEST = 0.8
_HALF_RADII = 1.5  # the best radius for Gaussian clusters, in their half radii


class Start(NamedTuple):
    """A bound on the `p_value` against random points, and a guess of half `radius` and `mu`."""

    p_value: float
    radius: float
    mu: float


def first_guess(pattern: Pattern, rng: np.random.Generator) -> Start:
    """The radius at which pairs stand out most from their surroundings, and what follows."""
    from scipy.spatial import KDTree

    points = pattern.points[rng.permutation(pattern.n)]
    gaps = KDTree(points).query(points[:2000], k=2)[0][:, 1]
    least, most = np.quantile(gaps[gaps > 0], 0.02), np.ptp(pattern.window.bounds, axis=0).max() / 2
    rungs: list[tuple[float, float, int]] = []
    kept = pattern.n
    while least * _STEP**_OUTER <= most or not rungs:
        r = least * _STEP ** np.arange(_RUNGS + _OUTER)
        evidence, neighbours = _contrast(Pattern(points[:kept], pattern.window), r)
        rungs += [(*each, kept) for each in zip(evidence, r, strict=False)]
        expected = neighbours * _STEP ** (pattern.dim * _RUNGS / 2)
        kept = max(min(kept, int(kept * _NEIGHBOURS / max(expected, 1))), 2)
        least *= _STEP**_RUNGS
    best = max(rung[0] for rung in rungs)
    _, radius, kept = next(rung for rung in rungs if rung[0] >= _NEARLY_BEST * best)
    count = _typical_count(points[:kept], radius, pattern.window.volume) * pattern.n / kept
    return Start(min(len(rungs) * math.exp(-best), 1.0), radius / _HALF_RADII, count)


def _contrast(pattern: Pattern, r: Floats) -> tuple[Floats, float]:
    """The binomial log-likelihood ratio at each inner radius, and the most neighbours."""
    from scipy.special import rel_entr

    window, n = pattern.window, pattern.n
    neighbours = ripley_k(pattern, r, correction="none").values * (n - 1) / window.volume
    nodes = (np.arange(64) + 0.5) / 64
    seen = window.mean_overlap_share(np.outer(r, nodes ** (1 / window.dim)).ravel())
    chance = r**window.dim * seen.reshape(len(r), -1).mean(axis=1)
    inner, outer = neighbours[:_RUNGS] * n / 2, neighbours[_OUTER:] * n / 2
    expected = outer * chance[:_RUNGS] / chance[_OUTER:]
    ratios = rel_entr(inner, expected) + rel_entr(outer - inner, outer - expected)
    return np.where(inner > expected, ratios, 0), float(neighbours[-1])


def _typical_count(points: Floats, radius: float, volume: float) -> float:
    """The mean excess of points within `radius`, about those points where it is clearest."""
    from scipy.spatial import KDTree

    dim = points.shape[1]
    counts = KDTree(points).query_ball_point(points[:5000], radius, return_length=True)
    excess = np.maximum(counts - len(points) / volume * UNIT_BALL_VOLUME[dim] * radius**dim, 1)
    return float(np.average(excess, weights=excess**2))
