"""Results of format 1. Their summary and their figures are only in report.html."""

from __future__ import annotations

import base64
import html
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ppa.sections import Record, Section, holding, names_where
from ppa.store.record import RECORD, REPORT
from ppa_core import Note, PpaError
from ppa_core.io.names import listed, printable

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
_PATTERN = "notes warnings n n_dropped n_snapped dim unit window intensity p_value"
#: The keys that a command always wrote, beside those of every record.
_KEYS = {
    "analyze": f"{_PATTERN} correction r_max g_width verdict alternative untested_radii "
    "above_envelope below_envelope n_other aggregation fits",
    "batch": "notes warnings dim unit correction r_max width compared comparisons groups images "
    "skipped",
    "bias": "truth passed warnings studies",
    "check": "statistic passed n_checks mistakes failures",
    "cluster": f"{_PATTERN} significant n_clusters n_clustered other",
    "marks": "notes warnings kind column n dim unit r_max verdict p_value",
    "measure": "notes warnings unit spacing r cells",
    "orientations": "notes warnings n n_other n_images unit symmetry r_max null verdict p_value "
    "neighbours relative normals",
    "power": "power errors warnings",
    "simulate": "",
    "theory": "formulas latex values",
    "validate": "passed claims not_run figures",
}
#: For each command's tables, the key that counts or lists their rows.
_ROWS = {
    "analyze": {"particles": "n", "regions": "regions"},
    "batch": {stem: stem for stem in ("images", "groups", "comparisons", "skipped")},
    "check": {"checks": "n_checks"},
    "cluster": {"points": "n", "clusters": "n_clusters", "subclusters": "n_subclusters"},
    "marks": {"pairs": "n_pairs"},
    "measure": {"cells": "cells"},
    "orientations": {"particles": "n"},
    "theory": {"values": "values"},
    "validate": {"claims": "claims"},
}


def check_whole(
    folder: Path, record: Record, tables: Mapping[str, Callable[[], pd.DataFrame]]
) -> None:
    """Refuse, without checksums, a record that lacks a key or tables that fall short of it."""
    if not record.keys() >= {"seed", *_KEYS[record["command"]].split()}:
        raise PpaError("record-damaged", path=folder / RECORD)
    if cut := set(_cut(record, {stem: read() for stem, read in tables.items()})):
        names = listed(f"{stem}.csv" for stem in sorted(cut))
        raise PpaError("saved-files-changed", folder=folder, names=names)


def _cut(record: Record, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    command = record["command"]
    counted = [(record, "")]
    if command == "cluster" and record["other"]:
        counted.append((record["other"], "other_"))
    for counts, prefix in counted:
        for stem, key in _ROWS.get(command, {}).items():
            if (table := tables.get(prefix + stem)) is not None:
                rows = counts[key]
                if len(table) < (rows if isinstance(rows, int) else len(rows)):
                    yield prefix + stem
    if command == "simulate" and tables and sum(map(len, tables.values())) < record["n"]:
        yield from tables
    if command in ("analyze", "batch", "measure"):  # each curve ends at the largest radius
        largest = record["r"][-1] if command == "measure" else record["r_max"]
        for stem in tables.keys() & {"curves", "image_curves", "group_curves"}:
            if not (tables[stem]["r"].tail(1) >= largest * (1 - 1e-9)).any():
                yield stem
    if command == "analyze":  # its two functions share their number of radii
        lengths = tables["nearest"]["function"].value_counts()
        if len(lengths) < 2 or lengths.min() < lengths.max():
            yield "nearest"
    if command == "batch":
        for key in ("image", "group"):
            if tables[f"{key}_curves"][key].nunique() < len(record[f"{key}s"]):
                yield f"{key}_curves"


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


def saved_names(record: Record) -> list[str]:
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
