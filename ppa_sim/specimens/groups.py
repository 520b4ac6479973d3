"""Pairs of groups of images that differ, but not in the arrangement of their molecules."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from types import MappingProxyType

import numpy as np

from ppa_core import Box, Pattern
from ppa_core.checks import as_count, as_generator, check_switches
from ppa_core.types import Floats, Seed
from ppa_sim.specimens.catalog import SPECIMENS
from ppa_sim.specimens.specimen import Sample, Specimen


@dataclass(frozen=True, eq=False)
class Condition:
    """One experimental condition of a `GroupSpecimen`.

    Parameters
    ----------
    specimen
        The specimen in each image.
    n
        The approximate number of molecules in an image.
    wide
        The factor by which the specimen is enlarged.
    members
        Above 0, the molecules lie in Gaussian clusters of this mean size.
    sigma
        The standard deviation of those clusters.

    Examples
    --------
    >>> ppa.Condition(ppa.SPECIMENS["cell"], n=100, members=10).sample(rng=0).pattern.n
    100
    """

    specimen: Specimen
    _: KW_ONLY
    n: int = 400
    wide: float = 1.0
    members: int = 0
    sigma: float = 0.01

    def sample(self, rng: Seed = None) -> Sample:
        """One image, in its bounding box."""

        def shape(n: int, generator: np.random.Generator) -> Floats:
            places = self.wide * self.specimen.shape(n, generator)
            if not self.members:
                return places
            parents = places[generator.integers(n // self.members, size=n)]
            return np.asarray(generator.normal(parents, self.sigma))

        found = replace(self.specimen, shape=shape).sample(self.n, rng=rng)
        points = found.pattern.points
        return replace(found, pattern=Pattern(points, Box.bounding(points)))


@dataclass(frozen=True, eq=False)
class GroupSpecimen:
    """A test case for comparing two groups of images. `GROUP_SPECIMENS` has ready ones.

    Parameters
    ----------
    description
        The difference between the groups in words.
    first, second
        The condition of each group.
    same_density
        Whether the molecules have the same density in both.

    Examples
    --------
    >>> first, second = ppa.GROUP_SPECIMENS["shape"].sample(images=2, rng=0)
    >>> len(first), len(second)
    (2, 2)
    """

    description: str
    first: Condition
    second: Condition
    same_density: bool = True

    def __post_init__(self) -> None:
        check_switches(same_density=self.same_density)

    def sample(self, images: int = 4, *, rng: Seed = None) -> tuple[list[Sample], list[Sample]]:
        """Draw this many `images` of each condition, and return a list for each."""
        generator, count = as_generator(rng), as_count(images, "images", minimum=1)
        both = [each.sample(generator) for each in [self.first] * count + [self.second] * count]
        return both[:count], both[count:]


_CELL = Condition(SPECIMENS["cell"])
_CLUSTERS = replace(_CELL, members=10)
_FEW_BLINKS, _MANY_BLINKS = (replace(SPECIMENS["cell"], blinks=mean) for mean in (1.5, 6))
_LOBED_AREA = 0.398  # the mean of the lobed cell's

#: In none of them do the groups differ in arrangement.
GROUP_SPECIMENS: Mapping[str, GroupSpecimen] = MappingProxyType(
    {
        "blinks": GroupSpecimen(
            "1.5 blinks of a molecule against 6", Condition(_FEW_BLINKS), Condition(_MANY_BLINKS)
        ),
        "blinks-clusters": GroupSpecimen(
            "1.5 blinks against 6, for clustered molecules",
            Condition(_FEW_BLINKS, members=10),
            Condition(_MANY_BLINKS, members=10),
        ),
        "shape": GroupSpecimen(
            "square cells against lobed ones",
            Condition(SPECIMENS["uniform"], wide=_LOBED_AREA**0.5),
            _CELL,
        ),
        "arms": GroupSpecimen(
            "lobed cells against cells with thin arms", _CELL, Condition(SPECIMENS["neuron"]), False
        ),
        "shape-3d": GroupSpecimen(
            "cells in 3D against lamellae",
            Condition(SPECIMENS["cell-3d"]),
            Condition(SPECIMENS["lamella"]),
            False,
        ),
        "size": GroupSpecimen(
            "small cells against ones twice as wide",
            replace(_CELL, n=200, wide=0.7),
            replace(_CELL, n=800, wide=1.4),
        ),
        "more-clusters": GroupSpecimen(
            "40 clusters against 120 of the same kind", _CLUSTERS, replace(_CLUSTERS, n=1200), False
        ),
        "missed-points": GroupSpecimen(
            "the same clusters, with two thirds of their points missed",
            replace(_CLUSTERS, n=600, members=15),
            replace(_CLUSTERS, n=200, members=5),
            False,
        ),
    }
)
