"""Figures for print."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

import ppa as toolkit
from records import refused

SIMULATE = "simulate csr --n 9 --seed 0 --figures"


def texts(path):
    return [each.text for each in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_text_stays_text_and_equal_runs_give_equal_bytes(ppa):
    assert "each figure as SVG" in ppa(f"{SIMULATE} svg").out
    svg = Path("ppa-simulate/figure-0.svg")
    assert {"x", "y"} <= set(texts(svg))
    first = svg.read_bytes()
    ppa(f"{SIMULATE} svg")
    assert svg.read_bytes() == first

    ppa(f"{SIMULATE} pdf")
    assert b"/FontFile2" in svg.with_suffix(".pdf").read_bytes()  # TrueType, and not outlines
    assert not svg.exists()


@pytest.mark.slow
def test_the_figures_of_the_papers_keep_their_names(ppa):
    assert ppa("validate shivanandan.powerlaw --figures svg").status == 0
    assert len(texts("paper_figures/shivanandan-figS5.svg")) > 5


def test_what_cannot_be_saved_is_refused_before_the_work(ppa):
    ppa(f"{SIMULATE} eps").assert_refused("Choose from: svg, pdf, png")
    Path("figure-0.svg").write_text("mine")
    ppa(f"{SIMULATE} svg --out .").assert_refused("figure-0.svg, which ppa did not write")
    with refused("figures-need-folder"):
        toolkit.analyze([[0, 0], [1, 1], [0, 1]], figures="svg")


def test_a_result_of_format_1_does_not_pass_pixels_off_as_a_drawing(tmp_path):
    saved = toolkit.load(Path(__file__).parents[1] / "released/169af70/simulate")
    with refused("figures-are-pixels"):
        saved.save(tmp_path, figures="svg")
