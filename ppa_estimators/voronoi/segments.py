"""The rules that join cells into clusters. All work on sites, so duplicates stay together."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppa_core import Polygon
from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.voronoi.cells import _graph
from ppa_estimators.voronoi.tessellation import Tessellation


class Segments(NamedTuple):
    """A label for each site, -1 for none, and a volume for each label."""

    labels: Ints
    volumes: Floats


class Segmenter:
    """Segments of a `tessellation` that hold at least `min_count` points."""

    def __init__(self, tessellation: Tessellation, min_count: int) -> None:
        self.tessellation, self.min_count = tessellation, min_count
        self.sites, self.cells = tessellation._sites, tessellation._cells

    def nothing(self) -> Segments:
        """No segments."""
        return Segments(np.full(len(self.sites), -1), np.zeros(0))

    def touching_cells(self, largest: float) -> Segments:
        """ClusterVisu: the cells that give a point less than `largest`, joined across faces."""
        selected = self.cells.volumes / self.sites.counts < largest
        labels = _graph.join_cells(selected, self.cells.pairs)
        volumes = np.bincount(labels[selected], self.cells.volumes[selected]).astype(float)
        return self._large_enough(Segments(labels, volumes))

    def dense_simplices(
        self, least: float | Floats, cut_distance: float, within: Segments | None = None
    ) -> Segments:
        """SR-Tesseler: the simplices with all corners denser than `least`, joined across faces.

        A site at which several objects touch goes to the one of greatest volume.
        """
        selected = self.tessellation.density[self.sites.first_point] > least
        simplices, positions = np.sort(self.sites.simplices(selected), axis=1), self.sites.positions
        volumes, longest = _graph.measure_simplices(simplices, positions)
        kept = (longest <= cut_distance) & self._in_window(simplices, positions)
        if within is not None:
            kept &= np.ptp(within.labels[simplices], axis=1) == 0
        if not kept.all():
            simplices, volumes = simplices[kept], volumes[kept]
        objects = _graph.join_simplices(simplices, len(self.sites))
        volumes = np.bincount(objects, volumes).astype(float)
        labels = _graph.largest_at_corners(simplices, objects, volumes, len(self.sites))
        return self._large_enough(Segments(labels, volumes))

    def denser_parts(self, objects: Segments, factor: float, cut_distance: float) -> Segments:
        """The same again inside `objects`, each of which sets the mean density for its sites."""
        inside = objects.labels >= 0
        labels, least = objects.labels[inside], np.full(len(self.sites), np.inf)
        points = np.bincount(labels, self.sites.counts[inside])[labels]
        least[inside] = factor * points / np.bincount(labels, self.cells.volumes[inside])[labels]
        return self.dense_simplices(least, cut_distance, objects)

    def with_rim(self, segments: Segments, reach: float) -> Segments:
        """Each free site joins the nearest labelled neighbour within `reach`. No volume changes."""
        labels, positions = segments.labels.copy(), self.sites.positions
        pairs = self.cells.pairs[np.not_equal(*(labels >= 0)[self.cells.pairs.T])]
        inner, outer = np.where(labels[pairs[:, 0]] >= 0, pairs.T, pairs.T[::-1])
        distances = np.linalg.norm(positions[inner] - positions[outer], axis=1)
        close = np.flatnonzero((distances <= reach) & np.isfinite(self.cells.volumes[outer]))
        close = close[distances[close].argsort(kind="stable")]
        nearest = close[np.unique(outer[close], return_index=True)[1]]
        labels[outer[nearest]] = labels[inner[nearest]]
        return Segments(labels, segments.volumes)

    def at_edge(self) -> Bools:
        """Whether each cell is cut by the boundary, or lies beside one that was left out."""
        left_out = np.isnan(self.cells.volumes).astype(float)
        return np.asarray(
            self.cells.cut | (_graph.sum_with_neighbors(left_out, self.cells.pairs) > 0)
        )

    def _large_enough(self, segments: Segments) -> Segments:
        counts = np.bincount(segments.labels + 1, self.sites.counts)[segments.labels + 1]
        return Segments(np.where(counts >= self.min_count, segments.labels, -1), segments.volumes)

    def _in_window(self, simplices: NDArray[np.int32], positions: Floats) -> Bools:
        """False for the triangles that span a hole or a bay of a Polygon."""
        window, inside = self.tessellation.pattern.window, np.ones(len(simplices), dtype=bool)
        if isinstance(window, Polygon):
            unsure = self.cells.cut[simplices].any(axis=1)
            centers = positions[simplices[unsure]].mean(axis=1) + self.sites.lower
            inside[unsure] = window.contains(centers)
        return inside
