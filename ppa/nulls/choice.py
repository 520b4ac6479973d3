"""The one place where the null of an image is chosen."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ppa.image import Image
from ppa.inputs.placement import BOUNDING_BOX
from ppa.inputs.tables import name_of
from ppa.nulls.local import LocalNull
from ppa.nulls.recorded import as_recorded, overlap_notes
from ppa.options.nulls import ExamineOptions
from ppa_core import Measure, Note, Pattern, PpaError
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
    WithinHull,
    WithinRegions,
)
from ppa_sim.two_channel.nulls import Joint

_OF_TWO = {
    "uniform": "null-for-each-kind",
    "fixed-first": "null-first-fixed",
    "fixed-other": "null-other-fixed",
}


@dataclass(frozen=True, eq=False)
class Chance:
    """The `null` that is simulated, its `description`, and `notes` on what it assumes.

    If its density is uneven, `uneven` has the process of each pattern before any rounding. `like`
    then makes the same null for other points, such as the molecules of the first pattern.
    """

    null: Null
    description: Note
    notes: list[Note] = field(default_factory=list)
    uneven: list[Process] = field(default_factory=list)
    like: Callable[[Pattern], Process] | None = None

    @property
    def region_labels(self) -> Ints | None:
        """The region of each point of the first pattern, if the null keeps regions."""
        null = next(iter(self.uneven), None)
        return null.labels if isinstance(null, WithinRegions) else None


def choose_null(image: Image, options: ExamineOptions) -> Chance:
    """The null that the `options` ask for, recorded as the points of `image` were."""
    if options.null == "labelling":
        return Chance(RandomLabelling(), Note("null-labelling"))
    if options.null == "toroidal":
        if any(pattern.n_snapped for pattern in image.patterns):
            raise PpaError("shift-of-snapped-points")
        return Chance(ToroidalShift(image.grid), Note("null-toroidal"))
    if options.has_particles:
        return _particles(image, options)
    local = LocalNull.all_of(image, options)
    if not local and image.density is None and options.null in (None, "uniform"):
        n = sum(pattern.n for pattern in image.patterns)
        of_two = "" if image.other is None else "independent"
        if (corners := image.outline.corners) is not None:
            return _together(image, WithinHull(n, corners), Note("null-in-hull", of_two=of_two))
        if image.outline.origin == BOUNDING_BOX:
            return _together(image, SpanningCSR(n), Note("null-spanning", of_two=of_two))
    return _each_by_itself(image, options, local)


def _together(image: Image, null: Process, description: Note, *notes: Note) -> Chance:
    """One process that draws all the points, be they of one kind or of two."""
    null, told = as_recorded(image, null, range(len(image.patterns)))
    return Chance(null if image.other is None else Joint(null), description, [*notes, *told])


def _particles(image: Image, options: ExamineOptions) -> Chance:
    radius, second, packing = options.particle_radius, options.other_radius, options.packing
    if (shape := image.particle) is not None:
        size = " x ".join(f"{side:.3g}" for side in np.ptp(shape.bounds, axis=0))
        words = Note("null-shapes", size=size, packing=packing)
    else:
        radii = " and ".join(f"{each:g}" for each in (radius, second) if each is not None)
        kind = "discs" if image.on_surface else "spheres"
        words = Note("null-spheres", kind=kind, radii=radii, packing=packing)
    n = image.pattern.n
    null: Process
    if image.other is not None:
        null = HardCorePair(
            n, image.other.n, radius=radius, other_radius=second, shape=shape, method=packing
        )
    elif (corners := image.outline.corners) is not None:
        null = WithinHull(n, corners, radius=radius, method=packing)
    else:
        null = HardCore(n, radius=radius, shape=shape, method=packing)
    notes = [Note("random-particles", particles=words)]
    if radius is not None:
        notes += overlap_notes(image.patterns, [radius, second or radius])
    if image.other is not None:
        words = Note("null-of-two-particles", particles=words)
    return _together(image, null, words, *notes)


def _each_by_itself(image: Image, options: ExamineOptions, local: list[LocalNull]) -> Chance:
    words, notes = Note("null-uniform"), list[Note]()
    makers: list[Callable[[Pattern], Process]] = [*local]
    if image.density is not None:
        makers = [partial(_following, image.density) for _ in image.patterns]
        words = Note("null-density", name=name_of(options.density))
    uneven = [make(pattern) for make, pattern in zip(makers, image.patterns, strict=False)]
    nulls = []
    for k, pattern in enumerate(image.patterns):
        if uneven and isinstance(maker := makers[k], LocalNull):
            words, told = maker.describe(uneven[k], decides=options.names_null)
            notes += told
        null, told = as_recorded(image, uneven[k] if uneven else CSR(pattern.n), [k])
        nulls.append(null)
        notes += told
    like = makers[0] if makers else None
    if image.other is None:
        return Chance(nulls[0], words, notes, uneven, like)
    name = options.null or "uniform"
    words = Note(_OF_TWO[name], points=words)
    return Chance(NAMED_NULLS[name](*nulls), words, notes, uneven, like)


def _following(density: Measure, points: Pattern) -> Process:
    return FromDensity(points.n, density)
