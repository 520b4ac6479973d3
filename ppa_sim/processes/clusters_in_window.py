"""Drawing the Poisson clusters that reach into a flat window, exactly.

Parents within a margin of the window are drawn directly. No margin contains all the parents that
matter, least of all with Cauchy's tails, so the clusters of the remaining ones are built backwards
from an offspring inside the window (see `_far_clusters`). The margin affects only the speed.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ppa_core import Box, PpaError, Window
from ppa_core.types import Floats, Ints
from ppa_sim import _offsets
from ppa_sim.counts import draw_counts, draw_siblings
from ppa_sim.process import box_around, check_size

if TYPE_CHECKING:
    from ppa_theory import ClusterModel
    from ppa_theory.counts import Counts
    from ppa_theory.offspring import Offspring

_OFFSPRING_PER_BATCH = 2_000_000
_MOST_OFFSPRING = 1e12  # more than a day's work
_MARGINS = np.geomspace(1e-2, 1e4, 25)  # the candidates, in units of the scale
_NEVER = 1e-11  # a share of offspring that the tables cannot distinguish from 0


class _Frames(NamedTuple):
    """The box of the `nearby` parents, if any, and the corners of that and of the window."""

    nearby: Box | None
    nearby_bounds: Floats
    window_bounds: Floats


@dataclass(frozen=True, eq=False)
class Clusters:
    """The clusters of a `ClusterProcess` in 2D or in 3D, without its background.

    The `offspring` include the process's stretch, and the `model` does not.
    """

    model: ClusterModel
    offspring: Offspring
    kappa: float
    scale: float
    spread: float
    counts: Counts
    mu: float

    def scales(self, n: int, rng: np.random.Generator) -> Floats:
        """The scales of `n` clusters."""
        if self.spread:
            return self.scale * rng.lognormal(0, self.spread, n)
        return np.full(n, self.scale)

    def draw(self, window: Window, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """The offspring in `window`, and their clusters, which are numbered from 0 with no gaps."""
        frame = window if isinstance(window, Box) else Box(*window.bounds)
        frames = _frames(self, frame, window.volume, frame is window)
        far_points, far_parent, far_count = self._far_clusters(window, frames, rng)
        if frames.nearby is None:
            return far_points, _offsets.ranks(far_parent, far_count)
        count = rng.poisson(check_size(self.kappa * frames.nearby.volume, "parents", 32))
        parents = frames.nearby.sample(count, rng)
        sizes, scales = draw_counts(self.counts, self.mu, count, rng), self.scales(count, rng)
        points, parent = self._scatter(parents, scales, sizes, window, frames, rng)
        if len(far_points):  # their clusters get the first numbers
            points, count = np.concatenate([points, far_points]), count + far_count
            parent = np.concatenate([parent + far_count, far_count - 1 - far_parent])
        return points, _offsets.ranks(parent, count)

    def _far_clusters(
        self, window: Window, frames: _Frames, rng: np.random.Generator
    ) -> tuple[Floats, Ints, int]:
        """The offspring of the parents that are not nearby, the parent of each, and their count.

        Draw offspring in the window at their true rate κμ, and give each a parent and siblings from
        its Palm distribution. A cluster with k points in the window is then proposed k times too
        often, once through each of them, so keep it with probability 1/k.
        """
        seeds = window.sample(rng.poisson(self.kappa * self.mu * window.volume), rng)
        scales = self.scales(len(seeds), rng)
        if self.offspring.is_independent:
            steps = self.offspring.draw(np.arange(len(seeds)), rng)
            far = _offsets.come_from_outside(seeds, scales, steps, frames.nearby_bounds)
            if len(far) == 0:
                return seeds[:0], far, 0
            seeds, scales = seeds[far], scales[far]
            parents = seeds - steps[far] * scales[:, None]
            sizes = draw_siblings(self.counts, self.mu, len(far), rng)
            siblings, parent = self._scatter(parents, scales, sizes, window, frames, rng)
        else:
            seeds, siblings, parent = self._far_templates(seeds, scales, window, frames.nearby, rng)
        points = np.concatenate([seeds, siblings])
        parent = np.concatenate([np.arange(len(seeds)), parent])
        kept = (rng.random(len(seeds)) * np.bincount(parent) < 1)[parent]
        return points.compress(kept, axis=0), parent[kept], len(seeds)

    def _far_templates(
        self,
        seeds: Floats,
        scales: Floats,
        window: Window,
        nearby: Box | None,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats, Ints]:
        """The `seeds` whose parents are far, their siblings in `window`, and the seed of each.

        The points of a template are not independent, so a seed is drawn along with its siblings.
        """
        if nearby is not None:
            margin = (window.bounds[0] - nearby.bounds[0]).min()
            can_reach = self.offspring.tail(margin / scales) > _NEVER
            seeds, scales = seeds[can_reach], scales[can_reach]
        sizes = 1 + draw_siblings(self.counts, self.mu, len(seeds), rng)
        check_size(sizes.sum(dtype=float), "offspring", 160)
        owner, first = np.arange(len(seeds)).repeat(sizes), sizes.cumsum() - sizes
        offsets = self.offspring.draw(owner, rng) * scales[owner, None]
        parents = seeds - offsets[first]
        far = np.ones(len(seeds), bool) if nearby is None else ~nearby.contains(parents)
        points = parents[owner] + offsets
        is_sibling = far[owner] & window.contains(points)
        is_sibling[first] = False
        return seeds[far], points[is_sibling], (far.cumsum() - 1)[owner[is_sibling]]

    def _scatter(
        self,
        parents: Floats,
        scales: Floats,
        sizes: Ints,
        window: Window,
        frames: _Frames,
        rng: np.random.Generator,
    ) -> tuple[Floats, Ints]:
        """Those offspring that land in `window`, and the index of the parent of each."""

        def landed(batch: Ints, sizes: Ints) -> tuple[Floats, Ints]:
            owner = batch.repeat(sizes)
            steps = self.offspring.draw(owner, rng)
            points, owner = _offsets.land(parents, scales, owner, steps, frames.window_bounds)
            if type(window) is not Box:
                inside = window.contains(points)
            elif 10 * len(points) < 9 * len(steps):  # free the memory of the others
                return points.copy(), owner.copy()
            else:
                return points, owner
            return points.compress(inside, axis=0), owner[inside]

        if (total := np.add.reduce(sizes, dtype=float)) > _MOST_OFFSPRING:
            raise PpaError("too-many-offspring", count=total)
        everyone = np.arange(len(parents))
        if total < _OFFSPRING_PER_BATCH:
            return landed(everyone, sizes)
        batches = np.array_split(everyone, 1 + int(total) // _OFFSPRING_PER_BATCH)
        points, owners = zip(*(landed(batch, sizes[batch]) for batch in batches), strict=True)
        return np.concatenate(points), np.concatenate(owners)


@lru_cache(maxsize=16)  # the replicates of a study share them
def _frames(clusters: Clusters, frame: Box, volume: float, is_filled: bool) -> _Frames:
    """The margin is the one that needs the fewest offspring to be drawn.

    For a thin window of this `volume` in a large `frame`, it is best to draw no parent directly.
    """
    margins = clusters.scale * _MARGINS
    near_cost = np.prod(frame.sides + 2 * margins[:, None], axis=1) / volume
    cost = near_cost + clusters.mu * _beyond_margins(clusters.model)
    bounds = np.array(frame.bounds)
    if not is_filled and cost.min() > clusters.mu:
        return _Frames(None, bounds[::-1].copy(), bounds)  # nothing lies between swapped corners
    nearby = box_around(frame, margins[cost.argmin()])
    return _Frames(nearby, np.array(nearby.bounds), bounds)


@lru_cache(maxsize=16)
def _beyond_margins(model: ClusterModel) -> Floats:
    return model.offspring.tail(_MARGINS)
