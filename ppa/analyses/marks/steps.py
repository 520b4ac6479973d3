"""From points with marks to the test of their values, or of all pairs of their types."""

from typing import Any

import numpy as np

from ppa.analyses.marks.findings import MarkFindings, TypeFindings, ValueFindings
from ppa.analyses.marks.inputs import TYPES, Marked, Marks, marks_in
from ppa.inputs.tables import input_files, name_of
from ppa.options.commands.marks import MarksOptions
from ppa.options.fields import takes
from ppa.result import MarksResult
from ppa.run import Run, Tell, silent
from ppa_core import Mask, PpaError
from ppa_core.checks import check_choice
from ppa_core.errors import collected_warnings
from ppa_core.types import Floats
from ppa_estimators import CrossK, TypePairs, cross_k_matrix, mark_test, type_pairs_test
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.marks.type_pairs import NULLS
from ppa_estimators.pairs.radii import even_radii
from ppa_estimators.pairs.reach import reach_of

_NEIGHBOURS = 50


@takes(MarksOptions)
def marks(options: MarksOptions) -> MarksResult:
    """Test which of many types lie together, or whether neighbours have like values.

    `points` is what `analyze` takes, and the options are the flags of `ppa marks`. The marks of a
    Pattern are values if they are floats, and else types.
    """
    return run(options, silent)


def run(options: MarksOptions, tell: Tell) -> MarksResult:
    _check(options)
    with collected_warnings() as cautions:
        observed = Marked(options)
        marked = marks_in(observed)
        _check_kind(options, marked.kind)
        tell("\n".join(observed.notes))
        files = input_files(options, options.points, options.window)
        this = Run("marks", options, files, seed=options.seed, ahead={"kind": marked.kind})
        pattern, r = marked.pattern, _radii(options, marked)
        name, geodesic = name_of(options.points), options.metric != "euclidean"
        common = name, pattern, marked.column, marked.where, geodesic, observed.notes
        findings: MarkFindings
        with this.working("Simulating") as (pool, progress):
            shared: dict[str, Any] = {
                "within": marked.within,
                "metric": options.metric,
                "n_sim": options.n_sim,
                "alpha": options.alpha,
                "rng": options.seed,
                "executor": pool,
                "progress": progress,
            }
            if marked.kind == TYPES:
                shared |= {"null": options.null, "min_count": options.min_count}
                pairs = type_pairs_test(pattern, r, **shared)
                findings = TypeFindings(*common, cautions, pairs, _cross_k(marked, pairs, options))
            else:
                width = 2 * r[0] if options.width is None else options.width
                test = mark_test(pattern, r, width=width, **shared)
                findings = ValueFindings(*common, cautions, test)
    return this.finish(MarksResult, findings)


def _check(options: MarksOptions) -> None:
    check_choice(options.null, "null", NULLS)
    check_level(options.n_sim, options.alpha)
    if options.region_column is not None and not options.per_region:
        raise PpaError("--region-column names the regions of --per-region. Add that.")
    if options.per_region + (options.even_within is not None) + (options.null != "labelling") > 1:
        raise PpaError("--per-region, --even-within and --null toroidal are three nulls. Give one.")


def _check_kind(options: MarksOptions, kind: str) -> None:
    for name in ("width",) if kind == TYPES else ("null", "min_count"):
        if getattr(options, name) != getattr(MarksOptions, name):
            raise PpaError(f"--{name.replace('_', '-')} has no effect on {kind}. Leave it out.")


def _radii(options: MarksOptions, marked: Marks) -> Floats:
    count = (10 if marked.kind == TYPES else 25) if options.n_radii is None else options.n_radii
    if options.r_max is not None:
        return even_radii(options.r_max, count)
    return even_radii(reach_of([(marked.pattern.points, None)], _NEIGHBOURS), count)


def _cross_k(marked: Marks, pairs: TypePairs, options: MarksOptions) -> CrossK | None:
    """That of the tested types. Paths in a mask have no weights that would serve all at once."""
    import pandas as pd

    pattern = marked.pattern
    if isinstance(pattern.window, Mask) and options.metric != "euclidean":
        return None
    tested = pd.Series(np.asarray(pattern.marks)).isin(pairs.types).to_numpy()
    return cross_k_matrix(pattern.subset(tested), pairs.r, metric=options.metric)
