"""The part of each region that is surely specimen, and uniform points in all such parts at once.

An outline is seldom exact. Its rim is found from the outside in, by the points that were passed
on the way. Whatever those are, uniform points further in are still uniform there: the rim is a
stopping set. So a test that redraws only the core is as exact as one that redraws the whole.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ppa_core import Box, Mask, Window
from ppa_core.types import Bools, Floats, Ints
from ppa_core.windows.faceted import FacetedWindow
from ppa_core.windows.regions import ground
from ppa_sim.nulls._tiles import place_in_tiles

# By dimension, as shares of a region: the least rim, which is about 5% of a ball's radius, and the
# outermost layer of cells of a lattice that is fine enough to draw it.
_LEAST_RIM, _LAYER = {2: 0.08, 3: 0.12}, {2: 0.06, 3: 0.18}
_WIDEST_RIM, _THICKEST_LAYER = 0.7, 0.35
_FIRST_CELLS = {2: 2**12, 3: 2**14}
_CELLS_PER_POINT, _MOST_CELLS = 500, (2**14, 2**22)
# The rim grows by bands that should hold this share of the points, and at least so many.
_BAND, _FEWEST_IN_BAND = 0.03, 3
# Outlines are rough, so some of one is too wide beyond the depth at which the points fill most.
_MARGIN = 1.6


@dataclass(frozen=True, eq=False)
class Tiles:
    """Boxes, or else `simplices`: each is a corner plus some of each of its edges.

    The edges of a simplex follow each other, so a point takes less of each than of the last. Those
    that are `inside` are known to lie wholly in the window.
    """

    corners: Floats
    edges: Floats
    simplices: bool = False
    inside: Bools = field(default_factory=lambda: np.zeros(0, bool))

    @classmethod
    def of_convex(cls, hull: FacetedWindow) -> Tiles:
        """The cones from a point within `hull` to its faces."""
        faces = hull.boundary.faces
        apex = np.broadcast_to(faces.mean(axis=(0, 1)), (len(faces), 1, hull.dim))
        return cls(apex[:, 0], np.diff(faces, axis=1, prepend=apex), simplices=True)


def placed_in(window: Window, tiles: dict[int, Tiles]) -> dict[int, Tiles]:
    """The `tiles` of one kind, which then know if they are `inside`.

    A point in such a tile needs no test, which in an outline takes far longer than to draw it.
    """
    corners = np.concatenate([each.corners for each in tiles.values()])
    edges = np.concatenate([each.edges for each in tiles.values()])
    path = corners[:, None] + np.pad(edges.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)])
    inside, base = np.zeros(len(corners), bool), ground(window)
    if isinstance(base, Box) and (dim := corners.shape[1]) <= base.dim:
        inside = ((base.lower[:dim] <= path) & (path <= base.upper[:dim])).all(axis=(1, 2))
    elif isinstance(base, FacetedWindow) and base.dim == corners.shape[1] == 2:
        import shapely

        is_simplex = next(iter(tiles.values())).simplices
        shapes = shapely.polygons(path) if is_simplex else shapely.box(*corners.T, *path[:, 2].T)
        outline, inside = shapely.linestrings(base.boundary.faces), base.contains(corners)
        inside[shapely.STRtree(shapes).query(outline, "intersects")[1]] = False
    parts = np.split(inside, np.cumsum([len(each.corners) for each in tiles.values()])[:-1])
    return {k: replace(tiles[k], inside=part) for k, part in zip(tiles, parts, strict=True)}


class Tiling:
    """The `tiles` of many regions from `placed_in`, by their numbers. All are of one dimension."""

    def __init__(self, tiles: dict[int, Tiles], count: int) -> None:
        first = next(iter(tiles.values()))
        self.dim, self._simplices = first.corners.shape[1], first.simplices
        self._corners = np.concatenate([each.corners for each in tiles.values()])
        self._edges = np.concatenate([each.edges for each in tiles.values()])
        self._inside = np.concatenate([each.inside for each in tiles.values()])
        #: The place of each region among those that have tiles, or -1.
        self.places = np.full(count, -1)
        self.places[list(tiles)] = np.arange(len(tiles))
        sums = (np.abs(np.linalg.det(each.edges)).cumsum() for each in tiles.values())
        self._ends = np.concatenate([k + each / each[-1] for k, each in enumerate(sums)])
        self._steps = 2 ** (len(self._ends) // len(tiles)).bit_length()
        starts = np.arange(len(tiles) * self._steps + 2) / self._steps
        self._guide = self._ends.searchsorted(starts).clip(max=len(self._ends) - 1)

    def sample(self, labels: Ints, rng: np.random.Generator) -> tuple[Floats, Bools]:
        """A uniform point in each of the regions with these numbers, and if its tile is inside."""
        shares = self.places[labels] + 1 - rng.random(len(labels))
        points = rng.random((len(labels), self.dim))
        if self._simplices:
            points = 1 - _sorted_rows(points)
        search, chosen = (self._ends, self._guide, self._steps), np.empty(len(labels), np.int64)
        place_in_tiles(self._corners, self._edges, *search, shares, points, chosen)
        return points, self._inside[chosen]


def _sorted_rows(values: Floats) -> Floats:
    """As `np.sort` along the rows, which takes ten times as long for two or three columns."""
    columns = list(values.T)
    for k in (0,) if len(columns) == 2 else (0, 1, 0):
        columns[k : k + 2] = np.minimum(*columns[k : k + 2]), np.maximum(*columns[k : k + 2])
    return np.stack(columns, axis=1)


@dataclass(frozen=True, eq=False)
class Lattice:
    """Equal cells over a region. `depth` is that of each below the outline, and 0 outside."""

    lower: Floats
    step: Floats
    depth: Floats

    @classmethod
    def over(cls, region: Window, n: int) -> Lattice | None:
        """One as fine as `n` points are worth, or None if that is too coarse for the region."""
        from scipy import ndimage

        dim, (lower, upper) = region.dim, region.bounds
        # The errors of a mask go by voxels, which may be longer in z.
        shape = np.array(region.spacing) if isinstance(region, Mask) else np.ones(dim)
        shape /= shape.prod() ** (1 / dim)
        cells, most = float(_FIRST_CELLS[dim]), np.clip(_CELLS_PER_POINT * n, *_MOST_CELLS)
        while True:
            side = (np.prod(upper - lower) / cells) ** (1 / dim)
            counts = np.rint((upper - lower) / (side * shape)).clip(1, cells).astype(np.int64)
            step = (upper - lower) / counts
            centres = lower + step * (np.indices(counts).reshape(dim, -1).T + 0.5)
            inside = region.contains(centres).reshape(counts)
            inner = ndimage.binary_erosion(inside)
            layer = 1 - inner.sum() / max(inside.sum(), 1)
            if layer <= 1.25 * _LAYER[dim] or 1.5 * cells > most:
                break
            cells = min(cells * (layer / _LAYER[dim]) ** dim, most)
        if layer > _THICKEST_LAYER:
            return None
        depth = ndimage.distance_transform_edt(np.pad(inside, 1), step / shape)
        depth = depth[(slice(1, -1),) * dim].astype(np.float32)
        # The outline may cut any cell of the outermost layer, so those are all the least deep.
        depth[inside & ~inner] = (step / shape).min()
        return cls(lower, step, depth)

    def depth_at(self, points: Floats) -> Floats:
        """The depth of the cell of each point."""
        index = np.floor((points[:, : len(self.step)] - self.lower) / self.step).astype(np.int64)
        return np.asarray(self.depth[*index.clip(0, np.array(self.depth.shape) - 1).T])

    def outer_layers(self) -> tuple[Floats, Floats]:
        """The depths that a rim may reach, and the share of the region that lies at each."""
        levels, sizes = np.unique(self.depth[self.depth > 0], return_counts=True)
        count = max(sizes.cumsum().searchsorted(_WIDEST_RIM * sizes.sum()), 1)
        return levels[:count], sizes[:count] / sizes.sum()

    def beyond(self, rim: float) -> Tiles:
        """The cells that are deeper than `rim`, joined along the last axis."""
        changes = np.argwhere(np.diff(self.depth > rim, prepend=False, append=False))
        starts, stops = changes[::2], changes[1::2]
        sides = np.maximum(stops - starts, 1) * self.step
        return Tiles(self.lower + starts * self.step, sides[:, None] * np.eye(len(self.step)))


def cores(regions: Sequence[Window], held: Sequence[Floats]) -> list[tuple[Tiles, Bools] | None]:
    """The core of each region, and which of the points that it has `held` are in that.

    A region has None if it is empty, a surface, or too thin to have a rim.
    """
    lattices = {
        k: lattice
        for k, (region, points) in enumerate(zip(regions, held, strict=True))
        if len(points) and region.intrinsic_dim == region.dim
        if (lattice := Lattice.over(region, len(points)))
    }
    found: list[tuple[Tiles, Bools] | None] = [None] * len(regions)
    if not lattices:
        return found
    depths = {k: each.depth_at(held[k]) for k, each in lattices.items()}
    layers = {k: each.outer_layers() for k, each in lattices.items()}
    sparse = _sparse_depth(
        np.concatenate([depths[k][depths[k] <= levels[-1]] for k, (levels, _) in layers.items()]),
        np.concatenate([levels for levels, _ in layers.values()]),
        np.concatenate([len(held[k]) * shares for k, (_, shares) in layers.items()]),
        n=sum(map(len, depths.values())),
    )
    for k, (levels, shares) in layers.items():
        least = levels[shares.cumsum()[:-1].searchsorted(_LEAST_RIM[regions[k].dim])]
        rim = min(max(least, sparse), levels[-1])
        found[k] = lattices[k].beyond(rim), depths[k] > rim
    return found


def _sparse_depth(depths: Floats, levels: Floats, expected: Floats, n: int) -> float:
    """The depth at which the first band ends that has its share of the `n` points.

    Some lie at these `depths`, and uniform ones would have the `expected` counts at those `levels`.
    All regions are taken together, since one with few points shows nothing.
    """
    levels, place = np.unique(levels, return_inverse=True)
    due = np.bincount(place, expected).cumsum()
    seen = np.sort(depths).searchsorted(levels, "right")
    band, due_before, seen_before = max(_BAND * n, _FEWEST_IN_BAND), 0.0, 0
    while (end := due.searchsorted(due_before + band)) < len(levels):
        mean = (n - seen_before) * (due[end] - due_before) / (n - due_before)
        if seen[end] - seen_before >= mean - 1.5 * np.sqrt(mean):
            return float(levels[end]) * (_MARGIN if due_before else 1)
        due_before, seen_before = due[end], seen[end]
    return np.inf if due_before else 0.0
