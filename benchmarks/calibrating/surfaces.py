"""K and the tests on a sphere, a torus and a real membrane."""

from functools import cache, partial

import numpy as np
from scipy.spatial import ConvexHull

from measure import SHARED
from page_tables import N_SIM, Tables
from ppa_core import Surface, read_surface
from ppa_estimators import envelope, ks_test, ripley_h, ripley_k
from ppa_sim import CSR, ClusterProcess, HardCore

THYLAKOID = SHARED / "data/cryo/thylakoid_T1S1M1.obj"
N, RADII, K_RADII, K_POINTS, K_TRIALS = 30, np.arange(2, 41, 2), np.array([10, 20, 40]), 300, 200


class Afresh(CSR):
    """Uniform points that are not taken from a pool."""


@cache
def surface(name: str) -> Surface:
    if name.startswith("Thylakoid"):
        return read_surface(THYLAKOID, "back" if "face" in name else "whole", pixel_size=0.1)
    if name == "Sphere":
        k = np.arange(300) + 0.5
        z, turn = 1 - k / 150, np.pi * (1 + 5**0.5) * k
        ring = np.sqrt(1 - z**2)
        vertices = 50 * np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z])
        return Surface(vertices, ConvexHull(vertices).simplices)
    return torus(45, 18, 30, 12)


def torus(radius: float, tube: float, n: int, m: int) -> Surface:
    """A mesh with `n` steps around its axis, and `m` steps around the tube."""
    i, j = np.indices((n, m)).reshape(2, -1)
    u, v = 2 * np.pi * i / n, 2 * np.pi * j / m
    ring = radius + tube * np.cos(v)
    a, b, c, d = ((i + p) % n * m + (j + q) % m for p, q in ((0, 0), (1, 0), (1, 1), (0, 1)))
    vertices = np.column_stack([ring * np.cos(u), ring * np.sin(u), tube * np.sin(v)])
    return Surface(vertices, np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])]))


def relative_k(name: str, rng: np.random.Generator) -> np.ndarray:
    k = ripley_k(CSR(K_POINTS).sample(surface(name), rng), K_RADII)
    return k.values / (np.pi * K_RADII**2) - 1


def rejects(name: str, data, null, test: str, rng: np.random.Generator) -> list[bool]:
    pattern = data.sample(surface(name), rng)
    settings = {"null": Afresh(pattern.n) if null is Afresh else null, "n_sim": N_SIM, "rng": rng}
    if test == "H":
        return [envelope(pattern, ripley_h, RADII, **settings).significant]
    return [ks_test(pattern, test, r_max=RADII[-1], **settings).significant]


def tables(out: Tables) -> None:
    names = ["Sphere", "Torus"]
    if THYLAKOID.exists():
        names += ["Thylakoid", "Thylakoid, one face"]
    columns = [f"Bias at r = {r}, %" for r in K_RADII]
    out.start(f"K of {K_POINTS} random points on a surface", ["Surface", "Trials", *columns])
    for name in names:
        errors = 100 * np.array(out.repeat(f"K on {name}", partial(relative_k, name), K_TRIALS))
        bias, error = errors.mean(axis=0), errors.std(axis=0, ddof=1) / np.sqrt(K_TRIALS)
        cells = [f"{b:+.2f} ± {e:.2f}" for b, e in zip(bias, error, strict=True)]
        out.add([name, str(K_TRIALS), *cells], met=bool((np.abs(bias) < 4 * error).all()))

    out.start(
        f"Tests of {N} points on a surface",
        ["Surface", "Data", "Null", "Test", "Trials", "Rejected"],
    )
    for name in names[:3]:
        out.row([name, "Random", "Pool", "H"], partial(rejects, name, CSR(N), None, "H"), exact=1)
    for test in "GF":
        task = partial(rejects, "Torus", CSR(N), None, test)
        out.row(["Torus", "Random", "Pool", test], task, exact=1, n=200)
    discs = HardCore(N, radius=6)
    task = partial(rejects, "Torus", discs, discs, "H")
    out.row(["Torus", "Hard discs", "Hard discs", "H"], task, exact=1, n=200)
    clusters = ClusterProcess("gaussian", kappa=1e-3, scale=6, mu=1)
    for label, null in (("Pool", None), ("Drawn afresh", Afresh)):
        task = partial(rejects, "Sphere", clusters, null, "H")
        out.row(["Sphere", "Weak clusters", label, "H"], task, n=200)
