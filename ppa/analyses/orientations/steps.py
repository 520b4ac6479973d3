"""From a list of particles to the tests of their orientations."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ppa.analyses.orientations.findings import OrientationFindings, Standing
from ppa.analyses.orientations.inputs import Oriented, oriented
from ppa.inputs.tables import input_files, name_of
from ppa.options.commands.orientations import OrientationsOptions
from ppa.options.fields import takes
from ppa.result import OrientationsResult
from ppa.run import Run, Tell, silent
from ppa_core.errors import collected_warnings
from ppa_estimators import (
    OrientationNull,
    neighbor_map,
    neighbor_test,
    normal_angle_test,
    normal_angles,
    relative_orientation_test,
)
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.orientations.frame_map import middle_for
from ppa_estimators.orientations.particles import Positions, as_axis, by_image
from ppa_estimators.orientations.relative import count_twins
from ppa_estimators.pairs.reach import reach_of

_NEIGHBOURS = 8
# An axis further than this from the normals, in degrees, is not the one that stands on them.
_ASKEW = 30
_UNIFORM = {"shuffle": "uniform", "spin": "uniform-spin"}
_SHARED = (
    "Warning: Neighbours do gather more than with uniformly random angles (p = {:.3g}). So the "
    "particles share a direction, as in one crystal or from the missing wedge, and shuffling "
    "keeps that. --null {} gives the sites."
)


@takes(OrientationsOptions)
def orientations(options: OrientationsOptions) -> OrientationsResult:
    """Find where neighbours lie in a particle's own frame, and how they are turned.

    `points` is a list of particles with angles, or what `analyze` takes with `rotations`. The
    options are the flags of `ppa orientations`.
    """
    return run(options, silent)


def run(options: OrientationsOptions, tell: Tell) -> OrientationsResult:
    check_level(options.n_sim, options.alpha)
    with collected_warnings() as cautions:
        given = oriented(options)
        particles, other = given.particles, given.other
        tell("\n".join(given.notes))
        spins = options.null not in ("shuffle", "uniform") or particles.normals is None
        null = OrientationNull.of(particles, options.null, options.axis if spins else None)
        average = None if options.average is None else Path(options.average)
        middle = (0.0, 0.0, 0.0) if average is None else middle_for(average, particles.unit)
        files = input_files(options, options.points, options.other, options.window, average)
        ahead = {"normals": particles.normals is not None, "relative": other is None}
        this = Run("orientations", options, files, seed=options.seed, ahead=ahead)
        if (r_max := options.r_max) is None:
            partners = None if other is None else Positions.of(other)
            groups = ((particles.points[rows], to) for rows, to in by_image(particles, partners))
            r_max = reach_of(groups, _NEIGHBOURS)
        density = neighbor_map(particles, r_max, other=other, voxel_size=options.map_voxel)

        def tested(label: str, test: Any, *arguments: Any, **more: Any) -> Any:
            # With one seed all tests see the same simulations, so their p-values can be combined.
            level = {"n_sim": options.n_sim, "alpha": options.alpha, "rng": options.seed}
            with this.working(label) as (pool, progress):
                return test(
                    particles, *arguments, executor=pool, progress=progress, **level, **more
                )

        neighbours = tested("Neighbours", neighbor_test, r_max, other=other, null=null)
        relative = standing = None
        if other is None:
            relative = tested("Angles", relative_orientation_test, r_max, null=null)
        if particles.normals is not None:
            axis = as_axis("z" if options.axis is None else str(options.axis))
            tests = (
                tested("Normals", normal_angle_test, axis, null=n) for n in ("shuffle", "uniform")
            )
            standing = Standing(axis, normal_angles(particles, axis), *tests)
        cautions += _cautions(given, null, standing, r_max)
        if not neighbours.significant and (name := _UNIFORM.get(null.name)):
            loose = tested(
                "Neighbours", neighbor_test, r_max, other=other, null=replace(null, name=name)
            )
            cautions += [_SHARED.format(loose.p_value, name)] * (loose.p_value <= options.alpha / 5)
        findings = OrientationFindings(
            name_of(options.points),
            particles,
            given.rows,
            given.surface,
            options.symmetry.strip().upper(),
            None if other is None else len(other.points),
            density,
            middle,
            neighbours,
            relative,
            standing,
            given.notes,
            cautions,
        )
    return this.finish(OrientationsResult, findings)


def _cautions(
    given: Oriented, null: OrientationNull, standing: Standing | None, r_max: float
) -> list[str]:
    cautions, particles = [], given.particles
    if twins := given.other is None and count_twins(particles, r_max):
        cautions.append(
            f"Warning: {twins:,} pair(s) of particles nearly share both position and orientation, "
            "as one particle does that was picked twice. That alone makes orientations look "
            "related, so remove the duplicates."
        )
    has_guessed = null.source == "normals" and len(particles.group) > 1
    if has_guessed and standing and standing.tilt > _ASKEW and standing.uniform.significant:
        cautions.append(
            "Warning: The axis z does not stand on the surface, so a spin about it may be rejected "
            "for the surface alone. Give the axis that does (--axis)."
        )
    return cautions
