"""The volumes of 3D Voronoi cells beside voro++ and Qhull, as in Fig. 3 of Levet (2023)."""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay

from measure import peak_megabytes, print_machine, report, timed
from ppa_core import Box, Pattern
from ppa_estimators import voronoi_volumes

CUBE = Box((0, 0, 0), (1, 1, 1))
MOST_GROWTH, MOST_MEGABYTES = 13, 4000


def uniform(n: int) -> Pattern:
    return Pattern(CUBE.sample(n, rng=0), CUBE)


def clustered() -> Pattern:
    rng = np.random.default_rng(0)
    centers = rng.uniform(0.05, 0.95, (60, 3)).repeat(4500, axis=0)
    points = np.vstack([rng.normal(centers, 0.005), CUBE.sample(30_000, rng)])
    return Pattern(rng.permutation(points), CUBE)


def voro(pattern: Pattern, volumes: np.ndarray) -> float:
    """The time of voro++, less that of reading and writing, which a run on empty cells shows."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points")
        pd.DataFrame(pattern.points).to_csv(path, sep=" ", header=False)
        walls = ["0", "1"] * 3
        run = partial(subprocess.run, check=True)
        seconds, _ = timed(lambda: run(["voro++", "-c", "%i %v", *walls, path]))
        numbers, theirs = np.loadtxt(f"{path}.vol").T
        # This wall lies beyond the cube, so that it removes each cell at the first cut.
        files, _ = timed(lambda: run(["voro++", "-wp", "1", "0", "0", "-5", *walls, path]))
    gaps = np.abs(theirs / volumes[numbers.astype(int)] - 1)
    print(
        f"voro++ agrees to its 6 digits in {np.count_nonzero(gaps < 1e-5):,} of {pattern.n:,} cells"
    )
    np.testing.assert_array_less(np.median(gaps), 1e-5, "the two programs find different cells")
    return seconds - files


def main() -> bool:
    print_machine()
    voronoi_volumes(uniform(100))  # compiles, or loads the cached kernels
    million, _ = timed(partial(voronoi_volumes, uniform(10**6)), repeats=3)
    largest, _ = timed(partial(voronoi_volumes, uniform(10**7)))
    megabytes = peak_megabytes()
    print(
        f"10M points: {largest:.3g} s, {largest / million:.1f} times 1M (target {MOST_GROWTH}), "
        f"{megabytes:.0f} MB (target under {MOST_MEGABYTES} MB)"
    )
    met = [largest / million <= MOST_GROWTH, megabytes < MOST_MEGABYTES]
    for job, pattern, target in (
        ("1M uniform", uniform(10**6), 2.5),
        ("300k clustered", clustered(), 20),
    ):
        ours, volumes = timed(partial(voronoi_volumes, pattern), repeats=3)
        met.append(report(job, ours, "Delaunay", timed(partial(Delaunay, pattern.points))[0], 6))
        if shutil.which("voro++"):
            met.append(report(job, ours, "voro++", voro(pattern, volumes), target))
        else:
            print("voro++ is not installed, so it is skipped.")
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
