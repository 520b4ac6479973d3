"""Local changes to the clusters, each kept if it makes them more probable.

A change is judged on the points near it, against the intensity of everything else there. Sizes are
bounded, so each point is near a bounded number of trials, and the work is linear.
"""

import math
from typing import NamedTuple

import numpy as np

from ppa_core.jit import kernel, rare_kernel_part
from ppa_core.types import Floats, Ints
from ppa_estimators.mixture._ellipsoid import (
    AXIS,
    COST,
    COUNT,
    DIMENSION,
    LONGEST,
    MOMENTS,
    ODDS,
    PEAK,
    REACH,
    SIZE,
    SURE,
    WEIGHT,
    WIDTH,
    Prior,
    add_moments,
    intensity,
    make_round,
    update,
)

#: What a trial does, in the first column of a list of moves. The others name clusters or a point.
REFIT, SPLIT, MERGE, BIRTH = range(4)
#: The columns of `Scene.levels`. Three intensities: of the background, of the clusters, and of
#: all points over a wider range. Then the number of dimensions that the background fills.
BACKGROUND, CLUSTERED, CROWDING, FILLED = range(4)
_STEPS, _SETTLED = 15, 0.02
# A cluster has this many points, and at its centre this many times the mean intensity about it.
_LEAST_COUNT, _LEAST_CONTRAST = 1.5, 1.5
# No real cluster is quite Gaussian, so two must fit better than one by this much for each point.
_MISFIT = 0.03
# Doubtful clusters are kept, and count by their probability. Otherwise the prior would learn that
# all clusters are like the clearest, and the faint ones would raise the background.
_LEAST_ODDS = -3.0


class Scene(NamedTuple):
    """The `points`, sorted by the `keys` of their cubic cells, and the `levels` at each.

    The log-likelihood of independent points is multiplied by `weight`.
    """

    points: Floats
    levels: Floats
    keys: Ints
    shape: Ints
    cell: float
    dim: int
    weight: float


class _Near(NamedTuple):
    """Room for a trial: its `chosen` points, the intensity of the `rest` there, and sums."""

    chosen: Ints
    rest: Floats
    sums: Floats
    work: Floats


@rare_kernel_part
def _first_from(keys: Ints, key: int) -> int:
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low


@rare_kernel_part
def _cells(scene: Scene, axis: int, centre: float, radius: float) -> tuple[int, int]:
    last = min(int((centre + radius) / scene.cell), scene.shape[axis] - 1)
    return max(int((centre - radius) / scene.cell), 0), last + 1


