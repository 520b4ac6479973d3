"""Quick checks for what looks like clustering and is not: trends, voids and unequal cells.

Clusters make counts vary more than Poisson counts do, but by the same factor at every scale above
their own. So each check compares a large scale with a smaller one, and not with Poisson's law.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ppa_core import Pattern, Window
from ppa_core.types import Floats, Ints

#: Gives the region of each position, from 0, or -1.
Locator = Callable[[Floats], Ints]

_FEWEST, _MOST, _PROBES = 20, 20_000, 2**13
_LEVEL = 0.004
# The least variation of the density that is worth a word, as a share of its mean.
_MATTERS = 0.1
_WAVES, _LONGEST_WAVES = 48, 8
_BLOCKS, _MOST_PIECES, _MOSTLY = 1000, 6.5, 0.4


@dataclass(frozen=True)
class Screening:
    """What was found, or else None.

    `variation` is the density's standard deviation at large scales over its mean, `empty` the share
    of the window far from all points, and `contrast` that variation among `regions` regions.
    """

    variation: float | None = None
    empty: float | None = None
    contrast: float | None = None
    regions: int = 1

    @property
    def several(self) -> bool:
        """Whether there are regions of unequal density, or islands of points in an empty window."""
        return self.regions > 1


def screen(pattern: Pattern, locator: Locator | None = None) -> Screening:
    """Check `pattern` for an uneven density, an empty window, and regions of unequal density."""
    if pattern.n < _FEWEST:
        return Screening()
    points, window = pattern.points, pattern.window
    if pattern.n > _MOST:
        points = points[np.random.default_rng(0).choice(pattern.n, _MOST, replace=False)]
    probes = window.spread(_PROBES)
    variation, clumps = _trend(points, probes, window)
    empty, islands = _void(points, probes, window, clumps if variation else None)
    contrast, regions = None, 1
    if locator is not None:
        contrast, regions = _contrast(points, probes, locator)
    return Screening(variation, empty, contrast, regions if contrast else islands)


def _trend(points: Floats, probes: Floats, window: Window) -> tuple[float | None, float]:
    """The variation, if the longest waves stand out; and how many independent clumps there are."""
    lower, extent = window.bounds[0], np.ptp(window.bounds, axis=0)
    orders = np.array(list(itertools.product(range(_WAVES + 1), repeat=window.dim)))
    orders = orders[
        np.argsort(np.linalg.norm(orders / extent, axis=1), kind="stable")[: _WAVES + 1]
    ]
    # A thin axis has no wave among those, and may have a trend of its own.
    across = [k * axis for axis in np.eye(window.dim, dtype=int) for k in (1, 2)]
    across = [order for order in across if not (orders @ order).any()]
    orders = np.vstack([orders, *across])

    def waves(positions: Floats) -> Floats:
        phases = (
            np.pi * ((positions - lower) / extent).T[:, None] * np.arange(orders.max() + 1)[:, None]
        )
        return np.asarray(
            np.prod([each[k] for each, k in zip(np.cos(phases), orders.T, strict=True)], axis=0)
        )

    # Each wave is made orthogonal to the longer ones in the window, so the scores are independent.
    basis = waves(probes)
    gram = np.einsum("ik,jk", basis, basis) / len(probes) + 1e-9 * np.eye(len(orders))
    means = waves(points).mean(axis=1)
    power = len(points) * np.linalg.solve(np.linalg.cholesky(gram), means)[1:] ** 2
    usual = power[_LONGEST_WAVES:_WAVES]
    dispersion = max(float(usual.mean()), 1.0)
    for chosen in (power[: window.dim], power[:_LONGEST_WAVES], power[_WAVES:]):
        excess = (chosen - dispersion).sum() / len(points)
        if (
            excess > _MATTERS**2
            and special.fdtrc(len(chosen), len(usual), chosen.mean() / dispersion) < _LEVEL
        ):
            return math.sqrt(excess), len(points) / dispersion
    return None, len(points) / dispersion


def _void(
    points: Floats, probes: Floats, window: Window, clumps: float | None
) -> tuple[float | None, int]:
    """The empty share if it is large, and the number of islands that the points then form.

    Clusters leave much of a window empty too. But they are many, and scattered all over it.
    """
    from scipy import ndimage

    lower, extent = window.bounds[0], np.ptp(window.bounds, axis=0)
    shape = _grid(extent, _BLOCKS)

    def blocks(positions: Floats) -> Ints:
        places = ((positions - lower) / extent * shape).astype(int).clip(0, shape - 1)
        return np.asarray(np.ravel_multi_index(tuple(places.T), tuple(shape)))

    counts = np.bincount(blocks(points), minlength=shape.prod()).reshape(shape)
    ranked = np.sort(counts, axis=None)
    filled = counts >= ranked[ranked.cumsum() > 0.1 * len(points)][0]  # the rest is background
    labels, _ = ndimage.label(filled, np.ones((3,) * window.dim))
    masses = np.bincount(labels.ravel(), counts.ravel())[1:]
    pieces = masses.sum() ** 2 / (masses**2).sum()
    distance = ndimage.distance_transform_edt(~filled, extent / shape).ravel()[blocks(probes)]
    near = 1.01 * float((extent / shape).max())
    if pieces <= _MOST_PIECES and (empty := float(np.mean(distance > near))) > _MOSTLY:
        return empty, round(pieces)
    if clumps is not None:
        # As many random clumps would leave next to nothing this far from them all.
        spacing = float((extent / _grid(extent, clumps)).max())
        if (empty := float(np.mean(distance > max(near, spacing)))) > _MOSTLY * 0.75:
            return empty, 1
    return None, 1


def _grid(extent: Floats, count: float) -> Ints:
    """The shape of about `count` blocks that are as near to cubes as a thin `extent` allows."""
    sides = np.sort(extent)[::-1]
    side = max((sides[:k].prod() / count) ** (1 / k) for k in range(1, len(sides) + 1))
    return np.asarray(np.rint(extent / side).clip(1), dtype=np.int64)


def _contrast(points: Floats, probes: Floats, locator: Locator) -> tuple[float | None, int]:
    """The variation among regions, if it is beyond that among the parts of each."""
    own, where = locator(points), locator(probes)
    names, sizes = np.unique(where[where >= 0], return_counts=True)
    if len(names) < 2:
        return None, 1
    count, parts = len(names), max(2 ** round(math.log2(_WAVES / len(names))), 2)
    observed, expected = np.zeros((2, count, parts))
    for k, name in enumerate(names):
        observed[k], expected[k] = _halved(points[own == name], probes[where == name], parts)
    n, totals = observed.sum(), observed.sum(axis=1)
    shares = sizes / sizes.sum()
    between = ((totals - n * shares) ** 2 / (n * shares).clip(1e-9)).sum() / (count - 1)
    expected *= (totals / sizes)[:, None]
    freedom = max(np.count_nonzero(expected) - np.count_nonzero(totals), 1)
    within = max(
        ((observed - expected) ** 2 / expected.clip(1e-9))[expected > 0].sum() / freedom, 1
    )
    excess = (between - within) * (count - 1) / max(n, 1)
    if excess > _MATTERS**2 and special.fdtrc(count - 1, freedom, between / within) < _LEVEL:
        return math.sqrt(excess), count
    return None, count


def _halved(points: Floats, probes: Floats, parts: int) -> Floats:
    """The points and the probes in each part, after halving along the longest axis in turn."""
    if parts == 1 or len(probes) < 2:
        return np.pad(
            np.array([[len(points)], [len(probes)]], dtype=float), [(0, 0), (0, parts - 1)]
        )
    axis = np.ptp(probes, axis=0).argmax()
    cut = np.median(probes[:, axis])
    sides = points[:, axis] <= cut, probes[:, axis] <= cut
    low = _halved(points[sides[0]], probes[sides[1]], parts // 2)
    return np.hstack([low, _halved(points[~sides[0]], probes[~sides[1]], parts // 2)])
