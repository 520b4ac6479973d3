"""G, F and J: the distributions of the distance to the nearest point."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, Window
from ppa_core.checks import as_count, as_radii, check_choice
from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.curve import Curve
from ppa_estimators.nearest.distances import empty_space_distances, nearest_distances, probes

CORRECTIONS = ("km", "border", "none")


def nearest_neighbor_cdf(
    pattern: Pattern,
    r: ArrayLike,
    *,
    other: Pattern | None = None,
    correction: str = "km",
    metric: str = "euclidean",
) -> Curve:
    """The G function: the fraction of points whose nearest neighbour is within r.

    Parameters
    ----------
    pattern
        The points and their window.
    r
        The radii, in the unit of the points.
    other
        A second pattern in the same window. Distances are then to the nearest point of `other`.
    correction
        How to allow for a nearer neighbour outside the window. "km" is the Kaplan-Meier estimator
        (Baddeley and Gill 1997). "border" uses only the points further than r from the boundary.
        Both are NaN where r exceeds every point's distance to the boundary, so in a membrane use
        "none" with an envelope.
    metric
        "euclidean" for straight distances, or "geodesic" for the shortest paths inside a Mask.

    Returns
    -------
    Curve
        G at each radius. Clustered points give higher values than `csr`.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> g = ppa.nearest_neighbor_cdf(pattern, [0.02])
    >>> bool(g.values[0] > g.csr[0])
    True
    """
    radii = as_radii(r)
    check_choice(correction, "correction", CORRECTIONS)
    distances = nearest_distances(pattern, other, metric, float(radii.max()))
    margins = None if correction == "none" else pattern.window.boundary_distance(pattern.points)
    return _curve("G", radii, distances, margins, correction, other or pattern)


def empty_space_cdf(
    pattern: Pattern, r: ArrayLike, *, correction: str = "km", n_probes: int = 16_384
) -> Curve:
    """The F function: the fraction of the window that is within r of a point.

    Parameters
    ----------
    pattern
        The points and their window.
    r
        The radii, in the unit of the points.
    correction
        "km", "border" or "none", as in `nearest_neighbor_cdf`.
    n_probes
        The number of fixed, evenly spread positions at which the distance is measured.

    Returns
    -------
    Curve
        F at each radius. Clustered points give lower values than `csr`.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> f = ppa.empty_space_cdf(pattern, [0.05])
    >>> bool(f.values[0] < f.csr[0])
    True
    """
    check_choice(correction, "correction", CORRECTIONS)
    count = as_count(n_probes, "n_probes", minimum=1)
    distances = empty_space_distances(pattern, count)
    margins = None if correction == "none" else _probe_margins(pattern.window, count)
    return _curve("F", as_radii(r), distances, margins, correction, pattern)


def j_function(
    pattern: Pattern,
    r: ArrayLike,
    *,
    other: Pattern | None = None,
    correction: str = "km",
    n_probes: int = 16_384,
) -> Curve:
    """The J function, J(r) = (1 - G(r)) / (1 - F(r)).

    J is below 1 for clustered points and above 1 for regular points.

    Parameters
    ----------
    pattern
        The points and their window.
    r
        The radii, in the unit of the points.
    other
        A second pattern in the same window. G then uses the distances to the points of `other`, and
        F is that of `other`.
    correction, n_probes
        As in `empty_space_cdf`.

    Returns
    -------
    Curve
        J at each radius. It is NaN where F has reached 1.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> bool(ppa.j_function(pattern, [0.02]).values[0] < 1)
    True
    """
    g = nearest_neighbor_cdf(pattern, r, other=other, correction=correction)
    f = empty_space_cdf(other or pattern, r, correction=correction, n_probes=n_probes)
    values = (1 - g.values) / np.where(f.values < 1, 1 - f.values, np.nan)
    return replace(g, name="J", values=values, csr=np.ones_like(values))


def mean_nearest_distance(
    pattern: Pattern, other: Pattern | None = None, *, metric: str = "euclidean"
) -> float:
    """The mean distance from a point to its nearest neighbour, without edge correction.

    Parameters
    ----------
    pattern
        The points and their window.
    other
        A second pattern in the same window. Distances are then to the nearest point of `other`.
    metric
        "euclidean" for straight distances, or "geodesic" for the shortest paths inside a Mask.

    Returns
    -------
    float
        The mean, in the unit of the points.

    Examples
    --------
    >>> pattern = ppa.Pattern([[1, 1], [2, 1], [6, 1]], ppa.Box((0, 0), (10, 10)))
    >>> ppa.mean_nearest_distance(pattern)
    2.0
    """
    return float(nearest_distances(pattern, other, metric).mean())


def poisson_cdf(r: Floats, targets: Pattern) -> Floats:
    """1 - exp(-λ |ball|): G and F for random points as dense as `targets`, far from any edge."""
    dim = targets.window.intrinsic_dim
    return np.asarray(-np.expm1(-targets.intensity * UNIT_BALL_VOLUME[dim] * r**dim))


def shares_within(samples: Iterable[Floats], r: Floats) -> Floats:
    """The share of each sorted sample of distances that is at most `r`."""
    return np.array([sample.searchsorted(r, "right") / len(sample) for sample in samples])


def in_membrane(curve: Curve) -> Curve:
    """G or F with NaN in place of `csr`, because no simple formula holds in a thin sheet.

    The formula for a volume is wrong there. So is the formula for a plane, at radii near the
    sheet's thickness or its radius of curvature. The mean of the simulations is the reference.
    """
    return replace(curve, csr=np.full_like(curve.r, np.nan))


@lru_cache(maxsize=2)
def _probe_margins(window: Window, n: int) -> Floats:
    return window.boundary_distance(probes(window, n))


def _curve(
    name: str,
    r: Floats,
    distances: Floats,
    margins: Floats | None,
    correction: str,
    targets: Pattern,
) -> Curve:
    size = magnitude(targets.points)
    if margins is None:
        values = _at_most(distances, widened(r, size)) / len(distances)
    elif correction == "border":
        values = _reduced_sample(widened(r, size), distances, margins)
    else:
        values = _kaplan_meier(r, widened(r, size), distances, widened(margins, size))
    return Curve(name, r, values, poisson_cdf(r, targets), correction=correction, unit=targets.unit)


def _at_most(values: Floats, r: Floats) -> Floats:
    return np.sort(values).searchsorted(r, side="right").astype(float)


def _reduced_sample(r: Floats, distances: Floats, margins: Floats) -> Floats:
    """#{distance <= r < margin} / #{r < margin}."""
    inside = len(margins) - _at_most(margins, r)
    hits = _at_most(distances, r) - _at_most(np.maximum(distances, margins), r)
    return np.asarray(hits / np.where(inside > 0, inside, np.nan))


def _kaplan_meier(r: Floats, reach: Floats, distances: Floats, margins: Floats) -> Floats:
    """One less the product, over the distances up to r, of the share at risk that go beyond.

    `reach` is r widened. The `margins` are widened too, so a tie with one is seen, not censored.
    """
    times, events = np.unique(distances[distances <= margins], return_counts=True)
    at_risk = len(distances) - np.sort(np.minimum(distances, margins)).searchsorted(times)
    survival = np.append(1, np.cumprod(1 - events / at_risk))[times.searchsorted(reach, "right")]
    return np.where((r <= margins.max()) | (survival == 0), 1 - survival, np.nan)
