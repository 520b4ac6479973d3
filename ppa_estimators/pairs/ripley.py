"""Ripley's K and the functions that derive from it, for one pattern or two."""

from dataclasses import replace
from typing import TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_positive, as_radii, check_choice
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.curve import Curve
from ppa_estimators.pairs.corrections import CORRECTIONS, Shells, mean_neighbours


class PairOptions(TypedDict, total=False):
    """The options that `ripley_k` documents."""

    other: Pattern | None
    correction: str | None
    metric: str
    intensity: float | None


def ripley_k(
    pattern: Pattern,
    r: ArrayLike,
    *,
    other: Pattern | None = None,
    correction: str | None = None,
    metric: str = "euclidean",
    intensity: float | None = None,
) -> Curve:
    """Ripley's K(r) = Σ 1[d_ij <= r] w_ij / (n λ), over ordered pairs.

    λ K(r) is the mean number of neighbours within r of a point. With `other`, the neighbours are
    the points of that pattern. λ is (n - 1)/|W|, or n_other/|W|, unless `intensity` gives it.
    The weight w makes up for neighbours outside the window; docs/estimators.md defines each
    `correction`: "ohser" (the default), "translation", "isotropic", "border", "volume", "none".
    """
    curve, density = _neighbours(pattern, r, None, other, correction, metric, intensity)
    return replace(curve, name="K", values=curve.values / density, length_power=pattern.dim)


def ripley_l(pattern: Pattern, r: ArrayLike, **options: Unpack[PairOptions]) -> Curve:
    """Besag's L(r) = (K(r) / volume of the unit ball)^(1/d), which is r for random points."""
    curve = ripley_k(pattern, r, **options)
    values = (curve.values / UNIT_BALL_VOLUME[pattern.dim]) ** (1 / pattern.dim)
    return replace(curve, name="L", values=values, csr=curve.r, length_power=1)


def ripley_h(pattern: Pattern, r: ArrayLike, **options: Unpack[PairOptions]) -> Curve:
    """Besag's centred function, H(r) = L(r) - r.

    Positive where points cluster, negative where they repel, and zero where they are random.
    """
    curve = ripley_l(pattern, r, **options)
    return replace(curve, name="H", values=curve.values - curve.r, csr=np.zeros_like(curve.r))


def ripley_o(
    pattern: Pattern, r: ArrayLike, *, width: float, **options: Unpack[PairOptions]
) -> Curve:
    """The O-ring function: the density of neighbours at r - width/2 < d <= r + width/2.

    A shell that reaches 0 is a full ball and is divided by the volume of that ball.
    """
    curve, density = _neighbours(pattern, r, as_positive(width, "width"), **options)
    values, csr = curve.values / curve.csr, np.full_like(curve.r, density)
    return replace(curve, name="O", values=values, csr=csr, length_power=-pattern.dim)


def pair_correlation(
    pattern: Pattern, r: ArrayLike, *, width: float | None = None, **options: Unpack[PairOptions]
) -> Curve:
    """The pair correlation function g(r) = O(r) / λ, which is 1 for random points.

    It estimates the mean of g over each shell. Dividing by the shell's true volume, and not by a
    multiple of r, keeps it unbiased down to r = 0. The default `width` is a quarter of the mean
    spacing λ^(-1/d); give a smaller one for structure finer than that.
    """
    if width is None:
        check_patterns(pattern, other := options.get("other"))
        width = (other or pattern).intensity ** (-1 / pattern.dim) / 4
    curve = ripley_o(pattern, r, width=width, **options)
    values = curve.values / curve.csr
    return replace(curve, name="g", values=values, csr=np.ones_like(curve.r), length_power=0)


def shells_at(r: Floats, width: float | None) -> Shells:
    """Balls of radius `r`, or shells of this `width` about it."""
    if width is None:
        return Shells(np.full_like(r, -1.0), r)
    inner = r - width / 2
    return Shells(np.where(inner > 0, inner, -1.0), r + width / 2)


def check_patterns(pattern: Pattern, other: Pattern | None = None) -> None:
    """Refuse patterns that have no pair of points, or that do not share a space."""
    for each in (pattern,) if other is None else (pattern, other):
        if not isinstance(each, Pattern):
            raise PpaError(f"Got a {type(each).__name__}. Pass Pattern(points, window).")
        if each.n < (needed := 2 if other is None else 1):
            raise PpaError(
                f"The pattern has {'one point' if each.n else 'no points'}, and a pair needs at "
                f"least {needed}. Check the input and the window."
            )
    if other is None:
        return
    if other.dim != pattern.dim:
        raise PpaError(
            f"One pattern is {pattern.dim}D and the other {other.dim}D. "
            "Give both the same number of dimensions."
        )
    if other.window != pattern.window:
        raise PpaError(
            f"The patterns have different windows, {pattern.window} and {other.window}. "
            "Put both in the window that they share."
        )
    if pattern.unit and other.unit and pattern.unit != other.unit:
        raise PpaError(f"One pattern is in {pattern.unit}, the other in {other.unit}. Convert one.")


def _neighbours(
    pattern: Pattern,
    r: ArrayLike,
    width: float | None,
    other: Pattern | None = None,
    correction: str | None = None,
    metric: str = "euclidean",
    intensity: float | None = None,
) -> tuple[Curve, float]:
    """The mean number of neighbours in each ball or shell, whose volume is `csr`, and λ."""
    check_patterns(pattern, other)
    check_choice(metric, "metric", ("euclidean",))
    correction = "ohser" if correction is None else correction
    check_choice(correction, "correction", CORRECTIONS)
    if intensity is not None:
        density = as_positive(intensity, "intensity")
    elif other is not None or correction == "border":
        density = (other or pattern).intensity
    else:
        density = (pattern.n - 1) / pattern.window.volume

    radii = as_radii(r)
    distinct, place = np.unique(radii, return_inverse=True)
    shells = shells_at(distinct, width)
    counts = mean_neighbours(pattern, other, shells, correction)[place]
    volumes = shells.volumes(pattern.dim)[place]
    curve = Curve("", radii, counts, volumes, correction=correction, width=width, unit=pattern.unit)
    return curve, density
