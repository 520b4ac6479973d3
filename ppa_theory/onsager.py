"""Exact results for the infinite square Ising lattice above its critical temperature."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from ppa_theory.arrays import checked
from ppa_theory.numerics.laws import from_table
from ppa_theory.numerics.numeric import PairShape
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.numerics.tables import RadialTable

CRITICAL_COUPLING = math.asinh(1) / 2

_MOMENTA, _MOMENTUM_WEIGHTS = special.roots_legendre(56)
_REACH = 24  # correlation lengths, where the correlation is below 1e-11
_ANGLES = (np.arange(64) + 0.5) * np.pi / 256  # an eighth of a turn holds all directions


@dataclass(frozen=True)
class IsingLattice:
    """Exact results for the infinite square Ising lattice above its critical temperature.

    The spins are ±1. A state has the weight exp(`coupling` · Σ s s'), summed over neighbours.
    Lengths are in lattice sites.

    Parameters
    ----------
    coupling
        J/kT, between 0 and the critical value 0.440687.

    Examples
    --------
    >>> round(ppa.IsingLattice(0.4).correlation_length, 1)
    6.0
    """

    coupling: float

    def __post_init__(self) -> None:
        if not 0 < self.coupling < CRITICAL_COUPLING:
            raise ValueError(
                f"The coupling J/kT is {self.coupling}. Give one between 0 and the critical "
                f"{CRITICAL_COUPLING:.6f}, where the lattice is mixed."
            )

    @classmethod
    def with_correlation_length(cls, length: float) -> IsingLattice:
        """Make the lattice that has a given correlation length.

        Parameters
        ----------
        length
            The correlation length along an axis, in sites.

        Returns
        -------
        IsingLattice
            The lattice with the matching coupling.

        Examples
        --------
        >>> round(ppa.IsingLattice.with_correlation_length(6).coupling, 2)
        0.4
        """
        # tanh K = z solves z (1 + z) / (1 - z) = exp(-1/ξ), a quadratic.
        decay = math.exp(-1 / float(checked(length, "The correlation length")))
        if decay == 0:
            raise ValueError(
                f"The correlation length, {length:g} sites, is too short. Use finer cells."
            )
        return cls(math.atanh(2 * decay / (1 + decay + math.sqrt((1 + decay) ** 2 + 4 * decay))))

    @property
    def correlation_length(self) -> float:
        """The correlation length ξ along an axis: 1/ξ = ln coth K - 2K (Onsager 1944)."""
        return 1 / (-math.log(math.tanh(self.coupling)) - 2 * self.coupling)

    @property
    def energy(self) -> float:
        """The mean energy per site, in units of J (Onsager 1944)."""
        tanh = math.tanh(2 * self.coupling)
        skew = 2 * tanh**2 - 1  # the complementary modulus of the elliptic integral
        return -(1 + 2 / math.pi * skew * float(special.ellipkm1(skew**2))) / tanh

    def correlation(self, distance: ArrayLike) -> Floats:
        """Compute the mean product of two spins on one axis (Montroll, Potts and Ward 1963).

        Parameters
        ----------
        distance
            The distance between the spins, as a whole number of sites.

        Returns
        -------
        array
            The correlation at each distance. It is a Toeplitz determinant.

        Examples
        --------
        >>> ppa.IsingLattice(0.4).correlation([0, 1]).round(2).tolist()
        [1.0, 0.55]
        """
        steps = checked(distance, "distance", zero=True)
        if (steps != np.round(steps)).any():
            raise ValueError("The lattice correlation is defined at sites. Give whole distances.")
        # The Fourier coefficients fall as exp(-k/ξ), so this many samples leave no aliasing.
        samples = 2 * int(steps.max() + 40 * self.correlation_length) + 64
        z, turn = math.tanh(self.coupling), np.exp(2j * np.pi * np.arange(samples) / samples)
        symbol = (1 - z * (1 - z) / (1 + z) * turn) * (1 - (1 - z) / (z * (1 + z)) / turn)
        terms = np.fft.fft(symbol / abs(symbol)).real / samples

        def determinant(size: float) -> float:
            index = np.arange(int(size))
            return float(np.linalg.det(scipy.linalg.toeplitz(terms[index], terms[-index])))

        return np.asarray(np.vectorize(determinant, otypes=[float])(steps))

    def plane_correlation(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Compute the mean product of two spins that are apart in any direction.

        Parameters
        ----------
        x, y
            The whole numbers of columns and rows between the spins.

        Returns
        -------
        array
            The correlation for each x and y.

        Examples
        --------
        >>> print(f"{ppa.IsingLattice(0.4).plane_correlation(0, 1):.2f}")
        0.55
        """
        across, along = np.sort(np.abs(np.broadcast_arrays(x, y)), axis=0)
        if (checked([across, along], "distance", zero=True) % 1).any():
            raise ValueError("The lattice correlation is defined at sites. Give whole distances.")
        return np.asarray(np.vectorize(self._form_factors, otypes=[float])(along, across))

    def _form_factors(self, x: float, y: float) -> float:
        """The sum over all odd numbers of particles, for x >= y.

        A particle of momentum q has the energy γ, with sinh²(γ/2) = sinh²(1/2ξ) + sin²(q/2), and
        the weight exp(-xγ + iyq) / sinh γ. Each two add the factor h², where h is sin((q - q')/2)
        over sinh((γ + γ')/2). With s = sinh 2K, the product of those is a determinant of the
        elliptic dn = √(1 - s²h²), so the series is the odd part of a Fredholm determinant.
        """
        s, least = math.sinh(2 * self.coupling), 1 / self.correlation_length
        mass = math.sinh(least / 2)
        # Beyond this sin(q/2), the weight is below e^-36 of that at rest.
        top = math.sqrt(min(math.sinh((least + 36 / max(x, 1)) / 2) ** 2 - mass**2, 1))
        span = math.asinh(math.asin(top) / mass)
        q = 2 * mass * np.sinh(span * _MOMENTA)
        steps = _MOMENTUM_WEIGHTS * span * mass * np.cosh(span * _MOMENTA) / np.pi
        energy = 2 * np.arcsinh(np.hypot(mass, np.sin(q / 2)))
        weights = steps * np.exp(-x * energy + 1j * y * q) / np.sinh(energy)
        h = np.sin((q[:, None] - q) / 2) / np.sinh((energy[:, None] + energy) / 2)
        kernel, one = weights[:, None] * np.sqrt(1 - (s * h) ** 2) / s, np.eye(len(q))
        odd = (np.linalg.det(one + kernel) - np.linalg.det(one - kernel)) / 2
        return float((1 - s**4) ** 0.25 * odd.real)


@lru_cache(maxsize=16)
def cell_correlation(lattice: IsingLattice) -> PairShape:
    """The correlation of two places on a lattice of square cells, averaged over directions.

    The lattice has a random offset, which interpolates linearly between its sites. Distances are
    in sites, and the correlation is right to 1e-4.
    """
    from scipy.interpolate import RectBivariateSpline

    reach = math.ceil(_REACH * lattice.correlation_length) + 6
    sites = np.geomspace(1, reach, math.ceil(math.log(reach) / 0.1))
    sites = np.union1d(np.arange(min(reach, 12)), sites.round())
    table, (rows, columns) = np.zeros((len(sites),) * 2), np.triu_indices(len(sites))
    table[rows, columns] = lattice.plane_correlation(sites[rows], sites[columns])
    table[columns, rows] = table[rows, columns]
    at_site = RectBivariateSpline(sites, sites, table, kx=5, ky=5).ev

    def mean(r: Floats) -> Floats:
        (x, i), (y, j) = (np.modf(r[..., None] * f(_ANGLES)) for f in (np.cos, np.sin))
        near, far = (at_site(i + k, j) * (1 - y) + at_site(i + k, j + 1) * y for k in (0, 1))
        return np.asarray((near * (1 - x) + far * x).mean(axis=-1))

    # The mean has a kink wherever the circle first meets a row or a site. They fade with distance.
    kinks = np.hypot(*np.mgrid[1:4, :4]).ravel()
    knots = np.unique([1e-9, *kinks, *sites[1:8], *sites[8::4], reach])
    found = RadialTable(mean, 2, knots, tolerance=1e-4, typical=reach**2 / 100, bounded=True)
    return from_table(found, knots[-1])
