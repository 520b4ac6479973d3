"""`ppa orientations`: where a particle's neighbours lie, and how they are turned."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ppa.effects import Outcome, files_of, group_section, image_section
from ppa.inputs.tables import input_files, name_of
from ppa.marked.particles import Oriented, read_particles
from ppa.marked.sources import Sources
from ppa.options.commands.orientations import OrientationsOptions
from ppa.options.fields import takes
from ppa.result import OrientationsResult
from ppa.run import Run, Tell, silent
from ppa.sections import Record, Section, drawn_rows
from ppa_core import Note, Surface
from ppa_core.checks import as_count, as_generator
from ppa_core.errors import collected_warnings, warn
from ppa_core.io.output.paraview import write_points, write_triangles
from ppa_core.notes import option
from ppa_core.parallel import ordered_map
from ppa_core.surfaces.drawing import Relief
from ppa_core.types import Floats, Ints
from ppa_estimators import (
    NeighborMap,
    NeighborTest,
    OrientationNull,
    RelativeOrientationTest,
    neighbor_map,
    neighbor_test,
    normal_angle_test,
    normal_angles,
    relative_orientation_test,
)
from ppa_estimators.inference.ranks import combined_p_value
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.inference.verdicts import NO_EVIDENCE
from ppa_estimators.orientations.frame_map import middle_for
from ppa_estimators.orientations.images import (
    effect_places,
    image_effects,
    null_among,
    useful_images,
)
from ppa_estimators.orientations.nulls import tested
from ppa_estimators.orientations.particles import Positions, as_axis, by_image
from ppa_estimators.orientations.relative import count_twins
from ppa_estimators.pairs.radii import reach_of

_NEIGHBOURS = 8
# An axis further than this from the normals, in degrees, is not the one that stands on them.
_ASKEW = 30
_UNIFORM = {"shuffle": "uniform", "spin": "uniform-spin"}
_PARTICLES_DRAWN = 1500


@takes(OrientationsOptions)
def orientations(options: OrientationsOptions, tell: Tell = silent) -> OrientationsResult:
    """Find where neighbours lie in a particle's own frame, and how they are turned.

    `points` is a list of particles with angles, or what `analyze` or `batch` takes with
    `rotations`. The options are the flags of `ppa orientations`.
    """
    check_level(options.n_sim, options.alpha)
    as_count(options.n_perm, option("n_perm"), minimum=1)
    with collected_warnings() as warnings:
        sources = Sources.of(options.points, options, options.group_by)
        given = read_particles(sources, options)
        particles, other = given.particles, given.other
        spins = options.null not in ("shuffle", "uniform") or particles.normals is None
        chosen = OrientationNull.of(particles, options.null, options.axis if spins else None)
        notes = list(given.notes)
        tell(notes)
        average = None if options.average is None else Path(options.average)
        middle = (0.0, 0.0, 0.0) if average is None else middle_for(average, particles.unit)
        files = [*sources.files(options.points), *input_files(options, average)]
        writes = [*_files(given), *files_of(sources)]
        this = Run("orientations", options, list(dict.fromkeys(files)), writes=writes)
        if (r_max := options.r_max) is None:
            groups = ((particles.points[rows], to) for rows, to in by_image(particles, other))
            r_max = reach_of(groups, _NEIGHBOURS)
        density = neighbor_map(particles, r_max, other=other, voxel_size=options.map_voxel)

        tests = _Tests(this, options, r_max, other)
        neighbours, relative, outcome = tests.combined(chosen)
        if (null := neighbours.null) is not chosen:
            notes.append(Note("shuffle-explains-turns"))
        if other is None and (twins := count_twins(particles, r_max)):
            warn("picked-twice", count=twins)
        standing, angles = _standing(given, chosen, tests)
        if not neighbours.significant and (name := _UNIFORM.get(null.name)):
            loose = tests.neighbours(replace(null, name=name))
            if loose.p_value <= options.alpha / 5:
                warn("shuffle-keeps-direction", p_value=loose.p_value, null=name)
        sites = _sites(neighbours, density, middle)
        sections = [sites, _relative(relative), standing, _particles(given, angles)]
        if sources.are_many:
            sections += _images(sources, chosen, tests)
    record = {
        "n": particles.n,
        "n_other": None if other is None else len(other.points),
        "n_images": len(particles.images),
        "unit": particles.unit,
        "symmetry": options.symmetry.strip().upper(),
        "r_max": float(r_max),
        "null": {"name": null.name, "axis": null.axis, "source": null.source},
        **outcome._asdict(),
    }
    displays = {"name": name_of(options.points)}
    answer = Section("answer", record, displays=displays, notes=notes, warnings=warnings)
    return this.finish(OrientationsResult, [answer, *sections])


def _files(given: Oriented) -> list[str]:
    names = ["neighbours.mrc", "sites.csv", "particles.csv", "particles.vtp"]
    if given.other is None:
        names += ["relative.csv", "turns.csv"]
    if given.surfaces:
        names += ["normals.csv", "surface.vtp"]
    return names


class _Combined(NamedTuple):
    """The tests of the neighbours' places and of their angles, and both together."""

    neighbours: NeighborTest
    relative: RelativeOrientationTest | None
    outcome: Outcome

    @property
    def significant(self) -> bool:
        return self.outcome.verdict != NO_EVIDENCE


