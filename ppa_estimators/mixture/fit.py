"""The most probable clusters that local changes reach, in a fixed number of rounds."""

from __future__ import annotations

import math

import numpy as np

from ppa_core.types import Floats, Ints, Progress
from ppa_core.windows.strays import shorten_gaps
from ppa_estimators.likelihood.chains.labels import concentric_groups
from ppa_estimators.mixture import _search
from ppa_estimators.mixture._ellipsoid import COUNT, DIMENSION, LONGEST, PEAK, SIZE, WIDTH
from ppa_estimators.mixture._search import BACKGROUND, CLUSTERED, CROWDING, FILLED, Scene
from ppa_estimators.mixture.background import Survey
from ppa_estimators.mixture.prior import MOST_UNIT, first_prior, learned_prior

# For each round: the sizes of new clusters, in typical σ, the least spread of the prior, and the
# most times that it is run. The prior narrows slowly, so that the first clusters to be found do not
# shut out all that are unlike them.
_ROUNDS = (
    ((1.0,), 1.0, 1),
    ((1.0, 2.0), 0.7, 1),
    ((1.0,), 0.5, 1),
    ((0.5, 2.0), 0.3, 1),
    ((1.0,), 0.0, 8),
    ((), 0.0, 1),
)
_SETTLED = 0.01  # a gain in the share of the points that are in clusters
_CELL, _MOST_CELLS, _WIDEST_GAP = 3.0, 1e6, 1e4
_WIDER = 1.6  # the range of the mean intensity, in that of the background
# A background of less than this share of the points is mostly missed clusters, and two or three of
# those look like a line or a sheet.
_TELLING = 0.3
_PARTNERS, _TOUCHING = 3, 2.0
_SEED_CONTRAST = 1.5
_MOST_WEIGHT = 1.3  # with more, chance clumps of hard spheres in a lamella become clusters
# Clusters of hard particles are faint, so a background that is read too low, as it is near the
# walls of a small specimen, lets them swell, which lowers it further. It is therefore held up to
# this share of all points' intensity, or this many times the share that is in no cluster.
_LEAST_BACKGROUND, _OF_LOOSE = 0.9, 1.4
# Where nearly all points are background, wide clusters would replace it near the outline. So with
# this unit, none is over twice as wide as the spots that gave the evidence.
_UNIT_OF_SPOTS = 0.5


