"""The verdict on one pattern, in words: what it is, at what scale, and what it cannot mean."""

from ppa.report.wording import STATES, evidence, rounded
from ppa.sections import Findings, Record
from ppa.verdict.rule import ENVELOPE, UNEVEN
from ppa_core import Note

_LEAST_SHOWN = 1e-10
#: What the default verdicts allow for, and what they leave open.
MEANINGS = {
    "clustered": "Clustering is judged against any smooth density and any outline. But more than "
    "about eight cells look like clusters of their size, unless --window or a column cell_id "
    "names them.",
    UNEVEN: "An outline inside the window, a stray point or a trend in density is enough to make "
    "points uneven. That is no evidence of clusters, and does not rule out wide or faint ones.",
}


def p_of(record: Record, n_sim: int, key: str = "p_value") -> str:
    """The p-value behind a verdict, with the simulations if it rests on any."""
    if record["decided_by"] == ENVELOPE:
        return evidence(record[key], n_sim)
    return f"p < {_LEAST_SHOWN:g}" if record[key] < _LEAST_SHOWN else f"p = {record[key]:.2g}"


def sentences(found: Findings) -> list[str]:
    """The verdict, and what qualifies it."""
    record, close = found.record, found.displays["close_pairs"]
    subject, n_sim = record["verdict_of"], record["parameters"]["n_sim"]
    if record["p_value"] is None:
        return _undecided(found)
    clause = STATES[record["verdict"]].format(subject)
    test = f"{'global ' if close is None else ''}{p_of(record, n_sim)}"
    first = f"{clause[0].upper()}{clause[1:]}: {test}."
    if close is None:
        return [first]
    lines = [first, *lengths(record, record["unit"])]
    if record["verdict"] == "clustered" and close.n_spots:
        lines.append("Those pairs lie in compact spots, which stand out from the background.")
    if record["verdict"] != "clustered":
        lines.append(
            "They have no more close pairs than the density around them explains, up to "
            f"r = {about(close.largest, record['unit'])}."
        )
    return lines


def meaning(found: Findings) -> list[str]:
    """What the default verdict allows for, and what it leaves open."""
    is_default = found.displays["close_pairs"] is not None
    return [
        text for name, text in MEANINGS.items() if is_default and name == found.record["verdict"]
    ]


def lengths(record: Record, unit: str | None) -> list[str]:
    """The scale of the clustering, and the distance of exclusion."""
    scale, exclusion, lines = record["scale"], record["exclusion"], []
    if scale is not None:
        lines.append(
            "They have more close pairs than the density around them explains, most clearly "
            f"within r = {about(scale, unit)}."
        )
    if exclusion is not None:
        lines.append(f"They seldom come closer than {about(exclusion, unit, 3)}.")
        if record["verdict"] == "clustered" and scale > exclusion:
            lines.append("The excess is beyond what hard particles of that size have by chance.")
    return lines


def _undecided(found: Findings) -> list[str]:
    record, blinks = found.record, found.displays.get("blinks")
    if blinks is None or not blinks.problem:
        problem = found.displays["close_pairs"].problem
        return [
            f"It cannot be decided whether the {record['verdict_of']} are clustered: {problem}.",
            "ppa batch pools many small images, and --null uniform tests against an even density.",
        ]
    remedy = (
        "Correct any drift, cut out any marker (--window, --where), or set --gap. With "
        "--frame-column none, each localisation counts as a molecule."
    )
    if blinks.may_be_sites:
        remedy = (
            "One site is seen many times, so no number of molecules is given. To count sites, "
            "compare with a control of single ones. If the labels do bleach, set --gap."
        )
    cause = f"The frames cannot settle whether the molecules are clustered: {blinks.problem}."
    return [cause, remedy]


def if_they_bleach(molecules: Record) -> list[str]:
    """The condition on a count of `molecules` that may be one of visits to binding sites."""
    return [str(Note("may-be-sites"))] if molecules.get("may_be_sites") else []


def about(value: float, unit: str | None, digits: int = 2) -> str:
    """A rounded length with its unit."""
    return f"{rounded(value, digits)} {unit or ''}".strip()
