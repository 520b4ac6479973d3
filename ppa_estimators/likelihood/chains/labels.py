"""One partition of the points that represents the many that were drawn."""

import itertools

import numpy as np

from ppa_core.types import Bools, Floats, Ints


def typical_partition(partitions: list[Ints], members: Bools) -> Ints:
    """Among the `partitions` of the `members`, the one that disagrees least with the others.

    Two disagree on a pair of points that only one of them puts together (Binder's loss). Other
    points get -1.
    """
    drawn = [each[members].astype(np.int64) + 1 for each in partitions]
    own, losses = [_pairs(each) for each in drawn], np.zeros(len(drawn))
    for a, b in itertools.combinations(range(len(drawn)), 2):
        shared = _pairs(drawn[a] * (drawn[b].max(initial=0) + 1) + drawn[b])
        losses[[a, b]] += own[a] + own[b] - 2 * shared
    return np.where(members, partitions[losses.argmin()], -1)


def concentric_groups(centres: Floats, radii: Floats) -> Ints:
    """One name for ellipsoids that share a centre, as the core and the halo of a cluster do.

    They are joined if they lie closer than the geometric mean of their half `radii`.
    """
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    near = KDTree(centres).query_ball_point(centres, radii)
    a, b = np.repeat(np.arange(len(near)), [*map(len, near)]), np.concatenate(near)
    close = ((centres[a] - centres[b]) ** 2).sum(axis=1) < radii[a] * radii[b]
    links = coo_array((np.ones(close.sum()), (a[close], b[close])), shape=(len(near),) * 2)
    return np.asarray(csgraph.connected_components(links, directed=False)[1], np.int64)


def _pairs(labels: Ints) -> float:
    return float((np.unique(labels, return_counts=True)[1] ** 2).sum())
