"""One Gaussian cluster as a row of numbers: its fit to weighted points, and what it costs.

Points have three coordinates, with z = 0 in 2D. The background may fill fewer dimensions than the
space has, as on a membrane. A cluster is then spread over that many of its longest axes alone, so
being flat earns it nothing where everything is flat.
"""

import math
from typing import NamedTuple

from ppa_core.jit import kernel_part, rare_kernel_part
from ppa_core.types import Floats

#: After the centre come xx, yy, zz, xy, xz and yz of the inverse covariance.
PRECISION = 3
#: SIZE is the log of the mean σ, LONGEST the largest σ, and PEAK the intensity at the centre.
COUNT, SIZE, LONGEST, PEAK, DIMENSION = range(9, 14)
#: What the points alone say, for learning the prior, and how many sure members that rests on.
SEEN_COUNT, SEEN_SIZE, SEEN_SHAPE, SURE = range(14, 18)
#: ODDS is the log of those that the cluster exists. The direction of the longest AXIS takes
#: three columns.
COST, ODDS, AXIS, WIDTH = 18, 19, 20, 23
#: Sums over the points: after those of x, y and z come six of their products, and then these.
WEIGHT, SQUARED_WEIGHT, MOMENTS = 9, 10, 11
#: A cluster ends this many σ from its centre.
REACH = 4.5
#: The priors are Student's t with these degrees of freedom, so one cluster may be unlike the rest.
TAILS = 6.0
_PRODUCTS = (0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)
_SMALLEST, _LARGEST, _LONGEST = 0.1, 4.0, 8.0  # in units


class Prior(NamedTuple):
    """The centre and the spread of the clusters' log count and log σ.

    A cluster is as round as if it had `roundness` more points. There are `rate` clusters for each
    point, and intensities are counts under a Gaussian of peak 1 whose σ is the `unit`.
    """

    usual_count: float
    count_spread: float
    usual_size: float
    size_spread: float
    roundness: float
    rate: float
    unit: float


@kernel_part
def intensity(rows: Floats, k: int, x: float, y: float, z: float) -> float:
    """That of cluster `k` at this position."""
    x, y, z = x - rows[k, 0], y - rows[k, 1], z - rows[k, 2]
    square = rows[k, 3] * x * x + rows[k, 4] * y * y + rows[k, 5] * z * z
    square += 2 * (rows[k, 6] * x * y + rows[k, 7] * x * z + rows[k, 8] * y * z)
    return rows[k, PEAK] * math.exp(-square / 2) if square < REACH**2 else 0.0


@kernel_part
def add_moments(sums: Floats, weight: float, x: float, y: float, z: float) -> None:
    """Add a point at this offset from the centre."""
    terms = x, y, z, x * x, y * y, z * z, x * y, x * z, y * z, 1.0, weight
    for column, value in enumerate(terms):
        sums[column] += weight * value


@rare_kernel_part
def make_round(row: Floats, sigma: float, count: float, unit: float) -> None:
    """Give a cluster this size and count, about its centre."""
    for axis in range(3):
        row[PRECISION + axis], row[PRECISION + 3 + axis] = 1 / sigma**2, 0.0
    row[COUNT], row[SIZE], row[LONGEST] = count, math.log(sigma), sigma
    row[PEAK] = count / (sigma / unit) ** row[DIMENSION]


@rare_kernel_part
def update(row: Floats, sums: Floats, work: Floats, dim: int, prior: Prior, rate: float) -> None:
    """Move a cluster to its most probable traits, given the `sums` over its share of the points.

    Its cost is minus the log of the prior, integrated by Laplace's method.
    `rate` is the intensity of the centres about it, and `work` has room for 7 rows of 3.
    """
    n, sure, filled = sums[WEIGHT], max(sums[SQUARED_WEIGHT], 1.0), row[DIMENSION]
    scatter, axes, variances = work[:3], work[3:6], work[6]
    for k, (a, b) in enumerate(_PRODUCTS):
        scatter[a, b] = scatter[b, a] = sums[3 + k] - sums[a] * sums[b] / n
    for axis in range(3):
        row[axis] += sums[axis] / n
    _diagonalise(scatter, axes, dim)

    square, free = math.exp(2 * row[SIZE]), max(n - 1, 0.1)
    row[SEEN_SHAPE] = _shape(scatter, square, free, 1.0, filled, variances)[2]
    size, distances, oblong = _shape(scatter, square, free, prior.roundness, filled, variances)
    row[SEEN_SIZE] = size + math.log(distances / (free * filled) + 1e-9) / 2
    row[SEEN_COUNT], row[SURE] = math.log(n), sure
    usual, spread = prior.usual_size, prior.size_spread
    best = _most_probable(row[SIZE], row[SEEN_SIZE], free * filled, usual, spread, -2.0)
    row[SIZE] = max(best, math.log(_SMALLEST * prior.unit))
    _set_covariance(row, axes, variances, math.exp(2 * (row[SIZE] - size)))
    usual, spread = prior.usual_count, prior.count_spread
    count = _most_probable(math.log(row[COUNT]), row[SEEN_COUNT], n, usual, spread, 1.0)
    volume = math.exp(filled * (row[SIZE] - math.log(prior.unit)))
    row[COUNT] = math.exp(count)
    row[PEAK] = row[COUNT] / volume

    cost = filled / 2 * math.log(sure) - math.log(rate * volume)
    cost += _surprise(count - prior.usual_count, prior.count_spread, sure)
    cost += _surprise(row[SIZE] - prior.usual_size, prior.size_spread, 2 * filled * (sure - 1))
    shapes = filled * (filled + 1) / 2 - 1
    cost += prior.roundness * oblong + shapes / 2 * math.log1p((sure - 1) / prior.roundness)
    is_wide = row[SIZE] > math.log(_LARGEST * prior.unit) or row[LONGEST] > _LONGEST * prior.unit
    row[COST] = math.inf if is_wide else cost


