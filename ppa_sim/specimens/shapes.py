"""Independent points in the shapes of specimens. Each shape fits the unit square or cube.

A shape is a function of the number of points and a generator. Its own proportions and direction
are drawn afresh in each call.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from ppa_core.types import Floats

Shape: TypeAlias = Callable[[int, Generator], Floats]


def directions(n: int, dim: int, rng: Generator) -> Floats:
    """Uniform unit vectors."""
    steps = rng.normal(size=(n, dim))
    return np.asarray(steps / np.linalg.norm(steps, axis=1, keepdims=True))


def _in_ball(n: int, dim: int, rng: Generator) -> Floats:
    return np.asarray(directions(n, dim, rng) * rng.random((n, 1)) ** (1 / dim))


def _placed(points: Floats, rng: Generator) -> Floats:
    """Points about the origin, rotated at random about the middle of the field."""
    rotation = np.linalg.qr(rng.normal(size=(points.shape[1],) * 2))[0]
    return np.asarray(0.5 + points @ rotation)


def _thinned(n: int, dim: int, density: Callable[[Floats], Floats], rng: Generator) -> Floats:
    """Points by a `density` of at most 1, which is given positions about the origin."""
    points = np.empty((0, dim))
    while len(points) < n:
        tried = rng.random((4 * n + 100, dim)) - 0.5
        points = np.vstack([points, tried[rng.random(len(tried)) < density(tried)]])
    return points[:n]


def uniform(n: int, rng: Generator, *, dim: int) -> Floats:
    """The whole field."""
    return rng.random((n, dim))


def gradient(n: int, rng: Generator, *, dim: int) -> Floats:
    """A density that rises tenfold across the field."""
    return 0.5 + _thinned(n, dim, lambda x: 10 ** (x[:, 0] - 0.5), rng)


def vignette(n: int, rng: Generator) -> Floats:
    """A density that is 30% lower in the corners."""
    return 0.5 + _thinned(n, 2, lambda x: 1 - 0.6 * (x**2).sum(axis=1), rng)


def spot(n: int, rng: Generator, *, dim: int) -> Floats:
    """A Gaussian spot of light."""
    return 0.5 + _thinned(n, dim, lambda x: np.exp(-(x**2).sum(axis=1) / 0.03), rng)


def stray(n: int, rng: Generator) -> Floats:
    """An even field, and one point far beyond it."""
    return np.vstack([[rng.uniform(0.6, 1), rng.uniform(0, 1)], 0.5 * rng.random((n - 1, 2))])


def cell(n: int, rng: Generator, *, nucleus: float = 1.0) -> Floats:
    """A cell with three to seven lobes, whose `nucleus` is so many times as dense as the rest."""
    lobes, depth = rng.integers(3, 8), rng.uniform(0.1, 0.4)

    def density(x: Floats) -> Floats:
        radius, angle = np.hypot(*x.T), np.arctan2(x[:, 1], x[:, 0])
        inside = radius < 0.35 * (1 + depth * np.cos(lobes * angle))
        in_nucleus = np.hypot(x[:, 0] - 0.04, x[:, 1]) < 0.14
        return np.asarray(inside * np.where(in_nucleus, nucleus, 1) / max(nucleus, 1))

    return _placed(_thinned(n, 2, density, rng), rng)


def ellipsoid(n: int, rng: Generator) -> Floats:
    """A cell in 3D."""
    return _placed(_in_ball(n, 3, rng) * rng.uniform([0.4, 0.2, 0.1], [0.5, 0.4, 0.3]), rng)


def neuron(n: int, rng: Generator) -> Floats:
    """A small body with five long, thin and bent arms."""
    phase = rng.random()

    def density(x: Floats) -> Floats:
        radius, angle = np.hypot(*x.T), np.arctan2(x[:, 1], x[:, 0])
        turns = 5 * (angle + np.sin(6 * radius + phase) / 3) / (2 * np.pi)
        from_arm = np.abs(turns - np.rint(turns)) * 2 * np.pi / 5 * radius
        return np.asarray((radius < 0.08) | ((from_arm < 0.012) & (radius < 0.5)), dtype=float)

    return _placed(_thinned(n, 2, density, rng), rng)


def hollow(n: int, rng: Generator, *, dim: int, thickness: float) -> Floats:
    """The outline of a cell, or a vesicle, with a normal error of this `thickness`."""
    radii = rng.uniform(0.3, 0.42, dim)
    wall = directions(n, dim, rng) * radii
    return _placed(wall + rng.normal(0, thickness, wall.shape), rng)


def cortex(n: int, rng: Generator) -> Floats:
    """A round cell with half of its points on its outline."""
    depth = np.where(rng.random(n) < 0.5, rng.normal(1, 0.01, n), np.sqrt(rng.random(n)))
    return np.asarray(0.5 + 0.42 * directions(n, 2, rng) * depth[:, None])


def lamella(n: int, rng: Generator) -> Floats:
    """A tilted slab, a fortieth to an eighth as thick as it is wide."""
    points, tilt = rng.random((n, 3)), rng.uniform(-0.3, 0.3)
    points[:, 2] = 0.5 + tilt * (points[:, 0] - 0.5) + rng.uniform(0.025, 0.125) * points[:, 2]
    return points


def sheet(n: int, rng: Generator) -> Floats:
    """A wavy membrane of no thickness."""
    x, y = rng.random((2, n))
    return np.column_stack([x, y, 0.5 + 0.1 * np.sin(7 * x + 6 * rng.random()) * np.cos(4 * y)])


def filament(n: int, rng: Generator) -> Floats:
    """A thin, curved tube in 3D."""
    t = rng.uniform(-1, 1, n)
    axis = np.column_stack([0.4 * t, 0.15 * np.sin(3 * t), 0.1 * np.cos(2 * t)])
    return _placed(axis + 0.01 * _in_ball(n, 3, rng), rng)


def several(n: int, rng: Generator, *, dim: int, count: int, is_hollow: bool = False) -> Floats:
    """Separate round cells or vesicles, which differ in size and in density."""
    across = int(np.ceil(count ** (1 / dim) - 1e-9))
    places = np.indices((across,) * dim).reshape(dim, -1).T[rng.permutation(across**dim)[:count]]
    radii = rng.uniform(0.28, 0.4, count)
    centers = places + 0.5 + rng.uniform(-1, 1, (count, dim)) * (0.48 - radii[:, None])
    weights = radii**dim * rng.uniform(1, 2, count)
    which = rng.choice(count, n, p=weights / weights.sum())
    offsets = directions(n, dim, rng) if is_hollow else _in_ball(n, dim, rng)
    return np.asarray((centers[which] + radii[which, None] * offsets) / across)


def tissue(n: int, rng: Generator) -> Floats:
    """A cell in each of the 5 x 5 squares of the field. Their densities differ fourfold."""
    weights = 4 ** rng.random(25)
    which = rng.choice(25, n, p=weights / weights.sum())
    return np.asarray((np.column_stack(np.divmod(which, 5)) + 0.5 + 0.4 * _in_ball(n, 2, rng)) / 5)
