"""The loops of `radial.py`. Lengths are in voxels, and a run is a row of (y, z, begin, end).

A profile is an overlap as a function of |dx|. It is stored as its value at 0 and then its changes
of slope at 0, 1, 2 and so on, with a last entry for those that lie too far out to matter.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import inlined_kernel, kernel, unsigned
from ppa_core.types import Floats, Ints

Numbers = NDArray[np.int32]

_GOLDEN, _PLASTIC = (math.sqrt(5) - 1) / 2, 0.7548776662466927  # steps that never fall in line
_SLABS = 16
_STEPS_PER_VOXEL, _STEPS_PER_RADIAN = 4, 64


@inlined_kernel
def _add_row(
    runs: Numbers, first: int, last: int, begin: int, end: int, weight: float, profile: Floats
) -> int:
    """Add the slopes of the overlaps of one run with several, and return their value at 0.

    Two runs overlap by a trapezoid in dx. With its mirror image, that is ± max(|dx|, |corner|)
    summed over its four corners.
    """
    value, beyond = 0, len(profile) - 2
    for other in range(first, last):
        enter, leave = runs[unsigned(other), 2], runs[unsigned(other), 3]
        a, b, c, d = abs(enter - end), abs(enter - begin), abs(leave - begin), abs(leave - end)
        value += a - b + c - d
        if min(a, b, c, d) < beyond:
            profile[unsigned(1 + min(a, beyond))] += weight
            profile[unsigned(1 + min(b, beyond))] -= weight
            profile[unsigned(1 + min(c, beyond))] += weight
            profile[unsigned(1 + min(d, beyond))] -= weight
    return value


@inlined_kernel
def _add_probe(
    runs: Numbers,
    row_starts: Numbers,
    probe: Numbers,
    dy: int,
    dz: int,
    weight: float,
    profile: Floats,
) -> None:
    """Add the overlaps of a run with those of the four rows at (±dy, ±dz) from it."""
    y, z, begin, end = probe[0], probe[1], probe[2], probe[3]
    value, each = 0, weight / (8 if dz else 4)
    for side in range(2 if dz else 1):
        layer = z + dz if side else z - dz
        for row in (y - dy, y + dy):
            if 0 <= layer < row_starts.shape[0] and 0 <= row < row_starts.shape[1] - 1:
                first = row_starts[unsigned(layer), unsigned(row)]
                last = row_starts[unsigned(layer), unsigned(row + 1)]
                value += _add_row(runs, first, last, begin, end, each, profile)
    profile[0] += each * value


@inlined_kernel
def fill_profiles(
    runs: Numbers,
    row_starts: Numbers,
    pool: Numbers,
    volume: float,
    counts: Ints,
    dz: int,
    profiles: Floats,
) -> None:
    """For each dy, the profile of the mean overlap at (±dx, ±dy, ±dz), from `counts[dy]` probes.

    Those are all the `runs`, or else one from each equal part of the `pool`, in which a run occurs
    as often as it is long. Each profile takes other probes, so that their errors cancel.
    """
    for slab in range(_SLABS):  # of the mask, each of which fits the processor's cache
        for dy in range(len(counts)):
            count, start = counts[dy], dy * _PLASTIC + dz * _PLASTIC**2
            is_whole, part = count == len(runs), len(pool) / count
            for k in range(slab * count // _SLABS, (slab + 1) * count // _SLABS):
                place = start + k * _GOLDEN
                place = min((k + place - int(place)) * part, len(pool) - 1.0)
                probe = runs[unsigned(k)] if is_whole else pool[unsigned(place)]
                weight = 1 / (volume if is_whole else count * (probe[3] - probe[2]))
                _add_probe(runs, row_starts, probe, dy, dz, weight, profiles[dy])


@inlined_kernel
def _add_arc(across: float, up: float, low: int, dz: int, shares: Floats) -> None:
    """Share out the arc of a quarter ellipse from z = `low` to `low` + 1 among the rows at `dz`."""
    if not 0 <= low < up:
        return
    start, stop = math.asin(low / up), math.asin(min((low + 1) / up, 1.0))
    span = across * (math.cos(start) - math.cos(stop))
    steps = 2 + int(_STEPS_PER_VOXEL * span + _STEPS_PER_RADIAN * (stop - start))
    step = (stop - start) / steps
    for k in range(steps):
        angle = start + (k + 0.5) * step
        y, share = across * math.cos(angle), (1 - abs(up * math.sin(angle) - dz)) * step
        for row in range(int(y), min(int(y) + 2, len(shares))):
            shares[row] += (1 - abs(y - row)) * share * (2 / math.pi)


@kernel
def add_to_rings(profiles: Floats, dz: int, across: Floats, up: Floats, rings: Floats) -> None:
    """Add the part of one `dz` to the mean profile of each ring about the x axis.

    Ring k has a radius of `across[k]` rows, which is `up[k]` layers.
    """
    shares = np.zeros(len(profiles))
    for k in range(len(rings)):
        _add_arc(across[k], up[k], dz - 1, dz, shares)
        _add_arc(across[k], up[k], dz, dz, shares)
        for dy in range(min(int(across[k]) + 2, len(shares))):
            share = shares[dy]
            if share > 0:
                for column in range(rings.shape[1]):
                    rings[k, column] += share * profiles[dy, column]
                shares[dy] = 0.0
