"""The mean length of a geodesic circle, which is what the edge correction of K needs."""

import math

import numpy as np

from ppa_core.surfaces.paths import Paths, Search
from ppa_core.surfaces.places import Places
from ppa_core.types import Floats

FEWEST_PROBES = 2**15
_MOST_PROBES = 2**18
_CENTRES = 512  # to average over
# The first ring is wide enough for so many pairs. No later one is narrower than half of that, or
# than this share of its radius.
_PAIRS_IN_FIRST, _GROWTH = 20_000, 0.05
_BANDS = 16  # of the distance to the border, each with an equal share of the area


class Circles:
    """The mean length of the circle of radius d, over 2πd, for d up to `reach` at least.

    It is the density of the distance from evenly spread centres to evenly spread probes, over
    that in a plane. The rings are fixed by the surface, so a value does not depend on `reach`.
    The paths run on the mesh `along`.
    """

    def __init__(self, places: Places, along: Places, reach: float) -> None:
        mesh, area, border = along.mesh, places.tree.surface, along.along_border()
        # A coarse copy gets the probes of the mesh itself, so both have the same sampling error.
        wanted = min(max(FEWEST_PROBES, 2 * len(places.faces)), _MOST_PROBES)
        spread = places.even(_CENTRES, 1), places.even(wanted, 0)
        centres, probes = (places.carried(each, along) for each in spread)
        pairs_per_area = len(centres.faces) * len(probes.faces) / area
        edges = [0.0, math.sqrt(_PAIRS_IN_FIRST / (math.pi * pairs_per_area))]
        while edges[-2] + edges[-1] < 2 * reach:
            edges.append(edges[-1] + max(edges[1] / 2, _GROWTH * edges[-1]))
        rings, search = np.array(edges), Search(mesh, probes)
        weights = _weights(Search(mesh, centres).from_nearest(border), search.from_nearest(border))

        def count(paths: Paths) -> Floats:
            ring = rings.searchsorted(paths.length, "right") - 1
            return np.bincount(ring, weights[paths.first], len(rings))[:-1].astype(float)

        counts = sum(search.each(centres, edges[-1], count), np.zeros(len(edges) - 1))
        areas = np.pi * np.diff(rings**2)
        self._radii = np.append(0, 2 * np.pi / 3 * np.diff(rings**3) / areas)  # each ring's mean
        self._shares = np.append(1, counts / (pairs_per_area * areas))
        self.reach = float(self._radii[-1])

    def __call__(self, distance: Floats) -> Floats:
        return np.asarray(np.interp(distance, self._radii, self._shares))


def _weights(centres: Floats, probes: Floats) -> Floats:
    """Weights of mean 1 that spread the few centres' distances to the border as the probes' are.

    That distance decides most of what a circle loses, so they remove most of the mean's error.
    They are rounded to few bits, so that their sums are exact however the threads share them out.
    """
    limits = np.sort(probes)[len(probes) * np.arange(1, _BANDS) // _BANDS]
    band, wanted = limits.searchsorted(centres), limits.searchsorted(probes)
    weights = np.bincount(wanted, minlength=_BANDS)[band] / np.bincount(band)[band]
    return np.asarray(np.rint(2**20 * weights / weights.mean()) / 2**20)
