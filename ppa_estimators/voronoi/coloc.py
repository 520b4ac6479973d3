"""Coloc-Tesseler (Levet et al. 2019, Nat. Commun. 10:2379): two channels' densities, compared."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_positive
from ppa_core.parallel import thread_count
from ppa_core.plotting import axes_or_new
from ppa_core.types import Floats
from ppa_estimators.checks import check_patterns
from ppa_estimators.voronoi.clusters import DEFAULT_FACTOR
from ppa_estimators.voronoi.tessellation import Tessellation, voronoi_tessellation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_CHANNELS = ("first", "other")


@dataclass(frozen=True, repr=False, eq=False)
class VoronoiColocalization:
    """Each field has a value from the first channel to the other, and one the other way round.

    `densities` has a row for each point: its rank-1 density over its channel's mean, and that of
    the nearest point of the other channel. `spearman` is the rank correlation of the two. Of the
    points above `factor`, `manders` is the share, by density, whose partner is above it too. A
    coefficient is NaN where it is undefined, and rows with a NaN are left out of both.
    """

    densities: tuple[Floats, Floats]
    spearman: tuple[float, float]
    manders: tuple[float, float]
    factor: float

    def __repr__(self) -> str:
        spearman, manders = (f"{a:.3g} and {b:.3g}" for a, b in (self.spearman, self.manders))
        return f"VoronoiColocalization(Spearman {spearman}, Manders {manders})"

    def to_frame(self) -> pd.DataFrame:
        """One row for each point of the first channel, then of the other."""
        import pandas as pd

        own, partner = np.vstack(self.densities).T
        channel = np.repeat(_CHANNELS, [len(rows) for rows in self.densities])
        return pd.DataFrame({"channel": channel, "density": own, "partner_density": partner})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw how often each pair of densities occurs, among the points of both channels."""
        return draw_densities(axes_or_new(ax), *self.densities, self.factor)


def draw_densities(ax: Axes, first: Floats, other: Floats, factor: float) -> Axes:
    """The `densities` of two channels as a histogram, with a line at `factor` on each axis."""
    pairs = np.vstack([first, other[:, ::-1]])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    edges = np.geomspace(min(pairs.min(), factor) / 2, max(pairs.max(), factor) * 2, 81)
    counts = np.histogram2d(pairs[:, 1], pairs[:, 0], (edges, edges))[0]
    mesh = ax.pcolormesh(edges, edges, np.ma.masked_equal(counts, 0), norm="log")
    ax.figure.colorbar(mesh, ax=ax, label="points")
    for line in (ax.axvline, ax.axhline):
        line(factor, color="k", linestyle="--", linewidth=0.8)
    ax.set(xscale="log", xlabel="first channel: density over the mean")
    ax.set(yscale="log", ylabel="other channel: density over the mean")
    return ax


def voronoi_colocalization(
    pattern: Pattern | Tessellation,
    other: Pattern | Tessellation,
    *,
    factor: float = DEFAULT_FACTOR,
) -> VoronoiColocalization:
    """Spearman's and Manders' coefficients of two channels, or of their tessellations.

    They describe and do not test: channels that both fill a cell in an empty field score highly.
    """
    least = as_positive(factor, "factor")
    check_patterns(*(c.pattern if isinstance(c, Tessellation) else c for c in (pattern, other)))
    first, second = (
        c if isinstance(c, Tessellation) else voronoi_tessellation(c) for c in (pattern, other)
    )
    densities = _paired(first, second), _paired(second, first)
    spearman, manders = zip(*(_coefficients(rows, least) for rows in densities), strict=True)
    return VoronoiColocalization(densities, spearman, manders, least)


def _paired(own: Tessellation, other: Tessellation) -> Floats:
    from scipy.spatial import cKDTree

    tree = cKDTree(other.pattern.points, balanced_tree=False)
    nearest = tree.query(own.pattern.points, workers=thread_count())[1]
    partner = other.density[nearest] / other.pattern.intensity
    return np.column_stack([own.density / own.pattern.intensity, partner])


def _coefficients(rows: Floats, factor: float) -> tuple[float, float]:
    from scipy.stats import spearmanr

    own, partner = rows[np.isfinite(rows).all(axis=1)].T
    if len(own) == 0:
        raise PpaError("nearly-all-cells-cut")
    # Densities that differ only by rounding, as on a lattice, have no ranks.
    varied = all(np.ptp(values) > 1e-9 * values.max() for values in (own, partner))
    dense = own > factor
    shared = own[dense & (partner > factor)].sum()
    return (
        float(spearmanr(own, partner).statistic) if varied else np.nan,
        float(shared / own[dense].sum()) if dense.any() else np.nan,
    )
