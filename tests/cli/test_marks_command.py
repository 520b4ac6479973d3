"""`ppa marks` and `ppa orientations`."""

import mrcfile
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

import ppa as toolkit
from records import codes, refused
from surfaces_made import ball

STEP = (20, -10, 5)


@pytest.fixture
def spots(ppa):
    """Two cells that differ in genes and in brightness, and a gene that follows another."""
    rng = np.random.default_rng(0)
    xy, genes = rng.random((400, 2)) * 100, rng.choice(["007", "=b"], 400).astype(object)
    cell = (xy[:, 0] > 50).astype(int)
    genes[cell == 1] = rng.choice(["c", "d"], cell.sum())
    xy[1:40:2], cell[1:40:2], genes[:40] = xy[:40:2] + 0.1, cell[:40:2], ["lead", "follow"] * 20
    columns = {"gene": genes, "cell_id": cell, "level": rng.gamma(2, size=400) + 3 * cell}
    table = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], **columns})
    table.loc[399, ["gene", "level"]] = np.nan
    table.to_csv("spots.csv", index=False)
    return table


def test_all_pairs_of_types_are_saved_and_load_again(ppa, spots):
    run = ppa("marks spots.csv --per-region --n-sim 99 --alpha 0.01 --r-max 5")
    (pair,) = run.result("ppa-marks")["pairs"]
    assert (pair["first"], pair["second"], pair["verdict"]) == ("follow", "lead", "closer")
    loaded = toolkit.load("ppa-marks")
    told = {note.code: note.values for note in loaded.notes}
    assert told["marks-missing"] == {"count": 1, "column": "channel"}
    assert "several-channels" not in told
    direct = toolkit.marks(spots, types="gene", per_region=True, n_sim=99, alpha=0.01, r_max=5)
    assert "shuffle-needs-no-window" in codes(*direct.notes)
    assert (loaded.verdict, loaded.p_value) == (direct.verdict, direct.p_value) == ("related", 0.01)
    pd.testing.assert_frame_equal(loaded.tables["pairs"], direct.tables["pairs"], check_dtype=False)
    assert loaded.tables["effects"].set_index("first").loc["lead", "follow"] == pair["effect"]

    box, columns = toolkit.Box.bounding(spots[["x", "y"]]), ["x", "y"]
    first, second = (toolkit.Pattern(spots[spots["gene"] == g][columns], box) for g in "cd")
    curve = loaded.tables["curves"].query("first == 'c' and second == 'd'")
    np.testing.assert_allclose(curve["K"], toolkit.ripley_k(first, curve["r"], other=second).values)


def test_only_the_clearest_pairs_have_curves_if_there_are_too_many(spots):
    whole, cut = (toolkit.marks(spots, types="gene", max_curves=most) for most in (15, 3))
    assert "clearest-curves" in set(codes(*cut.notes)) - set(codes(*whole.notes))
    pd.testing.assert_frame_equal(cut.tables["pairs"], whole.tables["pairs"])
    clearest = whole.tables["curves"].merge(whole.tables["pairs"].head(3)[["first", "second"]])
    pd.testing.assert_frame_equal(cut.tables["curves"], clearest)


def test_values_that_differ_by_cell_are_alike_only_across_cells(ppa, spots, undrawn):
    run = ppa("marks spots.csv --values level --n-sim 39 --null labelling")
    assert run.result("ppa-marks")["verdict"] == "alike"
    for null in ({}, {"per_region": True}, {"even_within": 51, "box": "0:100.2,0:100.2"}):
        assert toolkit.marks(spots, values="level", alpha=0.005, **null).verdict == "no evidence"


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"values": "gene"}, "values-are-words"),
        ({"types": "level"}, "types-are-fractions"),
        ({"types": "gene", "values": "level"}, "types-and-values"),
        ({"values": "level", "null": "toroidal"}, "not-for-these-marks"),
        ({"per_region": True, "null": "toroidal"}, "toroidal-and-local-null"),
        ({"per_region": True, "even_within": 5}, "two-local-nulls"),
        ({"per_region": True, "where": "cell_id=0"}, "only-one-region"),
        ({"where": "channel=c"}, "no-column-of-marks"),
        ({"min_count": 500}, "too-few-types"),
    ],
)
def test_bad_requests_are_refused(spots, options, code):
    with refused(code):
        toolkit.marks("spots.csv", **options)


def test_a_list_without_orientations_is_refused(spots):
    with refused("no-orientations"):
        toolkit.orientations("spots.csv")


