"""What `ppa orientations` found, in sentences and figures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa.report import effects
from ppa.report.answer import Answer, Caution, Item, Row, Table, cautions
from ppa.report.digits import count, length, p_is, p_text, percent, rounded, spans
from ppa.report.wording import sentence, sides
from ppa.sections import Findings, Record
from ppa_core.plotting import COLORS, literal, panels, with_unit
from ppa_core.surfaces.drawing import draw_in_3d
from ppa_core.types import Floats
from ppa_estimators import Envelope
from ppa_estimators.orientations.frame_map import draw_projection
from ppa_estimators.orientations.relative import Turn, draw_turns
from ppa_estimators.pairs.radii import reach_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SITES_TOLD = 6
_TURNS_TOLD = 12
_WHY_SPIN = {
    "normals": "The test allows for the surface that the particles stand on.",
    "sheet": "The test allows for a membrane, since the nearest neighbours lie in a plane.",
    "neighbours": "The test allows for an axis that neighbours share.",
}
#: What explains the likeness of neighbours, where a simpler null would have been rejected.
_CAUSES = {
    "axis": "Neighbours do share an axis, as on a membrane, a filament or a surface of the ice.",
    "direction": "Neighbours do share an axis, and a direction that their tomogram prefers.",
    "tubes": "Neighbours are similar, but only because each follows the tube that it stands on.",
    "depth": "Neighbours are similar, but only because they lie at a similar depth in the ice.",
}
_COMPUTED = (
    "The rotations about the particles' axis were computed from that axis, as a picker does, and "
    "never measured. Refine the angles, and analyse that list."
)
_AXIS_COLORS = COLORS[1], COLORS[2], COLORS[0]


def answer(found: Findings) -> Answer:
    record = found.record
    rest = _on_normals(record["normals"]), effects.items(found), cautions(found.warnings)
    clause = "the particles' orientations are related to their neighbours"
    if record.get("explained_by") == "computed turns":
        return Answer.of(f"It cannot be decided whether {clause}.", [Caution(_COMPUTED)], *rest)
    if record["verdict"] != "related":
        clause = f"there is no evidence that {clause}"
    return Answer.of(
        sentence(clause, p_is(record["p_value"], record["parameters"]["n_sim"])),
        _on_null(record),
        _on_neighbours(record),
        _on_angles(record),
        _on_links(record),
        *rest,
    )


def figures(found: Findings) -> dict[str, Figure]:
    record, displays = found.record, found.displays
    own = {"neighbours": _neighbours(displays["views"], record["neighbours"]["sites"])}
    if relative := record["relative"]:
        own["relative"] = _relative(
            displays["mean"], displays["turns"], relative["turns"][:_TURNS_TOLD]
        )
    if record["normals"]:
        own["standing"] = _standing(**displays["standing"])
    own["scene"] = _scene(displays["scene"], displays["directions"], record["unit"])
    return own | effects.figures(found)


def chance(record: Record) -> str:
    """The null model in words."""
    null, within = record["null"], " within each tomogram" if record["n_images"] > 1 else ""
    keeps = null.get("keeps")
    if keeps == "turns":
        return "the same positions and orientations, as there are no measured rotations to permute"
    if keeps == "layers":
        within = " among particles at a similar depth in one tomogram"
    if keeps == "direction":
        within += ", keeping any preferred direction"
    if keeps == "tubes":
        within = ", measured from each particle's tube and within a piece of that tube"
    if null["axis"] is not None:
        rotations = f"permuted{within}" if null["name"] == "spin" else "uniformly random"
        axes = f"the same positions and axes {_named(null['axis'])}"
        return f"{axes}, with the rotations about those axes {rotations}"
    if null["name"] == "uniform":
        return "the same positions, with uniformly random orientations"
    return f"the same positions, with the orientations permuted{within}"


def _on_null(record: Record) -> Iterator[Item]:
    yield _CAUSES.get(str(record.get("explained_by")), "")
    yield f"The null model is {chance(record)}."
    yield _WHY_SPIN.get(record["null"]["source"], "")
    if record["verdict"] != "related":
        return
    if record["parameters"]["null"] is None and "explained_by" in record:
        yield "A shared axis, a preferred direction and the depth in the ice were ruled out."
    elif record["null"]["axis"] is None:
        yield Caution(
            "A curved membrane or filament alone rejects this null model. The default allows for "
            "one."
        )


def _on_neighbours(record: Record) -> Iterator[Item]:
    test, reach = record["neighbours"], length(record["r_max"], record["unit"])
    sites = f"{'more than ' if test.get('has_more_sites') else ''}{len(test['sites']) or 'none'}"
    yield Row(f"Preferred sites within {reach}", sites, p_is(test["p_value"]))
    yield site_table(record).cut(_SITES_TOLD, "sites.csv")


def _on_angles(record: Record) -> Iterator[Row]:
    if not (test := record["relative"]):
        return
    differ, unit = test["p_value"] <= record["parameters"]["alpha"], record["unit"]
    outcome = "differ from chance" if differ else "no evidence"
    yield Row("Angles between neighbours", outcome, p_is(test["p_value"]))
    ranges = {"smaller": test["below_envelope"], "larger": test["above_envelope"]}
    is_mean_counted = record["null"].get("keeps") != "direction"
    if differ and is_mean_counted and (where := sides(ranges, unit)):
        yield Row("Mean angle", where)
    if differ and test["turns"]:
        distances, angles, *_ = turn_table(record).rows[0]
        yield Row("Most enriched angle", angles, f"at r = {distances}")
    if record["verdict"] == "related" and (contact := test.get("contact")):
        yield Row("Commonest contact", _place(contact["offset"], record), p_is(contact["p_value"]))
        yield Row("Rotation at that contact", f"{np.linalg.norm(contact['turn']):.0f}°")


def _place(site: Sequence[float], record: Record) -> str:
    return f"({', '.join(_coordinate(x, record) for x in site)}) {record['unit'] or ''}".rstrip()


def _on_links(record: Record) -> Iterator[Item]:
    if not (links := record.get("links")):
        return
    if links["source"] == "contact":
        yield "A link joins the two sides of the commonest contact."
    else:
        start, end = (_place(links[key], record) for key in ("from_site", "to_site"))
        target = f"{end} of the next" if record["relative"] else "a particle of the other kind"
        yield f"A link joins {start} of one particle to {target}."
    if links["link_distance"] is None:
        yield Row("Links", "none", "no distance has clearly more pairs than chance")
        return
    name = f"Links within {length(links['link_distance'], record['unit'], 2)}"
    yield Row(name, f"{links['observed']:,}", f"{count(links['expected'])} by chance")
    if chains := links["chains"]:
        members = sum(each["count"] * each["length"] for each in chains)
        detail = f"{members:,} particles; the longest has {chains[-1]['length']:,}"
        yield Row("Chains", f"{sum(each['count'] for each in chains):,}", detail)


def _on_normals(test: Record | None) -> Iterator[Item]:
    if not test:
        return
    axis = f"Axis {_named(test['axis'])}"
    if test["verdict"] == "preferred":
        yield Row(f"{axis} and the surface", "not random", p_is(test["p_value_uniform"]))
        yield Caution(
            f"Permuted orientations follow the surface as well ({p_is(test['p_value'])}). It may "
            "be too flat to distinguish that from a direction that the whole tomogram prefers."
        )
    else:
        outcome = "follows the normal" if test["verdict"] == "follows" else "no evidence"
        yield Row(f"{axis} and the surface", outcome, p_is(test["p_value"]))
    along = f"{percent(test['share_along'])} point along the normal"
    yield Row("Median tilt from the normal", f"{rounded(test['median_tilt'], 2)}°", along)


def site_table(record: Record) -> Table:
    """The places in a particle's frame at which neighbours gather."""
    rows = [
        [
            str(number),
            _place([site[axis] for axis in "xyz"], record),
            _coordinate(site["distance"], record),
            *_counts(site),
        ]
        for number, site in enumerate(record["neighbours"]["sites"], 1)
    ]
    return Table(rows, ["Site", "Position", "Distance", "Neighbours", "By chance", "Adjusted p"])


