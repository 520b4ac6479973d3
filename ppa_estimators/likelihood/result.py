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
    """The cluster of each point in `labels`, or -1, and its `probability` of being in one.

    `scale` is the `model`'s size parameter, and `radius` holds half of a cluster. `kappa` counts
    clusters and `background` other points, per unit volume, and `mu` is the mean count of a whole
    cluster. Without a model, `scale` is the σ of the median cluster. Each is a posterior median,
    with an interval of this `level`, and `draws` holds them by chain and sweep.

    `table` has a row for each cluster, the largest first. `p_value` bounds that of the test against
    random points. Unless it is `significant`, nothing is sampled and there are no clusters.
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
        """Whether the chains agree, or none was needed."""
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
        """The parameters and the diagnostics, as one flat record."""
        record: dict[str, Any] = {"model": self.model and self.model.name, "level": self.level}
        for name in QUANTITIES:
            record |= getattr(self, name).named(name)
        r_hat, effective, *_ = self.convergence or (None, None)
        return record | {"converged": self.converged, "r_hat": r_hat, "effective_draws": effective}

    def to_frame(self) -> pd.DataFrame:
        """One row for each point."""
        return labelled_frame(self.pattern, self.labels, self.probability)

    def plot(self, ax: Axes | None = None, *, view: str = "xy") -> Axes:
        """Draw the clusters in colour and the other points in grey, on the two axes of `view`."""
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
