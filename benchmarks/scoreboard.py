"""Other programs and ourselves under the same battery, as docs/scoreboard.md. See that page."""

from functools import partial
from pathlib import Path

import numpy as np

import ppa
from scoring.entries import Entry

PAGE = Path(__file__).parents[1] / "docs" / "scoreboard.md"
MARK = "<!-- Written by benchmarks/scoreboard.py from here on. -->\n"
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
