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
    """H* as `values` at the radii `r`, against simulations of `null`.

    H* is 0 at the null's median of H, and ±1 at its quantiles 1 - `omega` and `omega`. So H* > 1 is
    a test at one radius chosen beforehand. For all radii at once use `p_value`, which comes from
    the global `envelope` of H. Its `verdict` is "clustered" or "dispersed", and for the `cross`
    index of two images "associated" or "segregated". It may be "mixed", or only "significant".
    For points with no null named, both come from the `deciding` test of their close pairs.
    """

    values: Floats
    envelope: Envelope
    omega: float
    null: RandomMeasure | Process
    cross: bool
    deciding: HypothesisTest | None = None

    @property
    def p_value(self) -> float:
        """That of the `deciding` test, or else that of the envelope."""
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
        """That of the radii."""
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
    """Whether an image or points cluster, or gather near `other`, with H* at the radii `r`.

    With no `null`, an image is compared with random molecules under the blur that it shows, in a
    cell of any smooth shape. That gives a `StainIndex`, and needs neither simulations nor an edge
    correction. An image too small or too dim to show its blur is refused. Points have the verdict
    of `clustering_test` or `association_test`, and H* against uniform points.

    A `null` gives Eq. 6 and Algorithm 1 of Warrell et al.: H*(r) = (H - H_0.5) / (H_(1-ω) - H_0.5),
    or (H - H_0.5) / (H_0.5 - H_ω) below the median. H_q is the quantile q of H in `n_sim`
    simulations, and H* is 0 where the divisor is. `null` is "permutation", "resampling", "gamma",
    "dirichlet", "mark-sum", or a model such as `BlockPermutation`. For points the first two are as
    many uniform points, and a Poisson number of them.

    With `quantiles="rank"`, H* > 1 has a chance of at most `omega` under the null. "interpolated"
    quantiles exceed that level, by much if `n_sim` is small. `other`, `correction` and `centered`
    are those of `measure_k`, and `other` stays in place while `data` is redrawn. `alpha` and
    `alternative` belong to the global test, as in `envelope`.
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
