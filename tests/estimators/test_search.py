"""The pair search against SciPy's k-d tree, at sizes that need many cells, chunks and threads."""

import numba
import numpy as np
import pytest
from scipy.spatial import cKDTree

from ppa_core import Box, Pattern
from ppa_estimators import CORRECTIONS, ripley_k
from ppa_estimators.pairs import _lanes
from ppa_estimators.pairs.bins import Bins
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


@pytest.mark.slow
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


@pytest.mark.parametrize("correction", ["ohser", "isotropic"])
@pytest.mark.parametrize("cross", [False, True])
@pytest.mark.parametrize("r", [np.linspace(0, 1.2, 20), np.linspace(0, 0.4, 9), [0.1, 0.15, 0.4]])
def test_one_kernel_for_all_steps_changes_no_bit(correction, cross, r, monkeypatch):
    window = Box((-1, 2), (2, 3))
    pattern, other = CSR(1500).sample(window, rng=0), CSR(900).sample(window, rng=1)
    options, results = {"other": other if cross else None, "correction": correction}, []
    for large in (1, 1000):
        monkeypatch.setattr("ppa_estimators.pairs.search._LARGE", large)
        results.append(ripley_k(pattern, r, **options).values)
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("avx2", [True, False])
@pytest.mark.parametrize("dim", [2, 3])
def test_each_set_of_lanes_is_kept_in_order_with_and_without_avx2(dim, avx2, monkeypatch):
    if not avx2:
        monkeypatch.setattr(_lanes, "has_avx2", lambda context: False)
    keep_close = numba.extending.intrinsic(_lanes.keep_close._defn)  # not yet compiled

    @numba.njit
    def listed(axes, stop, squares, indices):
        count = 0
        for j in range(0, stop, 4):
            count = keep_close((0.0, 0.0, 0.0), axes, j, stop, 0.3 * dim, (squares, indices), count)
        return count

    axes = np.random.default_rng(0).random((dim, 1000))
    squares, indices, lengths = np.empty(1000), np.empty(1000, int), (axes**2).sum(axis=0)[:993]
    count = listed(axes, 993, squares, indices)
    assert indices[:count].tolist() == np.flatnonzero(lengths <= 0.3 * dim).tolist()
    assert squares[:count].tolist() == lengths[indices[:count]].tolist()


@pytest.mark.parametrize(
    "edges",
    [
        np.linspace(0, 1, 11),
        np.append(-1, np.linspace(0.35, 0.9, 40)),
        np.linspace(0.1, 1, 10) + 1e-9 * (-1) ** np.arange(10),
        np.geomspace(1e-6, 1, 300),
        np.array([0.5]),
    ],
)
def test_a_distance_goes_to_the_first_edge_at_or_above_it(edges):
    bins, on = Bins(edges, 1.0), edges[(edges > 0) & (edges < 1)]
    ties = on, np.nextafter(on, 0), np.nextafter(on, 2)
    for distances in (np.random.default_rng(0).random(2000), *np.concatenate(ties)[:, None]):
        assert bins.of(distances).tolist() == edges.searchsorted(distances).tolist()
