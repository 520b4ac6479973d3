"""The test of molecules, on movies from a simulator that shares nothing with the toolkit's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from page_tables import ALPHA, N_SIM, Tables
from ppa_core import Box, Pattern
from ppa_estimators import blinking_test, measure_blinks, region_tests
from ppa_estimators.groups.molecules import MoleculeSummary, pooled_molecules
from ppa_sim import WithinBlocks

SIDE, MARGIN, R = 4000, 200, np.linspace(10, 500, 50)
COLUMNS = ["Trials", "p ≤ 0.05", "`clustered`", "`undecided`", "Blinking detected"]
Rng = np.random.Generator


def short(n: int, rng: Rng):
    return rng.exponential(20, n)


def long(n: int, rng: Rng):
    return rng.exponential(5000, n)


def two_states(n: int, rng: Rng):
    return rng.exponential(rng.choice([10, 300], n, p=[0.7, 0.3]))


def heavy_tail(n: int, rng: Rng):
    return rng.lognormal(2, 1.7, n)


def uniform(n: int, dim: int, rng: Rng):
    return rng.uniform(-MARGIN, SIDE + MARGIN, (n, dim))


def dimers(n: int, dim: int, rng: Rng):
    """Pairs 10 nm apart, of which each partner is seen 6 times in 10."""
    centers, directions = uniform(round(n / 1.2), dim, rng), rng.normal(size=(round(n / 1.2), dim))
    half = 5 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    both = np.vstack([centers + half, centers - half])
    return both[rng.random(len(both)) < 0.6]


def clusters(n: int, dim: int, rng: Rng, each: int = 20):
    return uniform(n // each, dim, rng).repeat(each, axis=0) + rng.normal(
        0, 40, (n // each * each, dim)
    )


@dataclass(frozen=True)
class Dye:
    """Mean `bursts` and frames `on`, the distribution of `dark` times, and the `error` in nm."""

    bursts: float = 3
    on: float = 2
    dark: Callable = short
    error: float = 15
    uneven_error: bool = False
    decaying: bool = False
    molecules: int = 600
    frames: int = 20_000
    dim: int = 2
    bounding: bool = False
    redirections: float = 0
    drift: float = 0
    marker: bool = False

    def movie(self, arrangement: Callable, rng: Rng) -> tuple[Pattern, np.ndarray]:
        places = arrangement(self.molecules, self.dim, rng)
        if self.bounding:
            places = places[((places > 0) & (places < SIDE)).all(axis=1)]
        if self.redirections:
            places = places.repeat(rng.poisson(self.redirections, len(places)), axis=0)
        n = len(places)
        starts = (
            rng.exponential(self.frames / 4, n) if self.decaying else rng.uniform(0, self.frames, n)
        )
        molecule = np.arange(n).repeat(rng.geometric(1 / self.bursts, n))
        lengths = rng.geometric(1 / self.on, len(molecule))
        clock = np.append(0, (lengths + np.ceil(self.dark(len(molecule), rng))).cumsum()[:-1])
        begins = starts[molecule] // 1 + clock - clock[molecule.searchsorted(molecule)]
        burst = np.arange(len(molecule)).repeat(lengths)
        frames, points = (
            begins[burst] + np.arange(len(burst)) - burst.searchsorted(burst),
            places[molecule[burst]],
        )
        if self.marker:
            frames = np.append(frames, np.arange(self.frames))
            points = np.vstack([points, np.full((self.frames, self.dim), SIDE / 3)])
        error = self.error * rng.lognormal(0, 0.35 * self.uneven_error, (len(points), 1))
        points = points + rng.normal(size=points.shape) * error * [1, 1, 2.5][: self.dim]
        points[:, 0] += self.drift * frames / self.frames
        box = Box.bounding(points) if self.bounding else Box([0] * self.dim, [SIDE] * self.dim)
        seen = box.contains(points) & (frames < self.frames)
        return Pattern(points[seen], box), frames[seen]


DYES = {
    "No blinking": Dye(bursts=1, on=1),
    "One burst of 5 frames": Dye(bursts=1, on=5),
    "3 bursts, dark for 20 frames": Dye(),
    "Single frames, dark for 20": Dye(bursts=4, on=1),
    "Two dark states, 10 and 300": Dye(dark=two_states),
    "Log-normal dark times": Dye(dark=heavy_tail),
    "10 bursts, uneven error, decaying activation": Dye(
        bursts=10, uneven_error=True, decaying=True
    ),
    "Five times as dense, error 25": Dye(molecules=3000, error=25),
    "A quarter as dense": Dye(molecules=150),
    "In its bounding box": Dye(bounding=True),
    "3D, error 2.5 times as large in z": Dye(dim=3),
}
CASES = {
    "Clusters of 20, σ = 40": (Dye(), clusters, 0),
    "Clusters of 200, σ = 40": (Dye(molecules=4000), partial(clusters, each=200), 0),
    "DNA-PAINT, 15 visits to a site": (
        Dye(bursts=1, on=5, molecules=200, redirections=15),
        uniform,
        1,
    ),
    "A fiducial marker": (Dye(marker=True, frames=2000), uniform, 1),
    "Clusters that drift by 300": (Dye(drift=300, molecules=2000), clusters, 1),
    "Dark for 5,000 frames": (Dye(dark=long), uniform, 1),
}


def trial(dye: Dye, arrangement: Callable, rng: Rng) -> list[bool]:
    test = blinking_test(*dye.movie(arrangement, rng), R, n_sim=N_SIM, rng=rng)
    return [
        test.p_value <= ALPHA,
        test.verdict == "clustered",
        test.verdict == "undecided",
        test.blinks.found,
    ]


def tables(out: Tables) -> None:
    out.start("Random molecules that blink", ["Dye", *COLUMNS])
    for name, dye in DYES.items():
        task = partial(trial, dye, uniform)
        if dye.bursts * dye.on > 1:
            out.row([name], task, exact=1, least={3: 0.9})
        else:
            out.row([name], task, exact=1, most={3: 0.1})
    out.start("Dimers that blink", ["Dye", *COLUMNS])
    for name, dye in DYES.items():
        out.row([name], partial(trial, dye, dimers), least={1: 0.8})


def other_movies(out: Tables) -> None:
    out.start("Other movies", ["Truth", *COLUMNS])
    for name, (dye, arrangement, hopeless) in CASES.items():
        out.row([name], partial(trial, dye, arrangement), least={1 + hopeless: 0.8})


def sloping(n: int, dim: int, rng: Rng):
    """A density that rises sevenfold along x."""
    places = uniform(n, dim, rng)
    places[:, 0] = (np.sqrt(1 + 48 * rng.random(n)) - 1) / 6 * (SIDE + 2 * MARGIN) - MARGIN
    return places


def combined_trial(arrangement: Callable, rng: Rng) -> list[bool]:
    test, r = partial(blinking_test, n_sim=N_SIM, rng=rng), R[:20]
    two = [MoleculeSummary.of(test(*Dye().movie(arrangement, rng), r)) for _ in range(2)]
    pattern, frames = Dye().movie(arrangement, rng)
    local = test(pattern, frames, r, null=partial(WithinBlocks, length=400))
    strip = [Box((0, 0), (SIDE / 4, SIDE))]
    one = (
        region_tests(local.molecules, r, strip, n_sim=N_SIM, rng=rng)["p_value"][0]
        if local.molecules
        else 1
    )
    pooled = pooled_molecules(two, r, 2, ALPHA, "area")
    return [local.p_value <= ALPHA, one <= ALPHA, bool(pooled and pooled.significant)]


def combined(out: Tables) -> None:
    columns = ["Even within 400", "In one strip", "Two images pooled"]
    out.start("Molecules under the other nulls", ["Truth", "Trials", *columns])
    out.row(["Uniform"], partial(combined_trial, uniform), 3)
    out.row(["A sevenfold gradient"], partial(combined_trial, sloping), 1, n=200)
    out.row(["Dimers (power)"], partial(combined_trial, dimers))


def origamis(n: int, dim: int, rng: Rng, *, shape: tuple[int, int], spacing: float):
    grid = np.indices((*shape, 1)[:dim]).reshape(dim, -1).T * spacing
    return (rng.uniform(200, SIDE - 600, (n // len(grid), 1, dim)) + grid).reshape(-1, dim)


def narrow(n: int, dim: int, rng: Rng, *, each: int, scale: float):
    return rng.normal(rng.uniform(200, SIDE - 200, (n // each, dim)).repeat(each, axis=0), scale)


def site_trial(dye: Dye, arrangement: Callable, rng: Rng) -> list[bool]:
    blinks = measure_blinks(*dye.movie(arrangement, rng))
    kind = 2 * (not blinks.problem) + (not blinks.may_be_sites)
    return [kind == column for column in range(4)]


def sites(out: Tables) -> None:
    columns = ["Read as sites", "Otherwise undecided", "Count with a caveat", "Plain count"]
    out.start("DNA-PAINT, or molecules", ["Truth", "Trials", *columns])
    paint = Dye(bursts=1, on=4, error=8, uneven_error=True, molecules=72, redirections=20)
    grids, lines = partial(origamis, shape=(4, 3)), partial(origamis, shape=(24, 1))
    small, large = partial(narrow, each=30, scale=15), partial(narrow, each=200, scale=15)
    cases = {
        "Grids of sites 3 errors apart": (paint, partial(grids, spacing=24)),
        "The same, with an error of 2 nm": (replace(paint, error=2), partial(grids, spacing=6)),
        "Grids 5 errors apart": (paint, partial(grids, spacing=40)),
        "The same in 3D": (replace(paint, dim=3), partial(grids, spacing=40)),
        "Lines 3 errors apart": (paint, partial(lines, spacing=24)),
        "Clusters of 12 sites, σ = 3 errors": (paint, partial(narrow, each=12, scale=24)),
        "Clusters of 30 molecules, σ = 1 error": (Dye(), small),
        "Clusters of 200 molecules, σ = 1 error": (Dye(), large),
        "The same, of a dye that never blinks": (Dye(bursts=1, on=5), large),
    }
    for name, case in cases.items():
        wrong = 3 if case[0].redirections else 0
        out.row([name], partial(site_trial, *case), n=50, most={wrong: 0.05})
