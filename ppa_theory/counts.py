"""The distribution of a count S, such as the points of a cluster: built in, or a user's own."""

import math
from typing import Any, TypeAlias

import numpy as np

from ppa_theory.numerics.own_counts import OwnCounts
from ppa_theory.symbolic import generated

#: A name, or a discrete distribution of SciPy, probabilities or a generating function.
CountsLike: TypeAlias = Any
Counts: TypeAlias = str | OwnCounts


def check_counts(counts: str) -> str:
    """Return `counts` if it names a built-in distribution, and otherwise raise an error."""
    if not isinstance(counts, str) or counts not in generated.PAIR_FACTORS:
        raise ValueError(
            f"Unknown count distribution {counts!r}. "
            f"Choose from: {', '.join(generated.PAIR_FACTORS)}."
        )
    return counts


def as_counts(counts: CountsLike) -> Counts:
    """The name of a distribution, or the table of a user's own."""
    if isinstance(counts, str):
        return check_counts(counts)
    return counts if isinstance(counts, OwnCounts) else OwnCounts.of(counts)


def pair_factor(counts: CountsLike, mean: float | None, name: str = "mu") -> float:
    """E[S(S - 1)] / μ² for μ = `mean`. Errors call the mean by this `name`."""
    law = as_counts(counts)
    if isinstance(law, OwnCounts):
        if mean is not None and (np.ndim(mean) or not math.isclose(mean, law.mean, rel_tol=1e-6)):
            raise ValueError(
                f"{name} is {mean}, but the count distribution has the mean {law.mean:.7g}. "
                f"Leave {name} out, or change the law."
            )
        return law.siblings.mean / law.mean
    if law != "poisson":
        if mean is None or np.ndim(mean) or not 1 <= mean < float("inf"):
            raise ValueError(f"{name} is {mean}. With {law} counts, give one number of at least 1.")
        if law == "fixed" and mean != int(mean):
            raise ValueError(f"{name} is {mean}. With fixed counts, give a whole number.")
    return float(generated.PAIR_FACTORS[law](mean))


def count_law(counts: CountsLike, mean: float) -> Any:
    """S as a distribution of SciPy, for sums that its generating function does not give."""
    from scipy import stats

    pair_factor(law := as_counts(counts), mean)  # checks both
    if isinstance(law, OwnCounts):
        sizes = np.flatnonzero(law.chances)
        return stats.rv_discrete(values=(sizes, law.chances[sizes]))
    if law == "fixed":
        return stats.randint(mean, mean + 1)
    return stats.poisson(mean) if law == "poisson" else stats.geom(1 / mean)


def mean_count(counts: str, siblings: Any) -> Any:
    """The μ at which a typical offspring has this many siblings, E[S(S - 1)] / μ."""
    return generated.MEAN_COUNTS[check_counts(counts)](siblings)
