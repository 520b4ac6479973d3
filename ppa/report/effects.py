"""Groups of images whose marks or orientations were tested, in words and as a figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ppa.report.wording import aligned, length, rounded
from ppa.sections import Findings, Record
from ppa_core.plotting import COLORS, literal, panels
from ppa_estimators.groups.ratios import ratio

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DIFFERENCES_TOLD = 3


def place_of(place: Record, unit: str | None) -> str:
    """What was measured, and where."""
    if "x" in place:
        middle = ", ".join(rounded(place[axis]) for axis in "xyz")
        return f"neighbours about ({middle}) {unit or ''}".strip()
    turned = f", turned by about {place['angle']:g}°" if "angle" in place else ""
    return f"{place['what']} at r = {length(place['r'], unit)}{turned}"


def sentences(found: Findings) -> list[str]:
    """What holds for each two groups."""
    lines = [_compared(each, found.record) for each in found.record["comparisons"]]
    return lines or ["All images are in one group, so there is none to compare it with."]


def group_rows(found: Findings) -> list[list[str]]:
    """The heading, and each group against its own null."""
    rows = [
        [
            group["group"],
            f"{group['n_images']:,}",
            f"{group['n']:,}",
            group["verdict"],
            "" if group["p_holm"] is None else f"{group['p_holm']:.3g}",
        ]
        for group in found.record.get("groups", ())
    ]
    return [["Group", "Images", "Points", "Verdict", "Adjusted p"], *rows] if rows else []


def difference_rows(found: Findings) -> list[list[str]]:
    """The heading and the places where two groups differ, if there are any."""
    rows = [
        [
            each["first"],
            each["second"],
            place_of(place, found.record["unit"]),
            place["effect"],
            *(f"{place[key]:+.3g}" for key in ("first_effect", "second_effect")),
            f"{place['p_adjusted']:.3g}",
        ]
        for each in found.record["comparisons"]
        for place in each["differences"]
    ]
    heading = ["First", "Second", "Where", "Effect", "In the first", "In the second", "Adjusted p"]
    return [heading, *rows] if rows else []


def summary(found: Findings) -> list[str]:
    """The lines on the groups, if there are any."""
    if "groups" not in found.record:
        return []
    table = [f"  {line}" for line in aligned(group_rows(found))]
    return ["Each group against its own null:", *table, *sentences(found)]


def too_few_images(pair: str, test: Record, record: Record) -> str:
    """Why a `pair` of groups could not have differed."""
    why, remedy = "each needs at least 2", "Add images."
    if test["least_p"] is not None:
        why = f"the least possible p is {test['least_p']:.3g}"
    if test["n_perm"] == record["parameters"]["n_perm"]:
        remedy = "Raise --n-perm, or add images."
    return f"{pair} have too few images to show any difference: {why}. {remedy}"


def _compared(test: Record, record: Record) -> str:
    pair = f"{test['first']} and {test['second']}"
    if test["verdict"] == "too few images":
        return too_few_images(pair, test, record)
    p = f"adjusted p = {test['p_holm']:.3g}, {test['n_perm']:,} permutations of whole images"
    if not (places := test["differences"]):
        return f"There is no evidence that {pair} differ ({p})."
    told = [
        f"For {place_of(place, record['unit'])}, it is {place['direction']} in {test['first']}."
        for place in places[:_DIFFERENCES_TOLD]
    ]
    rest = " comparisons.csv has more." if len(places) > _DIFFERENCES_TOLD else ""
    return f"{pair} differ in their excess over chance ({p}). {' '.join(told)}{rest}"


def figures(found: Findings) -> dict[str, Figure]:
    """The figure of the groups, if there are any, with a panel for each place that is shown."""
    if "effects" not in found.displays:
        return {}
    figure, axes = panels(len(shown := found.displays["effects"]))
    for ax, each in zip(axes, shown, strict=True):
        _draw(ax, each, found.record["unit"])
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(
        handles[:3],
        labels[:3],
        loc="outside lower center",
        ncols=3,
        frameon=False,
        fontsize="small",
    )
    return {"groups": figure}


def _draw(ax: Axes, shown: Record, unit: str | None) -> None:
    groups, place = shown["groups"], shown["place"]
    ax.axhline(0, color="k", linestyle="--", linewidth=0.8, label="chance")
    for k, terms in enumerate(groups.values()):
        spread = k + np.linspace(-0.25, 0.25, len(terms) + 2)[1:-1]
        ax.plot(spread, ratio(*terms.T), "o", color=COLORS[0], markersize=4, label="one image")
        pooled = ratio(*terms.sum(axis=0))
        ax.plot(
            [k - 0.3, k + 0.3], [pooled, pooled], color=COLORS[1], label="group, weighted by pairs"
        )
    names = [literal(name[:24]) for name in groups]
    ax.set_xticks(range(len(groups)), names, rotation=90 if len(groups) > 4 else 0)
    ax.set(xlabel="group", ylabel=place["effect"], xlim=(-0.6, len(groups) - 0.4))
    ax.set_title(literal(place_of(place, unit)), fontsize="medium", wrap=True)
