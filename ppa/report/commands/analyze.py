"""What `ppa analyze` says and draws, of one kind of point or of two."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ppa.report.figures import analyze as draw
from ppa.report.inferred import fit_figure
from ppa.report.sentences import further, one_kind, sizes, two_kinds
from ppa.report.wording import warned
from ppa.sections import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["figures", "further", "one_kind", "sentences", "sizes", "summary", "two_kinds"]


def sentences(found: Findings) -> list[str]:
    """The answer first, which is that on the molecules if there is one. Then its limits."""
    if "colocalization" in found.record:
        return two_kinds.sentences(found)
    return [
        *further.on_molecules(found),
        *one_kind.sentences(found),
        *further.on_regions(found),
        *further.on_structure(found),
    ]


def summary(found: Findings) -> list[str]:
    """The sentences, the doubts and warnings, and one line for each further test."""
    details = (two_kinds if "colocalization" in found.record else one_kind).details(found)
    doubts = found.record["doubt_reasons"]
    return [*sentences(found), *doubts, *warned(found.warnings), "", *details]


def figures(found: Findings) -> dict[str, Figure]:
    """The points with their tests, and then a figure for each further section."""
    record = found.record
    further = {
        "molecules": draw.molecules,
        "regions": draw.regions,
        "structure": draw.structure,
        "shape": lambda found: fit_figure(found.displays["shape_test"]),
        "surface": draw.surface,
    }
    points = (draw.two_kinds if "colocalization" in record else draw.one_kind)(found)
    return {"points": points} | {key: of(found) for key, of in further.items() if record.get(key)}
