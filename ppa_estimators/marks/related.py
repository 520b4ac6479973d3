"""The default test of all pairs of types, which is that of `association_test` for each."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.cross_pairs._kernels import COVERED, EXPECTED, FIELDS, NEAR, PAIRS, TOUCHED
from ppa_estimators.cross_pairs.findings import Tails, bound_shares, telling_rungs
from ppa_estimators.cross_pairs.sums import CrossPairs, PairSums
from ppa_estimators.groups.effects import Effects
from ppa_estimators.groups.multiplicity import adjust_p_values

#: Groups are compared on so many rungs.
COMPARED_RUNGS = 12
_PAIRS_PER_BLOCK = 2048


def related_types(pairs: CrossPairs, alpha: float) -> dict[str, Any] | None:
    """The fields of `TypePairs` that hold the test, unless no two types have enough pairs."""
    size = len(pairs.counts)
    first, second = np.triu_indices(size, k=1)
    (closer, further), is_tested = np.empty((2, len(first))), np.empty(len(first), bool)
    kept = np.zeros(len(pairs.radius), bool)
    for block, sums in _in_blocks(pairs, first, second):
        tails = Tails.of(sums)
        (closer[block], further[block]), is_tested[block] = tails.least(), tails.tested.any(axis=0)
        kept |= tails.tested.any(axis=1)
    if not is_tested.any():
        return None
    is_closer = (closer * is_tested.sum() <= alpha) | (closer <= further)
    p_values = np.where(is_tested, np.where(is_closer, closer, further), np.nan)
    adjusted = np.full_like(p_values, np.nan)
    adjusted[is_tested] = adjust_p_values(p_values[is_tested], "holm")
    rungs = np.full(len(first), np.where(kept, pairs.radius, -1).argmax())
    shares, found = np.full((size, size), np.nan), np.flatnonzero(adjusted <= alpha)
    for block, sums in _in_blocks(pairs, first[found], second[found]):
        own = found[block]
        rungs[own] = telling_rungs(sums, Tails.of(sums), is_closer[own])
        bound = bound_shares(sums)[0][rungs[own], np.arange(len(own))].T
        ends = np.array([first[own], second[own]])
        shares[ends, ends[::-1]] = np.where(is_closer[own], bound, np.nan)

    def matrix(values: NDArray[Any], blank: float = np.nan) -> NDArray[Any]:
        full = np.full((size, size), blank)
        full[first, second] = full[second, first] = values
        return full

    return {
        "r": pairs.radius[kept],
        "inner": pairs.inner[kept],
        "observed": _by_rung(pairs, PAIRS, kept),
        "expected": _by_rung(pairs, EXPECTED, kept),
        "scores": matrix(np.where(is_closer, -1, 1) * ndtri(np.nan_to_num(p_values, nan=1) / 2)),
        "r_index": matrix((kept.cumsum() - 1)[rungs], 0),
        "p_values": matrix(p_values),
        "adjusted_p_values": matrix(adjusted),
        "shares": shares,
    }


def _in_blocks(pairs: CrossPairs, first: Ints, second: Ints) -> Iterator[tuple[slice, PairSums]]:
    """The sums of these pairs of types, a few at a time, since all would take gigabytes."""
    for start in range(0, len(first), _PAIRS_PER_BLOCK):
        block = slice(start, start + _PAIRS_PER_BLOCK)
        yield block, pairs.between(first[block], second[block])


def _by_rung(pairs: CrossPairs, field: int, kept: Bools) -> Floats:
    """A symmetric matrix of one `field`, with the rungs that are `kept` along its last axis."""
    size = len(pairs.counts)
    matrices = np.empty((np.count_nonzero(kept), size, size))
    for matrix, k in zip(matrices, np.flatnonzero(kept), strict=True):
        matrix[:] = pairs.rows[k][pairs.places[k] + pairs.places[k].T, field]
        np.fill_diagonal(matrix, np.nan)
    return np.moveaxis(matrices, 0, 2)


def compared_radii(r_max: float, dim: int) -> Floats:
    """The rising radii of the rungs on which groups are compared."""
    return r_max * 0.5 ** (np.arange(COMPARED_RUNGS)[::-1] / dim)


def effects_of(pairs: CrossPairs, radii: Floats, tested: tuple[Ints, ...]) -> Effects:
    """For each pair of types and each radius, the share of their points that is bound.

    It is negative where they avoid each other. It does not change with the density or with blinks,
    but tells nothing where chance gives most points a partner.
    """
    first, second = tested
    sums = np.zeros((len(first), len(radii), FIELDS))
    is_there = np.isclose(pairs.radius[:, None], radii, atol=0) & (pairs.inner == 0)[:, None]
    for rung, place in np.argwhere(is_there):
        sums[:, place] = pairs.rows[rung][pairs.places[rung][tested]]
    touched, covered = (sums[..., k] + sums[..., k + 1] for k in (TOUCHED, COVERED))
    counts = pairs.counts[[first, second]][..., None]
    is_measured = radii <= radii[is_there.any(axis=0)].max(initial=0)
    tells = is_measured & counts.all(axis=0) & (covered < counts.sum(axis=0) / 2)
    clump = np.sqrt((sums[..., PAIRS] + 1) / (sums[..., NEAR] + 1))
    noise = 2 * clump * np.maximum(touched, covered)  # a pair touches two points
    terms = touched - covered, counts.sum(axis=0) - covered, noise
    return Effects(*(np.where(tells, each, 0).ravel() for each in terms))
