"""The geometry of a Surface: its mesh, its paths, and the points that project onto it."""

import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist
from scipy.stats import uniform

from ppa_core import Mask, PpaError, Surface
from ppa_core.io.shapes.meshes import read_triangles
from shapes import cuboid, shell_mask, sphere
from statistical import assert_law, assert_rate
from surfaces_made import HEIGHT, WIDTH, ball, grid, ring, roll, rolled_sheet, rough_ground


def lengths(surface, points, others, reach=np.inf):
    found = np.full((len(points), len(others)), np.inf)
    first, second, length = surface.paths(points, others, reach)
    found[first, second] = length
    return found


def peer_lengths(surface, sources):
    peer = pytest.importorskip("pygeodesic.geodesic")
    exact = peer.PyGeodesicAlgorithmExact(surface.vertices, surface.faces)
    return np.array([exact.geodesicDistances(np.array([k]))[0] for k in sources])


@pytest.mark.parametrize("cells", [(1, 1), (10, 6), (40, 2)])
def test_paths_on_a_flat_sheet_are_straight(cells):
    sheet = Surface(*grid(*cells))
    points = np.vstack([sheet.sample(40, 0), sheet.vertices[::3], sheet.border.mean(axis=1)])
    np.testing.assert_allclose(lengths(sheet, points, points), cdist(points, points), atol=3e-5)


def test_paths_on_a_rolled_sheet_are_those_of_the_flat_one():
    vertices, faces = grid(200, 6)
    sheet, flat = Surface(roll(vertices), faces), Surface(vertices, faces).sample(80, 0)
    found = lengths(sheet, *np.split(sheet.project(roll(flat)), 2))
    np.testing.assert_allclose(found, cdist(*np.split(flat, 2)), rtol=0.005)
    assert (found > 5 * cdist(*np.split(roll(flat), 2))).any()  # the turns lie close together


def test_paths_on_a_sphere_are_great_circles():
    surface = ball(1, 2000)
    points, others = surface.sample(8, 0), surface.sample(200, 1)
    arcs = np.arccos(1 - cdist(points, others, "cosine"))
    np.testing.assert_allclose(lengths(surface, points, others), arcs, rtol=0.005)


def test_a_path_over_a_cube_is_straight_on_its_net():
    cube = Surface(*cuboid((0, 0, 0), (1, 1, 1)))
    assert lengths(cube, np.zeros((1, 3)), np.ones((1, 3))) == pytest.approx(5**0.5)


@pytest.mark.parametrize("seed", range(4))
def test_paths_over_rough_ground_and_round_a_hole_are_those_of_pygeodesic(seed):
    surface = Surface(*rough_ground(np.random.default_rng(seed)))
    sources = np.arange(0, len(surface.vertices), 9)
    found = lengths(surface, surface.vertices[sources], surface.vertices)
    np.testing.assert_allclose(found, peer_lengths(surface, sources), atol=1e-4)


def test_paths_on_a_thylakoid_are_those_of_pygeodesic(shared):
    surface = Surface(*read_triangles(shared / "data/cryo/thylakoid_T1S1M1.obj"))
    found = lengths(surface, surface.vertices[[3000]], surface.vertices)
    np.testing.assert_allclose(found, peer_lengths(surface, [3000]), atol=1e-4)


def test_short_cuts_give_what_all_the_paths_give(monkeypatch):
    monkeypatch.setattr("ppa_core.surfaces.paths._PAIRS_PER_BATCH", 100)
    monkeypatch.setattr("ppa_core.surfaces.paths._FIRST_BEAMS", 8)
    surface = Surface(*rough_ground(np.random.default_rng(0)))
    points, others = surface.sample(30, 0), surface.sample(50, 1)
    every, own = lengths(surface, points, others), lengths(surface, points, points)
    np.testing.assert_allclose(own, own.T)
    np.testing.assert_allclose(
        lengths(surface, points, others, 30), np.where(every <= 30, every, np.inf)
    )
    np.testing.assert_allclose(surface.distances_from(points, others), every.min(axis=0))
    nearest = surface.paths(points, None, np.inf, nearest=True)
    np.testing.assert_allclose(nearest.length, np.sort(own, axis=1)[:, 1])


def test_the_border_is_measured_along_the_surface():
    vertices, faces = grid(60, 6)
    flat = Surface(vertices, faces).sample(200, 0)
    margins = np.minimum(flat, (WIDTH, HEIGHT, 0) - flat)[:, :2].min(axis=1)
    sheet = rolled_sheet()
    np.testing.assert_allclose(sheet.boundary_distance(roll(flat)), margins, atol=0.1)
    assert sheet.surface == pytest.approx(2 * (WIDTH + HEIGHT), rel=2e-3)
    assert (ball().surface, ball().boundary_distance([(0, 0, 20)])) == (0, np.inf)


