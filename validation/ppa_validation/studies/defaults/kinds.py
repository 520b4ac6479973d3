"""The default verdicts on two kinds, on all pairs of types, and on values."""

from functools import partial

import numpy as np

from ppa_estimators import association_test, mark_test, type_pairs_test
from ppa_sim import MIXED_SPECIMENS, VALUED_SPECIMENS
from ppa_validation.claims import Claim, Source
from ppa_validation.studies.defaults.rates import at_least, at_most
from ppa_validation.study import Findings, Settings

DEFAULTS = Source("defaults.kinds", "This toolkit's default verdicts on kinds and on values")
OF_TYPES = "cell", "clusters", "blinking-cell", "mosaics"


def is_related(name: str, bound: float, rng: np.random.Generator) -> bool:
    """With no window. Bound kinds must be closer, and hard ones are rightly further."""
    sample = (specimen := MIXED_SPECIMENS[name]).sample(bound=bound, rng=rng)
    first, other = (sample.pattern.marks == kind for kind in (0, 1))
    points, cells = sample.pattern.points, sample.regions
    regions = None if cells is None else (cells[first], cells[other])
    test = association_test(points[first], points[other], regions=regions)
    return test.verdict == "closer" if bound or specimen.hard else test.significant


def finds_types(name: str, bound: float, rng: np.random.Generator) -> bool:
    """Any of eight types, or the two that are bound."""
    test = type_pairs_test(MIXED_SPECIMENS[name].sample(250, kinds=8, bound=bound, rng=rng).pattern)
    return bool(test.adjusted_p_values[0, 1] <= test.alpha) if bound else test.significant


def finds_values(name: str, rng: np.random.Generator) -> bool:
    """Any verdict but no evidence."""
    sample = VALUED_SPECIMENS[name].sample(rng=rng)
    return mark_test(sample.pattern, regions=sample.regions, n_sim=39, rng=rng).significant


def run(settings: Settings) -> Findings:
    n_null, n_other = settings.size(quick=12, full=400), settings.size(quick=10, full=100)
    claims: list[Claim] = []
    alarms = []
    for name, specimen in MIXED_SPECIMENS.items():
        alarms.append(settings.repeat(partial(is_related, name, 0.0), n_null))
        what = f"The share of the verdicts that relate two unrelated kinds: {specimen.description}"
        claims.append(at_most(DEFAULTS, f"{name}.level", what, alarms[-1]))
    what = "The share of the verdicts that relate two unrelated kinds, over all specimens"
    claims.append(at_most(DEFAULTS, "level", what, np.concatenate(alarms)))
    for name in ("cell", "cell-3d", "blinking-cell"):
        found = settings.repeat(partial(is_related, name, 0.2), n_other)
        what = f"The share that are closer, with a fifth bound: {MIXED_SPECIMENS[name].description}"
        claims.append(at_least(DEFAULTS, f"{name}.power", what, found))

    for name in OF_TYPES:
        found = settings.repeat(partial(finds_types, name, 0.0), n_null)
        what = f"The share that relate any of eight types: {MIXED_SPECIMENS[name].description}"
        claims.append(at_most(DEFAULTS, f"types.{name}.level", what, found))
    found = settings.repeat(partial(finds_types, "cell", 0.2), n_other)
    what = "The share in which the one bound pair among eight types in a cell is found"
    claims.append(at_least(DEFAULTS, "types.power", what, found))

    for name, valued in VALUED_SPECIMENS.items():
        found = settings.repeat(partial(finds_values, name), 2 * n_null)
        what = f"The share of the verdicts on values that find anything: {valued.description}"
        claims.append(at_most(DEFAULTS, f"values.{name}.level", what, found))
    return Findings(claims, [])
