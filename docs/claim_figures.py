"""Write the figures of paper_figures/claims.csv into docs/papers.md and docs/claims.md.

A number that is followed by a comment such as `<!-- levet.fig4.volumes .1% -->` becomes the
expected value of that claim, in that format.
"""

import re
from collections import Counter
from fnmatch import fnmatch
from pathlib import Path

import pandas as pd

DOCS = Path(__file__).parent
CLAIMS = pd.read_csv(DOCS.parent / "paper_figures/claims.csv", index_col="id")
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


def with_counts(text):
    """The `text`, with the counts of verdicts in the last cell of each row that names claims."""
    return re.sub(rf"^(\| .*{CLAIM_ID} )\|[^|]*\|$", _counted, text, flags=re.MULTILINE)


def with_values(text):
    """The `text`, with the claim's value in place of each number that names a claim."""

    def quoted(found):
        return format(float(CLAIMS.expected[found["id"]]), found["form"]) + found["comment"]

    return re.sub(r"-?[\d.]+%?(?P<comment><!-- (?P<id>\S+) (?P<form>\S+) -->)", quoted, text)


PAGES = {DOCS / "papers.md": with_counts, DOCS / "claims.md": with_values}

if __name__ == "__main__":
    for page, update in PAGES.items():
        page.write_text(update(page.read_text(encoding="utf-8")), encoding="utf-8")
