"""Refusing at once a radius that holds more pairs than an analysis could count in good time."""

import numpy as np

from ppa_core import PpaError, Window
from ppa_core.types import Floats

# The limits of docs/commands.md. They are counts and not times, so every machine refuses the same.
_MOST_PAIRS, _MOST_NEIGHBOURS, _MOST_IN_ALL = 1e9, 20_000, 1e13
_SAMPLED = 1500


def pairs_within(points: Floats, others: Floats | None, reach: float) -> float:
    """About how many pairs lie within `reach`, from `points` to `others` or among themselves."""
    from scipy.spatial import KDTree

    rng, ends = np.random.default_rng(0), (points, points if others is None else others)
    rows = [rng.choice(len(each), min(len(each), _SAMPLED), replace=False) for each in ends]
    first, second = (KDTree(each[own]) for each, own in zip(ends, rows, strict=True))
    near = first.count_neighbors(second, reach)
    if others is None:
        near = (near - len(np.intersect1d(rows[0], rows[1]))) / 2
    return float(near * len(ends[0]) / first.n * len(ends[1]) / second.n)


def check_pairs(points: Floats, others: Floats | None, r_max: float, n_sim: int) -> None:
    """Refuse too many pairs within `r_max`, in the data or together with `n_sim` simulations."""
    partners = len(points if others is None else others)
    total = len(points) + (0 if others is None else partners)
    if len(points) * partners > min(_MOST_PAIRS, _MOST_IN_ALL / (n_sim + 1)):
        _check(pairs_within(points, others, r_max), total, points, r_max, n_sim)


def check_random_pairs(window: Window, n: float, r_max: float, n_patterns: int) -> None:
    """The same for so many patterns of `n` random points in a `window`, which are not drawn."""
    if n * n > min(_MOST_PAIRS, _MOST_IN_ALL / max(n_patterns, 1)):
        some = window.sample(_SAMPLED, rng=0)
        _check(pairs_within(some, None, r_max) * (n / _SAMPLED) ** 2, n, some, r_max, n_patterns)


def _check(pairs: float, n: float, points: Floats, r_max: float, n_sim: int) -> None:
    if pairs > (most := max(_MOST_PAIRS, _MOST_NEIGHBOURS * n / 2)):
        extent = np.ptp(points, axis=0).max()
        raise PpaError("too-many-pairs", r_max=r_max, pairs=pairs, most=most, extent=extent)
    if pairs * n_sim > _MOST_IN_ALL:
        raise PpaError("too-many-simulated-pairs", n_sim=n_sim, pairs=pairs, most=_MOST_IN_ALL)
