"""How the particles stand on their surface."""

from functools import partial
from pathlib import Path

import numpy as np

from ppa.analyses.orientations.trials import Trials
from ppa.marked.particles import Oriented
from ppa.sections import Section
from ppa_core import Surface
from ppa_core.errors import warn
from ppa_core.io.output.paraview import write_triangles
from ppa_core.types import Floats
from ppa_estimators import (
    OrientationNull,
    normal_angle_test,
    normal_angles,
)
from ppa_estimators.inference.verdicts import NO_EVIDENCE
from ppa_estimators.orientations.particles import as_axis

# An axis further than this from the normals, in degrees, is not the one that stands on them.
_ASKEW = 30


def standing_section(
    given: Oriented, null: OrientationNull, tests: Trials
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
    has_guessed = options.null is not None and null.source == "normals" and len(particles.group) > 1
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
