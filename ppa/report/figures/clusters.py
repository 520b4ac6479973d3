"""The figures of `ppa cluster`, drawn from its tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ppa_core.plotting import panels, with_unit
from ppa_core.windows.drawing import Backdrop, PointMap
from ppa_estimators.labelled import draw_labelled
from ppa_estimators.voronoi.cell_sizes import CellSizes
from ppa_estimators.voronoi.coloc import draw_densities

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def map_figure(points: pd.DataFrame, backdrop: Backdrop, unit: str | None) -> Figure:
    """The clusters from above, and in 3D from the side."""
    placed = PointMap(points.filter(list("xyz")).to_numpy(float), backdrop, unit)
    sides = np.ptp(backdrop.bounds, axis=0)
    heights = (sides[1:] / sides[0]).clip(0.12, 1)
    figure, axes = panels(1, len(heights))
    figure.set_size_inches(8, 7 * heights.sum() + 0.8 * len(heights))
    axes[0].get_gridspec().set_height_ratios(heights)  # type: ignore[union-attr]
    for ax, view in zip(axes, ("xy", "xz"), strict=False):
        draw_labelled(ax, placed, points["cluster"].to_numpy(), view)
    if placed.dim == 3 and heights[1] == 0.12:
        axes[1].set(aspect="auto", title="From the side, with z stretched")
    return figure


def size_figure(sizes: CellSizes, table: pd.DataFrame, unit: str | None, threshold: bool) -> Figure:
    """The `sizes` of the cells, and those of the clusters if their `table` has any."""
    from matplotlib.ticker import LogLocator

    figure, axes = panels(2 if len(table) else 1)
    sizes.plot(axes[0], threshold=threshold).set_title("Cells")
    if len(table):
        size = float(np.clip(60 / np.sqrt(len(table)), 1, 5))
        axes[1].loglog(table["count"], table["gyration_radius"], "o", ms=size, mew=0, alpha=0.6)
        axes[1].set(title="Clusters", xlabel="points", ylabel=with_unit("radius of gyration", unit))
        for axis in (axes[1].xaxis, axes[1].yaxis):  # over a narrow range, 4 × 10¹ crowds the rest
            axis.set_major_locator(LogLocator(subs=(1, 3)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    return figure


def pair_figure(first: pd.DataFrame, other: pd.DataFrame, factor: float) -> Figure:
    """The densities of the two channels' points against each other."""
    figure, (ax,) = panels()
    columns = ["relative_density", "partner_density"]
    draw_densities(ax, first[columns].to_numpy(), other[columns].to_numpy(), factor)
    return figure
