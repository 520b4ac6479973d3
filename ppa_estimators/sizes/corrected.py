"""Cluster sizes with the bias of the model-free estimators removed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import Pattern, PpaError, Window
from ppa_core.checks import as_count, as_generator, as_positive
from ppa_core.parallel import check_replicates, part_of_progress
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.checks import check_patterns
from ppa_estimators.fitting.cluster import check_assumed
from ppa_estimators.sizes.bootstrap import Errors, bootstrap_errors
from ppa_estimators.sizes.inversion import MATCHED, METHODS, Reading, Solution, inverse, read
from ppa_estimators.sizes.results import ClusterSize, CorrectedSizes, Estimate
from ppa_sim import ClusterProcess
from ppa_sim.models import resolve_model, theory_errors

if TYPE_CHECKING:
    from ppa_theory import ClusterModel

KERNEL_MODELS = ("gaussian", "disk", "cauchy", "vargamma")
#: The bootstrap looks for the peak up to this many times as far as the data have it.
SEARCH_RANGE = 3
_FEWEST_CLUSTERS = 2


def corrected_sizes(
    pattern: Pattern,
    r_max: float,
    *,
    models: str | ClusterModel | Sequence[str | ClusterModel] = KERNEL_MODELS,
    beta: float = 1.0,
    counts: str = "poisson",
    n_boot: int = 199,
    level: float = 0.95,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> CorrectedSizes:
    """Estimate the size and the number of clusters, with the bias of two common methods removed.

    The method "peak" uses the position and the height of the peak of H = L - r. Together they
    determine the crowding, and so the ratio p of that position to the scale. The method
    "exponential" fits 1 + a exp(-r/d) to g, and divides the results by the ratios of
    `ClusterModel.exponential_fit`. Both are applied for each model.

    A size is no evidence of clustering. Use `envelope` to test for that.

    Parameters
    ----------
    pattern
        The points.
    r_max
        The largest radius, in the unit of the points. It must be over 1.5 times the radius of the
        peak.
    models
        One or several shapes to assume, each a name or a `ClusterModel` with a kernel.
    beta
        The assumed fraction of points that are in clusters. It changes κ and μ, but not the size.
    counts
        The assumed distribution of the number of points in a cluster: "poisson", "geometric" or
        "fixed". It too changes only κ and μ.
    n_boot
        How many patterns of each fitted model are simulated for the confidence intervals (a
        parametric bootstrap). With 0 there are no intervals.
    level
        The confidence level of the intervals.
    rng
        A seed or a NumPy generator, for the simulations.
    executor
        A `concurrent.futures` executor that runs them in parallel. It changes no result.
    progress
        A function that is called with the number of simulations done and their total.

    Returns
    -------
    CorrectedSizes
        One `ClusterSize` for each model and method.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=200, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> sizes = ppa.corrected_sizes(pattern, 0.1, models="gaussian", n_boot=0)
    >>> round(sizes["gaussian"].scale.value, 2)
    0.01
    """
    check_patterns(pattern)
    if np.ndim(r_max):
        raise PpaError("r-max-is-a-list")
    reach, generator = as_positive(r_max, "r_max"), as_generator(rng)
    check_assumed(beta, counts)
    shapes, rank = kernel_models(models, pattern.dim), tail_rank(n_boot, level)

    reading, total = read(pattern, reach), int(n_boot)
    sizes: list[ClusterSize] = []
    for k, (model, stream) in enumerate(zip(shapes, generator.spawn(len(shapes)), strict=True)):
        fit = _Fit(model, pattern.window, pattern.intensity, float(beta), counts)
        found = [fit.solve(reading, method) for method in METHODS]
        best, errors = next((each for each in found if not isinstance(each, str)), None), None
        if total and best and isinstance(reading, Reading):
            # A second peak may lie anywhere that the data were searched.
            one_peak = inverse(model).template is None
            errors = bootstrap_errors(
                fit.process(best),
                pattern.window,
                min(reach, SEARCH_RANGE * reading.radius) if one_peak else reach,
                inverse(model),
                total,
                stream,
                executor,
                part_of_progress(progress, k, len(shapes)),
            )
        sizes += [fit.size(*each, errors, rank) for each in zip(METHODS, found, strict=True)]
    return CorrectedSizes(tuple(sizes), float(level), total, pattern.unit)


def contradiction(kappa: float | None, window: Window) -> str | None:
    """Why the data rule out clusters of this intensity, if they do."""
    if kappa is None or not kappa * window.volume < _FEWEST_CLUSTERS:
        return None
    return (
        "one cluster would hold most of the points, or more than there are, so the structure is "
        "the specimen itself"
    )


@dataclass(frozen=True)
class _Fit:
    """One model, with the window and intensity of the data and the assumed `beta` and `counts`."""

    model: ClusterModel
    window: Window
    intensity: float
    beta: float
    counts: str

    def solve(self, reading: Reading | str, method: str) -> Solution | str:
        found = reading if isinstance(reading, str) else inverse(self.model).solve(reading, method)
        if isinstance(found, str):
            return found
        return contradiction(self.quantities(*self._inputs(found))[2], self.window) or found

    def quantities(self, scale: Floats, excess: Floats, intensity: Floats) -> Floats:
        """The scale, the radius, κ and μ, along a new first axis."""
        from ppa_theory.counts import mean_count

        # The excess of K is β² E[S(S - 1)] / (κμ²), and the intensity is κμ / β.
        mu = mean_count(self.counts, intensity * excess / self.beta)
        radius = scale * inverse(self.model).median_radius
        return np.array([scale, radius, self.beta * intensity / mu, mu])

    def process(self, found: Solution) -> ClusterProcess:
        scale, _, kappa, mu = self.quantities(*self._inputs(found))
        mu = max(round(mu), 2) if self.counts == "fixed" else mu
        return ClusterProcess(
            self.model, kappa=kappa, scale=scale, mu=mu, beta=self.beta, counts=self.counts
        )

    def size(
        self, method: str, found: Solution | str, errors: Errors | None, rank: int
    ) -> ClusterSize:
        if isinstance(found, str):
            return ClusterSize(self.model.name, method, problem=found)
        values = self.quantities(*self._inputs(found))
        lower = upper = np.full(len(values), np.nan)
        matched = inverse(self.model).template is not None
        note = MATCHED if matched and method == "peak" else None
        size = ClusterSize(self.model.name, method, raw=found.raw, note=note)
        if errors is not None:
            own = errors.values[:, METHODS.index(method)]
            if matched:  # its errors are skewed, and one that errs upwards has the truth below it
                own = np.where(np.isfinite(own), -own, own)
            with np.errstate(invalid="ignore"):
                draws = self.quantities(*(self._inputs(found) * np.exp(own)).T)
            lower = np.sort(np.where(np.isnan(draws), 0, draws))[:, rank - 1]
            upper = np.sort(np.where(np.isnan(draws), np.inf, draws))[:, -rank]
            failed = int(np.count_nonzero(~np.isfinite(own[:, 0])))
            size = replace(size, n_failed=failed, simulated_share=errors.share)
        # Where nearly every replicate errs to one side, the interval still holds the estimate.
        ends = values, np.minimum(lower, values), np.maximum(upper, values)
        scale, radius, kappa, mu = (Estimate(*each) for each in np.transpose(ends).tolist())
        return replace(size, scale=scale, radius=radius, kappa=kappa, mu=mu)

    def _inputs(self, found: Solution) -> Floats:
        return np.array([found.scale, found.excess, self.intensity])


def kernel_models(
    models: str | ClusterModel | Sequence[str | ClusterModel], dim: int
) -> list[ClusterModel]:
    """One model or several, each with a kernel and a name of its own."""
    several = isinstance(models, Sequence) and not isinstance(models, str)
    shapes = [resolve_model(model, dim) for model in (models if several else [models])]  # type: ignore[arg-type, union-attr]
    names = [model.name for model in shapes]
    if not names or len(set(names)) < len(names):
        raise PpaError("bad-model-names", names=names)
    for model in shapes:
        if not model.has_kernel:
            raise PpaError("no-clusters-to-size", name=model.name)
        with theory_errors():
            model.offspring  # noqa: B018 - this refuses one that blinks, or lacks a value
    return shapes


def check_confidence(level: float) -> None:
    """Refuse a level that no interval can have."""
    if as_positive(level, "level") >= 1:
        raise PpaError("bad-interval-level", level=level)


def tail_rank(n_boot: int, level: float) -> int:
    """The rank, from either end, of the replicates that bound the interval."""
    check_confidence(level)
    check_replicates(count := as_count(n_boot, "n_boot"))
    rank = math.floor((count + 1) * (1 - level) / 2 + 1e-9)
    if n_boot and rank < 1:
        raise PpaError(
            "too-few-bootstraps",
            n_boot=n_boot,
            level=level,
            needed=math.ceil(2 / (1 - level) - 1 - 1e-09),
        )
    return rank
