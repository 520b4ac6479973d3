"""The default tier of `ppa validate`, one study at a time, against the committed claims.csv.

Where a change is meant, `make reproduce` rewrites that file, and its diff shows the change.
"""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from ppa_validation import STUDIES, Validation, Verdict, validate
from ppa_validation.catalog import figure_names

SHARED = Path(__file__).parents[2] / "shared"
COMMITTED = pd.read_csv(Path(__file__).parents[1] / "paper_figures/claims.csv", index_col="id")
ONLY_WITH_FULL = {"atlas-intervals"}


def changed(result):
    """The claims that are new, gone or repeated, or have another criterion or verdict."""
    now = result.to_frame().set_index("id")
    then = COMMITTED[COMMITTED.study.isin(result.findings)]
    ids = {*now.index.symmetric_difference(then.index), *now.index[now.index.duplicated()]}
    for claim in result.claims:
        if claim.id not in ids and (row := then.loc[claim.id]).verdict != "not run":
            criterion = claim.criterion
            # A simulated bound may differ a little between processors.
            same = (
                (claim.verdict, criterion.relation) == (row.verdict, row.relation.lstrip("'"))
                and criterion.tolerance == pytest.approx(row.tolerance, rel=0.01, abs=0)
                and criterion.expected
                == pytest.approx(row.expected, rel=1e-9, abs=0.01 * abs(row.tolerance))
            )
            if not same:
                ids.add(claim.id)
    return sorted(ids)


@pytest.mark.claims
@pytest.mark.parametrize("study", STUDIES)
def test_every_claim_holds(study):
    result = validate(study, data=SHARED if SHARED.is_dir() else None)
    claims = result.claims
    assert [claim for claim in claims if claim.verdict == Verdict.FAILED] == []
    assert changed(result) == []
    drawn = [plate.name for plate in result.plates]
    assert set(drawn) <= set(figure_names([study]))
    if result.not_run and not SHARED.is_dir():
        pytest.skip("some claims need the public data in ../shared, which are absent")
    assert claims
    assert result.not_run == []
    assert drawn == [name for name in figure_names([study]) if name not in ONLY_WITH_FULL]


def test_no_study_is_gone():
    assert set(COMMITTED.study) == set(STUDIES)


@pytest.mark.parametrize(
    "edit",
    [
        lambda claim: [],
        lambda claim: [claim, claim],
        lambda claim: [replace(claim, verdict=Verdict.STAND_IN)],
        lambda claim: [with_criterion(claim, tolerance=1.1 * claim.tolerance)],
        lambda claim: [with_criterion(claim, expected=claim.criterion.expected + claim.tolerance)],
        lambda claim: [with_criterion(claim, relation="<")],
    ],
    ids=["gone", "repeated", "verdict", "wider", "moved", "one-sided"],
)
def test_a_change_to_any_claim_is_noticed(edit, power_law):
    for k, claim in enumerate(claims := power_law.claims):
        edited = replace(power_law, claims=[*claims[:k], *edit(claim), *claims[k + 1 :]])
        assert changed(Validation({"shivanandan.powerlaw": edited})) == [claim.id]


def with_criterion(claim, **changes):
    return replace(claim, criterion=replace(claim.criterion, **changes))


@pytest.fixture(scope="module")
def power_law():
    """A short study, with a tolerance as fine as 1e-25."""
    return validate("shivanandan.powerlaw").findings["shivanandan.powerlaw"]


def test_no_two_figures_share_a_name():
    names = figure_names(STUDIES)
    assert len(set(names)) == len(names)
    assert figure_names(["levet", "ising"]) == ["levet-laws", "levet-fig4", "ising"]
