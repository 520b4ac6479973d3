"""Where the neighbours of a particle lie in its own frame."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PointTable, PpaError
from ppa_core.checks import as_positive, check_choice
from ppa_core.io.output.maps import middle_of, write_map
from ppa_core.memory import check_memory
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.types import Floats, Ints
from ppa_estimators.orientations.particles import (
    Neighbours,
    Particles,
    Positions,
    check_particles,
    neighbours,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from scipy.spatial.transform import Rotation

_VOXELS_IN_REACH = 32
#: In cells. What rounding alone puts below a cell's wall stays above it.
NUDGE = 1e-7


@dataclass(frozen=True, repr=False, eq=False)
class NeighborMap:
    """The result of `neighbor_map`.

    Attributes
    ----------
    density
        The mean number of neighbours per volume, indexed [z, y, x]. With N voxels on a side, the
        particle is at voxel N/2, as in RELION's averages.
    voxel_size
        The side of a voxel.
    r_max
        The largest distance of a neighbour.
    unit
        The unit of length, if it is known.
    """

    density: Floats
    voxel_size: float
    r_max: float
    unit: str | None

    @property
    def coordinates(self) -> Floats:
        """The coordinates of the voxel centres, which are the same along each axis."""
        side = len(self.density)
        return np.asarray((np.arange(side) - side // 2) * self.voxel_size, dtype=np.float64)

    def __repr__(self) -> str:
        return (
            f"NeighborMap({len(self.density)}³ voxels of {self.voxel_size:.3g}, to {self.r_max:g})"
        )

    def plot(self, ax: Axes | None = None, *, view: str = "xy") -> Axes:
        """Draw a projection of the density.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.
        view
            The two axes to project onto: "xy", "xz" or "yz".

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        return draw_projection(ax, *self.projection(view))

    def projection(self, view: str) -> tuple[Floats, Floats, str, str | None]:
        """Get the numbers that `plot` draws.

        Parameters
        ----------
        view
            The two axes to project onto: "xy", "xz" or "yz".

        Returns
        -------
        tuple
            The neighbours per area, the two ends of the axes, the view and the unit.
        """
        check_choice(view, "view", ("xy", "xz", "yz"))
        along = next(k for k, name in enumerate("zyx") if name not in view)
        ends = self.coordinates[[0, -1]] + np.array([-0.5, 0.5]) * self.voxel_size
        return self.density.sum(axis=along) * self.voxel_size, ends, view, self.unit

    def to_mrc(
        self,
        path: str | PathLike[str],
        *,
        average: str | PathLike[str] | Sequence[float] = (0, 0, 0),
    ) -> None:
        """Save the map as an MRC file.

        Parameters
        ----------
        path
            The file to write.
        average
            The MRC file of the subtomogram average, so that the two maps open in register. It can
            also be the position at which to put the particle.
        """
        if isinstance(average, str | PathLike):
            average = middle_for(average, self.unit)
        origin = np.add(average, self.coordinates[0])
        write_map(path, self.density, self.voxel_size, origin, self.unit)


def draw_projection(
    ax: Axes | None, projected: Floats, ends: Floats, view: str, unit: str | None
) -> Axes:
    """The plot of a `NeighborMap`, from its `projection`."""
    ax = axes_or_new(ax)
    image = ax.imshow(projected, "Blues", origin="lower", extent=(*ends, *ends), vmin=0)
    ax.plot(0, 0, "k+")
    across, up = (with_unit(f"particle's {name}", unit) for name in view)
    ax.set(xlabel=across, ylabel=up)
    label = with_unit("neighbours per area", unit, -2)
    ax.figure.colorbar(image, ax=ax, shrink=0.8, label=label)
    return ax


def middle_for(average: str | PathLike[str], unit: str | None) -> tuple[float, ...]:
    """The middle of an average, in nm, if particles in this `unit` can be laid over it."""
    if unit != "nm":
        raise PpaError("average-in-other-unit", unit=unit or "an unknown unit")
    return middle_of(average)


def neighbor_map(
    particles: Particles,
    r_max: float,
    *,
    other: ArrayLike | Pattern | PointTable | Particles | Positions | None = None,
    voxel_size: float | None = None,
    blur: float | None = None,
) -> NeighborMap:
    """Map where the neighbours of a particle lie in its own frame.

    The map is the density of R_iᵀ (x_j - x_i), where particle i has the position x_i and the
    rotation R_i, and j is a neighbour. It has the symmetry of the particles, and its integral is
    the mean number of neighbours. There is no edge correction.

    Parameters
    ----------
    particles
        The positions and orientations.
    r_max
        The largest distance between neighbours, in a straight line.
    other
        The positions of another kind of particle, to use as the neighbours.
    voxel_size
        The side of a voxel of the map. The default is `r_max` / 32.
    blur
        The standard deviation of the Gaussian that smooths the map. The default is `r_max` / 32.

    Returns
    -------
    NeighborMap
        The map, which can be drawn or saved as MRC.

    Examples
    --------
    >>> pair = ppa.Particles([[0, 0, 0], [10, 0, 0]], [np.eye(3), np.eye(3)])
    >>> round(float(ppa.neighbor_map(pair, 16, voxel_size=1).density.sum()), 3)
    1.0
    """
    from scipy.ndimage import gaussian_filter

    default = as_positive(r_max, "r_max") / _VOXELS_IN_REACH
    voxel = default if voxel_size is None else as_positive(voxel_size, "The voxel size")
    sigma = default if blur is None else blur and as_positive(blur, "blur")
    half = math.ceil((r_max + 4 * sigma) / voxel - NUDGE) + 1
    check_memory(32.0 * (2.0 * half) ** 3, f"A map of {2 * half:,}³ voxels", "Give larger voxels.")
    pairs = neighbours(
        check_particles(particles), r_max, None if other is None else Positions.of(other)
    )
    offsets = own_offsets(pairs, particles.rotations)
    counts = cell_counts(offsets / voxel, particles.group, half + 0.5, 2 * half)
    density = counts.reshape((2 * half,) * 3).T / (particles.n * len(particles.group) * voxel**3)
    smooth = gaussian_filter(density, sigma / voxel, mode="constant")
    return NeighborMap(smooth, voxel, float(r_max), particles.unit)


def own_offsets(pairs: Neighbours, rotations: Rotation) -> Floats:
    """The offset of each neighbour in the frame of the particle that it neighbours."""
    matrices = rotations.as_matrix()
    there = np.einsum("kji,kj->ki", matrices[pairs.first], pairs.offsets)
    if not len(pairs.second):
        return np.asarray(there)
    return np.vstack([there, -np.einsum("kji,kj->ki", matrices[pairs.second], pairs.offsets)])


def cell_counts(offsets: Floats, group: Rotation, middle: float, side: int) -> Ints:
    """The copies of the `offsets`, which are in cells, in each cell of a cube, with x slowest."""
    counts = np.zeros(side**3, np.int64)
    for matrix in group.as_matrix():
        x, y, z = (matrix @ offsets.T + (middle + NUDGE)).astype(np.int64).clip(0, side - 1)
        counts += np.bincount((x * side + y) * side + z, minlength=side**3)
    return counts
