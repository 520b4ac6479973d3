"""The six edge corrections. Each estimates the expected number of neighbours in a set of shells."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ppa_core import Box, Pattern, Surface, Window
from ppa_core.errors import warn
from ppa_core.ties import narrowed
from ppa_core.types import Floats
from ppa_estimators.geodesic.along import pair_search
from ppa_estimators.pairs import _in_rectangles
from ppa_estimators.pairs.bins import bins_of, bins_of_ends
from ppa_estimators.pairs.search import Chunk, PairSearch, StackSearch
from ppa_estimators.shells import Shells

CORRECTIONS = ("ohser", "translation", "isotropic", "border", "volume", "none")

_BALLS_PER_BATCH = 1_000_000
# A distance is too long for a window if random pairs have it this rarely, relative to their most
# common distance. In a square that starts at 1.24 sides, where the weight of a pair is about 900.
_RARE, _HEAVY = 0.01, 100
_STEPS = np.linspace(0, 1, 65)

#: `Window.ball_volume`, with its method chosen.
BallVolumes = Callable[..., Floats]
ByDistance = Callable[[Floats], Floats]


def mean_neighbours(
    pattern: Pattern,
    other: Pattern | None,
    shells: Shells,
    correction: str,
    balls: BallVolumes,
    pair_density: ByDistance | None = None,
) -> Floats:
    """The corrected mean number of points of `other`, or of other points, in each shell.

    A `pair_density` at each distance scales Ohser's shares, to allow for an uneven intensity or
    for the faces of a membrane.
    """
    window, counted = pattern.window, shells.for_counting(pattern.points)
    # Pairing the points with themselves lists all the neighbours of a centre together.
    with_itself = other is None and correction == "isotropic" and window.spheres_by_center
    partners = pattern if with_itself else other
    search = pair_search(pattern, partners, counted.outer[-1])
    if correction == "border":
        return _border(search, window, counted)
    warned = warn_beyond_range(correction, window, float(shells.outer[-1]))
    rule = SHARES.get(correction) if pair_density is None else partial(_uneven, pair_density)
    sums = _weighted_pairs(
        search, window, counted, rule, correction in ("translation", "isotropic")
    )
    if with_itself:
        sums -= pattern.n * (shells.inner < 0)
    pairs = pattern.n * (other or pattern).n
    if not sums.item(sums.argmax()) <= _HEAVY * pairs:  # or a sum is NaN
        warn_if_spanned(correction, sums)
        if not warned and pair_density is None:
            _warn_of_heavy_pairs(sums / pairs, shells, window)
    if correction != "volume":
        return sums / pattern.n
    return shells.filled(sums / pattern.n, mean_volumes_inside(pattern, shells, balls), window.dim)


# The weighted corrections count a pair as 1 / share, where the share is its chance of being seen.
# An unordered pair stands for two ordered ones, so a rule gives the share in each direction.
Shares = Callable[[PairSearch, Window, Chunk], tuple[Floats, Floats]]


def _ohser(search: PairSearch, window: Window, chunk: Chunk) -> tuple[Floats, Floats]:
    shares = window.mean_overlap_share(chunk.distance)
    return shares, shares


def _uneven(
    pair_density: ByDistance, search: PairSearch, window: Window, chunk: Chunk
) -> tuple[Floats, Floats]:
    shares = window.mean_overlap_share(chunk.distance) * pair_density(chunk.distance)
    return shares, shares


def _translation(search: PairSearch, window: Window, chunk: Chunk) -> tuple[Floats, Floats]:
    shares = window.overlap_share(search.centers, chunk.first, search.others, chunk.second)
    return shares, shares


def _isotropic(search: PairSearch, window: Window, chunk: Chunk) -> tuple[Floats, Floats]:
    forward = window.sphere_share(search.centers, chunk.first, chunk.distance)
    if not search.unordered:
        return forward, forward
    return forward, window.sphere_share(search.others, chunk.second, chunk.distance)


SHARES: dict[str, Shares] = {"ohser": _ohser, "translation": _translation, "isotropic": _isotropic}


def _weighted_pairs(
    search: PairSearch, window: Window, shells: Shells, rule: Shares | None, indices: bool
) -> Floats:
    """The sum over the ordered pairs in each shell of 1 / share, or of 1 without a `rule`."""
    bins = bins_of(shells)

    def add(chunk: Chunk, sums: Floats) -> None:
        if rule is None:
            bins.count(chunk.distance, sums)
        else:
            bins.count_inverse(chunk.distance, *rule(search, window, chunk), sums)

    if isinstance(search, StackSearch):

        def add_rows(chunk: Chunk, sums: Floats) -> None:
            shares = None if rule is None else rule(search, window, chunk)
            bins.count_rows(chunk.distance, shares, search.ends(chunk), sums)

        sums = search.total(add_rows, (search.count, bins.size), indices=True)
    elif search.is_large and (whole := _in_one_kernel(window, rule)):
        sums = search.total_by(partial(whole, bins.lookup), bins.size, indices=indices)
    else:
        sums = search.total(add, (bins.size,), indices=indices)
    return bins.in_shells(2 * sums if search.unordered else sums)


def _in_one_kernel(window: Window, rule: Shares | None) -> Callable[..., None] | None:
    """The kernel that lists pairs and weighs them by this `rule`, if the window has one."""
    if type(window) is not Box or window.dim != 2:
        return None
    if rule is _ohser:
        return partial(_in_rectangles.ohser, tuple(sorted(window.sides.tolist())))
    bounds = window.lower, window.upper
    return partial(_in_rectangles.isotropic, bounds) if rule is _isotropic else None


def _border(search: PairSearch, window: Window, shells: Shells) -> Floats:
    """The plain mean over the centres that are further from the boundary than the shell reaches."""
    # A centre serves the shells before its expiry.
    expiry = shells.outer.searchsorted(window.boundary_distance(search.centers))
    outer, inner = bins_of_ends(shells)

    def add(chunk: Chunk, sums: Floats) -> None:
        for center in (chunk.first, chunk.second) if search.unordered else (chunk.first,):
            outer.count_until(chunk.distance, center, expiry, sums[0])
            if shells.inner[-1] >= 0:
                inner.count_until(chunk.distance, center, expiry, sums[1])

    within = search.total(add, (2, outer.size), indices=True).cumsum(axis=1)[:, :-1]
    centers = len(expiry) - np.bincount(expiry, minlength=outer.size).cumsum()[:-1]
    undefined = np.full(len(centers), np.nan)
    return np.asarray(np.divide(within[0] - within[1], centers, out=undefined, where=centers > 0))


def mean_volumes_inside(pattern: Pattern, shells: Shells, balls: BallVolumes) -> Floats:
    """The volume of shell ∩ window, averaged over the points."""
    batches = np.array_split(pattern.points, 1 + pattern.n * len(shells.outer) // _BALLS_PER_BATCH)
    sums = (balls(batch, shells.outer, inner=shells.inner.clip(0)).sum(axis=0) for batch in batches)
    return np.asarray(sum(sums) / pattern.n)


def warn_beyond_range(correction: str, window: Window, reach: float) -> bool:
    """Warn where pairs of this length can hardly be seen, which no weight makes up for."""
    exceeds = partial(_surely_exceeds, window, reach)
    if correction == "translation" and exceeds(limit := window.clear_shift(reach)):
        warn("radii-beyond-thickness", limit=limit)
    elif correction == "isotropic" and exceeds(limit := window.clear_sphere(reach)):
        warn("spheres-miss-window", limit=limit)
    elif correction == "ohser":
        return warn_of_rare_pairs(window, reach, window.mean_overlap_share)
    elif correction == "volume" and exceeds(limit := _diagonal(window)):
        warn("radii-beyond-diagonal", limit=limit)
    else:
        return False
    return True


def warn_of_rare_pairs(
    window: Window, reach: float, shares: ByDistance, longest: float | None = None
) -> bool:
    """Warn if pairs, which have Ohser's `shares` and a `longest` distance, are rare at `reach`."""
    limit = _longest_common(window, reach, shares, longest)
    if is_beyond := _surely_exceeds(window, reach, limit):
        warn("radii-beyond-window", limit=limit)
    return is_beyond


