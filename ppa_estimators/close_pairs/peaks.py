"""Compact spots that stand out from an even background, however few of the pairs they hold.

About a point, the ball that holds its k nearest neighbours is compared with a shell further out
that holds m. For uniform points the ball's share of their two volumes is Beta(k, m).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.blinking.lags import pairs_beyond
from ppa_estimators.close_pairs.rungs import least

# The number of points in a ball rises by the factor _STEP, from _FEWEST to _LARGEST_SHARE of all
# points. For balls of more than _MOST points, the pattern is thinned.
_FEWEST, _STEP, _MOST, _LARGEST_SHARE = 6, 1.6, 64, 1 / 8
# The centres that are tried for each ball's worth of points, and a bound on their neighbours.
_CENTERS, _MOST_NEIGHBOURS = 16, 100_000
# The shell begins at this many times k neighbours, past a cluster's tail, and holds 2 k + 30.
_TAIL, _SHELL, _LEAST_SHELL = 1.75, 2, 30
# A smooth density may be this much higher in the ball than around it.
_MARGIN = 1.15
# The points of a shell may be this much more crowded than if they filled it. An edge gives 2.
_EVEN, _PROBES = 2.5, 32
# A filament or a crossing aligns the points around it within these angles. An alignment of _LIKELY
# standard errors excludes a spot, and one of _SURE counts as a ridge.
_ANGLES, _LIKELY, _SURE = np.radians([5, 12]), 2.5, 3.5
# Ridges are assumed everywhere if they explain this fraction of all spots, or of the spots that
# chance gives less than _SELDOM times. A spot must then be _FAR_CLEARER to count.
_MOSTLY_RIDGES, _SELDOM, _FAR_CLEARER = 1 / 3, 1.5, 1e-5
# One spot with over this share of the points is a body, such as a nucleus.
_BODY = 1 / 20
_WORTH_KEEPING = 3e-3
# One spot is found at several centres and sizes (2.5 to 9 in even specimens), so the number of
# independent places is divided by this.
_SHARED = 2
# Choosing the number of spots with the smallest p-value counts as this many tests.
_LOOKS = 3
# For a Gaussian cluster, this converts the clearest ball's radius to the clearest radius of pairs.
_TO_PAIRS = 1.25

_nothing = partial(np.empty, 0)


@dataclass(frozen=True, eq=False)
class Peaks:
    """Separate spots, each with its `radius` and the `chance` of one at each of the `places`."""

    chance: Floats = field(default_factory=_nothing)
    radius: Floats = field(default_factory=_nothing)
    places: float = 0.0

    @classmethod
    def pooled(cls, parts: Sequence[Peaks]) -> Peaks:
        """The spots of several regions or images together, the clearest first."""
        chance, radius = np.hstack([np.empty((2, 0)), *([p.chance, p.radius] for p in parts)])
        order = chance.argsort(kind="stable")
        return cls(chance[order], radius[order], sum(each.places for each in parts))

    @property
    def expected(self) -> Floats:
        """The most spots as clear as each that chance gives on average."""
        return self.chance * self.places

    @property
    def p_value(self) -> float:
        """The Poisson chance of so many spots that are so clear."""
        return least(_LOOKS * self._tails())

    @property
    def count(self) -> int:
        """The number of spots that give the p-value."""
        return int(self.chance.size and self.chance.size - self._tails()[::-1].argmin())

    @property
    def scale(self) -> float:
        """About twice the σ of those spots."""
        return _TO_PAIRS * float(np.median(self.radius[: self.count])) if self.count else math.nan

    def _tails(self) -> Floats:
        return np.asarray(special.pdtrc(np.arange(self.chance.size), self.expected))


def peaks_of(points: Floats, dim: int, frames: Ints | None, gap: int) -> Peaks:
    """The dense spots among one region's shuffled `points`, which fill at most `dim` dimensions.

    Points that are at most `gap` `frames` apart may be one molecule, and then count as one.
    """
    from scipy.spatial import KDTree

    n, tree, found = len(points), None, [np.empty((6, 0))]
    for size in (sizes := _sizes(n)):
        k, thinned = min(round(size), _MOST), round(n * min(_MOST / size, 1))
        if tree is None or tree.n != thinned:
            tree = KDTree(points[:thinned], balanced_tree=False, compact_nodes=False)
        tried = min(thinned, min(_CENTERS * thinned, _MOST_NEIGHBOURS) // k)
        chance, *rest = _clear(tree, _densest(tree, k, tried), k, dim, frames, gap)
        found.append(np.array([chance * tried / n, np.full(len(chance), size), *rest]))
    spots, places = np.hstack(found), n * len(sizes) / _SHARED
    spots = spots[:, spots[0].argsort(kind="stable")]
    chance, held, rows, radius, lined_up, is_even = spots
    kept = _separate(points[rows.astype(np.int64)], radius)
    limit = _ridge_limit(chance[kept] * places, lined_up[kept] > _SURE)
    kept = kept[(chance[kept] * places < limit) & (lined_up[kept] <= _LIKELY) & (is_even[kept] > 0)]
    kept = np.delete(kept, np.flatnonzero(held[kept] > _BODY * n)[:1])
    return Peaks(chance[kept], radius[kept], places)


def _ridge_limit(expected: Floats, on_ridge: Bools) -> float:
    """Where many spots lie on ridges, any other may do so unseen, unless it is far clearer."""
    for among in (on_ridge, on_ridge[expected < _SELDOM]):
        if among.sum() > _MOSTLY_RIDGES * len(among):
            return float(_FAR_CLEARER * expected[on_ridge].min())
    return math.inf


def _sizes(n: int) -> Floats:
    """The points that the balls hold. Thinning to more than can be tried would be wasted."""
    sizes = _FEWEST * _STEP ** np.arange(math.log(n, _STEP))
    is_tried = (sizes <= _MOST) | (n * _MOST / sizes <= _MOST_NEIGHBOURS)
    return np.asarray(sizes[is_tried & (sizes <= _LARGEST_SHARE * n) & (n > 2 * _LEAST_SHELL)])


def _densest(tree: Any, k: int, tried: int) -> Ints:
    """Those of the first points whose ball of `k` is smaller than that of any other within it."""
    distances, rows = tree.query(tree.data[:tried], k + 1)
    radii = distances[:, -1]
    smallest = np.append(radii, np.inf)[rows.clip(max=tried)].min(axis=1)
    return np.flatnonzero((radii <= smallest) & (radii > 0))


def _clear(
    tree: Any, centers: Ints, k: int, dim: int, frames: Ints | None, gap: int
) -> tuple[Floats, Ints, Floats, Floats, Bools]:
    """The p-value, centre and radius of each clear ball, its `_lined_up`, and if it is even."""
    start, m = round(_TAIL * k), _SHELL * k + _LEAST_SHELL
    distances, rows = tree.query(tree.data[centers], start + m + 1)
    volumes = (distances / distances[:, k, None]) ** dim
    around = m / np.maximum(volumes[:, -1] - volumes[:, start], 1e-9)  # in a ball's volume
    kept = _p_value(k, m, around, 1.0) < _WORTH_KEEPING
    centers, rows, radius = centers[kept], rows[kept], distances[kept, k]
    volumes, around = volumes[kept], around[kept]
    # What the shell's own points have around them is not lowered by an edge or a thin specimen.
    probes = tree.data[rows[:, np.linspace(start + 1, start + m, _PROBES, dtype=int)]]
    crowding = tree.query_ball_point(probes, radius[:, None], return_length=True).mean(axis=1) - 1
    is_even = crowding <= _EVEN * (start + m - k) / (volumes[:, -1] - 1)
    repeats = 1.0 if frames is None else _repeats(frames, rows[:, : k + 1], gap)
    chance = _p_value(k, m, np.maximum(around, crowding), repeats)
    kept = chance < _WORTH_KEEPING
    lined_up = [_lined_up(tree.data[each], k) for each in rows[kept]]
    return chance[kept], centers[kept], radius[kept], np.array(lined_up), is_even[kept]


def _lined_up(points: Floats, k: int) -> float:
    """By how many standard errors the `points` beyond the first `k` + 1 lie in line with those.

    Two on one side count only if they are a ball's radius apart, which another cluster's are not.
    """
    steps = points[k + 1 :] - points[: k + 1].mean(axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    cosines = steps @ steps.T / np.outer(lengths, lengths)
    apart = np.abs(lengths[:, None] - lengths) > np.linalg.norm(points[k] - points[0])
    cosines = np.append(-cosines, cosines[apart])
    seen = (cosines > np.cos(_ANGLES)[:, None]).sum(axis=1) / 2
    shares = _ANGLES / np.pi if points.shape[1] == 2 else (1 - np.cos(_ANGLES)) / 2
    expected = shares * (len(cosines) - len(steps)) / 2
    return float(np.max((seen - expected) / np.sqrt(expected)))


def _p_value(k: int, m: int, around: Floats, repeats: Floats | float) -> Floats:
    """The chance of `k` in a ball, where `m` points show that it should hold those `around`."""
    allowed = _MARGIN * around
    return np.asarray(special.betainc(k / repeats, m / repeats, allowed / (allowed + m)))


def _repeats(frames: Ints, balls: Ints, gap: int) -> Floats:
    """The points for each molecule of each ball, from its excess of pairs within the `gap`."""
    n, own, k = len(frames), frames[balls], balls.shape[1]
    by_chance = 1 - pairs_beyond(frames, gap)[0] / (n * (n - 1) / 2)
    near = (np.abs(own[:, :, None] - own[:, None]) <= gap).sum(axis=(1, 2)) / k - 1
    return np.asarray(1 + (near - by_chance * (k - 1)).clip(0) / max(1 - by_chance, 1e-9))


def _separate(centers: Floats, radii: Floats) -> Ints:
    """The balls that overlap no earlier one."""
    from scipy.spatial import KDTree

    is_kept, tree = np.ones(len(radii), dtype=bool), KDTree(centers)
    for ball, others in enumerate(tree.query_ball_point(centers, 2 * radii)):
        near = np.array(others)
        apart = np.linalg.norm(centers[near] - centers[ball], axis=1)
        near = near[apart < radii[near] + radii[ball]]
        is_kept[ball] &= not (near < ball).any()
        is_kept[near[near > ball]] = False
    return np.flatnonzero(is_kept)
