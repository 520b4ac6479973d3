"""Testing whether neighbours prefer some places in a particle's frame, and finding those."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field, fields
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PointTable
from ppa_core.types import Bools, Floats, Ints, Progress, Seed
from ppa_estimators.inference.number import NumberTest
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.inference.verdicts import HypothesisTest
from ppa_estimators.orientations.boxes import Boxes, Excess
from ppa_estimators.orientations.default import as_nulls, tested
from ppa_estimators.orientations.frame_map import cell_counts, own_offsets
from ppa_estimators.orientations.nulls.redrawn import OrientationNull, measured
from ppa_estimators.orientations.particles import Neighbours, Particles, Positions, neighbours

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from scipy.spatial.transform import Rotation

CELLS_IN_REACH = 16
_MOST_SITES, _SHIFTS = 12, 20


@dataclass(frozen=True)
class Site:
    """A position in the particle's frame where neighbours gather.

    Attributes
    ----------
    x, y, z
        The position of the peak.
    distance
        The distance of the peak from the particle's centre.
    side
        The side of the cube in which the excess was found.
    observed, expected
        The number of neighbours in that cube, and the number expected by chance.
    p_value
        The p-value, adjusted for all the positions that were searched.
    """

    x: float
    y: float
    z: float
    distance: float
    side: float
    observed: float
    expected: float
    p_value: float


@dataclass(frozen=True, repr=False, eq=False)
class NeighborTest(HypothesisTest):
    """The result of `neighbor_test`. The `verdict` is "related" if neighbours prefer a position.

    Attributes
    ----------
    p_value
        The p-value of the global test.
    sites
        Up to 12 significant `Site` objects, the clearest first. Each represents all its copies
        under the symmetry.
    null
        The null model that gave the p-value.
    alpha
        The significance level.
    has_more_sites
        Whether there are more than 12 sites.
    """

    p_value: float
    sites: list[Site]
    null: OrientationNull
    alpha: float
    _excess: Excess = field(repr=False)
    has_more_sites: bool = False

    @property
    def n_sim(self) -> int:
        """The number of simulations."""
        return len(self._excess.largest) - 1

    def _finding(self) -> str:
        return "related"

    def all_p_values(self) -> Floats:
        """The p-value of the data, and then that which each simulation would get in its place."""
        return self._excess.all_p_values()

    def __repr__(self) -> str:
        count = f"{'over ' if self.has_more_sites else ''}{len(self.sites)}"
        return f"NeighborTest({count} sites, global p = {self.p_value:.3g}, {self.null})"

    def to_frame(self) -> pd.DataFrame:
        """One row for each site."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.sites), columns=[each.name for each in fields(Site)])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the largest excess of neighbours in the data and in the simulations.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        largest, name = self._excess.largest, "largest excess of neighbours (standard deviations)"
        return NumberTest(largest[0], largest[1:], self.alpha, "greater", name).plot(ax)


