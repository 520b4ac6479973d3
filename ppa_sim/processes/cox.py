"""The log-Gaussian Cox process, with a field that is exact at each point and not only on a grid."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ppa_core import Pattern, Window
from ppa_core.checks import as_generator, as_radii
from ppa_core.types import Floats, Seed
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_sim.process import check_size, check_window, store_positive

# The field is white noise on a lattice, smoothed by a Gaussian. With this many sites to a scale,
# and this many on each side of a position, its covariance is right to 1e-7 of the variance.
_SITES_PER_SCALE, _REACH = 2, 8
# Along an axis, the field's second derivative has the standard deviation √3 σ / scale². Unless it
# reaches 7 times that, the field exceeds the corners of a cell by less than this many σ an axis.
_BULGE = 7 * math.sqrt(3) / (8 * _SITES_PER_SCALE**2)
_POINTS_PER_BATCH = 500


@dataclass(frozen=True)
class LogGaussianCox:
    """Poisson points whose intensity varies smoothly and at random.

    The logarithm of the intensity is a Gaussian field with the covariance C(r) = variance · exp(-r²
    / (2 scale²)). The pair correlation is g(r) = exp(C(r)).

    Parameters
    ----------
    intensity
        The mean number of points per unit area or volume.
    variance
        The variance of the logarithm of the intensity.
    scale
        The length over which the intensity varies.

    Examples
    --------
    >>> process = ppa.LogGaussianCox(intensity=200, variance=1, scale=0.1)
    >>> round(float(process.pcf(0, dim=2)), 3)
    2.718
    """

    _: KW_ONLY
    intensity: float
    variance: float
    scale: float

    def __post_init__(self) -> None:
        store_positive(self, "intensity", "variance", "scale")

    def k(self, r: ArrayLike, *, dim: int) -> Floats:
        """The true K(r). Each term of the series of exp(C) is a Gaussian, and has its integral."""
        from scipy import special, stats

        radii, j = as_radii(r)[:, None], np.arange(1, 40 + 3 * math.ceil(self.variance))
        terms = stats.poisson.pmf(j, self.variance) * np.exp(self.variance)
        inside = special.gammainc(dim / 2, j * radii**2 / (2 * self.scale**2))
        excess = inside @ (terms * (2 * np.pi * self.scale**2 / j) ** (dim / 2))
        return np.reshape(UNIT_BALL_VOLUME[dim] * radii[:, 0] ** dim + excess, np.shape(r))

    def pcf(self, r: ArrayLike, *, dim: int) -> Floats:
        """The true g(r) = exp(C(r))."""
        covariance = self.variance * np.exp(-(as_radii(r) ** 2) / (2 * self.scale**2))
        return np.reshape(np.exp(covariance), np.shape(r))

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`, by thinning points drawn at an upper bound of the field."""
        (lower, upper), generator = check_window(window).bounds, as_generator(rng)
        step, sd = self.scale / _SITES_PER_SCALE, math.sqrt(self.variance)
        cells = np.ceil((upper - lower) / step)
        check_size(float(np.prod(cells + 2 * _REACH + 1)), "cells of the field", 64)
        noise = generator.normal(0, sd, cells.astype(int) + 2 * _REACH + 1)

        ceiling = _highest_corners(noise) + _BULGE * window.dim * sd
        rates = self.intensity * step**window.dim * np.exp(ceiling - self.variance / 2)
        check_size(rates.sum(), bytes_each=96)
        cell = np.repeat(np.arange(rates.size), generator.poisson(rates).ravel())
        corners = np.column_stack(np.unravel_index(cell, rates.shape))
        places = corners + generator.random(corners.shape)
        needed = ceiling.ravel()[cell] - generator.exponential(size=len(cell))
        inside = window.contains(lower + step * places)
        places, needed = places[inside], needed[inside]

        batches = np.array_split(places, 1 + len(places) // _POINTS_PER_BATCH)
        field = np.concatenate(list(map(partial(_field_at, noise), batches)))
        return Pattern(generator.permutation(lower + step * places[field > needed]), window)


def _weights(offsets: Floats) -> Floats:
    """The weights of the sites about each of these places in a cell. Their squares add up to 1."""
    gaps = (np.arange(-_REACH, _REACH + 1) - offsets[..., None]) / _SITES_PER_SCALE
    return np.asarray(np.exp(-(gaps**2)) * (2 / np.pi / _SITES_PER_SCALE**2) ** 0.25)


def _highest_corners(noise: Floats) -> Floats:
    """The highest value of the field at the corners of each cell."""
    field = noise
    for axis in range(noise.ndim):
        field = sliding_window_view(field, 2 * _REACH + 1, axis) @ _weights(np.zeros(()))
    for axis in range(noise.ndim):
        field = sliding_window_view(field, 2, axis).max(axis=-1)
    return field


def _field_at(noise: Floats, places: Floats) -> Floats:
    """The field at `places`, which are in cells."""
    cells, size = places.astype(int), (2 * _REACH + 1,) * noise.ndim
    field = sliding_window_view(noise, size)[tuple(cells.T)]
    for weights in _weights((places - cells).T)[::-1]:
        field = np.einsum("i...j,ij->i...", field, weights)
    return np.asarray(field)
