"""Ranks as `scipy.stats.rankdata` gives them, without the time that its import takes."""

import numpy as np

from ppa_core.types import Floats


def mean_ranks(values: Floats) -> Floats:
    """The ranks along the last axis, from 1. Equal values share their mean rank."""
    order = values.argsort()
    ordered = np.take_along_axis(values, order, -1)
    is_first = np.ones(values.shape, bool)
    is_first[..., 1:] = ordered[..., 1:] != ordered[..., :-1]
    firsts = np.flatnonzero(is_first)
    ties = np.diff(firsts, append=values.size)
    shared = (firsts % values.shape[-1] + (ties + 1) / 2).repeat(ties).reshape(values.shape)
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, shared, -1)
    return ranks
