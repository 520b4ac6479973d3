"""The limits and the checks of arguments that the lab's assertions and batteries share."""

import numpy as np

from ppa_core import PpaError
from ppa_core.checks import as_positive
from ppa_validation.lab.results import BiasStudy

#: An error counts as detectable if a check finds it with this probability.
POWER = 0.9
#: With fewer replicates than this, the stated false failure rate cannot be trusted.
FEWEST_REPLICATES = 30
#: A bias below this fraction of the truth is a rounding error.
ROUNDING = 1e-12


def check_share(value: float, name: str) -> None:
    """Refuse a `value` that is not strictly between 0 and 1."""
    if as_positive(value, name) >= 1:
        raise PpaError("bad-bias-share", name=name, value=value)


def assert_few_failed(study: BiasStudy, max_failed: int) -> None:
    """Raise an AssertionError if more replicates failed than are allowed, or too few are left."""
    __tracebackhide__ = True
    if study.n_failed > max_failed:
        raise AssertionError(f"{study.failures} Fix the cause, or allow failures with max_failed.")
    if np.min(study.n_used) < FEWEST_REPLICATES:
        raise AssertionError(
            f"{study.failures} That leaves fewer than the {FEWEST_REPLICATES} replicates that the "
            "check needs. Fix the cause, or raise n_rep."
        )
