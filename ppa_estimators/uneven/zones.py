"""The density in zones at a structure, each against that of the specimen just beyond it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ppa_core.types import Floats, Ints
from ppa_estimators.close_pairs.rungs import least
from ppa_estimators.inference.verdicts import NO_EVIDENCE, UNDECIDED
from ppa_estimators.uneven.extent import siblings_of
from ppa_estimators.uneven.spot import bright_spot

#: What is told of the clearest zone.
ZONE = "from_distance", "to_distance", "density_ratio"
# The distances outside are cut where they hold these shares of the volume there.
_SHARES = np.concatenate([[0], 2 ** np.arange(-10, -2.9, 0.5), np.arange(3, 16) / 16])
_WIDEST = 0.5
# The flank of a zone has so many times its volume, where the specimen has room.
_FLANK = 3
_FEWEST_POINTS, _FEWEST_PROBES = 8, 20
# The factor by which a zone may differ from its flank through an outline that is not quite known,
# and what a smooth trend adds to that over the reach of the close pairs.
_MARGIN, _TREND = 1.05, 0.1
# Clusters show the outline less well, by this over their number.
_BY_CLUSTERS = 7
# Zones overlap, so that about this many of them make one independent test.
_ALIKE = 3
# The variance among shifts is itself uncertain, so what clusters add counts so many times.
_CAUTION = 1.25
_SLIGHT = 8  # the χ² of a slope that chance could give
_STEEPEST = 5
_SHIFTS, _CELLS = 96, 2**14


@dataclass(frozen=True, eq=False)
class Zones:
    """Each zone runs from the distance `start` to `end`. Its flank lies just beyond it.

    Of the `total` points in both, `near` lie in the zone, which has this `share` of their volume.
    Under the null, its share of the points lies between `lowest` and `highest`. `dispersion` is the
    factor by which clusters raise the variance. Zones of several images are pooled by `rank`.
    """

    rank: Floats
    start: Floats
    end: Floats
    near: Floats
    total: Floats
    share: Floats
    lowest: Floats
    highest: Floats
    dispersion: Floats

    @classmethod
    def pooled(cls, images: Sequence[Zones]) -> Zones:
        """Pool the zones of several images, weighted by their effective numbers of points."""
        rows = np.hstack([np.empty((9, 0)), *(list(vars(each).values()) for each in images)])
        rank, start, end, near, total, share, lowest, highest, dispersion = rows
        ranks, place = np.unique(rank, return_inverse=True)
        weight = total / dispersion
        weights, totals = (np.bincount(place, each).astype(float) for each in (weight, total))
        start, end, found, share, lowest, highest = (
            np.bincount(place, weight * each) / weights
            for each in (start, end, near / total, share, lowest, highest)
        )
        counts = found * totals, totals
        return cls(ranks, start, end, *counts, share, lowest, highest, totals / weights)

    @property
    def ratio(self) -> Floats:
        """The density in each zone over that in its flank."""
        with np.errstate(divide="ignore"):
            odds = self.near / (self.total - self.near).clip(0)
        return np.asarray(odds * (1 - self.share) / self.share)

    def p_values(self) -> Floats:
        """The p-values of an excess and of a lack in each zone, adjusted for all these tests."""
        near, far = np.array([self.near, (self.total - self.near).clip(0)]) / self.dispersion
        above = np.where(near > 0, special.betainc(near, far + 1, self.highest), 1)
        below = np.where(far > 0, special.betainc(far, near + 1, 1 - self.lowest), 1)
        return np.asarray(2 * max(len(near) / _ALIKE, 1) * np.array([above, below])).clip(max=1)

    def finding(self, alpha: float) -> dict[str, Any]:
        """The `verdict` and `p_value`, and the clearest zone. An excess goes before a lack."""
        nothing = dict.fromkeys(ZONE)
        if not self.rank.size:
            return {"verdict": UNDECIDED, "p_value": None, **nothing}
        above, below = map(least, self.p_values())
        if min(above, below) > alpha:
            return {"verdict": NO_EVIDENCE, "p_value": min(above, below), **nothing}
        verdict, p_value, sign = ("closer", above, 1) if above <= alpha else ("further", below, -1)
        evidence = _evidence(self.near, self.total, self.share)
        k = int(np.argmax(evidence * (self.p_values()[0 if sign > 0 else 1] <= alpha)))
        found = float(self.start[k]), float(self.end[k]), float(self.ratio[k])
        return {"verdict": verdict, "p_value": p_value, **dict(zip(nothing, found, strict=True))}


def zones_of(
    points: Floats,
    probes: Floats,
    distances: tuple[Floats, Floats],
    measure: Callable[[Floats], Floats],
    reach: float,
    clump: float,
) -> Zones:
    """The zones of `points`, in a specimen that the `probes` fill evenly.

    `distances` has the distances of both to the structure, and `measure` gives them for any place.
    Points within `clump` of each other may belong to one cluster.
    """
    of_points, of_probes = distances
    if not len(points) or np.count_nonzero(of_probes > 0) < _FEWEST_PROBES:
        return Zones.pooled([])
    outer = np.append(0, np.quantile(of_probes[of_probes > 0], _SHARES[1:]))
    cuts = np.concatenate([-outer[:0:-1], outer])
    bands = cuts.searchsorted(of_points), cuts.searchsorted(of_probes)
    counts, volumes = (np.bincount(band, None, len(cuts) + 1).astype(float) for band in bands)
    rank, limits = _limits(counts, volumes)
    if not rank.size:
        return Zones.pooled([])
    (near, total), (inner, whole) = _within(counts, limits), _within(volumes, limits)
    share = inner / whole
    start, end = np.append(-np.inf, cuts).clip(of_probes.min())[limits[:2]]

    def summed(values: Floats) -> tuple[Floats, Floats]:
        return _within(np.bincount(bands[1], values, len(counts)).astype(float), limits)

    # The density may step at the boundary and at the ends of the clearest zone.
    first, last = limits[:2, _evidence(near, total, share).argmax()]
    level = np.sort([len(outer), first, last]).searchsorted(np.arange(len(counts)), "right")
    fitted = (np.bincount(level, counts) / np.bincount(level, volumes).clip(1))[level[bands[1]]]
    shifted = _shifted(points, probes, fitted, lambda x: cuts.searchsorted(measure(x)), len(counts))
    dispersion, siblings = _dispersion(shifted, limits), 0.0
    if clump:  # a wide zone has few places to be shifted to, and those may happen to agree
        siblings = siblings_of(points, points[(bands[0] < first) | (bands[0] >= last)], clump)
        dispersion = np.maximum(dispersion, 1 + siblings * ((end - start) / clump).clip(max=1))

    near_sum, whole_sum = summed(of_probes)
    step = ((whole_sum - near_sum) / (whole - inner) - near_sum / inner) / reach
    margin = _MARGIN + (_TREND + _BY_CLUSTERS * siblings / len(points)) * step
    shares = [share, np.divide(*summed(_trend(points, probes, fitted, level[bands[1]])))]
    spot = bright_spot(points, probes, distances, (level[bands[0]], level[bands[1]]))
    if spot is not None:
        shares.append(np.divide(*summed(spot)))
    bounds = (np.min(shares, axis=0), 1 / margin), (np.max(shares, axis=0), margin)
    lowest, highest = (p * factor / (p * factor + 1 - p) for p, factor in bounds)
    return Zones(rank, start, end, near, total, share, lowest, highest, dispersion)


def _evidence(near: Floats, total: Floats, share: Floats) -> Floats:
    """The binomial log-likelihood ratio."""
    rest = special.rel_entr((total - near).clip(0), total * (1 - share))
    return np.asarray(special.rel_entr(near, total * share) + rest)


def _limits(counts: Floats, volumes: Floats) -> tuple[Floats, Ints]:
    """The rank of each zone, and the bands at which it starts, at which it ends, and its flank.

    A zone takes in the whole inside, or as much as it does of the outside, or none of it.
    """
    outside, below = len(_SHARES), np.append(0, np.cumsum(volumes))
    zones: dict[tuple[float, int], tuple[int, int, int]] = {}
    for k in np.flatnonzero(_SHARES <= _WIDEST).tolist():
        for kind, start in enumerate((0, outside - k, outside)):
            if volume := below[outside + k] - below[start]:
                zones.setdefault((volume, k), (3 * k + kind, start, outside + k))
    ranks, starts, ends = np.array(list(zones.values()), dtype=np.int64).reshape(-1, 3).T
    flanks = below.searchsorted(below[ends] + _FLANK * (below[ends] - below[starts]))
    limits = np.array([starts, ends, flanks.clip(max=len(volumes))])
    (_, total), (inner, whole) = _within(counts, limits), _within(volumes, limits)
    kept = (total >= _FEWEST_POINTS) & (np.minimum(inner, whole - inner) >= _FEWEST_PROBES)
    return ranks[kept].astype(float), limits[:, kept]


def _within(bands: Floats, limits: Ints) -> tuple[Floats, Floats]:
    """The sums of the `bands` over each zone, and over it and its flank."""
    below = np.cumsum(np.insert(bands, 0, 0, axis=-1), axis=-1)
    start, end, flank = (below[..., each] for each in limits)
    return end - start, flank - start


def _trend(points: Floats, probes: Floats, fitted: Floats, levels: Ints) -> Floats:
    """exp(b · x) at each probe, by one step of a Poisson regression from the `fitted` `levels`."""
    sums = np.column_stack([np.bincount(levels, axis) for axis in probes.T])
    offsets = probes - (sums / np.bincount(levels).clip(1)[:, None])[levels]
    pull = points.mean(axis=0) - fitted @ probes / fitted.sum()
    slope = np.linalg.pinv(offsets.T * fitted @ offsets / fitted.sum()) @ pull
    slope *= 1 - _SLIGHT / max(len(points) * pull @ slope, _SLIGHT)
    return np.asarray(np.exp(((probes - probes.mean(axis=0)) @ slope).clip(-_STEEPEST, _STEEPEST)))


def _shifted(
    points: Floats, probes: Floats, fitted: Floats, band_of: Callable[[Floats], Ints], bands: int
) -> Floats:
    """The points, those `fitted` and the volume in each band, for each shift of the structure."""
    lower, sides = probes.min(axis=0), np.ptp(probes, axis=0)
    shape = np.ones(len(sides), dtype=np.int64)
    while shape.prod() < _CELLS:
        shape[np.argmax(sides / shape)] += 1

    def binned(places: Floats, weights: Floats | None = None) -> Floats:
        cells = ((places - lower) / sides * shape).astype(np.int64).clip(0, shape - 1)
        return np.bincount(
            np.ravel_multi_index(tuple(cells.T), shape), weights, shape.prod()
        ).astype(float)

    masses = np.array([binned(points), binned(probes, fitted), binned(probes)], dtype=float)
    used, cells = np.flatnonzero(masses.any(axis=0)), np.indices(tuple(shape))
    middles = lower + (cells.reshape(len(shape), -1).T + 0.5) * sides / shape
    field, masses, sums = band_of(middles).reshape(shape), masses[:, used], []
    for shift in np.random.default_rng(0).integers(shape, size=(_SHIFTS, len(shape))):
        band = np.roll(field, shift, range(len(shape))).ravel()[used]
        sums.append([np.bincount(band, each, bands) for each in masses])
    return np.array(sums).swapaxes(0, 1)


def _dispersion(shifted: Floats, limits: Ints) -> Floats:
    """How many times the binomial variance each zone's contrast has among the `shifted` ones.

    The clearest effect of the true structure is taken out, so that it cannot hide itself. A
    zone that is too thin for the grid takes the largest value of any other.
    """
    (near, total), (inner, whole) = (
        _within(shifted[0] - shifted[1], limits),
        _within(shifted[2], limits),
    )
    share, fitted = inner / whole.clip(1), _within(shifted[1], limits)[1]
    squares = ((near - share * total) ** 2).sum(axis=0)
    binomial = (fitted * share * (1 - share)).sum(axis=0)
    found = np.divide(squares, binomial, out=np.zeros_like(squares), where=binomial > 1e-9)
    found = np.where(binomial > 1e-9, found, found.max(initial=1))
    return np.asarray(1 + _CAUTION * (found - 1).clip(0))
