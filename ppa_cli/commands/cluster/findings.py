"""What `ppa cluster` found, as sentences, a record and figures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_cli.wording import counted
from ppa_core.plotting import panels, with_unit
from ppa_estimators import VoronoiClusters, VoronoiColocalization

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def sentences(found: VoronoiClusters) -> list[str]:
    """The answer first, then its limits."""
    pattern, table, sizes = found.tessellation.pattern, found.table, found.sizes
    p = _p_value(found)
    if not found.significant:
        lines = [f"No clusters: the points have no more small cells than random ones ({p})."]
    else:
        clustered = np.count_nonzero(found.labels >= 0)
        evidence = "more small cells than random points" if found.alpha < 1 else "test overruled"
        lines = [
            f"Found {counted(found.n_clusters, 'cluster')} with {clustered:,} of {pattern.n:,} "
            f"points ({clustered / pattern.n:.1%}; {evidence}, {p})."
        ]
    if found.n_clusters:
        radius = f"{table['gyration_radius'].median():.3g} {pattern.unit or ''}".strip()
        lines.append(
            f"The median cluster has {table['count'].median():g} points and a radius of gyration "
            f"of {radius}; the largest has {table['count'].max():,} points."
        )
        if found.method == "clustervisu":
            lines.append(f"Their cells are smaller than {sizes.threshold:.3g} times the mean.")
        if edge := int(table["at_edge"].sum()):
            lines.append(f"The boundary may cut {counted(edge, 'cluster')} short.")
        if table["count"].max() > pattern.n / 4:
            lines.append(
                "The largest may be the specimen itself, dense only beside the empty part of the "
                "window. To look within it, give its outline (--window), or use --method tesseler "
                "--inner-factor 2."
            )
    elif found.significant:
        lines.append("No group of dense points is large enough (--min-count, --factor).")
    if found.subtable is not None:
        lines.append(f"They contain {counted(len(found.subtable), 'denser part')}.")
    if missing := np.count_nonzero(np.isnan(found.tessellation.volumes)):
        lines.append(
            f"{missing:,} points ({missing / pattern.n:.0%}) have cells that the boundary cuts, "
            "and were left out."
        )
    lines.append(f"The test used {sizes.n_cells:,} of the {pattern.n:,} cells.")
    if sizes.grid is not None:
        axes = zip("xyz", sizes.grid.step, strict=False)
        steps = ", ".join(f"{step:.6g} in {axis}" for axis, step in axes if step)
        lines.append(f"It allowed for positions rounded to {steps}.")
    return lines


def _p_value(found: VoronoiClusters) -> str:
    if found.sizes.null == "monte-carlo":
        return f"p = {found.p_value:.3g}"
    if found.p_value > 0.5:
        return "p > 0.5"
    # The bound is an approximation that nothing has checked this far out.
    return "p < 1e-6" if found.p_value < 1e-6 else f"p ≤ {found.p_value:.2g}"


def pair_sentences(pair: VoronoiColocalization) -> list[str]:
    """Coloc-Tesseler's coefficients."""
    spearman, manders = (
        ["undefined" if np.isnan(value) else f"{value:.2f}" for value in values]
        for values in (pair.spearman, pair.manders)
    )
    return [
        f"From the first channel to the other, Spearman's coefficient is {spearman[0]} and "
        f"Manders' {manders[0]}; the other way round they are {spearman[1]} and {manders[1]}.",
        "These describe the overlap and do not test it (ppa analyze --other does).",
    ]


def record(found: VoronoiClusters) -> dict[str, Any]:
    """The findings, for result.json."""
    pattern = found.tessellation.pattern
    lower, upper = pattern.window.bounds
    return {
        "n": pattern.n,
        "n_dropped": pattern.n_dropped,
        "n_snapped": pattern.n_snapped,
        "dim": pattern.dim,
        "unit": pattern.unit,
        "window": {"lower": lower, "upper": upper, "volume": pattern.window.volume},
        "intensity": pattern.intensity,
        "n_cut": np.count_nonzero(found.tessellation.cut),
        "n_tested": found.sizes.n_cells,
        "p_value": found.p_value,
        "significant": found.significant,
        "threshold": found.sizes.threshold if found.method == "clustervisu" else None,
        "n_clusters": found.n_clusters,
        "n_clustered": np.count_nonzero(found.labels >= 0),
        "n_subclusters": None if found.subtable is None else len(found.subtable),
    }


def map_figure(found: VoronoiClusters) -> Figure:
    """The clusters from above, and in 3D from the side."""
    pattern = found.tessellation.pattern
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
