"""Whole commands and two long calls, beside the first release on the same input."""

import json
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from measure import (
    ROOT,
    SHARED,
    ppa,
    print_machine,
    python,
    record,
    rounded,
    seconds,
    the_release,
    timed,
)

CALLS = Path(__file__).with_name("release_calls.py")
#: From a source tree to the seconds, the peak megabytes, and the numbers that must not change.
Job = Callable[[Path], tuple[float, float, np.ndarray]]


def command(table: str, column: str, *words: str | Path, cold: bool = False) -> Job:
    def run(tree: Path) -> tuple[float, float, np.ndarray]:
        with tempfile.TemporaryDirectory() as folder:
            out, cache = Path(folder, "out"), {"NUMBA_CACHE_DIR": folder} if cold else {}
            spent, megabytes = timed(partial(ppa, *words, "--out", out, tree=tree, **cache))
            return spent, megabytes, pd.read_csv(out / table)[column].to_numpy()

    return run


def call(name: str) -> Job:
    def run(tree: Path) -> tuple[float, float, np.ndarray]:
        python(CALLS, name, "compile", tree=tree)  # the compiler's memory is not the job's
        printed, megabytes = python(CALLS, name, tree=tree)
        spent, values = json.loads(printed)
        return spent, megabytes, np.array(values)

    return run


def compare(release: Path, name: str, job: Job, target: float, rounds: int = 1) -> bool:
    """The two take turns, so that a slow spell of a shared machine meets both."""
    runs = [[job(tree) for tree in (ROOT, release)] for _ in range(rounds)]
    np.testing.assert_allclose(runs[0][0][2], runs[0][1][2], rtol=1e-8, err_msg=name)
    (ours, memory), (theirs, before) = np.median([[one[:2] for one in run] for run in runs], axis=0)
    return record(
        name,
        f"{seconds(ours)}, {memory:.0f} MB",
        f"The release: {seconds(theirs)}, {before:.0f} MB",
        f"{rounded(theirs / ours)}x",
        f"{target:g}x, in no more memory",
        theirs / ours >= target and memory <= before,
    )


def jobs(folder: Path) -> list[tuple[str, Job, float, int]]:
    tour = "simulate gaussian --kappa 50 --scale 0.01 --mu 20 --seed 1"
    ppa(*tour.split(), "--out", folder)
    analyze = partial(command, "curves.csv", "K", "analyze")
    points = folder / "points.csv"
    found = [
        ("The README's `ppa analyze`", analyze(points), 3, 5),
        ("The same at first use", analyze(points, cold=True), 2, 1),
        ("`volume` K of 5,000 particles in a curved mask, with set-up", call("volume_k"), 5, 1),
    ]
    if not SHARED.is_dir():
        print("The other jobs are skipped. They need the public data in ../shared.")
        return found
    storm = analyze(SHARED / "data/light/smlm/ecoli_lacy_07_storm.csv")
    star, flags = SHARED / "data/cryo/chlamy_nucleosome.star", "--pixel-size 0.196 --min-points 20"
    study = command("image_curves.csv", "value", "batch", star, "--hull", *flags.split())
    return [
        *found,
        ("Geodesic envelope of 48 points in a thylakoid's mask", call("geodesic_envelope"), 5, 1),
        ("`ppa analyze` of 40,408 STORM localisations", storm, 2.5, 3),
        ("`ppa batch` of 23,878 nucleosomes in 126 tomograms", study, 2.5, 1),
    ]


def compile_kernels(tree: Path, folder: Path) -> None:
    """Those of the commands. A call sees to its own."""
    ppa("analyze", folder / "points.csv", "--out", tempfile.mkdtemp(dir=folder), tree=tree)
    cloud = pd.DataFrame(np.random.default_rng(0).random((200, 3)), columns=["x", "y", "z"])
    cloud.assign(image=np.arange(200) % 2).to_csv(study := folder / "study.csv", index=False)
    ppa("batch", study, "--hull", "--out", tempfile.mkdtemp(dir=folder), tree=tree)


def main() -> bool:
    print_machine()
    with the_release() as release, tempfile.TemporaryDirectory() as name:
        if release is None:
            return True
        chosen = jobs(folder := Path(name))
        for tree in (ROOT, release):
            compile_kernels(tree, folder)
        met = [compare(release, *job) for job in chosen]
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