class Mixture:
    """Fits clusters of about this `sigma`, in a specimen whose dimension is `filled`.

    No two `points` are closer than about `exclusion`. Lengths are kept in units of `sigma`. With
    `spots`, the clusters are a few compact ones on a background.
    """

    def __init__(
        self,
        points: Floats,
        sigma: float,
        filled: float,
        exclusion: float = 0.0,
        *,
        spots: bool = False,
    ) -> None:
        self.most_unit = _UNIT_OF_SPOTS if spots else MOST_UNIT
        self.n, self.dim = len(points), int(points.shape[1])
        placed = np.zeros((self.n, 3))
        for axis, values in enumerate(points.T / sigma):
            closer = shorten_gaps(values, _WIDEST_GAP, _WIDEST_GAP)  # or a stray makes cells coarse
            placed[:, axis] = closer - closer.min()
        keys, shape, cell = _cell_keys(placed, _CELL)
        self.order = np.lexsort((placed[:, 1], placed[:, 0], keys))
        placed, keys = placed[self.order], keys[self.order]
        self.survey, self.filled = Survey.of(placed[:, : self.dim]), filled
        # These random numbers only thin the points, so their seed is fixed.
        self.lots: Floats = np.random.default_rng(0).random(size=self.n)
        self.everyone = self.survey.spacing(self.lots, _WIDER, seek_flat=False)

        # All points start as background. From too low a one, clusters would tile the specimen.
        levels = np.zeros((self.n, 4))
        levels[:, FILLED] = filled
        levels[:, BACKGROUND] = levels[:, CROWDING] = self.everyone.intensity(
            1.0, levels[:, FILLED]
        )
        typical = float(np.median(levels[:, CROWDING]))
        # Hard particles form fewer clumps by chance, the more space they exclude.
        excluded = typical * (exclusion / sigma / 2**0.5) ** filled / math.gamma(filled / 2 + 1)
        weight = min(1 + excluded / 2, _MOST_WEIGHT)
        self.scene = Scene(placed, levels, keys, shape, cell, self.dim, weight)
        self.prior, self.rows = first_prior(3 + 4 * typical), np.zeros((0, WIDTH))

    def fit(self, progress: Progress | None = None) -> None:
        """Run the rounds. Crowded clusters need more, since each that is found reveals others."""
        share = 0.0
        for done, (births, least_spread, most) in enumerate(_ROUNDS, start=1):
            for _ in range(most):
                self._round(births, least_spread)
                before, share = share, float(self.rows[:, COUNT].sum()) / self.n
                if share < before + _SETTLED:
                    break
            if progress is not None:
                progress(done, len(_ROUNDS))

    def _round(self, births: tuple[float, ...], least_spread: float) -> None:
        """Learn from the clusters so far, and then try every kind of change."""
        if len(self.rows):
            self.prior = learned_prior(self.rows, self.n, least_spread, self.most_unit)
            self._measure_background()
            self._try(_search.REFIT)
        for factor in births:
            sigma = factor * math.exp(self.prior.usual_size)
            self._try(_search.BIRTH, self._seeds(sigma), sigma)
        self._try(_search.MERGE, self._neighbours())
        self._try(_search.SPLIT)
        self._try(_search.REFIT)

    def _measure_background(self) -> None:
        """Estimate the background. Each point counts by its probability of being in no cluster."""
        levels, rows, unit = self.scene.levels, self.rows, self.prior.unit
        chances = (1 - _search.assign(self.scene, rows)[1]).clip(1e-12)
        loose = self.survey.spacing(self.lots / chances, unit, seek_flat=chances.mean() > _TELLING)
        # Clusters that are still missed lower D too, so only what is flat may be thinner than the
        # specimen as a whole.
        filled = np.maximum(loose.filled, np.minimum(loose.spanned, self.filled))
        levels[:, FILLED] = filled
        everyone = self.everyone.intensity(unit, filled)
        hardness = (self.scene.weight - 1) / (_MOST_WEIGHT - 1)
        least = hardness * min(_LEAST_BACKGROUND, _OF_LOOSE * (1 - rows[:, COUNT].sum() / self.n))
        levels[:, BACKGROUND] = np.maximum(loose.intensity(unit, filled), least * everyone)
        levels[:, CROWDING] = np.maximum(everyone, levels[:, BACKGROUND])
        rows[:, PEAK] = rows[:, COUNT] / (np.exp(rows[:, SIZE]) / unit) ** rows[:, DIMENSION]
        _search.assign(self.scene, rows)

    def _try(self, move: int, targets: Ints | None = None, sigma: float = 1.0) -> None:
        targets = np.arange(len(self.rows))[:, None] if targets is None else targets
        moves = np.full((len(targets), 3), move)
        moves[:, 1:] = targets
        rows = np.zeros((len(self.rows) + len(moves), WIDTH))
        rows[: len(self.rows)] = self.rows
        used = _search.improve(self.scene, self.prior, rows, len(self.rows), moves, sigma)
        self.rows = rows[:used][rows[:used, COUNT] > 0]

    def _seeds(self, sigma: float) -> Ints:
        """One point of each cell that has more than its surroundings explain, the fullest first."""
        points, levels = self.scene.points, self.scene.levels
        keys = _cell_keys(points, 2 * sigma)[0]
        _, first, cells = np.unique(keys, return_index=True, return_inverse=True)
        excess = np.bincount(cells, 1 / (levels[:, BACKGROUND] + levels[:, CLUSTERED]))
        order = np.argsort(-excess, kind="stable")
        volume = (sigma / self.prior.unit * (2 / math.pi) ** 0.5) ** levels[first, FILLED]
        return np.asarray(first[order[(excess > _SEED_CONTRAST * volume)[order]], None])

    def _neighbours(self) -> Ints:
        """The pairs of clusters that touch, the closest first."""
        from scipy.spatial import KDTree

        if len(self.rows) < 2:
            return np.zeros((0, 2), np.int64)
        centres, ranks = self.rows[:, :3], range(1, min(_PARTNERS + 1, len(self.rows)) + 1)
        near = KDTree(centres).query(centres, list(ranks))[1]
        pairs = np.column_stack([np.repeat(np.arange(len(near)), len(ranks)), near.ravel()])
        a, b = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]), axis=0).T
        gaps = np.linalg.norm(centres[a] - centres[b], axis=1)
        gaps /= self.rows[a, LONGEST] + self.rows[b, LONGEST]
        order = np.argsort(gaps, kind="stable")
        return np.asarray(np.column_stack([a, b])[order[gaps[order] < _TOUCHING]])

    def members(self) -> tuple[Ints, Floats]:
        """The cluster of each point or -1, and its probability of being in one."""
        owners, probability = _search.assign(self.scene, self.rows)
        if len(self.rows):
            owners = concentric_groups(self.rows[:, :3], np.exp(self.rows[:, SIZE]))[owners]
        place = self.order.argsort()
        return np.where(probability > 0.5, owners, -1)[place], probability[place]


def _cell_keys(points: Floats, least: float) -> tuple[Ints, Ints, float]:
    """A number for each point's cell that grows along x, the cells on each axis, and their side."""
    cell = max(least, float(points.max()) / _MOST_CELLS)
    places = (points / cell).astype(np.int64)
    shape = places.max(axis=0) + 1
    return places @ np.array([1, shape[0], shape[0] * shape[1]]), shape, cell
