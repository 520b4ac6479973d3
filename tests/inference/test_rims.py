"""The null of regions, where outlines are too wide, exact, many, or nearly empty."""

import numpy as np
import pytest
from scipy import stats

import ppa
from ppa import Box, Mask, Pattern, Polygon, Prism, WithinRegions
from ppa_core.windows.regions import locate
from tests.statistical import assert_law, assert_rate

RADIUS = 8
R = np.linspace(1, RADIUS, 8)
SETTINGS = {"n_sim": 9, "alpha": 0.2}


def ball(n, dim, rng):
    directions = stats.uniform_direction(dim).rvs(n, random_state=rng)
    return RADIUS * directions * rng.random((n, 1)) ** (1 / dim)


def voxels(radius, dim):
    return Mask(np.linalg.norm(np.indices((21,) * dim) - 10, axis=0) <= radius, 1, -10)


def circle(radius):
    angles = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    return Polygon(radius * np.column_stack([np.cos(angles), np.sin(angles)]))


def plain_l(pattern, r):
    return ppa.ripley_l(pattern, r, correction="none")


WIDE = {
    "half a pixel": voxels(RADIUS + 0.5, 2),
    "a voxel": voxels(RADIUS + 1, 3),
    "a polygon": circle(1.12 * RADIUS),
    "a prism": Prism(circle(1.05 * RADIUS), 0, 1),
}


@pytest.mark.parametrize("name", WIDE)
def test_an_outline_that_is_too_wide_holds_the_level(name):
    window, rng, pooled, own = WIDE[name], np.random.default_rng(0), [], []
    for _ in range(60):
        points = ball(300, 3 if name == "a voxel" else 2, rng)
        if name == "a prism":
            points = np.column_stack([points, rng.random(300)])
        pattern = Pattern(points, window, outside="drop")
        null = WithinRegions(pattern)
        pooled.append(ppa.envelope(pattern, plain_l, R, null=null, rng=rng, **SETTINGS).significant)
        own.append(ppa.region_tests(pattern, R, null, rng=rng, **SETTINGS)["p_value"][0] <= 0.2)
    assert_rate(pooled, 0.2)
    assert_rate(own, 0.2)


@pytest.mark.parametrize("is_rounded", [False, True])
def test_uniform_points_stay_uniform_and_most_are_redrawn(is_rounded):
    window, rng = Mask(np.ones((6, 9))), np.random.default_rng(0)
    points = window.sample(40_000, rng)
    pattern = Pattern(np.rint(points) if is_rounded else points, window)
    drawn = WithinRegions(pattern).sample(window, rng).points
    assert (drawn != pattern.points).any(axis=1).mean() > 0.7
    pixels = np.rint(drawn).astype(int) @ (1, 9)
    assert stats.chisquare(np.bincount(pixels)).pvalue > 1e-5


@pytest.mark.parametrize("dim", [2, 3])
def test_points_are_uniform_in_their_hull(dim):
    corners = np.vstack([np.zeros(dim), np.diag([1.0, 3, 9][:dim])])
    window = Box((0,) * dim, (9,) * dim)
    pattern = Pattern(np.vstack([corners, np.full((4000, dim), 0.1)]), window)
    drawn = WithinRegions(pattern, np.zeros(pattern.n)).sample(window, 0).points[dim + 1 :]
    for shares in (drawn / corners.max(axis=0)).T:
        assert_law(shares, stats.beta(1, dim).cdf)


@pytest.mark.parametrize("are_hulls", [False, True])
def test_small_thin_and_empty_regions_keep_their_counts(are_hulls):
    rng, window = np.random.default_rng(0), Box((0, 0), (200, 200))
    regions = [circle(0.4).moved((k + 0.5, 0.5)) for k in range(60)]
    regions.append(Polygon([(0, 2), (190, 192), (190, 192.01)]))
    counts = [*np.arange(60) % 6, 5]
    labels = np.arange(61).repeat(counts)
    points = np.vstack([each.sample(n, rng) for each, n in zip(regions, counts, strict=True)])
    pattern = Pattern(points, window)
    null = WithinRegions(pattern, labels if are_hulls else regions)
    drawn = null.sample(window, rng).points
    np.testing.assert_array_equal(locate(regions, drawn)[0], labels)
    assert (drawn != points).any()
    table = ppa.region_tests(pattern, R / 20, null, rng=rng, **SETTINGS)
    assert table["n"].tolist() == [n for n in counts if n or not are_hulls]
