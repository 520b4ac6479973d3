"""`ppa marks`: the test of the values that points carry, or of all pairs of their types."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ppa.effects import Outcome, files_of, group_section, image_section
from ppa.inputs.tables import name_of
from ppa.marked.marks import TYPES, Marks, read_marks
from ppa.marked.sources import Sources
from ppa.nulls.checks import check_regions
from ppa.options.commands.marks import MarksOptions
from ppa.options.fields import takes
from ppa.result import MarksResult
from ppa.run import Run, Tell, silent
from ppa.sections import Record, Section, drawn_rows, point_map
from ppa_core import Mask, Note, Pattern, PpaError, Surface
from ppa_core.checks import as_count, as_generator, check_choice
from ppa_core.errors import collected_warnings, warn
from ppa_core.notes import option
from ppa_core.types import Floats
from ppa_estimators import CrossK, MarkTest, TypePairs, cross_k_matrix
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.marks.defaults import TYPE_RADII, VALUE_RADII, neighbour_radii
from ppa_estimators.marks.images import (
    PooledMarks,
    Simulations,
    pooled_mark_test,
    pooled_type_pairs,
)
from ppa_estimators.marks.type_pairs import NULLS
from ppa_estimators.pairs.limits import check_pairs
from ppa_estimators.pairs.radii import even_radii

_PAIRS_DRAWN = 5


@takes(MarksOptions)
def marks(options: MarksOptions, tell: Tell = silent) -> MarksResult:
    """Test which types of points lie together, or whether neighbours have similar values.

    A mark is what a point carries: a type such as its gene, or a value such as its brightness.
    The marks of a Pattern are taken as values if they are floats, and otherwise as types.

    The options are the flags of `ppa marks`. Each takes the flag's text or a Python object.
    No file is written unless `out` is given.

    Returns
    -------
    MarksResult
        The `verdict` and its `p_value`. For types, the table "pairs" has a row for each pair.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> first = rng.random((100, 2))
    >>> x, y = np.vstack([first, first + rng.normal(0, 0.003, first.shape)]).T
    >>> ppa.marks({"x": x, "y": y, "gene": ["A"] * 100 + ["B"] * 100}, n_sim=99).verdict
    'related'
    """
    _check(options)
    with collected_warnings() as warnings:
        sources = Sources.of(options.points, options, options.group_by)
        given = read_marks(sources, options)
        _check_kind(options, given.kind)
        if given.kind == TYPES and options.named_null is None and options.n_radii is not None:
            warn("idle-n-radii")
        writes = ["curves.csv", *files_of(sources)]
        if given.kind == TYPES:
            writes += ["pairs.csv", "effects.csv", "p_adjusted.csv"]
        this = Run("marks", options, sources.files(options.points), writes=writes)
        with this.working("Testing the marks") as (pool, progress):
            rng = as_generator(options.seed)
            simulations = Simulations(options.metric, options.n_sim, rng, pool, progress)
            pooled = _tested(given, options, simulations, are_many=sources.are_many)
        if isinstance(test := pooled.test, TypePairs):
            cross = None if sources.are_many else _cross_k(given, test, options)
            found = _types(test, cross, options.max_curves)
        else:
            found = _values(test, given)
    sections = [replace(_input(given, options), notes=sources.notes, warnings=warnings), found]
    if sources.are_many:
        own = zip(given.images, pooled.effects, strict=True)
        effects = {name: each for name, each in own if not each.is_blank}
        sections.append(image_section(sources, given.sizes, list(effects)))
        if sources.have_groups:
            outcomes = {name: Outcome(t.verdict, t.p_value) for name, t in pooled.groups.items()}
            parts = sources, given.sizes, outcomes, effects, pooled.places
            sections.append(group_section(*parts, is_simulated=test.n_sim > 0))
    return this.finish(MarksResult, sections)


def _check(options: MarksOptions) -> None:
    check_choice(options.null or NULLS[0], "null", NULLS)
    check_level(options.n_sim, options.alpha)
    as_count(options.n_perm, option("n_perm"), minimum=1)
    as_count(options.max_curves, option("max_curves"), minimum=1)
    check_regions(options, by_default=options.named_null is None)
    if options.is_local and options.null == "toroidal":
        raise PpaError("toroidal-and-local-null")


def _check_kind(options: MarksOptions, kind: str) -> None:
    for name in ("width",) if kind == TYPES else ("null", "min_count", "max_curves"):
        if getattr(options, name) not in (getattr(MarksOptions, name), "labelling"):
            raise PpaError("not-for-these-marks", option=option(name), kind=kind)


def _tested(
    given: Marks, options: MarksOptions, simulations: Simulations, *, are_many: bool
) -> PooledMarks[TypePairs] | PooledMarks[MarkTest]:
    images, r, alpha = list(given.images.values()), _radii(given, options), options.alpha
    is_simulated = given.kind != TYPES or options.named_null is not None
    if options.r_max is not None:  # one dense clump must not make the default radii fail
        for image in images:
            check_pairs(image.pattern.points, None, r.max(), options.n_sim if is_simulated else 0)
    if given.kind == TYPES:
        return pooled_type_pairs(
            images,
            r,
            simulations,
            null=options.named_null,
            min_count=options.min_count,
            alpha=alpha,
            with_effects=are_many,
        )
    width = 2 * r[0] if options.width is None else options.width
    return pooled_mark_test(
        images, r, simulations, width=width, null=options.named_null, alpha=alpha
    )


def _radii(given: Marks, options: MarksOptions) -> Floats:
    count = (
        (TYPE_RADII if given.kind == TYPES else VALUE_RADII)
        if options.n_radii is None
        else options.n_radii
    )
    if options.r_max is not None:
        return even_radii(options.r_max, count)
    return neighbour_radii((image.pattern for image in given.images.values()), count)


def _fullest(given: Marks) -> tuple[str, Pattern]:
    patterns = ((name, image.pattern) for name, image in given.images.items())
    return max(patterns, key=lambda each: each[1].n)


def _input(given: Marks, options: MarksOptions) -> Section:
    _, pattern = _fullest(given)
    record = {
        "kind": given.kind,
        "column": given.column,
        "n": sum(image.pattern.n for image in given.images.values()),
        "n_images": len(given.images),
        "dim": pattern.dim,
        "unit": pattern.unit,
        "null": options.named_null,
    }
    is_surface = isinstance(pattern.window, Surface)
    displays = {"name": name_of(options.points), "where": given.where, "on_surface": is_surface}
    return Section("input", record, displays=displays)


def _values(test: MarkTest, given: Marks) -> Section:
    moran = test.tests["moran"]
    record = {
        "r_max": moran.r.max(),
        "verdict": test.verdict,
        "p_value": test.p_value,
        "width": moran.observed.width,
        "tests": {
            name: {"p_value": t.p_value, "above_envelope": t.above, "below_envelope": t.below}
            for name, t in test.tests.items()
        },
    }
    displays = {"envelopes": test.tests, "map": partial(_map, *_fullest(given))}
    return Section("values", record, {"curves": test.to_frame}, displays)


def _map(name: str, pattern: Pattern) -> Record:
    values = np.asarray(pattern.marks)[drawn_rows(pattern.n)]
    return {"image": name, "points": point_map(pattern), "values": values}


def _types(test: TypePairs, cross: CrossK | None, max_curves: int) -> Section:
    pairs, names = test.to_frame().astype({"first": str, "second": str}), list(map(str, test.types))
    record = {
        "r_max": test.r.max(),
        "verdict": test.verdict,
        "p_value": test.p_value,
        "types": names,
        "counts": test.counts,
        "left_out": list(map(str, test.left_out)),
        "n_pairs": int(pairs["p_value"].count()),
        "n_undecided": int(pairs["p_value"].isna().sum()),
        "pairs": pairs[pairs["p_adjusted"] <= test.alpha].to_dict("records"),
    }
    tables: dict[str, Any] = {
        "pairs": pairs,
        "effects": partial(_matrix, test.effects, names),
        "p_adjusted": partial(_matrix, test.adjusted_p_values, names),
        "curves": partial(_curves, test, cross, max_curves),
    }
    clearest, from_zero = {}, slice(None) if test.inner is None else test.inner == 0
    for first, second in pairs.head(_PAIRS_DRAWN)[["first", "second"]].to_numpy():
        cell = names.index(first), names.index(second)
        ratios = (test.observed[cell] + 0.5) / (test.expected[cell] + 0.5)
        clearest[f"{first}, {second}"] = np.log2(ratios)[from_zero]
    displays = {"r": test.r[from_zero], "heat_map": test.heat_map(), "clearest": clearest}
    cut = [Note("clearest-curves", kept=max_curves, pairs=len(pairs))]
    return Section("types", record, tables, displays, cut if len(pairs) > max_curves else [])


def _matrix(values: Floats, names: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(values, columns=np.array(names, dtype=object))
    table.insert(0, "first", np.array(names, dtype=object), allow_duplicates=True)
    return table


def _curves(test: TypePairs, cross: CrossK | None, most: int) -> pd.DataFrame:
    names = np.array(list(map(str, test.types)), dtype=object)
    is_kept = np.zeros(test.scores.shape, bool)
    is_kept[tuple(ends[:most] for ends in test.clearest_first())] = True
    a, b = np.nonzero(is_kept)
    rows, k = np.nonzero((test.observed[a, b] + test.expected[a, b] > 0) | (test.null is not None))
    a, b = a[rows], b[rows]
    curves = {"first": names[a], "second": names[b], "r": test.r[k]}
    curves |= {"observed": test.observed[a, b, k], "expected": test.expected[a, b, k]}
    if test.inner is not None:
        curves["beyond"] = test.inner[k]
    if cross is not None:
        curves |= {"K": cross.values[a, b, k], "csr": cross.csr[k]}
    return pd.DataFrame(curves)


def _cross_k(given: Marks, pairs: TypePairs, options: MarksOptions) -> CrossK | None:
    """That of the tested types. Paths in a mask have no weights that would serve all at once."""
    _, pattern = _fullest(given)
    if isinstance(pattern.window, Mask) and options.metric != "euclidean":
        return None
    tested = pd.Series(np.asarray(pattern.marks)).isin(pairs.types).to_numpy()
    return cross_k_matrix(pattern.subset(tested), pairs.r, metric=options.metric)
