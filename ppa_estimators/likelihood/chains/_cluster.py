"""One cluster as a row of numbers, and the share of it that lies in the window.

Its traits are the logarithms of its expected count and of its half radius, and the coordinates of
a traceless symmetric matrix S. Its offsets are radius · exp(S) · u, for u from the kernel.
"""

import math

import numpy as np

from ppa_core.jit import kernel_part, rare_kernel_part, unsigned
from ppa_core.types import Floats
from ppa_estimators.likelihood.chains.blur import LEVELS
from ppa_estimators.likelihood.chains.profile import Profile
from ppa_estimators.likelihood.chains.space import Region

#: A row starts with x, y and z. The last three entries follow from the others.
LOG_COUNT, LOG_RADIUS, SHAPE, SHARE, TO_UNIT, FROM_UNIT, WIDTH = 3, 4, 5, 10, 11, 20, 29
#: The number of coordinates of S in each dimension.
SHAPES = (0, 0, 2, 5)
#: An orthonormal basis for S, each matrix as a row. The first two span the plane.
BASIS = np.array(
    [
        [1, 0, 0, 0, -1, 0, 0, 0, 0],
        [0, 1, 0, 1, 0, 0, 0, 0, 0],
        [0, 0, 1, 0, 0, 0, 1, 0, 0],
        [0, 0, 0, 0, 0, 1, 0, 1, 0],
        np.array([-1, 0, 0, 0, -1, 0, 0, 0, 2]) / math.sqrt(3),
    ]
) / math.sqrt(2)


@kernel_part
def look_up(table: Floats, knots: float, r: float) -> float:
    """A table of a Profile at the radius `r`."""
    place = knots * r / (1 + r)
    k = int(place)
    return float(table[k] + (place - k) * (table[k + 1] - table[k]))


@kernel_part
def density_at(profile: Profile, r: float, level: float) -> float:
    """The density at the radius `r` under an error of this `level`."""
    table, place, height = profile.density, profile.knots * r / (1 + r), level * LEVELS
    k, row = int(place), int(height)
    low = table[row, k] + (place - k) * (table[row, k + 1] - table[row, k])
    if level == 0:
        return float(low)
    high = table[row + 1, k] + (place - k) * (table[row + 1, k + 1] - table[row + 1, k])
    return float(low + (height - row) * (high - low))


@kernel_part
def extent(row: Floats, axis: int) -> float:
    """How far the half radius reaches along an axis."""
    k = FROM_UNIT + 3 * axis
    return math.sqrt(row[k] ** 2 + row[k + 1] ** 2 + row[k + 2] ** 2)


@kernel_part
def transformed(
    row: Floats, matrix: int, x: float, y: float, z: float
) -> tuple[float, float, float]:
    """A vector times the matrix TO_UNIT or FROM_UNIT."""
    return (
        row[matrix] * x + row[matrix + 1] * y + row[matrix + 2] * z,
        row[matrix + 3] * x + row[matrix + 4] * y + row[matrix + 5] * z,
        row[matrix + 6] * x + row[matrix + 7] * y + row[matrix + 8] * z,
    )


@rare_kernel_part
def fill_matrices(row: Floats) -> None:
    """From the traits, the maps between offsets in space and in the kernel."""
    _exponential(row)
    radius = math.exp(row[LOG_RADIUS])
    for i in range(3):  # the determinant is 1, so the inverse is the matrix of cofactors
        a, b = FROM_UNIT + 3 * ((i + 1) % 3), FROM_UNIT + 3 * ((i + 2) % 3)
        for j in range(3):
            k, m = (j + 1) % 3, (j + 2) % 3
            row[TO_UNIT + 3 * i + j] = (row[a + k] * row[b + m] - row[a + m] * row[b + k]) / radius
    for k in range(FROM_UNIT, WIDTH):
        row[k] *= radius


@kernel_part
def _exponential(row: Floats) -> None:
    """Put exp(S) at FROM_UNIT, by its series. TO_UNIT holds S meanwhile."""
    size = 0.0
    for k in range(9):
        entry = 0.0
        for j in range(len(BASIS)):
            entry += row[SHAPE + j] * BASIS[j, k]
        row[TO_UNIT + k], size = entry, size + entry**2
    terms = 0 if size == 0 else 10 + int(6 * math.sqrt(size))
    for axis in range(3):
        x, y, z = 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)
        a, b, c = x, y, z
        for term in range(1, terms):
            x, y, z = transformed(row, TO_UNIT, x / term, y / term, z / term)
            a, b, c = a + x, b + y, c + z
        k = FROM_UNIT + 3 * axis
        row[k], row[k + 1], row[k + 2] = a, b, c


