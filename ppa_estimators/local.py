"""Values for each particle, to colour it by."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import Pattern, Surface
from ppa_core.checks import as_positive
from ppa_core.io.output.paraview import write_points
from ppa_core.parallel import thread_count
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats
from ppa_core.windows.drawing import Backdrop
from ppa_estimators.geodesic.survey import survey
from ppa_estimators.nearest.distances import nearest_distances
from ppa_estimators.shells import Shells

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_COLUMNS = ("nearest", "neighbors", "volume", "enrichment")


@dataclass(frozen=True, repr=False, eq=False)
class LocalValues:
    """For each point, in input order: what lies within `r` of it, and its `nearest` distance.

    `neighbors` is the count and `volume` the part of the ball inside the window. `enrichment` is
    that density over the mean one, so it is 1 on average for random points: the point's own K over
    that of random points.
    """

    pattern: Pattern
    r: float
    nearest: Floats
    neighbors: Floats
    volume: Floats
    enrichment: Floats

    def __repr__(self) -> str:
        return f"LocalValues({self.pattern.n} points, r = {self.r:g})"

    def to_frame(self) -> pd.DataFrame:
        """One row for each point."""
        return self.pattern.to_frame().assign(**{name: getattr(self, name) for name in _COLUMNS})

    def to_vtp(self, path: str | PathLike[str]) -> None:
        """Write the points and their values for ParaView."""
        write_points(path, self.pattern.points, {name: getattr(self, name) for name in _COLUMNS})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the points, seen along z and coloured by their enrichment."""
        ax, unit = axes_or_new(ax), self.pattern.unit
        Backdrop.of(self.pattern.window).draw(ax)
        x, y = self.pattern.points.T[:2]
        dots = ax.scatter(x, y, s=min(1e4 / len(x), 16), c=self.enrichment, linewidths=0)
        ax.figure.colorbar(dots, ax=ax, label=with_unit(f"enrichment within r = {self.r:g}", unit))
        ax.set(xlabel=with_unit("x", unit), ylabel=with_unit("y", unit), aspect="equal")
        return ax


def local_values(
    pattern: Pattern, r: float, *, other: Pattern | None = None, metric: str = "euclidean"
) -> LocalValues:
    """The neighbourhood of radius `r` of each point, among the other points or those of `other`.

    Searches along paths stop at `r`, so there a `nearest` distance beyond it is infinite.
    """
    from scipy.spatial import cKDTree

    radius = as_positive(r, "r")
    nearest = nearest_distances(pattern, other, metric, radius)
    targets, reach = other or pattern, float(widened(radius, magnitude(pattern.points)))
    if isinstance(surface := pattern.window, Surface):
        paths = surface.paths(pattern.points, None if other is None else other.points, reach)
        counts = np.bincount(paths.first, minlength=pattern.n).astype(float)
        volumes = surface.ball_volume(pattern.points, radius).ravel()
    elif metric == "euclidean":
        counts = cKDTree(targets.points).query_ball_point(
            pattern.points, reach, return_length=True, workers=thread_count()
        ) - float(other is None)
        volumes = pattern.window.ball_volume(pattern.points, radius).ravel()
    else:
        shells = Shells.at(np.array([radius]), None)
        counts, volumes = (values.ravel() for values in survey(pattern, other, shells, metric))
    density = (targets.n - (other is None)) / pattern.window.volume
    enrichment = counts / np.where(volumes > 0, volumes, np.nan) / density
    return LocalValues(pattern, radius, nearest, counts, volumes, enrichment)
