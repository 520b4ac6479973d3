"""Whether the points look like the cluster model that was fitted, and which model fits best."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import Pattern, PpaError, Window
from ppa_core.checks import as_generator, check_choice
from ppa_core.parallel import if_worthwhile, part_of_progress, thread_map
from ppa_core.plotting import with_unit
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import Envelope, rank_envelope
from ppa_estimators.inference.monte_carlo import MonteCarloTest
from ppa_estimators.inference.simulation import check_curves, check_level, simulations
from ppa_estimators.inference.verdicts import HypothesisTest
from ppa_estimators.likelihood.chains.sampler import Sampler
from ppa_estimators.likelihood.infer import Inference
from ppa_estimators.likelihood.replicas import Configuration, Posterior
from ppa_estimators.likelihood.result import InferredClusters
from ppa_estimators.sizes.corrected import KERNEL_MODELS, kernel_models

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from ppa_theory import ClusterModel

#: Each aspect of the fit, and the quantity that shows it.
ASPECTS = {
    "profile": "share of the points in each shell",
    "spacing": "pairs of centres within r, per centre",
    "counts": "variance over mean of the count within r",
}
_RADII = np.array([0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.8, 2.2, 2.8, 3.6, 4.6, 6])  # in half radii
_SCOUTING = 50  # sweeps


@dataclass(frozen=True, repr=False)
class GoodnessOfFit(HypothesisTest):
    """The `p_value` of a fitted `model`, which combines one envelope test for each of `aspects`.

    "profile" is how the points lie about their nearest centre, "spacing" how the centres lie to
    each other, and "counts" how much the clusters differ in their numbers of points. The
    `verdict` is "rejected" if the model does not fit.
    """

    model: str
    p_value: float
    alpha: float
    aspects: dict[str, Envelope]

    @property
    def n_sim(self) -> int:
        """The number of simulations."""
        return self.aspects["profile"].n_sim

    def _finding(self) -> str:
        return "rejected"

    @property
    def fits(self) -> bool:
        """Whether the test finds nothing against the model."""
        return not self.significant

    @property
    def misfits(self) -> list[str]:
        """The aspects that are rejected, if the model is."""
        return [name for name, each in self.aspects.items() if each.significant and not self.fits]

    def __repr__(self) -> str:
        verdict = "fits" if self.fits else f"REJECTED for its {', '.join(self.misfits)}"
        return f"GoodnessOfFit({self.model} {verdict}: p = {self.p_value:.3g})"

    def to_frame(self) -> pd.DataFrame:
        """One row for the test of each aspect."""
        return MonteCarloTest({**self.aspects}).to_frame()

    def plot(self, ax: Axes | None = None, *, aspect: str = "profile") -> Axes:
        """Draw one aspect of the data over the envelope of the model."""
        check_choice(aspect, "aspect", ASPECTS)
        ax = (test := self.aspects[aspect]).plot(ax)
        for drawn in ax.lines:
            drawn.set_label(drawn.get_label().replace("random", self.model))  # type: ignore[attr-defined]
        ax.legend(frameon=False, fontsize="small")
        ax.set(xlabel=with_unit("r from a centre", test.observed.unit), ylabel=ASPECTS[aspect])
        return ax


def goodness_of_fit(
    found: InferredClusters,
    *,
    n_sim: int = 199,
    alpha: float = 0.05,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> GoodnessOfFit:
    """Test the model of `infer_clusters(pattern, model)` against `n_sim` patterns of its own.

    If the model is right, the data together with one posterior draw of the centres and parameters
    are a sample of the model with those parameters. So the test keeps its level although the model
    was fitted, provided that the chains have converged.
    """
    if not isinstance(found, InferredClusters) or found.model is None:
        raise PpaError("no-model-to-test")
    if (posterior := found._posterior) is None:
        raise PpaError("no-clusters-to-test")
    check_level(n_sim, alpha)
    check_curves(n_sim, len(ASPECTS) * len(_RADII))
    r, task = _RADII * posterior.draw.radius, partial(_of_replica, posterior)
    observed = _curves(posterior.observed, posterior.pattern.window, r)
    pool = if_worthwhile(executor, posterior.pattern.n)
    simulated = np.array(simulations(task, n_sim, rng, pool, progress))
    aspects = {}
    for name, values, others in zip(ASPECTS, observed, simulated.swapaxes(0, 1), strict=True):
        curve = Curve(name, r, values, others.mean(axis=0), unit=found.pattern.unit)
        aspects[name] = rank_envelope(curve, others, alpha)
    p_value = MonteCarloTest({**aspects}).p_value
    return GoodnessOfFit(found.model.name, p_value, float(alpha), aspects)


def _of_replica(posterior: Posterior, rng: np.random.Generator) -> Floats:
    return _curves(posterior.replica(rng), posterior.pattern.window, _RADII * posterior.draw.radius)


def _curves(seen: Configuration, window: Window, r: Floats) -> Floats:
    """The `ASPECTS`, one to a row, about the centres that lie in the window."""
    from scipy.spatial import KDTree

    if not len(centres := seen.centres[window.contains(seen.centres)]):
        return np.zeros((len(ASPECTS), len(r)))
    tree = KDTree(centres)
    distances, owners = tree.query(seen.points, distance_upper_bound=r[-1])
    near = np.isfinite(distances)
    slots = owners[near] * len(r) + r[:-1].searchsorted(distances[near])
    shells = np.bincount(slots, minlength=len(centres) * len(r)).reshape(-1, len(r))
    within = shells.cumsum(axis=1)
    profile = shells.sum(axis=0) / max(shells.sum(), 1)
    spacing = tree.count_neighbors(tree, r) / len(centres) - 1
    return np.array([profile, spacing, within.var(axis=0) / within.mean(axis=0).clip(1e-9)])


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
    those of `goodness_of_fit`, and `alpha` is also the level at which there must be clusters at
    all. Chains that do not converge give no warning: see `found.converged`.
    """
    check_level(n_sim, alpha)
    inference = Inference(pattern, generator := as_generator(rng), level, alpha, max_sweeps)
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
