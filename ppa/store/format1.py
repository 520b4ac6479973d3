"""Results of format 1. Their summary and their figures are only in report.html."""

from __future__ import annotations

import base64
import html
import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from ppa.sections import Record, Section, holding, names_where
from ppa.store.record import REPORT
from ppa_core import Note
from ppa_core.io.names import printable

if TYPE_CHECKING:
    import pandas as pd

_PAIRED = "pair", "linked"
#: The commands that always wrote the same tables.
_TABLES = {
    "measure": ("cells", "curves"),
    "batch": ("images", "image_curves", "groups", "group_curves", "comparisons", "skipped"),
    "check": ("checks",),
    "power": ("power", "k_standard_error"),
}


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
    command, given = record["command"], record["parameters"]
    is_pair = given.get("other") or given.get("other_where")
    match command:
        case "theory":
            return names_where({"values.csv": True, "curves.csv": given["scale"] is not None})
        case "analyze":
            names = names_where(
                {
                    "curves.csv nearest.csv": True,
                    "tests.csv": is_pair,
                    "particles.csv particles.vtp": given["per_particle"] is not None,
                    "projected.csv projected.vtp surface.vtp": record.get("surface"),
                    "molecules.csv gaps.csv": record.get("molecules"),
                    "regions.csv": given.get("per_region") and not is_pair,
                    "structure.csv": given.get("structure") is not None,
                }
            )
        case "cluster":
            names = names_where(
                {
                    "points.csv clusters.csv": True,
                    "subclusters.csv": given["inner_factor"] is not None,
                    "cell_sizes.csv": given["method"] != "bayes",
                    "cells.vtp": given["cells"] is not None,
                    "localisations.csv": given.get("merge_blinks"),
                }
            )
            if is_pair:
                names += [f"other_{name}" for name in names]
        case "marks":
            of_types = "pairs.csv effects.csv p_adjusted.csv"
            names = names_where({of_types: record["kind"] == "types", "curves.csv": True})
        case "orientations":
            names = names_where(
                {
                    "neighbours.mrc sites.csv particles.csv particles.vtp": True,
                    "relative.csv turns.csv": record["relative"],
                    "normals.csv surface.vtp": record["normals"],
                }
            )
        case "simulate" if given["model"] == "image":
            names = ["image.tif", "labels.tif"]
        case "simulate":
            names = names_where({"points.csv": True, "other.csv": given["model"] in _PAIRED})
        case "bias":
            names = names_where({"bias.csv": True, "comparison.csv": given.get("against")})
        case "validate":
            names = [*record["figures"], "claims.csv", "index.html"]
        case _:
            names = [f"{stem}.csv" for stem in _TABLES[command]]
    return [*names, REPORT]
