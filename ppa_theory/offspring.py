"""Where the offspring of a cluster lie about their parent, at unit scale."""

from dataclasses import dataclass

import numpy as np

from ppa_theory.numerics.quadrature import Floats
from ppa_theory.shapes.shape import Owners, Round, Shape, distance_of


@dataclass(frozen=True)
class Offspring:
    """The points of a cluster of this `shape`, relative to its centre (their parent)."""

    shape: Shape

    @property
    def is_independent(self) -> bool:
        """Whether the points are independent, given their parent. Those of a template are not."""
        return self.shape.origin.is_independent

    @property
    def is_radial(self) -> bool:
        """Whether the points are independent and have uniformly distributed directions."""
        return self.is_independent and self.shape.is_round

    @property
    def most(self) -> float:
        """The largest number of points that one cluster can have."""
        return self.shape.origin.most_points

    def draw(self, owner: Owners, rng: np.random.Generator) -> Floats:
        """The offsets from their parents, of points whose clusters are numbered by `owner`."""
        return self.shape.draw(np.asarray(owner), rng)

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        """The distances of `n` offspring from their parents."""
        if isinstance(self.shape, Round):
            return distance_of(self.shape).sample(n, rng)
        return np.asarray(np.linalg.norm(self.draw(np.arange(n), rng), axis=1))

    def tail(self, radius: Floats) -> Floats:
        """The share of offspring beyond `radius`."""
        return distance_of(self.shape).tail(radius)

    def quantile(self, share: float) -> float:
        """The least radius that holds `share` of the offspring."""
        return distance_of(self.shape).quantile(share)
