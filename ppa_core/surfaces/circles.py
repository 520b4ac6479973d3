"""The mean length of a geodesic circle, which is what the edge correction of K needs."""

import math

import numpy as np

from ppa_core.surfaces.paths import Paths, Search
from ppa_core.surfaces.unfolded import Spots, Unfolded
from ppa_core.types import Floats

#: The number of centres to average over.
CENTRES = 512
# The first ring is wide enough for so many pairs. No later one is narrower than half of that, or
# than this share of its radius.
_PAIRS_IN_FIRST, _GROWTH = 20_000, 0.05


class Circles:
    """The mean length of the circle of radius d, over 2πd, for d up to `reach` at least.

    It is the density of the distance from evenly spread `centres` to evenly spread `probes`, over
    that in a plane. The rings are fixed by the surface, so a value does not depend on `reach`.
    """

    def __init__(
        self, mesh: Unfolded, area: float, centres: Spots, probes: Spots, reach: float
    ) -> None:
        pairs_per_area = len(centres.faces) * len(probes.faces) / area
        edges = [0.0, math.sqrt(_PAIRS_IN_FIRST / (math.pi * pairs_per_area))]
        while edges[-2] + edges[-1] < 2 * reach:
            edges.append(edges[-1] + max(edges[1] / 2, _GROWTH * edges[-1]))
        rings = np.array(edges)

        def count(paths: Paths) -> Floats:
            return np.histogram(paths.length, rings)[0].astype(float)

        counts = sum(Search(mesh, probes).each(centres, edges[-1], count), np.zeros(len(edges) - 1))
        areas = np.pi * np.diff(rings**2)
        self._radii = np.append(0, 2 * np.pi / 3 * np.diff(rings**3) / areas)  # each ring's mean
        self._shares = np.append(1, counts / (pairs_per_area * areas))
        self.reach = float(self._radii[-1])

    def __call__(self, distance: Floats) -> Floats:
        return np.asarray(np.interp(distance, self._radii, self._shares))
