"""The sampler's kernels: a sweep of moves over all tiles, and the intensity of given clusters.

A tile is a block of cells. Its clusters stay in it during a sweep, so a move reads only nearby
memory, and finds a partner among few. The tiles shift between sweeps.
"""

import math
from typing import NamedTuple

import numpy as np

from ppa_core.jit import kernel, kernel_part, rare_kernel_part
from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.likelihood.chains._cluster import (
    LOG_COUNT,
    LOG_RADIUS,
    SHARE,
    WIDTH,
    fill_matrices,
    may_lie_at,
    share_inside,
)
from ppa_estimators.likelihood.chains._intensity import (
    CHANGE,
    Intensity,
    cell_along,
    log_gain,
    settle,
    stage,
)
from ppa_estimators.likelihood.chains._moves import (
    Prior,
    Tile,
    copy,
    draw_place,
    draw_traits,
    log_birth,
    merge,
    nearest,
    nudge,
    split,
)
from ppa_estimators.likelihood.chains.profile import Profile
from ppa_estimators.likelihood.chains.space import Cells, Region

_LEAST_STEPS = 20


class Scene(NamedTuple):
    """What stays the same from sweep to sweep.

    A cluster has a log count between `counts`, and a log radius between `radii`. Its log
    count over radius^dim is at least `faintest` of its cell. A tile has `tile` cells to a side,
    and takes `per_point` steps for each point, or `per_tile` if that is more.
    """

    region: Region
    cells: Cells
    profile: Profile
    counts: tuple[float, float]
    radii: tuple[float, float]
    faintest: Floats
    tile: int
    per_point: float
    per_tile: float


@rare_kernel_part
def _allowed(row: Floats, scene: Scene) -> bool:
    cells, cell = scene.cells, 0
    for axis in range(2, -1, -1):
        cell = cell * cells.shape[axis] + cell_along(cells, axis, row[axis])
    return bool(
        scene.counts[0] <= row[LOG_COUNT] <= scene.counts[1]
        and scene.radii[0] <= row[LOG_RADIUS] <= scene.radii[1]
        and row[LOG_COUNT] - scene.region.dim * row[LOG_RADIUS] >= scene.faintest[cell]
        and may_lie_at(row, scene.region)
    )


@kernel
def allowed(rows: Floats, scene: Scene) -> Bools:
    """Whether each cluster may exist."""
    verdicts = np.empty(len(rows), np.bool_)
    for k in range(len(rows)):
        verdicts[k] = _allowed(rows[k], scene)
    return verdicts


@kernel
def superpose(
    rows: Floats, scene: Scene, intensity: Intensity, lots: Floats, is_complete: bool
) -> tuple[Floats, Ints]:
    """Complete the `rows`. Returns their intensity at each point, and which gives it the most.

    Given `lots`, it is instead the one with which the sum passes the point's lot, or -1.
    """
    n = len(scene.cells.points)
    total, most, owners = np.zeros(n), np.zeros(n), np.full(n, -1)
    for k in range(len(rows)):
        if not is_complete:
            fill_matrices(rows[k])
            rows[k, SHARE] = share_inside(rows[k], scene.region, scene.profile)
        stage(rows[k], 1.0, scene.region.dim, scene.cells, scene.profile, intensity)
        for place in range(1, intensity.touched[0] + 1):
            i = intensity.touched[place]
            value = intensity.values[i, CHANGE]
            total[i] += value
            if total[i] > lots[i] >= total[i] - value if len(lots) else value > most[i]:
                most[i], owners[i] = value, k
        settle(intensity, False)
    return total, owners


@kernel
def sweep(
    rows: Floats,
    starts: Ints,
    shift: Ints,
    scene: Scene,
    prior: Prior,
    intensity: Intensity,
    rng: np.random.Generator,
) -> Floats:
    """The clusters after a sweep. Those of tile t begin at `starts[t]`, and x runs fastest.

    The first tile lacks `shift` cells along each axis.
    """
    cells, dim = scene.cells, scene.region.dim
    found, total = np.empty((2 * len(rows) + 16, WIDTH)), 0
    first, last, apart = np.zeros(3, np.int64), np.zeros(3, np.int64), np.zeros(3)
    lower, upper = np.zeros(3), np.zeros(3)
    for t in range(len(starts) - 1):
        rest = t
        for axis in range(3):
            tiles = (cells.shape[axis] - 1 + shift[axis]) // scene.tile + 1
            edge, rest = rest % tiles * scene.tile - shift[axis], rest // tiles
            first[axis], last[axis] = max(edge, 0), min(edge + scene.tile, cells.shape[axis])
            lower[axis] = cells.origin[axis] + first[axis] * cells.size
            upper[axis] = cells.origin[axis] + last[axis] * cells.size
        tile = Tile(dim, lower, upper, _points_in(cells, first, last))
        whole = 1.0
        for axis in range(dim):
            whole *= (last[axis] - first[axis]) / scene.tile
        steps = int(max(scene.per_point * len(tile.points), scene.per_tile * whole)) + 2
        steps = max(steps, _LEAST_STEPS if len(tile.points) else 0)
        count = starts[t + 1] - starts[t]
        needed = total + count + steps + 2
        if needed > len(found):
            larger = np.empty((2 * needed, WIDTH))
            for k in range(total):
                copy(found[k], larger[k])
            found = larger
        for k in range(count):
            copy(rows[starts[t] + k], found[total + k])
        own = found[total:]
        for _ in range(steps):
            count = _step(own, count, tile, scene, prior, intensity, apart, rng)
        total += count
    return found[:total]


