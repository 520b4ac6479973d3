"""The distances from one source at a time to the voxels of a Mask."""

from __future__ import annotations

import itertools
import math
import threading
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ppa_core import Mask, PpaError
from ppa_core.errors import warn
from ppa_core.ties import rounding
from ppa_core.types import Floats, Ints
from ppa_estimators.geodesic import _marching
from ppa_estimators.geodesic._walls import MARGIN, Sites, Table, sight_maps

_VOXELS_PER_BATCH = 2**14
# Up to each distance from the source, in voxels, volumes are sampled this often along each axis.
_SPLITS = ((3, 4), (8, 2), (math.inf, 1))
# scikit-fmm starts from a sphere of this many voxels, inside which distances are straight.
_START = 2.5
_MOST_PINCHED = 0.05
_FRACTIONS = 3600  # of a voxel: its halves, thirds, tenths and so on
_LOCK = threading.Lock()


class VoxelGraph:
    """The voxels of a mask and the faces that they share, in the form that `_marching` takes."""

    def __init__(self, mask: Mask) -> None:
        runs, self.mask = mask.runs, mask
        #: The front meets many ties, so it marches in this length: the same numbers in any unit.
        self.unit = min(mask.spacing)
        ratios = np.divide((*mask.spacing, self.unit)[:3], self.unit)
        sx, sy, sz = _tidied(ratios, rounding(ratios)).tolist()
        self.spacing = sx, sy, sz
        self.corner = runs.extent[0] - MARGIN
        self.neighbours = np.full((runs.count + 1, 6), runs.count, dtype=np.uint32)
        self.sites = np.full((runs.count + 1, 3), MARGIN, dtype=np.float32)
        for start in range(0, runs.count, _VOXELS_PER_BATCH):
            batch = np.arange(start, min(start + _VOXELS_PER_BATCH, runs.count))
            keys = runs.keys(batch)
            self.sites[batch, : mask.dim] = runs.indices(keys) - self.corner
            for axis, side in itertools.product(range(mask.dim), (0, 1)):
                beside = runs.numbers(keys + (2 * side - 1) * runs.strides[axis])
                self.neighbours[batch, 2 * axis + side] = beside % (runs.count + 1)
        self.pinched = _pinched_share(mask)
        size = self.sites.max(axis=0).astype(np.int64) + MARGIN + 1
        self.maps = sight_maps(self.neighbours, self.sites, size, mask.dim)

    def locate(self, points: Floats) -> tuple[Ints, Floats]:
        """The voxel of each point, and its position in the graph's coordinates."""
        mask, positions = self.mask, np.full((len(points), 3), float(MARGIN))
        indices = _tidied(
            mask.indices(points), rounding(np.append(mask.bounds, mask.origin)) / self.unit
        )
        positions[:, : mask.dim] = indices - self.corner
        voxels = mask.runs.numbers_at(np.rint(indices))
        return np.where(voxels < 0, mask.voxels_at(points), voxels), positions

    @cached_property
    def pieces(self) -> Ints:
        """The number of the piece that each voxel is in. Voxels join by their faces."""
        from scipy.sparse import coo_array, csgraph

        count = len(self.sites) - 1
        voxel, side = np.nonzero(self.neighbours[:, 1::2] < count)
        links = np.ones(len(voxel), dtype=bool), (voxel, self.neighbours[voxel, 2 * side + 1])
        graph = coo_array(links, shape=(count, count))
        return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def _tidied(values: Floats, tolerance: float) -> Floats:
    """The values, with those made exact that are a simple fraction but for rounding."""
    simple = np.rint(values * _FRACTIONS) / _FRACTIONS
    return np.where(np.abs(values - simple) <= tolerance, simple, values)


def _pinched_share(mask: Mask) -> float:
    """The share of the voxels that meet another along an edge alone, which no path crosses."""
    runs = mask.runs
    keys = runs.keys(np.linspace(0, runs.count - 1, min(runs.count, 5000)).astype(np.int64))
    pinched = np.zeros(len(keys), dtype=bool)
    for (a, b), sign in itertools.product(itertools.combinations(runs.strides, 2), (1, -1)):
        across, first, second = (
            runs.numbers(keys + step) >= 0 for step in (a + sign * b, a, sign * b)
        )
        pinched |= across & ~first & ~second
    return float(pinched.mean())


