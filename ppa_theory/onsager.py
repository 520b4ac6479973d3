"""Exact results for the infinite square Ising lattice above its critical temperature."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from ppa_theory.numerics.numeric import checked
from ppa_theory.numerics.quadrature import Floats

CRITICAL_COUPLING = math.asinh(1) / 2


@dataclass(frozen=True)
class IsingLattice:
    """Spins ±1 with weight exp(`coupling` Σ s_i s_j) over neighbours. Lengths are in sites."""

    coupling: float

    def __post_init__(self) -> None:
        if not 0 < self.coupling < CRITICAL_COUPLING:
            raise ValueError(
                f"The coupling J/kT is {self.coupling}. Give one between 0 and the critical "
                f"{CRITICAL_COUPLING:.6f}, where the lattice is mixed."
            )

    @classmethod
    def with_correlation_length(cls, length: float) -> IsingLattice:
        """The lattice whose correlation length along an axis is `length` sites."""
        # tanh K = z solves z (1 + z) / (1 - z) = exp(-1/ξ), a quadratic.
        decay = math.exp(-1 / float(checked(length, "The correlation length")))
        if decay == 0:
            raise ValueError(f"A correlation length of {length:g} sites is none. Use finer cells.")
        return cls(math.atanh(2 * decay / (1 + decay + math.sqrt((1 + decay) ** 2 + 4 * decay))))

    @property
    def correlation_length(self) -> float:
        """ξ along an axis: 1/ξ = ln coth K - 2K (Onsager 1944)."""
        return 1 / (-math.log(math.tanh(self.coupling)) - 2 * self.coupling)

    @property
    def energy(self) -> float:
        """The mean energy per site, in units of J (Onsager 1944)."""
        tanh = math.tanh(2 * self.coupling)
        skew = 2 * tanh**2 - 1  # the complementary modulus of the elliptic integral
        return -(1 + 2 / math.pi * skew * float(special.ellipkm1(skew**2))) / tanh

    def correlation(self, distance: ArrayLike) -> Floats:
        """⟨s₀ s_r⟩ along an axis, as a Toeplitz determinant (Montroll, Potts and Ward 1963)."""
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
            return float(np.linalg.det(linalg.toeplitz(terms[index], terms[-index])))

        return np.asarray(np.vectorize(determinant, otypes=[float])(steps))
