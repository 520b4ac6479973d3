"""The regions of a cell that section 3.3 and Appendix C of Warrell et al. test in."""

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Mask, PpaError
from ppa_core.checks import as_count, as_floats, as_positive
from ppa_core.io.provenance import files_of, remembering
from ppa_core.measure import check_mask, check_same_grid
from ppa_core.types import Bools, Floats


def height_map(stack: ArrayLike, outline: Mask) -> tuple[int, Floats]:
    """The base plane of a cell, and the plane of its top at each pixel, from a tubulin `stack`.

    The base is the plane that is brightest inside the 2D `outline`. The top is the brightest plane
    above the base, averaged over the 3 x 3 pixels around that lie in the outline, and NaN outside
    it. Planes count from 0, and z must run upwards from the coverslip.
    """
    from scipy.ndimage import correlate

    inside, values = _flat(outline).array, as_floats(stack, "The stack")
    if values.shape[1:] != inside.shape or not np.isfinite(values[:, inside]).all():
        raise PpaError("bad-stack", shape=values.shape, outline=inside.shape)
    base = int(values[:, inside].sum(axis=1).argmax())
    if base == len(values) - 1:
        raise PpaError("last-plane-brightest")
    top = np.where(inside, base + 1 + values[base + 1 :].argmax(axis=0), 0)
    sums, counts = (correlate(x * 1.0, np.ones((3, 3)), mode="constant") for x in (top, inside))
    return base, np.where(inside, sums / counts.clip(1), np.nan)


def cell_volume(
    outline: Mask, top: ArrayLike, *, n_planes: int, z_spacing: float, base: int = 0
) -> Mask:
    """The voxels over the 2D `outline` from the plane `base` to the plane nearest to `top`.

    `top` is a [y, x] height map or one number. Both count planes from 0, as `height_map` does, in
    a stack of `n_planes` that lie `z_spacing` apart.
    """
    inside, heights = _flat(outline).array, as_floats(top, "top")
    planes = np.arange(as_count(n_planes, "n_planes", minimum=1))[:, None, None]
    if heights.shape not in ((), inside.shape):
        raise PpaError("height-map-shape", shape=heights.shape, outline=inside.shape)
    heights = np.floor(np.broadcast_to(heights, inside.shape) + 0.5)
    lowest, highest = heights[inside].min(), heights[inside].max()
    if not as_count(base, "base") <= lowest <= highest < len(planes):
        raise PpaError(
            "heights-out-of-range", lowest=lowest, highest=highest, base=base, last=len(planes) - 1
        )
    spacing = (*outline.spacing, as_positive(z_spacing, "z_spacing"))
    cell = Mask(inside & (planes >= base) & (planes <= heights), spacing, (*outline.origin, 0))
    return remembering(cell, outline.read_from)


def cytoplasm(cell: Mask, nucleus: Mask) -> Mask:
    """The `cell` without its `nucleus`. A 2D nucleus is taken out of every plane of a 3D cell."""
    return _part(cell, nucleus, ~_nucleus_in(cell, nucleus), "nucleus-covers-cell")


def peripheral_strip(cell: Mask, nucleus: Mask, fraction: float = 0.1) -> Mask:
    """The cytoplasm in the outer `fraction` of each ray from the nucleus's centroid to the outline.

    The strip is drawn in 2D and runs through all planes. Where a ray leaves the cell more than
    once, each exit has its strip. Holes in the cell are not part of its outline.
    """
    from scipy.ndimage import binary_fill_holes

    if not as_positive(fraction, "fraction") < 1:
        raise PpaError("fraction-not-below-one", fraction=fraction)
    core = _nucleus_in(cell, nucleus)
    outline = binary_fill_holes(_from_above(cell.array) | _from_above(core))
    center, pixels = np.argwhere(_from_above(core)).mean(axis=0), np.argwhere(outline)
    # A pixel is in the strip if its ray is outside by 1 / (1 - fraction) of the way to it.
    rays, framed = pixels - center, np.pad(outline, 1)
    beyond = rays * fraction / (1 - fraction)
    beyond *= np.minimum(1, np.hypot(*framed.shape) / np.hypot(*beyond.T).clip(1))[:, None]
    leaves = np.zeros(len(pixels), dtype=bool)
    for share in np.linspace(0, 1, 2 + int(2 * np.abs(beyond).max()))[1:]:
        ahead = np.floor(pixels + share * beyond + 1.5).astype(int)
        leaves |= ~framed[*ahead.clip(0, np.array(framed.shape) - 1).T]
    strip = np.zeros_like(outline)
    strip[*pixels[leaves].T] = True
    return _part(cell, nucleus, strip & ~core, "empty-strip")


def _flat(outline: Mask) -> Mask:
    if check_mask(outline).dim != 2:
        raise PpaError("outline-not-flat")
    return outline


def _from_above(array: Bools) -> Bools:
    return array if array.ndim == 2 else np.asarray(array.any(axis=0))


def _nucleus_in(cell: Mask, nucleus: Mask) -> Bools:
    """The nucleus as an array that broadcasts against that of the cell."""
    if check_mask(nucleus).dim < check_mask(cell).dim:
        check_same_grid(Mask(_from_above(cell.array), cell.spacing[:2], cell.origin[:2]), nucleus)
    else:
        check_same_grid(cell, nucleus)
    return nucleus.array


def _part(cell: Mask, nucleus: Mask, kept: Bools, code: str) -> Mask:
    if not (inside := cell.array & kept).any():
        raise PpaError(code)
    return remembering(Mask(inside, cell.spacing, cell.origin), files_of(cell, nucleus))
