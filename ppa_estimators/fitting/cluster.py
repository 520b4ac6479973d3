"""Fitting a cluster model to a pattern."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_positive, as_radii, check_choice
from ppa_core.types import Floats
from ppa_estimators.checks import check_patterns
from ppa_estimators.curve import Curve
from ppa_estimators.fitting.free import Ranges, minimise_over_shapes
from ppa_estimators.pairs.ripley import pair_correlation, ripley_k
from ppa_sim.models import resolve_model, theory_errors

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from ppa_theory import ClusterModel


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fit(ABC):
    """A model curve that was fitted to an observed summary function.

    A fit has no standard errors. The residuals along a summary function are strongly correlated, so
    the usual least-squares errors would be much too small.

    Attributes
    ----------
    observed
        The estimated K or g.
    fitted
        The model's values at the same radii.
    contrast
        The mean squared difference that the fit minimised.
    converged
        Whether the fit succeeded. Use the parameters only if it did.
    message
        What went wrong, or "converged".
    """

    observed: Curve
    fitted: Floats
    contrast: float
    converged: bool
    message: str

    @property
    @abstractmethod
    def name(self) -> str:
        """The name of the model."""

    @property
    @abstractmethod
    def parameters(self) -> dict[str, float]:
        """The estimates, by name."""

    def __repr__(self) -> str:
        estimates = ", ".join(f"{key}={value:.4g}" for key, value in self.parameters.items())
        state = "" if self.converged else f"; NOT CONVERGED: {self.message}"
        return f"{type(self).__name__}({self.name}: {estimates}{state})"

    def to_frame(self) -> pd.DataFrame:
        """Make a table of the observed and the fitted curve, with one row for each radius."""
        return self.observed.to_frame().assign(fitted=self.fitted)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the fitted curve over the observed one.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        Axes
            The axes that were drawn on.

        Examples
        --------
        >>> process = ppa.ClusterProcess("gaussian", kappa=200, scale=0.01, mu=10)
        >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
        >>> ax = ppa.fit_exponential_pcf(pattern, np.linspace(0.002, 0.06, 30)).plot()
        """
        ax, order = self.observed.plot(ax), np.argsort(self.observed.r)
        label = f"{self.name} fit{'' if self.converged else ' (not converged)'}"
        ax.plot(self.observed.r[order], self.fitted[order], label=label)
        ax.legend(frameon=False)
        return ax


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ClusterFit(Fit):
    """A fitted cluster model, as `fit_cluster_model` returns it.

    Attributes
    ----------
    observed, fitted, contrast, converged, message
        The two curves, their mean squared difference, whether the fit succeeded, and if not, why.
        Use the parameters only if `converged` is True.
    model
        The model, with the fitted values of any free parameters.
    scale
        The size of a cluster. For the power law it is fixed at 1, and `model.exponent` is fitted.
    kappa, mu
        The clusters per unit area or volume, and the mean number of points in a cluster. They are
        None for a model that is declared by its g.
    amplitude
        The factor in front of g - 1 for such a model, and otherwise None.
    shape
        The fitted values of any free parameters, by name.
    """

    model: ClusterModel
    scale: float
    kappa: float | None = None
    mu: float | None = None
    amplitude: float | None = None
    shape: dict[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def parameters(self) -> dict[str, float]:
        values = {key: getattr(self, key) for key in ("kappa", "scale", "mu", "amplitude")}
        values["exponent"] = self.model.exponent
        return {key: value for key, value in values.items() if value is not None} | self.shape


def fit_cluster_model(
    pattern: Pattern,
    model: str | ClusterModel,
    r: ArrayLike,
    *,
    statistic: str = "K",
    power: float = 0.25,
    width: float | None = None,
    correction: str = "isotropic",
    beta: float = 1.0,
    counts: str = "poisson",
    ranges: Ranges | None = None,
) -> ClusterFit:
    """Fit a cluster model to K or g by minimum contrast.

    The fit minimises the mean over `r` of (observed^power - model^power)². The defaults are those
    of spatstat's `kppm`, including its edge correction, so that the results can be compared.

    A fit is no evidence of clustering. Use `envelope` to test for that.

    Parameters
    ----------
    pattern
        The points.
    model
        The name of a built-in model, or a `ClusterModel`. Up to three free parameters of its shape
        are fitted too.
    r
        The radii. They should reach from well below the size of a cluster to well above it.
    statistic
        The function to fit: "K" or "g".
    power
        The power to which both curves are raised. A small one gives small radii more weight.
    width
        For g only: the width of its shells. The default is the spacing of `r`.
    correction
        The edge correction, as for `ripley_k`.
    beta
        The assumed fraction of points that are in clusters. K cannot distinguish it from κ, so it
        is not estimated.
    counts
        The assumed distribution of the number of points in a cluster: "poisson", "geometric" or
        "fixed". It is not estimated either.
    ranges
        The range in which each free parameter is searched, as in {"nu": (-0.4, 3)}. The default
        range is from 0.01 to 10.

    Returns
    -------
    ClusterFit
        The estimates. Check `converged` before you use them.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=200, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> fit = ppa.fit_cluster_model(pattern, "gaussian", np.linspace(0.002, 0.06, 30))
    >>> fit.converged, round(fit.scale, 2)
    (True, 0.01)
    """
    check_patterns(pattern)
    check_choice(statistic, "statistic", ("K", "g"))
    if statistic == "K" and width is not None:
        raise PpaError("k-has-no-width")
    check_assumed(beta, counts)
    resolved = resolve_model(model, pattern.dim)
    if statistic == "K":
        observed = ripley_k(pattern, r, correction=correction)
    else:
        observed = g_to_fit(pattern, r, width, correction)
    return fit_to_curve(observed, pattern.intensity, resolved, power, beta, counts, ranges)


def check_assumed(beta: float, counts: str) -> None:
    """Refuse an impossible clustered fraction, or an unknown distribution of the counts."""
    from ppa_theory.counts import check_counts

    if as_positive(beta, "beta") > 1:
        raise PpaError("beta-above-one", beta=beta)
    with theory_errors():
        check_counts(counts)


def g_to_fit(pattern: Pattern, r: ArrayLike, width: float | None, correction: str) -> Curve:
    """g on shells whose `width` is by default the spacing of `r`."""
    if width is None and len(radii := np.unique(as_radii(r))) > 1:
        width = float(np.median(np.diff(radii)))
    return pair_correlation(pattern, r, width=width, correction=correction)


def fit_to_curve(
    observed: Curve,
    intensity: float,
    model: ClusterModel,
    power: float = 0.25,
    beta: float = 1.0,
    counts: str = "poisson",
    ranges: Ranges | None = None,
) -> ClusterFit:
    """`fit_cluster_model` for a K or g that is estimated already, so that models can share it."""
    best, shape = minimise_over_shapes(observed, model, as_positive(power, "power"), ranges or {})
    return ClusterFit(
        model=best.model,
        scale=best.scale,
        observed=observed,
        fitted=best.fitted,
        contrast=best.contrast,
        converged=best.converged,
        message=best.message,
        shape=shape,
        **_strength(model, best.strength, intensity, beta, counts),
    )


def _strength(
    model: ClusterModel, excess: float, intensity: float, beta: float, counts: str
) -> dict[str, float]:
    """κ and μ, or the amplitude, from the `excess` of K over that of the model at strength 1."""
    from ppa_theory.counts import mean_count

    if not model.has_kernel:
        return {"amplitude": excess / beta**2}
    if fixed := model.shape.fixed:
        if beta not in (1, fixed["beta"]) or counts not in ("poisson", fixed["counts"]):
            raise PpaError("strength-is-fixed", name=model.name)
        return {"kappa": 1 / excess, "mu": fixed["mu"]}
    # The excess of K is β² E[S(S - 1)] / (κμ²), and the intensity is κμ / β.
    siblings, sites = intensity * excess / beta, model.shape.origin.most_points
    mu = float(mean_count(counts, siblings))
    if counts == "poisson" and math.isfinite(sites):  # each site is then labelled independently
        mu = siblings * sites / (sites - 1)
    return {"kappa": beta * intensity / mu, "mu": mu}
