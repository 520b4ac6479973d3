"""The particles themselves, as a table, a file for ParaView and a picture."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ppa.marked.particles import Oriented
from ppa.sections import Record, Section, drawn_rows
from ppa_core.io.output.paraview import write_points
from ppa_core.surfaces.drawing import Relief
from ppa_core.types import Floats, Ints

_PARTICLES_DRAWN = 1500


def particle_section(given: Oriented, angles: Floats | None) -> Section:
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
