"""One curve for a group of images, with bands from resampling whole images."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import PpaError
from ppa_core.checks import as_generator
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.types import Floats, Seed
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.curve import Curve
from ppa_estimators.groups.ratios import blocks, check_alike, ratio, terms, weighted_sums
from ppa_estimators.groups.summary import ImageSummary
from ppa_estimators.inference.envelope import Band, Envelope, rank_envelope
from ppa_estimators.inference.ranks import DEFAULT_ORDERING
from ppa_estimators.inference.simulation import VALUE_BYTES, check_level

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

#: Fewer images than this get no band, because resampling them says too little.
FEWEST_FOR_BAND = 5
_LEAST_WEIGHT = 1e-100


@dataclass(frozen=True, repr=False, eq=False)
class PooledCurve:
    """The result of `pool_images`: one curve for a group of images.

    Attributes
    ----------
    name, label
        The function, and its label for an axis.
    r, unit
        The radii and their unit. A density has a single value, and its radius is NaN.
    values, null
        The pooled values, and the pooled mean of the null models. A density has a `null` of NaN.
    band, excess_band
        The `lower` and `upper` ends of the pointwise confidence intervals, for `values` and for
        `values - null`.
    n_images
        The number of images.
    """

    name: str
    r: Floats
    values: Floats
    null: Floats
    band: Band
    excess_band: Band
    n_images: int
    unit: str | None
    label: str

    def __repr__(self) -> str:
        return f"PooledCurve({self.name} of {self.n_images} images)"

    def to_frame(self) -> pd.DataFrame:
        """One row for each radius."""
        import pandas as pd

        return pd.DataFrame({"r": self.r, "value": self.values}).assign(
            lower=self.band.lower,
            upper=self.band.upper,
            null=self.null,
            excess_lower=self.excess_band.lower,
            excess_upper=self.excess_band.upper,
        )

    def plot(self, ax: Axes | None = None, label: str = "pooled") -> Axes:
        """Draw the curve, its band and the null model (dashed). L is drawn minus the null's L."""
        ax, order = axes_or_new(ax), np.argsort(self.r)
        excess = self.name == "L"
        values, band = (
            (self.values - self.null, self.excess_band) if excess else (self.values, self.band)
        )
        (line,) = ax.plot(self.r[order], values[order], label=label)
        color, r = line.get_color(), self.r[order]
        ends = np.array(band)[:, order]
        ax.fill_between(r, *ends, color=color, alpha=0.25, linewidth=0, label=f"_{label}, band")
        null = 0 * r if excess else self.null[order]
        ax.plot(r, null, "--", color=color, linewidth=0.8, label=f"_{label}, null")
        ax.set_xlabel(with_unit("r", self.unit))
        ax.set_ylabel(with_unit("L(r) - L of the null", self.unit) if excess else self.label)
        return ax


def pool_images(
    images: Sequence[ImageSummary],
    function: str = "L",
    *,
    n_boot: int = 1999,
    alpha: float = 0.05,
    rng: Seed = None,
) -> PooledCurve:
    """Pool one function over a group of images, with confidence bands.

    The pooled value is the sum of the images' numerators divided by the sum of their denominators.
    An image therefore has the weight of the pairs, points or volume that it contributes. L is
    computed from the pooled K. The bands come from resampling whole images, so they include the
    variation between cells.

    Parameters
    ----------
    images
        The results of `summarize_image`.
    function
        "G", "F", "L", "O", "g" or "density".
    n_boot
        The number of bootstrap resamples.
    alpha
        The bands have the confidence level 1 - `alpha`.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    PooledCurve
        The curve and its bands. With fewer than 5 images the bands are NaN.

    Examples
    --------
    >>> patterns = [ppa.CSR(n).sample(ppa.Box((0, 0), (1, 1)), rng=n) for n in (40, 60)]
    >>> images = [ppa.summarize_image(p, [0.1], width=0.1, n_sim=19, rng=0) for p in patterns]
    >>> ppa.pool_images(images, "density", rng=0).values.tolist()
    [50.0]
    """
    parts, generator = terms(images, function), as_generator(rng)
    check_level(n_boot, alpha, "resamples", bytes_each=VALUE_BYTES * parts.weight.shape[1])
    first, n = images[0], len(images)

    def pooled(counts: Floats) -> Floats:
        observed, expected, weight = (weighted_sums(counts, part) for part in parts)
        return first.shown(function, ratio(np.array([observed, expected]), weight))

    (values,), (null,) = pooled(np.ones((1, n)))
    draws = (generator.multinomial(n, np.full(n, 1 / n), size) for size in blocks(n_boot, n))
    resampled, nulls = np.hstack([pooled(counts.astype(float)) for counts in draws])
    r = first.r
    if function == "density":
        r, null, nulls = np.array([np.nan]), null * np.nan, nulls * np.nan
    highest = 1 if function in ("G", "F") else np.inf
    band = Band(*_interval(values, resampled, parts.weight, alpha).clip(0, highest))
    excess = Band(*_interval(values - null, resampled - nulls, parts.weight, alpha))
    label = first.label(function)
    return PooledCurve(function, r, values, null, band, excess, n, first.unit, label)


