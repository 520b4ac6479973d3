"""Orderings of curves from the most extreme to the most typical."""

import numpy as np

from ppa_core.checks import check_choice
from ppa_core.types import Floats

ALTERNATIVES = ("two-sided", "greater", "less")
ORDERINGS = ("erl", "area")
DEFAULT_ORDERING = "area"
_FEW_TIES = 0.02  # as a share of the curves


def global_p_values(curves: Floats, alternative: str, ordering: str) -> Floats:
    """The p-value of each row of `curves` among them all, by one of the `ORDERINGS`."""
    check_choice(ordering, "ordering", ORDERINGS)
    return (extreme_rank_p_values if ordering == "erl" else area_p_values)(curves, alternative)


def extreme_rank_p_values(curves: Floats, alternative: str) -> Floats:
    """For each row of `curves`, the share of rows that are at least as extreme, itself included.

    At each radius the most extreme value has rank 1, and ties share their mean rank. A curve is
    more extreme than another if its ranks, sorted, come first in dictionary order: it reaches a
    lower rank, or stays at the same rank for more radii (Myllymäki et al. 2017).
    """
    from scipy.stats import rankdata

    from_below = rankdata(curves, axis=0)
    ranks = _directed(from_below, len(curves) + 1 - from_below, alternative)
    # Whole numbers with their high bytes first have the dictionary order of their bytes.
    doubled = np.ascontiguousarray(2 * np.sort(ranks, axis=1), dtype=">u4")
    words = doubled.view(f"S{doubled[0].nbytes}").ravel()
    return np.asarray(np.sort(words).searchsorted(words, "right") / len(curves))


def area_p_values(curves: Floats, alternative: str) -> Floats:
    """The same share, where it also counts how far a curve lies beyond the others.

    With continuous ranks c, and R the ceiling of a curve's least, its measure is
    R - mean(max(R - c, 0)), and small is extreme (the ordering "area" of the R package GET).
    """
    from_below = np.column_stack([_continuous_ranks(column) for column in curves.T])
    ranks = _directed(from_below, len(curves) - from_below, alternative)
    extreme = np.ceil(ranks.min(axis=1, keepdims=True)).clip(1)
    # Rounding keeps curves tied that mirror each other.
    measure = (extreme[:, 0] - (extreme - ranks).clip(0).mean(axis=1)).round(12)
    return np.asarray(np.sort(measure).searchsorted(measure, "right") / len(curves))


def _directed(from_below: Floats, from_above: Floats, alternative: str) -> Floats:
    if alternative == "two-sided":
        return np.asarray(np.minimum(from_below, from_above))
    return from_above if alternative == "greater" else from_below


def _continuous_ranks(values: Floats) -> Floats:
    """Ranks from 0 to N, in which the j-th value lies between j - 1 and j by its neighbours.

    Ties get their middle, but a few at either end all get the rank that one would have there. With
    the middle, one simulation that also has no close pair would hide any hard core.
    """
    y, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    middle = ties.cumsum() - ties / 2
    if len(y) < 2:
        return np.asarray(middle[place])
    shift = np.empty(len(y))
    shift[1:-1] = (y[1:-1] - y[:-2]) / (y[2:] - y[:-2])
    with np.errstate(divide="ignore", over="ignore"):
        shift[0] = np.exp(-(y[1] - y[0]) / (y[-1] - y[1]))
        shift[-1] = 1 - np.exp(-(y[-1] - y[-2]) / (y[-2] - y[0]))
    ranks = np.where(ties > 1, middle, middle - 0.5 + shift)
    for end, start in ((0, 0), (-1, len(values) - 1)):
        if ties[end] <= _FEW_TIES * len(values):
            ranks[end] = start + shift[end]
    return np.asarray(ranks[place])


def combined_p_value(p_values: list[Floats]) -> float:
    """One p-value for several tests that share their simulations.

    Each array holds a test's p-value for the data and then for every simulation. The data are
    ranked by their smallest p-value, then by the next, so the level is exact however the tests
    depend on each other.
    """
    return float(extreme_rank_p_values(np.column_stack(p_values), "less")[0])
