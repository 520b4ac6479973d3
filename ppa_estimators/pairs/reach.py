"""A range for the tests that keep the points where they are, which need no window."""

import math
from collections.abc import Iterable

import numpy as np

from ppa_core import PpaError
from ppa_core.types import Floats

_MOST_CENTRES = 2000


def reach_of(groups: Iterable[tuple[Floats, Floats | None]], neighbours: int) -> float:
    """The median distance that holds this many `neighbours`, or a quarter of all, to two digits.

    Each group holds centres and their possible neighbours, or None if those are the centres.
    """
    from scipy.spatial import KDTree

    distances, weights = [np.empty(0)], [np.empty(0)]
    for centres, others in groups:
        tree = KDTree(centres if others is None else others, balanced_tree=False)
        rank = min(neighbours, math.ceil(tree.n / 4)) + (others is None)
        sample = centres[:: (step := math.ceil(len(centres) / _MOST_CENTRES))]
        distances.append(tree.query(sample, [rank])[0][:, 0])
        weights.append(np.full(len(sample), step))
    found, counts = np.concatenate(distances), np.concatenate(weights)
    if not (usable := np.isfinite(found) & (found > 0)).any():
        raise PpaError("no-neighbours")
    median = np.quantile(found[usable], 0.5, weights=counts[usable], method="inverted_cdf")
    digit = 10 ** (math.floor(math.log10(median) + 1e-9) - 1)
    return float(f"{math.ceil(median / digit - 1e-7) * digit:.3g}")
