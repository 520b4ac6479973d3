import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ppa_core import Box
from ppa_estimators import ripley_k
from ppa_sim import CSR
from ppa_validation import bias_study
from ppa_validation.lab.named import NAMED
from records import answer_of

CLUSTERS = "--model gaussian --kappa 100 --scale 0.008 --mu 8 --r-max 0.08 --n-rep 30"
OWN = """
from itertools import cycle

from ppa_estimators import ripley_k

def alternating(pattern, values=cycle([0, 2])):
    return next(values)

def n_squared(pattern, r):
    return ripley_k(pattern, r).values * (pattern.n - 1) / pattern.n

def flaky(pattern):
    assert pattern.points[0, 0] > 0.3, "too far left"
    return pattern.n

def count(process):
    return process.n

anonymous = lambda pattern: 1
"""


@pytest.fixture(autouse=True)
def own_module(ppa, monkeypatch):
    Path("mine.py").write_text(OWN, encoding="utf-8")
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("mine", None)


def saved():
    return json.loads(Path("ppa-bias/result.json").read_text(encoding="utf-8"))


def test_an_own_estimator_past_the_bound_exits_with_1_and_is_saved(ppa):
    run = ppa("bias mine:n_squared --truth K --n 10 --n-radii 1 --n-rep 500 --max-bias 0.01")
    assert (run.status, saved()["verdict"], saved()["passed"]) == (1, "exceeds", False)
    assert Path(saved()["inputs"][0]["path"]).name == "mine.py"


def test_a_built_in_estimator_passes_with_the_numbers_of_the_library(ppa):
    run = ppa("bias k --n 100 --n-radii 2 --n-rep 100 --max-bias 0.05 --seed 4")
    assert run.result("ppa-bias")["passed"] is True
    options = {"truth": "K", "r": [0.125, 0.25], "n_rep": 100, "rng": 4}
    study = bias_study(ripley_k, CSR(100), Box((0, 0), (1, 1)), **options)
    np.testing.assert_allclose(pd.read_csv("ppa-bias/bias.csv").bias, study.bias, rtol=1e-10)
    assert run.out.splitlines()[0] in Path("ppa-bias/report.html").read_text("utf-8")


def test_failed_replicates_are_shown_and_fail_a_bound(ppa):
    line = "bias mine.py:flaky --truth mine:count --sweep n=3,4 --n-rep 100 --max-bias 0.1"
    run = ppa(line)
    assert (run.status, "raised AssertionError: too far left" in run.out) == (1, True)
    assert saved()["verdict"] == "too many failed"
    assert ppa(f"{line} --max-failed 70").status == 0
    assert [study["values"]["mean"] for study in saved()["studies"]] == [[3], [4]]


@pytest.mark.parametrize(
    ("flags", "verdict"),
    [
        ("--truth 0.5", "biased"),
        ("--truth 0.5 --max-bias 0.2", "exceeds"),
        ("--truth 0.5 --max-bias 0.99", "may exceed"),
        ("--truth 0.5 --max-bias 1.01", "may be within"),
        ("--truth 0.5 --max-bias 1.01 --absolute", "within"),
        ("--truth 1", "no evidence"),
    ],
)
@pytest.mark.usefixtures("undrawn")
def test_the_verdict_sets_the_bound_against_the_bias_and_its_interval(ppa, flags, verdict):
    # The mean is exactly 1, and its 99.9% interval 1 ± 3.4 / √99.
    ppa(f"bias mine:alternating --n 1 --n-rep 100 {flags}")
    assert saved()["verdict"] == verdict


