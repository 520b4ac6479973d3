"""Molecules, regions, structures and doubts, from the functions and the command."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import ppa
from records import answer_of, figures_of

pytestmark = pytest.mark.usefixtures("undrawn", "unshaped")
FIELD, QUICK = ppa.Box((0, 0), (3000, 3000)), {"n_sim": 499, "alpha": 0.002, "n_radii": 20}
RANDOM = ppa.Blinking(ppa.CSR(intensity=4e-5), error=15, blinks=5, frames=9000, on=2, dark=20)
CLUSTERED = replace(RANDOM, process=ppa.ClusterProcess("gaussian", kappa=5e-6, scale=40, mu=8))
FLAGS = "--n-sim 499 --alpha 0.002 --n-radii 20 --n-boot 0"


def table_of(process, seed):
    movie = process.movie(FIELD, seed)
    return movie.pattern.to_frame()[["x", "y"]].assign(frame=movie.frames)


@pytest.fixture
def cells(command):
    """Random points in two cells that touch, one seven times as dense, as labels and outlines."""
    rng, labels = np.random.default_rng(0), np.repeat([[1] * 10 + [2] * 10], 10, axis=0)
    tifffile.imwrite("labels.tif", labels.astype(np.uint8))
    rings = [[[x, -0.5], [x + 10, -0.5], [x + 10, 9.5], [x, 9.5], [x, -0.5]] for x in (-0.5, 9.5)]
    shapes = [{"type": "Polygon", "coordinates": [ring]} for ring in rings]
    features = [{"type": "Feature", "geometry": shape} for shape in shapes]
    Path("cells.geojson").write_text(json.dumps(features))
    table = pd.DataFrame(rng.uniform(-0.5, 9.5, (400, 2)), columns=["x", "y"])
    table["cell_id"] = ["a"] * 50 + ["b"] * 350
    table["x"] += 10 * (table["cell_id"] == "b")
    table.to_csv("cells.csv", index=False)
    table.assign(z=rng.normal(size=400)).to_csv("deep.csv", index=False)
    return table


@pytest.mark.slow
def test_the_molecules_lead_and_the_localisations_keep_their_envelope(command):
    command(
        "simulate csr --intensity 4e-5 --box 0:3000,0:3000 --error 15 --blinks 5 "
        "--frames 9000 --on-time 2 --dark-time 20 --seed 0"
    )
    saved = pd.read_csv("ppa-simulate/points.csv")
    pd.testing.assert_frame_equal(saved[["x", "y", "frame"]], table_of(RANDOM, 0))
    run = command(f"analyze ppa-simulate/points.csv {FLAGS}")
    result, loaded = run.result("ppa-analyze"), ppa.load("ppa-analyze")
    assert (result["verdict"], result["envelope"]["verdict"]) == ("no evidence", "clustered")
    assert result["molecules"]["verdict"] == loaded.molecules["verdict"] == "no evidence"
    assert result["molecules"]["blinks"] == pytest.approx(5, rel=0.35)
    assert "molecules" in answer_of(loaded).verdict
    assert {"molecules", "gaps"} <= loaded.tables.keys()
    assert "Points per cluster" not in figures_of(loaded)
    plain = command(f"analyze ppa-simulate/points.csv {FLAGS} --frame-column none").result(
        "ppa-analyze"
    )
    assert (plain["verdict"], plain["envelope"]) == ("clustered", result["envelope"])
    assert "molecules" not in plain
    assert not Path("ppa-analyze/gaps.csv").exists()


def test_frames_follow_their_points_when_some_are_dropped():
    table = table_of(CLUSTERED, 0)
    options = {"box": "0:2000,0:3000", "outside": "drop", "n_boot": 0, **QUICK}
    whole, cut = (ppa.analyze(rows, **options) for rows in (table, table[table.x <= 2000]))
    assert whole.molecules == cut.molecules
    assert whole.molecules["verdict"] == "clustered"


@pytest.mark.parametrize(
    ("frames", "message"), [(7, "has the frame 7"), (0.5, "not whole numbers"), (np.nan, "missing")]
)
def test_frames_of_no_use_are_noted_or_if_needed_refused(frames, message):
    table = ppa.CSR(30).sample(FIELD, 0).to_frame().assign(frame=frames)
    result = ppa.analyze(table, n_boot=0, **QUICK)
    assert result.molecules is None
    assert any(message in note for note in result.notes)
    with pytest.raises(ppa.PpaError, match=message):
        ppa.cluster(table, merge_blinks=True)


def test_cluster_warns_of_blinks_until_they_are_merged():
    table = table_of(RANDOM, 0)
    raw = ppa.cluster(table, method="clustervisu")
    merged = ppa.cluster(table, method="clustervisu", merge_blinks=True, alpha=0.001)
    assert (raw.n_clusters > 50, raw.doubts) == (True, ["blinking"])
    assert "--merge-blinks" in raw.warnings[0]
    assert (merged.n_clusters, merged.doubts) == (0, [])
    own = merged.tables["localisations"].join(table, on="row").groupby("molecule")[["x", "y"]]
    np.testing.assert_allclose(own.mean(), merged.tables["points"][["x", "y"]])


@pytest.mark.slow
def test_a_study_tests_molecules_and_adds_them_to_checkpoints_that_lack_them(command, monkeypatch):
    kinds = {"random": RANDOM, "clustered": CLUSTERED}
    rows = [
        table_of(p, k).assign(image=f"{g}{k}", kind=g) for g, p in kinds.items() for k in (0, 1)
    ]
    options = {
        "group_by": "kind",
        "workers": 1,
        "n_sim": 99,
        "alpha": 0.02,
        "n_radii": 20,
        "n_perm": 99,
    }
    study = pd.concat(rows, ignore_index=True)
    result = ppa.batch(study, out="out", **options)
    verdicts = {
        g["group"]: (g["verdict"], g["molecule_verdict"]) for g in result.to_dict()["groups"]
    }
    assert verdicts == {"random": ("no evidence",) * 2, "clustered": ("clustered",) * 2}
    assert set(result.tables["images"]["L_verdict"]) == {"clustered"}

    with monkeypatch.context() as idle:
        idle.setattr("ppa.analyses.batch.job.Job.run", None)
        assert ppa.batch(study, out="out", **options).to_dict() == result.to_dict()
    shuffled = study.assign(frame=study["frame"].sample(frac=1, random_state=0).to_numpy())
    assert ppa.batch(shuffled, out="out", **options).verdicts["random"] == "clustered"


@pytest.mark.parametrize(
    "source",
    [
        "cells.csv --window labels.tif --voxel-size 1",
        "cells.csv --window cells.geojson",
        "cells.csv",
        "deep.csv --window cells.geojson --columns x,y,z",
        "deep.csv --window labels.tif --voxel-size 1 --columns x,y,z",
    ],
)
@pytest.mark.slow
def test_unequal_cells_keep_their_counts_unless_the_null_is_uniform(cells, command, source):
    if source.startswith("cells"):
        result = command(f"analyze {source} {FLAGS}").result("ppa-analyze")
        assert (result["verdict"], result["warnings"]) == ("no evidence", [])
        result = command(f"analyze {source} {FLAGS} --null uniform").result("ppa-analyze")
        assert (result["verdict"], "several regions" in result["doubts"]) == ("clustered", True)
    result = command(f"analyze {source} {FLAGS} --per-region").result("ppa-analyze")
    assert (result["verdict"], result["doubts"], result["ordering"]) == ("no evidence", [], "area")
    assert [region["n"] for region in result["regions"]] == [50, 350]
    assert ppa.load("ppa-analyze").tables["regions"]["n"].tolist() == [50, 350]


def test_a_gradient_is_a_doubt_for_the_uniform_null_and_not_for_blocks():
    x, y = np.random.default_rng(0).random((2, 600))
    points = np.column_stack([(np.sqrt(1 + 48 * x) - 1) / 6, y])
    plain = ppa.analyze(points, box="0:1,0:1", null="uniform", **QUICK)
    assert (plain.verdict, plain.doubts) == ("clustered", ["uneven density"])
    local = ppa.analyze(points, box="0:1,0:1", even_within=0.08, **QUICK)
    assert (local.verdict, local.doubts) == ("no evidence", [])
    last = local.tables["curves"].iloc[-1]
    assert last["K_inhom"] / (np.pi * last["r"] ** 2) == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_pairs_and_studies_take_the_local_nulls(cells):
    halves, box = (cells[::2], cells[1::2]), "-0.5:19.5,-0.5:9.5"
    for local, verdict in (
        ({"null": "uniform"}, "clustered"),
        ({"per_region": True}, "no evidence"),
        ({"even_within": 5}, "no evidence"),
    ):
        # Five tests are combined, so their p-value seldom gets as low as one in n_sim.
        options = local | ({"n_radii": 20} if "null" in local else QUICK)
        assert ppa.analyze(halves[0], other=halves[1], box=box, **options).verdict == verdict
        named = {} if "null" in local else local
        study = ppa.batch(list(halves), box=box, workers=1, **QUICK, **named)
        assert (study.verdicts, study.doubts) == ({"all": "no evidence"}, [])


def test_the_distance_to_a_structure_is_tested(cells, command):
    line = f"analyze cells.csv {FLAGS} --structure labels.tif --structure-label 2"
    command(line).assert_refused("--structure-voxel-size")
    result = command(f"{line} --structure-voxel-size 1").result("ppa-analyze")["structure"]
    assert (result["verdict"], result["n_inside"]) == ("closer", 350)
    assert ppa.load("ppa-analyze").tables["structure"]["n"].sum() == 400


def test_a_size_is_withheld_if_one_cluster_would_be_the_specimen():
    blob = ppa.Pattern(np.random.default_rng(0).normal(1500, 120, (500, 2)), FIELD)
    assert "specimen" in ppa.corrected_sizes(blob, 1400, n_boot=0)["gaussian"].problem
    result = ppa.analyze(blob, null="uniform", n_boot=0, **QUICK)
    assert "empty window" in result.doubts
    assert "Gaussian σ" not in figures_of(result)
    assert not any(fit["converged"] and "mu" in fit for fit in result.to_dict()["fits"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--even-within 0", "above 0"),
        ("--even-within 1e-300", "Check its unit"),
        ("--even-within 2 --per-region", "one of them"),
        ("--per-region --particle-radius 1", "--per-region and --even-within"),
        ("--region-column cell_id --null uniform", "--per-region"),
        ("--per-region --region-column nucleus", "Choose from: cell_id"),
        ("--ordering rank", "erl, area"),
        ("--gap 5", "no column of frames"),
        ("--structure-label 2", "Add --structure"),
    ],
)
def test_options_that_cannot_work_are_refused(cells, command, flags, message):
    command(f"analyze cells.csv {flags}").assert_refused(message)


@pytest.mark.parametrize("local", [{"even_within": 1e-3}, {"per_region": True}])
def test_a_null_that_is_nearly_the_data_is_warned_of(local):
    table = ppa.CSR(60).sample(FIELD, 0).to_frame().assign(cell_id=np.arange(60) // 3)
    code = "few-points-redrawn" if "per_region" in local else "blocks-nearly-empty"
    assert ppa.analyze(table, n_sim=19, n_radii=5, **local).warnings[0].code == code
