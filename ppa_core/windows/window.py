"""What estimators and simulators may ask of a region, whatever its shape."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.checks import as_count, as_generator, as_points, as_radii, check_choice
from ppa_core.errors import PpaError
from ppa_core.io.provenance import FromFiles
from ppa_core.types import Bools, Floats, Ints, Seed
from ppa_core.windows.geometry import shell_counts
from ppa_core.windows.sobol import Sobol

UNIT_BALL_VOLUME = {2: math.pi, 3: 4 * math.pi / 3}
VOLUME_METHODS = ("boundary", "voxels", "monte-carlo")

_LARGEST_BATCH = 2**20


class Window(FromFiles, ABC):
    """The region W in which points could have been observed: the base class of all windows.

    Use one of `Box`, `Polygon`, `Mask`, `Mesh`, `Prism` and `Surface`. The boundary belongs to the
    window. In 2D, "volume" means area and "ball" means disc. The edge corrections use only the
    methods of this class, so they all work in a subclass that implements them.

    Examples
    --------
    >>> window = ppa.Box((0, 0), (4, 3))
    >>> window.contains([(1, 1), (5, 1)]).tolist(), window.boundary_distance([(1, 1)]).tolist()
    ([True, False], [1.0])
    """

    #: Whether `sphere_share` is much quicker when it gets all the radii of a centre at once.
    spheres_by_center: ClassVar[bool] = False

    @property
    @abstractmethod
    def dim(self) -> int:
        """The number of coordinates of a point, 2 or 3."""

    @property
    def intrinsic_dim(self) -> int:
        """The power of length that `volume` has: `dim`, but 2 for a Surface."""
        return self.dim

    @property
    @abstractmethod
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and upper corners of the bounding box."""

    @property
    @abstractmethod
    def volume(self) -> float:
        """The size |W| of the window: an area in 2D and a volume in 3D."""

    @property
    @abstractmethod
    def surface(self) -> float:
        """The size of the boundary: a perimeter in 2D and an area in 3D."""

    @abstractmethod
    def contains(self, points: ArrayLike) -> Bools:
        """Whether each of the (n, dim) `points` lies in the window or on its boundary."""

    @abstractmethod
    def nearest(self, points: ArrayLike) -> Floats:
        """The position in the window that is closest to each of the (n, dim) `points`."""

    @abstractmethod
    def boundary_distance(self, points: ArrayLike) -> Floats:
        """The distance from each of the (n, dim) `points` to the boundary."""

    def sample(self, n: int, rng: Seed = None) -> Floats:
        """Draw independent, uniformly distributed points in the window.

        Parameters
        ----------
        n
            The number of points.
        rng
            A seed or a NumPy Generator. The default gives other points each time.

        Returns
        -------
        ndarray
            The points, with shape (n, dim).

        Examples
        --------
        >>> ppa.Box((0, 0), (4, 3)).sample(5, rng=0).shape
        (5, 2)
        """
        generator = as_generator(rng)
        return self._fill(as_count(n, "n"), lambda size: generator.random((size, self.dim + 1)))

    def spread(self, n: int) -> Floats:
        """`n` quasi-random points, which cover the window evenly and are the same on every call."""
        sequence = Sobol(self.dim + 1)
        # Sobol's points are balanced in runs of a power of 2.
        return self._fill(
            as_count(n, "n"), lambda size: sequence.random(2 ** (size - 1).bit_length())
        )

    def ball_volume(
        self,
        centers: ArrayLike,
        r: ArrayLike,
        *,
        inner: ArrayLike = 0.0,
        method: str = "boundary",
        samples: int = 1000,
        rng: Seed = None,
    ) -> Floats:
        """The volume of the part of a ball that lies inside the window.

        Parameters
        ----------
        centers
            The centres of the balls, as an (n, dim) array. They must lie in the window.
        r
            One radius, or a list of radii.
        inner
            The radius of a smaller ball that is left out, which leaves a shell. Give one radius,
            or one for each of `r`.
        method
            "boundary" is exact. The other two are those of Martinez-Sanchez et al. (2022):
            "voxels" counts the voxel centres of a `Mask`, and "monte-carlo" tests random points.
        samples, rng
            For "monte-carlo", the number of random points in each ball, and their seed.

        Returns
        -------
        ndarray
            The volumes, with a row for each centre and a column for each radius.

        Examples
        --------
        >>> areas = ppa.Box((0, 0), (4, 4)).ball_volume([(2, 2), (0, 0)], 1)
        >>> (areas / np.pi).round(2).tolist()
        [[1.0], [0.25]]
        """
        check_choice(method, "volume method", VOLUME_METHODS)
        points, outer, cores = as_points(centers, self.dim), as_radii(r), as_radii(inner)
        if len(cores) not in (1, len(outer)) or (cores > outer).any():
            raise PpaError("bad-inner-radii")
        if outside := np.count_nonzero(~self.contains(points)):
            raise PpaError("centres-outside", count=outside, total=len(points))
        cores = np.broadcast_to(cores, outer.shape)
        if method == "monte-carlo":
            count, generator = as_count(samples, "samples", minimum=1), as_generator(rng)
            shares = shell_counts.sampled_shares(
                self.contains, points, cores, outer, count, generator
            )
            return np.asarray(
                shares * UNIT_BALL_VOLUME[self.dim] * (outer**self.dim - cores**self.dim)
            )
        if method == "voxels":
            return self._counted_volumes(points, cores, outer)
        if not cores.any():
            return self._ball_volumes(points, outer)
        larger, smaller = np.hsplit(self._ball_volumes(points, np.append(outer, cores)), 2)
        return np.asarray(larger - smaller)

    @abstractmethod
    def _ball_volumes(self, centers: Floats, r: Floats) -> Floats:
        """The exact volumes."""

    def _counted_volumes(self, centers: Floats, inner: Floats, outer: Floats) -> Floats:
        """The volume of the voxels whose centres lie in each shell about each centre."""
        raise PpaError("window-without-voxels", kind=type(self).__name__)

    @abstractmethod
    def _place(self, uniform: Floats) -> Floats:
        """Uniform points of W from rows of dim + 1 numbers in [0, 1). It may reject some rows."""

    def _fill(self, n: int, draw: Callable[[int], Floats]) -> Floats:
        batches, placed, drawn = [np.empty((0, self.dim))], 0, 0
        while placed < n:
            uniform = draw(
                min(math.ceil((n - placed) * (drawn + 1) / (placed + 1)), _LARGEST_BATCH)
            )
            batches.append(self._place(uniform))
            placed, drawn = placed + len(batches[-1]), drawn + len(uniform)
        return np.vstack(batches)[:n]

    # The edge corrections call the methods below for every pair, so they trust their arguments.

    @abstractmethod
    def sphere_share(self, points: Floats, index: Ints, radius: Floats) -> Floats:
        """For each k, the fraction inside W of the sphere of `radius[k]` at `points[index[k]]`."""

    @abstractmethod
    def overlap_share(self, points: Floats, i: Ints, others: Floats, j: Ints) -> Floats:
        """|W ∩ (W + h)| / |W| at each shift h = `points[i[k]] - others[j[k]]`."""

    @abstractmethod
    def mean_overlap_share(self, distance: Floats) -> Floats:
        """`overlap_share` averaged over all directions of a shift of each length."""

    @abstractmethod
    def clear_shift(self, reach: float) -> float:
        """The shortest shift after which W no longer overlaps itself.

        If that is longer than `reach`, any length above `reach` may be returned.
        """

    @abstractmethod
    def clear_sphere(self, reach: float) -> float:
        """The smallest radius at which a sphere around some point of W lies wholly outside W.

        If that is larger than `reach`, any radius above `reach` may be returned.
        """
