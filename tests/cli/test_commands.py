import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

from ppa import load
from ppa.result import as_the_command_prints
from ppa_core import Box, read_points, read_window
from ppa_sim import CSR, ClusterProcess, CorrelatedPair, HardCore, IsingProcess, Localized, Sinusoid
from ppa_theory import ClusterModel
from records import contents


@pytest.mark.parametrize(
    ("line", "process"),
    [
        ("csr --n 50", CSR(50)),
        ("csr --intensity 9", CSR(intensity=9)),
        (
            "cauchy --kappa 3 --scale 0.1 --mu 4 --beta 0.5 --counts fixed",
            ClusterProcess("cauchy", kappa=3, scale=0.1, mu=4, beta=0.5, counts="fixed"),
        ),
        (
            "ising --scale 0.3 --spacing 0.1 --intensity 9",
            IsingProcess(scale=0.3, spacing=0.1, intensity=9),
        ),
        (
            "hardcore --n 20 --radius 0.1 --packing equilibrium",
            HardCore(20, radius=0.1, method="equilibrium"),
        ),
        (
            "sinusoid --n 30 --cycles 2,1 --threshold 0.5",
            Sinusoid(30, cycles=(2, 1), threshold=0.5),
        ),
        (
            "csr --intensity 3 --error 0.1,0.2 --blinks 3 --blink-counts poisson",
            Localized(CSR(intensity=3), error=(0.1, 0.2), blinks=3, counts="poisson"),
        ),
    ],
)
def test_simulate_saves_the_pattern_of_its_seed(ppa, line, process):
    seed = ppa(f"simulate {line} --box -1:2,0:4").result("ppa-simulate")["seed"]
    expected = process.sample(Box((-1, 0), (2, 4)), seed).points
    np.testing.assert_array_equal(read_points("ppa-simulate/points.csv").points, expected)


def test_a_simulated_pair_can_be_analysed_with_the_printed_command(ppa):
    run = ppa("simulate pair --n 80 --distance 0.02 --distance-sd 0.004 --seed 1")
    expected = CorrelatedPair(80, mean=0.02, sd=0.004).sample(Box((0, 0), (1, 1)), 1).points
    saved = [read_points(f"ppa-simulate/{name}.csv").points for name in ("points", "other")]
    np.testing.assert_array_equal(saved, np.split(expected, 2))
    result = ppa(run.out.partition("To analyse it: ppa ")[2], "--n-sim", 39).result("ppa-analyze")
    assert result["n_other"] == 80


def test_simulated_localisations_name_their_molecule_and_their_cluster(ppa):
    ppa("simulate ball --kappa 9 --scale 0.02 --mu 5 --error 0.001 --blinks 4 --seed 1")
    table = pd.read_csv("ppa-simulate/points.csv")
    assert table.cluster.nunique() < table.molecule.nunique() < len(table)
    for name, width in (("molecule", 0.01), ("cluster", 0.05)):
        assert table.groupby(name).x.agg(np.ptp).max() < width


def test_simulate_fills_a_mask(ppa):
    labels = np.zeros((20, 30), dtype=np.uint8)
    labels[5:10, 20:] = 2
    tifffile.imwrite("mask.tif", labels)
    result = ppa("simulate csr --n 99 --window mask.tif --label 2 --voxel-size 10")
    assert result.result("ppa-simulate")["inputs"][0]["path"] == "mask.tif"
    points = read_points("ppa-simulate/points.csv").points
    assert read_window("mask.tif", label=2, pixel_size=10).contains(points).all()


def test_theory_prints_and_saves_its_results(ppa):
    run = ppa("theory gaussian --scale 10 --kappa 1e-4 --side 50 --n 1000 --r-max 6 --out t")
    expected = {"p_min": 2.241813, "r_a": 28.02039, "m": 1.535783, "p_normalized": 2.184134}
    values = run.result("t")["values"]
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    assert "K(r) = " in run.out
    curves = pd.read_csv("t/curves.csv")
    assert curves.r[curves.H.idxmax()] == pytest.approx(values["r_a"])


def test_theory_sees_a_users_model_through_the_microscope(ppa, tmp_path):
    (tmp_path / "own_ball.py").write_text(
        "import ppa, sympy\n"
        "ball = ppa.cluster_model('gaussian', 3).stretched(sympy.Symbol('size'))\n"
    )
    assert ppa("theory own_ball.py:ball --out free").result("free")["values"] == {}
    run = ppa(
        "theory own_ball.py:ball --set size=3 --error 8,8,50 --project --scale 2 "
        "--kappa 1e-4 --out t"
    )
    # That is a 2D Gaussian with σ = 10, as above.
    assert run.result("t")["values"]["r_a"] == pytest.approx(28.02039, rel=1e-6)


def test_theory_reads_a_rule_and_fits_with_a_psf(ppa):
    ppa("theory vargamma --scale 20 --kappa 1e-5 --error 5 --psf --r-min 0.3 --out psf")
    run = ppa("theory gaussian --rule g-1=(g(0)-1)/2 --scale 10 --kappa 1e-4 --out t")
    assert run.result("t")["values"]["rule_radius"] == pytest.approx(20 * np.sqrt(np.log(2)))
    fit = run.result("psf")["values"]
    assert (fit["m"], fit["l"], fit["own"]) == pytest.approx((1, 1, 0), abs=1e-6)
    assert ppa("theory ising --fit-formulas --out f").result("f")["fit_formulas"]["m"] == "1/2"