def test_a_sweep_says_for_each_setting_what_it_could_have_detected(ppa):
    ppa("bias k --sweep n=20,40 --n-radii 1 --n-rep 30")
    few, many = (table.rows[-1] for table in answer_of("ppa-bias").tables)
    assert few[0] == many[0] == "Smallest detectable bias"
    assert few[1] != many[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("csr --n 7", "7 independent uniform points"),
        ("csr --intensity 7 --error 0.01 --blinks 3", "intensity 7, each point seen a geometric"),
        ("disk --kappa 9 --scale 0.1 --mu 2 --beta 0.8", "mean 2, and a share 0.2 of uniform"),
        ("ising --scale 0.2 --spacing 0.1 --intensity 9", "spacing 0.1, correlation length 0.2"),
        ("hardcore --n 5 --radius 0.01", "5 hard particles of radius 0.01 (sequential packing"),
        ("sinusoid --n 5", "5 points, uniform where a sinusoid of 4 cycles exceeds 0.8"),
        ("pair --n 5 --distance 0.2 --distance-sd 0.1", "mean 0.2 and standard deviation 0.1"),
    ],
)
def test_the_methods_give_the_process_in_words(ppa, options, words):
    ppa(f"simulate {options} --seed 0")
    assert words in Path("ppa-simulate/report.html").read_text("utf-8")


def test_a_run_with_no_values_fails_even_without_a_bound(ppa):
    run = ppa("bias k --n 1 --n-rep 30")
    (study,) = saved()["studies"]
    assert (run.status, saved()["verdict"], study["n_failed"]) == (1, "too few values", 30)
    assert next(iter(study["errors"])).rstrip(".") in run.out


@pytest.mark.parametrize("name", NAMED)
@pytest.mark.slow
def test_each_built_in_estimator_is_near_what_it_is_known_to_give(ppa, name):
    # In units of the truth: p at this crowding, the lower bound of p, and m.
    expected = {"r_a": 2.93, "normalized": 2.24, "exponential": 1.53}.get(name, 1)
    # J is a ratio of two shares that vanish at large radii, and cross-K needs two kinds of points.
    process = {
        "j": CLUSTERS.replace("0.08", "0.02"),
        "cross-k": CLUSTERS.replace("gaussian", "linked"),
    }.get(name, CLUSTERS)
    (study,) = ppa(f"bias {name} {process} --n-radii 30").result("ppa-bias")["studies"]
    ratio = study["values"]["mean"][-1] / study["values"]["truth"][-1]
    assert ratio == pytest.approx(expected, rel=0.3)
    assert name in " ".join(ppa("bias --help").out.split()).replace("- ", "-")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("kk --n 9", "Give module:function, or choose from: k"),
        ("absent:f --n 9 --truth 1", "Cannot import absent (ModuleNotFoundError"),
        ("absent.py:f --n 9 --truth 1", "no file absent.py"),
        ("mine:other --n 9 --truth 1", "no function 'other'"),
        ("mine:flaky --n 9", "Add --truth"),
        ("mine:flaky --n 9 --truth 1 --correction none", "--correction has no effect"),
        ("k --n 9 --correction ripley", "Unknown correction"),
        ("k --n 9 --truth size", "Unknown truth"),
        ("k --n 9 --sweep n=1,2", "given twice"),
        ("k --n 9 --sweep sigma=1,2", "Unknown parameter"),
        ("k --sweep n", "Cannot read --sweep"),
        ("k --n 9 --max-bias -1", "--max-bias is -1"),
        ("k --n 9 --n-rep 3", "at least 30"),
        ("h --n 9 --n-rep 30 --max-bias 0.1", "Add --absolute"),
        ("r_a --n 9", "no scale for CSR"),
        (f"corrected {CLUSTERS} --n-boot 5", "at least 39"),
        (f"fit {CLUSTERS} --assume ising", "Unknown shape"),
    ],
)
def test_bad_input_gives_one_line(ppa, line, message):
    ppa(f"bias {line}").assert_refused(message)


@pytest.mark.slow
def test_a_lambda_runs_in_other_processes(ppa):
    assert ppa("bias mine:anonymous --n 9 --truth 1 --workers 2").status == 0
