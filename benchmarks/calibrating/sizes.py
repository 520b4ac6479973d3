"""`best_shape` in cells with no window: its errors, and how often its intervals are right."""

import itertools
import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from page_tables import Tables
from ppa_core import Box, Pattern, PpaError, Window
from ppa_estimators import BestShape, best_shape
from ppa_estimators.likelihood.shapes.best import SHAPES
from ppa_sim import Blinking, ClusterProcess
from ppa_theory import cluster_model

Rng = np.random.Generator
#: Half the side of the field in each dimension, and the half radius of a cluster, in nm.
HALF_SIDE, RADIUS = {2: 2500, 3: 1200}, 40
CLUSTERS, COUNT, ERROR, FRAMES = 25, 20, 12, 20_000
BACKGROUNDS = 0, 0.3, 0.6, 0.9
DYES = {
    "One dark state; geometric, 4": {"blinks": 4, "on": 2, "dark": 30},
    "Two dark states; geometric, 6": {"blinks": 6, "on": 2, "dark": (5, 150)},
    "One dark state; Poisson, 5": {"blinks": 5, "counts": "poisson", "on": 1.5, "dark": 20},
    "Single frames; always 3": {"blinks": 3, "counts": "fixed", "dark": 10},
}
LEAST_COVERAGE, MOST_ERRORS = 0.9, (0.1, 0.15)


def oval(x: np.ndarray) -> np.ndarray:
    return np.sum((x / [1, 0.7, 0.6][: x.shape[1]]) ** 2, axis=1) < 1


def lobed(x: np.ndarray) -> np.ndarray:
    reach = 0.78 + 0.22 * np.cos(4 * np.arctan2(x[:, 1], x[:, 0]))
    return np.sum(x[:, :2] ** 2, axis=1) / reach**2 + np.sum(x[:, 2:] ** 2, axis=1) / 0.4 < 1


def four_cells(x: np.ndarray) -> np.ndarray:
    return np.sum((np.abs(x) - [0.53, 0.53, 0][: x.shape[1]]) ** 2, axis=1) < 0.47**2


OUTLINES = oval, lobed, four_cells


@dataclass(frozen=True)
class Specimen:
    """Clusters that its outline cuts, on a background that may rise fourfold from side to side."""

    shape: str
    outline: int
    background: float
    slope: float

    def sample(self, window: Window, rng: Rng) -> Pattern:
        dim, inside = window.dim, OUTLINES[self.outline]
        filled, half = inside(rng.uniform(-1, 1, (20_000, dim))).mean(), HALF_SIDE[dim]
        scale = RADIUS / cluster_model(self.shape, dim).quantile(0.5)
        kappa = CLUSTERS / (filled * (2 * half) ** dim)
        clustered = ClusterProcess(self.shape, kappa=kappa, scale=scale, mu=COUNT).sample(
            window, rng
        )
        wanted = CLUSTERS * COUNT * self.background / (1 - self.background)
        loose = rng.uniform(-half, half, (rng.poisson(2 * wanted / filled), dim))
        loose = loose[2 * rng.random(len(loose)) < 1 + self.slope * loose[:, 0] / half]
        points = np.vstack([clustered.points, loose])
        return Pattern(points[inside(points / half)], window)


def specimen(shape: str, backgrounds: tuple[float, ...], rng: Rng) -> Specimen:
    return Specimen(shape, rng.integers(3), rng.choice(backgrounds), rng.choice([0, 0.6]))


def field(dim: int) -> Box:
    return Box([-1.1 * HALF_SIDE[dim]] * dim, [1.1 * HALF_SIDE[dim]] * dim)


def unframed(pattern: Pattern) -> Pattern:
    return Pattern(pattern.points, Box.bounding(pattern.points))


def judged(best: BestShape | None, shape: str, count: float) -> list[float]:
    """A trial with no answer has an infinite error, and one with no interval is not covered."""
    if best is None or best.test is None:
        return [math.inf, math.inf, *[False] * 4]
    pairs = (best.radius, RADIUS), (best.mu, count)
    return [
        *(each.value / truth - 1 for each, truth in pairs),
        *(each.lower <= truth <= each.upper for each, truth in pairs),
        best.found.model.name == shape and best.source == "likelihood",
        not math.isnan(best.radius.lower),
    ]


def still_trial(shape: str, dim: int, rng: Rng) -> list[float]:
    pattern = specimen(shape, BACKGROUNDS, rng).sample(field(dim), rng)
    return judged(best_shape(unframed(pattern), rng=rng), shape, COUNT)


def movie_trial(dye: str, background: float, rng: Rng) -> list[float]:
    molecules = specimen(shape := str(rng.choice(["gaussian", "disk", "ring"])), (background,), rng)
    process = Blinking(molecules, error=ERROR, frames=FRAMES, **DYES[dye])
    pattern, frames, _ = process.movie(field(2), rng)
    seen = 1 - math.exp(-process.blinks) * (process.counts == "poisson")
    try:
        best = best_shape(unframed(pattern), frames=frames, rng=rng)
    except PpaError:
        best = None
    return judged(best, shape, COUNT * seen)


COLUMNS = ["Trials", "Error: radius", "Error: count", "Coverage: radius", "Coverage: count"]
COLUMNS += ["Right shape", "Has intervals"]


def add(out: Tables, labels: list[str], task: partial, n: int, least: float) -> None:
    found = np.array(out.repeat(str(labels), task, n), float)
    errors, shares = np.median(np.abs(found[:, :2]), axis=0), found[:, 2:].mean(axis=0)
    cells = [str(n), *(f"{100 * x:.1f}" for x in errors), *(f"{100 * x:.0f}" for x in shares)]
    out.add([*labels, *cells], met=(errors < MOST_ERRORS).all() and shares[:2].min() >= least)


def stills(out: Tables) -> None:
    out.start("Sizes and counts in cells with no window", ["Shape", "Dimensions", *COLUMNS])
    for dim, shape in itertools.product((2, 3), SHAPES):
        add(out, [shape, str(dim)], partial(still_trial, shape, dim), 200, LEAST_COVERAGE)


def movies(out: Tables) -> None:
    out.start("Sizes and counts of blinking molecules", ["Dye; blinks", "Background", *COLUMNS])
    for dye, share in itertools.product(DYES, (0, 0.5, 0.9)):
        # So few trials can show only a clear lack of coverage.
        add(out, [dye, f"{share:.0%}"], partial(movie_trial, dye, share), 25, 0.75)
