"""Surfaces from `ppa analyze` and `ppa batch`."""

import shlex
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import ppa
from ppa import CSR, ClusterProcess, HardCore, Surface
from ppa_core.io.shapes.meshes import read_triangles
from records import figures_of
from shapes import shell_mask, sphere, write_mesh
from statistical import assert_rate
from surfaces_made import ball, grid

QUICK = "--n-sim 39 --n-radii 10 --r-max 10"
SHEET = Surface(*grid(5, 3))


def write_picks(name, points, **columns):
    pd.DataFrame(points, columns=["x [nm]", "y [nm]", "z [nm]"]).assign(**columns).to_csv(
        name, index=False
    )


@pytest.fixture
def on_sheet(command):
    """60 discs 2 nm above a sheet, 20 points 2 nm below it, 5 far above and 3 beside it."""
    write_mesh(Path("sheet.obj"), *grid(5, 3))
    front, rest = HardCore(60, radius=3.5).sample(SHEET, 0).points, SHEET.sample(28, 1)
    points = np.vstack([front, rest])
    points[:, 2] = np.repeat([2, -2, 30, 1], [60, 20, 5, 3])
    points[-3:, 0] = -1
    write_picks("picks.csv", points, kind=np.repeat(["a", "b"], [60, 28]))
    return points


def test_one_side_is_projected_tested_and_saved_for_paraview(command, on_sheet):
    run = command(f"analyze picks.csv --window sheet.obj --project 3 --side front --out o {QUICK}")
    result = run.result("o")
    assert (result["n"], result["n_dropped"], result["verdict"]) == (60, 28, "regular")
    assert result["surface"]["density_per_um2"] == pytest.approx(60 / (0.1 * 0.06))
    assert figures_of("o")["Density"][1:] == ("10,000 per µm²", "60 points on 0.006 µm²")
    assert "5 further than 3 nm, 3 beyond its border, 20 on its other side" in run.out
    table = pd.read_csv("o/projected.csv")
    np.testing.assert_allclose(table[["x", "y"]], on_sheet[table["row"], :2])
    np.testing.assert_allclose(table[["z", "height", "normal_z"]], [(0, 2, 1)] * 60, atol=1e-9)
    assert Surface(*read_triangles(Path("o/surface.vtp"))) == SHEET
    assert 'NumberOfPoints="60"' in Path("o/projected.vtp").read_text()
    assert "The surface in 3D" in Path("o/report.html").read_text("utf-8")
    assert "Surface(30 triangles, open, area 6000)" in command("info sheet.obj").out
    assert ppa.load("o").to_dict()["surface"] == result["surface"]


@pytest.mark.usefixtures("on_sheet")
def test_the_null_may_be_discs_and_two_kinds_are_compared():
    given = {"window": SHEET, "project": 3, "n_sim": 39, "n_radii": 10, "r_max": 10}
    curves = ppa.analyze("picks.csv", where="kind=a", particle_radius=3.5, **given).tables["curves"]
    assert (curves["H_upper"] == -curves["r"]).tolist() == [True] * 7 + [False] * 3
    pair = ppa.analyze("picks.csv", where="kind=a", other_where="kind=b", **given)
    assert pair.to_dict()["surface"]["other_density_per_um2"] == pytest.approx(20 / 0.006)
    assert pair.tables["projected"]["pattern"].tolist() == [0] * 60 + [1] * 20


def test_points_on_a_level_sheet_keep_their_z():
    assert ppa.analyze(SHEET.sample(20, 0), window=SHEET, n_sim=19, r_max=5).to_dict()["dim"] == 3


