"""Inferred clusters: their parameters with intervals, and the points that belong to each."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats, Ints
from ppa_estimators.inference.verdicts import ONE_PATTERN, HypothesisTest
from ppa_estimators.labelled import draw_clusters, labelled_frame
from ppa_estimators.likelihood.convergence import Convergence
from ppa_estimators.sizes.results import Estimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from ppa_estimators.likelihood.replicas import Posterior
    from ppa_theory import ClusterModel

QUANTITIES = ("scale", "radius", "kappa", "mu", "background")


@dataclass(frozen=True, repr=False, eq=False)
class InferredClusters(HypothesisTest):
    """Clusters and their parameters. `infer_clusters` returns them.

    Each parameter is an `Estimate`: a posterior median with its credible interval. The ends of the
    intervals are NaN if the chains did not converge.

    Attributes
    ----------
    pattern, model
        The points and the model that were given.
    p_value, alpha
        The p-value of the test for clusters, and its significance level. Unless that test is
        `significant`, nothing is sampled and there are no clusters.
    level
        The probability that each interval contains.
    labels
        The cluster of each point, or -1.
    probability
        Each point's probability of being in a cluster.
    table
        One row for each cluster, the largest first.
    background
        The number of points in no cluster, per unit volume.
    scale
        The size parameter of the model. Without a model, it is σ of the median cluster.
    radius
        The radius that contains half of the points of a cluster.
    kappa
        The number of clusters per unit volume.
    mu
        The mean number of points in a whole cluster, including any part outside the window.
    draws
        The posterior draws of each parameter, indexed by chain and sweep.
    convergence
        The largest `r_hat` and the smallest `effective_draws`, or None if no chains were run.
    """

    pattern: Pattern
    model: ClusterModel | None
    p_value: float
    alpha: float
    level: float
    labels: Ints
    probability: Floats
    table: pd.DataFrame
    background: Estimate
    scale: Estimate = field(default_factory=Estimate)
    radius: Estimate = field(default_factory=Estimate)
    kappa: Estimate = field(default_factory=Estimate)
    mu: Estimate = field(default_factory=Estimate)
    draws: dict[str, Floats] = field(default_factory=dict)
    convergence: Convergence | None = None
    _posterior: Posterior | None = None

    def _finding(self) -> str:
        return ONE_PATTERN.above

    @property
    def converged(self) -> bool:
        """Whether the chains agree. It is also true if none were run."""
        return self.convergence is None or self.convergence.reached

    @property
    def n_clusters(self) -> int:
        """The number of clusters that have a point."""
        return len(self.table)

    def __repr__(self) -> str:
        name = "any shape" if self.model is None else self.model.name
        if not self.n_clusters:
            return f"InferredClusters({name}: no clusters, p ≤ {self.p_value:.2g})"
        values = "".join(f"\n  {each} {getattr(self, each):.4g}" for each in QUANTITIES)
        return (
            f"InferredClusters({name}: {self.n_clusters} clusters with "
            f"{np.count_nonzero(self.labels >= 0)} of {self.pattern.n} points"
            f"{'' if self.converged else ', NOT CONVERGED'}){values}"
        )

    def to_dict(self) -> dict[str, Any]:
        """Make one flat record of the parameters and the diagnostics."""
        record: dict[str, Any] = {"model": self.model and self.model.name, "level": self.level}
        for name in QUANTITIES:
            record |= getattr(self, name).named(name)
        r_hat, effective, *_ = self.convergence or (None, None)
        return record | {"converged": self.converged, "r_hat": r_hat, "effective_draws": effective}

    def to_frame(self) -> pd.DataFrame:
        """Make a table with the position, the cluster and the probability of each point."""
        return labelled_frame(self.pattern, self.labels, self.probability)

    def plot(self, ax: Axes | None = None, *, view: str = "xy") -> Axes:
        """Draw the clusters in colour, and the other points in grey.

        Parameters
        ----------
        ax
            The axes to draw on. By default a new figure is made.
        view
            The two coordinates to show, such as "xz".

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        return draw_clusters(ax, self.pattern, self.labels, view)


def without_intervals(found: InferredClusters) -> InferredClusters:
    """The same clusters, with NaN for both ends of every interval."""
    values: dict[str, Any] = {name: Estimate(getattr(found, name).value) for name in QUANTITIES}
    return replace(found, **values)


def estimate_of(draws: Floats, level: float, *, from_zero: bool = False) -> Estimate:
    """The median and the central interval or, if that is shorter, the interval `from_zero`."""
    shares = [0.5, (1 - level) / 2, (1 + level) / 2, level]
    median, lower, upper, one_sided = np.quantile(draws, shares).tolist()
    if from_zero and one_sided <= upper - lower:
        return Estimate(median, 0.0, one_sided)
    return Estimate(median, lower, upper)
