"""The last step of a report's figure, after which no legend or tick label hides anything."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, cast

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, LogFormatterSciNotation, LogLocator
from matplotlib.transforms import ScaledTranslation

# In inches: the ticks and the label below an axis, a row of a legend, and one of its letters.
_BELOW_AXIS, _LEGEND_ROW, _LEGEND_LETTER = 0.5, 0.19, 0.065
_HANDLE_LETTERS = 8


class _SpacedTicks(AutoLocator):
    """Matplotlib leaves three font sizes for a tick's label, which 0.0125 or 125000 exceeds."""

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        self.set_params(nbins="auto")
        letters = max(len(f"{round(tick, 12):g}") for tick in super().__call__())
        fitting = 3 * axis.get_tick_space() / max(0.65 * letters + 1.5, 3)
        self.set_params(nbins=min(max(int(fitting), 1), 9), min_n_ticks=2 if fitting >= 2 else 1)
        return super().__call__()


class _FewTicks(AutoLocator):
    """Matplotlib keeps at least two ticks, which overlap on the side view of a flat specimen."""

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        ticks = super().__call__()
        if axis.get_tick_space() >= 2:
            return ticks
        middle = sum(axis.get_view_interval()) / 2
        return [min(ticks, key=lambda tick: abs(tick - middle))]


def tidied(figure: Figure) -> Figure:
    """The `figure`, with room between its ticks and with each legend below its own panel."""
    added: dict[int, float] = {}
    for ax in figure.axes:
        if ax.name == "3d":
            _clear_corner(ax)
        if ax.name != "rectilinear" or (place := ax.get_subplotspec()) is None:
            continue
        for axis in (ax.xaxis, ax.yaxis):
            _plain_powers(axis)
        if type(ax.xaxis.get_major_locator()) is AutoLocator:
            ax.xaxis.set_major_locator(_SpacedTicks())
        if type(ax.yaxis.get_major_locator()) is AutoLocator:
            ax.yaxis.set_major_locator(_FewTicks())
        width = figure.get_figwidth() * len(place.colspan) / place.get_gridspec().ncols
        row = place.rowspan.start
        added[row] = max(added.get(row, 0), _move_legend(figure, ax, width))
    figure.set_figheight(figure.get_figheight() + sum(added.values()))
    return figure


def _plain_powers(axis: Axis) -> None:
    """A short logarithmic axis labels its minor ticks too, as 4 × 10¹, and they run together."""
    start, end = sorted(axis.get_view_interval())
    if isinstance(axis.get_major_formatter(), LogFormatterSciNotation) and end < 300 * start:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if end < 50 * start else (1, 3)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")


def _clear_corner(ax: Any) -> None:
    """In 3D, a tick at the foot of z would meet the last tick of the axis beside it."""
    start, end = ax.get_zlim()
    ax.set_zticks([z for z in ax.get_zticks() if start + (end - start) / 5 <= z <= end])


def _move_legend(figure: Figure, ax: Axes, width: float) -> float:
    """Gives the height that the legend takes. One that was anchored beside its panel stays."""
    legend = ax.get_legend()
    if legend is None or not legend.texts or legend.get_bbox_to_anchor() is not ax.bbox:
        return 0
    labels = [text.get_text() for text in legend.texts]
    column = _LEGEND_LETTER * (max(map(len, labels)) + _HANDLE_LETTERS)
    columns = min(max(int((width - 0.4) / column), 1), len(labels))
    ax.legend(
        cast(list[Artist], legend.legend_handles),
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -_BELOW_AXIS, figure.dpi_scale_trans),
        borderaxespad=0,
        columnspacing=1.2,
        ncols=columns,
        frameon=False,
        fontsize="small",
    )
    return _LEGEND_ROW * math.ceil(len(labels) / columns) + 0.1
