import itertools
from fractions import Fraction

import numba
import numpy as np
import pytest
import shapely
import sympy
from hypothesis import given, strategies as st
from scipy.sparse import csr_array
from scipy.spatial import Delaunay, cKDTree
from scipy.spatial.transform import Rotation

import shapes
import voronoi_twins as twins
from ppa_core import Box, Mask, Mesh, Pattern, Polygon, PpaError
from ppa_estimators import voronoi_tessellation, voronoi_volumes
from ppa_estimators.voronoi.cells import _exact, _near_ties, sites

DIMS = pytest.mark.parametrize("dim", [2, 3])
HOLED = Polygon([(0, 0), (10, 0), (10, 4), (4, 4.1), (10, 4.2), (9, 10), (0, 8)],
                [[(1, 1), (3, 1), (3, 3), (1, 3)], [(5, 7), (5.05, 7), (5, 7.05)]])  # fmt: skip


def unit_box(dim):
    return Box([0] * dim, [1] * dim)


def uniform(n, window, seed=0):
    return Pattern(window.sample(n, seed), window)


def lattice(side, dim):
    return np.array(list(itertools.product(range(side), repeat=dim))) + 0.5


def simplex_volumes(points, simplices):
    edges = points[simplices[:, 1:]] - points[simplices[:, :1]]
    return np.abs(np.linalg.det(edges)) / (2 if points.shape[1] == 2 else 6)


@given(st.data(), st.sampled_from([2, 3]), st.sampled_from([2, 5, 10, 1000]))
def test_volumes_match_qhull_also_with_ties_duplicates_and_points_on_walls(data, dim, steps):
    positions = st.lists(st.integers(0, steps), min_size=dim, max_size=dim)
    points = np.array(data.draw(st.lists(positions, min_size=1, max_size=20))) / steps
    found = voronoi_volumes(Pattern(points, unit_box(dim)))
    np.testing.assert_allclose(found, twins.volumes(points, unit_box(dim)), rtol=1e-9)


@DIMS
def test_volumes_match_qhull_where_dense_clusters_meet_empty_space(dim):
    rng, box = np.random.default_rng(dim), unit_box(dim)
    clusters = [rng.normal(c, s, (300, dim)) for c, s in ((0.3, 1e-4), (0.6, 0.01), (0.61, 1e-3))]
    points = np.vstack([box.sample(30, rng), *clusters])
    found, some = voronoi_volumes(Pattern(points, box)), np.r_[:30, 30:930:15]
    cells = (twins.ConvexHull(twins.cell_corners(points, i, box)) for i in some)
    np.testing.assert_allclose(found[some], [cell.volume for cell in cells], rtol=1e-8)


def hard_cases(dim):
    rng, turn = np.random.default_rng(1), Rotation.from_rotvec([0.3 * (dim - 2), 0, 0.7])
    directions = rng.normal(size=(150, dim))
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    flat = rng.random((500, dim))
    flat[:, -1] = flat[:, :-1].mean(axis=1)
    return {
        "uniform": rng.random((20_000, dim)),
        "every scale": 0.5 + directions.repeat(9, axis=0) * 10 ** rng.uniform(-15, -1, (1350, 1)),
        "rounded": rng.normal(0.5, 0.05, (3000, dim)).round(2),
        "decimal lattice": lattice(7, dim) * 0.1,
        "turned lattice": (lattice(7, dim) - 3.5) @ turn.as_matrix()[:dim, :dim] / 15 + 0.5,
        "collinear": rng.random((500, 1)) * [1, 0.7, 0.3][:dim],
        "in a tilted plane": flat,
        "on a wall": rng.random((500, dim)) * [0, 1, 1][:dim],
        "on a sphere": 0.5 + 0.4 * directions,
        "all alike": np.full((50, dim), 0.25),
    }


@DIMS
@pytest.mark.parametrize("case", hard_cases(2))
def test_the_cells_fill_the_window(dim, case):
    found = voronoi_volumes(Pattern(hard_cases(dim)[case], unit_box(dim)))
    assert found.min() > 0
    assert found.sum() == pytest.approx(1, abs=1e-12)


def on_spheres(dim, case):
    rng = np.random.default_rng(dim)
    ways = rng.normal(size=(400, dim))
    ways /= np.linalg.norm(ways, axis=1)[:, None]
    turns = np.arange(400) * 2 * np.pi / 400
    around = rng.random((300, dim))
    return {
        "one": 0.5 + 0.4 * ways,
        "half": 0.5 + 0.4 * ways * np.sign(ways[:, :1]),
        "two, far apart": np.vstack([0.1 + 0.01 * ways[:200], 0.9 + 0.01 * ways[200:]]),
        "among others": np.vstack(
            [0.5 + 0.2 * ways, around[np.linalg.norm(around - 0.5, axis=1) > 0.2]]
        ),
        "a regular ring": 0.5
        + 0.4 * np.array([np.cos(turns), np.sin(turns), 0 * turns]).T[:, :dim],
    }[case]


