"""How well the directions of close pairs agree with those of the points further out."""

import math

import numpy as np

from ppa_core.jit import inlined_kernel, kernel
from ppa_core.types import Floats

#: Bands are half an octave wide. So many end at or below the reach, and so many more lie beyond.
BANDS, BEYOND = 22, 8
#: An axis is that of the next few points beyond a ring, which suits a bent specimen; of plenty of
#: them, which suits a faint one; or of those within the ring, which suits parallel stripes.
NEXT, PLENTY, WITHIN = 0, 1, 2
_FEW, _MANY, _MOST_BANDS = 6, 100, 5


@kernel
def alignments(points: Floats, count: int, reach: float) -> Floats:
    """Σ cos² θ, Σ m cos θ and Σ 1, by the kind of axis, for the first `count` 3D points and rings.

    Ring k is the octave below reach · 2^(-k/2). θ is the angle of a neighbour in it to the axis
    along which other points lie most, and m is the mean cosine of those.
    """
    sums = np.zeros((3, 3, count, BANDS - 1))
    bands, axis = np.empty((BANDS + BEYOND, 9)), np.empty(9)
    for i in range(count):
        _tally(points, i, reach, bands)
        for ring in range(BANDS - 1):
            top = BANDS - 1 - ring
            inside = _trace(bands[top]) + _trace(bands[top - 1])
            for kind in range(3 if inside > 0 else 0):
                _gather(bands, top, kind, axis)
                others = _trace(axis)
                if others > (2 * _FEW if kind == WITHIN else 1.5):
                    if kind == NEXT:
                        _about_mean(axis)
                    _keep_main_axis(axis)
                    for band in (top - 1, top):
                        sums[0, kind, i, ring] += _dot(axis, bands[band])
                        sums[1, kind, i, ring] += _same_side(axis, bands[band]) / others
                    sums[2, kind, i, ring] = inside
    return sums


@inlined_kernel
def _gather(bands: Floats, top: int, kind: int, total: Floats) -> None:
    """Add up the bands beside the ring that ends with `top`, until they hold enough points."""
    total[:] = 0
    start, end, step = (top - 2, -1, -1) if kind == WITHIN else (top + 1, len(bands), 1)
    for band in range(start, end, step):
        for k in range(9):
            total[k] += bands[band, k]
        goes_on = kind == PLENTY and band < min(top + _MOST_BANDS, BANDS - 1)
        if (kind == NEXT or band != start) and _trace(total) > (_MANY if goes_on else _FEW) - 0.5:
            break


@inlined_kernel
def _tally(points: Floats, i: int, reach: float, bands: Floats) -> None:
    """Sum over the unit vectors to the points of each band: xx, yy, zz, xy, xz, yz, x, y and z."""
    bands[:] = 0
    least, most = reach**2 * 0.5**BANDS, reach**2 * 2.0**BEYOND
    for j in range(len(points)):
        x, y = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1]
        z = points[j, 2] - points[i, 2]
        square = x * x + y * y + z * z
        if least < square < most:
            band, weight = min(math.frexp(square / least)[1], len(bands)) - 1, 1 / square
            bands[band, 0] += weight * x * x
            bands[band, 1] += weight * y * y
            bands[band, 2] += weight * z * z
            bands[band, 3] += weight * x * y
            bands[band, 4] += weight * x * z
            bands[band, 5] += weight * y * z
            weight = math.sqrt(weight)
            bands[band, 6] += weight * x
            bands[band, 7] += weight * y
            bands[band, 8] += weight * z


@inlined_kernel
def _trace(t: Floats) -> float:
    return float(t[0] + t[1] + t[2])


@inlined_kernel
def _dot(a: Floats, b: Floats) -> float:
    across = a[3] * b[3] + a[4] * b[4] + a[5] * b[5]
    return float(a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + 2 * across)


@inlined_kernel
def _same_side(a: Floats, b: Floats) -> float:
    """The product of the summed vectors of `a` and of `b`, both taken along the axis of `a`."""
    x = a[0] * a[6] + a[3] * a[7] + a[4] * a[8]
    y = a[3] * a[6] + a[1] * a[7] + a[5] * a[8]
    z = a[4] * a[6] + a[5] * a[7] + a[2] * a[8]
    return float(x * b[6] + y * b[7] + z * b[8])


@inlined_kernel
def _about_mean(t: Floats) -> None:
    """Take the tensor about the mean vector, which in a bend points off the specimen."""
    count = _trace(t) * (1 + 1e-6)
    for k, i, j in ((0, 6, 6), (1, 7, 7), (2, 8, 8), (3, 6, 7), (4, 6, 8), (5, 7, 8)):
        t[k] -= t[i] * t[j] / count


@inlined_kernel
def _keep_main_axis(t: Floats) -> None:
    """Square the tensor again and again, which leaves a aᵀ for its main axis a."""
    for _ in range(7):
        xx, yy, zz, xy, xz, yz, scale = t[0], t[1], t[2], t[3], t[4], t[5], 1 / _dot(t, t)
        t[0] = scale * (xx * xx + xy * xy + xz * xz)
        t[1] = scale * (xy * xy + yy * yy + yz * yz)
        t[2] = scale * (xz * xz + yz * yz + zz * zz)
        t[3] = scale * (xx * xy + xy * yy + xz * yz)
        t[4] = scale * (xx * xz + xy * yz + xz * zz)
        t[5] = scale * (xy * xz + yy * yz + yz * zz)
