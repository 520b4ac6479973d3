"""The quantities in which groups are compared: the density and the excess of close pairs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Box, Grid, Pattern
from ppa_core.types import Floats, Ints
from ppa_core.windows.regions import members
from ppa_estimators.blinking.blinks import measure_blinks
from ppa_estimators.blinking.bursts import Bursts
from ppa_estimators.blinking.lags import as_frames
from ppa_estimators.blinking.linking import linked
from ppa_estimators.close_pairs.clustering import numbered_regions, unrounded_and_shuffled
from ppa_estimators.close_pairs.dimension import Dimensions
from ppa_estimators.close_pairs.distances import Distances, reach_of
from ppa_estimators.close_pairs.ladders import most_near
from ppa_estimators.close_pairs.rungs import WIDER
from ppa_estimators.close_pairs.walls import Walls
from ppa_estimators.uneven.extent import Extent, clump_of, thinned

_RUNGS, _PROBES = 32, 2**12
# The most that chance allows in a near ball has a margin of up to this share over the least.
_MARGIN, _MOST_CHANCE = 0.8, 0.9
#: The relative error of a value that depends on merged blinks, or on an estimated outline.
TOLERANCE = 0.06
# Clustered points show the outline less well. That adds a relative error of _BY_CLUSTERS over the
# root of the number of clusters. With too few clusters the window is used, with the error
# _OF_WINDOW.
_BY_CLUSTERS, _OF_WINDOW = 1.0, 0.6
_MOST_FILLED = 1.25  # the box around a few clusters is smaller than their specimen
_LEAST_WITHIN = 0.15  # of the points; with fewer within its rim, a specimen has no volume


@dataclass(frozen=True, eq=False)
class LocalPairs:
    """One image's excess of pairs within each radius `r`, over what their surroundings explain.

    The excess lies between `lowest` and `highest`, depending on the outline and the trend.
    `expected` is the number of pairs by chance, and `noise` is its variance, or 0 where r is too
    large for the specimen. `sizes` has three numbers of pairs for scaling. The first two would give
    one neighbour to each point of the first or the other kind. The third is what the surrounding
    density gives in a ball of radius 1.

    `per_point` is the number of molecules per point, `filled` is the fraction of the window that
    the specimen fills, and `tolerance` is the relative error of the density. These three are NaN if
    they cannot be estimated.
    """

    r: Floats
    lowest: Floats
    highest: Floats
    expected: Floats
    noise: Floats
    sizes: Floats
    per_point: float
    filled: float
    tolerance: float


def molecules_of(
    pattern: Pattern, frames: ArrayLike | None, gap: int | None = None
) -> Pattern | Bursts | None:
    """The molecules, or the points if there are no `frames`. None if blinks cannot be merged."""
    if frames is None:
        return pattern
    blinks = measure_blinks(pattern, frames, gap=gap)
    return None if blinks.problem else linked(pattern, as_frames(frames, pattern.n), blinks)


def local_pairs(
    first: Pattern | Bursts | None,
    r_max: float,
    *,
    other: Pattern | Bursts | None = None,
    regions: ArrayLike | None = None,
    counted: int | None = None,
) -> LocalPairs:
    """The close pairs of the result of `molecules_of`, or between that and an `other` kind.

    `regions` gives the region of each point, first of the first kind and then of the other. If some
    points define the window, only `counted` points count towards the density.
    """
    r = r_max * 0.5 ** (np.arange(_RUNGS)[::-1] / 2)
    sums, sizes = np.zeros((4, _RUNGS)), np.zeros(3)
    if first is None:
        none = np.zeros(_RUNGS)
        return LocalPairs(r, none, none, none, none, sizes, math.nan, math.nan, math.nan)
    kinds = [_Kind.of(each) for each in (first, other) if each is not None]
    own, pattern = kinds[0], kinds[0].pattern
    rows = np.concatenate([each.rows + k * own.points for k, each in enumerate(kinds)])
    labels = numbered_regions(regions, sum(each.points for each in kinds))[rows]
    points = np.vstack([each.pattern.points for each in kinds])
    points, order = unrounded_and_shuffled(points, Grid.of(points))
    # Pairs count only if they lie over a gap apart in time, or else in kind.
    is_other = (order >= pattern.n).astype(np.int64)
    times, gap = (is_other, 0) if other is not None else (own.starts[order], own.gap)
    walls, most = Walls(pattern), pattern.window.intrinsic_dim
    clump = clump_of(pattern, labels[: pattern.n])
    for part in members(labels[order], labels.max(initial=0) + 1):
        if reach := _reach(points[part], clump):
            distances = Distances(points[part], reach, times[part], gap)
            dimensions = Dimensions.of(points[part], reach, most, walls)
            sums += _excess(distances, dimensions, r)
            ring = np.diff(distances.within(np.array([[reach / 2, reach]])))[0, 0]
            sizes[2] += ring * _of_all(distances, reach) / (reach**most * (1 - 0.5**most))
    sizes[:2] = (pattern.n, kinds[1].pattern.n) if other is not None else pattern.n / 2
    share = 1 if counted is None else counted / own.points
    filled, tolerance = _filled(pattern, share, clump, labels[: pattern.n])
    if own.per_point < 1:
        tolerance = max(tolerance, TOLERANCE)
    lowest, highest, expected, noise = sums
    return LocalPairs(r, lowest, highest, expected, noise, sizes, own.per_point, filled, tolerance)


@dataclass(frozen=True)
class _Kind:
    """The bursts of so many `points` as a `pattern`, with the `rows` at which they begin."""

    pattern: Pattern
    points: int
    rows: Ints
    starts: Ints
    gap: int
    per_point: float

    @classmethod
    def of(cls, given: Pattern | Bursts) -> _Kind:
        if isinstance(given, Pattern):
            return cls(given, given.n, np.arange(given.n), np.arange(given.n), 0, 1.0)
        own, n = given.bursts, len(given.labels)  # the bursts lose molecules in dense clusters
        return cls(own.pattern, n, own.first, own.starts, own.blinks.gap, given.pattern.n / n)


def _reach(points: Floats, clump: float) -> float:
    """A few large clusters hold so many pairs that the reach would end within them."""
    sets = [points, thinned(points, clump)] if clump and len(points) else [points]
    return max((reach_of(each, outlined=False) for each in sets if len(each) >= 3), default=0.0)


def _excess(distances: Distances, dimensions: Dimensions, r: Floats) -> Floats:
    """The four curves of `LocalPairs` in one region."""
    wider, curves = WIDER ** (1 / distances.dim), np.zeros((4, len(r)))
    fits = r * wider <= distances.reach
    radii = np.outer(r[fits], [0, 1, wider])
    _, near, total = distances.within(radii).T
    most = most_near(radii, dimensions, distances).clip(max=_MOST_CHANCE)
    least = np.maximum(most / (1 + _MARGIN * (1 + distances.isolation)), wider**-dimensions.most)
    many, few = ((total - near) * share / (1 - share) for share in (most, least))
    noise = np.maximum(near, few).clip(1) + few * least / (1 - least)
    scale = np.array([_of_all(distances, each) for each in radii[:, 2]])
    curves[:, fits] = np.array([near - many, near - few, few, noise * scale]) * scale
    return curves


def _of_all(distances: Distances, radius: float) -> float:
    """The pairs of all points, over those of the points that were measured to this `radius`."""
    kept = distances.level(radius).kept
    return distances.n * (distances.n - 1) / (kept * (kept - 1))


def _filled(pattern: Pattern, counted: float, clump: float, regions: Ints) -> tuple[float, float]:
    """The fraction of the window that the specimen fills, and its relative error.

    A drawn window is taken to be the specimen. A box is the specimen only if the points fill it.
    Otherwise the volume is that of the specimen's interior, multiplied by the ratio of all points
    to those in the interior. A cluster counts as one point. If some points define the window, only
    the fraction `counted` of the points is used.
    """
    window = pattern.window
    if counted == 1 and not isinstance(window, Box):
        return 1.0, 0.0
    is_given = counted == 1 and window != Box.bounding(pattern.points)
    extent = Extent.of(pattern, clump, regions)
    if is_given and (extent is None or extent.fills(window)):
        return 1.0, 0.0
    if extent is None:
        return math.nan, math.nan
    within, _, volume = extent.interior(window, _PROBES)
    if not clump and len(within) < _LEAST_WITHIN * len(extent.corners):
        return math.nan, math.nan
    apart = len(thinned(extent.points, clump)) if clump else pattern.n
    one, tolerance = pattern.n / apart, TOLERANCE + (_BY_CLUSTERS / apart**0.5 if clump else 0)
    filled = counted * (pattern.n + one) / (len(within) + one) * volume / window.volume
    return (min(float(filled), _MOST_FILLED), tolerance) if volume else (1.0, _OF_WINDOW)
