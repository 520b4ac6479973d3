from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

from ppa_core import Box, Mask, replicate
from ppa_estimators import colocalize, envelope, mean_nearest_distance, monte_carlo_test, ripley_h
from ppa_estimators.ranking import mean_ranks
from ppa_sim import CSR, ClusterProcess
from records import refused
from statistical import assert_rate

BOX, R = Box((0, 0), (1, 1)), np.linspace(0.02, 0.2, 10)
POINTS = CSR(40).sample(BOX, 0)


def mean_x(pattern):
    return pattern.points[:, 0].mean()


def quadrats(pattern):
    return np.histogram(pattern.points[:, 0], 4, (0, 1))[0]


STATISTICS = {"H": partial(ripley_h, r=R), "nearest": mean_nearest_distance, "counts": quadrats}


@pytest.mark.parametrize("alternative", ["less", "greater", "two-sided"])
def test_a_number_is_ranked_among_the_replicates_of_its_null(alternative):
    values = np.array(replicate(lambda rng: mean_x(CSR(25).sample(BOX, rng)), 99, rng=1))
    found = monte_carlo_test(
        POINTS, CSR(25), {"x": mean_x}, n_sim=99, alternative=alternative, rng=1
    )
    less, greater = 1 + np.sum(values < mean_x(POINTS)), 1 + np.sum(values > mean_x(POINTS))
    count = {"less": less, "greater": greater, "two-sided": 2 * min(less, greater)}[alternative]
    np.testing.assert_array_equal(found.tests["x"].simulated, values)
    assert found.p_value == found.tests["x"].p_value == count / 100


@pytest.mark.parametrize(
    ("window", "metric"), [(BOX, "euclidean"), (Mask(np.ones((10, 10)), 0.1), "geodesic")]
)
def test_a_curve_among_other_statistics_has_its_envelope_on_any_executor(window, metric):
    pattern, h = CSR(30).sample(window, 0), partial(ripley_h, metric=metric)
    alone = envelope(pattern, h, R, n_sim=19, ordering="area", rng=2)
    with ThreadPoolExecutor(2) as threads:
        statistics = {"x": mean_x, "H": partial(h, r=R)}
        found = monte_carlo_test(pattern, None, statistics, n_sim=19, rng=2, executor=threads)
    np.testing.assert_array_equal(found.tests["H"].simulated, alone.simulated)
    assert found.tests["H"].p_value == alone.p_value


def test_a_pair_is_redrawn_as_colocalize_redraws_it():
    pair, options = (POINTS, CSR(30).sample(BOX, 1)), {"n_sim": 39, "ordering": "erl", "rng": 3}
    statistics = {name: STATISTICS[name] for name in ("H", "nearest")}
    found = monte_carlo_test(pair, "toroidal", statistics, **options).tests
    expected = colocalize(*pair, R, null="toroidal", **options)
    np.testing.assert_allclose(found["nearest"].simulated, expected.mean_distance[0].simulated)
    assert found["H"].p_value == expected.cross.p_value


def test_the_combined_test_holds_its_level_and_the_least_p_value_does_not():
    def trial(rng):
        found = monte_carlo_test(
            CSR(30).sample(BOX, rng), None, STATISTICS, n_sim=9, alpha=0.2, rng=rng
        )
        return found.significant, any(test.significant for test in found.tests.values())

    combined, least = np.transpose(replicate(trial, 400, rng=0))
    assert_rate(combined, 0.2)
    with pytest.raises(AssertionError):
        assert_rate(least, 0.2)


def test_each_statistic_says_on_which_side_it_lies():
    pattern = ClusterProcess("gaussian", kappa=30, scale=0.01, mu=5).sample(BOX, 0)
    found = monte_carlo_test(pattern, None, STATISTICS, n_sim=99, rng=1)
    assert (found.verdict, *found.to_frame().verdict[:2]) == ("different", "higher", "lower")


@pytest.mark.parametrize(
    ("data", "statistics", "code"),
    [
        (POINTS.points, STATISTICS, "not-test-data"),
        ((POINTS,) * 3, STATISTICS, "not-test-data"),
        (POINTS, {}, "not-statistics"),
        (POINTS, [mean_x], "not-statistics"),
        (POINTS, {"x": 3}, "not-statistics"),
        (POINTS, {"x": lambda each: each.points}, "statistic-not-flat"),
        (POINTS, {"x": lambda each: []}, "statistic-not-flat"),
        (POINTS, {"x": lambda each: each.points[each.points < 0.5]}, "statistic-changes-shape"),
        (POINTS, {"x": lambda each: 1 if each is POINTS else np.nan}, "statistic-not-finite"),
    ],
)
def test_bad_input_is_refused(data, statistics, code):
    with refused(code):
        monte_carlo_test(data, None, statistics, n_sim=19, rng=0)


def test_ranks_are_those_of_scipy_with_ties_and_infinities():
    values = np.random.default_rng(0).choice([-np.inf, 0, 0.5, 1, 2, np.inf], (7, 20))
    assert np.array_equal(mean_ranks(values), stats.rankdata(values, axis=1))
    assert np.array_equal(mean_ranks(values.T), stats.rankdata(values.T, axis=1))