def test_a_star_file_of_two_tomograms_shows_its_chains_beside_the_average(ppa, undrawn):
    process = toolkit.Chains(60, 2, STEP, turn=(0, 0, 90), step_sd=0.5)
    pattern, rotations = process.sample_oriented(toolkit.Box((0, 0, 0), (400, 400, 400)), 0)
    rows = np.hstack([pattern.points, rotations.inv().as_euler("ZYZ", degrees=True)])
    labels = ["TomoName", *(f"Coordinate{a}" for a in "XYZ"), "AngleRot", "AngleTilt", "AnglePsi"]
    lines = ["data_", "loop_", *(f"_rln{label}" for label in labels)]
    lines += [" ".join([name, *map(str, row)]) for name in "ab" for row in rows]
    with open("chains.star", "w") as file:
        file.write("\n".join(lines))
    mrcfile.write("average.mrc", np.zeros((8, 8, 8), np.float32), voxel_size=50)

    line = "orientations chains.star --r-max 32 --n-sim 19 --average average.mrc"
    ppa(line).assert_refused("Give their pixel size")
    found = ppa(line, "--pixel-size", 1).result("ppa-orientations")
    assert (found["verdict"], found["null"]["name"], found["n_images"]) == ("related", "shuffle", 2)
    assert found["warnings"] == []  # the copy in the other tomogram is no duplicate
    sites = toolkit.load("ppa-orientations").tables["sites"][["x", "y", "z"]][:2]
    np.testing.assert_allclose(sites.sort_values("z"), [(10, 20, -5), STEP], atol=0.5)
    with mrcfile.open("ppa-orientations/neighbours.mrc") as file:
        x, y, z = (
            ((200 + np.multiply(STEP, 10) - file.header.origin.item()) / 10).round().astype(int)
        )
        assert file.data[z, y, x] > file.data.max() / 2

    reader = vtkXMLPolyDataReader()
    reader.SetFileName("ppa-orientations/particles.vtp")
    reader.Update()
    axes = vtk_to_numpy(reader.GetOutput().GetPointData().GetArray("axis_x"))
    np.testing.assert_allclose(axes[: pattern.n], rotations.apply([1, 0, 0]), atol=1e-9)


def test_particles_on_a_surface_follow_it_and_are_not_related_for_that(ppa):
    rng, sphere = np.random.default_rng(0), ball()
    points = sphere.sample(150, rng)
    x, y, z = sphere.normals_at(points).T
    angles = np.column_stack([np.arctan2(y, x), np.arccos(z), rng.uniform(0, 2 * np.pi, 150)])
    given = {"rotations": Rotation.from_euler("ZYZ", angles), "window": sphere, "n_sim": 99}
    result = toolkit.orientations(points, alpha=0.01, out="out", **given)
    found = result.to_dict()
    assert (result.verdict, found["null"]["name"]) == ("no evidence", "spin")
    assert (found["normals"]["verdict"], round(found["normals"]["median_angle"])) == ("follows", 0)
    assert set(toolkit.load("out").tables) >= {"sites", "relative", "turns", "normals", "particles"}
    assert found["explained_by"] == "axis"
    assert toolkit.orientations(points, null="shuffle", **given).verdict == "related"


def test_a_particle_that_was_picked_twice_is_merged_or_else_warned_of():
    rng = np.random.default_rng(0)
    points, rotations = rng.random((60, 3)), Rotation.random(60, rng=rng)
    rows = [*range(60), 0, 1]
    given = {"rotations": rotations[rows], "n_sim": 19}
    assert toolkit.orientations(points[rows], **given).warnings == []
    result = toolkit.orientations(points[rows], merge_duplicates=False, **given)
    assert (result.warnings[0].code, result.warnings[0].values) == ("picked-twice", {"count": 2})


def test_another_kind_is_found_in_the_frame_of_the_chosen_rows():
    rng = np.random.default_rng(0)
    points, rotations = rng.random((90, 3)) * 500, Rotation.random(90, rng=rng)
    table = pd.DataFrame(points, columns=list("xyz")).assign(score=np.arange(90) % 3)
    other = pd.DataFrame(points + rotations.apply(STEP), columns=list("xyz")).assign(score=1)
    result = toolkit.orientations(
        table, where="score>0", rotations=rotations, other=other, n_sim=19, r_max=30
    )
    site = result.tables["sites"].iloc[0]
    np.testing.assert_allclose(site[["x", "y", "z", "observed"]], [*STEP, 60], atol=0.1)


def test_the_hexamers_of_hiv_lie_on_a_lattice(shared):
    """Those of immature Gag lie on spheres, 7 to 8 nm apart."""
    table = toolkit.read_points(shared / "data/cryo/relion5_run_data.star.gz").where("image=TS_01")
    test = toolkit.neighbor_test(toolkit.Particles(table, symmetry="C6"), 10, n_sim=19, rng=0)
    assert test.null.source == "sheet"
    assert 7 < test.sites[0].distance < 8


def test_one_crystal_is_no_evidence_against_a_shuffle_and_says_so():
    rng, points = np.random.default_rng(0), np.indices((5, 5, 5)).reshape(3, -1).T
    rotations = Rotation.from_rotvec(rng.normal((0.3, 0.5, 0.7), 1e-5, (125, 3)))
    result = toolkit.orientations(points, rotations=rotations, n_sim=99)
    assert result.to_dict()["neighbours"]["sites"] == []
    (warning,) = result.warnings
    assert (warning.code, warning.values["null"]) == ("shuffle-keeps-direction", "uniform")
