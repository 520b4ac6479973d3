"""The two ways in which Martinez-Sanchez et al. (2022) measure shell ∩ window, for comparison.

Both count sample points, so both are approximate, and far slower than the boundary integral.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ppa_core.jit import kernel
from ppa_core.parallel import thread_map
from ppa_core.types import Floats

if TYPE_CHECKING:
    from ppa_core.windows.mask import Mask
    from ppa_core.windows.window import Window


def count_voxels(mask: Mask, centers: Floats, inner: Floats, outer: Floats) -> Floats:
    """The volume of the voxels whose centres lie in each shell about each centre."""
    radii, place = np.unique([np.where(inner > 0, inner, -1), outer], return_inverse=True)
    starts = mask.positions(mask.runs.indices(mask.runs.starts))
    lengths = (mask.runs.stops - mask.runs.starts).astype(float)
    rows = thread_map(
        lambda x: _voxels_within(starts, lengths, mask.spacing[0], x, radii), list(centers)
    )
    counts = np.reshape(rows, (len(centers), len(radii)))[:, place.reshape(2, -1)]
    return np.asarray((counts[:, 1] - counts[:, 0]) * np.prod(mask.spacing))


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
            half = np.sqrt(max(radii[k] ** 2 - across, 0.0)) / step + 1e-12
            first, last = (
                max(np.ceil(middle - half), 0),
                min(np.floor(middle + half), lengths[run] - 1),
            )
            counts[k] += max(last - first + 1, 0)
    return counts


def sampled_shares(
    window: Window,
    centers: Floats,
    inner: Floats,
    outer: Floats,
    samples: int,
    rng: np.random.Generator,
) -> Floats:
    """The share of `samples` uniform points in each shell that the window contains.

    A Mesh decides that by firing a ray from each.
    """
    dim = window.dim

    def shares(job: tuple[Floats, np.random.Generator]) -> Floats:
        center, generator = job
        directions = generator.standard_normal((samples, dim))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        powers = inner[:, None] ** dim + np.outer(
            outer**dim - inner**dim, generator.random(samples)
        )
        points = center + powers[..., None] ** (1 / dim) * directions
        return np.asarray(
            window.contains(points.reshape(-1, dim)).reshape(-1, samples).mean(axis=1)
        )

    jobs = list(zip(centers, rng.spawn(len(centers)), strict=True))
    return np.reshape(thread_map(shares, jobs), (len(centers), len(outer)))
