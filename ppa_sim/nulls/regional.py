"""The null that keeps the count of each cell."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Grid, Pattern, PpaError, Surface, Window
from ppa_core.checks import as_generator
from ppa_core.pattern import unchecked_pattern
from ppa_core.surfaces.surface import check_flat
from ppa_core.types import Floats, Ints, Seed
from ppa_core.windows.hull import convex_hull
from ppa_core.windows.regions import ground, locate, members, pieces
from ppa_sim.nulls.cores import Tiles, Tiling, cores, placed_in
from ppa_sim.nulls.local import check_observed, check_own_window, move

Regions: TypeAlias = Mapping[str, Window] | Sequence[Window] | ArrayLike | None

_MOST_SHARED = 0.02  # rounded positions may lie on the border of two regions
_SEED = 0x5EED_CE11  # any that no simulation of the points themselves would use


class WithinRegions:
    """The null model in which each point moves to a uniform position within its own region.

    Each region, such as a cell, keeps its number of points, so densities may differ. Points in no
    region stay in place.

    Parameters
    ----------
    pattern
        The observed pattern.
    regions
        Windows, in a list or by name. The default is the separate pieces of the pattern's window.
        In a 2D region, 3D points keep their z. Points in a thin rim of each region stay in place,
        and the others move inside that rim, so an outline that is a little too wide does no harm.
        Or give the name of each point's region, with None for none. A region is then the convex
        hull of its points, whose corners stay in place.

    Attributes
    ----------
    names
        The names of the regions.
    labels
        The index of each point's region in `names`, or -1.
    windows
        The window of each region, or None if it has too few points for a hull.

    Examples
    --------
    >>> pattern = ppa.CSR(100).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> null = ppa.WithinRegions(pattern, np.where(pattern.points[:, 0] < 0.5, "left", "right"))
    >>> sorted(null.names)
    ['left', 'right']
    """

    def __init__(self, pattern: Pattern, regions: Regions = None) -> None:
        self.pattern = check_observed(pattern)
        self.names: list[str]
        self.windows: list[Window | None]
        self._corners, self._fixed = np.zeros((2, pattern.n), dtype=bool)
        self._tiles: dict[int, Tiles] = {}
        if regions is None:
            regions = pieces(ground(pattern.window))
        if isinstance(regions, Sequence) and any(isinstance(each, Window) for each in regions):
            regions = {str(number): each for number, each in enumerate(regions, 1)}  # type: ignore[misc]
        self.labels = self._drawn(regions) if isinstance(regions, Mapping) else self._hulls(regions)
        if (self.labels < 0).all():
            raise PpaError("all-regions-empty")
        self._fixed |= self._corners | (self.labels < 0)

    def _drawn(self, regions: Mapping[str, Window]) -> Ints:
        windows, pattern = list(regions.values()), self.pattern
        if not all(isinstance(each, Window) and each.dim <= pattern.dim for each in windows):
            raise PpaError("region-not-a-window", dim=pattern.dim)
        if any(
            isinstance(each, Surface) != isinstance(pattern.window, Surface) for each in windows
        ):
            raise PpaError("regions-and-surface-differ")
        self.names, self.windows = list(map(str, regions)), list(windows)
        labels, held = locate(windows, pattern.points)
        if (twice := np.flatnonzero(held > 1)).size > (most := max(_MOST_SHARED * pattern.n, 1)):
            # Whole pixels lie on the borders of regions that only touch, until they are spread.
            held = locate(windows, _unrounded(pattern.points)[twice])[1]
            if np.count_nonzero(held > 1) > most:
                raise PpaError("points-in-several-regions", count=twice.size)
        points, rows = _unrounded(pattern.points), members(labels, len(windows))
        for number, core in enumerate(cores(windows, [points[each] for each in rows])):
            if core is not None:
                self._tiles[number], self._fixed[rows[number]] = core[0], ~core[1]
        return labels

    def _hulls(self, names: object) -> Ints:
        import pandas as pd

        check_flat(self.pattern.window, "A region that is the hull of its points")
        if np.shape(given := np.asarray(names, dtype=object)) != (self.pattern.n,):
            raise PpaError("regions-shape", shape=given.shape, n=self.pattern.n)
        labels, distinct = pd.factorize(given)
        self.names, self.windows = list(map(str, distinct)), [None] * len(distinct)
        for number, rows in enumerate(members(labels, len(distinct))):
            points = corners = self.pattern.points[rows]
            with suppress(PpaError):
                hull, corners = convex_hull(points)
                self.windows[number], self._tiles[number] = hull, Tiles.of_convex(hull)
            self._corners[rows] = (points[:, None] == corners).all(axis=2).any(axis=1)
        return np.asarray(labels)

    def only(self, number: int, rows: Ints) -> "WithinRegions":
        """The null of one region by itself, whose points are in these `rows`."""
        part = object.__new__(WithinRegions)
        part.pattern = self.pattern.subset(rows)
        part.names, part.windows = [self.names[number]], [self.windows[number]]
        part.labels = np.zeros_like(rows)
        part._corners, part._fixed = self._corners[rows], self._fixed[rows]
        part._placed = [{0: each[number]} for each in self._placed if number in each]
        part._tiles = part._placed[0] if part._placed else {}
        return part

    def counted(self, rows: Ints) -> int:
        """The points among `rows` that count towards a density. A hull's corners do not."""
        return int(np.count_nonzero(~self._corners[rows] & (self.labels[rows] >= 0)))

    @cached_property
    def _placed(self) -> list[dict[int, Tiles]]:
        """The tiles of the 2D regions and of the 3D ones."""
        by_dim: dict[int, dict[int, Tiles]] = {}
        for number, tiles in self._tiles.items():
            by_dim.setdefault(tiles.corners.shape[1], {})[number] = tiles
        return [placed_in(self.pattern.window, each) for each in by_dim.values()]

    @cached_property
    def _tilings(self) -> list[Tiling]:
        return [Tiling(each, len(self.names)) for each in self._placed]

    @cached_property
    def _untiled(self) -> dict[int, Window]:
        """The regions that have points to redraw, and must draw those by themselves."""
        numbers = sorted(set(self.labels[~self._fixed].tolist()) - set(self._tiles))
        return {number: region for number in numbers if (region := self.windows[number])}

    def __repr__(self) -> str:
        return f"WithinRegions({self.pattern.n} points in {len(self.names)} regions)"

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in the pattern's `window`, with the points in their order."""
        check_own_window(self.pattern, window)
        return unchecked_pattern(self.layers(1, as_generator(rng))[0], window)

    def layers(self, count: int, rng: np.random.Generator) -> Floats:
        """The points of so many realisations, with the shape (count, n, dim)."""
        points, labels = np.tile(self.pattern.points, (count, 1)), np.tile(self.labels, count)

        def propose(index: Ints) -> Floats:
            return self._redrawn(points.take(index, axis=0), labels[index], rng)

        moving = np.flatnonzero(np.tile(~self._fixed, count))
        move(points, moving, propose, lambda drawn: ~np.isnan(drawn[:, 0]))
        return points.reshape(count, *self.pattern.points.shape)

    def _redrawn(self, points: Floats, labels: Ints, rng: np.random.Generator) -> Floats:
        """The `points`, each moved to anywhere in its region. Outside the window, x is NaN."""
        is_inside = np.zeros(len(points), bool)
        for tiling in self._tilings:
            is_tiled = tiling.places[labels] >= 0
            rows = slice(None) if is_tiled.all() else is_tiled
            drawn, is_inside[rows] = tiling.sample(labels[rows], rng)
            for axis in range(tiling.dim):  # several times as quick as whole rows
                points[rows, axis] = drawn[:, axis]
        for number, region in self._untiled.items():
            if (own := np.flatnonzero(labels == number)).size:
                points[own, : region.dim] = region.sample(len(own), rng)
        if (unsure := np.flatnonzero(~is_inside)).size:
            points[unsure[~self.pattern.window.contains(points.take(unsure, axis=0))], 0] = np.nan
        return points


def _unrounded(points: Floats) -> Floats:
    """Rounded points anywhere in their pixels, since a rim may take only a part of a pixel."""
    if (grid := Grid.of(points)) is None:
        return points
    return points + grid.step * np.random.default_rng(_SEED).uniform(-0.5, 0.5, points.shape)