@dataclass(frozen=True)
class _Tests:
    """With one seed all tests see the same simulations, so their p-values can be combined."""

    run: Run
    options: OrientationsOptions
    r_max: float
    other: Positions | None

    def one(self, label: str, test: Callable[..., Any], *arguments: Any, **more: Any) -> Any:
        options = self.options
        level = {"n_sim": options.n_sim, "alpha": options.alpha, "rng": options.seed}
        with self.run.working(label) as (pool, progress):
            return test(*arguments, executor=pool, progress=progress, **level, **more)

    def neighbours(self, null: OrientationNull) -> Any:
        given = null.particles, self.r_max
        return self.one("Neighbours", neighbor_test, *given, other=self.other, null=null)

    def combined(self, null: OrientationNull) -> _Combined:
        return tested(self._against, null, is_default=self.options.null is None)

    def _against(self, null: OrientationNull) -> _Combined:
        neighbours, relative = self.neighbours(null), None
        p_values = [neighbours.all_p_values()]
        if self.other is None:
            given = null.particles, self.r_max
            relative = self.one("Angles", relative_orientation_test, *given, null=null)
            p_values.append(relative.all_p_values())
        p_value = combined_p_value(p_values)
        verdict = "related" if p_value <= self.options.alpha else NO_EVIDENCE
        return _Combined(neighbours, relative, Outcome(verdict, p_value))


def _sites(test: NeighborTest, density: NeighborMap, middle: Any) -> Section:
    sites = list(map(asdict, test.sites))
    record = {"p_value": test.p_value, "sites": sites, "voxel_size": density.voxel_size}
    views = [density.projection(view) for view in ("xy", "xz", "yz")]
    files = {"neighbours.mrc": partial(density.to_mrc, average=middle)}
    tables = {"sites": test.to_frame}
    return Section("neighbours", {"neighbours": record}, tables, {"views": views}, files=files)


def _relative(test: RelativeOrientationTest | None) -> Section:
    if test is None:
        return Section("relative", {"relative": None})
    record = {
        "p_value": test.p_value,
        "above_envelope": test.mean.above,
        "below_envelope": test.mean.below,
        "turns": list(map(asdict, test.turns)),
    }
    tables = {"relative": test.mean.to_frame, "turns": test.to_frame}
    grid = test.distances, test.angles, test.observed, test.expected
    return Section("relative", {"relative": record}, tables, {"mean": test.mean, "turns": grid})


def _standing(
    given: Oriented, null: OrientationNull, tests: _Tests
) -> tuple[Section, Floats | None]:
    """The test of the angles to the normals, if there are any, and those angles."""
    particles, options = given.particles, tests.options
    if particles.normals is None:
        return Section("normals", {"normals": None}), None
    axis = as_axis("z" if options.axis is None else str(options.axis))
    shuffled, uniform = (
        tests.one("Normals", normal_angle_test, particles, axis, null=name)
        for name in ("shuffle", "uniform")
    )
    angles = normal_angles(particles, axis)
    tilt = np.median(np.minimum(angles, 180 - angles))
    has_guessed = null.source == "normals" and len(particles.group) > 1
    if has_guessed and tilt > _ASKEW and uniform.significant:
        warn("axis-askew")
    verdict = "preferred" if uniform.significant else NO_EVIDENCE
    record = {
        "verdict": "follows" if shuffled.significant else verdict,
        "p_value": shuffled.p_value,
        "p_value_uniform": uniform.p_value,
        "axis": axis,
        "median_angle": np.median(angles),
        "median_tilt": tilt,
        "share_along": np.mean(angles < 90),
    }
    shares = shuffled.to_frame().drop(columns="csr").rename(columns={"r": "angle"})
    tables = {"normals": shares.assign(uniform_lower=uniform.lower, uniform_upper=uniform.upper)}
    displays = {"standing": {"angles": angles, "shuffled": shuffled, "uniform": uniform}}
    surfaces = [given.surfaces[name] for name in particles.images]
    files = {"surface.vtp": partial(_write_surfaces, surfaces)}
    return Section("normals", {"normals": record}, tables, displays, files=files), angles


