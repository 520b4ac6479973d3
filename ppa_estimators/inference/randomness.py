"""H, G and F of one pattern, tested against one set of simulations."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.curve import Curve
from ppa_estimators.geodesic.along import is_on_surface
from ppa_estimators.inference.envelope import Envelope, rank_envelope
from ppa_estimators.inference.kolmogorov import (
    PROBES,
    KSTest,
    check_samples,
    compare_distances,
    quantiles,
)
from ppa_estimators.inference.simulation import Null, check_curves, check_level, simulate
from ppa_estimators.nearest.distances import empty_space_distances, nearest_distances
from ppa_estimators.nearest.distributions import in_membrane
from ppa_estimators.pairs.ripley import ripley_h

#: What each `Envelope.side` of a second-order function says of one pattern.
VERDICTS = {
    "above": "clustered",
    "below": "regular",
    "both": "mixed",
    "tied": "not random",
    "none": "no evidence",
}


class Measured(NamedTuple):
    """H of a pattern, and the `quantiles` of the distances of G and F, by name."""

    h: Curve
    distances: dict[str, Floats]


@dataclass(frozen=True)
class RandomnessTests:
    """The global test of H, and those of G and F by name. Paths in a mask give no F."""

    h: Envelope
    nearest: dict[str, KSTest]


def nearest_reach(pattern: Pattern, r: Floats, metric: str) -> float:
    """How far to look for a nearest point. Paths cost time by their length, so they end with r."""
    return math.inf if metric == "euclidean" and not is_on_surface(pattern) else float(r.max())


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


def randomness_tests(
    pattern: Pattern,
    r: Floats,
    *,
    null: Null = None,
    correction: str | None = None,
    metric: str = "euclidean",
    membrane: bool = False,
    n_sim: int = 199,
    alpha: float = 0.05,
    ordering: str = "erl",
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> RandomnessTests:
    """What `envelope` of H and `ks_test` of G and F give, for the price of one simulation each."""
    check_level(n_sim, alpha)
    check_curves(n_sim, r)
    measure = partial(_measure, r, correction, metric, membrane)
    rows = [measure(pattern, None)]
    check_samples(n_sim, rows[0].distances.values())
    rows += simulate(measure, pattern, None, null, n_sim, rng, executor, progress, metric)
    curves = np.array([row.h.values for row in rows[1:]])
    h = rank_envelope(rows[0].h, curves, alpha, ordering=ordering)
    samples = [row.distances for row in rows]
    nearest = first_order_tests(pattern, samples, alpha, nearest_reach(pattern, r, metric))
    if membrane:
        nearest = {
            k: replace(test, observed=in_membrane(test.observed)) for k, test in nearest.items()
        }
    return RandomnessTests(h, nearest)


def _measure(
    r: Floats, correction: str | None, metric: str, membrane: bool, pattern: Pattern, _: object
) -> Measured:
    h = ripley_h(pattern, r, correction=correction, metric=metric, membrane=membrane)
    distances = first_order_distances(pattern, metric, nearest_reach(pattern, r, metric))
    return Measured(h, {name: quantiles(values) for name, values in distances.items()})
