"""The true clusters and molecules of simulated points."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from ppa_core import Box, Grid, Pattern
from ppa_sim import (
    CSR,
    MIXED_SPECIMENS,
    SPECIMENS,
    Blinking,
    ClusterProcess,
    CorrelatedPair,
    LinkedClusters,
    Localized,
    Rounded,
    ShellClusters,
    Sinusoid,
    Snapped,
    true_clusters,
    true_molecules,
)
from records import refused

SQUARE, CUBE = Box((0, 0), (1, 1)), Box((0, 0, 0), (1, 1, 1))
TIGHT = ClusterProcess("gaussian", kappa=15, scale=1e-6, mu=6, beta=0.7)
SEEN = Localized(TIGHT, error=1e-6, blinks=3)


@dataclass
class Own:
    marks: list

    def sample(self, window, rng=None):
        return Pattern([[0.2, 0.2], [0.2, 0.2], [0.7, 0.7], [0.5, 0.5]], window, marks=self.marks)


def together(labels):
    return ((labels[:, None] == labels) & (labels >= 0))[np.triu_indices(len(labels), 1)]


@pytest.mark.parametrize(
    "process",
    [
        TIGHT,
        SEEN,
        Blinking(TIGHT, error=1e-6, blinks=3, frames=100),
        Localized(SEEN, error=1e-6),
        Snapped(SEEN, 0, 1e-6),
        Rounded(SEEN, Grid((0, 0), (1e-5, 1e-5))),
        LinkedClusters(kappa=8, scale=1e-6, mu=6, shared=0.5),
        Localized(LinkedClusters(kappa=8, scale=1e-6, mu=6, shared=0.5), error=1e-6, blinks=2),
    ],
)
def test_the_points_of_a_cluster_are_those_that_lie_together(process):
    whole = pickle.loads(pickle.dumps(process.sample(SQUARE, 1)))
    for pattern in whole, whole.subset(whole.points[:, 0] < 0.5):
        labels, molecules = true_clusters(pattern), true_molecules(pattern)
        same = together(labels) | together(molecules)
        assert np.array_equal(same, pdist(pattern.points) < 2e-4)
        assert set(labels) - {-1} == set(range(labels.max() + 1))


def test_localisations_have_the_marks_of_their_molecules():
    pattern, molecules = SEEN.sample_with_molecules(SQUARE, 0)
    assert np.array_equal(pattern.marks, molecules.marks[true_molecules(pattern)])
    assert np.array_equal(pattern.marks < 0, true_clusters(pattern) < 0)


@pytest.mark.parametrize(
    "process", [Localized(CSR(50), error=0.1, blinks=3), CorrelatedPair(20, mean=0.1, sd=0.01)]
)
def test_blinks_and_kinds_are_no_clusters(process):
    pattern = process.sample(SQUARE, 0)
    assert true_clusters(pattern).tolist() == [-1] * pattern.n


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ([7, 7, 9, -3], [0, 0, 1, -1]),
        ([7.0, 7.0, 9.0, -1.0], [0, 0, 1, -1]),
        (["a", "a", "b", "c"], [0, 0, 1, 2]),
        ([0.5, 0.1, 0.2, 0.3], [-1] * 4),
        (None, [-1] * 4),
    ],
)
def test_the_marks_of_an_own_process_name_its_clusters(marks, expected):
    seen = Localized(Own(marks), error=1e-6, blinks=2, counts="fixed").sample(SQUARE, 0)
    assert true_clusters(seen).tolist() == np.repeat(expected, 2).tolist()


@pytest.mark.parametrize(
    ("process", "count", "width"),
    [
        (Sinusoid(200, cycles=2, threshold=0.9), 8, 0.2),
        (ShellClusters(200, shell_radius=0.4, sigma=0.05, clusters=5), 5, 0.25),
    ],
)
def test_the_test_patterns_know_their_clusters(process, count, width):
    pattern = process.sample(CUBE, 0)
    labels = true_clusters(pattern)
    assert labels.max() + 1 == count
    assert np.array_equal(together(labels), pdist(pattern.points) < width)


def test_a_specimen_and_its_pattern_know_their_origins():
    sample = SPECIMENS["blinking"].sample(100, clustered=0.5, rng=0)
    assert np.array_equal(true_clusters(sample.pattern), sample.labels)
    assert len(set(true_molecules(sample))) == 100 < sample.pattern.n
    assert true_clusters(MIXED_SPECIMENS["uniform"].sample(50, bound=0.5, rng=0)).max() == -1
    with refused("not-a-pattern"):
        true_clusters(sample.labels)


@pytest.mark.parametrize("largest", [9, 10**15])
def test_your_own_cluster_numbers_keep_their_order_however_sparse(largest):
    marks = [largest, -3, 2, largest, 5]
    pattern = Pattern(np.full((5, 2), 0.5), Box((0, 0), (1, 1)), marks=marks)
    assert true_clusters(pattern).tolist() == [2, -1, 0, 2, 1]
