"""Particles with orientations, as in tomograms, whose neighbours are unrelated. Lengths are nm."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.random import Generator

from ppa_core import Box
from ppa_core.checks import as_count, as_generator
from ppa_core.types import Floats, Seed
from ppa_sim.process import check_size
from ppa_sim.processes.chains import Chains
from ppa_sim.specimens import shapes

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

Oriented: TypeAlias = "tuple[Floats, Rotation]"

_Z = np.eye(3)[2]
_SPACING = 100  # the side of the cube that a free particle has to itself
_IN_POLYSOME, _SPIKES = 5, 12


@dataclass(frozen=True, eq=False)
class OrientedSpecimen:
    """A test case of oriented particles in a tomogram. `ORIENTED_SPECIMENS` has ready ones.

    Parameters
    ----------
    description
        The specimen in words.
    draw
        A function of a number n and a Generator. It returns n positions in nm and their SciPy
        `Rotation`.

    Examples
    --------
    >>> points, rotations = ppa.ORIENTED_SPECIMENS["vesicle"].sample(50, rng=0)
    >>> points.shape, len(rotations)
    ((50, 3), 50)
    """

    description: str
    draw: Callable[[int, Generator], Oriented]

    def sample(self, n: int = 200, *, polysomes: int = 0, rng: Seed = None) -> Oriented:
        """Draw the specimen, optionally with polysomes.

        The reference frame of the particle is random, so none of its axes is special.

        Parameters
        ----------
        n
            The number of unrelated particles.
        polysomes
            The number of polysomes to add after them. Each is a helix of five particles, with steps
            of 23 ± 2 nm and rotations of 100 ± 10°.
        rng
            A seed or a NumPy Generator. By default, each call gives another result.

        Returns
        -------
        The positions in nm, and the rotations.
        """
        from scipy.spatial.transform import Rotation

        generator, n = as_generator(rng), as_count(n, "n", minimum=2)
        check_size(n, bytes_each=200)
        points, rotations = self.draw(n, generator)
        if as_count(polysomes, "polysomes", minimum=0):
            chains = Chains(polysomes, _IN_POLYSOME, (20, -10, 5), (0, 60, 80), 2, 10)
            # They are drawn far from any wall, so that none is cut, and then moved to their places.
            pattern, turns = chains.sample_oriented(Box((0, 0, 0), (1e9,) * 3), generator)
            starts = self.draw(n + polysomes, generator)[0][:polysomes]
            moved = pattern.points + (starts - pattern.points[:polysomes])[pattern.marks]
            points, rotations = np.vstack([points, moved]), Rotation.concatenate([rotations, turns])
        return points, rotations * Rotation.random(rng=generator)


def standing(normals: Floats, turns: Floats, direction: Floats = _Z) -> Rotation:
    """Rotations that lay z along the `normals`, with x at these `turns` from a `direction`."""
    from scipy.spatial.transform import Rotation

    y = np.cross(normals, direction + 1e-9)
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    upright = Rotation.from_matrix(np.stack([np.cross(y, normals), y, normals], axis=2))
    return upright * Rotation.from_rotvec(np.outer(turns, _Z))


def _wobble(n: int, degrees: float, rng: Generator) -> Rotation:
    from scipy.spatial.transform import Rotation

    return Rotation.from_rotvec(rng.normal(0, degrees, (n, 3)), degrees=True)


def _leaning(normals: Floats, degrees: float, rng: Generator) -> Rotation:
    n = len(normals)
    return standing(normals, rng.uniform(0, 2 * np.pi, n)) * _wobble(n, degrees, rng)


def _cytoplasm(n: int, rng: Generator, *, wobble: float = 0) -> Oriented:
    from scipy.spatial.transform import Rotation

    points = shapes.ellipsoid(n, rng) * _SPACING * (n / 0.11) ** (1 / 3)
    return points, _wobble(n, wobble, rng) if wobble else Rotation.random(n, rng=rng)


def _double_picks(n: int, rng: Generator) -> Oriented:
    from scipy.spatial.transform import Rotation

    points, rotations = _cytoplasm(n - (count := max(n // 20, 1)), rng)
    again = points[:count] + rng.normal(0, 4, (count, 3))
    turned = rotations[:count] * _wobble(count, 5, rng)
    return np.vstack([points, again]), Rotation.concatenate([rotations, turned])


def _virions(n: int, rng: Generator, *, wobble: float) -> Oriented:
    count = max(n // _SPIKES, 1)
    places = np.column_stack([*np.divmod(np.arange(count), np.ceil(count**0.5)), np.zeros(count)])
    centres, which = 150 * places + rng.uniform(-10, 10, (count, 3)), rng.integers(count, size=n)
    normals, radii = shapes.directions(n, 3, rng), rng.uniform(45, 65, (count, 1))
    return centres[which] + radii[which] * normals, _leaning(normals, wobble, rng)


def _interfaces(n: int, rng: Generator, *, faces: int = 1, free: float = 0) -> Oriented:
    """Ice 60 nm thick, whose surfaces bind particles by any of some `faces`."""
    from scipy.spatial.transform import Rotation

    sides, is_free = rng.choice([-1, 1], n), rng.random(n) < free
    depths = np.where(is_free, rng.uniform(-30, 30, n), rng.normal(30 * sides, 2))
    points = np.column_stack([rng.random((n, 2)) * 50 * np.sqrt(n), depths])
    bound = Rotation.random(faces, rng=rng)[rng.integers(faces, size=n)]
    rotations = _leaning(np.outer(sides, _Z), 10, rng) * bound
    rotations[is_free] = Rotation.random(n, rng=rng)[is_free]
    tilt = _wobble(1, 5, rng)[0]
    return tilt.apply(points), tilt * rotations


def _vesicle(n: int, rng: Generator) -> tuple[Floats, Floats]:
    normals = shapes.directions(n, 3, rng)
    return normals * 8 * np.sqrt(n), normals


def _sheet(n: int, rng: Generator) -> tuple[Floats, Floats]:
    x, y = rng.uniform(0, 2 * np.pi, (2, n))
    normals = np.column_stack([-np.cos(x) * np.cos(y), np.sin(x) * np.sin(y), np.ones(n)])
    points = np.column_stack([x, y, np.sin(x) * np.cos(y)]) * 5 * np.sqrt(n)
    return points, normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _membrane(
    shape: Callable[[int, Generator], tuple[Floats, Floats]],
    n: int,
    rng: Generator,
    *,
    kappa: float = 0,
    to_beam: bool = False,
) -> Oriented:
    """In-plane angles of concentration `kappa` about the beam, or about a random direction."""
    points, normals = shape(n, rng)
    direction = _Z if to_beam else shapes.directions(1, 3, rng)[0]
    return points, standing(normals, rng.vonmises(0, kappa, n), direction) * _wobble(n, 5, rng)


def _computed(n: int, rng: Generator) -> Oriented:
    points, normals = _vesicle(n, rng)
    return points, standing(normals, np.zeros(n), np.eye(3)[0])


def _filaments(n: int, rng: Generator) -> Oriented:
    count = max(n // 30, 1)
    which, axes = rng.integers(count, size=n), shapes.directions(count, 3, rng)
    points = rng.random((count, 3))[which] * 600 + rng.uniform(-300, 300, (n, 1)) * axes[which]
    return points + rng.normal(0, 1, (n, 3)), _leaning(axes[which], 5, rng)


def _tubes(n: int, rng: Generator) -> Oriented:
    """Each tube carries about 50 particles, which are aligned with it to within about 20°."""
    from scipy.spatial.transform import Rotation

    count = max(n // 50, 1)
    which, radii = rng.integers(count, size=n), rng.uniform(15, 25, (count, 1))
    normals = np.column_stack([shapes.directions(n, 2, rng), np.zeros(n)])
    points = radii[which] * normals + rng.uniform(-125, 125, (n, 1)) * _Z
    placed, middles = Rotation.random(count, rng=rng)[which], 600 * rng.random((count, 3))[which]
    rotations = standing(normals, rng.vonmises(0, 8, n)) * _wobble(n, 5, rng)
    return middles + placed.apply(points), placed * rotations


_DRAWN: dict[str, tuple[str, Callable[[int, Generator], Oriented]]] = {
    "cytoplasm": ("random ribosomes in a cell", _cytoplasm),
    "preferred": ("particles with a preferred orientation", partial(_cytoplasm, wobble=40)),
    "double-picks": ("random ribosomes with 5% double picks", _double_picks),
    "virions": ("random spikes on virions", partial(_virions, wobble=15)),
    "rigid-virions": ("spikes that stand exactly upright on virions", partial(_virions, wobble=0)),
    "interfaces": ("particles at two air-water interfaces", _interfaces),
    "faces": (
        "particles that are free, or bind two interfaces by any of three faces",
        partial(_interfaces, faces=3, free=0.2),
    ),
    "vesicle": ("random turns on a vesicle", partial(_membrane, _vesicle)),
    "beam": (
        "turns on a vesicle that are biased towards the beam",
        partial(_membrane, _vesicle, kappa=2, to_beam=True),
    ),
    "direction": ("a vesicle with a shared direction", partial(_membrane, _vesicle, kappa=8)),
    "sheet": ("a wavy membrane with a shared direction", partial(_membrane, _sheet, kappa=4)),
    "computed": ("picks whose turns were computed from the normals", _computed),
    "filaments": ("random turns along filaments", _filaments),
    "tubes": ("particles that are each aligned along one of several tubes", _tubes),
}

#: In none of them are neighbours related, unless `sample` is asked for polysomes.
ORIENTED_SPECIMENS: Mapping[str, OrientedSpecimen] = MappingProxyType(
    {name: OrientedSpecimen(*given) for name, given in _DRAWN.items()}
)
