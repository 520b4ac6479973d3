"""The tests that only some inputs have: of molecules, of regions and of a structure."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ppa.report.answer import Caution, Item, Row, Table
from ppa.report.digits import count, length, multiple, p_is, p_text, rounded, spans
from ppa.report.parts.verdict import if_they_bleach
from ppa.report.wording import counted, density_unit, estimate_in, estimated
from ppa.sections import Findings, Record
from ppa.verdict.rule import HAS_CLUSTERS
from ppa_core import Note
from ppa_estimators.uneven.zones import ZONE

#: Each verdict on the distance to a structure that needs more than its own word.
AT_STRUCTURE = {
    "closer": "closer than chance",
    "further": "further than chance",
    "mixed": "denser at some distances",
    "not random": "affects the density",
    "no evidence": "no evidence of an effect",
}
_SIGN = "Distances to the structure are measured to its boundary, and are negative inside it."
_MOST_REGIONS = 50


def on_molecules(found: Findings) -> Iterator[Item]:
    """Their number, and how they blink."""
    record = found.record.get("molecules")
    if record is None or found.displays["molecule_h"] is None:
        return
    yield from if_they_bleach(record)
    if not (blinks := found.displays["blinks"]).found:
        yield "No blinking was found, so each localisation counts as a molecule."
        return
    yield estimated("Molecules", estimate_in(record, "n"), whole=True)
    yield estimated("Localisations per molecule", estimate_in(record, "blinks"))
    yield Row("Localisation error", length(blinks.error, blinks.unit, 2))
    yield Note("bleach-within-gap", frames=counted(blinks.gap, "frame"))
    if blinks.tight and record["verdict"] in HAS_CLUSTERS:
        yield Caution(
            "The clusters are no wider than the localisation error, as oligomers are. Revisited "
            "DNA-PAINT sites look the same, and so do dark times as long as the movie."
        )


def prefix_of(regions: list[Record]) -> str:
    """What the columns of the test that counts start with."""
    return "molecule_" if "molecule_verdict" in regions[0] else ""


def tally(name: str, verdicts: Iterable[str], alpha: float) -> Row:
    """How many regions or images have each verdict."""
    counts = ", ".join(f"{n:,} {verdict}" for verdict, n in Counter(verdicts).most_common())
    return Row(name, counts, f"false discovery rate {alpha:g}")


def on_regions(found: Findings) -> Iterator[Item]:
    """The tally of their verdicts, and whether any could have passed."""
    if not (regions := found.record.get("regions")):
        return
    prefix, test = prefix_of(regions), found.displays["h"]
    yield tally("Single regions", (row[f"{prefix}verdict"] for row in regions), test.alpha)
    adjusted = [p for row in regions if (p := row[f"{prefix}p_bh"]) is not None]
    least = len(adjusted) / (test.alpha * (test.n_sim + 1))
    if least > 1 and min(adjusted) > test.alpha:
        needed = math.ceil(least - 1e-9)
        yield Caution(Note("regions-need-simulations", n_sim=test.n_sim, least=needed))


def region_table(found: Findings) -> Table:
    """The test of each region, for the report."""
    regions = found.record["regions"]
    prefix = prefix_of(regions)
    factor, per = density_unit(found.record["unit"], found.displays["region_dim"])
    rows = [
        [
            str(row["region"]),
            f"{row['n']:,}",
            "" if row["density"] is None else rounded(factor * row["density"]),
            row[f"{prefix}verdict"],
            *(p_text(row[prefix + key]) for key in ("p_value", "p_bh")),
        ]
        for row in regions
    ]
    heading = ["Region", "Points", f"Density {per}", "Verdict", "p", "Adjusted p"]
    return Table(rows, heading).cut(_MOST_REGIONS, "regions.csv")


def on_structure(found: Findings) -> Iterator[Item]:
    """The verdict on the distance to it, and the clearest excess."""
    if (record := found.record.get("structure")) is None:
        return
    test, unit, p_value = found.displays["structure"], found.record["unit"], record["p_value"]
    evidence = "" if p_value is None else p_is(p_value, test.envelope and test.envelope.n_sim)
    outcome = AT_STRUCTURE.get(record["verdict"], record["verdict"])
    yield Row(f"Distance to {found.displays['structure_name']}", outcome, evidence)
    if test.envelope is not None:
        if test.envelope.significant:
            k = int(np.argmax((test.counts - test.expected) / np.sqrt(test.expected + 1)))
            counts = f"{test.counts[k]:,.0f} {record['of']}, {count(test.expected[k])} expected"
            yield Row("Clearest excess at", spans([test.edges[k : k + 2]], unit), counts)
            yield f"{_SIGN} Deeper inside counts as closer."
    elif p_value is None:
        yield Caution(Note("structure-not-surrounded", points=record["of"]))
    else:
        yield from on_zone(record, unit)
        if record["verdict"] == "no evidence":
            filled = np.flatnonzero(test.volumes)
            span = spans([(test.edges[filled[0]], test.edges[filled[-1] + 1])], unit)
            yield f"The specimen is taken to cover only the distances {span} from the structure."


def on_zone(record: Record, unit: str | None, prefix: str = "") -> Iterator[Item]:
    """Where the density differs most clearly at a structure, and by how much."""
    start, end, ratio = (record.get(prefix + key) for key in ZONE)
    if start is None or end is None:
        return
    contrast = "no points lie just beyond"
    if ratio is not None:
        contrast = f"{multiple(ratio)} times as dense as just beyond"
    yield Row("Zone at the structure", f"{rounded(start, 2)} to {length(end, unit, 2)}", contrast)
    yield _SIGN
