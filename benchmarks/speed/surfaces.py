"""An envelope of 199 simulations on a thylakoid's mesh, beside pygeodesic, and on a finer mesh."""

import json
import subprocess
import sys
from functools import partial

import numpy as np
from pygeodesic.geodesic import PyGeodesicAlgorithmExact

from measure import SHARED, peak_megabytes, print_machine, record, report, seconds, timed
from ppa import analyze
from ppa_core import Pattern, Surface, read_points, read_surface, read_window
from ppa_core.surfaces.meshing import skin
from ppa_estimators import envelope, geodesic_distances, ripley_h

DATA = SHARED / "data/cryo"
RADII, N_SIM, PEER_SOURCES = np.linspace(0.75, 75, 100), 199, 12


def thylakoid(fine: bool) -> Surface:
    """The published mesh, or the skin of the same membrane's mask, with ten times the faces."""
    if fine:
        return Surface(*skin(read_window(DATA / "thylakoid_T1S1M1.mrc.gz")))
    return read_surface(DATA / "thylakoid_T1S1M1.obj", pixel_size=0.1)


def psii(surface: Surface) -> Pattern:
    table = read_points(DATA / "thylakoid_picks.csv")
    return Pattern(table.points[table.table["class"] == "PSII"], surface, outside="snap")


def ours(fine: bool) -> list[float]:
    """The faces, the seconds with every table still to be built, and the megabytes."""
    surface = thylakoid(fine)
    envelope(psii(Surface(surface.vertices, surface.faces)), ripley_h, 1, n_sim=19)  # the kernels
    spent, _ = timed(partial(envelope, psii(surface), ripley_h, RADII, n_sim=N_SIM, rng=0))
    return [len(surface.faces), spent, peak_megabytes()]


def in_own_process(kind: str) -> list[float]:
    return json.loads(subprocess.check_output([sys.executable, __file__, kind]))


def with_pygeodesic(surface: Surface, source: int, crop: bool) -> float:
    """The time of its search alone, from one vertex, after a check of ours against it.

    It cannot stop at a radius, so at its fastest it gets only the faces that a path could reach.
    """
    vertices, part = surface.vertices, surface
    if crop:
        gaps = np.linalg.norm(vertices - vertices[source], axis=1)
        part = surface.of_faces(gaps[surface.faces].min(axis=1) <= RADII[-1])
    start = np.flatnonzero((part.vertices == vertices[source]).all(axis=1))
    peer = PyGeodesicAlgorithmExact(part.vertices, part.faces)
    spent, (theirs, _) = timed(partial(peer.geodesicDistances, start))
    near = theirs < RADII[-1] - 5  # a face may come within reach while its corners do not
    ends = Pattern(vertices[[source]], surface), Pattern(part.vertices[near], surface)
    np.testing.assert_allclose(
        geodesic_distances(*ends, r_max=RADII[-1])[0], theirs[near], atol=1e-4
    )
    return spent


def a_million_faces() -> None:
    """`analyze` of the same particles on a wavy sheet, in 1,000,000 faces and in 5,000."""
    spent = []
    for side in (51, 708):
        x, y = np.indices((side, side)).reshape(2, -1) * 1000 / (side - 1)
        corner = np.flatnonzero((x < x.max()) & (y < y.max()))[:, None, None]
        faces = (corner + np.array([[0, side, 1], [1, side, side + 1]])).reshape(-1, 3)
        vertices = np.column_stack([x, y, 40 * np.sin(x / 90) * np.cos(y / 130)])
        building, surface = timed(partial(Surface, vertices, faces))
        surface.of_faces(np.arange(99)).simplified(9)  # the kernels
        pattern = Pattern(surface.sample(1000, rng=0), surface)
        spent.append(building + timed(partial(analyze, pattern, r_max=40))[0])
    job = "`analyze` of 1,000 particles on a sheet of a million faces, to 40 nm"
    record(job, seconds(spent[1]), f"Ours on 5,000 faces: {seconds(spent[0])}")


def main() -> bool:
    print_machine()
    if not DATA.exists():
        print("Skipped: the public data in ../shared are absent.")
        return True
    faces, spent, megabytes = in_own_process("published")
    more_faces, longer, more = in_own_process("fine")
    surface, met = thylakoid(fine=False), True
    sources = np.random.default_rng(0).choice(len(surface.vertices), PEER_SOURCES, replace=False)
    n = psii(surface).n
    job = (
        f"Envelope of {n} particles on a thylakoid of {faces:,} faces, {N_SIM} simulations to 75 nm"
    )
    for crop, peer in ((False, "pygeodesic"), (True, "pygeodesic on the faces within reach")):
        each = np.mean([with_pygeodesic(surface, source, crop) for source in sources])
        scaled = f"{peer}, scaled from {PEER_SOURCES} sources"
        met &= report("The same" if crop else job, spent, scaled, each * n * (N_SIM + 1), 50)
    record(
        f"The same on {more_faces:,} faces",
        f"{seconds(longer)}, {more:.0f} MB",
        f"Ours on {faces:,}: {seconds(spent)}, {megabytes:.0f} MB",
    )
    a_million_faces()
    return met


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(ours(fine=sys.argv[1] == "fine")))
    else:
        sys.exit(not main())
