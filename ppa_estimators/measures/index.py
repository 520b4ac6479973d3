"""The clustering index H*, the degree of clustering, and the global test that goes with them."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Measure, Pattern, PpaError
from ppa_core.checks import as_positive, as_radii, check_choice, check_switches
from ppa_core.ties import merge_ties
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.close_pairs.clustering import clustering_test
from ppa_estimators.cross_pairs.association import association_test
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import Envelope, EnvelopeTest, rank_envelope
from ppa_estimators.inference.ranks import ALTERNATIVES
from ppa_estimators.inference.simulation import check_curves, check_level, simulations
from ppa_estimators.inference.verdicts import ONE_PATTERN, TWO_PATTERNS, HypothesisTest
from ppa_estimators.measures.degree import ONE_IMAGE, TWO_IMAGES, IndexCurve
from ppa_estimators.measures.lags import CORRECTIONS
from ppa_estimators.measures.ripley import ball_radius
from ppa_estimators.measures.stains.index import StainIndex, stain_index
from ppa_estimators.measures.trials import ImageTrial, PointTrial
from ppa_sim import Process, RandomMeasure

if TYPE_CHECKING:
    import pandas as pd

Null = str | RandomMeasure | Process
_WORDS = {
    ONE_PATTERN.below: ONE_IMAGE.below,
    TWO_PATTERNS.above: TWO_IMAGES.above,
    TWO_PATTERNS.below: TWO_IMAGES.below,
}


@dataclass(frozen=True, repr=False, eq=False)
class ClusteringIndex(IndexCurve, EnvelopeTest):
    """The result of `clustering_index` for points, or for an image with a named null.

    H* > 1 is a test at one radius that was chosen beforehand. To test all radii at once, use
    `p_value`. The `verdict` is "clustered" or "dispersed", or for two channels "associated" or
    "segregated". It can also be "mixed", "significant" or "no evidence".

    Attributes
    ----------
    values
        H* at the radii `r`. It is 0 at the null's median of H, and -1 and 1 at the quantiles
        `omega` and 1 - `omega`.
    envelope
        The global test of H.
    omega
        The quantile that scales H*.
    null
        The null model that was simulated.
    cross
        Whether two channels were compared.
    deciding
        For points with no named null, the test of close pairs that gives the verdict and the
        p-value. Otherwise it is None, and the envelope gives them.
    """

    values: Floats
    envelope: Envelope
    omega: float
    null: RandomMeasure | Process
    cross: bool
    deciding: HypothesisTest | None = None

    @property
    def p_value(self) -> float:
        """The p-value of the `deciding` test, or else that of the envelope."""
        return (self.deciding or self.envelope).p_value

    @property
    def verdict(self) -> str:
        """What the test found in a word or two, or "no evidence"."""
        if self.deciding is None:
            return super().verdict
        return _WORDS.get(self.deciding.verdict, self.deciding.verdict)

    @property
    def r(self) -> Floats:
        """The radii."""
        return self.envelope.r

    @property
    def unit(self) -> str | None:
        """The unit of the radii."""
        return self.envelope.observed.unit

    def _finding(self) -> str:
        return (TWO_IMAGES if self.cross else ONE_IMAGE)[self.envelope.side]

    def __repr__(self) -> str:
        test = self.envelope
        return (
            f"ClusteringIndex(degree {self.degree:.3g} up to r = {self.r.max():g}, global "
            f"p = {self.p_value:.3g} ({test.alternative}), {test.n_sim} simulations)"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each radius: H*, and H with the null's median and global envelope."""
        import pandas as pd

        test = self.envelope
        return pd.DataFrame(
            {
                "r": self.r,
                "h_star": self.values,
                "h": test.observed.values,
                "h_median": np.median(test.simulated, axis=0),
                "h_lower": test.lower,
                "h_upper": test.upper,
            }
        )


class IndexOptions(TypedDict, total=False):
    """The options that `clustering_index` documents, but for `null`."""

    other: Measure | Pattern | None
    n_sim: int
    omega: float
    quantiles: str
    correction: str
    centered: bool
    alpha: float
    alternative: str
    rng: Seed
    executor: Executor | None
    progress: Progress | None


