"""Specimens with several kinds of point, or with values, that are unrelated unless asked."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import partial
from types import MappingProxyType

import numpy as np

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_count, as_generator, check_switches
from ppa_core.types import Floats, Ints, Seed
from ppa_sim.origins import traced
from ppa_sim.process import check_size
from ppa_sim.specimens import shapes
from ppa_sim.specimens.catalog import SPECIMENS
from ppa_sim.specimens.specimen import Sample, Specimen, tenth_neighbour, without_overlap

_PLACES_TRIED = 6  # for each point that keeps others away
# As shares of the distance to the tenth neighbour of one kind: the σ of a bond, and the exclusion.
_BOND, _EXCLUSION = 0.03, 0.33


@dataclass(frozen=True, eq=False)
class MixedSpecimen:
    """A test case with several unrelated kinds of point. `MIXED_SPECIMENS` has ready ones.

    Parameters
    ----------
    description
        The specimen in words.
    specimen
        It gives the shape, the pixels and the regions, which all kinds share.
    clumped
        The fraction of each kind that lies in Gaussian clusters of its own.
    size
        The mean number of points in such a cluster.
    width
        The σ of a cluster, as a fraction of the distance to the tenth neighbour of the same kind.
    mosaic
        Whether the points of each kind keep a distance from each other.
    hard
        Whether all points are hard particles. Bound ones then touch.

    Examples
    --------
    >>> sample = ppa.MIXED_SPECIMENS["cell"].sample(100, rng=0)
    >>> np.bincount(sample.pattern.marks).tolist()
    [100, 100]
    """

    description: str
    specimen: Specimen
    _: KW_ONLY
    clumped: float = 0.0
    size: float = 10
    width: float = 0.1
    mosaic: bool = False
    hard: bool = False

    def __post_init__(self) -> None:
        check_switches(mosaic=self.mosaic, hard=self.hard)

    def sample(
        self, n: int = 500, *, kinds: int = 2, bound: float = 0.0, rng: Seed = None
    ) -> Sample:
        """Draw the specimen, optionally with two kinds bound to each other.

        Parameters
        ----------
        n
            The approximate number of points of each kind, at least 20.
        kinds
            The number of kinds. Their marks are 0, 1 and so on.
        bound
            The fraction of kind 0 that is bound, each to one point of kind 1.
        rng
            A seed or a NumPy Generator. By default, each call gives another result.

        Returns
        -------
        A `Sample`. Its `labels` are 0 for the bound points of kind 0, and -1 for all others.
        """
        generator, n = as_generator(rng), as_count(n, "n", minimum=20)
        if not 0 <= bound <= 1:
            raise PpaError("shares-of-specimen", clustered=0, paired=bound)
        kinds = as_count(kinds, "kinds", minimum=2)
        places = self.specimen.shape(int(check_size(n * kinds * _PLACES_TRIED)), generator)
        length, dim = tenth_neighbour(places[:n]), places.shape[1]
        own = [self._own(each, n, length, generator) for each in np.split(places, kinds)]
        diameter = _EXCLUSION * length / kinds ** (1 / dim)  # of hard particles
        count = min(round(bound * len(own[0])), len(own[1]))
        steps = generator.normal(0, _BOND * length, (count, dim))
        if self.hard:
            steps = 1.001 * diameter * shapes.directions(count, dim, generator)
        own[0][:count] = own[1][:count] + steps
        points, marks = np.vstack(own), np.repeat(np.arange(kinds), list(map(len, own)))
        labels = np.where(np.arange(len(points)) < count, 0, -1)
        kept = np.argsort(np.concatenate([np.arange(len(each)) for each in own]), kind="stable")
        if self.hard:
            kept = kept[without_overlap(points[kept], diameter)]
        return _marked(self.specimen, points[kept], labels[kept], marks[kept], generator)

    def _own(self, places: Floats, n: int, length: float, rng: np.random.Generator) -> Floats:
        if self.mosaic:
            return places[without_overlap(places, _EXCLUSION * length)[:n]]
        sizes = rng.geometric(1 / self.size, round(self.clumped * n / self.size))
        clumps = rng.normal(places[n : n + len(sizes)].repeat(sizes, axis=0), self.width * length)
        return rng.permutation(np.vstack([clumps, places[: round((1 - self.clumped) * n)]]))


@dataclass(frozen=True, eq=False)
class ValuedSpecimen:
    """A test case whose points have values with a smooth trend. `VALUED_SPECIMENS` has ready ones.

    Parameters
    ----------
    description
        The specimen in words.
    specimen
        It gives the points.
    trend
        A function from (n, d) positions, relative to the middle of the field, to the median value
        at each.
    noise
        The standard deviation of the logarithm of a value about the trend.

    Examples
    --------
    >>> ppa.VALUED_SPECIMENS["vignette"].sample(100, rng=0).pattern.marks.shape
    (100,)
    """

    description: str
    specimen: Specimen
    trend: Callable[[Floats], Floats]
    noise: float = 0.2

    def sample(self, n: int = 500, *, alike: float = 0.0, rng: Seed = None) -> Sample:
        """Draw the specimen, optionally with neighbours whose values are alike.

        Parameters
        ----------
        n
            The number of points.
        alike
            The fraction of the points that lie in close pairs with the same noise.
        rng
            A seed or a NumPy Generator. By default, each call gives another result.

        Returns
        -------
        A `Sample` whose marks are the values.
        """
        generator = as_generator(rng)
        drawn = self.specimen.sample(n, paired=alike, rng=generator)
        pattern, factors = drawn.pattern, generator.lognormal(0, self.noise, drawn.pattern.n)
        factors[drawn.labels >= 0] = factors[drawn.labels[drawn.labels >= 0]]
        values = self.trend(pattern.points - 0.5) * factors
        marked = Pattern(pattern.points, pattern.window, marks=values)
        return Sample(marked, drawn.labels, regions=drawn.regions)


def _marked(
    specimen: Specimen, points: Floats, labels: Ints, marks: Ints, rng: np.random.Generator
) -> Sample:
    seen = specimen.recorded(points, labels, 0, rng)
    pattern = Pattern(seen.pattern.points, seen.pattern.window, marks=marks)
    # These labels say which points are bound, and name no clusters.
    return Sample(traced(pattern, np.full(pattern.n, -1)), labels, regions=seen.regions)


def _vignette(x: Floats) -> Floats:
    """The cos⁴ law."""
    return np.asarray(1 / (1 + (x**2).sum(axis=1)) ** 2)


def _beam(x: Floats) -> Floats:
    return np.asarray(np.exp(-((x - 0.1) ** 2).sum(axis=1) / 0.2))


def _depth(x: Floats) -> Floats:
    return np.asarray(np.exp(-2 * x[:, -1]))


def _by_cell(x: Floats) -> Floats:
    return np.asarray(2 + np.sin(np.floor(5 * (x + 0.5)) @ [7, 35]))


def _shared(name: str, clumped: float = 0.0) -> MixedSpecimen:
    specimen, more = SPECIMENS[name], ", mostly in clusters of their own" if clumped else ""
    return MixedSpecimen(specimen.description + more, specimen, clumped=clumped)


_SQUARE, _CELL, _LAMELLA = (SPECIMENS[name] for name in ("uniform", "cell", "lamella"))
_blinking = partial(MixedSpecimen, clumped=1, size=4, width=0.03)
_SHARED = "cell", "gradient", "nucleus", "neuron", "cells", "tissue", "pixels"
_SHARED_IN_3D = "cell-3d", "lamella", "vesicle", "filament", "voxels"

#: Their kinds are unrelated, unless `sample` is asked to bind two.
MIXED_SPECIMENS: Mapping[str, MixedSpecimen] = MappingProxyType(
    {
        "uniform": MixedSpecimen("uniform points", _SQUARE),
        **{name: _shared(name) for name in (*_SHARED, *_SHARED_IN_3D)},
        "clusters": MixedSpecimen("clusters of their own", _SQUARE, clumped=1),
        "wide-clusters": MixedSpecimen("wide clusters of their own", _SQUARE, clumped=1, width=0.5),
        "few-clusters": MixedSpecimen(
            "a few large clusters among single points", _SQUARE, clumped=0.3, size=40
        ),
        **{f"clusters-{n}": _shared(n, clumped=0.7) for n in ("cell", "cell-3d", "vesicle")},
        "blinking": _blinking("molecules that blink", _SQUARE),
        "blinking-cell": _blinking("molecules that blink, in a cell", _CELL),
        "blinking-lamella": _blinking("molecules that blink, in a slab", _LAMELLA),
        "mosaics": MixedSpecimen("regular mosaics", _SQUARE, mosaic=True),
        "spheres-lamella": MixedSpecimen("hard spheres in a lamella", _LAMELLA, hard=True),
    }
)

#: Their values only follow a trend, unless `sample` is asked for neighbours that are alike.
VALUED_SPECIMENS: Mapping[str, ValuedSpecimen] = MappingProxyType(
    {
        "even": ValuedSpecimen("values with no trend", _SQUARE, lambda x: np.ones(len(x))),
        "vignette": ValuedSpecimen("brightness under a vignette", _SQUARE, _vignette),
        "quiet-vignette": ValuedSpecimen("a vignette with 1% of noise", _SQUARE, _vignette, 0.01),
        "beam": ValuedSpecimen("a cell in a Gaussian beam", _CELL, _beam),
        "dim-edge": ValuedSpecimen("fewer and dimmer points far out", SPECIMENS["spot"], _beam),
        "depth": ValuedSpecimen("brightness that falls with depth", SPECIMENS["cell-3d"], _depth),
        "vesicle": ValuedSpecimen("a vesicle that dims with depth", SPECIMENS["vesicle"], _depth),
        "tissue": ValuedSpecimen("25 named cells that differ", SPECIMENS["tissue"], _by_cell),
    }
)
