"""The six edge corrections. Each estimates the expected number of neighbours in a set of shells."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ppa_core import Pattern, PpaWarning, Window
from ppa_core.parallel import thread_map
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.pairs import _kernels
from ppa_estimators.pairs.search import Bins, Chunk, PairSearch

CORRECTIONS = ("ohser", "translation", "isotropic", "border", "volume", "none")

# A share this small is zero but for rounding: the pair spans the window and has no finite weight.
_SMALLEST_SHARE = 1e-12
_BALLS_PER_BATCH = 500_000


@dataclass(frozen=True)
class Shells:
    """The distances with inner < d <= outer, both rising. A negative `inner` makes a full ball."""

    inner: Floats
    outer: Floats

    def volumes(self, dim: int) -> Floats:
        """The volume of each shell."""
        return np.asarray(UNIT_BALL_VOLUME[dim] * (self.outer**dim - self.inner.clip(0) ** dim))


def mean_neighbours(
    pattern: Pattern, other: Pattern | None, shells: Shells, correction: str
) -> Floats:
    """The corrected mean number of points of `other`, or of other points, in each shell."""
    window = pattern.window
    search = PairSearch(pattern.points, other.points if other else None, float(shells.outer[-1]))
    if correction == "border":
        return _border(search, window, shells)
    _warn_beyond_range(correction, window, float(shells.outer[-1]))
    sums = _weighted_pairs(search, window, shells, _SHARES.get(correction))
    if np.isnan(sums).any():
        _warn(
            f"The {correction} correction gives no finite weight to a pair that spans the window, "
            "so the largest radii are NaN. Use smaller radii."
        )
    if correction != "volume":
        return sums / pattern.n
    seen = _shell_volumes_inside(pattern, shells)
    unseen = seen <= _SMALLEST_SHARE * pattern.n * shells.volumes(window.dim)
    # A ball of radius 0 is a point, and all of it is seen.
    at_zero = np.where(shells.outer == 0, sums / pattern.n, np.nan)
    return np.divide(sums * shells.volumes(window.dim), seen, out=at_zero, where=~unseen)


# The weighted corrections count a pair as 1 / share, where the share is its chance of being seen.
# An unordered pair stands for two ordered ones, so a rule gives the share in each direction.
Shares = Callable[[PairSearch, Window, Chunk], tuple[Floats, Floats]]


def _ohser(search: PairSearch, window: Window, chunk: Chunk) -> tuple[Floats, Floats]:
    shares = window.mean_overlap_share(chunk.distance)
    return shares, shares


def _translation(search: PairSearch, window: Window, chunk: Chunk) -> tuple[Floats, Floats]:
    shares = window.overlap_share(search.centers, chunk.first, search.others, chunk.second)
    return shares, shares


def _isotropic(search: PairSearch, window: Window, chunk: Chunk) -> tuple[Floats, Floats]:
    forward = window.sphere_share(search.centers, chunk.first, chunk.distance)
    if not search.unordered:
        return forward, forward
    return forward, window.sphere_share(search.others, chunk.second, chunk.distance)


_SHARES: dict[str, Shares] = {"ohser": _ohser, "translation": _translation, "isotropic": _isotropic}


def _weighted_pairs(
    search: PairSearch, window: Window, shells: Shells, rule: Shares | None
) -> Floats:
    """The sum over the ordered pairs in each shell of 1 / share, or of 1 without a `rule`."""
    edges = np.union1d(shells.inner, shells.outer)
    bins = Bins(edges, float(edges[-1]))

    def add(chunk: Chunk, sums: Floats) -> None:
        if rule is None:
            _kernels.tally(chunk.distance, *bins.lookup, sums)
        else:
            there, back = rule(search, window, chunk)
            _kernels.tally_inverse(chunk.distance, there, back, _SMALLEST_SHARE, *bins.lookup, sums)

    within = search.total(add, (bins.size,), indices=rule not in (None, _ohser)).cumsum()
    if search.unordered:
        within *= 2
    outer, inner = (within[edges.searchsorted(ends)] for ends in (shells.outer, shells.inner))
    return np.asarray(outer - inner)


def _border(search: PairSearch, window: Window, shells: Shells) -> Floats:
    """The plain mean over the centres that are further from the boundary than the shell reaches."""
    # A centre serves the shells before its expiry.
    expiry = shells.outer.searchsorted(window.boundary_distance(search.centers))
    reach = float(shells.outer[-1])
    outer, inner = Bins(shells.outer, reach), Bins(shells.inner, reach)

    def add(chunk: Chunk, sums: Floats) -> None:
        for center in (chunk.first, chunk.second) if search.unordered else (chunk.first,):
            _kernels.tally_until(chunk.distance, center, expiry, *outer.lookup, sums[0])
            if shells.inner[-1] >= 0:
                _kernels.tally_until(chunk.distance, center, expiry, *inner.lookup, sums[1])

    within = search.total(add, (2, outer.size), indices=True).cumsum(axis=1)[:, :-1]
    centers = len(expiry) - np.bincount(expiry, minlength=outer.size).cumsum()[:-1]
    undefined = np.full(len(centers), np.nan)
    return np.asarray(np.divide(within[0] - within[1], centers, out=undefined, where=centers > 0))


def _shell_volumes_inside(pattern: Pattern, shells: Shells) -> Floats:
    """The volume of shell ∩ window, summed over the points."""
    window = pattern.window
    radii, place = np.unique(np.maximum([shells.inner, shells.outer], 0), return_inverse=True)
    cut = pattern.points[window.boundary_distance(pattern.points) < radii[-1]]
    batches = np.array_split(cut, 1 + len(cut) * len(radii) // _BALLS_PER_BATCH)
    balls = sum(thread_map(lambda batch: window.ball_volume(batch, radii).sum(axis=0), batches))
    inner, outer = np.asarray(balls)[place.reshape(2, -1)]
    return np.asarray(outer - inner + (pattern.n - len(cut)) * shells.volumes(window.dim))


def _warn_beyond_range(correction: str, window: Window, reach: float) -> None:
    """Warn where some pairs of this length cannot be seen at all, which no weight makes up for."""
    diagonal = float(np.linalg.norm(np.subtract(*window.bounds)))
    limit, name, remedy = {
        "translation": (window.thickness, "thinnest extent", 'correction="ohser"'),
        "isotropic": (diagonal / 2, "half diagonal", 'correction="ohser"'),
        "ohser": (diagonal, "diagonal", "a larger window"),
    }.get(correction, (np.inf, "", ""))
    if reach > limit:
        _warn(
            f"The radii reach beyond the window's {name} of {limit:g}, where the "
            f"{correction} correction is biased low. Use smaller radii or {remedy}."
        )


def _warn(message: str) -> None:
    warnings.warn(message, PpaWarning, stacklevel=3)