def turn_table(record: Record) -> Table:
    """The ranges of distance and angle that have more pairs than chance."""
    rows = [
        [
            spans([(turn["r_from"], turn["r_to"])], record["unit"]),
            f"{turn['angle_from']:g}° to {turn['angle_to']:g}°",
            *_counts(turn),
        ]
        for turn in record["relative"]["turns"]
    ]
    heading = ["Distance", "Angle", "Pairs", "By chance", "Adjusted p"]
    return Table(rows, heading).cut(_TURNS_TOLD, "turns.csv")


def chain_table(record: Record) -> Table:
    """The number of chains of each length."""
    rows = [[f"{each['length']:,}", f"{each['count']:,}"] for each in record["links"]["chains"]]
    return Table(rows, ["Particles in a chain", "Chains"])


def _counts(excess: Record) -> list[str]:
    return [count(excess["observed"]), count(excess["expected"]), p_text(excess["p_value"])]


def _coordinate(value: float, record: Record) -> str:
    digits = max(2 - int(np.floor(np.log10(record["r_max"]))), 0)
    return f"{round(value, digits) + 0:.{digits}f}"


def _named(direction: Sequence[float]) -> str:
    if np.abs(axis := np.array(direction)).max() > 1 - 1e-9:
        return ("-" if axis.sum() < 0 else "") + "xyz"[np.abs(axis).argmax()]
    return f"({', '.join(f'{value:.2f}' for value in axis.round(2) + 0)})"


