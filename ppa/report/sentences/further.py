"""The tests that only some inputs have, in words: of molecules, of regions and of a structure."""

import math
from collections import Counter

import numpy as np

from ppa.report.sentences.one_kind import on_neighbours
from ppa.report.sentences.verdict import if_they_bleach
from ppa.report.wording import counted, estimate_in, global_verdict, length, rounded, spans
from ppa.sections import Findings, Record
from ppa.verdict.rule import HAS_CLUSTERS
from ppa_estimators.uneven.zones import ZONE

#: Each verdict on the distance to a structure, with places for the points and the structure.
AT_STRUCTURE = {
    "closer": "the {} lie closer to {} than chance",
    "further": "the {} lie further from {} than chance",
    "mixed": "the {} gather at some distances from {}",
    "not random": "the density of the {} depends on the distance to {}",
    "no evidence": "there is no evidence that the {} gather at or avoid {}",
    "undecided": "too few {} fill the space around {} to tell whether they gather there",
}


def on_molecules(found: Findings) -> list[str]:
    """Their number, and how they blink."""
    if (record := found.record.get("molecules")) is None:
        return []
    test, blinks = found.displays["molecule_h"], found.displays["blinks"]
    if test is None:
        return []
    lines = on_neighbours("They", test) if found.displays["close_pairs"] is None else []
    if not blinks.found:
        lines.append("No blinking was found, so each localisation counts as a molecule.")
        return lines + if_they_bleach(record)
    error, n = length(float(rounded(blinks.error, 2)), blinks.unit), estimate_in(record, "n")
    lower, count, upper = (f"{float(rounded(x)):,.0f}" for x in (n.lower, n.value, n.upper))
    lines.append(
        f"There are about {count} molecules (95% interval {lower} to {upper}), with "
        f"{rounded(record['blinks'], 2)} localisations each and an error of about {error}. The "
        f"test counted only pairs over {counted(blinks.gap, 'frame')} apart."
    )
    lines += if_they_bleach(record)
    if blinks.tight and record["verdict"] in HAS_CLUSTERS:
        lines.append(
            "The clusters are no wider than that error, as in oligomers. A site that is visited "
            "again, as in DNA-PAINT, looks the same, and so does a dark time as long as the movie."
        )
    return lines


def prefix_of(regions: list[Record]) -> str:
    """What the columns of the test that counts start with."""
    return "molecule_" if "molecule_verdict" in regions[0] else ""


def on_regions(found: Findings) -> list[str]:
    """The tally of their verdicts, and whether any could have passed."""
    if not (regions := found.record.get("regions")):
        return []
    prefix, test = prefix_of(regions), found.displays["h"]
    verdicts = Counter(row[f"{prefix}verdict"] for row in regions)
    tally = ", ".join(f"{n:,} {verdict}" for verdict, n in verdicts.most_common())
    subject = "The molecules, region" if prefix else "Region"
    lines = [f"{subject} by region, at a false discovery rate of {test.alpha:g}: {tally}."]
    adjusted = [p for row in regions if (p := row[f"{prefix}p_bh"]) is not None]
    least = len(adjusted) / (test.alpha * (test.n_sim + 1))
    if least > 1 and min(adjusted) > test.alpha:
        lines.append(
            f"With {test.n_sim} simulations, regions pass that adjustment only if "
            f"{counted(math.ceil(least - 1e-9), 'region')} or more do (--n-sim)."
        )
    return lines


def on_structure(found: Findings) -> list[str]:
    """The verdict on the distance to it, and the clearest excess."""
    if (record := found.record.get("structure")) is None:
        return []
    test, subject, p = found.displays["structure"], record["of"], record["p_value"]
    clause = AT_STRUCTURE[record["verdict"]].format(subject, found.displays["structure_name"])
    if test.envelope is None:
        return _on_zones(found, clause)
    lines = [global_verdict(clause, p, test.envelope.n_sim)]
    if test.envelope.significant:
        k = int(np.argmax((test.counts - test.expected) / np.sqrt(test.expected + 1)))
        where = spans([(test.edges[k], test.edges[k + 1])], found.record["unit"])
        lines.append(
            f"The clearest excess is at {where} from its boundary, with {test.counts[k]:,.0f} "
            f"where {rounded(test.expected[k])} are expected. Negative is inside. Under this "
            "null, deeper inside counts as closer."
        )
    return lines


def _on_zones(found: Findings, clause: str) -> list[str]:
    record, test = found.record["structure"], found.displays["structure"]
    unit = found.record["unit"]
    opening = clause[0].upper() + clause[1:]
    if record["p_value"] is None:
        return [f"{opening}. For points on a membrane or a filament, name a null (--density)."]
    lines = [f"{opening}: p = {record['p_value']:.3g}.", *on_zone(record, unit)]
    if record["verdict"] == "no evidence":
        filled = np.flatnonzero(test.volumes)
        span = spans([(test.edges[filled[0]], test.edges[filled[-1] + 1])], unit)
        lines.append(
            f"The {record['of']} fill the distances {span} from its boundary, and what lies beyond "
            "was taken to be outside the specimen."
        )
    return lines


def on_zone(record: Record, unit: str | None, prefix: str = "") -> list[str]:
    """Where the density differs most clearly at a structure, and by how much."""
    start, end, ratio = (record.get(prefix + key) for key in ZONE)
    if start is None or end is None:
        return []
    where = f"From {rounded(start, 2)} to {length(float(rounded(end, 2)), unit)} from its boundary"
    if start < 0:
        where += " (negative is inside)"
    if ratio is None:
        return [f"{where} lie all of them, and none just beyond."]
    return [f"{where}, they are {rounded(ratio, 2)} times as dense as just beyond."]
