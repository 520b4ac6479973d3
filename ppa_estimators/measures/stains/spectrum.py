"""The power of an image's detail in rings of spatial frequency, plane by plane."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ppa_core.types import Floats
from ppa_estimators.measures.stains.shape import Detail

# The width of a ring: this share of its frequency, up to so many radians for each pixel.
_RING, _WIDEST_RING = 0.2, 0.08
_SAMPLES = 16
# A gap is one of so many bands with less than this share of the last one's power. By chance, the
# logarithm of that share falls by up to so much over the root of the number of modes.
_BANDS, _GAP, _BY_CHANCE = 10, 0.6, 9.0


class Rings:
    """Rings of the frequencies from `lowest` on, in planes of this `shape` and `pixel` (y, x).

    Frequencies are in radians for each unit of `pixel`.
    """

    def __init__(self, shape: tuple[int, ...], pixel: Floats, lowest: float) -> None:
        self.shape, self.pixel = shape, pixel
        y, x = np.meshgrid(
            2 * np.pi * np.fft.fftfreq(shape[0], pixel[0]),
            2 * np.pi * np.fft.rfftfreq(shape[1], pixel[1]),
            indexing="ij",
        )
        self.lengths = np.hypot(x, y)
        edges, step = [lowest], 2 * np.pi / np.min(shape * pixel)
        while edges[-1] < self.lengths.max():
            edges.append(edges[-1] + max(min(_RING * edges[-1], _WIDEST_RING), step))
        # Along an axis lie the stripes of a camera or a scanner, and the mirror images of modes.
        used = np.flatnonzero((self.lengths >= lowest) & (x != 0) & (y != 0))
        order = used[self.lengths.ravel()[used].argsort(kind="stable")]
        rings = np.split(order, self.lengths.ravel()[order].searchsorted(edges[1:]))
        # The last ring is the corner, where a camera's odd and even rows differ.
        self.modes = [ring for ring in rings if len(ring)][:-1]
        self.counts = np.array([len(ring) for ring in self.modes])
        places = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        some = [ring[(places * len(ring)).astype(int)] for ring in self.modes]
        self._samples = [each.ravel()[np.array(some, int).reshape(-1, _SAMPLES)] for each in (y, x)]
        self.k = np.hypot(*self._samples).mean(axis=1)

    def gaussians(self, sigmas: Floats) -> Floats:
        """The power of random spots of each of these `sigmas`, in a row for each.

        A pixel sums the light on its area, and folds back the frequencies that are too high for it.
        """
        power = np.ones((len(sigmas), *self._samples[0].shape))
        for k, side in zip(self._samples, self.pixel, strict=True):
            folded = np.abs(k), 2 * np.pi / side - np.abs(k)
            power *= sum(
                np.exp(-np.multiply.outer(sigmas**2, each**2))
                * np.sinc(each * side / (2 * np.pi)) ** 2
                for each in folded
            )
        # Less than this is no use to a fit, whose sizes would overflow.
        return np.where(power.max(axis=(1, 2), initial=0)[:, None] > 1e-9, power.mean(axis=2), 0)

    def discs(self, r: Floats) -> Floats:
        """The transform of a disc of each radius in `r` over its area, in a row for each."""
        from scipy.special import j1

        phase = np.multiply.outer(r, np.hypot(*self._samples)).clip(1e-9)
        return np.asarray((2 * j1(phase) / phase).mean(axis=2))


class Spectrum:
    """The `power` in the `rings` of the details of some `planes`, as it was before their trends."""

    def __init__(self, planes: Sequence[Detail], rings: Rings, sigma: float) -> None:
        from scipy import fft

        self.weights = weights = np.array([plane.weights for plane in planes])
        self.detail = detail = np.array([plane.left for plane in planes]) * weights
        self.rings, self._sigma = rings, sigma
        pieces = [piece for plane in planes for piece in plane.pieces]
        energies = [np.sum((piece.left * piece.weights) ** 2) for piece in pieces]
        kept = np.average([piece.kept(rings.k) for piece in pieces], 0, energies)
        self.kept = kept.clip(1e-3)
        self.transform: NDArray[np.complex128] = fft.rfft2(detail, rings.shape)
        self.products = self.products_with(self)
        self.power: Floats = np.trace(self.products, axis1=1, axis2=2)

    def products_with(self, other: "Spectrum") -> Floats:
        """For each ring, the mean product of each plane with each plane of `other`."""
        a, b = (each.transform.reshape(len(self.detail), -1) for each in (self, other))
        sums = np.array([(a[:, ring] @ b[:, ring].conj().T).real for ring in self.rings.modes])
        scale = self.rings.counts * np.sqrt(self.kept * other.kept) * np.sum(self.weights**2)
        return np.asarray(sums / scale[:, None, None])

    @property
    def has_gap(self) -> bool:
        """Whether some fine detail is missing and finer detail is not, as after a mean filter."""
        fine = np.abs(np.fft.fftfreq(self.rings.shape[0])) > 0.25
        bands = np.array_split(np.sum(np.abs(self.transform[:, fine]) ** 2, axis=0), _BANDS, axis=1)
        if not bands[-1].size:
            return False
        powers = [np.median(band) for band in bands]
        return bool(min(powers) < _GAP * np.exp(-_BY_CHANCE / bands[-1].size ** 0.5) * powers[-1])

    @cached_property
    def counts(self) -> Floats:
        """The number of independent values in each ring: the shape of the Gamma law of `power`.

        It is lower where the stain fills only a part of the box, and where planes are alike.
        """
        from scipy.ndimage import gaussian_filter, uniform_filter

        widths = self._sigma / self.rings.pixel
        fine = gaussian_filter(self.detail, (0, *widths / 2)) - gaussian_filter(
            self.detail, (0, *widths)
        )
        local = uniform_filter(np.sum(fine**2, axis=0), np.ceil(16 * widths), mode="constant")
        filled = local.sum() ** 2 / np.sum(local**2) / np.prod(self.rings.shape)
        planes = self.power**2 / np.sum(self.products**2, axis=(1, 2))
        return np.asarray(self.rings.counts * filled * planes * self.kept**2)
