"""One partition of the points that stands for the many that were drawn."""

import itertools

import numpy as np

from ppa_core.types import Bools, Ints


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


def _pairs(labels: Ints) -> float:
    return float((np.unique(labels, return_counts=True)[1] ** 2).sum())
