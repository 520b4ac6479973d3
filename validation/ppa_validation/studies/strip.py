"""The cluster processes in a thin strip, where every cluster is built backwards from one point."""

from functools import partial

import numpy as np
from scipy.spatial.distance import pdist

from ppa_core import Pattern, Polygon
from ppa_theory import expected_k
from ppa_validation.claims import Claim, Source
from ppa_validation.montecarlo import mean_against
from ppa_validation.studies.consistency import PROCESSES
from ppa_validation.study import Findings, Settings

THEORY = Source("strip", "This toolkit's cluster processes")

# It fills a twentieth of its bounding box, so drawing all the parents near it would be wasteful.
STRIP = Polygon(np.array([(0, 0), (0.1, 0), (2.1, 2), (2, 2)]))
REACH = 0.1


def counts(pattern: Pattern) -> list[int]:
    """The points, and the ordered pairs within `REACH`."""
    return [pattern.n, 2 * int(np.count_nonzero(pdist(pattern.points) <= REACH))]


def check(name: str, settings: Settings) -> list[Claim]:
    process, n = PROCESSES[name], settings.size(quick=1500, full=6000)
    points = process.intensity * STRIP.volume
    seen = float(expected_k(partial(process.k, dim=2), STRIP, REACH, correction="none"))
    ratios = settings.simulate(counts, process, STRIP, n) / [
        points,
        points * process.intensity * seen,
    ]
    return [
        THEORY.holds(
            f"{name}.{what}",
            f"The mean number of {what} in a thin strip, over the theory",
            1,
            *mean_against(1, found),
            f"{process}.",
        )
        for what, found in zip(("points", "pairs"), ratios.T, strict=True)
    ]


def run(settings: Settings) -> Findings:
    return Findings([claim for name in PROCESSES for claim in check(name, settings)], [])
