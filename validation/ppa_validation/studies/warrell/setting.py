"""The parameters of section 3.2, which several studies share."""

import numpy as np

from ppa_core import Mask
from ppa_sim import GammaProcess, MarkSumPoisson
from ppa_validation.claims import Source

WINDOW, RADII = Mask(np.ones((50, 50))), np.arange(11.0)
WEIGHTS = (0.25, 0.5, 1, 2, 4)
SIMULATIONS, OMEGA = 20, 0.05


def source(key: str, place: str) -> Source:
    return Source(f"warrell.{key}", f"Warrell et al., {place}")


def random_gamma(rng: np.random.Generator) -> GammaProcess:
    return GammaProcess(10 * (1 - rng.random()), 2 * (1 - rng.random()))


def random_mark_sum(rng: np.random.Generator) -> MarkSumPoisson:
    return MarkSumPoisson(WEIGHTS, rng.uniform(0.37, 2.7, len(WEIGHTS)))
