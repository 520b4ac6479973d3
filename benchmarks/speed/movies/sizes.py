"""`ppa analyze` of a movie, size included: of nuclear pores, and up to a million localisations.

A number on the command line replaces that million.
"""

import json
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import SHARED, ppa, print_machine, record, seconds, timed, times
from ppa_core import Box
from ppa_sim import CSR, Blinking, ClusterProcess, Superposed

PORES, REPEATS = SHARED / "movies/NUP.csv", 3
SIGMA, MU, PER_AREA, MOST_GROWTH = 30, 20, 4e-4, 1.5
MOLECULES = Superposed(
    ClusterProcess("gaussian", kappa=2e-6, scale=SIGMA, mu=MU), CSR(intensity=4e-5)
)
DYE = Blinking(MOLECULES, error=15, blinks=5, frames=50_000, on=2, dark=30)


def pores(folder: Path) -> None:
    run = partial(ppa, "analyze", PORES, "--out", folder / "pores")
    run()  # compiles
    sized, bare = (timed(each, REPEATS)[0] for each in (run, partial(run, "--shapes", "none")))
    job = "`ppa analyze` of 28,672 localisations of nuclear pores, with their size"
    record(job, seconds(sized), f"With `--shapes none`: {seconds(bare)}", times(sized / bare))


def analysed(count: int, folder: Path) -> tuple[float, float, dict]:
    """The seconds and the megabytes for about so many localisations, and the `shape`."""
    side = (count / PER_AREA) ** 0.5
    pattern, frames, _ = DYE.movie(Box((0, 0), (side, side)), 0)
    pattern.to_frame()[["x", "y"]].assign(frame=frames).to_csv(folder / "movie.csv", index=False)
    out = Path(tempfile.mkdtemp(dir=folder))
    time, memory = timed(partial(ppa, "analyze", folder / "movie.csv", "--out", out))
    return time, memory, json.loads((out / "result.json").read_text(encoding="utf-8"))["shape"]


def growth(most: int, folder: Path) -> bool:
    analysed(2000, folder)  # compiles
    (time, memory, _), (more_time, more_memory, shape) = (
        analysed(count, folder) for count in (most // 10, most)
    )
    sigma, ratios = shape["radius"] / 1.1774, (more_time / time / 10, more_memory / memory / 10)
    return record(
        f"`ppa analyze` of {most:,} localisations in clusters of σ = {SIGMA} and {MU} molecules",
        f"{seconds(more_time)}, {more_memory:.0f} MB; {sigma:.1f} and {shape['mu']:.1f}",
        f"{most // 10:,}: {seconds(time)}, {memory:.0f} MB",
        "{:.2g} and {:.2g} times as much for each point".format(*ratios),
        f"at most {MOST_GROWTH}",
        max(ratios) <= MOST_GROWTH and abs(sigma / SIGMA - 1) < 0.1,
    )


def main(most: int = 1_000_000) -> bool:
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        met = growth(most, Path(folder))
        if not PORES.is_file():
            print("The nuclear pores are skipped. They need the public data in ../shared.")
            return met
        pores(Path(folder))
        return met


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