def _write_surfaces(surfaces: list[Surface], path: Path) -> None:
    starts = np.cumsum([0, *(len(each.vertices) for each in surfaces[:-1])])
    faces = [each.faces + start for each, start in zip(surfaces, starts, strict=True)]
    images = np.arange(len(faces)).repeat(list(map(len, faces)))
    vertices = np.vstack([each.vertices for each in surfaces])
    write_triangles(path, vertices, np.vstack(faces), {"image": images})


def _particles(given: Oriented, angles: Floats | None) -> Section:
    particles, matrices = given.particles, given.particles.rotations.as_matrix()
    values: dict[str, Any] = {f"axis_{name}": matrices[..., k] for k, name in enumerate("xyz")}
    values |= {"row": given.rows, "image": particles.image_numbers}
    if angles is not None:
        values |= {"normal": particles.normals, "normal_angle": angles}
    directions = matrices[drawn_rows(particles.n), :, 2]
    return Section(
        "particles",
        tables={"particles": partial(_table, given, angles)},
        displays={"scene": partial(_scene, given), "directions": directions},
        files={"particles.vtp": partial(write_points, points=particles.points, values=values)},
    )


def _table(given: Oriented, angles: Floats | None) -> pd.DataFrame:
    particles, columns = given.particles, dict[str, Any](row=given.rows)
    if particles.images != [None]:
        columns["image"] = np.array(particles.images, dtype=object)[particles.image_numbers]
    columns |= dict(zip("xyz", particles.points.T, strict=True))
    columns |= dict(zip(("qx", "qy", "qz", "qw"), particles.rotations.as_quat().T, strict=True))
    return pd.DataFrame(columns if angles is None else columns | {"normal_angle": angles})


def _scene(given: Oriented) -> Record:
    """The fullest tomogram, or a part of it."""
    particles = given.particles
    image = int(np.bincount(particles.image_numbers).argmax())
    rows: Ints = np.flatnonzero(particles.image_numbers == image)
    name, total = particles.images[image], len(rows)
    if total > _PARTICLES_DRAWN:
        away = np.linalg.norm(particles.points[rows] - particles.points[rows[0]], axis=1)
        rows = rows[np.argsort(away, kind="stable")[:_PARTICLES_DRAWN]]
    return {
        "image": name,
        "total": total,
        "points": particles.points[rows],
        "matrices": particles.rotations[rows].as_matrix(),
        "relief": Relief.of(given.surfaces[name]) if given.surfaces else None,
    }


def _images(
    sources: Sources[OrientationsOptions], null: OrientationNull, tests: _Tests
) -> list[Section]:
    particles, options, r_max, other = null.particles, tests.options, tests.r_max, tests.other
    sizes = dict(zip(particles.images, np.bincount(particles.image_numbers).tolist(), strict=True))
    useful = useful_images(null, r_max, other)
    if not sources.have_groups:
        return [image_section(sources, sizes, list(useful))]

    def measure(task: tuple[Ints, np.random.Generator]) -> Any:
        return image_effects(null_among(null, task[0]), r_max, other, options.n_sim, task[1])

    tasks = list(zip(useful.values(), as_generator(options.seed).spawn(len(useful)), strict=True))
    with tests.run.working("Each tomogram") as (pool, progress):
        measured = zip(useful, ordered_map(measure, tasks, pool, progress), strict=True)
    effects = {name: each for name, each in measured if not each.is_blank}
    members: dict[str, list[Ints]] = {}
    for entry in sources.entries:
        if entry.name in effects:
            members.setdefault(entry.group, []).append(useful[entry.name])
    outcomes = {
        name: tests.combined(null_among(null, np.concatenate(rows))).outcome
        for name, rows in members.items()
    }
    places = effect_places(r_max, particles.group, with_angles=other is None)
    listed = image_section(sources, sizes, list(effects))
    return [listed, group_section(sources, sizes, outcomes, effects, places)]
