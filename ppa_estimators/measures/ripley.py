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
    """K(r) = Σ 1[|c_i - c_j| <= r] φ_i φ_j / (λ² |W|), over ordered pairs of different voxels.

    Eq. 7 of Warrell et al.: φ_i is the mass of the voxel with centre c_i, and λ = φ(W) / |W|. With
    `other`, φ_j and one λ are those of that channel, and a voxel also pairs with itself.
    `correction="translation"` weights each pair by |W| / |W ∩ (W + c_i - c_j)| (their Appendix A).
    The curve's `csr` is the K of a uniform image, which has the same edges and the same lattice.

    K is also high where mass keeps away from the edge, and low where it lines the edge. `centered`
    takes that out: it replaces φ_i φ_j by (φ_i - m)(φ_j - m) + m², where m is the mean mass.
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
    """L(r) = (K(r) / volume of the unit ball)^(1/d)."""
    curve = measure_k(measure, r, **options)
    values, csr = ball_radius(curve.values, measure.dim), ball_radius(curve.csr, measure.dim)
    return replace(curve, name="L", values=values, csr=csr, length_power=1)


def measure_h(measure: Measure, r: ArrayLike, **options: Unpack[MeasureOptions]) -> Curve:
    """H(r) = L(r) - r. Edges and the lattice move it off 0, so compare it with its `csr`."""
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
