"""The figures of `ppa orientations`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa.sections import Record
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

_AXIS_COLORS = COLORS[1], COLORS[2], COLORS[0]


def neighbours(views: Sequence[Any], sites: list[Record]) -> Figure:
    """The map along each axis, with the sites."""
    figure, axes = panels(3)
    for ax, (projected, ends, view, unit) in zip(axes, views, strict=True):
        draw_projection(ax, projected, ends, view, unit)
        for number, site in enumerate(sites, 1):
            place = site[view[0]], site[view[1]]
            ax.plot(*place, "o", color=COLORS[1], markersize=11, fillstyle="none")
            ax.annotate(str(number), place, (6, 5), textcoords="offset points", color=COLORS[1])
    return figure


def relative(
    test: Envelope, grid: tuple[Floats, Floats, Floats, Floats], turns: list[Record]
) -> Figure:
    """The mean angle with its envelope, and the pairs by distance and angle."""
    figure, (mean, pairs) = panels(2)
    test.plot(mean).set(title="Mean angle between two particles", ylabel="angle (°)")
    mean.legend(frameon=False, fontsize="small")
    draw_turns(pairs, *grid, [Turn(**turn) for turn in turns], test.observed.unit)
    pairs.set_title("Pairs by distance and angle")
    return figure


def standing(angles: Floats, shuffled: Envelope, uniform: Envelope) -> Figure:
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


def scene(shown: Record, directions: Floats, unit: str | None) -> Figure:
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
    arm = max(reach_of([(points, None)], 1) / 2, size / 45) if size else 1.0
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