def _neighbours(views: Sequence[Any], sites: list[Record]) -> Figure:
    """The map along each axis, with the sites."""
    figure, axes = panels(3)
    for ax, (projected, ends, view, unit) in zip(axes, views, strict=True):
        draw_projection(ax, projected, ends, view, unit)
        for number, site in enumerate(sites, 1):
            place = site[view[0]], site[view[1]]
            ax.plot(*place, "o", color=COLORS[1], markersize=11, fillstyle="none")
            ax.annotate(str(number), place, (6, 5), textcoords="offset points", color=COLORS[1])
    return figure


def _relative(
    test: Envelope, grid: tuple[Floats, Floats, Floats, Floats], turns: list[Record]
) -> Figure:
    """The mean angle with its envelope, and the pairs by distance and angle."""
    figure, (mean, pairs) = panels(2)
    test.plot(mean).set(title="Mean angle between two particles", ylabel="angle (°)")
    draw_turns(pairs, *grid, [Turn(**turn) for turn in turns], test.observed.unit)
    pairs.set_title("Pairs by distance and angle")
    return figure


def _standing(angles: Floats, shuffled: Envelope, uniform: Envelope) -> Figure:
    """The angles to the normals, and their test."""
    figure, (counts, shares) = panels(2)
    edges = np.arange(0, 181, 6)
    counts.hist(angles, edges.tolist(), label="observed")
    random = np.interp(edges, [0, *uniform.r, 180], [0, *uniform.simulated.mean(axis=0), 1])
    counts.stairs(np.diff(random) * len(angles), edges, color="k", linestyle="--", label="random")
    counts.set(ylabel="particles", title="Angles to the normal")
    shuffled.plot(shares).set(
        ylabel="share up to that angle", title="Against permuted orientations"
    )
    for ax in (counts, shares):
        ax.set(xlabel="angle (°)", xticks=range(0, 181, 30))
        ax.legend(frameon=False, fontsize="small")
    return figure


def _scene(shown: Record, directions: Floats, unit: str | None) -> Figure:
    """The fullest tomogram in 3D, and where all z axes point."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 5.6), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=(3, 2))
    _draw_particles(figure.add_subplot(grid[0], projection="3d"), shown, unit)
    _draw_directions(figure.add_subplot(grid[1]), directions)
    return figure


def _draw_particles(ax: Any, shown: Record, unit: str | None) -> None:
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    points, matrices, name = shown["points"], shown["matrices"], shown["image"]
    title = "The particles" if name is None else f"Tomogram {literal(str(name)[-60:])}"
    if len(points) < shown["total"]:
        title += f": a part with {len(points):,} of {shown['total']:,}"
    size = np.ptp(points, axis=0).max()
    arm = max(reach_of([(np.unique(points, axis=0), None)], 1) / 2, size / 45) if size else 1.0
    if shown["relief"] is not None:
        draw_in_3d(ax, shown["relief"], [(points, matrices[..., 2])], unit)
        for dots in list(ax.lines):  # they would hide the axes
            dots.remove()
    else:
        _frame(ax, points.min(axis=0) - 2 * arm, points.max(axis=0) + 2 * arm, unit)
    for k, (name, color) in enumerate(zip("xyz", _AXIS_COLORS, strict=True)):
        ends = points + matrices[..., k] * arm * (1.6 if name == "z" else 0.8)
        lines = np.stack([points, ends], axis=1)
        ax.add_collection(
            Line3DCollection(lines, colors=color, linewidths=0.9, label=f"axis {name}", zorder=4)
        )
    ax.set_title(title)
    ax.legend(frameon=False, fontsize="small", loc="upper left")


def _frame(ax: Any, lower: Floats, upper: Floats, unit: str | None) -> None:
    sides = upper - lower
    for name, start, side in zip("xyz", lower, sides, strict=True):
        ax.set(**{f"{name}lim": (start, start + side), f"{name}label": with_unit(name, unit)})
        ax.locator_params(name, nbins=max(round(6 * side / sides.max()), 2))
    ax.set_box_aspect(sides)


def _draw_directions(ax: Axes, directions: Floats) -> None:
    x, y, z = directions.T
    size = float(np.clip(60 / np.sqrt(len(x)), 0.5, 4))
    ax.plot(np.degrees(np.arctan2(y, x)), z, "o", markersize=size, mew=0, rasterized=True)
    ax.set(xlim=(-180, 180), ylim=(-1, 1), xticks=range(-180, 181, 90), box_aspect=0.7)
    ax.set(xlabel="azimuth (°)", ylabel="component along the tomogram's z")
    ax.set_title("Directions of all z axes, in equal areas")
