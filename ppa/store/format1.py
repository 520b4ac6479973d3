"""Results of format 1. Their summary and their figures are only in report.html."""

from __future__ import annotations

import base64
import html
import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from ppa.sections import Record, Section, holding
from ppa.store.record import REPORT
from ppa_core import Note
from ppa_core.io.names import printable

if TYPE_CHECKING:
    import pandas as pd


def as_section(
    record: Record, contents: dict[str, bytes], tables: dict[str, Callable[[], pd.DataFrame]]
) -> Section:
    """The whole result as one section, whose displays are the `answer` and the PNG `pictures`."""
    page = contents.get(REPORT, b"").decode(errors="replace")
    opening = re.split(r"<(?:figure|table|ul|h2)\b", page.partition("</h1>")[2])[0]
    paragraphs = re.findall(r"<p\b[^>]*>(.+?)</p>", opening, re.DOTALL)
    answer = [printable(html.unescape(re.sub(r"<[^>]*>", "", text))) for text in paragraphs]
    pictures = re.findall(r'src="data:image/png;base64,([^"]+)"', page)
    displays = {
        "answer": answer or [f"A saved result: {', '.join(contents)}."],
        "pictures": list(map(base64.b64decode, pictures)),
    }
    notes, warnings = (
        [Note.verbatim("other", text) for text in record.get(key, ())]
        for key in ("notes", "warnings")
    )
    files = {name: holding(content) for name, content in contents.items()}
    return Section(record["command"], record, tables, displays, notes, warnings, files)


def files_of(record: Record) -> list[str]:
    """The names of a result's files, but for result.json and any checkpoints."""
    parameters = record["parameters"]
    if record["command"] == "theory":
        return _those({"values.csv": True, "curves.csv": parameters["scale"] is not None})
    return [*_BY_COMMAND[record["command"]](record), REPORT]


def _those(files: dict[str, object]) -> list[str]:
    return [name for names, is_there in files.items() if is_there for name in names.split()]


def _is_pair(record: Record) -> bool:
    return bool(record["parameters"]["other"] or record["parameters"]["other_where"])


def _analyze(record: Record) -> list[str]:
    parameters = record["parameters"]
    return _those(
        {
            "curves.csv nearest.csv": True,
            "tests.csv": _is_pair(record),
            "particles.csv particles.vtp": parameters["per_particle"] is not None,
            "projected.csv projected.vtp surface.vtp": record.get("surface"),
            "molecules.csv gaps.csv": record.get("molecules"),
            "regions.csv": parameters.get("per_region") and not _is_pair(record),
            "structure.csv": parameters.get("structure") is not None,
        }
    )


def _cluster(record: Record) -> list[str]:
    parameters = record["parameters"]
    names = _those(
        {
            "points.csv clusters.csv": True,
            "subclusters.csv": parameters["inner_factor"] is not None,
            "cell_sizes.csv": parameters["method"] != "bayes",
            "cells.vtp": parameters["cells"] is not None,
            "localisations.csv": parameters.get("merge_blinks"),
        }
    )
    return names + [f"other_{name}" for name in names if _is_pair(record)]


def _batch(record: Record) -> list[str]:
    stems = "images", "image_curves", "groups", "group_curves", "comparisons", "skipped"
    return [f"{stem}.csv" for stem in stems]


def _marks(record: Record) -> list[str]:
    of_types = "pairs.csv effects.csv p_adjusted.csv"
    return _those({of_types: record["kind"] == "types", "curves.csv": True})


def _orientations(record: Record) -> list[str]:
    return _those(
        {
            "neighbours.mrc sites.csv particles.csv particles.vtp": True,
            "relative.csv turns.csv": record["relative"],
            "normals.csv surface.vtp": record["normals"],
        }
    )


def _simulate(record: Record) -> list[str]:
    pair = ["points.csv", "other.csv"]
    special = {"image": ["image.tif", "labels.tif"], "pair": pair, "linked": pair}
    return special.get(record["parameters"]["model"], ["points.csv"])


_BY_COMMAND: dict[str, Callable[[Record], list[str]]] = {
    "analyze": _analyze,
    "cluster": _cluster,
    "measure": lambda _: ["cells.csv", "curves.csv"],
    "batch": _batch,
    "marks": _marks,
    "orientations": _orientations,
    "simulate": _simulate,
    "bias": lambda record: _those(
        {"bias.csv": True, "comparison.csv": record["parameters"].get("against")}
    ),
    "check": lambda _: ["checks.csv"],
    "power": lambda _: ["power.csv", "k_standard_error.csv"],
    "validate": lambda record: [*record["figures"], "claims.csv", "index.html"],
}
