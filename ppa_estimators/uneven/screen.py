"""Quick checks for what looks like clustering and is not: trends, voids and unequal cells.

Clusters make counts vary more than Poisson counts do, but by the same factor at every scale above
their own. So each check compares a large scale with a smaller one, and not with Poisson counts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from ppa_core import Pattern, Surface, Window
from ppa_core.ties import cells_of
from ppa_core.types import Floats, Ints
from ppa_sim import Process

#: Gives the region of each position, from 0, or -1.
Locator = Callable[[Floats], Ints]

_FEWEST, _MOST, _PROBES = 20, 20_000, 2**13
_LEVEL = 0.004
# The least variation of the density that is worth a word, as a share of its mean.
_MATTERS = 0.1
_WAVES, _LONGEST_WAVES = 48, 8
_MEDIAN_OF_SQUARE, _LONE = 0.455, 40  # of a standard normal; and what no such square reaches
_BLOCKS, _BACKGROUND, _FEW_CLUMPS, _MOSTLY = {2: 1000, 3: 4000}, 0.1, 8, 0.4
# Few points of clusters lie this many blocks inside a patch.
_DEEP, _DEEP_SHARE = 3.5, 0.15
_ONE_ISLAND, _NEARLY_ALL = 1.5, 0.55
_SPARSE = 1 / 20  # a part with more than this share of the others' density is not empty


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


def screen(
    pattern: Pattern, locator: Locator | None = None, null: Process | None = None
) -> Screening:
    """Check `pattern` for an uneven density, an empty window, and regions of unequal density.

    With a `null`, only what that leaves unexplained counts. On a Surface, only the regions are
    checked: the other checks need flat space.
    """
    if pattern.n < _FEWEST:
        return Screening()
    points, window = pattern.points, pattern.window
    generator = np.random.default_rng(0)
    if null is None:
        probes = window.spread(_PROBES)
    else:
        draws = range(math.ceil(_PROBES / pattern.n))
        probes = np.vstack([null.sample(window, generator).points for _ in draws])
    points, probes = (
        each if len(each) <= _MOST else generator.choice(each, _MOST, replace=False)
        for each in (points, probes)
    )
    variation, empty, islands = None, None, 1
    if not isinstance(window, Surface):
        power = _wave_power(points, probes, window)
        variation = _trend(power, len(points), window.dim)
        empty, islands = _void(points, probes, window, power, uneven=variation is not None)
    contrast, regions = None, 1
    if locator is not None:
        contrast, regions = _contrast(points, probes, locator)
    return Screening(variation, empty, contrast, regions if contrast else islands)


def _wave_power(points: Floats, probes: Floats, window: Window) -> Floats:
    """The squared score of each cosine wave, the longest first. Its mean is 1 for random points.

    After the first `_WAVES` come any along a thin axis, which may have a trend of its own.
    """
    lower, extent = window.bounds[0], np.ptp(window.bounds, axis=0)
    every = _candidate_orders(window.dim)
    every = every[np.argsort(np.linalg.norm(every / extent, axis=1), kind="stable")]
    across = (every.sum(axis=1) <= 2) & (np.count_nonzero(every, axis=1) == 1)
    across[: _LONGEST_WAVES + 1] = False
    orders = np.vstack([every[~across][: _WAVES + 1], every[across]])

    def waves(positions: Floats) -> Floats:
        values = np.ones((len(orders), len(positions)))
        for angles, order in zip(np.pi * ((positions - lower) / extent).T, orders.T, strict=True):
            values *= np.cos(np.outer(np.arange(order.max() + 1), angles))[order]
        return values

    # Each wave is made orthogonal to the longer ones in the window, so the scores are independent.
    basis = waves(probes)
    gram = basis @ basis.T / len(probes) + 1e-9 * np.eye(len(orders))
    scores = np.linalg.solve(np.linalg.cholesky(gram), waves(points).mean(axis=1))
    return np.asarray(len(points) * scores[1:] ** 2)


@cache
def _candidate_orders(dim: int) -> Ints:
    """Those that can be among the longest waves: not too many are lower on every axis."""
    every = np.indices((_WAVES + 1,) * dim).reshape(dim, -1).T
    return np.asarray(every[(every + 1).prod(axis=1) <= _WAVES + 1 + 2 * dim])


def _trend(power: Floats, n: int, dim: int) -> float | None:
    """The variation, if the longest waves stand out from the others."""
    usual = power[_LONGEST_WAVES:_WAVES]
    dispersion = max(float(usual.mean()), 1.0)
    for chosen in (power[:_LONGEST_WAVES], power[:dim], power[_WAVES:]):
        excess = (chosen - dispersion).sum() / n
        if excess > _MATTERS**2 and _stands_out(
            chosen.mean() / dispersion, len(chosen), len(usual)
        ):
            return math.sqrt(excess)
    # A sheet or a filament at an angle raises a few waves of any length, and so their mean.
    typical = _typical(power)
    excess = (power - typical).sum() / n
    return math.sqrt(excess) if excess > _MATTERS**2 and power.max() > _LONE * typical else None


def _typical(power: Floats) -> float:
    """The mean power, as the median of the shorter waves gives it."""
    return max(float(np.median(power[_LONGEST_WAVES:_WAVES])) / _MEDIAN_OF_SQUARE, 1.0)


def _stands_out(ratio: float, freedom: int, others: int) -> bool:
    return bool(special.fdtrc(freedom, others, ratio) < _LEVEL)


def _void(
    points: Floats, probes: Floats, window: Window, power: Floats, *, uneven: bool
) -> tuple[float | None, int]:
    """The empty share if it is large, and the number of islands that the points then form.

    Clusters leave much of a window empty too. But they are many, small, and scattered all over it.
    """
    from scipy import ndimage

    extent = np.ptp(window.bounds, axis=0)
    shape = _grid(extent, _BLOCKS[window.dim])

    def blocks(positions: Floats) -> Ints:
        places = cells_of(positions, window.bounds, shape)
        return np.asarray(np.ravel_multi_index(tuple(places.T), tuple(shape)))

    counts = np.bincount(blocks(points), minlength=shape.prod()).reshape(shape)
    around = ndimage.uniform_filter(counts * 3**window.dim, 3)
    filled = (counts > 0) & (around >= np.quantile(around.ravel()[blocks(points)], _BACKGROUND))
    distance = ndimage.distance_transform_edt(~filled, extent / shape)
    near, of_probes = 1.01 * float((extent / shape).max()), distance.ravel()[blocks(probes)]
    empty = float(np.mean(of_probes > near))
    # n over the power is the number of independent clumps that would give it.
    few = len(points) < _FEW_CLUMPS * power[: _WAVES // 2].mean()
    depth = ndimage.distance_transform_edt(distance <= near, extent / shape)
    masses = np.bincount(ndimage.label(distance <= near)[0].ravel(), counts.ravel())[1:]
    islands = masses.sum() ** 2 / (masses**2).sum()
    few = few or (islands < _ONE_ISLAND and empty > _NEARLY_ALL)  # as on a membrane or a filament
    few = few or counts[depth > _DEEP * near].sum() > _DEEP_SHARE * len(points)
    clumps = len(points) / _typical(power)
    spacing = max(float((extent / _grid(extent, clumps)).max()), near)
    if not (empty > _MOSTLY and (few or (uneven and np.mean(of_probes > spacing) > _MOSTLY / 2))):
        return None, 1
    strays = counts[distance > near].sum() / len(points)
    if strays / empty > _SPARSE * (1 - strays) / (1 - empty + 1e-9):
        return None, 1
    return empty, round(islands)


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
    freedom = max(int(np.count_nonzero(expected) - np.count_nonzero(totals)), 1)
    within = max(
        ((observed - expected) ** 2 / expected.clip(1e-9))[expected > 0].sum() / freedom, 1
    )
    excess = (between - within) * (count - 1) / max(n, 1)
    if excess > _MATTERS**2 and _stands_out(between / within, count - 1, freedom):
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
