"""A specimen: a shape, the particles in it, and the way they are recorded."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import Box, Pattern, PpaError, Window
from ppa_core.checks import as_count, as_generator
from ppa_core.types import Floats, Ints, Seed
from ppa_sim.microscope.blinking import Blinking
from ppa_sim.origins import traced, true_molecules
from ppa_sim.process import check_size
from ppa_sim.specimens.shapes import Shape, directions

if TYPE_CHECKING:
    import pandas as pd

_IN_CLUSTER = 10
# Lengths, as shares of the distance to the tenth neighbour: a cluster's σ, the length of a dimer,
# and the localisation error.
_COMPACT, _DIMER, _ERROR = 0.1, 0.01, 0.03
_PLACES_TRIED, _TRIES_TO_TOUCH = 6, 30  # for each hard sphere
_TOUCHING = 1.001  # diameters


@dataclass(frozen=True, eq=False)
class Sample:
    """One simulated specimen, as `Specimen.sample` returns it.

    Attributes
    ----------
    pattern
        The points.
    labels
        The true cluster of each point, or -1 for none.
    frames
        The frame of each point, if the molecules blink.
    regions
        The cell that each point lies in, if the specimen names its cells.
    """

    pattern: Pattern
    labels: Ints
    frames: Ints | None = None
    regions: Ints | None = None

    def __post_init__(self) -> None:
        if type(self.pattern) is Pattern:  # it does not know its clusters yet
            object.__setattr__(self, "pattern", traced(self.pattern, self.labels))

    def to_frame(self) -> pd.DataFrame:
        """The table that a microscope would give: it has neither the true labels nor the window."""
        columns = {"frame": self.frames, "cell_id": self.regions}
        return self.pattern.to_frame().assign(**{k: v for k, v in columns.items() if v is not None})


@dataclass(frozen=True, eq=False)
class Specimen:
    """A realistic test case: independent points in the shape of a cell or another structure.

    `SPECIMENS` has ready ones.

    Parameters
    ----------
    description
        The specimen in words.
    shape
        A function of a number n and a Generator. It returns n points in the unit square or cube.
    filling
        Above 0, the points are hard spheres. They fill this fraction of the space around a typical
        one.
    blinks
        Above 0, the points are molecules with this mean number of localisations.
    pixels
        Above 0, positions are rounded to this many pixels across the field.
    tiles
        Above 0, the field is cut into this many squares along each axis. Each is a known region.

    Examples
    --------
    >>> ppa.SPECIMENS["cell"].sample(200, rng=0).pattern.n
    200
    """

    description: str
    shape: Shape
    _: KW_ONLY
    filling: float = 0.0
    blinks: float = 0.0
    pixels: int = 0
    tiles: int = 0

    def sample(
        self, n: int = 1000, *, clustered: float = 0.0, paired: float = 0.0, rng: Seed = None
    ) -> Sample:
        """Draw the specimen, optionally with clusters or dimers.

        Lengths follow from d, the median distance to the tenth neighbour. Hard spheres in a cluster
        or a dimer touch instead.

        Parameters
        ----------
        n
            The approximate number of molecules, at least 20.
        clustered
            The fraction of them in Gaussian clusters of ten, with σ = d / 10.
        paired
            The fraction of them in dimers of length d / 100.
        rng
            A seed or a NumPy Generator. By default, each call gives another result.

        Returns
        -------
        A `Sample`, whose window is a box around the points.
        """
        generator, n = as_generator(rng), as_count(n, "n", minimum=2 * _IN_CLUSTER)
        if min(clustered, paired) < 0 or not clustered + paired <= 1:
            raise PpaError("shares-of-specimen", clustered=clustered, paired=paired)
        places = self.shape(int(check_size(n * _PLACES_TRIED if self.filling else n)), generator)
        dim, length = places.shape[1], tenth_neighbour(places[:n])
        diameter = 2 * length * (self.filling / _IN_CLUSTER) ** (1 / dim)
        clusters, pairs = round(clustered * n / _IN_CLUSTER), round(paired * n / 2)
        parents, singles = np.split(places[::-1], [clusters + pairs])

        if diameter:
            offsets = _grown(clusters, _IN_CLUSTER, dim, generator) * diameter
        else:
            offsets = generator.normal(0, _COMPACT * length, (clusters, _IN_CLUSTER, dim))
        members = (parents[:clusters, None] + offsets).reshape(-1, dim)
        step = max(_DIMER * length, _TOUCHING * diameter) * directions(pairs, dim, generator)
        partners = np.stack([parents[clusters:], parents[clusters:] + step], axis=1)
        points = np.vstack([members, partners.reshape(-1, dim), singles[::-1]])
        labels = np.repeat(np.arange(clusters + pairs), [_IN_CLUSTER] * clusters + [2] * pairs)
        labels = np.append(labels, np.full(len(singles), -1))
        kept = without_overlap(points, diameter)[:n] if diameter else np.arange(n)
        return self.recorded(points[kept], labels[kept], length, generator)

    def recorded(
        self, points: Floats, labels: Ints, length: float, rng: np.random.Generator
    ) -> Sample:
        """These `points` as they are seen. `length` is the distance to the tenth neighbour."""
        frames = regions = molecules = None
        if self.blinks:
            seen = Blinking(
                _Given(points), error=_ERROR * length, blinks=self.blinks, frames=20_000, dark=10
            )
            pattern, frames, _ = seen.movie(_around(points, length), rng)
            molecules = true_molecules(pattern)
            points, labels = pattern.points, labels[molecules]
        if self.pixels:
            points = (np.floor(points * self.pixels) + 0.5) / self.pixels
        if self.tiles:
            squares = np.floor(points * self.tiles).clip(0, self.tiles - 1).astype(np.int64)
            regions = 1 + squares @ self.tiles ** np.arange(points.shape[1])
        pattern = traced(Pattern(points, _around(points, 0)), labels, molecules)
        return Sample(pattern, labels, frames, regions)


@dataclass(frozen=True, eq=False)
class _Given:
    points: Floats

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        return Pattern(self.points, window)


def _around(points: Floats, margin: float) -> Box:
    """The unit field, grown to hold any point that strayed from it."""
    return Box(points.min(axis=0).clip(None, 0) - margin, points.max(axis=0).clip(1) + margin)


def tenth_neighbour(points: Floats) -> float:
    """The usual distance to the tenth neighbour."""
    from scipy.spatial import KDTree

    return float(np.median(KDTree(points).query(points[:1000], k=[_IN_CLUSTER + 1])[0]))


def _grown(clusters: int, count: int, dim: int, rng: np.random.Generator) -> Floats:
    """Clumps of spheres of diameter 1. Each new one touches another, near the middle."""
    clumps = np.zeros((clusters, count, dim))
    for k in range(1, count):
        steps = directions(clusters * _TRIES_TO_TOUCH, dim, rng).reshape(-1, _TRIES_TO_TOUCH, dim)
        tried = clumps[:, rng.integers(k, size=_TRIES_TO_TOUCH)] + _TOUCHING * steps
        gaps = np.linalg.norm(tried[:, :, None] - clumps[:, None, :k], axis=3).min(axis=2)
        best = np.where(gaps > 1, np.linalg.norm(tried, axis=2), np.inf).argmin(axis=1)
        clumps[:, k] = tried[np.arange(clusters), best]
    return clumps


def without_overlap(points: Floats, diameter: float) -> Ints:
    """Those that are clear of the ones taken before them."""
    from scipy.spatial import KDTree

    is_free, taken = np.ones(len(points), dtype=bool), list[int]()
    tree = KDTree(points)
    for k in range(len(points)):
        if is_free[k]:
            taken.append(k)
            is_free[tree.query_ball_point(points[k], diameter)] = False
    return np.array(taken)
