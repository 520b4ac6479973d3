"""The Metropolis-Hastings-Green moves of the clusters in one tile of space.

Births and deaths are those of Møller and Waagepetersen (2004). Each proposal writes its new
clusters to the two rows after the last, and returns the log of its prior and proposal ratios.
"""

import math
from typing import NamedTuple

import numpy as np

from ppa_core.jit import kernel_part, rare_kernel_part
from ppa_core.types import Floats
from ppa_estimators.likelihood.chains._cluster import (
    BASIS,
    FROM_UNIT,
    LOG_COUNT,
    LOG_RADIUS,
    SHAPE,
    TO_UNIT,
    WIDTH,
    transformed,
)

# A split draws its children this many half radii apart, along each axis.
_APART = 1.3
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


class Prior(NamedTuple):
    """Poisson centres of intensity `kappa`, with normal traits of this `mean` and `spread`.

    Both are indexed as a row is. The traits before the column `fixed` vary, and the others equal
    the mean.
    """

    kappa: float
    mean: Floats
    spread: Floats
    fixed: int


class Tile(NamedTuple):
    """A box, and the `points` in it."""

    dim: int
    lower: Floats
    upper: Floats
    points: Floats


@kernel_part
def copy(source: Floats, target: Floats) -> None:
    """One row into another."""
    for k in range(WIDTH):
        target[k] = source[k]


@kernel_part
def _log_normal(x: float, spread: float) -> float:
    return -((x / spread) ** 2) / 2 - math.log(spread) - _LOG_ROOT_TWO_PI


@rare_kernel_part
def _log_traits(row: Floats, prior: Prior) -> float:
    total = 0.0
    for k in range(LOG_COUNT, prior.fixed):
        total += _log_normal(row[k] - prior.mean[k], prior.spread[k])
    return total


@rare_kernel_part
def nudge(old: Floats, new: Floats, prior: Prior, dim: int, rng: np.random.Generator) -> float:
    """Shift a cluster, or change its count or its form, by about as much as its points allow."""
    copy(old, new)
    root, choice = math.exp(old[LOG_COUNT] / 2), rng.random() if prior.fixed > LOG_COUNT else 0.0
    span = 3 if prior.fixed == SHAPE else 2  # sharp edges allow only short steps
    step, ratio = math.exp(1.1 - span * rng.random()) / root, 0.0
    if choice < 0.4:
        for axis in range(dim):
            new[axis] += step * math.exp(old[LOG_RADIUS]) * rng.standard_normal()
    elif choice < 0.65:  # even steps in the root of the count
        changed = abs(root + 0.7 * step * root * rng.standard_normal())
        new[LOG_COUNT], ratio = 2 * math.log(changed), math.log(root / changed)
    else:
        for k in range(LOG_RADIUS, prior.fixed):
            new[k] += min(0.5 * step, prior.spread[k]) * rng.standard_normal()
    return ratio + _log_traits(new, prior) - _log_traits(old, prior)


@rare_kernel_part
def draw_traits(new: Floats, prior: Prior, rng: np.random.Generator) -> None:
    """Traits from the prior."""
    copy(prior.mean, new)
    for k in range(LOG_COUNT, prior.fixed):
        new[k] += prior.spread[k] * rng.standard_normal()


@rare_kernel_part
def draw_place(new: Floats, tile: Tile, rng: np.random.Generator) -> None:
    """Anywhere in the tile or, as often, within the half radius of one of its points."""
    if not len(tile.points) or rng.random() < 0.5:
        for axis in range(tile.dim):
            new[axis] = tile.lower[axis] + rng.random() * (tile.upper[axis] - tile.lower[axis])
        return
    x, y, z = 1.0, 1.0, 0.0
    while x * x + y * y + z * z >= 1:
        x, y = 2 * rng.random() - 1, 2 * rng.random() - 1
        z = 2 * rng.random() - 1 if tile.dim == 3 else 0.0
    offset, i = transformed(new, FROM_UNIT, x, y, z), int(rng.random() * len(tile.points))
    for axis in range(tile.dim):
        new[axis] = tile.points[i, axis] + offset[axis]


@rare_kernel_part
def log_birth(row: Floats, others: int, prior: Prior, tile: Tile) -> float:
    """The ratio for the birth of a cluster beside so many `others`. A death has its inverse."""
    density, points, near = 1.0, tile.points, 0
    for axis in range(tile.dim):
        density /= tile.upper[axis] - tile.lower[axis]
    for i in range(len(points)):
        x, y, z = points[i, 0] - row[0], points[i, 1] - row[1], points[i, 2] - row[2]
        x, y, z = transformed(row, TO_UNIT, x, y, z)
        near += x * x + y * y + z * z < 1
    if len(points):
        ball = math.pi * (tile.dim + 1) / 3 * math.exp(tile.dim * row[LOG_RADIUS])
        density = (density + near / (len(points) * ball)) / 2
    return math.log(prior.kappa / ((others + 1) * density))


