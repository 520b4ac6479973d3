"""The tests beside that of the points: of the molecules, of each region, and of a structure."""

from typing import Any, cast

import numpy as np

from ppa.analyses.analyze.inputs import Inputs
from ppa.analyses.analyze.sections import MoleculeSection, RegionSection, Section, StructureSection
from ppa.doubts import Doubt, blinking_doubt, distinct, spatial_doubts, untested_blinks
from ppa.inputs.local_nulls import regions_of
from ppa.inputs.nulls import visible_grid
from ppa.inputs.tables import name_of
from ppa.run import Run
from ppa_core.types import Floats
from ppa_estimators import (
    BlinkingTest,
    Molecules,
    blinking_test,
    region_tests,
    structure_test,
)
from ppa_estimators.sizes.corrected import contradiction
from ppa_sim import Process, WithinRegions

_OF_PAIRS = "Choose a null that keeps the clusters of each kind, such as --null toroidal."


def further_tests(inputs: Inputs, r: Floats, this: Run) -> tuple[list[Section], list[Doubt]]:
    """The sections that the inputs of one pattern call for, and the doubts."""
    options, pattern, frames = inputs.options, inputs.patterns[0], inputs.frames[0]
    settings: dict[str, Any] = {"n_sim": options.n_sim, "alpha": options.alpha, "rng": options.seed}
    settings["ordering"] = options.ordering or "area"
    sections: list[Section] = []
    test = molecules = None
    if frames is not None:
        with this.working("Simulating molecules") as (pool, progress):
            test = blinking_test(
                pattern,
                frames,
                r,
                gap=options.gap,
                null=inputs.null_of,
                executor=pool,
                progress=progress,
                **settings,
            )
        molecules = test.molecules
    points = molecules.pattern if molecules else pattern
    doubts = blinking_doubt(test.blinks if test else None)
    spatial = spatial_doubts(points, regions_of(inputs, 0), inputs.uneven_null(points))
    if test is not None:
        sections.append(_molecules(test, pattern.n, sized=inputs.is_plain and not spatial))
    if options.per_region:
        sections.append(_each_region(inputs, r, molecules, this, settings))
    if inputs.structure is not None:
        null = inputs.null_of(points) if molecules else cast(Process, inputs.null)
        with this.working("Measuring distances") as (pool, progress):
            found = structure_test(
                points, inputs.structure, null=null, executor=pool, progress=progress, **settings
            )
        subject = "molecules" if molecules else "points"
        sections.append(StructureSection(found, name_of(options.structure), subject))
    return sections, doubts + spatial


def doubts_of_pair(inputs: Inputs) -> list[Doubt]:
    """The doubts about either of two patterns that their null leaves open."""
    options, doubts = inputs.options, []
    for k, (pattern, frames) in enumerate(zip(inputs.patterns, inputs.frames, strict=True)):
        if options.null != "toroidal":
            doubts += untested_blinks(pattern, frames, _OF_PAIRS)
        if options.null != "labelling":
            doubts += spatial_doubts(pattern, regions_of(inputs, k), inputs.uneven_null(pattern, k))
    return distinct(doubts)


def _molecules(test: BlinkingTest, n: int, *, sized: bool) -> MoleculeSection:
    if test.envelope is None or test.molecules is None:
        return MoleculeSection(test, n, None, None)
    fit = test.clusters() if sized and test.envelope.above and test.blinks.found else None
    blinks, pattern = test.blinks.per_molecule(), test.molecules.pattern
    if fit and (not fit.converged or contradiction(fit.kappa, pattern.window)):
        fit = None
    return MoleculeSection(test, n, blinks, fit)


def _each_region(
    inputs: Inputs, r: Floats, molecules: Molecules | None, this: Run, settings: dict[str, Any]
) -> RegionSection:
    null, pattern = inputs.uneven_null(inputs.patterns[0]), inputs.patterns[0]
    assert isinstance(null, WithinRegions)
    with this.working("Testing each region") as (pool, progress):
        settings = settings | {"executor": pool, "progress": progress}
        table = region_tests(pattern, r, null, grid=visible_grid(inputs), **settings)
        if molecules is not None:
            own = region_tests(molecules, r, inputs.null_of(molecules.pattern), **settings)  # type: ignore[arg-type]
            own = own.set_index("region")[["p_value", "p_bh", "verdict"]].add_prefix("molecule_")
            table = table.join(own, on="region").fillna({"molecule_verdict": "too few points"})
    dim = int(np.median([each.intrinsic_dim for each in null.windows if each] or [pattern.dim]))
    return RegionSection(table, inputs.options.alpha, inputs.options.n_sim, pattern.unit, dim)
