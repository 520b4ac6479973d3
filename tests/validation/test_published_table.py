"""The committed table of claims, against the pages that cite it."""

import re
import runpy
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
FIGURES = DOCS.with_name("paper_figures")
SCRIPT = runpy.run_path(DOCS / "claim_figures.py")
CLAIMS, named = SCRIPT["CLAIMS"], SCRIPT["named"]
PAPERS = ("shivanandan", "martinez", "bobiac", "levet", "warrell")


def rows(page, section=None):
    """The rows that name claims in the page's tables, or in those of one section."""
    text = (DOCS / page).read_text(encoding="utf-8")
    text = text.partition(f"## {section}\n")[2].partition("\n## ")[0] if section else text
    return re.findall(r"^\| .*`.*", text, re.MULTILINE)


def test_the_manual_lists_every_miss():
    listed = [id for row in rows("claims.md", "Not reproduced") for id in named(row)]
    missed = CLAIMS.index[CLAIMS.verdict == "not reproduced"]
    # Without the course's files, the table has its miss as not run.
    assert sorted(id for id in listed if CLAIMS.verdict[id] != "not run") == sorted(missed)


def test_every_claim_that_ran_says_what_it_detects():
    assert (CLAIMS.detects[CLAIMS.verdict != "not run"] > 0).all()


@pytest.mark.parametrize("page", SCRIPT["PAGES"], ids=lambda page: page.name)
def test_the_pages_have_the_present_verdicts_and_values(page):
    """If not, run `python docs/claim_figures.py`."""
    text = page.read_text(encoding="utf-8")
    assert SCRIPT["PAGES"][page](text) == text


def test_a_number_that_names_a_claim_becomes_its_value():
    template = "Not 121, but {}<!-- bobiac.example.back .1f -->."
    assert SCRIPT["with_values"](template.format("-3.5%")) == template.format("128.0")


def test_every_claim_and_figure_of_a_paper_has_a_row():
    listed = {id for row in rows("papers.md") for id in named(row)}
    assert {id for id in CLAIMS.index if id.startswith(PAPERS)} - listed == set()
    page = (DOCS / "papers.md").read_text(encoding="utf-8")
    figures = [file.name for file in FIGURES.glob("*.png")]
    assert [name for name in figures if name.startswith(PAPERS) and name not in page] == []
