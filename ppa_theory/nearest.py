"""The integrals over one Neyman-Scott cluster that the nearest-distance functions F and J need.

Let P(x) be the probability that an offspring of a parent at x falls within r of the origin, and φ
the generating function of the count. Then 1 - F(r) = exp(-κ ∫ 1 - φ(1 - P(x)) dx). J(r) is the mean
of φ'(1 - P(x)) / μ over the offspring's own distribution of x (van Lieshout and Baddeley 1996).
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np
import scipy

from ppa_theory import symbols
from ppa_theory.counts import Counts
from ppa_theory.model import ClusterModel
from ppa_theory.numerics.quadrature import Floats, rule_between
from ppa_theory.numerics.tables import UNIT_BALL
from ppa_theory.symbolic import count_laws
from ppa_theory.symbolic.functions import vectorised

# In scales, with 1 among them, where a disk ends. The sums over them are right to about 1e-4.
_DISTANCES = np.geomspace(1e-4, 1e5, 1801)
_STEPS, _STEP_WEIGHTS = rule_between(0, 1, np.array([0.1, 0.5]))


@lru_cache(maxsize=4096)
def cluster_cover(model: ClusterModel, r: float, counts: Counts, mu: float) -> tuple[float, float]:
    """The mean volume within `r` of one cluster's points, and J(r), both at unit scale."""
    if r == 0:
        return 0.0, 1.0
    dim, within = model.dim, _cdf(model)
    ball = UNIT_BALL[dim]
    edges = np.concatenate([[0], _DISTANCES, r + _DISTANCES[::2], r - _DISTANCES[::2]])
    edges = np.unique(edges.clip(0))
    x = (edges[:-1] + edges[1:]) / 2
    missed = 1 - _hit_chance(within, x, r, dim).clip(0, 1)
    none, no_sibling = (function(missed, mu) for function in _generating_functions(counts))
    # P integrates to the ball's volume, so summing over it cancels the error of the sum.
    volumes = np.diff(edges**dim)
    covered = ball * r**dim * ((1 - none) @ volumes) / ((1 - missed) @ volumes)
    return float(covered), float(1 - (1 - no_sibling) @ np.diff(within(edges)))


def _hit_chance(within: Callable[[Floats], Floats], x: Floats, r: float, dim: int) -> Floats:
    """P at the distances `x`: the mean over the rays from the parent of their share in the ball."""
    widest = np.where(x > r, np.arcsin(np.minimum(r / x, 1)), np.pi)[:, None]
    angle = widest * _STEPS
    along = x[:, None] * np.cos(angle)
    half_chord = np.sqrt((r**2 - (x[:, None] * np.sin(angle)) ** 2).clip(0))
    shares = within(along + half_chord) - within(along - half_chord)
    density = 1 / np.pi if dim == 2 else np.sin(angle) / 2
    return np.asarray((shares * density * widest) @ _STEP_WEIGHTS)


@cache
def _cdf(model: ClusterModel) -> Callable[[Floats], Floats]:
    """The share of the offspring within a distance of their parent, from a table."""
    inside = 1 - model.offspring.tail(_DISTANCES)
    table = scipy.interpolate.PchipInterpolator(np.append(0, _DISTANCES), np.append(0, inside))
    return lambda distance: np.asarray(table(distance.clip(0, _DISTANCES[-1])))


@cache
def _generating_functions(counts: Counts) -> tuple[Any, Any]:
    """Those of the number of offspring, and of the number of siblings of a typical one."""
    if not isinstance(counts, str):
        return (lambda z, _: counts.generating(z)), (lambda z, _: counts.siblings.generating(z))
    offspring, z, mu = count_laws.GENERATING_FUNCTIONS[counts], count_laws.z, symbols.mu
    return vectorised(offspring, z, mu), vectorised((offspring.diff(z) / mu).powsimp(), z, mu)
