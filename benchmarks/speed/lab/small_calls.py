"""Simulating, one small K and a bias study, each beside the plain NumPy that a user would write."""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial.distance import pdist

import ppa
from measure import print_machine, record, timed

SQUARE, RADII = ppa.Box((0, 0), (1, 1)), np.linspace(0.005, 0.25, 50)
PADDING, REPLICATES = 4, 3000


def plain_clusters(kappa: float, scale: float, mu: float, rng: np.random.Generator) -> np.ndarray:
    """Parents in the padded square, Poisson counts, normal offsets and a crop."""
    pad = PADDING * scale
    parents = rng.uniform(-pad, 1 + pad, (rng.poisson(kappa * (1 + 2 * pad) ** 2), 2))
    points = parents.repeat(rng.poisson(mu, len(parents)), axis=0)
    points += rng.normal(0, scale, points.shape)
    return points[((points >= 0) & (points <= 1)).all(axis=1)]


def plain_counts(points: np.ndarray) -> np.ndarray:
    """The pairs within each radius, with no edge correction."""
    return np.sort(pdist(points)).searchsorted(RADII, "right")


def beside(
    job: str, ours: Callable[[], object], peer: str, theirs: Callable[[], object], calls: int
) -> float:
    """Record the time of one call of each, and return their ratio."""
    times = []
    for each in (ours, theirs):
        each()  # compiles, or loads the cached kernels
        times.append(timed(lambda each=each: [each() for _ in range(calls)], repeats=5)[0] / calls)
    ratio, (own, plain) = times[0] / times[1], (f"{1000 * time:.3g} ms" for time in times)
    record(job, own, f"{peer}: {plain}", f"{ratio:.2f} times as long")
    return ratio


def clusters(points: int, scale: float, calls: int) -> float:
    rng, kappa = np.random.default_rng(0), points / 20
    process = ppa.ClusterProcess("gaussian", kappa=kappa, scale=scale, mu=20)
    return beside(
        f"Drawing {points:,} points in Gaussian clusters",
        partial(process.sample, SQUARE, rng),
        "Plain NumPy",
        partial(plain_clusters, kappa, scale, 20, rng),
        calls,
    )


def small_k() -> float:
    pattern = ppa.CSR(100).sample(SQUARE, rng=0)
    ours, plain = partial(ppa.ripley_k, pattern, RADII), partial(plain_counts, pattern.points)
    return beside("K of 100 points at 50 radii", ours, "`pdist` and a sort", plain, 1000)


def bias_study() -> float:
    def loop() -> list[np.ndarray]:
        streams = np.random.default_rng(0).spawn(REPLICATES)
        return [plain_counts(plain_clusters(20, 0.02, 5, rng)) for rng in streams]

    process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.02, mu=5)
    options = {"truth": "K", "r": RADII, "n_rep": REPLICATES, "rng": 0}
    return beside(
        f"The bias of K in {REPLICATES:,} patterns of about 100 clustered points",
        partial(ppa.bias_study, ppa.ripley_k, process, SQUARE, **options),
        "A plain loop over the two above",
        loop,
        1,
    )


def main() -> bool:
    print_machine()
    drawing, k = max(clusters(1000, 0.01, 300), clusters(1_000_000, 0.0005, 1)), small_k()
    bias_study()
    return drawing <= 2 and k <= 1.5


if __name__ == "__main__":
    sys.exit(not main())
