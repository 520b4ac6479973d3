"""The shape that suits the clusters best, its size, and whether it fits."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ppa_core import Pattern
from ppa_core.checks import as_generator
from ppa_core.parallel import thread_map
from ppa_core.types import Progress, Seed
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.likelihood.chains.sampler import Sampler
from ppa_estimators.likelihood.goodness import GoodnessOfFit, goodness_of_fit
from ppa_estimators.likelihood.infer import Inference
from ppa_estimators.likelihood.result import InferredClusters
from ppa_estimators.sizes.corrected import KERNEL_MODELS, kernel_models, part_of_progress

if TYPE_CHECKING:
    from ppa_theory import ClusterModel

_SCOUTING = 50  # sweeps


@dataclass(frozen=True, repr=False)
class BestShape:
    """The clusters that were `found` with the best model, and the `test` of its fit.

    `scores` holds the mean log density, over the pattern's own, that each model predicts at a point
    from the other points, the best first. With no clusters there are no scores and no test.
    """

    found: InferredClusters
    test: GoodnessOfFit | None
    scores: dict[str, float]

    def __repr__(self) -> str:
        scores = ", ".join(f"{name} {score:.3f}" for name, score in self.scores.items())
        text = f"BestShape({scores})\n{self.found}"
        return text if self.test is None else f"{text}\n{self.test}"


def best_shape(
    pattern: Pattern,
    models: str | ClusterModel | Sequence[str | ClusterModel] = KERNEL_MODELS,
    *,
    level: float = 0.95,
    n_sim: int = 199,
    alpha: float = 0.05,
    max_sweeps: int | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> BestShape:
    """Score each of the `models` with one short chain, then infer and test the best in full.

    The intervals are those of `infer_clusters`, and assume that shape. `n_sim` and `alpha` are
    those of `goodness_of_fit`. Chains that do not converge give no warning: see `found.converged`.
    """
    check_level(n_sim, alpha)
    inference = Inference(pattern, generator := as_generator(rng), level, max_sweeps=max_sweeps)
    shapes = kernel_models(models, pattern.dim)
    if not inference.significant:
        return BestShape(inference.nothing(shapes[0]), None, {})
    scouts = [inference.sampler(model, scout=True) for model in shapes]
    scores = zip(shapes, thread_map(_score, scouts), strict=True)
    ranked = sorted(scores, key=lambda each: -each[1])
    found, test = inference.infer(ranked[0][0], part_of_progress(progress, 0, 2)), None
    if found.n_clusters:
        rest = part_of_progress(progress, 1, 2)
        test = goodness_of_fit(
            found, n_sim=n_sim, alpha=alpha, rng=generator, executor=executor, progress=rest
        )
    return BestShape(found, test, {model.name: score for model, score in ranked})


def _score(scout: Sampler) -> float:
    scout.run(_SCOUTING)
    return scout.score
