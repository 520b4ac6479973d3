"""The usual segmentations and ours, each with its documented way of choosing settings."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from sklearn.cluster import DBSCAN, HDBSCAN

import ppa
from page_tables import Tables
from scoring.conditions import best_in_bold, checks_passed

N_REP, SQUARE, MIN_SAMPLES, RIM = 10, ppa.Box((0, 0), (1, 1)), 5, 0.65


def knee(pattern: ppa.Pattern) -> float:
    """Where the sorted distances to the fourth neighbour step up from clusters to background.

    That is Otsu's threshold of their logarithms.
    """
    distances = KDTree(pattern.points).query(pattern.points, [MIN_SAMPLES])[0].ravel()
    logs = np.log(np.sort(distances[distances > 0]))
    below = np.arange(1, len(logs))
    between = np.cumsum(logs - logs.mean())[:-1] ** 2 / (below * (len(logs) - below))
    return float(np.exp(logs[between.argmax()]))


def dbscan(pattern: ppa.Pattern, eps: float | None = None, least: int = MIN_SAMPLES) -> np.ndarray:
    return DBSCAN(eps or knee(pattern), min_samples=least).fit_predict(pattern.points)


def hdbscan(pattern: ppa.Pattern, size: int = 5, selection: str = "eom") -> np.ndarray:
    method = HDBSCAN(size, cluster_selection_method=selection, copy=True)
    return method.fit_predict(pattern.points)


METHODS = {
    "DBSCAN": dbscan,
    "HDBSCAN": hdbscan,
    "ClusterVisu": partial(ppa.voronoi_clusters, method="clustervisu"),
    "SR-Tesseler": partial(ppa.voronoi_clusters, method="tesseler"),
    "ClusterVisu, with a rim": partial(ppa.voronoi_clusters, method="clustervisu", rim=RIM),
    "SR-Tesseler, with a rim": partial(ppa.voronoi_clusters, method="tesseler", rim=RIM),
    "Our default": ppa.mixture_clusters,
}
_CLUSTERS = partial(ppa.ClusterProcess, "gaussian")
TRUTHS = {
    "20 of 20, σ = 0.01, 50%": _CLUSTERS(kappa=20, scale=0.01, mu=20, beta=0.5),
    "40 of 20, σ = 0.01, none": _CLUSTERS(kappa=40, scale=0.01, mu=20),
    "40 of 5, σ = 0.005, 75%": _CLUSTERS(kappa=40, scale=0.005, mu=5, beta=0.25),
    "20 of 20, σ = 0.025, 50%": _CLUSTERS(kappa=20, scale=0.025, mu=20, beta=0.5),
    "5 of 120, σ = 0.04, 25%": _CLUSTERS(kappa=5, scale=0.04, mu=120, beta=0.75),
    "20 of 20, σ about 0.01 but unequal, 50%": _CLUSTERS(
        kappa=20, scale=0.01, mu=20, beta=0.5, spread=0.6
    ),
    "15 discs of 30, radius 0.03, 50%": ppa.ClusterProcess(
        "disk", kappa=15, scale=0.03, mu=30, beta=0.5
    ),
}


def conditions(tables: Tables) -> None:
    title = "Segmentations: checks passed"
    checks_passed(tables, title, ppa.check_segmentation, METHODS, "particles", "shapes")


def tuned(process: ppa.ClusterProcess) -> dict[str, list]:
    """The settings among which the best is chosen from the truth."""
    radii, counts = process.scale * np.array([0.4, 0.6, 0.85, 1.2, 1.7, 2.4]), (3, 5, 8, 14)
    sizes = sorted({5, *(max(round(process.mu / each), 3) for each in (8, 4, 2, 1.4, 1))})
    return {
        "DBSCAN, tuned": [partial(dbscan, eps=e, least=k) for e, k in product(radii, counts)],
        "HDBSCAN, tuned": [
            partial(hdbscan, size=size, selection=each)
            for size, each in product(sizes, ("eom", "leaf"))
        ],
    }


def accuracy(tables: Tables) -> None:
    rows, seconds = {}, []
    for name, process in TRUTHS.items():
        choices = {name: [method] for name, method in METHODS.items()} | tuned(process)
        methods = {f"{x}/{k}": each for x in choices for k, each in enumerate(choices[x])}
        found = ppa.compare_segmentations(methods, process, SQUARE, n_rep=N_REP, rng=0).to_frame()
        groups = found.groupby(found.method.str.partition("/")[0], sort=False)
        rows[name] = groups.ari.max(), not found.n_failed.any()
        seconds.append(groups.seconds.median())
    tables.start("Segmentations: ARI", ["Clusters, and share of background", *choices])
    for name, (scores, all_ran) in rows.items():
        tables.add([name, *best_in_bold(scores, "{:.2f}")], met=all_ran)
    times = pd.DataFrame(seconds).median()
    tables.add(["Milliseconds for a pattern", *(f"{1e3 * each:.0f}" for each in times)])
