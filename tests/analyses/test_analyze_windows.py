import re
from pathlib import Path

import mrcfile
import numpy as np
import pandas as pd
import pytest

import shapes
from ppa_core import Mask, Pattern
from ppa_estimators import ripley_h
from ppa_sim import CorrelatedPair, HardCore

pytestmark = pytest.mark.usefixtures("unshaped")

LABELS = np.zeros((8, 30, 40), dtype=np.int8)
LABELS[2:5], LABELS[6] = 1, 2
SHEET = Mask(LABELS == 1, spacing=2)


def save(points, name="points.csv"):
    pd.DataFrame(points, columns=["x [nm]", "y [nm]", "z [nm]"]).to_csv(name, index=False)


@pytest.fixture(autouse=True)
def files(ppa):
    mrcfile.write("mask.mrc", LABELS, voxel_size=20)
    mrcfile.write("bare.mrc", LABELS)
    shapes.write_mesh(Path("sheet.obj"), *shapes.cuboid(*10 * np.array(SHEET.bounds)))
    save(SHEET.sample(60, rng=0))


@pytest.mark.slow
def test_a_geodesic_run_snaps_by_the_distance_that_its_error_gave(ppa):
    points = SHEET.sample(60, rng=0) + np.array([0, 0, 2])
    save(points)
    line = "analyze points.csv --window mask.mrc --label 1 --metric geodesic --membrane --n-sim 19"
    distance = re.search(r"Pass --snap (\S+)", ppa(line).err)[1]
    result = ppa(f"{line} --snap {distance} --per-particle 9").result("ppa-analyze")
    assert (result["n_snapped"], result["correction"]) == ((points[:, 2] > 9).sum(), "ohser")
    assert [Path(entry["path"]).name for entry in result["inputs"]] == ["points.csv", "mask.mrc"]

    curves, pattern = pd.read_csv("ppa-analyze/curves.csv"), Pattern(points, SHEET, outside="snap")
    np.testing.assert_allclose(
        curves.H, ripley_h(pattern, curves.r, metric="geodesic", membrane=True).values
    )
    assert len(pd.read_csv("ppa-analyze/particles.csv")) == 60


@pytest.mark.parametrize(
    "window",
    [
        "sheet.obj --mesh-unit A",
        "bare.mrc --label 1 --voxel-size 2",
        "bare.mrc --label 1 --pixel-size 2",
    ],
)
@pytest.mark.slow
def test_windows_arrive_in_nanometres(ppa, window):
    result = ppa(f"analyze points.csv --n-sim 19 --window {window}").result("ppa-analyze")
    assert result["window"]["volume"] == pytest.approx(SHEET.volume)


@pytest.mark.parametrize("size", ["--particle-radius 2.5", "--particle-shape ball.stl"])
@pytest.mark.slow
def test_the_size_of_particles_explains_their_spacing(ppa, size):
    save(HardCore(100, radius=2.5).sample(SHEET, rng=0).points)
    shapes.write_mesh(Path("ball.stl"), *shapes.sphere(2.6, 60))
    line = "analyze points.csv --window mask.mrc --label 1 --n-sim 39 --r-max 4.5"
    assert ppa(line).result("ppa-analyze")["verdict"] == "regular"
    assert ppa(f"{line} {size}").result("ppa-analyze")["p_value"] == 1


def test_a_second_table_gives_the_cross_function(ppa):
    pair = CorrelatedPair(60, mean=2, sd=0.3).sample(SHEET, rng=0)
    save(pair.points[:60])
    save(pair.points[60:], "partners.csv")
    run = ppa("analyze points.csv --other partners.csv --window mask.mrc --label 1 --r-max 6")
    assert "closer together than chance" in run.out
    assert run.result("ppa-analyze")["aggregation"]["radius"] == pytest.approx(2.5, abs=0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--window bare.mrc", "voxel size of bare.mrc is unknown"),
        ("--window mask.mrc --label 5", "no voxel with label 5"),
        ("--window sheet.obj", "multiplied by 10"),
        ("--window absent.mrc", "No such file"),
        ("--window mask.mrc --box 0:1,0:1,0:1", "Give one of them"),
        ("--label 1", "Add --window"),
        ("--metric geodesic", "need a Mask"),
        ("--particle-radius 30", "of 60 particles fitted"),
        ("--particle-shape mask.mrc", "not a mesh"),
    ],
)
def test_bad_input_gives_one_line(ppa, options, message):
    ppa(f"analyze points.csv {options}").assert_refused(message)


@pytest.mark.slow
def test_real_picks_in_their_membrane(ppa, shared):
    folder = shared / "data/cryo"
    files = folder / "thylakoid_picks.csv", "--window", folder / "thylakoid_T1S1M1.mrc.gz"
    ppa("analyze", *files).assert_refused("53 of 105 points lie outside")
    run = ppa("analyze --snap 0.8 --metric geodesic --r-max 20 --n-sim 39", *files)
    assert run.result("ppa-analyze")["verdict"] == "regular"