def pooled_envelope(
    images: Iterable[ImageSummary], *, alpha: float = 0.05, ordering: str = DEFAULT_ORDERING
) -> Envelope:
    """Test whether every image of a group follows its null model, by H of the pooled K.

    Simulation k of the group pools simulation k of each image. A rejection applies to these images,
    and a single image can cause it. For a statement about the population of cells, use the bands of
    `pool_images`.

    Parameters
    ----------
    images
        The results of `summarize_image`, each with the same number of simulations and its own seed.
        With a generator, only one is in memory at a time.
    alpha
        The significance level.
    ordering
        How curves are ranked: "area" or "erl", as in `envelope`.

    Returns
    -------
    Envelope
        The global test of the pooled H = L - r.

    Examples
    --------
    >>> box, rng = ppa.Box((0, 0), (1, 1)), np.random.default_rng(0)
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=5)
    >>> patterns = [process.sample(box, rng) for _ in range(2)]
    >>> images = [ppa.summarize_image(p, [0.03], width=0.02, n_sim=39, rng=rng) for p in patterns]
    >>> ppa.pooled_envelope(images).verdict
    'higher'
    """
    first, k = None, PooledRows()
    for image in images:
        check_alike(first := first or image, image)
        if len(image.simulated) != len(first.simulated):
            raise PpaError("summaries-differ", name="number of simulations")
        curves = np.vstack([image.estimates["L"].values, image.simulated])
        k.add(curves, fixed_weight(image, image.n - 1))
    if first is None:
        raise PpaError("empty-group")
    check_level(len(first.simulated), alpha)
    return h_envelope(k.mean(), first.r, first.power, first.unit, alpha, ordering)


class PooledRows:
    """A running weighted mean of arrays, each over the places where it is defined."""

    def __init__(self) -> None:
        self._sums, self._weights = np.zeros(1), np.zeros(1)

    def add(self, rows: Floats, weight: Floats | float) -> None:
        """Take in one image. With a weight of 0 it counts only where no other has any."""
        weights = np.isfinite(rows) * np.maximum(weight, _LEAST_WEIGHT)
        self._sums = self._sums + np.where(weights > 0, rows, 0) * weights
        self._weights = self._weights + weights

    def mean(self) -> Floats:
        """The mean so far."""
        return ratio(self._sums, self._weights)


def fixed_weight(image: ImageSummary, partners: int) -> Floats:
    """The weight of an image's K in a pooled test, if each of its points has so many `partners`.

    The test is exact only with weights that do not depend on where the observed points lie.
    """
    if image.correction in ("border", "volume"):
        return np.full_like(image.r, image.n * partners / image.volume)
    return image.estimates["L"].weight


def h_envelope(
    k: Floats, r: Floats, power: int, unit: str | None, alpha: float, ordering: str
) -> Envelope:
    """The global test of H, from K of the data and then of each simulation."""
    h = (k / UNIT_BALL_VOLUME[power]) ** (1 / power) - r
    observed = Curve("H", r, h[0], np.zeros_like(r), unit=unit, length_power=1)
    return rank_envelope(observed, h[1:], alpha, ordering=ordering)


def _interval(estimate: Floats, resampled: Floats, weight: Floats, alpha: float) -> Floats:
    """The percentiles of the resamples, stretched about the estimate to Student's width.

    Plain percentiles are too narrow for few images. Unequal weights make a group count as fewer
    still, (Σ w)² / Σ w².
    """
    from scipy.special import ndtri, stdtrit

    ends = np.full((2, len(estimate)), np.nan)
    for k in np.flatnonzero(np.count_nonzero(weight, axis=0) >= FEWEST_FOR_BAND):
        n = max(weight[:, k].sum() ** 2 / (weight[:, k] ** 2).sum(), 2)
        stretch = np.sqrt(n / (n - 1)) * stdtrit(n - 1, alpha / 2) / ndtri(alpha / 2)
        if (defined := resampled[np.isfinite(resampled[:, k]), k]).size:
            percentiles = np.quantile(defined, [alpha / 2, 1 - alpha / 2])
            ends[:, k] = estimate[k] + stretch * (percentiles - estimate[k])
    return ends
