"""The bias of a least-squares fit of 1 + a exp(-r/d) to a g that is not exponential."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from ppa_theory.estimates.decay import best_decay
from ppa_theory.numerics.numeric import OCTAVES, PairShape
from ppa_theory.numerics.quadrature import Floats, rule_between
from ppa_theory.numerics.tables import sphere

if TYPE_CHECKING:
    from ppa_theory.curves import ModelCurves

#: Over a shorter range, a smooth PCF is flat to within rounding and d is not determined.
SHORTEST_RANGE = 1e-3
_LARGEST = 1e12  # of r_min and the PSF, and the inverse of the least PSF
# Pairs that make up less than this share of ∫|q| dr, at the largest radii, cannot set the fit.
_NEGLIGIBLE = 1e-14


@dataclass(frozen=True)
class ExponentialBias:
    """The bias of the exponential fit, as `ClusterModel.exponential_fit` returns it.

    `m`, `n` and `l` are fitted values divided by true ones (Shivanandan et al. 2016, Table 3).

    Attributes
    ----------
    m
        The fitted length d, divided by the scale.
    n
        The fitted amplitude, divided by g(0) - 1. As in the paper, the divisor is 2/π of that for
        the 2D disk, and amplitude · ξ^(-1/4) for the Ising model. With a `psf` and a kernel, the
        fitted amplitude is the blurred exponential at r = 0. `n` is NaN if g(0) - 1 is 0 or
        infinite, and for a blinking model with a `psf`.
    l
        The fitted number of points per cluster, divided by the true number.
    r_max, r_min, psf
        The range of the fit and the localisation error, in units of the scale.
    a
        The fitted amplitude times the crowding. It is defined even where `n` is NaN.
    own
        With a `psf`: the fitted multiple of the PSF, times the crowding.
    """

    m: float
    n: float
    l: float  # noqa: E741 - the paper's name
    r_max: float
    r_min: float = 0.0
    psf: float | None = None
    a: float = math.nan
    own: float = 0.0


def check_range(r_min: float, r_max: float) -> None:
    """Refuse a range of radii over which nothing can be fitted."""
    if not (isinstance(r_min, Real) and 0 <= r_min <= _LARGEST):
        raise ValueError(f"r_min is {r_min!r}. Give one number from 0 to 1e12, in units of scale.")
    least = r_min + SHORTEST_RANGE * max(r_min, 1)
    if not (isinstance(r_max, Real) and r_max >= least):
        raise ValueError(f"r_max is {r_max}. Give at least {least:g}, in units of scale.")


def check_fit(model: ModelCurves, r_min: float) -> None:
    """Refuse a model that has no fit from `r_min` on, whatever r_max is."""
    shape = model.pairs
    if math.isinf(shape.total):
        raise ValueError(
            f"The {model.name} model has no finite cluster for an exponential to fit. "
            "Use a model whose PCF is integrable."
        )
    if r_min == 0 and _has_no_square(shape):
        raise ValueError(
            f"g of the {model.name} model is too sharply peaked at r = 0 for least squares: an "
            "ever shorter exponential fits ever better. Give an r_min above 0, or add a "
            "localisation error with model.blurred(error)."
        )


def exponential_bias(
    model: ModelCurves, r_min: float, r_max: float, psf: float | None
) -> ExponentialBias:
    """Minimise the integral of (q - a exp(-r/m))² from `r_min` to `r_max` (Eq. 13).

    The integral of q² does not depend on a and m, and is left out. So the fit exists for atoms
    and for a ring's pole at its diameter too, as the limit of fits to ever thinner shells.
    """
    check_range(r_min, r_max)
    if not (psf is None or (isinstance(psf, Real) and 1 / _LARGEST <= psf <= _LARGEST)):
        raise ValueError(
            f"psf is {psf!r}. Give the localisation error as one number above 0, in units of "
            "scale, or leave it out."
        )
    check_fit(model, r_min)
    shape = model.pairs
    x, weights, masses = _sampled(shape, r_min, r_max)
    fit = None
    if masses.any():
        order = x.argsort()
        beyond = np.abs(masses[order])[::-1].cumsum()[::-1]
        extent = max(x[order][beyond > _NEGLIGIBLE * beyond[0]].max() - r_min, psf or 1e-6 * r_min)
        # Only a range that cuts the clusters off can make the length far longer than itself.
        longest = extent * (1e8 if r_max - r_min < 1e3 * extent else 1e3)
        shortest = max(1e-12 * min(extent, 1), 1e-9 * r_min)
        kept = x - r_min < 50 * longest
        fit = best_decay(
            lambda function: function(x[kept]),
            weights[kept],
            masses[kept],
            (shortest, longest),
            start=r_min,
            dim=shape.dim,
            psf=psf,
        )
    if fit is None or fit.end or math.isinf(fit.amplitude):
        end = (fit and fit.end) or -int(masses.max() > 0)
        raise ValueError(_why_no_fit(model.name, end, r_min, psf))
    points = fit.amplitude * math.factorial(shape.dim) * float(shape.ball(fit.length))
    # A kernel's prefactor is its g(0) - 1 as it is seen: blurred, and with any blinks.
    height, prefactor = fit.at_zero if model.has_kernel else fit.amplitude, model.prefactor
    has_n = 0 < prefactor < math.inf and not (psf and model.shape.fixed)
    n = height / prefactor if has_n else math.nan
    total = 1.0 if model.has_kernel else shape.total  # of the pairs of different molecules
    return ExponentialBias(fit.length, n, points / total, r_max, r_min, psf, fit.amplitude, fit.own)


def _has_no_square(shape: PairShape) -> bool:
    """Whether q has an atom at 0 or grows as fast as 1/√r, so that q² has no integral there."""
    near, nearer = np.abs(shape.density(np.array([1e-14, 1e-16])))
    return bool(nearer > 9.9999 * near or (shape.atoms.radii == 0).any())


def _sampled(shape: PairShape, start: float, stop: float) -> tuple[Floats, Floats, Floats]:
    """Radii, their weights in an integral over r, and those weights times q. Atoms come last."""
    knots = np.append(shape.knots, start + OCTAVES[1e-12 * start < OCTAVES])
    x, weights = rule_between(start, min(stop, OCTAVES[-1]), knots)
    density = shape.density(x)
    masses = weights * np.where(np.isinf(density), 0, density)  # a node that rounds onto a pole
    radii, shares = shape.atoms
    within = (start <= radii) & (radii <= stop)
    return (
        np.append(x, radii[within]),
        np.append(weights, 0 * radii[within]),
        np.append(masses, shares[within] / sphere(radii[within], shape.dim)),
    )


def _why_no_fit(name: str, end: int, r_min: float, psf: float | None) -> str:
    if end > 0:
        cause = "does not fall over this range. Try a larger r_max"
    elif end == 0:
        cause = "does not exceed 1 in this range. Try another range"
    elif psf:
        cause = "falls too quickly to be separated from the PSF. Check that it is blurred by psf"
    else:
        cause = "falls too quickly at the start of the range. Try another r_min"
    return f"No decaying exponential fits best: g of the {name} model {cause}, or fit the model."
