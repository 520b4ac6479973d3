"""How much K scatters among random patterns, from the window alone."""

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import PpaError, Window
from ppa_core.checks import as_count, as_radii
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_sim.process import check_window

_CANDIDATES, _LAYERS, _STEPS = 2**16, 6, 48
_LEAST_SHARE = 0.01


def k_standard_error(window: Window, n: int, r: ArrayLike) -> Floats:
    """The standard deviation of the default K among patterns of `n` uniform points in `window`.

    That K is a U-statistic: the mean over pairs of h = |W| 1[d <= r] / s(d), where s is the share
    of the pairs of length d that the window sees. So its variance is exactly (Hoeffding 1948)

        (2 Var h + 4 (n - 2) Var E[h | one point]) / (n (n - 1)).

    The first term needs s alone, and the second how much of a ball is inside about each position.
    Both are integrated, and no pattern is simulated. Clustered points scatter more.
    """
    radii, count = as_radii(r), as_count(n, "n", minimum=2)
    dim, volume = check_window(window).dim, window.volume
    edges = np.union1d(radii, np.linspace(0, radii.max(), _STEPS + 1))
    if len(edges) == 1:
        return np.zeros_like(radii)
    if not window.mean_overlap_share(edges).min() > _LEAST_SHARE:
        raise PpaError("too-few-pairs-seen", share=_LEAST_SHARE, radius=radii.max())
    shares = window.mean_overlap_share((edges[:-1] + edges[1:]) / 2)
    balls = UNIT_BALL_VOLUME[dim] * edges[1:] ** dim
    of_pair = volume * np.cumsum(np.diff(balls, prepend=0) / shares) - balls**2

    centres, weights = _stratified(window)
    inside = np.diff(window.ball_volume(centres, edges[1:]), prepend=0)
    of_point = weights @ (np.cumsum(inside / shares, axis=1) - balls) ** 2
    variance = (2 * of_pair + 4 * (count - 2) * of_point) / (count * (count - 1.0))
    return np.asarray(np.sqrt(np.append(0, variance))[edges.searchsorted(radii)])


def _stratified(window: Window) -> tuple[Floats, Floats]:
    """Positions and their shares of the window. Most are near the edge, which cuts small balls.

    Each layer towards the edge holds half as much of the window, and is sampled twice as densely.
    """
    candidates = window.spread(_CANDIDATES)
    depth = window.boundary_distance(candidates).argsort().argsort() + 1
    layer = np.log2(_CANDIDATES / depth).astype(int).clip(0, _LAYERS - 1)
    chosen = np.arange(_CANDIDATES) < _CANDIDATES / 2.0 ** (_LAYERS - 1 - layer)
    shares = np.bincount(layer) / np.bincount(layer[chosen]) / _CANDIDATES
    return candidates[chosen], shares[layer[chosen]]
