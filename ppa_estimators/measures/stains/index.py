"""The clustering index of a stain, against random molecules under the blur that it shows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core import Measure, PpaError
from ppa_core.types import Floats
from ppa_estimators.inference.verdicts import HypothesisTest
from ppa_estimators.measures.degree import ONE_IMAGE, TWO_IMAGES, IndexCurve
from ppa_estimators.measures.ripley import check_measures
from ppa_estimators.measures.stains.cross import SHARED, WIDTHS, correlation
from ppa_estimators.measures.stains.reading import Channel, read_channels

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class StainIndex(IndexCurve, HypothesisTest):
    """The result of `clustering_index` for an image, with the default test.

    A number that does not apply or cannot be estimated is NaN. None of the numbers depends on the
    camera's offset or gain.

    Attributes
    ----------
    r, values
        The radii, and H* at each.
    omega, alpha
        The quantile that scales H*, and the significance level.
    unit
        The unit of length, if it is known.
    cross
        Whether two channels were compared.
    spectrum
        The power spectrum from which the blur was estimated, as arrays by name.
    voxels
        The number of voxels that were tested.
    p_value
        The p-value, which does not depend on the radii.
    sigma, sigma_z, other_sigma
        The standard deviation of the blur in x and y, along z, and in the second channel.
    scale
        The standard deviation of a cluster without the blur. For two channels, the width of the
        details that are most clearly correlated.
    excess
        The number of other molecules in a molecule's cluster, averaged over all molecules.
    correlation
        For two channels, the correlation of their details of the width `scale`.
    """

    r: Floats
    values: Floats
    omega: float
    alpha: float
    unit: str | None
    cross: bool
    spectrum: dict[str, Floats]
    voxels: int
    p_value: float
    sigma: float
    sigma_z: float
    scale: float = math.nan
    excess: float = math.nan
    correlation: float = math.nan
    other_sigma: float = math.nan

    def _finding(self) -> str:
        if not self.cross:
            return ONE_IMAGE.above
        return TWO_IMAGES.above if self.correlation > 0 else TWO_IMAGES.below

    def __repr__(self) -> str:
        return f"StainIndex({self.verdict}, p = {self.p_value:.3g}, blur {self.sigma:.3g})"

    def to_frame(self) -> pd.DataFrame:
        """One row for each radius, with H*."""
        import pandas as pd

        return pd.DataFrame({"r": self.r, "h_star": self.values})


def stain_index(
    measure: Measure, other: Any, r: Floats, omega: float, alpha: float, alternative: str
) -> StainIndex:
    """What `clustering_index` gives for an image if no null is named."""
    from scipy.special import ndtri

    check_measures(measure, other)
    if other is None and alternative == "less":
        raise PpaError("stain-not-dispersed")
    channels = read_channels([measure] if other is None else [measure, other])
    first, spacing = channels[0], measure.window.spacing
    if other is None and first.model.p_value <= alpha and first.is_filtered:
        # A filter spreads the noise, which passes for molecules, and they for clusters.
        raise PpaError("stain-smoothed")
    pixel, rings, fit = min(spacing[:2]), first.spectrum.rings, first.model.blur
    if other is None:
        found = _clusters(first, alpha, pixel)
        random = fit.noise + fit.molecules
        surplus, variance = first.model.power - random, random**2 / first.spectrum.counts
    else:
        found = _link(first, channels[1], alternative, pixel)
        a, b = (each.spectrum for each in channels)
        surplus = np.trace(a.products_with(b), axis1=1, axis2=2)
        variance = a.power * b.power / (2 * np.sqrt(a.counts * b.counts))
    # K(r) of the detail is its power, summed over all frequencies against the transform of a disc.
    discs = rings.discs(r / pixel) * rings.counts * first.spectrum.kept
    values = discs @ surplus / np.sqrt(discs**2 @ variance) / ndtri(1 - omega)
    spectrum = {
        "frequency": rings.k / (2 * np.pi * pixel),
        "power": first.model.power / fit.amplitude,
        "random": (fit.noise + fit.molecules) / fit.amplitude,
        "noise": fit.noise / fit.amplitude,
    }
    blur = {"sigma": first.model.sigma * pixel, "sigma_z": first.sigma_z * spacing[-1]}
    cross, voxels = other is not None, int(np.count_nonzero(first.spectrum.weights))
    return StainIndex(
        r, values, omega, alpha, measure.unit, cross, spectrum, voxels, **blur, **found
    )


def _clusters(channel: Channel, alpha: float, pixel: float) -> dict[str, float]:
    if (p_value := channel.model.p_value) > alpha:
        return {"p_value": p_value}
    excess, scale = channel.model.clusters()
    return {"p_value": p_value, "excess": excess, "scale": scale * pixel}


def _link(first: Channel, second: Channel, alternative: str, pixel: float) -> dict[str, float]:
    """The clearest of the correlations at a few widths, with Bonferroni's p-value."""
    from scipy.special import ndtr

    widths = WIDTHS * max(first.model.sigma, second.model.sigma)
    found, errors = np.transpose([correlation(first.spectrum, second.spectrum, w) for w in widths])
    signed = {"greater": found, "less": -found, "two-sided": np.abs(found)}[alternative]
    best = np.argmax(z := (signed - SHARED) / errors)
    tests = len(widths) * (2 if alternative == "two-sided" else 1)
    return {
        "p_value": min(tests * float(ndtr(-z[best])), 1.0),
        "correlation": float(found[best]),
        "scale": float(widths[best] * pixel),
        "other_sigma": second.model.sigma * pixel,
    }
