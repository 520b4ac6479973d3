"""The pair search against SciPy's k-d tree, at sizes that need many cells, chunks and threads."""

import numba
import numpy as np
import pytest
from scipy.spatial import cKDTree

from ppa_core import Box, Pattern
from ppa_estimators import CORRECTIONS, ripley_k
from ppa_sim import CSR


def cloud(kind, dim, rng):
    points = rng.random((15_000, dim))
    if kind == "clustered":
        points[:5000] = 0.5 + 0.003 * rng.standard_normal((5000, dim))
    elif kind == "outlier":
        points[0] = 1e9
    elif kind == "lattice":
        points = np.round(points * 32) / 32
    elif kind == "line":
        points[2:, 1:] = 0.5
    return points


@pytest.mark.parametrize("kind", ["uniform", "clustered", "outlier", "lattice", "line"])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("reach", [0, 2**-30, 1 / 32, 1 / 4, 1])
def test_counts_equal_the_trees(kind, dim, reach):
    points = cloud(kind, dim, np.random.default_rng(0))
    window, r = Box.bounding(points), reach * np.array([0, 0.25, 0.5, 1])
    everything, some = Pattern(points, window), Pattern(points[::7], window)
    tree, small_tree = cKDTree(everything.points), cKDTree(some.points)

    k = ripley_k(everything, r, correction="none", intensity=1).values
    assert (k * everything.n).round().tolist() == (tree.count_neighbors(tree, r) - tree.n).tolist()
    k = ripley_k(some, r, other=everything, correction="none", intensity=1).values
    assert (k * some.n).round().tolist() == small_tree.count_neighbors(tree, r).tolist()


@pytest.mark.parametrize("correction", CORRECTIONS)
def test_the_thread_count_changes_no_bit(correction, monkeypatch):
    pattern, results = CSR(20_000).sample(Box((0, 0), (1, 1)), rng=1), []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append(ripley_k(pattern, np.linspace(0, 0.05, 20), correction=correction).values)
    np.testing.assert_array_equal(*results)
