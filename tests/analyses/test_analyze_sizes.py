import pytest

import ppa
from ppa.report.parts.sizes import corrected_table
from ppa_core import Box, Pattern
from ppa_estimators import corrected_sizes
from ppa_sim import ClusterProcess
from records import answer_of, figures_of

WINDOW = Box((0, 0), (3000, 3000))


def clusters(count):
    process = ClusterProcess("gaussian", kappa=count / WINDOW.volume, scale=20, mu=8)
    return Pattern(process.sample(WINDOW, 0).points, WINDOW, unit="nm")


def analysed(count, **options):
    return ppa.analyze(clusters(count), n_sim=39, n_boot=39, shapes="none", **options)


def test_the_sizes_are_found_even_if_the_radii_end_just_past_the_peak(undrawn):
    result = analysed(60, r_max=84, n_radii=84)
    record = result.to_dict()["sizes"]
    gaussian = record["estimates"][0]
    assert record["r_max"] > 84
    assert gaussian["scale_lower"] < gaussian["scale"] == pytest.approx(20, rel=0.25)
    assert record["across_models"]["radius"][0] <= gaussian["radius"]
    shown, unit = figures_of(result)["Gaussian σ"].value.split()
    assert (float(shown), unit) == (pytest.approx(gaussian["scale"], abs=0.5), "nm")
    assert not answer_of(result).warnings
    assert result._repr_html_().count(">exponential</td>") == 4 + 1  # the sizes, and the fit


def test_there_are_no_sizes_without_a_peak():
    assert analysed(60, r_max=15, n_radii=3).to_dict()["sizes"] is None
    found = corrected_sizes(clusters(60), 15)
    assert [row[2:] for row in corrected_table(found, 2).rows] == [[x.problem] for x in found.sizes]


def test_few_clusters_get_a_caution(monkeypatch):
    monkeypatch.setattr("ppa.sizes.spatial_doubts", lambda *_: [])  # they would give no size
    assert len(answer_of(analysed(8, r_max=250)).warnings) == 1


def test_the_command_gives_the_size_beside_the_peak(command):
    clusters(100).to_frame().to_csv("points.csv", index=False)
    run = command(
        "analyze points.csv --box 0:3000,0:3000 --r-max 200 --n-sim 39 --n-boot 0 --shapes none"
    )
    result = run.result("ppa-analyze")
    assert result["aggregation"]["radius"] > 2 * 20
    assert result["sizes"]["estimates"][0]["scale"] == pytest.approx(20, rel=0.25)
    figures = figures_of("ppa-analyze")
    assert {"Peak of H", "Half radius", "Gaussian σ"} <= figures.keys()
    assert not figures["Gaussian σ"].detail  # it has no interval without a bootstrap


def test_too_small_a_bootstrap_is_refused_before_the_work(command):
    command("analyze absent.csv --n-boot 5").assert_refused("too few")


def test_the_other_estimates_run_only_when_asked_for():
    record = ppa.analyze(clusters(60), n_sim=39, shapes="none").to_dict()
    assert (record["verdict"], record["sizes"], record["fits"]) == ("clustered", None, [])
