"""A measure: the mass in each voxel of a mask, such as the intensity of a stain in a cell."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.checks import as_floats
from ppa_core.errors import PpaError
from ppa_core.io.provenance import FromFiles, files_of, remembering
from ppa_core.pattern import Pattern
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.types import Floats, Ints
from ppa_core.windows.mask import Mask

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Measure(FromFiles):
    """An intensity image within a mask, such as a stain in one cell.

    The value of a voxel is treated as its mass. A measure that is 0 everywhere is allowed, because
    a simulation can give one, but the estimators refuse it.

    Parameters
    ----------
    values
        The image, indexed [y, x] or [z, y, x]. Values inside the mask must be finite and not
        negative. Values outside it are ignored.
    window
        A Mask of the same shape. It also gives the size of a voxel.
    unit
        The unit of length, such as "nm".

    Attributes
    ----------
    masses
        The values inside the mask as float64, in the order of the array.
    window, unit
        As given.

    Examples
    --------
    >>> cell = ppa.Mask([[1, 1], [1, 0]], spacing=2)
    >>> stain = ppa.Measure([[3, 4], [5, 99]], cell)
    >>> stain.total, float(stain.intensity)
    (12.0, 1.0)
    """

    masses: Floats
    window: Mask
    unit: str | None

    def __init__(self, values: ArrayLike, window: Mask, *, unit: str | None = None) -> None:
        check_mask(window)
        try:
            image = np.asanyarray(values)
        except ValueError:
            image = as_floats(values, "The image")  # raises, and says why
        if image.shape != window.shape:
            raise PpaError("image-and-mask-differ", shape=image.shape, mask_shape=window.shape)
        self._adopt(as_floats(image[window.array], "The image"), window, unit)
        remembering(self, files_of(values))

    @classmethod
    def from_masses(cls, masses: ArrayLike, window: Mask, *, unit: str | None = None) -> Measure:
        """Make a measure from the values inside a mask alone.

        Parameters
        ----------
        masses
            One value for each voxel of the mask, in the order of the array.
        window, unit
            As for `Measure`.

        Returns
        -------
        Measure
        """
        array = as_floats(masses, "masses")
        if array.shape != (check_mask(window).runs.count,):
            raise PpaError("masses-shape", shape=array.shape, count=window.runs.count)
        measure = cls.__new__(cls)
        measure._adopt(array, window, unit)
        return measure

    @classmethod
    def from_pattern(cls, pattern: Pattern) -> Measure:
        """Count the points of a pattern in each voxel of its window.

        Parameters
        ----------
        pattern
            A Pattern whose window is a Mask.

        Returns
        -------
        Measure
        """
        window = check_mask(pattern.window)
        counts = np.bincount(window.voxels_at(pattern.points), minlength=window.runs.count)
        return remembering(cls.from_masses(counts, window, unit=pattern.unit), pattern.read_from)

    def _adopt(self, masses: Floats, window: Mask, unit: str | None) -> None:
        if not (masses.min() >= 0 and masses.max() < np.inf):
            if undefined := np.count_nonzero(~np.isfinite(masses)):
                raise PpaError("intensity-not-finite", count=undefined, total=len(masses))
            count, least = np.count_nonzero(masses < 0), masses.min()
            raise PpaError("negative-intensity", count=count, total=len(masses), least=least)
        masses.flags.writeable = False
        self.__dict__.update(masses=masses, window=window, unit=unit)

    @property
    def values(self) -> Floats:
        """The whole image, with 0 outside the mask."""
        image = np.zeros(self.window.shape)
        image[self.window.array] = self.masses
        return remembering(image, files_of(self))

    @property
    def dim(self) -> int:
        """The dimension, 2 or 3."""
        return self.window.dim

    @property
    def total(self) -> float:
        """The mass in the window, φ(W)."""
        return float(self.masses.sum())

    @property
    def intensity(self) -> float:
        """Mass per unit volume, φ(W) / |W|."""
        return self.total / self.window.volume

    def within(self, part: Mask) -> Measure:
        """Restrict the measure to a part of its window, such as the cytoplasm.

        Parameters
        ----------
        part
            A Mask inside the window, with the same shape, spacing and origin.

        Returns
        -------
        Measure
        """
        check_same_grid(self.window, check_mask(part))
        numbers = self.window.runs.numbers(part.runs.keys(np.arange(part.runs.count)))
        if strays := np.count_nonzero(numbers < 0):
            raise PpaError("part-outside-measure", count=strays)
        inner = Measure.from_masses(self.masses[numbers], part, unit=self.unit)
        return remembering(inner, files_of(self))

    def project(self) -> Measure:
        """The sum along z, as a 2D measure in the outline of the window."""
        if self.dim == 2:
            return self
        window = self.window
        outline = Mask(window.array.any(axis=0), window.spacing[:2], window.origin[:2])
        flat = Measure(self.values.sum(axis=0), outline, unit=self.unit)
        return remembering(flat, files_of(self))

    def __repr__(self) -> str:
        unit = f", unit {self.unit}" if self.unit else ""
        return f"Measure(mass {self.total:.6g} in {self.window}{unit})"

    def to_frame(self) -> pd.DataFrame:
        """One row for each voxel of the mask: the x, y (and z) of its centre, and its value."""
        import pandas as pd

        centers = self.window.positions(voxel_indices(self.window))
        return pd.DataFrame(centers, columns=list("xyz"[: self.dim])).assign(value=self.masses)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the values inside the mask, summed along z. As for a Pattern, y points upwards.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        Axes
        """
        ax, flat = axes_or_new(ax), self.project()
        first, last = flat.window.runs.extent
        image = np.ma.array(flat.values, mask=~flat.window.array)
        left, right, bottom, top = np.transpose(flat.window.bounds).ravel()
        shown = image[first[1] : last[1], first[0] : last[0]]
        ax.imshow(shown, origin="lower", extent=(left, right, bottom, top), interpolation="nearest")
        ax.set(xlabel=with_unit("x", self.unit), ylabel=with_unit("y", self.unit))
        return ax


def rearranged(measure: Measure, masses: Floats) -> Measure:
    """`measure` with its own `masses` in another order. They need neither a check nor a copy."""
    masses.flags.writeable = False
    moved = copy.copy(measure)
    moved.__dict__.update(masses=masses)
    return moved


def check_mask(window: object) -> Mask:
    """`window`, if it is a Mask."""
    if not isinstance(window, Mask):
        raise PpaError("measure-needs-mask", kind=type(window).__name__)
    return window


def check_measure(measure: object) -> Measure:
    """`measure`, if it is a Measure with some mass."""
    if not isinstance(measure, Measure):
        raise PpaError("not-a-measure", kind=type(measure).__name__)
    if not measure.masses.any():
        raise PpaError("no-mass")
    return measure


def check_same_grid(first: Mask, second: Mask) -> None:
    """Refuse masks whose arrays do not lie on top of each other."""
    grids = [(mask.shape, mask.spacing, mask.origin) for mask in (first, second)]
    if grids[0] != grids[1]:
        one, another = (f"shape {a}, spacing {b} and origin {c}" for a, b, c in grids)
        raise PpaError("grids-differ", one=one, another=another)


def voxel_indices(window: Mask) -> Ints:
    """The (x, y, z) index of each voxel of `window`, in the order of the masses."""
    return window.runs.indices(window.runs.keys(np.arange(window.runs.count)))


def voxel_volume(window: Mask) -> float:
    """The volume of one voxel, or the area of one pixel."""
    return float(np.prod(window.spacing))
