"""The effect in each image, group by group."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ppa.report.sentences.effects import place_of
from ppa.sections import Findings, Record
from ppa_core.plotting import COLORS, literal, panels
from ppa_estimators.groups.ratios import ratio

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
