"""The regions of a cell that section 3.3 and Appendix C of Warrell et al. test in."""

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Mask, PpaError
from ppa_core.checks import as_count, as_floats, as_positive
from ppa_core.io.provenance import files_of, remembering
from ppa_core.measure import check_mask, check_same_grid
from ppa_core.types import Bools, Floats


def height_map(stack: ArrayLike, outline: Mask) -> tuple[int, Floats]:
    """Find the base and the top of a cell in a tubulin stack (Appendix C of Warrell et al.).

    The base is the plane that is brightest inside the outline. The top at a pixel is the brightest
    plane above the base, averaged over the 3 x 3 pixels around it that lie in the outline.

    Parameters
    ----------
    stack
        The image, indexed [z, y, x]. z must run upwards from the coverslip.
    outline
        The cell as seen from above, as a 2D mask.

    Returns
    -------
    base
        The number of the base plane, counting from 0.
    top
        The plane of the top at each pixel, or NaN outside the outline.

    Examples
    --------
    >>> stack = np.array([1, 9, 2, 5, 0])[:, None, None] * np.ones((4, 4))
    >>> base, top = ppa.height_map(stack, ppa.Mask(np.ones((4, 4))))
    >>> base, float(top.mean())
    (1, 3.0)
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
    """Make the 3D mask of a cell from its outline and its height.

    Parameters
    ----------
    outline
        The cell as seen from above, as a 2D mask.
    top
        The plane of the top, as one number or as a [y, x] array from `height_map`. It is rounded to
        the nearest plane.
    n_planes
        The number of planes in the stack.
    z_spacing
        The distance between planes, in the unit of the outline.
    base
        The lowest plane of the cell. Planes are counted from 0.

    Returns
    -------
    Mask
        The voxels above the outline, from the base to the top inclusive.

    Examples
    --------
    >>> float(ppa.cell_volume(ppa.Mask(np.ones((4, 4))), 2, n_planes=5, z_spacing=1).volume)
    48.0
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
    """Remove the nucleus from the mask of a cell.

    Parameters
    ----------
    cell
        The mask of the cell, in 2D or 3D.
    nucleus
        The mask of the nucleus, on the same grid. A 2D nucleus applies to every plane of a 3D cell.

    Returns
    -------
    Mask
        The voxels of the cell that are not in the nucleus.

    Examples
    --------
    >>> y, x = np.ogrid[-20:21, -20:21]
    >>> cell, nucleus = ppa.Mask(np.hypot(x, y) < 20), ppa.Mask(np.hypot(x, y) < 10)
    >>> round(float(ppa.cytoplasm(cell, nucleus).volume / cell.volume), 1)
    0.8
    """
    return _part(cell, nucleus, ~_nucleus_in(cell, nucleus), "nucleus-covers-cell")


def peripheral_strip(cell: Mask, nucleus: Mask, fraction: float = 0.1) -> Mask:
    """Select the cytoplasm along the outline of a cell.

    The strip is the outer part of each ray from the centroid of the nucleus to the outline. It is
    drawn in 2D and applies to all planes. If a ray leaves the cell more than once, each exit has a
    strip. Holes in the cell are not part of its outline.

    Parameters
    ----------
    cell
        The mask of the cell, in 2D or 3D.
    nucleus
        The mask of the nucleus, on the same grid. A 2D nucleus applies to every plane of a 3D cell.
    fraction
        The fraction of each ray's length that belongs to the strip.

    Returns
    -------
    Mask
        The voxels of the strip.

    Examples
    --------
    >>> y, x = np.ogrid[-20:21, -20:21]
    >>> cell, nucleus = ppa.Mask(np.hypot(x, y) < 20), ppa.Mask(np.hypot(x, y) < 10)
    >>> round(float(ppa.peripheral_strip(cell, nucleus, 0.1).volume / cell.volume), 1)
    0.2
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
