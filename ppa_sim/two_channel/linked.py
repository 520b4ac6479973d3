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
from ppa_sim.process import (
    NORMAL_REACH,
    box_around,
    check_size,
    check_window,
    standard_normal,
    store_positive,
)
from ppa_sim.processes.cluster import ClusterProcess
from ppa_sim.truths import FromTerms

if TYPE_CHECKING:
    from ppa_theory.microscope.pair_terms import PairTerm


@dataclass(frozen=True)
class LinkedClusters(FromTerms):
    """Two kinds of points in Gaussian clusters, of which some have the same centre in both kinds.

    The kinds have the marks 0 and 1. Their cross-K is known exactly.

    Parameters
    ----------
    kappa
        The mean number of clusters of each kind per unit area or volume.
    scale
        The standard deviation of a cluster along each axis.
    mu
        The mean number of points of one kind in a cluster. The number is Poisson.
    other_scale
        The standard deviation for kind 1, if it differs from `scale`.
    shared
        The fraction of each kind's clusters whose centre the other kind shares.

    Examples
    --------
    >>> process = ppa.LinkedClusters(kappa=20, scale=0.01, mu=10, shared=0.5)
    >>> round(float(process.cross_k(0.05, dim=2)), 3)
    0.033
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
        """Draw one pattern in `window`."""
        region = box_around(check_window(window), NORMAL_REACH * self._scales.max())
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
