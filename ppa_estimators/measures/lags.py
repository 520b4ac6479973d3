"""Sums over pairs of voxels, with all that depends on the mask alone worked out once."""

import numpy as np

from ppa_core import Mask
from ppa_core.checks import check_choice
from ppa_core.errors import warn
from ppa_core.measure import voxel_volume
from ppa_core.ties import RELATIVE
from ppa_core.types import Floats
from ppa_estimators.measures.correlation import correlate

CORRECTIONS = ("none", "translation")

# The FFT's error at one lag stays below this share of the product of the images' norms.
_FFT_ERROR = 4e-15
# The same for each of many lags in a running sum, with a wide margin.
_TIED = 1e-13
# Adding two floats errs by less than this share of their sum.
_SUM_ERROR = 2 * np.finfo(float).eps
# Between this total and its inverse, no product of masses that matters overflows or underflows.
_LARGEST_TOTAL = 1e100


class LagSums:
    """K at the radii `r` of any masses in `window`. `uniform` is the K of equal masses.

    A `cross` sum pairs two images, and includes the pair of a voxel with itself.
    """

    def __init__(
        self, window: Mask, r: Floats, correction: str, *, cross: bool, centered: bool
    ) -> None:
        check_choice(correction, "correction for an image", CORRECTIONS)
        first, last = (corner[::-1] for corner in window.runs.extent)
        self._inside = window.array[tuple(map(slice, first, last))].copy()
        self._volume, self._centered = window.volume, centered

        spacing, radii = np.array(window.spacing[::-1]), r * (1 + RELATIVE)
        self._reach = np.minimum(radii.max() / spacing, last - first - 1).astype(int).tolist()
        steps = np.ix_(
            *(np.arange(-n, n + 1) * s for n, s in zip(self._reach, spacing, strict=True))
        )
        distances = np.sqrt(sum(step**2 for step in steps)).ravel()
        pairs = np.rint(correlate(self._inside.astype(float), None, self._reach)).ravel()
        wanted = (distances <= radii.max()) & ((distances > 0) | cross)

        seen = np.flatnonzero(wanted & (pairs > 0))
        self._lags = seen[distances[seen].argsort(kind="stable")]
        self._ends = distances[self._lags].searchsorted(radii, side="right")
        count, pairs_seen = window.runs.count, pairs[self._lags]
        self._weights = count / pairs_seen if correction == "translation" else np.ones(len(seen))
        self.uniform = self._within(pairs_seen) * voxel_volume(window) / count

        unseen = min(
            distances[wanted & (pairs == 0)].min(initial=np.inf), *(last - first) * spacing
        )
        if correction == "translation" and unseen <= radii.max():
            warn("shifts-clear-mask", radius=unseen)

    def k(self, masses: Floats, others: Floats | None = None) -> Floats:
        """|W| Σ w(h) a_i b_j over the pairs within each radius, for masses scaled to sum to 1."""
        first, second, scale = self._images(masses, others)
        sums = correlate(first, second, self._reach).ravel()[self._lags]
        # A lag without pairs should give 0, and not noise that L's root would magnify.
        sums[np.abs(sums) < _FFT_ERROR * _norm_product(first, second)] = 0
        return np.asarray(self._volume * self._within(sums / scale) + self._centered * self.uniform)

    def rounding(self, masses: Floats, others: Floats | None = None) -> Floats:
        """How far apart two values of K may be that are equal by mathematics, for such masses.

        If they are centred it follows their contrast, however bright the background is.
        """
        first, second, scale = self._images(masses, others)
        each_lag = np.full(len(self._lags), _TIED * _norm_product(first, second) / scale)
        return np.asarray(self._volume * self._within(each_lag) + _SUM_ERROR * self.uniform)

    def _images(self, masses: Floats, others: Floats | None) -> tuple[Floats, Floats | None, float]:
        """Both images, and the product of their totals. Scaling the few sums by it saves a copy."""
        first, total = self._image(masses)
        second, other_total = (None, total) if others is None else self._image(others)
        return first, second, total * other_total

    def _image(self, masses: Floats) -> tuple[Floats, float]:
        with np.errstate(over="ignore"):
            total = float(masses.sum())
        if not 1 / _LARGEST_TOTAL < total < _LARGEST_TOTAL:
            masses = masses / masses.max()
            total = float(masses.sum())
        if self._centered:
            masses = masses - total / len(masses)
        if len(masses) == self._inside.size:
            return masses.reshape(self._inside.shape), total
        image = np.zeros(self._inside.shape)
        image[self._inside] = masses
        return image, total

    def _within(self, sums: Floats) -> Floats:
        return np.asarray(np.concatenate([[0.0], (sums * self._weights).cumsum()])[self._ends])


def _norm_product(first: Floats, second: Floats | None) -> float:
    """The largest sum that a lag can have. BLAS would take longer to wake its threads."""
    flat = [image.ravel() for image in (first, second) if image is not None]
    norms = [np.sqrt(np.einsum("i,i", values, values)) for values in flat]
    return float(norms[0] * norms[-1])
