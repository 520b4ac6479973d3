"""A cluster's kernel as two tables, in units of the radius that holds half of its points."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from ppa_core import PpaError
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.likelihood.chains.blur import (
    LEVELS,
    RADII,
    blurred_densities,
    gaussian_half_radius,
)

if TYPE_CHECKING:
    from ppa_theory import ClusterModel

_KNOTS, _RUNG = 512, 1.1
_CANDIDATES = np.geomspace(1, 1e4, 400)
# The kernel is cut where it falls to this share of the even intensity beneath it, or leaves out
# this share of its points. What lies beyond is spread evenly, and is not counted as background.
_STEP, _NEGLIGIBLE = 0.1, 1e-6
# A kernel is sharp if it ends within this many half radii.
_SHARP = 2.5
#: A sharp edge pins each centre between its outermost points, where no chain can move it. An error
#: of this many half radii frees it.
LEAST_ERROR = 0.1


class Profile(NamedTuple):
    """The `density` at a radius r and the share `within` it, at even steps of r / (1 + r).

    Both end at `reach`, and `knots` is the number of steps to a unit of r / (1 + r). `density` has
    a row for each level of error, as in `blur`, and `within` is that of the `usual` error. That and
    the `widest` one are the squares of the half radii that they would give alone.
    """

    density: Floats
    within: Floats
    knots: float
    reach: float
    usual: float
    widest: float


@dataclass(frozen=True, eq=False)
class Kernel:
    """The share of a cluster's points beyond each radius, and its half radius at unit scale."""

    dim: int
    tail_at_unit_scale: Callable[[Floats], Floats]
    half_radius: float

    @property
    def is_sharp(self) -> bool:
        """Whether its points need the `LEAST_ERROR`."""
        return self.holding(0.9999) < _SHARP

    @property
    def is_hollow(self) -> bool:
        """Whether its points lie in a wall, as those of a ring do."""
        return bool(self.tail(np.array([0.7]))[0] > 0.95)

    def tail(self, r: Floats) -> Floats:
        """The share beyond `r` half radii."""
        return np.asarray(self.tail_at_unit_scale(np.maximum(r, 1e-30) * self.half_radius)).clip(0)

    def holding(self, share: float) -> float:
        """The least of the candidate radii that holds `share` of the points."""
        return float(_CANDIDATES[min(int(np.sum(self._tails > 1 - share)), len(_CANDIDATES) - 1)])

    @cached_property
    def _tails(self) -> Floats:
        return self.tail(_CANDIDATES)

    @cached_property
    def _blurred(self) -> Floats:
        return np.log(blurred_densities(self.tail, self.dim) + 1e-30)

    def reach(self, crowding: float, background: float) -> float:
        """Where to cut it, for κ · half radius^dim and background points per clustered one."""
        r, tail = _CANDIDATES, self._tails
        density = -np.diff(tail) / np.diff(UNIT_BALL_VOLUME[self.dim] * r**self.dim)
        matters = np.flatnonzero(density > _STEP * crowding * (tail[1:] + background))
        faded = r[min(matters[-1] + 2, len(r) - 1)] if len(matters) else 0
        return min(max(float(faded), self.holding(0.8) * 1.2), self.holding(1 - _NEGLIGIBLE))

    def profile(self, reach: float, radius: float, variances: Floats, more: float = 0.0) -> Profile:
        """The tables out to `reach`, for clusters of this half `radius` under these errors.

        Their `variances` may grow by so much `more`. A density is the mean over a shell, so a pole
        does no harm.
        """
        factor = gaussian_half_radius(self.dim) ** 2
        usual, widest = factor * float(variances.mean()), factor * (float(variances.max()) + more)
        level, highest = (math.sqrt(each / (each + radius**2)) for each in (usual, widest))
        if highest:
            reach = max(reach, min(1.15 + 3 * highest, kernel_of(None, self.dim).holding(0.998)))
            reach = _RUNG ** math.ceil(math.log(reach, _RUNG))  # so that tables are used again
        r, shells, density, within = _tables(self, reach)
        if highest:
            blurred = np.exp([np.interp(r, RADII, each) for each in self._blurred])
            density = np.vstack([density, blurred, blurred[-1]])
            row, part = divmod(level * LEVELS, 1)
            shares = (np.array([1 - part, part]) @ density[int(row) : int(row) + 2]) * shells
            within = (shares.cumsum() - shares / 2).clip(max=1)
            density *= within[-1] / (density @ shells)[:, None]
        tables = np.hstack([density, density[:, -1:]]), np.append(within, within[-1])
        return Profile(*tables, _KNOTS * (1 + reach) / reach, float(reach), usual, widest)


@lru_cache(maxsize=256)
def _tables(kernel: Kernel, reach: float) -> tuple[Floats, Floats, Floats, Floats]:
    """The radii, the volumes of their shells, and with no error the density and share within."""
    end = reach / (1 + reach)
    steps = np.arange(_KNOTS + 1) * end / _KNOTS
    edges = np.concatenate(
        [[0], (steps[1:] + steps[:-1]) / 2, [min(end * (1 + 0.5 / _KNOTS), (1 + end) / 2)]]
    )
    r, edges = steps / (1 - steps), edges / (1 - edges)
    shells = np.diff(UNIT_BALL_VOLUME[kernel.dim] * edges**kernel.dim)
    return r, shells, (-np.diff(kernel.tail(edges))[None] / shells).clip(0), 1 - kernel.tail(r)


@lru_cache(maxsize=32)
def kernel_of(model: ClusterModel | None, dim: int) -> Kernel:
    """The kernel of `model`. Without one it is Gaussian."""
    if model is not None:
        if not model.offspring.is_radial:
            raise PpaError("model-not-radial", name=model.name, method="The likelihood")
        return Kernel(dim, model.offspring.tail, float(model.quantile(0.5)))
    return Kernel(dim, lambda r: special.gammaincc(dim / 2, r**2 / 2), gaussian_half_radius(dim))
