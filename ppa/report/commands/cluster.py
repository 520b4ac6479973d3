"""What `ppa cluster` found by any method, as sentences and figures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ppa.report import inferred
from ppa.report.sentences.verdict import if_they_bleach
from ppa.report.wording import counted, estimate_in, interval, length, warned
from ppa.sections import Findings, Record
from ppa_core.plotting import panels, with_unit
from ppa_core.windows.drawing import Backdrop, PointMap
from ppa_estimators.labelled import draw_labelled
from ppa_estimators.voronoi.cell_sizes import CellSizes
from ppa_estimators.voronoi.coloc import draw_densities

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: What the tables, displays and figures of each channel are named with.
PREFIXES = ("", "other_")


def summary(found: Findings) -> list[str]:
    lines = [line for answer in answers(found) for line in answer]
    return [*lines, *together(found), *found.record["doubt_reasons"], *cautions(found)]


def channels(found: Findings) -> dict[str, Record]:
    """The record of each channel, by its prefix."""
    records = filter(None, [found.record, found.record["other"]])
    return dict(zip(PREFIXES, records, strict=False))


def cautions(found: Findings) -> list[str]:
    """The warnings, but for one that is shown among the doubts."""
    return warned([each for each in found.warnings if each.code != "doubt"])


def answers(found: Findings) -> list[list[str]]:
    """For each channel its answer, and then the limits of that."""
    leads = ("First channel: ", "Other channel: ") if found.record["other"] else ("",)
    details = {"mixture": _on_mixture, "bayes": _on_inference}.get(_method(found), _on_cells)
    told = []
    for k, (prefix, channel) in enumerate(channels(found).items()):
        lines = [leads[k] + _headline(found, channel, _merged(found, k))]
        if merged := _merged(found, k):
            lines.append(_merging(merged, channel, found.record["parameters"]))
        told.append(lines + details(found, prefix, channel))
    return told


def together(found: Findings) -> list[str]:
    """Coloc-Tesseler's coefficients, if there are any."""
    if not found.record.get("spearman"):
        return []
    spearman, manders = (
        ["undefined" if value is None else f"{value:.2f}" for value in found.record[name]]
        for name in ("spearman", "manders")
    )
    return [
        f"From the first channel to the other, Spearman's coefficient is {spearman[0]} and "
        f"Manders' {manders[0]}; the other way round they are {spearman[1]} and {manders[1]}.",
        "These describe the overlap and do not test it (ppa analyze --other does).",
    ]


def figures(found: Findings) -> dict[str, Figure]:
    drawn, shown = {}, found.displays
    for prefix, channel in channels(found).items():
        points, backdrop = found.tables[f"{prefix}points"], shown[f"{prefix}backdrop"]
        drawn[f"{prefix}map"] = _map_figure(points, backdrop, channel["unit"])
        if _method(found) == "mixture":
            if channel["n_clusters"]:
                drawn[f"{prefix}counts"], (ax,) = panels()
                _draw_counts(ax, found.tables[f"{prefix}clusters"], channel["unit"])
        elif _method(found) != "bayes":
            is_used = channel["significant"] and channel["threshold"] is not None
            sizes, clusters = shown[f"{prefix}sizes"], found.tables[f"{prefix}clusters"]
            drawn[f"{prefix}sizes"] = _size_figure(sizes, clusters, channel["unit"], is_used)
        elif channel["n_clusters"]:
            drawn[f"{prefix}chains"] = inferred.chain_figure(shown[f"{prefix}draws"])
            if test := shown[f"{prefix}fit"]:
                drawn[f"{prefix}fit"] = inferred.fit_figure(test)
    if found.record.get("spearman"):
        columns = ["relative_density", "partner_density"]
        first, other = (found.tables[f"{each}points"][columns].to_numpy() for each in PREFIXES)
        drawn["pair"], (ax,) = panels()
        draw_densities(ax, first, other, shown["factor"])
    return drawn


def _method(found: Findings) -> str:
    return str(found.record["parameters"]["method"])


def _merged(found: Findings, k: int) -> Record | None:
    return found.record["merged"][k] if found.record["merged"] else None


def _noun(merged: Record | None) -> str:
    return "molecules" if merged and merged["found"] else "points"


def _headline(found: Findings, channel: Record, merged: Record | None) -> str:
    options, p_value = found.record["parameters"], channel["p_value"]
    points = _noun(merged)
    if problem := channel.get("problem"):
        return f"Undecided: too few {points} to look for clusters ({problem})."
    p = f"p = {p_value:.3g}" if options["null"] == "monte-carlo" else _bounded(p_value)
    if _method(found) in ("mixture", "bayes"):
        evidence = "more close pairs than chance"
        lack = f"the {points} have no more close pairs than their surroundings explain"
    else:
        evidence = "more small cells than random points"
        lack = f"the {points} have no more small cells than random ones"
    if not channel["significant"]:
        return f"No clusters: {lack} ({p})."
    clustered, n = channel["n_clustered"], channel["n"]
    return (
        f"Found {counted(channel['n_clusters'], 'cluster')} with {clustered:,} of {n:,} {points} "
        f"({clustered / n:.1%}; {evidence if options['alpha'] < 1 else 'test overruled'}, {p})."
    )


def _bounded(p_value: float) -> str:
    """A bound on a p-value, which is an approximation that nothing has checked far out."""
    if p_value > 0.5:
        return "p > 0.5"
    return "p < 1e-6" if p_value < 1e-6 else f"p ≤ {p_value:.2g}"


