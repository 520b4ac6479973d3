import numpy as np
import pytest
from scipy.spatial.distance import pdist

from ppa_core import Box, PpaError
from ppa_estimators.blinking.lags import far_k
from ppa_sim import CSR, Blinking, ClusterProcess
from ppa_theory import BlinkingLocalization
from statistical import assert_mean

BOX = Box((0, 0), (1, 1))
TIMING = {"frames": 300, "on": 2, "dark": (3, 30)}


def test_geometric_blinks_have_the_own_pairs_of_a_markov_chain():
    on, darks, stay = 2, np.array([3, 30]), 1 - 1 / 5
    step = np.diag([stay * (1 - 1 / on), *(1 - 1 / darks)])
    step[0, 1:], step[1:, 0] = stay / on / 2, 1 / darks
    expected = [5 * np.linalg.matrix_power(step, lag)[0, 0] for lag in range(1, 200)]
    pairs = BlinkingLocalization(1, blinks=5, **TIMING).own_pairs
    np.testing.assert_allclose(pairs[:200], [0, *expected], atol=1e-8)


@pytest.mark.parametrize("counts", ["geometric", "poisson", "fixed"])
def test_a_movie_has_the_own_pairs_of_the_theory(counts):
    movie = Blinking(CSR(6000), error=1e-9, blinks=4, counts=counts, **TIMING).movie(BOX, 0)
    lags = [pdist(movie.frames[movie.pattern.marks == k, None]) for k in range(6000)]
    theory = BlinkingLocalization(1, blinks=4, counts=counts, **TIMING).own_pairs
    beyond = [[np.sum(own > gap) for gap in (1, 3, 10, 40)] for own in lags]
    assert_mean(beyond, [theory[gap + 1 :].sum() for gap in (1, 3, 10, 40)], resolution=0.25)


@pytest.mark.parametrize(
    ("molecules", "dim"),
    [(CSR(intensity=400), 2), (ClusterProcess("gaussian", kappa=200, scale=0.03, mu=2), 3)],
)
def test_k_beyond_a_gap_is_that_of_the_theory(molecules, dim):
    process, r = Blinking(molecules, error=0.01, blinks=4, **TIMING), np.array([0.02, 0.06])
    window, gaps = Box([0] * dim, [1] * dim), (0, 40, 150)
    movies = [process.movie(window, seed) for seed in range(120)]
    found = [[far_k(m.pattern, r, m.frames, gap).values for gap in gaps] for m in movies]
    assert_mean(found, [process.k(r, dim=dim, gap=gap) for gap in gaps], resolution=0.3)


def test_g_is_the_slope_of_k():
    process, r = Blinking(CSR(intensity=50), error=0.01, blinks=4, **TIMING), 0.02
    slope = np.diff(process.k([r - 1e-6, r + 1e-6], dim=2, gap=10))[0] / 2e-6
    assert process.pcf(r, dim=2, gap=10) == pytest.approx(slope / (2 * np.pi * r), rel=1e-6)


def test_a_movie_is_the_sample_of_its_seed():
    process = Blinking(CSR(intensity=100), error=0.05, blinks=3, **TIMING)
    movie = process.movie(BOX, 3)
    np.testing.assert_array_equal(movie.pattern.points, process.sample(BOX, 3).points)
    assert (np.diff(movie.frames)[np.diff(movie.pattern.marks) == 0] >= 1).all()


@pytest.mark.parametrize("bad", [{"frames": 1}, {"on": 0.5}, {"dark": []}, {"dark": np.nan}])
def test_times_that_cannot_be_are_refused(bad):
    with pytest.raises(PpaError, match=next(iter(bad))):
        Blinking(CSR(5), error=1, **TIMING | bad)