@kernel_part
def depth_at(region: Region, x: float, y: float, z: float) -> float:
    """The signed distance to the boundary, by interpolation within the region's grid."""
    grid, origin, scale = region.depth, region.origin, 1 / region.step
    x, y, z = (x - origin[0]) * scale, (y - origin[1]) * scale, (z - origin[2]) * scale
    i, j, k = int(x), int(y), int(z)
    x, y, z, total = x - i, y - j, z - k, 0.0
    left, right, front, back = unsigned(i), unsigned(i + 1), unsigned(j), unsigned(j + 1)
    for layer in range(region.dim - 1):
        m = unsigned(k + layer)
        low = grid[left, front, m] * (1 - x) + grid[right, front, m] * x
        high = grid[left, back, m] * (1 - x) + grid[right, back, m] * x
        total += (low * (1 - y) + high * y) * (z if layer else 1 - z)
    return total


@rare_kernel_part
def may_lie_at(row: Floats, region: Region) -> bool:
    """Whether the centre is within the margin of the window, near enough."""
    x = min(max(row[0], region.lower[0]), region.upper[0])
    y = min(max(row[1], region.lower[1]), region.upper[1])
    z = min(max(row[2], region.lower[2]), region.upper[2])
    gap = min(depth_at(region, x, y, z), 0.0) if region.depth.size else 0.0
    beyond = (row[0] - x) ** 2 + (row[1] - y) ** 2 + (row[2] - z) ** 2
    return bool(beyond + gap**2 <= region.margin**2)


@rare_kernel_part
def share_inside(row: Floats, region: Region, profile: Profile) -> float:
    """The mean over the rays from the centre of the share that their parts in the window hold."""
    clear, longest = True, 0.0
    wider = math.sqrt(1 + profile.usual * math.exp(-2 * row[LOG_RADIUS]))
    for axis in range(region.dim):
        reach = profile.reach * wider * extent(row, axis)
        clear &= region.lower[axis] + reach <= row[axis] <= region.upper[axis] - reach
        longest = max(longest, reach)
    if clear and (not region.depth.size or depth_at(region, row[0], row[1], row[2]) > longest):
        return float(profile.within[-1])
    total, rays = 0.0, region.rays
    for k in range(len(rays)):
        way = transformed(
            row, FROM_UNIT, wider * rays[k, 0], wider * rays[k, 1], wider * rays[k, 2]
        )
        start, stop = 0.0, profile.reach
        for axis in range(region.dim):
            pace = 1 / way[axis]
            a, b = (region.lower[axis] - row[axis]) * pace, (region.upper[axis] - row[axis]) * pace
            start, stop = max(start, min(a, b)), min(stop, max(a, b))
        if start < stop and region.depth.size:
            total += _traced(row, way, start, stop, region, profile)
        elif start < stop:
            total += _between(profile, start, stop)
    return total / len(rays)


@kernel_part
def _between(profile: Profile, start: float, stop: float) -> float:
    within, knots = profile.within, profile.knots
    return look_up(within, knots, stop) - (look_up(within, knots, start) if start > 0 else 0.0)


@kernel_part
def _traced(
    row: Floats,
    way: tuple[float, float, float],
    t: float,
    stop: float,
    region: Region,
    profile: Profile,
) -> float:
    """Walk a ray in steps as long as the boundary is far, and add up its parts inside."""
    x, y, z = way
    pace, total, entered = 1 / math.sqrt(x * x + y * y + z * z), 0.0, t
    depth = depth_at(region, row[0] + t * x, row[1] + t * y, row[2] + t * z)
    while t < stop:
        ahead = min(t + max(abs(depth) * pace, min(region.step * pace, 0.4), 0.3 * t), stop)
        there = depth_at(region, row[0] + ahead * x, row[1] + ahead * y, row[2] + ahead * z)
        if (depth > 0) != (there > 0):
            crossing = t + (ahead - t) * depth / (depth - there)
            total += _between(profile, entered, crossing) if depth > 0 else 0.0
            entered = crossing
        t, depth = ahead, there
    return total + (_between(profile, entered, stop) if depth > 0 else 0.0)