def test_circles_have_their_known_lengths():
    d = np.linspace(0, 50, 26)
    in_rectangle = 1 - (2 * (WIDTH + HEIGHT) * d - d**2) / (np.pi * WIDTH * HEIGHT)
    np.testing.assert_allclose(rolled_sheet().mean_overlap_share(d), in_rectangle, rtol=0.01)
    on_sphere = np.sinc(d / 20 / np.pi)
    np.testing.assert_allclose(ball().mean_overlap_share(d[:20]), on_sphere[:20], rtol=0.02)


@pytest.mark.slow
def test_circles_in_flat_rectangles_are_right_to_a_quarter_of_a_percent():
    d, errors = np.linspace(0, 10, 101), []
    for columns, rows in np.ndindex(4, 4):
        x, y = np.meshgrid(np.linspace(0, 100, 9 + columns), np.linspace(0, 60, 7 + rows))
        flat = np.column_stack([x.ravel(), y.ravel()])
        sheet = Surface(np.pad(flat, [(0, 0), (0, 1)]), Delaunay(flat).simplices)
        exact = 1 - (2 * (100 + 60) * d - d**2) / (np.pi * 100 * 60)
        errors.append(sheet.mean_overlap_share(d) @ d / (exact @ d) - 1)
    assert np.sqrt(np.mean(np.square(errors))) < 0.0025


def test_a_circle_does_not_depend_on_what_was_asked_before():
    first, second, d = ring(), ring(), np.linspace(0, 5, 20)
    second.mean_overlap_share(np.array([9.0]))
    np.testing.assert_array_equal(first.mean_overlap_share(d), second.mean_overlap_share(d))


def test_threads_change_no_bit_of_a_circle(monkeypatch):
    sheet, d, found = rolled_sheet(), np.linspace(0, 20, 20), []
    for threads in (1, 3):
        monkeypatch.setattr("ppa_core.surfaces.paths.thread_count", lambda threads=threads: threads)
        found.append(Surface(sheet.vertices, sheet.faces).mean_overlap_share(d))
    np.testing.assert_array_equal(*found)


def test_discs_on_a_sphere_are_caps():
    r = np.array([15.0, 8.0, 30.0])
    caps = 2 * np.pi * 400 * (1 - np.cos(r / 20))
    np.testing.assert_allclose(ball().ball_volume(ball().sample(1, 0), r)[0], caps, rtol=0.03)


def test_points_are_uniform_however_uneven_the_faces():
    vertices, faces = grid(8, 3)
    vertices[:, 0] = WIDTH * (vertices[:, 0] / WIDTH) ** 3
    x, y, _ = Surface(vertices, faces).sample(5000, 0).T
    assert_law(x, uniform(0, WIDTH).cdf)
    assert_law(y, uniform(0, HEIGHT).cdf)


def test_walks_are_straight_and_keep_points_uniform():
    sheet = rolled_sheet()
    starts = sheet.project(roll(np.array([(50.0, 30, 0)]))).repeat(50, axis=0)
    steps = np.linspace(0, 29, 50)
    ends = sheet.wander(starts, steps, 0)
    np.testing.assert_allclose(lengths(sheet, starts[:1], ends)[0], steps, atol=1e-5)
    ends = sheet.wander(sheet.sample(4000, 0), np.full(4000, 45.0), 1)
    assert_law(ends[:, 1], uniform(0, HEIGHT).cdf)
    assert_rate(
        np.linalg.norm(ring().wander(ring().sample(4000, 0), np.full(4000, 15.0), 1)[:, :2], axis=1)
        > 20,
        0.5 + 8 / (np.pi * 20),
    )


