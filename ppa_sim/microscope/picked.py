"""A process as it looks once it was picked: rounded to a grid, or snapped back into its window."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Grid, Pattern, PpaError, Window
from ppa_core.checks import as_count, as_generator, as_points
from ppa_core.surfaces.surface import check_flat
from ppa_core.types import Floats, Seed
from ppa_sim.origins import moved
from ppa_sim.process import Process, check_process, store_positive

_PROBES, _MOST_ROUNDS = 65_536, 100


@dataclass(frozen=True)
class Rounded:
    """A process whose points are rounded to pixels or voxels.

    This is the null model for positions in whole pixels. Their K rises in steps, which unrounded
    points never show.

    Parameters
    ----------
    process
        Any process.
    grid
        The positions to round to. `Grid.of(points)` finds the grid of your data.

    Examples
    --------
    >>> process = ppa.Rounded(ppa.CSR(20), ppa.Grid(origin=(0, 0), step=(1, 1)))
    >>> points = process.sample(ppa.Box((0, 0), (64, 64)), rng=0).points
    >>> bool((points == points.round()).all())
    True
    """

    process: Process
    grid: Grid

    def __post_init__(self) -> None:
        check_process(self.process)
        if not isinstance(self.grid, Grid):
            raise PpaError("not-a-grid", kind=type(self.grid).__name__)

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`."""
        pattern = self.process.sample(window, rng)
        return moved(pattern, self.grid.round(pattern.points, window), window)


@dataclass(frozen=True)
class Snapped:
    """A process whose points get an error, and are moved back if that takes them out of the window.

    This is the null model for data that were read with `outside="snap"`. Snapped points pile up on
    the boundary, most of all where it juts out. A test against uniform points would detect that
    pile. `Snapped.like` takes the parameters from your data.

    Parameters
    ----------
    process
        The process of the true positions.
    count
        The number of points that leave the window and are moved to its boundary.
    error
        The standard deviation of the normal error along each axis.

    Examples
    --------
    >>> square = ppa.Box((0, 0), (1, 1))
    >>> pattern = ppa.Snapped(ppa.CSR(200), count=5, error=0.02).sample(square, rng=0)
    >>> int((square.boundary_distance(pattern.points) == 0).sum())
    5
    """

    process: Process
    count: int
    error: float

    def __post_init__(self) -> None:
        check_process(self.process)
        as_count(self.count, "count")
        store_positive(self, "error")

    @classmethod
    def like(cls, picks: ArrayLike, window: Window, process: Process) -> Snapped:
        """The null model that misses the window as often and as far as your points do.

        Parameters
        ----------
        picks
            The (n, d) positions before they were snapped. Some must lie outside `window`.
        window
            The window into which they were snapped.
        process
            The process of the true positions, such as `CSR(n)`.

        Returns
        -------
        A `Snapped` process.
        """
        check_flat(window, "Snapping")
        observed = _gaps(as_points(picks, window.dim), window)
        if observed.size == 0:
            raise PpaError("nothing-snapped")
        probes = window.spread(_PROBES)
        steps = np.random.default_rng(0).standard_normal(probes.shape)
        error = observed.mean() / 0.63
        for _ in range(3):  # 0.63 errors is the mean gap beyond a plane, but walls differ
            if (gaps := _gaps(probes + error * steps, window)).size >= 100:
                error *= observed.mean() / gaps.mean()
        return cls(process, observed.size, error)

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`. Errors are drawn again until enough points leave it."""
        check_flat(window, "Snapping")
        generator = as_generator(rng)
        true = self.process.sample(window, generator)
        points, waiting, wanted = true.points.copy(), generator.permutation(true.n), int(self.count)
        for _ in range(_MOST_ROUNDS):
            errors = generator.normal(0, self.error, (len(waiting), window.dim))
            picks = true.points[waiting] + errors
            inside = window.contains(picks)
            strays = np.flatnonzero(~inside)[:wanted]
            points[waiting[inside]] = picks[inside]
            points[waiting[strays]] = window.nearest(picks[strays])
            waiting, wanted = np.delete(waiting, strays), wanted - len(strays)
            if wanted == 0:
                break
        return moved(true, points, window)


def _gaps(points: Floats, window: Window) -> Floats:
    return window.boundary_distance(points[~window.contains(points)])
