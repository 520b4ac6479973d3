"""Estimators by brute force, as in Baddeley, Rubak and Turner (2015), chapters 7 and 8."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from ppa_core.types import Floats
from ppa_estimators.shells import Shells
from ppa_validation.lab.battery.shapes import Shape


class Ratio(NamedTuple):
    """A `total` over `centres`, for each radius, and an estimated `density` to divide it by.

    With the true density, the mean total is the truth times the mean number of centres.
    """

    total: Floats
    centres: Floats
    density: float = 1.0

    @property
    def value(self) -> Floats:
        """The estimate, or NaN where there is no centre."""
        return np.asarray(self.total / np.where(self.centres, self.centres, np.nan) / self.density)


def neighbours(points: Floats, shape: Shape, shells: Shells, edges: str) -> Ratio:
    """K, or its rise across each shell. `edges` is "translation", "border", "none" or "torus"."""
    n, tree = len(points), _tree(points, shape, edges)
    i, j = tree.query_pairs(shells.outer.max() * (1 + 1e-9), output_type="ndarray").T
    shifts = points[i] - points[j]
    if edges == "torus":
        shifts -= shape.frame.sides * np.rint(shifts / shape.frame.sides)
    d = np.sqrt(np.einsum("ij,ij->i", shifts, shifts))
    within = (shells.inner[:, None] < d) & (d <= shells.outer[:, None])
    if edges == "border":  # which, as Ripley gave it, divides by n and not by n - 1
        inner = shape.margins(points) > shells.outer[:, None]
        total = (within & inner[:, i]).sum(axis=1) + (within & inner[:, j]).sum(axis=1)
        return Ratio(total, inner.sum(axis=1), n / shape.volume)
    seen = shape.overlap(shifts) / shape.volume if edges == "translation" else np.ones_like(d)
    weights = 2 / np.where(seen > 0, seen, np.inf)
    return Ratio(within @ weights, np.full(len(within), n), (n - 1) / shape.volume)


def nearest(points: Floats, probes: Floats | None, shape: Shape, r: Floats, edges: str) -> Ratio:
    """F at the `probes`, or else G. `edges` is "Kaplan-Meier", "border", "none" or "torus"."""
    centres = points if probes is None else probes
    rank = 2 if probes is None else 1  # a point is nearest to itself
    distances = _tree(points, shape, edges).query(centres - shape.frame.lower, [rank])[0].ravel()
    margins = (
        np.full(len(centres), np.inf) if edges in ("none", "torus") else shape.margins(centres)
    )
    inner = margins > r[:, None]
    if edges != "Kaplan-Meier":
        return Ratio((inner & (distances <= r[:, None])).sum(axis=1), inner.sum(axis=1))
    order = np.argsort(ends := np.minimum(distances, margins))
    hazards = (distances <= margins)[order] / np.arange(len(order), 0, -1)
    survival = np.append(1, np.cumprod(1 - hazards))[ends[order].searchsorted(r, "right")]
    return Ratio(1 - survival, np.sign(inner.sum(axis=1)))


def lattice_probes(shape: Shape, count: int, rng: np.random.Generator) -> Floats:
    """About `count` positions in `shape`, on a lattice that is shifted at random."""
    step = (shape.volume / count) ** (1 / shape.dim)
    axes = [np.arange(rng.random() * step, side, step) for side in shape.frame.sides]
    probes = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, shape.dim) + shape.frame.lower
    return np.asarray(probes[shape.margins(probes) > 0])


def _tree(points: Floats, shape: Shape, edges: str) -> Any:
    places, sides = points - shape.frame.lower, shape.frame.sides
    if edges == "torus":
        return scipy.spatial.cKDTree(places % sides, boxsize=sides)
    return scipy.spatial.cKDTree(places)
