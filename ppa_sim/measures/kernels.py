"""A clustered random measure: Poisson points, each blurred by a Gaussian."""

from dataclasses import dataclass

import numpy as np

from ppa_core import Mask, Measure, PpaError
from ppa_core.checks import as_floats
from ppa_core.measure import check_mask, voxel_indices
from ppa_core.types import Floats, Seed
from ppa_sim.csr import CSR
from ppa_sim.process import box_around, store_positive

# In sigmas. A point further out than this sends less than 1e-9 of its mass across the edge.
_MARGIN = 6
_PRODUCTS_PER_BATCH = 2**22


@dataclass(frozen=True)
class GaussianKernels:
    """A clustered random image: Poisson points, each blurred by a Gaussian of mass 1.

    This is Eq. 24 of Warrell et al. Each voxel gets the exact integral of the Gaussians, including
    those of points outside the window.

    Parameters
    ----------
    intensity
        The mean number of points per unit area or volume.
    sigma
        The standard deviation of the Gaussian: one length, or one for each axis in x, y, z order.

    Examples
    --------
    >>> mask = ppa.Mask(np.ones((16, 16), bool))
    >>> len(ppa.GaussianKernels(0.05, sigma=2).sample(mask, rng=0).masses)
    256
    """

    intensity: float
    sigma: float | tuple[float, ...]

    def __post_init__(self) -> None:
        store_positive(self, "intensity")
        sigma = as_floats(self.sigma, "sigma")
        if sigma.shape not in ((), (2,), (3,)) or not (np.isfinite(sigma) & (sigma > 0)).all():
            raise PpaError("bad-sigma", sigma=self.sigma)

    def sample(self, window: Mask, rng: Seed = None) -> Measure:
        """Draw one image in `window`."""
        if np.shape(self.sigma) not in ((), (check_mask(window).dim,)):
            raise PpaError("sigma-dimension", sigma=self.sigma, dim=window.dim)
        sigma = np.broadcast_to(self.sigma, window.dim)
        around = box_around(window, _MARGIN * sigma)
        points = CSR(intensity=self.intensity).sample(around, rng).points
        return Measure.from_masses(blur(points, sigma, window), window)


def blur(points: Floats, sigma: Floats, window: Mask) -> Floats:
    """The mass in each voxel of `window` of unit Gaussians at `points`, with `sigma` by axis."""
    first, last = window.runs.extent
    sizes = last - first
    image = np.zeros((int(sizes[1:].prod()), sizes[0]))
    # A Gaussian is a product over the axes, so the sum over the points is a matrix product.
    batches = 1 + len(points) * max(image.shape) // _PRODUCTS_PER_BATCH
    for batch in np.array_split(window.indices(points) - first, batches):
        x, rows, *z = map(_shares, batch.T, sigma / window.spacing, sizes)
        if z:
            rows = (z[0][:, :, None] * rows[:, None]).reshape(len(batch), len(image))
        image += rows.T @ x
    return np.asarray(image.reshape(sizes[::-1])[*(voxel_indices(window) - first).T[::-1]])


def _shares(centers: Floats, sigma: float, size: int) -> Floats:
    """The share of each Gaussian in each voxel of an axis, taken from the tail to keep digits."""
    from scipy.special import ndtr

    edges = np.arange(size + 1) - 0.5 - centers[:, None]
    tails = np.copysign(ndtr(-np.abs(edges) / sigma), edges)
    return np.asarray(np.diff(~np.signbit(edges)) - np.diff(tails))
