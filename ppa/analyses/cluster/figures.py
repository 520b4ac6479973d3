"""The figures of `ppa cluster`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ppa.analyses.cluster.findings import Clusters
from ppa_core import Pattern
from ppa_core.plotting import panels, with_unit
from ppa_estimators import VoronoiClusters, VoronoiColocalization

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def map_figure(found: Clusters, pattern: Pattern) -> Figure:
    """The clusters from above, and in 3D from the side."""
    lower, upper = pattern.window.bounds
    heights = ((upper - lower)[1:] / (upper - lower)[0]).clip(0.12, 1)
    figure, axes = panels(1, len(heights))
    figure.set_size_inches(8, 7 * heights.sum() + 0.8 * len(heights))
    axes[0].get_gridspec().set_height_ratios(heights)  # type: ignore[union-attr]
    for ax, view in zip(axes, ("xy", "xz"), strict=False):
        found.plot(ax, view=view)
    if pattern.dim == 3 and heights[1] == 0.12:
        axes[1].set(aspect="auto", title="From the side, with z stretched")
    return figure


def size_figure(found: VoronoiClusters) -> Figure:
    """The sizes of the cells, and of the clusters if there are any."""
    from matplotlib.ticker import LogLocator

    table, unit = found.table, found.tessellation.pattern.unit
    figure, axes = panels(2 if found.n_clusters else 1)
    used = found.significant and found.method == "clustervisu"
    found.sizes.plot(axes[0], threshold=used).set_title("Cells")
    if found.n_clusters:
        size = float(np.clip(60 / np.sqrt(found.n_clusters), 1, 5))
        axes[1].loglog(table["count"], table["gyration_radius"], "o", ms=size, mew=0, alpha=0.6)
        axes[1].set(title="Clusters", xlabel="points", ylabel=with_unit("radius of gyration", unit))
        for axis in (axes[1].xaxis, axes[1].yaxis):  # over a narrow range, 4 × 10¹ crowds the rest
            axis.set_major_locator(LogLocator(subs=(1, 3)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    return figure


def pair_figure(pair: VoronoiColocalization) -> Figure:
    """The two channels' densities against each other."""
    figure, (ax,) = panels()
    pair.plot(ax)
    return figure
