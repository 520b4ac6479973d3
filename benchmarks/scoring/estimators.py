"""Other programs' estimators and ours under the same battery."""

import math
from functools import partial

import numpy as np

import ppa
from page_tables import Tables
from scoring.entries import Entry, entries
from scoring.faults import FAULTS

N_REP = 30
_OURS = {"K": ppa.ripley_k, "g": ppa.pair_correlation}
_OURS |= {"G": ppa.nearest_neighbor_cdf, "F": ppa.empty_space_cdf}


def with_our_correction(entry: Entry, pattern: ppa.Pattern, r: np.ndarray) -> np.ndarray:
    """An uncorrected estimate, plus what the edge correction adds to ours."""
    ours = partial(_OURS[entry.statistic], pattern, r)
    ours = partial(ours, width=entry.width) if entry.width else ours
    theirs, plain, corrected = (
        entry.estimator(pattern, r),
        ours(correction="none").values,
        ours().values,
    )
    if entry.statistic in "GF":
        return theirs + corrected - plain
    return theirs * np.divide(corrected, plain, out=np.ones_like(plain), where=plain > 0)


def judged(entry: Entry) -> ppa.CheckReport:
    offered = {"dims": entry.dims, "windows": entry.windows, "width": entry.width}
    results = [
        check.run(
            entry.estimator
            if entry.corrected or check.exact
            else partial(with_our_correction, entry)
        )
        for check in ppa.estimator_checks(entry.statistic, n_rep=N_REP, **offered)
    ]
    return ppa.CheckReport.of(entry.statistic, results, 1e-3)


def score(entry: Entry, report: ppa.CheckReport) -> list[str]:
    frame = report.to_frame()
    of_bias = frame.check.str.endswith(("-few", "-many"))
    bias, exact = frame[of_bias], frame[~of_bias]
    failed = dict.fromkeys(name.rpartition("-")[2] for name in exact.check[~exact.passed])
    dims = " and ".join(f"{dim}D" for dim in entry.dims)
    return [
        entry.program,
        f"`{entry.call}`",
        f"{entry.statistic}, {dims}: {', '.join(entry.windows)}",
        f"{bias.passed.sum()} of {len(bias)}{'' if entry.corrected else ' *'}",
        ", ".join(f"`{name}`" for name in failed) or "None",
    ]


def cases(scored: dict[Entry, ppa.CheckReport]) -> tuple[list[list[str]], list[str]]:
    """A row for each fault, and what is stale: a fault that is gone, or a failure with none."""
    rows, stale = [], []
    for fault in FAULTS:
        for entry in filter(fault.of, scored):
            got, points = fault.got(entry), ", ".join(map(str, fault.points))
            name = f"{entry.program.split()[0]} `{entry.call}`"
            rows.append(
                [
                    name,
                    fault.what,
                    points,
                    f"{fault.r:g}",
                    f"{got:.3g}",
                    f"{fault.right:.3g}: {fault.sum}",
                ]
            )
            if math.isclose(got, fault.right, rel_tol=0.01):
                stale.append(f"{name} no longer has: {fault.what}")
    for entry, report in scored.items():
        explained = any(fault.of(entry) for fault in FAULTS)
        if not explained and {each.name.rpartition("-")[2] for each in report.failures} - {"ties"}:
            stale.append(f"{entry.program} {entry.call} has no case for:\n{report}")
    return rows, stale


def scores(tables: Tables) -> None:
    scored = {entry: judged(entry) for entry in entries()}
    columns = ["Program", "Call", "Checked as", "Checks of bias passed", "Exact checks failed"]
    tables.start("Estimators", columns)
    for each in scored.items():
        tables.add(score(*each))
    rows, stale = cases(scored)
    tables.start(
        "Estimators: examples of the faults",
        ["Call", "Fault", "Points", "r", "Result", "Correct result"],
    )
    for row in rows:
        tables.add(row)
    tables.out_of_bounds += stale
