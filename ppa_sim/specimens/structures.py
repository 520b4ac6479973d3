"""Specimens with a structure in them, which their points have nothing to do with."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from types import MappingProxyType

import numpy as np

from ppa_core import Mask
from ppa_core.checks import as_generator, as_positive, check_switches
from ppa_core.types import Floats, Seed
from ppa_sim.specimens.catalog import SPECIMENS
from ppa_sim.specimens.specimen import Sample, Specimen

_VOXELS = {2: 128, 3: 40}  # across the field
_SPARE = 4  # places for each one that is needed


@dataclass(frozen=True, eq=False)
class StructureSpecimen:
    """A test case of points around unrelated organelles. `STRUCTURE_SPECIMENS` has ready ones.

    Parameters
    ----------
    description
        The specimen in words.
    specimen
        It gives the shape that contains the points and the organelles.
    organelles
        The number of round organelles.
    radius
        Their radius, as a fraction of the width of the field.
    centred
        Whether a single organelle lies in the middle of the field, and not at a random position.
    clustered
        The fraction of the points in small clusters, as in `Specimen.sample`.
    clumps
        Above 0, all points lie in this many large clusters, whose σ is a fifth of `radius`.

    Examples
    --------
    >>> sample, mask = ppa.STRUCTURE_SPECIMENS["cell"].sample(100, rng=0)
    >>> sample.pattern.n, mask.dim
    (100, 2)
    """

    description: str
    specimen: Specimen
    _: KW_ONLY
    organelles: int = 1
    radius: float = 0.1
    centred: bool = False
    clustered: float = 0.0
    clumps: int = 0

    def __post_init__(self) -> None:
        check_switches(centred=self.centred)

    def sample(
        self, n: int = 1000, *, enriched: float = 1.0, rng: Seed = None
    ) -> tuple[Sample, Mask]:
        """Draw the specimen, optionally with more points at the organelles.

        Parameters
        ----------
        n
            The approximate number of molecules.
        enriched
            The factor by which the density is raised in an organelle, and up to one radius from it.
        rng
            A seed or a NumPy Generator. By default, each call gives another result.

        Returns
        -------
        The `Sample`, and the mask of the organelles.
        """
        from scipy.spatial import KDTree

        generator, enriched = as_generator(rng), as_positive(enriched, "enriched")
        count = self.organelles + int(_SPARE * n * max(enriched, 1 / enriched))
        centers, places = np.split(self.specimen.shape(count, generator), [self.organelles])
        tree = KDTree(np.full_like(centers, 0.5) if self.centred else centers)
        weights = np.where(tree.query(places)[0] < 2 * self.radius, enriched, 1)
        places = places[generator.random(len(places)) * weights.max() < weights]
        if self.clumps:
            parents = places[generator.integers(self.clumps, size=n)]
            places = generator.normal(parents, self.radius / 5)

        def shape(size: int, _: np.random.Generator) -> Floats:
            return np.asarray(places[:size])

        own = replace(self.specimen, shape=shape)
        voxels = (across := _VOXELS[tree.m],) * tree.m
        grid = np.indices(voxels).reshape(tree.m, -1).T[:, ::-1] / (across - 1)
        inside = tree.query(grid, distance_upper_bound=self.radius)[0] < self.radius
        mask = Mask(inside.reshape(voxels), 1 / (across - 1))
        return own.sample(n, clustered=self.clustered, rng=generator), mask


_CELL, _SOLID = SPECIMENS["cell"], SPECIMENS["cell-3d"]

#: In none of them do the points gather at the structure, unless `sample` is asked for that.
STRUCTURE_SPECIMENS: Mapping[str, StructureSpecimen] = MappingProxyType(
    {
        "uniform": StructureSpecimen("uniform points around an organelle", SPECIMENS["uniform"]),
        "cell": StructureSpecimen("a cell with an organelle in its middle", _CELL, centred=True),
        "cell-3d": StructureSpecimen(
            "a cell in 3D with an organelle in its middle", _SOLID, centred=True
        ),
        "organelles": StructureSpecimen(
            "a cell with ten small organelles", _CELL, organelles=10, radius=0.03
        ),
        "lamella": StructureSpecimen(
            "a lamella with five organelles", SPECIMENS["lamella"], organelles=5, radius=0.07
        ),
        "gradient": StructureSpecimen("an organelle on a tenfold gradient", SPECIMENS["gradient"]),
        "blinking": StructureSpecimen(
            "blinks with no frames, in a cell with an organelle", SPECIMENS["blinking-cell"]
        ),
        "clusters": StructureSpecimen("clusters of ten, around an organelle", _CELL, clustered=1),
        "clusters-3d": StructureSpecimen("clusters of ten, around one in 3D", _SOLID, clustered=1),
        "clumps": StructureSpecimen("20 large clusters, around an organelle", _CELL, clumps=20),
        "spot": StructureSpecimen(
            "an organelle in the middle of a bright spot", SPECIMENS["spot"], centred=True
        ),
    }
)
