"""Nulls that are recorded as the observed points were: on their grid, and with their errors."""

import math
from collections.abc import Sequence

import numpy as np

from ppa.image import Image
from ppa_core import Grid, Note, Pattern
from ppa_core.ties import narrowed
from ppa_estimators.nearest.distances import nearest_distances
from ppa_sim import Process, Rounded, Snapped


def as_recorded(image: Image, null: Process, which: Sequence[int]) -> tuple[Process, list[Note]]:
    """The `null`, rounded and snapped like the patterns with the indices `which`, and notes."""
    notes = []
    if (grid := visible_grid(image)) is not None:
        notes.append(Note("random-points-rounded", steps=_describe_steps(grid)))
        null = Rounded(null, grid)
    if any(image.patterns[k].n_snapped for k in which):
        notes.append(Note("random-points-snapped"))
        null = Snapped.like(np.vstack([image.picks[k] for k in which]), image.pattern.window, null)
    return null, notes


def visible_grid(image: Image) -> Grid | None:
    """The grid of the positions, if rounding could move a curve by 1% of its sampling error.

    It moves a distance by about a step. That moves a curve by at most about a step over the points'
    spacing, and the sampling error is about 1 / √n. A finer grid is only the digits of the file.
    """
    if (grid := image.grid) is None:
        return None
    n, window = sum(pattern.n for pattern in image.patterns), image.pattern.window
    thickness = window.volume / window.surface if window.surface else math.inf
    spacing = min((window.volume / n) ** (1 / window.intrinsic_dim), thickness)
    return grid if max(grid.step) / spacing > 0.01 / math.sqrt(n) else None


def _describe_steps(grid: Grid) -> str:
    if all(grid.step):
        return " x ".join(f"{step:.6g}" for step in grid.step)
    named = zip("xyz", grid.step, strict=False)
    return " and ".join(f"{step:.6g} in {axis}" for axis, step in named if step)


def overlap_notes(patterns: list[Pattern], radii: list[float]) -> list[Note]:
    """How many observed points are closer than spheres of their pattern's radius could be."""
    kinds, notes = list(zip(patterns, radii, strict=False)), []
    for pattern, radius in kinds:
        close = np.zeros(pattern.n, dtype=bool)
        for targets, theirs in kinds:
            if targets is not pattern or pattern.n > 1:
                others = None if targets is pattern else targets
                touching = narrowed(radius + theirs, pattern.window.bounds)
                close |= nearest_distances(pattern, others, "euclidean") < touching
        if close.any():
            notes.append(Note("particles-overlap", count=close.sum(), n=pattern.n))
    return notes
