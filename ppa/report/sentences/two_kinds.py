"""The tests of two kinds of point, in words."""

import math

from ppa.report.sentences.one_kind import on_range, on_surface
from ppa.report.wording import evidence, length, spans
from ppa.sections import Findings, Record

_HEADLINES = {
    "closer": "The two kinds of points lie closer together than chance",
    "further": "The two kinds of points lie further apart than chance",
    "closer first": "The two kinds of points attract at short range, and are sparse further out",
    "further first": "The two kinds of points keep apart at short range, and gather further out",
    "related": "The two kinds of points are not unrelated",
    "no evidence": "There is no evidence that the two kinds of points attract or avoid each other",
}


def sentences(found: Findings) -> list[str]:
    """The answer first, then what chance means, then each test."""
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
    return [
        f"  {row['test'] + ':':31} p = {row['p_value']:<6.3g} {outcome(row, found.record['unit'])}"
        for row in found.record["colocalization"]["tests"]
    ]
