from functools import partial

import numpy as np
import pytest
from scipy import integrate

from ppa_core import Box
from ppa_theory import cluster_model, expected_k

SQUARE = Box((0, 0), (1, 1))


def test_uncorrected_k_of_random_points_is_the_law_of_a_distance_in_a_square():
    r = np.array([0, 0.1, 0.5, 1])
    found = expected_k(lambda x: np.pi * x**2, SQUARE, r, correction="none")
    np.testing.assert_allclose(found, np.pi * r**2 - 8 / 3 * r**3 + r**4 / 2, rtol=1e-9)


def test_the_volume_correction_is_right_for_random_points():
    window, r = Box((0, 0), (3, 1)), np.array([0, 0.3, 2])
    found = expected_k(lambda x: np.pi * x**2, window, r, correction="volume")
    np.testing.assert_allclose(found, np.pi * r**2, rtol=1e-12)


@pytest.mark.parametrize("scale", [1e-3, 0.08])
def test_the_volume_correction_weights_g_by_the_overlap_of_a_slab(scale):
    model, options = cluster_model("gaussian", 3), {"scale": scale, "kappa": 2}

    def integral(function):
        def integrand(x):  # an endless slab of thickness 1
            return 4 * np.pi * x**2 * function(x) * (1 - x / 2 if x < 1 else 1 / (2 * x))

        return integrate.quad(integrand, 0, 1.8, points=[10 * scale, 1])[0]

    ratio = integral(partial(model.pcf, **options)) / integral(lambda x: 1)
    slab = Box((0, 0, 0), (1e7, 1e7, 1))
    found = expected_k(partial(model.k, **options), slab, 1.8, correction="volume")
    assert found == pytest.approx(4 / 3 * np.pi * 1.8**3 * ratio, rel=1e-6)


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match='Give "none" or "volume"'):
        expected_k(np.square, SQUARE, 1, correction="ohser")
    with pytest.raises(ValueError, match="as a function of r"):
        expected_k(cluster_model("disk"), SQUARE, 1, correction="none")
