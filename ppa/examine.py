"""From an image and its design to the sections of its answer."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from ppa.design import Design
from ppa.doubts import doubt_section, on_one_face, spatial_doubts, untested_blinks
from ppa.image import Image
from ppa.report.wording import DIRECTIONS, ranges_as_text
from ppa.sections import Record, Section, pattern_record, point_map
from ppa.shape import NO_SHAPE, as_gaussian, is_sized, molecules_in, shape_section
from ppa.verdict.compared import local_pairs_of
from ppa.verdict.rule import HAS_CLUSTERS, deciding
from ppa.verdict.section import close_pairs_of, verdict_section
from ppa.verdict.two_kinds import association_of, pair_evidence, sizes_of
from ppa_core import Note, Pattern, PpaError
from ppa_core.errors import collected_warnings, warn
from ppa_core.types import Progress
from ppa_estimators import (
    BlinkingTest,
    Colocalization,
    Curve,
    Envelope,
    Estimate,
    Molecules,
    StructureTest,
    blinking_test,
    pair_correlation,
    region_tests,
    ripley_k,
    structure_test,
)
from ppa_estimators.blinking.bursts import Bursts
from ppa_estimators.groups.colocalization import PairSummary
from ppa_estimators.groups.image_tests import ImageTests, image_tests
from ppa_estimators.groups.molecules import MoleculeSummary
from ppa_estimators.inference.verdicts import ONE_PATTERN
from ppa_estimators.pairs.ripley import PairOptions, k_to_l
from ppa_sim import CSR, Process, WithinRegions

#: Gives the progress of a stage of the work, from its label.
Stages = Callable[[str], AbstractContextManager[Progress | None]]
_OF_NEAREST = "statistic", "radius", "p_value", "verdict", "ranges", "critical", "rule_critical"


def examine(
    image: Image,
    design: Design,
    rng: int,
    executor: Executor | None = None,
    stages: Stages = lambda label: nullcontext(),
    *,
    for_study: bool = False,
    compiled: Callable[[], object] = tuple,
) -> list[Section]:
    """The verdict, the size of any clusters, and all tests: of points, molecules and the rest.

    Each test starts from the seed `rng`, so none depends on which others there are. O and g are
    simulated only `for_study`, which pools them. `compiled()` waits for the sampler's kernels.
    """
    work = _Work(image, design, rng, executor, stages, compiled)
    blinking = answered = linked = None
    if (frames := image.frames[0]) is not None and image.other is None:
        test = partial(blinking_test, image.pattern, frames, design.r, gap=design.gap)
        blinking = work.run("Simulating molecules", test, null=design.chance.like)
        if for_study:
            linked = _linked(image, blinking)
        else:  # this needs no test of the localisations, and alone leaves cores idle
            answered = work.meanwhile(partial(_answer, h=None, blinking=blinking))
    tests: ImageTests = work.run(
        "Simulating",
        partial(image_tests, image.pattern, design.r, other=image.other, width=design.width),
        null=design.chance.null,
        correction=design.correction,
        metric=design.metric,
        membrane=design.membrane,
        test_g=for_study,
        association=association_of(image, design),
        local=local_pairs_of(image, design, blinking, linked) if for_study else None,
        ordering=design.ordering,
    )
    if tests.colocalization is not None:
        pair = _two_kinds(work, tests, tests.colocalization)
        return [pair, NO_SHAPE, doubt_section(_doubts_of_two(image, design))]

    molecules = blinking.molecules if blinking else None
    points, uneven = image.pattern, next(iter(design.chance.uneven), None)
    if molecules is not None:
        points, uneven = molecules.pattern, work.null_of(molecules)
    doubts = on_one_face(points)
    if design.names_null:
        doubts = spatial_doubts(points, design.regions[0], uneven)

    headline, *sizes = answered() if answered else _answer(work, tests.h, blinking, linked)
    sections = [headline, _one_kind(work, tests), *sizes]
    if design.per_region:
        sections.append(_each_region(work, molecules))
    if image.structure is not None:
        sections.append(_structure(work, molecules))
    return [*sections, doubt_section(doubts)]


@dataclass(frozen=True)
class _Work:
    image: Image
    design: Design
    rng: int
    executor: Executor | None
    stages: Stages
    compiled: Callable[[], object]

    def run(self, label: str, test: Callable[..., Any], **own: Any) -> Any:
        design = self.design
        level = {"n_sim": design.n_sim, "alpha": design.alpha, "ordering": design.ordering}
        with self.stages(label) as progress:
            return test(rng=self.rng, executor=self.executor, progress=progress, **level | own)

    def fit(self, infer: Any, *given: Any, **own: Any) -> Any:
        self.compiled()
        level = {"n_sim": self.design.n_sim, "alpha": self.design.alpha}
        with self.stages("Fitting shapes") as progress:
            return infer(*given, rng=self.rng, progress=progress, **level | own)

    def meanwhile(self, job: Callable[["_Work"], list[Section]]) -> Callable[[], list[Section]]:
        """Start a `job` on one of the threads. Gives a function that waits for it, and warns."""
        if self.executor is None:
            return partial(job, self)

        def quietly() -> tuple[list[Section], list[Note]]:
            with collected_warnings() as warnings:
                return job(replace(self, stages=lambda label: nullcontext())), warnings

        def wait() -> list[Section]:
            sections, warnings = future.result()
            for note in warnings:
                warn(note)
            return sections

        future = self.executor.submit(quietly)
        return wait

    def null_of(self, molecules: Bursts) -> Process | None:
        like = self.design.chance.like
        return like(molecules.pattern) if like else None


def _linked(image: Image, blinking: BlinkingTest | None) -> Molecules | None:
    if blinking is None or not blinking.blinks.found or blinking.blinks.problem:
        return None
    return molecules_in(image, blinking.blinks)


def _answer(
    work: _Work, h: Envelope | None, blinking: BlinkingTest | None, linked: Molecules | None = None
) -> list[Section]:
    """The sections of the verdict, of the shape of any clusters, and of any molecules."""
    image, design, shape = work.image, work.design, NO_SHAPE
    linked = linked or _linked(image, blinking)
    headline = verdict_section(image, design, h, blinking, linked)
    if headline.record["verdict"] in HAS_CLUSTERS and is_sized(image, design):
        close = headline.displays["close_pairs"] or close_pairs_of(image, design, blinking, linked)
        shape = shape_section(image, design, linked, close, work.fit)
    if blinking is None:
        return [headline, shape]
    return [headline, shape, _molecules(blinking, linked, image, headline.record | shape.record)]


def _points(
    work: _Work, tests: ImageTests, record: Record, more: dict[str, Any], **parts: Any
) -> Section:
    """What one kind and two have in common. `more` are further columns of the curves."""
    pattern, design, h = work.image.pattern, work.design, tests.h
    excess = h.observed.values - (h.simulated.mean(axis=0) if design.is_uneven else 0)
    shared = {
        **pattern_record(pattern),
        "correction": tests.k.correction,
        "intensity": pattern.intensity,
        "null": design.chance.description,
        "null_is_uneven": design.is_uneven,
        "r_max": h.r.max(),
        "g_width": design.width,
        "ordering": h.ordering,
        "alternative": h.alternative,
        "untested_radii": h.r[~h.tested],
        "above_envelope": h.above,
        "below_envelope": h.below,
        "aggregation": asdict(replace(h.observed, values=excess).peak()) if h.above else None,
    }
    tables = {"curves": partial(_curves, tests, more), **parts["tables"]}
    displays = {
        "h": h,
        "k": tests.k,
        "g": tests.g,
        "k_is_drawn": tests.k_is_drawn,
        **parts["displays"],
    }
    terms = {"summary": replace(tests.summary, counted=design.counted), **parts.get("terms", {})}
    return Section("points", record | shared, tables, displays, terms=terms)


def _curves(tests: ImageTests, more: dict[str, Any]) -> pd.DataFrame:
    bands = tests.h.to_frame().drop(columns=["r", "value", "csr"]).add_prefix("H_")
    curves = tests.k, k_to_l(tests.k), tests.h.observed, tests.g
    values = tests.k.to_frame()[["r"]].assign(**{curve.name: curve.values for curve in curves})
    return values.join(bands).assign(**more)


def _by_function(frames: Mapping[str, Callable[[], pd.DataFrame]]) -> pd.DataFrame:
    made = {name: frame() for name, frame in frames.items()}
    return pd.concat(made, names=["function"]).reset_index(level=0)


def _one_kind(work: _Work, tests: ImageTests) -> Section:
    nearest, uneven = tests.nearest, _inhomogeneous(work.image, work.design)
    record = {
        "envelope": {"verdict": ONE_PATTERN[tests.h.side], "p_value": tests.h.p_value},
        "n_other": None,
        "nearest": {
            name: {key: getattr(each, key) for key in _OF_NEAREST} for name, each in nearest.items()
        },
    }
    return _points(
        work,
        tests,
        record,
        {f"{curve.name}_inhom": curve.values for curve in uneven},
        tables={"nearest": partial(_by_function, {k: t.to_frame for k, t in nearest.items()})},
        displays={"nearest": nearest, "inhomogeneous_g": uneven[-1] if uneven else None},
    )


def _inhomogeneous(image: Image, design: Design) -> list[Curve]:
    """K, L and g relative to the image of the density, or to an estimate in blocks."""
    uneven: PairOptions = {"intensity": image.density}
    if design.even_within is not None:
        uneven = {"intensity": "estimated", "bandwidth": design.even_within}
    if uneven["intensity"] is None or design.metric != "euclidean" or design.membrane:
        return []
    try:
        k = ripley_k(image.pattern, design.r, **uneven)
        g = pair_correlation(image.pattern, design.r, width=design.width, **uneven)
    except PpaError as error:
        warn("no-inhomogeneous-k", cause=error.note)
        return []
    return [k, k_to_l(k), g]


def _two_kinds(work: _Work, tests: ImageTests, found: Colocalization) -> Section:
    other = cast(Pattern, work.image.other)
    association, simulated = found.association, found.simulated
    decided = deciding(evidence := pair_evidence(found), work.design.alpha)
    record = {
        "verdict": decided["verdict"],
        "p_value": decided["p_value"],
        "decided_by": decided["test"],
        "evidence": evidence,
        "n_other": other.n,
        "colocalization": {
            "verdict": found.verdict,
            **sizes_of(association),
            "simulated": {"verdict": simulated.verdict, "p_value": simulated.p_value},
            "null": work.design.chance.description,
            "clustered": found.clustered,
            "n_other_dropped": other.n_dropped,
            "n_other_snapped": other.n_snapped,
            "tests": found.rows(),
        },
    }
    nearest = {
        f"G, {way}": partial(test.to_frame().assign, null=test.simulated.mean(axis=0))
        for way, test in zip(DIRECTIONS, found.nearest, strict=True)
    }
    means = [np.append(each.observed, each.simulated) for each in found.mean_distance]
    tables: dict[str, Any] = {
        "nearest": partial(_by_function, nearest),
        "tests": ranges_as_text(found.to_frame(), "closer_at", "further_at"),
    }
    if association is not None:
        tables["close_pairs"] = association.to_frame
    displays = {"nearest": found.nearest, "means": means, "association": association}
    terms = {"pair": PairSummary.of(tests)}
    return _points(work, tests, record, {}, tables=tables, displays=displays, terms=terms)


def _doubts_of_two(image: Image, design: Design) -> list[Note]:
    """The doubts about either pattern that their null leaves open."""
    if not design.names_null:
        return [doubt for pattern in image.patterns for doubt in on_one_face(pattern)]
    doubts, uneven = [], design.chance.uneven
    for k, (pattern, frames) in enumerate(zip(image.patterns, image.frames, strict=True)):
        if design.pair_null != "toroidal":
            doubts += untested_blinks(pattern, frames, Note("name-no-null"))
        if design.pair_null != "labelling":
            null = uneven[k] if uneven else None
            doubts += spatial_doubts(pattern, design.regions[k], null)
    return doubts


def _molecules(
    found: BlinkingTest, linked: Molecules | None, image: Image, headline: Record
) -> Section:
    """Their test and their number. Where nothing blinks, none are `linked`."""
    test, blinks, n, count, bursts = found.envelope, found.blinks, image.pattern.n, Estimate(), None
    curves = pd.DataFrame(columns=["r", "K", "H", "H_lower", "H_upper"], dtype=float)
    if test is not None and found.molecules is not None and found.k is not None:
        count = linked.count if linked else Estimate(n, n, n)
        bursts = partial(point_map, found.molecules.pattern)
        values = found.k.r, found.k.values, test.observed.values, test.lower, test.upper
        curves = pd.DataFrame(dict(zip(curves, values, strict=True)))
    shape = linked and headline["shape"]
    record = {
        "verdict": headline["verdict"],
        "p_value": headline["p_value"],
        "gap": found.gap,
        "problem": blinks.problem,
        # Without blinks the error is unknown, and only clusters can hide the returns to a site.
        "may_be_sites": blinks.may_be_sites
        and (blinks.found or headline["verdict"] in HAS_CLUSTERS),
        "above_envelope": test.above if test else [],
        "below_envelope": test.below if test else [],
        "error": blinks.error if test and blinks.found else None,
        "siblings": blinks.siblings if test else None,
        **Estimate(n / count.value, n / count.upper, n / count.lower).named("blinks"),
        **count.named("n"),
        "clusters": shape and as_gaussian(shape, image.pattern.dim),
    }
    return Section(
        "molecules",
        {"molecules": record},
        {"molecules": curves, "gaps": found.to_frame()},
        {"blinks": blinks, "molecule_h": test, "bursts": bursts},
        terms={"molecules": MoleculeSummary.of(found)},
    )


def _each_region(work: _Work, molecules: Bursts | None) -> Section:
    pattern, design = work.image.pattern, work.design
    null = cast(WithinRegions, design.chance.uneven[0])
    test = partial(region_tests, pattern, design.r, null, grid=design.grid)
    table = work.run("Testing each region", test)
    if molecules is not None:
        like = cast(WithinRegions, work.null_of(molecules))
        own = work.run("Testing each region", partial(region_tests, molecules, design.r, like))
        own = own.set_index("region")[["p_value", "p_bh", "verdict"]].add_prefix("molecule_")
        table = table.join(own, on="region").fillna({"molecule_verdict": "too few points"})
    dim = int(np.median([each.intrinsic_dim for each in null.windows if each] or [pattern.dim]))
    record = {"regions": table.to_dict("records")}
    return Section("regions", record, {"regions": table}, {"region_dim": dim})


def _structure(work: _Work, molecules: Bursts | None) -> Section:
    points = molecules.pattern if molecules else work.image.pattern
    null = work.design.chance.null if work.design.names_null else None
    if work.design.names_null and molecules is not None:
        null = work.null_of(molecules) or CSR(points.n)
    test = partial(structure_test, points, work.image.structure)  # type: ignore[arg-type]
    own = work.null_of(molecules) if molecules else next(iter(work.design.chance.uneven), None)
    regions = own.labels if isinstance(own, WithinRegions) else None
    found: StructureTest = work.run("Measuring distances", test, null=null, regions=regions)
    record = found.finding | {
        "of": "molecules" if molecules else "points",
        "median_distance": np.median(found.distances),
        "n_inside": np.count_nonzero(found.distances < 0),
    }
    terms: dict[str, Any] = {"zones": found.zones}
    if (shares := found.envelope) is not None:
        terms = {"structure": np.vstack([shares.observed.values, shares.simulated]) * points.n}
    return Section(
        "structure",
        {"structure": record},
        {"structure": found.to_frame()},
        {"structure": replace(found, distances=np.empty(0))},
        terms=terms,
    )
