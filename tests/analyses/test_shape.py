"""`analyze` and `cluster` give the size and the count of molecules, with the error taken out."""

from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import ppa
from records import codes, refused

pytestmark = pytest.mark.usefixtures("undrawn")
FIELD, QUICK = ppa.Box((0, 0), (3000, 3000)), {"n_sim": 39, "n_radii": 3, "r_max": 100}
HALF = np.sqrt(2 * np.log(2))  # the half radius of a Gaussian of σ = 1


def clusters(count=30, mu=20, sigma=20, background=300, seed=0):
    rng = np.random.default_rng(seed)
    members = rng.uniform(200, 2800, (count, 1, 2)) + rng.normal(0, sigma, (count, mu, 2))
    return np.vstack([*members, FIELD.sample(background, rng)])


def blurred(points, error, **columns):
    seen = points + np.random.default_rng(1).normal(0, error, points.shape)
    return pd.DataFrame(seen, columns=["x [nm]", "y [nm]"]).assign(**columns)


def filmed(points, error=20, **columns):
    """Each molecule is seen four times on average, about 20 frames apart."""
    rng = np.random.default_rng(2)
    blinks = rng.geometric(1 / 4, len(points))
    steps = [rng.integers(20_000) + rng.geometric(1 / 20, each).cumsum() for each in blinks]
    return blurred(points.repeat(blinks, axis=0), error, frame=np.concatenate(steps), **columns)


@pytest.mark.slow
def test_a_movie_on_a_background_gives_the_size_and_count_of_its_molecules(tmp_path):
    """The window is four times the specimen, and the uncertainties are in micrometres."""
    table = filmed(clusters(background=600), sd=0.02)
    result = ppa.analyze(table, box="-500:5500,-500:5500", **QUICK, out=tmp_path)
    shape, molecules = result.shape, result.molecules
    assert (shape["of"], shape["source"]) == ("molecules", "likelihood")
    assert shape["radius_lower"] < shape["radius"] < shape["radius_upper"]
    assert shape["radius"] == pytest.approx(20 * HALF, rel=0.15)
    assert shape["mu"] == pytest.approx(20, rel=0.15)
    assert molecules["clusters"]["scale"] == pytest.approx(shape["radius"] / HALF)
    assert molecules["n_lower"] < molecules["n"] == pytest.approx(1200, rel=0.06)
    assert molecules["blinks"] * molecules["n"] == pytest.approx(len(table))
    assert "uncertainties-rescaled" in codes(*result.warnings)
    loaded = ppa.load(tmp_path)
    assert (loaded.shape, loaded.summary()) == (shape, result.summary())


@pytest.mark.parametrize(
    ("stated", "sigma", "warnings"),
    [
        (20, 20, []),
        (2000, 20 * 2**0.5, ["uncertainties-too-large"]),
        (0.2, 20 * 2**0.5, ["uncertainties-too-small"]),
    ],
)
def test_without_frames_the_stated_error_is_taken_out_unless_it_cannot_be_right(
    stated, sigma, warnings
):
    result = ppa.analyze(blurred(clusters(), 20, sd=stated), shapes="gaussian", **QUICK)
    assert result.shape["scale"] == pytest.approx(sigma, rel=0.15)
    assert codes(*result.warnings) == warnings
    assert (result.shape["error"] == 0) == bool(warnings)


def test_several_cells_get_one_size():
    cells = [blurred(clusters(12, seed=k) + 4000 * k, 0, cell_id=k + 1) for k in range(2)]
    result = ppa.analyze(pd.concat(cells), shapes="gaussian", **QUICK)
    assert result.shape["scale"] == pytest.approx(20, rel=0.15)


def test_blinks_are_measured_once_and_linked_once(monkeypatch, unshaped):
    from ppa_estimators.blinking import blinks, linking

    spies = []
    for module, name in ((blinks, "find_spot"), (linking, "_Linker")):
        spies.append(Mock(wraps=getattr(module, name)))
        monkeypatch.setattr(module, name, spies[-1])
    ppa.batch([filmed(clusters(5, background=100))], workers=1, n_perm=39, **QUICK)
    assert [spy.call_count for spy in spies] == [1, 1]


def test_frames_that_cannot_settle_the_molecules_give_no_size_and_no_count():
    table = filmed(clusters(10))
    table["x [nm]"] += table["frame"] / 100  # drift
    result = ppa.analyze(table, **QUICK)
    assert (result.verdict, result.shape, result.molecules["n"]) == ("undecided", None, None)


def test_chains_that_have_not_converged_give_no_interval(monkeypatch):
    monkeypatch.setattr("ppa_estimators.likelihood.convergence.Convergence.reached", False)
    table, short = blurred(clusters(), 0), {"max_sweeps": 20}
    analysed = ppa.analyze(table, shapes="gaussian", **short, **QUICK)
    segmented = ppa.cluster(table, method="bayes", model="gaussian", **short, n_sim=19)
    for result, record in (
        (analysed, analysed.shape),
        (segmented, segmented.to_dict()["inferred"]),
    ):
        assert not record["converged"]
        assert {record[key] for key in record if key.endswith(("_lower", "_upper"))} == {None}
        assert "% interval" not in result.summary()


@pytest.mark.parametrize("merge", [False, True])
def test_cluster_keeps_the_molecules_of_dense_clusters(merge):
    table = filmed(clusters(5, 150, 35, 750), error=30)
    counts = ppa.cluster(table, merge_blinks=merge, gap=2000).tables["clusters"]["count"]
    assert counts[:5].median() == pytest.approx(150, rel=0.2)


MINE = """import sympy, ppa
r = sympy.Symbol("r", positive=True)
bell = ppa.ClusterModel.from_kernel(sympy.exp(-2 * r**2), r, name="bell")
"""


@pytest.mark.slow
def test_a_users_own_model_works_from_the_commands(command):
    """It is a Gaussian whose scale is two σ."""
    Path("own_shapes.py").write_text(MINE)
    blurred(clusters(), 0).to_csv("points.csv", index=False)
    runs = {
        "shape": command(
            "analyze points.csv --n-sim 19 --shapes ring,own_shapes.py:bell --out shape"
        ),
        "inferred": command(
            "cluster points.csv --method bayes --model own_shapes.py:bell --n-sim 19 --out inferred"
        ),
    }
    for key, run in runs.items():
        result = run.result(key)
        assert (result[key]["model"], result[key]["scale"]) == ("bell", pytest.approx(40, rel=0.1))
        assert Path(result["inputs"][-1]["path"]).name == "own_shapes.py"


@pytest.mark.parametrize(
    ("shapes", "code"),
    [
        (ppa.cluster_model("ring", 3), "model-dimension"),
        (["gaussian", ppa.cluster_model("gaussian")], "bad-model-names"),
        ("absent.py:ring", "no-such-script"),
        ("gaussian,none", "unknown-choice"),
        ([], "unknown-choice"),
        (3, "option-of-wrong-kind"),
    ],
)
def test_shapes_that_cannot_be_fitted_are_refused(shapes, code):
    with refused(code):
        ppa.analyze(blurred(clusters(), 0), shapes=shapes)
