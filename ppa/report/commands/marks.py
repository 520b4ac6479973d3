"""What `ppa marks` found, in sentences and figures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ppa.report import effects
from ppa.report.answer import Answer, Caution, Item, Row, Table, cautions
from ppa.report.digits import count, length, p_is, p_text, percent
from ppa.report.parts import two_kinds
from ppa.report.parts.verdict import largest_radius
from ppa.report.wording import counted, sentence, sides
from ppa.sections import Findings, Record
from ppa_core import Note
from ppa_core.io.names import listed
from ppa_core.plotting import literal, panels, with_unit
from ppa_estimators.marks.heat_map import draw_heat_map

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HEADLINES = {
    "alike": "Neighbours have more similar values of {} than chance",
    "unlike": "Neighbours have more different values of {} than chance",
    "larger": "Points with neighbours have larger values of {} than chance",
    "smaller": "Points with neighbours have smaller values of {} than chance",
    "related": "The values of {} depend on the points' arrangement",
    "no evidence": "There is no evidence that the values of {} depend on the points' arrangement",
}
_TITLES = {"product": "Mark correlation", "mean": "Mean mark", "moran": "Moran's I"}
_PAIRS_TOLD = 10
_DEFAULT_ALLOWS = "The default null model allows for that."


def answer(found: Findings) -> Answer:
    record = found.record
    is_simulated = record["kind"] == "values" or not is_default(record)
    evidence = p_is(record["p_value"], record["parameters"]["n_sim"] if is_simulated else None)
    if record["kind"] == "values":
        clause, own = _HEADLINES[record["verdict"]].format(record["column"]), _on_values(found)
    else:
        clause, own = _types_clause(record), _on_types(found)
    return Answer.of(
        sentence(clause, evidence), own, effects.items(found), cautions(found.warnings)
    )


def along(found: Findings) -> str:
    """How distances were measured, if not in straight lines."""
    if found.displays["on_surface"]:
        return ", along the surface"
    is_straight = found.record["parameters"]["metric"] == "euclidean"
    return "" if is_straight else ", along the shortest paths inside the mask"


def is_default(record: Record) -> bool:
    """Whether no null was named. Before there was a default, the record had no such key."""
    return record.get("null", "labelling") is None


def _on_values(found: Findings) -> Iterator[Item]:
    record, moran = found.record, found.displays["envelopes"]["moran"]
    if is_default(record):
        yield "The test allows for a smooth trend in the values."
        if record["verdict"] == "alike" and moran.above:
            start, end = moran.above[0]
            most = np.nanmax(moran.observed.values[(moran.r >= start) & (moran.r <= end)])
            yield Row("Values are similar up to", length(end, record["unit"]))
            yield Row("Largest Moran's I", f"{most:.2g}")
    else:
        yield f"The null model permutes the values {found.displays['where']}."
        is_wide = moran.above and moran.above[-1][1] == moran.r[moran.tested].max()
        if record["verdict"] != "no evidence" and is_wide:
            yield Caution(
                "Values are still similar at the largest radius, as they are with a trend or with "
                f"cells that differ. {_DEFAULT_ALLOWS}"
            )
    rows = []
    for name, test in record["tests"].items():
        ranges = {f"{side} chance": test[f"{side}_envelope"] for side in ("above", "below")}
        verdict = "related" if test["p_value"] <= record["parameters"]["alpha"] else "no evidence"
        outcome = sides(ranges, record["unit"]) or verdict
        rows.append([_TITLES[name], p_text(test["p_value"]), outcome])
    yield Table(rows, ["Statistic", "p", "Outcome"])
    if record["verdict"] == "no evidence" and any(row[2] != "no evidence" for row in rows):
        yield "The verdict combines these tests. One of them alone often rejects by chance."
    if "product" not in record["tests"]:
        yield "Some values are negative, so the mark correlation is undefined."


def _types_clause(record: Record) -> str:
    pairs, tested = record["pairs"], record["n_pairs"]
    if tested == 1 and (not pairs or pairs[0]["first"] != pairs[0]["second"]):
        state = two_kinds.STATES[pairs[0]["verdict"] if pairs else "no evidence"]
        return state.replace("kinds of points", "types")
    among = f"{counted(tested, 'pair')} of types"
    if not pairs:
        return f"there is no evidence of attraction or avoidance in any of {among}"
    closer = sum(pair["verdict"] == "closer" for pair in pairs)
    lie = "lies" if closer == 1 else "lie"
    further = len(pairs) - closer
    return f"of {among}, {closer:,} {lie} closer than chance and {further:,} further apart"


def _on_types(found: Findings) -> Iterator[Item]:
    record, pairs = found.record, found.record["pairs"]
    yield Row("Types", f"{len(record['types']):,}")
    yield largest_radius(record["r_max"], record["unit"])
    yield pair_table(record).cut(_PAIRS_TOLD, "pairs.csv")
    if is_default(record):
        yield two_kinds.CHANCE.replace("kind", "type")
        if undecided := record["n_undecided"]:
            yield Row("Undecided pairs", f"{undecided:,}", "too few points lie near each other")
    elif record["parameters"]["null"] == "toroidal":
        yield "The null model shifts each type as a whole, on the torus of the box."
    else:
        yield f"The null model permutes the types {found.displays['where']}."
    yield "The p-values are adjusted for all pairs and radii."
    own = [pair for pair in pairs if pair["first"] == pair["second"]]
    clustered = [pair["first"] for pair in own if pair["score"] > 0]
    if clustered and len(own) < len(pairs):
        yield Caution(
            f"Some types cluster by themselves ({listed(clustered, 3)}), which can make unrelated "
            f"types look related. {_DEFAULT_ALLOWS}"
        )
    if rare := record["left_out"]:
        yield Row("Types not tested", listed(rare, 3), Note("types-too-rare"))


def pair_table(record: Record) -> Table:
    """The significant pairs, the clearest first."""
    rows = [
        [
            f"{row['first']} and {row['second']}",
            row["verdict"],
            length(row["r"], record["unit"], 2),
            *(count(row[key]) for key in ("observed", "expected")),
            _partnered(row) if is_default(record) and row["verdict"] == "closer" else "",
            p_text(row["p_adjusted"]),
        ]
        for row in record["pairs"]
    ]
    heading = ["Types", "Verdict", "Within", "Pairs", "By chance", "With a partner", "Adjusted p"]
    return Table(rows, heading).without_empty_columns()


def _partnered(row: Record) -> str:
    return f"{percent(row['share_first'])} and {percent(row['share_second'])}"


def figures(found: Findings) -> dict[str, Figure]:
    own = _of_values(found) if found.record["kind"] == "values" else _of_types(found)
    return own | effects.figures(found)


def _of_values(found: Findings) -> dict[str, Figure]:
    tests = found.displays["envelopes"]
    figure, (points, *axes) = panels(2, 2) if len(tests) == 3 else panels(3)
    _draw_points(points, found.displays["map"], found.record)
    for ax, (name, test) in zip(axes, tests.items(), strict=True):
        test.plot(ax).set_title(_TITLES[name])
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
