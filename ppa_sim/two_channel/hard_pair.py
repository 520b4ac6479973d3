"""Two kinds of particle that exclude each other."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from ppa_core import Mesh, Pattern, PpaError, Window
from ppa_core.checks import as_count, as_generator, as_positive
from ppa_core.types import Floats, Seed
from ppa_sim.origins import traced
from ppa_sim.particles.hard_core import HardCore, pack
from ppa_sim.particles.packing import new_packing
from ppa_sim.process import check_window
from ppa_sim.two_channel.nulls import Joint, Pair


@dataclass(frozen=True)
class HardCorePair:
    """Two kinds of random particles, of which no two overlap.

    The kinds have the marks 0 and 1. Their particles are placed in a random order.

    Parameters
    ----------
    n, n_other
        The numbers of particles of the first and of the second kind.
    radius, shape
        The size of the particles of both kinds, as in `HardCore`.
    other_radius
        The radius of the second kind, if it differs from `radius`.
    method, sweeps
        As in `HardCore`.

    Examples
    --------
    >>> process = ppa.HardCorePair(30, 10, radius=0.01, other_radius=0.03)
    >>> np.bincount(process.sample(ppa.Box((0, 0), (1, 1)), rng=0).marks).tolist()
    [30, 10]
    """

    n: int
    n_other: int
    _: KW_ONLY
    radius: float | None = None
    other_radius: float | None = None
    shape: Mesh | None = None
    method: str = "sequential"
    sweeps: int = 200

    def __post_init__(self) -> None:
        total = as_count(self.n, "n") + as_count(self.n_other, "n_other")
        if self.other_radius is not None:
            as_positive(self.other_radius, "The radius of the other particles")
            if self.radius is None:
                raise PpaError("first-radius-needed")
        HardCore(
            total, radius=self.radius, shape=self.shape, method=self.method, sweeps=self.sweeps
        )

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`, with the particles of mark 0 first."""
        generator, marks = as_generator(rng), np.repeat([0, 1], [int(self.n), int(self.n_other)])
        check_window(window, surfaces=True)
        kinds = generator.permutation(marks)
        radius: float | Floats | None = self.radius
        if self.other_radius is not None:
            radius = np.array([self.radius, self.other_radius], dtype=float)[kinds]
        packing = new_packing(window, len(marks), generator, radius, self.shape)
        pack(packing, self.method, int(self.sweeps))
        both = Pattern(packing.centers[np.argsort(kinds, kind="stable")], window, marks=marks)
        return traced(both, np.full(both.n, -1))

    def redraw(self, pattern: Pattern, other: Pattern, rng: Seed = None) -> Pair:
        """Draw two patterns to replace `pattern` and `other`, in their window."""
        if (pattern.n, other.n) != (self.n, self.n_other):
            raise PpaError(
                "particle-counts-differ",
                n=self.n,
                n_other=self.n_other,
                first=pattern.n,
                second=other.n,
            )
        return Joint(self).redraw(pattern, other, rng)
