"""The first three moments of the default K, for a process in a window."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Note, PpaError, Window
from ppa_core.checks import as_count, as_radii
from ppa_core.surfaces.surface import check_flat
from ppa_core.types import Floats
from ppa_estimators.prediction.integrals import Quadrature, Setting
from ppa_estimators.prediction.positions import positions_for
from ppa_estimators.prediction.skewness import third_moments
from ppa_estimators.prediction.weights import PairWeights
from ppa_sim import CSR
from ppa_sim.process import check_process, check_window
from ppa_sim.typical import typical_clusters

MOST_RADII = 1000
#: With fewer clusters, the terms that the integrals leave out begin to count.
FEWEST_CLUSTERS = 20

_PILOT, _FEWEST_NODES, _MOST_NODES = 64, 128, 2048
_PAIRS_PER_ROUND, _MOST_PAIRS = 5e7, 2e9
_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 32
# Errors of the integrals, as shares of the standard error of K: the aim, and the most that is fair.
_AIM, _ROUGH = 0.01, 0.025


class KMoments:
    """The `true` K at the radii `r`, and the `mean` and the `covariance` of its estimate.

    `clusters` is the effective number of clusters, as in `Prediction`. `notes` say why the numbers
    may be inaccurate. The nodes of the integrals have a fixed seed, so the numbers are repeatable.
    """

    def __init__(self, process: Any, window: Window, r: ArrayLike, n: int | None) -> None:
        check_flat(check_window(window, surfaces=True), "A prediction")
        self.r = as_radii(r)
        if len(self.r) > MOST_RADII:
            raise PpaError("too-many-radii-to-predict", count=len(self.r), most=MOST_RADII)
        radii, self._place = np.unique(self.r, return_inverse=True)
        if radii[-1] == 0:  # only points that coincide count, whatever the other radius
            radii = np.array([0, 1e-6 * window.volume / window.surface])
        self._process, n = _with_intensity(check_process(process), window, n)
        self._rng = np.random.default_rng(0)
        true = self._prepare(PairWeights(window, radii), n)
        mean, covariance, error = self._integrate()
        self.true, self.mean = true[self._place], mean[self._place]
        self.covariance = _without_negative_variances(covariance)[np.ix_(self._place, self._place)]

        self.notes = [Note("rough-integrals", error=error)] if error > _ROUGH else []
        if self.clusters < FEWEST_CLUSTERS and not isinstance(process, CSR):
            self.notes = [Note("few-clusters", count=self.clusters, least=FEWEST_CLUSTERS)]

    def skewness(self, directions: Floats) -> Floats:
        """The third moments of the columns of (K - mean) @ `directions`, which have variance 1."""
        if not directions.size:
            return np.empty((0, 0, 0))
        merged = np.zeros((len(self._setting.weights.radii), directions.shape[1]))
        np.add.at(merged, self._place, directions)
        return third_moments(self._nodes(self._count // 2), self._setting, merged, self._rng)

    def _prepare(self, weights: PairWeights, n: int | None) -> Floats:
        """Fix what all rounds of nodes share, and give the true K."""
        window = weights.window
        pilot = typical_clusters(self._process, _PILOT, window.dim, self._rng)
        if n is None and (points := pilot.intensity.sum() * window.volume) < 2:
            raise PpaError("too-few-points-to-predict", count=points)
        true, balls = self._process.k(weights.edges, dim=window.dim), weights.ball(weights.edges)
        clusters = window.volume * pilot.intensity.sum() ** 2 / (pilot.intensity @ pilot.sizes)
        excess = np.diff(true - balls, prepend=0)
        self._setting = Setting(weights, positions_for(weights, clusters), excess, n)
        pairs = np.mean(pilot.sizes**2.0)
        self._count = int(np.clip(_PAIRS_PER_ROUND / pairs, _FEWEST_NODES, _MOST_NODES))
        return np.asarray(true[weights.edges.searchsorted(weights.radii)])

    def _nodes(self, count: int) -> Quadrature:
        dim = self._setting.weights.window.dim
        clusters = typical_clusters(self._process, count, dim, self._rng)
        return Quadrature(self._setting, clusters, self._rng)

    def _integrate(self) -> tuple[Floats, Floats, float]:
        """The mean, the covariance and its error. Rounds of nodes are added until they agree."""
        everywhere = self._nodes(len(self._setting.positions.points))
        edge, self.clusters = everywhere.edge_terms(), everywhere.clusters
        if isinstance(self._process, CSR):  # nothing is left to chance
            mean, covariance = everywhere.moments()
            return mean, covariance + edge, 0.0
        means: list[Floats] = []
        variances, total, error, pairs = [], np.zeros_like(edge), np.inf, 0.0
        while len(means) < _MOST_ROUNDS:
            nodes = self._nodes(self._count)
            mean, covariance = nodes.moments()
            pairs += (nodes.sizes**2.0).sum()
            total += covariance + edge
            means.append(mean)
            variances.append((covariance + edge).diagonal())
            if len(means) >= _FEWEST_ROUNDS:
                error = _relative_error(np.array(variances)) / 2
                if error < _AIM or pairs > _MOST_PAIRS:
                    break
        return np.mean(means, axis=0), total / len(means), error


def principal_axes(covariance: Floats) -> tuple[Floats, Floats]:
    """A root R of `covariance` = R R', and the directions D with D' R = 1, the greatest first.

    They are those of the correlations, so that small radii count as much as large ones.
    """
    scales = np.sqrt(np.abs(covariance.diagonal()))
    inverse = np.divide(1, scales, out=np.zeros_like(scales), where=scales > 0)[:, None]
    values, vectors = np.linalg.eigh((covariance + covariance.T) / 2 * inverse * inverse.T)
    kept = np.flatnonzero(values > 1e-12)[::-1]
    lengths, vectors = np.sqrt(values[kept]), vectors[:, kept]
    return vectors * lengths * scales[:, None], vectors / lengths * inverse


def _without_negative_variances(covariance: Floats) -> Floats:
    """The errors of the integrals can leave a combination of radii a variance just below 0."""
    root, _ = principal_axes(covariance)
    return root @ root.T


def _with_intensity(process: Any, window: Window, n: int | None) -> tuple[Any, int | None]:
    """Treat `CSR(n)` as a Poisson process that is conditioned on having n points."""
    if isinstance(process, CSR) and process.n is not None:
        if n not in (None, process.n):
            raise PpaError("two-counts-to-predict", n=n, own=process.n)
        n = as_count(process.n, "n", minimum=2)
        return CSR(intensity=n / window.volume), n
    return process, n if n is None else as_count(n, "n", minimum=2)


def _relative_error(rounds: Floats) -> float:
    """The standard error of their mean over that mean, at the radius where that is greatest."""
    rounds = rounds[:, rounds.any(axis=0)]
    errors = rounds.std(axis=0, ddof=1) / len(rounds) ** 0.5 / np.abs(rounds.mean(axis=0))
    return float(errors.max(initial=0))