def _merging(merged: Record, channel: Record, options: Record) -> str:
    if not merged["found"]:
        return "No blinking was found, so nothing was merged."
    count = interval(estimate_in(merged, "n"), "95% interval ")
    told = (
        f"The {merged['n_localisations']:,} localisations were linked into {channel['n']:,} "
        f"molecules{count}. Where neighbours are lit at nearly the same time, the links are one "
        "likely choice."
    )
    told = " ".join([told, *if_they_bleach(merged)])
    if options.get("merge_blinks"):
        return told
    return f"{told} In points.csv, each localisation has the cluster of its molecule."


def _on_mixture(found: Findings, prefix: str, channel: Record) -> list[str]:
    lines = []
    if channel["n_clusters"]:
        lines += [_median(found, prefix, channel), *_cut_short(channel)]
    elif channel["significant"]:
        lines.append("No single group of points stands out enough to be labelled.")
    if not channel["problem"]:
        widest = length(float(f"{channel['largest_tested']:.2g}"), channel["unit"])
        lines.append(
            f"The test looked for clusters up to a radius of {widest}. Anything much wider counts "
            "as the shape of the specimen."
        )
    if repeats := channel["n_repeats"]:
        lines.append(
            f"The fit left out {counted(repeats, 'point')} at exactly the position of another. "
            "Such copies have the label of the first, and count in the table."
        )
    return lines


def _median(found: Findings, prefix: str, channel: Record) -> str:
    radius = f"{channel['median_gyration_radius']:.3g} {channel['unit'] or ''}".strip()
    points = _noun(_merged(found, PREFIXES.index(prefix)))
    return (
        f"The median cluster has {channel['median_count']:g} {points} and a radius of gyration "
        f"of {radius}; the largest has {channel['largest_count']:,} {points}."
    )


def _cut_short(channel: Record) -> list[str]:
    edge = channel["n_at_edge"]
    return [f"The boundary may cut {counted(edge, 'cluster')} short."] if edge else []


def _on_inference(found: Findings, prefix: str, channel: Record) -> list[str]:
    if not channel["significant"]:
        return []
    if not channel["n_clusters"]:
        return ["No point is more likely to be in a cluster than in the background."]
    fitted, unit = channel["inferred"], channel["unit"]
    lines = [inferred.amounts(fitted, unit, _noun(_merged(found, PREFIXES.index(prefix))))]
    if test := found.displays[f"{prefix}fit"]:
        model = inferred.shape_of(fitted, channel["dim"], unit)
        lines.append(f"The model is {model}. It {inferred.verdict_on(test)}.")
    if edge := channel["n_at_edge"]:
        lines.append(
            f"The boundary may cut {counted(edge, 'cluster')} short. These figures allow for "
            "that, but the table counts only the points that are seen."
        )
    return lines + inferred.unconverged(fitted)


def _on_cells(found: Findings, prefix: str, channel: Record) -> list[str]:
    n, lines = channel["n"], []
    if channel["n_clusters"]:
        lines.append(_median(found, prefix, channel))
        if channel["threshold"] is not None:
            lines.append(f"Their cells are smaller than {channel['threshold']:.3g} times the mean.")
        lines += _cut_short(channel)
        if channel["largest_count"] > n / 4:
            lines.append(
                "The largest may be the specimen itself, dense only beside the empty part of the "
                "window. To look within it, give its outline (--window), or use --method mixture."
            )
    elif channel["significant"]:
        lines.append("No group of dense points is large enough (--min-count, --factor).")
    if channel["n_subclusters"] is not None:
        lines.append(f"They contain {counted(channel['n_subclusters'], 'denser part')}.")
    if missing := channel["n_left_out"]:
        lines.append(
            f"{missing:,} points ({missing / n:.0%}) have cells that the boundary cuts, "
            "and were left out."
        )
    lines.append(f"The test used {channel['n_tested']:,} of the {n:,} cells.")
    if (grid := found.displays[f"{prefix}sizes"].grid) is not None:
        axes = zip("xyz", grid.step, strict=False)
        steps = ", ".join(f"{step:.6g} in {axis}" for axis, step in axes if step)
        lines.append(f"It allowed for positions rounded to {steps}.")
    return lines


def _map_figure(points: pd.DataFrame, backdrop: Backdrop, unit: str | None) -> Figure:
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


def _size_figure(
    sizes: CellSizes, table: pd.DataFrame, unit: str | None, threshold: bool
) -> Figure:
    """The `sizes` of the cells, and those of the clusters if their `table` has any."""
    figure, axes = panels(2 if len(table) else 1)
    sizes.plot(axes[0], threshold=threshold).set_title("Cells")
    if len(table):
        _draw_counts(axes[1], table, unit)
    return figure


def _draw_counts(ax: Axes, table: pd.DataFrame, unit: str | None) -> None:
    from matplotlib.ticker import LogLocator

    size = float(np.clip(60 / np.sqrt(len(table)), 1, 5))
    ax.loglog(table["count"], table["gyration_radius"], "o", ms=size, mew=0, alpha=0.6)
    ax.set(title="Clusters", xlabel="points", ylabel=with_unit("radius of gyration", unit))
    for axis in (ax.xaxis, ax.yaxis):  # over a narrow range, 4 × 10¹ crowds the rest
        axis.set_major_locator(LogLocator(subs=(1, 3)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
