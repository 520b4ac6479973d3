"""Edge corrections in masks and outlines, beside a histogram of voxel distances and a box."""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from measure import print_machine, record, report, seconds, timed
from ppa_core import Box, Mask, Pattern, Polygon
from ppa_core.errors import ignored_warnings
from ppa_estimators import default_radii, envelope, ripley_k, voronoi_tessellation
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


def volume_correction() -> bool:
    array = np.ones((100, 500, 500), dtype=bool)
    pattern = PARTICLES.sample(Mask(array), rng=0)
    some = pattern.points[:TIMED_PARTICLES]
    peer, counted = timed(partial(histogram_volumes, array, some))
    peer *= pattern.n / TIMED_PARTICLES
    np.testing.assert_allclose(
        pattern.window.ball_volume(some, R).sum(0), counted.sum(0), rtol=0.01
    )

    def fresh() -> Pattern:
        return Pattern(pattern.points, Mask(array))

    envelope(pattern, volume_k, R, null=PARTICLES, n_sim=19)  # compiles, or loads the kernels
    one, _ = timed(lambda: volume_k(fresh(), R), repeats=3)
    whole, _ = timed(lambda: envelope(fresh(), volume_k, R, null=PARTICLES, n_sim=100), repeats=3)
    met = report(
        "`volume` K of 200 particles in a 500 x 500 x 100 mask, 36 radii, with set-up",
        one,
        "A NumPy histogram of voxel distances",
        peer,
        100,
    )
    return report("Its 100-simulation CSRV envelope", whole, "That one pattern", peer, 4) and met


def lamella(side: int, depth: int) -> Mask:
    """A slab that waves, and fills almost half of its array."""
    y, x = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    middle = depth * (0.5 + 0.2 * np.sin(2.5 * x + 0.4) * np.cos(1.7 * y))
    return Mask.from_planes(np.abs(z - middle) < 0.22 * depth for z in range(depth))


def with_set_up(
    job: Callable[[Pattern], object], window: Mask | Polygon, n: int, repeats: int = 3
) -> float:
    """The time of a `job` in a copy of the window that has measured nothing yet."""
    points = window.sample(n, rng=0)
    return timed(lambda: job(Pattern(points, window.moved(0))), repeats)[0]


def default_k(mask: Mask) -> bool:
    def k(pattern: Pattern, correction: str | None = None) -> object:
        return ripley_k(pattern, default_radii(pattern), correction=correction)

    def with_table(pattern: Pattern) -> object:
        with ignored_warnings():  # that the radii exceed the slab's thickness
            return k(pattern, "translation")

    for job in (k, with_table):
        with_set_up(job, lamella(40, 12), 3000, repeats=1)
    return report(
        "Default K of 3,000 particles in a curved 1000 x 1000 x 300 mask, with set-up",
        with_set_up(k, mask, 3000),
        "The translation correction, which needs the table of all shifts",
        with_set_up(with_table, mask, 3000, repeats=1),
        5,
    )


def beside_box(
    name: str, job: Callable[[Pattern], object], window: Mask | Polygon, n: int, most: float
) -> bool:
    """Compare with as many points in a box of the same volume and proportions."""
    sides = np.ptp(window.bounds, axis=0)
    box = Box(0 * sides, sides * (window.volume / sides.prod()) ** (1 / window.dim))
    ours = with_set_up(job, window, n)
    plain, _ = timed(partial(job, Pattern(box.sample(n, rng=0), box)), repeats=5)
    return record(
        f"{name}, with set-up",
        seconds(ours),
        f"Ours in a box: {seconds(plain)}",
        f"{ours / plain:.1f} times as long",
        f"at most {most}",
        ours / plain <= most,
    )


def isotropic_k() -> bool:
    def edge(angle: np.ndarray) -> np.ndarray:
        return 400 + 50 * np.sin(3 * angle) + 25 * np.cos(7 * angle) + 6 * np.sin(31 * angle)

    angles, (y, x) = np.linspace(0, 2 * np.pi, 2000, endpoint=False), np.ogrid[-500:500, -500:500]
    outline = Polygon((edge(angles) * [np.cos(angles), np.sin(angles)]).T)
    mask = Mask(np.hypot(x, y) < edge(np.arctan2(y, x)))
    k = partial(ripley_k, r=np.linspace(2, 200, 100), correction="isotropic")
    name = "Isotropic K of 10,000 points in an outline of 2,000 vertices"
    met = beside_box(name, k, outline, 10_000, 8)
    return beside_box("The same in a 1000 x 1000 mask", k, mask, 10_000, 8) and met


def main() -> bool:
    print_machine()
    mask = lamella(1000, 300)
    met = [volume_correction(), default_k(mask)]
    name = "Voronoi cells of those particles in that mask"
    return all([*met, beside_box(name, voronoi_tessellation, mask, 3000, 15), isotropic_k()])


if __name__ == "__main__":
    sys.exit(not main())
