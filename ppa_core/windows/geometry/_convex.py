"""The loops over the faces of a convex body. Most take many points at a time to a face."""

import math

import numpy as np

from ppa_core.jit import kernel
from ppa_core.types import Floats, Ints

_BATCH = 512


@kernel
def least_clearances(axes: Floats, planes: Floats, least: Floats) -> None:
    """Lower `least` to how far each point is inside each plane: its normal, and then its offset.

    `axes` holds the points as one row for each axis.
    """
    for start in range(0, len(least), _BATCH):
        part = slice(start, start + _BATCH)
        x, y, z, out = axes[0, part], axes[1, part], axes[2, part], least[part]
        for face in range(len(planes)):
            a, b, c, offset = planes[face, 0], planes[face, 1], planes[face, 2], planes[face, 3]
            for k in range(len(out)):
                out[k] = min(out[k], -offset - (a * x[k] + b * y[k] + c * z[k]))


@kernel
def chord_lengths(axes: Floats, directions: Floats, planes: Floats, lengths: Floats) -> None:
    """Write the length of the chord through each point, along its direction."""
    for start in range(0, len(lengths), _BATCH):
        part = slice(start, start + _BATCH)
        x, y, z, out = axes[0, part], axes[1, part], axes[2, part], lengths[part]
        u, v, w = directions[0, part], directions[1, part], directions[2, part]
        ahead, behind = np.zeros(len(out)), np.zeros(len(out))
        for face in range(len(planes)):
            a, b, c, offset = planes[face, 0], planes[face, 1], planes[face, 2], planes[face, 3]
            for k in range(len(out)):
                clearance = max(-offset - (a * x[k] + b * y[k] + c * z[k]), 1e-300)
                nearness = (a * u[k] + b * v[k] + c * w[k]) / clearance
                ahead[k], behind[k] = max(ahead[k], nearness), min(behind[k], nearness)
        for k in range(len(out)):
            out[k] = 1 / ahead[k] - 1 / behind[k]


@kernel
def in_cones(
    apex: Floats, cones: Floats, chosen: Ints, out: Floats, uniform: Floats, points: Floats
) -> None:
    """Write points so far `out` towards the base of their cones, at places from two `uniform`."""
    for k in range(len(points)):
        cone, across, along = chosen[k], math.sqrt(uniform[k, 2]), uniform[k, 3]
        for axis in range(3):
            a, b, c = cones[cone, 0, axis], cones[cone, 1, axis], cones[cone, 2, axis]
            points[k, axis] = apex[axis] + out[k] * (a + across * (b - a + along * (c - b)))
