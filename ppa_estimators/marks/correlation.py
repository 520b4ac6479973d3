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
    """Measure how the values of two points are related at each distance.

    Each statistic is a mean over the pairs at a distance d with r - width/2 < d <= r + width/2.
    Below, m is the mark of a point, and μ and σ² are the mean and the variance of the marks.

    Parameters
    ----------
    pattern
        The points, with their values as `marks`.
    r
        The distances.
    width
        The width of each distance bin. The default is that of `pair_correlation`.
    statistic
        "product" is Stoyan's k_mm, the mean of m_i m_j / μ². It is 1 for unrelated marks, and needs
        marks that are not negative. "mean" is the mean of (m_i + m_j) / 2. "moran" is Moran's I,
        the mean of (m_i - μ)(m_j - μ) / σ².
    correction
        No edge correction is needed, because an edge hides a pair whatever its marks are. "ohser",
        "translation" and "isotropic" weight the pairs as in `ripley_k`.
    metric
        "euclidean" for straight lines, or "geodesic" for shortest paths inside a `Mask`. On a
        `Surface`, distances always follow the surface.

    Returns
    -------
    Curve
        The statistic at each distance, or NaN where there is no pair.

    Examples
    --------
    >>> rng, box = np.random.default_rng(0), ppa.Box((0, 0), (100, 100))
    >>> xy, values = rng.uniform(1, 99, (100, 2)), rng.gamma(4, size=100)
    >>> twins = ppa.Pattern(np.vstack([xy, xy + 0.1]), box, marks=np.tile(values, 2))
    >>> ppa.mark_correlation(twins, [0.15], width=0.05, statistic="moran").values.round(2).tolist()
    [1.0]
    """
    check_choice(statistic, "statistic", STATISTICS)
    moments = _Moments(pattern, r, width, correction, metric)
    if statistic not in moments.statistics:
        raise PpaError("product-of-negative-marks", least=marks_of(pattern).min())
    return moments.curve(statistic, moments.of(moments.scores))


@dataclass(frozen=True, repr=False, eq=False)
class MarkTest(CombinedTest):
    """The result of `mark_test`.

    The `verdict` describes the smallest distance at which the marks of neighbours differ from
    chance. It is "alike" or "unlike" if Moran's I is significant, and otherwise "larger" or
    "smaller" if the mean mark is. It is "related" if the combined test is significant and neither
    of those two is.

    Attributes
    ----------
    tests
        The `Envelope` of each statistic of `mark_correlation`, by its name. "product" is absent if
        a mark is negative. `p_value` combines these tests.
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
    """Test whether neighbouring points have related values, at all distances at once.

    By default a polynomial trend and the mean of each region are subtracted from the values. The
    residuals are then randomly permuted among nearby points, and the curves describe those
    residuals. The points stay in place, so neither the window nor their clustering affects the
    test.

    Parameters
    ----------
    pattern
        The points, with their values as `marks`.
    r
        The distances. By default 25 even steps reach the median distance to the 50th neighbour.
    width
        The width of each distance bin. By default it is two steps of the default `r`, or else as in
        `mark_correlation`.
    null
        "labelling" permutes the values themselves, so that a trend is significant too.
    within
        A label for each point. Values are permuted only among points with the same label. This
        implies the null "labelling".
    regions
        For the default test, a label for each point, such as its cell.
    metric
        "euclidean" for straight lines, or "geodesic" for shortest paths inside a `Mask`. On a
        `Surface`, distances always follow the surface.
    n_sim
        The number of simulations. The smallest possible p-value is 1 / (n_sim + 1).
    alpha
        The significance level.
    ordering
        How the global envelope ranks the curves, as in `envelope`.
    rng
        The seed or generator for the simulations.
    executor
        Runs the simulations in parallel, as in `envelope`. The result does not depend on it.
    progress
        A function that is called with the number of simulations done and their total.

    Returns
    -------
    MarkTest
        The verdict, the p-value and the envelope of each statistic.

    Examples
    --------
    >>> rng, box = np.random.default_rng(0), ppa.Box((0, 0), (100, 100))
    >>> xy, values = rng.uniform(1, 99, (100, 2)), rng.gamma(4, size=100)
    >>> twins = ppa.Pattern(np.vstack([xy, xy + 0.1]), box, marks=np.tile(values, 2))
    >>> ppa.mark_test(twins, [0.15], width=0.1, rng=0).verdict
    'alike'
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
