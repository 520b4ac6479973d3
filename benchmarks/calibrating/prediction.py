"""`k_covariance` and `predict` against simulation, within their range and beyond it."""

from dataclasses import replace
from functools import partial

import numpy as np

import ppa
from page_tables import Tables
from ppa_core.errors import collected_warnings
from ppa_estimators.prediction.named import SIZES, function_of_k
from ppa_estimators.prediction.readings import Readings
from ppa_validation.studies.prediction import RADII, SCALES, clusters_in, estimators, window_of

PATTERNS, FEWER = 10_000, 4000
COLUMNS = ["Effective clusters", "Standard error of K", "L at 0.06", "Gaussian fit"]
COLUMNS += ["Exponential fit", "Peak of H"]


def k_of(process, window: ppa.Window, n: int | None, rng: np.random.Generator) -> np.ndarray:
    while (pattern := process.sample(window, rng)).n < 2 or n not in (None, pattern.n):
        pass
    return ppa.ripley_k(pattern, RADII).values


def cell(found: ppa.Prediction, values: np.ndarray) -> tuple[str, bool]:
    """The relative errors of the predicted mean and SD, and whether they are within bounds."""
    mean, sd = found.mean / values.mean() - 1, found.sd / values.std() - 1
    chance = 2 * values.std() / abs(values.mean()) / len(values) ** 0.5
    met = not found.in_range or (abs(mean) < 0.01 + chance and abs(sd) < 0.1)
    return f"{mean:+z.1%}, {sd:+z.0%}{'' if found.in_range else ' †'}", met


def row(tables: Tables, name: str, process, window: ppa.Window, n: int | None = None) -> None:
    task = partial(k_of, process, window, n)
    k = np.array(tables.repeat(name, task, FEWER if n else PATTERNS, here=True))
    with collected_warnings() as doubts:
        errors = np.sqrt(ppa.k_covariance(process, window, RADII, n=n).diagonal())
    seen = (k > 0).mean(axis=0) > 0.5  # elsewhere the simulation is too rough to judge by
    gap = max(errors[seen] / k.std(axis=0)[seen] - 1, key=abs)
    cells = [(f"{gap:+.1%}{' †' if doubts else ''}", bool(doubts) or abs(gap) < 0.05)]
    for function in estimators(window.dim).values():
        with collected_warnings():
            found = ppa.predict(function, process, window, RADII, n=n)
        cells.append(cell(found, np.array([function(RADII, each) for each in k])))
    texts, met = zip(*cells, strict=True)
    tables.add([name, f"{found.clusters:.0f}", *texts], met=all(met))


def kernels(tables: Tables) -> None:
    tables.start("Predictions for 50 clusters", ["Kernel and window", *COLUMNS])
    for dim in (2, 3):
        for kind in ("box", "slab", "mask"):
            window = window_of(kind, dim)
            for kernel in SCALES:
                row(tables, f"{kernel}, {dim}D {kind}", clusters_in(window, kernel), window)


def processes(tables: Tables) -> None:
    tables.start("Predictions for other processes", ["Process", *COLUMNS])
    square, slab = window_of("box", 2), window_of("slab", 3)
    outline = ppa.Polygon([(0, 0), (1.4, 0), (1.4, 0.4), (0.5, 0.4), (0.5, 1.2), (0, 1.2)])
    flat, solid = clusters_in(square, "gaussian"), clusters_in(slab, "gaussian")
    turns = np.arange(8) * np.pi / 4
    pore = ppa.ClusterModel.from_sites(np.column_stack([np.cos(turns), np.sin(turns)]))
    small = replace(flat, scale=0.008, mu=4)
    for name, *setting in [
        ("Geometric counts", replace(flat, counts="geometric"), square),
        ("Half are background, in an L-shaped polygon", replace(flat, beta=0.5), outline),
        ("Scales with a spread of 0.5", replace(flat, spread=0.5), square),
        ("Stretched 3 times along z, in the slab", replace(solid, stretch=3), slab),
        ("Rings", replace(flat, model="ring", scale=0.03), square),
        ("Pores of 8 sites", ppa.Localized(replace(flat, model=pore), error=0.005), square),
        ("3 blinks each", ppa.Localized(small, error=0.01, blinks=3), square),
        ("Half are labelled", ppa.Thinned(replace(flat, counts="fixed"), 0.5), square),
        ("Two kinds of cluster", ppa.Superposed(flat, small), square),
        ("A section 0.15 thick", ppa.Projected(solid, 0.15), square),
        ("Exactly 220 points, of 200 expected", small, square, 220),
    ]:
        row(tables, name, *setting)


def limits(tables: Tables) -> None:
    tables.start(
        "Predictions for few, many, narrow or wide clusters",
        ["Gaussian clusters in the square", *COLUMNS],
    )
    window = window_of("box", 2)
    for count in (5, 10, 15, 22, 30, 200):
        row(tables, f"{count} clusters", clusters_in(window, "gaussian", count), window)
    for scale in (0.005, 0.04, 0.08):
        process = replace(clusters_in(window, "gaussian"), scale=scale)
        row(tables, f"50 clusters of scale {scale}", process, window)


def own_sizes(tables: Tables) -> None:
    tables.start("Predictions for the size estimators", ["Gaussian clusters", *SIZES])
    for dim, count in (2, 50), (3, 50):
        window, r, name = window_of("box", dim), RADII[:24], f"{count} in the {dim}D box"
        process, cells = clusters_in(window, "gaussian", count), []
        k = np.array(tables.repeat(name, partial(k_of, process, window, None), 1500, here=True))
        for size in SIZES:
            with collected_warnings():
                found = ppa.predict(size, process, window, r)
            read = Readings(function_of_k(size, process, dim, r), r, k[0, :24])
            values = [each for each in read.of(k[:, :24]) if each is not None]
            cells.append(cell(found, np.array(values)))
        texts, met = zip(*cells, strict=True)
        tables.add([name, *texts], met=all(met))
