"""One inference of the size and the count of clusters, for specimens as they are."""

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
# A part of the pattern should hold between these numbers of clusters, and else grows so many times.
# Beyond so many points, fewer clusters will do.
_CLUSTERS, _MORE, _FEWEST_POINTS, _COSTLY = (45, 300), 4, 1000, 20_000
_WIDE_SPREADS = 0.7, 0.35  # of the log of the count and of the radius
_OF_ERRORS = 0.06  # the relative standard error of a variance of the errors


@dataclass(frozen=True, repr=False)
class BestShape:
    """The `radius` that holds half of the median cluster, and the mean count `mu`.

    Their intervals allow for the choice of shape, and are NaN if the chains did not converge. They
    describe the points or the molecules, as `of` says, without their typical `error`, and rest on
    `n_used` of them. They are measured on the segmentation if there is an `obstacle`: no shape
    fits ("misfit"), or the clusters are mostly "pairs", or too "unlike" for the chains to agree.

    `found` has the clusters of the best shape with its own `scale`, and `test` says whether it
    fits. `scores` holds the mean log density, over the pattern's own, that each shape predicts at a
    point from the other points, the best first. `weights` has the share of each in the answer. With
    no clusters there are no scores and no test.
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
        """One flat record: that of `found`, with this `radius` and `mu`, and the test."""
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
    """The size, the count and the shape of clusters, from one likelihood.

    Clusters may differ in count and size, the background may vary, and the window may be far wider
    than the specimen. Blinks are merged first, and the localisation error is taken out.

    Parameters
    ----------
    pattern
        The points, or the `Molecules` of `merge_blinks`.
    models
        The shapes to try, as names or as your own models.
    frames, gap, uncertainties
        Those of `merge_blinks`. Without frames, the uncertainties are taken as they are, in the
        unit of the points.
    test
        The `clustering_test` of the pattern, if it was made already.
    most_points
        If given, about so many points from all over the pattern are used, or as many as hold 50
        to 600 clusters. `found` then has those alone, in tiles side by side.
    level
        That of the intervals.
    n_sim, alpha
        Those of the test of the best shape. There must also be clusters at the level `alpha`,
        unless a `test` is given.
    max_sweeps
        The most that the best shape's chains make, by default 775. If they do not converge there
        are no intervals, and no warning.
    rng, progress
        The seed, and a function that is told of the steps.
    executor
        Not needed, since the chains run on threads.

    Returns
    -------
    A `BestShape`.

    Examples
    --------
    >>> pores = ClusterProcess("ring", kappa=40, scale=0.01, mu=20).sample(Box((0, 0), (1, 1)), 0)
    >>> best = best_shape(pores, rng=0)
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
    gate, test = alpha if test is None else 1.0, test or clustering_test(pattern)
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
    heats = race.run(kernels, inference.max_sweeps, progress)
    fit = partial(likeness, n_sim=n_sim, alpha=alpha, rng=generator)
    sizing = _Sizing(inference, site, race, heats, {model.name: model for model in shapes}, fit)
    if not sizing.found.n_clusters:
        return BestShape(sizing.found, None, {})
    if not isinstance(pattern, Molecules):
        return sizing.answer(test, 0.0)
    doubt = pattern.doubt(rows[sizing.found.labels >= 0])
    return replace(sizing.answer(test, doubt), of="molecules")


class _Sizing:
    """The `race` of the `models` on a `site`, the clusters of the best, and its `fit`.

    There may be an `obstacle` to taking the size from that shape. Else its chains run on.
    """

    def __init__(
        self,
        inference: Inference,
        site: Site,
        race: Race,
        heats: Iterator[bool],
        models: dict[str, ClusterModel],
        test: Callable[[str, Sampler], GoodnessOfFit],
    ) -> None:
        self.inference, self.site, self.race, self.rng = inference, site, race, inference.rng
        for is_last in heats:
            # More sweeps would only rank shapes that all fail.
            if is_last or all(map(splits_clusters, race.samplers.values())):
                self.weights = race.weights()
                self.best = best = race.samplers[name := next(iter(self.weights))]
                self.fit = test(name, best)
                if not self.fit.fits:
                    break
        most = inference.max_sweeps
        self.obstacle = PAIRS if race.has_pairs else None if self.fit.fits else MISFIT
        if not (self.obstacle or best.converge(most or _TRIAL) or most):
            # Chains that go on cutting unlike clusters into pieces would never agree.
            self.fit = test(name, best)
            self.obstacle = MISFIT if not self.fit.fits else UNLIKE if _are_unlike(best) else None
            if not self.obstacle:
                best.converge(_LAST)
        self.found = inference.summed_up(best, models[name], race.share)

    def answer(self, test: ClusteringTest, doubt: float) -> BestShape:
        """The counts are the less sure by this relative `doubt`."""
        race, found = self.race, self.found
        means = {name: float(each.mean()) for name, each in race.scores.items()}
        scores = {k: means[k] for k in [*self.weights, *sorted(means, key=lambda k: -means[k])]}
        error = math.sqrt(self.site.variances.mean())
        best = BestShape(found, self.fit, scores, self.weights, error=error, n_used=found.pattern.n)

        if self.obstacle and (labels := members_of(self.site.pattern, test)).max() >= 0:
            seen = self.site.pattern.points, self.site.variances, labels
            radius, counts = segmented_sizes(*seen, self.inference.level, self.rng)
            self.found = found = replace(without_intervals(found), convergence=None)
            mu = Estimate(float(counts[0])) if len(counts) == 1 else self._count(counts, doubt)
            return replace(best, found=found, radius=radius, mu=mu, obstacle=self.obstacle)

        chosen = [(race.samplers[k], round(_DRAWS * weight)) for k, weight in self.weights.items()]
        radii = np.concatenate([np.resize(each.half_radii, count) for each, count in chosen])
        counts = np.concatenate([np.resize(each.draws[..., 1], count) for each, count in chosen])
        radius, mu = self._size(radii), self._count(counts / race.share, doubt)
        if self.obstacle or not found.converged:
            radius, mu = Estimate(radius.value), Estimate(mu.value)
            return replace(best, found=without_intervals(found), radius=radius, mu=mu)
        scale = self._size(np.resize(found.draws["scale"], _DRAWS), self.best.kernel.half_radius)
        return replace(best, found=replace(found, scale=scale), radius=radius, mu=mu)

    def _size(self, radii: Floats, half_radius: float = 1.0) -> Estimate:
        """The error that was taken out is not known exactly, and hides what is far smaller."""
        blur = gaussian_half_radius(self.site.pattern.dim) ** 2 * self.site.variances.mean()
        squares = radii**2 + _OF_ERRORS * blur / half_radius**2 * self.rng.standard_normal(
            len(radii)
        )
        return self._interval(radii, np.sqrt(squares.clip(0)))

    def _count(self, counts: Floats, doubt: float) -> Estimate:
        return self._interval(counts, counts * np.exp(doubt * self.rng.normal(size=len(counts))))

    def _interval(self, draws: Floats, scattered: Floats) -> Estimate:
        """The median of the `draws`, with the interval of those that are `scattered` by a doubt."""
        level, middle, chains = self.inference.level, np.median(draws), self.found.convergence
        power = chains.widening(level) if chains else 1.0
        found = estimate_of(middle * (scattered / middle) ** power, level)
        return replace(found, value=float(middle))


def _are_unlike(sampler: Sampler) -> bool:
    spreads = np.mean([chain.spread[[LOG_COUNT, LOG_RADIUS]] for chain in sampler.chains], axis=0)
    return bool((spreads > _WIDE_SPREADS).any())
