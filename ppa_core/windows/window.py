"""What estimators and simulators may ask of a region, whatever its shape."""

import math
from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from ppa_core.types import Bools, Floats, Ints, Seed

UNIT_BALL_VOLUME = {2: math.pi, 3: 4 * math.pi / 3}


class Window(ABC):
    """A closed, bounded region W in 2D or 3D. In 2D, read area for volume and disc for ball.

    The edge corrections use only these methods, so a new shape gets all of them.
    """

    @property
    @abstractmethod
    def dim(self) -> int:
        """2 or 3."""

    @property
    @abstractmethod
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and upper corners of the bounding box."""

    @property
    @abstractmethod
    def volume(self) -> float:
        """|W|."""

    @property
    @abstractmethod
    def surface(self) -> float:
        """The size of the boundary: a perimeter in 2D and an area in 3D."""

    @property
    @abstractmethod
    def thickness(self) -> float:
        """The thinnest extent: the shortest shift that takes W clear of itself."""

    @abstractmethod
    def contains(self, points: ArrayLike) -> Bools:
        """Whether each point lies in W or on its boundary."""

    @abstractmethod
    def nearest(self, points: ArrayLike) -> Floats:
        """The position in W that is closest to each point."""

    @abstractmethod
    def sample(self, n: int, rng: Seed = None) -> Floats:
        """`n` independent uniform points, as an (n, dim) array."""

    @abstractmethod
    def boundary_distance(self, points: ArrayLike) -> Floats:
        """The distance from each point to the boundary."""

    @abstractmethod
    def ball_volume(self, centers: ArrayLike, r: ArrayLike) -> Floats:
        """The volume of ball ∩ W about centres in W, with shape (len(centers), len(r))."""

    # The methods below run once for every pair of points, so they trust their arguments.

    @abstractmethod
    def sphere_share(self, points: Floats, index: Ints, radius: Floats) -> Floats:
        """The share inside W of the sphere of `radius[k]` about `points[index[k]]`."""

    @abstractmethod
    def overlap_share(self, points: Floats, i: Ints, others: Floats, j: Ints) -> Floats:
        """|W ∩ (W + h)| / |W| at each shift h = `points[i[k]] - others[j[k]]`."""

    @abstractmethod
    def mean_overlap_share(self, distance: Floats) -> Floats:
        """`overlap_share` averaged over all directions of a shift of each length."""
