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
    """A random image with independent Gamma values (Eq. 16 of Warrell et al.).

    The mass of a region B has the distribution Gamma(shape · volume of B, scale), independently of
    all other regions.

    Parameters
    ----------
    shape
        The shape parameter per unit area or volume.
    scale
        The scale parameter, in the unit of the image's values.

    Examples
    --------
    >>> ppa.GammaProcess(2, scale=3).cumulant(1)
    6.0
    """

    shape: float
    scale: float = 1.0

    def __post_init__(self) -> None:
        store_positive(self, "shape", "scale")

    @classmethod
    def fit(cls, measure: Measure) -> GammaProcess:
        """Fit the process to the image `measure` by maximum likelihood. No value may be 0."""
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
        """Draw one image in `window`. A mass too small for a float is the smallest float."""
        shape = self.shape * voxel_volume(check_mask(window))
        masses = as_generator(rng).gamma(shape, self.scale, window.runs.count)
        return Measure.from_masses(masses.clip(_SMALLEST), window)


@dataclass(frozen=True)
class DirichletProcess:
    """A `GammaProcess` that is conditioned on the total mass in the window.

    The fractions of that mass in the voxels have a Dirichlet distribution, which does not depend on
    the scale of the Gamma process.

    Parameters
    ----------
    shape
        The shape parameter per unit area or volume.
    total
        The total mass in the window.

    Examples
    --------
    >>> mask = ppa.Mask(np.ones((4, 4), bool))
    >>> round(ppa.DirichletProcess(2, total=5).sample(mask, rng=0).total, 6)
    5.0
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
        """Draw one image in `window`."""
        shapes = np.full(check_mask(window).runs.count, self.shape * voxel_volume(window))
        masses = self.total * as_generator(rng).dirichlet(shapes)
        return Measure.from_masses(masses.clip(_SMALLEST), window)
