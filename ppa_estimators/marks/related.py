"""The default test of all pairs of types, which is that of `association_test` for each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ppa_core.types import Floats, Ints
from ppa_estimators.cross_pairs._kernels import COVERED, EXPECTED, FIELDS, NEAR, PAIRS, TOUCHED
from ppa_estimators.cross_pairs.counts import CrossPairs
from ppa_estimators.cross_pairs.findings import Tails, bound_shares, telling_rungs
from ppa_estimators.groups.effects import Effects
from ppa_estimators.groups.multiplicity import adjust_p_values

#: Groups are compared on so many rungs.
COMPARED_RUNGS = 12


def related_types(pairs: CrossPairs, alpha: float) -> dict[str, Any] | None:
    """The fields of `TypePairs` that hold the test, unless no two types have enough pairs."""
    size = len(pairs.counts)
    first, second = np.triu_indices(size, k=1)
    tails = Tails.of(pairs, first, second)
    if not (is_tested := tails.tested.any(axis=0)).any():
        return None
    closer, further = tails.least()
    is_closer = (closer * is_tested.sum() <= alpha) | (closer <= further)
    p_values = np.where(is_tested, np.where(is_closer, closer, further), np.nan)
    adjusted = np.full_like(p_values, np.nan)
    adjusted[is_tested] = adjust_p_values(p_values[is_tested], "holm")
    is_found, kept = adjusted <= alpha, tails.tested.any(axis=1)
    largest = np.where(kept, pairs.radius, -1).argmax()
    rungs = np.where(is_found, telling_rungs(pairs, tails, first, second, is_closer), largest)

    def matrix(values: NDArray[Any], blank: float = np.nan) -> NDArray[Any]:
        full = np.full((size, size, *values.shape[1:]), blank)
        full[first, second] = full[second, first] = values
        return full

    shares, is_bound = np.full((size, size), np.nan), is_found & is_closer
    for ends in ((first[is_bound], second[is_bound]), (second[is_bound], first[is_bound])):
        shares[ends] = bound_shares(pairs, *ends)[0][rungs[is_bound], np.arange(is_bound.sum())]
    return {
        "r": pairs.radius[kept],
        "inner": pairs.inner[kept],
        "observed": matrix(pairs.sums[:, first, second, PAIRS][kept].T),
        "expected": matrix(pairs.sums[:, first, second, EXPECTED][kept].T),
        "scores": matrix(np.where(is_closer, -1, 1) * ndtri(np.nan_to_num(p_values, nan=1) / 2)),
        "r_index": matrix((kept.cumsum() - 1)[rungs], 0),
        "p_values": matrix(p_values),
        "adjusted_p_values": matrix(adjusted),
        "shares": shares,
    }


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
        sums[:, place] = pairs.sums[rung, first, second] + pairs.sums[rung, second, first]
    touched, covered = sums[..., TOUCHED], sums[..., COVERED]
    counts = pairs.counts[[first, second]][..., None]
    is_measured = radii <= radii[is_there.any(axis=0)].max(initial=0)
    tells = is_measured & counts.all(axis=0) & (covered < counts.sum(axis=0) / 2)
    clump = np.sqrt((sums[..., PAIRS] + 1) / (sums[..., NEAR] + 1))
    noise = 2 * clump * np.maximum(touched, covered)  # a pair touches two points
    terms = touched - covered, counts.sum(axis=0) - covered, noise
    return Effects(*(np.where(tells, each, 0).ravel() for each in terms))
