"""What `ppa marks` found, in sentences and figures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ppa.report import effects
from ppa.report.sentences.verdict import about, p_of
from ppa.report.wording import aligned, counted, evidence, length, rounded, spans, warned
from ppa.sections import Findings, Record
from ppa_core.io.names import listed, printable
from ppa_core.plotting import literal, panels, with_unit
from ppa_estimators.marks.type_pairs import draw_heat_map

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ppa_estimators import Envelope

_HEADLINES = {
    "alike": "Neighbours have more similar values of {} than chance",
    "unlike": "Neighbours have more different values of {} than chance",
    "larger": "Points with neighbours have larger values of {} than chance",
    "smaller": "Points with neighbours have smaller values of {} than chance",
    "related": "The values of {} depend on the points' arrangement",
    "no evidence": "There is no evidence that the values of {} depend on the points' arrangement",
}
_TITLES = {"product": "Mark correlation", "mean": "Mean mark", "moran": "Moran's I"}
_OWN_PATTERNS = (
    "Chance keeps each type's own clusters, blinks or spacing, and any outline or trend that they "
    "share."
)
_PAIRS_TOLD, _PAIRS_SHOWN = 10, 50


def summary(found: Findings) -> list[str]:
    record = found.record
    if record["kind"] == "values":
        table = aligned(statistic_rows(record))
    else:
        table = aligned(pair_rows(record, _PAIRS_TOLD))
        if (rest := len(record["pairs"]) - _PAIRS_TOLD) > 0:
            table.append(f"and {rest:,} more in pairs.csv")
    lines = [*sentences(found), *(f"  {line}" for line in table)]
    return [*lines, *effects.summary(found), *warned(found.warnings)]


def sentences(found: Findings) -> list[str]:
    """The answer first, then what chance means, then what qualifies it."""
    lines = _on_values(found) if found.record["kind"] == "values" else _on_types(found)
    if (count := found.record["n_images"]) > 1:
        lines.insert(
            1, f"That is for all {count:,} images together, and no pair joins two of them."
        )
    return lines


def along(found: Findings) -> str:
    """How distances were measured, if not in straight lines."""
    if found.displays["on_surface"]:
        return ", along the surface"
    is_straight = found.record["parameters"]["metric"] == "euclidean"
    return "" if is_straight else ", along the shortest paths inside the mask"


def is_default(record: Record) -> bool:
    """Whether no null was named. Before there was a default, the record had no such key."""
    return record.get("null", "labelling") is None


def _evidence(record: Record) -> str:
    if record["kind"] == "types" and is_default(record):
        return p_of(record | {"decided_by": None}, 0)
    return evidence(record["p_value"], record["parameters"]["n_sim"])


def _on_values(found: Findings) -> list[str]:
    record, moran = found.record, found.displays["envelopes"]["moran"]
    lines = [
        f"{_HEADLINES[record['verdict']].format(record['column'])}: combined {_evidence(record)}.",
        f"Chance means the same points, with the values shuffled {found.displays['where']}.",
    ]
    is_found = record["verdict"] != "no evidence"
    if is_default(record):
        lines[1] = (
            "Chance means the same points and any smooth trend of the values, with the rest of "
            "each value shuffled among nearby points."
        )
        lines += _likeness(moran, record["unit"]) if record["verdict"] == "alike" else []
    elif is_found and moran.above and moran.above[-1][1] == moran.r[moran.tested].max():
        lines.append(
            "They are still alike at the largest radius, as a trend across the field or a "
            "difference between cells would make them. With no option for the null, the "
            "verdict allows for that."
        )
    if "product" not in record["tests"]:
        lines.append("Some values are negative, so there is no mark correlation of products.")
    return lines


def _likeness(moran: Envelope, unit: str | None) -> list[str]:
    start, end = moran.above[0]
    most = np.nanmax(moran.observed.values[(moran.r >= start) & (moran.r <= end)])
    return [f"They are alike up to r = {length(end, unit)}, with a Moran's I of up to {most:.2g}."]


def _on_types(found: Findings) -> list[str]:
    record, pairs = found.record, found.record["pairs"]
    closer = sum(pair["verdict"] == "closer" for pair in pairs)
    among = f"{counted(record['n_pairs'], 'pair')} of {len(record['types']):,} types"
    headline = f"There is no evidence that any of {among} differs from chance"
    if record["n_pairs"] == 1:
        headline = "There is no evidence that the two types attract or avoid each other"
    if pairs:
        headline = (
            f"Among {among}, {closer:,} lie closer together than chance and "
            f"{len(pairs) - closer:,} further apart"
        )
    chance = "each type shifted as a whole round the box"
    if record["parameters"]["null"] != "toroidal":
        chance = f"the same points, with the types shuffled {found.displays['where']}"
    lines = [
        f"{headline}: global {_evidence(record)}.",
        f"Chance means {chance}. The p-values allow for all pairs and radii.",
    ]
    if is_default(record):
        lines[1] = f"{_OWN_PATTERNS} The p-values allow for all pairs and radii."
        lines.append(f"Distances up to {about(record['r_max'], record['unit'])} were tested.")
        if count := record["n_undecided"]:
            lines.append(f"{counted(count, 'other pair')} had too few near points for a verdict.")
    own = [pair for pair in pairs if pair["first"] == pair["second"]]
    clustered = [pair["first"] for pair in own if pair["score"] > 0]
    if clustered and len(own) < len(pairs):
        lines.append(
            f"Some types cluster by themselves ({listed(clustered, 3)}). That alone can put "
            "two unrelated types closer or further than shuffled ones. With no option for "
            "the null, the verdict allows for that."
        )
    if rare := record["left_out"]:
        lines.append(
            f"{counted(len(rare), 'type')} had too few points to be tested "
            f"({listed(rare, 3)}; --min-count)."
        )
    return lines


def statistic_rows(record: Record) -> list[list[str]]:
    """For each statistic its name, its p-value and where it leaves its envelope."""
    rows = []
    for name, test in record["tests"].items():
        sides = [
            f"{side} chance at r = {spans(at, record['unit'])}"
            for side in ("above", "below")
            if (at := test[f"{side}_envelope"])
        ]
        verdict = "related" if test["p_value"] <= record["parameters"]["alpha"] else "no evidence"
        rows.append([_TITLES[name], f"p = {test['p_value']:.3g}", "; ".join(sides) or verdict])
    return rows


def pair_rows(record: Record, most: int = _PAIRS_SHOWN) -> list[list[str]]:
    """The heading and the clearest significant pairs, if there are any."""
    rows = [
        [
            *(printable(row[end]) for end in ("first", "second")),
            row["verdict"],
            length(row["r"], record["unit"]),
            f"{row['observed']:,.0f}",
            f"{row['expected']:,.0f}" if row["expected"] > 99 else rounded(row["expected"]),
            f"{row['p_adjusted']:.3g}",
            *([_bound(row)] if is_default(record) else []),
        ]
        for row in record["pairs"][:most]
    ]
    heading = ["Type", "Type", "Verdict", "Within", "Pairs", "By chance", "Adjusted p"]
    if is_default(record):
        heading.append("Share bound")
    return [heading, *rows] if rows else []


def _bound(row: Record) -> str:
    if row["verdict"] != "closer":
        return ""
    return f"{row['share_first']:.0%} and {row['share_second']:.0%}"


def figures(found: Findings) -> dict[str, Figure]:
    own = _of_values(found) if found.record["kind"] == "values" else _of_types(found)
    return own | effects.figures(found)


def _of_values(found: Findings) -> dict[str, Figure]:
    tests = found.displays["envelopes"]
    figure, (points, *axes) = panels(2, 2) if len(tests) == 3 else panels(3)
    _draw_points(points, found.displays["map"], found.record)
    for ax, (name, test) in zip(axes, tests.items(), strict=True):
        test.plot(ax).set_title(_TITLES[name])
        ax.legend(frameon=False, fontsize="small")
    return {"values": figure}


def _draw_points(ax: Axes, shown: Record, record: Record) -> None:
    plain = shown["points"].plot(ax).lines[-1]
    plain.remove()
    values, size = shown["values"], (1.3 * plain.get_markersize()) ** 2
    low, high = np.quantile(values, [0.01, 0.99])
    x, y = shown["points"].points[:, :2].T
    dots = ax.scatter(x, y, size, values, vmin=low, vmax=high, linewidths=0, rasterized=True)
    ax.figure.colorbar(dots, ax=ax, label=literal(record["column"]))
    title = f"Image {literal(shown['image'][-30:])}" if record["n_images"] > 1 else "The points"
    ax.set_title(f"{title}, from above" if record["dim"] == 3 else title)


def _of_types(found: Findings) -> dict[str, Figure]:
    matrix, (ax,) = panels()
    side = 3.5 + 0.15 * min(len(found.record["types"]), 40)
    matrix.set_size_inches(side + 1.2, side)
    draw_heat_map(ax, *found.displays["heat_map"])

    curves, (ax,) = panels()
    curves.set_size_inches(7, 3.7)
    for pair, effect in found.displays["clearest"].items():
        ax.plot(found.displays["r"], effect, "o-", markersize=3, label=literal(pair))
    ax.axhline(0, color="k", linestyle="--", linewidth=0.8)
    ax.set(
        xlabel=with_unit("r", found.record["unit"]), ylabel="log₂ (observed / expected within r)"
    )
    if is_default(found.record):
        ax.set_xscale("log")
    ax.set_title("The clearest pairs")
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return {"matrix": matrix, "curves": curves}
