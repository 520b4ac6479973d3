import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

import shapes
from ppa_core import Box, Mask, Pattern, replicate
from ppa_estimators import (
    empty_space_cdf,
    j_function,
    local_values,
    mean_nearest_distance,
    nearest_neighbor_cdf,
)
from ppa_estimators.nearest.distances import straight_distances
from ppa_sim import CSR, ClusterProcess, HardCore
from statistical import assert_mean

FIELD = Box((0, 0), (10, 10))
lattice_points = st.lists(
    st.tuples(st.integers(0, 10), st.integers(0, 10)), min_size=2, max_size=15
)


@given(lattice_points, st.none() | lattice_points)
def test_g_equals_its_definitions_with_ties(points, others):
    pattern, other = Pattern(points, FIELD), others and Pattern(others, FIELD)
    gaps = cdist(points, others or points)
    if other is None:
        np.fill_diagonal(gaps, np.inf)
    d, b = gaps.min(axis=1), FIELD.boundary_distance(points)
    r = np.array([x for x in (0, 1, 1.5, 2, 3) if x < b.max()] or [0])
    expected = {
        "none": [np.mean(d <= x) for x in r],
        "border": [np.mean(d[b > x] <= x) if b.max() else np.nan for x in r],
        "km": stats.ecdf(stats.CensoredData(d[d <= b], right=b[d > b])).cdf.evaluate(r),
    }
    for correction, values in expected.items():
        found = nearest_neighbor_cdf(pattern, r, other=other, correction=correction).values
        np.testing.assert_allclose(found, values, atol=1e-12)
    assert mean_nearest_distance(pattern, other) == pytest.approx(d.mean())


def test_f_of_one_point_is_the_share_of_its_ball():
    for window in (FIELD, shapes.torus(5, 2)):
        pattern, r = Pattern(window.sample(1, rng=0), window), [2, 4, 7]
        expected = window.ball_volume(pattern.points, r)[0] / window.volume
        np.testing.assert_allclose(
            empty_space_cdf(pattern, r, correction="none").values, expected, atol=0.005
        )


@pytest.mark.parametrize("correction", ["km", "border"])
def test_random_points_give_the_poisson_law_in_a_torus(correction):
    window, r = shapes.torus(5, 2), np.array([0.3, 0.5])

    def curves(rng):
        pattern = CSR(intensity=2).sample(window, rng)
        return [
            f(pattern, r, correction=correction).values
            for f in (nearest_neighbor_cdf, empty_space_cdf)
        ]

    assert_mean(
        replicate(curves, 150, rng=0), 1 - np.exp(-2 * 4 / 3 * np.pi * r**3), resolution=0.06
    )


def test_j_tells_clusters_from_regularity_and_is_never_infinite():
    clustered = ClusterProcess("disk", kappa=0.5, scale=0.2, mu=10).sample(FIELD, rng=0)
    regular = HardCore(200, radius=0.2).sample(FIELD, rng=0)
    assert j_function(clustered, 0.2).values < 0.5 < 1.5 < j_function(regular, 0.35).values
    assert np.isnan(j_function(regular, 3, correction="none").values)
    g, f = nearest_neighbor_cdf(clustered, 0.3, other=regular), empty_space_cdf(regular, 0.3)
    assert j_function(clustered, 0.3, other=regular).values == (1 - g.values) / (1 - f.values)


def test_censoring_in_a_membrane_gives_nan_and_not_a_plateau():
    pattern = CSR(50).sample(Mask(np.ones((2, 100, 100))), rng=0)
    assert np.isnan(nearest_neighbor_cdf(pattern, 10).values)


@pytest.mark.parametrize("metric", ["euclidean", "geodesic"])
def test_local_values_reach_paraview(metric, tmp_path):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

    pattern = Pattern([(20, 20), (23, 24), (-0.5, 20), (20, 21)], Mask(np.ones((41, 41))))
    local = local_values(pattern, 5, metric=metric)
    assert local.to_frame().neighbors.tolist() == [2, 2, 0, 2]
    np.testing.assert_allclose(local.volume, np.pi * 25 * np.array([1, 1, 0.5, 1]), rtol=0.06)
    np.testing.assert_allclose(local.enrichment, local.neighbors / local.volume * 41**2 / 3)
    assert len(local.plot().collections) == 2

    local.to_vtp(tmp_path / "a.vtp")
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(tmp_path / "a.vtp"))
    reader.Update()
    cloud = reader.GetOutput()
    assert vtk_to_numpy(cloud.GetPoints().GetData())[:, :2].tolist() == pattern.points.tolist()
    assert vtk_to_numpy(cloud.GetPointData().GetArray("nearest"))[[0, 1, 3]] == pytest.approx(
        [1, 18**0.5, 1]
    )


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    "shape",
    [
        lambda u: u,
        lambda u: u**8,
        lambda u: u**400,
        lambda u: u.round(1),
        lambda u: 1e7 + u * [1, 0.01, 50][: u.shape[1]],
        lambda u: u * [1, 0, 1][: u.shape[1]],
        lambda u: u[:2],
    ],
    ids=["even", "clustered", "piled", "rounded", "thin and far", "flat", "two"],
)
@pytest.mark.parametrize("few", [0, 600], ids=["searched", "all tried"])
def test_each_search_finds_what_brute_force_does(dim, shape, few, monkeypatch):
    monkeypatch.setattr("ppa_estimators.nearest.distances._FEW_TARGETS", few)
    rng = np.random.default_rng(0)
    points, others = shape(rng.random((600, dim))), shape(rng.random((400, dim)))
    others = others + rng.normal(0, 0.3, others.shape)  # some lie beyond the grid
    within = np.sort(cdist(points, points))[:, 1]
    np.testing.assert_allclose(straight_distances(points, None), within, rtol=1e-14)
    between = cdist(others, points).min(axis=1)
    np.testing.assert_allclose(straight_distances(others, points), between, rtol=1e-14)
