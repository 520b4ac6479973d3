"""Null models that were recorded as the observed points were: with their size, grid and errors."""

import math

import numpy as np

from ppa.inputs.patterns import Observed
from ppa.options.nulls import NullOptions
from ppa_core import Grid, Mask, Mesh, Pattern, PpaError
from ppa_core.ties import narrowed
from ppa_core.types import Ints
from ppa_estimators.geodesic.field import voxel_graph
from ppa_estimators.nearest.distances import nearest_distances
from ppa_sim import Process, Rounded, Snapped


def check_packing(options: NullOptions) -> None:
    """Refuse a way to place particles where there are none."""
    if options.packing != "sequential" and not options.has_particles:
        raise PpaError("--packing needs particles. Add --particle-radius or --particle-shape.")


def check_on_surface(options: NullOptions, *frames: Ints | None) -> None:
    """Refuse the options, and the `frames` of molecules, that need flat space."""
    if options.membrane:
        raise PpaError("--membrane is for a mask. K on a surface is 2D already, so leave it out.")
    if options.particle_shape is not None:
        raise PpaError(
            "On a surface the particles are discs. Give --particle-radius for the shape."
        )
    if any(each is not None for each in frames):
        raise PpaError(
            "The points have frames, and on a surface molecules are not told from their blinks. "
            "Merge the blinks first, or test the localisations (--frame-column none)."
        )


def describe_particles(
    options: NullOptions, shape: Mesh | None, other: float | None = None, *, discs: bool = False
) -> str:
    """The random particles in words. `other` is the radius of a second kind."""
    if shape is None:
        kind = f"{'discs' if discs else 'spheres'} of radius {options.particle_radius:g}"
        kind += "" if other is None else f" and {other:g}"
    else:
        size = " x ".join(f"{side:.3g}" for side in np.ptp(shape.bounds, axis=0))
        kind = f"randomly turned particles of size {size}"
    return f"{kind} that do not overlap ({options.packing} placement)"


def as_recorded(observed: Observed, null: Process, *which: int) -> Process:
    """`null`, rounded and snapped like the patterns with these numbers, which it stands for."""
    notes = []
    if (grid := visible_grid(observed)) is not None:
        steps = _describe_steps(grid)
        notes.append(f"The positions lie on a grid of {steps}, so the random ones are rounded too.")
        null = Rounded(null, grid)
    if any(observed.patterns[k].n_snapped for k in which):
        picks = np.vstack([observed.tables[k].points for k in which])
        notes.append("The random points get a matching error and are snapped too.")
        null = Snapped.like(picks, observed.patterns[0].window, null)
    observed.notes += [note for note in notes if note not in observed.notes]
    return null


def visible_grid(observed: Observed) -> Grid | None:
    """The grid of the positions, if it is coarse enough to matter."""
    grid = observed.grid
    return grid if grid is not None and _can_show(grid, observed.patterns) else None


def _can_show(grid: Grid, patterns: list[Pattern]) -> bool:
    """Whether rounding could move a curve by a hundredth of its sampling error.

    It moves a distance by about a step. That moves a curve by at most about a step over the points'
    spacing, and the sampling error is about 1 / √n. A finer grid is only the digits of the file.
    """
    n, window = sum(pattern.n for pattern in patterns), patterns[0].window
    thickness = window.volume / window.surface if window.surface else math.inf
    spacing = min((window.volume / n) ** (1 / window.intrinsic_dim), thickness)
    return bool(max(grid.step) / spacing > 0.01 / math.sqrt(n))


def _describe_steps(grid: Grid) -> str:
    if all(grid.step):
        return " x ".join(f"{step:.6g}" for step in grid.step)
    named = zip("xyz", grid.step, strict=False)
    return " and ".join(f"{step:.6g} in {axis}" for axis, step in named if step)


def note_overlaps(observed: Observed, radii: list[float]) -> None:
    """Say how many observed points are closer than spheres of their pattern's radius could be."""
    kinds = list(zip(observed.patterns, radii, strict=True))
    for pattern, radius in kinds:
        close = np.zeros(pattern.n, dtype=bool)
        for targets, theirs in kinds:
            if targets is not pattern or pattern.n > 1:
                others = None if targets is pattern else targets
                touching = narrowed(radius + theirs, pattern.window.bounds)
                close |= nearest_distances(pattern, others, "euclidean") < touching
        if close.any():
            observed.notes.append(
                f"{close.sum():,} of {pattern.n:,} points have a neighbour closer than two radii, "
                "unlike the random particles. That alone can make the test reject."
            )


def note_pieces(observed: Observed, metric: str) -> None:
    """Say if paths cannot join all of the window."""
    window = observed.patterns[0].window
    if isinstance(window, Mask) and metric != "euclidean":
        pieces = int(voxel_graph(window).pieces.max()) + 1
        if pieces > 1:
            observed.notes.append(f"The mask has {pieces:,} pieces, and no path joins two of them.")
