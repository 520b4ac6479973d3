"""What `ppa orientations` found, in sentences and figures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ppa.report.figures import effects as groups, orientations as drawn
from ppa.report.sentences import effects
from ppa.report.wording import aligned, counted, length, rounded, spans, warned
from ppa.sections import Findings, Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SITES_TOLD = 6
_WHY_SPIN = {
    "normals": "That allows for the surface that they stand on.",
    "sheet": "That allows for a membrane, since the nearest neighbours lie in a plane.",
}


def summary(found: Findings) -> list[str]:
    sites = [f"  {line}" for line in aligned(site_rows(found.record)[: 1 + _SITES_TOLD])]
    return [*sentences(found), *sites, *effects.summary(found), *warned(found.warnings)]


def figures(found: Findings) -> dict[str, Figure]:
    record, displays = found.record, found.displays
    own = {"neighbours": drawn.neighbours(displays["views"], record["neighbours"]["sites"])}
    if relative := record["relative"]:
        own["relative"] = drawn.relative(displays["mean"], displays["turns"], relative["turns"])
    if record["normals"]:
        own["standing"] = drawn.standing(**displays["standing"])
    own["scene"] = drawn.scene(displays["scene"], displays["directions"], record["unit"])
    return own | groups.figures(found)


def chance(record: Record) -> str:
    """The null in words."""
    null, within = record["null"], " within each tomogram" if record["n_images"] > 1 else ""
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
    if null["axis"] is None and is_found:
        why = "A curved membrane or filament alone would reject that; --null spin allows for one."
    opening = "The" if is_found else "There is no evidence that the"
    least = "the least possible with " if p_value * (1 + n_sim) < 1.5 else ""
    p = f"{'combined ' if record['relative'] else ''}p = {p_value:.3g}"
    lines = [
        f"{opening} particles' orientations are related to their neighbours: "
        f"{p} ({least}{n_sim} simulations).",
        f"Chance means {chance(record)}. {why}".strip(),
        _on_neighbours(record),
    ]
    if record["relative"]:
        lines.append(_on_angles(record["relative"], record))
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
    place = ", ".join(_coordinate(sites[0][axis], record) for axis in "xyz")
    unit = f" {record['unit'] or ''}".rstrip()
    return (
        f"{lead} gather at {counted(len(sites), 'site')} of a particle's frame ({p}), "
        f"most clearly at ({place}){unit}."
    )


def _on_angles(test: Record, record: Record) -> str:
    p, unit = f"p = {test['p_value']:.3g}", record["unit"]
    if test["p_value"] > record["parameters"]["alpha"]:
        return f"The angles between neighbours are those of chance ({p})."
    ranges = {"smaller": test["below_envelope"], "larger": test["above_envelope"]}
    facts = [f"their mean is {side} at r = {spans(at, unit)}" for side, at in ranges.items() if at]
    for distances, angles, *_ in turn_rows(record)[1:2]:
        facts.append(f"{angles} is too common at r = {distances}")
    told = f": {', and '.join(facts)}" if facts else ""
    return f"The angles between neighbours differ from chance ({p}){told}."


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
        for turn in record["relative"]["turns"]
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
