"""A 199-simulation envelope of the isotropic K of 2,000 points, beside spatstat."""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from measure import print_machine, report, timed
from ppa_core import Box
from ppa_estimators import envelope, ripley_k
from ppa_sim import CSR

TARGET = 5
NO_SPATSTAT = 3

# Prints the median seconds that the envelope alone took, and then the observed K.
SPATSTAT = f"""
if (!suppressMessages(require(spatstat, quietly = TRUE))) quit(status = {NO_SPATSTAT})
xy <- read.table(commandArgs(TRUE)[1])
X <- ppp(xy[[1]], xy[[2]], c(0, 1), c(0, 1))
r <- seq(0, 0.25, length.out = 513)
seconds <- numeric(3)
for (k in 1:3) seconds[k] <- system.time(
  E <- envelope(X, Kest, r = r, correction = "isotropic", nsim = 199, fix.n = TRUE, verbose = FALSE)
)[["elapsed"]]
cat(sprintf("%.17g", c(median(seconds), E$obs)))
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


def main() -> bool:
    print_machine()
    pattern = CSR(2000).sample(Box((0, 0), (1, 1)), rng=0)
    r = np.linspace(0, 0.25, 513)
    isotropic_k = partial(ripley_k, correction="isotropic")
    isotropic_k(pattern, r)  # compiles, or loads the cached kernels
    ours, result = timed(partial(envelope, pattern, isotropic_k, r, n_sim=199, rng=1), repeats=3)

    peer = run_spatstat(pattern.points)
    if peer is None:
        print(f"Envelope: {ours:.2f} s. Comparison skipped: install R and r-cran-spatstat.")
        return True
    np.testing.assert_allclose(result.observed.values, peer[1:], rtol=1e-6)
    return report(
        "A 199-simulation isotropic envelope of 2,000 points, 513 radii",
        ours,
        "spatstat",
        peer[0],
        TARGET,
    )


if __name__ == "__main__":
    sys.exit(not main())
