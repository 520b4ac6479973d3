"""Whether the points look like the cluster model that was fitted."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import PpaError, Window
from ppa_core.checks import check_choice
from ppa_core.parallel import if_worthwhile
from ppa_core.plotting import with_unit
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import Envelope, rank_envelope
from ppa_estimators.inference.monte_carlo import MonteCarloTest
from ppa_estimators.inference.simulation import check_curves, check_level, simulations
from ppa_estimators.inference.verdicts import HypothesisTest
from ppa_estimators.likelihood.replicas import Configuration, Posterior
from ppa_estimators.likelihood.result import InferredClusters

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

#: Each aspect of the fit, and the quantity that shows it.
ASPECTS = {
    "profile": "share of the points in each shell",
    "spacing": "pairs of centres within r, per centre",
    "counts": "variance over mean of the count within r",
}
_LABELS = ASPECTS | {"roundness": "anisotropy of the points within r"}
_RADII = np.array([0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.8, 2.2, 2.8, 3.6, 4.6, 6])  # in half radii


@dataclass(frozen=True, repr=False)
class GoodnessOfFit(HypothesisTest):
    """The `p_value` of a fitted `model`, which combines one envelope test for each of `aspects`.

    "profile" is how the points lie about their nearest centre, "spacing" how the centres lie to
    each other, and "counts" how much the clusters differ in their numbers of points. In place
    of that, `best_shape` tests their "roundness". The `verdict` is "rejected" if the model does
    not fit.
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
        check_choice(aspect, "aspect", self.aspects)
        ax = (test := self.aspects[aspect]).plot(ax)
        for drawn in ax.lines:
            drawn.set_label(drawn.get_label().replace("random", self.model))  # type: ignore[attr-defined]
        ax.legend(frameon=False, fontsize="small")
        ax.set(xlabel=with_unit("r from a centre", test.observed.unit), ylabel=_LABELS[aspect])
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
        raise PpaError("tested-by-best-shape" if found.n_clusters else "no-clusters-to-test")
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
