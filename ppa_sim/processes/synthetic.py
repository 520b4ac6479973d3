"""The test patterns of Martinez-Sanchez et al. (2022), whose scales are known.

Each is made of points, or of hard particles with a `radius` or a `shape` as in `HardCore`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ppa_core import Mesh, Pattern, PpaError, Window
from ppa_core.checks import LARGEST, as_count, as_floats, as_generator
from ppa_core.types import Floats, Seed
from ppa_sim.origins import traced
from ppa_sim.particles.packing import Packing, check_particle, new_packing
from ppa_sim.process import check_size, check_window, store_positive


@dataclass(frozen=True)
class _Particles:
    n: int
    radius: float | None = field(default=None, kw_only=True)
    shape: Mesh | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", int(check_size(as_count(self.n, "n"))))
        check_particle(self.radius, self.shape)

    def _packing(self, window: Window, capacity: int, rng: Seed) -> Packing:
        check_window(window)
        return new_packing(window, capacity, as_generator(rng), self.radius, self.shape)


@dataclass(frozen=True, kw_only=True)
class Sinusoid(_Particles):
    """Clusters on a regular lattice: the patterns SRP and SRPV of Martinez-Sanchez et al. (2022).

    The particles are uniform where the mean of sin(q π x') over the axes exceeds `threshold` (their
    Eq. 15). x' runs from -1 to 1 across the window's bounding box. The true cluster of a particle
    is the nearest crest.

    Parameters
    ----------
    n
        The number of particles.
    radius, shape
        Either one makes the particles hard, as in `HardCore`. By default they are points.
    cycles
        q, the number of waves across the window: one number, or one for each axis.
    threshold
        From -1 to below 1. A higher value gives smaller clusters.

    Examples
    --------
    >>> pattern = ppa.Sinusoid(200, cycles=2).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> len(set(ppa.true_clusters(pattern)))
    4
    """

    cycles: float | Sequence[float] = 4
    threshold: float = 0.8

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`."""
        packing, cycles = self._packing(window, self.n, rng), as_floats(self.cycles, "cycles")
        if cycles.shape not in ((), (window.dim,)) or not ((cycles > 0) & (cycles < LARGEST)).all():
            raise PpaError("bad-cycles", cycles=self.cycles, largest=LARGEST)
        if not -1 <= self.threshold < 1:
            raise PpaError("bad-sinusoid-threshold", threshold=self.threshold)
        lower, upper = window.bounds

        def phases(points: Floats) -> Floats:
            return np.asarray(np.pi * cycles * (2 * (points - lower) / (upper - lower) - 1))

        def on_crests(size: int) -> Floats:
            points = window.sample(4 * size, packing.rng)
            return np.asarray(points[np.sin(phases(points)).mean(axis=1) > self.threshold])

        packing.fill_or_fail(on_crests, self.n)
        pattern = packing.pattern()
        crests = np.round(phases(pattern.points) / (2 * np.pi) - 0.25).astype(np.int64)
        return traced(pattern, np.unique(crests, axis=0, return_inverse=True)[1].ravel())


@dataclass(frozen=True, kw_only=True)
class CorrelatedPair(_Particles):
    """Uniform particles of one kind, and particles of a second kind at a set distance from them.

    The kinds have the marks 0 and 1. Each particle of kind 1 lies in a uniform direction from a
    random particle of kind 0. It is drawn again if it misses the window or overlaps another
    particle. This is a test pattern of Martinez-Sanchez et al. (2022).

    Parameters
    ----------
    n
        The number of particles of each kind.
    radius, shape
        Either one makes the particles hard, as in `HardCore`. By default they are points.
    mean, sd
        The mean and the standard deviation of the distance, which is normal.

    Examples
    --------
    >>> both = ppa.CorrelatedPair(50, mean=0.02, sd=0.005).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> both.subset(both.marks == 1).n
    50
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        super().__post_init__()
        store_positive(self, "mean", "sd")

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw both kinds in `window`. `subset(marks == k)` gives the pattern of one kind."""
        packing = self._packing(window, 2 * self.n, rng)
        generator = packing.rng

        def partners(size: int) -> Floats:
            steps = generator.standard_normal((size, window.dim))
            lengths = generator.normal(self.mean, self.sd, size)
            steps *= (lengths / np.linalg.norm(steps, axis=1))[:, None]
            points = packing.centers[generator.integers(self.n, size=size)] + steps
            return np.asarray(points[window.contains(points)])

        packing.fill_or_fail(lambda size: window.sample(size, generator), self.n)
        packing.fill_or_fail(partners, 2 * self.n)
        both = Pattern(packing.centers, window, marks=np.repeat([0, 1], self.n))
        return traced(both, np.full(both.n, -1))


@dataclass(frozen=True, kw_only=True)
class ShellClusters(_Particles):
    """Clusters that are evenly spaced around the equator of a sphere.

    This is Eq. 16 of Martinez-Sanchez et al. (2022). The sphere is centred on the bounding box of a
    3D window. A particle that misses the window is drawn again. The true cluster of a particle is
    the one with the nearest centre.

    Parameters
    ----------
    n
        The number of particles.
    radius, shape
        Either one makes the particles hard, as in `HardCore`. By default they are points.
    shell_radius
        The radius of the sphere.
    sigma
        The standard deviation of latitude and of longitude within a cluster, in radians.
    clusters
        The number of clusters.

    Examples
    --------
    >>> cube = ppa.Box((0, 0, 0), (1, 1, 1))
    >>> pattern = ppa.ShellClusters(100, shell_radius=0.4).sample(cube, rng=0)
    >>> len(set(ppa.true_clusters(pattern)))
    4
    """

    shell_radius: float
    sigma: float = 0.25
    clusters: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        store_positive(self, "shell_radius", "sigma")
        as_count(self.clusters, "clusters", minimum=1)

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`, which must be 3D."""
        packing = self._packing(window, self.n, rng)
        if window.dim != 3:
            raise PpaError("shell-in-flat-window")

        def on_sphere(size: int) -> Floats:
            latitude, longitude = packing.rng.normal(0, self.sigma, (2, size))
            longitude += 2 * np.pi * packing.rng.integers(self.clusters, size=size) / self.clusters
            ring = np.cos(latitude)
            unit = np.column_stack(
                [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
            )
            points = np.mean(window.bounds, axis=0) + self.shell_radius * unit
            return np.asarray(points[window.contains(points)])

        packing.fill_or_fail(on_sphere, self.n)
        pattern = packing.pattern()
        x, y, _ = (pattern.points - np.mean(window.bounds, axis=0)).T
        nearest = np.round(np.arctan2(y, x) * self.clusters / (2 * np.pi)).astype(np.int64)
        return traced(pattern, nearest % self.clusters)
