"""Whether bursts are visits to binding sites, as in DNA-PAINT, or molecules that bleach.

Visits come at a steady rate, and each is one run of frames. A dye that never blinks and is
activated steadily looks the same. One more sign is therefore needed: bursts that fall exactly on
the spots of earlier ones, or more bursts than molecules would have room for.
"""

import math
from typing import NamedTuple

import numpy as np

from ppa_core import Pattern
from ppa_core.io.units import square_micrometres
from ppa_core.types import Floats, Ints
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.blinking.lags import burst_labels, pairs_beyond
from ppa_estimators.blinking.spots import Spot

#: A site returns more often than this. A tetramer has 3 returns.
MOST_RETURNS = 3.5
# The emptiest fifth of a steady movie has this share of the fullest. Some sites get lost.
_PARTS, _STEADY = 5, 0.25
# A visit may miss frames, but seldom has a longer lag than this: so often in one burst.
_LONGEST_MISS, _MOST_PAUSES = 3, 0.25
# Half of a site's returns lie within the spot's median. With fewer neighbours, few can hide there.
_FEW_NEIGHBOURS = 0.5
_SPACING = 3.0  # nm. A fluorescent protein is wider.
# Errors of this size can only be nanometres: in pixels or micrometres they exceed a spot of light.
_ONLY_NM, _LARGE_PIXEL = 0.7, 160.0
# In standard errors of two bursts' positions: the core of a site, and the ring around it. The
# core is 14 times as dense, but at most 2.4 times on a line or in a cluster as wide as the error.
_CORE, _RING, _SHARPER, _SURE = 1.2, (2.0, 3.0), 2.6, 3.0
_LONG, _MOST_CENTERS, _MOST_PAIRS = 3, 3000, 2e6


class Visits(NamedTuple):
    """Whether the bursts `may_be` visits to sites, and the `evidence` if they surely are."""

    may_be: bool = False
    evidence: str | None = None


def is_steady(frames: Ints) -> bool:
    """Whether localisations keep coming from the start of the movie to its end."""
    counts = np.histogram(frames, _PARTS)[0]
    return bool(counts.min() + 2 * math.sqrt(counts.min()) >= _STEADY * counts.max())


def visits_of(pattern: Pattern, frames: Ints, spot: Spot, gap: int) -> Visits:
    """Check whether the bursts of a movie with this `spot` and `gap` are visits to sites."""
    if not is_steady(frames):
        return Visits()
    labels = burst_labels(pattern.points, frames, spot.link, gap)
    order = np.lexsort((frames, labels))
    points, times, labels = pattern.points[order], frames[order], labels[order]
    lengths, goes_on = np.bincount(labels), np.diff(labels) == 0
    starts = times[lengths.cumsum() - lengths]
    centers = np.column_stack([np.bincount(labels, axis) / lengths for axis in points.T])

    near = _Neighbours.of(centers, starts, gap, spot.link)
    is_run = np.diff(times) <= _LONGEST_MISS
    # A visit to a neighbouring site joins a burst by chance, and looks like a pause in it.
    by_chance = len(near.steps) * near.weight * gap / 2 / frames.max()
    pauses, runs = (np.count_nonzero(goes_on & each) / len(lengths) for each in (~is_run, is_run))
    if not runs or pauses - by_chance > min(_MOST_PAUSES, runs):
        return Visits()

    crowd = np.count_nonzero(np.linalg.norm(near.steps, axis=1) <= spot.median) * near.weight
    spacing = spot.median * (UNIT_BALL_VOLUME[pattern.dim] / max(crowd, 1e-9)) ** (1 / pattern.dim)
    if crowd > MOST_RETURNS and spacing * _nanometres(pattern.unit, spot.error) < _SPACING:
        units = "" if pattern.unit else ", if the unit is nm"
        return Visits(True, f"there are more of them than molecules have room for{units}")
    errors = np.diff(points, axis=0)[goes_on & is_run].std(axis=0) / math.sqrt(2)
    if _returns(near, lengths, errors) > MOST_RETURNS:
        return Visits(True, "they return to the very same spots")
    return Visits(bool(crowd > _FEW_NEIGHBOURS))


def _nanometres(unit: str | None, error: float) -> float:
    """The greatest length that one `unit` may have, in nanometres."""
    if (square := square_micrometres(1.0, unit)) is not None:
        return 1e3 * math.sqrt(square)
    if unit == "px":
        return _LARGE_PIXEL
    return 1.0 if error > _ONLY_NM else math.inf


class _Neighbours(NamedTuple):
    """The `steps` from some bursts, the `first`, to `second` ones that are over the gap apart.

    Times `weight`, their number is the mean number of neighbours that a burst has at any lag.
    """

    first: Ints
    second: Ints
    steps: Floats
    weight: float

    @classmethod
    def of(cls, centers: Floats, starts: Ints, gap: int, reach: float) -> "_Neighbours":
        from scipy.spatial import KDTree

        n, tree = len(centers), KDTree(centers, balanced_tree=False, compact_nodes=False)
        rows = np.arange(0, n, 1 + n // _MOST_CENTERS)
        pairs = tree.query_ball_point(centers[rows], reach, return_length=True).sum()
        rows = rows[:: 1 + int(pairs / _MOST_PAIRS)]
        found = KDTree(centers[rows]).sparse_distance_matrix(tree, reach, output_type="ndarray")
        first, second = rows[found["i"]], found["j"]
        is_far = np.abs(starts[first] - starts[second]) > gap
        first, second = first[is_far], second[is_far]
        weight = n * (n - 1) / 2 / max(pairs_beyond(starts, gap)[0], 1) / len(rows)
        return cls(first, second, centers[second] - centers[first], float(weight))


def _returns(near: _Neighbours, lengths: Ints, errors: Floats) -> float:
    """The other visits to a burst's site, or 0 if no sites show.

    The mean of a long burst is more precise than the `errors` of one localisation, and so resolves
    sites that those do not. A thin line is too like a site in 3D, so depth only selects the pairs.
    """
    own, other = lengths[near.first], lengths[near.second]
    steps = near.steps / errors.clip(1e-300) / np.sqrt(1 / own + 1 / other)[:, None]
    counts = (np.minimum(own, other) >= _LONG) & (np.abs(steps[:, 2:]) < _RING[1]).all(axis=1)
    edges = np.array([0, _CORE, *_RING])
    core, _, ring = np.histogram(np.hypot(*steps[counts, :2].T), edges)[0]
    areas, shares = np.diff(edges**2), -np.diff(np.exp(-(edges**2) / 2))
    ratio = areas[0] / areas[2]
    limit = _SHARPER * ratio
    if core - limit * ring <= _SURE * math.sqrt(2 * (core + limit**2 * ring)):
        return 0.0
    returns = (core - ratio * ring) / (shares[0] - ratio * shares[2])
    return float(returns * near.weight / np.mean(lengths >= _LONG) ** 2)
