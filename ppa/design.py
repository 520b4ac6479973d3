"""Every choice about how an image is tested, resolved before any simulation."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa.image import Image, kept_regions
from ppa.inputs.cells import Regions
from ppa.inputs.placement import BOUNDING_BOX
from ppa.inputs.simulated.shapes import named_shapes, shapes_of
from ppa.nulls.checks import check_null
from ppa.nulls.choice import Chance, choose_null
from ppa.nulls.recorded import visible_grid
from ppa.options.fields import declarations
from ppa.options.nulls import ExamineOptions, NullOptions
from ppa.store.checkpoints import digest
from ppa_core import Box, Grid, Mask, Measure, Note, PpaError
from ppa_core.checks import as_generator, as_positive, check_choice
from ppa_core.notes import option
from ppa_core.types import Floats, Ints
from ppa_core.windows.digest import DigestedWindow, fingerprint
from ppa_estimators import CORRECTIONS, default_radii
from ppa_estimators.geodesic.field import voxel_graph
from ppa_estimators.geodesic.survey import METRICS
from ppa_estimators.inference.ranks import DEFAULT_ORDERING
from ppa_estimators.inference.simulation import check_envelope
from ppa_estimators.likelihood.infer import check_sweeps
from ppa_estimators.pairs.limits import check_pairs
from ppa_estimators.pairs.radii import even_radii
from ppa_estimators.pairs.ripley import default_width
from ppa_sim import WithinRegions

if TYPE_CHECKING:
    from ppa_theory import ClusterModel

#: The first release that gave today's numbers, so that its checkpoints are reused. Raise it with
#: any change to what `examine` gives for the same image and the same design.
SAME_NUMBERS_SINCE = "0.2.0"
_SHELLS_IN_RANGE = 20


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """How one image is tested, with every default resolved.

    `chance` is the null that is simulated. It gives the verdict if the user named a null
    (`names_null`). Otherwise the close pairs give the verdict, and `chance` only distinguishes
    uneven points from uniform ones. `regions` has the regions of each pattern, and `counted` is the
    number of points that count towards the density. Any clusters are fitted by the `shapes`.
    `inputs` is a digest of the image, the null and those shapes.
    """

    chance: Chance
    r_max: float
    n_radii: int
    width: float
    correction: str
    metric: str
    membrane: bool
    ordering: str
    n_sim: int
    alpha: float
    gap: int | None
    even_within: float | None
    per_region: bool
    pair_null: str
    names_null: bool
    shapes: list[str | ClusterModel]
    names_shapes: bool
    max_sweeps: int | None
    counted: int
    grid: Grid | None
    regions: list[Regions | None]
    pair_regions: Ints | None
    notes: list[Note]
    inputs: str

    @property
    def r(self) -> Floats:
        """The radii."""
        return even_radii(self.r_max, self.n_radii)

    @property
    def is_uneven(self) -> bool:
        """Whether the null has a trend or clusters, so that its H is not about 0."""
        return bool(self.chance.uneven) or self.pair_null == "labelling"

    @property
    def choices(self) -> dict[str, Any]:
        """All that the numbers depend on, but for the seed. A checkpoint's key is its digest."""
        plain = {k: v for k, v in vars(self).items() if isinstance(v, str | int | float | None)}
        return plain | {"since": SAME_NUMBERS_SINCE}


def check_design(options: ExamineOptions) -> None:
    """Refuse what would fail in any image."""
    ordering = DEFAULT_ORDERING if options.ordering is None else options.ordering
    check_envelope(options.n_sim, options.alpha, options.n_radii, ordering)
    check_choice(options.metric, "metric", METRICS)
    check_choice(options.correction or "ohser", "correction", CORRECTIONS)
    as_generator(options.seed)
    check_sweeps(options.max_sweeps)
    named_shapes(options.shapes)
    if options.width is not None:
        as_positive(options.width, option("width"))


def design(image: Image, options: ExamineOptions) -> Design:
    """The null, the radii, the correction and the ordering that the `options` mean for `image`."""
    check_null(options)
    check_design(options)
    if image.on_surface:
        _check_on_surface(image, options)
    chance = choose_null(image, options)
    r_max = options.r_max if options.r_max is not None else _default_r_max(image, chance, options)
    if options.r_max is not None:  # one dense clump must not make the default radii fail
        others = None if image.other is None else image.other.points
        check_pairs(image.pattern.points, others, even_radii(r_max, 1)[0], options.n_sim)
    regions = [image.regions(k, options.region_column) for k in range(len(image.patterns))]
    several = [None if isinstance(each, Mapping) and len(each) < 2 else each for each in regions]
    is_paired = image.other is not None and not options.names_null
    pair_regions, told = kept_regions(image, options.region_column) if is_paired else (None, [])
    shapes = shapes_of(options.shapes, image.pattern.dim)
    return Design(
        chance=chance,
        r_max=float(even_radii(r_max, 1)[0]),
        n_radii=options.n_radii,
        width=options.width or shell_width(r_max, finest_width(image)),
        correction=options.correction or "ohser",
        metric=options.metric,
        membrane=options.membrane,
        ordering=options.ordering or DEFAULT_ORDERING,
        n_sim=options.n_sim,
        alpha=options.alpha,
        gap=options.gap,
        even_within=options.even_within,
        per_region=options.per_region,
        pair_null=options.null or "uniform",
        names_null=options.names_null,
        shapes=shapes,
        names_shapes=options.shapes is not None,
        max_sweeps=options.max_sweeps,
        counted=_counted(image),
        grid=visible_grid(image),
        regions=several,
        pair_regions=pair_regions,
        notes=[*_on_pieces(image, options.metric), *chance.notes, *told],
        inputs=digest(
            [_digest_of(image, regions, chance, options), *map(_radial_quantiles, shapes)]
        ),
    )


