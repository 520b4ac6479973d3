"""The settings that stay fixed while the chains run, chosen from a guess of the result.

They decide where a kernel is cut off, where centres may lie and how faint a cluster may be. All
chains share one stage, which is rebuilt during the warm-up and never after it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats, Ints
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.likelihood.chains._cluster import LOG_COUNT, LOG_RADIUS, SHAPE, SHAPES, WIDTH
from ppa_estimators.likelihood.chains._sweep import Scene, allowed
from ppa_estimators.likelihood.chains.background import Background, Lattice
from ppa_estimators.likelihood.chains.blur import gaussian_half_radius
from ppa_estimators.likelihood.chains.profile import Kernel
from ppa_estimators.likelihood.chains.site import Site
from ppa_estimators.likelihood.chains.space import Cells, in_space, sort_into_cells

#: A cluster with free axes has this many points on average, or more.
LEAST_COUNT = 3.0
#: A half radius lies within these factors of the guess.
RADII = 1 / 30, 8
#: A hollow cluster's wall has a normal width of up to this many radii.
MOST_WIDTH = 0.4
_FURTHEST = 5.0  # half radii. A background that varies takes up the rest of a long tail.
_STEPS, _PER_TILE = 8, 12  # steps for each cluster in a sweep, and clusters to a tile
# The background's nodes lie this many half radii apart, and have this many points, or more.
_NODE_RADII, _NODE_POINTS = 8, 60
_PROBES = 2**12
# Times the number of points. Nothing else bounds the count of a cluster that is hardly seen.
_MOST_COUNT = 20


class Freedom(Enum):
    """How clusters may differ: not at all, in count and size, or in their axes too.

    Unless they are all `ALIKE`, the background may vary as well.
    """

    ALIKE, SIZES, AXES = range(3)

    def fixed(self, dim: int) -> int:
        """The first column of a row whose trait does not vary."""
        return (LOG_COUNT, SHAPE, SHAPE + SHAPES[dim])[self.value]


class Guess(NamedTuple):
    """A typical half `radius` and count `mu`, and the background's `heights` on the lattice.

    `width` is that of the wall of a hollow cluster.
    """

    radius: float
    mu: float
    kappa: float
    heights: Floats
    width: float = 0.0


@dataclass(frozen=True)
class Stage:
    """The `scene`, whose points are the site's in this `order`, with `errors` and a `background`.

    Centres may lie in a region of this `volume`. A wall may be up to this `widest`.
    """

    scene: Scene
    order: Ints
    errors: Floats
    background: Background
    volume: float
    freedom: Freedom
    widest: float


def lattice_for(pattern: Pattern, radius: float, freedom: Freedom) -> Lattice:
    """The nodes of the background. An even one has only one."""
    spacing = max(_NODE_RADII * radius, (_NODE_POINTS / pattern.intensity) ** (1 / pattern.dim))
    return Lattice.over(pattern, math.inf if freedom is Freedom.ALIKE else spacing)


def build_stage(
    site: Site, lattice: Lattice, freedom: Freedom, kernel: Kernel, guess: Guess
) -> Stage:
    """The stage for clusters like `guess`."""
    pattern, vary, variances = site.pattern, freedom is Freedom.AXES, site.variances.mean(axis=1)
    dim, radius, clustered = pattern.dim, guess.radius, guess.kappa * guess.mu
    loose = max(pattern.intensity / clustered - 1, 0)
    if freedom is not Freedom.ALIKE:
        loose = 0 if vary else float(guess.heights.mean()) / clustered
    reach = kernel.reach(guess.kappa * radius**dim, loose)
    if freedom is not Freedom.ALIKE:
        reach = min(reach, kernel.holding(0.9995), _FURTHEST)
    widest = MOST_WIDTH * radius * (freedom is Freedom.SIZES and kernel.is_hollow)
    profile = kernel.profile(reach, radius, variances + guess.width**2, widest**2)
    radius = math.sqrt(radius**2 + profile.usual)
    margin = min(profile.reach, max(kernel.holding(0.99), 2.5 * (profile.usual > 0)))
    margin = min(margin, 2.5) if freedom is Freedom.SIZES else margin
    region, reach = site.region._replace(margin=1.2 * radius * margin), profile.reach
    cells, order = sort_into_cells(in_space(pattern.points), region, reach * radius / 2)
    per_volume = max(guess.kappa, 1 / pattern.window.volume)
    tile = max(
        round((_PER_TILE / per_volume) ** (1 / dim) / cells.size), int(6 * radius / cells.size) + 1
    )
    per_point, per_tile = (
        _STEPS / max(guess.mu, 2),
        _STEPS * guess.kappa * (tile * cells.size) ** dim,
    )
    if freedom is Freedom.SIZES:  # much of the window may be background, or beyond the outline
        per_point, per_tile = per_point / (2 + loose / 2.5), per_tile / 8
    scene = Scene(
        region,
        cells,
        profile,
        (math.log(LEAST_COUNT if vary else 0.5), math.log(_MOST_COUNT * pattern.n)),
        (math.log(RADII[0] * radius), math.log(RADII[1] * radius)),
        _faintest(cells, dim, lattice, guess.heights * (freedom is not Freedom.ALIKE)),
        tile,
        per_point,
        per_tile,
    )
    errors = np.sqrt(variances[order]) * gaussian_half_radius(dim)
    background = Background.of(site, cells.points, lattice)
    return Stage(scene, order, errors, background, _volume(scene), freedom, widest)


def _faintest(cells: Cells, dim: int, lattice: Lattice, heights: Floats) -> Floats:
    """For each cell, the least log of count / radius^dim that stands out.

    Such a cluster doubles the density of these `heights` within its half radius.
    """
    if not heights.any():
        return np.full(cells.shape.prod(), -np.inf)
    places = np.indices(cells.shape[::-1].tolist()).reshape(3, -1).T[:, ::-1]
    nodes, weights = lattice.weights(cells.origin + (places + 0.5) * cells.size)
    with np.errstate(divide="ignore"):
        density = (heights[nodes] * weights).sum(axis=0)
        return np.asarray(np.log(2 * UNIT_BALL_VOLUME[dim] * density))


def _volume(scene: Scene, count: int = _PROBES) -> float:
    """That of the region with its margin, by a lattice rule (Roberts' sequence)."""
    region, dim = scene.region, scene.region.dim
    sides = (region.upper - region.lower)[:dim] + 2 * region.margin
    root = {2: 1.324717957244746, 3: 1.2207440846057595}[dim]
    spread = (0.5 + np.outer(np.arange(count), root ** -np.arange(1.0, dim + 1))) % 1
    rows = np.zeros((count, WIDTH))
    rows[:, :dim] = scene.cells.origin[:dim] + sides * spread
    rows[:, LOG_COUNT], rows[:, LOG_RADIUS] = scene.counts[1], scene.radii[0]
    if (hits := np.count_nonzero(allowed(rows, scene))) < _PROBES / 4 and count == _PROBES:
        return _volume(scene, 32 * _PROBES)
    return float(sides.prod() * max(hits, 1) / count)
