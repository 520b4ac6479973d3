"""The default counts and sizes of blinking molecules, and K drawn without points."""

import numpy as np

from ppa_core import Box
from ppa_core.types import Floats
from ppa_estimators import best_shape, merge_blinks, ripley_k
from ppa_estimators.prediction.uniform import drawn_k
from ppa_sim import CSR, Blinking, ClusterProcess, true_molecules
from ppa_validation.claims import Claim, Source
from ppa_validation.montecarlo import within_error
from ppa_validation.studies.defaults.rates import at_least
from ppa_validation.study import Findings, Settings

DEFAULTS = Source("defaults.sizes", "This toolkit's default counts and sizes of clusters")
FIELD = Box((0, 0), (2500, 2500))
SIGMA, MU = 15, 20
HALF_RADIUS = SIGMA * np.sqrt(2 * np.log(2))
CLUSTERS = ClusterProcess("gaussian", kappa=5e-6, scale=SIGMA, mu=MU)
#: Neighbours are often lit at nearly the same time, so merging by distance and time loses many.
CROWDED = Blinking(CLUSTERS, error=10, blinks=4, frames=2500, on=2, dark=20)
#: The error is larger than the clusters' σ, so a size that included it would be far too large.
BLURRED = Blinking(CLUSTERS, error=20, blinks=3, frames=50_000, on=2, dark=10)
#: The gap is given, because the frames cannot settle it in some of these movies.
GAP = 256
UNIFORM, RADIUS = CSR(20_000), 5.0


def covers_molecules(rng: np.random.Generator) -> bool:
    """Whether the interval of `merge_blinks` contains the number of molecules that were seen."""
    pattern, frames, _ = CROWDED.movie(FIELD, rng)
    count = merge_blinks(pattern, frames, gap=GAP).count
    return count.lower <= len(np.unique(true_molecules(pattern))) <= count.upper


def covers_shape(rng: np.random.Generator) -> list[bool]:
    """Whether the intervals of `best_shape` contain the true radius and the true count."""
    pattern, frames, _ = BLURRED.movie(FIELD, rng)
    best = best_shape(pattern, "gaussian", frames=frames, gap=GAP, rng=rng)
    radius, mu = best.radius, best.mu
    return [radius.lower <= HALF_RADIUS <= radius.upper, mu.lower <= MU <= mu.upper]


def uniform_k(rng: np.random.Generator) -> Floats:
    return ripley_k(UNIFORM.sample(FIELD, rng), [RADIUS]).values


def drawn_curves(settings: Settings) -> Claim:
    """Simulated values of K should scatter about the mean of the drawn ones as those do."""
    n, pattern = settings.size(quick=120, full=2000), UNIFORM.sample(FIELD, settings.rng)
    drawn = drawn_k(pattern, ripley_k(pattern, [RADIUS]), None, 100_000, settings.rng)
    assert drawn is not None
    scores = (settings.repeat(uniform_k, n) - drawn.mean()) / drawn.std()
    return DEFAULTS.holds(
        "drawn",
        "The RMS of K of 20,000 uniform points, standardised by the K that is drawn without points",
        1,
        np.sqrt(np.mean(scores**2)),
        within_error(1, 1 / np.sqrt(2 * n), n),
    )


def run(settings: Settings) -> Findings:
    molecules = settings.repeat(covers_molecules, settings.size(quick=12, full=200))
    radius, count = settings.repeat(covers_shape, settings.size(quick=8, full=100)).T
    what = "The share of the movies in which the 95% interval contains"
    claims = [
        at_least(DEFAULTS, "molecules", f"{what} the number of crowded molecules", molecules),
        at_least(DEFAULTS, "radius", f"{what} the radius of a cluster, without the error", radius),
        at_least(DEFAULTS, "count", f"{what} the number of molecules in a cluster", count),
        drawn_curves(settings),
    ]
    return Findings(claims, [])
