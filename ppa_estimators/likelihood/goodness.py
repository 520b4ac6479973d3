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
    """The test of a fitted cluster model. `goodness_of_fit` and `best_shape` return it.

    Its `verdict` is "rejected" if the model does not fit.

    Attributes
    ----------
    model
        The name of the model.
    p_value
        The p-value of all aspects together.
    alpha
        The significance level.
    aspects
        An `Envelope` for each aspect, by name. "profile" is how the points lie around their nearest
        centre, and "spacing" how far the centres lie from each other. "counts" is how much the
        number of points varies among clusters. `best_shape` tests "roundness" in place of "counts".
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
        """Make a table with one row for the test of each aspect."""
        return MonteCarloTest({**self.aspects}).to_frame()

    def plot(self, ax: Axes | None = None, *, aspect: str = "profile") -> Axes:
        """Draw one aspect of the data over the envelope of the model.

        Parameters
        ----------
        ax
            The axes to draw on. By default a new figure is made.
        aspect
            A key of `aspects`.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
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
    """Test whether the model of `infer_clusters` fits the points.

    The data, with one posterior draw of the centres and the parameters, are compared with new
    centres and points that are simulated with those parameters. If the model is right, both have
    the same distribution. The test therefore keeps its false positive rate although the model was
    fitted, provided that the chains have converged.

    Parameters
    ----------
    found
        The result of `infer_clusters(pattern, model)`. It must have a model and some clusters.
    n_sim
        The number of simulations.
    alpha
        The significance level.
    rng
        A seed or a NumPy generator, for the simulations.
    executor
        A `concurrent.futures` executor that runs them in parallel. It changes no result.
    progress
        A function that is called with the number of simulations done and their total.

    Returns
    -------
    GoodnessOfFit
        Whether the model `fits`, and in `misfits` the aspects that do not.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=15)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> found = ppa.infer_clusters(pattern, "gaussian", rng=0)
    >>> ppa.goodness_of_fit(found, alpha=0.01, rng=0).fits
    True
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
