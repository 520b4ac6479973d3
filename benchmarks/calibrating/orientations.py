"""The tests of orientations: the default on every specimen, and the nulls by name."""

from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from calibrating.marks import SURFACES, N, surface
from page_tables import ALPHA, N_SIM, Tables
from ppa_core import Box
from ppa_core.errors import collected_warnings
from ppa_estimators import (
    OrientationNull,
    Particles,
    neighbor_test,
    normal_angle_test,
    relative_orientation_test,
)
from ppa_estimators.inference.ranks import combined_p_value
from ppa_estimators.orientations.default import as_nulls
from ppa_estimators.orientations.relative import angles_against
from ppa_estimators.pairs.radii import reach_of
from ppa_sim import CSR, ORIENTED_SPECIMENS, Chains, ClusterProcess

SLAB, FEW = Box((0, 0, 0), (1, 1, 0.3)), 19
OBLIQUE = Rotation.from_euler("yz", [40, 70], degrees=True)


def default_and_simple(name: str, polysomes: int, rng: np.random.Generator) -> list[bool]:
    """Both tests together, as in the command: by default, and with a spin only on a plain sheet."""
    particles = Particles(*ORIENTED_SPECIMENS[name].sample(polysomes=polysomes, rng=rng))
    r_max = reach_of([(particles.points, None)], 8)
    given = {"n_sim": N_SIM, "alpha": ALPHA, "rng": int(rng.integers(2**31))}
    given |= {"executor": None, "progress": None}

    def rejects(null: OrientationNull, with_contacts: bool) -> bool:
        places = neighbor_test(null.particles, r_max, null=null, **given)
        angles = angles_against(null, r_max, with_contacts=with_contacts, **given)
        return combined_p_value([places.all_p_values(), angles.all_p_values()]) <= ALPHA

    with collected_warnings():
        defaults = as_nulls(particles, None)
    plain = OrientationNull.of(particles)
    simple = [plain] if plain.axis is None else [plain, OrientationNull(particles, "shuffle")]
    return [
        all(rejects(null, True) for null in defaults),
        all(rejects(null, False) for null in simple),
    ]


def default(tables: Tables) -> None:
    columns = ["Particles", "Trials", "Default", "Simple null"]
    tables.start("Orientations: the default", columns)
    for name, specimen in ORIENTED_SPECIMENS.items():
        label = specimen.description.capitalize()
        tables.row([label], partial(default_and_simple, name, 0), exact=1, n=100)
    for count, least in ((5, {0: 0.9}), (3, None)):
        label = f"Random ribosomes in a cell, and {count} polysomes of five"
        tables.row([label], partial(default_and_simple, "cytoplasm", count), least=least)


def upright(normals: np.ndarray, turns: np.ndarray) -> Rotation:
    x, y, z = normals.T
    angles = np.column_stack([np.arctan2(y, x), np.arccos(z.clip(-1, 1)), turns])
    return Rotation.from_euler("ZYZ", angles)


def wobble(rng: np.random.Generator, n: int = N) -> Rotation:
    return Rotation.from_rotvec(rng.normal(0, 10, (n, 3)), degrees=True)


def both(particles: Particles, rng: np.random.Generator, null: str) -> list[bool]:
    r_max, tests = (
        reach_of([(particles.points, None)], 8),
        (neighbor_test, relative_orientation_test),
    )
    return [test(particles, r_max, null=null, n_sim=FEW, rng=rng).significant for test in tests]


def in_slab(kind: str, rng: np.random.Generator) -> list[bool]:
    if kind == "chains":
        chains = Chains(10, 2, (0.05, 0, 0), (0, 0, 60), 0.003, 5)
        pattern, rotations = chains.sample_oriented(SLAB, rng)
        points = np.vstack([pattern.points, SLAB.sample(N - 20, rng)])
        rotations = Rotation.concatenate([rotations, Rotation.random(N - 20, rng=rng)])
        return both(Particles(points, rotations), rng, "shuffle")
    pattern = ClusterProcess("gaussian", kappa=100, scale=0.03, mu=5).sample(SLAB, rng)
    return both(
        Particles(pattern, Rotation.from_rotvec(rng.normal(0, 0.7, (pattern.n, 3)))), rng, "shuffle"
    )


def standing(place: str, kind: str, null: str, rng: np.random.Generator) -> list[bool]:
    points = surface(place).sample(N, rng)
    normals = surface(place).normals_at(points)
    turns = rng.vonmises(0, 2 if kind == "wedge" else 0, N)
    rotations = upright(normals, turns)
    if kind == "rough":
        return both(
            Particles(points, rotations * OBLIQUE, normals=wobble(rng).apply(normals)), rng, null
        )
    if kind == "bare":
        return both(Particles(points, rotations * OBLIQUE), rng, null)
    rotations = rotations * wobble(rng)
    if kind == "C6":
        return both(Particles(points, rotations, normals=normals, symmetry="C6"), rng, null)
    known = None if kind == "no mesh" else normals
    return both(Particles(points, rotations * OBLIQUE, normals=known), rng, null)


def to_normals(place: str, rng: np.random.Generator) -> list[bool]:
    pattern = CSR(N).sample(surface(place), rng)
    normals = surface(place).normals_at(pattern.points)
    cases = (
        (Rotation.from_rotvec(rng.normal(0, 0.7, (N, 3))), "shuffle"),
        (Rotation.random(N, rng=rng), "uniform"),
        (upright(normals, rng.uniform(0, 2 * np.pi, N)) * wobble(rng), "shuffle"),
    )
    return [
        normal_angle_test(
            Particles(pattern, rotations), null=null, n_sim=N_SIM, rng=rng
        ).significant
        for rotations, null in cases
    ]


def named(tables: Tables) -> None:
    columns = ["Particles", "Null", "Trials", "Neighbours", "Relative orientation"]
    tables.start("Orientations: named nulls", columns)
    biased = "In clusters in a slab, with a preferred orientation"
    tables.row([biased, "shuffle"], partial(in_slab, "biased"), exact=2)
    for place in SURFACES:
        task = partial(standing, place, "plain", "spin")
        tables.row([f"Standing on the {place}", "spin"], task, exact=2)
    for place, kind, name in (
        ("sphere", "no mesh", "On the sphere, with no mesh given"),
        ("sphere", "rough", "Exactly upright on the sphere, whose mesh errs by 10°"),
        ("torus", "rough", "The same on the torus"),
        ("sphere", "bare", "Exactly upright on the sphere, with no mesh given"),
        ("sphere", "wedge", "On the sphere, with turns biased towards the beam"),
        ("torus", "C6", "On the torus, with symmetry C6"),
    ):
        tables.row([name, "spin"], partial(standing, place, kind, "spin"), exact=2)
    for kind, null, name in (
        ("plain", "shuffle", "Standing on the sphere, under a null that does not fit"),
        ("wedge", "uniform-spin", "With turns biased towards the beam, likewise"),
    ):
        tables.row([name, null], partial(standing, "sphere", kind, null))
    chains = "Ten dimers among random particles"
    tables.row([chains, "shuffle"], partial(in_slab, "chains"))


def normals(tables: Tables) -> None:
    columns = ["Preferred orientation, shuffle", "Random, uniform", "Upright, shuffle"]
    tables.start("The angle to the normal", ["Surface", "Trials", *columns])
    for place in SURFACES:
        tables.row([place.capitalize()], partial(to_normals, place), exact=2, least={2: 0.8})
