"""The tests that allow for an uneven density."""

from collections.abc import Callable
from functools import partial

import numpy as np

from page_tables import ALPHA, N_SIM, NULL_TRIALS, Tables
from ppa_core import Box, Pattern, Polygon
from ppa_estimators import envelope, region_tests, ripley_h, ripley_k
from ppa_sim import WithinBlocks, WithinRegions

BOX, R = Box((0, 0), (1, 1)), np.linspace(0.0025, 0.05, 20)
SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
CELLS = [Polygon((SQUARE * 0.9 + (x, y)) / (3, 2)) for x in range(3) for y in range(2)]
FIELD = Polygon.union(CELLS)
Rng = np.random.Generator


def gradient(n: int, rng: Rng) -> Pattern:
    """A density that rises evenly from 1 to 7 along x."""
    x = (np.sqrt(1 + 48 * rng.random(n)) - 1) / 6
    return Pattern(np.column_stack([x, rng.random(n)]), BOX)


def cells(n: int, rng: Rng) -> Pattern:
    """Six cells, whose densities run from 1 to 7."""
    counts = rng.multinomial(n, rng.permutation(np.linspace(1, 7, 6)) / 24)
    return Pattern(np.vstack([c.sample(k, rng) for c, k in zip(CELLS, counts, strict=True)]), FIELD)


def with_clusters(draw: Callable, n: int, rng: Rng) -> Pattern:
    """A tenth of the points lie in clusters of 5, with σ = 0.005."""
    pattern, parents = draw(n - n // 10, rng), draw(n // 50, rng).points
    extra = parents.repeat(5, axis=0) + rng.normal(0, 0.005, (len(parents) * 5, 2))
    return Pattern(np.vstack([pattern.points, extra]), pattern.window, outside="drop")


def rejects(pattern: Pattern, null, rng: Rng, r=R) -> bool:
    test = envelope(pattern, ripley_h, r, null=null, n_sim=N_SIM, rng=rng)
    return test.significant


def local_trial(draw: Callable, n: int, rng: Rng) -> list[bool]:
    pattern = draw(n, rng)
    local = [
        rejects(pattern, WithinBlocks(pattern, side), rng, R * side / 0.1) for side in (0.1, 0.25)
    ]
    strips = [Box((k / 10, 0), (k / 10 + 0.1, 1)) for k in range(10)]
    return [
        local[0],
        rejects(pattern, WithinRegions(pattern, strips), rng),
        local[1],
        rejects(pattern, None, rng),
    ]


def region_trial(draw: Callable, rng: Rng) -> list[bool]:
    pattern = draw(600, rng)
    null = WithinRegions(pattern, CELLS)
    hulls = WithinRegions(Pattern(pattern.points, BOX), null.labels)
    each = region_tests(pattern, R, null, n_sim=N_SIM, rng=rng)
    pooled = [rejects(own.pattern, own, rng) for own in (null, hulls)]
    return [*pooled, each["p_value"][0] <= ALPHA, rejects(pattern, None, rng)]


def tables(out: Tables) -> None:
    columns = ["Even within 0.1", "Per region, 10 strips", "Even within 0.25", "Uniform null"]
    out.start("A sevenfold gradient", ["Truth", "Trials", *columns])
    for n in (500, 5000):
        out.row([f"{n:,} independent points"], partial(local_trial, gradient, n), 2)
    clustered = partial(local_trial, partial(with_clusters, gradient), 500)
    out.row(["500, a tenth in clusters (power)"], clustered, least={0: 0.8, 1: 0.8})

    columns = ["Pooled, outlines", "Pooled, hulls", "One cell", "Uniform null"]
    out.start("Six cells of densities from 1 to 7", ["Truth", "Trials", *columns])
    out.row(["600 independent points"], partial(region_trial, cells), 3)
    clustered = partial(region_trial, partial(with_clusters, cells))
    out.row(["600, a tenth in clusters (power)"], clustered, least={0: 0.8, 1: 0.8})


def ramp(points):
    return 1 + 6 * points[:, 0]


def k_trial(rng: Rng) -> np.ndarray:
    pattern, r = gradient(500, rng), np.array([0.05, 0.1, 0.2])
    curves = [ripley_k(pattern, r, intensity=each) for each in (None, ramp, "estimated")]
    return np.array([100 * (curve.values / curve.csr - 1) for curve in curves])


def inhomogeneous_k(out: Tables) -> None:
    columns = ["Intensity", "Trials", "r = 0.05", "r = 0.1", "r = 0.2"]
    out.start("The bias of K in a gradient", columns)
    errors = np.array(out.repeat("inhomogeneous K", k_trial, NULL_TRIALS))
    means, spread = errors.mean(axis=0), 2 * errors.std(axis=0) / np.sqrt(len(errors))
    for name, biases, halves in zip(("Constant", "Known", "Estimated"), means, spread, strict=True):
        cells = (f"{bias:+.1f} ± {half:.1f}" for bias, half in zip(biases, halves, strict=True))
        out.add([name, str(len(errors)), *cells], met=name != "Known" or np.abs(biases).max() <= 2)
