"""Particles that may not overlap, added one by one and then moved about."""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ppa_core import Mesh, Pattern, PpaError, Surface, Window
from ppa_core.checks import as_positive
from ppa_core.types import Bools, Floats, Ints
from ppa_sim.particles import _spheres
from ppa_sim.process import check_size

#: Gives about this many candidate centres, all inside the window.
Proposals = Callable[[int], Floats]

# The sizes of a move, in diameters. Dense packings take the short ones and loose ones the long.
_STEPS = np.array([0.02, 0.08, 0.3, 1.0])
_JUMP_SHARE = 0.1
_SPHERE_BYTES = 80  # with its share of the hash table


class Packing(ABC):
    """Up to `capacity` particles whose centres lie in `window`. Their bodies may stick out."""

    #: A packing is full once this many tries in a row add nothing.
    patience: int
    diameter: float

    def __init__(self, window: Window, capacity: int, rng: np.random.Generator) -> None:
        self.window, self.rng, self.count = window, rng, 0
        self.centers = np.empty((capacity, window.dim))

    @abstractmethod
    def _insert(self, tries: Floats, goal: int) -> None:
        """Add, in order, each of the `tries` that fits, up to `goal` particles."""

    @abstractmethod
    def _move(self, tries: Floats, allowed: Bools) -> None:
        """Move particle k to `tries[k]`, one after another, if that is `allowed` and free."""

    def fill(self, proposals: Proposals, goal: int) -> bool:
        """Add particles until there are `goal`, and return whether that worked."""
        size = 0
        while self.count < goal:
            before = self.count
            size = min(max(2 * size, 2 * (goal - before), 16), self.patience)
            self._insert(tries := proposals(size), goal)
            # Few tries fit only when little room is left: for spheres, 1 in 1000 at a fifth short.
            fitted = (self.count - before) / max(len(tries), 1)
            short = goal / max(self.count, 1) - 1
            too_slow = (fitted < 1e-2 and short > 3) or (fitted < 1e-3 and short > 0.5)
            if (too_slow or not fitted) and size == self.patience:
                return False
        return True

    def fill_or_fail(self, proposals: Proposals, goal: int, remedy: str = "") -> None:
        """Add particles until there are `goal`, or raise the error of `too_crowded`."""
        if not self.fill(proposals, goal):
            raise self.too_crowded(remedy)

    def too_crowded(self, remedy: str = "") -> PpaError:
        """The error that says how many fitted."""
        if self.count == 0 or self.diameter == 0:
            return PpaError("particles-miss-window", count=self.count, total=len(self.centers))
        return PpaError(
            "particles-too-crowded", count=self.count, total=len(self.centers), remedy=remedy
        )

    def sweep(self) -> None:
        """Offer each particle one Metropolis move. Moves are symmetric, so no state is favoured."""
        centers, rng = self.centers[: self.count], self.rng
        sizes = self.diameter * rng.choice(_STEPS, (self.count, 1))
        tries = self._steps(centers, sizes)
        jumps = rng.random(self.count) < _JUMP_SHARE
        tries[jumps] = self.window.sample(int(jumps.sum()), rng)
        self._move(tries, self.window.contains(tries))

    def _steps(self, centers: Floats, sizes: Floats) -> Floats:
        return centers + sizes * self.rng.uniform(-1, 1, centers.shape)

    def pattern(self) -> Pattern:
        """The centres."""
        return Pattern(self.centers[: self.count], self.window)


class Spheres(Packing):
    """Spheres, or discs in 2D, of one `radius` or each of its own. With 0 they are points."""

    patience = 100_000

    def __init__(
        self, window: Window, capacity: int, rng: np.random.Generator, radius: float | Floats
    ) -> None:
        check_size(capacity, bytes_each=_SPHERE_BYTES)
        super().__init__(window, capacity, rng)
        self.diameter, self._pinned = 2 * float(np.max(radius, initial=0)), 0
        # Narrower cells could not be numbered, and all spheres would share one.
        self._cell = max(self.diameter, 1e-15 * float(np.abs(window.bounds).max()))
        heads = np.full(2 ** (4 * capacity).bit_length(), -1)
        links, radii = np.empty(capacity, dtype=np.int64), np.full(capacity, radius, dtype=float)
        self._table = self.centers, heads, links, radii

    def pin(self, places: Floats) -> None:
        """Start with spheres at these `places`. They may overlap each other, and never move."""
        _spheres.pin(*self._table[:3], places, self._cell)
        self.count = self._pinned = len(places)

    def _insert(self, tries: Floats, goal: int) -> None:
        if self.diameter > 0:
            self.count = _spheres.insert(*self._table, self.count, goal, tries, self._cell)
            return
        taken = tries[: goal - self.count]
        self.centers[self.count : self.count + len(taken)] = taken
        self.count += len(taken)

    def _move(self, tries: Floats, allowed: Bools) -> None:
        allowed[: self._pinned] = False
        _spheres.move(*self._table, tries, allowed, self._cell)


