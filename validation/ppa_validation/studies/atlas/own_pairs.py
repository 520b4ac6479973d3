"""The term of the corrected sizes that allows for the pairs within clusters.

K is divided by the number of all pairs. Pairs within clusters raise that number, and so lower the
K of all other pairs by their share. The sizes estimate that share from K. A simulation knows it.
"""

from functools import partial

import numpy as np

from ppa_core import Pattern
from ppa_estimators import corrected_sizes, ripley_k
from ppa_estimators.sizes import readings
from ppa_theory import expected_k
from ppa_validation.claims import Claim
from ppa_validation.montecarlo import of_mean, within_error
from ppa_validation.studies.atlas.setting import ATLAS, Cell
from ppa_validation.study import Findings, Settings


def lifts(cell: Cell, pattern: Pattern) -> list[float]:
    """By how much the term lifts the peak of H: in the toolkit, and with the clusters' labels."""
    sizes = corrected_sizes(pattern, cell.r_max, models=cell.model, n_boot=0)
    counts, k = (
        np.bincount(np.asarray(pattern.marks)),
        ripley_k(pattern, readings.log_radii(cell.r_max)),
    )
    share = counts @ (counts - 1) / (pattern.n * (pattern.n - 1))

    def height(own: float) -> float:
        peak = readings.smoothed_peak(k.r, k.values - (1 - own) * k.csr, cell.dim)
        return np.nan if isinstance(peak, str) else peak[1]

    # From K, the share is found less the part of all pairs that lie as near by chance.
    reach = min(3 * sizes[cell.model].raw["radius"], cell.r_max)
    ball = partial(np.interp, xp=k.r, fp=k.csr)
    near = expected_k(ball, pattern.window, reach, correction="none") / pattern.window.volume
    return [
        sizes[cell.model].raw["height"] - height(0),
        height(float(share * (1 - near))) - height(0),
    ]


def check(cell: Cell, settings: Settings) -> Claim:
    n = settings.size(quick=300, full=2000)
    found = settings.simulate(partial(lifts, cell), cell.process, cell.window, n)
    ratio, error = of_mean(lambda mean: mean[0] / mean[1], found, settings.rng)
    return ATLAS.holds(
        f"own_pairs.{cell.dim}d",
        f"The own-pairs term of the sizes over that from the true labels, for {cell}",
        "formula",
        ratio,
        within_error(1, error, n),
    )


def run(settings: Settings) -> Findings:
    return Findings([check(Cell(dim, "disk", 0.001), settings) for dim in (2, 3)], [])
