"""The default verdict on one pattern, and the default segmentation, on every specimen."""

from functools import partial
from typing import Any

import numpy as np

from ppa_estimators import clustering_test, envelope, mixture_clusters, ripley_h
from ppa_estimators.pairs.radii import even_radii
from ppa_sim import SPECIMENS
from ppa_validation.claims import Claim, Source
from ppa_validation.studies.defaults.rates import at_least, at_most
from ppa_validation.study import Findings, Settings

DEFAULTS = Source("defaults.patterns", "This toolkit's default verdict on one pattern")
#: The pairs to be found, as a share of the points in some specimens.
PAIRED = {"uniform": 0.02, "cell": 0.02, "lamella": 0.02, "spheres": 0.2, "spheres-lamella": 0.2}


def is_clustered(name: str, rng: np.random.Generator, **options: Any) -> bool:
    """The verdict with no window."""
    sample = SPECIMENS[name].sample(rng=rng, **options)
    test = clustering_test(sample.pattern.points, frames=sample.frames, regions=sample.regions)
    return test.verdict == "clustered"


def has_clusters(rng: np.random.Generator) -> bool:
    """The segmentation of any specimen that needs no frames."""
    plain = [each for each in SPECIMENS.values() if not each.blinks]
    sample = plain[rng.integers(len(plain))].sample(rng=rng)
    return mixture_clusters(sample.pattern, regions=sample.regions).n_clusters > 0


def has_no_evidence(rng: np.random.Generator) -> bool:
    """Neither the close pairs nor the test against uniform points reject."""
    pattern = SPECIMENS["uniform"].sample(200, rng=rng).pattern
    uniform = envelope(pattern, ripley_h, even_radii(0.25, 20), n_sim=39, rng=rng)
    return not (uniform.significant or clustering_test(pattern).significant)


def run(settings: Settings) -> Findings:
    n_null, n_other = settings.size(quick=20, full=400), settings.size(quick=8, full=100)
    claims: list[Claim] = []
    alarms, finds = [], []
    for name, specimen in SPECIMENS.items():
        alarms.append(settings.repeat(partial(is_clustered, name), n_null))
        finds.append(settings.repeat(partial(is_clustered, name, clustered=0.1), n_other))
        what = f"The share of the verdicts on {specimen.description} that are clustered"
        claims.append(at_most(DEFAULTS, f"{name}.level", what, alarms[-1]))
        what += ", if a tenth of the points are in compact clusters"
        claims.append(at_least(DEFAULTS, f"{name}.power", what, finds[-1]))
    what = "The share that are clustered, over all specimens"
    claims += [
        at_most(DEFAULTS, "level", what, np.concatenate(alarms)),
        at_least(DEFAULTS, "power", f"{what} with clusters", np.concatenate(finds)),
    ]
    for name, share in PAIRED.items():
        found = settings.repeat(partial(is_clustered, name, paired=share), 2 * n_other)
        what = f"The share that are clustered: {SPECIMENS[name].description}, {share:.0%} in pairs"
        claims.append(at_least(DEFAULTS, f"{name}.pairs", what, found))
    what = "The share of the specimens in which the default segmentation finds any cluster"
    claims.append(
        at_most(DEFAULTS, "segmentation", what, settings.repeat(has_clusters, 4 * n_null))
    )
    what = "The share of the verdicts on uniform points that are no evidence"
    claims.append(at_least(DEFAULTS, "uniform", what, settings.repeat(has_no_evidence, 5 * n_null)))
    return Findings(claims, [])
