"""Whole commands: their start, their first use, and copies of the largest public files."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import tifffile

from measure import SHARED, ppa, print_machine, record, seconds, timed, times
from ppa_core import read_points

COPIES, LONGEST_IMPORT, LONGEST_HELP, LONGEST_COMPILING = 4, 0.1, 0.3, 8
LIBRARIES = "import numba, pandas, scipy.spatial, scipy.special, matplotlib.figure"
Inputs = Callable[[Path, int], list[str | Path]]


def localisations(folder: Path, copies: int) -> list[str | Path]:
    points = read_points(SHARED / "data/light/smlm/ecoli_lacy_07_storm.csv").points
    corners = np.ceil(np.ptp(points, axis=0)) * np.transpose(np.divmod(np.arange(copies), 2))
    tiled = np.concatenate([points + corner for corner in corners])
    pd.DataFrame(tiled, columns=["x [nm]", "y [nm]"]).to_csv(folder / "points.csv", index=False)
    return [folder / "points.csv"]


def tomograms(folder: Path, copies: int) -> list[str | Path]:
    read = read_points(SHARED / "data/cryo/chlamy_nucleosome.star", pixel_size=0.196)
    table = pd.DataFrame(read.points, columns=["x [nm]", "y [nm]", "z [nm]"])
    names = read.table["image"].astype(str).to_numpy()
    tiled = pd.concat([table.assign(image=names + f"-{k}") for k in range(copies)])
    tiled.to_csv(folder / "particles.csv", index=False)
    return [folder / "particles.csv", "--hull", "--min-points", "20"]


def nuclei(folder: Path, copies: int) -> list[str | Path]:
    images = SHARED / "data/light/images"
    values = tifffile.imread(images / "xy_8bit__nup.tif")
    labels = tifffile.imread(images / "xy_8bit_labels__nup.tif").astype(np.uint16)
    numbered = [np.where(labels, labels + k * labels.max(), 0) for k in range(copies)]
    tifffile.imwrite(folder / "image.tif", np.tile(values, copies))
    tifffile.imwrite(folder / "labels.tif", np.hstack(numbered))
    return [folder / "image.tif", "--mask", folder / "labels.tif"]


JOBS = (
    ("analyze --r-max 300", "40,408 STORM localisations", localisations),
    ("cluster", "those localisations", localisations),
    ("batch --shapes none", "23,878 nucleosomes in 126 tomograms", tomograms),
    ("measure --null permutation", "an image of labelled nuclei", nuclei),
)


def growth(command: str, subject: str, inputs: Inputs, folder: Path) -> bool:
    def run(copies: int) -> tuple[float, float]:
        out = tempfile.mkdtemp(dir=folder)
        return timed(partial(ppa, *command.split(), *inputs(folder, copies), "--out", out))

    run(1)  # compiles the kernels, if they are not cached
    (time, memory), (more_time, more_memory) = run(1), run(COPIES)
    return record(
        f"`ppa {command}` on {COPIES} copies of {subject}",
        f"{seconds(more_time)}, {more_memory:.0f} MB",
        f"One copy: {seconds(time)}, {memory:.0f} MB",
        f"{more_time / time:.2g} and {more_memory / memory:.2g} times as much",
        f"under {COPIES}",
        max(more_time / time, more_memory / memory) < COPIES,
    )


def start(job: str, words: list[str], longest: float) -> bool:
    run = partial(subprocess.run, stdout=subprocess.DEVNULL, check=True)
    ours, bare = (
        timed(partial(run, [sys.executable, *each]), repeats=9)[0] for each in (words, ["-c", ""])
    )
    peer, target = f"Python's start: {seconds(bare)}", f"{longest} s more"
    return record(job, seconds(ours), peer, "", target, ours - bare < longest)


def readme(folder: Path) -> bool:
    """The README's points, with compiled kernels and without."""
    simulation = "simulate gaussian --kappa 50 --scale 0.01 --mu 20 --seed 1 --out"
    ppa(*simulation.split(), folder / "readme")
    libraries = timed(partial(subprocess.check_call, [sys.executable, "-c", LIBRARIES]), 3)[0]
    met = []
    for command in ("analyze", "cluster"):
        words = command, folder / "readme/points.csv", "--out", folder / command
        run = partial(ppa, *words, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))
        first, later = timed(run)[0], timed(run, repeats=3)[0]
        job = f"`ppa {command}` of the README's points, with its report"
        peer = f"Importing its libraries: {seconds(libraries)}"
        record(job, seconds(later), peer, times(later / libraries))
        more, target = first - later, f"{LONGEST_COMPILING} s more"
        row = "Its first use, which compiles", seconds(first), f"Later: {seconds(later)}"
        met.append(record(*row, f"{seconds(more)} more", target, more <= LONGEST_COMPILING))
    return all(met)


def sized_study(folder: Path) -> None:
    run = partial(ppa, "batch", *tomograms(folder, 1), "--out")
    sized, bare = (
        timed(partial(run, tempfile.mkdtemp(dir=folder), *more))[0]
        for more in ([], ["--shapes", "none"])
    )
    job = "`ppa batch` of the 126 tomograms, with the sizes of their clusters"
    record(job, seconds(sized), f"With `--shapes none`: {seconds(bare)}", times(sized / bare))


def main() -> bool:
    print_machine()
    met = [
        start("`import ppa`", ["-c", "import ppa"], LONGEST_IMPORT),
        start("`ppa --help`", ["-m", "ppa_cli", "--help"], LONGEST_HELP),
    ]
    with tempfile.TemporaryDirectory() as name:
        met.append(readme(folder := Path(name)))
        if not SHARED.is_dir():
            print("The larger commands are skipped. They need the public data in ../shared.")
            return all(met)
        met += [growth(*job, folder) for job in JOBS]
        sized_study(folder)
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
