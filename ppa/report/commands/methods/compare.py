"""What `ppa compare` found. The lab words and draws it."""

from matplotlib.figure import Figure

from ppa.report.answer import Answer, Table, cautions
from ppa.report.wording import counted
from ppa.sections import Findings
from ppa.store.record import RECORD
from ppa_core import PpaError
from ppa_validation import Comparison
from ppa_validation.lab.compare.kinds import KINDS

CAPTIONS = {
    "scores": "Each score with its 95% interval. A large grid shows only its first panels.",
    "p_values": "If the null hypothesis is true, the p-values of a valid test lie on the diagonal. "
    "A test whose p-values lie below it rejects too often. The band is a pointwise 95% interval.",
    "levels": "The share of patterns rejected at each nominal level, with the same band.",
}

_MOST_ROWS = 60
_NARROWEST = 4.8  # inches


def comparison_of(found: Findings) -> Comparison:
    """The comparison, which the displays hold whole."""
    try:
        return KINDS[found.record["kind"]].from_data(found.displays["comparison"])
    except (KeyError, TypeError, AttributeError):
        raise PpaError("record-damaged", path=RECORD) from None


def answer(found: Findings) -> Answer:
    """The verdict is on the bounds that were required, if any were."""
    comparison, checks = comparison_of(found), found.record["checks"]
    scores = comparison.table()
    (heading, *rows), _ = scores.rows()
    table = Table(rows, heading, scores.legend).cut(_MOST_ROWS, "comparison.csv")
    others = [note for note in found.warnings if note.code != "estimator-failed"]  # a remark has it
    bounds = (f"{'Passed' if each['passed'] else 'FAILED'}: {each['text']}" for each in checks)
    return Answer.of(
        _headline(found, scores.n_rep),
        [table, *cautions([*comparison.remarks(), *others])],
        listing="\n".join(bounds),
    )


def _headline(found: Findings, n_rep: int) -> str:
    record, checks = found.record, found.record["checks"]
    if failed := sum(not each["passed"] for each in checks):
        return f"FAILED {failed} of {counted(len(checks), 'requirement')}."
    if record["passed"] is False:
        return "FAILED: a method never gave an answer."
    if checks:
        return f"Passed {len(checks)} of {counted(len(checks), 'requirement')}."
    methods = counted(len(record["methods"]), record["kind"].removesuffix("s"))
    return f"Scored {methods} on {n_rep:,} patterns for each setting."


def figures(found: Findings) -> dict[str, Figure]:
    drawn = comparison_of(found).figures()
    for figure in drawn.values():  # one column of a journal is too small for a screen
        figure.set_size_inches(
            figure.get_size_inches() * max(_NARROWEST / figure.get_figwidth(), 1)
        )
    return drawn
