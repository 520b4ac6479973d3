"""The default tests of two kinds, of all pairs of types and of values, beside the named nulls."""

import warnings
from functools import partial

import numpy as np

from page_tables import ALPHA, N_SIM, Tables, capitalized
from ppa_core import Box, Pattern, PpaWarning
from ppa_estimators import association_test, colocalize, mark_test, type_pairs_test
from ppa_sim import MIXED_SPECIMENS, VALUED_SPECIMENS, LinkedClusters
from ppa_validation.studies.defaults.kinds import OF_TYPES, finds_types, finds_values, is_related

SQUARE, R = Box((0, 0), (1, 1)), np.linspace(0.005, 0.1, 20)
TRIALS, FEW = 100, 40


def both_truths(test, name: str, rng: np.random.Generator) -> list[bool]:
    return [test(name, 0.0, rng), test(name, 0.2, rng)]


def loosely_bound(n: int, share: float, sd: float, rng: np.random.Generator) -> list[Pattern]:
    first, other = rng.random((2, n, 2))
    count = round(share * n)
    first[:count] = rng.normal(other[:count], sd) % 1
    return [Pattern(first, SQUARE), Pattern(other, SQUARE)]


def linked(shared: float, scale: float, rng: np.random.Generator) -> list[Pattern]:
    both = LinkedClusters(kappa=30, scale=scale, mu=10, shared=shared).sample(SQUARE, rng)
    return [both.subset(both.marks == kind) for kind in (0, 1)]


def side_by_side(draw, null: str, rng: np.random.Generator) -> list[bool]:
    pair = draw(rng)
    with warnings.catch_warnings(action="ignore", category=PpaWarning):
        named = colocalize(*pair, R, null=null, n_sim=N_SIM, rng=rng)
    return [association_test(*pair).significant, named.significant]


def types_side_by_side(n: int, bound: float, rng: np.random.Generator) -> list[bool]:
    pattern = MIXED_SPECIMENS["cell"].sample(n, kinds=8, bound=bound, rng=rng).pattern
    tests = (type_pairs_test(pattern, null=null, rng=rng) for null in (None, "labelling"))
    return [test.adjusted_p_values[0, 1] <= ALPHA for test in tests]


def paired_values(alike: float, rng: np.random.Generator) -> Pattern:
    return VALUED_SPECIMENS["even"].sample(alike=alike, rng=rng).pattern


def patchy_values(patches: int, rng: np.random.Generator) -> Pattern:
    points, centers = rng.random((500, 2)), rng.random((patches, 1, 2))
    levels = rng.normal(0, 0.5, patches)[np.linalg.norm(points - centers, axis=2).argmin(axis=0)]
    return Pattern(points, SQUARE, marks=levels + rng.normal(size=500))


def values_side_by_side(draw, rng: np.random.Generator) -> list[bool]:
    pattern = draw(rng)
    return [mark_test(pattern, null=null, rng=rng).significant for null in (None, "labelling")]


def kinds(tables: Tables) -> None:
    columns = ["Specimen", "Trials", "False positives", "Power"]
    tables.start("The default verdict on two kinds", columns)
    for name, specimen in MIXED_SPECIMENS.items():
        task, least = partial(both_truths, is_related, name), {1: 0.9} if name == "cell" else {}
        tables.row([capitalized(specimen.description)], task, exact=1, n=TRIALS, least=least)

    tables.start("The default verdict on eight types", columns)
    for name in (*OF_TYPES, "clusters-cell-3d", "vesicle"):
        task, least = partial(both_truths, finds_types, name), {1: 0.9} if name == "cell" else {}
        label = capitalized(MIXED_SPECIMENS[name].description)
        tables.row([label], task, exact=1, n=TRIALS, least=least)


def values(tables: Tables) -> None:
    tables.start("The default verdict on values", ["Specimen", "Trials", "False positives"])
    for name, valued in VALUED_SPECIMENS.items():
        tables.row([capitalized(valued.description)], partial(finds_values, name), exact=1)


def power(tables: Tables) -> None:
    columns = ["Truth", "Null", "Trials", "Power of the default", "Power with that null"]
    tables.start("Kinds and values: power where a named null is true", columns)
    for n, share, sd in ((50, 0.2, 0.005), (200, 0.05, 0.002), (200, 0.2, 0.01), (200, 0.5, 0.03)):
        label = f"Two kinds of {n}, {share:.0%} bound with σ = {sd}"
        task = partial(side_by_side, partial(loosely_bound, n, share, sd), "uniform")
        tables.row([label, "uniform"], task, n=FEW)
    for shared, scale in ((1, 0.03), (0.3, 0.01), (0.3, 0.03)):
        label = f"30 clusters of each kind with σ = {scale}, {shared:.0%} shared"
        task = partial(side_by_side, partial(linked, shared, scale), "toroidal")
        tables.row([label, "toroidal"], task, n=FEW)
    for n, bound in ((60, 0.2), (100, 0.2), (250, 0.1)):
        label = f"Eight types of {n} in a cell, {bound:.0%} of one pair bound"
        tables.row([label, "labelling"], partial(types_side_by_side, n, bound), n=FEW)
    for label, draw in (
        ("500 values, a tenth in like pairs", partial(paired_values, 0.1)),
        ("500 values, 30% in like pairs", partial(paired_values, 0.3)),
        ("500 noisy values in 100 patches", partial(patchy_values, 100)),
        ("500 noisy values in 10 patches", partial(patchy_values, 10)),
    ):
        tables.row([label, "labelling"], partial(values_side_by_side, draw), n=FEW)
