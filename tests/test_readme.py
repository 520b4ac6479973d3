"""The README's headline figures, in their order, are those of their sources."""

import re
import runpy
from pathlib import Path

import pandas as pd

from ppa_validation.studies.atlas.setting import CELLS
from ppa_validation.studies.atlas.size_claims import BOUND, MISSES, SINGLE

ROOT = Path(__file__).parents[1]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def figures(words):
    """The numbers in a text, but for the papers' years, link targets and the 3 of 3D."""
    return re.findall(
        r"\d+(?:\.\d+)?(?:e-\d+|[M%])?", re.sub(r"\(20\d\d\)|\]\(.*?\)|\dD", "", words)
    )


def from_the_claims():
    table = pd.read_csv(ROOT / "paper_figures/claims.csv", index_col="id")
    run, count = table[table.verdict != "not run"], table.verdict.value_counts()
    own = run.source.str.contains("toolkit|Onsager|Montroll") | run.index.str.match(
        "consistency|references"
    )
    cauchy = table.loc["shivanandan.table95.cauchy.u95"]
    verdicts = count[["stand-in", "corrected", "not reproduced", "not run"]]
    return [
        len(run),
        sum(~own),
        sum(own),
        *verdicts,
        "95%",
        f"{cauchy.computed:.3f}",
        cauchy.published,
    ]


def from_the_tests_against_spatstat():
    held = runpy.run_path(ROOT / "tests/estimators/test_spatstat.py")
    exact = f"{held['EXACT']:.0e}".replace("e-0", "e-")
    return [exact, f"{held['IN_POLYGONS']:.1%}", f"{held['FITS']:.0%}"]


def from_the_atlas():
    table = text("docs/atlas.md").partition("### Median bias")[2].partition("###")[0]
    raw = [1 + int(bias) / 100 for bias in re.findall(r"\| 0\.0\d+ \| (\+\d+) \|", table)]
    met = len(CELLS) - len({cell for cell, _ in MISSES})
    single = f"{SINGLE['best'][1]:.1%}", f"{SINGLE['worst'][1]:.0%}"
    return [f"{min(raw):.1f}", f"{max(raw):.1f}", f"{BOUND:.0%}", met, len(CELLS), *single]


def from_the_benchmarks():
    def row(label):
        """The figures of the job, of our time, and of the ratio to the peer."""
        (line,) = (line for line in text("docs/benchmarks.md").splitlines() if label in line)
        _, job, ours, _, ratio, *_ = line.split("|")
        return figures(job), figures(ours), figures(ratio)

    (points, _, reach), k, _ = row("<!-- pairs -->")
    sites, voronoi, _ = row("Voronoi volumes of 10M")
    particles, _, edges = row("<!-- volumes -->")
    corrfunc = row("| Corrfunc,")[2]
    assert "2 threads" in text("docs/benchmarks.md")
    return [points, reach, *k, *corrfunc, *sites, voronoi[0], particles[0], *edges]


def test_each_headline_figure_is_that_of_its_source():
    sources = from_the_claims, from_the_tests_against_spatstat, from_the_atlas, from_the_benchmarks
    section = text("README.md").partition("## Headline figures")[2].partition("\n## ")[0]
    assert figures(section) == [str(figure) for source in sources for figure in source()]
