"""The default verdict on a stain, and on two, in every kind of cell."""

from functools import partial

import numpy as np

from ppa_core import Measure, PpaError
from ppa_estimators import clustering_index
from ppa_sim import STAINS
from ppa_validation.claims import Claim, Source
from ppa_validation.studies.defaults.rates import at_least, at_most
from ppa_validation.study import Findings, Settings

DEFAULTS = Source("defaults.stains", "This toolkit's default verdict on an intensity image")
RADII = np.arange(1, 21)


def outcome(measure: Measure, other: Measure | None = None) -> tuple[bool, float]:
    """Whether anything is found, and the blur. An image that is refused has neither."""
    try:
        index = clustering_index(measure, RADII, other=other)
    except PpaError:
        return False, np.nan
    return index.significant, index.sigma


def one(name: str, share: float, rng: np.random.Generator) -> tuple[bool, bool]:
    """Whether the stain is clustered, and whether its blur is read to within 15%."""
    found, sigma = outcome(STAINS[name].sample(rng, clustered=share))
    return found, abs(sigma / STAINS[name].sigma - 1) < 0.15


def two(name: str, rng: np.random.Generator) -> bool:
    """Whether unrelated channels are linked. In half of the cells each has its own clusters."""
    return outcome(*STAINS[name].pair(rng, clustered=rng.choice([0, 0.5])))[0]


def is_unmoved(rng: np.random.Generator) -> bool:
    """Whether an offset and a gain leave the p-value, the degree and the excess as they were."""
    image = STAINS["flat"].sample(rng, clustered=0.5)
    moved = Measure.from_masses(0.37 * image.masses + 1000, image.window)
    found = [clustering_index(each, RADII) for each in (image, moved)]
    first, second = ([each.p_value, each.degree, each.excess] for each in found)
    return np.allclose(first, second, rtol=1e-4, atol=0, equal_nan=True)


def run(settings: Settings) -> Findings:
    claims: list[Claim] = []
    nulls, finds, links = [], [], []
    for name, stain in STAINS.items():
        n = (
            settings.size(quick=3, full=100)
            if stain.planes == 1
            else settings.size(quick=1, full=25)
        )
        nulls.append(settings.repeat(partial(one, name, 0), max(2 * n, 6)))
        finds.append(settings.repeat(partial(one, name, 0.5), n))
        links.append(settings.repeat(partial(two, name), n))
        what = (
            f"The share of the verdicts on random molecules that are clustered: {stain.description}"
        )
        claims.append(at_most(DEFAULTS, f"{name}.level", what, nulls[-1][:, 0]))
    (alarms, read), found = np.concatenate(nulls).T, np.concatenate(finds)[:, 0]
    unmoved = settings.repeat(is_unmoved, settings.size(quick=4, full=20))
    claims += [
        at_most(DEFAULTS, "level", "The share that are clustered, over all stains", alarms),
        at_least(DEFAULTS, "power", "That with clusters of twice the PSF's sigma", found),
        at_least(DEFAULTS, "blur", "The share whose blur is read to within 15%", read),
        at_most(DEFAULTS, "two", "The share of unrelated channels linked", np.concatenate(links)),
        at_least(DEFAULTS, "offset", "The share that no offset or gain changes", unmoved, 1),
    ]
    return Findings(claims, [])
