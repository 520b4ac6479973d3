"""Loops over the runs of voxels of `voxels.py`."""

import numpy as np

from ppa_core.jit import kernel
from ppa_core.types import Floats, Ints


@kernel
def bare_runs(starts: Ints, stops: Ints, shift: int, row: int, plane: int, boxes: Ints) -> int:
    """List the runs of voxels that have no voxel `shift` keys on, and return their number.

    Each of the `boxes` gets a lower and an upper (x, y, z) corner. A `row` and a `plane` have so
    many keys.
    """
    count, other = 0, 0
    for run in range(len(starts)):
        start, stop = starts[run], stops[run]
        z, y = start // plane, start % plane // row
        origin = z * plane + y * row
        while start < stop:
            while other < len(starts) and stops[other] - shift <= start:
                other += 1
            is_last = other == len(starts)
            end = stop if is_last else min(starts[other] - shift, stop)
            if start < end:
                boxes[count, 0, 0], boxes[count, 0, 1], boxes[count, 0, 2] = start - origin, y, z
                boxes[count, 1, 0], boxes[count, 1, 1] = end - origin, y + 1
                boxes[count, 1, 2] = z + 1
                count += 1
            start = stop if is_last else stops[other] - shift
    return count


@kernel
def boxes_to_faces(
    boxes: Ints, axis: int, side: int, lower: Ints, upper: Ints, spacing: Floats
) -> Floats:
    """One side of each box, as two corners from `lower`, unless it lies at `lower` or `upper`."""
    faces, count, end = np.empty(boxes.shape), 0, int(side > 0)
    for box in range(len(boxes)):
        for corner in range(2):
            for k in range(len(spacing)):
                index = boxes[box, end if k == axis else corner, k]
                faces[count, corner, k] = (index - lower[k]) * spacing[k]
        count += lower[axis] < boxes[box, end, axis] < upper[axis]
    return faces[:count]
