"""`ppa check`, `ppa power` and `ppa bias --against`."""

import json
from pathlib import Path

import pytest

import ppa
from records import answer_of

QUICK = "--dims 2 --windows long --n-rep 30"


def test_a_right_estimator_passes(command, undrawn):
    run = command(f"check ppa:ripley_h --statistic h {QUICK}")
    record = run.result("ppa-check")
    assert (record["statistic"], record["n_checks"], record["passed"]) == ("H", 14, True)
    assert ppa.load("ppa-check").tables["checks"].passed.all()


def test_a_wrong_one_exits_with_1_and_keeps_its_case(command):
    Path("slip.py").write_text("import ppa\ndef k(p, r): return ppa.ripley_k(p, r).values / 2\n")
    run = command(f"check slip.py:k {QUICK}")
    record = json.loads(Path("ppa-check/result.json").read_text())
    assert (run.status, record["passed"], len(record["failures"])) == (1, False, 6)
    case = record["failures"][0]["case"]
    assert case["got"][-1] == pytest.approx(case["expected"][-1] / 2, rel=0.01)
    assert "each pair once" in Path("ppa-check/report.html").read_text(encoding="utf-8")


def test_a_test_is_told_where_it_holds(command):
    Path("ce.py").write_text("from mutants.methods import clark_evans\n")
    run = command("check ce.py:clark_evans --kind test --conditions offset,cell")
    record = json.loads(Path("ppa-check/result.json").read_text())
    assert (run.status, record["holds"]) == (1, {"coordinates": True, "outlines": False})
    (failure,) = record["failures"]
    assert failure["case"]["specimen"] == "cell"
    assert failure["mistake"] in Path("ppa-check/report.html").read_text(encoding="utf-8")
    assert list(ppa.load("ppa-check").tables["checks"].passed) == [True, True, False, True]


def test_a_right_segmentation_passes(command, undrawn):
    run = command("check ppa:cluster --kind segmentation --conditions cell --n-rep 6 --alpha 0.1")
    assert run.result("ppa-check")["holds"] == {"outlines": True}
    assert list(ppa.load("ppa-check").tables["checks"].allowed) == [0.1, 0.2]


def test_power_rises_with_the_field(command):
    model = "gaussian --kappa 100 --scale 0.005 --mu 1 --beta 0.5 --r-max 0.02 --n-radii 2"
    run = command(f"power {model} --vary points --sizes 15,200 --n-rep 30 --n-sim 19")
    few, many = run.result("ppa-power")["power"]["power"]
    assert few < 0.8 < many
    needed = run.result("ppa-power")["needed"]
    assert 15 < needed < 200
    assert f"{needed:.0f} points" in run.out
    assert set(ppa.load("ppa-power").tables["k_standard_error"]["size"]) == {15, 200}


def test_estimators_are_compared_on_the_same_patterns(command):
    command("bias k --against k/none --model matern --intensity 50 --distance 0.03 --n-rep 30")
    assert [row[0] for row in answer_of("ppa-bias").tables[0].rows] == ["k/none"]
    last = ppa.load("ppa-bias").tables["comparison"].iloc[-1]
    assert last.bias_gap_upper < -0.1 * last.truth  # a fifth of the pairs are lost at r = 0.25


@pytest.mark.parametrize(
    ("line", "truth"),
    [
        ("nearest --n 100", "G"),
        ("g --truth G --n 100 --width 0.01", "g"),
        ("cross-k --model linked --kappa 100 --scale 0.01 --mu 2", "cross-K"),
    ],
)
def test_the_further_truths_have_names(command, undrawn, line, truth):
    run = command(f"bias {line} --r-max 0.05 --n-radii 2 --n-rep 50")
    record = run.result("ppa-bias")
    assert (record["truth"], record["verdict"]) == (truth, "no evidence")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check ripley_k", "Give module:function"),
        ("check ppa:ripley_k --statistic X", "Unknown statistic"),
        ("check ppa:cluster --kind clusters", "Unknown kind of function"),
        ("check ppa:cluster --kind segmentation --windows box", "--windows has no effect"),
        ("check ppa:clustering_test --conditions even", "--conditions has no effect"),
        ("check ppa:ripley_k --dims two", "Give 2, 3 or both"),
        ("check ppa:ripley_k --windows round", "Unknown kind of window"),
        ("power csr --n 10 --sizes 2", "Add --vary"),
        ("power csr --n 10 --n-sim 5", "cannot fall to alpha"),
        ("power linked --kappa 9 --scale 1 --mu 2", "two kinds"),
        ("bias k --against k --n 9", "named twice"),
        ("bias k --against l --sweep n=5,9", "use ppa compare"),
        ("bias k --against r_a --truth 1 --n 50 --n-rep 30", "same thing"),
    ],
)
def test_bad_input_is_refused(command, line, message):
    command(line).assert_refused(message)
