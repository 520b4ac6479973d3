"""The most close pairs that chance allows in one region, at each rung of `rungs.py`.

The limit allows for any outline, any smooth trend, and hard particles.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ppa_core.types import Bools, Floats
from ppa_estimators.close_pairs.dimension import Dimensions
from ppa_estimators.close_pairs.distances import Distances
from ppa_estimators.close_pairs.rungs import MOST_RUNGS, WIDER, Rungs, least

# An outline or a trend makes the density of neighbours fall with the distance. In D dimensions, the
# margin is a fall of _MARGIN · D^1.5 over the reach. Seven separate balls need that much.
# Cells that stand alone may be long or unequal too, and get twice as much.
_MARGIN = 0.3
# The edges of round cells also lower the measured dimension a little, and the margin must not count
# them twice. A thin specimen gets its full margin only if it lacks this much of a dimension.
_CLEARLY_THIN = 0.7
_EXCLUSION_LEVEL = 0.05
THINNEST_SHELL = 1 / 50  # as a share of the excluded volume
# Particles that fill more than this fraction of space may order as in a crystal. Their nearest
# shells then say nothing about attraction, so only pairs beyond _FIRST_SHELLS diameters are tested.
_CROWDED, _FIRST_SHELLS = {2: 0.42, 3: 0.28}, 2.5
_RIPPLE = 3
_NODES = (np.arange(32) + 0.5) / 32


class Ladders(NamedTuple):
    """The rungs that look for an `excess` and for a `lack`, and the `exclusion` found, or 0."""

    excess: Rungs
    lack: Rungs
    exclusion: float


def ladders_of(distances: Distances, dimensions: Dimensions) -> Ladders:
    """The ladders of one region."""
    volumes, radii, near, total = _counted(distances, 0.0)
    # Outlines and trends only add near pairs, so a lack of them needs no margin.
    lack = Rungs.of(volumes, radii[:, 1], near, total, total / WIDER)
    exclusion = _exclusion(distances, lack.tested)

    chance = most_near(radii, dimensions, distances)
    plain = volumes, radii[:, 1], near, total, total * chance
    if not exclusion:
        return Ladders(Rungs.of(*plain), lack, exclusion)
    inside = Rungs.of(*(each[radii[:, 2] <= exclusion] for each in plain))
    beyond = _beyond_contact(distances, dimensions, exclusion)
    return Ladders(Rungs.pooled([inside, beyond]), lack, exclusion)


def most_near(radii: Floats, dimensions: Dimensions, distances: Distances) -> Floats:
    """Of the pairs within the third of the `radii`, the most that chance puts in the second."""
    shares = radii[:, 1] / radii[:, 2]
    return most_by_chance(lambda dim: shares**dim, radii, dimensions, distances)


def _counted(distances: Distances, exclusion: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Each rung's volume, its three radii from the `exclusion` on, and its near and all pairs."""
    excluded, dim = exclusion**distances.dim, distances.dim
    volumes = (distances.reach**dim - excluded) / WIDER * 0.5 ** np.arange(MOST_RUNGS)
    volumes = volumes[volumes > THINNEST_SHELL * excluded]
    radii = (excluded + np.outer(volumes, [0, 1, WIDER])) ** (1 / dim)
    counts = distances.within(radii)
    near, total = (counts[:, 1:] - (counts[:, :1] if exclusion else 0)).T
    # Points that coincide would fill all further rungs alike.
    kept = (total > 0) & (np.append(1, counts[:-1, 2] - counts[:-1, 0]) > 0)
    return volumes[kept], radii[kept], near[kept], total[kept]


def most_by_chance(
    share: Callable[[Floats], Floats], radii: Floats, dimensions: Dimensions, distances: Distances
) -> Floats:
    """The most that chance puts in each near ball, given its `share` in any dimension."""
    thin = dimensions.between(radii[:, 1], radii[:, 2])
    fall = (1 + distances.isolation) * (radii[:, 2] - radii[:, 1]) / distances.reach
    whole = np.full_like(thin, dimensions.most)
    weights = np.ones_like(thin), np.minimum((whole - thin) / _CLEARLY_THIN, 1)
    chances = [
        share(dim) * (1 + weight * _MARGIN * dim**1.5 * fall)
        for dim, weight in zip((whole, thin), weights, strict=True)
    ]
    return np.asarray(np.maximum(*chances).clip(max=1))


def _exclusion(distances: Distances, lack: Rungs) -> float:
    """The distance up to which there are under half as many pairs as the wider ball suggests."""
    if least(lack.p_below()) > _EXCLUSION_LEVEL:
        return 0.0
    rung = int(lack.evidence().argmin())
    outer = lack.radius[rung] * WIDER ** (1 / distances.dim)
    found = distances.level(outer).distances
    found = found[: found.searchsorted(outer, "right")]
    missing = len(found) / 2 * (found / outer) ** distances.dim - np.arange(len(found))
    return float(found[missing.argmax()])


def _beyond_contact(distances: Distances, dimensions: Dimensions, diameter: float) -> Rungs:
    volumes, radii, near, total = _counted(distances, diameter)
    chance, kept = chance_beyond_contact(distances, dimensions, diameter, radii)
    return Rungs.of(*(each[kept] for each in (volumes, radii[:, 1], near, total, total * chance)))


def chance_beyond_contact(
    distances: Distances, dimensions: Dimensions, diameter: float, radii: Floats
) -> tuple[Floats, Bools]:
    """`most_by_chance` for shells that begin at a `diameter`, and which of them can be judged.

    Hard spheres crowd at contact by themselves, the more so the more space they fill.
    """
    outer = min(_FIRST_SHELLS, distances.reach / diameter)
    own = float(dimensions.between(*diameter * np.array([[1], [outer]]))[0])
    filling = min(distances.neighbours(outer * diameter) / max(outer**own - 1, 1) / 2**own, 0.9)

    def share(dim: Floats) -> Floats:
        inner, whole = (_shell(radii[:, k] / diameter, dim, filling) for k in (1, 2))
        return np.asarray(inner / whole * (1 + _RIPPLE * filling**2 * diameter / radii[:, 1]))

    chance = most_by_chance(share, radii, dimensions, distances)
    is_crowded = filling > np.interp(own, [1, *_CROWDED], [0.6, *_CROWDED.values()])
    return chance, radii[:, 1] >= _FIRST_SHELLS * diameter * is_crowded


def _shell(end: Floats, dim: Floats, filling: float) -> Floats:
    """∫ g(x) x^(D - 1) dx from contact to `end` diameters, for hard spheres in D dimensions.

    g at contact is that of Carnahan and Starling (1969) in 3D, of Henderson (1975) in 2D, and exact
    in 1D. It falls as the overlap of two excluded balls does, to 1 at two diameters.
    """
    contact = (1 - filling * np.interp(dim, [1, 2, 3], [0, 7 / 16, 1 / 2])) / (1 - filling) ** dim
    width, power = np.minimum(end, 2) - 1, dim[:, None]
    x = 1 + np.outer(width, _NODES)
    crowd = width * ((2 - x) ** ((power + 1) / 2) * x ** (power - 1)).mean(axis=1)
    return np.asarray((end**dim - 1) / dim + (contact - 1) * crowd)
