"""Whether clusters are close enough to a fitted shape for its size to be trusted.

No real cluster has exactly the shape of a model, and enough points would reject every model. Each
aspect may therefore differ from the model by chance, and by a tolerance on top of that.
"""

import numpy as np

from ppa_core.types import Floats, Ints
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import rank_envelope
from ppa_estimators.inference.monte_carlo import MonteCarloTest
from ppa_estimators.likelihood.chains._cluster import LOG_RADIUS, SHARE
from ppa_estimators.likelihood.chains._intensity import ERROR
from ppa_estimators.likelihood.chains.blur import LEVELS
from ppa_estimators.likelihood.chains.chain import Chain
from ppa_estimators.likelihood.chains.sampler import Sampler
from ppa_estimators.likelihood.goodness import GoodnessOfFit

_SHELLS, _BALLS, _APART = (
    np.array([0.4, 0.7, 1, 1.3, 1.7, 2.3]),
    np.array([1.3, 2.3]),
    np.array([2, 3.5]),
)
_ASPECTS = {"profile": _SHELLS, "roundness": _BALLS, "spacing": _APART}
# As standard deviations, of which about three reject: a share of the points in one shell, the
# anisotropy of clusters that are 1.2 times as long as wide, and close neighbours for each centre.
_OF_PROFILE, _OF_ROUNDNESS, _OF_SPACING = 0.02, 0.03, 0.1
_SURROUNDINGS = 7.0, 14.0  # half radii
_WHOLE, _DRAWS = 0.95, 3
# The curves of few clusters have longer tails than a normal distribution.
_NOISIER = 1.3
_SUSPECT = 2  # standard deviations


def likeness(
    name: str, sampler: Sampler, n_sim: int, alpha: float, rng: np.random.Generator
) -> GoodnessOfFit:
    """The test of the clusters of a `sampler`, which have the shape of this `name`.

    Given a draw of the clusters and of their members, the members are a sample of the kernel. The
    curves are the means over several draws.
    """
    radius, drawn = _seen_radius(sampler), []
    for _ in range(_DRAWS):
        sampler.sample(2)
        drawn += [_curves(chain, radius) for chain in sampler.chains]
    aspects = {}
    for (aspect, r), curves in zip(_ASPECTS.items(), zip(*drawn, strict=True), strict=True):
        observed, expected, spread = np.mean(curves, axis=0)
        curve = Curve(aspect, radius * r, observed, expected, unit=sampler.site.pattern.unit)
        side = "two-sided" if aspect == "profile" else "greater"
        aspects[aspect] = rank_envelope(
            curve, rng.normal(expected, spread, (n_sim, len(r))), alpha, side
        )
    return GoodnessOfFit(name, MonteCarloTest({**aspects}).p_value, float(alpha), aspects)


def splits_clusters(sampler: Sampler) -> bool:
    """Whether its centres now lie so close that it seems to need several for one cluster."""
    radius, dim = _seen_radius(sampler), sampler.site.pattern.dim
    curves = [_spacing(chain.rows[:, :dim] / radius) for chain in sampler.chains]
    observed, expected, spread = np.mean(curves, axis=0)
    return bool((observed - expected > _SUSPECT * spread).any())


def _seen_radius(sampler: Sampler) -> float:
    return float(np.hypot(sampler.guess.radius, sampler.stage.scene.profile.usual**0.5))


def _curves(chain: Chain, radius: float) -> tuple[Floats, Floats, Floats]:
    """The curves of each aspect, for the clusters that lie wholly within the outline."""
    scene, rows, owners = chain.stage.scene, chain.rows, chain.members()
    dim, is_whole = scene.region.dim, rows[:, SHARE] > _WHOLE * scene.profile.within[-1]
    own = np.flatnonzero(np.append(is_whole, False)[owners])
    owners, errors = owners[own], chain.intensity.values[own, ERROR]
    widths = np.hypot(np.exp(rows[owners, LOG_RADIUS]), errors)
    offsets = (scene.cells.points[own] - rows[owners, :3])[:, :dim] / widths[:, None]
    profile = _profile(chain, offsets, errors / widths)
    return profile, _roundness(offsets, owners), _spacing(rows[:, :dim] / radius)


def _profile(chain: Chain, offsets: Floats, levels: Floats) -> Floats:
    """The share of the points in each shell: seen, expected, and how far the two may differ."""
    profile, dim, n = chain.stage.scene.profile, offsets.shape[1], max(len(offsets), 1)
    steps = np.arange(profile.density.shape[1] - 1) / profile.knots
    r = steps / (1 - steps)
    rows = np.bincount(np.rint(levels * LEVELS).astype(int), minlength=len(profile.density)) / n
    density = rows @ profile.density[:, :-1]
    within = np.append(0, (density[1:] + density[:-1]) / 2 * np.diff(r**dim)).cumsum()
    expected = np.diff(np.interp([0, *_SHELLS], r, within)) / max(within[-1], 1e-300)
    seen = np.histogram(np.linalg.norm(offsets, axis=1), [0, *_SHELLS])[0] / n
    return np.array([seen, expected, np.hypot(_NOISIER * np.sqrt(expected / n), _OF_PROFILE)])


def _roundness(offsets: Floats, owners: Ints) -> Floats:
    """Likewise, the mean of (d cos²θ - 1) / (d - 1) over the pairs of directions in one cluster."""
    lengths, dim, found = np.linalg.norm(offsets, axis=1), offsets.shape[1], []
    for radius in _BALLS:
        ways, own = (offsets / lengths[:, None])[lengths < radius], owners[lengths < radius]
        counts = np.bincount(own).astype(float)
        squares = sum(np.sum(np.bincount(own, a * b) ** 2) for a in ways.T for b in ways.T)
        pairs = max(counts @ (counts - 1), 1.0)
        seen = (dim * (squares - counts.sum()) - counts @ (counts - 1)) / (dim - 1) / pairs
        chance = (_NOISIER + 1 / max(len(set(own)), 1) ** 0.5) * np.sqrt(
            4 / ((dim - 1) * (dim + 2) * pairs)
        )
        found.append([seen, 0.0, np.hypot(chance, _OF_ROUNDNESS)])
    return np.transpose(found)


def _spacing(centres: Floats) -> Floats:
    """Likewise, the close neighbours of a centre. One cluster that takes several has too many."""
    from scipy.spatial import KDTree

    n, dim = max(len(centres), 1), centres.shape[1]
    radii, tree = np.array([*_APART, *_SURROUNDINGS]), KDTree(centres)
    near = (tree.count_neighbors(tree, radii) - len(centres)) / n
    volumes = UNIT_BALL_VOLUME[dim] * radii**dim
    expected = (near[-1] - near[-2] + 2 / n) / (volumes[-1] - volumes[-2]) * volumes[:-2]
    chance = _NOISIER * np.sqrt(2 * (expected + 1 / n) / n)
    return np.array([near[:-2], expected, np.hypot(chance, _OF_SPACING + expected / 4)])
