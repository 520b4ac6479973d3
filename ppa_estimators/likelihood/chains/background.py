"""The points that are in no cluster: an even level, or one that varies slowly."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.likelihood.chains.site import Site

_EVENNESS = 2.0 ** np.arange(-1, 10)  # the candidate shapes of the relief's gamma distribution
_PROBES = 100  # for each node's volume


@dataclass(frozen=True)
class Lattice:
    """Nodes from `lower` in `steps`, between which a density is interpolated linearly."""

    lower: Floats
    steps: Floats
    shape: Ints

    @classmethod
    def over(cls, pattern: Pattern, spacing: float) -> Lattice:
        """Nodes at least `spacing` apart. An axis that is shorter than that has one."""
        lower, upper = pattern.window.bounds
        cells = ((upper - lower) / spacing).astype(np.int64)
        return cls(lower, (upper - lower) / cells.clip(1), cells + 1)

    def weights(self, points: Floats) -> tuple[Ints, Floats]:
        """The nodes about each point, and their weights. Each corner has a row."""
        place = ((points[:, : len(self.lower)] - self.lower) / self.steps).clip(0, self.shape - 1)
        first = np.minimum(place.astype(np.int64), (self.shape - 2).clip(0))
        corners = np.array([*itertools.product(*(range(min(n, 2)) for n in self.shape))])
        nodes = [np.ravel_multi_index(tuple((first + each).T), self.shape) for each in corners]
        weights = [(1 - np.abs(place - first - each)).prod(axis=1) for each in corners]
        return np.array(nodes), np.array(weights)


@dataclass(frozen=True)
class Background:
    """The `nodes` and `weights` of the points on a `lattice`, and the `volumes` of its nodes."""

    lattice: Lattice
    nodes: Ints
    weights: Floats
    volumes: Floats

    @classmethod
    def of(cls, site: Site, points: Floats, lattice: Lattice) -> Background:
        """For the site's `points`, in the sampler's order."""
        size, window = int(lattice.shape.prod()), site.pattern.window
        volumes = np.array([window.volume])
        if size > 1 or site.is_outlined:
            probes = window.spread(count := max(_PROBES * size, 4096))
            nodes, weights = lattice.weights(probes[site.contains(probes)])
            volumes = np.bincount(nodes.ravel(), weights.ravel(), size) * window.volume / count
        return cls(lattice, *lattice.weights(points), volumes)

    def at_points(self, heights: Floats) -> Floats:
        """The density at each point, for these `heights` of the nodes."""
        return np.asarray(np.einsum("ij,ij->j", heights[self.nodes], self.weights))

    def redraw(
        self, level: float, heights: Floats, loose: Bools, rng: np.random.Generator
    ) -> tuple[float, Floats]:
        """The level and the heights, given the `loose` points, which are in no cluster.

        A height is the level times a gamma variable of mean 1, whose shape is learned too.
        """
        from scipy.special import gammaln

        total, relief = np.count_nonzero(loose), np.ones(1)
        if len(heights) > 1:
            nodes = self.nodes[:, loose]
            shares = (heights[nodes] * self.weights[:, loose]).cumsum(axis=0)
            corner = (shares < rng.random(total) * shares[-1]).sum(axis=0)
            counts = np.bincount(nodes[corner, np.arange(total)], minlength=len(heights))
            a, means = _EVENNESS[:, None], level * self.volumes
            fits = (
                gammaln(a + counts) - gammaln(a) + a * np.log(a) - (a + counts) * np.log(a + means)
            )
            evenness = _EVENNESS[np.argmax(fits.sum(axis=1) + rng.gumbel(size=len(a)))]
            relief = rng.gamma(evenness + counts, 1 / (evenness + means)).clip(1e-9)
        level = max(rng.gamma(total + 0.5), 1e-9) / float(relief @ self.volumes)
        return level, level * relief
