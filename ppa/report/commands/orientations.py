"""What `ppa orientations` found, in sentences and figures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa.report import effects
from ppa.report.wording import aligned, counted, length, rounded, spans, warned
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
    "normals": "That allows for the surface that they stand on.",
    "sheet": "That allows for a membrane, since the nearest neighbours lie in a plane.",
    "neighbours": "That allows for an axis that neighbours share.",
}
_CAUSES = {
    "axis": "Neighbours only share an axis, as on a membrane, a filament or a surface of the ice.",
    "direction": "Neighbours only share an axis, and a direction that their tomogram prefers.",
    "tubes": "Neighbours are alike only as far as each follows the tube that it stands on.",
    "depth": "Neighbours are alike only as far as they lie at a like depth in the ice.",
}
_COMPUTED = (
    "Whether neighbours are related cannot be told from this list. The turns about the particles' "
    "axis follow from that axis by a rule, as a picker sets them, so they were never measured."
)
_AXIS_COLORS = COLORS[1], COLORS[2], COLORS[0]


def summary(found: Findings) -> list[str]:
    sites = [f"  {line}" for line in aligned(site_rows(found.record)[: 1 + _SITES_TOLD])]
    return [*sentences(found), *sites, *effects.summary(found), *warned(found.warnings)]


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
    """The null in words."""
    null, within = record["null"], " within each tomogram" if record["n_images"] > 1 else ""
    keeps = null.get("keeps")
    if keeps == "turns":
        return "the same positions and orientations, since there are no measured turns to shuffle"
    if keeps == "layers":
        within = " among particles at a like depth in one tomogram"
    if keeps == "direction":
        within += ", which keep any direction that they prefer"
    if keeps == "tubes":
        within = ", which count from each particle's tube and stay within a piece of it"
    if null["axis"] is not None:
        turns = "shuffled" if null["name"] == "spin" else "uniformly random"
        apart = within if null["name"] == "spin" else ""
        axes = f"the same positions and axes {_named(null['axis'])}"
        return f"{axes}, with {turns} turns about those{apart}"
    if null["name"] == "uniform":
        return "the same positions, with uniformly random orientations"
    return f"the same positions, with the orientations shuffled{within}"


def sentences(found: Findings) -> list[str]:
    """The answer first, then what chance means, then each test."""
    record = found.record
    null, n_sim, p_value = record["null"], record["parameters"]["n_sim"], record["p_value"]
    is_found = record["verdict"] == "related"
    why = _WHY_SPIN.get(null["source"], "")
    is_default, cause = record["parameters"]["null"] is None, record.get("explained_by")
    if cause == "computed turns":
        normals = [_on_normals(record["normals"])] if record["normals"] else []
        return [_COMPUTED, "Refine the angles, and give that list.", *normals]
    if is_found and is_default and "explained_by" in record:
        why += " A shared axis, a preferred direction or the depth in the ice does not explain it."
    elif is_found and null["axis"] is None:
        why = "A curved membrane or filament alone would reject that; the default allows for one."
    opening = "The" if is_found else "There is no evidence that the"
    least = "the least possible with " if p_value * (1 + n_sim) < 1.5 else ""
    p = f"{'combined ' if record['relative'] else ''}p = {p_value:.3g}"
    lines = [
        f"{opening} particles' orientations are related to their neighbours: "
        f"{p} ({least}{n_sim} simulations). {_CAUSES.get(str(cause), '')}".strip(),
        f"Chance means {chance(record)}. {why.strip()}".strip(),
        _on_neighbours(record),
    ]
    if record["relative"]:
        lines.append(_on_angles(record["relative"], record))
    if is_found and (contact := (record["relative"] or {}).get("contact")):
        lines.append(_on_contact(contact, record))
    if record.get("links"):
        lines.append(_on_links(record["links"], record))
    if record["normals"]:
        lines.append(_on_normals(record["normals"]))
    return lines


def _on_neighbours(record: Record) -> str:
    test, kind = record["neighbours"], "Neighbours" if record["relative"] else "The other particles"
    lead, p = (
        f"{kind} within {length(record['r_max'], record['unit'])}",
        f"p = {test['p_value']:.3g}",
    )
    if not (sites := test["sites"]):
        return f"{lead} prefer no place in a particle's frame ({p})."
    count = f"{'more than ' if test.get('has_more_sites') else ''}{counted(len(sites), 'site')}"
    return (
        f"{lead} gather at {count} of a particle's frame ({p}), "
        f"most clearly at {_place([sites[0][axis] for axis in 'xyz'], record)}."
    )


def _place(site: Sequence[float], record: Record) -> str:
    return f"({', '.join(_coordinate(x, record) for x in site)}) {record['unit'] or ''}".rstrip()


def _on_links(links: Record, record: Record) -> str:
    start, end = (_place(links[key], record) for key in ("from_site", "to_site"))
    target = f"{end} of the next" if record["relative"] else "the other kind"
    route = f"From {start} of one particle to {target}"
    if links["source"] == "contact":
        route = "From one side of that contact to the other"
    if links["link_distance"] is None:
        return f"{route}, no distance holds clearly more pairs than chance, so none is linked."
    within = length(links["link_distance"], record["unit"])
    told = (
        f"{route}, {links['observed']:,} pair(s) come within {within}, "
        f"and {rounded(links['expected'])} would by chance."
    )
    if not (chains := links["chains"]):
        return told
    count = sum(each["count"] for each in chains)
    members = sum(each["count"] * each["length"] for each in chains)
    return (
        f"{told} They link {members:,} particles into {counted(count, 'chain')}, "
        f"of which the longest has {chains[-1]['length']:,}."
    )


def chain_rows(record: Record) -> list[list[str]]:
    """The heading and the number of chains of each length, if there are any."""
    rows = [[f"{each['length']:,}", f"{each['count']:,}"] for each in record["links"]["chains"]]
    return [["Particles in a chain", "Chains"], *rows] if rows else []


def _on_angles(test: Record, record: Record) -> str:
    p, unit = f"p = {test['p_value']:.3g}", record["unit"]
    if test["p_value"] > record["parameters"]["alpha"]:
        return f"The angles between neighbours are those of chance ({p})."
    ranges = {"smaller": test["below_envelope"], "larger": test["above_envelope"]}
    if record["null"].get("keeps") == "direction":  # then the mean is not counted
        ranges = {}
    facts = [f"their mean is {side} at r = {spans(at, unit)}" for side, at in ranges.items() if at]
    for distances, angles, *_ in turn_rows(record)[1:2]:
        facts.append(f"{angles} is too common at r = {distances}")
    told = f": {', and '.join(facts)}" if facts else ""
    return f"The angles between neighbours differ from chance ({p}){told}."


def _on_contact(contact: Record, record: Record) -> str:
    return (
        f"The commonest contact is a neighbour at {_place(contact['offset'], record)}, turned by "
        f"{np.linalg.norm(contact['turn']):.0f}° (p = {contact['p_value']:.3g})."
    )


def _on_normals(test: Record) -> str:
    angles = (
        f"The axis {_named(test['axis'])} lies a median {test['median_tilt']:.3g}° from the line "
        f"of the normal, and points along it in {test['share_along']:.0%} of particles."
    )
    shuffled, uniform = (f"p = {test[key]:.3g}" for key in ("p_value", "p_value_uniform"))
    verdicts = {
        "follows": f"It follows the surface, more than shuffled orientations do ({shuffled}).",
        "preferred": f"Random orientations would not do that ({uniform}), but shuffled ones do "
        f"({shuffled}). The surface may be too flat to tell following it from a direction that "
        "the whole tomogram prefers.",
        "no evidence": f"Shuffled ({shuffled}) or random ({uniform}) orientations do as much.",
    }
    return f"{angles} {verdicts[test['verdict']]}"


def site_rows(record: Record) -> list[list[str]]:
    """The heading and the sites, if there are any."""
    rows = [
        [
            str(number),
            *(_coordinate(site[key], record) for key in ("x", "y", "z", "distance")),
            *_counts(site),
        ]
        for number, site in enumerate(record["neighbours"]["sites"], 1)
    ]
    heading = ["Site", "x", "y", "z", "Distance", "Neighbours", "By chance", "Adjusted p"]
    return [heading, *rows] if rows else []


def turn_rows(record: Record) -> list[list[str]]:
    """The heading and the ranges of distance and angle that are too common, if any are."""
    rows = [
        [
            spans([(turn["r_from"], turn["r_to"])], record["unit"]),
            f"{turn['angle_from']:g}° to {turn['angle_to']:g}°",
            *_counts(turn),
        ]
        for turn in record["relative"]["turns"][:_TURNS_TOLD]
    ]
    return [["Distance", "Angle", "Pairs", "By chance", "Adjusted p"], *rows] if rows else []


def _counts(excess: Record) -> list[str]:
    counts = (excess["observed"], excess["expected"])
    return [*(f"{n:,.0f}" if n > 99 else rounded(n) for n in counts), f"{excess['p_value']:.3g}"]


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
    mean.legend(frameon=False, fontsize="small")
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
        ylabel="share up to that angle", title="Against shuffled orientations"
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
