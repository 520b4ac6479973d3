"""From a pattern to its clusters, by one likelihood."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import Grid, Pattern, PpaError
from ppa_core.checks import as_count, as_generator
from ppa_core.errors import warn
from ppa_core.memory import check_memory
from ppa_core.types import Ints, Progress, Seed
from ppa_estimators.checks import check_gate, check_patterns
from ppa_estimators.close_pairs.clustering import ClusteringTest
from ppa_estimators.labelled import tabulate_clusters
from ppa_estimators.likelihood.chains.labels import typical_partition
from ppa_estimators.likelihood.chains.profile import kernel_of
from ppa_estimators.likelihood.chains.sampler import Sampler
from ppa_estimators.likelihood.chains.site import Site
from ppa_estimators.likelihood.chains.stage import Freedom
from ppa_estimators.likelihood.convergence import caution
from ppa_estimators.likelihood.replicas import Posterior
from ppa_estimators.likelihood.result import InferredClusters, estimate_of, without_intervals
from ppa_estimators.likelihood.start import first_guess
from ppa_estimators.sizes.corrected import check_confidence, kernel_models
from ppa_estimators.sizes.results import Estimate
from ppa_estimators.voronoi.pixels import unrounded

if TYPE_CHECKING:
    from ppa_theory import ClusterModel

FEWEST_POINTS, FEWEST_SWEEPS, ALPHA = 10, 20, 0.01
_MOST_REPEATS = 0.1  # as a share of the points
_BYTES_PER_POINT = 900


def infer_clusters(
    pattern: Pattern,
    model: str | ClusterModel | None = None,
    *,
    level: float = 0.95,
    alpha: float = ALPHA,
    max_sweeps: int | None = None,
    rng: Seed = None,
    progress: Progress | None = None,
) -> InferredClusters:
    """Estimate the size, the number and the members of clusters, by Bayesian inference.

    Given the centres c_k, the points are a Poisson process of intensity
    background + Σ μ_k kernel_k(x - c_k). Four Markov chains sample the centres, which may also lie
    outside the window (Møller and Waagepetersen 2004). The sizes include any localisation error.

    Parameters
    ----------
    pattern
        At least 10 points, in their true window.
    model
        The shape of the clusters, as a name or a `ClusterModel`. All clusters then share one scale
        and one mean count, and the background is even. By default the clusters are Gaussian
        ellipsoids whose counts, sizes and shapes vary. The background may then vary slowly, and a
        cluster must at least double the density around its centre.
    level
        The probability that each credible interval contains.
    alpha
        There are no clusters unless `clustering_test` finds some at this significance level. Give 1
        to skip that test, for clusters so wide or so few that they could be cells.
    max_sweeps
        The most sweeps of each chain. The default is 2,000 for up to 1,000 points, and falls to 400
        for 5,000 or more. If the chains have not converged by then, there is a warning, and the
        ends of all intervals are NaN.
    rng
        A seed or a NumPy generator.
    progress
        A function that is called with the number of steps done and their total.

    Returns
    -------
    InferredClusters
        The parameters with their intervals, and the cluster of each point.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=15)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> round(ppa.infer_clusters(pattern, "gaussian", rng=0).scale.value, 2)
    0.01
    """
    inference = Inference(pattern, as_generator(rng), level, alpha, max_sweeps)
    shape = None if model is None else kernel_models(model, pattern.dim)[0]
    found = inference.infer(shape, progress)
    if doubt := caution(found.convergence):
        warn("sampler-doubt", doubt=doubt)
    return found


def check_sweeps(most: int | None) -> int | None:
    """Refuse too few sweeps to judge the chains by."""
    return None if most is None else as_count(most, "max_sweeps", minimum=FEWEST_SWEEPS)


class Inference:
    """What all models share: the checked `pattern`, its test, and the first guess."""

    def __init__(
        self,
        pattern: Pattern,
        rng: np.random.Generator,
        level: float = 0.95,
        alpha: float = ALPHA,
        max_sweeps: int | None = None,
        test: ClusteringTest | None = None,
    ) -> None:
        check_patterns(pattern)
        max_sweeps = check_sweeps(max_sweeps)
        check_confidence(level)
        check_gate(alpha)
        if pattern.n < FEWEST_POINTS:
            raise PpaError("too-few-to-infer", n=pattern.n, needed=FEWEST_POINTS)
        what = f"Inferring the clusters of {pattern.n:,} points"
        check_memory(_BYTES_PER_POINT * pattern.n, what, "Take a part of the window.")
        self.pattern, self.rng = pattern, rng
        self.level, self.alpha = level, alpha
        grid = Grid.of(pattern.points)
        self.smooth = pattern if grid is None else unrounded(pattern, grid)
        self.start = first_guess(_without_repeats(self.smooth), rng, test)
        self.max_sweeps, self.significant = max_sweeps, self.start.p_value <= self.alpha

    def nothing(self, model: ClusterModel | None) -> InferredClusters:
        """The result with no clusters. The background has the exact interval of a Poisson count."""
        from scipy.special import gammaincinv

        pattern, n, tail = self.pattern, self.pattern.n, (1 - self.level) / 2
        labels, table = tabulate_clusters(pattern, np.full(n, -1), np.zeros(n, bool))
        ends = gammaincinv([n, n + 1], [tail, 1 - tail]) / pattern.window.volume
        background = Estimate(pattern.intensity, *ends.tolist())
        test = self.start.p_value, self.alpha, self.level
        return InferredClusters(pattern, model, *test, labels, np.zeros(n), table, background)

    def infer(self, model: ClusterModel | None, progress: Progress | None) -> InferredClusters:
        """Run the chains and summarise their draws, unless the points may be random."""
        if not self.significant:
            return self.nothing(model)
        site, kernel = Site.of(self.smooth, self.start.radius), kernel_of(model, self.pattern.dim)
        freedom = Freedom.AXES if model is None else Freedom.ALIKE
        sampler = Sampler(site, kernel, self.start, self.rng, freedom)
        sampler.run(self.max_sweeps, progress)
        found = self.summed_up(sampler, model)
        return found if found.converged else without_intervals(found)

    def summed_up(
        self, sampler: Sampler, model: ClusterModel | None, share: float = 1.0
    ) -> InferredClusters:
        """Summarise the draws of chains that saw this `share` of the points."""
        pattern, records, scene = self.pattern, sampler.records, sampler.stage.scene
        own, mu, _, loose, _ = np.moveaxis(sampler.draws / [1, share, 1, share, 1], 2, 0)
        radius, kappa = sampler.half_radii, sampler.kappas
        place = self._places_in_chains(sampler, float(np.median(radius)))
        probability = np.append(sum(each.membership for each in records), 0)[place] / radius.size
        owners = [np.append(each, -1)[place] for record in records for each in record.owners]
        names = typical_partition(owners, probability > 0.5)
        if names.max() < 0:
            return replace(self.nothing(model), probability=probability)
        at_edge = np.zeros(pattern.n, bool)
        at_edge[names >= 0] = pattern.window.boundary_distance(pattern.points[names >= 0]) < (
            np.median(radius)
        )
        labels, table = tabulate_clusters(pattern, names, at_edge)
        background = (loose - kappa * mu * (1 - scene.profile.within[-1])).clip(0)
        scale = own / sampler.kernel.half_radius
        draws = {"scale": scale, "radius": radius, "kappa": kappa, "mu": mu}
        posterior = None
        if sampler.freedom is Freedom.ALIKE:
            state = records[0].draws[-1], sampler.chains[0].rows[:, : pattern.dim].copy()
            posterior = Posterior(sampler.seen.pattern, *state, scene.profile, scene.region.margin)
        return replace(
            self.nothing(model),
            labels=labels,
            probability=probability,
            table=table,
            background=estimate_of(background, self.level, from_zero=True),
            **{name: estimate_of(values, self.level) for name, values in draws.items()},  # type: ignore[arg-type]
            draws=draws | {"background": background},
            convergence=sampler.convergence,
            _posterior=posterior,
        )

    def _places_in_chains(self, sampler: Sampler, radius: float) -> Ints:
        """Each point's index in the chains. An unseen point takes that of a neighbour, or none."""
        from scipy.spatial import KDTree

        rows, points = sampler.site.rows[sampler.stage.order], self.smooth.points
        place = np.full(len(points), -1)
        place[rows] = np.arange(len(rows))
        if (unseen := place < 0).any():
            reach = math.hypot(radius, sampler.stage.scene.profile.usual**0.5)
            tree = KDTree(points[rows])
            place[unseen] = tree.query(points[unseen], distance_upper_bound=reach)[1]
        return place


def _without_repeats(pattern: Pattern) -> Pattern:
    """Each position once. Many repeats would be clusters of no size and infinite likelihood."""
    first = np.sort(np.unique(pattern.points, axis=0, return_index=True)[1])
    if (share := 1 - len(first) / pattern.n) > _MOST_REPEATS:
        raise PpaError("repeats-as-clusters", share=share)
    return pattern.subset(first) if share else pattern
