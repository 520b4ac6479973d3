"""The grid of models on which the size estimators are tried, and how its results are drawn."""

import itertools
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from ppa_core import Box
from ppa_core.types import Floats
from ppa_estimators.sizes.corrected import KERNEL_MODELS, SEARCH_RANGE
from ppa_sim import ClusterProcess
from ppa_theory import cluster_model
from ppa_validation.claims import Source

ATLAS = Source("atlas", "The toolkit's extension of Shivanandan et al. 2016")
CROWDINGS = (0.001, 0.01, 0.05)
CLUSTERS, POINTS_PER_CLUSTER = 100, 10
DESCRIPTION = (
    f"{CLUSTERS} clusters of {POINTS_PER_CLUSTER} points on average, in a square or a cube"
)


@dataclass(frozen=True)
class Cell:
    """One model at scale 1, so that an estimated scale is also its ratio to the truth."""

    dim: int
    model: str
    crowding: float

    def __str__(self) -> str:
        return f"{self.model} in {self.dim}D at crowding {self.crowding}"

    @property
    def process(self) -> ClusterProcess:
        return ClusterProcess(self.model, kappa=self.crowding, scale=1, mu=POINTS_PER_CLUSTER)

    @property
    def window(self) -> Box:
        return Box(
            np.zeros(self.dim), np.full(self.dim, (CLUSTERS / self.crowding) ** (1 / self.dim))
        )

    @property
    def faint(self) -> bool:
        """Whether H is so low and flat that over a tenth of the patterns show no peak."""
        long_tailed = self.model == "cauchy" or (self.model, self.dim) == ("vargamma", 3)
        return long_tailed and self.crowding == CROWDINGS[-1]

    @property
    def r_max(self) -> float:
        """Three times the true r_a, or half the side if that is less."""
        r_a = cluster_model(self.model, self.dim).p(self.crowding)
        return float(min(SEARCH_RANGE * r_a, self.window.sides[0] / 2))


CELLS = tuple(Cell(*each) for each in itertools.product((2, 3), KERNEL_MODELS, CROWDINGS))


def draw_table(ax: Axes, values: Floats, shades: Floats, columns: list[str], form: str) -> None:
    """`values` for the cells of one dimension, on a colour for `shades` from -1 to 1."""
    ax.imshow(shades, cmap="RdBu_r", vmin=-1.6, vmax=1.6, aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        if np.isfinite(value):
            ax.text(column, row, format(value, form), ha="center", va="center", fontsize=8)
    labels = [f"{model}, {crowding}" for model in KERNEL_MODELS for crowding in CROWDINGS]
    ax.set_yticks(range(len(labels)), labels, fontsize=8)
    ax.set_xticks(range(len(columns)), columns, fontsize=8)
    ax.hlines(
        np.arange(1, len(KERNEL_MODELS)) * len(CROWDINGS) - 0.5,
        -0.5,
        len(columns) - 0.5,
        "k",
        linewidth=0.5,
    )
    ax.set_ylabel("true model, crowding")
