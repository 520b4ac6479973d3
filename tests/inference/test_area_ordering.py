import math

import numpy as np
import pytest

from ppa_core import Box, Pattern, PpaError
from ppa_estimators import Curve, envelope, ripley_h
from ppa_estimators.inference.envelope import rank_envelope
from ppa_estimators.inference.ranks import area_p_values
from ppa_sim import CSR, HardCore
from statistical import assert_rate

BOX = Box((0, 0), (1, 1))


def continuous_rank(value, column):
    y, n = sorted(column), len(column)
    if (ties := y.count(value)) > 1:
        return y.index(value) + ties / 2
    if (j := y.index(value)) == 0:
        return math.exp(-(y[1] - y[0]) / (y[-1] - y[1]))
    if j == n - 1:
        return n - math.exp(-(y[-1] - y[-2]) / (y[-2] - y[0]))
    return j + (y[j] - y[j - 1]) / (y[j + 1] - y[j - 1])


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("digits", [1, 12])
def test_the_p_values_follow_the_definition(alternative, digits):
    curves = np.random.default_rng(0).normal(size=(40, 7)).cumsum(axis=1).round(digits)
    low = np.array(
        [[continuous_rank(v, c) for v, c in zip(row, curves.T, strict=True)] for row in curves]
    )
    ranks = {"less": low, "greater": 40 - low, "two-sided": np.minimum(low, 40 - low)}[alternative]
    areas = [
        (top := math.ceil(min(c))) - np.mean([max(top - each, 0) for each in c]) for c in ranks
    ]
    expected = [np.mean(np.array(areas) <= area + 1e-11) for area in areas]
    np.testing.assert_allclose(area_p_values(curves, alternative), expected)


def test_no_more_curves_than_the_level_reach_it_however_they_tie():
    curves = np.random.default_rng(0).poisson(np.geomspace(0.01, 9, 30), (200, 30)).astype(float)
    p = area_p_values(curves, "two-sided")
    assert all(np.mean(p <= level) <= level for level in p)
    assert p.min() <= 0.01


@pytest.mark.parametrize("n_sim", [19, 199])
@pytest.mark.parametrize(("n", "pixels"), [(2, 1e9), (5, 1e9), (30, 10)])
def test_the_level_is_kept_with_few_points_and_on_pixels(n, pixels, n_sim):
    """Each curve is as likely as any other to be the data's, so the share rejected is the size."""
    rng, r = np.random.default_rng(0), np.linspace(0.01, 0.25, 25)
    points = (np.floor(rng.random((n_sim + 1, n, 2)) * pixels) + 0.5) / pixels
    curves = np.array([ripley_h(Pattern(each, BOX), r).values for each in points])
    test = rank_envelope(Curve("H", r, curves[0], 0 * r), curves[1:], 0.05)
    assert test.ordering == "area"
    assert np.mean(test.all_p_values() <= 0.05) <= 0.05


def test_a_simulation_that_ties_with_an_extreme_curve_does_not_hide_it():
    curves = np.random.default_rng(0).normal(size=(200, 20))
    curves[:2, 0] = -10
    assert area_p_values(curves, "two-sided")[:2].max() == 0.01


def test_it_finds_small_hard_discs_that_rank_length_misses():
    rng, r = np.random.default_rng(0), np.linspace(0.0025, 0.25, 100)
    stock = np.array([ripley_h(CSR(200).sample(BOX, rng), r).values for _ in range(1500)])
    found, false = [], []
    for _ in range(60):
        drawn = rng.permutation(stock)[:200]
        false.append(area_p_values(drawn, "two-sided")[0] <= 0.05)
        drawn[0] = ripley_h(HardCore(200, radius=0.005).sample(BOX, rng), r).values
        found.append(area_p_values(drawn, "two-sided")[0] <= 0.05)
    assert np.mean(found) >= 0.75
    assert_rate(false, 0.05)


def test_an_envelope_keeps_its_ordering():
    pattern, r = CSR(50).sample(BOX, 0), np.linspace(0.02, 0.2, 10)
    test = envelope(pattern, ripley_h, r, n_sim=39, rng=1)
    curves = np.vstack([test.observed.values, test.simulated])
    np.testing.assert_array_equal(test.all_p_values(), area_p_values(curves, "two-sided"))
    assert test.p_value == test.all_p_values()[0]
    with pytest.raises(PpaError, match="erl, area"):
        envelope(pattern, ripley_h, r, ordering="rank")
