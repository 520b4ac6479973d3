"""`analyze` and `batch` are one path: a study has all that one image has, and the same numbers."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from hypothesis import Phase, given, settings, strategies as st

import ppa
from ppa import design as designs
from ppa.analyses.batch.study import Study
from ppa.options.commands.batch import BatchOptions
from ppa_core.notes import templates
from records import refused
from statistical import assert_rate

pytestmark = pytest.mark.usefixtures("undrawn")
QUICK = {"n_sim": 19, "n_radii": 6}
STUDY = {**QUICK, "n_perm": 39, "workers": 1, "shapes": "none"}
SQUARE, CUBE = ppa.Box((0, 0), (40, 40)), ppa.Box((0, 0, 0), (40, 40, 40))
CELLS = np.zeros((40, 40), bool)
CELLS[2:18, 2:38] = CELLS[22:38, 2:38] = True
CORNERS = 40.0 * np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)])
WINDOWS = {
    "bounding box": SQUARE,
    "hull": SQUARE,
    "3D hull": CUBE,
    "box": SQUARE,
    "3D box": CUBE,
    "polygon": ppa.Polygon([(0, 0), (40, 0), (40, 15), (15, 15), (15, 40), (0, 40)]),
    "mask": ppa.Mask(CELLS, 1),
    "mesh": ppa.Mesh(CORNERS, [(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)]),
    "surface": ppa.Surface(CORNERS, [(0, 2, 1), (0, 1, 3), (0, 3, 2)]),
}
FLAT = [name for name in WINDOWS if name != "surface"]
BOXES = ["bounding box", "box", "3D box"]
TWO = {"where": "kind=0", "other_where": "kind=1"}
#: The options of each kind of null, and the windows that it has a meaning in.
NULLS = {
    "uniform": ({}, WINDOWS),
    "particles": ({"particle_radius": 0.2}, WINDOWS),
    "blocks": ({"even_within": 15}, FLAT),
    "regions": ({"per_region": True}, FLAT),
    "density": ({"density": None}, FLAT),
    "structure": ({"structure": ppa.Polygon([(5, 5), (12, 5), (5, 12)])}, FLAT),
    "molecules": ({"frame_column": "time"}, ["bounding box", "hull", "3D box", "mask"]),
    "grid": ({}, ["bounding box", "box", "mask"]),
    "snapped": ({"snap": 9}, ["box", "polygon"]),
    "geodesic": ({"metric": "geodesic"}, ["mask"]),
    "membrane": ({"membrane": True}, ["3D box"]),
    "two kinds": (TWO, WINDOWS),
    "two particles": (TWO | {"particle_radius": 0.2}, ["bounding box", "mask", "surface"]),
    "two in regions": (TWO | {"per_region": True}, ["mask"]),
    "fixed": (TWO | {"null": "fixed-first"}, ["bounding box", "hull", "polygon"]),
    "labelling": (TWO | {"null": "labelling"}, ["hull", "3D box", "surface"]),
    "toroidal": (TWO | {"null": "toroidal"}, BOXES),
}


def specimen(null, name, rng, are_paired):
    """A table of points, of which some may lie in pairs, and the options that go with it."""
    window, options = WINDOWS[name], dict(NULLS[null][0])
    points = window.sample(60, rng)
    if are_paired:
        moved = points[:20] + rng.normal(0, 0.5, (20, window.dim))
        points[41:] = window.nearest(moved)[:19]
        points[41:] = np.where(window.contains(points[41:])[:, None], points[41:], points[20:39])
    if null == "grid":
        points = points.round()
    if null == "snapped":
        points += rng.normal(0, 1, points.shape)
    if null == "density":
        field = ppa.Mask(np.ones((42,) * window.dim), 1)
        options["density"] = ppa.Measure(np.indices(field.shape)[-1] + 5.0, field)
    table = pd.DataFrame(points, columns=list("xyz"[: window.dim]))
    table = table.assign(kind=np.arange(60) % 2, time=rng.integers(0, 500, 60))
    if "per_region" in options and name != "mask":
        table["cell_id"] = (table["x"] > table["x"].median()).astype(int)
    if "hull" in name:
        options["hull"] = True
    elif name != "bounding box":
        options["window"] = window
    return table, options


@pytest.mark.parametrize(
    ("null", "window"), [(null, name) for null, (_, names) in NULLS.items() for name in names]
)
@settings(max_examples=2, phases=[Phase.generate])
@given(st.integers(0, 2**32), st.booleans(), st.sampled_from([None, "erl"]))
@pytest.mark.slow
def test_a_study_of_one_image_is_its_analysis(null, window, seed, are_paired, ordering):
    table, options = specimen(null, window, np.random.default_rng(seed), are_paired)
    options |= {"seed": seed, "ordering": ordering}
    alone = ppa.analyze(table, **QUICK, **options, n_boot=0, shapes="none")
    study = ppa.batch([table], **STUDY, **options)
    one, many = alone.to_dict(), study.to_dict()
    shared = "null", "r_max", "correction", "ordering", "doubts"
    assert [many[key] for key in (*shared, "width")] == [one[key] for key in (*shared, "g_width")]
    (image,), (group,) = many["images"], many["groups"]
    for key in ("above_envelope", "below_envelope"):
        assert group[key] == one.get("molecules", one)[key]
    for key in ("verdict", "p_value", "scale", "exclusion"):
        assert image[key] == pytest.approx(one.get(key)) == group[key]
    assert image["pair_p" if one["n_other"] else "L_p"] == one.get("envelope", one)["p_value"]
    for key, column in (("molecules", "molecule"), ("structure", "structure")):
        assert image.get(key) == one.get(key)
        assert group.get(f"{column}_verdict") == one.get(key, {}).get("verdict")
        assert group.get(f"{column}_p") == one.get(key, {}).get("p_value")

    curves, own = alone.tables["curves"], study.tables["image_curves"].set_index("function")
    np.testing.assert_array_equal(own.loc["L", "r"], curves["r"])
    bands = curves[["H", "H_lower", "H_upper"]].add(curves["r"], axis=0)
    np.testing.assert_allclose(own.loc["L", ["value", "lower", "upper"]], bands, atol=1e-9)
    np.testing.assert_allclose(own.loc["g", "value"], curves["g"])
    if "regions" in one:
        regions = study.tables["regions"].drop(columns=["image", "group"])
        pd.testing.assert_frame_equal(regions, alone.tables["regions"], check_dtype=False)


def test_the_radii_follow_the_window_and_the_regions_and_not_the_points():
    rng = np.random.default_rng(0)
    middle = ppa.batch([rng.uniform(300, 700, (200, 2))], box="0:1000,0:1000", **STUDY)
    assert middle.to_dict()["r_max"] == 250
    cells = np.tile(np.pad(np.ones((6, 6)), (0, 19)), (4, 4))
    window = ppa.Mask(cells, 10)
    study = ppa.batch([window.sample(640, rng)], window=window, per_region=True, **STUDY)
    assert study.to_dict()["r_max"] == 30


def two_kinds(rng, bound):
    """50 points of each kind, of which so many of the second lie beside one of the first."""
    first, second = rng.uniform(2, 38, (2, 50, 2))
    second[:bound] = first[:bound] + rng.normal(0, 0.3, (bound, 2))
    return first, second


@pytest.mark.slow
def test_two_kinds_come_from_one_file_or_from_the_manifest_and_groups_differ(command):
    rng, rows, tables = np.random.default_rng(1), ["points,other,group,name"], []
    for k in range(12):
        group = "bound" if k < 6 else "free"
        for kind, points in zip("ab", two_kinds(rng, 25 if k < 6 else 0), strict=True):
            table = pd.DataFrame(points, columns=["x", "y"])
            table.to_csv(f"{kind}{k}.csv", index=False)
            tables.append(table.assign(image=f"i{k}", condition=group, channel=kind))
        rows.append(f"a{k}.csv,b{k}.csv,{group},i{k}")
    Path("study.csv").write_text("\n".join(rows))
    pd.concat(tables).to_csv("all.csv", index=False)
    flags = "--n-sim 99 --n-radii 6 --r-max 3 --workers 1"
    listed = command(f"batch study.csv {flags} --out listed").result("listed")
    whole = "all.csv --group-by condition --where channel=a --other-where channel=b"
    split = command(f"batch {whole} {flags} --out split").result("split")
    assert (listed["groups"], listed["comparisons"]) == (split["groups"], split["comparisons"])
    assert listed["groups"][0]["verdict"] == "clustered"
    assert [each["verdict"] for each in listed["comparisons"]][1:] == ["higher"]
    assert len(pd.read_csv("listed/tests.csv")) == 12 * 5

    Path("study.csv").write_text("\n".join([*rows[:3], "a3.csv,,free,half"]))
    assert list(ppa.batch("study.csv", **STUDY).skipped) == ["half"]
    with refused("other-has-no-images"):
        ppa.batch("all.csv", other="b0.csv", **STUDY)


@pytest.mark.slow
def test_each_image_has_its_own_density_and_structure(command):
    """Points that follow a ramp are uneven unless the null has the ramp of their own image."""
    rng, rows = np.random.default_rng(2), ["points"]
    for name, axis in (("a", 0), ("b", 1), ("c", 0), ("d", 1)):
        ramp = np.indices((40, 40))[axis].astype(np.float32) ** 2 + 1
        tifffile.imwrite(f"{name}.tif", ramp)
        tifffile.imwrite(f"{name}-edge.tif", (ramp > 35**2).astype(np.uint8))
        density = ppa.Measure(ramp, ppa.Mask(np.ones((40, 40)), 1))
        points = ppa.FromDensity(150, density).sample(density.window, rng).points
        pd.DataFrame(points, columns=["x", "y"]).to_csv(f"{name}.csv", index=False)
        rows.append(f"{name}.csv")
    Path("study.csv").write_text("\n".join(rows))
    options = STUDY | {"pixel_size": 1, "box": "-0.5:39.5,-0.5:39.5", "n_sim": 199, "alpha": 0.005}
    options |= {"structure": "{image}-edge.tif", "n_perm": 199}
    (even,) = ppa.batch("study.csv", **options).to_dict()["groups"]
    assert (even["verdict"], even["structure_verdict"]) == ("uneven", "closer")
    (ramped,) = ppa.batch("study.csv", **options, density="{image}.tif").to_dict()["groups"]
    assert (ramped["verdict"], ramped["structure_verdict"]) == ("no evidence", "no evidence")


@pytest.mark.slow
def test_two_kinds_in_their_hull_hold_the_level():
    """Few points, so that most lie on the hull, and a null that ignored that would show."""
    rng, p_values = np.random.default_rng(3), []
    for seed in range(300):
        first, second = rng.random((2, 8, 2))
        found = ppa.analyze(
            first, other=second, hull=True, null="uniform", n_sim=19, n_radii=4, seed=seed
        )
        p_values.append(found.p_value)
    assert_rate(np.array(p_values) <= 0.05, 0.05)


def test_a_checkpoint_is_not_reused_once_a_default_means_something_else(tmp_path, monkeypatch):
    patterns = [ppa.CSR(30).sample(SQUARE, k) for k in range(2)]
    ppa.batch(patterns, **STUDY, out=tmp_path)

    def pending(**options):
        return len(Study(BatchOptions(patterns, **STUDY, **options, out=tmp_path), print).pending)

    assert pending() == pending(ordering=None, correction="ohser", r_max=10, width=0.5) == 0
    for choice in ({"ordering": "erl"}, {"correction": "border"}):
        with monkeypatch.context() as later:
            changed = lambda *given, choice=choice: replace(designs.design(*given), **choice)  # noqa: E731
            later.setattr("ppa.analyses.batch.study.design", changed)
            assert pending() == 2
    for code in [code for code in templates() if code.startswith("null-")]:
        monkeypatch.setitem(templates(), code, "other words")
    assert pending() == 0
    monkeypatch.setattr(designs, "SAME_NUMBERS_SINCE", "9.0")
    assert pending() == 2
