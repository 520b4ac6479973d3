"""How well each method labels the simulations of Nieves et al. (2023), beside DBSCAN and HDBSCAN.

The score is the adjusted Rand index, with the background as one class. The peers have their best
settings for each scenario, found from the truth. `infer_clusters` has none, and the Voronoi methods
have one for all. Both were developed on the simulations of `tune`.
"""

import itertools
import sys
from typing import Any

import numpy as np
import pandas as pd
from sklearn.cluster import DBSCAN, HDBSCAN
from sklearn.metrics import adjusted_rand_score

from ppa_core import Box, Pattern
from ppa_estimators import infer_clusters, voronoi_clusters
from ppa_estimators.voronoi.clusters import METHODS
from speed.measure import SHARED

DATA = SHARED / "data/light/nieves"
#: eps and minPts for scenarios 2 to 10.
DBSCAN_SETTINGS = (45, 7), (30, 10), (50, 4), (35, 8), (30, 6), (65, 6), (50, 4), (45, 12), (45, 7)
#: The candidates for min_cluster_size, min_samples and the selection.
HDBSCAN_GRID = (4, 6, 9, 14, 20, 30, 50), (2, 4, 8, 15, 30), ("eom", "leaf")
RIM, TARGET = 0.65, 0.65
#: The least mean for `infer_clusters`. A scenario collapses if it is this far below DBSCAN.
BAYES_TARGET, COLLAPSE = 0.71, 0.1


def score(pattern: Pattern, **options: Any) -> float:
    return float(adjusted_rand_score(pattern.marks, voronoi_clusters(pattern, **options).labels))


def bayes_score(pattern: Pattern) -> float:
    return float(adjusted_rand_score(pattern.marks, infer_clusters(pattern, rng=0).labels))


def hdbscan_score(pattern: Pattern) -> float:
    peers = (
        HDBSCAN(size, samples, cluster_selection_method=selection, copy=True)
        for size, samples, selection in itertools.product(*HDBSCAN_GRID)
    )
    labels = (each.fit_predict(pattern.points) for each in peers)
    return max(float(adjusted_rand_score(pattern.marks, each)) for each in labels)


def simulate(rng: np.random.Generator) -> Pattern:
    """10 to 100 elliptical clusters of 6 to 100 points, with 20 to 80% of background."""
    k, mean, width = np.exp(rng.uniform(np.log([10, 6, 0.04]), np.log([100, 100, 0.16])))
    k, box = int(k), Box((0, 0), (1, 1))
    scales = width / np.sqrt(k) * rng.lognormal(0, rng.uniform(0, 0.4), (k, 1))
    scales = scales * [1, 1 / rng.uniform(1, 2)]
    marks = np.repeat(np.arange(k), rng.poisson(mean * rng.lognormal(0, rng.uniform(0, 0.6), k)))
    points = rng.normal(box.sample(k, rng)[marks], scales[marks])
    others = int(len(marks) * (1 / rng.uniform(0.2, 0.8) - 1))
    points, marks = np.vstack([points, box.sample(others, rng)]), np.append(marks, [-1] * others)
    return Pattern(points, box, marks=marks, outside="drop")


def tune() -> None:
    patterns = [simulate(rng) for rng in np.random.default_rng(0).spawn(60)]
    for method, least in itertools.product(METHODS, (1, 3, 5, 8)):
        means = {
            rim: np.mean([score(p, method=method, min_count=least, rim=rim) for p in patterns])
            for rim in (None, 0.4, 0.65, 1)
        }
        print(method, f"min_count {least}:", *(f"rim {r}: {m:.3f}" for r, m in means.items()))
    print(f"bayes: {np.mean([bayes_score(pattern) for pattern in patterns]):.3f}")


def main() -> bool:
    if not DATA.is_dir():
        print("The public data in ../shared are absent, so the scenarios are skipped.")
        return True
    rows = {}
    for scenario, (eps, least) in enumerate(DBSCAN_SETTINGS, start=2):
        table = pd.read_csv(DATA / f"gt_s{scenario}_1.csv")
        points = table[["x", "y"]].to_numpy()
        pattern = Pattern(points, Box.bounding(points), marks=table["index"])
        labels = DBSCAN(eps, min_samples=least).fit_predict(points)
        rows[scenario] = {
            **{method: score(pattern, method=method) for method in METHODS},
            **{f"{method}, rim": score(pattern, method=method, rim=RIM) for method in METHODS},
            "bayes": bayes_score(pattern),
            "DBSCAN": adjusted_rand_score(pattern.marks, labels),
            "HDBSCAN": hdbscan_score(pattern),
        }
    scores = pd.DataFrame(rows).assign(mean=lambda frame: frame.mean(axis=1))
    print(scores.round(2).to_string())
    targets = {
        "Best Voronoi mean": (scores["mean"].drop(["bayes", "DBSCAN", "HDBSCAN"]).max(), TARGET),
        "Bayes mean": (scores.loc["bayes", "mean"], BAYES_TARGET),
        "Bayes less DBSCAN, at worst": ((scores.T["bayes"] - scores.T["DBSCAN"]).min(), -COLLAPSE),
    }
    for name, (value, least) in targets.items():
        print(f"{name}: {value:.3f} (target {least}: {'met' if value >= least else 'MISSED'})")
    return all(value >= least for value, least in targets.values())


if __name__ == "__main__":
    sys.exit(tune() if sys.argv[1:] == ["tune"] else not main())
