import numpy as np
import pytest
from scipy import stats

from ppa_core import Box, PpaError, replicate
from ppa_sim import CSR, SpanningCSR
from statistical import assert_law, assert_mean

WINDOW = Box((0.1, -2, 0), (0.7, 3, 1))


def test_a_count_is_exact_and_a_seed_repeats():
    first, again = (CSR(17).sample(WINDOW, rng=3) for _ in range(2))
    assert first.n == 17
    np.testing.assert_array_equal(first.points, again.points)


def test_an_intensity_gives_a_poisson_count():
    n = np.array(replicate(lambda rng: CSR(intensity=4).sample(WINDOW, rng).n, 5000, rng=0))
    assert_mean(np.column_stack([n, (n - 12) ** 2]), [12, 12], resolution=0.12)


def test_spanning_points_touch_every_face_and_are_uniform_between():
    samples = replicate(lambda rng: SpanningCSR(5).sample(WINDOW, rng).points, 1000, rng=0)
    assert all(Box.bounding(points) == WINDOW for points in samples)
    assert_law(np.sort(samples, axis=1)[:, 1:-1, 1].ravel(), stats.uniform(-2, 5).cdf)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one"),
        ({"n": 5, "intensity": 1}, "exactly one"),
        ({"n": -1}, "whole number"),
        ({"n": 2.5}, "whole number"),
        ({"intensity": np.nan}, "above 0"),
        ({"intensity": 1e12}, "units of the window"),
    ],
)
def test_bad_parameters_are_refused(options, message):
    with pytest.raises(PpaError, match=message):
        CSR(**options).sample(WINDOW)
