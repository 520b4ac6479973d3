"""The default test of the distance to a structure, on every specimen that has one."""

from functools import partial

import numpy as np

from ppa_core import Box, Pattern
from ppa_estimators import structure_test
from ppa_sim import STRUCTURE_SPECIMENS
from ppa_validation.claims import Claim, Source
from ppa_validation.studies.defaults.rates import at_least, at_most
from ppa_validation.study import Findings, Settings

DEFAULTS = Source("defaults.structures", "This toolkit's default test of a structure")
ENRICHED = "cell", "cell-3d", "organelles"


def verdict(name: str, enriched: float, rng: np.random.Generator) -> tuple[bool, bool]:
    """Whether the points are called related, and closer, with no window."""
    sample, structure = STRUCTURE_SPECIMENS[name].sample(enriched=enriched, rng=rng)
    points = sample.pattern.points
    test = structure_test(Pattern(points, Box.bounding(points)), structure)
    return test.significant, test.verdict == "closer"


def run(settings: Settings) -> Findings:
    n_null, n_other = settings.size(quick=8, full=400), settings.size(quick=8, full=100)
    claims: list[Claim] = []
    alarms, finds = [], []
    for name, specimen in STRUCTURE_SPECIMENS.items():
        alarms.append(settings.repeat(partial(verdict, name, 1), n_null)[:, 0])
        what = f"The share that are called related to the structure: {specimen.description}"
        claims.append(at_most(DEFAULTS, f"{name}.level", what, alarms[-1]))
    for name in ENRICHED:
        finds.append(settings.repeat(partial(verdict, name, 2), n_other)[:, 1])
        what = f"The share that are closer: {STRUCTURE_SPECIMENS[name].description}, if twice as "
        claims.append(at_least(DEFAULTS, f"{name}.power", f"{what}dense near it", finds[-1]))
    claims += [
        at_most(DEFAULTS, "level", "The share that are related, in all", np.concatenate(alarms)),
        at_least(DEFAULTS, "power", "The share that are closer, in all", np.concatenate(finds)),
    ]
    return Findings(claims, [])
