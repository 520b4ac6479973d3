"""What the result of every test has, and the words in which it gives its verdict."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ppa_core.checks import check_choice
from ppa_estimators.inference.ranks import combined_p_value

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

NO_EVIDENCE, UNDECIDED = "no evidence", "undecided"
TOO_FEW_IMAGES = "too few images"


@dataclass(frozen=True)
class Verdicts:
    """The word for each side of the null on which a statistic can lie, as in `Envelope.side`."""

    above: str
    below: str
    tied: str
    both: str = "mixed"
    none: str = NO_EVIDENCE

    def __getitem__(self, side: str) -> str:
        return str(getattr(self, side))


ANY_STATISTIC = Verdicts("higher", "lower", "different")
ONE_PATTERN = Verdicts("clustered", "regular", "not random")
TWO_PATTERNS = Verdicts("closer", "further", "related")


def side_of(significant: bool, above: object, below: object) -> str:
    """The side of a statistic that is somewhere `above` its envelope, or `below` it, or neither."""
    if not significant:
        return "none"
    if above:
        return "both" if below else "above"
    return "below" if below else "tied"


class HypothesisTest(ABC):
    """The base class of the results of all tests.

    A test that uses simulations also has their number, `n_sim`.

    Attributes
    ----------
    p_value
        The p-value.
    alpha
        The significance level. The test rejects the null model if `p_value` is at most `alpha`.
    """

    if TYPE_CHECKING:  # a dataclass would take a real property for the default of its field

        @property
        def p_value(self) -> float: ...

        @property
        def alpha(self) -> float: ...

    @property
    def significant(self) -> bool:
        """Whether the test rejects the null model."""
        return self.p_value <= self.alpha

    @property
    def verdict(self) -> str:
        """What the test found in a word or two, or "no evidence"."""
        return self._finding() if self.significant else NO_EVIDENCE

    @abstractmethod
    def _finding(self) -> str:
        """The verdict, given that the null model is rejected."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The numbers behind the test."""

    @abstractmethod
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the data against the null model."""


class CombinedTest(HypothesisTest):
    """Several `tests` that share their simulations, and one test of them all."""

    if TYPE_CHECKING:

        @property
        def tests(self) -> Mapping[str, Any]: ...

    @cached_property
    def p_value(self) -> float:
        """The p-value of all the tests together, which allows for their number."""
        return combined_p_value([test.all_p_values() for test in self.tests.values()])

    @property
    def alpha(self) -> float:
        """The significance level."""
        return float(next(iter(self.tests.values())).alpha)

    @property
    def n_sim(self) -> int:
        """The number of simulations."""
        return int(next(iter(self.tests.values())).n_sim)

    def rows(self) -> list[dict[str, Any]]:
        """The name, the p-value and the verdict of each test by itself."""
        return [
            {"test": name, "p_value": test.p_value, "verdict": test.verdict}
            for name, test in self.tests.items()
        ]

    def to_frame(self) -> pd.DataFrame:
        """One row for each test."""
        import pandas as pd

        return pd.DataFrame(self.rows())

    def plot(self, ax: Axes | None = None, *, test: str | None = None) -> Axes:
        """Draw the `test` of this name, or else the one with the least p-value."""
        if test is None:
            test = min(self.tests, key=lambda name: self.tests[name].p_value)
        check_choice(test, "test", self.tests)
        drawn: Axes = self.tests[test].plot(ax)
        return drawn
