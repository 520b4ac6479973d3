from pathlib import Path

import jinja2
import numpy as np
import pytest

from ppa.analyses.analyze.sizes import Sizes
from ppa.store.record import plain
from ppa_core import Box, Pattern
from ppa_estimators import corrected_sizes, ripley_h
from ppa_sim import ClusterProcess

WINDOW = Box((0, 0), (3000, 3000))


def clusters(count):
    process = ClusterProcess("gaussian", kappa=count / WINDOW.volume, scale=20, mu=8)
    return Pattern(process.sample(WINDOW, 0).points, WINDOW, unit="nm")


def section(sizes):
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("ppa.report"), undefined=jinja2.StrictUndefined
    )
    return pages.get_template("sizes.html").render(sizes=sizes)


def test_the_sizes_are_found_even_if_the_radii_end_just_past_the_peak():
    pattern = clusters(60)
    sizes = Sizes.measure(pattern, ripley_h(pattern, np.arange(1.0, 85)), n_boot=39, rng=0)
    record = plain(sizes.to_dict())
    gaussian = record["estimates"][0]
    assert gaussian["scale"] == pytest.approx(20, rel=0.25)
    assert record["across_models"]["radius"][0] <= gaussian["radius"]
    assert len(sizes.sentences()) == 2
    assert f"σ = {gaussian['scale']:.3g} nm (95% interval" in sizes.sentences()[1]
    assert [len(row) for row in sizes.rows()] == [len(sizes.headings)] * 8
    assert sizes.rows()[0][2] in section(sizes)


def test_there_are_no_sizes_without_a_peak():
    pattern = clusters(60)
    assert Sizes.measure(pattern, ripley_h(pattern, [5, 10, 15]), n_boot=39, rng=0) is None
    sizes = Sizes(pattern, 15, corrected_sizes(pattern, 15))
    assert "no corrected cluster size: H does not peak" in sizes.sentences()[0]
    assert sizes.to_dict()["across_models"] is None
    assert 'colspan="4">H does not peak' in section(sizes)


def test_few_clusters_get_a_caution():
    pattern = clusters(8)
    sizes = Sizes(pattern, 250, corrected_sizes(pattern, 250, models="gaussian", n_boot=39, rng=0))
    assert "too few to trust" in sizes.sentences()[-1]


def test_the_command_gives_the_size_beside_the_peak(ppa):
    clusters(100).to_frame().to_csv("points.csv", index=False)
    run = ppa(
        "analyze points.csv --box 0:3000,0:3000 --r-max 200 --n-sim 39 --n-boot 0 --shapes none"
    )
    result = run.result("ppa-analyze")
    assert result["aggregation"]["radius"] > 2 * 20
    assert result["sizes"]["estimates"][0]["scale"] == pytest.approx(20, rel=0.25)
    assert run.out.index("r_a =") < run.out.index("Gaussian clusters would have σ =")
    report = Path("ppa-analyze/report.html").read_text(encoding="utf-8")
    assert "Corrected cluster sizes" in report
    assert "interval" not in run.out + report


def test_too_small_a_bootstrap_is_refused_before_the_work(ppa):
    ppa("analyze absent.csv --n-boot 5").assert_refused("too few")
