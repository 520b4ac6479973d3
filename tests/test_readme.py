"""Each headline figure of the README, with its conditions, is what its source says."""

import re
import runpy
from pathlib import Path

import pandas as pd
import pytest

from ppa_validation.studies.atlas.setting import CELLS
from ppa_validation.studies.atlas.size_claims import BOUND, MISSES, SINGLE

ROOT = Path(__file__).parents[1]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def headlines():
    section = text("README.md").partition("## Headline figures")[2].partition("\n## ")[0]
    return " ".join(re.sub(r"\[(.*?)\]\(.*?\)", r"\1", section).split())


def from_the_claims():
    table = pd.read_csv(ROOT / "paper_figures/claims.csv", index_col="id")
    run, count = table[table.verdict != "not run"], table.verdict.value_counts()
    own = run.source.str.contains("toolkit|Onsager|Montroll") | run.index.str.match(
        "consistency|references"
    )
    cauchy = table.loc["shivanandan.table95.cauchy.u95"]
    return [
        f"checks {len(run)} claims: {sum(~own)} of",
        f"and {sum(own)} of the toolkit itself",
        f"{count['stand-in']} use stand-in data, {count['corrected']} correct their source, "
        f"and {count['not reproduced']} are not reproduced",
        f"Another {count['not run']} need the course's files",
        f"95% radius, which is {cauchy.computed:.3f} and not {cauchy.published}",
    ]


def from_the_tests_against_spatstat():
    held = runpy.run_path(ROOT / "tests/estimators/test_spatstat.py")
    return [
        f"to {held['EXACT']:.0e} in boxes and to {held['IN_POLYGONS']:.1%} in polygons, "
        f"and the model fits to {held['FITS']:.0%}".replace("e-0", "e-")
    ]


def from_the_atlas():
    table = text("docs/atlas.md").partition("### Median bias")[2].partition("###")[0]
    raw = [1 + int(bias) / 100 for bias in re.findall(r"\| 0\.0\d+ \| (\+\d+) \|", table)]
    met = len(CELLS) - len({cell for cell, _ in MISSES})
    return [
        f"the peak of H is {min(raw):.1f} to {max(raw):.1f} times",
        "Given the true shape, and radii chosen from the true size, the median corrected size is "
        f"within {BOUND:.0%} in {met} of {len(CELLS)} settings",
        f"Nine in ten single estimates are within {SINGLE['best'][1]:.1%} in the best setting, and "
        f"within {SINGLE['worst'][1]:.0%} in the worst",
    ]


def from_the_benchmarks():
    def row(words):
        (line,) = (line for line in text("docs/benchmarks.md").splitlines() if words in line)
        return [cell.strip() for cell in line.split("|")[1:]]

    k = row("K of 1M uniform points in a cube, 50 radii to 5% of its side")
    corrfunc, voronoi = row("Corrfunc, on as many"), row("Voronoi volumes of 10M uniform 3D")
    edges = row("K of 200 particles in a 500 x 500 x 100 mask")
    assert "2 threads" in text("docs/benchmarks.md")
    return [
        f"On two cores, K of 1M uniform 3D points, out to 5% of the cube's side, takes {k[1]}",
        f"Without an edge correction it is {corrfunc[3][:-1]} times as fast as Corrfunc",
        f"The Voronoi volumes of 10M take {voronoi[1].partition(',')[0]}",
        f"For 200 particles in a box-shaped mask, they are {edges[3][:-1]} times as fast",
    ]


SOURCES = [from_the_claims, from_the_tests_against_spatstat, from_the_atlas, from_the_benchmarks]


@pytest.mark.parametrize("source", SOURCES)
def test_the_readme_says_what_the_source_does(source):
    assert [phrase for phrase in source() if phrase not in headlines()] == []


def test_no_headline_figure_lacks_a_source():
    rest = re.sub(r"\(20\d\d\)", "", headlines())  # the years of the papers
    for phrase in (phrase for source in SOURCES for phrase in source()):
        rest = rest.replace(phrase, "")
    assert re.findall(r"\S*\d\S*", rest) == []
