"""The default tier of `ppa validate`, one study at a time."""

import pytest

from ppa_validation import STUDIES, Verdict, validate


@pytest.mark.parametrize("study", STUDIES)
def test_every_claim_holds(study):
    claims = validate(study).claims
    assert claims
    assert len({claim.id for claim in claims}) == len(claims)
    assert [claim for claim in claims if claim.verdict == Verdict.FAILED] == []
