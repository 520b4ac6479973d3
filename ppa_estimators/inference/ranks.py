"""Orderings of curves from the most extreme to the most typical."""

import numpy as np

from ppa_core.checks import check_choice
from ppa_core.types import Floats
from ppa_estimators.ranking import mean_ranks

ALTERNATIVES = ("two-sided", "greater", "less")
ORDERINGS = ("erl", "area")
DEFAULT_ORDERING = "area"
_FEW_TIES = 0.02  # as a share of the curves


def global_p_values(curves: Floats, alternative: str, ordering: str = DEFAULT_ORDERING) -> Floats:
    """The p-value of each row of `curves` among them all, by one of the `ORDERINGS`."""
    check_choice(ordering, "ordering", ORDERINGS)
    return (extreme_rank_p_values if ordering == "erl" else area_p_values)(curves, alternative)


def extreme_rank_p_values(curves: Floats, alternative: str) -> Floats:
    """For each row of `curves`, the share of rows that are at least as extreme, itself included.

    At each radius the most extreme value has rank 1, and ties share their mean rank. A curve is
    more extreme than another if its ranks, sorted, come first in dictionary order: it reaches a
    lower rank, or stays at the same rank for more radii (Myllymäki et al. 2017).
    """
    from_below = mean_ranks(curves.T).T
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
    from_below = _continuous_ranks(curves)
    ranks = _directed(from_below, len(curves) - from_below, alternative)
    extreme = np.ceil(ranks.min(axis=1, keepdims=True)).clip(1)
    # Rounding keeps curves tied that mirror each other.
    measure = (extreme[:, 0] - (extreme - ranks).clip(0).mean(axis=1)).round(12)
    return np.asarray(np.sort(measure).searchsorted(measure, "right") / len(curves))


def _directed(from_below: Floats, from_above: Floats, alternative: str) -> Floats:
    if alternative == "two-sided":
        return np.asarray(np.minimum(from_below, from_above))
    return from_above if alternative == "greater" else from_below


def _continuous_ranks(curves: Floats) -> Floats:
    """Ranks from 0 to N at each radius. The j-th value gets a rank between j - 1 and j.

    The rank is interpolated between the neighbouring values. Tied values get their middle rank,
    except that a few ties at either end all get the extreme rank. Otherwise one simulation that
    also has no close pair would hide any hard core.
    """
    count, columns = len(curves), np.ascontiguousarray(curves.T)
    order = (columns.argsort(axis=1) + count * np.arange(len(columns))[:, None]).ravel()
    values = columns.ravel()[order]
    is_new = np.append(True, values[1:] != values[:-1])
    is_new[::count] = True
    # The distinct values of one radius after another, with how many tie and how many are lower.
    starts = np.flatnonzero(is_new)
    y, ties, lower = values[starts], np.diff(starts, append=len(values)), starts % count
    least, most = np.flatnonzero(lower == 0), np.flatnonzero(lower + ties == count)
    least, most = least[least < most], most[least < most]

    shift = np.full(len(y), 0.5)
    with np.errstate(all="ignore"):  # between two radii it is nonsense, and is replaced
        shift[1:-1] = (y[1:-1] - y[:-2]) / (y[2:] - y[:-2])
        shift[least] = np.exp(-(y[least + 1] - y[least]) / (y[most] - y[least + 1]))
        shift[most] = 1 - np.exp(-(y[most] - y[most - 1]) / (y[most - 1] - y[least]))
    distinct = lower + np.where(ties > 1, ties / 2, shift)
    for ends, start in ((least, 0), (most, count - 1)):
        few = ends[ties[ends] <= _FEW_TIES * count]
        distinct[few] = start + shift[few]
    ranks = np.empty(len(values))
    ranks[order] = distinct.repeat(ties)
    return ranks.reshape(columns.shape).T


def combined_p_value(p_values: list[Floats]) -> float:
    """One p-value for several tests that share their simulations.

    Each array holds a test's p-value for the data and then for every simulation. The data are
    ranked by their smallest p-value, then by the next, so the level is exact however the tests
    depend on each other.
    """
    return float(extreme_rank_p_values(np.column_stack(p_values), "less")[0])
