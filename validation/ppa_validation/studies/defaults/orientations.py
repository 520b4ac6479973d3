"""The default test of orientations, on every oriented specimen."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ppa_core.errors import collected_warnings
from ppa_estimators import Particles, neighbor_test, relative_orientation_test
from ppa_estimators.inference.verdicts import HypothesisTest
from ppa_estimators.pairs.radii import reach_of
from ppa_sim import ORIENTED_SPECIMENS
from ppa_validation.claims import Claim, Source
from ppa_validation.studies.defaults.rates import at_least, at_most
from ppa_validation.study import Findings, Settings

DEFAULTS = Source("defaults.orientations", "This toolkit's default test of orientations")
TESTS: dict[str, Callable[..., HypothesisTest]] = {
    "places": neighbor_test,
    "angles": relative_orientation_test,
}
N_SIM = 39


def is_related(name: str, test: str, rng: np.random.Generator, polysomes: int = 0) -> bool:
    """The verdict on 200 particles with no window, as far as the 8th neighbour."""
    particles = Particles(*ORIENTED_SPECIMENS[name].sample(polysomes=polysomes, rng=rng))
    r_max = reach_of([(particles.points, None)], 8)
    with collected_warnings():  # of the double picks that are left out
        return TESTS[test](particles, r_max, n_sim=N_SIM, rng=rng).verdict == "related"


def run(settings: Settings) -> Findings:
    n_null, n_other = settings.size(quick=10, full=200), settings.size(quick=20, full=200)
    claims: list[Claim] = []
    for test in TESTS:
        alarms = []
        for name, specimen in ORIENTED_SPECIMENS.items():
            alarms.append(settings.repeat(partial(is_related, name, test), n_null))
            what = f"The share that are related by their {test}: {specimen.description}"
            claims.append(at_most(DEFAULTS, f"{name}.{test}", what, alarms[-1]))
        what = f"The share that are related by their {test}, over all specimens"
        claims.append(at_most(DEFAULTS, f"{test}.level", what, np.concatenate(alarms)))
    found = settings.repeat(partial(is_related, "cytoplasm", "angles", polysomes=5), n_other)
    what = "The share that are related by their angles: five polysomes among 200 random ribosomes"
    claims.append(at_least(DEFAULTS, "power", what, found))
    return Findings(claims, [])
