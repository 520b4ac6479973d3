"""The loops of `radial.py`. Lengths are in voxels, and a run is a row of (y, z, begin, end).

A profile is an overlap as a function of |dx|. It is stored as its value at 0 and then its changes
of slope at 0, 1, 2 and so on, with a last entry for those that lie too far out to matter.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import inlined_kernel, kernel, kernel_part, unsigned
from ppa_core.types import Floats, Ints

Numbers = NDArray[np.int32]

#: The inverse of a pair's weight is the first of these, plus the second times their two lengths.
Chance = tuple[float, float]

_STEP = 0.7548776662466927  # 1 / the plastic number: it and its square spread a grid most evenly
_STEPS_PER_VOXEL, _STEPS_PER_RADIAN = 8, 64


@kernel_part
def _add_runs(
    runs: Numbers, others: range, row: int, probe: Numbers, chance: Chance, band: Floats
) -> None:
    """Add the overlaps of a run with `others`, each to the profile of its distance from `row`.

    Two runs overlap by a trapezoid in dx. With its mirror image, that is ± max(|dx|, |corner|)
    summed over its four corners.
    """
    begin, end, beyond = probe[2], probe[3], band.shape[1] - 2
    for other in others:
        at = unsigned(other)
        y, enter, leave = runs[at, 0], runs[at, 2], runs[at, 3]
        if enter - end < beyond and begin - leave < beyond:
            a, b, c, d = abs(enter - end), abs(enter - begin), abs(leave - begin), abs(leave - end)
            weight = 1 / (chance[0] + chance[1] * (end - begin + leave - enter))
            at = unsigned(abs(y - row))
            band[at, 0] += weight * (a - b + c - d)
            band[at, unsigned(1 + min(a, beyond))] += weight
            band[at, unsigned(1 + min(b, beyond))] -= weight
            band[at, unsigned(1 + min(c, beyond))] += weight
            band[at, unsigned(1 + min(d, beyond))] -= weight


@kernel_part
def _add_probe(
    runs: Numbers,
    row_starts: Numbers,
    probe: Numbers,
    dy: int,
    dz: int,
    chance: Chance,
    band: Floats,
) -> None:
    """Add the overlaps of a run with those in the four bands of rows from (±dy, ±dz) outwards."""
    y, z, layers, rows = probe[0], probe[1], row_starts.shape[0], row_starts.shape[1] - 1
    for side in range(4):
        layer, row = z + dz if side & 2 else z - dz, y + dy if side & 1 else y - dy
        lowest = row if side & 1 else row + 1 - len(band)
        if 0 <= layer < layers and (dz or side < 2):
            first = row_starts[unsigned(layer), unsigned(min(max(lowest, 0), rows))]
            last = row_starts[unsigned(layer), unsigned(min(max(lowest + len(band), 0), rows))]
            _add_runs(runs, range(first, last), row, probe, chance, band)


@inlined_kernel
def fill_profiles(
    runs: Numbers,
    row_starts: Numbers,
    pool: Numbers,
    volume: float,
    edges: Ints,
    counts: Ints,
    dz: int,
    profiles: Floats,
) -> None:
    """For each dy, the profile of the mean overlap at (±dx, ±dy, ±dz).

    The band of rows between two `edges` has `counts` probes. Those are all the `runs`, or else one
    from each equal part of the `pool`, in which a run occurs as often as it is long. Each band
    takes other probes, so that their errors cancel. Either run of a pair may be the probe, so its
    chance follows their mean length. A short probe then gains no great weight from a long run.
    """
    signs = 8.0 if dz else 4.0
    for number in range(len(counts)):
        dy, count = edges[number], counts[number]
        band, start = profiles[dy : edges[number + 1]], number * _STEP + dz * _STEP**2
        is_whole, part, start = count == len(runs), len(pool) / count, (start + 0.5) % 1
        chance = (signs * volume, 0.0) if is_whole else (0.0, signs * count / 2)
        for k in range(count):
            place = unsigned(min((k + start) * part, len(pool) - 1.0))
            probe = runs[unsigned(k)] if is_whole else pool[place]
            _add_probe(runs, row_starts, probe, dy, dz, chance, band)


@kernel_part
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
