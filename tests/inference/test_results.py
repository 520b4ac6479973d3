"""The results of all tests have one shape."""

import inspect
import pkgutil
from dataclasses import fields, is_dataclass
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import ppa
import ppa_estimators

pytestmark = pytest.mark.filterwarnings("ignore::ppa_core.PpaWarning")

BOX, R = ppa.Box((0, 0), (1, 1)), np.linspace(0.01, 0.1, 10)
OPTIONS = {"n_sim": 39, "alpha": 0.1, "rng": 0}
# Rows, saved records and inner steps of a test, which have no level and are no tests themselves.
PARTS = {"Site", "Contact", "Turn", "Estimate", "MoleculeSummary", "EffectComparison", "Peaks"}


def points(effect, rng=0):
    process = (
        ppa.ClusterProcess("gaussian", kappa=30, scale=0.005, mu=10) if effect else ppa.CSR(300)
    )
    return process.sample(BOX, rng)


def marked(effect, kind=float):
    xy = points(False).points
    marks = np.sort(xy[:, 0]).searchsorted(xy[:, 0]) if effect else np.arange(len(xy))
    return ppa.Pattern(xy, BOX, marks=(marks // 150).astype(kind))


def particles(effect):
    chains = ppa.Chains(40, 3, (20, 0, 0), turn=(0, 0, 30), step_sd=1, turn_sd=5)
    pattern, rotations = chains.sample_oriented(ppa.Box((0, 0, 0), (400, 400, 400)), 0)
    order = np.arange(pattern.n) if effect else np.random.default_rng(0).permutation(pattern.n)
    return ppa.Particles(pattern, rotations[order])


def together(effect):
    first = points(False)
    other = first.subset(np.arange(100)) if effect else points(False, 1)
    return ppa.colocalize(first, other, R, **OPTIONS)


def groups(effect):
    first, second = (
        [ppa.summarize_image(points(each, k), R, width=0.02, **OPTIONS) for k in seeds]
        for each, seeds in ((effect, range(5)), (False, range(5, 10)))
    )
    return ppa.compare_groups(first, second, n_perm=39, alpha=0.1, rng=0)


def blinks(effect):
    dimers = ppa.ClusterProcess("gaussian", kappa=2.5e-5, scale=4, mu=2, counts="fixed")
    process = dimers if effect else ppa.CSR(intensity=5e-5)
    movie = ppa.Blinking(process, error=15, blinks=6, frames=20_000, on=2, dark=30)
    return ppa.blinking_test(
        *movie.movie(ppa.Box((0, 0), (3000, 3000)), 0)[:2], 3000 * R, **OPTIONS
    )


def profiles(effect):
    first, noise = np.random.default_rng(0).normal(size=(2, 5, 8))
    named = (dict(zip("abcde", each, strict=True)) for each in (first, first if effect else noise))
    return ppa.compare_profiles(*named, alpha=0.1)


def index(effect, cross=False):
    pattern = points(effect)
    other = pattern.subset(np.arange(100)) if effect else points(False, 1)
    return ppa.clustering_index(
        pattern, R, other=other if cross else None, null="permutation", **OPTIONS
    )


def stain(effect):
    return ppa.clustering_index(
        ppa.STAINS["flat"].sample(0, clustered=effect / 2), [2, 4], **OPTIONS
    )


def structure(effect):
    pattern = points(False)
    pattern = ppa.Pattern(pattern.points / 2, BOX) if effect else pattern
    square = ppa.Box((0.2, 0.2), (0.3, 0.3))
    return ppa.structure_test(pattern, square, null=ppa.CSR(pattern.n), **OPTIONS)


def inferred(effect):
    return ppa.infer_clusters(points(effect), "gaussian", max_sweeps=100, alpha=0.1, rng=0)


def fit(effect):
    counts = "fixed" if effect else "poisson"
    pattern = ppa.ClusterProcess("gaussian", kappa=80, scale=0.003, mu=10, counts=counts).sample(
        BOX, 0
    )
    found = ppa.infer_clusters(pattern, "gaussian", max_sweeps=100, rng=0)
    return ppa.goodness_of_fit(found, **OPTIONS)


def own(effect):
    return ppa.monte_carlo_test(points(effect), None, {"d": ppa.mean_nearest_distance}, **OPTIONS)


def cells(effect):
    return ppa.voronoi_clusters(points(effect), null="monte-carlo", **OPTIONS)


#: Each class, a call that makes it with or without an effect, and its verdict on that effect.
KINDS = [
    ("Envelope", lambda e: ppa.envelope(points(e), ppa.ripley_h, R, **OPTIONS), "higher"),
    ("KSTest", lambda e: ppa.ks_test(points(e), **OPTIONS), "clustered"),
    ("MonteCarloTest", own, "different"),
    ("NumberTest", lambda e: own(e).tests["d"], "lower"),
    ("Colocalization", together, "closer"),
    ("MeanDistance", lambda e: together(e).mean_distance[0], "closer"),
    ("GroupComparison", groups, "higher"),
    ("ClusteringTest", lambda e: ppa.clustering_test(points(e), alpha=0.1), "clustered"),
    ("BlinkingTest", blinks, "clustered"),
    ("StructureTest", structure, "closer"),
    ("MarkTest", lambda e: ppa.mark_test(marked(e), R, **OPTIONS), "alike"),
    (
        "TypePairs",
        lambda e: ppa.type_pairs_test(marked(e, int), R, null="labelling", **OPTIONS),
        "related",
    ),
    ("AssociationTest", lambda e: together(e).association, "closer"),
    ("NeighborTest", lambda e: ppa.neighbor_test(particles(e), 40, **OPTIONS), "related"),
    (
        "RelativeOrientationTest",
        lambda e: ppa.relative_orientation_test(particles(e), 40, **OPTIONS),
        "related",
    ),
    ("ClusteringIndex", index, "clustered"),
    ("ClusteringIndex", lambda e: index(e, cross=True), "associated"),
    ("StainIndex", stain, "clustered"),
    ("ProfileComparison", profiles, "related"),
    ("GoodnessOfFit", fit, "rejected"),
    ("InferredClusters", inferred, "clustered"),
    ("MixtureClusters", lambda e: ppa.mixture_clusters(points(e), alpha=0.1), "clustered"),
    ("VoronoiClusters", cells, "clustered"),
    ("CellSizes", lambda e: cells(e).sizes, "clustered"),
]


@pytest.mark.parametrize("effect", [True, False])
@pytest.mark.parametrize(("kind", "make", "finding"), KINDS, ids=[each[0] for each in KINDS])
@pytest.mark.slow
def test_a_result_has_the_whole_shape(kind, make, finding, effect):
    result = make(effect)
    assert type(result).__name__ == kind
    assert isinstance(result, ppa.HypothesisTest)
    assert 0 <= result.p_value <= 1
    assert result.alpha == 0.1
    assert result.significant == (result.p_value <= 0.1)
    assert (result.verdict == "no evidence") == (not result.significant)
    if effect:
        assert result.verdict == finding
    own_laws = "AssociationTest", "ClusteringTest", "MixtureClusters", "ProfileComparison"
    if kind not in (*own_laws, "InferredClusters", "StainIndex"):
        assert result.n_sim == 39
    assert isinstance(result.to_frame(), pd.DataFrame)
    ax = pyplot.subplots()[1]
    assert result.plot(ax) is ax
    assert ax.has_data()
    assert result.plot() is not ax


def test_a_blinking_test_that_cannot_be_made_has_the_shape_too():
    result = ppa.blinking_test(points(True), np.arange(points(True).n) % 2, R, **OPTIONS)
    assert (result.verdict, result.significant) == ("undecided", False)
    assert (result.alpha, result.n_sim) == (0.1, 0)


def test_no_class_with_a_p_value_is_left_out():
    modules = pkgutil.walk_packages(ppa_estimators.__path__, "ppa_estimators.")
    found = {
        name
        for module in modules
        for name, each in inspect.getmembers(import_module(module.name), is_dataclass)
        if hasattr(each, "p_value") or "p_value" in [field.name for field in fields(each)]
    }
    assert found - PARTS == {kind for kind, *_ in KINDS}
