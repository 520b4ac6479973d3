"""The distance from a parent to its offspring, at unit scale."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ppa_theory.numerics.compiled import Radial
from ppa_theory.numerics.numeric import PairShape
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.numerics.tables import sphere

# Radii from e^-80 to e^80 hold all but 1e-34 of even Cauchy's kernel.
_LOG_RANGE = 80.0
# Far from its mode, a density is a power of the radius, and needs no narrow panels.
_NEAR_MODE = np.arange(-3, 5, 1 / 8)
_FINE_STEP, _NEGLIGIBLE = 2**-11, 1e-15
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class Distance(Protocol):
    """The distribution of the distance."""

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        """`n` distances."""
        return self.inverse(rng.random(n))

    def inverse(self, shares: Floats) -> Floats:
        """The inverse CDF, which turns uniform `shares` into distances."""

    def tail(self, radius: Floats) -> Floats:
        """The share of offspring beyond `radius`."""

    def quantile(self, share: float) -> float:
        """The least radius that holds `share` of the offspring."""


class SmoothDistance(Distance):
    """For a closed `density` of the distance's logarithm, in which even Cauchy's tail is light."""

    def __init__(self, density: Radial) -> None:
        self._density = density.inside
        self._domain = start, stop = -_LOG_RANGE, min(math.log(density.reach), _LOG_RANGE)
        grid = np.arange(start, stop, 0.5)
        self._mode = float(grid[self._at(grid).argmax()])
        self._edges = np.union1d([*grid[::2], stop], (self._mode + _NEAR_MODE).clip(max=stop))
        masses = self._mass(self._edges[:-1], self._edges[1:])
        self._below = np.append(0, masses.cumsum())
        self._above = np.append(masses[::-1].cumsum()[::-1], 0)

    def inverse(self, shares: Floats) -> Floats:
        """The inverse CDF, whose probabilities are right to about 1e-13. It is piecewise cubic."""
        knots, below, densities = self._fine_cdf
        k = (below.searchsorted(shares) - 1).clip(0, len(knots) - 2)
        width, mass = knots[k + 1] - knots[k], below[k + 1] - below[k]
        t = ((shares - below[k]) / mass).clip(0, 1)
        start, end = mass / densities[k] - width, mass / densities[k + 1] - width
        along = t * (width + (1 - t) * ((1 - t) * start - t * end))
        return np.asarray(np.exp(knots[k] + along.clip(0, width)))

    def tail(self, radius: Floats) -> Floats:
        """The share of offspring beyond `radius`."""
        logs = np.log(radius).clip(*self._domain)
        following = self._edges.searchsorted(logs).clip(max=len(self._edges) - 1)
        return np.asarray(
            (self._above[following] + self._mass(logs, self._edges[following])).clip(max=1)
        )

    def quantile(self, share: float) -> float:
        """The radius that holds `share` of the offspring, with full precision in both tails."""
        is_low = share <= 0.5
        excesses = self._below - share if is_low else 1 - share - self._above
        panel = int(excesses.searchsorted(0).clip(1, len(excesses) - 1))
        first, last = self._edges[panel - 1 : panel + 1]

        def excess(log_radius: float) -> float:
            if is_low:
                return float(excesses[panel - 1] + self._mass(first, log_radius))
            return float(excesses[panel] - self._mass(log_radius, last))

        return math.exp(_bisect(excess, first, last))

    @cached_property
    def _fine_cdf(self) -> tuple[Floats, Floats, Floats]:
        """Close logarithms of the distance, with the share below each and the density there."""
        start, stop = math.log(self.quantile(_NEGLIGIBLE)), math.log(self.quantile(1 - _NEGLIGIBLE))
        knots = np.linspace(start, stop, math.ceil((stop - start) / _FINE_STEP))
        ends, middles = self._at(knots), self._at((knots[:-1] + knots[1:]) / 2)
        masses = np.diff(knots) * (ends[:-1] + 4 * middles + ends[1:]) / 6  # Simpson's rule
        below = np.append(_NEGLIGIBLE, masses).cumsum()
        rises = np.diff(below, prepend=0) > 0
        return knots[rises], below[rises], ends[rises]

    def _at(self, log_radius: Floats) -> Floats:
        return np.asarray(np.nan_to_num(self._density(np.exp(log_radius), None)))

    def _mass(self, start: Any, stop: Any) -> Floats:
        half = np.asarray(stop - start) / 2
        nodes = (start + half)[..., None] + half[..., None] * _NODES
        return np.asarray(half * (self._at(nodes) @ _WEIGHTS))


class TabulatedDistance(Distance):
    """For any other `law`. It may have steps, gaps and atoms."""

    def __init__(self, law: PairShape) -> None:
        self._law = law
        radii = law.atoms.radii[law.atoms.radii > 0]
        edges = np.log(np.union1d(law.knots, radii * (1 - 2e-12)))
        self._grid = np.append(np.linspace(edges[:-1], edges[1:], 128, False).T, edges[-1])
        self._shares = np.maximum.accumulate(self._cdf(self._grid))

    def inverse(self, shares: Floats) -> Floats:
        """The inverse CDF, by Newton's method within the step of the grid that holds each."""
        if self._law.total == self._law.atoms.masses.sum():
            radii, masses = self._law.atoms
            return np.asarray(radii[masses.cumsum()[:-1].searchsorted(shares, "right")])
        step = self._shares.searchsorted(shares).clip(1, len(self._grid) - 1)
        start, stop = self._grid[step - 1], self._grid[step]
        u = (start + stop) / 2
        for _ in range(4):
            x = np.exp(u)
            slope = self._law.density(x) * sphere(x, self._law.dim) * x / self._law.total
            u = (u - (self._cdf(u) - shares) / np.maximum(slope, 1e-300)).clip(start, stop)
        return np.asarray(np.exp(u))

    def tail(self, radius: Floats) -> Floats:
        """The share of offspring beyond `radius`."""
        return 1 - self._law.integral(radius) / self._law.total

    def quantile(self, share: float) -> float:
        """The least radius that holds `share` of the offspring, to 1e-13 in the share."""
        radii, masses = self._law.atoms
        upper = self._law.integral(radii) / self._law.total
        if (at_atom := (upper - masses / self._law.total < share) & (share <= upper)).any():
            return float(radii[at_atom][0])
        step = int(self._shares.searchsorted(share).clip(1, len(self._grid) - 1))
        start, stop = self._grid[step - 1 : step + 1]
        return math.exp(_bisect(lambda u: float(self._cdf(np.asarray(u))) - share, start, stop))

    def _cdf(self, log_radius: Floats) -> Floats:
        return self._law.integral(np.exp(log_radius)) / self._law.total


def _bisect(rising: Callable[[float], float], start: float, stop: float) -> float:
    """The least place between `start` and `stop` at which a `rising` function reaches 0."""
    for _ in range(52):
        middle = (start + stop) / 2
        start, stop = (middle, stop) if rising(middle) < 0 else (start, middle)
    return stop
