"""Clusters whose points sit on the sites of a randomly rotated template."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_theory.numerics.laws import from_atoms
from ppa_theory.numerics.numeric import PairShape
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.shapes.shape import Owners, Round

if TYPE_CHECKING:  # this loads SymPy
    from ppa_theory.symbolic.calculus.laws import Laws

_MOST_SITES = 200


@dataclass(frozen=True)
class Sites(Round):
    """The `points` of a template, about their centre. A `distinct` site holds at most one point."""

    points: tuple[tuple[float, ...], ...]
    distinct: bool = False

    @classmethod
    def declare(cls, points: ArrayLike, *, distinct: bool) -> Sites:
        """The template of these `points`, if they make one."""
        try:
            sites = np.array(points, dtype=np.float64)
        except (TypeError, ValueError):
            raise ValueError("The sites are not all numbers. Give one row for each.") from None
        if sites.ndim != 2 or sites.shape[1] not in (2, 3) or not len(sites):
            raise ValueError(
                f"The sites have the shape {sites.shape}. Give one row of 2 or 3 coordinates for "
                "each, as in [(0, 0), (1, 0)]."
            )
        if not (np.abs(sites) < 1e12).all():
            raise ValueError("A site is not finite, or too far out. Give them in units of scale.")
        if len(sites) > _MOST_SITES:
            raise ValueError(
                f"There are {len(sites)} sites. Give at most {_MOST_SITES}, or declare a kernel."
            )
        if distinct and len(sites) < 2:
            raise ValueError("With distinct=True, one site gives no pairs. Give two or more.")
        centred = sites - sites.mean(axis=0)
        return cls(sites.shape[1], tuple(map(tuple, centred.tolist())), distinct)

    @property
    def is_independent(self) -> bool:
        return False

    @property
    def most_points(self) -> float:
        return len(self.points) if self.distinct else np.inf

    def numbers(self, *, of_pairs: bool) -> PairShape:
        sites = np.array(self.points)
        if of_pairs:
            counted = ~np.eye(len(sites), dtype=bool) | (not self.distinct)
            sites = (sites[:, None] - sites)[counted]
        return from_atoms(np.linalg.norm(sites, axis=1), 1 / len(sites), self.dim)

    def laws(self) -> Laws:
        from ppa_theory.symbolic.calculus.laws import Atom, Laws
        from ppa_theory.symbolic.values import exact, exact_length

        atoms = zip(*self.numbers(of_pairs=True).atoms, strict=True)
        return Laws([(exact(mass), Atom(self.dim, exact_length(d))) for d, mass in atoms])

    def draw(self, owner: Owners, rng: np.random.Generator) -> Floats:
        sites = np.array(self.points)
        _, cluster, sizes = np.unique(owner, return_inverse=True, return_counts=True)
        if sizes.max(initial=0) > self.most_points:
            raise ValueError(
                f"A cluster has {sizes.max()} points for {len(sites)} distinct sites. "
                f'Give counts="fixed" and a mu of at most {len(sites)}.'
            )
        if self.distinct:
            place = np.empty(len(owner), dtype=np.intp)
            place[cluster.argsort(kind="stable")] = np.arange(len(owner))
            orders = rng.permuted(np.tile(np.arange(len(sites)), (len(sizes), 1)), axis=1)
            site = orders[cluster, place - (sizes.cumsum() - sizes)[cluster]]
        else:
            site = rng.integers(len(sites), size=len(owner))
        rotations = _rotations(len(sizes), self.dim, rng)
        return np.asarray(np.einsum("nij,nj->ni", rotations[cluster], sites[site]))


def _rotations(count: int, dim: int, rng: np.random.Generator) -> Floats:
    """Uniform rotations, as matrices."""
    from scipy.spatial.transform import Rotation

    quaternions = rng.standard_normal((count + 1, 4))  # SciPy takes no empty list
    if dim == 2:
        quaternions[:, :2] = 0  # these rotate about z only
    return np.asarray(Rotation.from_quat(quaternions).as_matrix()[:count, :dim, :dim])
