"""Estimators as users write them: right ones that the battery must pass, and subtly wrong ones."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist

from ppa_core import Box, Pattern
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators import empty_space_cdf, j_function, nearest_neighbor_cdf, ripley_k
from ppa_validation.lab.battery.checks import estimator_checks
from ppa_validation.lab.battery.report import CheckReport


def weighted_pairs(pattern: Pattern, r: Floats) -> tuple[Floats, Floats]:
    """The length of each close pair, and its translation weight over n(n - 1) / |W|."""
    points, window = pattern.points, pattern.window
    i, j = cKDTree(points).query_pairs(2 * r.max(), output_type="ndarray").T.copy()
    d = np.linalg.norm(points[i] - points[j], axis=1)
    shares = window.overlap_share(points, i, points, j).clip(1e-9)
    return d, 2 * window.volume / (pattern.n * (pattern.n - 1)) / shares


def plain_k(pattern: Pattern, r: Floats) -> Floats:
    d, weights = weighted_pairs(pattern, r / 1.99)
    return (d <= r[:, None]) @ weights


def kernel_g(pattern: Pattern, r: Floats) -> Floats:
    """With Epanechnikov's kernel, Stoyan's bandwidth and the divisor r."""
    half = 0.15 / pattern.intensity ** (1 / pattern.dim)
    d, weights = weighted_pairs(pattern, (r + half) / 2)
    kernel = 0.75 / half * (1 - ((d - r[:, None]) / half) ** 2).clip(0)
    spheres = pattern.dim * UNIT_BALL_VOLUME[pattern.dim] * r ** (pattern.dim - 1)
    return np.asarray(kernel @ weights / spheres)


def hanisch_g(pattern: Pattern, r: Floats) -> Floats:
    """For boxes: each neighbour that is nearer than the edge, over the volume where it would be."""
    d = cKDTree(pattern.points).query(pattern.points, [2])[0].ravel()
    d = d[d <= pattern.window.boundary_distance(pattern.points)]
    weights = 1 / (np.ptp(pattern.window.bounds, axis=0) - 2 * d[:, None]).prod(axis=1)
    return np.asarray((d <= r[:, None]) @ weights / pattern.intensity)


def _root(k: Floats, dim: int) -> Floats:
    return np.asarray((k / UNIT_BALL_VOLUME[dim]) ** (1 / dim))


def _uncorrected(pattern: Pattern, r: Floats) -> Floats:
    return np.asarray((pdist(pattern.points) <= r[:, None]).mean(axis=1) * pattern.window.volume)


def _torus(pattern: Pattern, r: Floats) -> Floats:
    lower, upper = pattern.window.bounds
    tree = cKDTree((pattern.points - lower) % (upper - lower), boxsize=upper - lower)
    pairs = tree.count_neighbors(tree, r) - pattern.n
    return np.asarray(pairs * pattern.window.volume / (pattern.n * (pattern.n - 1)))


def _in_box(estimator: Callable[..., Any], box: Callable[[Pattern], Box]) -> Callable[..., Any]:
    return lambda pattern, r: estimator(Pattern(pattern.points, box(pattern)), r)


def _frame(pattern: Pattern) -> Box:
    return Box(*pattern.window.bounds)


def _counting(keep: Callable[[Floats, Floats], Any]) -> Callable[..., Any]:
    def estimator(pattern: Pattern, r: Floats) -> Floats:
        d, weights = weighted_pairs(pattern, r)
        return np.asarray(keep(d, r[:, None]) @ weights)

    return estimator


def _single_precision(pattern: Pattern, r: Floats) -> Floats:
    points = pattern.points.astype(np.float32)
    return plain_k(Pattern(points, pattern.window, outside="snap"), r)


def _one_way(pattern: Pattern, r: Floats) -> Floats:
    """The isotropic weight of the first point of each pair, twice. It is unbiased."""
    i, j = cKDTree(pattern.points).query_pairs(r.max() * 1.01, output_type="ndarray").T.copy()
    d = np.linalg.norm(pattern.points[i] - pattern.points[j], axis=1)
    weights = 2 / pattern.window.sphere_share(pattern.points, i, d.clip(1e-9 * r[0]))
    pairs = pattern.n * (pattern.n - 1)
    return np.asarray((d <= r[:, None]) @ weights * pattern.window.volume / pairs)


def _half_plane(pattern: Pattern, r: Floats) -> Floats:
    """Pairs that lie more along x than along y, twice. It is unbiased for isotropic points."""
    i, j = cKDTree(pattern.points).query_pairs(r.max() * 1.01, output_type="ndarray").T.copy()
    shifts, n = np.abs(pattern.points[i] - pattern.points[j]), pattern.n
    weights = 2 + 2 * np.sign(shifts[:, 0] - shifts[:, 1])
    weights /= pattern.window.overlap_share(pattern.points, i, pattern.points, j)
    within = np.linalg.norm(shifts, axis=1) <= r[:, None]
    return np.asarray(within @ weights * pattern.window.volume / (n * (n - 1)))


def _in_place(pattern: Pattern, r: Floats) -> Floats:
    pattern.points[:] = pattern.points[np.argsort(pattern.points[:, 0])]
    return plain_k(pattern, r)


def _by_even_bins(pattern: Pattern, r: Floats) -> Floats:
    return plain_k(pattern, np.linspace(r[0], r[-1], len(r)))


def _ring_g(pattern: Pattern, r: Floats) -> Floats:
    return kernel_g(pattern, r) * (2 * r) ** (pattern.dim - 2)


class Wrong(NamedTuple):
    """An `estimator` of a `statistic`, and the words that name its fault.

    Those are in the name of a mistake, or are that of an exact property. It shows in this `window`.
    """

    statistic: str
    estimator: Callable[..., Any]
    reason: str
    window: str = "long"
    dim: int = 2

    def judged(self, rng: int, parts: tuple[str, ...] = ("",)) -> CheckReport:
        """The report of the checks in that window that have one of these `parts` in their name."""
        checks = estimator_checks(self.statistic, dims=self.dim, windows=self.window, rng=rng)
        chosen = (check for check in checks if any(part in check.name for part in parts))
        return CheckReport.of(self.statistic, [check.run(self.estimator) for check in chosen], 1e-3)

    def is_named(self, report: CheckReport) -> bool:
        """Whether the `report` gives the reason, and no other mistake."""
        exact = [each.name.rpartition("-")[2] for each in report.failures if each.kind == "exact"]
        if self.reason in exact:
            return not report.mistakes
        return len(report.mistakes) == 1 and self.reason in report.mistakes[0]


WRONG = {
    "n² for n(n - 1)": Wrong("K", lambda p, r: plain_k(p, r) * (p.n - 1) / p.n, "n² in place"),
    "The same, with isotropic weights": Wrong(
        "K",
        lambda p, r: ripley_k(p, r, correction="isotropic").values * (p.n - 1) / p.n,
        "n² in place",
        "square",
    ),
    "The same, under a root": Wrong(
        "L", lambda p, r: _root(plain_k(p, r) * (p.n - 1) / p.n, p.dim), "n² in place", dim=3
    ),
    "Each pair counted once": Wrong("K", lambda p, r: plain_k(p, r) / 2, "each pair once"),
    "Each pair counted four times": Wrong("g", lambda p, r: kernel_g(p, r) * 2, "2 too many"),
    "No edge correction": Wrong("K", _uncorrected, "no edge correction"),
    "A point is its own neighbour": Wrong(
        "K", lambda p, r: plain_k(p, r) + p.window.volume / (p.n - 1), "its own"
    ),
    "The window's bounding box": Wrong(
        "K", _in_box(plain_k, _frame), "box in place of the window", "holed"
    ),
    "The points' bounding box": Wrong(
        "K", _in_box(plain_k, lambda p: Box.bounding(p.points)), "points' own"
    ),
    "The bounding box's volume": Wrong(
        "K",
        lambda p, r: plain_k(p, r) * _frame(p).volume / p.window.volume,
        "box's volume",
        "concave",
    ),
    "A torus": Wrong("K", _torus, "torus", "holed"),
    "The left edges of bins": Wrong(
        "K", lambda p, r: plain_k(p, r - (r[1] - r[0])), "one step too small"
    ),
    "A square root in 3D": Wrong("L", lambda p, r: _root(plain_k(p, r), 2), "square root", dim=3),
    "r is not subtracted": Wrong("H", lambda p, r: _root(plain_k(p, r), p.dim), "L in place"),
    "Rings for shells in 3D": Wrong("g", _ring_g, "area of a ring", dim=3),
    "Raw nearest distances": Wrong(
        "G", partial(nearest_neighbor_cdf, correction="none"), "no edge", "thin", dim=3
    ),
    "Probes outside the window": Wrong(
        "F", _in_box(empty_space_cdf, _frame), "box in place of the", "concave"
    ),
    "F over G": Wrong("J", lambda p, r: 1 / j_function(p, r).values.clip(1e-3), "1 / J"),
    "d < r": Wrong("K", _counting(lambda d, r: d < r), "ties"),
    "d > 0 to skip a point itself": Wrong(
        "K", _counting(lambda d, r: (d > 0) & (d <= r)), "duplicates"
    ),
    "A tolerance of 1e-10": Wrong("K", _counting(lambda d, r: d <= r + 1e-10), "unit"),
    "Single precision": Wrong("K", _single_precision, "shift"),
    "The weight of one end of a pair": Wrong("K", _one_way, "order"),
    "Half of the directions": Wrong("K", _half_plane, "axes"),
    "Radii taken to be even": Wrong("K", _by_even_bins, "radii"),
    "Sorting in place": Wrong("K", _in_place, "inputs"),
}
