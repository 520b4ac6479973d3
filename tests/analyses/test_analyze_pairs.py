from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import ppa as toolkit
from ppa.design import design
from ppa.image import read_image
from ppa.options.commands.analyze import AnalyzeOptions
from ppa_core import Box
from ppa_estimators.inference.simulation import pair_null
from ppa_sim import CSR, MIXED_SPECIMENS, ClusterProcess, HardCorePair
from records import codes

BOX = Box((0, 0), (40, 40))
LINE = "analyze both.csv --where channel=0 --other-where channel=1 --n-sim 39 --n-radii 10"
TWO = {"where": "channel=0", "other_where": "channel=1", "n_sim": 19, "n_radii": 5, "r_max": 0.03}


def save(points, marks):
    table = pd.DataFrame(points, columns=["x", "y"]).assign(channel=marks)
    table.to_csv("both.csv", index=False)


def redrawn(**options):
    request = AnalyzeOptions(
        Path("both.csv"), where=["channel=0"], other_where=["channel=1"], **options
    )
    image = read_image(request.points, request)
    null = pair_null(design(image, request).chance.null, *image.patterns)
    return image.patterns, null.redraw(*image.patterns, 0)


def test_shared_clusters_colocalize_and_the_uniform_null_is_warned_of(ppa):
    points = ClusterProcess("gaussian", kappa=0.01, scale=0.5, mu=12).sample(BOX, 0).points
    save(points, np.arange(len(points)) % 2)
    run = ppa(f"{LINE} --r-max 2 --null uniform")
    found = run.result("ppa-analyze")["colocalization"]
    assert (found["verdict"], found["clustered"]) == ("closer", [True, True])
    assert "rejects too often" in run.out
    assert pd.read_csv("ppa-analyze/tests.csv").verdict.tolist() == ["closer"] * 5
    assert len(pd.read_csv("ppa-analyze/nearest.csv")) == 20


@pytest.mark.slow
def test_the_size_of_particles_explains_why_two_kinds_keep_apart(ppa):
    pair = HardCorePair(60, 60, radius=1, other_radius=0.5).sample(BOX, 0)
    save(pair.points, pair.marks)
    run = ppa(f"{LINE} --r-max 1.49 --particle-radius 1 --other-radius 0.5")
    assert run.result("ppa-analyze")["colocalization"]["tests"][-1]["p_value"] == 1
    assert "closer than two radii" not in run.out


@pytest.mark.parametrize(
    ("null", "kept"),
    [
        ("uniform", [False, False]),
        ("fixed-first", [True, False]),
        ("fixed-other", [False, True]),
        ("toroidal", [True, False]),
        ("labelling", [False, False]),
    ],
)
def test_each_null_keeps_what_it_should_and_the_pixel_grid(ppa, null, kept):
    save(np.random.default_rng(0).integers(0, 40, (90, 2)), [0] * 30 + [1] * 60)
    observed, drawn = redrawn(null=null)
    assert [
        np.array_equal(a.points, b.points) for a, b in zip(observed, drawn, strict=True)
    ] == kept
    assert [pattern.n for pattern in drawn] == [30, 60]
    assert all((pattern.points % 1 == 0).all() for pattern in drawn)


def test_a_reference_image_confines_the_random_points_in_x_y_order(ppa):
    stain = np.zeros((20, 20), dtype=np.float32)
    stain[:, :5] = 1
    tifffile.imwrite("stain.tif", stain)
    save(CSR(80).sample(Box((0, 0), (9, 39)), 0).points, [0, 1] * 40)
    _, drawn = redrawn(
        density=Path("stain.tif"), pixel_size=1, density_pixel_size=2, box="0:39,0:39"
    )
    assert all(p.points[:, 0].max() <= 9 and p.points[:, 1].max() > 30 for p in drawn)
    ppa(f"{LINE} --density stain.tif").assert_refused("Check --density-pixel-size")


def test_one_pattern_gets_g_and_f(ppa):
    save(ClusterProcess("gaussian", kappa=0.01, scale=0.5, mu=12).sample(BOX, 0).points, 0)
    run = ppa("analyze both.csv --n-sim 19 --n-radii 2")
    g, f = run.result("ppa-analyze")["nearest"].values()
    assert g["statistic"] > 0 > f["statistic"]
    assert (g["verdict"], f["verdict"]) == ("clustered", "clustered")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyze both.csv --null toroidal", "--other-where"),
        (f"{LINE} --null shift", "Choose from: uniform"),
        (f"{LINE} --other-radius 1", "Add --particle-radius"),
        (f"{LINE} --null toroidal --particle-radius 1", "--null and --density"),
        (f"{LINE} --null labelling --density a.tif", "Leave out --density"),
        (f"{LINE} --density-channel 1", "Add --density"),
        (f"{LINE} --null toroidal --box 5:35,5:35 --outside snap", "toroidal shift"),
    ],
)
def test_bad_input_gives_one_line(ppa, line, message):
    save(CSR(40).sample(BOX, 0).points, [0, 1] * 20)
    ppa(line).assert_refused(message)


def table_of(name, n=300, **options):
    return MIXED_SPECIMENS[name].sample(n, **options).to_frame().rename(columns={"mark": "channel"})


def test_the_default_gives_the_share_that_is_bound_and_no_warning(ppa):
    table_of("blinking-cell", 600, bound=0.3, rng=0).to_csv("both.csv", index=False)
    result = ppa(LINE).result("ppa-analyze")
    found = result["colocalization"]
    assert (result["verdict"], found["verdict"]) == ("clustered", "closer")
    assert found["share_first"] == pytest.approx(0.3, abs=0.12)
    assert result["warnings"] == result["doubts"] == []
    assert pd.read_csv("ppa-analyze/close_pairs.csv")["p_closer"].min() == pytest.approx(
        result["p_value"], abs=0
    )
    assert toolkit.load("ppa-analyze").plot(1).axes[0].has_data()


def test_kinds_that_only_share_named_cells_are_unrelated():
    table = table_of("tissue", 2000, rng=0)
    result = toolkit.analyze(table, **TWO)
    assert "regions-kept" in codes(*result.notes)
    assert result.p_value > 1e-3
    assert toolkit.analyze(table.drop(columns="cell_id"), **TWO).verdict == "clustered"
    assert toolkit.marks(table).p_value > 1e-3


def test_a_kind_with_too_few_points_gets_no_verdict(ppa):
    save(CSR(105).sample(BOX, 0).points, [0] * 100 + [1] * 5)
    result = ppa(LINE).result("ppa-analyze")
    assert (result["verdict"], result["p_value"]) == ("undecided", None)


@pytest.mark.slow
def test_a_study_pools_the_shares_of_each_group(tmp_path):
    table = pd.concat(
        table_of("cell", bound=bound, rng=k).assign(image=f"{group}{k}", group=group)
        for group, bound in (("free", 0), ("bound", 0.2))
        for k in range(3)
    )
    few = table_of("cell", 20, rng=0).head(15).assign(image="few", group="free")
    result = toolkit.batch(pd.concat([table, few]), group_by="group", out=tmp_path, **TWO)
    groups, images = (
        toolkit.load(tmp_path).tables[name].set_index(name[:-1]) for name in ("groups", "images")
    )
    assert result.verdicts == {"free": "no evidence", "bound": "clustered"}
    assert groups.loc["bound", "share_first"] == pytest.approx(0.2, abs=0.04)
    assert images.loc["few", "verdict"] == "undecided"
    assert images["share_first"].count() == 3