@overload
def clustering_index(
    data: Measure, r: ArrayLike, *, null: None = None, **options: Unpack[IndexOptions]
) -> StainIndex: ...
@overload
def clustering_index(
    data: Pattern, r: ArrayLike, *, null: None = None, **options: Unpack[IndexOptions]
) -> ClusteringIndex: ...
@overload
def clustering_index(
    data: Measure | Pattern, r: ArrayLike, *, null: Null, **options: Unpack[IndexOptions]
) -> ClusteringIndex: ...
def clustering_index(
    data: Measure | Pattern,
    r: ArrayLike,
    *,
    other: Measure | Pattern | None = None,
    null: Null | None = None,
    n_sim: int = 99,
    omega: float = 0.05,
    quantiles: str = "rank",
    correction: str = "none",
    centered: bool = False,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> ClusteringIndex | StainIndex:
    """Test whether an image or points are clustered, and compute the clustering index H*.

    By default an image is compared with randomly placed molecules, blurred as the image is, in a
    cell of any smooth shape. That needs no simulations. An image that is too small or too dim to
    show its blur is refused. Points get the verdict of `clustering_test` or `association_test`, and
    H* against uniform points.

    With a `null`, H* follows Eq. 6 and Algorithm 1 of Warrell et al. Let H_q be the quantile q of H
    in the simulations. H* = (H - H_0.5) / (H_(1-ω) - H_0.5) above the median, and (H - H_0.5) /
    (H_0.5 - H_ω) below it. H* is 0 where the divisor is 0.

    Parameters
    ----------
    data
        An image as a `Measure`, or points as a `Pattern`.
    r
        The radii of H*.
    other
        A second channel, to test whether the two gather together. It stays in place in the
        simulations.
    null
        "permutation", "resampling", "gamma", "dirichlet", "mark-sum", or a model such as
        `BlockPermutation`. For points, "permutation" draws the same number of uniform points, and
        "resampling" draws a Poisson number of them.
    n_sim
        The number of simulations. The smallest possible p-value is 1 / (n_sim + 1).
    omega
        The quantile ω that scales H*.
    quantiles
        With "rank", H* > 1 has a probability of at most `omega` under the null. "interpolated"
        quantiles exceed that level, especially with few simulations.
    correction, centered
        As in `measure_k`. The default test of an image does not use them.
    alpha
        The significance level.
    alternative
        "two-sided", "greater" or "less", as in `envelope`.
    rng
        The seed or generator for the simulations.
    executor
        Runs the simulations in parallel, as in `envelope`. The result does not depend on it.
    progress
        A function that is called with the number of simulations done and their total.

    Returns
    -------
    StainIndex or ClusteringIndex
        A `StainIndex` for an image with no `null`, and otherwise a `ClusteringIndex`.

    Examples
    --------
    >>> stain = ppa.STAINS["domed"].sample(rng=0, clustered=0.5)
    >>> ppa.clustering_index(stain, np.arange(1, 21)).verdict
    'clustered'
    """
    check_switches(centered=centered)
    radii = as_radii(r)
    check_choice(quantiles, "kind of quantiles", ("rank", "interpolated"))
    check_choice(alternative, "alternative", ALTERNATIVES)
    check_level(n_sim, alpha)
    check_omega(omega, n_sim)
    check_curves(n_sim, radii)
    if null is None and isinstance(data, Measure):
        check_choice(correction, "correction for an image", CORRECTIONS)
        return stain_index(data, other, radii, float(omega), alpha, alternative)
    kind = PointTrial if isinstance(data, Pattern) else ImageTrial
    trial = kind(data, other, radii, "permutation" if null is None else null, correction, centered)
    simulated = simulations(trial.simulate, n_sim, rng, executor, progress)

    # Values that differ by rounding alone would make H* noise divided by noise.
    k = merge_ties(np.array([trial.observed, *simulated]), trial.rounding)
    h = ball_radius(k, data.dim) - radii
    csr = ball_radius(trial.csr, data.dim) - radii
    observed = Curve("H", radii, h[0], csr, correction=correction, unit=data.unit, length_power=1)
    test = rank_envelope(observed, h[1:], alpha, alternative, merged=True)
    values = h_star(h[0], h[1:], omega, quantiles)
    deciding: HypothesisTest | None = None
    if null is None and isinstance(data, Pattern) and alternative == "two-sided":
        if isinstance(other, Pattern):
            deciding = association_test(data, other, alpha=alpha)
        else:
            deciding = clustering_test(data, alpha=alpha)
    return ClusteringIndex(values, test, float(omega), trial.null, other is not None, deciding)


def h_star(observed: Floats, simulated: Floats, omega: float, quantiles: str = "rank") -> Floats:
    """Eq. 6, for `simulated` values of H with one simulation to a row."""
    if quantiles == "rank":
        # The k-th value from each end, which a further one passes with a chance of k / (n + 1).
        rank = math.floor(omega * (len(simulated) + 1) + 1e-9)
        lower, upper = np.sort(simulated, axis=0)[[rank - 1, -rank]]
    else:
        lower, upper = np.quantile(simulated, [omega, 1 - omega], axis=0)
    median = np.median(simulated, axis=0)
    spread = np.where(observed >= median, upper - median, median - lower)
    return np.asarray((observed - median) / np.where(spread == 0, np.inf, spread) + 0.0)


def check_omega(omega: float, n_sim: int) -> None:
    """Refuse a quantile that this many simulations do not reach."""
    if not as_positive(omega, "omega") < 0.5:
        raise PpaError("omega-too-large", omega=omega)
    if omega * (n_sim + 1) + 1e-9 < 1:
        raise PpaError(
            "omega-out-of-reach", n_sim=n_sim, omega=omega, needed=np.ceil(1 / omega - 1 - 1e-09)
        )
