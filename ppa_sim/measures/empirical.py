"""Null models that assume no distribution, because they reuse observed values."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Mask, Measure, PpaError
from ppa_core.checks import as_count, as_floats, as_generator, as_positive
from ppa_core.io.limits import MOST_VOXELS
from ppa_core.measure import check_mask, check_measure, check_same_grid, rearranged, voxel_indices
from ppa_core.types import Ints, Seed
from ppa_sim.measures._shuffle import shuffled


@dataclass(frozen=True)
class Permutation:
    """The null model in which the values of an image are permuted among the voxels of its mask.

    A test against it is exact for every completely random measure (Proposition 3 of Warrell et
    al.). The voxels of a blurred image are not independent, so use `BlockPermutation` for those.

    Parameters
    ----------
    measure
        The observed image.

    Examples
    --------
    >>> image = ppa.Measure(np.arange(16.0).reshape(4, 4), ppa.Mask(np.ones((4, 4), bool)))
    >>> ppa.Permutation(image).sample(image.window, rng=0).total
    120.0
    """

    measure: Measure

    def __post_init__(self) -> None:
        check_measure(self.measure)

    def sample(self, window: Mask, rng: Seed = None) -> Measure:
        """Draw one image in `window`, which must be that of the measure."""
        _check_own(window, self.measure.window)
        return rearranged(self.measure, shuffled(self.measure.masses, as_generator(rng)))


@dataclass(frozen=True)
class Resampling:
    """The null model in which each voxel draws one of the observed values, with replacement.

    Parameters
    ----------
    measure
        The observed image.

    Examples
    --------
    >>> image = ppa.Measure(np.eye(4), ppa.Mask(np.ones((4, 4), bool)))
    >>> np.unique(ppa.Resampling(image).sample(image.window, rng=0).masses).tolist()
    [0.0, 1.0]
    """

    measure: Measure

    def __post_init__(self) -> None:
        check_measure(self.measure)

    def sample(self, window: Mask, rng: Seed = None) -> Measure:
        """Draw one image in `window`."""
        masses = as_generator(rng).choice(self.measure.masses, check_mask(window).runs.count)
        return Measure.from_masses(masses, window, unit=self.measure.unit)


class BlockPermutation:
    """The null model in which separate blocks of voxels are permuted. It allows for blur.

    Only whole blocks inside the mask take part. The test is exact if the blur does not bridge the
    gaps between them. Blocks that touch share blur in the image, but not after a permutation, so
    `gap=0` gives too many false positives.

    Parameters
    ----------
    measure
        The observed image.
    size
        The side of a block in voxels: one number, or one for each axis in x, y, z order.
    gap
        The number of voxels between blocks, given in the same way. The default is `size`. Twice the
        full width at half maximum of the PSF is enough.

    Attributes
    ----------
    window
        The mask that the blocks form. Pass it to `sample`.
    n_blocks
        The number of blocks.

    Examples
    --------
    >>> image = ppa.Measure(np.ones((20, 20)), ppa.Mask(np.ones((20, 20), bool)))
    >>> ppa.BlockPermutation(image, size=4).n_blocks
    9
    """

    def __init__(self, measure: Measure, size: ArrayLike, gap: ArrayLike | None = None) -> None:
        whole = check_measure(measure).window
        sides = _voxels_per_axis(size, "The block size", whole.dim, minimum=1)
        gaps = sides if gap is None else _voxels_per_axis(gap, "The gap", whole.dim, minimum=0)
        self.size, self.gap = tuple(sides.tolist()), tuple(gaps.tolist())

        # The grid of blocks is centred on the mask, so that it favours no side.
        (first, last), period = whole.runs.extent, sides + gaps
        indices = voxel_indices(whole)
        cell, place = np.divmod(indices - first - (last - first - sides) % period // 2, period)
        block = np.ravel_multi_index(tuple(cell.T + 1), tuple(cell.max(axis=0) + 2))
        kept = np.asarray((place < sides).all(axis=1))
        kept[kept] = np.bincount(block[kept])[block[kept]] == sides.prod()
        self.n_blocks = int(np.count_nonzero(kept) // sides.prod())
        if self.n_blocks < 2:
            raise PpaError("too-few-blocks", count=self.n_blocks, size=self.size, gap=self.gap)
        inside = np.zeros(whole.shape, dtype=bool)
        inside[*indices[kept].T[::-1]] = True
        self.window = Mask(inside, whole.spacing, whole.origin)
        self._voxels = block[kept].argsort(kind="stable").reshape(self.n_blocks, -1)
        self._blocks, self._unit = measure.masses[kept][self._voxels], measure.unit

    def sample(self, window: Mask, rng: Seed = None) -> Measure:
        """Draw one image in `window`, which must be `self.window`."""
        _check_own(window, self.window)
        masses = np.empty(self._voxels.size)
        masses[self._voxels] = as_generator(rng).permutation(self._blocks)
        return Measure.from_masses(masses, window, unit=self._unit)

    def __repr__(self) -> str:
        return f"BlockPermutation({self.n_blocks} blocks of {self.size} voxels, {self.gap} apart)"


class ReferenceCells:
    """The null model in which each voxel takes its value from the same voxel of a reference cell.

    Each voxel picks at random among the cells whose masks cover it. This is Section 3.3 of Warrell
    et al., where the reference is a housekeeping gene.

    Parameters
    ----------
    cells
        Two or more images, registered on one grid.
    total
        Each simulated image is scaled to this total. By default it is not scaled.

    Examples
    --------
    >>> mask = ppa.Mask(np.ones((4, 4), bool))
    >>> cells = [ppa.Measure(np.full((4, 4), value), mask) for value in (1.0, 2.0)]
    >>> round(ppa.ReferenceCells(cells, total=10).sample(mask, rng=0).total, 6)
    10.0
    """

    def __init__(self, cells: Iterable[Measure], total: float | None = None) -> None:
        references = [check_measure(cell) for cell in cells]
        if len(references) < 2:
            raise PpaError("too-few-reference-cells", count=len(references))
        self.total = None if total is None else as_positive(total, "total")
        self.n_cells, self._grid = len(references), references[0].window
        for cell in references:
            check_same_grid(self._grid, cell.window)
        # The values of all cells, sorted by voxel, and where those of each voxel start.
        keys = np.concatenate([_keys(cell.window) for cell in references])
        self._values = np.concatenate([c.masses for c in references])[keys.argsort(kind="stable")]
        self._counts = np.bincount(keys, minlength=int(np.prod(np.add(self._grid.shape, 1))))
        self._starts = self._counts.cumsum() - self._counts

    def sample(self, window: Mask, rng: Seed = None) -> Measure:
        """Draw one image in `window`, which must lie on the grid of the cells."""
        check_same_grid(self._grid, check_mask(window))
        keys = _keys(window)
        if bare := np.count_nonzero(self._counts[keys] == 0):
            raise PpaError("voxels-without-reference", count=bare, total=len(keys))
        masses = self._values[self._starts[keys] + as_generator(rng).integers(self._counts[keys])]
        if self.total is not None and masses.any():
            masses *= self.total / masses.sum()
        return Measure.from_masses(masses, window)

    def __repr__(self) -> str:
        return f"ReferenceCells({self.n_cells} cells)"


def _keys(window: Mask) -> Ints:
    return window.runs.keys(np.arange(window.runs.count))


def _check_own(window: Mask, own: Mask) -> None:
    if window is not own and window != own:
        raise PpaError("shuffle-in-other-window", window=str(own))


def _voxels_per_axis(value: ArrayLike, name: str, dim: int, minimum: int) -> Ints:
    array = as_floats(value, name)
    if array.shape not in ((), (dim,)):
        raise PpaError("block-vector-shape", name=name, value=array.tolist(), dim=dim)
    if array.max() > MOST_VOXELS:
        raise PpaError("block-too-large", name=name, value=array.max())
    return np.array([as_count(side, name, minimum) for side in np.broadcast_to(array, dim)])
