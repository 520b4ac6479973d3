import numpy as np
import pytest
from scipy.stats import qmc

from ppa_core.windows.sobol import Sobol


@pytest.mark.parametrize(("dim", "seed"), [(3, 0), (4, 0), (3, 7), (6, 0)])
def test_the_points_are_those_of_scipy_in_every_run(dim, seed):
    ours, theirs = Sobol(dim, seed), qmc.Sobol(dim, rng=seed)
    for n in (1, 64, 2**16, 3):
        assert np.array_equal(ours.random(n), theirs.random(n))
