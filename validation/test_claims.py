"""The default tier of `ppa validate`, one study at a time."""

from pathlib import Path

import pandas as pd
import pytest

from ppa_validation import STUDIES, Verdict, validate
from ppa_validation.runner import figure_names

SHARED = Path(__file__).parents[2] / "shared"
MANUAL = pd.read_csv(Path(__file__).parents[1] / "docs/paper_figures/claims.csv", index_col="id")
ONLY_WITH_FULL = {"atlas-intervals"}


@pytest.mark.parametrize("study", STUDIES)
def test_every_claim_holds(study):
    result = validate(study, data=SHARED if SHARED.is_dir() else None)
    claims = result.claims
    assert len({claim.id for claim in claims}) == len(claims)
    assert [claim for claim in claims if claim.verdict == Verdict.FAILED] == []
    for claim in claims:  # or the manual's copy is stale, and `make figures` mends that
        row = MANUAL.loc[claim.id]
        if row.verdict != "not run":
            assert (claim.verdict, claim.tolerance) == (
                row.verdict,
                pytest.approx(row.tolerance, rel=0.01),
            )
    drawn = [plate.name for plate in result.plates]
    assert set(drawn) <= set(figure_names([study]))
    if result.not_run and not SHARED.is_dir():
        pytest.skip("some claims need the public data in ../shared, which are absent")
    assert claims
    assert result.not_run == []
    assert drawn == [name for name in figure_names([study]) if name not in ONLY_WITH_FULL]


def test_no_two_figures_share_a_name():
    names = figure_names(STUDIES)
    assert len(set(names)) == len(names)
    assert figure_names(["levet", "ising"]) == ["levet-laws", "levet-fig4", "ising"]