def _surely_exceeds(window: Window, reach: float, limit: float) -> bool:
    """Whether `reach` is beyond the `limit` by more than rounding."""
    return reach > limit and bool(narrowed(reach, window.bounds) > limit)


def _diagonal(window: Window) -> float:
    return math.dist(*window.bounds)


def _longest_common(
    window: Window, reach: float, shares: ByDistance, longest: float | None
) -> float:
    """The distance from which random pairs are rare, if that is within `reach`."""
    # A shift h takes at most |h| / 2 times the boundary out of the window.
    if not isinstance(window, Surface) and reach * window.surface < 1.9 * window.volume:
        return math.inf
    if longest is None:
        longest = math.inf if isinstance(window, Surface) else _diagonal(window)
    end = min(reach, longest)
    frequency = _STEPS ** (window.intrinsic_dim - 1) * shares(_STEPS * end)
    rare = frequency < _RARE * np.maximum.accumulate(frequency)
    if rare.any():
        return float(end * _STEPS[rare.argmax() - 1])
    return math.inf if frequency.any() or end == 0 else end * _STEPS[1]


def _warn_of_heavy_pairs(weights: Floats, shells: Shells, window: Window) -> None:
    """Warn if the mean `weights` of all pairs are far more than any clustering could explain."""
    if (weights > _HEAVY * (1 + shells.volumes(window.intrinsic_dim) / window.volume)).any():
        warn("heavy-pairs")


def warn_if_spanned(correction: str, sums: Floats) -> None:
    """Warn if a pair had no finite weight."""
    if np.isnan(sums).any():
        warn("pair-spans-window", correction=correction)
