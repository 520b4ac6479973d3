import numpy as np
import pytest

import shapes
from ppa_core import Pattern, replicate
from ppa_estimators import envelope, ripley_h
from ppa_sim import CSR, Snapped
from statistical import assert_rate

SHELL = shapes.shell_mask(18.5, 21.5)


@pytest.mark.slow
def test_snapped_picks_are_rejected_by_the_plain_null_but_not_by_the_matching_one():
    def verdicts(rng):
        picks = SHELL.sample(800, rng) + rng.normal(0, 1, (800, 3))
        pattern = Pattern(picks, SHELL, outside="snap")
        return [
            envelope(pattern, ripley_h, np.arange(1, 9), null=null, n_sim=19, rng=rng).significant
            for null in (Snapped.like(picks, SHELL, CSR(800)), CSR(800))
        ]

    matching, plain = np.transpose(replicate(verdicts, 25, rng=0))
    assert_rate(matching, 0.05)
    with pytest.raises(AssertionError):
        assert_rate(plain, 0.05)
