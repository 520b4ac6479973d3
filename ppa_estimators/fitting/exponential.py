"""The "model-free" fit of an exponential to g, as in PC-PALM."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_positive
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.checks import check_patterns
from ppa_estimators.curve import Curve
from ppa_estimators.fitting import contrast
from ppa_estimators.fitting.cluster import Fit, g_to_fit
from ppa_estimators.shells import Shells

# Lengths are searched from this share of a shell's width to this multiple of the largest radius.
_SHORTEST, _LONGEST = 1 / 8, 4
# If the radii start beyond this many lengths, nine tenths of the fitted pairs were never seen.
_FURTHEST_START = 4
_PSF_ALONE = "g shows no excess beyond the term of the PSF, so there are no clusters to fit"
_WITHIN_PSF = "the clusters are too small to be separated from the PSF, or for the smallest shell"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ExponentialFit(Fit):
    """A fit of g(r) = 1 + amplitude · exp(-r / length), as `fit_exponential_pcf` returns it.

    Attributes
    ----------
    observed, fitted, contrast, converged, message
        The two curves, their mean squared difference, whether the fit succeeded, and if not, why.
        Use the parameters only if `converged` is True.
    amplitude
        The height of the exponential at r = 0, before any convolution with the PSF.
    length
        The distance over which the exponential falls by the factor e.
    points_per_cluster
        The intensity λ times the integral of the exponential. It does not include `repeats`.
    psf
        The localisation error that was given, or None.
    repeats
        With a `psf`: the mean number of other localisations of the same molecule. The fitted g then
        has the further term `repeats` · PSF / λ.
    """

    amplitude: float
    length: float
    points_per_cluster: float
    psf: float | None = None
    repeats: float = 0.0

    @property
    def name(self) -> str:
        return "exponential" if self.psf is None else "PC-PALM"

    @property
    def parameters(self) -> dict[str, float]:
        names = ["amplitude", "length", "points_per_cluster"]
        if self.psf is not None:
            names.append("repeats")
        return {key: getattr(self, key) for key in names}


def fit_exponential_pcf(
    pattern: Pattern,
    r: ArrayLike,
    *,
    width: float | None = None,
    correction: str = "isotropic",
    psf: float | None = None,
) -> ExponentialFit:
    """Fit 1 + a exp(-r/d) to g by least squares, as PC-PALM does (Sengupta et al. 2011).

    The results are biased unless the true g is exponential. `ClusterModel.exponential_fit` gives
    that bias for the same range of radii, if the shells are much narrower than the clusters.

    Parameters
    ----------
    pattern
        The points.
    r
        The radii at which g is estimated and fitted.
    width
        The width of the shells of g. The default is the spacing of `r`.
    correction
        The edge correction, as for `pair_correlation`.
    psf
        The localisation error σ along each axis, in the unit of the points. If it is given, the
        exponential is convolved with the point spread function (PSF), a normal density of variance
        2σ². A free multiple of the PSF is added, to account for blinking.

    Returns
    -------
    ExponentialFit
        The estimates. Check `converged` before you use them.

    Examples
    --------
    >>> process = ppa.ClusterProcess("vargamma", kappa=200, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> round(ppa.fit_exponential_pcf(pattern, np.linspace(0.002, 0.06, 30)).length, 2)
    0.01
    """
    check_patterns(pattern)
    error = None if psf is None else as_positive(psf, "psf")
    observed = g_to_fit(pattern, r, width, correction)
    return fit_exponential(observed, pattern.intensity, pattern.dim, error)


def fit_exponential(
    observed: Curve, intensity: float, dim: int, psf: float | None = None
) -> ExponentialFit:
    """`fit_exponential_pcf` for a g that is estimated already."""
    from ppa_theory.estimates.decay import best_decay

    used, shares = contrast.radii_to_fit(observed)
    r, weights, excess = observed.r[used], np.zeros_like(observed.r), np.zeros_like(observed.r)
    weights[used], excess[used] = shares, (observed.values - observed.csr)[used]
    if psf is not None and not (r[-1] * 1e-6 < psf < r[-1] / 2 and len(r) > 3):
        raise PpaError("psf-beside-radii", psf=psf, r_max=float(r[-1]), count=len(r))
    shells = Shells.at(observed.r, observed.width)
    inner = shells.inner.clip(0)
    best = best_decay(
        _shell_means(inner, shells.outer, dim),
        weights,
        weights * excess,
        (_SHORTEST * min(observed.width or math.inf, r[-1]), _LONGEST * r[-1]),
        start=float(inner.min()),
        dim=dim,
        psf=psf,
    )
    if best is None:
        return ExponentialFit(
            **dict.fromkeys(("amplitude", "length", "points_per_cluster", "contrast"), math.nan),
            psf=psf,
            repeats=0.0 if psf is None else math.nan,
            observed=observed,
            fitted=observed.r * np.nan,
            converged=False,
            message=contrast.NO_EXCESS.format(name=observed.name) if psf is None else _PSF_ALONE,
        )
    edges = inner[used[0]], shells.outer[used[r > 0][0]], shells.outer[used[-1]]
    problem = contrast.TOO_LARGE if best.length > r[-1] else None
    if best.end < 0 or _is_unresolved(np.array(edges) / best.length, dim):
        problem = contrast.TOO_SMALL if psf is None or best.end >= 0 else _WITHIN_PSF
    volume = math.factorial(dim) * UNIT_BALL_VOLUME[dim] * best.length**dim
    return ExponentialFit(
        amplitude=best.amplitude,
        length=best.length,
        points_per_cluster=intensity * best.amplitude * volume,
        psf=psf,
        repeats=intensity * best.own,
        observed=observed,
        fitted=observed.csr + best.fitted,
        contrast=float(weights @ (excess - best.fitted) ** 2),
        converged=problem is None,
        message=problem or "converged",
    )


def _shell_means(
    inner: Floats, outer: Floats, dim: int
) -> Callable[[Callable[[Floats], Floats]], Floats]:
    """What gives the mean of a function of r over each shell."""
    from ppa_theory.numerics.quadrature import rule

    nodes, weights = rule(inner, outer)
    volumes = weights * nodes ** (dim - 1)
    shares = volumes / volumes.sum(axis=1, keepdims=True)
    return lambda function: np.einsum("...ij,ij->...i", function(nodes), shares)


def _is_unresolved(edges: Floats, dim: int) -> bool:
    """Whether the first shell holds most fitted pairs, for its ends and the last one in lengths."""
    from scipy import special

    start, first, last = special.gammaincc(dim, edges)
    return bool(edges[0] > _FURTHEST_START or start - first > contrast.UNRESOLVED * (start - last))
