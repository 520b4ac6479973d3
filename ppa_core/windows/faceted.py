"""What windows of any shape share: all that follows from a boundary of flat faces."""

from __future__ import annotations

import itertools
import math
import threading
from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.checks import as_points
from ppa_core.errors import PpaError, warn
from ppa_core.ties import SURELY
from ppa_core.types import Bools, Floats, Ints
from ppa_core.windows.digest import DigestedWindow
from ppa_core.windows.geometry.boundary import Boundary
from ppa_core.windows.overlaps import _cubics
from ppa_core.windows.overlaps.table import Chords, OverlapTable

_STEPS_PER_OCTAVE, _NODES_PER_THICKNESS = 12, 24
_RADII_AT_ONCE = 160
_MOST_COVER_CELLS = 400_000
# Threads that need the same table wait for the first one to build it.
_TABLE_LOCK = threading.RLock()


class FacetedWindow(DigestedWindow):
    """A window with a `Boundary`."""

    spheres_by_center = True
    _overlap: OverlapTable | None = None
    _has_coarse_rays = False
    _mean_overlap: tuple[int, _cubics.Cubic] | None = None  # with the steps that it covers
    _probed = 0.0, math.inf  # the largest sphere tried, and the radius from which one missed

    @property
    @abstractmethod
    def boundary(self) -> Boundary:
        """The faces."""

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self.boundary.lower.copy(), self.boundary.upper.copy()

    @property
    def dim(self) -> int:
        return self.boundary.dim

    @property
    def volume(self) -> float:
        return self.boundary.volume

    @property
    def surface(self) -> float:
        return self.boundary.surface

    def contains(self, points: ArrayLike) -> Bools:
        array = as_points(points, self.dim)
        inside = self.boundary.encloses(array)
        steps = self.boundary.steps_to(array[~inside], self.boundary.tolerance)
        inside[~inside] = np.isfinite(steps[:, 0])
        return inside

    def nearest(self, points: ArrayLike) -> Floats:
        array = as_points(points, self.dim)
        outside = ~self.contains(array)
        array[outside] += self.boundary.steps_to(array[outside])
        return array

    def boundary_distance(self, points: ArrayLike) -> Floats:
        return np.asarray(
            np.linalg.norm(self.boundary.steps_to(as_points(points, self.dim)), axis=1)
        )

    # Balls

    def clear_sphere(self, reach: float) -> float:
        with _TABLE_LOCK:
            if self._probed[0] < reach:
                radii = np.linspace(0, reach, 33)
                missed = (self._spheres(self.spread(256), radii) < 1e-9).any(axis=0)
                self._probed = (
                    reach,
                    float(radii[missed.argmax() - 1]) if missed.any() else math.inf,
                )
            return self._probed[1]

    def _ball_volumes(self, centers: Floats, r: Floats) -> Floats:
        # Beyond the diagonal nothing changes, but rounding would grow with the cube of the radius.
        rising, place = np.unique(r.clip(max=1.001 * self._diagonal), return_inverse=True)
        ends = np.arange(len(centers) + 1) * len(rising)
        found = self.boundary.balls(centers, np.tile(rising, len(centers)), ends)
        return found[:, 1].reshape(len(centers), len(rising))[:, place]

    def sphere_share(self, points: Floats, index: Ints, radius: Floats) -> Floats:
        return self.boundary.sphere_shares(points, index, radius)

    def _spheres(self, centers: Floats, r: Floats) -> Floats:
        """The share inside of the sphere of each radius about each centre."""
        index = np.arange(len(centers)).repeat(len(r))
        radius = np.tile(r.clip(max=1.001 * self._diagonal), len(centers))
        return self.sphere_share(centers, index, radius).reshape(len(centers), len(r))

    # Overlaps

    def overlap_share(self, points: Floats, i: Ints, others: Floats, j: Ints) -> Floats:
        shifts = points[i] - others[j]
        return self._overlap_table(math.sqrt((shifts**2).sum(axis=1).max(initial=0)))(shifts)

    def clear_shift(self, reach: float) -> float:
        return self._overlap_table(reach).clear_shift

    def mean_overlap_share(self, distance: Floats) -> Floats:
        # The nodes are fixed by the window and the interpolation is local, so a value does not
        # depend on how far the nodes go.
        diagonal, first = self._diagonal, self._thickness / 256
        octaves = math.log2(max(min(distance.max(initial=0), diagonal) / first, 1))
        steps = int(octaves * _STEPS_PER_OCTAVE + 1e-6) + 1
        with _TABLE_LOCK:
            if self._mean_overlap is None or self._mean_overlap[0] < steps:
                from scipy.interpolate import PchipInterpolator

                nodes = self._nodes(first, steps)
                cubic = PchipInterpolator(nodes, np.append(1, self._mean_overlaps(nodes[1:])))
                self._mean_overlap = steps, _cubics.cubic_of(cubic.x, cubic.c)
            table = self._mean_overlap[1]
        flat = np.ascontiguousarray(distance, float).ravel()
        _cubics.evaluate(table, diagonal, flat, flat.view(np.int64), values := np.empty(len(flat)))
        return values.reshape(distance.shape)

    def _nodes(self, first: float, steps: int) -> Floats:
        """The distances that are tabulated.

        The steps grow with the distance. But the overlap has a peak at the distance between any two
        pieces of the window, as narrow as the pieces are, so long steps are divided. One node after
        the last step gives the slope there.
        """
        octaves = np.arange(steps + 2) / _STEPS_PER_OCTAVE
        wanted = np.diff(first * 2**octaves) / self._thickness * _NODES_PER_THICKNESS
        parts = np.ceil(wanted.clip(max=self._most_nodes_per_step)).astype(np.int64)
        firsts = np.append(1, parts).cumsum()
        nodes = first * 2 ** np.interp(np.arange(1, firsts[-2] + 2), firsts, octaves)
        return np.append(0, nodes)

    @property
    def _most_nodes_per_step(self) -> int:
        """A limit on the time that `_mean_overlaps` takes in a thin window."""
        return 32

    def _mean_overlaps(self, distance: Floats) -> Floats:
        """At rising distances. It is the mean share inside of a sphere about a uniform point."""
        centers = self.spread(8192 if len(self.boundary) < 4000 else 4096)
        batches = np.array_split(distance, 1 + len(distance) // _RADII_AT_ONCE)
        return np.concatenate([self._spheres(centers, r).mean(axis=0) for r in batches])

    def _overlap_table(self, reach: float) -> OverlapTable:
        with _TABLE_LOCK:
            if self._overlap is None or self._overlap.reach * (1 + 1e-9) < reach:
                self._overlap = OverlapTable(self._chords(), reach)
            if self._has_coarse_rays:  # each time, since images may share the window
                warn("thin-for-translation")
            return self._overlap

    def _chords(self) -> Chords:
        """Rays through a grid that is fine beside the window's thickness, as far as it can be."""
        lower, upper = self.bounds
        across, most = (256, 4096) if self.dim == 2 else (16, 256)
        finest = max(self._thickness / across, (upper - lower).max() / most)
        counts = np.ceil((upper - lower) / finest / SURELY)
        cell, rows = (upper - lower) / counts, int(counts[1])
        if cell.max() > self._thickness:
            raise PpaError("too-thin-for-translation")
        self._has_coarse_rays = bool(cell.max() > self._thickness / 4)
        z, y = np.divmod(np.arange(int(counts[1:].prod())), rows)
        starts = np.column_stack([np.full(len(y), -1.0), y + 0.5, z + 0.5])[:, : self.dim]
        ray, spans = self.boundary.chords(lower + starts * cell)
        return Chords(y[ray], z[ray], spans / cell[0] - 1, cell)

    @cached_property
    def _diagonal(self) -> float:
        return float(np.linalg.norm(np.subtract(*self.bounds)))

    @cached_property
    def _thickness(self) -> float:
        """The thickness of a sheet with this volume and surface."""
        return 2 * self.volume / self.surface

    # Uniform points

    def _place(self, uniform: Floats) -> Floats:
        corners, sides, cumulative = self._cover
        cell = cumulative.searchsorted(uniform[:, -1] * cumulative[-1])
        points = corners[cell] + uniform[:, :-1] * sides[cell]
        return np.asarray(points[self.contains(points)])

    @cached_property
    def _cover(self) -> tuple[Floats, Floats, Floats]:
        """Boxes that cover the window closely: their corners, their sides and their running volume.

        Those on the boundary are halved until a third of the cover's volume is inside.
        """
        lower, upper = self.bounds
        corners, side, whole = lower[None], upper - lower, []
        volume_of_whole = 0.0
        while volume_of_whole + len(corners) * side.prod() > 3 * self.volume * SURELY:
            halved = side > side.max() / 2 * SURELY
            if len(corners) * 2 ** halved.sum() > _MOST_COVER_CELLS:
                break
            side = np.where(halved, side / 2, side)
            steps = np.array(list(itertools.product(*(range(1 + h) for h in halved)))) * side
            corners = (corners[:, None] + steps).reshape(-1, self.dim)
            reach = float(np.linalg.norm(side)) / 2 + self.boundary.tolerance
            cut = np.isfinite(self.boundary.steps_to(corners + side / 2, reach)[:, 0])
            inside = corners[~cut][self.boundary.encloses(corners[~cut] + side / 2)]
            whole.append((inside, side))
            corners, volume_of_whole = corners[cut], volume_of_whole + len(inside) * side.prod()
        whole.append((corners, side))
        sides = np.vstack([np.broadcast_to(side, part.shape) for part, side in whole])
        return np.vstack([part for part, _ in whole]), sides, sides.prod(axis=1).cumsum()
