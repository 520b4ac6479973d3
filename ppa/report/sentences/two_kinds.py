"""The tests of two kinds of point, in words."""

import math

from ppa.report.sentences.one_kind import on_range, on_surface
from ppa.report.sentences.verdict import about, p_of
from ppa.report.wording import evidence, length, rounded, spans
from ppa.sections import Findings, Record

_HEADLINES = {
    "closer": "The two kinds of points lie closer together than chance",
    "further": "The two kinds of points lie further apart than chance",
    "closer first": "The two kinds of points attract at short range, and are sparse further out",
    "further first": "The two kinds of points keep apart at short range, and gather further out",
    "related": "The two kinds of points are not unrelated",
    "no evidence": "There is no evidence that the two kinds of points attract or avoid each other",
}
_OF_SIMULATED = {"closer": "closer", "further": "further apart", "no evidence": "no evidence"}
#: What the default verdict on two kinds allows for.
CHANCE = (
    "Chance keeps each kind's own clusters, blinks or spacing, and any outline or trend that the "
    "two share."
)
#: What it leaves open.
MANY_CELLS = (
    "More than about seven cells that hold both kinds look like shared clusters of their size, "
    "unless --window or a column cell_id names them."
)


def sentences(found: Findings) -> list[str]:
    """The answer first, then its size, then what chance means."""
    record, test = found.record, found.displays.get("association")
    if test is None:
        return _against_null(found)
    if test.problem:
        return [
            f"It cannot be decided whether the two kinds are related: {test.problem}.",
            "ppa batch pools many small images, and --null uniform tests against an even density.",
        ]
    pair, unit = record["colocalization"], record["unit"]
    lines = [f"{_HEADLINES[pair['verdict']]}: {p_of(record, 0)}.", *sizes(pair, unit)]
    lines.append(f"{CHANCE} Distances up to {about(test.largest, unit)} were tested.")
    if may_be_cells(pair):
        lines.append(MANY_CELLS)
    if pair["verdict"] == "no evidence" and pair["simulated"]["verdict"] != "no evidence":
        lines.append(
            "They do differ from two uniform patterns. Clusters of either kind, an outline or a "
            "trend are enough for that, and so is a relation that is very wide or faint."
        )
    return lines + on_surface(record)


def may_be_cells(found: Record) -> bool:
    """Whether most points of both kinds have a partner, as they would in small cells."""
    return min(found.get("share_first") or 0, found.get("share_other") or 0) > 0.5


def sizes(found: Record, unit: str | None) -> list[str]:
    """The distance and the size of what the default test `found`, if anything."""
    if found.get("distance") is None:
        return []
    pairs = (
        f"Within r = {about(found['distance'], unit)} there are {rounded(found['ratio'], 2)} times "
        "as many pairs as by chance."
    )
    if found["share_first"] is None:
        return [pairs]
    return [
        pairs,
        f"Beyond chance, about {found['share_first']:.0%} of the first kind and "
        f"{found['share_other']:.0%} of the other have a partner that near.",
    ]


def on_simulated(found: Findings) -> list[str]:
    """A heading for the five tests, where the verdict does not rest on them."""
    if found.displays.get("association") is None:
        return []
    test = found.record["colocalization"]["simulated"]
    verdict = _OF_SIMULATED.get(test["verdict"], test["verdict"])
    return [f"Against {found.record['null']}: {verdict}, combined p = {test['p_value']:.3g}."]


def _against_null(found: Findings) -> list[str]:
    record, test = found.record, found.displays["h"]
    p, pair, peak = record["p_value"], record["colocalization"], record["aggregation"]
    lines = [
        f"{_headline(pair)}: combined {evidence(p, test.n_sim)}.",
        f"Chance means {record['null']}.",
        *on_surface(record),
        *on_range("The cross-K", test),
    ]
    if pair["verdict"] == "no evidence":
        if alone := sum(row["verdict"] != "no evidence" for row in pair["tests"]):
            lines.append(f"{alone} of the five tests reject alone, which is not rare by chance.")
    elif peak and peak["interior"]:
        lines.append(f"The excess peaks at r = {length(peak['radius'], record['unit'])}.")
    return lines


def _headline(pair: Record) -> str:
    if pair["verdict"] != "mixed":
        return _HEADLINES[pair["verdict"]]
    starts = [
        (row[f"{side}_at"][0][0] if row[f"{side}_at"] else math.inf, side)
        for row in pair["tests"]
        for side in ("closer", "further")
    ]
    sides = {side for start, side in starts if start < math.inf}
    return _HEADLINES[f"{min(starts)[1]} first" if len(sides) == 2 else "related"]


def outcome(row: Record, unit: str | None) -> str:
    """One test's verdict in words, with its distances."""
    verdict = str(row["verdict"])
    if row["expected"] is not None:
        means = f"{length(row['observed'], unit)} against {length(row['expected'], unit)}"
        return f"{means}, {verdict if verdict == 'no evidence' else f'{verdict} than chance'}"
    sides = [
        f"{side} than chance at r = {spans(row[f'{side}_at'], unit)}"
        for side in ("closer", "further")
        if row[f"{side}_at"]
    ]
    return "; ".join(sides) or verdict


def details(found: Findings) -> list[str]:
    """One line for each test."""
    return on_simulated(found) + [
        f"  {row['test'] + ':':31} p = {row['p_value']:<6.3g} {outcome(row, found.record['unit'])}"
        for row in found.record["colocalization"]["tests"]
    ]
