"""The findings of a study as sentences and as a figure."""

from __future__ import annotations

import math
import re
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa.analyses.batch.pooled import Pooled
from ppa.report.wording import STATES, counted, length, per_area, simulations, spans
from ppa_core.io.names import listed, printable
from ppa_core.plotting import literal, panels, with_unit
from ppa_estimators.groups.pooled import FEWEST_FOR_BAND

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ASSUMED = {
    "convex hull": (
        "In {}, the window is the convex hull of the points. That assumes that points could lie "
        "anywhere in one convex region: a hollow, a bend or a second compartment will look like "
        "clustering. The null keeps the hull's corners, and the density does not count them. "
        "The curves are biased in a hull, so read them against their null."
    ),
    "bounding box": (
        "In {}, the window is the bounding box of the points. Any part of it that points cannot "
        "occupy, as beside a tilted lamella, will look like clustering. Give masks, or --hull."
    ),
}
_TITLES = {
    "L": "L, beyond its null",
    "g": "Pair correlation",
    "G": "Nearest neighbour",
    "F": "Empty space",
    "O": "Density of neighbours",
}
_ROUTINE = ("Read ", "The window is", "No window was given", "Distances run")
_MOST_SHOWN = 8


def sentences(study: Pooled) -> list[str]:
    """The answer first, then each group, then the single images."""
    records, unit, r = study.group_records, study.first.unit, study.first.r
    subject = "localisations" if study.molecules else "points"
    lines = _on_molecules(study) + (_between_groups(study) if study.comparisons else [])
    for record in records[:_MOST_SHOWN]:
        where = f" of {printable(record['group'])}" if len(records) > 1 else ""
        p, n_sim = record["p_holm"], study.n_sim
        images = counted(record["n_images"], "image")
        line = (
            f"Over the {images}{where}, {STATES[record['verdict']].format(subject)}: "
            f"{'adjusted' if len(records) > 1 else 'global'} p = {p:.3g} ({simulations(p, n_sim)})."
        )
        for key, side in (("above_envelope", "more"), ("below_envelope", "fewer")):
            if record[key] and record["verdict"] != "no evidence":
                ranges = spans(record[key], unit)
                line += f" They have {side} neighbours than chance within r = {ranges}."
        if study.on_surfaces:
            line += f" Their density is {per_area(record['density'], unit)}."
        lines.append(line)
    if len(records) > _MOST_SHOWN:
        lines.append(f"The other {len(records) - _MOST_SHOWN:,} groups are in groups.csv.")
    return [
        *lines,
        f"Image by image, at a false discovery rate of {study.alpha:g}: {_tally(study, 'L')}.",
        f"L was tested for r from {r[0]:.4g} to {length(r[-1], unit)}.",
    ]


def _tally(study: Pooled, test: str) -> str:
    counts = Counter(record[f"{test}_verdict"] or "without frames" for record in study.images)
    return ", ".join(f"{count:,} {verdict}" for verdict, count in counts.most_common())


def _on_molecules(study: Pooled) -> list[str]:
    lines, records = [], study.group_records
    for record in [each for each in records if each["group"] in study.molecules][:_MOST_SHOWN]:
        where = f" of {printable(record['group'])}" if len(records) > 1 else ""
        if (p := record["molecule_p_holm"]) is None:
            lines.append(f"The frames cannot settle whether the molecules{where} are clustered.")
            continue
        own = (image for image in study.images if image["group"] == record["group"])
        images = counted(sum(image["molecule_p"] is not None for image in own), "image")
        lines.append(
            f"Over {images}{where}, {STATES[record['molecule_verdict']].format('molecules')}: "
            f"{'adjusted' if len(records) > 1 else 'global'} p = {p:.3g} "
            f"({simulations(p, study.n_sim)})."
        )
    if lines:
        lines.append(f"The molecules, image by image: {_tally(study, 'molecule')}.")
        if study.comparisons:
            lines.append("The groups are compared by their localisations, so blinking counts too.")
    return lines


