"""What localisation error and repeated blinking do to K and g.

Each molecule is seen B times, each time with an independent normal error of standard deviation σ
along each axis. Two localisations then differ by a further normal vector of variance 2σ², whose
density is φ. With λ molecules per unit volume whose own pair correlation is g₀,

    g = 1 + (g₀ - 1) * φ + E[B(B - 1)] / (E[B]² λ) · φ,

where * is convolution. The last term holds the pairs of one molecule. It is there even if the
molecules are random. The error alone only blurs what is there, and leaves random points random.
"""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ppa_theory.catalog import cluster_model
from ppa_theory.counts import pair_factor
from ppa_theory.model import ClusterModel, Strength
from ppa_theory.numerics.numeric import checked, unwrapped
from ppa_theory.numerics.quadrature import Floats, integral

_STEPS = np.arange(-9, 10, 3)  # in standard deviations; the density is 1e-18 of its peak at 9


@dataclass(frozen=True)
class Localization:
    """A microscope that sees each molecule `blinks` times on average, with a normal `error`.

    The number of times is "geometric" (from 1), "poisson" or "fixed". In the methods, `intensity`
    is that of the molecules. They are random, unless a `model` is given with its parameters.
    """

    error: float
    _: KW_ONLY
    blinks: float = 1.0
    counts: str = "geometric"
    dim: int = 2

    def __post_init__(self) -> None:
        if checked(self.error, "error").ndim or checked(self.blinks, "blinks").ndim:
            raise ValueError(
                "The theory covers one error for all axes, and one mean number of blinks. "
                "Give one number for each."
            )
        if self.dim not in (2, 3):
            raise ValueError(f"dim is {self.dim}. Give 2 or 3.")
        pair_factor(self.counts, self.blinks, "blinks")

    def k(
        self,
        r: ArrayLike,
        *,
        intensity: float,
        model: ClusterModel | None = None,
        scale: float | None = None,
        **strength: Unpack[Strength],
    ) -> Floats:
        """Ripley's K(r) of the localisations."""
        radii, spot = checked(r, "r", zero=True), cluster_model("gaussian", self.dim)
        own = self._repeats(intensity) * spot.k_excess(radii, scale=self.error, kappa=1)
        blurred = self._blurred(radii, model, scale, strength, cumulative=True)
        return unwrapped(spot.pairs.ball(radii) + own + blurred)

    def pcf(
        self,
        r: ArrayLike,
        *,
        intensity: float,
        model: ClusterModel | None = None,
        scale: float | None = None,
        **strength: Unpack[Strength],
    ) -> Floats:
        """The pair correlation g(r) of the localisations."""
        radii, spot = checked(r, "r", zero=True), cluster_model("gaussian", self.dim)
        own = spot.pairs.density(radii / self.error) / self.error**self.dim
        blurred = self._blurred(radii, model, scale, strength, cumulative=False)
        return unwrapped(1 + self._repeats(intensity) * own + blurred)

    def _repeats(self, intensity: float) -> Floats:
        return pair_factor(self.counts, self.blinks, "blinks") / checked(intensity, "intensity")

    def _blurred(
        self,
        radii: Floats,
        model: ClusterModel | None,
        scale: float | None,
        strength: Strength,
        *,
        cumulative: bool,
    ) -> Floats:
        """(g₀ - 1) * φ, or its integral over balls."""
        if model is None and scale is None and not strength:
            return np.zeros_like(radii)
        if not isinstance(model, ClusterModel) or model.dim != self.dim or scale is None:
            raise ValueError(
                f"Clustered molecules need a {self.dim}D model and its scale. "
                f"Give model=cluster_model(name, {self.dim}), scale= and its other parameters."
            )
        crowding, pairs = model.crowding(scale=scale, **strength), model.pairs
        if np.ndim(crowding):
            raise ValueError("The model's parameters are arrays. Give one number for each.")
        spread = math.sqrt(2) * self.error / scale
        function = pairs.integral if cumulative else pairs.density
        weight, factor = (_ball_weight, scale**self.dim) if cumulative else (_sphere_weight, 1.0)
        mean = partial(_mean, function, partial(weight, self.dim), pairs.knots, spread)
        return np.asarray(np.vectorize(mean, otypes=[float])(radii / scale) * factor / crowding)


def _mean(
    function: Callable[[Floats], Floats],
    weight: Callable[[float, Floats], Floats],
    knots: Floats,
    spread: float,
    r: float,
) -> float:
    """The integral of `function` against a `weight` that takes lengths in units of `spread`."""
    steps = r + spread * _STEPS
    return integral(
        lambda s: function(s) * weight(r / spread, s / spread) / spread,
        max(steps[0], 0),
        steps[-1],
        np.append(knots, steps),
    )


def _sphere_weight(dim: int, r: float, s: Floats) -> Floats:
    """The density of |x + Z| at s, for |x| = r and a standard normal Z (Rice's law in 2D)."""
    return np.asarray(s ** (dim - 1) * _bessel(dim / 2 - 1, r * s) * np.exp(-((r - s) ** 2) / 2))


def _ball_weight(dim: int, r: float, s: Floats) -> Floats:
    """The rate at which the chance of |x + Z| <= r falls as |x| = s grows."""
    return np.asarray(r**dim * s * _bessel(dim / 2, r * s) * np.exp(-((r - s) ** 2) / 2))


def _bessel(order: float, z: Floats) -> Floats:
    """exp(-z) I(z) / z^order. SciPy's I ends at 1e9, where two terms of its expansion are exact."""
    z = np.maximum(z, 1e-100)
    far = (1 - (4 * order**2 - 1) / (8 * z)) / np.sqrt(2 * np.pi * z)
    return np.asarray(np.where(z < 1e8, special.ive(order, z), far) / z**order)
