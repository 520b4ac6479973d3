"""Neyman-Scott cluster processes, with their exact K, g, F and J."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError, Surface, Window
from ppa_core.checks import as_generator, as_radii, check_lengths
from ppa_core.pattern import unchecked_pattern
from ppa_core.types import Floats, Ints, Seed
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_sim._offsets import ranks
from ppa_sim.counts import Implied, draw_counts, largest_count, store_counts
from ppa_sim.models import resolve_model, theory_errors
from ppa_sim.process import check_size, check_window, store_positive
from ppa_sim.processes.clusters_in_window import Clusters
from ppa_sim.truths import FromTerms

if TYPE_CHECKING:
    from ppa_theory import ClusterModel
    from ppa_theory.counts import CountsLike
    from ppa_theory.curves import Strength
    from ppa_theory.microscope.pair_terms import PairTerm

_WIDEST_SPREAD = 1.5


@dataclass(frozen=True)
class ClusterProcess(FromTerms):
    """Random clusters, as a Neyman-Scott process.

    Cluster centres (parents) are uniform and independent. Each is replaced by a random number of
    points (offspring) around it. Parents outside the window are included, so the pattern is exact
    up to the edge. The marks of a sample number the clusters from 0, with -1 for the background.

    On a `Surface`, each offspring walks straight from its parent, by a distance from the 2D kernel.
    It is reflected at any border, so the intensity is even. K is that of the plane as far as the
    surface is flat, and its border is distant, on the scale of a cluster.

    Parameters
    ----------
    model
        The shape of a cluster: "gaussian", "disk" or "ball", "cauchy", "vargamma", "ring", or a
        `ClusterModel` that has a kernel.
    kappa
        The mean number of clusters per unit area or volume.
    scale
        The size of a cluster, as a length: σ for "gaussian", and the radius for "disk".
    mu
        The mean number of points in a cluster. Leave it out if `counts` is your own distribution.
    beta
        The fraction of all points that belong to clusters. The others are uniform background.
    counts
        The distribution of the number of points in a cluster: "poisson", "geometric" (from 1) or
        "fixed". Or give your own: a discrete distribution of SciPy, the probabilities of 0, 1, 2
        and so on, or a generating function.
    spread
        Above 0, each cluster has its own scale. The scales are lognormal with the median `scale`,
        and this is the standard deviation of their logarithm, at most 1.5.
    stretch
        In 3D, every cluster is this many times longer along z.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10, beta=0.8)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> process.intensity
    250.0
    """

    model: str | ClusterModel
    _: KW_ONLY
    kappa: float
    scale: float
    mu: float = Implied("nan")
    beta: float = 1.0
    counts: CountsLike = "poisson"
    spread: float = 0.0
    stretch: float = 1.0

    def __post_init__(self) -> None:
        store_positive(self, "kappa", "scale", "beta", "stretch")
        if not 0 <= self.spread <= _WIDEST_SPREAD:
            raise PpaError("bad-spread", spread=self.spread, most=_WIDEST_SPREAD)
        object.__setattr__(self, "spread", float(self.spread))
        if self.beta > 1:
            raise PpaError("beta-above-one", beta=self.beta)
        store_counts(self, "mu")
        model = resolve_model(self.model, getattr(self.model, "dim", 2))
        if not model.has_kernel:
            raise PpaError("model-without-kernel", name=model.name)
        if not model.parameters:  # else a grid may yet give them values
            with theory_errors():
                most = model.offspring.most
            if largest_count(self.counts, self.mu) > most:
                raise PpaError("more-points-than-sites", name=model.name, sites=int(most))

    @property
    def intensity(self) -> float:
        """The expected number of points per unit volume, κμ / β."""
        return self.kappa * self.mu / self.beta

    def pair_terms(self, dim: int) -> list[PairTerm]:
        """The terms whose sum is g - 1, in `dim` dimensions."""
        from ppa_theory.microscope.pair_terms import model_terms

        model = _stretched(self.model, self.stretch, dim)
        with theory_errors():
            crowding = float(model.crowding(scale=self.scale, **self.strength))
            return model_terms(model, self.scale, crowding, self.spread)

    def nearest_laws(self, r: ArrayLike, *, dim: int) -> tuple[Floats, Floats]:
        """The true empty-space function F and the true J function, to about 1e-4.

        The nearest-neighbour function follows from them as G = 1 - (1 - F) J. The clusters must be
        round, with independent points.

        Parameters
        ----------
        r
            The radii.
        dim
            The dimension of the space, 2 or 3.

        Returns
        -------
        F and J at each radius.
        """
        from ppa_theory.mixtures import scale_mixture
        from ppa_theory.nearest import cluster_cover

        model, radii = resolve_model(self.model, dim), as_radii(r)
        if self.stretch != 1 or not model.offspring.is_radial:
            raise PpaError("no-theory-of-stretch")
        factors, shares = scale_mixture(self.spread, nodes=21)
        scales = self.scale * factors
        terms = [[cluster_cover(model, x / s, self.counts, self.mu) for s in scales] for x in radii]
        covered, j = np.moveaxis(np.array(terms), -1, 0)
        background = self.intensity * (1 - self.beta) * UNIT_BALL_VOLUME[dim] * radii**dim
        f = -np.expm1(-self.kappa * covered @ (shares * scales**dim) - background)
        return f.reshape(np.shape(r)), (1 - self.beta * (1 - j @ shares)).reshape(np.shape(r))

    @property
    def plain(self) -> bool:
        """Whether all clusters are round and of one scale."""
        return self.spread == 0 and self.stretch == 1

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`."""
        generator = as_generator(rng)
        check_window(window, surfaces=True)
        check_size(self.intensity * window.volume, bytes_each=48 + 64 * self.beta)
        clusters = self._clusters(window.intrinsic_dim)
        if isinstance(window, Surface):
            points, labels = _clusters_on(window, clusters, generator)
        else:
            points, labels = clusters.draw(window, generator)
        if self.beta < 1:
            n_background = generator.poisson(self.intensity * (1 - self.beta) * window.volume)
            points = np.concatenate([points, window.sample(n_background, generator)])
            labels = np.concatenate([labels, np.full(n_background, -1)])
        return unchecked_pattern(points, window, labels)

    @property
    def strength(self) -> Strength:
        """The parameters that the methods of the model need in addition to the scale."""
        return {"kappa": self.kappa, "beta": self.beta, "counts": self.counts, "mu": self.mu}

    def whole_clusters(
        self, sizes: Ints, dim: int, rng: np.random.Generator
    ) -> tuple[Floats, bool]:
        """Draw clusters of given sizes, with no window to cut them.

        Parameters
        ----------
        sizes
            The number of points in each cluster.
        dim
            The dimension of the space, 2 or 3.
        rng
            A NumPy Generator.

        Returns
        -------
        The offset of each point from its parent, cluster by cluster, and whether the clusters are
        round.
        """
        clusters = self._clusters(dim)
        owner, scales = np.arange(len(sizes)).repeat(sizes), clusters.scales(len(sizes), rng)
        offsets = clusters.offspring.draw(owner, rng)
        offsets *= scales[owner, None]
        return offsets, clusters.offspring.shape.is_round

    def _clusters(self, dim: int) -> Clusters:
        values = self.kappa, self.scale, self.spread, self.counts, self.mu
        return _prepared(self.model, self.stretch, dim, *values)


