"""The settings in which bias is measured, and what correct estimators give in each."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_sim import CSR, ClusterProcess, MaternII, Process
from ppa_validation.lab.assertions import FEWEST_REPLICATES
from ppa_validation.lab.battery.shapes import SHAPES, Shape
from ppa_validation.lab.battery.statistics import RIGHT_EDGES, Input, combined
from ppa_validation.lab.battery.textbook import Ratio
from ppa_validation.lab.truth import NEAREST, true_values

PROCESSES = ("random", "clustered", "regular")
SIZES = ("few", "many")
_PER_CLUSTER = {"few": 3, "many": 5}
_FEWEST_POINTS = 4  # a pattern with fewer, which is one in a thousand at most, is drawn again
RADII = 5


@dataclass(frozen=True)
class Scene:
    """A `size` of pattern of one `kind`, in a `window` of `SHAPES`, for one `function`."""

    function: str
    dim: int
    window: str
    kind: str
    size: str

    def __str__(self) -> str:
        return f"{self.dim}d-{self.window}-{self.kind}-{self.size}"

    @property
    def shape(self) -> Shape:
        return SHAPES[self.dim][self.window]

    @property
    def points(self) -> int:
        """The mean number of points. Random patterns can be smaller, as their count is fixed."""
        return 200 if self.size == "many" else 20 if self.kind == "random" else 30

    def replicates(self, n_rep: int) -> int:
        """The number of patterns: more where an error of 1 / n shows, and fewer large ones."""
        if self.size == "many":
            return max(n_rep * 2 // 5, FEWEST_REPLICATES)
        return n_rep * (3 if self.kind == "random" and self.function in "KgG" else 1)  # F is slow

    @property
    def intensity(self) -> float:
        return self.points / self.shape.volume

    @property
    def spacing(self) -> float:
        """The side of the square or cube that holds one point."""
        return float(self.intensity ** (-1 / self.dim))

    @property
    def independent_units(self) -> float:
        """One over the relative variance that dividing by the count brings in."""
        if self.kind == "clustered":
            return self.points / (1 + _PER_CLUSTER[self.size])
        return self.points

    @cached_property
    def r(self) -> Floats:
        """Even radii, which for G, F and J end before F nears 1."""
        neighbours = {"K": np.inf, "g": 15}.get(self.function, 0.9)
        step = min(self.shape.reach, self._radius_of(neighbours)) / RADII
        return np.round(float(f"{step:.2g}") * np.arange(1, RADII + 1), 6)

    @cached_property
    def process(self) -> Process:
        reach, mu = float(self.r[-1]), _PER_CLUSTER[self.size]
        if self.kind == "clustered":
            scale = reach / (2 if self.function in NEAREST else 4)
            return ClusterProcess("gaussian", kappa=self.intensity / mu, scale=scale, mu=mu)
        if self.kind == "regular":
            distance = min(self._radius_of(0.6), 0.55 * reach)
            return MaternII(intensity=self.intensity, distance=distance)
        return CSR(self.points)

    def truth(self, function: str, width: float | None = None) -> Floats:
        """The theory's `function` at the radii."""
        return true_values(function, self.process, self.shape.window, self.r, width)

    def _radius_of(self, neighbours: float) -> float:
        return float(self.spacing * (neighbours / UNIT_BALL_VOLUME[self.dim]) ** (1 / self.dim))


class Yardstick(NamedTuple):
    """For each pattern, in rows: a `right` estimate, and an `unbiased` one that follows it closely.

    The mean of the second is the `truth`, and that of the first differs by the bias of a ratio.
    """

    edges: str
    right: Floats
    unbiased: Floats
    truth: Floats


def stream(entropy: int, name: object) -> np.random.Generator:
    """The generator of one check, which does not depend on which others run."""
    return np.random.default_rng([entropy, zlib.crc32(str(name).encode())])


@lru_cache(maxsize=256)
def drawn(scene: Scene, count: int, entropy: int) -> tuple[Input, ...]:
    """`count` patterns of `scene`."""
    rng, inputs = stream(entropy, scene), list[Input]()
    while len(inputs) < count:
        points = scene.process.sample(scene.shape.window, rng).points
        if len(points) >= _FEWEST_POINTS:
            inputs.append(Input(rng.permutation(points), scene.shape, scene.r))
    return tuple(inputs)


@lru_cache(maxsize=256)
def yardsticks(scene: Scene, inputs: tuple[Input, ...]) -> list[Yardstick]:
    """One for each of the right edge corrections."""
    found = {
        edges: [each.ratios(scene.function, edges) for each in inputs]
        for edges in RIGHT_EDGES[scene.function]
    }
    sticks = []
    for edges, rows in found.items():
        right = [combined({name: ratio.value for name, ratio in row.items()}) for row in rows]
        terms = found["border" if edges == "Kaplan-Meier" else edges]  # that is no plain ratio
        parts = {
            name: _linear(scene, name, inputs, [row[name] for row in terms]) for name in terms[0]
        }
        truth = combined({name: true for name, (true, _) in parts.items()})
        errors = {name: error for name, (_, error) in parts.items()}
        if scene.function == "J":
            errors["J"] = (truth * errors["F"] - errors["G"]) / (1 - parts["F"][0])
        sticks.append(Yardstick(edges, np.array(right), truth + errors[scene.function], truth))
    return sticks


def _linear(
    scene: Scene, name: str, inputs: tuple[Input, ...], ratios: list[Ratio]
) -> tuple[Floats, Floats]:
    """The truth, and each ratio's error to the first order, which has a mean of exactly 0."""
    totals, centres = (np.array([ratio[k] for ratio in ratios], float) for k in (0, 1))
    usual = np.where(centres.any(axis=0), centres.mean(axis=0), np.nan)
    if name in NEAREST:
        # Matérn II has no formula for these, and the ratio of the sums stands in for one.
        pooled = totals.mean(axis=0) / usual
        truth = pooled if scene.kind == "regular" else scene.truth(name)
        return truth, (totals - truth * centres) / usual
    by_width = {width: scene.truth(name, width) for width in {each.width for each in inputs}}
    truth = np.array([by_width[each.width] for each in inputs])
    others = scene.intensity
    if scene.kind == "random":  # their number is fixed, so each point has n - 1 others
        others -= 1 / scene.shape.volume
    surplus = np.array([[len(each.points) / scene.points - 1] for each in inputs])
    return truth, (totals / others - truth * centres) / usual - truth * surplus
