"""The null model for points whose window is their own convex hull."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, Window
from ppa_core.checks import as_count, as_generator, as_points, check_choice
from ppa_core.pattern import unchecked_pattern
from ppa_core.types import Floats, Seed
from ppa_core.windows.hull import convex_hull
from ppa_sim.particles.hard_core import pack
from ppa_sim.particles.packing import Spheres, check_particle
from ppa_sim.process import check_window


@dataclass(frozen=True, eq=False, repr=False)
class WithinHull:
    """The null model for points whose window is their own convex hull.

    The corners of the hull stay in place, and the other points are uniform inside it. This is the
    exact conditional distribution for uniform points in any convex region. Plain `CSR` in the hull
    never touches the boundary, and would make random data look regular. `WithinHull.of` takes the
    parameters from your data.

    Parameters
    ----------
    n
        The number of points, including the corners.
    corners
        The (k, d) corners of the hull.
    radius, method, sweeps
        With a `radius`, the points are hard spheres, as in `HardCore`.

    Examples
    --------
    >>> window, null = ppa.WithinHull.of(np.random.default_rng(0).random((50, 2)))
    >>> null.sample(window, rng=1).n
    50
    """

    n: int
    corners: Floats
    _: KW_ONLY
    radius: float | None = None
    method: str = "sequential"
    sweeps: int = 200

    def __post_init__(self) -> None:
        object.__setattr__(self, "corners", as_points(self.corners))
        as_count(self.n, "n", minimum=len(self.corners))
        check_particle(self.radius, None)
        check_choice(self.method, "method", ("sequential", "equilibrium"))
        as_count(self.sweeps, "sweeps", minimum=1)

    @classmethod
    def of(
        cls, points: ArrayLike, *, radius: float | None = None, method: str = "sequential"
    ) -> tuple[Window, WithinHull]:
        """The convex hull of your points, and the null model to use in it.

        Parameters
        ----------
        points
            The (n, d) observed positions.
        radius, method
            With a `radius`, the points are hard spheres, as in `HardCore`.

        Returns
        -------
        The hull as a window, and the null model.
        """
        window, corners = convex_hull(points)
        return window, cls(len(as_points(points)), corners, radius=radius, method=method)

    def __repr__(self) -> str:
        size = "" if self.radius is None else f", radius {self.radius:g}"
        return f"WithinHull({self.n} points, {len(self.corners)} corners{size})"

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`, which must be the hull."""
        generator, n = as_generator(rng), int(self.n)
        if self.radius is None:
            _check_corners(self, check_window(window))
            inner = window.sample(n - len(self.corners), generator)
            # In random order, so that a corner may fall to either of two kinds.
            points = np.concatenate([self.corners, inner]).take(generator.permutation(n), axis=0)
            return unchecked_pattern(points, window)
        packing = Spheres(check_window(window), n, generator, self.radius)
        packing.pin(self.corners)
        pack(packing, self.method, int(self.sweeps))
        return packing.pattern()


@lru_cache(maxsize=1)  # once for all the simulations of a test
def _check_corners(null: WithinHull, window: Window) -> None:
    Pattern(null.corners, window)
