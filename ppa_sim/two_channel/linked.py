"""Two kinds of points that cluster about the same centres, with a known cross-K."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError, Window
from ppa_core.checks import as_generator, as_radii
from ppa_core.pattern import unchecked_pattern
from ppa_core.types import Floats, Seed
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_sim.origins import traced
from ppa_sim.process import box_around, check_size, check_window, standard_normal, store_positive
from ppa_sim.processes.cluster import ClusterProcess
from ppa_sim.truths import FromTerms

if TYPE_CHECKING:
    from ppa_theory.microscope.pair_terms import PairTerm

_MARGIN = 8  # standard deviations; one offspring in 1e15 strays further


@dataclass(frozen=True)
class LinkedClusters(FromTerms):
    """Gaussian clusters of two kinds, marked 0 and 1, of which a share is `shared` by both.

    Each kind has `kappa` clusters per unit volume, with Poisson counts of mean `mu`. Their standard
    deviation is `scale`, or for kind 1 `other_scale` if that is given.
    """

    _: KW_ONLY
    kappa: float
    scale: float
    mu: float
    other_scale: float | None = None
    shared: float = 1.0

    def __post_init__(self) -> None:
        store_positive(self, "kappa", "scale", "mu")
        if self.other_scale is not None:
            store_positive(self, "other_scale")
        if not 0 <= self.shared <= 1:
            raise PpaError("bad-shared-share", shared=self.shared)

    @property
    def intensity(self) -> float:
        """The expected number of points of both kinds per unit volume."""
        return 2 * self.kappa * self.mu

    def pair_terms(self, dim: int) -> list[PairTerm]:
        """The terms of g - 1 for both kinds together: pairs within each kind, and across them."""
        scales = *self._scales, np.sqrt(np.mean(self._scales**2))
        return [
            term.times(share)
            for scale, share in zip(scales, (1 / 4, 1 / 4, self.shared / 2), strict=True)
            for term in ClusterProcess("gaussian", kappa=self.kappa, scale=scale, mu=1).pair_terms(
                dim
            )
        ]

    def cross_k(self, r: ArrayLike, *, dim: int) -> Floats:
        """The true K(r) from one kind to the other."""
        from scipy import special

        radii = as_radii(r)
        siblings = special.gammainc(dim / 2, radii**2 / (2 * np.sum(self._scales**2)))
        k = UNIT_BALL_VOLUME[dim] * radii**dim + self.shared * siblings / self.kappa
        return np.reshape(k, np.shape(r))

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """One realisation in `window`."""
        region = box_around(check_window(window), _MARGIN * self._scales.max())
        generator = as_generator(rng)
        check_size(2 * self.kappa * max(self.mu, 1) * region.volume, bytes_each=112)

        def parents(share: float) -> Floats:
            return region.sample(generator.poisson(share * self.kappa * region.volume), generator)

        common, kinds, clusters = parents(self.shared), [], []
        taken = len(common)
        for scale in self._scales:
            own = np.vstack([common, parents(1 - self.shared)])
            parent = np.arange(len(own)).repeat(generator.poisson(self.mu, len(own)))
            points = scale * standard_normal(len(parent), window.dim, generator)
            points += own.take(parent, axis=0)
            inside = window.contains(points)
            kinds.append(points.compress(inside, axis=0))
            clusters.append(np.where(parent < len(common), parent, parent + taken)[inside])
            taken += len(own)
        marks = np.repeat([0, 1], list(map(len, kinds)))
        return traced(unchecked_pattern(np.vstack(kinds), window, marks), np.concatenate(clusters))

    @property
    def _scales(self) -> Floats:
        return np.array([self.scale, self.other_scale or self.scale])
