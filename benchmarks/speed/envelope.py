"""Envelopes: of 2,000 points beside spatstat, and of small patterns beside one call for each."""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from measure import print_machine, report, timed
from ppa_core import Box, Pattern
from ppa_estimators import envelope, region_tests, ripley_k
from ppa_sim import CSR, WithinRegions

# The two take turns, so that a slow spell of a shared machine meets both.
TARGET, ROUNDS = 15, 5
NO_SPATSTAT = 3
CELLS, SPOTS, CELLS_ONE_BY_ONE = 500, 50, 25

# Prints the seconds that the envelope alone took, and then the observed K.
SPATSTAT = f"""
if (!suppressMessages(require(spatstat.explore, quietly = TRUE))) quit(status = {NO_SPATSTAT})
xy <- read.table(commandArgs(TRUE)[1])
X <- ppp(xy[[1]], xy[[2]], c(0, 1), c(0, 1))
r <- seq(0, 0.25, length.out = 513)
invisible(Kest(X, r = r, correction = "isotropic"))
seconds <- system.time(
  E <- envelope(X, Kest, r = r, correction = "isotropic", nsim = 199, fix.n = TRUE, verbose = FALSE)
)[["elapsed"]]
cat(sprintf("%.17g", c(seconds, E$obs)))
"""


def run_spatstat(points: np.ndarray) -> np.ndarray | None:
    if shutil.which("Rscript") is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "envelope.R"), Path(folder, "points.txt")
        script.write_text(SPATSTAT)
        np.savetxt(data, points)
        run = subprocess.run(["Rscript", script, data], stdout=subprocess.PIPE, text=True)
    if run.returncode == NO_SPATSTAT:
        return None
    run.check_returncode()
    return np.array(run.stdout.split(), dtype=float)


def own_k(pattern: Pattern, r: np.ndarray, correction: str = "ohser") -> np.ndarray:
    """A user's statistic, which gets its patterns one at a time."""
    return ripley_k(pattern, r, correction=correction).values


def small_envelope() -> bool:
    pattern, r = CSR(100).sample(Box((0, 0), (1, 1)), rng=0), np.linspace(0, 0.25, 100)
    ours, singly = (
        timed(partial(envelope, pattern, each, r, n_sim=999, rng=1), repeats=5)[0]
        for each in (ripley_k, own_k)
    )
    return report("A 999-simulation envelope of 100 points", ours, "a call for each", singly, None)


def each_cell() -> bool:
    cells, r = np.arange(CELLS).repeat(SPOTS), np.linspace(0, 0.4, 100)
    points = np.random.default_rng(0).uniform(0, 0.8, (len(cells), 2))
    points += np.transpose(np.divmod(cells, 23))
    pattern = Pattern(points, Box.bounding(points))
    ours = timed(partial(region_tests, pattern, r, cells, rng=0), repeats=3)[0]

    def one_by_one() -> None:
        for cell in range(CELLS_ONE_BY_ONE):
            own = pattern.subset(cells == cell)
            null = WithinRegions(own, np.zeros(SPOTS))
            envelope(own, partial(own_k, correction="none"), r, null=null, rng=cell)

    singly = timed(one_by_one)[0] * CELLS / CELLS_ONE_BY_ONE
    job = f"`region_tests` of {CELLS} cells with {SPOTS} spots each"
    return report(job, ours, f"a call for each, from {CELLS_ONE_BY_ONE} cells", singly, None)


def beside_spatstat() -> bool:
    pattern = CSR(2000).sample(Box((0, 0), (1, 1)), rng=0)
    r = np.linspace(0, 0.25, 513)
    isotropic_k = partial(ripley_k, correction="isotropic")
    isotropic_k(pattern, r)  # compiles, or loads the cached kernels
    job, times = partial(envelope, pattern, isotropic_k, r, n_sim=199, rng=1), []
    for _ in range(ROUNDS):
        ours, result = timed(job, repeats=3)
        if (peer := run_spatstat(pattern.points)) is None:
            print(f"Envelope: {ours:.2f} s. Comparison skipped: install R and r-cran-spatstat.")
            return True
        np.testing.assert_allclose(result.observed.values, peer[1:], rtol=1e-6)
        times.append((ours, peer[0]))
        print(f"{ours:.2f} s against {peer[0]:.2f} s")
    ours, theirs = np.median(times, axis=0)
    name = "A 199-simulation isotropic envelope of 2,000 points, 513 radii"
    return report(name, ours, "spatstat", theirs, TARGET)


def main() -> bool:
    print_machine()
    return all([beside_spatstat(), small_envelope(), each_cell()])


if __name__ == "__main__":
    sys.exit(not main())
