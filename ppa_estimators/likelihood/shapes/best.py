"""One inference of the size and the count of clusters, for specimens as they are."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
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
from ppa_estimators.likelihood.chains.blur import gaussian_half_radius
from ppa_estimators.likelihood.chains.profile import kernel_of
from ppa_estimators.likelihood.chains.site import Site
from ppa_estimators.likelihood.goodness import GoodnessOfFit
from ppa_estimators.likelihood.infer import Inference
from ppa_estimators.likelihood.result import QUANTITIES, InferredClusters, estimate_of
from ppa_estimators.likelihood.shapes.likeness import likeness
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
_DRAWS, _ENOUGH_CLUSTERS, _MORE = 4000, 50, 4
_OF_ERRORS = 0.06  # the relative standard error of a variance of the errors


@dataclass(frozen=True, repr=False)
class BestShape:
    """The `radius` that holds half of the median cluster, and the mean count `mu`.

    Their intervals allow for the choice of shape, and are NaN if the chains did not converge. They
    describe the points or the molecules, as `of` says, without their typical `error`, and rest on
    `n_used` of them. Their `source` is "likelihood" or, where no shape fits or the clusters are
    mostly pairs, "segmentation".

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
    source: str = LIKELIHOOD
    of: str = "points"
    error: float = 0.0
    n_used: int = 0

    def __repr__(self) -> str:
        if self.test is None:
            return f"BestShape(no clusters, p ≤ {self.found.p_value:.2g})"
        weights = ", ".join(f"{name} {weight:.0%}" for name, weight in self.weights.items())
        how = weights if self.source == LIKELIHOOD else "from the segmentation"
        return f"BestShape(half radius {self.radius:.3g}, {self.mu:.3g} {self.of}; {how})"

    def to_dict(self) -> dict[str, Any]:
        """One flat record: that of `found`, with this `radius` and `mu`, and the test."""
        own = {name: getattr(self, name) for name in ("source", "of", "error", "n_used")}
        test = self.test
        return {
            **self.found.to_dict(),
            **self.radius.named("radius"),
            **self.mu.named("mu"),
            **own,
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
        If given, about so many points from all over the pattern are used, or as many more as it
        takes to hold 50 clusters. `found` then has those alone, in tiles side by side.
    level
        That of the intervals.
    n_sim, alpha
        Those of the test of the best shape. There must also be clusters at the level `alpha`,
        unless a `test` is given.
    max_sweeps
        As in `infer_clusters`. Chains that do not converge give no intervals, and no warning.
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
    most = points.n if most_points is None else as_count(most_points, "most_points", minimum=1000)
    while True:
        part, rows = tiled(points, most)
        inference = Inference(part, generator, level, gate, max_sweeps, test)
        if not inference.significant:
            return BestShape(inference.nothing(shapes[0]), None, {})
        own = None if errors is None else errors[rows]
        site = Site.of(closed_up(inference.smooth, radius := inference.start.radius), radius, own)
        race = Race(site, inference.start, generator)
        if part is points or race.n_clusters >= _ENOUGH_CLUSTERS:
            break
        most *= _MORE
    race.run(kernels, inference.max_sweeps, progress)
    sizing = _Sizing(inference, site, race, {model.name: model for model in shapes}, n_sim, alpha)
    if not sizing.found.n_clusters:
        return BestShape(sizing.found, None, {})
    if not isinstance(pattern, Molecules):
        return sizing.answer(test, 0.0)
    doubt = pattern.doubt(rows[sizing.found.labels >= 0])
    return replace(sizing.answer(test, doubt), of="molecules")


class _Sizing:
    """The `race` of the `models` on a `site`, the clusters that the best has `found`, and its `fit`.

    Only chains whose answer will be used run on until they agree.
    """

    def __init__(
        self,
        inference: Inference,
        site: Site,
        race: Race,
        models: dict[str, ClusterModel],
        n_sim: int,
        alpha: float,
    ) -> None:
        self.inference, self.site, self.race, self.rng = inference, site, race, inference.rng
        self.weights = race.weights()
        self.best = race.samplers[name := next(iter(self.weights))]
        self.fit = likeness(name, self.best, n_sim, alpha, self.rng)
        self.stands = self.fit.fits and not race.has_pairs
        if self.stands:
            self.best.converge(inference.max_sweeps)
        self.found = inference.summed_up(self.best, models[name], race.share)

    def answer(self, test: ClusteringTest, doubt: float) -> BestShape:
        """The counts are the less sure by this relative `doubt`."""
        race, found = self.race, self.found
        means = {name: float(each.mean()) for name, each in race.scores.items()}
        scores = {k: means[k] for k in [*self.weights, *sorted(means, key=lambda k: -means[k])]}
        error = math.sqrt(self.site.variances.mean())
        best = BestShape(found, self.fit, scores, self.weights, error=error, n_used=found.pattern.n)

        if not self.stands and (labels := members_of(self.site.pattern, test)).max() >= 0:
            seen = self.site.pattern.points, self.site.variances, labels
            radius, counts = segmented_sizes(*seen, self.inference.level, self.rng)
            self.found = found = replace(_without_intervals(found), convergence=None)
            mu = Estimate(float(counts[0])) if len(counts) == 1 else self._count(counts, doubt)
            return replace(best, found=found, radius=radius, mu=mu, source=SEGMENTATION)

        chosen = [(race.samplers[k], round(_DRAWS * weight)) for k, weight in self.weights.items()]
        radii = np.concatenate([np.resize(each.half_radii, count) for each, count in chosen])
        counts = np.concatenate([np.resize(each.draws[..., 1], count) for each, count in chosen])
        radius, mu = self._size(radii), self._count(counts / race.share, doubt)
        if not (self.stands and found.converged):
            radius, mu = Estimate(radius.value), Estimate(mu.value)
            return replace(best, found=_without_intervals(found), radius=radius, mu=mu)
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


def _without_intervals(found: InferredClusters) -> InferredClusters:
    return replace(found, **{name: Estimate(getattr(found, name).value) for name in QUANTITIES})  # type: ignore[arg-type]
