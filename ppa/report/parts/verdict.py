"""The verdict on one pattern: what it is, at what scale, and what it cannot mean."""

from collections.abc import Iterator

from ppa.report.answer import Caution, Item, Row
from ppa.report.digits import length, p_is
from ppa.report.wording import sentence
from ppa.sections import Findings, Record
from ppa.verdict.rule import ENVELOPE, UNEVEN
from ppa_core import Note

#: Each verdict on one pattern as a clause, with a place for what its points are.
STATES = {
    "clustered": "the {} are clustered",
    "regular": "the {} are more evenly spaced than random",
    "uneven": "the {} are not uniform in the window, but show no clusters",
    "mixed": "the {} are clustered at some distances and evenly spaced at others",
    "not random": "the {} are not random",
    "no evidence": "there is no evidence that the {} are clustered or evenly spaced",
    "undecided": "it cannot be decided whether the {} are clustered",
}
#: What the default test allows for.
CHANCE = "The test for clusters allows for any outline and any smooth trend in density."
#: What its verdicts leave open.
LIMITS = {
    "clustered": Note("cells-look-clustered"),
    UNEVEN: "An outline, a stray point or a trend in density can make the points uneven. Wide or "
    "faint clusters are not ruled out.",
}


def p_of(record: Record, n_sim: int, key: str = "p_value") -> str:
    """The p-value behind a verdict, with the simulations if they limit it."""
    return p_is(record[key], n_sim if record["decided_by"] == ENVELOPE else None)


def headline(record: Record) -> str:
    """The verdict, with its p-value."""
    evidence = "" if record["p_value"] is None else p_of(record, record["parameters"]["n_sim"])
    return sentence(STATES[record["verdict"]].format(record["verdict_of"]), evidence)


def items(found: Findings) -> Iterator[Item]:
    """The lengths that the default test found and what it assumes, or why there is no verdict."""
    record, close = found.record, found.displays["close_pairs"]
    if record["p_value"] is None:
        yield from _undecided(found)
    elif close is not None:
        yield from lengths(record, record["unit"], is_sized=bool(record["shape"]))
        if record["verdict"] != "clustered":
            yield largest_radius(close.largest, record["unit"], "Radii tested for clusters")
        yield CHANCE
        yield LIMITS.get(record["verdict"], "")


def largest_radius(radius: float, unit: str | None, name: str = "Distances tested") -> Row:
    """The largest radius of a default test."""
    return Row(name, f"up to {length(radius, unit, 2)}")


def lengths(record: Record, unit: str | None, *, is_sized: bool) -> Iterator[Item]:
    """The distance of exclusion, and the scale of the clustering unless the clusters are sized."""
    scale, exclusion = record["scale"], record["exclusion"]
    if scale is not None and not is_sized:
        yield Row("Scale of clustering", length(scale, unit, 2), "clearest excess of close pairs")
    if exclusion is not None:
        yield Row("Exclusion distance", length(exclusion, unit), "few or no pairs are closer")
        if scale is not None and scale > exclusion:
            yield "The test allows for hard particles whose diameter is the exclusion distance."


def too_few(problem: str) -> Caution:
    """The `problem` that left a default test undecided, and what to do about it."""
    return Caution(Note("pool-or-name-a-null", problem=sentence(problem)))


def _undecided(found: Findings) -> Iterator[Caution]:
    blinks = found.displays.get("blinks")
    if blinks is None or not blinks.problem:
        yield too_few(found.displays["close_pairs"].problem)
        return
    yield Caution(sentence(blinks.problem))
    yield Caution(Note("compare-sites-with-control" if blinks.may_be_sites else "clean-the-movie"))


def if_they_bleach(molecules: Record) -> Iterator[Caution]:
    """The condition on a count of `molecules` that may be one of visits to binding sites."""
    if molecules.get("may_be_sites"):
        yield Caution(Note("may-be-sites"))
