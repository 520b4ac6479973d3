import numpy as np
import pytest

from ppa_core import Box, Pattern, PpaError
from ppa_estimators import aggregation_radius, default_radii, normalized_k
from ppa_sim import CSR

SQUARE = Box((0, 0), (100, 100))
PAIR = Pattern([(50, 50), (53, 54)], SQUARE)  # K steps from 0 to the area at r = 5


def test_h_peaks_at_the_distance_of_a_lone_pair():
    peak = aggregation_radius(PAIR, [9, 5, 1, 6, 4], correction="none")
    assert (float(peak), peak.interior) == (5, True)
    assert peak.height == pytest.approx(100 / np.sqrt(np.pi) - 5)


@pytest.mark.parametrize("r", [[3, 4, 5], [5, 6, 7]])
def test_a_peak_at_the_end_of_the_range_is_flagged(r):
    assert not aggregation_radius(PAIR, r).interior


def test_the_normalised_k_of_a_lone_pair():
    curve, disc = normalized_k(PAIR, [0, 4, 5, 6]), np.pi * 25
    variance = 2 * 1e4 * disc / 4 * (1 + 0.305 * 0.2 + disc / 1e4 * (0.0132 * 2 * 0.2 - 1))
    assert np.isnan(curve.values[0])
    assert curve.peak().radius == 5
    assert curve.peak().height == pytest.approx((1e4 - disc) / np.sqrt(variance))


def test_the_normalised_k_refuses_3d():
    with pytest.raises(PpaError, match="2D only"):
        normalized_k(CSR(5).sample(Box((0, 0, 0), (1, 1, 1))), [0.1])


@pytest.mark.parametrize(("upper", "r_max"), [((400, 100), 25), ((500, 400, 20), 100)])
def test_default_radii_reach_a_quarter_of_the_width(upper, r_max):
    r = default_radii(CSR(100).sample(Box([0] * len(upper), upper), rng=0))
    np.testing.assert_allclose(r, np.arange(1, 101) * r_max / 100)


def test_default_radii_bound_the_work_on_a_million_points():
    pattern = CSR(1_000_000).sample(SQUARE, rng=0)
    assert 30 < pattern.intensity * np.pi * default_radii(pattern).max() ** 2 <= 40
