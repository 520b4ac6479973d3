"""K of a million uniform points in the unit cube, beside SciPy's k-d tree."""

import sys
from functools import partial

import numpy as np

from measure import peak_megabytes, print_machine, report, timed
from ppa_core import Box
from ppa_estimators import CORRECTIONS, ripley_k
from ppa_sim import CSR

TARGETS = {"ohser": 15, "none": 25}
MOST_MEGABYTES = 500


def main() -> bool:
    print_machine()
    pattern = CSR(1_000_000).sample(Box((0, 0, 0), (1, 1, 1)), rng=0)
    r = np.linspace(0.001, 0.05, 50)
    seconds, curves = {}, {}
    for correction in CORRECTIONS:
        job = partial(ripley_k, pattern, r, correction=correction)
        job()  # compiles, or loads the cached kernels
        seconds[correction], curves[correction] = timed(job, repeats=3)
    megabytes = peak_megabytes()

    from scipy.spatial import cKDTree  # only now, to keep it out of our memory

    def count_with_tree() -> np.ndarray:
        tree = cKDTree(pattern.points)
        return np.asarray(tree.count_neighbors(tree, r)) - pattern.n

    peer, counts = timed(count_with_tree)
    ours = curves["none"].values * pattern.n * (pattern.n - 1)
    np.testing.assert_array_equal(ours.round(), counts, "the two programs count different pairs")

    met = [report(f"K, {c}", seconds[c], "cKDTree", peer, TARGETS[c]) for c in TARGETS]
    print(", ".join(f"{c}: {seconds[c]:.2f} s" for c in CORRECTIONS if c not in TARGETS))
    print(f"Peak memory of the process: {megabytes:.0f} MB (target under {MOST_MEGABYTES} MB)")
    return all(met) and megabytes < MOST_MEGABYTES


if __name__ == "__main__":
    sys.exit(not main())
