"""`ppa cluster`: which points form each cluster."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ppa.doubts import (
    BLINKING,
    doubt_section,
    spatial_doubts,
    unmerged_blinks,
    untested_blinks,
)
from ppa.image import Image, read_image
from ppa.inputs.simulated.shapes import named_shapes, shape_files, shapes_of
from ppa.inputs.tables import input_files, name_of
from ppa.options.commands.cluster import ClusterOptions
from ppa.options.fields import takes
from ppa.report.commands.cluster import PREFIXES
from ppa.report.inferred import fit_record
from ppa.result import ClusterResult
from ppa.run import Run, Tell, silent
from ppa.sections import Record, Section, Writer, names_where, pattern_record
from ppa.shape import molecules_in
from ppa_core import Note, Pattern, PpaError
from ppa_core.checks import as_generator, check_choice
from ppa_core.errors import collected_warnings
from ppa_core.notes import option
from ppa_core.surfaces.surface import check_flat
from ppa_core.types import Floats, Ints
from ppa_core.windows.drawing import Backdrop
from ppa_core.windows.regions import locate
from ppa_estimators import (
    InferredClusters,
    MixtureClusters,
    Molecules,
    VoronoiClusters,
    goodness_of_fit,
    measure_blinks,
    mixture_clusters,
    voronoi_clusters,
    voronoi_colocalization,
)
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.labelled import labelled_frame
from ppa_estimators.likelihood.infer import Inference
from ppa_estimators.mixture.clusters import MIN_COUNT
from ppa_estimators.sizes.corrected import kernel_models
from ppa_estimators.voronoi.clusters import DEFAULT_FACTOR, LEAST_CELLS, METHODS

_OF_BAYES = "model", "max_sweeps"
_OF_VORONOI = "rim", "factor", "cut_distance", "inner_factor", "null", "cells"
_FIT_LEVEL = 0.05
_Found: TypeAlias = MixtureClusters | VoronoiClusters | InferredClusters


class _Points(NamedTuple):
    """The `pattern` of channel `k` that is segmented, and what its frames showed.

    That is the pattern of the `molecules`, if its localisations were merged.
    """

    k: int
    pattern: Pattern
    molecules: Molecules | None = None
    doubts: Sequence[Note] = ()


class _Channel(NamedTuple):
    """What a method `found` in one pattern, and the parts of a section that are its own."""

    found: Any
    record: Record
    tables: dict[str, Any]
    displays: dict[str, Any]
    files: dict[str, Writer]


@takes(ClusterOptions)
def cluster(options: ClusterOptions, tell: Tell = silent) -> ClusterResult:
    """Assign each point to a cluster or to the background.

    The default method needs no tuning. It first tests whether there are any clusters, and lists
    none if that test is not significant. All lengths are in nm if the unit of the points is known.

    The options are the flags of `ppa cluster`. Each takes the flag's text or a Python object.
    No file is written unless `out` is given.

    Returns
    -------
    ClusterResult
        The cluster of each point as `labels`, with -1 for background, and a table of the clusters.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> spots = [rng.normal(centre, 0.01, (40, 2)) for centre in (0.2, 0.5, 0.8)]
    >>> ppa.cluster(np.vstack([*spots, rng.random((100, 2))])).n_clusters
    3
    """
    options, notes = _with_method(options)
    _check(options)
    with collected_warnings() as warnings:
        image = read_image(options.points, options)
        check_flat(image.pattern.window, "ppa cluster")
        notes = image.notes + notes
        files = input_files(options, options.points, options.other, options.window, *image.tables)
        files += shape_files(options.model)
        this = Run("cluster", options, files, writes=_file_names(options))
        chosen = [_points_of(image, k, options) for k in range(len(image.patterns))]
        doubts = doubt_section(doubt for each in chosen for doubt in _doubts(image, each, options))
        channels = [_segment(image, each, options, this) for each in chosen]
        listed = [each.pattern for each in chosen] if options.merge_blinks else image.patterns
        pair, densities = _pair(channels, listed, options)

    # Blinking changes what the clusters mean, so that doubt is also a warning.
    warnings += [reason for name, reason in doubts.terms["doubts"].items() if name == BLINKING]
    mergings = [each.molecules and _merging(each.molecules) for each in chosen]
    record: Record = {"merged": mergings if any(mergings) else []}
    if not options.has_two_kinds:
        record["other"] = None
    sections = [
        Section("input", record, {}, {"name": name_of(options.points)}, notes, warnings),
        doubts,
    ]
    for points, channel, own in zip(chosen, channels, densities, strict=False):
        sections.append(_section(image, points, channel, own, options))
    return this.finish(ClusterResult, [*sections, *pair])


def _given(options: ClusterOptions, names: Iterable[str]) -> list[str]:
    return [name for name in names if getattr(options, name) != getattr(ClusterOptions, name)]


def _with_method(options: ClusterOptions) -> tuple[ClusterOptions, list[Note]]:
    """The options with no default left open. One that needs Voronoi cells chooses ClusterVisu."""
    method, notes = options.method or "mixture", []
    if options.method is None and (given := _given(options, _OF_VORONOI)):
        method, notes = "clustervisu", [Note("option-chose-voronoi", option=option(given[0]))]
    if options.min_count is None:
        options = replace(options, min_count=MIN_COUNT if method == "mixture" else LEAST_CELLS)
    return replace(options, method=method), notes


def _check(options: ClusterOptions) -> None:
    method = cast(str, options.method)
    check_choice(method, "method", ("mixture", "bayes", *METHODS))
    idle = [] if method == "bayes" else _given(options, _OF_BAYES)
    if method not in METHODS:
        idle += _given(options, _OF_VORONOI)
    if method == "bayes" and options.min_count != LEAST_CELLS:
        idle.append("min_count")
    if idle:
        code = "option-needs-bayes" if idle[0] in _OF_BAYES else "option-needs-voronoi"
        raise PpaError(code, option=option(idle[0]), method=method)
    if options.model is not None:
        check_level(options.n_sim, _FIT_LEVEL)
        if len(named_shapes(options.model)) != 1:
            raise PpaError("one-model-only")
    if options.cells is not None:
        check_choice(options.cells, Note("value-of", option=option("cells")), ("all", "clustered"))
    if options.gap is not None and not (options.merge_blinks or method == "mixture"):
        raise PpaError("gap-needs-merge")


def _file_names(options: ClusterOptions) -> list[str]:
    is_written = {
        "points.csv clusters.csv": True,
        "subclusters.csv": options.inner_factor is not None,
        "cell_sizes.csv": options.method in METHODS,
        "cells.vtp": options.cells is not None,
        "localisations.csv": options.merge_blinks,
    }
    prefixes = PREFIXES if options.has_two_kinds else PREFIXES[:1]
    return [prefix + name for prefix in prefixes for name in names_where(is_written)]


def _points_of(image: Image, k: int, options: ClusterOptions) -> _Points:
    """The molecules if they are asked for, or by default if the frames settle them."""
    pattern, frames = image.patterns[k], image.frames[k]
    if frames is None:
        return _Points(k, pattern)
    if options.method != "mixture" and not options.merge_blinks:
        doubts = untested_blinks(pattern, frames, Note("merge-blinks-first"))
        return _Points(k, pattern, doubts=doubts)
    if (blinks := measure_blinks(pattern, frames, gap=options.gap)).problem:
        if options.merge_blinks:
            raise PpaError("cannot-merge-blinks", problem=blinks.problem)
        return _Points(k, pattern, doubts=[unmerged_blinks(blinks)])
    if not (blinks.found or options.merge_blinks):
        return _Points(k, pattern)
    molecules = molecules_in(image, blinks, k)
    return _Points(k, molecules.pattern, molecules)


def _doubts(image: Image, points: _Points, options: ClusterOptions) -> list[Note]:
    """The methods other than the default take an outline or a trend for clusters."""
    if options.method == "mixture":
        return list(points.doubts)
    remedy = Note("use-the-mixture")
    regions = image.regions(points.k)
    return [*points.doubts, *spatial_doubts(points.pattern, regions, remedy=remedy)]


def _segment(image: Image, points: _Points, options: ClusterOptions, this: Run) -> _Channel:
    if options.method == "bayes":
        return _infer(points.pattern, options, this)
    if options.method != "mixture":
        return _tessellate(points.pattern, options, this)
    own, regions = image.patterns[points.k], image.regions(points.k)
    if not isinstance(regions, Mapping):
        names: ArrayLike | None = regions
    else:
        names = locate(list(regions.values()), own.points)[0] if len(regions) > 1 else None
    with this.working("Fitting clusters") as (_, progress):
        found = mixture_clusters(
            points.molecules or image.unsnapped(points.k),
            regions=names,
            grid=image.grid,
            outlined=names is not None or image.outline.is_given,
            min_count=cast(int, options.min_count),
            alpha=options.alpha,
            progress=progress,
        )
    if own.n_snapped:
        found = found.moved_to(points.pattern)
    test = found.test
    record = {
        "problem": test.problem,
        "largest_tested": test.largest,
        "n_repeats": found.n_repeats,
    }
    return _Channel(found, record, {}, {}, {})


def _merging(molecules: Molecules) -> Record:
    blinks, count = molecules.blinks, len(molecules.labels)
    record = {"n_localisations": count, "gap": blinks.gap, "link": blinks.link}
    record["may_be_sites"] = blinks.may_be_sites and blinks.found
    return record | {"found": blinks.found, **molecules.count.named("n")}


def _infer(pattern: Pattern, options: ClusterOptions, this: Run) -> _Channel:
    model = None
    if options.model is not None:
        (model,) = kernel_models(shapes_of(options.model, pattern.dim), pattern.dim)
    rng, test = as_generator(options.seed), None
    with this.working("Sampling") as (pool, progress):
        inference = Inference(pattern, rng, alpha=options.alpha, max_sweeps=options.max_sweeps)
        found = inference.infer(model, progress)
        if model is not None and found.n_clusters:
            n_sim = options.n_sim
            test = goodness_of_fit(found, n_sim=n_sim, alpha=_FIT_LEVEL, rng=rng, executor=pool)
    record = found.to_dict() | fit_record(test)
    return _Channel(found, {"inferred": record}, {}, {"draws": found.draws, "fit": test}, {})


def _tessellate(pattern: Pattern, options: ClusterOptions, this: Run) -> _Channel:
    is_for_pair = options.has_two_kinds and options.method != "tesseler"
    with this.working("Tessellating") as (pool, progress):
        found = voronoi_clusters(
            pattern,
            cast(str, options.method),
            min_count=cast(int, options.min_count),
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
    channels: list[_Channel], listed: list[Pattern], options: ClusterOptions
) -> tuple[list[Section], tuple[Floats | None, Floats | None]]:
    """Coloc-Tesseler's coefficients, and the densities of each channel's `listed` points."""
    if options.method == "bayes":
        return [], (None, None)
    factor, pair = DEFAULT_FACTOR if options.factor is None else options.factor, None
    if len(channels) > 1:
        cells = [c.found.tessellation for c in channels] if options.method in METHODS else listed
        pair = voronoi_colocalization(*cells, factor=factor)
    record = {"spearman": pair and pair.spearman, "manders": pair and pair.manders}
    section = Section("colocalization", record, displays={"factor": factor})
    return [section], pair.densities if pair else (None, None)


def _section(
    image: Image,
    points: _Points,
    channel: _Channel,
    densities: Floats | None,
    options: ClusterOptions,
) -> Section:
    """One channel. Its table of points has the input's rows, unless molecules were asked for."""
    k, pattern, molecules, _ = points
    found, rows = channel.found, image.tables[k].rows
    record = _tally(found, pattern) | channel.record
    tables = {"clusters": found.table, **channel.tables}
    if molecules is None:
        listing = partial(_each_point, found, rows)
    elif options.merge_blinks:
        listing, labels = partial(_each_molecule, found, rows, molecules), molecules.labels
        columns = {"row": rows, "molecule": labels, "cluster": found.labels[labels]}
        tables["localisations"] = pd.DataFrame(columns)
    else:
        listing = partial(_each_localisation, found, rows, molecules, image.patterns[k])
        labels = found.labels[molecules.labels]
        tables["clusters"] = found.table.assign(localisations=np.bincount(labels[labels >= 0]))
    tables = {"points": partial(_with_densities, listing, densities), **tables}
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


def _tally(found: _Found, pattern: Pattern) -> Record:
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


def _each_point(found: _Found, rows: Ints) -> pd.DataFrame:
    points = found.to_frame()
    points.insert(0, "row", rows)
    return points


def _each_molecule(found: _Found, rows: Ints, molecules: Molecules) -> pd.DataFrame:
    return _each_point(found, rows[molecules.first]).assign(blinks=np.bincount(molecules.labels))


def _each_localisation(
    found: MixtureClusters, rows: Ints, molecules: Molecules, pattern: Pattern
) -> pd.DataFrame:
    own = molecules.labels
    points = labelled_frame(pattern, found.labels[own], found.probability[own])
    points.insert(0, "row", rows)
    return points.assign(molecule=own)


def _with_densities(listing: Callable[[], pd.DataFrame], densities: Floats | None) -> pd.DataFrame:
    points = listing()
    if densities is not None:
        points["relative_density"], points["partner_density"] = densities.T
    return points