def test_normals_point_out_of_a_closed_surface_however_its_faces_were_turned():
    surface = ball()
    directions = np.random.default_rng(0).standard_normal((200, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    np.testing.assert_allclose(surface.normals_at(21 * directions), directions, atol=0.03)
    cube = Surface(*cuboid((0, 0, 0), (1, 1, 1)))
    np.testing.assert_allclose(cube.normals_at([(0.1, 0.2, -1)]), [(0, 0, -1)])


def test_particles_are_chosen_by_distance_and_side_and_not_from_beyond_the_border():
    sheet = Surface(*grid(5, 3))
    points = [(10, 10, 2), (10, 10, -2), (10, 10, 4), (-1, 10, 1), (-1, -1, 0), (0, 10, 1)]
    np.testing.assert_allclose(sheet.project(points[:4]), [(10, 10, 0)] * 3 + [(0, 10, 0)])
    np.testing.assert_allclose(sheet.heights(points[:3]), [2, -2, 4])
    assert np.flatnonzero(sheet.near(points, 3)).tolist() == [0, 1, 5]
    assert np.flatnonzero(sheet.near(points, 5, "front")).tolist() == [0, 2, 5]
    assert np.flatnonzero(sheet.near(points, 5, "back")).tolist() == [1]


def test_harmless_flaws_are_repaired_and_noted():
    vertices, faces = grid(10, 6)
    clean, rng = Surface(vertices, faces), np.random.default_rng(0)
    a, b, c = faces[30]  # one face is split at a new vertex on an edge, which a sliver seals
    vertices, m = np.vstack([vertices, (vertices[a] + 2 * vertices[b]) / 3]), len(vertices)
    faces = np.vstack([np.delete(faces, 30, axis=0), (a, m, c), (m, b, c), (a, b, m)])
    faces[::5] = faces[::5, ::-1]
    faces = np.vstack([faces, faces[:2], (a, a, b)])
    soup = vertices[faces].reshape(-1, 3) + rng.normal(0, 1e-7, (faces.size, 3))
    mended = Surface(soup, np.arange(faces.size).reshape(-1, 3))
    for told in (
        "merged: 297",
        "collapsed faces dropped: 1",
        "repeated faces dropped: 2",
        "neighbours: 1",
        "over: 25",
    ):
        assert told in mended.notes[0]
    assert (clean.notes, mended.volume, mended.surface) == (
        (),
        pytest.approx(6000),
        pytest.approx(320),
    )
    points = mended.sample(60, 0)
    np.testing.assert_allclose(lengths(mended, points, points), cdist(points, points), atol=1e-5)
    np.testing.assert_allclose(mended.normals_at(points), [(0, 0, 1)] * 60, atol=1e-6)


def test_no_path_joins_two_pieces():
    vertices, faces = sphere(10, 40)
    two = Surface(np.vstack([vertices, 1.05 * vertices]), np.vstack([faces, faces + 40]))
    assert "2 pieces" in repr(two)
    found = lengths(two, two.vertices[:1], two.vertices)[0]
    assert np.isfinite(found).tolist() == [True] * 40 + [False] * 40


def test_meshes_that_are_no_surface_are_refused_with_the_cause():
    vertices, faces = grid(6, 6)
    wall = vertices[:7] * (1, 1, 0) + (50, 0, 20)
    fin = [(21 + k, 22 + k, 49 + k) for k in range(6)]
    turn, across = np.linspace(0, 2 * np.pi, 7).repeat(7), vertices[:, 1] / 10 - 3
    radius = 20 + across * np.cos(turn / 2)
    band = np.column_stack(
        [radius * np.cos(turn), radius * np.sin(turn), across * np.sin(turn / 2)]
    )
    apart = vertices[faces].reshape(-1, 3) + np.random.default_rng(0).normal(0, 0.1, (216, 3))
    for mesh, cause in (
        ((np.vstack([vertices, wall]), np.vstack([faces, fin])), "branches"),
        ((band, faces), "only one side"),
        ((apart, np.arange(216).reshape(-1, 3)), "do not share"),
        ((vertices * (1, 0, 0), faces), "no area"),
        ((vertices[:, :2], faces), "Polygon"),
    ):
        with pytest.raises(PpaError, match=cause):
            Surface(*mesh)


@pytest.mark.parametrize(("part", "radius"), [("front", 16), ("mid", 14), ("back", 12)])
def test_a_vesicle_in_a_mask_has_two_faces_and_a_middle(part, radius):
    surface = Surface.from_mask(shell_mask(12, 16, (1, 1, 1.5)), part)
    assert (surface.volume, surface.surface) == (pytest.approx(4 * np.pi * radius**2, rel=0.02), 0)


def test_a_membrane_of_single_voxels_has_a_middle_without_holes_and_no_faces():
    mask = shell_mask(9.55, 10.45)
    middle = Surface.from_mask(mask)
    assert (middle.volume, middle.surface) == (pytest.approx(400 * np.pi, rel=0.02), 0)
    assert "grown by a voxel" in middle.notes[0]
    with pytest.raises(PpaError, match="one voxel thick"):
        Surface.from_mask(mask, "front")


def test_a_thin_skin_stays_one_closed_piece_however_much_it_is_simplified():
    skin = Surface.from_mask(Mask(np.hypot(*np.indices((12, 12, 12))[:2]) // 2 == 4), "whole")
    few = skin.simplified(40)
    assert (few.surface, few.pieces.max(), few.notes) == (0, 0, ())
    assert len(few.faces) < len(skin.faces) / 2


def test_the_picked_face_of_an_open_membrane_is_the_one_with_the_particles():
    z, _, x = np.indices((30, 40, 50))
    bent = Mask(np.abs(np.hypot(x - 25, z + 60) - 75) < 2)
    skin = Surface.from_mask(bent, "whole")
    area = 40 * 2 * 75 * np.arcsin(25 / 75)
    for picks, radius in (([(25, 20, 18)], 77), ([(25, 20, 12)], 73)):
        face = skin.part("picked", picks)
        x, _, z = face.sample(500, 0).T
        assert np.hypot(x - 25, z + 60).mean() == pytest.approx(radius, abs=0.3)
        assert face.volume == pytest.approx(area * radius / 75, rel=0.06)
        assert face.heights(picks) > 0
    with pytest.raises(PpaError, match="not a thin sheet"):
        ball().part("mid")
    with pytest.raises(PpaError, match="is open"):
        rolled_sheet().part("front")
