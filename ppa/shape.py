"""The molecules of an image, and the size, the count and the shape of its clusters."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from ppa.design import Design
from ppa.image import Image
from ppa.report.wording import estimate_in
from ppa.sections import Record, Section, plain
from ppa_core import Note, PpaError
from ppa_core.types import Floats, Ints
from ppa_estimators import BestShape, Blinks, ClusteringTest, Curve, Estimate, Molecules, best_shape
from ppa_estimators.blinking.linking import linked
from ppa_estimators.likelihood.chains.blur import gaussian_half_radius
from ppa_estimators.likelihood.shapes.best import LIKELIHOOD
from ppa_estimators.sizes.corrected import kernel_models

#: The section where there are no clusters to measure.
NO_SHAPE = Section("shape", {"shape": None})
# So many points give a size to a few percent, in about a second.
_MOST_POINTS = 1500
_DRAWN_PAIRS = 50_000


def molecules_in(image: Image, blinks: Blinks, k: int = 0) -> Molecules:
    """The molecules of pattern `k`, linked by its `blinks` and the table's uncertainties."""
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


def shape_curve(shape: Record, design: Design, g: Curve, dim: int) -> Floats | None:
    """The pair correlation of the best `shape` in the shells of `g`, for a figure.

    Its width is the likelihood's, with the localisation error. Its height and its baseline depend
    on how the specimen fills the window, so those two are fitted to `g` by least squares.
    """
    if shape["source"] != LIKELIHOOD or (is_known := np.isfinite(g.values)).sum() < 3:
        return None
    (model,) = (each for each in kernel_models(design.shapes, dim) if each.name == shape["model"])
    rng = np.random.default_rng(0)
    offsets = shape["scale"] * model.offspring.draw(np.arange(_DRAWN_PAIRS).repeat(2), rng)
    offsets = offsets + rng.normal(0, shape["error"], offsets.shape)
    distances = np.sort(np.linalg.norm(offsets[::2] - offsets[1::2], axis=1))
    edges = (g.r + design.width * np.array([[-0.5], [0.5]])).clip(0)
    (pairs,), (volumes,) = (np.diff(x, axis=0) for x in (distances.searchsorted(edges), edges**dim))
    terms = np.column_stack([np.ones(len(g.r)), pairs / volumes * volumes[0] / _DRAWN_PAIRS])
    weights = np.sqrt(volumes[is_known])  # the noise of g falls with the volume of a shell
    factors = np.linalg.pinv(weights[:, None] * terms[is_known]) @ (weights * g.values[is_known])
    return np.asarray(terms @ factors) if factors[1] > 0 else None


def as_gaussian(shape: Record, dim: int) -> Record:
    """The σ of Gaussian clusters with the half radius of this `shape`, and its kappa and mu."""
    radius, factor = estimate_in(shape, "radius"), gaussian_half_radius(dim)
    scale = Estimate(radius.value / factor, radius.lower / factor, radius.upper / factor)
    kappa, mu = (estimate_in(shape, name).named(name) for name in ("kappa", "mu"))
    return scale.named("scale") | kappa | mu


def _unfitted(why: Note) -> Section:
    return Section("shape", {"shape": None}, displays={"unfitted": plain(why)})
