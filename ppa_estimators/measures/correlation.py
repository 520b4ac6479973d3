"""The correlation of two images at short lags, by FFT."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import fused_kernel
from ppa_core.parallel import thread_map
from ppa_core.types import Floats, Ints

Spectrum = NDArray[np.complex128]

# Complex numbers in one slab, so that its transforms stay in the processor's cache.
_SLAB = 2**16
# Up to this lag along z, multiplying planes is faster than transforming across them.
_FEW_PLANES = 20


def correlate(first: Floats, second: Floats | None, reach: Sequence[int]) -> Floats:
    """Σ_i first[i] · second[i + h] for each lag with |h| <= `reach` by axis, lag 0 in the middle.

    Without `second`, `first` is paired with itself. Each axis is padded by its reach alone. After
    the transform along x, every frequency is a problem of its own, so a few at a time go through
    the other axes and back, and only the lags wanted are kept. The padded array never exists.
    """
    from scipy import fft

    padded, wanted = _plan(first.shape, tuple(reach))
    if math.prod(padded) <= _SLAB:
        spectra = [fft.rfftn(image, padded) for image in (first, second) if image is not None]
        return np.asarray(fft.irfftn(spectra[0].conj() * spectra[-1], padded)[wanted])

    _keep_freed_memory()
    (*lengths, width), (*lags, x_lags) = padded, map(np.ravel, wanted)
    spectra = [_along_x(image, width) for image in (first, second) if image is not None]
    by_planes = second is None and first.ndim == 3 and reach[0] <= _FEW_PLANES

    def through_slab(frequencies: slice) -> Spectrum:
        slabs = [spectrum[frequencies] for spectrum in spectra]
        if by_planes:
            return _back(_plane_products(fft.fft(slabs[0], lengths[1]), reach[0]), 2, lags[1])
        return _by_transforms(slabs, lengths, lags)

    step = max(_SLAB // math.prod(lengths), 1)
    parts = thread_map(through_slab, [slice(k, k + step) for k in range(0, width // 2 + 1, step)])
    sums = np.asarray(fft.irfft(np.moveaxis(np.concatenate(parts), 0, -1), width)[..., x_lags])
    # An image has the same sum with itself at -h as at h.
    return np.concatenate([np.flip(sums[1:]), sums]) if by_planes else sums


def _by_transforms(slabs: list[Spectrum], lengths: list[int], lags: list[Ints]) -> Spectrum:
    """The correlation of two slabs, or of one with itself, along every axis but the first."""
    from scipy import fft

    # The longest axis goes first both ways: before padding widens the slab, and to narrow it soon.
    axes = sorted(range(1, slabs[0].ndim), key=lambda axis: -slabs[0].shape[axis])
    for axis in axes:
        slabs = [fft.fft(slab, lengths[axis - 1], axis) for slab in slabs]
    if len(slabs) == 1:
        squares = np.square(parts := slabs[0].view(float), out=parts)
        product = squares[..., ::2] + squares[..., 1::2]
    else:
        product = slabs[0].conj() * slabs[1]
    for axis in axes:
        product = _back(product, axis, lags[axis - 1])
    return np.asarray(product)


@fused_kernel
def _plane_products(slab: Spectrum, reach: int) -> Spectrum:
    """Σ_z conj(slab[:, z]) · slab[:, z + h], for h from 0 to `reach`."""
    n_frequencies, n_planes, length = slab.shape
    products = np.zeros((n_frequencies, reach + 1, length), np.complex128)
    for frequency in range(n_frequencies):
        for lag in range(reach + 1):
            sums = products[frequency, lag]
            for plane in range(n_planes - lag):
                lower, upper = slab[frequency, plane], slab[frequency, plane + lag]
                for k in range(length):
                    sums[k] += lower[k].conjugate() * upper[k]
    return products


def _along_x(image: Floats, width: int) -> Spectrum:
    """The transform along the last axis, which becomes the first. A few rows stay in the cache."""
    from scipy import fft

    rows, step = image.reshape(-1, image.shape[-1]), max(_SLAB // width, 1)
    spectrum = np.empty((width // 2 + 1, len(rows)), complex)
    padded = np.zeros((step, width))
    for start in range(0, len(rows), step):
        some = rows[start : start + step]
        padded[: len(some), : some.shape[1]] = some
        spectrum[:, start : start + step] = fft.rfft(padded[: len(some)]).T
    return spectrum.reshape(-1, *image.shape[:-1])


def _back(product: Floats | Spectrum, axis: int, lags: Ints) -> Spectrum:
    """The inverse transform at the `lags`. That of real values takes half of the work."""
    from scipy import fft

    if np.iscomplexobj(product):
        return np.asarray(fft.ifft(product, axis=axis, overwrite_x=True).take(lags, axis))
    half = fft.rfft(product, axis=axis, norm="forward").take(np.abs(lags), axis)
    half.swapaxes(axis, -1).imag[..., lags > 0] *= -1
    return np.asarray(half)


@lru_cache(maxsize=16)
def _plan(shape: tuple[int, ...], reach: tuple[int, ...]) -> tuple[list[int], tuple[Ints, ...]]:
    """The padded lengths, and the index of the lags in an array of those."""
    from scipy.fft import next_fast_len

    padded = [next_fast_len(size + lag, real=True) for size, lag in zip(shape, reach, strict=True)]
    return padded, np.ix_(*(np.arange(-lag, lag + 1) for lag in reach))


@cache
def _keep_freed_memory() -> None:
    """Let one simulation reuse the pages of the last, since fresh ones cost more than the FFT.

    glibc hands free memory back to the system once it exceeds twice the largest block freed so far,
    counting blocks up to 32 MiB (M_MMAP_THRESHOLD in mallopt(3)). This block is never touched.
    """
    np.empty(31 * 2**20, np.uint8)
