"""The default test of a structure and the default comparison of groups, beside the uniform ones."""

from dataclasses import replace
from functools import partial

import numpy as np

from page_tables import ALPHA, Tables
from ppa_core import Box, Pattern
from ppa_estimators import (
    Estimate,
    adjust_p_values,
    compare_groups,
    structure_test,
    summarize_image,
)
from ppa_estimators.groups.aspects import ARRANGEMENT, DENSITY, aspect_of
from ppa_estimators.groups.comparison import compare_aspects
from ppa_estimators.groups.sizes import aspect_of_estimates, pooled_estimate
from ppa_sim import CSR, GROUP_SPECIMENS, SPECIMENS, STRUCTURE_SPECIMENS, Condition, GroupSpecimen

Rng = np.random.Generator
TRIALS, STOCK, R = 100, 60, np.linspace(0.01, 0.2, 20)


def structure_trial(name: str, n: int, enriched: float, rng: Rng) -> list[bool]:
    sample, structure = STRUCTURE_SPECIMENS[name].sample(n, enriched=enriched, rng=rng)
    pattern = Pattern(sample.pattern.points, Box.bounding(sample.pattern.points))
    uniform = {"null": CSR(pattern.n), "n_sim": 19, "rng": rng}
    tests = structure_test(pattern, structure), structure_test(pattern, structure, **uniform)
    return [test.significant if enriched == 1 else test.verdict == "closer" for test in tests]


def structures(out: Tables) -> None:
    columns = ["Specimen", "Points", "Trials", "Default", "Uniform null"]
    out.start("Distance to a structure: false positives", columns)
    for name, specimen in STRUCTURE_SPECIMENS.items():
        out.row([specimen.description, "1,000"], partial(structure_trial, name, 1000, 1), 1, TRIALS)
    out.start("Distance to a structure: power", columns)
    for name, n, least in (
        ("uniform", 300, 0),
        ("uniform", 1000, 0.8),
        ("cell", 300, 0),
        ("cell", 1000, 0.9),
        ("cell-3d", 1000, 0.9),
        ("organelles", 1000, 0.9),
        ("clusters", 1000, 0),
    ):
        labels = [STRUCTURE_SPECIMENS[name].description, f"{n:,}"]
        out.row(labels, partial(structure_trial, name, n, 2), least={0: least})


def summary(condition: Condition, rng: Rng):
    sample = condition.sample(rng)
    options = {"width": 0.02, "n_sim": 9, "alpha": 0.1, "rng": rng}
    return summarize_image(sample.pattern, R, frames=sample.frames, **options)


def group_trial(stocks: list[list], count: int, same_density: bool, rng: Rng) -> list[bool]:
    """One test of density and arrangement, and three of the windows' curves with Holm's method."""
    first, second = ([stock[k] for k in rng.permutation(STOCK)[:count]] for stock in stocks)
    aspects = [aspect_of(first + second, name) for name in (DENSITY, ARRANGEMENT)]
    found = compare_aspects(aspects, (count, count), 199, rng).p_values <= ALPHA
    plain = [[replace(image, local=None) for image in group] for group in (first, second)]
    p_values = [compare_groups(*plain, f, n_perm=199, rng=rng).p_value for f in (DENSITY, "L", "g")]
    by_curves = adjust_p_values(p_values) <= ALPHA
    return [each[0 if same_density else 1 :].any() for each in (found, by_curves)]


def groups(out: Tables) -> None:
    def rows(specimen: GroupSpecimen, **bounds) -> None:
        stocks = [
            out.repeat(f"{specimen.description} {k}", partial(summary, condition), STOCK)
            for k, condition in enumerate((specimen.first, specimen.second))
        ]
        for count in (4, 12):
            trial = partial(group_trial, stocks, count, specimen.same_density)
            out.row([specimen.description, str(count)], trial, n=TRIALS, here=True, **bounds)

    columns = ["Groups", "Images in each", "Trials", "Default", "Density, L and g"]
    out.start("Two groups: false positives", columns)
    for specimen in GROUP_SPECIMENS.values():
        rows(specimen, exact=1)
    out.start("Two groups: power", columns)
    square, cell, solid = (Condition(SPECIMENS[name]) for name in ("uniform", "cell", "cell-3d"))
    for words, random, members, sigma, least in (
        ("random against clusters of 10, in a square", square, 10, 0.01, 0.9),
        ("the same in a cell", cell, 10, 0.01, 0.9),
        ("the same in a cell in 3D", solid, 10, 0.01, 0.9),
        ("random against wide clusters of 2 (σ = 0.03), in a square", square, 2, 0.03, 0),
    ):
        clustered = replace(random, members=members, sigma=sigma)
        rows(GroupSpecimen(words, random, clustered, False), least={0: least})
    narrow = replace(square, members=10)
    for width, sigma in (("a third wider", 0.0133), ("twice as wide", 0.02)):
        words = f"clusters of 10 against ones {width}, in a square"
        rows(GroupSpecimen(words, narrow, replace(narrow, sigma=sigma), False))


def estimates(
    count: int, spread: float, missing: float, rng: Rng, size: float = 1
) -> list[Estimate]:
    """Those of images whose sizes vary by this `spread`, and whose errors are from 2 to 15%."""
    errors = np.exp(rng.uniform(np.log(0.02), np.log(0.15), count))
    logs = rng.normal(np.log(size), np.hypot(spread, errors))
    ends = np.exp(logs[:, None] + 1.96 * errors[:, None] * [0, -1, 1])
    return [Estimate() if rng.random() < missing else Estimate(*each) for each in ends]


def size_trial(
    counts: tuple[int, int], spreads: tuple[float, float], missing: float, rng: Rng
) -> list[bool]:
    """Whether equal groups differ, an interval misses the truth, and a true difference is found."""

    def differ(size: float) -> bool:
        both = [
            estimates(counts[0], spreads[0], 0, rng, each)
            + estimates(counts[1], spreads[1], missing, rng)
            for each in (size, 1)
        ]
        aspects = list(map(aspect_of_estimates, ("size", "count"), both))
        return compare_aspects(aspects, counts, 199, rng).p_value <= ALPHA

    pooled = pooled_estimate(estimates(counts[1], spreads[1], missing, rng), ALPHA)
    return [differ(1), pooled.lower > 1 or pooled.upper < 1, differ(1.5)]


def sizes(out: Tables) -> None:
    columns = ["Images", "Spread between images", "Without a size", "Trials"]
    columns += ["False positives", "Interval misses the truth", "Power"]
    out.start("Sizes of clusters in two groups, from simulated estimates", columns)
    for counts, spreads, missing in (
        ((4, 4), (0, 0), 0),
        ((4, 4), (0.15, 0.15), 0),
        ((8, 8), (0.15, 0.15), 0),
        ((8, 8), (0.15, 0.15), 0.4),
        ((8, 8), (0.05, 0.3), 0),
        ((12, 4), (0.1, 0.2), 0),
        ((20, 20), (0.3, 0.3), 0),
    ):
        labels = ["{} and {}".format(*counts), "{:.0%} and {:.0%}".format(*spreads)]
        trial = partial(size_trial, counts, spreads, missing)
        out.row([*labels, f"{missing:.0%} of the second"], trial, 2, 1000, here=True)
