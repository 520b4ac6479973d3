"""The cluster processes in a thin strip, where every cluster is built backwards from one point."""

from operator import attrgetter

import numpy as np

from ppa_core import Polygon
from ppa_validation.claims import Claim, Source
from ppa_validation.montecarlo import standard_error, within_error
from ppa_validation.studies.consistency import PROCESSES
from ppa_validation.study import Findings, Settings

THEORY = Source("strip", "This toolkit's cluster processes")

# It fills a twentieth of its bounding box, so drawing all the parents near it would be wasteful.
STRIP = Polygon(np.array([(0, 0), (0.1, 0), (2.1, 2), (2, 2)]))


def intensity(name: str, settings: Settings) -> Claim:
    process, n = PROCESSES[name], settings.size(quick=1500, full=6000)
    found = settings.simulate(attrgetter("intensity"), process, STRIP, n) / process.intensity
    return THEORY.holds(
        name,
        "The mean number of points in a thin strip, over its area times κμ / β",
        1,
        found.mean(),
        within_error(1, float(standard_error(found)), n),
        f"{process}.",
    )


def run(settings: Settings) -> Findings:
    return Findings([intensity(name, settings) for name in PROCESSES], [])