def neighbor_test(
    particles: Particles,
    r_max: float,
    *,
    other: ArrayLike | Pattern | PointTable | Particles | Positions | None = None,
    null: str | OrientationNull | None = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> NeighborTest:
    """Test whether neighbours prefer some positions in a particle's own frame.

    Neighbours are counted in overlapping cubes with sides of 1/8, 1/4 and 1/2 of `r_max`. The
    statistic is the largest excess in any cube, in standard deviations. The simulations keep the
    positions and change the orientations.

    Parameters
    ----------
    particles
        The positions and orientations.
    r_max
        The largest distance between neighbours, in a straight line.
    other
        The positions of another kind of particle, to use as the neighbours.
    null
        "shuffle", "spin", "uniform", "uniform-spin" or an `OrientationNull`. By default double
        picks are left out, and the data must reject several nulls, which allow for a preferred
        orientation and for an axis that neighbours share. The result is that of the first null that
        is not rejected, or else the one with the largest p-value.
    n_sim
        The number of simulations. The smallest possible p-value is 1 / (n_sim + 1).
    alpha
        The significance level.
    rng
        The seed or generator for the simulations.
    executor
        Runs the simulations in parallel, as in `envelope`. The result does not depend on it.
    progress
        A function that is called with the number of simulations done and their total.

    Returns
    -------
    NeighborTest
        The verdict, the p-value and the positions that neighbours prefer.

    Examples
    --------
    >>> chains = ppa.Chains(30, 4, step=(20, 0, 0), turn=(0, 0, 60))
    >>> particles = ppa.Particles(*chains.sample_oriented(ppa.Box((0, 0, 0), (500,) * 3), rng=0))
    >>> round(ppa.neighbor_test(particles, 30, null="shuffle", n_sim=19, rng=0).sites[0].distance)
    20
    """
    others = None if other is None else Positions.of(other)
    nulls, boxes = as_nulls(particles, null, others), cubes()
    particles = nulls[0].particles
    check_level(n_sim, alpha, bytes_each=4 * len(boxes.sides))
    pairs = neighbours(particles, r_max, others)
    count = partial(cube_counts, pairs, particles.group, cell := r_max / CELLS_IN_REACH)
    offsets = own_offsets(pairs, particles.rotations) / cell

    def against(chance: OrientationNull) -> NeighborTest:
        excess = Excess.of(measured(count, chance, n_sim, rng, executor, progress))
        sites = _sites(excess, alpha, offsets, particles.group, cell)
        p_value, has_more = float(excess.all_p_values()[0]), len(sites) > _MOST_SITES
        return NeighborTest(p_value, sites[:_MOST_SITES], chance, alpha, excess, has_more)

    return tested(against, nulls)


@cache
def cubes() -> Boxes:
    """The cubes about a particle that neighbours are counted in."""

    def within_reach(lower: Ints, sides: Ints) -> Bools:
        middles = lower + sides[:, None] / 2 - CELLS_IN_REACH
        return np.asarray((middles**2).sum(axis=1) <= CELLS_IN_REACH**2)

    return Boxes((2 * CELLS_IN_REACH,) * 3, within_reach)


def cube_counts(pairs: Neighbours, group: Rotation, cell: float, rotations: Rotation) -> Any:
    """The neighbours in each of the `cubes`, if the particles had these `rotations`."""
    offsets = own_offsets(pairs, rotations) / cell
    return cubes().counts(cell_counts(offsets, group, CELLS_IN_REACH, 2 * CELLS_IN_REACH))


def _sites(
    excess: Excess, alpha: float, offsets: Floats, group: Rotation, cell: float
) -> list[Site]:
    """The peaks that the significant boxes lead to. Lengths are in cells until the end."""
    boxes, sites, taken = cubes(), [], np.empty((0, 3))
    free = np.ones(len(boxes.sides), bool)
    # A large box would merge two peaks, so it yields to one of half its side with a third as much.
    for box in excess.clearest(alpha, free, boxes.sides**0.75):
        side = int(boxes.sides[box])
        middle = boxes.lower[box] + side / 2 - CELLS_IN_REACH
        for copy in group.apply(middle) + CELLS_IN_REACH:
            free &= ~boxes.touching(copy - side / 2, copy + side / 2)
        peak = _climbed(middle, side, offsets, group)
        if (np.linalg.norm(taken - peak, axis=1) < side).any():
            continue
        taken = np.vstack([taken, group.apply(peak)])
        lengths = (cell * float(value) for value in (*peak, np.linalg.norm(peak), side))
        counts = (float(each[box]) / len(group) for each in (excess.observed, excess.expected))
        sites.append(Site(*lengths, *counts, excess.p_value_of(box)))  # type: ignore[call-arg]
        if len(sites) > _MOST_SITES:
            break
    return sites


def _climbed(start: Floats, side: float, offsets: Floats, group: Rotation) -> Floats:
    """The nearest peak of the offsets' density, by mean shift, at most a `side` away."""
    copies = (offsets @ matrix.T for matrix in group.as_matrix())
    near = np.vstack([each[np.abs(each - start).max(axis=1) <= 2 * side] for each in copies])
    peak = start
    for _ in range(_SHIFTS):
        weights = np.exp(-0.5 * ((near - peak) ** 2).sum(axis=1) / (side / 2) ** 2)
        peak = (weights @ near / weights.sum()).clip(start - side, start + side)
    return peak
