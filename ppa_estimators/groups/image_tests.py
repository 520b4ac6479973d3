"""Measuring one image, and testing all its functions against one set of simulations."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_positive, as_radii, check_switches
from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.checks import check_patterns
from ppa_estimators.colocalization.result import Colocalization
from ppa_estimators.colocalization.two_kinds import Closeness, TwoKinds
from ppa_estimators.cross_pairs.association import AssociationTest
from ppa_estimators.curve import Curve
from ppa_estimators.geodesic.along import is_on_surface
from ppa_estimators.geodesic.survey import overlap_shares, survey
from ppa_estimators.groups.local import LocalPairs, local_pairs, molecules_of
from ppa_estimators.groups.summary import Estimate, ImageSummary
from ppa_estimators.inference.envelope import Envelope, rank_envelope
from ppa_estimators.inference.kolmogorov import (
    PROBES,
    KSTest,
    check_samples,
    compare_distances,
    quantiles,
)
from ppa_estimators.inference.ranks import DEFAULT_ORDERING
from ppa_estimators.inference.simulation import (
    Null,
    check_envelope,
    simulate_stacks,
)
from ppa_estimators.nearest.distances import empty_space_distances, nearest_distances, nearest_reach
from ppa_estimators.nearest.distributions import in_membrane
from ppa_estimators.pairs.corrections import mean_volumes_inside
from ppa_estimators.pairs.ripley import k_to_h, o_to_g, ripley_k, ripley_k_and_o
from ppa_estimators.prediction.uniform import drawn_k
from ppa_estimators.shells import Shells
from ppa_estimators.stack import stack_size
from ppa_sim.nulls.hull import WithinHull


@dataclass(frozen=True, eq=False)
class ImageTests:
    """The result of `image_tests`.

    Attributes
    ----------
    k, g
        Ripley's K and the pair correlation function. For two patterns they are the cross functions.
    h
        The global test of H = L - r.
    nearest
        The tests of "G" and "F", by name. There is no F for paths in a Mask, and neither for two
        patterns.
    colocalization, n_other
        For two patterns, their tests and the number of points in the second. Otherwise None.
    summary
        The data that are needed to pool and compare images.
    shares
        For two patterns, G in both directions at the radii of `k`, for the data and then for each
        simulation.
    k_is_drawn
        Whether the simulated K curves were drawn from their normal distribution, and not measured
        on patterns.
    """

    k: Curve
    g: Curve
    h: Envelope
    nearest: dict[str, KSTest]
    colocalization: Colocalization | None
    summary: ImageSummary
    n_other: int | None = None
    shares: Floats | None = None
    k_is_drawn: bool = False


class _Measured(NamedTuple):
    """K, O and the `quantiles` of the distances of G and F, for the data or one simulation."""

    k: Floats
    o: Floats | None
    distances: dict[str, Floats]
    closeness: Closeness | None


def image_tests(
    pattern: Pattern,
    r: ArrayLike,
    *,
    width: float,
    other: Pattern | None = None,
    null: Null = None,
    correction: str | None = None,
    metric: str = "euclidean",
    membrane: bool = False,
    test_g: bool = True,
    association: AssociationTest | None = None,
    local: LocalPairs | None = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    ordering: str = DEFAULT_ORDERING,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> ImageTests:
    """Run `envelope` of H, `ks_test` and `colocalize` on one shared set of simulations.

    Parameters
    ----------
    pattern
        The points and their window.
    r
        The radii, in the unit of the points.
    width
        The width of the shells of O and g, in the unit of the points.
    other, null
        A second pattern and the null model, as in `envelope`.
    correction, metric, membrane
        As in `ripley_k`.
    test_g
        Whether to test O and g too. False saves up to half of the time, but the summary then lacks
        O, g and the arrangement. It also lets K of 20,000 or more uniform points in a box be drawn
        from its normal distribution.
    association
        The result of `association_test` for the two patterns, if you have it. It gives their
        verdict. By default that test is run here, unless `null` is given.
    local
        The counts of close pairs for `compare_groups`, if they were made already. By default they
        are counted from the points.
    n_sim, alpha
        The number of simulations, and the significance level.
    ordering
        How curves are ranked: "area" or "erl", as in `envelope`.
    rng
        A seed or a NumPy generator.
    executor, progress
        An executor that runs the simulations, and a function that is called as `progress(finished,
        total)`. The result does not depend on the executor.

    Returns
    -------
    ImageTests
        The curves, their tests and the summary of the image.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> found = ppa.image_tests(pattern, [0.02, 0.04, 0.06], width=0.02, n_sim=39, rng=0)
    >>> found.h.verdict, found.nearest["G"].verdict
    ('higher', 'clustered')
    """
    check_switches(membrane=membrane, test_g=test_g)
    check_patterns(pattern, other, surfaces=True)
    r, width = as_radii(r), as_positive(width, "width")
    if (r - width / 2 == r + width / 2).all():
        raise PpaError("width-rounds-to-zero", width=width)
    check_envelope(n_sim, alpha, r, ordering)
    kinds = None
    if other is not None:
        kinds = TwoKinds.of(pattern, other, r, null, metric, alpha, association)
    k, o = ripley_k_and_o(pattern, r, width, correction, metric, membrane, other)
    window, observed = pattern.window, partial(_known, k, o if test_g else None)
    rows = _measure(observed, metric, kinds, pattern, other)
    check_samples(n_sim, rows[0].distances.values())
    drawn = None
    if other is None and metric == "euclidean" and not (test_g or membrane):
        drawn = drawn_k(pattern, k, null, n_sim, rng)
    if drawn is None:
        curves = partial(_curves, r, width if test_g else None, correction, metric, membrane)
        size = stack_size(pattern, other, metric, correction)
    else:  # only G and F need patterns, and the observed K can fill the row of just one
        curves, size = observed, 1
    measure = partial(_measure, curves, metric, kinds)
    drawing = null, n_sim, rng, executor, progress, metric
    rows += simulate_stacks(measure, size, pattern, other, *drawing)
    all_k = np.array([row.k for row in rows] if drawn is None else [k.values, *drawn])

    rank = partial(rank_envelope, alpha=alpha, ordering=ordering)
    h = rank(k_to_h(k), k_to_h(replace(k, values=all_k[1:])).values)
    nearest, estimates = {}, {}
    reach, within = nearest_reach(pattern, r, metric), widened(r, magnitude(pattern.points))
    for name in rows[0].distances:
        samples = [row.distances[name] for row in rows]
        count, weight = (pattern.n, pattern.n) if name == "G" else (PROBES, window.volume)
        test = compare_distances(name, samples, count, other or pattern, alpha, reach)
        nearest[name] = replace(test, observed=in_membrane(test.observed)) if membrane else test
        estimates[name] = Estimate.of_distances(test, samples, within, weight)

    seen = partial(_centres_seen, pattern, r, correction=str(k.correction), metric=metric)
    g, density = o_to_g(o), o.csr[0]
    estimates["L"] = Estimate.of_k(h, all_k, seen(None) * density, k.length_power)
    if test_g:
        shells = seen(width) * Shells.at(r, width).volumes(window.intrinsic_dim)
        all_o = np.array([row.o for row in rows])
        estimates["O"] = Estimate.of_pairs(rank(o, all_o[1:]), all_o, shells)
        all_g = all_o / density
        estimates["g"] = Estimate.of_pairs(rank(g, all_g[1:]), all_g, shells * density)
    summary = ImageSummary(
        n=pattern.n,
        counted=_counted(pattern, null),
        volume=window.volume,
        dim=window.intrinsic_dim,
        power=k.length_power,
        unit=pattern.unit,
        r=r,
        width=width,
        correction=str(k.correction),
        estimates=estimates,
        simulated=all_k[1:],
    )
    if test_g:
        local = local or local_pairs(pattern, r.max(), other=other, counted=summary.counted)
        summary = replace(summary, local=local)
    if kinds is None or other is None:
        return ImageTests(k, g, h, nearest, None, summary, k_is_drawn=drawn is not None)
    closeness = [row.closeness for row in rows if row.closeness]
    together = kinds.tests(pattern, other, closeness, h, membrane)
    shares = np.stack([row.shares for row in closeness], axis=1)
    return ImageTests(k, g, h, {}, together, summary, other.n, shares)


def summarize_image(
    pattern: Pattern,
    r: ArrayLike,
    *,
    width: float,
    other: Pattern | None = None,
    frames: ArrayLike | None = None,
    regions: ArrayLike | None = None,
    null: Null = None,
    correction: str | None = None,
    metric: str = "euclidean",
    membrane: bool = False,
    n_sim: int = 199,
    alpha: float = 0.05,
    ordering: str = DEFAULT_ORDERING,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> ImageSummary:
    """Measure and test one image, so that it can be pooled and compared with other images.

    L, O and g get the test of `envelope`. G and F get the test of `ks_test`, without edge
    correction. All the tests share their simulations. There is no F for paths in a Mask.

    Parameters
    ----------
    pattern
        The points and their window.
    r, width
        The radii, and the width of the shells of O and g. Use the same for all images of a study.
    other
        A second pattern. L, O and g are then the cross functions, G is measured from `pattern` to
        `other`, and there is no F. "clustered" then means closer, and "regular" means further
        apart. The density is still that of `pattern`.
    frames
        The frame of each localisation of `pattern`. The density and the arrangement are then those
        of the molecules.
    regions
        The region of each point of `pattern`, followed by that of each point of `other`. The
        arrangement counts only pairs within a region.
    null
        The null model, as in `envelope`.
    correction, metric, membrane
        As in `ripley_k`.
    n_sim, alpha
        The number of simulations, and the significance level.
    ordering
        How curves are ranked: "area" or "erl", as in `envelope`.
    rng
        A seed or a NumPy generator.
    executor, progress
        An executor that runs the simulations, and a function that is called as `progress(finished,
        total)`. The result does not depend on the executor.

    Returns
    -------
    ImageSummary
        The input for `pool_images`, `pooled_envelope` and `compare_groups`.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> image = ppa.summarize_image(pattern, [0.02, 0.04, 0.06], width=0.02, n_sim=39, rng=0)
    >>> image.estimates["L"].verdict
    'clustered'
    """
    check_switches(membrane=membrane)
    local = None
    if frames is not None or regions is not None:
        check_patterns(pattern, other, surfaces=True)
        own, counted = molecules_of(pattern, frames), _counted(pattern, null)
        local = local_pairs(own, as_radii(r).max(), other=other, regions=regions, counted=counted)
    return image_tests(
        pattern,
        r,
        width=width,
        other=other,
        null=null,
        correction=correction,
        metric=metric,
        membrane=membrane,
        local=local,
        n_sim=n_sim,
        alpha=alpha,
        ordering=ordering,
        rng=rng,
        executor=executor,
        progress=progress,
    ).summary


def _counted(pattern: Pattern, null: Null) -> int:
    return pattern.n - (len(null.corners) if isinstance(null, WithinHull) else 0)


def _curves(
    r: Floats,
    width: float | None,
    correction: str | None,
    metric: str,
    membrane: bool,
    pattern: Pattern,
    other: Pattern | None,
) -> tuple[Curve, Curve | None]:
    """K, and O if there is a `width`."""
    if width is not None:
        return ripley_k_and_o(pattern, r, width, correction, metric, membrane, other)
    k = ripley_k(pattern, r, other=other, correction=correction, metric=metric, membrane=membrane)
    return k, None


def _known(k: Curve, o: Curve | None, *_: Pattern | None) -> tuple[Curve, Curve | None]:
    return k, o


def _measure(
    curves: Callable[[Pattern, Pattern | None], tuple[Curve, Curve | None]],
    metric: str,
    kinds: TwoKinds | None,
    pattern: Pattern,
    other: Pattern | None,
) -> list[_Measured]:
    """The row of a pattern, or one for each of a stack."""
    k, o = curves(pattern, other)
    reach = nearest_reach(pattern, k.r, metric)
    found = {"G": nearest_distances(pattern, other, metric, reach)}
    if other is None and (metric == "euclidean" or is_on_surface(pattern)):
        found["F"] = empty_space_distances(pattern, PROBES, reach)
    samples = zip(*(quantiles(np.atleast_2d(each)) for each in found.values()), strict=True)
    distances = (dict(zip(found, each, strict=True)) for each in samples)
    shells = repeat(None) if o is None else np.atleast_2d(o.values)
    closeness = kinds.measure(pattern, other, found["G"]) if kinds and other else repeat(None)
    return list(map(_Measured, np.atleast_2d(k.values), shells, distances, closeness))


def _centres_seen(
    pattern: Pattern, r: Floats, width: float | None, correction: str, metric: str
) -> Floats:
    """The effective number of whole balls, or of shells of this `width`, at each radius.

    These are the weights of an image in a pooled curve. "border" uses only some of the points, and
    "volume" uses only the part of each neighbourhood inside the window. For the weighted
    corrections it is the number of points times the mean fraction of a sphere inside the window. An
    image therefore has little weight at radii that barely fit in it.
    """
    distinct, place = np.unique(r, return_inverse=True)
    shells, window = Shells.at(distinct, width), pattern.window
    if correction == "border":
        margins = np.sort(window.boundary_distance(pattern.points))
        near = margins.searchsorted(widened(shells.outer, magnitude(pattern.points)), "right")
        return np.asarray(pattern.n - near, float)[place]
    if correction == "none":
        return np.full_like(r, pattern.n)
    if correction != "volume":
        return np.asarray(pattern.n * overlap_shares(pattern, metric)(shells.outer).clip(0))[place]
    if metric == "euclidean":
        seen = mean_volumes_inside(pattern, shells, window.ball_volume)
    else:
        seen = survey(pattern, None, shells, metric)[1].mean(axis=0)
    whole = shells.volumes(pattern.dim)
    share = np.divide(seen, whole, np.ones_like(seen), where=whole > 0)
    return np.asarray(pattern.n * share)[place]
