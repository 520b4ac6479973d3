"""The tests against even points: of two patterns, of one, and of groups of images."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from page_tables import ALPHA, N_SIM, NULL_TRIALS, Tables
from ppa_core import Box, Mask, Measure, Pattern, PpaWarning
from ppa_estimators import (
    colocalize,
    envelope,
    pool_images,
    pooled_envelope,
    ripley_h,
    ripley_k,
    summarize_image,
)
from ppa_estimators.groups.image_tests import image_tests
from ppa_estimators.inference.envelope import rank_envelope
from ppa_estimators.inference.ranks import global_p_values
from ppa_estimators.pairs.ripley import k_to_h
from ppa_estimators.prediction.uniform import drawn_k
from ppa_sim import (
    CSR,
    ClusterProcess,
    FromDensity,
    HardCore,
    HardCorePair,
    Independent,
    SpanningCSR,
)
from ppa_sim.nulls.hull import WithinHull

BOX, N, R = Box((0, 0), (1, 1)), 100, np.linspace(0.01, 0.2, 20)
RAMP = FromDensity(N, Measure([np.arange(1, 11)] * 10, Mask(np.ones((10, 10)), 0.1, 0.05)))
CLUSTERS = ClusterProcess("gaussian", kappa=20, scale=0.03, mu=5)
WEAK = ClusterProcess("gaussian", kappa=100, scale=0.02, mu=1)
SPHERES, HARD_PAIR = HardCore(N, radius=0.015), HardCorePair(N, N, radius=0.01)
SMALL_SPHERES, MORE_SIMS = HardCore(N, radius=0.01), (39, 199, 999)
Rng = np.random.Generator

# Two patterns


def independent(first, second, rng: Rng) -> tuple[Pattern, Pattern]:
    return first.sample(BOX, rng), second.sample(BOX, rng)


def shared_clusters(rng: Rng) -> tuple[Pattern, Pattern]:
    both = replace(CLUSTERS, mu=10).sample(BOX, rng)
    chosen = rng.permutation(both.n) < both.n // 2
    return both.subset(chosen), both.subset(~chosen)


def wrapped_clusters(rng: Rng) -> tuple[Pattern, Pattern]:
    points = (rng.random((2, 20, 1, 2)) + rng.normal(0, 0.03, (2, 20, 5, 2))).reshape(2, -1, 2) % 1
    return Pattern(points[0], BOX), Pattern(points[1], BOX)


def hard_pair(rng: Rng) -> tuple[Pattern, Pattern]:
    both = HARD_PAIR.sample(BOX, rng)
    return both.subset(both.marks == 0), both.subset(both.marks == 1)


def bound(draw: Callable, rng: Rng) -> tuple[Pattern, Pattern]:
    """A fifth of the first pattern moves to a distance of 0.025 from points of the other."""
    first, second = draw(rng)
    moved, angles = (
        rng.permutation(first.n)[: first.n // 5],
        rng.uniform(0, 2 * np.pi, first.n // 5),
    )
    points = first.points.copy()
    points[moved] = rng.choice(second.points, len(moved))
    points[moved] += 0.025 * np.column_stack([np.cos(angles), np.sin(angles)])
    return Pattern(points % 1, BOX), second


def pair_trial(draw: Callable, null, rng: Rng) -> list[bool]:
    with warnings.catch_warnings(action="ignore", category=PpaWarning):
        result = colocalize(*draw(rng), R, null=null, n_sim=N_SIM, rng=rng)
    p_values = [test.p_value for test in result.tests.values()]
    return [*(p <= ALPHA for p in p_values), result.significant, any(result.clustered)]


UNIFORM = partial(independent, CSR(N), CSR(N))
ONE_CLUSTERED = partial(independent, CSR(N), CLUSTERS)
BOTH_CLUSTERED = partial(independent, CLUSTERS, CLUSTERS)
RAMPS = partial(independent, RAMP, RAMP)
NULLS = {name: name for name in ("uniform", "fixed-other", "labelling", "toroidal")}
NULLS |= {"hard particles": HARD_PAIR, "reference image": Independent(RAMP, RAMP)}
#: The null, the truth in words, how to draw it, and whether that is the null's own.
PAIRS = [
    ("uniform", "Uniform points", UNIFORM, True),
    ("fixed-other", "Uniform, and clustered", ONE_CLUSTERED, True),
    ("labelling", "Clusters, labelled at random", shared_clusters, True),
    ("toroidal", "Unrelated clusters that wrap", wrapped_clusters, True),
    ("hard particles", "Hard discs", hard_pair, True),
    ("reference image", "A shared gradient", RAMPS, True),
    ("toroidal", "Unrelated clusters", BOTH_CLUSTERED, False),
    ("uniform", "Unrelated clusters", BOTH_CLUSTERED, False),
    ("labelling", "Unrelated clusters", BOTH_CLUSTERED, False),
    ("uniform", "Hard discs", hard_pair, False),
    ("uniform", "A shared gradient", RAMPS, False),
]
PAIR_TESTS = ["Mean →", "Mean ←", "G →", "G ←", "Cross-K", "Combined", "Warned"]

# One pattern


def single_trial(truth, null, rng: Rng) -> list[bool]:
    pattern = truth.sample(BOX, rng)
    if null in ("hull", "plain hull"):
        window, conditional = WithinHull.of(pattern.points)
        pattern, null = Pattern(pattern.points, window), conditional if null == "hull" else None
    tests = image_tests(pattern, R, width=R[-1] / 10, null=null, n_sim=N_SIM, rng=rng)
    g, f = tests.nearest.values()
    h, band = tests.h.observed.values, np.sort(tests.h.simulated, axis=0)[[1, -2]]  # 2 of 40
    leaves = bool(((h < band[0]) | (h > band[1])).any())
    reported = [tests.h.significant, g.significant, f.significant]
    return [*reported, leaves, g.rule_rejects, f.rule_rejects]


SINGLES = [
    ("uniform", "Uniform points", CSR(N), None, True),
    ("hard particles", "Hard discs", SPHERES, SPHERES, True),
    ("convex hull", "Uniform points", CSR(N), "hull", True),
    ("uniform, in the hull", "Uniform points", CSR(N), "plain hull", False),
    ("uniform", "Weak clusters (power)", WEAK, None, False),
    ("uniform", "Small hard discs (power)", SMALL_SPHERES, None, False),
]
SINGLE_TESTS = ["H", "G", "F", "5-95% band", "K-S rule, G", "K-S rule, F"]

# Groups of images. The trials draw their images from a stock, which is the costly part.


def image(truth, rng: Rng, n_sim: int = 19):
    return summarize_image(truth.sample(BOX, rng), R, width=0.02, n_sim=n_sim, rng=rng)


def draw_images(stock: list, count: int, rng: Rng) -> list:
    return [stock[k] for k in rng.integers(len(stock), size=count)]


def band_trial(stock: list, truth: dict, count: int, rng: Rng) -> list[bool]:
    group, missed = draw_images(stock, count, rng), []
    for function, value in truth.items():
        lower, upper = np.array(pool_images(group, function, n_boot=399, rng=rng).band)[
            :, len(value) // 4
        ]
        missed.append(not lower <= value[len(value) // 4] <= upper)
    return missed


def pooled_trial(truth, rng: Rng) -> list[bool]:
    images = [image(truth, rng, N_SIM) for _ in range(2)]
    tests = [pooled_envelope(images).p_value, images[0].estimates["g"].p_value]
    return [p <= ALPHA for p in tests]


def patterns(tables: Tables) -> None:
    for title, own in (("under each null", True), ("under a null that does not fit", False)):
        tables.start(
            f"Two patterns: false positives {title}", ["Null", "Truth", "Trials", *PAIR_TESTS]
        )
        for null, truth, draw, _ in (case for case in PAIRS if case[-1] == own):
            n = NULL_TRIALS if null == "toroidal" else None
            tables.row([null, truth], partial(pair_trial, draw, NULLS[null]), 6 * own, n)
    tables.start("Two patterns: power", ["Null", "Truth before binding", "Trials", *PAIR_TESTS])
    fitting = [case[:3] for case in PAIRS if case[-1]]
    for null, truth, draw in [*fitting, ("labelling", "Uniform points", UNIFORM)]:
        tables.row([null, truth], partial(pair_trial, partial(bound, draw), NULLS[null]))
    tables.start("One pattern", ["Null", "Truth", "Trials", *SINGLE_TESTS])
    for name, truth, process, null, own in SINGLES:
        tables.row([name, truth], partial(single_trial, process, null), 3 * own)


def groups(tables: Tables) -> None:
    tables.start("Pooled images", ["Truth", "Trials", "Pooled L of two", "g of one"])
    tables.row(["Uniform points"], partial(pooled_trial, CSR(N)), 2)
    tables.row(["Weak clusters (power)"], partial(pooled_trial, WEAK))

    stock = tables.repeat("usual", partial(image, CLUSTERS), 300)
    functions = ("density", "G", "F", "L", "O", "g")
    truth = {name: pool_images(stock, name, n_boot=19).values for name in functions}
    tables.start("Confidence bands of a group", ["Images", "Trials", *functions])
    for count in (5, 13, 50):
        trial = partial(band_trial, stock, truth, count)
        tables.row([str(count)], trial, n=NULL_TRIALS, here=True)


def h_curve(truth, rng: Rng):
    return ripley_h(truth.sample(BOX, rng), R).values


def narrow_trial(stock: np.ndarray, radii: int, rng: Rng) -> list[bool]:
    curves = np.vstack([h_curve(SMALL_SPHERES, rng), rng.permutation(stock)])[:, :radii]
    return [global_p_values(curves[: 1 + n], "two-sided")[0] <= ALPHA for n in MORE_SIMS]


def narrow_effect(tables: Tables) -> None:
    stock = np.array(tables.repeat("uniform", partial(h_curve, CSR(N)), 2 * MORE_SIMS[-1]))
    columns = ["Largest radius", "Trials", *(f"{n} simulations" for n in MORE_SIMS)]
    tables.start("Power of H against small hard discs", columns)
    for radii in (len(R), 4):
        tables.row([f"{R[radii - 1]:g}"], partial(narrow_trial, stock, radii), here=True)


def ordering_trial(truth, rng: Rng) -> list[bool]:
    r = np.linspace(0.0025, 0.25, 100)
    test = envelope(truth.sample(BOX, rng), ripley_h, r, rng=rng)
    by_length = rank_envelope(test.observed, test.simulated, ALPHA, ordering="erl")
    return [test.significant, by_length.significant]


def orderings(tables: Tables) -> None:
    tables.start(
        "Orderings, with 100 radii to 0.25 and 199 simulations", ["Truth", "Trials", "Area", "ERL"]
    )
    tables.row(["200 uniform points"], partial(ordering_trial, CSR(200)), 2)
    discs = partial(ordering_trial, HardCore(200, radius=0.005))
    tables.row(["200 hard discs of radius 0.005 (power)"], discs, least={0: 0.75})
    faint = ClusterProcess("gaussian", kappa=400, scale=0.03, mu=0.5)
    tables.row(["400 faint clusters, σ = 0.03 (power)"], partial(ordering_trial, faint))


def drawn_trial(sides: tuple[float, ...], r_max: float, rng: Rng) -> list[bool]:
    points = rng.random((20_000, len(sides))) * sides
    pattern, r = Pattern(points, Box.bounding(points)), np.linspace(r_max / 50, r_max, 50)
    k = ripley_k(pattern, r)
    curves = drawn_k(pattern, k, SpanningCSR(pattern.n), 199, rng)
    drawn = [k_to_h(replace(k, values=each)).values for each in curves]
    return [rank_envelope(k_to_h(k), np.array(drawn), ALPHA).significant]


def drawn(tables: Tables) -> None:
    tables.start("K drawn without points", ["20,000 uniform points in", "Trials", "Rejected"])
    for name, sides, r_max in [
        ("A square", (1, 1), 0.25),
        ("A slab, 1 x 1 x 0.2", (1, 1, 0.2), 0.2),
    ]:
        tables.row([name], partial(drawn_trial, sides, r_max), exact=1, n=1000)