@rare_kernel_part
def _gather(scene: Scene, centre: Floats, radius: float, index: Ints) -> int:
    """List the points within `radius`, and return their number."""
    points, keys, count = scene.points, scene.keys, 0
    x, y, z = centre[0], centre[1], centre[2]
    left, right = _cells(scene, 0, x, radius)
    for layer in range(*_cells(scene, 2, z, radius)):
        for line in range(*_cells(scene, 1, y, radius)):
            start = (layer * scene.shape[1] + line) * scene.shape[0]
            i = _first_from(keys, start + left)
            while i < len(keys) and keys[i] < start + right:
                square = (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2
                if square <= radius * radius:
                    index[count] = i
                    count += 1
                i += 1
    return count


@rare_kernel_part
def _deposit(scene: Scene, rows: Floats, k: int, sign: float, index: Ints) -> None:
    """Add cluster `k` to the intensity, or with a `sign` of -1 take it away."""
    points, levels = scene.points, scene.levels
    for i in index[: _gather(scene, rows[k], REACH * rows[k, LONGEST], index)]:
        change = sign * intensity(rows, k, points[i, 0], points[i, 1], points[i, 2])
        levels[i, CLUSTERED] = max(levels[i, CLUSTERED] + change, 0.0)


@rare_kernel_part
def _share(scene: Scene, near: _Near, count: int, rows: Floats, at: int, to: int) -> float:
    """Share the points among the one or two clusters `at`:`to` and the rest. Returns the gain."""
    points, gain, product = scene.points, 0.0, 1.0
    for column in range(MOMENTS):
        near.sums[0, column] = near.sums[1, column] = 0.0
    for j in range(count):
        i = near.chosen[j]
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        first = intensity(rows, at, x, y, z)
        second = intensity(rows, at + 1, x, y, z) if to - at == 2 else 0.0
        total = near.rest[j] + first + second
        for k, own in enumerate((first, second)):
            if own > 0:
                centre = rows[at + k]
                add_moments(near.sums[k], own / total, x - centre[0], y - centre[1], z - centre[2])
        product *= total / near.rest[j]
        if product > 1e200:  # a logarithm for each point would take as long as all the rest
            gain, product = gain + math.log(product), 1.0
    return gain + math.log(product)


@rare_kernel_part
def _fit(
    scene: Scene, prior: Prior, near: _Near, count: int, rows: Floats, at: int, to: int, point: int
) -> float:
    """Fit these clusters by EM, and return the log odds that they exist.

    The surroundings are those of `point`.
    """
    rate, before, odds = prior.rate * scene.levels[point, CROWDING], -math.inf, -math.inf
    _share(scene, near, count, rows, at, to)
    for _ in range(_STEPS):
        cost = 0.0
        for k in range(at, to):
            if near.sums[k - at, WEIGHT] < _LEAST_COUNT:
                return -math.inf
            rows[k, DIMENSION] = scene.levels[point, FILLED]
            update(rows[k], near.sums[k - at], near.work, scene.dim, prior, rate)
            cost += rows[k, COST] + scene.weight * rows[k, COUNT]
        if not cost < math.inf:
            return -math.inf
        odds = float(scene.weight * _share(scene, near, count, rows, at, to) - cost)
        if abs(odds - before) < _SETTLED:
            break
        before = odds
    for k in range(at, to):
        if rows[k, PEAK] < _LEAST_CONTRAST * scene.levels[point, CROWDING]:
            return -math.inf
    return odds


@rare_kernel_part
def _surround(scene: Scene, near: _Near, centre: Floats, radius: float) -> tuple[int, int]:
    """Gather the points of a trial. Returns their number, and the one nearest to the `centre`."""
    count, nearest, least = _gather(scene, centre, radius, near.chosen), 0, math.inf
    for j in range(count):
        i, square = near.chosen[j], 0.0
        near.rest[j] = scene.levels[i, BACKGROUND] + scene.levels[i, CLUSTERED]
        for axis in range(3):
            square += (scene.points[i, axis] - centre[axis]) ** 2
        if square < least:
            nearest, least = i, square
    return count, nearest


@rare_kernel_part
def _copy(source: Floats, target: Floats) -> None:
    for column in range(WIDTH):
        target[column] = source[column]


@rare_kernel_part
def _halve(trial: Floats, unit: float) -> None:
    """Start clusters 1 and 2 as the halves of cluster 0, on either side along its longest axis."""
    whole = trial[0]
    for k in (1, 2):
        _copy(whole, trial[k])
        for axis in range(3):
            trial[k, axis] += (2 * k - 3) * 0.75 * whole[LONGEST] * whole[AXIS + axis]
        make_round(trial[k], 0.8 * math.exp(whole[SIZE]), whole[COUNT] / 2, unit)


@rare_kernel_part
def _unite(trial: Floats, unit: float) -> float:
    """Start cluster 0 as the union of clusters 1 and 2. Returns a radius that holds them."""
    count, square = trial[1, COUNT] + trial[2, COUNT], 0.0
    share = trial[1, COUNT] / count
    _copy(trial[1], trial[0])
    for axis in range(3):
        trial[0, axis] = share * trial[1, axis] + (1 - share) * trial[2, axis]
        square += (trial[1, axis] - trial[2, axis]) ** 2
    variance = share * trial[1, LONGEST] ** 2 + (1 - share) * trial[2, LONGEST] ** 2
    make_round(trial[0], math.sqrt(variance + share * (1 - share) * square / 2), count, unit)
    first = (1 - share) * math.sqrt(square) + REACH * trial[1, LONGEST]
    return float(max(first, share * math.sqrt(square) + REACH * trial[2, LONGEST]))


@rare_kernel_part
def _revise(
    scene: Scene, prior: Prior, near: _Near, trial: Floats, move: int, radius: float
) -> tuple[int, int]:
    """The rows of the `trial` that are best: none, the first, or the other two."""
    count, point = _surround(scene, near, trial[0], radius)
    misfit = _MISFIT * trial[0, COUNT]
    one, two = _fit(scene, prior, near, count, trial, 0, 1, point), -math.inf
    if move == SPLIT and one > 0 and trial[0, SURE] > 2 * _LEAST_COUNT:
        _halve(trial, prior.unit)
        two = _fit(scene, prior, near, count, trial, 1, 3, point)
    elif move == MERGE:
        two = _fit(scene, prior, near, count, trial, 1, 3, point)
    if two > max(one + misfit, _LEAST_ODDS):
        trial[1, ODDS] = trial[2, ODDS] = two - one
        return 1, 3
    trial[0, ODDS] = one
    return 0, int(one > _LEAST_ODDS)


@kernel
def improve(scene: Scene, prior: Prior, rows: Floats, used: int, moves: Ints, sigma: float) -> int:
    """Try the `moves` on the first `used` of the `rows`, and return how many are then used.

    Clusters are born with this `sigma`. One that is gone has a count of 0.
    """
    n = len(scene.points)
    near = _Near(np.empty(n, np.int64), np.empty(n), np.empty((2, MOMENTS)), np.empty((7, 3)))
    trial = np.zeros((3, WIDTH))
    for m in range(len(moves)):
        move, a, b = moves[m, 0], moves[m, 1], moves[m, 2]
        if move == BIRTH:
            for axis in range(3):
                trial[0, axis] = scene.points[a, axis]
            trial[0, DIMENSION] = scene.levels[a, FILLED]
            under = scene.levels[a, BACKGROUND] * (sigma / prior.unit) ** trial[0, DIMENSION]
            make_round(trial[0], sigma, max(math.exp(prior.usual_count), 2 * under), prior.unit)
            radius = REACH * sigma
        elif rows[a, COUNT] == 0 or rows[b, COUNT] == 0:
            continue
        elif move == MERGE:
            _copy(rows[a], trial[1])
            _copy(rows[b], trial[2])
            radius = _unite(trial, prior.unit)
        else:
            _copy(rows[a], trial[0])
            radius = REACH * rows[a, LONGEST]
        for k in (a, b):
            if move != BIRTH and rows[k, COUNT] > 0:
                _deposit(scene, rows, k, -1.0, near.chosen)
                rows[k, COUNT] = 0
        at, to = _revise(scene, prior, near, trial, move, radius)
        for k in range(at, to):
            slot = a if k == at else b
            if move == BIRTH or rows[slot, COUNT] > 0:
                slot, used = used, used + 1
            _copy(trial[k], rows[slot])
            _deposit(scene, rows, slot, 1.0, near.chosen)
    return used


@kernel
def assign(scene: Scene, rows: Floats) -> tuple[Ints, Floats]:
    """Sum the clusters' intensity afresh.

    Returns the strongest at each point or -1, and the point's probability of being in a cluster.
    """
    points, n = scene.points, len(scene.points)
    owners, strongest, index = np.empty(n, np.int64), np.zeros(n), np.empty(n, np.int64)
    probability = np.zeros(n)
    for i in range(n):
        owners[i], scene.levels[i, CLUSTERED] = -1, 0.0
    for k in range(len(rows)):
        for i in index[: _gather(scene, rows[k], REACH * rows[k, LONGEST], index)]:
            own = intensity(rows, k, points[i, 0], points[i, 1], points[i, 2])
            scene.levels[i, CLUSTERED] += own
            own /= 1 + math.exp(-rows[k, ODDS])
            probability[i] += own
            if own > strongest[i]:
                owners[i], strongest[i] = k, own
    for i in range(n):
        probability[i] /= scene.levels[i, BACKGROUND] + scene.levels[i, CLUSTERED]
    return owners, probability
