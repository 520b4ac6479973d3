"""How precisely any unbiased estimator can find the scale, from the Fisher information.

The estimator is told which points share a cluster, and sees every cluster whole. With f the kernel
at unit scale, one point tells J = E[ψ²] about the logarithm of the scale if its centre is known,
where ψ = dim + r f'/f. A cluster of n points whose centre is unknown tells n J less the variance of
its score Σψ given the points' relative positions.

That loss is at least Cov(Σψ, T)² / Var T for any T whose mean given those positions is 0. For a
vector field a, integration by parts over the centre shows that

    T = Σ_i div a(x_i) + Σ_i a(x_i) · Σ_j ∇log f(x_j)

is one. With a = w(r) x, t = w ψ + r w' and I = E|∇log f|², the loss is thus at least

    n E[ψ t]² / (E[t²] + (n - 1) (E[w² r²] I + E[w (ψ - dim)]²) / dim).

For the Gaussian, w = 1 gives J at any n, which is the whole loss.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from ppa_theory.counts import CountsLike, count_law
from ppa_theory.numerics.profile import Profile, numeric
from ppa_theory.numerics.quadrature import Floats, rule_between
from ppa_theory.numerics.tables import sphere
from ppa_theory.symbolic.calculus.pieces import smooth
from ppa_theory.symbols import Expr, r

# The widths ρ of the weights w = 1 / (1 + r²/ρ²) that are tried, in units of the kernel's size.
_WIDTHS = np.exp2(np.arange(-6, 20, 0.25))
# Panels close in on each break by these shares of its radius, since f'²/f may be singular there.
_TOWARDS_BREAK = 10.0 ** -np.arange(1, 13)
_LARGEST_COUNT = 4096  # beyond it the loss is left out, which keeps the bound and barely moves it


@dataclass(frozen=True)
class PrecisionLimit:
    """The best possible precision of the scale, as `ClusterModel.precision_limit` returns it.

    Attributes
    ----------
    rmse
        No unbiased estimator of the scale has a smaller relative root-mean-square error.
        `float(limit)` gives this value.
    known_centres
        The same limit for an estimator that is given the centres of the clusters.
    information
        The Fisher information of one point about log(scale), if its centre is known.
    kind
        What kind of bound `rmse` is:

        - "exact": the Cramér-Rao bound for unknown centres. Gaussian clusters have this kind.
        - "bound": a value at or below that bound. It includes only a part of the information that
          is lost because the centres are unknown.
        - "non-regular": a bound for known centres. The kernel has a step or a steep edge, so the
          information is infinite and the Cramér-Rao bound does not apply. With unknown centres the
          smallest error can be many times larger.
    """

    rmse: float
    known_centres: float
    information: float
    kind: str

    def __float__(self) -> float:
        return self.rmse


def is_function(kernel: Expr) -> bool:
    """Whether `kernel` has a value and a slope at each radius that are quick to compute."""
    return not kernel.has(sp.DiracDelta, sp.Integral)


def precision_limit(
    kernel: Expr, dim: int, clusters: float, mu: float, counts: CountsLike
) -> PrecisionLimit:
    """The limit for this many `clusters`, whose `counts` have the mean `mu`."""
    sizes = np.arange(1.0, _LARGEST_COUNT + 1)
    chances, shape = count_law(counts, mu).pmf(sizes), _scored(kernel, dim)
    if math.isinf(shape.information):
        bound = shape.non_regular_bound(clusters * mu)
        return PrecisionLimit(bound, bound, math.inf, "non-regular")
    # Summed term by term, the information keeps its digits where nearly all clusters are single.
    kept = chances @ (sizes * shape.information - shape.loss(sizes))
    if (beyond := mu - chances @ sizes) > 1e-9 * mu:
        lost = shape.information * count_law(counts, mu).sf(_LARGEST_COUNT) * shape.is_gaussian
        kept += beyond * shape.information - lost
    return PrecisionLimit(
        1 / math.sqrt(clusters * kept) if clusters * kept > 0 else math.inf,
        1 / math.sqrt(clusters * mu * shape.information),
        shape.information,
        "exact" if shape.is_gaussian else "bound",
    )


class _ScoredKernel:
    """A kernel with its score ψ, at the nodes of a quadrature over the distance from the centre."""

    def __init__(self, kernel: Expr, dim: int) -> None:
        self._dim, self._profile = dim, Profile(kernel, dim)
        self._slope = numeric(smooth(kernel.diff(r)))
        table, breaks = self._profile.table, self._profile.breaks
        near = np.outer(breaks, 1 + np.append(_TOWARDS_BREAK, -_TOWARDS_BREAK))
        self._knots = np.union1d(table.knots, near.clip(*table.knots[[0, -1]]))
        self._total = table.total

        x, weights = rule_between(self._knots[0], self._knots[-1], self._knots)
        shares = weights * self._distance_density(x)
        self._r, self._shares = x[shares > 0], shares[shares > 0]
        self._score = dim + self._r * self._slope(self._r) / self._profile(self._r)
        # A score has the mean 0, unless a step hides a part of it.
        regular = abs(self._shares @ self._score) < 1e-6 and all(map(self._is_gentle, breaks))
        self.information = float(self._shares @ self._score**2) if regular else math.inf

        terms = self._shares * ((self._score - dim) / self._r) ** 2
        at_pole = terms[self._r < 100 * self._knots[0]].sum() > 1e-6 * terms.sum()
        self._about_centre = math.inf if at_pole else float(terms.sum())
        # Cauchy-Schwarz gives E[r²] I ≥ dim², with equality for the Gaussian alone.
        self.is_gaussian = math.isclose(self._shares @ self._r**2 * self._about_centre, dim**2)

    def loss(self, sizes: Floats) -> Floats:
        """The least information that an unknown centre costs a cluster of each of these `sizes`."""
        if math.isinf(self._about_centre):  # the point nearest to a pole all but marks the centre
            return np.where(sizes == 1, self.information, 0.0)
        shares, score = self._shares, self._score
        w = 1 / (1 + (self._r / (self._profile.size * _WIDTHS[:, None])) ** 2)
        t = w * score - 2 * w * (1 - w)
        spread, pull = (w * self._r) ** 2 @ shares, (w * (score - self._dim)) @ shares
        by_pair = (spread * self._about_centre + pull**2) / self._dim
        n = sizes[:, None]
        losses = n * ((score * t) @ shares) ** 2 / (t**2 @ shares + (n - 1) * by_pair)
        return np.where(sizes == 1, self.information, losses.max(axis=1))

    def non_regular_bound(self, n: float) -> float:
        """A bound on the relative error from `n` points with known centres, without derivatives.

        In a uniform ball the furthest point is sufficient and complete, so its unbiased multiple is
        the best estimator. Otherwise, let A be the Hellinger affinity of the data at two scales a
        factor e^δ apart. Cauchy-Schwarz gives (mean₁ - mean₂)² ≤ (sd₁ + sd₂)² (1 - A²) / A², so the
        error is at least tanh(δ/2) A / √(1 - A²), for every δ.
        """
        inside = self._profile(self._r)
        if np.ptp(inside) <= 1e-12 * inside.max() and len(self._profile.breaks) == 1:
            return 1 / math.sqrt(self._dim * n * (self._dim * n + 2))
        steps = np.geomspace(max(1e-3 / max(n, 1), 1e-12), 3, 200)
        gaps = np.array([self._hellinger(step) for step in steps]).clip(1e-300, 1)
        with np.errstate(divide="ignore", over="ignore"):
            return float(np.max(np.tanh(steps / 2) / np.sqrt(np.expm1(-2 * n * np.log1p(-gaps)))))

    def _hellinger(self, step: float) -> float:
        """1 less the affinity of one point at two scales whose logarithms differ by `step`."""
        factor = math.exp(step)
        knots = np.union1d(self._knots, factor * self._knots)
        x, weights = rule_between(knots[0], knots[-1], knots)
        here, there = self._distance_density(x), self._distance_density(x / factor) / factor
        return float(weights @ (np.sqrt(here) - np.sqrt(there)) ** 2 / 2)

    def _distance_density(self, x: Floats) -> Floats:
        return np.asarray(self._profile(x).clip(0) * sphere(x, self._dim) / self._total)

    def _is_gentle(self, radius: float) -> bool:
        """Whether f has no step at this break, and the integral of f'²/f converges briskly."""
        gaps = radius * np.array([1e-7, 1e-9])
        sides = radius + np.array([-gaps, gaps])
        values = self._profile(sides)
        jumps = np.abs(values[0] - values[1])
        with np.errstate(divide="ignore", invalid="ignore"):
            masses = gaps * np.where(values > 0, self._slope(sides) ** 2 / values, 0).sum(axis=0)
        no_step = jumps[1] <= 0.4 * jumps[0] + 1e-14 * values.max()
        return bool(no_step and masses[1] <= 0.4 * masses[0])


@lru_cache(maxsize=128)
def _scored(kernel: Expr, dim: int) -> _ScoredKernel:
    return _ScoredKernel(kernel, dim)
