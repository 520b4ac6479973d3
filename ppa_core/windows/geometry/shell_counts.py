"""The two ways in which Martinez-Sanchez et al. (2022) measure shell ∩ window, for comparison.

Both count sample points, so both are approximate, and far slower than the boundary integral.
"""

from collections.abc import Callable

import numpy as np

from ppa_core.jit import kernel
from ppa_core.parallel import thread_map
from ppa_core.types import Bools, Floats


def count_voxels(
    starts: Floats, lengths: Floats, step: float, centers: Floats, inner: Floats, outer: Floats
) -> Floats:
    """The number of voxels whose centres lie in each shell about each centre.

    The voxels lie `step` apart in runs along x, which have these `starts` and `lengths`.
    """
    radii, place = np.unique([np.where(inner > 0, inner, -1), outer], return_inverse=True)
    rows = thread_map(lambda x: _voxels_within(starts, lengths, step, x, radii), list(centers))
    counts = np.reshape(rows, (len(centers), len(radii)))[:, place.reshape(2, -1)]
    return np.asarray(counts[:, 1] - counts[:, 0])


@kernel
def _voxels_within(
    starts: Floats, lengths: Floats, step: float, x: Floats, radii: Floats
) -> Floats:
    """Count run by run: those voxels of a run that a ball holds are consecutive."""
    counts = np.zeros(len(radii))
    for run in range(len(starts)):
        across, middle = 0.0, (x[0] - starts[run, 0]) / step
        for axis in range(1, len(x)):
            across += (starts[run, axis] - x[axis]) ** 2
        for k in range(np.searchsorted(radii, np.sqrt(across)), len(radii)):
            half = np.sqrt(max(radii[k] ** 2 - across, 0.0)) / step
            first, last = (
                max(np.ceil(middle - half), 0),
                min(np.floor(middle + half), lengths[run] - 1),
            )
            counts[k] += max(last - first + 1, 0)
    return counts


def sampled_shares(
    contains: Callable[[Floats], Bools],
    centers: Floats,
    inner: Floats,
    outer: Floats,
    samples: int,
    rng: np.random.Generator,
) -> Floats:
    """The share of `samples` uniform points in each shell that a window `contains`.

    A Mesh decides that by firing a ray from each.
    """
    dim = centers.shape[1]

    def shares(job: tuple[Floats, np.random.Generator]) -> Floats:
        center, generator = job
        directions = generator.standard_normal((samples, dim))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        powers = inner[:, None] ** dim + np.outer(
            outer**dim - inner**dim, generator.random(samples)
        )
        points = center + powers[..., None] ** (1 / dim) * directions
        return np.asarray(contains(points.reshape(-1, dim)).reshape(-1, samples).mean(axis=1))

    jobs = list(zip(centers, rng.spawn(len(centers)), strict=True))
    return np.reshape(thread_map(shares, jobs), (len(centers), len(outer)))
