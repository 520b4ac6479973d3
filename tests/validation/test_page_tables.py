"""How the scripts in benchmarks/ write their tables into a page."""

import runpy
from pathlib import Path

import pytest

SCRIPT = runpy.run_path(Path(__file__).parents[2] / "benchmarks/page_tables.py")
OLD = "| Old |\n|---|\n| 1 |\n"
PAGE = "## Power (%): pairs\n\n{0}\n"
PAGE += "### Power (%)\n\nThe method.\n\n{1}\nA limit.\n\n## Bare\n\n## Last\n\n{0}"


@pytest.fixture
def tables(tmp_path):
    (page := tmp_path / "page.md").write_text(PAGE.format(OLD, OLD))
    return SCRIPT["Tables"](page)


def test_only_the_table_under_its_own_heading_is_replaced(tables):
    tables.start("Power (%)", ["Test", "Trials", "Rejected"])
    tables.row(["Always"], lambda rng: True, exact=1, n=10)
    tables.row(["Never"], lambda rng: [False], exact=1, n=10)
    tables.write()
    rows = ["| Always | 10 | 100.0 |", "| Never | 10 | 0.0 |"]
    new = "\n".join(["| Test | Trials | Rejected |", "|---|---|---|", *rows, ""])
    assert tables.page.read_text() == PAGE.format(OLD, new)
    assert tables.out_of_bounds == rows[:1]


@pytest.mark.parametrize("title", ["Absent", "Bare"])
def test_a_table_with_no_place_is_refused_before_its_trials(tables, title):
    with pytest.raises(ValueError, match=title):
        tables.start(title, ["Test"])
