"""The Kolmogorov-Smirnov distance of G or F from its null (Martinez-Sanchez et al. 2022)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_count, as_positive, check_choice
from ppa_core.parallel import check_replicates
from ppa_core.plotting import axes_or_new
from ppa_core.ties import RELATIVE, magnitude, rounding, widened
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.checks import check_patterns
from ppa_estimators.curve import Curve
from ppa_estimators.geodesic.along import is_on_surface
from ppa_estimators.inference._gaps import raise_gaps
from ppa_estimators.inference.envelope import ranges_where
from ppa_estimators.inference.simulation import Null, check_level, simulate_stacks
from ppa_estimators.inference.verdicts import ONE_PATTERN, HypothesisTest
from ppa_estimators.nearest.distances import empty_space_distances, nearest_distances
from ppa_estimators.nearest.distributions import poisson_cdf
from ppa_estimators.stack import stack_size

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

#: As in the paper's Fig. 8D.
PROBES = 1000
_MOST_KEPT, _RADII_SHOWN = 16_384, 200


@dataclass(frozen=True, repr=False, eq=False)
class KSTest(HypothesisTest):
    """The test of G or F by its largest difference from the mean under a null model.

    Attributes
    ----------
    observed, expected
        The curve of the data without edge correction, and the mean of the simulations.
    statistic, radius
        The largest difference, with its sign, and the distance at which it occurs.
    p_value
        The two-sided p-value, from the rank of the absolute `statistic` among the simulations.
    critical
        The test rejects if the absolute `statistic` exceeds this value.
    rule_critical
        The critical value of Martinez-Sanchez et al. (2022, Eq. 12). That rule assumes independent
        distances. They are not independent, so its false positive rate differs from `alpha`.
    alpha, n_sim
        The significance level and the number of simulations.
    verdict
        "clustered" for a high G or a low F, "regular" for the opposite, or "no evidence".
    """

    observed: Curve
    expected: Floats
    statistic: float
    radius: float
    p_value: float
    critical: float
    rule_critical: float
    alpha: float
    n_sim: int

    @property
    def rule_rejects(self) -> bool:
        """Whether the paper's rule rejects the null model."""
        return abs(self.statistic) > self.rule_critical

    def _finding(self) -> str:
        close = (self.statistic > 0) == (self.observed.name == "G")
        return ONE_PATTERN["above" if close else "below"]

    @property
    def ranges(self) -> list[tuple[float, float]]:
        """The ranges of r in which the difference is beyond `critical`, on the verdict's side."""
        excess = np.sign(self.statistic) * (self.observed.values - self.expected)
        found = ranges_where(self.observed.r, excess > self.critical)
        return (found or [(self.radius, self.radius)]) if self.significant else []

    def __repr__(self) -> str:
        return (
            f"KSTest({self.observed.name}, D = {self.statistic:+.3g} at r = {self.radius:.4g}, "
            f"p = {self.p_value:.3g} (two-sided), {self.verdict})"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each radius: the curve, the null model's mean, and the global band."""
        lower, upper = self._band()
        return self.observed.to_frame().assign(null=self.expected, lower=lower, upper=upper)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the curve over the band that a random one stays in."""
        ax, r = axes_or_new(ax), self.observed.r
        label = f"{100 * (1 - self.alpha):g}% global band"
        ax.fill_between(r, *self._band(), color="0.85", linewidth=0, label=label)
        ax.plot(r, self.expected, color="0.45", linewidth=0.8, label="mean of the null")
        return self.observed.plot(ax)

    def _band(self) -> Floats:
        return np.clip([self.expected - self.critical, self.expected + self.critical], 0, 1)


def ks_test(
    pattern: Pattern,
    function: str = "G",
    *,
    other: Pattern | None = None,
    null: Null = None,
    metric: str = "euclidean",
    r_max: float | None = None,
    n_probes: int = PROBES,
    n_sim: int = 199,
    alpha: float = 0.05,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> KSTest:
    """Test G or F by its Kolmogorov-Smirnov distance from the mean of simulations.

    The statistic is that of Martinez-Sanchez et al. (2022, Eq. 11). If a pattern has more than
    16,384 distances, the test uses that many evenly spaced quantiles of them.

    Parameters
    ----------
    pattern
        The points and their window.
    function
        "G" for the distances between nearest neighbours, or "F" for the distances from positions in
        the window to the nearest point. F needs a single pattern, and no paths in a Mask.
    other, null
        A second pattern and the null model, as in `envelope`.
    metric
        "euclidean" for straight distances, or "geodesic" for the shortest paths inside a Mask.
    r_max
        The largest distance to compare. By default all distances are compared.
    n_probes
        The number of positions at which F is measured.
    n_sim, alpha
        The number of simulations, and the significance level.
    rng
        A seed or a NumPy generator.
    executor, progress
        An executor that runs the simulations, and a function that is called as `progress(finished,
        total)`. The result does not depend on the executor.

    Returns
    -------
    KSTest
        The largest difference, its p-value and the verdict.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> ppa.ks_test(pattern, "G", n_sim=39, rng=0).verdict
    'clustered'
    """
    check_choice(function, "function", ("G", "F"))
    check_patterns(pattern, other, surfaces=True)
    check_level(n_sim, alpha)
    in_mask = not is_on_surface(pattern, metric) and metric != "euclidean"
    if function == "F" and (other is not None or in_mask):
        raise PpaError("f-not-defined")
    reach = math.inf if r_max is None else as_positive(r_max, "r_max")
    probes = as_count(n_probes, "n_probes", minimum=1)
    measure = partial(_distances, function, metric, reach, probes)
    samples, size = measure(pattern, other), stack_size(pattern, other, metric)
    check_samples(n_sim, samples)
    drawing = null, n_sim, rng, executor, progress, metric
    samples += simulate_stacks(measure, size, pattern, other, *drawing)
    n = pattern.n if function == "G" else probes
    return compare_distances(function, samples, n, other or pattern, alpha, reach)


def quantiles(distances: Floats, reach: float = math.inf) -> Floats:
    """The sorted distances, thinned if there are very many. Those beyond `reach` are infinite."""
    ordered = np.sort(
        distances if reach == math.inf else np.where(distances <= reach, distances, np.inf)
    )
    if (n := ordered.shape[-1]) <= _MOST_KEPT:
        return ordered
    return ordered[..., (2 * np.arange(_MOST_KEPT) + 1) * n // (2 * _MOST_KEPT)]


def check_samples(n_sim: int, observed: Iterable[Floats]) -> None:
    """Refuse more simulations than can be held, if each gives `quantiles` like those `observed`."""
    sizes = [sample.nbytes for sample in observed]
    check_replicates(n_sim, sum(sizes) + 3 * max(sizes))  # pooled and ranked, a kind at a time


def compare_distances(
    name: str, samples: Sequence[Floats], n: int, targets: Pattern, alpha: float, reach: float
) -> KSTest:
    """The test of the first of the `samples`, which are `quantiles`, against the others.

    The data had `n` distances, to the points of `targets`.
    """
    m, size = len(samples) - 1, magnitude(targets.points)
    # Each sample is compared with all the rest, so that none is special under the null.
    pooled, gaps, places = _largest_gaps(samples, size)
    sizes = np.abs(gaps).round(12)
    p_value = np.count_nonzero(sizes >= sizes[0]) / (m + 1)
    critical = np.sort(sizes[1:])[-max(math.floor(alpha * (m + 1) + 1e-9), 1)]
    rule = math.sqrt(-(m + 1) / (2 * n * m) * math.log(alpha / 2))

    # The curves are shown up to where nearly all of the data's and the null's distances lie.
    radius = float(min(places[0], reach, pooled[np.isfinite(pooled)].max(initial=0)))
    ends = [values[int(0.995 * (len(values) - 1))] for values in (samples[0], pooled)]
    end = min(max(*ends, radius), reach, pooled[np.isfinite(pooled)].max(initial=0))
    r = np.linspace(0, end, _RADII_SHOWN + 1)
    own, total = (values.searchsorted(widened(r, size), "right") for values in (samples[0], pooled))
    values, csr = own / len(samples[0]), poisson_cdf(r, targets)
    observed = Curve(name, r, values, csr, correction="none", unit=targets.unit)
    expected = (total - own) / (len(pooled) - len(samples[0]))
    return KSTest(
        observed, expected, float(gaps[0]), radius, p_value, float(critical), rule, alpha, m
    )


def _largest_gaps(samples: Sequence[Floats], size: float) -> tuple[Floats, Floats, Floats]:
    """The pooled samples, and the signed supremum and its place for each one's CDF less the rest's.

    Both rise, so it is highest at a step of the sample, and lowest just before one.
    """
    sizes = np.array([len(sample) for sample in samples])
    # The last bits of each distance make way for its sample's number. One sort then orders both,
    # several times as fast as `argsort`, and ties allow for the bits that were lost.
    spare = (1 << len(sizes).bit_length()) - 1
    keys = np.concatenate(samples).view(np.int64) & ~spare
    keys |= np.arange(len(sizes), dtype=np.int32).repeat(sizes)
    keys.sort()
    owners, tie = (keys & spare).astype(np.int32), RELATIVE + spare * np.finfo(float).eps
    pooled = np.bitwise_and(keys, ~spare, out=keys).view(np.float64)
    above, below = np.full((2, len(sizes)), -np.inf), np.full((2, len(sizes)), np.inf)
    for sign, found in ((1, above), (-1, below)):
        raise_gaps(pooled, owners, sizes, 1 + sign * tie, sign * rounding(size), sign, found)
    gaps, places = np.where(np.abs(above[0]) >= np.abs(below[0]), above, below)
    return pooled, gaps, places


def _distances(
    function: str, metric: str, reach: float, probes: int, pattern: Pattern, other: Pattern | None
) -> list[Floats]:
    """The `quantiles` of a pattern, or of each in a stack."""
    within = float(widened(reach, magnitude(pattern.points)))
    if function == "F":
        found = empty_space_distances(pattern, probes, within)
    else:
        found = nearest_distances(pattern, other, metric, reach)
    return list(quantiles(np.atleast_2d(found), within))
