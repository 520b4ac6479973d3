"""`marks` and `orientations` on many images, and on groups of them."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

import ppa
from ppa.report.pages import png
from ppa_estimators.groups.effects import Effects, compare_effects
from records import codes, refused
from statistical import assert_rate
from surfaces_made import ball

STEP = np.array([4.0, -2.0, 1.0])
QUICK = {"n_sim": 19, "progress": False}


def cell(rng, n=90, dim=2, bound=False, mix=(1, 1, 1), brightness=0, side=100):
    """Three types and a value. Half the points are in close pairs, which if `bound` are an A and a
    B with one value."""
    points, values = rng.random((n, dim)) * side, rng.normal(size=n) + brightness
    types = rng.choice(list("ABC"), n, p=np.divide(mix, sum(mix)))
    first, second = slice(n // 4), slice(n // 4, 2 * (n // 4))
    points[second] = points[first] + rng.normal(0, 0.5, (n // 4, dim))
    if bound:
        types[first], types[second], values[second] = "A", "B", values[first]
    table = pd.DataFrame(points.clip(0, side), columns=list("xyz"[:dim]))
    return table.assign(kind=types, level=values)


def tomogram(rng, n=60, bound=0, tilt=None):
    """`bound` particles each have another at STEP.

    With a `tilt`, all have that, and then nearly one turn about their axis z, so both nulls hold.
    """
    points, turns = rng.random((n, 3)) * 40, Rotation.random(n, rng=rng)
    if tilt is not None:
        angles = rng.normal(rng.uniform(0, 2 * np.pi), 0.3, n)
        turns = tilt * Rotation.from_rotvec(np.outer(angles, (0, 0, 1)))
    points[bound : 2 * bound] = (points + turns.apply(STEP))[:bound]
    quaternions = dict(zip("abcd", turns.as_quat().T, strict=True))
    return pd.DataFrame(points, columns=list("xyz")).assign(**quaternions)


def study(**groups):
    """One table of the images of each group."""
    return pd.concat(
        (
            image.assign(image=f"{name}{k}", condition=name)
            for name, images in groups.items()
            for k, image in enumerate(images)
        ),
        ignore_index=True,
    )


def turns_of(table):
    return Rotation.from_quat(table[list("abcd")].to_numpy())


def oriented(table, **options):
    return ppa.orientations(table, rotations=turns_of(table), **QUICK | {"r_max": 8} | options)


def comparison(result):
    (found,) = result.to_dict()["comparisons"]
    return found


def assert_loads_whole(result, folder):
    loaded = ppa.load(folder)
    assert (loaded.summary(), loaded.verdicts) == (result.summary(), result.verdicts)
    assert png(loaded.plot(2)) == png(result.plot(2))


@pytest.mark.parametrize("dim", [2, 3])
def test_pairs_of_types_are_summed_over_images_that_may_lack_a_type(dim):
    rng = np.random.default_rng(0)
    images = [
        cell(rng, n, dim, mix=mix) for n, mix in [(60, (1, 1, 0)), (90, (0, 1, 3)), (40, (1, 1, 1))]
    ]
    options = {"null": "labelling", "r_max": 30, "n_radii": 2, "n_sim": 399}
    result = ppa.marks(study(all=images), types="kind", **options)
    for row in result.tables["curves"].itertuples():
        observed = expected = 0
        for image in images:
            close = pdist(image[list("xyz"[:dim])]) <= row.r
            is_pair = [
                sorted(pair) == [row.first, row.second] for pair in combinations(image["kind"], 2)
            ]
            observed += np.sum(close & is_pair)
            expected += close.sum() * np.mean(is_pair)
        assert row.observed == observed
        # A permutation's count varies less than twice as much as a Poisson count does here.
        assert abs(row.expected - expected) < 4.5 * np.sqrt(2 * expected / 399)


@pytest.mark.parametrize("dim", [2, 3])
def test_values_are_measured_from_the_mean_of_their_own_image(dim):
    rng = np.random.default_rng(0)
    images = [cell(rng, n, dim, brightness=level) for n, level in [(60, 10), (90, 50)]]
    options = {"null": "labelling", "r_max": 30, "n_radii": 2, "width": 8}
    result = ppa.marks(study(all=images), values="level", **options, **QUICK)
    curves = result.tables["curves"]
    for row in curves.itertuples():
        terms = []
        for image in images:
            m, near = image["level"].to_numpy(), abs(pdist(image[list("xyz"[:dim])]) - row.r) < 4
            a, b = np.array(list(combinations(m, 2)))[near].T
            moran = (a - m.mean()) * (b - m.mean()) / m.var()
            own = {"product": a * b / m.mean() ** 2, "mean": (a + b) / 2, "moran": moran}
            terms += list(own[row.statistic])
        assert row.value == pytest.approx(np.mean(terms), abs=1e-8)
    assert len(curves) == 6


@pytest.mark.parametrize(("dim", "marks"), [(2, {"types": "kind"}), (3, {"values": "level"})])
@pytest.mark.slow
def test_images_that_differ_in_mix_density_and_brightness_raise_no_false_alarm(dim, marks):
    rng, found, marks = np.random.default_rng(0), [], marks | {"null": "labelling"}
    for seed in range(80):
        images = [
            cell(rng, 150, dim, mix=(8, 1, 1), side=50),
            cell(rng, 40, dim, mix=(1, 8, 1), brightness=5),
        ]
        table = study(all=images)
        found.append(ppa.marks(table, **marks, **QUICK, seed=seed, n_radii=4).p_value <= 0.25)
    assert_rate(found, 0.25)
    assert ppa.marks(table, **marks, pool=True).p_value <= 0.01


@pytest.mark.parametrize("null", ["shuffle", "spin"])
@pytest.mark.slow
def test_tomograms_that_prefer_other_directions_raise_no_false_alarm(null):
    rng, found = np.random.default_rng(0), []
    for seed in range(25):
        tilt = Rotation.random(rng=rng)
        tables = [tomogram(rng, n, tilt=tilt) for n in (40, 80, 60)]
        given = {"rotations": list(map(turns_of, tables)), "null": null, "r_max": 8, "seed": seed}
        found.append(ppa.orientations(tables, **given, **QUICK).p_value <= 0.1)
    assert_rate(found, 0.1)


def test_a_spin_keeps_each_turn_in_its_tomogram():
    """Each tomogram has one turn throughout, so no simulation may differ from the data."""
    rng, images = np.random.default_rng(0), np.arange(60) // 20
    rotations = Rotation.from_euler("ZYZ", [(0, 50, 100 * k) for k in images], degrees=True)
    null = ppa.OrientationNull.of(
        ppa.Particles(rng.random((60, 3)), rotations, images=images), "spin"
    )
    np.testing.assert_allclose(null.sample(rng).as_matrix(), rotations.as_matrix(), atol=1e-9)


@pytest.mark.parametrize("sizes", [([90] * 4, [90] * 4), ([160] * 3, [50] * 6)])
@pytest.mark.parametrize("marks", [{"types": "kind"}, {"values": "level"}])
@pytest.mark.slow
def test_groups_with_the_same_effect_differ_only_by_chance(sizes, marks):
    """Fields grow with their points, so that the effect is the same in large and small ones."""
    rng, found = np.random.default_rng(0), []

    def field(n):
        return cell(rng, n, bound=True, side=10 * np.sqrt(n))

    for seed in range(40):
        table = study(a=map(field, sizes[0]), b=map(field, sizes[1]))
        options = {"r_max": 8, "n_radii": 3, "seed": seed, "group_by": "condition"}
        found.append(comparison(ppa.marks(table, **marks, **options, **QUICK))["p_value"] <= 0.2)
    assert_rate(found, 0.2)


def test_the_comparison_is_exact_over_all_groupings():
    rng = np.random.default_rng(0)
    images = [Effects.of_counts(rng.poisson([[40]] + [[20]] * 19, (20, 30))) for _ in range(7)]
    p_values = [
        compare_effects(
            [images[k] for k in first], [images[k] for k in range(7) if k not in first]
        ).p_value
        for first in combinations(range(7), 3)
    ]
    np.testing.assert_allclose(sorted(p_values), np.arange(1, 36) / 35)


@pytest.mark.parametrize(
    ("dim", "marks", "what"),
    [(2, {"types": "kind"}, "A and B"), (3, {"values": "level"}, "Moran's I")],
)
@pytest.mark.parametrize("null", [None, "labelling"])
def test_four_images_differ_from_four(dim, marks, what, null):
    rng = np.random.default_rng(0)
    for _ in range(5):
        table = study(
            free=[cell(rng, 200, dim) for _ in range(4)],
            bound=[cell(rng, 200, dim, bound=True) for _ in range(4)],
        )
        options = {"r_max": 6 * (dim - 1), "null": null, "group_by": "condition"}
        result = ppa.marks(table, **marks, **options)
        found = comparison(result)
        assert (found["verdict"], found["p_value"]) == ("different", 2 / 70)
        assert (what, "lower") in [(at["what"], at["direction"]) for at in found["differences"]]
        assert result.verdicts["bound"] in ("related", "alike")


@pytest.mark.slow
def test_four_tomograms_differ_from_four_at_the_site(tmp_path, undrawn):
    rng = np.random.default_rng(0)
    table = study(
        chains=[tomogram(rng, bound=25) for _ in range(4)], free=[tomogram(rng) for _ in range(4)]
    )
    result = oriented(table, group_by="condition", n_sim=39, out=tmp_path)
    assert result.verdicts == {"chains": "related", "free": "no evidence"}
    place = comparison(result)["differences"][0]
    assert place["direction"] == "higher"
    assert np.abs([place[axis] for axis in "xyz"] - STEP).max() <= place["side"] / 2
    assert result.p_value == oriented(table, n_sim=39).p_value
    assert_loads_whole(result, tmp_path)


@pytest.mark.slow
def test_tomograms_with_the_same_site_differ_only_by_chance():
    rng, found = np.random.default_rng(0), []
    for seed in range(12):
        table = study(
            **{
                name: [tomogram(rng, bound=25) for _ in range(n)]
                for name, n in [("a", 3), ("b", 4)]
            }
        )
        found.append(comparison(oriented(table, group_by="condition", seed=seed))["p_value"] < 0.06)
    assert_rate(found, 2 / 35)


@pytest.mark.parametrize(
    ("sizes", "least"), [((1, 5), [None]), ((3, 3), [0.1]), ((3, 3, 2), [0.1] * 3)]
)
def test_groups_that_are_too_small_to_differ_are_said_to_be(sizes, least):
    rng = np.random.default_rng(0)
    groups = {f"g{k}": [cell(rng, bound=k > 0) for _ in range(n)] for k, n in enumerate(sizes)}
    options = {"types": "kind", "null": "labelling", "group_by": "condition"}
    result = ppa.marks(study(**groups), **options, **QUICK)
    record = result.to_dict()
    assert codes(*result.warnings) == ["groups-need-simulations"]
    assert {each["verdict"] for each in record["comparisons"]} == {"too few images"}
    assert [each["least_p"] for each in record["comparisons"]] == pytest.approx(least)
    p_values = [group["p_value"] for group in record["groups"]]
    holm = [group["p_holm"] for group in record["groups"]]
    assert min(holm) == pytest.approx(min(len(sizes) * min(p_values), 1))


def test_a_table_a_manifest_and_a_list_give_one_answer(command, undrawn):
    rng = np.random.default_rng(0)
    table = study(
        a=[cell(rng, bound=True) for _ in range(4)], b=[cell(rng) for _ in range(4)]
    ).round(3)
    table.to_csv("all.csv", index=False)
    lines = ["points,group"]
    for name, image in table.groupby("image"):
        image.drop(columns="image").to_csv(f"{name}.csv", index=False)
        lines.append(f"{name}.csv,{name[0]}")
    with open("manifest.csv", "w") as file:
        file.write("\n".join(lines))

    flags = "--types kind --n-sim 39 --r-max 5"
    first = command(f"marks all.csv {flags} --group-by condition --out one").result("one")
    second = command(f"marks manifest.csv {flags} --out two").result("two")
    for key in ("p_value", "pairs", "groups", "comparisons"):
        assert first[key] == second[key]
    assert len(second["inputs"]) == 9
    assert "groups-pooled" not in codes(*ppa.load("one").notes)
    options = {"types": "kind", "n_sim": 39, "r_max": 5}
    images = {name: image.drop(columns="image") for name, image in table.groupby("image")}
    for source in (images, list(images.values())):
        pairs = ppa.marks(source, **options).to_dict()["pairs"]  # summed in another order
        pd.testing.assert_frame_equal(pd.DataFrame(pairs), pd.DataFrame(first["pairs"]), atol=0)
    direct = ppa.marks(table, group_by="condition", **options)
    assert_loads_whole(direct, "one")
    saved = ppa.load("one").tables
    assert saved["images"]["n"].tolist() == [90] * 8
    assert saved["groups"]["verdict"].tolist() == list(direct.verdicts.values())
    assert saved["comparisons"].set_index("what").loc["A and B", "direction"] == "higher"


def test_a_list_of_positions_or_a_dict_of_columns_is_one_image(tmp_path):
    image = cell(np.random.default_rng(0))
    for source in (image.to_dict("list"), image.to_dict("records")):
        assert ppa.marks(source, values="level", **QUICK).to_dict()["n"] == 90
    image.to_csv(file := tmp_path / "one.csv", index=False)
    assert ppa.marks(ppa.read_points(file), values="level", **QUICK).to_dict()["n"] == 90
    with refused("no-column-of-marks"):
        ppa.marks(image[["x", "y"]].to_numpy().tolist())


def test_regions_of_one_name_in_two_images_are_kept_apart():
    """Each region has one type but for one point, so only a leak would change most counts."""
    rng = np.random.default_rng(0)
    images = [cell(rng).assign(cell_id=np.arange(90) % 2) for _ in range(2)]
    images[0]["kind"] = np.where(images[0]["cell_id"], "A", "B")
    images[1]["kind"] = np.where(images[1]["cell_id"], "C", ["D"] + ["B"] * 89)
    curves = ppa.marks(study(all=images), types="kind", per_region=True, **QUICK).tables["curves"]
    fixed = curves.query("first == 'A' or first == 'C'")
    np.testing.assert_array_equal(fixed["observed"], fixed["expected"])
    assert fixed["observed"].any()


def test_images_with_too_few_points_add_nothing_and_a_fault_names_its_image():
    rng = np.random.default_rng(0)
    full, few = [cell(rng), cell(rng)], [cell(rng, 1), cell(rng).assign(level=3.0)]
    options = {"values": "level", "r_max": 20, **QUICK}
    result = ppa.marks(study(a=full, b=few), group_by="condition", **options)
    assert result.p_value == ppa.marks(study(a=full), **options).p_value
    assert result.to_dict()["idle_images"] == ["b0", "b1"]
    assert "images-add-nothing" in codes(*result.notes)
    assert result.verdicts["b"] == "too few points"

    full[1].loc[0, "x"] = 200
    with refused("about-image") as caught:
        ppa.marks(study(a=full), box="0:100,0:100", **options)
    assert caught.value.note.values["image"] == "a1"


def test_requests_that_make_no_sense_for_the_images_are_refused():
    rng = np.random.default_rng(0)
    flat, deep = cell(rng), cell(rng, dim=3)
    for code, source, options in [
        ("images-differ-in-space", [flat, deep], {}),
        ("groups-need-images", flat, {"group_by": "kind"}),
        ("pool-with-many", [flat, flat], {"pool": True}),
        ("no-image-to-test", [flat[:2], flat[:1]], {}),
    ]:
        with refused(code):
            ppa.marks(source, types="kind", **options)
    with refused("window-of-one-tomogram"):
        oriented(study(a=[tomogram(rng), tomogram(rng)]), window=ball())
    with refused("rotations-of-each-image"):
        ppa.orientations([deep, deep], rotations=Rotation.random(90, rng=rng))


def test_each_tomogram_has_its_own_surface_and_may_lack_the_other_kind(tmp_path, undrawn):
    rng, sphere, tables = np.random.default_rng(0), ball(), []
    for k in range(2):
        points = sphere.sample(100, rng)
        x, y, z = sphere.normals_at(points).T
        angles = np.column_stack([np.arctan2(y, x), np.arccos(z), rng.uniform(0, 7, 100)])
        columns = np.hstack([points + 3 * k, Rotation.from_euler("ZYZ", angles).as_quat()])
        tables.append(pd.DataFrame(columns, columns=list("xyzabcd")))
        lines = [f"v {x} {y} {z}" for x, y, z in sphere.vertices + 3 * k]
        lines += [f"f {a} {b} {c}" for a, b, c in sphere.faces + 1]
        (tmp_path / f"t{k}.obj").write_text("\n".join(lines))
    table = study(t=tables)
    options = {"window": tmp_path / "{image}.obj", "project": 0.01, "r_max": None}
    record = oriented(table, **options, out=tmp_path / "out").to_dict()
    assert (record["n"], record["normals"]["verdict"]) == (200, "follows")
    assert record["normals"]["median_angle"] < 1
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(tmp_path / "out/surface.vtp"))
    reader.Update()
    images = vtk_to_numpy(reader.GetOutput().GetCellData().GetArray("image"))
    assert np.bincount(images.astype(int)).tolist() == [len(sphere.faces)] * 2

    other = table[:50].assign(x=table["x"] + 1e-3)
    record = oriented(table, **options, other=other).to_dict()
    assert (record["n_other"], record["idle_images"]) == (50, ["t1"])
