"""The intensity of a pattern, estimated from its own points."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_points, as_positive
from ppa_core.ties import SURELY, cells_of
from ppa_core.types import Floats
from ppa_estimators.checks import check_patterns

_CELLS_PER_BANDWIDTH, _MOST_CELLS = 4, 2**23
_FEWEST_PROBES, _MOST_PROBES, _PROBES_PER_KERNEL = 2**14, 2**20, 1000


class KernelIntensity:
    """A kernel estimate of the intensity, which can be called with (n, d) positions.

    λ(u) = Σ k(u - x_i) / ∫ k(u - v) dv, where k is Gaussian and the integral is over the window.

    Parameters
    ----------
    pattern
        The points x_i.
    bandwidth
        The standard deviation of k, by default a tenth of the window's longest side. Clusters as
        wide as the bandwidth become part of the intensity.

    Attributes
    ----------
    pattern, bandwidth
        The points, and the bandwidth that is used.

    Examples
    --------
    >>> pattern = ppa.CSR(1000).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> ppa.KernelIntensity(pattern, 0.2)([[0.5, 0.5]]).round(-3).tolist()
    [1000.0]
    """

    def __init__(self, pattern: Pattern, bandwidth: float | None = None) -> None:
        check_patterns(pattern)
        window, self.pattern = pattern.window, pattern
        self._lower, extent = window.bounds[0], np.ptp(window.bounds, axis=0)
        self.bandwidth = as_positive(
            extent.max() / 10 if bandwidth is None else bandwidth, "bandwidth"
        )
        cells = np.ceil(extent / self.bandwidth * _CELLS_PER_BANDWIDTH / SURELY).clip(1)
        if not math.prod(cells.tolist()) <= _MOST_CELLS:
            raise PpaError("bandwidth-too-small", bandwidth=self.bandwidth, extent=extent.max())
        self._shape, self._step = cells.astype(int), extent / cells
        kernels = window.volume / np.minimum(extent, self.bandwidth).prod()
        probes = window.spread(
            int(np.clip(_PROBES_PER_KERNEL * kernels * SURELY, _FEWEST_PROBES, _MOST_PROBES))
        )
        counts = self._binned(pattern.points)
        self._seen = self._smoothed(self._binned(probes), 1) * window.volume / len(probes)
        self._sum, self._narrow = self._smoothed(counts, 1), self._smoothed(counts, math.sqrt(0.5))

    def __repr__(self) -> str:
        return f"KernelIntensity({self.pattern.n} points, bandwidth {self.bandwidth:g})"

    def __call__(self, points: ArrayLike) -> Floats:
        array = as_points(points, self.pattern.dim)
        return np.asarray(self._at(self._sum, array) / self._at(self._seen, array).clip(1e-300))

    def own_pairs(self, u: Floats, v: Floats) -> Floats:
        """Give the part of λ(u) λ(v) that pairs a point with itself, which K must leave out.

        A product of two Gaussians is a wider one in u - v, times a narrower one at their middle.

        Parameters
        ----------
        u, v
            Two (n, d) arrays of positions.

        Returns
        -------
        ndarray
            One value for each pair of rows.
        """
        variance = 2 * self.bandwidth**2
        apart = np.exp(-((u - v) ** 2).sum(axis=1) / (2 * variance))
        apart /= (2 * np.pi * variance) ** (self.pattern.dim / 2)
        seen = self._at(self._seen, u) * self._at(self._seen, v)
        return np.asarray(apart * self._at(self._narrow, (u + v) / 2) / seen.clip(1e-300))

    def _binned(self, points: Floats) -> Floats:
        cells = cells_of(points, self.pattern.window.bounds, self._shape)
        flat = np.ravel_multi_index(tuple(cells.T), tuple(self._shape))
        return np.bincount(flat, minlength=self._shape.prod()).reshape(self._shape).astype(float)

    def _smoothed(self, counts: Floats, share: float) -> Floats:
        from scipy import ndimage

        # The spare cells let values be interpolated right up to the window's bounds.
        widths = share * self.bandwidth / self._step
        for axis, width in enumerate(widths):
            offsets = np.arange(
                -(reach := min(math.ceil(5 * width / SURELY), counts.shape[axis] + 1)), reach + 1
            )
            weights = np.exp(-((offsets / width) ** 2) / 2) / (math.sqrt(2 * math.pi) * width)
            padded = np.pad(counts, [(int(k == axis),) * 2 for k in range(counts.ndim)])
            counts = ndimage.convolve1d(padded, weights, axis, mode="constant")
        return np.asarray(counts / self._step.prod())

    def _at(self, grid: Floats, points: Floats) -> Floats:
        from scipy import ndimage

        places = ((points - self._lower) / self._step + 0.5).T
        return np.asarray(ndimage.map_coordinates(grid, places, order=1, mode="nearest"))