@pytest.mark.slow
@DIMS
@pytest.mark.parametrize(
    "case", ["one", "half", "two, far apart", "among others", "a regular ring"]
)
def test_cells_that_meet_in_one_point_are_those_that_all_sites_cut(dim, case, monkeypatch):
    pattern, asked = Pattern(on_spheres(dim, case), unit_box(dim)), []
    found = voronoi_tessellation(pattern)
    simplices, some = found.simplices, np.arange(0, pattern.n, 40)
    corners = (twins.cell_corners(pattern.points, i, pattern.window) for i in some)
    cells = (twins.ConvexHull(each, qhull_options="QJ") for each in corners)
    np.testing.assert_allclose(found.volumes[some], [cell.volume for cell in cells], rtol=1e-5)

    def all_sites(cutter):
        asked.append(cutter)
        return csr_array(np.ones((pattern.n, pattern.n), bool))

    monkeypatch.setattr(sites, "settle", all_sites)
    slow = voronoi_tessellation(pattern)
    assert asked
    np.testing.assert_allclose(found.volumes, slow.volumes, rtol=1e-9)
    assert twins.as_set(found.neighbors) == twins.as_set(slow.neighbors)
    assert twins.as_set(simplices) == twins.as_set(slow.simplices)


@DIMS
def test_a_cell_may_have_thousands_of_faces(dim):
    around = np.random.default_rng(0).normal(size=(1500, dim))
    around *= np.linspace(0.4, 0.40001, 1500)[:, None] / np.linalg.norm(around, axis=1)[:, None]
    points, box = np.vstack([np.zeros(dim), around]) + 0.5, unit_box(dim)
    found = voronoi_tessellation(Pattern(points, box))
    corners = twins.cell_corners(points, 0, box)
    assert found.volumes[0] == pytest.approx(twins.ConvexHull(corners).volume, rel=1e-9)
    assert np.count_nonzero(found.neighbors == 0) > 500


@DIMS
@pytest.mark.parametrize("offset", [0, 1e7])
def test_a_lattice_has_equal_cells_face_neighbours_and_one_triangulation(dim, offset):
    points = lattice(6, dim)
    found = voronoi_tessellation(Pattern(points + offset, Box([offset] * dim, [offset + 6] * dim)))
    np.testing.assert_allclose(found.volumes, 1, rtol=1e-13)
    np.testing.assert_allclose(found.density, 1, rtol=1e-13)
    assert twins.as_set(found.neighbors) == cKDTree(points).query_pairs(1.01)
    assert np.array_equal(found.cut, np.isin(points, (0.5, 5.5)).any(axis=1))
    volumes = simplex_volumes(points, found.simplices)
    assert volumes.min() > 0.1
    assert volumes.sum() == pytest.approx(5**dim)
    faces = [f for s in found.simplices.tolist() for f in itertools.combinations(s, dim)]
    shared = np.unique(faces, axis=0, return_counts=True)[1]
    assert (shared.max(), np.count_nonzero(shared == 1)) == (2, {2: 4 * 5, 3: 6 * 25 * 2}[dim])


@DIMS
def test_an_offset_changes_nothing(dim):
    points = np.random.default_rng(0).integers(0, 2000, (2000, dim)).astype(float)
    near, far = (
        voronoi_volumes(Pattern(points + shift, Box([shift] * dim, [shift + 2000] * dim)))
        for shift in (0, 1e7)
    )
    assert np.array_equal(near, far)


@DIMS
def test_simplices_and_neighbours_are_those_of_qhull(dim):
    pattern = uniform(1500, unit_box(dim))
    found, simplices = voronoi_tessellation(pattern), Delaunay(pattern.points).simplices
    inside = pattern.window.contains(twins.circumcenters(pattern.points[simplices]))
    near = np.abs(twins.circumcenters(pattern.points[simplices])).max(axis=1) < 500
    assert len(found.simplices) == len(twins.as_set(found.simplices))
    assert twins.as_set(simplices[near]) <= twins.as_set(found.simplices) <= twins.as_set(simplices)
    every, certain = (
        twins.as_set([e for s in chosen.tolist() for e in itertools.combinations(s, 2)])
        for chosen in (simplices, simplices[inside])
    )
    assert certain <= twins.as_set(found.neighbors) <= every
    assert len(found.neighbors) == len(twins.as_set(found.neighbors))


@numba.njit
def exact_answers(work, planes, owners):
    cut = _exact.is_cut_off(work, planes, owners, owners[0], (6, 7, 8, 9))
    return _exact.vertex(work, planes, (6, 7, 8)), cut


