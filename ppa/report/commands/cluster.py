"""What `ppa cluster` found by any method, as sentences and figures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ppa.report import inferred
from ppa.report.answer import Answer, Caution, Item, Row, Table, cautions
from ppa.report.digits import length, multiple, p_is, percent, position, rounded
from ppa.report.parts.verdict import if_they_bleach
from ppa.report.wording import counted, estimate_in, estimated, sentence
from ppa.sections import Findings, Record
from ppa_core import Note
from ppa_core.notes import joined
from ppa_core.plotting import panels, with_unit
from ppa_core.windows.drawing import Backdrop, PointMap
from ppa_estimators import GoodnessOfFit
from ppa_estimators.labelled import draw_labelled
from ppa_estimators.voronoi.cell_sizes import CellSizes
from ppa_estimators.voronoi.coloc import draw_densities

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: What the tables, displays and figures of each channel are named with.
PREFIXES = ("", "other_")
_MOST_LISTED = 10


def answer(found: Findings) -> Answer:
    """With two channels, each has its own table of figures."""
    record, each = found.record, channels(found)
    warnings = [note for note in found.warnings if note.code != "doubt"]  # or it would show twice
    doubts = cautions([*record["doubt_reasons"], *warnings])
    if record["parameters"]["alpha"] >= 1:
        doubts.append(Caution(Note("test-switched-off")))
    if len(each) == 1:
        return Answer.of(sentence(_outcome(found, record, "")), _on_channel(found, ""), doubts)
    first, other = (
        _outcome(found, channel, f" in the {name} channel")
        for name, channel in zip(("first", "other"), each.values(), strict=True)
    )
    return Answer.of(sentence(f"{first}, and {other}"), _on_both(found), doubts)


def channels(found: Findings) -> dict[str, Record]:
    """The record of each channel, by its prefix."""
    records = filter(None, [found.record, found.record["other"]])
    return dict(zip(PREFIXES, records, strict=False))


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


def _outcome(found: Findings, channel: Record, where: str) -> str:
    if channel.get("problem"):
        return f"there are too few points to look for clusters{where}"
    p_value, number = channel["p_value"], channel["n_clusters"]
    evidence = p_is(p_value)
    if found.record["parameters"]["null"] != "monte-carlo":  # the p-value is then an upper bound
        evidence = "p > 0.5" if p_value > 0.5 else evidence.replace("=", "≤")
    if not channel["significant"]:
        if p_value <= 0.05:  # the reader would expect that to be significant
            evidence += f", at a significance level of {found.record['parameters']['alpha']:g}"
        return f"there is no evidence of clusters{where} ({evidence})"
    clusters = counted(number, "cluster") if number else "no clusters"
    return f"{clusters} {'was' if number == 1 else 'were'} found{where} ({evidence})"


def _on_both(found: Findings) -> Iterator[Item]:
    for prefix, name in zip(PREFIXES, ("First channel", "Other channel"), strict=True):
        items = list(_on_channel(found, prefix))
        yield Table([each for each in items if isinstance(each, Row)], title=name)
        yield from (Caution(joined([name, x.text], ": ")) for x in items if isinstance(x, Caution))
        yield from (each for each in items if isinstance(each, str))
    if found.record.get("spearman"):
        rows = [
            [name, *("undefined" if x is None else f"{x:.2f}" for x in found.record[name.lower()])]
            for name in ("Spearman", "Manders")
        ]
        yield Table(rows, ["Coefficient", "First to other", "Other to first"])
        yield Note("overlap-is-not-tested")


def _on_channel(found: Findings, prefix: str) -> Iterator[Item]:
    channel, options = channels(found)[prefix], found.record["parameters"]
    merged = found.record["merged"] and found.record["merged"][PREFIXES.index(prefix)]
    points = "molecules" if merged and merged["found"] else "points"
    if problem := channel.get("problem"):
        yield Caution(sentence(problem))
    if channel["n_clusters"]:
        clustered, n = channel["n_clustered"], channel["n"]
        yield Row(f"Clustered {points}", f"{clustered:,} of {n:,}", percent(clustered / n))
    if _method(found) == "bayes":
        yield from _on_inference(channel, points, found.displays.get(f"{prefix}fit"))
    else:
        yield from _on_median(channel, points)
        yield from (_on_mixture if _method(found) == "mixture" else _on_cells)(channel)
    if merged:
        yield from _on_merging(merged, options)


def _on_merging(merged: Record, options: Record) -> Iterator[Item]:
    if not merged["found"]:
        yield "No blinking was found, so each localisation counts as a molecule."
        return
    yield estimated("Molecules", estimate_in(merged, "n"), whole=True)
    yield Row("Localisations", f"{merged['n_localisations']:,}")
    yield from if_they_bleach(merged)
    yield "Blinks were linked into molecules. Links are uncertain where neighbours blink together."
    if not options.get("merge_blinks"):
        yield "In points.csv, each localisation has the cluster of its molecule."


def _on_median(channel: Record, points: str) -> Iterator[Item]:
    if not channel["n_clusters"]:
        return
    largest = f"median; the largest has {channel['largest_count']:,}"
    yield Row(f"{points.capitalize()} per cluster", f"{channel['median_count']:,g}", largest)
    radius = length(channel["median_gyration_radius"], channel["unit"], 2)
    yield Row("Radius of gyration", radius, "median")
    if edge := channel["n_at_edge"]:
        yield Row("Clusters at the edge", f"{edge:,}", "may be cut short")


def _on_mixture(channel: Record) -> Iterator[Item]:
    if channel["significant"] and not channel["n_clusters"]:
        yield Caution("The points are clustered, but no single cluster is clear enough to label.")
    if not channel["problem"]:
        widest = length(channel["largest_tested"], channel["unit"], 2)
        yield f"Radii up to {widest} were tested. Much wider clusters count as the outline."
    if repeats := channel["n_repeats"]:
        yield (
            f"The fit left out {counted(repeats, 'duplicate point')}. Each has the label of its "
            "original, and counts in the tables."
        )


def _on_inference(channel: Record, points: str, test: GoodnessOfFit | None) -> Iterator[Item]:
    if not channel["significant"]:
        return
    if not channel["n_clusters"]:
        yield Caution("No point is more likely to be in a cluster than in the background.")
        return
    fitted, unit = channel["inferred"], channel["unit"]
    yield from inferred.amounts(fitted, unit, points)
    if test is not None:
        yield from inferred.on_model("Shape", fitted, test, channel["dim"], unit)
    yield from inferred.unconverged(fitted)
    if edge := channel["n_at_edge"]:
        yield Row("Clusters at the edge", f"{edge:,}", "may be cut short")
        yield "These sizes allow for clusters cut by the edge. Those in clusters.csv do not."


def _on_cells(channel: Record) -> Iterator[Item]:
    n = channel["n"]
    if channel["n_clusters"] and channel["threshold"] is not None:
        limit = f"under {multiple(channel['threshold'])}"
        yield Row("Voronoi cells in clusters", limit, "times the mean size")
    if channel["n_clusters"] and channel["n_subclusters"] is not None:
        yield Row("Subclusters", f"{channel['n_subclusters']:,}")
    if missing := channel["n_left_out"]:
        yield Row("Points left out", f"{missing:,} of {n:,}", "the edge cuts their Voronoi cells")
    if channel["n_clusters"] and channel["largest_count"] > n / 4:
        yield Caution(Note("largest-may-be-specimen"))
    if channel["significant"] and not channel["n_clusters"]:
        yield Caution(Note("dense-groups-too-small"))
    yield "Any part that is denser than the window as a whole counts as a cluster."


def largest_clusters(found: Findings, prefix: str) -> Table:
    """The first clusters of a channel, for the report."""
    channel, table = channels(found)[prefix], found.tables[f"{prefix}clusters"]
    size = table["gyration_radius"].head(_MOST_LISTED).max() or 1
    rows = [
        [
            f"{row['cluster']}{' (at the edge)' if row['at_edge'] else ''}",
            f"{row['count']:,}",
            rounded(row["volume"]) if "volume" in row else "",
            rounded(row["gyration_radius"]),
            position([row[axis] for axis in "xyz"[: channel["dim"]]], size),
        ]
        for row in table.head(_MOST_LISTED).to_dict("records")
    ]
    measure = "Area" if channel["dim"] == 2 else "Volume"
    heading = ["Cluster", "Points", measure, "Radius of gyration", "Centroid"]
    more = f"Lengths are in {channel['unit'] or 'the unit of the file'}."
    return Table(rows, heading, "The largest clusters", more).without_empty_columns()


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
    size = float(np.clip(60 / np.sqrt(len(table)), 1, 5))
    ax.loglog(table["count"], table["gyration_radius"], "o", ms=size, mew=0, alpha=0.6)
    ax.set(title="Clusters", xlabel="points", ylabel=with_unit("radius of gyration", unit))
