"""`ppa cluster`: which points form each cluster."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ppa.doubts import BLINKING, REGIONS, UNEVEN, doubt_section, spatial_doubts, untested_blinks
from ppa.image import Image, read_image
from ppa.inputs.tables import input_files, name_of
from ppa.options.commands.cluster import ClusterOptions
from ppa.options.fields import takes
from ppa.report.commands.cluster import PREFIXES
from ppa.report.inferred import display_of, fit_record
from ppa.result import ClusterResult
from ppa.run import Run, Tell, silent
from ppa.sections import Record, Section, Writer, names_where, pattern_record
from ppa_core import Note, Pattern, PpaError
from ppa_core.checks import as_generator, check_choice
from ppa_core.errors import collected_warnings
from ppa_core.notes import option
from ppa_core.surfaces.surface import check_flat
from ppa_core.types import Floats, Ints
from ppa_core.windows.drawing import Backdrop
from ppa_estimators import (
    InferredClusters,
    Molecules,
    VoronoiClusters,
    goodness_of_fit,
    merge_blinks,
    voronoi_clusters,
    voronoi_colocalization,
)
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.likelihood.infer import Inference
from ppa_estimators.sizes.corrected import kernel_models
from ppa_estimators.voronoi.clusters import DEFAULT_FACTOR, METHODS

_OF_BAYES = "model", "max_sweeps"
_OF_VORONOI = "min_count", "rim", "factor", "cut_distance", "inner_factor", "null", "cells"
_FIT_LEVEL = 0.05


class _Channel(NamedTuple):
    """What a method `found` in one pattern, and the parts of a section that are its own."""

    found: Any
    record: Record
    tables: dict[str, Any]
    displays: dict[str, Any]
    files: dict[str, Writer]


@takes(ClusterOptions)
def cluster(options: ClusterOptions, tell: Tell = silent) -> ClusterResult:
    """Find which points form each cluster, from their Voronoi cells or by their likelihood.

    `points` is what `analyze` takes, and the options are the flags of `ppa cluster`.
    """
    _check(options)
    with collected_warnings() as warnings:
        image = read_image(options.points, options)
        check_flat(image.pattern.window, "ppa cluster")
        tell(image.notes)
        files = input_files(options, options.points, options.other, options.window)
        this = Run("cluster", options, files, writes=_file_names(options))
        merged = [
            merge_blinks(pattern, frames, gap=options.gap)
            for pattern, frames in zip(image.patterns, image.frames, strict=True)
            if options.merge_blinks and frames is not None
        ]
        patterns = [each.pattern for each in merged] or image.patterns
        doubts = _doubts(image, patterns, are_merged=bool(merged))
        method = _infer if options.method == "bayes" else _tessellate
        channels = [method(pattern, options, this) for pattern in patterns]
        pair, densities = _pair(channels, options)

    # Blinking changes what the clusters mean, so that doubt is also a warning.
    warnings += [reason for name, reason in doubts.terms["doubts"].items() if name == BLINKING]
    record: Record = {"merged": list(map(_merging, merged))}
    if not options.has_two_kinds:
        record["other"] = None
    name = name_of(options.points)
    sections = [Section("input", record, {}, {"name": name}, image.notes, warnings), doubts]
    for k, channel in enumerate(channels):
        origin = image.tables[k].rows, merged[k] if merged else None
        sections.append(_section(k, channel, patterns[k], *origin, densities[k]))
    return this.finish(ClusterResult, [*sections, *pair])


def _check(options: ClusterOptions) -> None:
    check_choice(options.method, "method", (*METHODS, "bayes"))
    for name in _OF_VORONOI if options.method == "bayes" else _OF_BAYES:
        if getattr(options, name) != getattr(ClusterOptions, name):
            code = "option-needs-bayes" if name in _OF_BAYES else "option-needs-voronoi"
            raise PpaError(code, option=option(name), method=options.method)
    if options.model is not None:
        check_level(options.n_sim, _FIT_LEVEL)
    if options.cells is not None:
        check_choice(options.cells, Note("value-of", option=option("cells")), ("all", "clustered"))
    if options.gap is not None and not options.merge_blinks:
        raise PpaError("gap-needs-merge")


def _file_names(options: ClusterOptions) -> list[str]:
    is_written = {
        "points.csv clusters.csv": True,
        "subclusters.csv": options.inner_factor is not None,
        "cell_sizes.csv": options.method != "bayes",
        "cells.vtp": options.cells is not None,
        "localisations.csv": options.merge_blinks,
    }
    prefixes = PREFIXES if options.has_two_kinds else PREFIXES[:1]
    return [prefix + name for prefix in prefixes for name in names_where(is_written)]


def _doubts(image: Image, patterns: list[Pattern], *, are_merged: bool) -> Section:
    remedies = {REGIONS: Note("take-one-region"), UNEVEN: Note("take-an-even-part")}
    doubts = []
    for k, pattern in enumerate(patterns):
        if not are_merged:
            doubts += untested_blinks(pattern, image.frames[k], Note("merge-blinks-first"))
        doubts += spatial_doubts(pattern, image.regions(k), remedies=remedies)
    return doubt_section(doubts)


def _merging(molecules: Molecules) -> Record:
    blinks, count = molecules.blinks, len(molecules.labels)
    return {"n_localisations": count, "gap": blinks.gap, "link": blinks.link, "found": blinks.found}


def _infer(pattern: Pattern, options: ClusterOptions, this: Run) -> _Channel:
    model = None if options.model is None else kernel_models(options.model, pattern.dim)[0]
    rng, test = as_generator(options.seed), None
    with this.working("Sampling") as (pool, progress):
        inference = Inference(pattern, rng, alpha=options.alpha, max_sweeps=options.max_sweeps)
        found = inference.infer(model, progress)
        if model is not None and found.n_clusters:
            n_sim = options.n_sim
            test = goodness_of_fit(found, n_sim=n_sim, alpha=_FIT_LEVEL, rng=rng, executor=pool)
    displays = {"inferred": display_of(found), "draws": found.draws, "fit": test}
    return _Channel(found, {"inferred": found.to_dict() | fit_record(test)}, {}, displays, {})


def _tessellate(pattern: Pattern, options: ClusterOptions, this: Run) -> _Channel:
    is_for_pair = options.has_two_kinds and options.method != "tesseler"
    with this.working("Tessellating") as (pool, progress):
        found = voronoi_clusters(
            pattern,
            options.method,
            min_count=options.min_count,
            rim=options.rim,
            factor=None if is_for_pair else options.factor,
            cut_distance=options.cut_distance,
            inner_factor=options.inner_factor,
            null=options.null,
            alpha=options.alpha,
            n_sim=options.n_sim,
            rng=options.seed,
            executor=pool,
            progress=progress,
        )
    cells, sizes = found.tessellation, found.sizes
    record = {
        "n_cut": np.count_nonzero(cells.cut),
        "n_left_out": np.count_nonzero(np.isnan(cells.volumes)),
        "n_tested": sizes.n_cells,
        "threshold": sizes.threshold if found.method == "clustervisu" else None,
        "n_subclusters": None if found.subtable is None else len(found.subtable),
    }
    tables = {} if found.subtable is None else {"subclusters": found.subtable}
    files: dict[str, Writer] = {}
    if options.cells is not None:
        where = found.labels >= 0 if options.cells == "clustered" else None
        files["cells.vtp"] = partial(cells.to_vtp, values={"cluster": found.labels}, where=where)
    return _Channel(found, record, tables | {"cell_sizes": sizes.to_frame}, {"sizes": sizes}, files)


def _pair(
    channels: list[_Channel], options: ClusterOptions
) -> tuple[list[Section], tuple[Floats | None, Floats | None]]:
    """Coloc-Tesseler's coefficients for the Voronoi methods, and each channel's densities."""
    if options.method == "bayes":
        return [], (None, None)
    factor, pair = DEFAULT_FACTOR if options.factor is None else options.factor, None
    if len(channels) > 1:
        pair = voronoi_colocalization(*(c.found.tessellation for c in channels), factor=factor)
    record = {"spearman": pair and pair.spearman, "manders": pair and pair.manders}
    section = Section("colocalization", record, displays={"factor": factor})
    return [section], pair.densities if pair else (None, None)


def _section(
    k: int,
    channel: _Channel,
    pattern: Pattern,
    rows: Ints,
    molecules: Molecules | None,
    densities: Floats | None,
) -> Section:
    """Channel `k`, whose points or localisations came from these `rows` of the input."""
    found = channel.found
    record = _tally(found, pattern) | channel.record
    points = partial(_points, found, rows, molecules, densities)
    tables = {"points": points, "clusters": found.table, **channel.tables}
    if molecules is not None:
        labels = molecules.labels
        columns = {"row": rows, "molecule": labels, "cluster": found.labels[labels]}
        tables["localisations"] = pd.DataFrame(columns)
    displays = {"backdrop": partial(Backdrop.of, pattern.window), **channel.displays}
    return Section(
        f"{PREFIXES[k]}clusters",
        {"other": record} if k else record,
        _prefixed(k, tables),
        _prefixed(k, displays),
        files=_prefixed(k, channel.files),
    )


def _prefixed(k: int, parts: dict[str, Any]) -> dict[str, Any]:
    return {PREFIXES[k] + name: part for name, part in parts.items()}


def _tally(found: VoronoiClusters | InferredClusters, pattern: Pattern) -> Record:
    table = found.table
    return {
        **pattern_record(pattern),
        "intensity": pattern.intensity,
        "p_value": found.p_value,
        "significant": found.significant,
        "n_clusters": found.n_clusters,
        "n_clustered": np.count_nonzero(found.labels >= 0),
        "n_at_edge": int(table["at_edge"].sum()),
        "largest_count": table["count"].max(),
        "median_count": table["count"].median(),
        "median_gyration_radius": table["gyration_radius"].median(),
    }


def _points(
    found: VoronoiClusters | InferredClusters,
    rows: Ints,
    molecules: Molecules | None,
    densities: Floats | None,
) -> pd.DataFrame:
    points = found.to_frame()
    points.insert(0, "row", rows if molecules is None else rows[molecules.first])
    if densities is not None:
        points["relative_density"], points["partner_density"] = densities.T
    if molecules is not None:
        points["blinks"] = np.bincount(molecules.labels)
    return points
