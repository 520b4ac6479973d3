"""From the channels of a cell to their spectra and their blur."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppa_core import Measure, PpaError
from ppa_core.types import Floats
from ppa_estimators.measures.stains.blur import BlurModel
from ppa_estimators.measures.stains.pixels import lacks_own_noise, without_faults
from ppa_estimators.measures.stains.shape import Detail, Plane
from ppa_estimators.measures.stains.spectrum import Rings, Spectrum
from ppa_estimators.measures.stains.steps import stack_without_steps

# The lowest frequency that is tested, times the sigma of the blur. Below it lies the cell's shape.
_LOWEST = 0.12
# In pixels: the blur that serves where none shows, the most for a first guess, and the least that
# can be told from the noise of an interpolated image.
_GUESS, _WIDEST_GUESS, _SHARPEST = 1.5, 8.0, 0.62
# A cell must be this many sigmas wide, and hold this many squared sigmas clear of its edge.
_NARROWEST, _SMALLEST = 12, 100
# The molecules must have this many times the power of the noise, and explain this deviance.
_FAINTEST, _LEAST_EVIDENCE = 1.0, 30.0
_FEWEST_RINGS, _MOST_ROUNDS = 8, 3


@dataclass(frozen=True)
class Channel:
    """The `spectrum` of a channel's detail, and the `model` that was fitted to it.

    `stack` holds the values, and `region` the part of them that is tested.
    """

    spectrum: Spectrum
    model: BlurModel
    stack: Floats
    region: NDArray[np.bool_]

    @property
    def is_filtered(self) -> bool:
        """Whether the pixels lack the independent noise of a camera, which levels the spectrum."""
        fit, power = self.model.blur, self.spectrum.power / self.model.scale
        fine = 3 * len(power) // 4
        noise = np.median(power[(fine + len(power)) // 2 :])
        if noise < fit.molecules[fine] or self.spectrum.has_gap:
            return True
        return lacks_own_noise(self.stack, self.region)

    @property
    def sigma_z(self) -> float:
        """The blur along z, in planes, from how alike the finest detail of two planes is."""
        products, fit = self.spectrum.products, self.model.blur
        total = fit.noise + fit.molecules + fit.clusters
        use = self.model.counts * (fit.molecules / total) ** 4 / total
        sums = np.tensordot(use, products, 1) / self.model.scale
        own, weights = np.trace(sums) - fit.noise @ use, self.spectrum.weights
        for lag in range(1, len(sums)):
            if not (overlap := np.sum(weights[lag:] * weights[:-lag]) / np.sum(weights**2)):
                break
            lagged = np.trace(sums, lag) / overlap / own
            if lagged < 0.7:
                return lag / (2 * math.sqrt(-math.log(lagged))) if lagged > 0.05 else math.nan
        return math.nan


def read_channels(measures: Sequence[Measure]) -> list[Channel]:
    """Each of `measures` in the same part of their mask. Lengths are in the pixel's shorter side.

    The shape is told from the detail by the width of the blur, which is read from the detail. So
    the two are found in turn.
    """
    window = measures[0].window
    first, last = (corner[::-1] for corner in window.runs.extent)
    inside = window.array[tuple(map(slice, first, last))]
    inside = inside.reshape(-1, *inside.shape[-2:])
    pixel = np.array(window.spacing[1::-1]) / min(window.spacing[:2])
    stacks = [_standardised(measure, inside) for measure in measures]
    width = 2 * max(Plane(each, pixel, 1).depth(each).max() for each in inside)

    # An edge that is sharper than the blur would pass for the blur, so the first guess is wide.
    guess = np.clip(width / 20, 1, _WIDEST_GUESS)
    channels = _channels(stacks, inside, pixel, guess, width)
    for _ in range(_MOST_ROUNDS):
        sigma = max(min(_sigma_of(channels), width / _NARROWEST), 1.0)
        region = stack_without_steps(stacks, inside, pixel, sigma)
        channels = _channels(stacks, region, pixel, sigma, width)
        if abs(math.log(max(_sigma_of(channels), 1.0) / sigma)) < 0.25:
            break
    for channel in channels:
        _check_blur_shows(channel, width)
    return channels


def _sigma_of(channels: list[Channel]) -> float:
    return max(each.model.sigma if _is_bright(each.model) else _GUESS for each in channels)


def _standardised(measure: Measure, inside: NDArray[np.bool_]) -> Floats:
    """The values from 0 to 1, so that nothing depends on an offset or a gain."""
    if not (span := np.ptp(measure.masses)):
        raise PpaError("stain-constant")
    stack = np.zeros(inside.shape)
    stack[inside] = (measure.masses - measure.masses.min()) / span
    return np.array([without_faults(*each) for each in zip(stack, inside, strict=True)])


def _channels(
    stacks: list[Floats],
    region: NDArray[np.bool_],
    pixel: Floats,
    sigma: float,
    width: float,
) -> list[Channel]:
    from scipy.fft import next_fast_len

    shape = tuple(next_fast_len(side, real=True) for side in region.shape[1:])
    rings, channels = Rings(shape, pixel, max(_LOWEST / sigma, 2 * np.pi / width)), []
    for stack in stacks:
        planes = [Detail(Plane(each, pixel, sigma), region[z]) for z, each in enumerate(stack)]
        if len(rings.k) < _FEWEST_RINGS or not any(plane.pieces for plane in planes):
            raise PpaError("stain-too-small", width=width)
        if max(np.abs(plane.left).max() for plane in planes) < 1e-6:
            raise PpaError("stain-too-dim")
        spectrum = Spectrum(planes, rings, sigma)
        channels.append(Channel(spectrum, BlurModel(spectrum, width / 4), stack, region))
    return channels


def _is_bright(model: BlurModel) -> bool:
    fit = model.blur
    return model.evidence >= _LEAST_EVIDENCE and fit.amplitude >= _FAINTEST * fit.noise[0]


def _check_blur_shows(channel: Channel, width: float) -> None:
    sigma, weights = channel.model.sigma, channel.spectrum.weights
    area = np.sum(weights**2, axis=(1, 2)).max() * channel.spectrum.rings.pixel.prod()
    if width < _NARROWEST or area < _SMALLEST / 2:
        raise PpaError("stain-too-small", width=width)
    if not _is_bright(channel.model):
        raise PpaError("stain-too-dim")
    if sigma < _SHARPEST:
        raise PpaError("stain-too-sharp")
    if width < _NARROWEST * sigma or area < _SMALLEST * sigma**2:
        raise PpaError("stain-too-small-for-blur", width=width, sigma=sigma)
