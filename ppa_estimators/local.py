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
    """Measures of each point's neighbourhood, in the order of the points.

    Attributes
    ----------
    pattern, r
        The points, and the radius of the neighbourhoods.
    nearest
        The distance to the nearest neighbour.
    neighbors
        The number of neighbours within `r`.
    volume
        The area or volume of the part of the neighbourhood that is inside the window.
    enrichment
        The density of neighbours divided by the mean density. For random points it is 1 on average.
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
    """Measure the neighbourhood of each point, for example to colour the points by density.

    Parameters
    ----------
    pattern
        The points and their window.
    r
        The radius of the neighbourhoods, in the unit of the points.
    other
        A second pattern in the same window. The neighbours are then the points of `other`.
    metric
        "euclidean" or "geodesic", as in `ripley_k`. A search along paths stops at `r`, so a nearest
        distance beyond `r` is then infinite.

    Returns
    -------
    LocalValues
        The nearest distance, the number of neighbours and the enrichment of each point.

    Examples
    --------
    >>> pattern = ppa.Pattern([[1, 1], [2, 1], [6, 1]], ppa.Box((0, 0), (10, 10)))
    >>> found = ppa.local_values(pattern, r=2)
    >>> found.neighbors.tolist(), found.nearest.tolist()
    ([1.0, 1.0, 0.0], [1.0, 1.0, 4.0])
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
