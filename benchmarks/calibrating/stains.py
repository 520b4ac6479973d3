"""The default test of an intensity image, beside the permutation of pixels and of blocks."""

from functools import partial

import numpy as np

from page_tables import N_SIM, Tables, capitalized
from ppa_core import Mask, Measure
from ppa_estimators import clustering_index
from ppa_sim import STAINS, BlockPermutation, ClusterProcess
from ppa_validation.studies.defaults.stains import RADII, outcome

TRIALS, STACKS = 20, 5


def by_each_null(image: Measure, rng: np.random.Generator) -> list[bool]:
    test = partial(clustering_index, image, RADII, n_sim=N_SIM, rng=rng)
    blocks = test(null=BlockPermutation(image, 6), centered=True)
    return [outcome(image)[0], test(null="permutation").significant, blocks.significant]


def by_default(name: str, rng: np.random.Generator) -> list[bool]:
    stain = STAINS[name]
    images = [
        [stain.sample(rng)],
        stain.pair(rng, clustered=rng.choice([0, 0.5])),
        [stain.sample(rng, clustered=0.5)],
        stain.pair(rng, bound=0.4),
    ]
    outcomes = [outcome(*each) for each in images]
    return [*(found for found, _ in outcomes), np.isnan(outcomes[0][1])]


def blurred(name: str, share: float, rng: np.random.Generator) -> list[bool]:
    image = STAINS[name].sample(rng, clustered=share, size=20)
    return by_each_null(image, rng)


def unblurred(rng: np.random.Generator) -> list[bool]:
    """Counts of molecules in each pixel, of which random ones would be independent."""
    process = ClusterProcess("gaussian", kappa=0.005, scale=2.4, mu=20, beta=0.5)
    image = Measure.from_pattern(process.sample(Mask(np.ones((90, 90))), rng))
    return by_each_null(image, rng)


def tables(tables: Tables) -> None:
    nulls, effects = ["False positives: one", "False positives: two"], ["Power: one", "Power: two"]
    tables.start("Stains, by default", ["Cell", "Trials", *nulls, *effects, "Refused"])
    for name, stain in STAINS.items():
        n = TRIALS if stain.planes == 1 else STACKS
        tables.row([capitalized(stain.description)], partial(by_default, name), exact=2, n=n)

    tables.start(
        "Stains, by each null", ["Truth", "Trials", "Default", "Permutation", "Blocks of 6"]
    )
    tables.row(["Random molecules, blurred"], partial(blurred, "flat", 0), exact=1, n=TRIALS)
    tables.row(["Those in a domed cell"], partial(blurred, "domed", 0), exact=1, n=TRIALS)
    tables.row(["Half in clusters of 20 (power)"], partial(blurred, "flat", 0.5), n=TRIALS)
    tables.row(["Those counted by pixel, with no blur (power)"], unblurred, n=TRIALS)
