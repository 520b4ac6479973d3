"""Other programs and this toolkit under the same checks, as the tables of docs/scoreboard.md.

`--write` puts the tables into that page. Name some of the `PARTS` to run only those.
"""

import sys
import warnings
from pathlib import Path

from page_tables import Tables, run_parts
from scoring import clustering_tests, segmentations

PAGE = Path(__file__).parents[1] / "docs" / "scoreboard.md"


def estimators(tables: Tables) -> None:
    from scoring.estimators import scores  # the other parts run without its three programs

    scores(tables)


PARTS = {
    "estimators": estimators,
    "tests": clustering_tests.conditions,
    "power": clustering_tests.power,
    "segmentations": segmentations.conditions,
    "accuracy": segmentations.accuracy,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit(not run_parts(PARTS, Tables(PAGE)))
