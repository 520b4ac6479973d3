"""Values that spatstat.explore 3.0-6 computed for the patterns of spatstat.data."""

import json

import numpy as np
import pytest

from ppa_core import Box, Pattern, Polygon
from ppa_estimators import (
    fit_cluster_model,
    mean_nearest_distance,
    nearest_neighbor_cdf,
    ripley_k,
    voronoi_volumes,
)


@pytest.fixture
def reference(shared, name):
    data = json.loads((shared / "reference" / "spatstat" / f"{name}.json").read_text())
    shape = data["window"]
    window = (
        Box(shape["lower"], shape["upper"])
        if shape["kind"] == "box"
        else Polygon(shape["shell"], shape["holes"])
    )
    return data, Pattern(data["points"], window, marks=data.get("marks"))


@pytest.mark.parametrize("name", ["amacrine", "cells", "flu_wt_M2_M1_13", "osteo_8", "redwood"])
def test_k(reference):
    data, pattern = reference
    intensity = pattern.intensity if pattern.dim == 3 else None  # K3est divides by n²
    for correction, expected in data["K"].items():
        k = ripley_k(pattern, data["r"], correction=correction, intensity=intensity)
        np.testing.assert_allclose(k.values, expected, rtol=1e-6, err_msg=correction)


@pytest.mark.parametrize("name", ["amacrine", "flu_wt_M2_M1_13", "ants", "demopat"])
@pytest.mark.parametrize("correction", ["none", "isotropic"])
def test_cross_k(reference, correction):
    data, pattern = reference
    first, second = (
        Pattern(pattern.points[pattern.marks == data["Kcross"][end]], pattern.window)
        for end in ("from", "to")
    )
    k = ripley_k(first, data["r"], other=second, correction=correction)
    np.testing.assert_allclose(k.values, data["Kcross"][correction], rtol=1e-6)
    assert mean_nearest_distance(first, second) == pytest.approx(data["mean_nn_cross"])


@pytest.mark.parametrize("name", ["ants", "demopat"])
def test_k_in_polygons(reference):
    data, pattern = reference
    for correction, expected in data["K"].items():
        tolerance = 0.005 if correction in ("border", "translation") else 1e-6
        k = ripley_k(pattern, data["r"], correction=correction)
        np.testing.assert_allclose(k.values, expected, rtol=tolerance, err_msg=correction)


@pytest.mark.parametrize(
    "name", ["amacrine", "ants", "cells", "demopat", "flu_wt_M2_M1_13", "redwood"]
)
def test_g(reference):
    data, pattern = reference
    for correction, expected in data["G"].items():
        tolerance = 1e-12 if correction == "none" else 2e-3  # spatstat bins the distances
        g = nearest_neighbor_cdf(pattern, data["r"], correction=correction)
        np.testing.assert_allclose(g.values, expected, atol=tolerance, err_msg=correction)


@pytest.mark.parametrize("name", ["redwood", "flu_wt_M2_M1_13"])
@pytest.mark.parametrize(
    ("model", "theirs"), [("gaussian", "Thomas"), ("disk", "MatClust"), ("cauchy", "Cauchy")]
)
def test_minimum_contrast(reference, model, theirs):
    data, pattern = reference
    fit = fit_cluster_model(pattern, model, np.linspace(0, data["r"][-1], 401))
    assert fit.converged
    assert fit.parameters == pytest.approx(data["min_contrast"][theirs], rel=0.03)


@pytest.mark.parametrize(
    "name", ["amacrine", "ants", "cells", "demopat", "flu_wt_M2_M1_13", "redwood"]
)
def test_voronoi_areas(reference):
    data, pattern = reference
    np.testing.assert_allclose(voronoi_volumes(pattern), data["voronoi_areas"], 1e-6, 1e-6)
