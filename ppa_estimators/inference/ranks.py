"""The extreme rank length ordering of curves (Myllymäki et al. 2017)."""

import numpy as np

from ppa_core.types import Floats

ALTERNATIVES = ("two-sided", "greater", "less")


def extreme_rank_p_values(curves: Floats, alternative: str) -> Floats:
    """For each row of `curves`, the share of rows that are at least as extreme, itself included.

    At each radius the most extreme value has rank 1, and ties share their mean rank. A curve is
    more extreme than another if its ranks, sorted, come first in dictionary order: it reaches a
    lower rank, or stays at the same rank for more radii.
    """
    from_below = np.column_stack([_mean_ranks(column) for column in curves.T])
    from_above = len(curves) + 1 - from_below
    ranks = {
        "two-sided": np.minimum(from_below, from_above),
        "greater": from_above,
        "less": from_below,
    }[alternative]
    _, place, ties = np.unique(
        np.sort(ranks, axis=1), axis=0, return_inverse=True, return_counts=True
    )
    return np.asarray(ties.cumsum()[place.ravel()] / len(curves))


def _mean_ranks(values: Floats) -> Floats:
    """As `scipy.stats.rankdata`, whose import would take longer than many a test."""
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((ties.cumsum() - (ties - 1) / 2)[place])


def combined_p_value(p_values: list[Floats]) -> float:
    """One p-value for several tests that share their simulations.

    Each array holds a test's p-value for the data and then for every simulation. The data are
    ranked by their smallest p-value, then by the next, so the level is exact however the tests
    depend on each other.
    """
    return float(extreme_rank_p_values(np.column_stack(p_values), "less")[0])
