"""Membranes and filaments that bend within a few neighbours, as sparse vesicles and helices do.

Inversion about a point, x → x / |x|², turns each sphere through it into a plane, and each circle
into a line. So a flat fit to some inverted neighbours says where a further one should lie, however
tight the bend. The nearest neighbour is held against that fit. Its direction alone counts, and in
a specimen that fills its space that is at random, with or without clusters.
"""

from functools import partial

import numpy as np

from ppa_core.types import Floats

_FITTED, _MOST_CENTERS = 5, 1000
# The miss is the probability that a random direction lies closer to the fit than the neighbour. In
# a space-filling specimen its median is 0.45 to 0.5, with a standard error of _ERROR / √n.
_FILLED, _ERROR = 0.45, 0.6
# A median miss below _THIN removes a whole dimension. A median above _THICK removes nothing, and
# neither does one within _DOUBT standard errors of _FILLED.
_THIN, _THICK, _DOUBT = 0.25, 0.35, 2.5
# The specimen fills its space again below this many times the typical miss, taken as a length.
_THICKNESS = 3
# Many small rings or shells, such as nuclear pores, are clusters and not the specimen's shape. The
# correction for bends fades out between these ratios of the largest radius to their diameter.
_SMALL = 0.7, 0.9
_ASTRAY = 0.15  # the sine of the angle by which a neighbour may leave the fit


def lack_in_bends(points: Floats, radii: Floats, most: int) -> Floats:
    """How many of the `most` dimensions shuffled `points` lack at each of the `radii`."""
    # Half of the points have further neighbours, beside which a thickness counts less.
    return np.maximum(_lack(points, radii, most), _lack(points[: len(points) // 2], radii, most))


def _lack(points: Floats, radii: Floats, most: int) -> Floats:
    from scipy.spatial import KDTree

    centers, dim = points[:_MOST_CENTERS], points.shape[1]
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    distances, rows = tree.query(centers, range(2, _FITTED + 3))
    if not (apart := (distances[:, 0] > 0) & np.isfinite(distances[:, -1])).any():
        return np.zeros_like(radii)
    distances = distances[apart]
    inverted = (points[rows[apart]] - centers[apart, None]) / distances[:, :, None] ** 2
    middles = inverted[:, 1:].mean(axis=1)
    nearest, fitted = inverted[:, 0] - middles, inverted[:, 1:] - middles[:, None]
    axes = np.linalg.eigh(fitted.transpose(0, 2, 1) @ fitted)[1]
    parts = np.abs(np.einsum("ki,kij->jk", nearest, axes))

    misses = [np.arctan2(parts[-2], parts[-1]) / (np.pi / 2)]
    if dim == 3:
        misses.insert(0, np.sin(np.arctan2(parts[0], np.hypot(parts[1], parts[2]))))
    # Most pairs lie where the specimen is dense, so those points count more.
    weights = 1 + (-distances[:, -1]).argsort().argsort()
    median = partial(np.quantile, q=0.5, axis=-1, weights=weights, method="inverted_cdf")
    medians = median(misses)
    is_clear = medians < _FILLED - _DOUBT * _ERROR / np.sqrt(len(distances))
    lacks = np.cumprod(is_clear * np.interp(medians, [_THIN, _THICK], [1, 0]))
    if not lacks.any():
        return np.zeros_like(radii)

    # A short stick is a cluster, so the fit counts only as far as the neighbours keep to it.
    across = fitted @ axes[:, :, : np.count_nonzero(lacks)]
    strays = median(np.linalg.norm(across, axis=2).T * distances[:, 1:].T) > _ASTRAY
    first, last = median(distances[:, [0, np.append(strays, True).argmax()]].T)
    thickness = _THICKNESS * first * medians[:, None]
    shown = radii / np.maximum(radii, thickness) * np.minimum(last / radii, 1)
    # A plane lies one over its sphere's diameter from the origin.
    bend = np.median(np.abs(np.vecdot(middles, axes[:, :, 0])))
    lacks[: dim - most] = 0  # that of a surface which is given has been counted
    return np.asarray(np.interp(bend * radii.max(), _SMALL, [1, 0]) * lacks @ shown**2)