@kernel
def _points_in(cells: Cells, first: Ints, last: Ints) -> Floats:
    points = np.empty((0, 3))
    for filling in range(2):
        count = 0
        for layer in range(first[2], last[2]):
            for line in range(layer * cells.shape[1] + first[1], layer * cells.shape[1] + last[1]):
                start = line * cells.shape[0]
                for i in range(cells.starts[start + first[0]], cells.starts[start + last[0]]):
                    for axis in range(3 * filling):
                        points[count, axis] = cells.points[i, axis]
                    count += 1
        if not filling:
            points = np.empty((count, 3))
    return points


@rare_kernel_part
def _step(
    rows: Floats,
    count: int,
    tile: Tile,
    scene: Scene,
    prior: Prior,
    intensity: Intensity,
    apart: Floats,
    rng: np.random.Generator,
) -> int:
    """Try one move on the first `count` rows, and return their new number."""
    choice, dim, new = rng.random(), tile.dim, rows[count]
    gone, partner, born, ratio = int(rng.random() * count), -1, 1, 0.0
    is_complete = False
    if choice < 0.12:
        draw_traits(new, prior, rng)
        fill_matrices(new)
        draw_place(new, tile, rng)
        gone = -1
    elif count == 0:
        return count
    elif choice < 0.24:
        born, ratio = 0, -log_birth(rows[gone], count - 1, prior, tile)
    elif choice < 0.36:
        ratio = split(rows[gone], new, rows[count + 1], apart, prior, dim, rng)
        born, ratio = 2, ratio + math.log(count / (count + 1))
        if nearest(rows, count + 2, count, gone) != count + 1:  # no merger could undo it
            return count
    elif choice < 0.48:
        partner = nearest(rows, count, gone, -1)
        if partner < 0:
            return count
        ratio = merge(rows[gone], rows[partner], new, apart, prior, dim)
        ratio += math.log(count / (count - 1))
    else:
        ratio = nudge(rows[gone], new, prior, dim, rng)
        is_complete = new[LOG_COUNT] != rows[gone, LOG_COUNT]  # then nothing else has changed

    for k in range(count, count + born):
        if not (_within(rows[k], tile) and _allowed(rows[k], scene)):
            return count
    if gone < 0:
        ratio = log_birth(new, count, prior, tile)
    for k in (gone, partner, count if born else -1, count + 1 if born == 2 else -1):
        if k >= count and not is_complete:
            fill_matrices(rows[k])
        if k >= 0:
            stage(rows[k], 1.0 if k >= count else -1.0, dim, scene.cells, scene.profile, intensity)
        if 0 <= k < count:
            ratio += math.exp(rows[k, LOG_COUNT]) * rows[k, SHARE]
    lead = ratio + log_gain(intensity) - math.log(rng.random())
    for k in range(count, count + born):
        # A share takes long to find and only lowers the lead, so a lost move needs none.
        if lead > 0 and not is_complete:
            rows[k, SHARE] = share_inside(rows[k], scene.region, scene.profile)
        lead -= math.exp(rows[k, LOG_COUNT]) * rows[k, SHARE] if lead > 0 else 0.0
    accepted = lead > 0
    settle(intensity, accepted)
    if accepted:
        count += born
        for k in (max(gone, partner), min(gone, partner)):
            if k >= 0:
                count -= 1
                copy(rows[count], rows[k])
    return count


@kernel_part
def _within(row: Floats, tile: Tile) -> bool:
    inside = True
    for axis in range(tile.dim):
        inside &= tile.lower[axis] <= row[axis] < tile.upper[axis]
    return inside
