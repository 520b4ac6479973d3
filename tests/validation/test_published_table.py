"""The committed table of claims, against the pages that cite it."""

import re
from collections import Counter
from fnmatch import fnmatch
from pathlib import Path

import pandas as pd
import pytest

DOCS = Path(__file__).parents[2] / "docs"
FIGURES = DOCS.with_name("paper_figures")
CLAIMS = pd.read_csv(FIGURES / "claims.csv", index_col="id")
PAPERS = ("shivanandan", "martinez", "bobiac", "levet", "warrell")


def rows(page, heading=None):
    """The cells of each row of the page's tables, or of those under one heading."""
    text = (DOCS / page).read_text(encoding="utf-8")
    text = text.partition(f"## {heading}\n")[2].partition("\n## ")[0] if heading else text
    return [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("| ")]


def named(cell):
    """The claims that the patterns in a cell stand for. Each pattern must find one."""
    found = [[id for id in CLAIMS.index if fnmatch(id, p)] for p in re.findall("`(.*?)`", cell)]
    assert all(found), cell
    return list(dict.fromkeys(id for ids in found for id in ids))


def tally(ids):
    counts = Counter(CLAIMS.verdict[ids])
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())


def test_the_manual_lists_every_miss():
    listed = [id for row in rows("claims.md", "Not reproduced")[1:] for id in named(row[0])]
    missed = CLAIMS.index[CLAIMS.verdict == "not reproduced"]
    # Without the course's files, the table has its miss as not run.
    assert sorted(id for id in listed if CLAIMS.verdict[id] != "not run") == sorted(missed)


def test_every_claim_that_ran_says_what_it_detects():
    assert (CLAIMS.detects[CLAIMS.verdict != "not run"] > 0).all()


WITH_CLAIMS = [row for row in rows("papers.md") if "`" in row[2]]


@pytest.mark.parametrize("row", WITH_CLAIMS, ids=lambda row: row[2])
def test_each_row_of_the_papers_has_the_verdicts_of_its_claims(row):
    assert row[3] == tally(named(row[2]))


def test_every_claim_and_figure_of_a_paper_has_a_row():
    listed = {id for row in WITH_CLAIMS for id in named(row[2])}
    assert {id for id in CLAIMS.index if id.startswith(PAPERS)} - listed == set()
    page = (DOCS / "papers.md").read_text(encoding="utf-8")
    figures = [file.name for file in FIGURES.glob("*.png")]
    assert [name for name in figures if name.startswith(PAPERS) and name not in page] == []
