"""How often `check_estimator` passes right estimators and names wrong ones, and K's scatter."""

from functools import partial

import numpy as np

import ppa
from calibrating.tables import Tables
from mutants.estimators import WRONG, hanisch_g, kernel_g, plain_k

SEEDS, WRONG_SEEDS, PATTERNS = 20, 5, 20_000
RIGHT = {
    "A plain translation-corrected K": (plain_k, "K", None),
    "`ripley_k`": (ppa.ripley_k, "K", None),
    "`ripley_l`": (ppa.ripley_l, "L", None),
    "`ripley_h`": (ppa.ripley_h, "H", None),
    "`pair_correlation`": (ppa.pair_correlation, "g", None),
    "`nearest_neighbor_cdf`": (ppa.nearest_neighbor_cdf, "G", None),
    "`empty_space_cdf`": (ppa.empty_space_cdf, "F", None),
    "`j_function`": (ppa.j_function, "J", None),
    "A g with a kernel, in boxes": (kernel_g, "g", "box"),
    "Hanisch's G, in boxes": (hanisch_g, "G", "box"),
}


def judge_all(seed: int) -> list[tuple[bool, float, float]]:
    rows = []
    for estimator, statistic, windows in RIGHT.values():
        report = ppa.check_estimator(estimator, statistic, windows=windows, rng=seed)
        detects = report.to_frame().detects
        rows.append((report.passed, detects.min(), detects.median()))
    return rows


def right_estimators(tables: Tables) -> None:
    columns = ["Estimator, in 2D and 3D", f"Seeds passed, of {SEEDS}", "Sharpest check detects"]
    tables.start("The battery on right estimators", [*columns, "Median check detects"])
    found = np.array(list(tables.executor.map(judge_all, range(SEEDS))))
    for name, (passed, sharpest, median) in zip(RIGHT, found.transpose(1, 2, 0), strict=True):
        cells = [f"{passed.sum():.0f}", f"{np.median(sharpest):.1%}", f"{np.median(median):.1%}"]
        tables.add([name, *cells], met=passed.sum() >= SEEDS - 1)


def judge_wrong(seed: int) -> list[bool]:
    return [wrong.is_named(wrong.judged(seed)) for wrong in WRONG.values()]


def wrong_estimators(tables: Tables) -> None:
    columns = [
        "Fault",
        "Of",
        "Window",
        f"Seeds on which it fails for that reason, of {WRONG_SEEDS}",
    ]
    tables.start("The battery on wrong estimators", columns)
    found = np.sum(list(tables.executor.map(judge_wrong, range(WRONG_SEEDS))), axis=0)
    for (name, wrong), count in zip(WRONG.items(), found, strict=True):
        where = f"{wrong.dim}D {wrong.window}"
        tables.add([name, wrong.statistic, where, str(count)], met=count >= WRONG_SEEDS - 1)


def random_k(window: ppa.Window, r: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return ppa.ripley_k(ppa.CSR(100).sample(window, rng), r).values


def scatter_of_k(tables: Tables) -> None:
    y, x = np.indices((60, 80))
    windows = {
        "Unit square": ppa.Box((0, 0), (1, 1)),
        "L-shaped polygon": ppa.Polygon(
            [(0, 0), (2, 0), (2, 0.6), (0.7, 0.6), (0.7, 1.5), (0, 1.5)]
        ),
        "Slab, 2 x 2 x 0.15": ppa.Box((0, 0, 0), (2, 2, 0.15)),
        "Mask of a disc with a hole": ppa.Mask(
            (np.hypot(x - 40, y - 30) < 29) & (np.hypot(x - 48, y - 30) > 10), 1 / 60
        ),
    }
    r = np.array([0.03, 0.1, 0.2, 0.4])
    title = f"`k_standard_error` over the scatter of {PATTERNS:,} patterns of 100 points"
    tables.start(title, ["Window", *(f"r = {each:g}" for each in r)])
    for name, window in windows.items():
        simulated = tables.repeat(name, partial(random_k, window, r), PATTERNS, here=True)
        ratios = ppa.k_standard_error(window, 100, r) / np.std(simulated, axis=0, ddof=1)
        tables.add([name, *(f"{each:.3f}" for each in ratios)], met=np.abs(ratios - 1).max() < 0.03)
