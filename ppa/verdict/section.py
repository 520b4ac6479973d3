"""The section that holds the verdict on one image."""

from dataclasses import replace

from ppa.design import Design
from ppa.image import Image
from ppa.sections import Section
from ppa.verdict.rule import deciding, evidence_of, lengths_of
from ppa_core import Pattern
from ppa_estimators import BlinkingTest, ClusteringTest, Envelope, Molecules, clustering_test
from ppa_estimators.blinking.bursts import Bursts
from ppa_estimators.close_pairs.clustering import undecided


def verdict_section(
    image: Image,
    design: Design,
    h: Envelope | None,
    blinking: BlinkingTest | None,
    linked: Molecules | None,
) -> Section:
    """The verdict on the points, whose H was tested, or on their molecules if they have frames."""
    close = None if design.names_null else close_pairs_of(image, design, blinking, linked)
    evidence = evidence_of(close, blinking.envelope if blinking else h)
    found = deciding(evidence, design.alpha)
    record = {
        "verdict": found["verdict"],
        "p_value": found["p_value"],
        "verdict_of": "points" if blinking is None else "molecules",
        "decided_by": found["test"],
        **lengths_of(found["verdict"], close),
        "evidence": evidence,
    }
    if close is None:
        return Section("verdict", record, displays={"close_pairs": None})
    shown = {"close_pairs": close}
    return Section("verdict", record, {"close_pairs": close.to_frame}, shown, terms=shown)


def close_pairs_of(
    image: Image, design: Design, blinking: BlinkingTest | None, linked: Molecules | None
) -> ClusteringTest:
    """The default test, of the molecules if their `blinking` was tested."""
    pattern, regions = image.pattern, design.chance.region_labels
    if blinking is not None and blinking.blinks.problem:
        return undecided(pattern.n, design.alpha, pattern.unit, blinking.blinks.problem)
    subject: Pattern | Bursts = image.unsnapped()
    if blinking is not None and blinking.molecules is not None:
        subject = linked or blinking.molecules
    outlined = regions is not None or image.outline.is_given
    test = clustering_test(
        subject, regions=regions, grid=image.grid, outlined=outlined, alpha=design.alpha
    )
    return replace(test, unit=pattern.unit)