@rare_kernel_part
def _diagonalise(matrix: Floats, axes: Floats, dim: int) -> None:
    """Jacobi's rotations, which leave the largest eigenvalue first and the `axes` in rows."""
    for a in range(3):
        for b in range(3):
            axes[a, b] = a == b
    for turn in range(1 if dim == 2 else 12):
        a, b = _PRODUCTS[3 + turn % 3]
        gap = matrix[a, a] - matrix[b, b]
        if gap >= 0 and abs(matrix[a, b]) <= 1e-4 * gap:
            continue
        angle = math.atan2(2 * matrix[a, b], gap) / 2
        cos, sin = math.cos(angle), math.sin(angle)
        for part in (matrix, axes):
            for k in range(3):
                u, v = part[a, k], part[b, k]
                part[a, k], part[b, k] = cos * u + sin * v, cos * v - sin * u
        for k in range(3):
            u, v = matrix[k, a], matrix[k, b]
            matrix[k, a], matrix[k, b] = cos * u + sin * v, cos * v - sin * u


@rare_kernel_part
def _shape(
    scatter: Floats, square: float, n: float, more: float, filled: float, variances: Floats
) -> tuple[float, float, float]:
    """Set the `variances` for `n` points, and `more` that have the variance `square` on each axis.

    Returns, for the axes that are `filled`: the mean of log σ, the points' summed squared distances
    in σ, and about the summed squares of log σ less its mean.
    """
    logs = distances = inverses = 0.0
    for axis in range(3):
        share, seen = min(max(filled - axis, 0.0), 1.0), max(scatter[axis, axis], 0.0)
        lifted = share * seen + (1 - share) * max(seen, n * square)
        variances[axis] = (lifted + more * square) / (n + more)
        logs += share * math.log(variances[axis])
        distances += share * seen / variances[axis]
        inverses += share / variances[axis]
    return logs / (2 * filled), distances, (logs + filled * math.log(inverses / filled)) / 2


@rare_kernel_part
def _set_covariance(row: Floats, axes: Floats, variances: Floats, stretch: float) -> None:
    for k, (a, b) in enumerate(_PRODUCTS):
        row[PRECISION + k] = 0.0
        for axis in range(3):
            row[PRECISION + k] += axes[axis, a] * axes[axis, b] / (stretch * variances[axis])
    row[LONGEST] = 0.0
    for axis in range(3):
        row[AXIS + axis] = axes[0, axis]
        row[LONGEST] = max(row[LONGEST], math.sqrt(stretch * variances[axis]))


@rare_kernel_part
def _most_probable(
    value: float, seen: float, n: float, centre: float, spread: float, power: float
) -> float:
    """Newton's steps from `value` for the log of a count (`power` 1) or of a σ (`power` -2).

    The log-likelihood is n (u - exp u) / |power|, with u = power (value - seen).
    """
    for _ in range(2):
        pull = (TAILS + 1) / (TAILS * spread**2 + (value - centre) ** 2)
        ratio = math.exp(power * (value - seen))
        slope = math.copysign(n, power) * (1 - ratio) - pull * (value - centre)
        value += min(max(slope / (n * abs(power) * ratio + pull), -0.5), 0.5)
    return value


@rare_kernel_part
def _surprise(offset: float, spread: float, information: float) -> float:
    """Minus the log of a prior's mass where the likelihood, of this `information`, is high."""
    unusual = (TAILS + 1) / 2 * math.log1p((offset / spread) ** 2 / TAILS)
    return unusual + math.log1p(information * spread**2) / 2
