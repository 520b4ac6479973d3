"""The figures of a study: averaged, scaled by its truth, and put into words."""

from typing import Any, Protocol

import numpy as np

from ppa_core.types import Floats, Ints


class Replicates(Protocol):
    """The `estimates` of a `truth` at the radii `r`, of which `n_used` are finite."""

    @property
    def estimates(self) -> Floats: ...
    @property
    def truth(self) -> Floats: ...
    @property
    def r(self) -> Floats | None: ...
    @property
    def n_used(self) -> Ints: ...


def finite_mean(study: Replicates, values: Any) -> Floats:
    """The mean of `values`, which have a row for each replicate, over the finite estimates."""
    total = np.where(np.isfinite(study.estimates), values, 0).sum(axis=0)
    return total / np.where(study.n_used > 0, study.n_used, np.nan)  # type: ignore[no-any-return]


def over_truth(study: Replicates, values: Floats) -> Floats:
    """`values` over the size of the truth, and NaN where that is 0."""
    return values / np.where(study.truth == 0, np.nan, np.abs(study.truth))


def place(study: Replicates, index: int) -> str:
    """Where the value of this index lies, as words to follow a figure."""
    if study.r is not None:
        return f" at r = {study.r[index]:.4g}"
    return f" at index {index}" if study.estimates.ndim > 1 else ""


def amount(study: Replicates, value: float, index: int, sign: str = "+") -> str:
    """A bias at this index, with its share of the truth if that is not 0."""
    truth = abs(np.ravel(study.truth)[index])
    return f"{value:{sign}.3g}" + (f" ({value / truth:{sign}.2%})" if truth else "")
