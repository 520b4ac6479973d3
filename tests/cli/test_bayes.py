from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ppa as library
from ppa import Box, ClusterProcess, Pattern, infer_clusters
from records import answer_of, figures_of

WINDOW, BOX = Box((0, 0), (3000, 3000)), "--box 0:3000,0:3000"
QUICK = f"{BOX} --r-max 200 --n-sim 99 --n-boot 0 --max-sweeps 100"


def save(model="gaussian", scale=20, mu=15, name="points.csv", **more):
    process = ClusterProcess(model, kappa=50 / WINDOW.volume, scale=scale, mu=mu, **more)
    pd.DataFrame(process.sample(WINDOW, 0).points, columns=["x [nm]", "y [nm]"]).to_csv(
        name, index=False
    )
    return Pattern(library.read_points(name).points, WINDOW)


def report(folder):
    return Path(folder, "report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:The chains have not converged")
@pytest.mark.parametrize("model", [None, "gaussian"])
@pytest.mark.slow
def test_the_command_gives_what_the_function_does(ppa, model):
    expected = infer_clusters(save(), model, max_sweeps=50, rng=0)
    line = f"cluster points.csv {BOX} --method bayes --max-sweeps 50 --n-sim 19"
    run = ppa(line + f" --model {model}" * bool(model))
    result, points = run.result("ppa-cluster"), pd.read_csv("ppa-cluster/points.csv")
    assert points["cluster"].tolist() == expected.labels.tolist()
    np.testing.assert_allclose(points["probability"], expected.probability)
    assert result["inferred"]["scale"] == expected.scale.value
    upper = expected.scale.upper if expected.converged else None
    assert result["inferred"]["scale_upper"] == upper
    assert (result["inferred"]["fit_p_value"] is None) == (model is None)
    assert ("did not converge" in run.out) != expected.converged
    assert report("ppa-cluster").count("<img") == 2 + bool(model)
    assert library.load("ppa-cluster").n_clusters == expected.n_clusters > 30


def test_each_of_two_channels_has_its_own_answer(ppa):
    save()
    pd.DataFrame(WINDOW.sample(300, 0), columns=["x [nm]", "y [nm]"]).to_csv("b.csv", index=False)
    run = ppa(f"cluster points.csv --other b.csv {BOX} --method bayes --max-sweeps 25 --alpha 1e-5")
    assert run.result("ppa-cluster")["other"]["n_clusters"] == 0
    assert [table.title for table in answer_of("ppa-cluster").tables] == ["First channel"]
    assert report("ppa-cluster").count("<img") == 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cluster a.csv --method bayes --rim 1", "--rim has no effect"),
        ("cluster a.csv --model disk", "use --method bayes"),
        ("cluster a.csv --method byes", "bayes"),
        ("cluster a.csv --method bayes --model ring,disk", "--model"),
        ("analyze a.csv --shapes round", "cauchy"),
        ("batch a.csv --shapes round", "ring"),
        ("analyze a.csv --max-sweeps 2", "max_sweeps"),
    ],
)
def test_options_that_cannot_work_are_refused_before_the_file_is_read(ppa, line, message):
    ppa(line).assert_refused(message)


def test_analyze_leads_with_the_best_shape_and_keeps_the_other_estimates(ppa):
    save("disk", 40, 25)
    run = ppa(f"analyze points.csv {QUICK} --shapes gaussian,disk --alpha 0.01")
    result = run.result("ppa-analyze")
    shape = result["shape"]
    assert (shape["model"], list(shape["scores"])) == ("disk", ["disk", "gaussian"])
    assert shape["scale"] == pytest.approx(40, rel=0.04)
    assert "Gaussian σ" not in figures_of("ppa-analyze")
    assert (len(result["sizes"]["estimates"]), len(result["fits"])) == (8, 5)
    page = report("ppa-analyze")
    assert page.index("The shape of the clusters") < page.index("Other estimates of the size")


@pytest.mark.usefixtures("undrawn")
def test_where_no_shape_fits_the_size_is_that_of_the_segmentation(ppa):
    save("ring", 40, 25)
    run = ppa(f"analyze points.csv {BOX} --n-sim 39 --shapes gaussian")
    shape = run.result("ppa-analyze")["shape"]
    assert (shape["fits"], shape["source"]) == (False, "segmentation")
    assert shape["radius"] == pytest.approx(40, rel=0.1)
    assert list(figures_of("ppa-analyze")) == ["Half radius", "Points per cluster"]
    assert not answer_of("ppa-analyze").warnings  # no chains made these, so none can fail


@pytest.mark.usefixtures("undrawn")
def test_analyze_says_why_it_fitted_no_shape(ppa):
    save()
    pd.concat([pd.read_csv("points.csv")] * 2).to_csv("points.csv", index=False)
    run = ppa(f"analyze points.csv {QUICK} --merge-duplicates off")
    assert run.result("ppa-analyze")["shape"] is None
    assert "repeat a position" in run.out


@pytest.mark.usefixtures("undrawn")
def test_a_window_that_is_mostly_empty_leaves_the_size_as_it_is(ppa):
    save()
    result = ppa(f"analyze points.csv {QUICK} --box 0:9000,0:9000").result("ppa-analyze")
    assert result["shape"]["radius"] == pytest.approx(20 * 1.177, rel=0.1)
