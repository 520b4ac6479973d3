import html
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import brute_force
from ppa_core import Box, Pattern, replicate
from ppa_theory import cluster_model
from records import answer_of, figures_of
from statistical import assert_rate


def save(points, name="points.csv"):
    pd.DataFrame(points, columns=list("xyz"[: len(points[0])])).to_csv(name, index=False)


@pytest.mark.slow
def test_simulated_clusters_are_found_at_the_scale_that_theory_predicts(ppa):
    ppa("simulate disk --kappa 400 --scale 0.005 --mu 20 --seed 1")
    run = ppa("analyze ppa-simulate/points.csv --r-max 0.025 --max-sweeps 25 --n-boot 0")
    result = run.result("ppa-analyze")
    assert (result["verdict"], result["envelope"]["p_value"]) == ("clustered", 0.005)
    assert "the bounding box is used" in run.out
    r_a = 0.005 * cluster_model("disk").p(400 * 0.005**2)
    assert result["aggregation"]["radius"] == pytest.approx(r_a, rel=0.06)
    assert result["fits"][1]["scale"] == pytest.approx(0.005, rel=0.1)
    assert (result["shape"]["model"], result["shape"]["scale"]) == (
        "disk",
        pytest.approx(0.005, rel=0.015),
    )

    page = Path("ppa-analyze/report.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * 3


def test_the_curves_are_those_of_the_definition_in_3d(ppa):
    points = np.random.default_rng(0).random((12, 3))
    save(points)
    ppa("analyze points.csv --box 0:1,0:1,0:1 --r-max 0.5 --n-radii 4 --correction translation")
    curves = pd.read_csv("ppa-analyze/curves.csv")
    k = brute_force.ripley_k(Pattern(points, Box([0] * 3, [1] * 3)), curves.r, "translation")
    np.testing.assert_allclose(curves.K, k)
    np.testing.assert_allclose(curves.H, np.cbrt(3 * k / (4 * np.pi)) - [0.125, 0.25, 0.375, 0.5])


def test_a_lattice_is_called_regular(ppa):
    save(np.indices((20, 20)).reshape(2, -1).T)
    assert ppa("analyze points.csv --r-max 0.9").result("ppa-analyze")["verdict"] == "regular"


@pytest.mark.usefixtures("undrawn", "unshaped")
def test_rounding_to_pixels_is_not_mistaken_for_a_pattern(ppa):
    def rejects(rng):
        save(rng.integers(0, 64, (1500, 2)))
        run = ppa("analyze points.csv --n-sim 19 --r-max 5 --n-radii 20")
        assert "grid of 1 x 1" in run.out
        return run.result("ppa-analyze")["p_value"] <= 0.05

    assert_rate(replicate(rejects, 12, rng=0), 0.05)


@pytest.mark.parametrize(
    ("flags", "verdict", "p"), [("", "undecided", None), ("--null uniform", "no evidence", 1)]
)
def test_two_points_show_nothing(ppa, flags, verdict, p):
    save([(0, 0), (1, 1)])
    result = ppa(f"analyze points.csv {flags}").result("ppa-analyze")
    assert (result["verdict"], result["p_value"], result["fits"]) == (verdict, p, [])


@pytest.mark.slow
def test_a_range_that_is_too_short_gives_no_peak(ppa):
    ppa("simulate gaussian --kappa 20 --scale 0.03 --mu 100 --seed 1")
    ppa("analyze ppa-simulate/points.csv --r-max 0.02 --null uniform --shapes none")
    assert any("--r-max" in each for each in answer_of("ppa-analyze").warnings)
    assert "Peak of H" not in figures_of("ppa-analyze")


def test_what_was_dropped_or_doubtful_is_printed_and_saved(ppa):
    save(np.vstack([np.random.default_rng(0).random((30, 2)), (5, 5)]))
    run = ppa("analyze points.csv --box 0:1,0:1 --outside drop --correction isotropic --r-max 0.8")
    result = run.result("ppa-analyze")
    assert (result["n"], result["n_dropped"], len(result["warnings"])) == (30, 1, 1)
    assert "1 point(s) of points.csv outside the window were dropped" in run.out
    assert "miss the window" in run.out


def test_the_command_in_the_report_repeats_the_run(ppa):
    save(np.random.default_rng(0).random((50, 2)) - 1, "a <b> c.csv")
    first = ppa("analyze --seed 5 --box=-1:0,-1:0 --out first", "a <b> c.csv").result("first")
    page = Path("first/report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    words = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", page)[1]))
    assert ppa("", *words[1:]).result("ppa-analyze") == first


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x,y\n", "", "no points"),
        ("x,y\n1,1\n", "", "at least 2 points"),
        ("x,y\n1,1\n", "--box 0:2,0:2", "one point"),
        ("x,y\n1,1\nnan,2\n", "", "line 3"),
        ("x,y\n1,1\n2,1\n", "", "flat along y"),
        ("x,y\n1,1\n2,2\n", "--r-max -1", "above 0"),
        ("x,y\n1,1\n2,2\n", "--box 0:3,0:3,0:3", "2D but the window is 3D"),
        ("x,y\n1,1\n2,2\n", "--box 0,0,3,3", "start:end"),
        ("x,y\n1,1\n2,2\n", "--box 0:1,0:1", "--outside drop"),
        ("x,y\n1,1\n2,2\n", "--n-sim 5", "at least 19"),
        ("x,y\n1,1\n2,2\n", "--out points.csv", "Cannot write"),
    ],
)
def test_bad_input_gives_one_line_and_no_results(ppa, text, options, message):
    Path("points.csv").write_text(text)
    ppa(f"analyze points.csv {options}").assert_refused(message)
    assert not list(Path().glob("*/*"))


@pytest.mark.slow
def test_real_localisations(ppa, shared):
    path = shared / "data/light/nieves/FGFR1_MCF7_AF647_4.csv"
    result = ppa("analyze --frame-column none", path).result("ppa-analyze")
    assert (result["n"], result["verdict"]) == (4457, "clustered")
    assert result["aggregation"]["interior"]


@pytest.mark.parametrize(("name", "is_clustered"), [("CSRPar1", False), ("ClusterPar1", True)])
@pytest.mark.usefixtures("undrawn")
@pytest.mark.slow
def test_movies_that_another_program_simulated(ppa, shared, name, is_clustered):
    run = ppa("analyze --n-sim 19 --n-radii 10", shared / f"data/light/blinking/{name}.csv")
    assert (run.result("ppa-analyze")["verdict"] == "clustered") == is_clustered