def doubts(study: Pooled) -> dict[str, str]:
    """One line for each kind of doubt, with the number of images that raise it."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for image, reasons in study.doubts.items():
        for name, reason in reasons.items():
            kinds.setdefault(name, []).append((image, reason))
    lines = {}
    for name, ((image, reason), *others) in kinds.items():
        where = f"{len(others) + 1:,} of {len(study.doubts):,} images, such as " * bool(others)
        lines[name] = reason.replace("): ", f") in {where}{printable(image)}: ", 1)
    return lines


def difference(record: dict[str, Any], unit: str | None) -> str:
    """The verdict of one comparison in words, with its distances."""
    if record["verdict"] in ("no evidence", "different"):
        return str(record["verdict"])
    order = f"in {printable(record['first'])} than in {printable(record['second'])}"
    if record["function"] == "density":
        return f"{record['verdict']} {order}"
    return "; ".join(
        f"{side} {order} at r = {spans(record[f'{side}_at'], unit)}"
        for side in ("higher", "lower")
        if record[f"{side}_at"]
    )


def _between_groups(study: Pooled) -> list[str]:
    found = [record for record in study.comparisons if record["verdict"] != "no evidence"]
    least = min(record["p_holm"] for record in study.comparisons)
    test = f"least adjusted p = {least:.3g} (two-sided, permuting whole images)"
    if not found:
        return [f"There is no evidence that the groups differ in density or arrangement: {test}."]
    aspects = dict.fromkeys(
        "density" if r["function"] == "density" else "arrangement" for r in found
    )
    return [
        f"The groups differ in {' and '.join(aspects)}: {test}.",
        *(
            f"{record['function'].replace('density', 'The density')} is "
            f"{difference(record, study.first.unit)} (adjusted p = {record['p_holm']:.3g})."
            for record in found[:_MOST_SHOWN]
        ),
    ]


def cautions(study: Pooled) -> list[str]:
    """What the windows assume, what the study is too small to show, and the images' own notes."""
    windows = Counter(record["window"] for record in study.images)
    lines = [
        text.format(counted(windows[kind], "image"))
        for kind, text in _ASSUMED.items()
        if windows[kind]
    ]
    alpha, n_sim, count = study.alpha, study.n_sim, len(study.images)
    needed = math.ceil(count / (alpha * (n_sim + 1)) - 1e-9)
    if needed > 1 and all(record["L_verdict"] == "no evidence" for record in study.images):
        lines.append(
            f"With {n_sim} simulations, single images pass the adjustment only if {needed:,} or "
            f"more do. For one alone, use --n-sim {math.ceil(count / alpha - 1.001)}."
        )
    if len(study.groups) > alpha * (n_sim + 1):
        lines.append(
            f"With {n_sim} simulations none of {len(study.groups):,} groups can differ from its "
            "null after adjustment. Raise --n-sim."
        )
    tests = study.comparisons
    if weak := sum(r["least_p"] * len(tests) > alpha and r["p_holm"] > alpha for r in tests):
        lines.append(
            f"{weak:,} of {len(tests):,} comparisons have too few images or permutations to show "
            "any difference by themselves after adjustment."
        )
    differing = {r["function"] for r in tests if r["verdict"] != "no evidence"}
    if "density" in differing and len(differing) > 1:
        lines.append(
            "L and g are relative to the density, so fewer clusters of the same kind raise both. "
            "O, the density of neighbours, shows whether the clusters themselves differ."
        )
    sizes = {group.name: len(group.images) for group in study.groups}
    if few := [name for name, size in sizes.items() if size < FEWEST_FOR_BAND]:
        lines.append(f"Groups of under {FEWEST_FOR_BAND} images have no bands: {listed(few)}.")
    if len(sizes) > 1 and (single := [name for name, size in sizes.items() if size == 1]):
        lines.append(f"Groups of one image are not compared: {listed(single)}.")
    return lines + _gathered_notes(study)


def _gathered_notes(study: Pooled) -> list[str]:
    """One line for each kind of note. Those that differ only in numbers or files are one kind."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for name, notes in study.notes.items():
        for note in (note for note in notes if not note.startswith(_ROUTINE)):
            kinds.setdefault(re.sub(r"\S*(\d|\.\w)\S*", "", note), []).append((name, note))
    common = sorted(kinds.values(), key=len, reverse=True)
    lines = [_with_its_images(each, len(study.notes)) for each in common[:_MOST_SHOWN]]
    return lines + ["result.json has further notes."] * (len(common) > _MOST_SHOWN)


def _with_its_images(notes: list[tuple[str, str]], images: int) -> str:
    (name, note), count = notes[0], len({name for name, _ in notes})
    if count == images and all(other == note for _, other in notes):
        return note
    where = f"{count:,} images, such as " * (count > 1)
    return f"In {where}{printable(name)}: {note}"


def figure(study: Pooled) -> Figure:
    """The densities, and each pooled function."""
    figure, (densities, *axes) = panels(3, 2)
    _draw_densities(densities, study)
    titles = {name: title for name, title in _TITLES.items() if name in study.first.estimates}
    for ax, (function, title) in zip(axes, titles.items(), strict=False):
        for group in study.groups:
            group.pooled[function].plot(ax, label=literal(group.name))
        ax.set_title(title)
    for ax in axes[len(titles) :]:
        ax.set_visible(False)
    if len(study.groups) <= _MOST_SHOWN:
        axes[0].plot([], [], "k--", linewidth=0.8, label="null")
        axes[0].legend(frameon=False, fontsize="small")
    return figure


def _draw_densities(ax: Axes, study: Pooled) -> None:
    for place, group in enumerate(study.groups):
        values, pooled = [image.density for image in group.images], group.pooled["density"]
        ax.plot(place + np.linspace(-0.3, 0.1, len(values)), values, ".", alpha=0.7)
        ax.plot(place + 0.25, pooled.values[0], "k_", markersize=12)
        ax.plot([place + 0.25] * 2, np.ravel(pooled.band), "k")
    names = [literal(group.name)[:24] for group in study.groups]
    ax.set_xticks(range(len(names)), names, rotation=90 if len(names) > 3 else 0)
    label = with_unit("density", study.first.unit, -study.first.dim)
    ax.set(title="Each image, and pooled", ylabel=label, xlim=(-0.6, len(names) - 0.4), ylim=0)
