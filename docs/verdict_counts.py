"""Write the counts of verdicts into docs/papers.md, from paper_figures/claims.csv."""

import re
from collections import Counter
from fnmatch import fnmatch
from pathlib import Path

import pandas as pd

PAGE = Path(__file__).with_name("papers.md")
CLAIMS = pd.read_csv(PAGE.parents[1] / "paper_figures/claims.csv", index_col="id")
CLAIM_ID = r"`(\w+\.[^`]*)`"


def named(row):
    """The ids of the claims that match the patterns in a row. Each pattern must match one."""
    ids = []
    for pattern in re.findall(CLAIM_ID, row):
        if not (found := [id for id in CLAIMS.index if fnmatch(id, pattern)]):
            raise ValueError(f"No claim matches {pattern}.")
        ids += found
    return list(dict.fromkeys(ids))


def _counted(row):
    counts = Counter(CLAIMS.verdict[named(row[0])]).most_common()
    return f"{row[1]}| {', '.join(f'{count} {verdict}' for verdict, count in counts)} |"


def page():
    """The page, with the counts in the last cell of each row that names claims."""
    text = PAGE.read_text(encoding="utf-8")
    return re.sub(rf"^(\| .*{CLAIM_ID} )\|[^|]*\|$", _counted, text, flags=re.MULTILINE)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
