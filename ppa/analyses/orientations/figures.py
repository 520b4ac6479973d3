"""The figures of `ppa orientations`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core import Surface
from ppa_core.plotting import COLORS, literal, panels, with_unit
from ppa_core.surfaces.drawing import draw_in_3d
from ppa_core.types import Floats
from ppa_estimators import Envelope, NeighborMap, Particles, RelativeOrientationTest, Site
from ppa_estimators.pairs.reach import reach_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_DRAWN = 1500
_AXIS_COLORS = COLORS[1], COLORS[2], COLORS[0]


def neighbours(density: NeighborMap, sites: list[Site]) -> Figure:
    """The map along each axis, with the sites."""
    figure, axes = panels(3)
    for ax, view in zip(axes, ("xy", "xz", "yz"), strict=True):
        density.plot(ax, view=view)
        for number, site in enumerate(sites, 1):
            place = getattr(site, view[0]), getattr(site, view[1])
            ax.plot(*place, "o", color=COLORS[1], markersize=11, fillstyle="none")
            ax.annotate(str(number), place, (6, 5), textcoords="offset points", color=COLORS[1])
    return figure


def relative(test: RelativeOrientationTest) -> Figure:
    """The mean angle with its envelope, and the pairs by distance and angle."""
    figure, (mean, pairs) = panels(2)
    test.mean.plot(mean).set(title="Mean angle between two particles", ylabel="angle (°)")
    mean.legend(frameon=False, fontsize="small")
    test.plot(pairs).set_title("Pairs by distance and angle")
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


def scene(particles: Particles, surface: Surface | None) -> Figure:
    """The fullest tomogram in 3D, and where all z axes point."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 5.6), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=(3, 2))
    _draw_particles(figure.add_subplot(grid[0], projection="3d"), particles, surface)
    _draw_directions(figure.add_subplot(grid[1]), particles.rotations.apply([0, 0, 1]))
    return figure


def _draw_particles(ax: Any, particles: Particles, surface: Surface | None) -> None:
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    image = int(np.bincount(particles.image_numbers).argmax())
    rows = np.flatnonzero(particles.image_numbers == image)
    name = particles.images[image]
    title = "The particles" if name is None else f"Tomogram {literal(str(name)[-60:])}"
    if len(rows) > _MOST_DRAWN:
        title += f": a part with {_MOST_DRAWN:,} of {len(rows):,}"
        away = np.linalg.norm(particles.points[rows] - particles.points[rows[0]], axis=1)
        rows = rows[np.argsort(away, kind="stable")[:_MOST_DRAWN]]
    points, matrices = particles.points[rows], particles.rotations[rows].as_matrix()
    size = np.ptp(points, axis=0).max()
    arm = max(reach_of([(points, None)], 1) / 2, size / 45) if size else 1.0
    if surface is not None:
        draw_in_3d(ax, surface, [points], particles.unit)
        for dots in list(ax.lines):  # they would hide the axes
            dots.remove()
    else:
        _frame(ax, points.min(axis=0) - 2 * arm, points.max(axis=0) + 2 * arm, particles.unit)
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