class Discs(Packing):
    """Discs on a Surface, of one `radius` or each of its own, measured along it."""

    patience = 100_000

    def __init__(
        self, surface: Surface, capacity: int, rng: np.random.Generator, radius: float | Floats
    ) -> None:
        super().__init__(surface, capacity, rng)
        self._surface, self._radii = surface, np.full(capacity, radius, dtype=float)
        self.diameter = 2 * float(np.max(radius, initial=0))

    def _insert(self, tries: Floats, goal: int) -> None:
        while len(tries) and self.count < goal:
            placed, least = self.count, 2 * self._radii.min()
            gaps = self._surface.distances_from(self.centers[:placed], tries, least)
            batch, tries = np.split(tries[gaps >= least], [max(2 * (goal - placed), 64)])
            radii = np.append(self._radii[:placed], np.full(len(batch), -np.inf))
            for k, (near, lengths) in enumerate(self._neighbours(batch)):
                if self.count < goal and (lengths >= radii[near] + self._radii[self.count]).all():
                    self.centers[self.count], radii[placed + k] = batch[k], self._radii[self.count]
                    self.count += 1

    def _move(self, tries: Floats, allowed: Bools) -> None:
        # Each disc has two places, its centre and its try. It has no size in the one it is not at.
        radii = np.append(self._radii[: self.count], np.full(self.count, -np.inf))
        for k, (near, lengths) in enumerate(self._neighbours(tries)):
            if allowed[k] and ((lengths >= radii[near] + self._radii[k]) | (near == k)).all():
                self.centers[k], radii[k], radii[self.count + k] = tries[k], -np.inf, radii[k]

    def _neighbours(self, tries: Floats) -> list[tuple[Ints, Floats]]:
        """For each try, the places near it among the centres and then the tries, and how near."""
        places = np.vstack([self.centers[: self.count], tries])
        first, second, length = self._surface.paths(tries, places, self.diameter)
        ends = first.searchsorted(np.arange(len(tries) + 1)).tolist()
        return [(second[a:b], length[a:b]) for a, b in itertools.pairwise(ends)]

    def _steps(self, centers: Floats, sizes: Floats) -> Floats:
        return self._surface.wander(centers, sizes[:, 0] * self.rng.random(len(sizes)), self.rng)


class Solids(Packing):
    """Copies of a closed mesh, each with a uniformly random rotation about its centroid."""

    patience = 2000

    def __init__(
        self, window: Window, capacity: int, rng: np.random.Generator, shape: Mesh
    ) -> None:
        if window.intrinsic_dim != 3:
            raise PpaError("shape-in-flat-window")
        super().__init__(window, capacity, rng)
        self._shape, self._pivot = shape, shape.centroid
        self._rotations = np.empty((capacity, 3, 3))
        self.diameter = 2 * float(np.linalg.norm(shape.vertices - self._pivot, axis=1).max())
        # Centres closer than this overlap however the copies are rotated.
        pivot = self._pivot[None]
        self._core = 2 * float((shape.boundary_distance(pivot) * shape.contains(pivot))[0])

    def _insert(self, tries: Floats, goal: int) -> None:
        for center, rotation in zip(tries, self._draw_rotations(len(tries), math.inf), strict=True):
            if self.count < goal:
                self.count += self._place(self.count, center, rotation)

    def _move(self, tries: Floats, allowed: Bools) -> None:
        rotations = self._draw_rotations(self.count, self.rng.choice([0.05, 0.3, math.inf]))
        for k in np.flatnonzero(allowed).tolist():
            self._place(k, tries[k], rotations[k] @ self._rotations[k])

    def _place(self, k: int, center: Floats, rotation: Floats) -> bool:
        """Put particle k there if it overlaps no other."""
        offsets = self.centers[: self.count] - center
        distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        distances[k : k + 1] = np.inf
        near = np.flatnonzero(distances <= self.diameter)
        for other in near[np.argsort(distances[near])]:
            relative = rotation.T @ self._rotations[other]
            shift = self._pivot + offsets[other] @ rotation - relative @ self._pivot
            if distances[other] < self._core or self._shape.meets_copy(relative, shift):
                return False
        self.centers[k], self._rotations[k] = center, rotation
        return True

    def _draw_rotations(self, n: int, size: float) -> Any:
        """Rotations by about `size` radians, each as likely as its inverse, or uniform ones."""
        from scipy.spatial.transform import Rotation

        quaternions = self.rng.standard_normal((n, 4))
        if size < math.inf:
            quaternions[:, 3] = 2 / size
        return Rotation.from_quat(quaternions).as_matrix() if n else np.empty((0, 3, 3))

    def pattern(self) -> Pattern:
        """The centres, marked with their rotation matrices."""
        return Pattern(self.centers[: self.count], self.window, marks=self._rotations[: self.count])


def check_particle(radius: float | None, shape: Mesh | None) -> None:
    """Refuse a particle that is given twice, or wrongly."""
    if radius is not None and shape is not None:
        raise PpaError("radius-and-shape")
    if shape is not None and not isinstance(shape, Mesh):
        raise PpaError("shape-not-a-mesh", kind=type(shape).__name__)
    if radius is not None:
        as_positive(radius, "The particle radius")


def new_packing(
    window: Window,
    capacity: int,
    rng: np.random.Generator,
    radius: float | Floats | None,
    shape: Mesh | None,
) -> Packing:
    """An empty packing of solids, of spheres (discs on a Surface) or, without a size, of points."""
    if shape is not None:
        return Solids(window, capacity, rng, shape)
    radius = np.asarray(0 if radius is None else radius, dtype=float)
    if isinstance(window, Surface):
        return Discs(window, capacity, rng, radius)
    return Spheres(window, capacity, rng, radius)
