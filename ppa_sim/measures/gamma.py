"""The Gamma process, and the Dirichlet process that it becomes once its total is given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ppa_core import Mask, Measure, PpaError
from ppa_core.checks import as_generator
from ppa_core.measure import check_mask, check_measure, voxel_volume
from ppa_core.types import Seed
from ppa_sim.process import store_positive

_SMALLEST = float(np.finfo(float).tiny)


@dataclass(frozen=True)
class GammaProcess:
    """The mass of a region B is Gamma(`shape` · |B|, `scale`), independently of all others.

    Eq. 16 of Warrell et al. `shape` is per unit volume.
    """

    shape: float
    scale: float = 1.0

    def __post_init__(self) -> None:
        store_positive(self, "shape", "scale")

    @classmethod
    def fit(cls, measure: Measure) -> GammaProcess:
        """The process under which the voxels of `measure` are most likely."""
        from scipy import stats

        masses = check_measure(measure).masses
        if zeros := np.count_nonzero(masses == 0):
            raise PpaError("zeros-in-gamma", count=zeros, total=len(masses))
        if masses.std() <= 1e-6 * masses.mean():
            raise PpaError("gamma-of-equal-values")
        shape, _, scale = stats.gamma.fit(masses, floc=0)
        return cls(shape / voxel_volume(measure.window), scale)

    def cumulant(self, order: int) -> float:
        """The cumulant of the mass in a unit of volume: 1 is its mean, and 2 its variance."""
        return self.shape * self.scale**order * float(np.prod(np.arange(1.0, order)))

    def sample(self, window: Mask, rng: Seed = None) -> Measure:
        """One realisation in `window`. A mass too small for a float is the smallest float."""
        shape = self.shape * voxel_volume(check_mask(window))
        masses = as_generator(rng).gamma(shape, self.scale, window.runs.count)
        return Measure.from_masses(masses.clip(_SMALLEST), window)


@dataclass(frozen=True)
class DirichletProcess:
    """A Gamma process of this `shape`, given that the mass of the window is `total`.

    The shares of the voxels are then Dirichlet, whatever the scale of the Gamma process was.
    """

    shape: float
    total: float = 1.0

    def __post_init__(self) -> None:
        store_positive(self, "shape", "total")

    @classmethod
    def fit(cls, measure: Measure) -> DirichletProcess:
        """The process with the shape of `GammaProcess.fit` and the total of `measure`."""
        return cls(GammaProcess.fit(measure).shape, measure.total)

    def sample(self, window: Mask, rng: Seed = None) -> Measure:
        """One realisation in `window`."""
        shapes = np.full(check_mask(window).runs.count, self.shape * voxel_volume(window))
        masses = self.total * as_generator(rng).dirichlet(shapes)
        return Measure.from_masses(masses.clip(_SMALLEST), window)
