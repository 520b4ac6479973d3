"""The patterns of a request, with their null model."""

from dataclasses import dataclass

import numpy as np

from ppa_cli.commands.analyze.request import Request
from ppa_cli.inputs.patterns import Observed
from ppa_cli.nulls import as_recorded, check_packing, describe_particles, note_overlaps, note_pieces
from ppa_core import Measure, Mesh, PpaError, read_measure
from ppa_core.checks import check_choice
from ppa_estimators.inference.simulation import NAMED_NULLS, Null
from ppa_sim import (
    CSR,
    FromDensity,
    HardCore,
    HardCorePair,
    Process,
    RandomLabelling,
    SpanningCSR,
    ToroidalShift,
)
from ppa_sim.two_channel.nulls import Joint

_KEPT = {
    "uniform": "{}, drawn independently for each kind",
    "fixed-first": "{} in place of the other pattern, with the first held fixed",
    "fixed-other": "{} in place of the first pattern, with the other held fixed",
}


@dataclass
class Inputs(Observed):
    """What was observed, the `null` to compare it with, and that null in words."""

    request: Request
    null: Null = None
    null_description: str = "uniform points"

    def __post_init__(self) -> None:
        self._check_options()
        super().__post_init__()
        note_pieces(self, self.request.metric)
        if self.other is None:
            self._check_single()
        self.null = self._single_null() if self.other is None else self._pair_null()

    def _check_options(self) -> None:
        request = self.request
        check_choice(request.null, "--null", NAMED_NULLS)
        check_packing(request)
        if request.density is None and (
            request.density_channel is not None or request.density_pixel_size is not None
        ):
            raise PpaError("There is no image for the --density-... options. Add --density.")
        if request.other_radius is not None and request.particle_radius is None:
            raise PpaError("--other-radius is the size of the second kind. Add --particle-radius.")
        if request.has_particles and (request.density is not None or request.null != "uniform"):
            raise PpaError(
                "Particles with a size are all redrawn, evenly over the window. "
                "Leave out --null and --density, or the size."
            )
        if request.density is not None and request.null not in _KEPT:
            raise PpaError(f"--null {request.null} draws no new points. Leave out --density.")

    def _check_single(self) -> None:
        if self.request.null != "uniform" or self.request.other_radius is not None:
            raise PpaError(
                "--null and --other-radius are for two patterns. Add --other or --other-where."
            )

    @property
    def _spanning(self) -> bool:
        """Whether the points made their own window, and plain uniform points are wanted in it."""
        request = self.request
        return request.box is None and request.window is None and request.density is None

    def _single_null(self) -> Process:
        request, n = self.request, self.patterns[0].n
        null: Process
        if request.has_particles:
            radius, shape = request.particle_radius, self._particles()
            null = HardCore(n, radius=radius, shape=shape, method=request.packing)
        elif self._spanning:
            null, self.null_description = SpanningCSR(n), "uniform points that span the same box"
        else:
            (null,) = self._independent_points()
        return as_recorded(self, null, 0)

    def _pair_null(self) -> Null:
        request, (n, n_other) = self.request, (pattern.n for pattern in self.patterns)
        if request.null == "labelling":
            self.null_description = "the same points with their labels dealt out at random"
            return RandomLabelling()
        if request.null == "toroidal":
            self.null_description = "random toroidal shifts of the other pattern"
            if any(pattern.n_snapped for pattern in self.patterns):
                raise PpaError(
                    "Snapped points pile up on the same faces in both patterns, which a shift "
                    "would take for colocalization. Use --outside drop, or a larger box."
                )
            return ToroidalShift(self.grid)
        if request.has_particles:
            both = HardCorePair(
                n,
                n_other,
                radius=request.particle_radius,
                other_radius=request.other_radius,
                shape=self._particles(),
                method=request.packing,
            )
            self.null_description += ", within or between the two kinds"
            return Joint(as_recorded(self, both, 0, 1))
        if self._spanning and request.null == "uniform":
            self.null_description = "independent uniform points that span the same box"
            return Joint(as_recorded(self, SpanningCSR(n + n_other), 0, 1))
        nulls = [as_recorded(self, null, k) for k, null in enumerate(self._independent_points())]
        self.null_description = _KEPT[request.null].format(self.null_description)
        return NAMED_NULLS[request.null](*nulls)

    def _particles(self) -> Mesh | None:
        """The particles' shape, if they are not spheres. It also describes them."""
        request = self.request
        shape = None if request.particle_shape is None else self.read_mesh(request.particle_shape)
        self.null_description = describe_particles(request, shape, request.other_radius)
        self.notes.append(f"The random patterns are {self.null_description}.")
        if (radius := request.particle_radius) is not None:
            note_overlaps(self, [radius, request.other_radius or radius][: len(self.patterns)])
        return shape

    def _independent_points(self) -> list[Process]:
        if self.request.density is None:
            return [CSR(pattern.n) for pattern in self.patterns]
        density = self._read_density()
        self.null_description = f"points with the density of {self.request.density.name}"
        return [FromDensity(pattern.n, density) for pattern in self.patterns]

    def _read_density(self) -> Measure:
        request, unit = self.request, self.patterns[0].unit
        assert request.density is not None
        name, size = request.density.name, request.density_pixel_size
        if size is None and unit == "px":
            size = 1
        image = read_measure(request.density, channel=request.density_channel, pixel_size=size)
        if size is None and image.unit != "nm" and unit == "nm":
            if request.pixel_size is None:
                raise PpaError(f"The pixel size of {name} is unknown. Give --density-pixel-size.")
            size = request.pixel_size
            image = read_measure(request.density, channel=request.density_channel, pixel_size=size)

        points = np.vstack([pattern.points for pattern in self.patterns])
        if image.dim != points.shape[1]:
            raise PpaError(
                f"{name} is {image.dim}D and the points are {points.shape[1]}D. "
                "Give an image with the axes of the points."
            )
        steps = " x ".join(f"{step:g}" for step in image.window.spacing)
        self.notes.append(f"The random points follow {name}, whose pixels measure {steps}.")
        voxels = image.window.voxels_at(points)
        if empty := np.count_nonzero((voxels < 0) | (image.masses[voxels] == 0)):
            where = f"{empty:,} of {len(points):,} points lie beyond {name} or where it is 0"
            if empty > len(points) / 2:
                raise PpaError(f"{where}. Check --density-pixel-size and --density-channel.")
            self.notes.append(f"{where}, unlike random ones. That alone can make the test reject.")
        return image