def voxel_graph(mask: Mask) -> VoxelGraph:
    """The graph of `mask`, built once for all the patterns in it."""
    with _LOCK:
        graph = _cached_graph(mask)
    if graph.pinched > _MOST_PINCHED:
        warn("mask-pinched", share=graph.pinched)
    return graph


_cached_graph = lru_cache(maxsize=2)(VoxelGraph)


class Field:
    """Reusable room for the distances from one source. Each thread needs its own."""

    def __init__(self, graph: VoxelGraph) -> None:
        self._graph, size = graph, len(graph.sites)
        self._state = np.empty(size, dtype=_marching.STATE)
        self._listed = np.arange(size, dtype=np.uint32)
        self._queue = np.empty((6 * size, 2), dtype=np.uint32)
        self._touched, self._source = self._listed, (0.0, 0.0, 0.0)

    def spread(self, voxel: int, position: Floats, reach: float, *, skfmm: bool = False) -> None:
        """Find the distances from a source, at least as far as `reach`."""
        graph = self._graph
        _marching.forget(self._state, self._touched)
        self._source = (float(position[0]), float(position[1]), float(position[2]))
        # A position within reach may lie in a voxel whose centre, and whose neighbours, are not.
        reach = reach / graph.unit + 2 * math.hypot(*graph.spacing)
        if skfmm:
            self._touched = self._spread_with_skfmm(voxel, position, reach)
            return
        state = self._state, self._queue, self._listed
        layout = graph.neighbours, graph.sites, graph.maps, graph.spacing
        self._touched = self._listed[: _marching.march(*layout, self._source, voxel, reach, *state)]

    def at(self, voxels: Ints, positions: Floats) -> Floats:
        """The distances to points that the graph has located, or infinity."""
        found = _marching.distances_at(*self._solution, self._graph.neighbours, voxels, positions)
        return found * self._graph.unit

    def samples(self, as_points: bool) -> list[tuple[Floats, float]]:
        """The distances to points spread through all that was reached, and the volume of each."""
        mask, distances = self._graph.mask, self._state["settled"][self._touched]
        groups, start = [], 0.0
        for limit, splits in _SPLITS:
            stop = limit * max(self._graph.spacing)
            voxels = self._touched[(distances >= start) & (distances < stop)]
            found = _marching.sample_distances(
                *self._solution, self._graph.neighbours, voxels, splits, mask.dim, as_points
            )
            groups.append((found * self._graph.unit, math.prod(mask.spacing) / splits**mask.dim))
            start = stop
        return groups

    @property
    def _solution(
        self,
    ) -> tuple[Sites, _marching.Vector, _marching.Vector, _marching.State]:
        return self._graph.sites, self._graph.spacing, self._source, self._state

    def _spread_with_skfmm(self, voxel: int, position: Floats, reach: float) -> Table:
        """Hand scikit-fmm the part of the source's piece that a straight line could reach."""
        from scipy import ndimage

        try:
            import skfmm
        except ImportError:
            raise PpaError("skfmm-missing") from None
        graph, start = self._graph, _START * max(self._graph.spacing)
        straight = np.linalg.norm((graph.sites[:-1] - position) * graph.spacing, axis=1)
        chosen = np.flatnonzero((straight <= reach + start) & (graph.pieces == graph.pieces[voxel]))
        distances = straight[chosen]
        cells = (graph.sites[chosen] - graph.sites[chosen].min(axis=0)).astype(np.int64)
        level: Any = np.ma.MaskedArray(np.zeros(cells.max(axis=0) + 1), mask=True)
        level[*cells.T] = distances - start
        # A part of the starting sphere that lies behind a wall has to be reached like the rest.
        parts = ndimage.label(level.filled(1) <= 0)[0][*cells.T]
        seeded = parts == parts[chosen.searchsorted(voxel)]
        level[*cells[~seeded & (parts > 0)].T] = start
        beside = graph.neighbours[chosen[seeded]]
        if np.isin(beside, chosen[~seeded]).any():
            solved = np.ma.asarray(skfmm.distance(level, dx=graph.spacing))
            distances = np.where(seeded, distances, solved[*cells.T].filled(np.inf) + start)
        else:
            distances = np.where(seeded, distances, np.inf)
        self._state["settled"][chosen] = distances
        self._state["anchor"][chosen] = len(graph.sites) - 1  # the source
        return chosen.astype(np.uint32)