def _stretched(model: str | ClusterModel, stretch: float, dim: int) -> ClusterModel:
    if stretch == 1:
        return resolve_model(model, dim)
    if dim != 3:
        raise PpaError("stretch-in-flat-window")
    with theory_errors():
        return resolve_model(model, dim).stretched((1, 1, stretch))


@lru_cache(maxsize=16)  # for a small pattern, this takes longer than the drawing
def _prepared(model: str | ClusterModel, stretch: float, dim: int, *values: Any) -> Clusters:
    """The `Clusters` with these `values` of their last fields, if they can be drawn."""
    from ppa_sim.offsets import compiled_offspring  # it loads the theory

    stretched = _stretched(model, stretch, dim)
    if not isinstance(model, str) and model.parameters:
        raise PpaError("model-not-complete", name=model.name, parameter=str(model.parameters[0]))
    clusters = Clusters(resolve_model(model, dim), compiled_offspring(stretched), *values)
    check_size(clusters.mu, "points in one cluster")
    check_lengths(max(clusters.scale, 1), "scale", dim)  # no cluster is too tight
    return clusters


def _clusters_on(
    surface: Surface, clusters: Clusters, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """The offspring on a surface, and their clusters, which are numbered from 0 with no gaps."""
    count = rng.poisson(check_size(clusters.kappa * surface.volume, "parents", 32))
    parent = np.arange(count).repeat(draw_counts(clusters.counts, clusters.mu, count, rng))
    if not (model := clusters.model).offspring.is_radial:
        raise PpaError("model-not-radial", name=model.name, method="A process on a surface")
    lengths = model.offspring.sample(len(parent), rng)
    lengths *= clusters.scales(count, rng)[parent]
    return surface.wander(surface.sample(count, rng)[parent], lengths, rng), ranks(parent, count)
