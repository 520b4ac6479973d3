"""The patterns of a request, with the null model of each."""

from dataclasses import dataclass, field

import numpy as np

from ppa_cli.commands.analyze.request import Request
from ppa_cli.inputs.patterns import Observed
from ppa_core import Mask, PpaError
from ppa_estimators.geodesic.field import voxel_graph
from ppa_estimators.nearest.distances import nearest_distances
from ppa_sim import CSR, HardCore, Process, Rounded, Snapped, SpanningCSR


@dataclass
class Inputs(Observed):
    """What was observed, and the null process of each pattern."""

    request: Request
    nulls: list[Process] = field(default_factory=list)
    null_description: str = "uniform points"

    def __post_init__(self) -> None:
        super().__post_init__()
        window, grid = self.patterns[0].window, self.grid
        if isinstance(window, Mask) and self.request.metric != "euclidean":
            pieces = int(voxel_graph(window).pieces.max()) + 1
            if pieces > 1:
                self.notes.append(f"The mask has {pieces:,} pieces, and no path joins two of them.")
        self.nulls = self._nulls()
        if grid is not None:
            steps = " x ".join(f"{step:.6g}" for step in grid.step)
            self.notes.append(
                f"The positions lie on a grid of {steps}, so the random ones are rounded too."
            )
            self.nulls = [Rounded(null, grid) for null in self.nulls]

        for k, (table, pattern) in enumerate(zip(self.tables, self.patterns, strict=True)):
            if pattern.n_snapped:
                self.nulls[k] = Snapped.like(table.points, window, self.nulls[k])
        if any(pattern.n_snapped for pattern in self.patterns):
            self.notes.append("The random points get a matching error and are snapped too.")

    def _nulls(self) -> list[Process]:
        request, counts = self.request, [pattern.n for pattern in self.patterns]
        radius = request.particle_radius
        if radius is None and request.particle_shape is None:
            if request.packing != "sequential":
                raise PpaError(
                    "--packing needs particles. Add --particle-radius or --particle-shape."
                )
            if request.box is None and request.window is None and len(counts) == 1:
                self.null_description = "uniform points that span the same bounding box"
                return [SpanningCSR(counts[0])]
            return [CSR(n) for n in counts]

        shape = None if request.particle_shape is None else self.read_mesh(request.particle_shape)
        nulls = [HardCore(n, radius=radius, shape=shape, method=request.packing) for n in counts]
        if shape is None:
            self.null_description = f"spheres of radius {radius:g}"
        else:
            size = " x ".join(f"{side:.3g}" for side in np.ptp(shape.bounds, axis=0))
            self.null_description = f"randomly turned particles of size {size}"
        self.null_description += f" that do not overlap ({request.packing} placement)"
        self.notes.append(f"The random patterns are {self.null_description}.")
        if len(counts) > 1:
            self.notes.append(
                "Random particles of different kinds may overlap, so real ones that cannot will "
                "seem to avoid each other at the shortest distances."
            )
        for pattern in self.patterns if radius is not None else ():
            if close := np.count_nonzero(
                nearest_distances(pattern, None, "euclidean") < 2 * (radius or 0)
            ):
                self.notes.append(
                    f"{close:,} of {pattern.n:,} points have a neighbour closer than two radii, "
                    "unlike the random spheres. That alone can make the test reject."
                )
        return list(nulls)
