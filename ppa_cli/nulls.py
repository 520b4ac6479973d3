"""Null models that were recorded as the observed points were: with their size, grid and errors."""

import numpy as np

from ppa_cli.inputs.patterns import Observed
from ppa_cli.null_options import NullOptions
from ppa_core import Mask, Mesh, PpaError
from ppa_estimators.geodesic.field import voxel_graph
from ppa_estimators.nearest.distances import nearest_distances
from ppa_sim import Process, Rounded, Snapped


def check_packing(options: NullOptions) -> None:
    """Refuse a way to place particles where there are none."""
    if options.packing != "sequential" and not options.has_particles:
        raise PpaError("--packing needs particles. Add --particle-radius or --particle-shape.")


def describe_particles(options: NullOptions, shape: Mesh | None, other: float | None = None) -> str:
    """The random particles in words. `other` is the radius of a second kind."""
    if shape is None:
        kind = f"spheres of radius {options.particle_radius:g}"
        kind += "" if other is None else f" and {other:g}"
    else:
        size = " x ".join(f"{side:.3g}" for side in np.ptp(shape.bounds, axis=0))
        kind = f"randomly turned particles of size {size}"
    return f"{kind} that do not overlap ({options.packing} placement)"


def as_recorded(observed: Observed, null: Process, *which: int) -> Process:
    """`null`, rounded and snapped like the patterns with these numbers, which it stands for."""
    notes = []
    if observed.grid is not None:
        steps = " x ".join(f"{step:.6g}" for step in observed.grid.step)
        notes.append(f"The positions lie on a grid of {steps}, so the random ones are rounded too.")
        null = Rounded(null, observed.grid)
    if any(observed.patterns[k].n_snapped for k in which):
        picks = np.vstack([observed.tables[k].points for k in which])
        notes.append("The random points get a matching error and are snapped too.")
        null = Snapped.like(picks, observed.patterns[0].window, null)
    observed.notes += [note for note in notes if note not in observed.notes]
    return null


def note_overlaps(observed: Observed, radii: list[float]) -> None:
    """Say how many observed points are closer than spheres of their pattern's radius could be."""
    kinds = list(zip(observed.patterns, radii, strict=True))
    for pattern, radius in kinds:
        close = np.zeros(pattern.n, dtype=bool)
        for targets, theirs in kinds:
            if targets is not pattern or pattern.n > 1:
                others = None if targets is pattern else targets
                close |= nearest_distances(pattern, others, "euclidean") < radius + theirs
        if close.any():
            observed.notes.append(
                f"{close.sum():,} of {pattern.n:,} points have a neighbour closer than two radii, "
                "unlike the random spheres. That alone can make the test reject."
            )


def note_pieces(observed: Observed, metric: str) -> None:
    """Say if paths cannot join all of the window."""
    window = observed.patterns[0].window
    if isinstance(window, Mask) and metric != "euclidean":
        pieces = int(voxel_graph(window).pieces.max()) + 1
        if pieces > 1:
            observed.notes.append(f"The mask has {pieces:,} pieces, and no path joins two of them.")
