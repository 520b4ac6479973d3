"""Requests beyond the limits of docs/commands.md are refused before the work starts."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist
from scipy.spatial.transform import Rotation

import ppa
from ppa_estimators.pairs import limits
from ppa_estimators.pairs.limits import check_pairs, check_random_pairs, pairs_within
from records import refused

POINTS = np.random.default_rng(0).random((50_000, 3))
TABLE = pd.DataFrame(POINTS, columns=list("xyz")).assign(gene=np.arange(len(POINTS)) % 3)


@pytest.mark.parametrize(("n", "within"), [(800, 1e-12), (3000, 0.1)])
def test_the_pairs_are_counted_or_estimated(n, within):
    first, other = POINTS[:n], POINTS[n : 2 * n]
    exact = [np.sum(pdist(first) <= 0.3), np.sum(cdist(first, other) <= 0.3)]
    assert [pairs_within(first, to, 0.3) for to in (None, other)] == pytest.approx(exact, within)


@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        (ppa.marks, {"types": "gene", "r_max": 1e6}),
        (ppa.marks, {"values": "gene", "r_max": 1e6}),
        (ppa.analyze, {"r_max": 1e6}),
        (ppa.analyze, {"per_particle": 1e6}),
        pytest.param(
            ppa.orientations,
            {"r_max": 1e6, "rotations": Rotation.random(len(POINTS), rng=0)},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_radius_that_holds_too_many_pairs_is_refused(analysis, options):
    with refused("too-many-pairs"):
        analysis(TABLE, **options)


def test_the_default_radii_are_not_refused_for_one_dense_clump(monkeypatch):
    monkeypatch.setattr(limits, "_MOST_PAIRS", 1000)
    monkeypatch.setattr(limits, "_MOST_NEIGHBOURS", 10)
    table = TABLE[:300].copy()
    table.loc[:100, ["x", "y", "z"]] *= 1e-3
    assert ppa.analyze(table, n_sim=19, shapes="none").verdict == "clustered"
    assert ppa.marks(table, types="gene").verdict == "no evidence"


def test_the_limit_is_on_the_pairs_within_the_radius_and_on_all_simulations():
    check_pairs(POINTS, None, 0.3, 199)
    with refused("too-many-simulated-pairs"):
        check_pairs(POINTS, None, 0.3, 10**6)
    square = ppa.Box((0, 0), (1, 1))
    check_random_pairs(square, 1e6, 0.07, 100)  # 14,500 neighbours each
    with refused("too-many-pairs"):
        check_random_pairs(square, 1e6, 0.1, 100)  # 29,000


@pytest.mark.parametrize("line", ["bias k --n 1000000", "power csr --n 1000000"])
def test_simulated_patterns_have_the_same_limit(command, line):
    command(line).assert_refused("10,000,000,000")


def test_too_many_radii_or_types_are_refused():
    with refused("too-many-radii"):
        ppa.analyze(POINTS[:50], n_radii=10_001)
    with refused("not-enough-memory"):
        ppa.marks(TABLE.assign(gene=np.arange(len(TABLE))), types="gene", min_count=1)