def test_theory_counts_the_blinks_of_labelled_molecules(ppa):
    ppa(
        "theory disk --blinks 2 --blink-counts fixed --mu 10 --efficiency 0.5 --error 1 --scale 9 "
        "--kappa 1e-4 --out t"
    )
    last = pd.read_csv("t/curves.csv").iloc[-1]
    assert last.K - np.pi * last.r**2 == pytest.approx(1e4 * (1 + 0.5 / 5))


@pytest.mark.parametrize(
    "model", ["disk --dim 3", "cauchy", "vargamma", "ring", "ring --error 0.2", "ising", "powerlaw"]
)
def test_theory_in_latex_is_nothing_but_latex(ppa, model):
    before, _, after = ppa(f"theory {model} --latex").out.partition(r"\begin{aligned}")
    outside = before + after.partition(r"\end{aligned}")[2]
    assert "p_min" in outside
    assert all(line.startswith("%") for line in outside.splitlines() if line)


def test_validate_writes_claims_figures_and_pages(ppa):
    run = ppa("validate shivanandan.powerlaw")
    claim = run.result("paper_figures")["claims"][0]
    assert {"id", "source", "published", "computed", "tolerance", "verdict"} <= claim.keys()
    names = {path.name for path in Path("paper_figures").iterdir()}
    assert names == {
        ".ppa-files.json",
        "claims.csv",
        "index.html",
        "report.html",
        "result.json",
        "shivanandan-figS5.csv",
        "shivanandan-figS5.png",
    }


@pytest.mark.parametrize(
    "line",
    [
        "simulate linked --kappa 9 --scale 0.02 --mu 5",
        "simulate image --n 1",
        "cluster in/points.csv --other in/other.csv --method tesseler --alpha 1",
        "cluster in/points.csv --method bayes --model gaussian --max-sweeps 20 --n-sim 19",
        "measure cells/image.tif --mask cells/labels.tif --block 4 --n-sim 19 --n-radii 2",
        "theory disk --scale 1 --kappa 1",
        "validate shivanandan.powerlaw",
        "bias k --n 9 --n-rep 30 --against k/none",
        "bias r_a --model disk --kappa 30 --scale 0.02 --sweep mu=5,9 --n-rep 30",
        "check ppa:ripley_l --dims 2 --windows square --n-rep 30",
        "power csr --n 9 --n-rep 30 --n-sim 19 --n-radii 2",
    ],
)
@pytest.mark.slow
def test_a_loaded_result_says_and_draws_what_the_run_did(ppa, line):
    if "in/" in line:
        ppa("simulate linked --kappa 20 --scale 0.01 --mu 10 --seed 0 --out in")
    if "cells/" in line:
        ppa("simulate image --n 2 --seed 0 --out cells")
    run = ppa(f"{line} --figures png --out run")
    loaded = load("run")
    assert f"{as_the_command_prints(loaded)}\n\n" in run.out
    loaded.save("again", figures="png")
    assert contents("again") == contents("run")


def test_a_failed_claim_exits_with_1_and_is_saved(ppa, monkeypatch):
    honest = ClusterModel.p
    monkeypatch.setattr(ClusterModel, "p", lambda self, crowding: 1.001 * honest(self, crowding))
    run = ppa("validate shivanandan.powerlaw --out v")
    assert (run.status, "1 failed" in run.out) == (1, True)
    assert json.loads(Path("v/result.json").read_text(encoding="utf-8"))["passed"] is False


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate gaussian --kappa 5", "Add --scale, --mu"),
        ("simulate csr --n 5 --mu 3", "no use for --mu"),
        ("simulate csr --n 5 --blinks 3", "Add --error"),
        ("simulate csr --n 5 --error wide", "Cannot read --error"),
        ("simulate csr --n 5 --label 1", "Add --window"),
        ("simulate csr --n 5 --box 0:1,0:1 --window m.tif", "Leave one out"),
        ("simulate pair --n 5", "Add --distance, --distance-sd"),
        ("simulate powerlaw", "Choose from: csr"),
        ("simulate csr --n 5 --box 0:1,2:2", "flat along y"),
        ("simulate csr --n 5 --seed -1", "seed is -1"),
        ("simulate ising --scale 1e-5 --spacing 0.1 --intensity 9", "finer cells"),
        ("simulate ising --scale 1 --spacing 1e-320 --intensity 9", "lattice sites"),
        ("theory gaussian --scale 1 --kappa 1 --beta 0", "Raise beta"),
        ("theory ising --counts fixed", "no count"),
        ("theory thomas", "Choose from: gaussian"),
        ("theory ising --scale 1 --kappa 1", "Give scale and amplitude"),
        ("theory disk --kappa 1", "Add --scale"),
        ("theory disk --side 50", "Give --side and --n"),
        ("validate nothing", "Unknown study"),
    ],
)
def test_bad_input_gives_one_line(ppa, line, message):
    ppa(line).assert_refused(message)


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("ppa_cli.app", {"numpy", "numba", "sympy", "matplotlib", "pandas"}),
        ("ppa_estimators", {"sympy", "matplotlib", "pandas", "lmfit"}),
    ],
)
def test_heavy_libraries_load_only_when_needed(module, heavy):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert module in loaded
    assert not heavy.intersection(loaded)
