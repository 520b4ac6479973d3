"""G and F of one pattern, tested against one set of simulations."""

from ppa_core import Pattern
from ppa_core.types import Floats
from ppa_estimators.geodesic.along import is_on_surface
from ppa_estimators.inference.kolmogorov import (
    PROBES,
    KSTest,
    compare_distances,
)
from ppa_estimators.nearest.distances import empty_space_distances, nearest_distances


def first_order_distances(pattern: Pattern, metric: str, reach: float) -> dict[str, Floats]:
    """The distances of G and, but for paths in a mask, of F."""
    found = {"G": nearest_distances(pattern, None, metric, reach)}
    if metric == "euclidean" or is_on_surface(pattern):
        found["F"] = empty_space_distances(pattern, PROBES, reach)
    return found


def first_order_tests(
    pattern: Pattern, samples: list[dict[str, Floats]], alpha: float, reach: float
) -> dict[str, KSTest]:
    """The tests of G and F, from the `quantiles` of the data and then of each simulation."""
    counts = {"G": pattern.n, "F": PROBES}
    return {
        name: compare_distances(
            name, [sample[name] for sample in samples], counts[name], pattern, alpha, reach
        )
        for name in samples[0]
    }
