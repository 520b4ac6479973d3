"""The true values that a process may offer. Processes that wrap it derive theirs from them.

All of it is optional, and a user's own process offers it in the same way.

- `intensity`: the expected points per unit volume. It also says that the process is the same
  everywhere, and goes on beyond any window.
- `k(r, *, dim)` and `pcf(r, *, dim)`: its K and g.
- `isotropic = False`, if its g depends on the direction.
- `pair_terms(dim)`: g - 1 with its directions, which a blur or a projection then takes in place of
  `pcf`.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import PpaError
from ppa_core.checks import as_positive, as_radii
from ppa_core.types import Floats
from ppa_sim.models import theory_errors
from ppa_sim.process import Process

if TYPE_CHECKING:
    from ppa_theory.microscope.pair_terms import PairTerm

_CHECKED_AT = np.geomspace(0.01, 10, 7)  # times the distance between points


class FromTerms:
    """Gives K and g to a process that has `pair_terms`."""

    def pair_terms(self, dim: int) -> list[PairTerm]:
        """The terms whose sum is g - 1. A blur or a projection derives its own g from them."""
        raise NotImplementedError

    def k(self, r: ArrayLike, *, dim: int) -> Floats:
        """The true Ripley's K of the process.

        Parameters
        ----------
        r
            The radii.
        dim
            The dimension of the space, 2 or 3.

        Returns
        -------
        K at each radius.
        """
        return k_from(self.pair_terms(check_dim(dim)), r, dim)

    def pcf(self, r: ArrayLike, *, dim: int) -> Floats:
        """The true pair correlation g, averaged over all directions.

        Parameters
        ----------
        r
            The distances.
        dim
            The dimension of the space, 2 or 3.

        Returns
        -------
        g at each distance.
        """
        return pcf_from(self.pair_terms(check_dim(dim)), r)


def k_from(terms: list[PairTerm], r: ArrayLike, dim: int) -> Floats:
    """The K of these `terms`."""
    from ppa_theory.microscope.pair_terms import k_of

    with theory_errors():
        return k_of(terms, r, dim)


def pcf_from(terms: list[PairTerm], r: ArrayLike) -> Floats:
    """The g of these `terms`."""
    from ppa_theory.microscope.pair_terms import pcf_of

    with theory_errors():
        return pcf_of(terms, r)


def check_dim(dim: int) -> int:
    """`dim`, if it is 2 or 3."""
    if dim not in (2, 3):
        raise PpaError("truth-in-no-dimension", dim=dim)
    return dim


def layers(process: Process) -> list[Process]:
    """`process`, the one that it wraps as its field `process`, and so on."""
    inner = getattr(process, "process", None)
    return [process, *layers(inner)] if isinstance(inner, Process) else [process]


def innermost(process: Process) -> Process:
    """The last of the `layers` of `process`."""
    return layers(process)[-1]


def is_endless(process: Process) -> bool:
    """Whether `process` has an intensity, and so goes on beyond any window."""
    try:
        intensity_of(process)
    except PpaError:
        return False
    return True


def intensity_of(process: Process) -> float:
    """The expected number of points per unit volume."""
    intensity = getattr(process, "intensity", None)
    if intensity is None or np.ndim(intensity) or callable(intensity):
        raise PpaError("process-without-intensity", process=str(process))
    return as_positive(intensity, "intensity")


def exact(process: Process, name: str, r: ArrayLike, dim: int) -> Floats:
    """The "k" or the "pcf" of `process`."""
    if not callable(function := getattr(process, name, None)):
        raise PpaError("process-without-k", process=str(process), name=name)
    return np.asarray(function(as_radii(r), dim=dim), dtype=np.float64).reshape(np.shape(r))[()]


def terms_of(process: Any, dim: int) -> list[PairTerm]:
    """The `pair_terms` of `process`, or one term from a table of its g."""
    from ppa_theory.microscope.pair_terms import pcf_term

    if hasattr(process, "pair_terms"):
        return list(process.pair_terms(dim))
    exact(process, "pcf", 1.0, dim)  # so that this lack is named before that of an intensity
    length = intensity_of(process) ** (-1 / dim)
    with theory_errors():
        term = pcf_term(partial(exact, process, "pcf", dim=dim), dim, length)
    if callable(getattr(process, "k", None)):  # it shows a peak of g that the table missed
        r = length * _CHECKED_AT
        summed, own = k_from([term], r, dim), exact(process, "k", r, dim)
        if not np.allclose(summed, own, rtol=1e-3, atol=1e-4 * length**dim):
            raise PpaError("k-and-pcf-differ", process=str(process))
    return [replace(term, is_round=bool(getattr(process, "isotropic", True)))]
