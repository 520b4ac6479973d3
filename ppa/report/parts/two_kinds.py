"""The tests of two kinds of point."""

import math
from collections.abc import Iterator

from ppa.report.answer import Item, Row, Table
from ppa.report.digits import length, multiple, p_text, percent
from ppa.report.parts.one_kind import against_null, on_surface
from ppa.report.parts.verdict import largest_radius, p_of, too_few
from ppa.report.wording import sentence, sides
from ppa.sections import Findings, Record
from ppa_core import Note

#: Each verdict on two kinds as a clause.
STATES = {
    "closer": "the two kinds of points lie closer together than chance",
    "further": "the two kinds of points lie further apart than chance",
    "mixed": "the two kinds of points are closer at some distances and further apart at others",
    "closer first": "the two kinds of points attract at short range, and are sparse further out",
    "further first": "the two kinds of points keep apart at short range, and gather further out",
    "related": "the two kinds of points are not independent",
    "no evidence": "there is no evidence that the two kinds of points attract or avoid each other",
    "undecided": "it cannot be decided whether the two kinds of points are related",
}
#: What the default verdict on two kinds or more allows for.
CHANCE = (
    "The test allows for each kind's own clusters, blinks or spacing, and for a shared outline or "
    "trend."
)


def headline(record: Record) -> str:
    """The verdict, with its p-value."""
    if record["p_value"] is None:
        return sentence(STATES["undecided"])
    pair = record["colocalization"]
    state = _first_side(pair) if pair["verdict"] == "mixed" else pair["verdict"]
    return sentence(STATES[state], p_of(record, record["parameters"]["n_sim"]))


def items(found: Findings) -> Iterator[Item]:
    """The size of the relation, and what chance means."""
    record, test = found.record, found.displays.get("association")
    pair, unit = record["colocalization"], record["unit"]
    if test is None:
        yield from _against_null(found)
    elif test.problem:
        yield too_few(test.problem)
    else:
        yield CHANCE
        yield from sizes(pair, unit)
        yield largest_radius(test.largest, unit)
        if pair["verdict"] == "no evidence" and pair["simulated"]["verdict"] != "no evidence":
            yield (
                "The points do differ from two independent uniform patterns. The cause may be "
                "clusters, an outline or a trend, or a very wide or faint relation."
            )
    yield from on_surface(record)


def sizes(found: Record, unit: str | None) -> Iterator[Item]:
    """The distance and the size of what the default test `found`, if anything."""
    if found.get("distance") is None:
        return
    within = f"within {length(found['distance'], unit, 2)}"
    yield Row(f"Pairs {within}", f"{multiple(found['ratio'])} times chance")
    if found["share_first"] is None:
        return
    for kind in ("first", "other"):
        share = percent(found[f"share_{kind}"])
        yield Row(f"{kind.capitalize()} kind with a partner", share, f"{within}, beyond chance")
    if min(found["share_first"], found["share_other"]) > 0.5:  # as it would be in small cells
        yield Note("cells-look-shared")


def _against_null(found: Findings) -> Iterator[Item]:
    record = found.record
    pair, peak = record["colocalization"], record["aggregation"]
    if pair["verdict"] != "no evidence" and peak and peak["interior"]:
        yield Row("Largest excess of pairs", f"r = {length(peak['radius'], record['unit'])}")
    yield from against_null(record, found.displays["h"])
    yield simulated_tests(record)
    yield "The verdict combines the five tests. One of them alone often rejects by chance."


def _first_side(pair: Record) -> str:
    starts = [
        (row[f"{side}_at"][0][0] if row[f"{side}_at"] else math.inf, side)
        for row in pair["tests"]
        for side in ("closer", "further")
    ]
    found = {side for start, side in starts if start < math.inf}
    return f"{min(starts)[1]} first" if len(found) == 2 else "related"


def simulated_tests(record: Record) -> Table:
    """The five tests against the simulations."""
    rows = [
        [row["test"], p_text(row["p_value"]), _outcome(row, record["unit"])]
        for row in record["colocalization"]["tests"]
    ]
    return Table(rows, ["Test", "p", "Outcome"])


def _outcome(row: Record, unit: str | None) -> str:
    if row["expected"] is not None:
        observed, expected = (length(row[key], unit) for key in ("observed", "expected"))
        return f"{row['verdict']}: {observed}, against {expected} by chance"
    ranges = {side: row[f"{side}_at"] for side in ("closer", "further")}
    return sides(ranges, unit) or str(row["verdict"])
