"""Values that spatstat computed.

Those in spatstat/ are for our own patterns, and make.R there writes them. Those of the public data
are for the patterns of spatstat.data, from spatstat.explore 3.0-6.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from ppa_core import Box, Pattern, Polygon
from ppa_estimators import (
    cross_k_matrix,
    fit_cluster_model,
    mark_correlation,
    mean_nearest_distance,
    nearest_neighbor_cdf,
    ripley_k,
    voronoi_volumes,
)

OWN = Path(__file__).with_name("spatstat")
BOXES = ["clustered", "regular", "amacrine", "cells", "flu_wt_M2_M1_13", "redwood"]
POLYGONS = ["holed", "ants", "demopat"]
#: Relative. In polygons, the translation and border K agree less closely than the others.
EXACT, IN_POLYGONS, FITS = 1e-6, 0.005, 0.03


@pytest.fixture
def reference(request, name):
    file = OWN / f"{name}.json"
    if not file.exists():
        file = request.getfixturevalue("shared") / "reference" / "spatstat" / file.name
    data = json.loads(file.read_text())
    shape = data["window"]
    window = (
        Box(shape["lower"], shape["upper"])
        if shape["kind"] == "box"
        else Polygon(shape["shell"], shape["holes"])
    )
    return data, Pattern(data["points"], window, marks=data.get("marks"))


@pytest.mark.parametrize("name", [*BOXES, "slab", "osteo_8"])
def test_k(reference):
    data, pattern = reference
    intensity = pattern.intensity if pattern.dim == 3 else None  # K3est divides by n²
    for correction, expected in data["K"].items():
        k = ripley_k(pattern, data["r"], correction=correction, intensity=intensity)
        np.testing.assert_allclose(k.values, expected, rtol=EXACT, err_msg=correction)


@pytest.mark.parametrize("name", ["clustered", "regular", "amacrine", "flu_wt_M2_M1_13", *POLYGONS])
@pytest.mark.parametrize("correction", ["none", "isotropic"])
def test_cross_k(reference, correction):
    data, pattern = reference
    first, second = (
        Pattern(pattern.points[pattern.marks == data["Kcross"][end]], pattern.window)
        for end in ("from", "to")
    )
    k = ripley_k(first, data["r"], other=second, correction=correction)
    np.testing.assert_allclose(k.values, data["Kcross"][correction], rtol=EXACT)
    assert mean_nearest_distance(first, second) == pytest.approx(data["mean_nn_cross"])


@pytest.mark.parametrize("name", POLYGONS)
def test_k_in_polygons(reference):
    data, pattern = reference
    for correction, expected in data["K"].items():
        tolerance = IN_POLYGONS if correction in ("border", "translation") else EXACT
        k = ripley_k(pattern, data["r"], correction=correction)
        np.testing.assert_allclose(k.values, expected, rtol=tolerance, err_msg=correction)


@pytest.mark.parametrize("name", [*BOXES, *POLYGONS])
def test_g(reference):
    data, pattern = reference
    for correction, expected in data["G"].items():
        tolerance = 1e-12 if correction == "none" else 2e-3  # spatstat bins the distances
        g = nearest_neighbor_cdf(pattern, data["r"], correction=correction)
        np.testing.assert_allclose(g.values, expected, atol=tolerance, err_msg=correction)


@pytest.mark.parametrize("name", ["clustered", "redwood", "flu_wt_M2_M1_13"])
@pytest.mark.parametrize(
    ("model", "theirs"), [("gaussian", "Thomas"), ("disk", "MatClust"), ("cauchy", "Cauchy")]
)
def test_minimum_contrast(reference, model, theirs):
    data, pattern = reference
    fit = fit_cluster_model(pattern, model, np.linspace(0, data["r"][-1], 401))
    assert fit.converged
    assert fit.parameters == pytest.approx(data["min_contrast"][theirs], rel=FITS)


@pytest.mark.parametrize("name", [*BOXES, *POLYGONS])
def test_voronoi_areas(reference):
    data, pattern = reference
    np.testing.assert_allclose(voronoi_volumes(pattern), data["voronoi_areas"], 1e-6, 1e-6)


@pytest.mark.parametrize("name", ["marked"])
@pytest.mark.parametrize("statistic", ["product", "mean", "moran"])
def test_mark_correlation(reference, statistic):
    data, typed = reference
    pattern = Pattern(typed.points, typed.window, marks=data["values"])
    for correction, expected in data[statistic].items():
        options = {"width": data["width"], "statistic": statistic, "correction": correction}
        curve = mark_correlation(pattern, data["r"], **options)
        np.testing.assert_allclose(curve.values, expected, rtol=EXACT, err_msg=correction)


@pytest.mark.parametrize("name", ["marked"])
def test_cross_k_of_all_types(reference):
    data, pattern = reference
    for correction, expected in data["Kcross"].items():
        found = cross_k_matrix(pattern, data["r"], correction=correction)
        np.testing.assert_allclose(found.values, expected, rtol=EXACT, err_msg=correction)
