"""The default verdict of `analyze` and `batch`. `ppa validate defaults` holds its rates."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest

import ppa
from ppa.verdict.rule import deciding, row
from surfaces_made import ball

pytestmark = pytest.mark.usefixtures("undrawn", "unshaped")
# At this level a wrong verdict is rare on any seed.
QUICK = {"n_sim": 499, "alpha": 0.002, "n_radii": 10}
analyze = partial(ppa.analyze, **QUICK)


def table(name, seed=0, n=400, **shares):
    return ppa.SPECIMENS[name].sample(n, rng=seed, **shares).to_frame()


@pytest.mark.parametrize(
    ("name", "shares", "verdict"),
    [
        ("uniform", {}, "no evidence"),
        ("cell", {}, "uneven"),
        ("vesicle", {}, "uneven"),
        ("stray", {}, "uneven"),
        ("tissue", {}, "no evidence"),
        ("spheres-lamella", {}, "regular"),
        ("cell", {"clustered": 0.2}, "clustered"),
        ("uniform", {"paired": 0.05}, "clustered"),
        ("spheres", {"paired": 0.2}, "clustered"),
    ],
)
def test_a_file_and_no_option_gets_the_verdict_of_its_truth(name, shares, verdict):
    result = analyze(table(name, **shares))
    assert (result.verdict, result.doubts) == (verdict, [])
    assert (result.p_value <= 0.002) == (verdict != "no evidence")
    assert (result.scale is not None) == (verdict == "clustered")
    assert (result.exclusion is not None) == name.startswith("spheres")
    assert result.to_dict()["sizes"] is None


def test_a_named_null_decides_alone_and_the_default_keeps_its_envelope():
    default, named = analyze(table("cell")), analyze(table("cell"), null="uniform")
    assert (default.verdict, named.verdict) == ("uneven", "clustered")
    assert named.doubts
    assert default.to_dict()["envelope"] == {"verdict": "clustered", "p_value": named.p_value}
    pd.testing.assert_frame_equal(default.tables["curves"], named.tables["curves"])
    assert "close_pairs" in default.tables.keys() - named.tables.keys()


@pytest.mark.parametrize(
    ("null", "clustered", "verdict"),
    [(None, 0, "uneven"), (None, 0.2, "clustered"), ("uniform", 0, "clustered")],
)
@pytest.mark.slow
def test_frames_make_it_the_verdict_on_the_molecules(null, clustered, verdict):
    result = analyze(table("blinking-cell", clustered=clustered), null=null)
    assert (result.verdict, result.to_dict()["verdict_of"]) == (verdict, "molecules")
    assert (result.molecules["verdict"], result.molecules["p_value"]) == (verdict, result.p_value)
    assert "blinking" not in result.doubts


@pytest.mark.parametrize(
    "points", [table("cell")[:9], table("cell").assign(frame=np.arange(400) % 3)]
)
def test_what_cannot_be_decided_has_no_p_value_and_is_saved(points, tmp_path):
    ppa.analyze(points, n_sim=19, n_radii=5, out=tmp_path)
    result = ppa.load(tmp_path)
    assert (result.verdict, np.isnan(result.p_value)) == ("undecided", True)
    assert result.summary()


def test_any_column_can_name_the_regions_but_a_list_of_cells_is_none():
    tissue = table("tissue", n=1500).rename(columns={"cell_id": "nucleus"})
    assert analyze(tissue, region_column="nucleus").verdict == "no evidence"
    listed = analyze(table("uniform").assign(cell_id=np.arange(400)))
    assert listed.verdict == "no evidence"
    assert "regions-kept" not in [note.code for note in listed.notes]


def test_a_column_that_puts_no_point_in_any_cell_is_passed_over():
    nowhere = table("uniform").assign(cell_id=-1)
    assert analyze(nowhere).verdict == "no evidence"


@pytest.mark.slow
def test_a_trend_on_a_surface_is_uneven_and_pairs_on_it_are_clustered():
    sphere, rng = ball(), np.random.default_rng(0)
    points = sphere.sample(500, rng)
    points = points[rng.random(500) < np.exp((points[:, 2] - 20) / 15)]
    assert analyze(ppa.Pattern(points, sphere)).verdict == "uneven"
    paired = sphere.nearest(np.vstack([points, points[:15] + rng.normal(0, 0.05, (15, 3))]))
    assert analyze(ppa.Pattern(paired, sphere)).verdict == "clustered"


def test_the_first_test_that_rejects_decides():
    evidence = [row("a", 0.2, "clustered"), row("b", 0.04, "regular"), row("c", 0.001, "uneven")]
    verdicts = [deciding(evidence, alpha)["verdict"] for alpha in (0.2, 0.05, 0.01, 1e-4)]
    assert verdicts == ["clustered", "regular", "uneven", "no evidence"]


@pytest.mark.slow
def test_a_study_gives_each_image_and_each_group_that_verdict():
    kinds = {"random": {}, "clustered": {"clustered": 0.2}}
    images = [
        table("cell", seed, **shares).assign(image=f"{kind}{seed}", kind=kind)
        for kind, shares in kinds.items()
        for seed in range(2)
    ]
    options = {"n_sim": 999, "alpha": 0.002, "n_radii": 5, "n_perm": 999, "workers": 1}
    result = ppa.batch(pd.concat(images, ignore_index=True), group_by="kind", **options)
    assert result.verdicts == {"random": "uneven", "clustered": "clustered"}
    rows = result.tables["images"]
    assert rows["verdict"].tolist() == ["uneven"] * 2 + ["clustered"] * 2
    assert rows["scale"].notna().tolist() == [False] * 2 + [True] * 2
    assert (set(rows["L_verdict"]), result.doubts) == ({"clustered"}, [])


def test_snapped_points_of_a_study_are_tested_where_they_were_picked():
    points = np.random.default_rng(0).uniform(-0.1, 1.1, (400, 2))
    options = {"n_sim": 19, "n_radii": 5, "box": "0:1,0:1", "outside": "snap"}
    alone = ppa.analyze(points, **options)
    assert alone.to_dict()["evidence"][0]["p_value"] > 1e-4
    assert ppa.batch([points], workers=1, **options).verdicts == {"all": alone.verdict}


def test_whole_pixels_on_the_borders_of_touching_cells_are_no_error(tmp_path):
    squares = [[(x, 0), (x + 5, 0), (x + 5, 20), (x, 20), (x, 0)] for x in range(0, 40, 5)]
    shapes = [{"type": "Polygon", "coordinates": [ring]} for ring in squares]
    (path := tmp_path / "cells.geojson").write_text(
        json.dumps([{"type": "Feature", "geometry": shape} for shape in shapes])
    )
    points = np.rint(np.random.default_rng(0).random((600, 2)) * (40, 20))
    assert analyze(points, window=path).verdict == "no evidence"
