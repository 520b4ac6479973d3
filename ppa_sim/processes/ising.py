"""The 2D Ising lattice above its critical temperature, and points on one of its phases."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ppa_core import Pattern, PpaError, Window
from ppa_core.checks import as_count, as_generator
from ppa_core.types import Seed
from ppa_sim.models import theory_errors
from ppa_sim.process import check_size, check_window, store_positive
from ppa_sim.processes._swendsen_wang import sweep
from ppa_sim.truths import FromTerms

if TYPE_CHECKING:
    from ppa_theory import IsingLattice
    from ppa_theory.microscope.pair_terms import PairTerm

# Swendsen-Wang relaxes in under 10 sweeps even at the critical point of a 1000 x 1000 lattice.
_BURN_IN = 150
# The lattice is periodic. This many correlation lengths of padding keep the window's sides apart.
_PADDING = 10
_SITE_BYTES = 9  # a spin, and the number of its cluster


def ising_spins(
    lattice: IsingLattice, shape: tuple[int, int], *, sweeps: int = 1, rng: Seed = None
) -> Iterator[NDArray[np.int8]]:
    """Draw an endless series of equilibrium states of a periodic Ising lattice.

    The states come from the cluster updates of Swendsen and Wang (1987), after 150 updates of
    burn-in. Successive states are correlated.

    Parameters
    ----------
    lattice
        The lattice, which sets the temperature.
    shape
        The numbers of rows and of columns.
    sweeps
        The number of updates from one state to the next.
    rng
        A seed or a NumPy Generator. By default, each call gives another result.

    Returns
    -------
    An iterator over the states. Each is an array of +1 and -1, indexed as [y, x].

    Examples
    --------
    >>> lattice = ppa.IsingLattice.with_correlation_length(3)
    >>> next(ppa.ising_spins(lattice, (16, 32), rng=0)).shape
    (16, 32)
    """
    rows, columns = (as_count(side, "A side of the lattice", minimum=2) for side in shape)
    check_size(rows * columns, "lattice sites", _SITE_BYTES)
    step, generator = as_count(sweeps, "sweeps", minimum=1), as_generator(rng)

    def chain() -> Iterator[NDArray[np.int8]]:
        spins = np.ones((rows, columns), dtype=np.int8)
        for _ in range(_BURN_IN):  # one at a time, so that Ctrl-C gets through
            sweep(spins, lattice.coupling, 1, generator)
        while True:
            sweep(spins, lattice.coupling, step, generator)
            yield spins.copy()

    return chain()


@dataclass(frozen=True, kw_only=True)
class IsingProcess(FromTerms):
    """Poisson points on the up spins of a 2D Ising lattice above its critical temperature.

    The lattice has a random offset, so the process is stationary. Its g - 1 is the exact
    correlation of the spins, smoothed over one lattice cell.

    Parameters
    ----------
    scale
        The correlation length along an axis, in the units of the window.
    spacing
        The side of a lattice cell, in the same units.
    intensity
        The mean number of points per unit area, over both up and down spins.

    Examples
    --------
    >>> process = ppa.IsingProcess(scale=0.05, spacing=0.025, intensity=500)
    >>> process.sample(ppa.Box((0, 0), (1, 1)), rng=0).dim
    2
    """

    scale: float
    spacing: float
    intensity: float

    def __post_init__(self) -> None:
        store_positive(self, "scale", "spacing", "intensity")

    @property
    def lattice(self) -> IsingLattice:
        """The lattice, with its temperature and its exact results."""
        from ppa_theory import IsingLattice

        with theory_errors():
            return IsingLattice.with_correlation_length(self.scale / self.spacing)

    def pair_terms(self, dim: int) -> list[PairTerm]:
        """The one term of g - 1. It has the lattice's square symmetry."""
        from ppa_theory.microscope.pair_terms import PairTerm
        from ppa_theory.onsager import cell_correlation

        if dim != 2:
            raise PpaError("ising-in-3d")
        shape = cell_correlation(self.lattice)
        return [PairTerm.of(shape, self.spacing**2, self.spacing, is_round=False)]

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`, which must be 2D."""
        if check_window(window).dim != 2:
            raise PpaError("ising-in-3d")
        generator, (lower, upper) = as_generator(rng), window.bounds
        sides = [(side + _PADDING * self.scale) / self.spacing for side in (upper - lower).tolist()]
        check_size(math.prod(sides), "lattice sites", _SITE_BYTES)
        columns, rows = (math.ceil(side) + 1 for side in sides)
        n = generator.poisson(check_size(2 * self.intensity * window.volume))
        spins = next(ising_spins(self.lattice, (rows, columns), rng=generator))
        points = window.sample(n, generator)
        x, y = ((points - lower) / self.spacing + generator.random(2)).astype(np.int64).T
        return Pattern(points[spins[y, x] > 0], window)