@pytest.mark.usefixtures("on_sheet")
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--window sheet.obj", "--surface whole"),
        ("--window sheet.obj --surface whole", "by up to 30 nm"),
        ("--window sheet.obj --project 0.5", "The nearest is 1.41 nm away"),
        ("--window sheet.obj --side back", "Add --project"),
        ("--window sheet.obj --project 3 --surface mid", "is open"),
        ("--window sheet.obj --project 3 --snap 3", "only to volumes"),
        ("--window sheet.obj --project 3 --membrane", "--membrane applies"),
        ("--window sheet.obj --project 3 --even-within 20", "Surface"),
        ("--window sheet.obj --project 3 --structure sheet.obj", "needs flat space"),
        ("--project 3", "need a membrane"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_remedy(command, flags, message):
    run = command(f"analyze picks.csv {flags}")
    assert run.status == 2
    assert message in run.err


@pytest.mark.usefixtures("undrawn")
def test_a_closed_mesh_is_a_volume_unless_a_surface_is_asked_for(command):
    write_mesh(Path("ball.obj"), *sphere(200, 60))
    surface = ball(20, 60)
    write_picks("picks.csv", 0.999 * surface.sample(50, 0))
    line = f"analyze picks.csv --window ball.obj {QUICK} --n-boot 0 --shapes none"
    assert "multiplied by 10" in command(f"{line} --project 1").err
    solid = command(f"{line} --mesh-unit A --out a").result("a")
    skin = command(f"{line} --mesh-unit A --project 1 --out b").result("b")
    assert solid["window"]["volume"] == pytest.approx(ppa.Mesh(*sphere(20, 60)).volume)
    assert skin["window"]["volume"] == pytest.approx(surface.volume)
    command("cluster picks.csv --window ball.obj --mesh-unit A --project 1").assert_refused(
        "Surface"
    )


def test_points_on_one_face_of_a_thin_skin_raise_a_doubt_that_picking_it_settles(tmp_path):
    mask = shell_mask(9, 12)
    tifffile.imwrite(tmp_path / "vesicle.tif", mask.array.astype(np.uint8))
    points = ball(9).sample(40, 0) - mask.origin
    given = {"window": tmp_path / "vesicle.tif", "voxel_size": 1, "project": 1, "simplify": 400}
    run = lambda part: ppa.analyze(points, surface=part, n_sim=19, r_max=3, **given).to_dict()  # noqa: E731
    assert run("whole")["doubts"] == ["empty window"]
    picked = run("picked")
    assert (picked["doubts"], picked["n"]) == ([], 40)
    assert picked["surface"]["area"] == pytest.approx(4 * np.pi * 81, rel=0.04)
    middle = ppa.read_surface(tmp_path / "vesicle.tif", pixel_size=2)
    assert middle.volume == pytest.approx(4 * np.pi * 21**2, rel=0.03)


def test_vesicles_of_unequal_density_keep_their_counts_and_can_be_tested_each_by_itself():
    vertices, faces = sphere(10, 30)
    two = Surface(np.vstack([vertices, vertices + 30]), np.vstack([faces, faces + 30]))
    parts = [two.of_faces(two.pieces == k).sample(n, k) for k, n in enumerate((100, 15))]
    given = {"window": two, "n_sim": 19, "r_max": 4}
    assert ppa.analyze(np.vstack(parts), null="uniform", **given).doubts == ["several regions"]
    strict = given | {"n_sim": 499, "alpha": 0.002, "n_radii": 10}
    assert ppa.analyze(np.vstack(parts), **strict).verdict == "no evidence"
    few = partial(ppa.envelope, statistic=ppa.ripley_h, r=[2, 4], n_sim=19, alpha=0.25)
    draws = [
        ppa.Pattern(
            np.vstack([parts[0][k : k + 3], two.of_faces(two.pieces == 1).sample(12, k)]), two
        )
        for k in range(0, 96, 3)
    ]
    assert_rate(
        [
            few(each, null=ppa.WithinRegions(each), rng=k).significant
            for k, each in enumerate(draws)
        ],
        0.25,
    )
    each = ppa.analyze(np.vstack(parts), per_region=True, **given)
    np.testing.assert_allclose(
        each.tables["regions"]["density"], np.array([100, 15]) / (two.volume / 2)
    )


@pytest.mark.usefixtures("undrawn")
def test_a_study_of_surfaces_pools_the_density_per_area(command):
    rows, counts = ["points,window,group"], {"even": 0, "clumped": 0}
    clusters = ClusterProcess("gaussian", kappa=0.003, scale=1.5, mu=6)
    for k, (group, process) in enumerate([("even", CSR(50)), ("clumped", clusters)] * 2):
        write_mesh(Path(f"{k}.obj"), *sphere(20, 40))
        write_picks(f"{k}.csv", points := 1.02 * process.sample(ball(20, 40), k).points)
        rows.append(f"{k}.csv,{k}.obj,{group}")
        counts[group] += len(points)
    Path("study.csv").write_text("\n".join(rows))
    run = command(
        "batch study.csv --project 1 --n-sim 79 --n-radii 10 --n-perm 19 --workers 1 --out o"
    )
    groups = {each["group"]: each for each in run.result("o")["groups"]}
    for name, count in counts.items():
        assert groups[name]["density_per_um2"] == pytest.approx(
            1e6 * count / (2 * ball(20, 40).volume)
        )
    assert groups["clumped"]["verdict"] == "clustered"
    assert "per µm²" in Path("o/report.html").read_text("utf-8")


@pytest.mark.usefixtures("undrawn")
def test_the_guide_takes_the_thylakoid_to_a_density_and_a_verdict(command, shared):
    guide = (Path(__file__).parents[2] / "docs/surfaces.md").read_text("utf-8").replace("\\\n", "")
    (line,) = (line for line in guide.splitlines() if line.startswith("ppa analyze thylakoid"))
    words = [
        shared / "data/cryo" / w if w.startswith("thyla") else w for w in shlex.split(line)[1:]
    ]
    result = command("", *words).result("ppa-analyze")
    skin = ppa.read_window(shared / "data/cryo/thylakoid_T1S1M1.obj", pixel_size=1e-4).surface
    assert (result["n"], result["verdict"], result["doubts"]) == (48, "regular", [])
    assert 2 < result["surface"]["density_per_um2"] / (48 / skin) < 2.25  # one face, less the rim
