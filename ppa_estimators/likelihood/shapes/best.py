"""The size, the count and the shape of the clusters in a real specimen."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern
from ppa_core.checks import as_count, as_generator
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.blinking.errors import as_uncertainties
from ppa_estimators.blinking.linking import Molecules, merge_blinks
from ppa_estimators.checks import check_patterns
from ppa_estimators.close_pairs.clustering import ClusteringTest, clustering_test
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.likelihood.chains._cluster import LOG_COUNT, LOG_RADIUS
from ppa_estimators.likelihood.chains.blur import gaussian_half_radius
from ppa_estimators.likelihood.chains.profile import kernel_of
from ppa_estimators.likelihood.chains.sampler import Sampler
from ppa_estimators.likelihood.chains.site import Site
from ppa_estimators.likelihood.goodness import GoodnessOfFit
from ppa_estimators.likelihood.infer import Inference
from ppa_estimators.likelihood.result import InferredClusters, estimate_of, without_intervals
from ppa_estimators.likelihood.shapes.likeness import likeness, splits_clusters
from ppa_estimators.likelihood.shapes.race import Race
from ppa_estimators.likelihood.shapes.segmented import segmented_sizes
from ppa_estimators.likelihood.shapes.tiles import closed_up, tiled
from ppa_estimators.mixture.clusters import members_of
from ppa_estimators.sizes.corrected import KERNEL_MODELS, kernel_models
from ppa_estimators.sizes.results import Estimate

if TYPE_CHECKING:
    from ppa_theory import ClusterModel

SHAPES = (*KERNEL_MODELS, "ring")
LIKELIHOOD, SEGMENTATION = "likelihood", "segmentation"
MISFIT, PAIRS, UNLIKE = "misfit", "pairs", "unlike"
_DRAWS = 4000
_TRIAL, _LAST = 175, 600  # the most sweeps before and after a second look at the fit
_CLUSTERS = 45, 300  # the range of the number of clusters that the tiles should contain
_MORE = 4  # the factor by which tiles with too few clusters grow
_FEWEST_POINTS = 1000
_COSTLY = 20_000  # beyond this many points, fewer clusters are enough
_WIDE_SPREADS = 0.7, 0.35  # of the log of the count and of the radius
_OF_ERRORS = 0.06  # the relative standard error of a variance of the errors


@dataclass(frozen=True, repr=False)
class BestShape:
    """The size, the count and the shape of clusters. `best_shape` returns them.

    Attributes
    ----------
    found
        The `InferredClusters` of the best shape, with its `model` and its own `scale`.
    test
        The `GoodnessOfFit` of that shape, or None if there are no clusters.
    scores
        For each shape, how well it predicts each point from the others, the best first. A score is
        the mean log of the predicted intensity over the mean intensity.
    weights
        The weight of each shape in `radius` and `mu`.
    radius
        The radius that contains half of the points of the median cluster, without the localisation
        error. Its interval allows for the choice of shape, and is NaN if the chains did not
        converge.
    mu
        The mean count of a cluster, with an interval of the same kind.
    obstacle
        None, or why `radius` and `mu` were measured on a segmentation instead. "misfit" means that
        no shape fits, "pairs" that the clusters are mostly pairs, and "unlike" that the clusters
        differ too much for the chains to converge.
    of
        What `mu` counts: "points" or "molecules".
    error
        The typical localisation error that was removed from the sizes, or 0.
    n_used
        The number of points or molecules that were used.
    """

    found: InferredClusters
    test: GoodnessOfFit | None
    scores: dict[str, float]
    weights: dict[str, float] = field(default_factory=dict)
    radius: Estimate = field(default_factory=Estimate)
    mu: Estimate = field(default_factory=Estimate)
    obstacle: str | None = None
    of: str = "points"
    error: float = 0.0
    n_used: int = 0

    @property
    def source(self) -> str:
        """What `radius` and `mu` come from: "likelihood" or "segmentation"."""
        return SEGMENTATION if self.obstacle else LIKELIHOOD

    def __repr__(self) -> str:
        if self.test is None:
            return f"BestShape(no clusters, p ≤ {self.found.p_value:.2g})"
        weights = ", ".join(f"{name} {weight:.0%}" for name, weight in self.weights.items())
        how = weights if self.source == LIKELIHOOD else "from the segmentation"
        return f"BestShape(half radius {self.radius:.3g}, {self.mu:.3g} {self.of}; {how})"

    def to_dict(self) -> dict[str, Any]:
        """Make one flat record of the estimates, the test and the weights of the shapes."""
        own = {
            name: getattr(self, name) for name in ("source", "obstacle", "of", "error", "n_used")
        }
        test = self.test
        return {
            **self.found.to_dict(),
            **self.radius.named("radius"),
            **self.mu.named("mu"),
            **own,
            **({"converged": None} if self.obstacle else {}),
            "fit_p_value": test and test.p_value,
            "fits": test and test.fits,
            "misfits": test.misfits if test else [],
            "scores": self.scores,
            "weights": self.weights,
        }


def best_shape(
    pattern: Pattern | Molecules,
    models: str | ClusterModel | Sequence[str | ClusterModel] = SHAPES,
    *,
    frames: ArrayLike | None = None,
    gap: int | None = None,
    uncertainties: ArrayLike | None = None,
    test: ClusteringTest | None = None,
    most_points: int | None = None,
    level: float = 0.95,
    n_sim: int = 199,
    alpha: float = 0.05,
    max_sweeps: int | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> BestShape:
    """Estimate the size, the count and the shape of clusters, by likelihood.

    Clusters may differ in count and size, the background may vary, and the window may be far wider
    than the specimen. Blinks are merged first, and the localisation error is removed from the size.

    Parameters
    ----------
    pattern
        The points, or the `Molecules` of `merge_blinks`.
    models
        The shapes to try, each a name or a `ClusterModel`. The default is "gaussian", "disk",
        "cauchy", "vargamma" and "ring".
    frames, gap
        As in `merge_blinks`. With frames, the result describes the molecules.
    uncertainties
        The uncertainty of each point, as in `merge_blinks`. Without frames they are taken as
        standard deviations, in the unit of the points.
    test
        The `clustering_test` of the pattern, if you have it already. The shapes are then fitted
        whatever its verdict is.
    most_points
        A limit on the work, of at least 1,000. About this many points are used, in tiles from all
        over the pattern. That number is adjusted until the tiles contain about 50 to 600 clusters.
        `found` then has only those tiles, placed side by side. By default all points are used.
    level
        The probability that each interval contains.
    n_sim
        The number of simulations in the test of the best shape.
    alpha
        The significance level of that test, and of the test that there are any clusters.
    max_sweeps
        The most sweeps of the best shape's chains, by default 775. If they have not converged by
        then, there are no intervals and no warning.
    rng
        A seed or a NumPy generator.
    executor
        Has no effect. The chains always run on threads, whose number `NUMBA_NUM_THREADS` sets.
    progress
        A function that is called with the number of steps done and their total.

    Returns
    -------
    BestShape
        The `radius` and the count `mu`, with their intervals, and the best shape in `found`.

    Examples
    --------
    >>> pores = ppa.ClusterProcess("ring", kappa=20, scale=0.01, mu=20)
    >>> best = ppa.best_shape(pores.sample(ppa.Box((0, 0), (1, 1)), rng=0), rng=0)
    >>> best.found.model.name, round(best.radius.value, 3)
    ('ring', 0.01)
    """
    check_level(n_sim, alpha)
    if frames is not None and isinstance(pattern, Pattern):
        pattern = merge_blinks(pattern, frames, gap=gap, uncertainties=uncertainties)
    points = pattern.pattern if isinstance(pattern, Molecules) else pattern
    check_patterns(points)
    shapes, generator = kernel_models(models, points.dim), as_generator(rng)
    kernels = {model.name: kernel_of(model, points.dim) for model in shapes}
    if isinstance(pattern, Molecules):
        errors: Floats | None = pattern.errors
    else:
        errors = as_uncertainties(uncertainties, points.n, points.dim)
    gate = alpha if test is None else 1.0  # a caller with a test has judged it already
    test = test or clustering_test(pattern)
    if most_points is not None:
        as_count(most_points, "most_points", minimum=_FEWEST_POINTS)
    first = most = most_points or points.n
    while True:
        part, rows = tiled(points, most)
        inference = Inference(part, generator, level, gate, max_sweeps, test)
        if not inference.significant:
            return BestShape(inference.nothing(shapes[0]), None, {})
        radius, own = inference.start.radius, None if errors is None else errors[rows]
        site = Site.of(closed_up(inference.smooth, radius), radius, own)
        race = Race(site, inference.start, generator)
        held = min(race.n_clusters, part.n / inference.start.mu)
        if held < _CLUSTERS[0] * min(_COSTLY / part.n, 1) + 5 and first <= most < points.n / 2:
            most *= _MORE
        elif held > 2 * _CLUSTERS[1] and most_points == most > _FEWEST_POINTS:
            most = min(max(int(part.n * _CLUSTERS[1] / held), _FEWEST_POINTS), most - 1)
        else:
            break
    rounds = race.run(kernels, inference.max_sweeps, progress)
    fit = partial(likeness, n_sim=n_sim, alpha=alpha, rng=generator)
    sizing = _Sizing(inference, site, race, rounds, {model.name: model for model in shapes}, fit)
    if not sizing.found.n_clusters:
        return BestShape(sizing.found, None, {})
    if not isinstance(pattern, Molecules):
        return sizing.answer(test, 0.0)
    count_error = pattern.doubt(rows[sizing.found.labels >= 0])
    return replace(sizing.answer(test, count_error), of="molecules")


class _Sizing:
    """Tests the winner of a `race`, and turns its draws into a `BestShape`.

    The winner's chains run on until they converge, unless there is an `obstacle` to using them.
    """

    def __init__(
        self,
        inference: Inference,
        site: Site,
        race: Race,
        rounds: Iterator[bool],
        models: dict[str, ClusterModel],
        test: Callable[[str, Sampler], GoodnessOfFit],
    ) -> None:
        self.inference, self.site, self.race, self.rng = inference, site, race, inference.rng
        for is_last in rounds:
            # More sweeps would only rank shapes that all fail.
            if is_last or all(map(splits_clusters, race.samplers.values())):
                self.weights = race.weights()
                self.best = best = race.samplers[name := next(iter(self.weights))]
                self.fit = test(name, best)
                if not self.fit.fits:
                    break
        most = inference.max_sweeps
        self.obstacle: str | None = None
        if race.has_pairs:
            self.obstacle = PAIRS
        elif not self.fit.fits:
            self.obstacle = MISFIT
        elif not best.converge(most or _TRIAL) and most is None:
            # Chains that go on cutting unlike clusters into pieces would never agree.
            self.fit = test(name, best)
            if not self.fit.fits:
                self.obstacle = MISFIT
            elif _are_unlike(best):
                self.obstacle = UNLIKE
            else:
                best.converge(_LAST)
        self.found = inference.summed_up(best, models[name], race.share)

    def answer(self, test: ClusteringTest, count_error: float) -> BestShape:
        """The result. `count_error` is the relative error of the number of molecules."""
        race, found = self.race, self.found
        means = {name: float(each.mean()) for name, each in race.scores.items()}
        scores = {k: means[k] for k in [*self.weights, *sorted(means, key=lambda k: -means[k])]}
        error = math.sqrt(self.site.variances.mean())
        best = BestShape(found, self.fit, scores, self.weights, error=error, n_used=found.pattern.n)

        if self.obstacle and (labels := members_of(self.site.pattern, test)).max() >= 0:
            seen = self.site.pattern.points, self.site.variances, labels
            radius, counts = segmented_sizes(*seen, self.inference.level, self.rng)
            self.found = found = replace(without_intervals(found), convergence=None)
            mu = self._count(counts, count_error) if len(counts) > 1 else Estimate(float(counts[0]))
            return replace(best, found=found, radius=radius, mu=mu, obstacle=self.obstacle)

        chosen = [(race.samplers[k], round(_DRAWS * weight)) for k, weight in self.weights.items()]
        radii = np.concatenate([np.resize(each.half_radii, count) for each, count in chosen])
        counts = np.concatenate([np.resize(each.draws[..., 1], count) for each, count in chosen])
        radius, mu = self._size(radii), self._count(counts / race.share, count_error)
        if self.obstacle or not found.converged:
            radius, mu = Estimate(radius.value), Estimate(mu.value)
            return replace(best, found=without_intervals(found), radius=radius, mu=mu)
        scale = self._size(np.resize(found.draws["scale"], _DRAWS), self.best.kernel.half_radius)
        return replace(best, found=replace(found, scale=scale), radius=radius, mu=mu)

    def _size(self, radii: Floats, half_radius: float = 1.0) -> Estimate:
        """The estimate of a radius. Its interval allows for the uncertainty of the error."""
        blur = gaussian_half_radius(self.site.pattern.dim) ** 2 * self.site.variances.mean()
        noise = _OF_ERRORS * blur / half_radius**2 * self.rng.standard_normal(len(radii))
        return self._interval(radii, np.sqrt((radii**2 + noise).clip(0)))

    def _count(self, counts: Floats, count_error: float) -> Estimate:
        noise = count_error * self.rng.normal(size=len(counts))
        return self._interval(counts, counts * np.exp(noise))

    def _interval(self, draws: Floats, scattered: Floats) -> Estimate:
        """The median of the `draws`, with the interval of the same draws with noise added."""
        level, middle, chains = self.inference.level, np.median(draws), self.found.convergence
        power = chains.widening(level) if chains else 1.0
        found = estimate_of(middle * (scattered / middle) ** power, level)
        return replace(found, value=float(middle))


def _are_unlike(sampler: Sampler) -> bool:
    spreads = np.mean([chain.spread[[LOG_COUNT, LOG_RADIUS]] for chain in sampler.chains], axis=0)
    return bool((spreads > _WIDE_SPREADS).any())
