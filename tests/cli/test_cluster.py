import html
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ppa_core import Box, Pattern
from ppa_estimators import voronoi_clusters, voronoi_colocalization
from records import answer_of


def localisations(seed, clusters=(300, 700)):
    rng = np.random.default_rng(seed)
    parts = [rng.normal(center, 10, (100, 2)) for center in clusters]
    return np.vstack([*parts, rng.uniform(0, 1000, (400, 2))])


def save(name, points, **more):
    pd.DataFrame(points, columns=["x [nm]", "y [nm]"]).assign(**more).to_csv(name, index=False)


def test_labels_come_with_their_rows_and_a_z_of_zeros_is_2d(ppa):
    points = np.vstack([(-5, -5), localisations(0)])
    save("a.csv", points, **{"z [nm]": 0})
    run = ppa("cluster a.csv --box 0:1000,0:1000 --outside drop --min-count 20 --cells clustered")
    result, rows = run.result("ppa-cluster"), pd.read_csv("ppa-cluster/points.csv")
    expected = voronoi_clusters(Pattern(points[1:], Box((0, 0), (1000, 1000))), min_count=20)
    assert (result["dim"], result["n_clusters"], result["n_dropped"]) == (2, 2, 1)
    assert rows["row"].tolist() == list(range(1, 601))
    assert rows["cluster"].tolist() == expected.labels.tolist()
    np.testing.assert_allclose(rows["density"], expected.density)
    pd.testing.assert_frame_equal(pd.read_csv("ppa-cluster/clusters.csv"), expected.table)
    report = Path("ppa-cluster/report.html").read_text(encoding="utf-8")
    assert html.escape(answer_of("ppa-cluster").verdict) in report
    assert Path("ppa-cluster/cells.vtp").exists()
    assert ppa("cluster a.csv").status == 0
    assert not Path("ppa-cluster/cells.vtp").exists()


@pytest.mark.parametrize(
    "options", ["", "--method tesseler --inner-factor 2 --rim 1 --cells clustered"]
)
@pytest.mark.slow
def test_random_points_are_said_to_have_no_clusters(ppa, options):
    save("a.csv", localisations(0, clusters=()))
    run = ppa(f"cluster a.csv {options}")
    assert run.result("ppa-cluster")["n_clusters"] == 0
    assert not answer_of("ppa-cluster").figures


def test_two_channels_get_their_coefficients(ppa):
    channels, box = [localisations(0), localisations(1, (300, 500))], Box((0, 0), (1000, 1000))
    save("a.csv", np.vstack(channels), channel=np.repeat(["red", "green"], 600))
    line = "cluster a.csv --box 0:1000,0:1000 --where channel=red --other-where channel=green"
    result = ppa(line, "--factor", 3).result("ppa-cluster")
    expected = voronoi_colocalization(*(Pattern(points, box) for points in channels), factor=3)
    assert result["spearman"] + result["manders"] == pytest.approx(
        expected.spearman + expected.manders
    )
    assert pd.read_csv("ppa-cluster/other_points.csv")["row"].min() == 600


def test_bad_options_are_refused(ppa):
    save("a.csv", localisations(0))
    ppa("cluster a.csv --cells some").assert_refused("--cells")
    ppa("cluster a.csv --cut-distance 5").assert_refused("tesseler")


@pytest.mark.parametrize(("name", "dim"), [("ThunderSTORM_TS3D", 3), ("ecoli_lacy_07_storm", 2)])
def test_real_localisations(ppa, shared, name, dim):
    run = ppa("cluster", shared / f"data/light/smlm/{name}.csv", "--method", "clustervisu")
    result = run.result("ppa-cluster")
    volumes = pd.read_csv("ppa-cluster/points.csv")["volume"]
    assert (result["dim"], result["significant"]) == (dim, True)
    assert volumes.sum() == pytest.approx(result["window"]["volume"], rel=1e-9)
