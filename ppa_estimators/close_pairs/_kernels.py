"""How well the directions of close pairs agree with those of the points further out."""

import math

import numpy as np

from ppa_core.jit import inlined_kernel, kernel
from ppa_core.types import Floats

#: Bands are half an octave wide. So many end at or below the reach, and so many more lie beyond.
BANDS, BEYOND = 22, 8
# The axis of a point is taken from at least this many others.
_FEWEST = 10


@kernel
def alignments(points: Floats, count: int, reach: float) -> Floats:
    """For each of the first `count` of these 3D points, and each ring: Σ cos² θ, and its terms.

    Ring k is the octave below reach · 2^(-k/2). θ is the angle of a neighbour in it to the axis
    along which the next points beyond the ring lie most.
    """
    sums, bands, beyond = (
        np.zeros((2, count, BANDS - 1)),
        np.empty((BANDS + BEYOND, 6)),
        np.empty(6),
    )
    for i in range(count):
        _tally(points, i, reach, bands)
        for ring in range(BANDS - 1):
            top = BANDS - 1 - ring
            inside = _trace(bands[top]) + _trace(bands[top - 1])
            if inside == 0:
                continue
            beyond[:] = 0
            for band in range(top + 1, BANDS + BEYOND):
                for k in range(6):
                    beyond[k] += bands[band, k]
                if band > top + 1 and _trace(beyond) > _FEWEST - 0.5:
                    break
            if _trace(beyond) > 0:
                _keep_main_axis(beyond)
                sums[0, i, ring] = _dot(beyond, bands[top]) + _dot(beyond, bands[top - 1])
                sums[1, i, ring] = inside
    return sums


@inlined_kernel
def _tally(points: Floats, i: int, reach: float, bands: Floats) -> None:
    """Sum u uᵀ over the unit vectors to the points of each band, as xx, yy, zz, xy, xz and yz."""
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


@inlined_kernel
def _trace(t: Floats) -> float:
    return float(t[0] + t[1] + t[2])


@inlined_kernel
def _dot(a: Floats, b: Floats) -> float:
    across = a[3] * b[3] + a[4] * b[4] + a[5] * b[5]
    return float(a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + 2 * across)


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
