"""The numbers that follow from the laws of `count_laws`."""

from typing import Any

import numpy as np

from ppa_theory.symbolic import generated


def check_counts(counts: str) -> str:
    """`counts`, if it names a law."""
    if not isinstance(counts, str) or counts not in generated.PAIR_FACTORS:
        raise ValueError(
            f"Unknown count law {counts!r}. Choose from: {', '.join(generated.PAIR_FACTORS)}."
        )
    return counts


def pair_factor(counts: str, mean: float | None, name: str = "mu") -> float:
    """E[S(S - 1)] / μ² at μ = `mean`, which a Poisson law does not need. Errors use `name`."""
    if check_counts(counts) != "poisson":
        if mean is None or np.ndim(mean) or not 1 <= mean < float("inf"):
            raise ValueError(
                f"{name} is {mean}. With {counts} counts, give one number of at least 1."
            )
        if counts == "fixed" and mean != int(mean):
            raise ValueError(f"{name} is {mean}. With fixed counts, give a whole number.")
    return float(generated.PAIR_FACTORS[counts](mean))


def count_law(counts: str, mean: float) -> Any:
    """The law of S as a SciPy distribution, for sums that its generating function does not give."""
    from scipy import stats

    pair_factor(counts, mean)  # checks both
    if counts == "fixed":
        return stats.randint(mean, mean + 1)
    return stats.poisson(mean) if counts == "poisson" else stats.geom(1 / mean)


def mean_count(counts: str, siblings: Any) -> Any:
    """The μ at which a typical offspring has this many siblings, E[S(S - 1)] / μ."""
    return generated.MEAN_COUNTS[check_counts(counts)](siblings)
