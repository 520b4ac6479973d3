"""Processes made of others: partly labelled, laid over each other, or seen from above."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Box, Pattern, PpaError, Window
from ppa_core.checks import as_generator, check_lengths
from ppa_core.types import Floats, Ints, Seed
from ppa_sim.csr import CSR
from ppa_sim.models import theory_errors
from ppa_sim.origins import moved, traced, true_clusters, true_molecules
from ppa_sim.process import Process, check_process, check_window, store_positive
from ppa_sim.truths import FromTerms, exact, innermost, intensity_of, terms_of

if TYPE_CHECKING:
    from ppa_theory.microscope.pair_terms import PairTerm


@dataclass(frozen=True)
class Thinned:
    """A process whose points are each kept with a fixed probability, as in incomplete labelling.

    K and g do not change. Inside `Localized` it removes molecules, and outside it removes
    localisations.

    Parameters
    ----------
    process
        Any process. The points that are kept keep their marks.
    efficiency
        The probability that a point is kept, above 0 and at most 1.

    Examples
    --------
    >>> ppa.Thinned(ppa.CSR(intensity=200), 0.6).intensity
    120.0
    """

    process: Process
    efficiency: float

    def __post_init__(self) -> None:
        check_process(self.process)
        store_positive(self, "efficiency")
        if self.efficiency > 1:
            raise PpaError("efficiency-above-one", efficiency=self.efficiency)

    @property
    def intensity(self) -> float:
        """The expected number of points per unit volume."""
        return self.efficiency * intensity_of(self.process)

    def k(self, r: ArrayLike, *, dim: int) -> Floats:
        """The true K at the radii `r`, in `dim` dimensions."""
        return exact(self.process, "k", r, dim)

    def pcf(self, r: ArrayLike, *, dim: int) -> Floats:
        """The true g at the distances `r`, in `dim` dimensions."""
        return exact(self.process, "pcf", r, dim)

    def pair_terms(self, dim: int) -> list[PairTerm]:
        """The terms whose sum is g - 1, in `dim` dimensions."""
        return terms_of(self.process, dim)

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`."""
        generator = as_generator(rng)
        pattern = self.process.sample(window, generator)
        return pattern.subset(generator.random(pattern.n) < self.efficiency)


@dataclass(frozen=True, init=False)
class Superposed:
    """The points of several independent processes together.

    Each process adds its own g - 1, times the square of its fraction of the points. The marks of a
    sample are its true clusters, with different numbers for each process, and -1 for no cluster.

    Parameters
    ----------
    *parts
        The processes.
    processes
        The same as one sequence. This attribute contains them all.

    Examples
    --------
    >>> small = ppa.ClusterProcess("gaussian", kappa=50, scale=0.005, mu=4)
    >>> large = ppa.ClusterProcess("disk", kappa=5, scale=0.1, mu=40)
    >>> ppa.Superposed(small, large, ppa.CSR(intensity=100)).intensity
    500.0
    """

    processes: tuple[Process, ...]

    def __init__(self, *parts: Process, processes: Iterable[Process] = ()) -> None:
        object.__setattr__(self, "processes", tuple(map(check_process, (*parts, *processes))))
        if not self.processes:
            raise PpaError("nothing-superposed")

    @property
    def intensity(self) -> float:
        """The expected number of points per unit volume."""
        return sum(map(intensity_of, self.processes))

    def k(self, r: ArrayLike, *, dim: int) -> Floats:
        """The true K at the radii `r`, in `dim` dimensions."""
        return self._mixed("k", r, dim)

    def pcf(self, r: ArrayLike, *, dim: int) -> Floats:
        """The true g at the distances `r`, in `dim` dimensions."""
        return self._mixed("pcf", r, dim)

    def pair_terms(self, dim: int) -> list[PairTerm]:
        """The terms whose sum is g - 1, in `dim` dimensions."""
        return [term.times(share) for share, part in self._shares for term in terms_of(part, dim)]

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`."""
        generator = as_generator(rng)
        parts = [each.sample(window, generator) for each in self.processes]
        clusters = _numbered_apart(map(true_clusters, parts))
        points, unit = np.vstack([each.points for each in parts]), parts[0].unit
        whole = Pattern(points, window, marks=clusters, unit=unit)
        return traced(whole, clusters, _numbered_apart(map(true_molecules, parts)))

    @property
    def _shares(self) -> list[tuple[float, Process]]:
        """The share of all pairs that lie within each process."""
        return [((intensity_of(each) / self.intensity) ** 2, each) for each in self.processes]

    def _mixed(self, name: str, r: ArrayLike, dim: int) -> Floats:
        within = sum(share * exact(each, name, r, dim) for share, each in self._shares)
        between = 1 - sum(share for share, _ in self._shares)
        return within + between * exact(CSR(intensity=1), name, r, dim)


def _numbered_apart(labels: Iterable[Ints]) -> Ints:
    apart, taken = [], 0
    for each in labels:
        apart.append(np.where(each < 0, -1, each + taken))
        taken += each.max(initial=-1) + 1
    return np.concatenate(apart)


@dataclass(frozen=True)
class Projected(FromTerms):
    """A 3D process in a slab, projected along z into a 2D window.

    K and g are exact for any thickness, also where the faces of the slab cut the clusters.

    Parameters
    ----------
    process
        Any process that can be drawn in 3D. Its points keep their marks. If it has a fixed number
        of points, they are spread over the window's bounding box.
    thickness
        The thickness of the slab along z.

    Examples
    --------
    >>> clusters = ppa.ClusterProcess("gaussian", kappa=500, scale=0.01, mu=10)
    >>> ppa.Projected(clusters, 0.05).intensity
    250.0
    """

    process: Process
    thickness: float

    def __post_init__(self) -> None:
        check_process(self.process)
        store_positive(self, "thickness")
        model = getattr(innermost(self.process), "model", None)
        if getattr(model, "dim", 3) == 2:
            raise PpaError("flat-model-in-slab")

    @property
    def intensity(self) -> float:
        """The expected number of points per unit area."""
        return self.thickness * intensity_of(self.process)

    def k(self, r: ArrayLike, *, dim: int = 2) -> Floats:
        """The true K at the radii `r`, in `dim` dimensions."""
        return super().k(r, dim=dim)

    def pcf(self, r: ArrayLike, *, dim: int = 2) -> Floats:
        """The true g(r), averaged over all directions."""
        return super().pcf(r, dim=dim)

    def pair_terms(self, dim: int) -> list[PairTerm]:
        """The terms whose sum is g - 1, in `dim` dimensions."""
        check_plane(dim)
        terms = terms_of(self.process, 3)
        with theory_errors():
            return [term.projected(self.thickness) for term in terms]

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`, which must be 2D."""
        check_plane(check_window(window).dim)
        check_lengths(self.thickness, "thickness", 3)
        lower, upper = window.bounds
        solid = self.process.sample(Box([*lower, 0], [*upper, self.thickness]), rng)
        solid = solid.subset(window.contains(solid.points[:, :2]))
        return moved(solid, solid.points[:, :2], window)


def check_plane(dim: int) -> None:
    """Refuse a projection in any dimension but 2."""
    if dim != 2:
        raise PpaError("projection-not-in-plane", dim=dim)
