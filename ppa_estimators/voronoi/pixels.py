"""Positions in whole pixels, whose cells are not those of random points even if the points are."""

import numpy as np

from ppa_core import Box, Grid, Pattern, Window
from ppa_core.errors import warn
from ppa_estimators.voronoi.tessellation import Tessellation

# Rounding to less than this share of the mean spacing leaves the sizes as they were.
_FINE_GRID = 0.02
# Random points are 10% duplicates once a pixel holds 0.2 of them, and a cell then has 5 pixels.
_MANY_DUPLICATES, _PIXELS_PER_CELL = 0.1, 10


def coarse_grid(pattern: Pattern) -> Grid | None:
    """The grid that the points were rounded to, if it is coarse enough to matter."""
    grid, spacing = Grid.of(pattern.points), pattern.intensity ** (-1 / pattern.dim)
    return grid if grid is not None and max(grid.step) > _FINE_GRID * spacing else None


def warn_of_duplicates(tessellation: Tessellation, grid: Grid | None) -> None:
    """Warn of many duplicates that `grid` does not explain."""
    counts, volumes = tessellation._sites.counts, tessellation._cells.volumes
    share, stacked = 1 - len(counts) / counts.sum(), volumes[(counts > 1) & (volumes > 0)]
    pixel = 0 if grid is None else np.prod(grid.step)
    if share > _MANY_DUPLICATES and 2 * np.sum(stacked > _PIXELS_PER_CELL * pixel) > len(stacked):
        warn("repeats-count-as-clustered", share=share)


def unrounded(pattern: Pattern, grid: Grid) -> Pattern:
    """Each point anywhere in its pixel. That turns rounded random points back into random ones.

    The shifts only break ties, so they are the same on every run.
    """
    generator = np.random.default_rng([pattern.n, pattern.dim])
    window = _whole_pixels(pattern, grid)
    points, waiting = pattern.points.copy(), np.arange(pattern.n)
    for _ in range(30):
        moved = points[waiting] + generator.uniform(-0.5, 0.5, points[waiting].shape) * grid.step
        inside = window.contains(moved)
        points[waiting[inside]], waiting = moved[inside], waiting[~inside]
        if len(waiting) == 0:
            break
    return Pattern(points, window)


def _whole_pixels(pattern: Pattern, grid: Grid) -> Window:
    """A Box grown where a wall halves pixels as full as the next ones, as a bounding box does."""
    if not isinstance(pattern.window, Box):
        return pattern.window
    walls, step = np.array(pattern.window.bounds), np.array(grid.step)
    for wall, outwards in zip(walls, (-1, 1), strict=True):
        depths = np.abs(pattern.points - wall)
        on, beside = ((np.abs(depths - k * step) < step / 100).sum(axis=0) for k in (0, 1))
        wall += outwards * step / 2 * (on > 0.75 * beside)
    return Box(*walls)
