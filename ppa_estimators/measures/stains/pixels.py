"""What single pixels show: those that are hot or dead, and whether a filter has changed them."""

import numpy as np

from ppa_core.types import Floats
from ppa_estimators.measures.stains.shape import Region

# A pixel is faulty if it differs from its neighbours by so many times the median difference nearby,
# which is 5.4 standard deviations, and if they rise by less than this share of its own rise.
# Those of the sharpest spot that is tested rise by a third.
_OUTLYING, _ALONE = 8.0, 0.22
_REACH = 3
_STEPS = np.argwhere(np.ones((2 * _REACH + 1,) * 2)) - _REACH
_AROUND = np.abs(_STEPS).max(axis=1) == 2
# The fourth difference, which leaves of a blurred image little but its noise.
_FINEST = np.array([1, -4, 6, -4, 1]) / 70**0.5
# Pixels of like brightness are compared in groups of this size.
_ALIKE, _FEWEST_GROUPS = 64, 4
# Raw noise has over this many times the variance of rounding, and this share of that of the slopes.
# Less would take over 10,000 photons from each molecule.
_ROUNDED, _NO_NOISE = 3.0, 1e-3
# On slopes it is at most this many times as high as elsewhere, or higher by this much over the root
# of the number of pixels.
_ON_SLOPES, _BY_CHANCE = 1.2, 12.0


def without_faults(plane: Floats, inside: Region) -> Floats:
    """The `plane` with each hot or dead pixel replaced by the median of its four neighbours."""
    from scipy.ndimage import distance_transform_edt, median_filter

    if not inside.any():
        return plane
    # Beyond the mask, its nearest pixel serves as a neighbour.
    clear = np.pad(inside, _REACH)
    nearest = distance_transform_edt(~clear, return_distances=False, return_indices=True)
    values = np.pad(plane, _REACH)[tuple(nearest)]
    between = median_filter(values, footprint=[[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    apart = np.abs(values - between)
    y, x = np.nonzero(clear & (apart > _OUTLYING * np.median(apart[clear])))
    near = y[:, None] + _STEPS[:, 0], x[:, None] + _STEPS[:, 1]
    base = np.median(values[near][:, _AROUND], axis=1)
    faulty = (apart[y, x] > _OUTLYING * np.median(apart[near], axis=1)) & (
        np.abs(between[y, x] - base) < _ALONE * np.abs(values[y, x] - base)
    )
    mended = plane.copy()
    mended[y[faulty] - _REACH, x[faulty] - _REACH] = between[y[faulty], x[faulty]]
    return mended


def lacks_own_noise(stack: Floats, inside: Region) -> bool:
    """Whether the finest detail of the brighter half of the pixels is unlike a camera's noise.

    After smoothing it is no more than rounding. A median or a denoiser keeps edges, and so leaves
    more of it on slopes. A camera's noise depends on the brightness alone.
    """
    from scipy.ndimage import correlate1d, gaussian_filter, minimum_filter

    levels = np.unique(stack[inside])
    unclipped = minimum_filter(inside & (stack > levels[0]) & (stack < levels[-1]), (1, 5, 5))
    smooth = gaussian_filter(stack, (0, 1, 1))
    count = np.count_nonzero(unclipped) // (2 * _ALIKE) * _ALIKE
    if count < _FEWEST_GROUPS * _ALIKE:
        return False
    groups = np.flatnonzero(unclipped)[smooth[unclipped].argsort()[-count:]].reshape(-1, _ALIKE)
    finest = np.abs(correlate1d(correlate1d(stack, _FINEST, 1), _FINEST, 2)).ravel()[groups]
    slopes = np.hypot(*np.gradient(stack, axis=(1, 2))).ravel()[groups]
    rounding = np.diff(levels).min() ** 2 / 12
    if np.mean(finest**2) < max(_ROUNDED * rounding, _NO_NOISE * np.mean(slopes**2)):
        return True
    finest = np.take_along_axis(finest, slopes.argsort(axis=1), 1)
    finest /= finest.mean(axis=1, keepdims=True).clip(1e-12)
    steep, level = finest[:, -_ALIKE // 8 :].mean(), finest[:, : _ALIKE // 2].mean()
    return bool(steep > level * max(_ON_SLOPES, 1 + _BY_CHANCE / count**0.5))