@pytest.mark.slow
@given(st.lists(st.integers(-(2**52), 2**52), min_size=9, max_size=9), st.integers(-1, 1))
def test_the_exact_predicates_agree_with_rational_arithmetic(numbers, nudge):
    normals = sympy.Matrix(3, 3, numbers)
    if normals.det() <= 0:
        normals = sympy.Matrix(3, 3, [2**52 - 1, 1, 0, 2**52 - 2, 1, 0, 5, 7, 3 + abs(nudge)])
    corner = normals.solve(sympy.Matrix([normals.row(k).norm() ** 2 / 2 for k in range(3)]))
    last = sympy.Matrix([numbers[3] + nudge, numbers[4], numbers[5] // 2 * 2]).T
    planes = np.zeros((10, 5))
    planes[6:, :3] = np.array(normals.col_join(last), dtype=float)
    found, cut = exact_answers(_exact.scratch(), planes, np.arange(10))
    np.testing.assert_allclose(found, [float(Fraction(str(x))) for x in corner], rtol=1e-14)
    excess = last.dot(corner) - last.dot(last) / 2
    assert excess == 0 or cut == (excess > 0)


@numba.njit
def both_answers(work, planes, chosen):
    near = _exact.vertex(work, planes, chosen[:3])
    near = near[0] * (1 + 1e-12), near[1], near[2]  # as floats may give it
    return _near_ties.side(planes, chosen, near), _exact.is_cut_off(
        work, planes, np.arange(10), 0, chosen
    )


@pytest.mark.parametrize("first", [6, 1], ids=["bisectors", "wall"])
@pytest.mark.slow
def test_doubled_precision_decides_near_ties_as_integers_do(first):
    rng, planes, sure = np.random.default_rng(0), np.zeros((10, 5)), 0
    for _ in range(500):
        directions = rng.standard_normal((5, 3))
        corners = np.rint(2.0**50 * directions / np.linalg.norm(directions, axis=1)[:, None])
        planes[6:, :3], planes[1, :4] = corners[1:] - corners[0], (1, 0, 0, -corners[0, 0])
        side, cut = both_answers(_exact.scratch(), planes, (first, 7, 8, 9))
        assert side == 0 or (side > 0) == cut
        sure += side != 0
    assert sure > 490


def test_doubled_precision_leaves_exact_ties_open():
    rng, planes = np.random.default_rng(0), np.zeros((10, 5))
    for a, b, c in rng.integers(1, 2**50, (200, 3)):  # four sites on a sphere through the origin
        corners = np.array([(b, c, a), (-a, b, c), (c, -a, b), (a, c, -b)])
        planes[6:, :3] = corners - (a, b, c)
        assert both_answers(_exact.scratch(), planes, (6, 7, 8, 9))[0] == 0


def test_duplicates_share_their_cell_and_count_in_the_density():
    points = np.array([(3, 1), (1, 1), (3, 1), (5, 1), (3, 1)])
    found = voronoi_tessellation(Pattern(points, Box((0, 0), (8, 2))))
    np.testing.assert_allclose(found.volumes, [4 / 3, 4, 4 / 3, 8, 4 / 3])
    np.testing.assert_allclose(found.density, [5 / 16, 4 / 8, 5 / 16, 4 / 12, 5 / 16])
    assert found.representative.tolist() == [0, 1, 0, 3, 0]
    assert twins.as_set(found.neighbors) == {(0, 1), (0, 3)}


@pytest.mark.parametrize("n", [2, 40, 600])
def test_a_polygon_clips_cells_and_parts_neighbours(n):
    pattern = uniform(n, HOLED, seed=n)
    found, cells = voronoi_tessellation(pattern), twins.outlines(pattern.points, HOLED.geometry)
    np.testing.assert_allclose(found.volumes, shapely.area(cells), rtol=1e-9)
    assert found.volumes.sum() == pytest.approx(HOLED.volume, rel=1e-12)
    assert np.array_equal(found.cut, shapely.distance(cells, HOLED.geometry.boundary) < 1e-9)
    near = shapely.STRtree(cells).query(cells, "dwithin", 1e-9).T
    assert twins.as_set(found.neighbors) == twins.as_set(near[near[:, 0] < near[:, 1]])


def test_a_polygon_far_from_the_origin_is_filled():
    moved = Polygon(shapely.get_coordinates(HOLED.geometry.exterior) + 1e7)
    assert voronoi_volumes(uniform(500, moved)).sum() == pytest.approx(moved.volume, rel=1e-12)


def test_a_pixel_mask_flags_exactly_the_cells_that_leave_it():
    array = np.ones((30, 40), dtype=bool)
    array[10:20, 25:], array[5, 5], array[22, :15] = False, False, False
    pattern = uniform(900, Mask(array, spacing=(1, 2)))
    y, x = np.nonzero(array)
    region = shapely.union_all(shapely.box(x - 0.5, 2 * y - 1, x + 0.5, 2 * y + 1))
    found, cells = voronoi_tessellation(pattern), twins.outlines(pattern.points, region)
    assert np.array_equal(found.cut, shapely.distance(cells, region.boundary) < 1e-9)
    np.testing.assert_allclose(found.volumes, np.where(found.cut, np.nan, shapely.area(cells)))
    assert np.array_equal(np.isnan(found.density), found.cut)


@pytest.mark.parametrize("kind", ["mask", "mesh"])
def test_in_3d_a_cell_is_cut_if_it_meets_a_wall_or_a_cavity(kind):
    array, box = np.ones((10, 10, 10), dtype=bool), Box([0] * 3, [10] * 3)
    array[3:6, 4:5, 2:7] = False
    cavity = Box((2, 4, 3), (7, 5, 6))
    walls = (shapes.cuboid(*part.bounds) for part in (box, cavity))
    pattern = uniform(400, Mask(array, origin=0.5) if kind == "mask" else shapes.joined(*walls))
    found, in_box = (
        voronoi_tessellation(Pattern(pattern.points, w)) for w in (pattern.window, box)
    )
    for i in np.flatnonzero(~in_box.cut):
        steps = pattern.points - pattern.points[i]
        limits = np.transpose(cavity.bounds - pattern.points[i])
        meets = twins.linprog(np.zeros(3), steps, (steps**2).sum(axis=1) / 2, bounds=limits).success
        assert found.cut[i] == meets
    assert found.cut[in_box.cut].all()
    assert 20 < np.count_nonzero(found.cut & ~in_box.cut) < np.count_nonzero(~in_box.cut) - 20
    assert np.array_equal(found.volumes[~found.cut], in_box.volumes[~found.cut])


def test_among_many_small_faces_a_cell_is_cut_if_it_reaches_one():
    y, x = np.ogrid[:500, :500]
    array = np.hypot(x - 250, y - 250) < 200 + 30 * np.sin(9 * np.arctan2(y - 250, x - 250))
    array[np.random.default_rng(0).random(array.shape) < 2e-4] = False
    edges = shapely.multilinestrings((mask := Mask(array)).boundary.faces)
    for seed in range(10):
        points = mask.sample(150, rng=seed)
        cells = twins.outlines(points, shapely.box(*np.ravel(mask.bounds)))
        cut = voronoi_tessellation(Pattern(points, mask)).cut
        assert np.array_equal(cut, shapely.intersects(cells, edges))


@pytest.mark.parametrize("window", [HOLED, unit_box(2), unit_box(3)], ids=str)
def test_explicit_cells_have_the_same_volumes(window, tmp_path):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

    pattern = uniform(60, window)
    found = voronoi_tessellation(pattern)
    for i in range(0, 60, 7):
        cell = found.cell(i)
        assert isinstance(cell, Polygon if window.dim == 2 else Mesh)
        assert cell.volume == pytest.approx(found.volumes[i], rel=1e-9)
        assert np.flatnonzero(cell.contains(pattern.points)).tolist() == [i]

    found.to_vtp(tmp_path / "cells.vtp", {"twice": 2 * np.arange(60)}, where=np.arange(50))
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(tmp_path / "cells.vtp"))
    reader.Update()
    data, volumes = reader.GetOutput(), np.zeros(60)
    owners, twice = (vtk_to_numpy(data.GetCellData().GetArray(name)) for name in ("point", "twice"))
    for k, owner in enumerate(owners.astype(int)):
        corners = vtk_to_numpy(data.GetCell(k).GetPoints().GetData())
        area = np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0) / 2
        volumes[owner] += abs(area[2]) if window.dim == 2 else area @ corners[0] / 3
    np.testing.assert_allclose(volumes, found.volumes * (np.arange(60) < 50), rtol=1e-9)
    assert np.array_equal(twice, 2 * owners)
    assert len(found.plot().collections) == (window.dim == 2) + (window is HOLED)


def test_threads_change_no_bit(monkeypatch):
    pattern, found = uniform(20_000, unit_box(2)), []
    for threads in (1, 3):
        monkeypatch.setattr("ppa_core.parallel.thread_count", lambda threads=threads: threads)
        found.append(voronoi_tessellation(pattern).density)
    assert np.array_equal(*found)


def test_bad_input_is_named():
    with pytest.raises(PpaError, match="Pass Pattern"):
        voronoi_volumes(np.zeros((5, 2)))
    with pytest.raises(PpaError, match="has 0 points"):
        voronoi_volumes(uniform(0, unit_box(2)))
    with pytest.raises(PpaError, match="Cannot pick"):
        voronoi_tessellation(uniform(5, unit_box(2))).cell(5)
