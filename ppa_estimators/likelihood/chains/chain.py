"""One Markov chain: sweeps over the clusters, and between them the parameters that they share."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from ppa_core.types import Floats, Ints
from ppa_estimators.likelihood.chains._cluster import (
    LOG_COUNT,
    LOG_RADIUS,
    SHAPE,
    SHARE,
    WIDTH,
)
from ppa_estimators.likelihood.chains._intensity import BACKGROUND, CLUSTERED, ERROR, Intensity
from ppa_estimators.likelihood.chains._moves import Prior
from ppa_estimators.likelihood.chains._sweep import allowed, superpose, sweep
from ppa_estimators.likelihood.chains.blur import gaussian_half_radius
from ppa_estimators.likelihood.chains.labels import concentric_groups
from ppa_estimators.likelihood.chains.stage import Freedom, Guess, Stage

# The priors on the spreads of log count, log radius and shape: these values, worth four clusters.
_SPREADS, _WORTH = (0.35, 0.2, 0.15), 4
_FIRST_SPREADS = np.array(_SPREADS)[[0, 1, 2, 2, 2, 2, 2]]
_SHARED_SHAPE = 0.3  # the prior's spread for the shape that all clusters have in common
_NO_LOTS = np.empty(0)
_STRETCHES = 2
_STACKED = 1.5  # centres to a cluster


class Draw(NamedTuple):
    """The shared parameters after a sweep. `loose` is the mean density beside the clusters.

    `width` is that of the wall of a hollow cluster.
    """

    radius: float
    mu: float
    kappa: float
    loose: float
    width: float


class Chain:
    """A chain that starts from `guess`, with no cluster."""

    def __init__(self, stage: Stage, guess: Guess, rng: np.random.Generator) -> None:
        self.rng, self.kappa, self.rows = rng, guess.kappa, np.zeros((0, WIDTH))
        self.level, self.heights = float(guess.heights.mean()), guess.heights
        self.mean, self.spread = np.zeros(WIDTH), np.zeros(WIDTH)
        self.mean[[LOG_COUNT, LOG_RADIUS]] = np.log([guess.mu, guess.radius])
        self.fixed = stage.freedom.fixed(stage.scene.region.dim)
        self.spread[LOG_COUNT : self.fixed] = _FIRST_SPREADS[: self.fixed - LOG_COUNT]
        self.spread *= 2 if stage.freedom is Freedom.AXES else 0.7
        self.stretch, self.width = 0.05, 0.0
        self.enter(stage)

    def branch(self) -> Chain:
        """A copy that goes its own way. Call `enter` on it."""
        other = copy.copy(self)
        other.rows, other.mean, other.spread = (
            self.rows.copy(),
            self.mean.copy(),
            self.spread.copy(),
        )
        (other.rng,) = self.rng.spawn(1)
        return other

    def enter(self, stage: Stage, widening: float = 1.0, denser: float = 1.0) -> None:
        """Go on in another stage, without the clusters that it rules out.

        Radii are so much wider there, and the points so much `denser`.
        """
        for column, factor in (LOG_RADIUS, widening), (LOG_COUNT, denser):
            self.rows[:, column] += math.log(factor)
            self.mean[column] += math.log(factor)
        self.level, self.heights, n = denser * self.level, denser * self.heights, len(stage.order)
        self.stage, self.rows = stage, self.rows[allowed(self.rows, stage.scene)]
        self.intensity = Intensity(np.zeros((n, 4)), np.zeros(n + 2, np.int64))
        self.width = min(self.width or 0.9 * stage.widest, stage.widest)
        self.intensity.values[:, ERROR] = self._errors(self.width)
        self.intensity.values[:, BACKGROUND] = stage.background.at_points(self.heights)
        if len(self.rows):
            clustered = superpose(self.rows, stage.scene, self.intensity, _NO_LOTS, False)[0]
            self.intensity.values[:, CLUSTERED] = clustered

    def unstack(self) -> None:
        """In the warm-up, leave the trap in which most clusters have several centres.

        All clusters share one count, so no move of one or two can. Call `enter` afterwards.
        """
        if self.stage.freedom is not Freedom.ALIKE or not len(rows := self.rows):
            return
        names = concentric_groups(rows[:, :3], np.exp(rows[:, LOG_RADIUS]))
        _, first, sizes = np.unique(names, return_index=True, return_counts=True)
        if (depth := len(rows) / len(first)) > _STACKED:
            self.rows, self.kappa = rows[first], self.kappa / depth
            self.rows[:, :3] = np.transpose([np.bincount(names, x) / sizes for x in rows.T[:3]])
            self.mean[LOG_COUNT] += math.log(depth)
            self.rows[:, LOG_COUNT] = self.mean[LOG_COUNT]

    @property
    def membership(self) -> Floats:
        """The chance that each point is in a cluster, given the present state."""
        values = self.intensity.values
        return np.asarray(values[:, CLUSTERED] / (values[:, CLUSTERED] + values[:, BACKGROUND]))

    @property
    def density(self) -> Floats:
        """The intensity at each point, given the present state."""
        return self.intensity.values[:, CLUSTERED] + self.intensity.values[:, BACKGROUND]

    @property
    def total(self) -> float:
        """The number of points that the present state expects."""
        return _expected(self.rows) + float(self.heights @ self.stage.background.volumes)

    @property
    def owners(self) -> Ints:
        """The cluster that is densest at each point, or -1."""
        owners = superpose(self.rows, self.stage.scene, self.intensity, _NO_LOTS, True)[1]
        if self.stage.freedom is Freedom.ALIKE or not len(self.rows):
            return owners
        names = concentric_groups(self.rows[:, :3], np.exp(self.rows[:, LOG_RADIUS]))
        return np.where(owners < 0, -1, names[owners])

    def members(self) -> Ints:
        """A draw of each point's cluster, or -1 for the background."""
        lots = self.rng.random(len(self.stage.order)) * self.density
        return superpose(self.rows, self.stage.scene, self.intensity, lots, True)[1]

    def move_clusters(self) -> None:
        """One sweep, on tiles at a random shift."""
        scene, dim = self.stage.scene, self.stage.scene.region.dim
        cells, shift = scene.cells, np.zeros(3, np.int64)
        shift[:dim] = self.rng.integers(scene.tile, size=dim)
        tiles = (cells.shape - 1 + shift) // scene.tile + 1
        places = ((self.rows[:, :3] - cells.origin) // cells.size).astype(np.int64)
        keys = (places + shift) // scene.tile @ [1, tiles[0], tiles[0] * tiles[1]]
        starts = np.append(0, np.bincount(keys, minlength=tiles.prod()).cumsum())
        prior = Prior(self.kappa, self.mean, self.spread, self.fixed)
        rows = self.rows[keys.argsort(kind="stable")]
        self.rows = sweep(rows, starts, shift, scene, prior, self.intensity, self.rng)

    def step(self, *, adapt: bool = False) -> Draw:
        """Update everything once. With `adapt` a step's length is tuned, as in the warm-up."""
        self.move_clusters()
        if len(self.rows):
            for _ in range(1 if self.stage.freedom is Freedom.SIZES else _STRETCHES):
                accepted = self._stretch()
                self.stretch *= (1.3 if accepted else 0.83) if adapt else 1
                self.stretch = min(self.stretch, 0.5)
        if self.stage.widest and len(self.rows):
            self._widen()
        if self.stage.freedom is Freedom.SIZES and len(self.rows):
            self._scatter((LOG_COUNT, LOG_RADIUS)[self.rng.integers(2)])
        self._share_out()
        if self.stage.freedom is not Freedom.ALIKE and len(self.rows):
            self._learn_traits()
        self.kappa = self.rng.gamma(len(self.rows) + 0.5) / self.stage.volume
        volumes = self.stage.background.volumes
        log_mu = self.mean[LOG_COUNT] + self.spread[LOG_COUNT] ** 2 / 2
        if self.stage.freedom is Freedom.SIZES and len(logs := self.rows[:, LOG_COUNT]):
            # The clusters' own mean, since with few of them the spread is mostly its prior.
            log_mu = self.mean[LOG_COUNT] + math.log(np.exp(logs - logs.mean()).mean())
        return Draw(
            math.exp(self.mean[LOG_RADIUS]),
            math.exp(min(log_mu, self.stage.scene.counts[1])),
            self.kappa,
            float(self.heights @ volumes / volumes.sum()),
            self.width,
        )

    def _stretch(self) -> bool:
        """Try to scale all radii together."""
        rows = self.rows.copy()
        rows[:, LOG_RADIUS] += (change := self.stretch * self.rng.standard_normal())
        if accepted := self._try(rows):
            self.mean[LOG_RADIUS] += change
        return accepted

    def _widen(self) -> None:
        """Try another width of the walls, which acts as an error does. Its prior is even."""
        step = self.stretch * math.exp(self.mean[LOG_RADIUS] + self.rng.uniform(0, 1.5))
        if (width := abs(self.rng.normal(self.width, step))) < self.stage.widest:
            self.intensity.values[:, ERROR] = self._errors(width)
            if self._try(self.rows.copy()):
                self.width = width
            else:
                self.intensity.values[:, ERROR] = self._errors(self.width)

    def _scatter(self, column: int) -> None:
        """Try to scale a trait's spread, and with it each cluster's departure from the mean."""
        old, usual = self.spread[column], _SPREADS[column - LOG_COUNT]
        factor = math.exp(self.rng.normal(0, min(2 / math.sqrt(len(self.rows)), 0.4)))
        rows = self.rows.copy()
        rows[:, column] += (factor - 1) * (rows[:, column] - self.mean[column])
        prior = -_WORTH * (math.log(factor) + (usual / old) ** 2 * (factor**-2 - 1) / 2)
        if self._try(rows, prior):
            self.spread[column] *= factor

    def _errors(self, width: float) -> Floats:
        wall = width * gaussian_half_radius(self.stage.scene.region.dim)
        return np.sqrt(self.stage.errors**2 + wall**2)

    def _try(self, rows: Floats, prior: float = 0.0) -> bool:
        """Accept or reject these clusters in place of all, by their likelihood and `prior` odds."""
        if not allowed(rows, self.stage.scene).all():
            return False
        values = self.intensity.values
        same_shares = np.array_equal(rows[:, LOG_RADIUS], self.rows[:, LOG_RADIUS])
        clustered = superpose(rows, self.stage.scene, self.intensity, _NO_LOTS, same_shares)[0]
        gain = np.log((values[:, BACKGROUND] + clustered) / self.density).sum()
        if math.log(self.rng.random()) >= prior + gain - _expected(rows) + _expected(self.rows):
            return False
        self.rows, values[:, CLUSTERED] = rows, clustered
        return True

    def _share_out(self) -> None:
        """Deal the points to the clusters and the background, and give each its due (Gibbs)."""
        values, background = self.intensity.values, self.stage.background
        loose = self.rng.random(len(values)) >= self.membership
        self.level, self.heights = background.redraw(self.level, self.heights, loose, self.rng)
        values[:, BACKGROUND] = background.at_points(self.heights)
        if (members := len(loose) - np.count_nonzero(loose)) and (seen := _expected(self.rows)):
            rows, factor = self.rows.copy(), self.rng.gamma(members) / seen
            rows[:, LOG_COUNT] += math.log(factor)
            if allowed(rows, self.stage.scene).all():
                self.rows = rows
                self.mean[LOG_COUNT] += math.log(factor)
                values[:, CLUSTERED] *= factor

    def _learn_traits(self) -> None:
        """The mean and the spread of each trait among the clusters (Gibbs)."""
        n, end = len(self.rows), self.fixed
        groups = slice(LOG_COUNT, LOG_RADIUS), slice(LOG_RADIUS, SHAPE), slice(SHAPE, end)
        for group, usual, pull in zip(groups, _SPREADS, (0, 0, _SHARED_SHAPE**-2), strict=True):
            if group.start == end:
                break
            traits, variance = self.rows[:, group], self.spread[group] ** 2
            precision = n / variance + pull
            centre = traits.sum(axis=0) / variance / precision
            self.mean[group] = self.rng.normal(centre, precision**-0.5)
            squares = _WORTH * usual**2 + ((traits - self.mean[group]) ** 2).sum()
            self.spread[group] = math.sqrt(squares / self.rng.chisquare(_WORTH + traits.size))


def _expected(rows: Floats) -> float:
    """The number of points that these clusters put in the window."""
    return float((np.exp(rows[:, LOG_COUNT]) * rows[:, SHARE]).sum())