@rare_kernel_part
def _stretch(row: Floats, sign: float, share: float, apart: Floats, prior: Prior, dim: int) -> None:
    """Give a cluster the form of two that lie `apart`, in half radii, or take that from it."""
    square = apart[0] ** 2 + apart[1] ** 2 + apart[2] ** 2
    growth = sign * math.log1p(share * (1 - share) * square * (dim - 0.62)) / 2
    row[LOG_RADIUS] += growth / dim
    for j in range(prior.fixed - SHAPE):
        for k in range(9):
            row[SHAPE + j] += growth * BASIS[j, k] * apart[k // 3] * apart[k % 3] / square


@rare_kernel_part
def _log_split(whole: Floats, a: Floats, b: Floats, apart: Floats, prior: Prior, dim: int) -> float:
    """The ratio for a split, but for the choice of the cluster. A merger has its inverse."""
    share = 1 / (1 + math.exp(b[LOG_COUNT] - a[LOG_COUNT]))
    total = math.log(prior.kappa)
    total += dim * (share * a[LOG_RADIUS] + (1 - share) * b[LOG_RADIUS])
    for axis in range(dim):
        total -= _log_normal(apart[axis], _APART)
    if prior.fixed > LOG_COUNT:  # the Jacobian of the counts, and a share from Beta(2, 2)
        total -= math.log(6 * (share * (1 - share)) ** 2)
        for k in range(LOG_RADIUS, prior.fixed):
            total -= _log_normal(a[k] - b[k], prior.spread[k])
    traits = _log_traits(a, prior) + _log_traits(b, prior)
    return float(total + traits - _log_traits(whole, prior))


@rare_kernel_part
def split(
    whole: Floats,
    a: Floats,
    b: Floats,
    apart: Floats,
    prior: Prior,
    dim: int,
    rng: np.random.Generator,
) -> float:
    """Two clusters in place of one. If traits vary, they have about its count and its moments."""
    for axis in range(dim):
        apart[axis] = _APART * rng.standard_normal()
    copy(whole, a)
    x, y, z = rng.random(), rng.random(), rng.random()
    share = (
        max(min(x, y), min(max(x, y), z)) if prior.fixed > LOG_COUNT else 0.5
    )  # the median of three
    if prior.fixed > LOG_COUNT:
        _stretch(a, -1.0, share, apart, prior, dim)
    copy(a, b)
    radius = math.exp(a[LOG_RADIUS])
    for axis in range(dim):
        a[axis] += (1 - share) * radius * apart[axis]
        b[axis] -= share * radius * apart[axis]
    if prior.fixed > LOG_COUNT:
        a[LOG_COUNT] += math.log(share)
        b[LOG_COUNT] += math.log1p(-share)
        for k in range(LOG_RADIUS, prior.fixed):
            gap = prior.spread[k] * rng.standard_normal()
            a[k] += (1 - share) * gap
            b[k] -= share * gap
    return _log_split(whole, a, b, apart, prior, dim)


@rare_kernel_part
def merge(a: Floats, b: Floats, whole: Floats, apart: Floats, prior: Prior, dim: int) -> float:
    """The inverse of `split`."""
    share = 1 / (1 + math.exp(b[LOG_COUNT] - a[LOG_COUNT]))
    for k in range(WIDTH):
        whole[k] = b[k] + share * (a[k] - b[k])
    for axis in range(dim):
        apart[axis] = (a[axis] - b[axis]) * math.exp(-whole[LOG_RADIUS])
    if prior.fixed > LOG_COUNT:
        whole[LOG_COUNT] = a[LOG_COUNT] - math.log(share)
        _stretch(whole, 1.0, share, apart, prior, dim)
    return -_log_split(whole, a, b, apart, prior, dim)


@rare_kernel_part
def nearest(rows: Floats, count: int, to: int, skipped: int) -> int:
    """Among the first `count` rows but one, the centre nearest to that of the row `to`."""
    best, least = -1, math.inf
    for k in range(count):
        x, y, z = rows[k, 0] - rows[to, 0], rows[k, 1] - rows[to, 1], rows[k, 2] - rows[to, 2]
        square = x * x + y * y + z * z
        if k != to and k != skipped and square < least:
            best, least = k, square
    return best
