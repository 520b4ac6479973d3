"""`ppa orientations`: where a particle's neighbours lie, and how they are turned."""

from dataclasses import replace
from pathlib import Path

from ppa.analyses.orientations.groups import image_sections
from ppa.analyses.orientations.pairs import pair_section, sites_of
from ppa.analyses.orientations.scene import particle_section
from ppa.analyses.orientations.standing import standing_section
from ppa.analyses.orientations.trials import Trials, nulls_of, relative_section, site_section
from ppa.effects import files_of
from ppa.inputs.tables import input_files, name_of
from ppa.marked.particles import Oriented, read_particles
from ppa.marked.sources import Sources
from ppa.options.commands.orientations import OrientationsOptions
from ppa.options.fields import takes
from ppa.result import OrientationsResult
from ppa.run import Run, Tell, silent
from ppa.sections import Section
from ppa_core.checks import as_count
from ppa_core.errors import collected_warnings, warn
from ppa_core.io.output.progress import watched
from ppa_core.notes import option
from ppa_estimators import (
    OrientationNull,
    neighbor_map,
)
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.inference.verdicts import NO_EVIDENCE
from ppa_estimators.orientations.frame_map import middle_for
from ppa_estimators.orientations.particles import by_image, check_neighbours
from ppa_estimators.pairs.radii import reach_of

_NEIGHBOURS = 8
_UNIFORM = {"shuffle": "uniform", "spin": "uniform-spin"}


@takes(OrientationsOptions)
def orientations(options: OrientationsOptions, tell: Tell = silent) -> OrientationsResult:
    """Test how particles are placed and rotated relative to their neighbours.

    The particles need orientations. A particle list from subtomogram averaging has them as angles.
    For other points, give `rotations`. A particle's frame is the coordinate system of the average.

    The options are the flags of `ppa orientations`. Each takes the flag's text or a Python object.
    No file is written unless `out` is given.

    Returns
    -------
    OrientationsResult
        The `verdict` and its `p_value`, the map of neighbours, and tables of pairs and chains.

    Examples
    --------
    >>> result = ppa.orientations("run_data.star", symmetry="C6", r_max=40)  # doctest: +SKIP
    >>> print(result)  # doctest: +SKIP
    """
    check_level(options.n_sim, options.alpha)
    as_count(options.n_perm, option("n_perm"), minimum=1)
    with collected_warnings() as warnings:
        sources = Sources.of(options.points, options, options.group_by)
        given = read_particles(sources, options)
        particles, other = given.particles, given.other
        if (r_max := options.r_max) is None:
            groups = ((particles.points[rows], to) for rows, to in by_image(particles, other))
            r_max = reach_of(groups, _NEIGHBOURS)
        check_neighbours(particles, r_max, other, options.n_sim)
        with watched("Choosing the null", options.progress):
            nulls, asked = nulls_of(given, options), sites_of(options)
        notes = list(given.notes)
        average = None if options.average is None else Path(options.average)
        middle = (0.0, 0.0, 0.0) if average is None else middle_for(average, particles.unit)
        files = [*sources.files(options.points), *input_files(options, average)]
        writes = [*_files(given), *files_of(sources)]
        this = Run("orientations", options, list(dict.fromkeys(files)), writes=writes)
        density = neighbor_map(particles, r_max, other=other, voxel_size=options.map_voxel)

        trials = Trials(this, options, r_max, other)
        neighbours, relative, outcome = trials.decided(nulls)
        null = neighbours.null
        if not neighbours.significant:
            _try_uniform(null, trials)
        if options.null is not None and OrientationNull.of(particles).has_computed_turns:
            warn("turns-computed")
        standing, angles = standing_section(given, nulls[0], trials)
        contact = relative.contact if relative and outcome.verdict != NO_EVIDENCE else None
        sections = [
            site_section(neighbours, density, middle),
            relative_section(relative),
            pair_section(given, asked, contact, nulls[0], trials),
            standing,
            particle_section(given, angles),
        ]
        if sources.are_many:
            sections += image_sections(sources, _for_groups(null, nulls), trials)
    record = {
        "n": particles.n,
        "n_other": None if other is None else len(other.points),
        "n_images": len(particles.images),
        "unit": particles.unit,
        "symmetry": options.symmetry.strip().upper(),
        "r_max": float(r_max),
        "null": {"name": null.name, "axis": null.axis, "source": null.source, "keeps": null.keeps},
        "explained_by": None if outcome.verdict != NO_EVIDENCE else _cause(null, nulls, trials),
        **outcome._asdict(),
    }
    displays = {"name": name_of(options.points)}
    answer = Section("answer", record, displays=displays, notes=notes, warnings=warnings)
    return this.finish(OrientationsResult, [answer, *sections])


def _for_groups(null: OrientationNull, nulls: list[OrientationNull]) -> OrientationNull:
    """Groups must not differ by a cause that the verdict allows for, so take the fullest spin."""
    fullest = [each for kept in ("tubes", "direction") for each in nulls if each.keeps == kept]
    return fullest[0] if fullest and "spin" in (null.name, nulls[0].name) else null


def _try_uniform(null: OrientationNull, trials: Trials) -> None:
    """Warn of order that all particles share, as in one crystal, which a permutation keeps."""
    if null.keeps is None and (name := _UNIFORM.get(null.name)):
        loose = trials.neighbours(replace(null, name=name))
        if loose.p_value <= trials.options.alpha / 5:
            warn("shuffle-keeps-direction", p_value=loose.p_value, null=name)


def _cause(null: OrientationNull, nulls: list[OrientationNull], trials: Trials) -> str | None:
    """What explains the neighbours' likeness, if `null` is not rejected but a simpler one was."""
    if trials.options.null is not None:
        return None
    if null.keeps == "turns":
        return "computed turns"
    if null.keeps == "tubes":
        return "tubes"
    if null.axis is None:
        return None if null is nulls[0] else "depth" if nulls[0].axis is None else "direction"
    if null is not nulls[0] and nulls[0].source == null.source:
        return "direction"
    is_known = null.source in ("normals", "sheet") or null is not nulls[0]
    shuffle = OrientationNull(null.particles, "shuffle")
    return "axis" if is_known or trials.decided([shuffle]).significant else None


def _files(given: Oriented) -> list[str]:
    names = ["neighbours.mrc", "sites.csv", "pairs.csv", "particles.csv", "particles.vtp"]
    if given.other is None:
        names += ["relative.csv", "turns.csv", "chains.csv"]
    if given.surfaces:
        names += ["normals.csv", "surface.vtp"]
    return names
