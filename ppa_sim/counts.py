"""The number of points in a cluster, or of blinks: its distribution, and draws from it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core import PpaError
from ppa_core.types import Ints
from ppa_sim.models import theory_errors
from ppa_sim.process import store_positive

if TYPE_CHECKING:
    from ppa_theory.counts import Counts


class Implied(float):
    """A mean that the user did not give. It follows when `dataclasses.replace` changes `counts`."""


def store_counts(process: Any, name: str) -> None:
    """Check the `counts` of a frozen dataclass, and their mean, which is its field `name`."""
    from ppa_theory.counts import as_counts, pair_factor

    with theory_errors():
        object.__setattr__(process, "counts", law := as_counts(process.counts))
    if not isinstance(mean := getattr(process, name), Implied):
        store_positive(process, name)
    elif not isinstance(law, str):
        object.__setattr__(process, name, Implied(law.mean))
    elif math.isnan(mean):
        raise PpaError("counts-need-mean", name=name, counts=law)
    with theory_errors():
        pair_factor(law, getattr(process, name), name)


def draw_counts(law: Counts, mean: float, n: int, rng: np.random.Generator) -> Ints:
    """`n` counts with this `mean`: "poisson", "geometric" (from 1), "fixed", or a user's own."""
    if not isinstance(law, str):
        return law.draw(n, rng)
    if law == "geometric":
        return rng.geometric(1 / mean, n)
    return rng.poisson(mean, n) if law == "poisson" else np.full(n, int(mean))


def draw_siblings(law: Counts, mean: float, n: int, rng: np.random.Generator) -> Ints:
    """The numbers of siblings of `n` typical offspring: the size-biased count, minus one."""
    if not isinstance(law, str):
        return np.asarray(law.siblings.draw(n, rng))
    if law == "geometric":
        return rng.negative_binomial(2, 1 / mean, n)
    return draw_counts(law, mean, n, rng) - (law == "fixed")


def largest_count(law: Counts, mean: float) -> float:
    """The most that a count can be."""
    if not isinstance(law, str):
        return float(np.flatnonzero(law.chances)[-1])
    return mean if law == "fixed" else math.inf
