"""The seven functions that the battery judges, and the scale on which each is compared."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.shells import Shells
from ppa_validation.lab.battery.shapes import Shape
from ppa_validation.lab.battery.textbook import Ratio, lattice_probes, nearest, neighbours

#: L and H are compared as the K that they stand for, since a root adds a bias of its own.
COMPARED_AS = {"K": "K", "L": "K", "H": "K", "g": "g", "G": "G", "F": "F", "J": "J"}
#: The edge corrections of the textbook estimators that a user's estimator is compared with.
RIGHT_EDGES = dict.fromkeys("Kg", ("translation", "border"))
RIGHT_EDGES |= dict.fromkeys("GFJ", ("Kaplan-Meier", "border"))


@dataclass(frozen=True, eq=False)
class Input:
    """`points` in a `shape`, and radii. The textbook's g has this `width`, and its F `probes`."""

    points: Floats
    shape: Shape
    r: Floats
    width: float | None = None
    probes: int = 1000

    def ratios(self, function: str, edges: str) -> dict[str, Ratio]:
        """The terms of the textbook's `function`. J has those of G and of F."""
        if function in "Kg":
            shells = Shells.at(self.r, self.width if function == "g" else None)
            found = neighbours(self.points, self.shape, shells, edges)
            volumes = shells.volumes(self.shape.dim) if function == "g" else 1
            return {function: found._replace(total=found.total / volumes)}
        probes: dict[str, Floats | None] = {} if function == "F" else {"G": None}
        if function != "G":
            rng = np.random.default_rng(np.frombuffer(self.points[0].tobytes(), np.uint32))
            probes["F"] = lattice_probes(self.shape, self.probes, rng)
        return {k: nearest(self.points, at, self.shape, self.r, edges) for k, at in probes.items()}

    def textbook(self, function: str, edges: str) -> Floats:
        """The textbook's estimate of `function`."""
        return combined({k: ratio.value for k, ratio in self.ratios(function, edges).items()})

    def with_width(self, width: float | None) -> Input:
        """The same input, for shells of this `width` if there is one."""
        return self if width is None else replace(self, width=width)


def combined(parts: dict[str, Floats]) -> Floats:
    """The one function in `parts`, or the J of its G and F."""
    if len(parts) == 1:
        return next(iter(parts.values()))
    return (1 - parts["G"]) / np.where(parts["F"] < 1, 1 - parts["F"], np.nan)


def as_compared(statistic: str, values: Floats, r: Floats, dim: int) -> Floats:
    """The `values` of a `statistic`, on the scale of the function that it is compared as."""
    if statistic not in "LH":
        return values
    length = values + r if statistic == "H" else values
    return np.asarray(UNIT_BALL_VOLUME[dim] * length * np.abs(length) ** (dim - 1))


def as_returned(statistic: str, values: Floats, r: Floats, dim: int) -> Floats:
    """The inverse of `as_compared`."""
    if statistic not in "LH":
        return values
    length = np.sign(values) * (np.abs(values) / UNIT_BALL_VOLUME[dim]) ** (1 / dim)
    return np.asarray(length - r if statistic == "H" else length)
