"""What `ppa batch` says and draws."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from ppa.report import inferred
from ppa.report.effects import too_few_images
from ppa.report.sentences import two_kinds, verdict
from ppa.report.sentences.further import AT_STRUCTURE, on_zone
from ppa.report.wording import (
    DIFFERENCES,
    STATES,
    counted,
    estimate_in,
    evidence,
    length,
    per_area,
    spans,
)
from ppa.sections import Findings, Record
from ppa.verdict.rule import HAS_CLUSTERS
from ppa_core.io.names import printable
from ppa_core.plotting import literal, panels, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TITLES = {
    "L": "L, beyond its null",
    "g": "Pair correlation",
    "G": "Nearest neighbour",
    "F": "Empty space",
    "O": "Density of neighbours",
}
_OF_TWO = {
    "clustered": "the two kinds lie closer together than chance",
    "regular": "the two kinds lie further apart than chance",
    "mixed": "the two kinds are closer at some distances and further apart at others",
    "not random": "the two kinds are not unrelated",
    "no evidence": "there is no evidence that the two kinds attract or avoid each other",
}
_COMPARED = {
    "density": "The density",
    "arrangement": "The excess of close pairs",
    "size": "The half radius of the clusters",
    "count": "The count in a cluster",
}
#: What is one number for each image, as it is called in a sentence.
_NUMBERS = {"density": "density", "size": "cluster size", "count": "count per cluster"}
_MOST_SHOWN = 8


def summary(found: Findings) -> list[str]:
    """The sentences, the doubts, the cautions, and the images that are not in the results."""
    record = found.record
    lines = [*sentences(found), *record["doubt_reasons"]]
    if found.warnings:
        lines += ["", *found.warnings]
    if left_out := sum(each["status"] == "left out" for each in record["skipped"]):
        lines.append(f"--min-points or --where left out {counted(left_out, 'image')}.")
    skipped = (each for each in record["skipped"] if each["status"] == "skipped")
    return lines + [printable(f"Skipped {each['image']}: {each['reason']}") for each in skipped]


def sentences(found: Findings) -> list[str]:
    """The answer first, then each group, then the single images."""
    record, lines = found.record, []
    groups, unit, alpha = record["groups"], record["unit"], record["parameters"]["alpha"]
    if record["comparisons"]:
        lines += _between_groups(record)
    elif len(groups) > 1:
        lines.append("The groups have too few images to show any difference: each needs several.")
    lines += [_on_group(record, group) for group in groups[:_MOST_SHOWN]]
    if len(groups) > _MOST_SHOWN:
        lines.append(f"The other {len(groups) - _MOST_SHOWN:,} groups are in groups.csv.")
    lines.append(f"Image by image, at a false discovery rate of {alpha:g}: {_tally(record)}.")
    if record["names_null"]:
        r = found.displays["curves"][groups[0]["group"]]["L"].r
        tested = "The cross-K" if record["two_kinds"] else "L"
        lines.append(f"{tested} was tested for r from {r[0]:.4g} to {length(r[-1], unit)}.")
    elif record["two_kinds"]:
        lines.append(two_kinds.CHANCE)
        if any(map(two_kinds.may_be_cells, groups)):
            lines.append(two_kinds.MANY_CELLS)
    else:
        given = {each["verdict"] for each in (*groups, *record["images"])}
        lines += [text for name, text in verdict.MEANINGS.items() if name in given]
    return lines + (_on_structure(record) if "structure_p" in groups[0] else [])


def _over(record: Record, group: Record, clause: str, test: str) -> str:
    images = f"the {counted(group['n_images'], 'image')}"
    if len(record["groups"]) == 1:
        return f"Over {images}, {clause}: {'global ' if record['names_null'] else ''}{test}."
    return f"Over {images} of {printable(group['group'])}, {clause}: adjusted {test}."


def _on_group(record: Record, group: Record) -> str:
    subject, unit = "molecules" if group.get("molecule_verdict") else "points", record["unit"]
    if group["p_value"] is None:
        where = f" of {printable(group['group'])}" if len(record["groups"]) > 1 else ""
        if record["two_kinds"]:
            return f"The points{where} are too few to decide whether the two kinds are related."
        if subject == "molecules":
            return f"The frames cannot settle whether the molecules{where} are clustered."
        return f"The points{where} are too few to decide whether they are clustered."
    clause = (_OF_TWO if record["two_kinds"] else STATES)[group["verdict"]].format(subject)
    test = verdict.p_of(group, record["parameters"]["n_sim"], "p_holm")
    lines = [_over(record, group, clause, test), *verdict.lengths(group, unit)]
    lines += two_kinds.sizes(group, unit)
    if group.get("n_sized") and group["verdict"] in HAS_CLUSTERS:
        lines.append(inferred.amounts(group, unit, subject, _level(record, group)))
        lines.append(_on_sized(group))
    for key, side in (("above_envelope", "more"), ("below_envelope", "fewer")):
        if group[key] and group["verdict"] != "no evidence" and record["names_null"]:
            within = spans(group[key], unit)
            lines.append(f"They have {side} neighbours than chance within r = {within}.")
    if record["on_surfaces"]:
        lines.append(f"Their density is {per_area(group['density'], unit)}.")
    return " ".join(lines)


def _level(record: Record, group: Record) -> float:
    return 0.95 if group["n_sized"] == 1 else 1 - float(record["parameters"]["alpha"])


def _on_sized(group: Record) -> str:
    if (count := group["n_sized"]) == 1:
        return "That is from one image, and says nothing of how images differ."
    return f"Those are means over the {count:,} images that have a size."


def _tally(record: Record, key: str = "verdict") -> str:
    counts = Counter(image[key] for image in record["images"])
    words = {"clustered": "closer", "regular": "further apart"} if record["two_kinds"] else {}
    return ", ".join(f"{count:,} {words.get(each, each)}" for each, count in counts.most_common())


def _on_structure(record: Record) -> list[str]:
    subject, lines = record["images"][0]["structure"]["of"], []
    for group in record["groups"][:_MOST_SHOWN]:
        clause = AT_STRUCTURE[group["structure_verdict"]].format(subject, "the structure")
        if (p := group["structure_p_holm"]) is None:
            lines.append(f"In {printable(group['group'])}, {clause}.")
            continue
        test = (
            evidence(p, record["parameters"]["n_sim"]) if record["names_null"] else f"p = {p:.3g}"
        )
        zone = on_zone(group, record["unit"], "structure_")
        lines.append(" ".join([_over(record, group, clause, test), *zone]))
    return [*lines, f"The structure, image by image: {_tally(record, 'structure_verdict')}."]


def difference(record: Record, unit: str | None) -> str:
    """The verdict of one comparison in words, with its distances."""
    if record["verdict"] not in DIFFERENCES:
        return str(record["verdict"])
    order = f"in {printable(record['first'])} than in {printable(record['second'])}"
    if record["function"] in _NUMBERS:
        return f"{record['verdict']} {order}"
    return "; ".join(
        f"{side} {order} at r = {spans(record[f'{side}_at'], unit)}"
        for side in ("higher", "lower")
        if record[f"{side}_at"]
    )


def _between_groups(record: Record) -> list[str]:
    tests, unit = record["comparisons"], record["unit"]
    made = [each for each in tests if each["p_holm"] is not None]
    found = [each for each in made if each["verdict"] in DIFFERENCES]
    lines = []
    if made:
        least = min(each["p_holm"] for each in made)
        test = f"adjusted p = {least:.3g} (two-sided, permuting whole images)"
        names = (_NUMBERS.get(each["function"], "arrangement") for each in found or made)
        *some, last = dict.fromkeys(names)
        aspects = f"{', '.join(some)} {'and' if found else 'or'} {last}" if some else last
        lines = [f"There is no evidence that the groups differ in {aspects}: {test}."]
        if found:
            lines = [f"The groups differ in {aspects}: {test}."]
    for each in found[:_MOST_SHOWN]:
        name = _COMPARED.get(each["function"], each["function"])
        lines.append(f"{name} is {difference(each, unit)} (adjusted p = {each['p_holm']:.3g}).")
    unmade = (_not_compared(each, record) for each in tests if each["p_holm"] is None)
    return lines + list(dict.fromkeys(unmade))[:_MOST_SHOWN]


def _not_compared(test: Record, record: Record) -> str:
    pair = f"{printable(test['first'])} and {printable(test['second'])}"
    if test["verdict"] == "undecided":
        if test["function"] in ("size", "count"):
            return f"The clusters of {pair} were not compared: each needs two images with a size."
        return f"Too few images of {pair} show their {test['function']}, so it was not compared."
    return too_few_images(pair, test, record)


def figures(found: Findings) -> dict[str, Figure]:
    """The densities and each pooled function, and then any sizes of clusters."""
    figure, (densities, *axes) = panels(3, 2)
    _draw_densities(densities, found)
    groups = found.displays["curves"]
    titles = {name: title for name, title in _TITLES.items() if name in next(iter(groups.values()))}
    for ax, (function, title) in zip(axes, titles.items(), strict=False):
        for name, curves in groups.items():
            curves[function].plot(ax, label=literal(name))
        ax.set_title(f"{title}, first kind to other" if found.record["two_kinds"] else title)
    for ax in axes[len(titles) :]:
        ax.set_visible(False)
    if len(groups) <= _MOST_SHOWN:
        axes[0].plot([], [], "k--", linewidth=0.8, label="null")
        axes[0].legend(frameon=False, fontsize="small")
    if not any(group.get("n_sized") for group in found.record["groups"]):
        return {"study": figure}
    return {"study": figure, "sizes": _size_figure(found.record)}


def _draw_densities(ax: Axes, found: Findings) -> None:
    label = with_unit("density", found.record["unit"], -found.record["dim"])
    _draw_each(ax, found.record, "density").set(title="Each image, and pooled", ylabel=label)


def _size_figure(record: Record) -> Figure:
    figure, (radii, counts) = panels(2)
    points = "molecules" if "molecule_p" in record["groups"][0] else "points"
    _draw_each(radii, record, "radius").set(ylabel=with_unit("half radius", record["unit"]))
    _draw_each(counts, record, "mu").set(ylabel=f"{points} per cluster")
    radii.set_title("Size of the clusters")
    counts.set_title("Count in a cluster")
    radii.legend(radii.lines[:2], ["one image", "pooled"], frameon=False, fontsize="small")
    return figure


def _draw_each(ax: Axes, record: Record, key: str) -> Axes:
    """The value of each image, beside that of its group with its interval."""
    for place, group in enumerate(groups := record["groups"]):
        own = [image[key] for image in record["images"] if image["group"] == group["group"]]
        ax.plot(place + np.linspace(-0.3, 0.1, len(own)), np.array(own, float), ".", alpha=0.7)
        pooled = estimate_in(group, key)
        ax.plot(place + 0.25, pooled.value, "k_", markersize=12)
        ax.plot([place + 0.25] * 2, [pooled.lower, pooled.upper], "k")
    names = [literal(group["group"])[:24] for group in groups]
    ax.set_xticks(range(len(names)), names, rotation=90 if len(names) > 3 else 0)
    ax.set(xlim=(-0.6, len(names) - 0.4), ylim=(0, 1.05 * ax.get_ylim()[1]))
    return ax
