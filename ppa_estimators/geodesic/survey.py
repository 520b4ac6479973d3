"""Counting the neighbours of each point, and the volume around it, by geodesic distance."""

import numpy as np

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_positive, check_choice
from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats
from ppa_estimators.checks import check_patterns
from ppa_estimators.geodesic.along import all_along, is_on_surface
from ppa_estimators.geodesic.field import Field
from ppa_estimators.geodesic.pool import MaskPool, pool_of
from ppa_estimators.geodesic.sources import Rings, for_each_point
from ppa_estimators.geodesic.spheres import Spheres, spheres_in
from ppa_estimators.pairs.corrections import ByDistance, warn_if_spanned, warn_of_rare_pairs
from ppa_estimators.shells import Shells

METRICS = ("euclidean", "geodesic", "geodesic-skfmm")


def geodesic_distances(
    pattern: Pattern,
    other: Pattern | None = None,
    *,
    r_max: float | None = None,
    metric: str = "geodesic",
) -> Floats:
    """The lengths of the shortest paths between points, inside a `Mask` or along a `Surface`.

    Parameters
    ----------
    pattern
        The points at which the paths start. Its window must be a `Mask` or a `Surface`.
    other
        The points at which the paths end, in the same window. The default is `pattern` itself.
    r_max
        The longest path to look for. A limit saves time. By default there is none.
    metric
        "geodesic", or "geodesic-skfmm" to use scikit-fmm as an independent solver in a mask.

    Returns
    -------
    ndarray
        The lengths, with a row for each point of `pattern` and a column for each of `other`. A
        length is infinite if it exceeds `r_max`, or if the points lie in separate pieces.

    Examples
    --------
    The path between the two ends of a U is longer than the straight line, which measures 2:

    >>> u = ppa.Mask([[1, 0, 1]] * 11 + [[1, 1, 1]])
    >>> round(float(ppa.geodesic_distances(ppa.Pattern([(0, 0), (2, 0)], u))[0, 1]))
    22
    """
    check_patterns(pattern, other, surfaces=True)
    check_choice(metric, "metric", METRICS[1:])
    reach = np.inf if r_max is None else as_positive(r_max, "r_max")
    if is_on_surface(pattern, metric):
        return all_along(pattern, other, reach)
    lengths = np.array(for_each_point(pattern, other or pattern, reach, metric, lambda _, row: row))
    if other is None:
        np.fill_diagonal(lengths, 0)
    return np.where(lengths <= widened(reach, magnitude(pattern.points)), lengths, np.inf)


def nearest_geodesic(pattern: Pattern, other: Pattern | None, reach: float, metric: str) -> Floats:
    """The distance from each point to its nearest neighbour, or infinity beyond `reach`."""
    limit = float(widened(reach, magnitude(pattern.points)))
    if (pool := _mask_pool(pattern, other, metric)) is not None:
        first, _, length = pool.paths(pattern, other or pattern, limit)
        np.minimum.at(nearest := np.full(pattern.n, np.inf), first, length)
        return nearest
    nearest = np.array(for_each_point(pattern, other, reach, metric, lambda _, row: row.min()))
    return np.where(nearest <= limit, nearest, np.inf)


def survey(
    pattern: Pattern, other: Pattern | None, shells: Shells, metric: str
) -> tuple[Floats, Floats]:
    """For each point and shell, the number of neighbours and the volume that paths reach."""
    if (pool := _mask_pool(pattern, other, metric)) is not None:
        return pool.survey(pattern, other, shells)
    rings = Rings(shells.for_counting(pattern.points))

    def measure(field: Field, found: Floats) -> Floats:
        return np.array([rings.histogram(found), rings.volumes(field)])

    found = rings.in_shells(np.array(for_each_point(pattern, other, rings.reach, metric, measure)))
    return found[:, 0], found[:, 1]


def overlap_shares(pattern: Pattern, metric: str) -> ByDistance:
    """The `mean_overlap_share` of the pattern's window, for the distances of this `metric`."""
    if is_on_surface(pattern) or metric == "euclidean":
        return pattern.window.mean_overlap_share
    return _spheres(pattern, metric)


def mean_geodesic_neighbours(
    pattern: Pattern,
    other: Pattern | None,
    shells: Shells,
    correction: str,
    metric: str,
    pair_density: ByDistance | None,
) -> Floats:
    """What `mean_neighbours` gives for straight lines."""
    if correction == "ohser":
        return _weighted_paths(pattern, other, shells, metric, pair_density) / pattern.n
    if correction not in ("volume", "border", "none"):
        raise PpaError("correction-not-geodesic", correction=correction)
    counts, volumes = survey(pattern, other, shells, metric)
    if correction == "volume":
        return shells.filled(counts.mean(axis=0), volumes.mean(axis=0), pattern.dim)
    used = np.ones_like(counts)
    if correction == "border":
        margins = pattern.window.boundary_distance(pattern.points)
        used *= margins[:, None] > shells.for_counting(pattern.points).outer
    with np.errstate(invalid="ignore"):
        return np.asarray((counts * used).sum(axis=0) / used.sum(axis=0))


def _weighted_paths(
    pattern: Pattern,
    other: Pattern | None,
    shells: Shells,
    metric: str,
    pair_density: ByDistance | None,
) -> Floats:
    """The sum over the ordered pairs in each shell of 1 / the share of their sphere in the mask."""
    rings, spheres = Rings(shells.for_counting(pattern.points)), _spheres(pattern, metric)
    spheres(np.array([rings.reach]))  # measured once, and on all threads
    warn_of_rare_pairs(pattern.window, float(shells.outer[-1]), spheres, spheres.longest)

    def weigh(lengths: Floats) -> Floats:
        near = lengths[lengths <= rings.reach]
        shares = spheres(near) * (pair_density(near) if pair_density else 1)
        rings.count_inverse(near, shares, shares, sums := np.zeros(rings.size))
        return sums

    if (pool := _mask_pool(pattern, other, metric)) is not None:
        each = [weigh(pool.paths(pattern, other or pattern, rings.reach).length)]
    else:
        each = for_each_point(pattern, other, rings.reach, metric, lambda _, row: weigh(row))
    warn_if_spanned("ohser", sums := rings.in_shells(np.sum(each, axis=0)))
    return sums


def _spheres(pattern: Pattern, metric: str) -> Spheres:
    pool = _mask_pool(pattern, None, metric)
    return spheres_in(pattern.window, metric) if pool is None else pool.spheres


def _mask_pool(pattern: Pattern, other: Pattern | None, metric: str) -> MaskPool | None:
    pool = pool_of(pattern, other or pattern)
    return pool if isinstance(pool, MaskPool) and metric == "geodesic" else None
