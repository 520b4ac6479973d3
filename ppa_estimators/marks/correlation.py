"""How a number that each point carries depends on its neighbours."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_floats, as_positive, as_radii, check_choice
from ppa_core.types import Floats, Ints, Progress, Seed
from ppa_estimators.checks import check_patterns
from ppa_estimators.close_pairs.clustering import FEWEST_POINTS, numbered_regions
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import Envelope, rank_envelope
from ppa_estimators.inference.ranks import DEFAULT_ORDERING, ORDERINGS
from ppa_estimators.inference.simulation import check_curves, check_level, simulations
from ppa_estimators.inference.verdicts import CombinedTest, Verdicts
from ppa_estimators.marks import _kernels
from ppa_estimators.marks.defaults import VALUE_RADII, named_null, neighbour_radii
from ppa_estimators.marks.pairs import ShellPairs
from ppa_estimators.marks.trend import Trend, blocks_of
from ppa_estimators.pairs.ripley import default_width
from ppa_estimators.shells import Shells
from ppa_sim.nulls.labelling import Shuffler, marks_of

if TYPE_CHECKING:
    import pandas as pd

#: The name of each statistic's curve.
STATISTICS = {"product": "k_mm", "mean": "E", "moran": "I"}
# Equal sums that were added in another order differ only beyond these, and must stay tied.
_DIGITS = 10
_VERDICTS = {
    "moran": Verdicts("alike", "unlike", "related"),
    "mean": Verdicts("larger", "smaller", "related"),
}


def mark_correlation(
    pattern: Pattern,
    r: ArrayLike,
    *,
    width: float | None = None,
    statistic: str = "product",
    correction: str = "none",
    metric: str = "euclidean",
) -> Curve:
    """Stoyan's k_mm(r), the mean of m_i m_j / μ² over pairs at r - width/2 < d <= r + width/2.

    m is `pattern.marks` and μ their mean, so unrelated marks give 1. It is NaN without pairs. The
    default `width` is that of `pair_correlation`. It has two parts, which may have negative marks:
    `statistic="mean"` is E(r), the mean mark in those pairs, and "moran" is Moran's I(r), the mean
    of (m_i - μ)(m_j - μ) over the marks' variance.

    Edges cost a pair whatever its marks are, so no `correction` is needed. "ohser", "translation"
    and "isotropic" weight the pairs as `ripley_k` does, and `metric` is as there.
    """
    check_choice(statistic, "statistic", STATISTICS)
    moments = _Moments(pattern, r, width, correction, metric)
    if statistic not in moments.statistics:
        raise PpaError("product-of-negative-marks", least=marks_of(pattern).min())
    return moments.curve(statistic, moments.of(moments.scores))


@dataclass(frozen=True, repr=False, eq=False)
class MarkTest(CombinedTest):
    """The global `tests` of each statistic of `mark_correlation`, by its name.

    "product" is absent if a mark is negative. `p_value` combines them all. The `verdict` says how
    the marks of neighbours differ from chance, at the least distance where they do. They are
    "alike" or "unlike" by Moran's I, and else "larger" or "smaller" by their mean. "related" is a
    rejection by neither alone.
    """

    tests: dict[str, Envelope]

    def _finding(self) -> str:
        for name, words in _VERDICTS.items():
            test = self.tests[name]
            starts = [
                (at[0][0], side) for side in ("above", "below") if (at := getattr(test, side))
            ]
            if starts:
                return words[min(starts)[1]]
        return "related"

    def __repr__(self) -> str:
        return f"MarkTest({self.verdict}, combined p = {self.p_value:.3g})"

    def to_frame(self) -> pd.DataFrame:
        """One row for each statistic and radius: the observed curve and both bands."""
        import pandas as pd

        frames = {name: test.to_frame() for name, test in self.tests.items()}
        return pd.concat(frames, names=["statistic"]).reset_index(level=0).reset_index(drop=True)


def mark_test(
    pattern: Pattern,
    r: ArrayLike | None = None,
    *,
    width: float | None = None,
    null: str | None = None,
    within: ArrayLike | None = None,
    regions: ArrayLike | None = None,
    metric: str = "euclidean",
    n_sim: int = 199,
    alpha: float = 0.05,
    ordering: str = DEFAULT_ORDERING,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> MarkTest:
    """Test numeric marks beyond any smooth trend, at all radii at once.

    By default a polynomial trend and the level of each of the `regions` are taken from the values,
    and the rest is shuffled among nearby points. The curves are those of that rest, about the mean.
    The `null` "labelling" shuffles the values themselves, among all points or those with one label
    in `within`, which implies that null.

    The points stay, so the window does not matter, nor how they cluster. Without `r`, the radii
    reach the 50th neighbour. The rest is as in `mark_correlation` and `envelope`.
    """
    check_choice(ordering, "ordering", ORDERINGS)
    check_level(n_sim, alpha)
    if (null := named_null(null, within, regions)) is not None:
        check_choice(null, "null for values", ("labelling",))
    if r is None:
        check_patterns(pattern, surfaces=True)
        r = neighbour_radii([pattern], VALUE_RADII)
        width = 2 * r[0] if width is None else width
    how: dict[str, Any] = {"rng": rng, "executor": executor, "progress": progress}
    labels = regions if null is None else within
    curves = shuffled_curves(pattern, r, width, labels, metric, n_sim, null=null, **how)
    return curves_tested(curves.observed, curves.simulated, alpha, ordering)


class ShuffledCurves(NamedTuple):
    """Each statistic in the data and in the simulations, and the number of `pairs` in each shell.

    `moments` holds the mean standardised mark and Moran's I, for the data and then each simulation.
    """

    observed: dict[str, Curve]
    simulated: dict[str, Floats]
    pairs: Floats
    moments: Floats


def shuffled_curves(
    pattern: Pattern,
    r: ArrayLike,
    width: float | None,
    within: ArrayLike | None,
    metric: str,
    n_sim: int,
    *,
    null: str | None,
    **replicates: Any,
) -> ShuffledCurves:
    """The curves that `mark_test` ranks."""
    check_curves(n_sim, len(STATISTICS) * len(as_radii(r)))
    moments = _Moments(pattern, r, width, "none", metric)
    scores = moments.scores
    redrawn: Callable[[Ints], Floats] = scores.take
    if null is None:
        if pattern.n < FEWEST_POINTS:
            raise PpaError("too-few-for-trend", n=pattern.n, needed=FEWEST_POINTS)
        regions = numbered_regions(within, pattern.n)
        shuffler = Shuffler(pattern.n, blocks_of(pattern.points, regions))
        trend = moments.narrowed_to(Trend.of(pattern.points, scores, regions))
        scores, redrawn = trend.rest, trend.refitted
    else:
        shuffler = Shuffler(pattern.n, within)
    moments.pairs.keep()
    observed, task = moments.of(scores), partial(_shuffled, moments, redrawn, shuffler)
    drawn = np.array(simulations(task, n_sim, **replicates))
    return ShuffledCurves(
        {name: moments.curve(name, observed) for name in moments.statistics},
        {name: moments.values(name, drawn) for name in moments.statistics},
        moments.sums(moments.scores)[0],
        np.array([observed, *drawn]).round(_DIGITS),
    )


def curves_tested(
    observed: dict[str, Curve], simulated: dict[str, Floats], alpha: float, ordering: str
) -> MarkTest:
    """The test of `shuffled_curves`, or of their means over images."""
    if np.isnan(observed["moran"].values).all():
        raise PpaError("no-pairs-within-radii")
    tests = {
        name: rank_envelope(curve, simulated[name], alpha, ordering=ordering)
        for name, curve in observed.items()
    }
    return MarkTest(tests)


class _Moments:
    """The means of z and of z_i z_j in shells, where the `scores` z are the standardised marks."""

    def __init__(
        self,
        pattern: Pattern,
        r: ArrayLike,
        width: float | None,
        correction: str,
        metric: str,
    ) -> None:
        check_patterns(pattern, surfaces=True)
        marks = _numbers(pattern)
        self.statistics = [name for name in STATISTICS if name != "product" or marks.min() >= 0]
        largest = np.abs(marks).max()  # so that no square overflows
        mean, sd = (marks / largest).mean(), (marks / largest).std()
        self.scores = (marks / largest - mean) / sd
        self._mean, self._sd = mean * largest, sd * largest
        self._r, self._correction, self._unit = as_radii(r), correction, pattern.unit
        self._width = default_width(pattern) if width is None else as_positive(width, "width")
        self.pairs = ShellPairs(pattern, Shells.at(self._r, self._width), correction, metric)

    def narrowed_to(self, trend: Trend) -> Trend:
        """Take what the `trend` leaves for the marks, and give it with that rest standardised."""
        self._sd *= (spread := float(trend.rest.std()))
        return replace(trend, rest=trend.rest / spread)

    def sums(self, scores: Floats) -> Floats:
        """The pairs and both sums at each radius, in rows, if the points had these `scores`."""
        return self.pairs.in_shells(
            self.pairs.total(_kernels.tally_values, scores, (self.pairs.bins, 3)).T
        )

    def of(self, scores: Floats) -> Floats:
        """Both means at each radius, in rows."""
        sums = self.sums(scores)
        with np.errstate(invalid="ignore"):
            return np.asarray(sums[1:] / sums[0])

    def values(self, statistic: str, moments: Floats) -> Floats:
        first, second = moments[..., 0, :].round(_DIGITS), moments[..., 1, :].round(_DIGITS)
        if statistic != "product":
            return second if statistic == "moran" else self._mean + self._sd * first
        variation = self._sd / self._mean
        return np.asarray(1 + variation * (2 * first + variation * second)).round(_DIGITS).clip(0)

    def curve(self, statistic: str, moments: Floats) -> Curve:
        unrelated = {"product": 1.0, "mean": self._mean, "moran": 0.0}[statistic]
        return Curve(
            STATISTICS[statistic],
            self._r,
            self.values(statistic, moments),
            np.full_like(self._r, unrelated),
            correction=self._correction,
            width=self._width,
            unit=self._unit,
        )


def _shuffled(
    moments: _Moments,
    redrawn: Callable[[Ints], Floats],
    shuffler: Shuffler,
    rng: np.random.Generator,
) -> Floats:
    return moments.of(redrawn(shuffler(rng)))


def _numbers(pattern: Pattern) -> Floats:
    if pattern.marks is None:
        raise PpaError("no-marks-to-correlate")
    if (marks := marks_of(pattern)).dtype.kind in "US":
        raise PpaError("marks-are-text")
    numbers = as_floats(marks, "The marks")
    if missing := np.count_nonzero(~np.isfinite(numbers)):
        raise PpaError("marks-not-finite", missing=missing, n=pattern.n)
    if numbers.min() == numbers.max():
        raise PpaError("marks-all-equal", mark=numbers[0])
    return numbers
