"""The intensity at the points, and what a change of a few clusters does to the likelihood.

Given the clusters, the points are a Poisson process, whose log-likelihood is the sum of the log
intensity over the points less the expected number of points.
"""

import math
from typing import NamedTuple

from ppa_core.jit import kernel_part, rare_kernel_part, signed
from ppa_core.types import Floats, Ints
from ppa_estimators.likelihood.chains._cluster import (
    LOG_COUNT,
    LOG_RADIUS,
    TO_UNIT,
    density_at,
    extent,
    transformed,
)
from ppa_estimators.likelihood.chains.profile import Profile
from ppa_estimators.likelihood.chains.space import Cells

#: The columns of `Intensity.values`. ERROR is the half radius that a point's error alone gives.
BACKGROUND, CLUSTERED, CHANGE, ERROR = range(4)


class Intensity(NamedTuple):
    """The `values` at each point. `touched` lists those with a change, after their number."""

    values: Floats
    touched: Ints


@kernel_part
def cell_along(cells: Cells, axis: int, position: float) -> int:
    """The index of the nearest cell."""
    return int(min(max((position - cells.origin[axis]) / cells.size, 0.0), cells.shape[axis] - 1))


@kernel_part
def _span(row: Floats, cells: Cells, profile: Profile, axis: int) -> tuple[int, int]:
    width, centre = profile.reach * math.sqrt(extent(row, axis) ** 2 + profile.widest), row[axis]
    return cell_along(cells, axis, centre - width), cell_along(cells, axis, centre + width) + 1


@rare_kernel_part
def stage(
    row: Floats, sign: float, dim: int, cells: Cells, profile: Profile, intensity: Intensity
) -> None:
    """Add a cluster to the change, or with a `sign` of -1 take it away."""
    height = sign * math.exp(row[LOG_COUNT] - dim * row[LOG_RADIUS])
    per_radius = math.exp(-row[LOG_RADIUS])
    (values, touched), points, reach = intensity, cells.points, profile.reach
    left, right = _span(row, cells, profile, signed(0))
    front, back = _span(row, cells, profile, signed(1))
    (bottom, top), count = _span(row, cells, profile, signed(2)), touched[0]
    for layer in range(bottom, top):
        for line in range(layer * cells.shape[1] + front, layer * cells.shape[1] + back):
            first = line * cells.shape[0]
            for i in range(cells.starts[first + left], cells.starts[first + right]):
                x, y, z = points[i, 0] - row[0], points[i, 1] - row[1], points[i, 2] - row[2]
                u, v, w = transformed(row, TO_UNIT, x, y, z)
                square, error = u * u + v * v + w * w, values[i, ERROR] * per_radius
                wider = 1 + error * error
                if square < reach * reach * wider:
                    touched[count + 1] = i
                    count += values[i, CHANGE] == 0
                    shrink = 1 / math.sqrt(wider)
                    density = density_at(profile, math.sqrt(square) * shrink, error * shrink)
                    density *= shrink * shrink * (shrink if dim == 3 else 1.0)
                    # A change of exactly 0 would list the point again.
                    values[i, CHANGE] = (values[i, CHANGE] + height * density) or 1e-300
    touched[0] = count


@rare_kernel_part
def log_gain(intensity: Intensity) -> float:
    """What the change adds to the sum of the log intensity."""
    (values, touched), total, product = intensity, 0.0, 1.0
    for k in range(1, touched[0] + 1):
        i = touched[k]
        even, clustered = values[i, BACKGROUND], values[i, CLUSTERED]
        product *= (even + max(clustered + values[i, CHANGE], 0.0)) / (even + clustered)
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@rare_kernel_part
def settle(intensity: Intensity, keep: bool) -> None:
    """Apply the change, or drop it."""
    values, touched = intensity
    for k in range(1, touched[0] + 1):
        i = touched[k]
        if keep:
            values[i, CLUSTERED] = max(values[i, CLUSTERED] + values[i, CHANGE], 0.0)
        values[i, CHANGE] = 0.0
    touched[0] = 0
