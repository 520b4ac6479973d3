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
    """The values of `measure`, shuffled among the voxels of its mask.

    A test against this is exact for every completely random measure (Proposition 3 of Warrell et
    al.).
    """

    measure: Measure

    def __post_init__(self) -> None:
        check_measure(self.measure)

    def sample(self, window: Mask, rng: Seed = None) -> Measure:
        """One realisation in `window`, which must be that of the measure."""
        _check_own(window, self.measure.window)
        return rearranged(self.measure, shuffled(self.measure.masses, as_generator(rng)))


@dataclass(frozen=True)
class Resampling:
    """Each voxel draws one of the values of `measure`, with replacement."""

    measure: Measure

    def __post_init__(self) -> None:
        check_measure(self.measure)

    def sample(self, window: Mask, rng: Seed = None) -> Measure:
        """One realisation in `window`."""
        masses = as_generator(rng).choice(self.measure.masses, check_mask(window).runs.count)
        return Measure.from_masses(masses, window, unit=self.measure.unit)


class BlockPermutation:
    """Blocks of `size` voxels that lie `gap` voxels apart, shuffled whole: a null that allows blur.

    Each is one number or (x, y, z), and the gap is by default the size. Only whole blocks inside
    the mask take part, and they form `window`. The test is exact if blur does not bridge the gap,
    for which twice the PSF's full width at half maximum is enough. Blocks that touch (`gap=0`)
    share blur across their borders in the image and not after a shuffle, so they reject too often.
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
        """One realisation in `window`, which must be `self.window`."""
        _check_own(window, self.window)
        masses = np.empty(self._voxels.size)
        masses[self._voxels] = as_generator(rng).permutation(self._blocks)
        return Measure.from_masses(masses, window, unit=self._unit)

    def __repr__(self) -> str:
        return f"BlockPermutation({self.n_blocks} blocks of {self.size} voxels, {self.gap} apart)"


class ReferenceCells:
    """Each voxel takes its value from the same voxel of a random one of the reference `cells`.

    Section 3.3 of Warrell et al., where the reference is a housekeeping gene. The cells must be
    registered on one grid. A voxel draws from the cells whose masks cover it. With a `total`, each
    realisation is scaled to that mass.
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
        """One realisation in `window`, which must lie on the grid of the cells."""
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
