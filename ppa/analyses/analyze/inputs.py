"""The patterns of an analysis, with their null model."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ppa.inputs.frames import frames_of
from ppa.inputs.local_nulls import LocalNull, check_local
from ppa.inputs.nulls import (
    as_recorded,
    check_on_surface,
    check_packing,
    describe_particles,
    note_overlaps,
    note_pieces,
)
from ppa.inputs.patterns import Observed, takes_surface
from ppa.inputs.tables import name_of
from ppa.inputs.windows import check_convertible, window_for
from ppa.options.commands.analyze import AnalyzeOptions
from ppa_core import Measure, Mesh, Pattern, PpaError, Window, read_measure
from ppa_core.checks import check_choice
from ppa_core.types import Ints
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
    """What was observed, the `null` to compare it with, and that null in words.

    Each pattern may have `frames`. `image` is that of --density.
    """

    options: AnalyzeOptions
    null: Null = None
    null_description: str = "uniform points"
    frames: list[Ints | None] = field(default_factory=list)
    image: Measure | None = None
    structure: Window | None = None
    _local: list[tuple[LocalNull, Process]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._check_options()
        super().__post_init__()
        note_pieces(self, self.options.metric)
        if self.other is None:
            self._check_single()
        self.null = self._single_null() if self.other is None else self._pair_null()
        for k in range(len(self.patterns)):
            frames, notes = frames_of(self.kept(k), self.options)
            self.frames.append(frames)
            self.notes += [note for note in notes if note not in self.notes]
        if self.on_surface:
            self._check_on_surface()
        self.structure = self._structure()

    @property
    def on_surface(self) -> bool:
        """Whether the window is a Surface."""
        return takes_surface(self.options)

    @property
    def keeps_regions(self) -> bool:
        return self.options.per_region

    @property
    def is_uneven(self) -> bool:
        """Whether the null has a trend or clusters, so that its H is not about 0."""
        return self.image is not None or self.options.is_local or self.options.null == "labelling"

    @property
    def is_plain(self) -> bool:
        """Whether the cluster models apply: round clusters, scattered evenly in open space."""
        flat = self.options.metric == "euclidean" and not self.on_surface
        return flat and not (self.options.membrane or self.is_uneven)

    def null_of(self, molecules: Pattern) -> Process:
        """The null for the merged `molecules` of the first pattern."""
        return self.uneven_null(molecules) or CSR(molecules.n)

    def uneven_null(self, points: Pattern, k: int = 0) -> Process | None:
        """The null for pattern `k` or its molecules, unless that is even over the window."""
        if self._local:
            return self._local[k][1] if points is self.patterns[k] else self._local[k][0](points)
        return None if self.image is None else FromDensity(points.n, self.image)

    def _structure(self) -> Window | None:
        options = self.options
        if not isinstance(options.structure, Path):
            if options.structure_label is not None or options.structure_voxel_size is not None:
                raise PpaError("The --structure-... options are for a file. Add --structure FILE.")
            return options.structure  # type: ignore[return-value]
        own = replace(
            options, label=options.structure_label, voxel_size=options.structure_voxel_size
        )
        same = options.structure == options.window
        if not same:
            own = replace(own, plane=None, window_shift=None)
        elif own.voxel_size is None:
            own = replace(own, voxel_size=options.voxel_size)
        try:
            found = window_for(self.tables[0], options.structure, own, options, apart=True)
        except PpaError as error:
            text = (
                str(error)
                .replace("--voxel", "--structure-voxel")
                .replace("--label", "--structure-label")
            )
            raise type(error)(text.replace("the window", "the structure")) from None
        self.notes += [
            note.replace("window", "structure").replace("--label", "--structure-label")
            for note in found.notes
        ]
        return found.window

    def _check_options(self) -> None:
        options = self.options
        check_choice(options.null, "--null", NAMED_NULLS)
        check_packing(options)
        check_local(options)
        if options.gap is not None and (options.other is not None or options.other_where):
            raise PpaError("The molecules of two patterns are not tested. Leave out --gap.")
        if options.is_local and (options.density is not None or options.null not in _KEPT):
            raise PpaError(
                "--even-within and --per-region draw their own points. Leave out --density, and "
                "--null labelling or toroidal."
            )
        if options.structure is not None and (options.other is not None or options.other_where):
            raise PpaError(
                "--structure is for one pattern. Run it for each kind in turn (--where)."
            )
        if not isinstance(options.density, Path) and (
            options.density_channel is not None or options.density_pixel_size is not None
        ):
            raise PpaError("The --density-... options are for an image's file. Add --density FILE.")
        if options.other_radius is not None and options.particle_radius is None:
            raise PpaError("--other-radius is the size of the second kind. Add --particle-radius.")
        if options.has_particles and (options.density is not None or options.null != "uniform"):
            raise PpaError(
                "Particles with a size are all redrawn, evenly over the window. "
                "Leave out --null and --density, or the size."
            )
        if options.density is not None and options.null not in _KEPT:
            raise PpaError(f"--null {options.null} draws no new points. Leave out --density.")

    def _check_on_surface(self) -> None:
        options = self.options
        check_on_surface(options, *self.frames)
        given = {"--density": options.density, "--structure": options.structure}
        given |= {"--shapes": None if options.shapes == "none" else options.shapes}
        for flag, value in given.items():
            if value is not None:
                raise PpaError(
                    f"{flag} needs flat space, and the window is a surface. Leave it out."
                )

    def _check_single(self) -> None:
        if self.options.null != "uniform" or self.options.other_radius is not None:
            raise PpaError(
                "--null and --other-radius are for two patterns. Add --other or --other-where."
            )

    @property
    def _spanning(self) -> bool:
        """Whether the points made their own window, and plain uniform points are wanted in it."""
        return self.makes_own_window and self.options.density is None and not self.options.is_local

    def _single_null(self) -> Process:
        options, n = self.options, self.patterns[0].n
        null: Process
        if options.has_particles:
            radius, shape = options.particle_radius, self._particles()
            null = HardCore(n, radius=radius, shape=shape, method=options.packing)
        elif self._spanning:
            null, self.null_description = SpanningCSR(n), "uniform points that span the same box"
        else:
            (null,) = self._independent_points()
        return as_recorded(self, null, 0)

    def _pair_null(self) -> Null:
        options, (n, n_other) = self.options, (pattern.n for pattern in self.patterns)
        if options.null == "labelling":
            self.null_description = "the same points with their labels dealt out at random"
            return RandomLabelling()
        if options.null == "toroidal":
            self.null_description = "random toroidal shifts of the other pattern"
            if any(pattern.n_snapped for pattern in self.patterns):
                raise PpaError(
                    "Snapped points pile up on the same faces in both patterns, which a shift "
                    "would take for colocalization. Use --outside drop, or a larger box."
                )
            return ToroidalShift(self.grid)
        if options.has_particles:
            both = HardCorePair(
                n,
                n_other,
                radius=options.particle_radius,
                other_radius=options.other_radius,
                shape=self._particles(),
                method=options.packing,
            )
            self.null_description += ", within or between the two kinds"
            return Joint(as_recorded(self, both, 0, 1))
        if self._spanning and options.null == "uniform":
            self.null_description = "independent uniform points that span the same box"
            return Joint(as_recorded(self, SpanningCSR(n + n_other), 0, 1))
        nulls = [as_recorded(self, null, k) for k, null in enumerate(self._independent_points())]
        self.null_description = _KEPT[options.null].format(self.null_description)
        return NAMED_NULLS[options.null](*nulls)

    def _particles(self) -> Mesh | None:
        """The particles' shape, if they are not spheres. It also describes them."""
        options = self.options
        shape = self.mesh(options.particle_shape)
        self.null_description = describe_particles(
            options, shape, options.other_radius, discs=self.on_surface
        )
        self.notes.append(f"The random patterns are {self.null_description}.")
        if (radius := options.particle_radius) is not None:
            note_overlaps(self, [radius, options.other_radius or radius][: len(self.patterns)])
        return shape

    def _independent_points(self) -> list[Process]:
        if self.options.is_local:
            for k, pattern in enumerate(self.patterns):
                maker = LocalNull.of(self, self.options, k)
                self._local.append((maker, null := maker(pattern)))
                self.null_description, notes = maker.describe(null)
                self.notes += [note for note in notes if note not in self.notes]
            return [null for _, null in self._local]
        if self.options.density is None:
            return [CSR(pattern.n) for pattern in self.patterns]
        density = self.image = self._density()
        self.null_description = f"points with the density of {name_of(self.options.density)}"
        return [FromDensity(pattern.n, density) for pattern in self.patterns]

    def _read_density(self, path: Path) -> Measure:
        options, unit = self.options, self.patterns[0].unit
        if (size := options.density_pixel_size) is None:
            check_convertible(unit, path)
            size = 1 if unit == "px" else None
        image = read_measure(path, channel=options.density_channel, pixel_size=size)
        if size is not None or image.unit == "nm" or unit != "nm":
            return image
        if options.pixel_size is None:
            raise PpaError(f"The pixel size of {path.name} is unknown. Give --density-pixel-size.")
        return read_measure(path, channel=options.density_channel, pixel_size=options.pixel_size)

    def _density(self) -> Measure:
        given, name = self.options.density, name_of(self.options.density)
        assert given is not None
        image = given if isinstance(given, Measure) else self._read_density(Path(given))
        units = image.unit, self.patterns[0].unit
        if image is given and None not in units and units[0] != units[1]:
            raise PpaError(f"The density is in {units[0]}, the points in {units[1]}. Convert one.")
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
