"""The default tier of `ppa validate`, one study at a time."""

from pathlib import Path

import pytest

from ppa_validation import STUDIES, Verdict, validate

SHARED = Path(__file__).parents[2] / "shared"


@pytest.mark.parametrize("study", STUDIES)
def test_every_claim_holds(study):
    result = validate(study, data=SHARED if SHARED.is_dir() else None)
    claims = result.claims
    assert len({claim.id for claim in claims}) == len(claims)
    assert [claim for claim in claims if claim.verdict == Verdict.FAILED] == []
    if result.not_run and not SHARED.is_dir():
        pytest.skip("some claims need the public data in ../shared, which are absent")
    assert claims
    assert result.not_run == []
