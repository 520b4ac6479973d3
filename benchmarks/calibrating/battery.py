"""How often the batteries pass right methods and name wrong ones, and K's scatter."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

import ppa
from mutants.estimators import WRONG, hanisch_g, kernel_g, plain_k
from mutants.methods import WRONG_METHODS
from page_tables import Tables

SEEDS, WRONG_SEEDS, PATTERNS = 20, 5, 20_000
_NAMED = f"Seeds on which the fault is named, of {WRONG_SEEDS}"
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
    columns = ["Estimator, in 2D and 3D", f"Seeds passed, of {SEEDS}", "Bias detected: best check"]
    tables.start("The battery on right estimators", [*columns, "Bias detected: median check"])
    found = np.array(list(tables.executor.map(judge_all, range(SEEDS))))
    for name, (passed, sharpest, median) in zip(RIGHT, found.transpose(1, 2, 0), strict=True):
        cells = [f"{passed.sum():.0f}", f"{np.median(sharpest):.1%}", f"{np.median(median):.1%}"]
        tables.add([name, *cells], met=passed.sum() >= SEEDS - 1)


def judge_wrong(seed: int) -> list[bool]:
    return [wrong.is_named(wrong.judged(seed)) for wrong in WRONG.values()]


def wrong_estimators(tables: Tables) -> None:
    columns = [
        "Fault",
        "Function",
        "Window",
        _NAMED,
    ]
    tables.start("The battery on wrong estimators", columns)
    found = np.sum(list(tables.executor.map(judge_wrong, range(WRONG_SEEDS))), axis=0)
    for (name, wrong), count in zip(WRONG.items(), found, strict=True):
        where = f"{wrong.dim}D {wrong.window}"
        tables.add([name, wrong.statistic, where, str(count)], met=count >= WRONG_SEEDS - 1)


def whole_analysis(pattern: ppa.Pattern, frames, regions) -> ppa.ClusterResult:
    """`cluster`, on the table that a lab would have."""
    table = ppa.Sample(pattern, np.full(pattern.n, -1), frames, regions).to_frame()
    return ppa.cluster(table, window=pattern.window, progress=False)


def default_methods(tables: Tables) -> None:
    columns = ["Default", "Checks", f"Seeds passed, of {SEEDS}", "Failed checks"]
    columns += ["False positives (%)", "Clusters missed or wrong (%)", "Worst specimens (%)"]
    tables.start("The batteries on our defaults", columns)
    defaults = {
        "`clustering_test`": (ppa.check_test, ppa.clustering_test),
        "`mixture_clusters`": (ppa.check_segmentation, ppa.mixture_clusters),
        "`cluster`": (ppa.check_segmentation, whole_analysis),
    }
    for k, (name, (battery, method)) in enumerate(defaults.items()):
        seeds = range(k * SEEDS, (k + 1) * SEEDS)
        reports = [battery(method, rng=seed, executor=tables.executor) for seed in seeds]
        failed = Counter(each.name for report in reports for each in report.failures)
        checks = pd.concat(report.to_frame() for report in reports).query("n > 0")
        totals = checks.groupby("clustered")[["wrong", "n"]].sum()
        own = checks[checks.clustered].groupby("specimen")[["wrong", "n"]].sum()
        worst = (own.wrong / own.n).nlargest(3)
        cells = [
            str(checks.check.nunique()),
            str(passed := sum(map(bool, reports))),
            ", ".join(f"`{check}` ({count})" for check, count in failed.items()) or "None",
            *(f"{100 * share:.1f}" for share in totals.wrong / totals.n),
            ", ".join(f"`{specimen}` {100 * share:.0f}" for specimen, share in worst.items()),
        ]
        tables.add([name, *cells], met=passed >= SEEDS - 1)


def is_named(battery, name: str, seed: int) -> bool:
    wrong = WRONG_METHODS[battery][name]
    return wrong.is_named(wrong.judged(battery, seed))


def wrong_methods(tables: Tables) -> None:
    tables.start(
        "The batteries on wrong tests and segmentations", ["Fault", "Battery", "Specimens", _NAMED]
    )
    for battery, methods in WRONG_METHODS.items():
        for name, wrong in methods.items():
            count = sum(tables.executor.map(partial(is_named, battery, name), range(WRONG_SEEDS)))
            cells = [f"`{battery.__name__}`", ", ".join(f"`{each}`" for each in wrong.specimens)]
            tables.add([name, *cells, str(count)], met=count >= WRONG_SEEDS - 1)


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
    tables.start("The standard error of K", ["Window", *(f"r = {each:g}" for each in r)])
    for name, window in windows.items():
        simulated = tables.repeat(name, partial(random_k, window, r), PATTERNS, here=True)
        ratios = ppa.k_standard_error(window, 100, r) / np.std(simulated, axis=0, ddof=1)
        tables.add([name, *(f"{each:.3f}" for each in ratios)], met=np.abs(ratios - 1).max() < 0.03)
