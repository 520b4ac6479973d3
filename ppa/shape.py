"""The molecules of an image, and the size, the count and the shape of its clusters."""

from collections.abc import Callable
from typing import Any, cast

from ppa.design import Design
from ppa.image import Image
from ppa.report.wording import estimate_in
from ppa.sections import Record, Section, plain
from ppa_core import Note, PpaError
from ppa_core.types import Ints
from ppa_estimators import BestShape, Blinks, ClusteringTest, Estimate, Molecules, best_shape
from ppa_estimators.blinking.linking import linked
from ppa_estimators.likelihood.chains.blur import gaussian_half_radius

#: The section where there are no clusters to measure.
NO_SHAPE = Section("shape", {"shape": None})
# So many points give a size to a few percent, in about a second.
_MOST_POINTS = 1500


def molecules_in(image: Image, blinks: Blinks, k: int = 0) -> Molecules:
    """Those of pattern `k`, whose `blinks` are measured, with the table's uncertainties."""
    stated, frames = image.uncertainties[k], cast(Ints, image.frames[k])
    molecules = linked(image.patterns[k], frames, blinks, stated.values if stated else None)
    if stated is not None:
        stated.check_factor(molecules.factor)
    return molecules


def has_open_space(image: Image, design: Design) -> bool:
    """Whether the cluster models apply: to one kind of point, with straight distances."""
    is_flat = design.metric == "euclidean" and not (image.on_surface or design.membrane)
    return is_flat and image.other is None


def is_sized(image: Image, design: Design) -> bool:
    """Whether any clusters will get a size."""
    return bool(design.shapes) and has_open_space(image, design)


def shape_section(
    image: Image,
    design: Design,
    molecules: Molecules | None,
    test: ClusteringTest,
    run: Callable[..., BestShape],
) -> Section:
    """The clusters of the `molecules`, or else of the points. `run(function)` does the work."""
    if molecules is None and test.known_exclusion and not design.names_shapes:
        return _unfitted(Note("shapes-need-points"))
    if test.problem or test.p_clustered > design.alpha:  # a named null gave the verdict
        return _unfitted(Note("no-clusters-to-fit"))
    stated = image.uncertainties[0] if molecules is None else None
    options: dict[str, Any] = {"uncertainties": stated and stated.beside(test.scale), "test": test}
    options |= {"max_sweeps": design.max_sweeps, "most_points": _MOST_POINTS}
    try:
        best = run(best_shape, molecules or image.pattern, design.shapes, **options)
    except PpaError as error:
        return _unfitted(Note("no-shape-fitted", cause=error.note))
    if best.test is None:
        return _unfitted(Note("no-clusters-to-fit"))
    displays = {"shape_test": best.test, "background_share": 1 - best.found.probability.mean()}
    return Section("shape", {"shape": best.to_dict()}, displays=displays)


def as_gaussian(shape: Record, dim: int) -> Record:
    """The σ of Gaussian clusters with the half radius of this `shape`, and its kappa and mu."""
    radius, factor = estimate_in(shape, "radius"), gaussian_half_radius(dim)
    scale = Estimate(radius.value / factor, radius.lower / factor, radius.upper / factor)
    kappa, mu = (estimate_in(shape, name).named(name) for name in ("kappa", "mu"))
    return scale.named("scale") | kappa | mu


def _unfitted(why: Note) -> Section:
    return Section("shape", {"shape": None}, displays={"unfitted": plain(why)})
