"""The default comparison of groups, on four images against four."""

from dataclasses import replace
from functools import partial

import numpy as np

from ppa_estimators import ImageSummary, summarize_image
from ppa_estimators.groups.aspects import ARRANGEMENT, DENSITY, aspect_of
from ppa_estimators.groups.comparison import compare_aspects
from ppa_sim import GROUP_SPECIMENS, SPECIMENS, Condition, GroupSpecimen, Sample
from ppa_validation.claims import Claim, Source
from ppa_validation.studies.defaults.rates import at_least, at_most
from ppa_validation.study import Findings, Settings

DEFAULTS = Source("defaults.groups", "This toolkit's default comparison of groups")
RANDOM = {name: Condition(SPECIMENS[name]) for name in ("cell", "cell-3d")}


def summary(sample: Sample, rng: np.random.Generator) -> ImageSummary:
    """The comparison needs no simulations, so there are as few as can be."""
    pattern, frames = sample.pattern, sample.frames
    return summarize_image(pattern, [0.1], width=0.02, frames=frames, n_sim=1, alpha=0.5, rng=rng)


def differences(specimen: GroupSpecimen, rng: np.random.Generator) -> tuple[bool, bool]:
    """Whether the one test of `ppa batch` finds them in density, and in arrangement."""
    images = [summary(sample, rng) for group in specimen.sample(4, rng=rng) for sample in group]
    aspects = [aspect_of(images, name) for name in (DENSITY, ARRANGEMENT)]
    found = compare_aspects(aspects, (4, 4), 199, rng).p_values <= 0.05
    return bool(found[0]), bool(found[1:].any())


def run(settings: Settings) -> Findings:
    n_null, n_other = settings.size(quick=4, full=200), settings.size(quick=8, full=100)
    claims: list[Claim] = []
    alarms, finds = [], []
    for name, specimen in GROUP_SPECIMENS.items():
        density, arrangement = settings.repeat(partial(differences, specimen), n_null).T
        alarms.append(np.maximum(arrangement, density * specimen.same_density))
        what = f"The share of the studies that find a false difference: {specimen.description}"
        claims.append(at_most(DEFAULTS, f"{name}.level", what, alarms[-1]))
    for name, random in RANDOM.items():
        specimen = GroupSpecimen(name, random, replace(random, members=10))
        finds.append(settings.repeat(partial(differences, specimen), n_other)[:, 1])
        what = f"The share in which clusters differ from none, in {random.specimen.description}"
        claims.append(at_least(DEFAULTS, f"{name}.power", what, finds[-1]))
    claims += [
        at_most(DEFAULTS, "level", "The share of false differences in all", np.concatenate(alarms)),
        at_least(DEFAULTS, "power", "The share of true ones found in all", np.concatenate(finds)),
    ]
    return Findings(claims, [])
