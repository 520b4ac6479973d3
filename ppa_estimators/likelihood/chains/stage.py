"""The sampler's fixed surroundings, fitted to a guess of what it will find.

They decide where a kernel is cut, where centres may lie and what stands out. All chains share one
stage, which is built again during the warm-up and never after it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats, Ints
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.likelihood.chains._cluster import LOG_COUNT, LOG_RADIUS, WIDTH
from ppa_estimators.likelihood.chains._sweep import Scene, allowed
from ppa_estimators.likelihood.chains.background import Background, Lattice
from ppa_estimators.likelihood.chains.profile import Kernel
from ppa_estimators.likelihood.chains.space import Cells, Region, in_space, sort_into_cells

#: A cluster whose traits vary has this many points on average, or more. Within its half radius it
#: adds at least this share to the density of the background.
LEAST_COUNT, LEAST_CONTRAST = 3.0, 1.0
#: A half radius lies within these factors of the guess.
RADII = 1 / 30, 8
_STEPS, _PER_TILE = 8, 12  # steps for each cluster in a sweep, and clusters to a tile
# The background's nodes lie this many half radii apart, and have this many points, or more.
_NODE_RADII, _NODE_POINTS = 8, 40
_PROBES = 2**17
# Times the number of points. Nothing else bounds the count of a cluster that is hardly seen.
_MOST_COUNT = 20


class Guess(NamedTuple):
    """A typical half `radius` and count `mu`, and the background's `heights` on the lattice."""

    radius: float
    mu: float
    kappa: float
    heights: Floats


@dataclass(frozen=True)
class Stage:
    """The `scene`, whose points are the pattern's in this `order`, and their `background`.

    Centres may lie in a region of this `volume`.
    """

    scene: Scene
    order: Ints
    background: Background
    volume: float
    vary: bool


def lattice_for(pattern: Pattern, radius: float, vary: bool) -> Lattice:
    """The nodes of the background. With a model it is even, and has one."""
    spacing = max(_NODE_RADII * radius, (_NODE_POINTS / pattern.intensity) ** (1 / pattern.dim))
    return Lattice.over(pattern, spacing if vary else math.inf)


def build_stage(
    region: Region, lattice: Lattice, vary: bool, pattern: Pattern, kernel: Kernel, guess: Guess
) -> Stage:
    """The stage for clusters like `guess`, whose traits `vary` or not."""
    dim, radius, clustered = pattern.dim, guess.radius, guess.kappa * guess.mu
    loose = max(pattern.intensity / clustered - 1, 0)
    reach = kernel.reach(guess.kappa * radius**dim, 0 if vary else loose)
    reach = min(reach, kernel.holding(0.9995)) if vary else reach
    region = region._replace(margin=1.2 * radius * min(reach, kernel.holding(0.99)))
    cells, order = sort_into_cells(in_space(pattern.points), region, reach * radius / 2)
    per_volume = max(guess.kappa, 1 / pattern.window.volume)
    tile = max(
        round((_PER_TILE / per_volume) ** (1 / dim) / cells.size), int(6 * radius / cells.size) + 1
    )
    scene = Scene(
        region,
        cells,
        kernel.profile(reach),
        (math.log(LEAST_COUNT if vary else 0.5), math.log(_MOST_COUNT * pattern.n)),
        (math.log(RADII[0] * radius), math.log(RADII[1] * radius)),
        _faintest(cells, dim, lattice, guess.heights * vary),
        tile,
        _STEPS / max(guess.mu, 2),
        _STEPS * guess.kappa * (tile * cells.size) ** dim,
    )
    background = Background.of(pattern, cells.points, lattice)
    return Stage(scene, order, background, _volume(scene), vary)


def _faintest(cells: Cells, dim: int, lattice: Lattice, heights: Floats) -> Floats:
    """For each cell, the least log of count / radius^dim that stands out."""
    places = np.indices(cells.shape[::-1].tolist()).reshape(3, -1).T[:, ::-1]
    nodes, weights = lattice.weights(cells.origin + (places + 0.5) * cells.size)
    with np.errstate(divide="ignore"):
        density = LEAST_CONTRAST * (heights[nodes] * weights).sum(axis=0)
        return np.asarray(np.log(2 * UNIT_BALL_VOLUME[dim] * density))


def _volume(scene: Scene) -> float:
    """That of the region with its margin, by a lattice rule (Roberts' sequence)."""
    region, dim = scene.region, scene.region.dim
    sides = (region.upper - region.lower)[:dim] + 2 * region.margin
    root = {2: 1.324717957244746, 3: 1.2207440846057595}[dim]
    count = _PROBES if region.depth.size else _PROBES // 8
    spread = (0.5 + np.outer(np.arange(count), root ** -np.arange(1.0, dim + 1))) % 1
    rows = np.zeros((count, WIDTH))
    rows[:, :dim] = scene.cells.origin[:dim] + sides * spread
    rows[:, LOG_COUNT], rows[:, LOG_RADIUS] = scene.counts[1], scene.radii[0]
    return float(sides.prod() * allowed(rows, scene).mean())
