"""Stained cells as a camera sees them, whose truth is known."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from ppa_core import Mask, Measure
from ppa_core.checks import as_generator, check_switches
from ppa_core.types import Floats, Seed

# The sigma of the Gaussian that fits an Airy disc, 0.21 λ / NA, times its cutoff, 4π NA / λ.
_AIRY = 0.21 * 4 * np.pi
_HAZE_WIDTH, _CLUSTER_WIDTH, _MARGIN = 6, 2, 12


@dataclass(frozen=True)
class Stain:
    """A test image of random molecules in a stained, lobed cell. `STAINS` has ready ones.

    All lengths are in pixels.

    Parameters
    ----------
    description
        The image in words.
    radius
        The mean radius of the cell.
    sigma
        The standard deviation of the PSF.
    density
        The mean number of molecules in a square of side `sigma`.
    photons
        The mean number of photons from a molecule.
    is_airy
        Whether the PSF is an Airy disc instead of a Gaussian.
    haze
        The fraction of the light in a halo that is six times as wide as the PSF.
    is_domed
        Whether the cell becomes thinner, and so dimmer, towards its edge.
    nucleus
        The density in the nucleus, relative to the rest of the cell.
    slack
        How far the mask reaches beyond the cell. With None, the mask is the whole image.
    planes
        The number of planes. They are two pixels apart, and the PSF is three times as long as wide.
    offset, read_noise
        The mean and the standard deviation of what the camera adds to each pixel.
    rim
        The extra density in the outermost `sigma` of the cell, as a multiple of `density`.
    hot
        The fraction of hot pixels, which are the same in both channels.

    Examples
    --------
    >>> ppa.STAINS["small"].sample(rng=0).window.dim
    2
    """

    description: str
    radius: float = 50
    sigma: float = 1.2
    density: float = 1.0
    photons: float = 100
    is_airy: bool = False
    haze: float = 0
    is_domed: bool = False
    nucleus: float = 1
    slack: float | None = 0
    planes: int = 1
    offset: float = 100
    read_noise: float = 2
    rim: float = 0
    hot: float = 0

    def __post_init__(self) -> None:
        check_switches(is_airy=self.is_airy, is_domed=self.is_domed)

    def sample(self, rng: Seed = None, *, clustered: float = 0, size: float = 40) -> Measure:
        """Draw one image, optionally with clusters.

        Parameters
        ----------
        rng
            A seed or a NumPy Generator. By default, each call gives another result.
        clustered
            The fraction of the molecules in Gaussian clusters, which are twice as wide as the PSF.
        size
            The mean number of molecules in a cluster.

        Returns
        -------
        The image with its mask.
        """
        rng = as_generator(rng)
        molecules = self._molecules(rng, clustered, size)
        return self._photographed(molecules, self._faults(rng), rng)

    def pair(
        self, rng: Seed = None, *, bound: float = 0, clustered: float = 0, size: float = 40
    ) -> tuple[Measure, Measure]:
        """Draw two channels of one cell.

        Parameters
        ----------
        rng, clustered, size
            As in `sample`. Each channel has its own clusters.
        bound
            The fraction of the molecules that are bound to one of the other channel.

        Returns
        -------
        The two images.
        """
        rng = as_generator(rng)
        first, second = (self._molecules(rng, clustered, size) for _ in range(2))
        second = rng.binomial(first, bound) + rng.binomial(second, 1 - bound)
        faults = self._faults(rng)
        return self._photographed(first, faults, rng), self._photographed(second, faults, rng)

    def _faults(self, rng: np.random.Generator) -> Floats | float:
        """What each hot pixel adds: up to the light of 30 molecules."""
        if not self.hot:
            return 0.0
        shape = self._places()[0].shape
        return np.asarray((rng.random(shape) < self.hot) * rng.uniform(0, 30 * self.photons, shape))

    def _places(self) -> tuple[Floats, Floats, Floats]:
        """x and y in radii, and how far each voxel is on the way from the centre to the outline."""
        half = int(1.15 * self.radius) + _MARGIN
        y, x = np.mgrid[-half:half, -half:half] / self.radius
        across = np.hypot(x, y) / (1 + 0.15 * np.cos(3 * np.arctan2(y, x)))
        z = np.linspace(-1.2, 1.2, self.planes) if self.planes > 1 else np.zeros(1)
        return x, y, np.hypot(across, z[:, None, None])

    def _molecules(self, rng: np.random.Generator, share: float, size: float) -> NDArray[np.int64]:
        x, y, out = self._places()
        mean = (out < 1) * self.density / self.sigma**2 / (3 if self.planes > 1 else 1)
        if self.is_domed:
            mean = 1.5 * mean * np.sqrt((1 - out**2).clip(0))
        mean = mean * np.where(np.hypot(x - 0.2, y) < 0.4, self.nucleus, 1)
        mean = mean * np.where(out > 1 - self.sigma / self.radius, 1 + self.rim, 1)
        width = _CLUSTER_WIDTH * self.sigma
        across, along = self._frequencies(out.shape)
        centres = rng.poisson(share * mean / size)
        spread = _filtered(centres, np.exp(-(across**2 + along**2) * width**2 / 2))
        return rng.poisson((1 - share) * mean + size * spread * (out < 1))

    def _frequencies(self, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        z, y, x = np.ix_(*map(np.fft.fftfreq, shape[:2]), np.fft.rfftfreq(shape[2]))
        return 2 * np.pi * np.hypot(x, y), np.pi * z

    def _photographed(
        self, molecules: NDArray[np.int64], faults: Floats | float, rng: np.random.Generator
    ) -> Measure:
        across, along = (self.sigma * k for k in self._frequencies(molecules.shape))
        core = np.exp(-(across**2) / 2)
        if self.is_airy:
            nu = (across / _AIRY).clip(max=1)
            core = 2 / np.pi * (np.arccos(nu) - nu * np.sqrt(1 - nu**2))
        halo = np.exp(-((_HAZE_WIDTH * across) ** 2) / 2)
        transfer = ((1 - self.haze) * core + self.haze * halo) * np.exp(-((3 * along) ** 2) / 2)
        # A pixel sums the light on its area.
        transfer *= np.exp(-((across / self.sigma) ** 2) / 24)
        counts = rng.poisson(self.photons * _filtered(molecules, transfer) + 5)
        image = (counts + faults + rng.normal(self.offset, self.read_noise, counts.shape)).clip(0)
        reach = np.inf if self.slack is None else 1 + self.slack / self.radius
        inside = self._places()[2] < reach
        if self.planes == 1:
            return Measure(image[0], Mask(inside[0]))
        return Measure(image, Mask(inside, spacing=(1, 1, 2)))


def _filtered(counts: NDArray[np.int64], transfer: Floats) -> Floats:
    from scipy import fft

    return np.asarray(fft.irfftn(fft.rfftn(counts) * transfer, counts.shape).clip(0))


#: None of them has clusters or a link between its channels, unless it is asked for.
STAINS: Mapping[str, Stain] = MappingProxyType(
    {
        "flat": Stain("a flat cell"),
        "domed": Stain("a domed cell", is_domed=True),
        "airy": Stain("an Airy PSF", is_airy=True, sigma=1.5),
        "haze": Stain("40% of the light in haze", haze=0.4),
        "dim": Stain("10 photons to a molecule", photons=10),
        "sparse": Stain("single molecules", density=0.02, photons=500),
        "dense": Stain("a dense stain in a domed cell", density=20, is_domed=True),
        "small": Stain("a small cell", radius=25, sigma=1),
        "nucleus": Stain("a cell with a dark nucleus", nucleus=0.1),
        "loose": Stain("a mask that is 6 pixels too wide", slack=6),
        "unmasked": Stain("a cell with no mask", slack=None),
        "rim": Stain("a bright rim and no mask", rim=15, slack=None),
        "bright-nucleus": Stain("a bright nucleus and no mask", radius=36, nucleus=3, slack=None),
        "hot": Stain("hot pixels", hot=0.003),
        "stack": Stain("a cell in 3D", radius=36, planes=16),
        "unmasked-stack": Stain("a cell in 3D with no mask", radius=36, planes=16, slack=None),
    }
)
