"""Matérn's second hard-core process: regular points whose K is known exactly."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError, Window
from ppa_core.checks import as_generator, as_radii
from ppa_core.pattern import unchecked_pattern
from ppa_core.types import Floats, Seed
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_sim.process import box_around, check_size, check_window, store_positive


@dataclass(frozen=True)
class MaternII:
    """Regular points with an exact K: Matérn's second hard-core process.

    Poisson points are born in a random order. A point is kept if no older point, kept or not, lies
    within `distance` of it. Points outside the window count too, so the pattern is exact up to the
    edge.

    Parameters
    ----------
    intensity
        The mean number of kept points per unit area or volume. It must be below 1 over the area or
        volume of a ball of radius `distance`.
    distance
        The smallest possible distance between two points.

    Examples
    --------
    >>> pattern = ppa.MaternII(intensity=100, distance=0.04).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> float(ppa.ripley_k(pattern, 0.039).values[0])
    0.0
    """

    _: KW_ONLY
    intensity: float
    distance: float

    def __post_init__(self) -> None:
        store_positive(self, "intensity", "distance")

    def k(self, r: ArrayLike, *, dim: int) -> Floats:
        """The true K at the radii `r`, in `dim` dimensions."""
        from ppa_theory.numerics.quadrature import rule

        radii, reach = as_radii(r), 2 * self.distance  # beyond which g is 1
        d, weights = rule(np.full_like(radii, self.distance), radii.clip(self.distance, reach))
        pcf = self.pcf(d.ravel(), dim=dim).reshape(d.shape)
        near = (weights * pcf * dim * d ** (dim - 1)).sum(axis=1)
        k = UNIT_BALL_VOLUME[dim] * (near + radii.clip(reach) ** dim - reach**dim)
        return np.reshape(k, np.shape(r))

    def pcf(self, r: ArrayLike, *, dim: int) -> Floats:
        """The true g(r), from the chance that each of two points is the oldest about itself."""
        radii, (ball, births) = as_radii(r), self._ball_and_births(dim)
        t = (radii / (2 * self.distance)).clip(0.5, 1)
        if dim == 2:
            lens = 2 / np.pi * (np.arccos(t) - t * np.sqrt(1 - t**2))
        else:
            lens = 1 - 1.5 * t + 0.5 * t**3
        union = ball * (2 - lens)
        pairs = 2 * (self.intensity + np.expm1(-births * union) / union) / (union - ball)
        return np.where(radii > self.distance, pairs / self.intensity**2, 0).reshape(np.shape(r))

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`."""
        from scipy.spatial import cKDTree

        region, generator = box_around(check_window(window), self.distance), as_generator(rng)
        births = check_size(self._ball_and_births(window.dim)[1] * region.volume, bytes_each=160)
        points = region.sample(generator.poisson(births), generator)
        tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
        younger = tree.query_pairs(self.distance, output_type="ndarray")[:, 1]
        kept = np.delete(points, younger, axis=0)
        kept = kept.compress(window.contains(kept), axis=0)
        order = generator.permutation(len(kept))  # the oldest points have more room about them
        return unchecked_pattern(kept.take(order, axis=0), window)

    def _ball_and_births(self, dim: int) -> tuple[float, float]:
        """The volume that a point clears, and the intensity before any is removed."""
        ball = UNIT_BALL_VOLUME[dim] * self.distance**dim
        if self.intensity * ball >= 1:
            raise PpaError("matern-too-dense", dim=dim, distance=self.distance, most=1 / ball)
        return ball, float(-np.log1p(-self.intensity * ball) / ball)
