"""Ripley's K, L and H of an intensity image, or of two channels."""

from dataclasses import replace
from typing import TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Measure, PpaError
from ppa_core.checks import as_radii, check_switches
from ppa_core.measure import check_measure
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.curve import Curve
from ppa_estimators.measures.lags import LagSums


class MeasureOptions(TypedDict, total=False):
    """The options that `measure_k` documents."""

    other: Measure | None
    correction: str
    centered: bool


def measure_k(
    measure: Measure,
    r: ArrayLike,
    *,
    other: Measure | None = None,
    correction: str = "none",
    centered: bool = False,
) -> Curve:
    """Compute Ripley's K of an intensity image.

    K(r) = Σ 1[d_ij <= r] φ_i φ_j / (λ² V), summed over ordered pairs of different voxels (Eq. 7 of
    Warrell et al.). Here φ_i is the value of voxel i, d_ij is the distance between two voxel
    centres, V is the volume of the mask, and λ is the total value divided by V.

    Parameters
    ----------
    measure
        The image and its mask.
    r
        The radii, in the unit of the mask's spacing.
    other
        A second channel in the same mask, for the cross-K. It supplies φ_j and one factor λ, and
        each voxel also pairs with itself.
    correction
        "none", or "translation" to weight each pair by V over the volume that the mask shares with
        its shifted copy (their Appendix A).
    centered
        Whether to replace φ_i φ_j by (φ_i - m)(φ_j - m) + m², where m is the mean value. Without
        this, K is also high if the middle of the mask is bright, and low if its edge is bright.

    Returns
    -------
    Curve
        K at each radius. Its `csr` is the K of a uniform image with the same mask and voxels.

    Examples
    --------
    >>> flat = ppa.Measure(np.ones((32, 32)), ppa.Mask(np.ones((32, 32))))
    >>> ppa.measure_k(flat, [1], correction="translation").values.round(3).tolist()
    [4.0]
    """
    check_switches(centered=centered)
    check_measures(measure, other)
    radii = as_radii(r)
    sums = LagSums(measure.window, radii, correction, cross=other is not None, centered=centered)
    values = sums.k(measure.masses, None if other is None else other.masses)
    unit, dim = measure.unit, measure.dim
    return Curve(
        "K", radii, values, sums.uniform, correction=correction, unit=unit, length_power=dim
    )


def measure_l(measure: Measure, r: ArrayLike, **options: Unpack[MeasureOptions]) -> Curve:
    """Compute L of an intensity image, which is the radius of the ball with the volume K(r).

    Parameters
    ----------
    measure
        The image and its mask.
    r
        The radii, in the unit of the mask's spacing.
    **options
        `other`, `correction` and `centered`, as in `measure_k`.

    Returns
    -------
    Curve
        L at each radius. Its `csr` is the L of a uniform image.

    Examples
    --------
    >>> flat = ppa.Measure(np.ones((32, 32)), ppa.Mask(np.ones((32, 32))))
    >>> ppa.measure_l(flat, [10], correction="translation").values.round(1).tolist()
    [10.0]
    """
    curve = measure_k(measure, r, **options)
    values, csr = ball_radius(curve.values, measure.dim), ball_radius(curve.csr, measure.dim)
    return replace(curve, name="L", values=values, csr=csr, length_power=1)


def measure_h(measure: Measure, r: ArrayLike, **options: Unpack[MeasureOptions]) -> Curve:
    """Compute H(r) = L(r) - r of an intensity image.

    Parameters
    ----------
    measure
        The image and its mask.
    r
        The radii, in the unit of the mask's spacing.
    **options
        `other`, `correction` and `centered`, as in `measure_k`.

    Returns
    -------
    Curve
        H at each radius. Compare it with its `csr`, because the edges and the voxel grid move H
        away from 0 even in a uniform image.

    Examples
    --------
    >>> flat = ppa.Measure(np.ones((32, 32)), ppa.Mask(np.ones((32, 32))))
    >>> curve = ppa.measure_h(flat, [2, 4])
    >>> bool(np.allclose(curve.values, curve.csr))
    True
    """
    curve = measure_l(measure, r, **options)
    return replace(curve, name="H", values=curve.values - curve.r, csr=curve.csr - curve.r)


def ball_radius(volume: Floats, dim: int) -> Floats:
    """The radius of a ball of this `volume`. A centred K can be negative, and keeps its sign."""
    return np.asarray(np.sign(volume) * (np.abs(volume) / UNIT_BALL_VOLUME[dim]) ** (1 / dim))


def check_measures(measure: Measure, other: Measure | None) -> None:
    """Refuse measures that have no mass, or that do not share a window."""
    check_measure(measure)
    if other is None:
        return
    if check_measure(other).window != measure.window:
        raise PpaError(
            "measure-windows-differ", window=str(measure.window), other_window=str(other.window)
        )
    if measure.unit and other.unit and measure.unit != other.unit:
        raise PpaError("measure-units-differ", unit=measure.unit, other_unit=other.unit)