def finest_width(image: Image) -> float:
    """The narrowest shell that has enough pairs, at the density of these points."""
    return default_width(image.other or image.pattern)


def shell_width(r_max: float, finest: float) -> float:
    """A twentieth of the range, halved until it is near the `finest`.

    It goes in steps, so that it seldom changes when a study gains images.
    """
    width = r_max / _SHELLS_IN_RANGE
    while width > 1.5 * finest:
        width /= 2
    return width


def _check_on_surface(image: Image, options: ExamineOptions) -> None:
    if options.membrane:
        raise PpaError("membrane-on-surface")
    if options.shapes not in (None, "none"):
        raise PpaError("needs-flat-space", option=option("shapes"))
    if any(each is not None for each in image.frames):
        raise PpaError("frames-on-surface")


def _default_r_max(image: Image, chance: Chance, options: ExamineOptions) -> float:
    """The default range. A null that keeps the count of each part limits it to half a part."""
    (r_max,) = default_radii(image.pattern, count=1, other=image.other, metric=options.metric)
    part = options.even_within or np.inf
    if chance.uneven and isinstance(null := chance.uneven[0], WithinRegions):
        held = [null.windows[k] for k in np.unique(null.labels[null.labels >= 0])]
        widths = [np.sort(np.ptp(each.bounds, axis=0))[-2] for each in held if each]
        part = float(np.median(widths or [np.inf]))
    return float(r_max if r_max <= part / 2 else f"{part / 2:.2g}")


def _counted(image: Image) -> int:
    """The points of the first pattern, less those that set the window."""
    points, n = np.vstack([each.points for each in image.patterns]), image.pattern.n
    if (corners := image.outline.corners) is not None:
        own = points[:n][np.isin(points[:n, 0], corners[:, 0])]
        return n - len({*map(tuple, own)} & {*map(tuple, corners)})
    if image.outline.origin != BOUNDING_BOX:
        return n
    # On a coarse grid many points share each face, and the box takes in their whole cells.
    steps = np.array(0 if image.grid is None else image.grid.step)
    fine = points[:, steps * len(points) < np.ptp(points, axis=0)]
    return n - len({row for row in (*fine.argmin(axis=0), *fine.argmax(axis=0)) if row < n})


def _on_pieces(image: Image, metric: str) -> list[Note]:
    if not isinstance(window := image.pattern.window, Mask) or metric == "euclidean":
        return []
    pieces = int(voxel_graph(window).pieces.max()) + 1
    return [Note("mask-in-pieces", count=pieces)] if pieces > 1 else []


def _digest_of(
    image: Image, regions: list[Regions], chance: Chance, options: ExamineOptions
) -> str:
    """A digest of the data and the null. File names and reading options do not change it."""
    references = [image.density, image.structure, image.particle]
    data = [image.picks, [each.points for each in image.patterns], image.frames, regions]
    data.append([each and each.values for each in image.uncertainties])
    named = [getattr(options, each.name) for each in declarations(NullOptions)]
    settings = [each for each in named if isinstance(each, str | int | float | None)]
    null = [_fingerprint(chance.description), type(chance.null).__name__]
    place = [image.pattern.window, image.pattern.unit, image.outline.origin]
    return digest([_fingerprint([data, place, references]), settings, null])


def _radial_quantiles(shape: str | ClusterModel) -> object:
    """All that the likelihood sees of a model is how far its points lie from the centre."""
    if isinstance(shape, str):
        return shape
    return [shape.name, *(f"{r:.8g}" for r in shape.quantile(np.linspace(0.01, 0.99, 99)))]


def _fingerprint(value: Any) -> Any:
    match value:
        case Note():
            return [value.code, _fingerprint(value.values)]
        case None | str() | int() | float():
            return value
        case list():
            return [_fingerprint(each) for each in value]
        case Mapping():
            return [[name, _fingerprint(each)] for name, each in value.items()]
        case np.ndarray() if value.dtype == object:
            return digest(value.tolist())
        case np.ndarray():
            return [value.shape, hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()]
        case Measure():
            return _fingerprint([value.window, value.masses])
        case Box():
            return [value.lower, value.upper]
        case DigestedWindow():
            return fingerprint(value)
    return hashlib.sha256(pickle.dumps(value)).hexdigest()
