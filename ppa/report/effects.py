"""Groups of images whose marks or orientations were tested, in words and as a figure."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ppa.report.answer import Caution, Item, Table
from ppa.report.digits import length, p_text, rounded
from ppa.sections import Findings, Record
from ppa_core import Note
from ppa_core.plotting import COLORS, literal, panels
from ppa_estimators.groups.ratios import ratio

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DIFFERENCES_TOLD = 6
_LETTERS_ON_AXIS = 40
#: What a comparison of groups assumes.
INDEPENDENT = (
    "Images are assumed to be independent. Several images of one cell or preparation make p too "
    "small."
)


def place_of(place: Record, unit: str | None) -> str:
    """What was measured, and where."""
    if "x" in place:
        middle = ", ".join(rounded(place[axis]) for axis in "xyz")
        return f"neighbours about ({middle}) {unit or ''}".strip()
    turned = f", rotated by about {place['angle']:g}°" if "angle" in place else ""
    return f"{place['what']} at r = {length(place['r'], unit)}{turned}"


def items(found: Findings) -> Iterator[Item]:
    """Each group against its own null, and each two against each other, if there are groups."""
    record = found.record
    if record["n_images"] > 1:
        yield f"The verdict pools all {record['n_images']:,} images. No pair joins two images."
    if "groups" not in record:
        return
    rows = [
        [x["group"], f"{x['n_images']:,}", f"{x['n']:,}", x["verdict"], p_text(x["p_holm"])]
        for x in record["groups"]
    ]
    heading = ["Group", "Images", "Points", "Verdict", "Adjusted p"]
    yield Table(rows, heading, "Each group against its own null model")
    pairs = record["comparisons"]
    rows = [[f"{x['first']} and {x['second']}", x["verdict"], p_text(x["p_holm"])] for x in pairs]
    yield Table(rows, ["Groups", "Verdict", "Adjusted p"], "Between groups")
    yield _differences(record).cut(_DIFFERENCES_TOLD, "comparisons.csv")
    yield from (too_few_images(x, record) for x in pairs if x["verdict"] == "too few images")
    if any(each["p_holm"] is not None for each in pairs):
        yield INDEPENDENT


def _differences(record: Record) -> Table:
    rows = [
        [
            place_of(place, record["unit"]),
            place["effect"],
            *(f"{place[f'{end}_effect']:+.2g} in {each[end]}" for end in ("first", "second")),
            p_text(place["p_adjusted"]),
        ]
        for each in record["comparisons"]
        for place in each["differences"]
    ]
    heading = ["Where", "Effect", "First group", "Second group", "Adjusted p"]
    return Table(rows, heading, "Clearest differences")


def too_few_images(test: Record, record: Record) -> Caution:
    """Why the two groups of a `test` could not have differed."""
    pair, why = f"{test['first']} and {test['second']}", "each needs at least 2"
    if test["least_p"] is not None:
        why = f"the smallest possible p is {p_text(test['least_p'])}"
    if test["n_perm"] == record["parameters"]["n_perm"]:
        return Caution(Note("groups-need-permutations", pair=pair, why=why))
    return Caution(Note("too-few-images-to-differ", pair=pair, why=why))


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
    name_groups(ax, list(groups))
    ax.set_ylabel(place["effect"])
    ax.set_title(literal(place_of(place, unit)), fontsize="medium", wrap=True)


def name_groups(ax: Axes, names: list[str]) -> None:
    """Label the places 0, 1, ... of the x axis, upright where the names would touch."""
    short = [name[:24] for name in names]
    is_crowded = len(short) * (max(map(len, short)) + 2) > _LETTERS_ON_AXIS
    ax.set_xticks(range(len(short)), list(map(literal, short)), rotation=90 if is_crowded else 0)
    ax.set_xlim(-0.6, len(short) - 0.4)
