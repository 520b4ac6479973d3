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
    """The result of `voronoi_colocalization`.

    The first three attributes are pairs: from the first channel to the other, and then the reverse.
    Points with no density are left out, and a coefficient that is undefined is NaN.

    Attributes
    ----------
    densities
        One row for each point: its density, and that of its partner, which is the nearest point of
        the other channel. Each is divided by the mean density of its channel.
    spearman
        The rank correlation of those two densities.
    manders
        Among the points whose density is above `factor`, the fraction whose partner's density is
        also above it. Each point is weighted by its density.
    factor
        The threshold of `manders`.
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
    """Compare the local densities of two channels, by Coloc-Tesseler (Levet et al. 2019).

    The coefficients are not a test. Two independent channels score highly if both fill the same
    cell in an otherwise empty window.

    Parameters
    ----------
    pattern, other
        The two channels in the same window, as patterns or as their tessellations.
    factor
        For Manders' coefficient, a point is dense if its density is above this multiple of the
        mean of its channel.

    Returns
    -------
    VoronoiColocalization
        Spearman's and Manders' coefficients, in both directions.

    Examples
    --------
    >>> pattern = ppa.CSR(200).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> round(ppa.voronoi_colocalization(pattern, pattern).spearman[0], 3)
    1.0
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
