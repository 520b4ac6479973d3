"""Random points that follow a reference image."""

from dataclasses import dataclass, field

import numpy as np

from ppa_core import Measure, Pattern, PpaError, Window
from ppa_core.checks import as_count, as_generator
from ppa_core.measure import check_measure
from ppa_core.types import Floats, Seed
from ppa_sim.process import check_size, check_window

_MOST_PER_BATCH, _LEAST_SHARE = 2**20, 1e-4


@dataclass(frozen=True)
class FromDensity:
    """Independent points whose density follows a reference image.

    Parameters
    ----------
    n
        The number of points.
    density
        The image. The density of points is proportional to it, constant within a voxel, and 0
        outside its mask. It should show where points can be, as a stain of the organelle does. It
        must not be made from the points that you test.

    Examples
    --------
    >>> image = ppa.Measure(np.tile([0.0, 1.0], (2, 1)), ppa.Mask(np.ones((2, 2), bool)))
    >>> pattern = ppa.FromDensity(50, image).sample(image.window, rng=0)
    >>> bool((pattern.points[:, 0] >= 0.5).all())
    True
    """

    n: int
    density: Measure
    _cumulative: Floats = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_size(as_count(self.n, "n"))
        object.__setattr__(self, "_cumulative", check_measure(self.density).masses.cumsum())

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`, which may be a part of the image."""
        generator, mask, n = as_generator(rng), self.density.window, int(self.n)
        if check_window(window).dim != mask.dim:
            raise PpaError("reference-dimension", dim=mask.dim, window_dim=window.dim)
        kept, placed, drawn = [np.empty((0, mask.dim))], 0, 0
        while placed < n:
            if drawn > _MOST_PER_BATCH and placed < _LEAST_SHARE * drawn:
                raise PpaError("reference-misses-window")
            size = min((n - placed) * (drawn + 1) // (placed + 1) + 1, _MOST_PER_BATCH)
            shares = generator.random(size) * self._cumulative[-1]
            numbers = self._cumulative.searchsorted(shares, "right")
            voxels = mask.runs.indices(mask.runs.keys(numbers))
            points = mask.positions(voxels + generator.random(voxels.shape) - 0.5)
            kept.append(points[window.contains(points)])
            placed, drawn = placed + len(kept[-1]), drawn + size
        return Pattern(np.vstack(kept)[:n], window)
