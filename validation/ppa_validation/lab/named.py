"""The toolkit's own methods by name, in the form that the lab takes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core import Pattern
from ppa_core.checks import as_generator
from ppa_core.types import Floats, Seed
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators import (
    CORRECTIONS,
    ClusterSize,
    Curve,
    Peak,
    aggregation_radius,
    clustering_test,
    corrected_sizes,
    empty_space_cdf,
    fit_cluster_model,
    fit_exponential_pcf,
    infer_clusters,
    j_function,
    mixture_clusters,
    nearest_neighbor_cdf,
    normalized_k,
    pair_correlation,
    ripley_h,
    ripley_k,
    ripley_l,
    voronoi_clusters,
)
from ppa_estimators.fitting.cluster import Fit
from ppa_estimators.inference.envelope import rank_envelope
from ppa_estimators.inference.simulation import simulate_stacks
from ppa_estimators.nearest.distributions import CORRECTIONS as NEAREST_CORRECTIONS
from ppa_estimators.stack import stack_size
from ppa_sim import Process
from ppa_validation.lab.truth import true_values

if TYPE_CHECKING:
    from ppa_theory import ClusterModel


def k_at_known_intensity(
    pattern: Pattern, r: Floats, *, intensity: float, correction: str | None = None
) -> Curve:
    """K, divided by the true intensity in place of both estimated intensities.

    This removes the ratio bias, so that only the bias of the edge correction remains.
    """
    curve = ripley_k(pattern, r, intensity=intensity, correction=correction)
    return replace(curve, values=curve.values * pattern.intensity / intensity)


def k_of_process(
    pattern: Pattern, r: Floats, *, process: Process, correction: str | None = None
) -> Curve:
    """`k_at_known_intensity` with the intensity of the `process`."""
    intensity = float(true_values("intensity", process, pattern.window, None, None))
    return k_at_known_intensity(pattern, r, intensity=intensity, correction=correction)


def g_on_shells(
    pattern: Pattern, r: Floats, *, correction: str | None = None, width: float | None = None
) -> Curve:
    """g on shells of one `width` for all patterns, which by default is the least radius."""
    return pair_correlation(pattern, r, width=width or float(np.min(r)), correction=correction)


def cross_k(pattern: Pattern, r: Floats, *, correction: str | None = None) -> Curve:
    """K from the points marked 0 to those marked 1."""
    first, second = (pattern.subset(pattern.marks == kind) for kind in (0, 1))
    return ripley_k(first, r, other=second, correction=correction)


def normalized_peak(pattern: Pattern, r: Floats) -> Peak:
    """The peak of Lagache's normalised K."""
    return normalized_k(pattern, r).peak()


def exponential_fit(pattern: Pattern, r: Floats, *, correction: str = "ohser") -> Fit:
    """The exponential fit, uncorrected."""
    return fit_exponential_pcf(pattern, r, correction=correction)


def model_fit(
    pattern: Pattern, r: Floats, *, model: str | ClusterModel, correction: str = "ohser"
) -> Fit:
    """The fit of `model` by minimum contrast."""
    return fit_cluster_model(pattern, model, r, correction=correction)


def corrected_size(
    pattern: Pattern,
    r: Floats,
    *,
    model: str | ClusterModel,
    method: str = "peak",
    n_boot: int = 0,
    rng: Seed = None,
) -> ClusterSize:
    """The size of `model` by `corrected_sizes`."""
    sizes = corrected_sizes(pattern, np.max(r), models=model, n_boot=n_boot, rng=rng)
    return sizes[sizes.sizes[0].model, method]


def global_h_test(
    patterns: Sequence[Pattern], r: Floats, *, n_sim: int = 199, rng: Seed = None
) -> float:
    """Test one or several patterns for complete spatial randomness, by a global envelope of H.

    K is averaged over the patterns, each weighted by n (n - 1) / volume, and converted to H = L -
    r. That curve is ranked among the curves of uniformly random points in the same windows. The
    test is two-sided. It is the default test of `ppa power`.

    Parameters
    ----------
    patterns
        A list of patterns, each in its true window.
    r
        An array of radii.
    n_sim
        The number of simulations. The smallest possible p-value is 1 / (n_sim + 1).
    rng
        A seed or a NumPy generator.

    Returns
    -------
    float
        The p-value.

    Examples
    --------
    >>> pairs = ppa.ClusterProcess("gaussian", kappa=50, scale=0.002, mu=2)
    >>> pattern = pairs.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> float(ppa.global_h_test([pattern], np.array([0.01, 0.02]), n_sim=19, rng=0))
    0.05
    """

    def k(stack: Pattern, _: object = None) -> list[Floats]:
        return list(np.atleast_2d(ripley_k(stack, r).values))

    def observed_and_simulated(pattern: Pattern) -> list[Floats]:
        size = stack_size(pattern, None, "euclidean")
        return k(pattern) + simulate_stacks(k, size, pattern, None, None, n_sim, generator)

    generator, weights = as_generator(rng), [p.intensity * (p.n - 1) for p in patterns]
    curves = list(map(observed_and_simulated, patterns))
    dim = patterns[0].dim
    h = (np.average(curves, 0, weights) / UNIT_BALL_VOLUME[dim]) ** (1 / dim) - r
    return rank_envelope(Curve("H", r, h[0], 0 * r), h[1:], 1 / (n_sim + 1)).p_value


@dataclass(frozen=True)
class Named:
    """A `function` of a pattern and radii, what it estimates, and the `options` that it takes."""

    function: Callable[..., Any]
    truth: str
    options: tuple[str, ...] = ()
    corrections: tuple[str, ...] = CORRECTIONS


NAMED = {
    "k": Named(ripley_k, "K", ("correction",)),
    "l": Named(ripley_l, "L", ("correction",)),
    "h": Named(ripley_h, "H", ("correction",)),
    "g": Named(g_on_shells, "g", ("correction", "width")),
    "nearest": Named(nearest_neighbor_cdf, "G", ("correction",), NEAREST_CORRECTIONS),
    "empty": Named(empty_space_cdf, "F", ("correction",), NEAREST_CORRECTIONS),
    "j": Named(j_function, "J", ("correction",), NEAREST_CORRECTIONS),
    "cross-k": Named(cross_k, "cross-K", ("correction",)),
    "k-known-intensity": Named(k_of_process, "K", ("correction",)),
    "r_a": Named(aggregation_radius, "scale", ("correction",)),
    "normalized": Named(normalized_peak, "scale"),
    "exponential": Named(exponential_fit, "scale", ("correction",)),
    "fit": Named(model_fit, "scale", ("correction", "model")),
    "corrected": Named(corrected_size, "scale", ("model", "n_boot")),
    "corrected-exponential": Named(
        partial(corrected_size, method="exponential"), "scale", ("model", "n_boot")
    ),
}
SEGMENTATIONS: dict[str, Callable[..., Any]] = {
    "mixture": mixture_clusters,
    "bayes": infer_clusters,
    "clustervisu": partial(voronoi_clusters, method="clustervisu"),
    "tesseler": partial(voronoi_clusters, method="tesseler"),
}
TESTS: dict[str, Callable[..., Any]] = {"clustering": clustering_test, "global-h": global_h_test}
