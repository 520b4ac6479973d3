"""The tests of marks, in flat windows and on surfaces."""

from functools import cache, partial

import numpy as np
from scipy.spatial import ConvexHull

from calibrating.surfaces import THYLAKOID, torus
from page_tables import ALPHA, N_SIM, Tables
from ppa_core import Box, Pattern, Surface, read_window
from ppa_estimators import mark_test, type_pairs_test
from ppa_estimators.pairs.radii import reach_of
from ppa_sim import CSR, ClusterProcess

SQUARE = Box((0, 0), (1, 1))
SURFACES = ["sphere", "torus", "thylakoid"] if THYLAKOID.exists() else ["sphere", "torus"]
N, TYPES = 150, 8
SHARES = (shares := 1 / np.arange(1, TYPES + 1)) / shares.sum()


@cache
def surface(name: str) -> Surface:
    if name == "thylakoid":
        mesh = read_window(THYLAKOID)
        return Surface(mesh.vertices, mesh.faces)
    if name == "sphere":
        z, angle = np.linspace(-0.999, 0.999, 500), np.arange(500) * np.pi * (3 - np.sqrt(5))
        ring = np.sqrt(1 - z**2)
        vertices = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])
        return Surface(vertices, ConvexHull(vertices).simplices)
    return torus(1, 0.4, 40, 16)


def points_in(place: str, rng: np.random.Generator) -> Pattern:
    if place == "clusters":
        return ClusterProcess("gaussian", kappa=30, scale=0.03, mu=5).sample(SQUARE, rng)
    return CSR(N).sample(SQUARE if place == "square" else surface(place), rng)


def marked(pattern: Pattern, marks: np.ndarray) -> Pattern:
    return Pattern(pattern.points, pattern.window, marks=marks)


def unrelated_marks(place: str, by_half: bool, rng: np.random.Generator) -> list[bool]:
    pattern = points_in(place, rng)
    r = np.linspace(0.1, 1, 10) * reach_of([(pattern.points, None)], 10)
    half = (pattern.points[:, 0] > 0.5) * by_half
    options = {"within": half, "n_sim": N_SIM, "rng": rng}
    values = marked(pattern, rng.lognormal(half))
    types = marked(pattern, rng.choice(TYPES, pattern.n, p=SHARES) + 3 * half)
    found = mark_test(values, r, width=2 * r[0], **options), type_pairs_test(types, r, **options)
    return [*(test.significant for test in found), np.nanmin(found[1].p_values) <= ALPHA]


def eight_types(clustered: int, bound: bool, rng: np.random.Generator) -> list[bool]:
    """Whether any pair of unrelated types is reported, by each null, and whether the first is."""
    clumps = ClusterProcess("gaussian", kappa=15, scale=0.02, mu=4)
    points = [
        (clumps if k < clustered else CSR(60)).sample(SQUARE, rng).points for k in range(TYPES)
    ]
    if bound:
        partners = (points[0][:20] + rng.normal(0, 0.005, (20, 2))) % 1
        points[1] = np.vstack([partners, points[1][20:]])
    types = np.repeat(range(TYPES), list(map(len, points)))
    pattern, unrelated = Pattern(np.vstack(points), SQUARE, marks=types), ~np.tri(TYPES, dtype=bool)
    unrelated[0, 1] = not bound
    tests = (
        type_pairs_test(pattern, np.linspace(0.01, 0.1, 10), null=null, n_sim=N_SIM, rng=rng)
        for null in ("toroidal", "labelling")
    )
    found = [test.adjusted_p_values <= ALPHA for test in tests]
    return [*(each[unrelated].any() for each in found), *(each[0, 1] for each in found)]


def marks(tables: Tables) -> None:
    columns = ["Points", "Trials", "Values", "Any pair of types", "Any pair, not adjusted"]
    tables.start("Marks: false positives under random labelling", columns)
    names = {"square": "Uniform", "clusters": "Clusters"} | {s: f"On the {s}" for s in SURFACES}
    for place, name in names.items():
        tables.row([name], partial(unrelated_marks, place, False), exact=2)
    halves = "Clusters, with marks that differ between two regions and stay in them"
    tables.row([halves], partial(unrelated_marks, "clusters", True), exact=2)


def types(tables: Tables) -> None:
    columns = ["Any unrelated pair, toroidal", "Any unrelated pair, labelling"]
    columns += ["First pair, toroidal", "First pair, labelling"]
    tables.start("Eight types of 60 points", ["Types", "Trials", *columns])
    tables.row(["Uniform"], partial(eight_types, 0, False), exact=2)
    planted = "The same, with a third of the first pair bound"
    tables.row([planted], partial(eight_types, 0, True), exact=2, least={2: 0.8, 3: 0.8})
    tables.row(["Each in clusters of its own"], partial(eight_types, TYPES, False), n=400)
