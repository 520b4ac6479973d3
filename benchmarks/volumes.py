"""The volume-corrected K in masks, beside a histogram of voxel distances for each particle."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from measure import peak_megabytes, print_machine, record, report, seconds, timed
from ppa_core import Mask, Pattern
from ppa_estimators import envelope, ripley_k
from ppa_sim import HardCore

R = np.arange(4.0, 180, 5)
PARTICLES = HardCore(200, radius=5)
TIMED_PARTICLES = 20
volume_k = partial(ripley_k, correction="volume")


def histogram_volumes(array: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The paper's array algorithm in plain NumPy, on the block of voxels around each particle."""
    volumes = []
    for point in points[:, ::-1]:
        starts = np.maximum(np.floor(point - R[-1]), 0).astype(int)
        stops = np.minimum(np.ceil(point + R[-1]) + 1, array.shape).astype(int)
        block = tuple(map(slice, starts, stops))
        z, y, x = (axis - centre for axis, centre in zip(np.ogrid[block], point, strict=True))
        distances = np.sqrt(z**2 + y**2 + x**2)[array[block]]
        volumes.append(np.histogram(distances, np.append(0, R))[0].cumsum())
    return np.array(volumes)


def tomogram() -> bool:
    array = np.ones((100, 500, 500), dtype=bool)
    pattern = PARTICLES.sample(Mask(array), rng=0)
    some = pattern.points[:TIMED_PARTICLES]
    peer, counted = timed(partial(histogram_volumes, array, some))
    peer *= pattern.n / TIMED_PARTICLES
    np.testing.assert_allclose(
        pattern.window.ball_volume(some, R).sum(0), counted.sum(0), rtol=0.01
    )

    def with_set_up() -> Pattern:
        return Pattern(pattern.points, Mask(array))

    envelope(pattern, volume_k, R, null=PARTICLES, n_sim=19)  # compiles, or loads the kernels
    one, _ = timed(lambda: volume_k(with_set_up(), R), repeats=3)
    whole, _ = timed(
        lambda: envelope(with_set_up(), volume_k, R, null=PARTICLES, n_sim=100), repeats=3
    )
    met = report(
        "`volume` K of 200 particles in a 500 x 500 x 100 mask, 36 radii, with set-up",
        one,
        "A NumPy histogram of voxel distances",
        peer,
        100,
    )
    return report("Its 100-simulation CSRV envelope", whole, "That one pattern", peer, 4) and met


def curved(n: int) -> None:
    """A wavy lamella 120 voxels thick, in a 1000 x 1000 x 300 array."""

    def job() -> int:
        y, x = np.ogrid[:1000, :1000]
        middle = 150 + 80 * np.sin(x / 160) * np.cos(y / 210)
        mask = Mask.from_planes(np.abs(z - middle) <= 60 for z in range(300))
        volume_k(HardCore(n, radius=5).sample(mask, rng=0), R)
        return len(mask.boundary)

    spent, faces = timed(job)
    cost = f"{seconds(spent)}, {peak_megabytes():.0f} MB"
    record(f"`volume` K of {n:,} particles in a curved mask of {faces:,} faces", cost)


def main() -> bool:
    print_machine()
    # Forked from a small server, so that no process inherits the peak memory of another.
    context = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as fresh:
        met = fresh.submit(tomogram).result()
        list(fresh.map(curved, (500, 5000)))
    return met


if __name__ == "__main__":
    sys.exit(not main())
